package performance

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/sipgotransport"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// patience bounds each wait. Only a failing test waits this long.
const patience = time.Minute

// sink is a transport whose requests are never answered.
type sink struct {
	*testing.T
	address   string
	delivered chan iwf.Event
	requests  int
}

func newSink(t *testing.T, limits sipgotransport.Limits) *sink {
	transport, err := sipgotransport.Listen(sipgotransport.Options{Address: "127.0.0.1:0", T1: patience, Limits: limits})
	require.NoError(t, err)
	s := &sink{T: t, address: transport.Addr().String(), delivered: make(chan iwf.Event, 1000)}
	ctx, stop := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- transport.Run(ctx, func(e iwf.Event, _ iwf.Peer) { s.delivered <- e }) }()
	t.Cleanup(func() {
		stop()
		assert.NoError(t, <-stopped)
	})
	return s
}

func (s *sink) dial() net.Conn {
	conn, err := net.Dial("tcp", s.address)
	require.NoError(s, err)
	require.NoError(s, conn.SetDeadline(time.Now().Add(patience)))
	s.Cleanup(func() { conn.Close() })
	return conn
}

// send writes a request of that many bytes, which must be from 2,000 to 99,999,999.
func (s *sink) send(conn net.Conn, size int) {
	s.requests++
	head := func(length int) string {
		return fmt.Sprintf("MESSAGE sip:iwf@127.0.0.1 SIP/2.0\r\nVia: SIP/2.0/TCP %s;branch=z9hG4bK-%d\r\n"+
			"From: <sip:peer@127.0.0.1>;tag=peer\r\nTo: <sip:iwf@127.0.0.1>\r\nCall-ID: %[2]d\r\nCSeq: 1 MESSAGE\r\n"+
			"Content-Type: text/plain\r\nContent-Length: %08d\r\n\r\n", conn.LocalAddr(), s.requests, length)
	}
	left := size - len(head(0))
	_, err := io.WriteString(conn, head(left))
	for chunk := make([]byte, min(left, 64<<10)); left > 0 && err == nil; left -= len(chunk) {
		_, err = conn.Write(chunk[:min(left, len(chunk))])
	}
	require.NoError(s, err)
}

const usualSize = 2_000

func (s *sink) requireDelivered(conn net.Conn, size int) {
	s.send(conn, size)
	select {
	case <-s.delivered:
	case <-time.After(patience):
		require.FailNow(s, "the request was not delivered")
	}
}

// refusal sends a request, and returns the status line and header of its response.
func (s *sink) refusal(conn net.Conn, size int) (string, textproto.MIMEHeader) {
	s.send(conn, size)
	r := textproto.NewReader(bufio.NewReader(conn))
	status, err := r.ReadLine()
	require.NoError(s, err)
	header, err := r.ReadMIMEHeader()
	require.NoError(s, err)
	require.Empty(s, s.delivered)
	return status, header
}

func TestOversizedMessageIsNotBuffered(t *testing.T) {
	s := newSink(t, sipgotransport.Limits{Read: patience})
	conn := s.dial()
	s.requireDelivered(conn, sipmsg.MaxMessageSize)
	for _, size := range []int{sipmsg.MaxMessageSize + 1, 32 * sipmsg.MaxMessageSize} {
		assert.Less(t, allocated(func() {
			status, _ := s.refusal(conn, size)
			assert.Equal(t, "SIP/2.0 513 Message Too Large", status)
			s.requireDelivered(conn, usualSize)
		}), float64(sipmsg.MaxMessageSize))
	}
}

func TestTransactionLimit(t *testing.T) {
	const flood = 500
	s := newSink(t, sipgotransport.Limits{Transactions: limit})
	conn := s.dial()
	for range limit {
		s.requireDelivered(conn, usualSize)
	}
	heap := liveHeap()
	for range flood {
		status, header := s.refusal(conn, usualSize)
		require.Equal(t, "SIP/2.0 503 Service Unavailable", status)
		require.Equal(t, "5", header.Get("Retry-After"))
	}
	assert.Less(t, (liveHeap()-heap)/flood, 200.0, "bytes kept for each refusal")
}

func TestConnectionLimit(t *testing.T) {
	const flood = 100
	s := newSink(t, sipgotransport.Limits{Connections: limit})
	var inUse net.Conn
	for range limit {
		inUse = s.dial()
		s.requireDelivered(inUse, usualSize)
	}
	// A connection that is served has a buffer of 16 kB. This counts our end too.
	assert.Less(t, allocated(func() {
		for range flood {
			_, err := s.dial().Read(make([]byte, 1))
			require.ErrorIs(t, err, io.EOF)
		}
	})/flood, 8_000.0)
	s.requireDelivered(inUse, usualSize)
}
