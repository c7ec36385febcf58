package sipgotransport

import (
	"bytes"
	"errors"
	"net"
	"net/netip"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// errSyntax stands in the log for the parser's error, which quotes the message.
var errSyntax = errors.New("syntax error")

// receive handles one whole message, whose head is h. It keeps none of data.
func (t *Transport) receive(data []byte, h *head, from origin) {
	if h.method == "" {
		t.receiveResponse(data, h, from)
		return
	}
	if err := h.check(); err != nil {
		t.refuse(h, from, err)
		return
	}
	if text := h.stamped(from.peer.Address); text != h.text {
		body := data[len(h.text):]
		data = append(append(make([]byte, 0, len(text)+len(body)), text...), body...)
		*h = readHead(text)
	}
	if !t.matchRequest(h, from) {
		return
	}
	msg, err := t.parser.ParseSIP(data)
	if req, ok := msg.(*sip.Request); ok && err == nil && h.method != ack {
		err = checkAnswerable(req, h)
	}
	if err == nil {
		t.deliver(iwf.Received{Message: msg}, from.peer)
		return
	}
	t.warn("SIP request is unreadable", "peer", from.peer.Address, "error", errSyntax)
	if h.method == ack {
		return
	}
	text := t.refusal(err).to(h)
	t.mu.Lock()
	defer t.mu.Unlock()
	if tx := t.transactions[h.serverKey(h.method)]; tx != nil && tx.pending() {
		t.answer(tx, sip.StatusBadRequest, text) // Every failure ends it alike.
	}
}

func (t *Transport) receiveResponse(data []byte, h *head, from origin) {
	msg, err := t.parser.ParseSIP(data)
	if err != nil || h.status == 0 {
		t.warn("SIP response is unreadable", "peer", from.peer.Address, "error", errSyntax)
	} else if t.matchResponse(h) {
		t.deliver(iwf.Received{Message: msg}, from.peer)
	}
}

// refuse answers, with no transaction, a message that cannot have one. The
// cause must not quote the message.
func (t *Transport) refuse(h *head, from origin, cause error) {
	t.warn("SIP message is unreadable", "peer", from.peer.Address, "error", cause)
	addressable := h.via.host != "" || from.link != nil && (h.callID != "" || h.sequenceMethod != "")
	if h.method == "" || h.method == ack || !addressable {
		return
	}
	stamped := readHead(h.stamped(from.peer.Address))
	text := t.refusal(cause).to(&stamped)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.reply(from.link, from.returnPath(h.via), text)
}

// readDatagrams runs until the UDP socket is closed.
func (t *Transport) readDatagrams() {
	buffer := make([]byte, 1<<16)
	for {
		n, source, err := t.udp.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return
		}
		// Any other error is about an earlier datagram. Empty lines keep a NAT open.
		if data := bytes.TrimLeft(buffer[:max(n, 0)], "\r\n\x00"); err == nil && len(data) > 0 {
			t.receiveDatagram(data, unmapped(source))
		}
	}
}

func (t *Transport) receiveDatagram(data []byte, source netip.AddrPort) {
	t.tap(Packet{Data: data, Source: source, Destination: t.address, Protocol: iwf.UDP})
	from := origin{peer: iwf.Peer{Address: source, Protocol: iwf.UDP}}
	size := headLength(data, 0)
	if size < 0 {
		size = len(data)
	}
	switch h := readHead(string(data[:size])); {
	case len(data) > sipmsg.MaxMessageSize:
		t.refuse(&h, from, errTooLarge)
	case h.length == badLength:
		t.refuse(&h, from, errBadLength)
	case h.length > int64(len(data)-size):
		t.refuse(&h, from, errCutShort) // RFC 3261 18.3.
	default:
		t.receive(data, &h, from)
	}
}

// readStream runs until a connection ends or loses its framing. It reports
// whether the peer is still there to read what we have queued.
func (t *Transport) readStream(conn net.Conn, from origin) (flush bool) {
	frames := framer{conn: conn, limits: &t.options.Limits, ping: func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		t.push(from.link, outgoing{text: pong})
	}}
	seen := Packet{Source: from.peer.Address, Destination: addrPort(conn.LocalAddr()), Protocol: from.peer.Protocol}
	trusted := t.options.Trusted == nil || t.options.Trusted(from.peer)
	for {
		data, h, err := frames.next()
		if seen.Data = data; len(data) == 0 {
			return false
		}
		t.tap(seen)
		if err == nil {
			from.link.spoke.Store(trusted)
			t.receive(data, &h, from)
			continue
		}
		t.refuse(&h, from, err)
		if !frames.intact {
			return true
		}
	}
}

// pong answers a keep-alive (RFC 5626 3.5.1).
const pong = "\r\n"

func (t *Transport) tap(p Packet) {
	if t.options.Tap != nil && len(p.Data) > len(pong) {
		t.tapping.Lock()
		defer t.tapping.Unlock()
		t.options.Tap(p)
	}
}

func unmapped(a netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(a.Addr().Unmap(), a.Port())
}

func addrPort(a net.Addr) netip.AddrPort {
	tcp, _ := a.(*net.TCPAddr)
	return unmapped(tcp.AddrPort())
}
