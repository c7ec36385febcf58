package sipgotransport

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	// giveUp only ends a test that has already failed.
	giveUp = 10 * time.Second
	t1     = 500 * time.Millisecond
)

type delivery struct {
	event iwf.Event
	peer  iwf.Peer
}

// rig is a running Transport whose transactions are on virtual time.
type rig struct {
	*Transport
	t       *testing.T
	events  chan delivery
	elapsed atomic.Int64
}

func newRig(t *testing.T, options Options) *rig {
	t.Helper()
	options.Address = "127.0.0.1:0"
	transport, err := Listen(options)
	require.NoError(t, err)
	r := &rig{Transport: transport, t: t, events: make(chan delivery, 4096)}
	r.clock = func() time.Time { return r.epoch.Add(time.Duration(r.elapsed.Load())) }
	r.lookup = func(context.Context, string, string) ([]netip.Addr, error) { return nil, errors.New("no such host") }
	t.Cleanup(func() { require.NoError(t, r.Close()) })
	return r
}

func (r *rig) run() *rig {
	go func() {
		_ = r.Run(r.t.Context(), func(e iwf.Event, p iwf.Peer) { r.events <- delivery{e, p} })
	}()
	<-r.running
	return r
}

func start(t *testing.T, options Options) *rig { return newRig(t, options).run() }

func (r *rig) advance(d time.Duration) {
	r.elapsed.Add(int64(d))
	r.expire()
}

func (r *rig) next() delivery {
	r.t.Helper()
	select {
	case d := <-r.events:
		return d
	case <-time.After(giveUp):
		require.FailNow(r.t, "no event was delivered")
		return delivery{}
	}
}

// received returns the next event, which must be a message that starts so.
func (r *rig) received(prefix string) string {
	r.t.Helper()
	event := r.next().event
	require.IsType(r.t, iwf.Received{}, event)
	return hasPrefix(r.t, event.(iwf.Received).Message.String(), prefix)
}

func (r *rig) sendFailed() iwf.SendFailed {
	r.t.Helper()
	event := r.next().event
	require.IsType(r.t, iwf.SendFailed{}, event)
	return event.(iwf.SendFailed)
}

func (r *rig) send(text string) sip.Message {
	r.t.Helper()
	msg, err := sipmsg.NewParser().ParseSIP([]byte(text))
	require.NoError(r.t, err)
	r.Send(msg)
	return msg
}

func (r *rig) awaitConnections(n int) {
	r.t.Helper()
	require.Eventually(r.t, func() bool { return r.Stats().Connections == n }, giveUp, time.Millisecond)
}

// quiet shows that nothing else is on its way, in either direction: a fresh
// request is the next event, and its response the next message.
func (r *rig) quiet(p talker) {
	r.t.Helper()
	probe := message{method: "OPTIONS", via: p.via(), id: fmt.Sprint("probe", probes.Add(1))}
	p.write(probe.String())
	r.send(responseTo(r.received("OPTIONS"), "200 Probe"))
	p.expect("SIP/2.0 200 Probe")
}

var probes atomic.Int64

func hasPrefix(t *testing.T, text, prefix string) string {
	t.Helper()
	require.True(t, strings.HasPrefix(text, prefix), "want %q, got:\n%.600s", prefix, text)
	return text
}

// message writes a request.
type message struct {
	method, uri, via, id string
	inDialog             bool
	header, body         string
}

func (m message) as(method string) message {
	m.method, m.body = method, ""
	return m
}

func (m message) String() string {
	if m.uri == "" {
		m.uri = "sip:service@127.0.0.1:1"
	}
	if m.via == "" {
		m.via = "TCP 127.0.0.1:1"
	}
	to := "<sip:b@example.org>"
	if m.inDialog {
		to += ";tag=b"
	}
	return fmt.Sprintf("%s %s SIP/2.0\r\nVia: SIP/2.0/%s;branch=z9hG4bK%s\r\nFrom: <sip:a@example.org>;tag=a\r\nTo: %s\r\n"+
		"Call-ID: call%[4]s\r\nCSeq: 7 %[1]s\r\n%[6]sContent-Length: %d\r\n\r\n%s",
		m.method, m.uri, m.via, m.id, to, m.header, len(m.body), m.body)
}

func responseTo(request, status string) string { return responseWith(request, status, "") }

