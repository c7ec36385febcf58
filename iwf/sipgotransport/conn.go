package sipgotransport

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
)

const (
	// nameLifetime is how long a UDP peer's resolved address is used.
	nameLifetime = 30 * time.Second
	// linger is how long the last messages get when a connection is closing.
	linger = time.Second
)

// accept runs until the listener is closed.
func (t *Transport) accept(listener net.Listener, p iwf.Protocol) {
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			// Descriptors have run out, say. Others will close.
			t.warn("SIP connection was not accepted", "error", err)
			time.Sleep(50 * time.Millisecond)
		} else if !t.admit(conn, p) {
			t.warn("SIP connection refused", "peer", addrPort(conn.RemoteAddr()), "error", errConnections)
			_ = conn.Close()
		}
	}
}

func (t *Transport) admit(conn net.Conn, p iwf.Protocol) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.closed || len(t.open[server]) >= t.options.Limits.Connections && !t.evictSilent() {
		return false
	}
	l := newLink(target{protocol: p, address: addrPort(conn.RemoteAddr())}, server)
	l.conn = conn
	t.register(l)
	t.writers.Go(func() {
		ctx, stop := context.WithTimeout(t.ctx, t.options.Limits.Dial)
		defer stop()
		t.serve(ctx, l, conn)
	})
	return true
}

// evictSilent closes the oldest accepted connection that has sent no message.
func (t *Transport) evictSilent() bool {
	var oldest *link
	for l := range t.open[server] {
		if !l.spoke.Load() && (oldest == nil || l.created.Before(oldest.created)) {
			oldest = l
		}
	}
	if oldest == nil {
		return false
	}
	delete(t.open[server], oldest)
	_ = oldest.conn.Close()
	t.retire(oldest)
	return true
}

// dial opens a link and writes to it until it closes.
func (t *Transport) dial(l *link) {
	ctx, stop := context.WithTimeout(t.ctx, t.options.Limits.Dial)
	defer stop()
	if l.to.protocol == iwf.UDP {
		t.resolve(ctx, l)
		return
	}
	conn, err := t.connect(ctx, "tcp", l.to.hostPort())
	if err != nil {
		t.abandon(l, nil, err)
		return
	}
	t.serve(ctx, l, conn)
}

// resolve serves a link to a UDP peer that has a name.
func (t *Transport) resolve(ctx context.Context, l *link) {
	network := "ip"
	if own := t.address.Addr(); own.Is4() {
		network = "ip4"
	} else if !own.IsUnspecified() {
		network = "ip6"
	}
	found, err := t.lookup(ctx, network, l.to.name)
	if len(found) > 0 {
		expiry := time.AfterFunc(nameLifetime, func() {
			t.mu.Lock()
			defer t.mu.Unlock()
			t.retire(l)
		})
		defer expiry.Stop()
		t.writeDatagrams(l, found[0].Unmap())
	}
	t.abandon(l, nil, err)
}

// writeDatagrams sends to resolved, if it is valid, or else to each message's
// own address. All leave from the listening port.
func (t *Transport) writeDatagrams(l *link, resolved netip.Addr) {
	var data []byte
	for batch := t.take(l, nil); len(batch) > 0; batch = t.take(l, batch) {
		for _, m := range batch {
			to := m.to.address
			if resolved.IsValid() {
				to = netip.AddrPortFrom(resolved, to.Port())
			}
			data = append(data[:0], m.text...)
			t.tap(Packet{Data: data, Source: t.address, Destination: to, Protocol: iwf.UDP})
			if t.mayWrite() != nil {
				return
			}
			if _, err := t.udp.WriteToUDPAddrPort(data, to); err != nil {
				t.mu.Lock()
				t.undelivered(m, err)
				t.mu.Unlock()
			}
		}
	}
}

// serve reads and writes a connection until either fails. ctx bounds only the
// TLS handshake.
func (t *Transport) serve(ctx context.Context, l *link, raw net.Conn) {
	defer raw.Close()
	defer context.AfterFunc(t.ctx, func() { _ = raw.Close() })()
	conn, peer, err := t.handshake(ctx, l, raw)
	if err != nil {
		t.warn("TLS handshake failed", "peer", peer.Address, "error", err)
		t.abandon(l, nil, err)
		return
	}
	read := make(chan struct{})
	go func() {
		defer close(read)
		t.read(l, conn, peer)
	}()
	unwritten, err := t.writeStream(l, conn, peer.Address)
	t.abandon(l, unwritten, err)
	if half, ok := conn.(interface{ CloseWrite() error }); err == nil && ok && half.CloseWrite() == nil {
		// Closing with input unread would reset the connection, and the peer
		// could lose our last message.
		select {
		case <-read:
		case <-time.After(linger):
		}
	}
	_ = raw.Close()
	<-read
}

func (t *Transport) read(l *link, conn net.Conn, peer iwf.Peer) {
	select {
	case <-t.running:
	case <-t.closing:
		return
	}
	if !t.readStream(conn, origin{peer: peer, link: l}) {
		t.abandon(l, nil, errGone)
		return
	}
	t.mu.Lock()
	t.retire(l)
	t.mu.Unlock()
	_ = conn.SetReadDeadline(time.Now().Add(linger))
	_, _ = io.Copy(io.Discard, conn)
}

func (t *Transport) handshake(ctx context.Context, l *link, raw net.Conn) (net.Conn, iwf.Peer, error) {
	peer := iwf.Peer{Address: addrPort(raw.RemoteAddr()), Protocol: l.to.protocol}
	if peer.Protocol != iwf.TLS {
		return raw, peer, nil
	}
	conn := tls.Server(raw, t.options.TLS)
	if l.side == client {
		config := t.options.TLS.Clone()
		if config.ServerName == "" {
			config.ServerName = l.to.host()
		}
		conn = tls.Client(raw, config)
	}
	if err := conn.HandshakeContext(ctx); err != nil {
		return nil, peer, err
	}
	if chains := conn.ConnectionState().VerifiedChains; len(chains) > 0 {
		leaf := chains[0][0]
		peer.Names = slices.Clone(leaf.DNSNames)
		for _, uri := range leaf.URIs {
			peer.Names = append(peer.Names, uri.String())
		}
	}
	return conn, peer, nil
}

// writeStream makes one write of each batch. After an error it returns the
// messages that did not get out whole.
func (t *Transport) writeStream(l *link, conn net.Conn, remote netip.AddrPort) ([]outgoing, error) {
	seen := Packet{Source: addrPort(conn.LocalAddr()), Destination: remote, Protocol: l.to.protocol}
	var data []byte
	for batch := t.take(l, nil); len(batch) > 0; batch = t.take(l, batch) {
		data = data[:0]
		for _, m := range batch {
			data = append(data, m.text...)
			seen.Data = data[len(data)-len(m.text):]
			t.tap(seen)
		}
		_ = conn.SetWriteDeadline(time.Now().Add(t.options.Limits.Write)) // If it fails, so does Write.
		if err := t.mayWrite(); err != nil {
			return nil, err
		}
		if n, err := conn.Write(data); err != nil {
			for len(batch) > 0 && n >= len(batch[0].text) {
				n, batch = n-len(batch[0].text), batch[1:]
			}
			if !errors.Is(err, os.ErrDeadlineExceeded) {
				err = fmt.Errorf("%w: %w", errGone, err)
			}
			return batch, err
		}
	}
	return nil, nil
}
