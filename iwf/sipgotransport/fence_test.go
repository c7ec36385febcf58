package sipgotransport

import (
	"errors"
	"io"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
)

var errDeposed = errors.New("deposed")

// fencedRig returns a running rig, a function that closes its fence, and Run's result.
func fencedRig(t *testing.T, hop Hop) (*rig, func(), chan error) {
	r, result := newRig(t, Options{NextHop: hop}), make(chan error, 1)
	var deposed atomic.Bool
	r.SetFence(func() error {
		if deposed.Swap(false) { // It says so only once.
			return errDeposed
		}
		return nil
	})
	go func() { result <- r.Run(t.Context(), func(e iwf.Event, p iwf.Peer) { r.events <- delivery{e, p} }) }()
	<-r.running
	return r, func() { deposed.Store(true) }, result
}

func TestFenceHoldsBackRetransmissions(t *testing.T) {
	p := newUDPPeer(t)
	r, depose, result := fencedRig(t, Hop{Protocol: iwf.UDP, Address: p.address()})
	p.to = r.Addr()
	for _, id := range []string{"1", "2"} {
		r.send(message{method: "INVITE", id: id}.String())
		p.expect("INVITE")
	}
	depose()
	r.advance(t1)
	require.ErrorIs(t, <-result, errDeposed)

	// Run has waited for the writers, so anything that they wrote is here.
	require.NoError(t, p.conn.SetReadDeadline(time.Now().Add(10*time.Millisecond)))
	_, err := p.conn.Read(make([]byte, 1<<16))
	require.ErrorIs(t, err, os.ErrDeadlineExceeded)
}

func TestFenceHoldsBackTheTransportsOwnAnswers(t *testing.T) {
	r, depose, result := fencedRig(t, Hop{})
	p := r.tcpPeer()
	r.quiet(p)
	p.write(message{method: "INVITE", via: p.via(), id: "1"}.String())
	r.received("INVITE")
	depose()
	r.advance(t1) // 100 Trying is due.
	require.ErrorIs(t, <-result, errDeposed)
	written, _ := io.ReadAll(p.conn)
	require.Empty(t, written)
}
