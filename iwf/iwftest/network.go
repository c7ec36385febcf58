package iwftest

import (
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Network says what happens to each message on the wire, as [Options.Seed]
// decides.
//
// As with a real transaction layer, a lost request or final response is sent
// again for 32 seconds and its duplicates are absorbed, so its loss shows as
// delay or a time-out. A provisional response, the 2xx of an INVITE, and its
// ACK are truly lost or duplicated.
type Network struct {
	// Loss and Duplication are probabilities, from 0 to 1.
	Loss, Duplication float64
	// Each message takes Delay and a random part of Jitter, which reorders them.
	Delay, Jitter time.Duration
	// Drop loses the messages for which it returns true, with their
	// retransmissions. It is given the names that the ladder shows.
	Drop func(from, to string, m sipmsg.Message) bool
}

// The timers of RFC 3261.
const (
	t1                 = 500 * time.Millisecond
	t2                 = 4 * time.Second
	transactionTimeout = 64 * t1
	tryingDelay        = 200 * time.Millisecond
)

// node is a server or a peer, as the network sees it.
type node struct {
	world   *World
	name    string
	address netip.AddrPort
	// One of these two is set.
	server *Server
	peer   *Peer
}

func (w *World) newNode(name string) *node {
	w.nodes++
	ip := netip.AddrFrom4([4]byte{127, byte(w.nodes >> 16), byte(w.nodes >> 8), byte(w.nodes)})
	return &node{world: w, name: name, address: netip.AddrPortFrom(ip, 5060)}
}

// source is how the node looks to a server that hears from it.
func (n *node) source() iwf.Peer {
	if n.peer != nil {
		return n.peer.Source
	}
	return iwf.Peer{Address: n.address, Protocol: iwf.TCP}
}

// incarnation changes when the node forgets its transactions.
func (n *node) incarnation() int {
	if n.server != nil {
		return n.server.life
	}
	return 0
}

// packet is a message as bytes, and as its receiver parses them.
type packet struct {
	data []byte
	// parsed is nil if the bytes are not SIP.
	parsed sip.Message
	// Message is all that could be read.
	sipmsg.Message
	cause iwf.Ref
}

var parser = sync.OnceValue(sipmsg.NewParser)

func readPacket(data []byte) (*packet, error) {
	p := &packet{data: data}
	parsed, err := parser().ParseSIP(data)
	if err != nil {
		return p, err
	}
	p.parsed = parsed
	p.Message, err = sipmsg.Read(parsed)
	return p, err
}

// emitted puts one of the server's messages through real bytes. Only a refusal
// may be malformed, since it repeats the fields of its request.
func (s *Server) emitted(m sip.Message, cause iwf.Ref) *packet {
	s.world.t.Helper()
	p, err := readPacket([]byte(m.String()))
	if err != nil && p.Status < 400 {
		s.world.Fatalf("%s sent a message that cannot be read: %v\n%s", s.name, err, p.data)
	}
	if p.Method == sip.SUBSCRIBE || p.Method == sip.NOTIFY {
		s.watchesPresence = s.watchesPresence || p.Header.Contains(sipmsg.Event, "presence")
	}
	p.cause = cause
	return p
}

// covered reports whether a transaction repeats the message until it arrives.
func (p *packet) covered() bool {
	if p.IsRequest() {
		return p.Method != sip.ACK
	}
	return p.Status == 100 || p.Status >= 300 || p.Status >= 200 && p.Method != sip.INVITE
}

// transit is one message on its way.
type transit struct {
	from, to *node
	*packet
	arrive func()
	// row is its entry in the history.
	row int
	// life is the sender's. A crash ends its retransmissions.
	life int
	sent time.Duration
}

func (w *World) transmit(from, to *node, p *packet, arrive func()) {
	t := &transit{from: from, to: to, packet: p, arrive: arrive, row: len(w.history), life: from.incarnation(), sent: w.now}
	w.record(entry{
		from: from.name, to: to.name, packet: p,
		wire: &wire{from: from.address, to: to.address},
	})
	if drop := w.Network.Drop; drop != nil && drop(from.name, to.name, p.Message) {
		w.history[t.row].wire.lost = true
		return
	}
	w.attempt(t, t1)
	if !p.covered() && w.happens(w.Network.Duplication) {
		w.attempt(t, t1)
	}
}

// attempt sends one copy. If that is lost, the next leaves after interval.
func (w *World) attempt(t *transit, interval time.Duration) {
	lost, delay := w.happens(w.Network.Loss), w.Network.Delay
	if w.Network.Jitter > 0 {
		delay += time.Duration(w.random.Int64N(int64(w.Network.Jitter)))
	}
	w.After(delay, func() {
		fate := w.history[t.row].wire
		switch {
		case !lost && (t.to.server == nil || !t.to.server.down):
			fate.arrivals = append(fate.arrivals, w.now)
			t.arrive()
		case t.covered() && t.life == t.from.incarnation() && w.now+interval < t.sent+transactionTimeout:
			next := 2 * interval
			if t.Method != sip.INVITE || !t.IsRequest() {
				next = min(next, t2)
			}
			w.After(interval-delay, func() { w.attempt(t, next) })
		default:
			fate.lost = true
		}
	})
}

func (w *World) happens(probability float64) bool {
	return probability > 0 && w.random.Float64() < probability
}

// route finds where a request goes. A Route that names nobody here stands for
// a proxy that passes it on, and an unknown identity gets a peer of its own.
func (w *World) route(from *node, m sipmsg.Message) *node {
	if d := w.dialogs[keyOf(m)]; d != nil && from.server != nil {
		return d.peer.node
	}
	hops, _ := m.Header.Addresses(sipmsg.Route)
	for _, hop := range append(hops, sipmsg.Address{URI: m.URI}) {
		if to := w.owner(hop.URI); to != nil && (from.peer == nil || to.server != nil) {
			return to
		}
	}
	if from.peer != nil {
		return from.peer.Server.node
	}
	return w.Peer(m.URI).node
}

func (w *World) owner(uri sipmsg.URI) *node {
	for _, s := range w.servers {
		own := s.Config.Identities
		if slices.ContainsFunc([]sipmsg.URI{
			own.Originating, own.Terminating, own.PreEstablished, own.Group,
			own.Private, own.FirstToAnswer, own.AmbientListening, own.Adhoc,
		}, func(id sipmsg.URI) bool { return id.User() == uri.User() && id.Equal(uri) }) {
			return s.node
		}
	}
	if p := w.identities[sipmsg.Canonical(uri)]; p != nil {
		return p.node
	}
	host := uri.HostPort()
	for _, s := range w.servers {
		if host != "" && (strings.EqualFold(host, s.Config.Host) || strings.EqualFold(host, s.Config.Address)) {
			return s.node
		}
	}
	if p := w.addresses[host]; p != nil {
		return p.node
	}
	return nil
}