func responseWith(request, status, body string) string {
	text := "SIP/2.0 " + status + "\r\n"
	for _, name := range []string{"Via", "From", "Call-ID", "CSeq"} {
		text += name + ": " + value(request, name) + "\r\n"
	}
	return text + fmt.Sprintf("To: <sip:b@example.org>;tag=b\r\nContent-Length: %d\r\n\r\n%s", len(body), body)
}

func value(text, name string) string {
	_, rest, _ := strings.Cut(text, "\r\n"+name+": ")
	line, _, _ := strings.Cut(rest, "\r\n")
	return line
}

// talker is a peer of either protocol.
type talker interface {
	via() string
	write(text string)
	expect(prefix string) string
}

type udpPeer struct {
	t    *testing.T
	conn *net.UDPConn
	to   netip.AddrPort
}

func newUDPPeer(t *testing.T) *udpPeer {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return &udpPeer{t: t, conn: conn}
}

func (r *rig) udpPeer() *udpPeer {
	p := newUDPPeer(r.t)
	p.to = r.Addr()
	return p
}

func (p *udpPeer) address() string { return p.conn.LocalAddr().String() }
func (p *udpPeer) via() string     { return "UDP " + p.address() }

func (p *udpPeer) write(text string) {
	_, err := p.conn.WriteToUDPAddrPort([]byte(text), p.to)
	require.NoError(p.t, err)
}

func (p *udpPeer) expect(prefix string) string {
	p.t.Helper()
	data := make([]byte, 1<<16)
	require.NoError(p.t, p.conn.SetReadDeadline(time.Now().Add(giveUp)))
	n, source, err := p.conn.ReadFromUDPAddrPort(data)
	require.NoError(p.t, err)
	require.Equal(p.t, p.to, source, "datagrams leave from the listening port")
	return hasPrefix(p.t, string(data[:n]), prefix)
}

type streamPeer struct {
	t    *testing.T
	conn net.Conn
}

func newStreamPeer(t *testing.T, conn net.Conn, err error) *streamPeer {
	t.Helper()
	require.NoError(t, err)
	require.NoError(t, conn.SetDeadline(time.Now().Add(giveUp)))
	t.Cleanup(func() { _ = conn.Close() })
	return &streamPeer{t: t, conn: conn}
}

func (r *rig) tcpPeer() *streamPeer {
	conn, err := net.Dial("tcp", r.Addr().String())
	return newStreamPeer(r.t, conn, err)
}

func (p *streamPeer) via() string { return "TCP " + p.conn.LocalAddr().String() }

func (p *streamPeer) write(text string) {
	_, err := io.WriteString(p.conn, text)
	require.NoError(p.t, err)
}

func (p *streamPeer) read(n int) string {
	p.t.Helper()
	data := make([]byte, n)
	_, err := io.ReadFull(p.conn, data)
	require.NoError(p.t, err)
	return string(data)
}

func (p *streamPeer) expect(prefix string) string {
	p.t.Helper()
	text := ""
	for !strings.HasSuffix(text, "\r\n\r\n") {
		text += p.read(1)
	}
	var length int
	_, err := fmt.Sscan(value(text, "Content-Length"), &length)
	require.NoError(p.t, err)
	return hasPrefix(p.t, text+p.read(length), prefix)
}

func (p *streamPeer) expectClosed() {
	p.t.Helper()
	_, err := p.conn.Read(make([]byte, 1))
	require.ErrorIs(p.t, err, io.EOF)
}

// listener is a peer that takes TCP connections.
type listener struct {
	t *testing.T
	*net.TCPListener
}

func newListener(t *testing.T) listener {
	l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	require.NoError(t, l.SetDeadline(time.Now().Add(giveUp)))
	t.Cleanup(func() { _ = l.Close() })
	return listener{t, l}
}

func (l listener) address() string { return l.Addr().String() }
func (l listener) hop() Hop        { return Hop{Protocol: iwf.TCP, Address: l.address()} }

func (l listener) peer() *streamPeer {
	l.t.Helper()
	conn, err := l.Accept()
	return newStreamPeer(l.t, conn, err)
}

// withUDPHop returns a rig whose next hop is a UDP peer.
func withUDPHop(t *testing.T, protocol iwf.Protocol) (*rig, *udpPeer) {
	p := newUDPPeer(t)
	r := start(t, Options{NextHop: Hop{Protocol: protocol, Address: p.address()}})
	p.to = r.Addr()
	return r, p
}

// refuseConnections stands for a peer with no TCP.
func refuseConnections(context.Context, string, string) (net.Conn, error) {
	return nil, errors.New("connection refused")
}

type lockedBuffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}

var largeBody = strings.Repeat("0123456789", 500)
