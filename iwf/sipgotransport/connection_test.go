package sipgotransport

import (
	"context"
	"fmt"
	"net"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
)

func TestRequestOnALostConnectionGoesAgainOnce(t *testing.T) {
	core := newListener(t)
	r := start(t, Options{NextHop: core.hop()})
	r.send(message{method: "INVITE", id: "1"}.String())
	first := core.peer()
	text := first.expect("INVITE")
	require.NoError(t, first.conn.Close())

	second := core.peer()
	assert.Equal(t, text, second.expect("INVITE"))
	require.NoError(t, second.conn.Close())
	assert.False(t, r.sendFailed().TimedOut)
}

func TestRequestsOnALostConnectionGoAgainInOrder(t *testing.T) {
	core := newListener(t)
	r := start(t, Options{NextHop: core.hop()})
	const count = 8
	for i := range count {
		r.send(message{method: "MESSAGE", id: fmt.Sprint(i)}.String())
	}
	first := core.peer()
	var texts []string
	for range count {
		texts = append(texts, first.expect("MESSAGE"))
	}
	first.write(responseTo(texts[0], "200 OK"))
	r.received("SIP/2.0 200")
	require.NoError(t, first.conn.Close())

	second := core.peer()
	for _, text := range texts[1:] {
		assert.Equal(t, value(text, "Call-ID"), value(second.expect("MESSAGE"), "Call-ID"))
	}
}

// dyingConn stalls each write, and lets a test fail its two directions in turn.
type dyingConn struct {
	net.Conn
	writing               chan struct{}
	readFails, writeFails chan struct{}
}

func (c dyingConn) Read([]byte) (int, error) {
	<-c.readFails
	return 0, errGone
}

func (c dyingConn) Write([]byte) (int, error) {
	close(c.writing)
	<-c.writeFails
	return 0, errGone
}

func TestUnwrittenRequestsGoAgainAndDoNotFail(t *testing.T) {
	for _, readerFirst := range []bool{true, false} {
		t.Run(fmt.Sprint("the reader is the first to know: ", readerFirst), func(t *testing.T) {
			core := newListener(t)
			r := start(t, Options{NextHop: core.hop()})
			near, far := net.Pipe()
			conn := dyingConn{near, make(chan struct{}), make(chan struct{}), make(chan struct{})}
			first, second := conn.writeFails, conn.readFails
			if readerFirst {
				first, second = second, first
			}
			failSecond := sync.OnceFunc(func() { close(second) })
			defer failSecond()
			dial := r.connect
			r.connect = func(context.Context, string, string) (net.Conn, error) {
				r.connect = dial
				return conn, nil
			}
			r.send(message{method: "INVITE", id: "writing"}.String())
			<-conn.writing
			r.send(message{method: "INVITE", id: "queued"}.String())
			close(first)

			p := core.peer()
			texts := []string{p.expect("INVITE"), p.expect("INVITE")}
			assert.Equal(t, []string{"callwriting", "callqueued"}, []string{value(texts[0], "Call-ID"), value(texts[1], "Call-ID")})
			failSecond()
			_, _ = far.Read(make([]byte, 1)) // It returns once the old connection is done with.
			assert.Equal(t, 2, r.Stats().Pending)
			r.quiet(p)
		})
	}
}

func TestUntrustedConnectionGivesWayAtTheLimit(t *testing.T) {
	r := start(t, Options{Limits: Limits{Connections: 1}, Trusted: func(iwf.Peer) bool { return false }})
	stranger := r.tcpPeer()
	r.quiet(stranger)
	r.quiet(r.tcpPeer())
	stranger.expectClosed()
}
