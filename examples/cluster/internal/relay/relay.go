// Package relay gives a test a TCP address that is known before its server
// starts, outlives that server, and can be moved like a floating IP address.
package relay

import (
	"context"
	"io"
	"net"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// Relay passes each connection on to its target. With none, it closes them.
type Relay struct {
	listener net.Listener

	mu     sync.Mutex
	target string
	// current ends when the target changes.
	current context.Context
	cut     context.CancelFunc
}

// Listen takes a loopback port that the kernel picks, until the test ends.
func Listen(t testing.TB) *Relay {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	r := &Relay{listener: listener, cut: func() {}}
	var running sync.WaitGroup
	running.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			running.Go(func() { r.serve(conn) })
		}
	})
	t.Cleanup(func() {
		listener.Close()
		r.PointAt("")
		running.Wait()
	})
	return r
}

// Addr returns the relay's host and port.
func (r *Relay) Addr() string { return r.listener.Addr().String() }

// PointAt cuts every connection, and sends new ones to target if it is not empty.
func (r *Relay) PointAt(target string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.cut()
	r.target = target
	r.current, r.cut = context.WithCancel(context.Background())
}

func (r *Relay) serve(near net.Conn) {
	defer near.Close()
	r.mu.Lock()
	target, current := r.target, r.current
	r.mu.Unlock()
	if target == "" {
		return
	}
	far, err := new(net.Dialer).DialContext(current, "tcp", target)
	if err != nil {
		return
	}
	defer far.Close()
	open, closed := context.WithCancel(current)
	defer closed()
	pass := func(to, from net.Conn) {
		_, _ = io.Copy(to, from) // However it ends, both sides are closed.
		closed()
	}
	go pass(near, far)
	go pass(far, near)
	<-open.Done()
}
