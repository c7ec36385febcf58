package iwftest

import (
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest/ladder"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Peer is a scripted SIP entity. It sends only what the script says, not even
// 100 Trying, and the requests that come to it wait until the script takes
// them. [Controlling], [Participating], [Client] and [NonControlling] add the
// ready messages of each role.
type Peer struct {
	// Identity goes in From and P-Asserted-Identity.
	Identity sipmsg.URI
	// Server is the IWF that ready messages are addressed to. It also gets any
	// request whose Request-URI names no server.
	Server *Server
	// Source is where its messages seem to come from. Change it to test trust.
	Source iwf.Peer
	// Focus puts isfocus in its Contact.
	Focus bool

	*node
	inbox    []*Request
	handlers map[sip.RequestMethod]func(*Request)
}

// Peer returns the scripted peer that has an identity, making it if need be.
func (w *World) Peer(identity sipmsg.URI) *Peer {
	key := sipmsg.Canonical(identity)
	if p := w.identities[key]; p != nil {
		return p
	}
	p := &Peer{Identity: identity, Server: w.IWF, node: w.newNode(ladder.Short(string(identity)))}
	p.peer, p.Source = p, iwf.Peer{Address: p.address, Protocol: iwf.TCP}
	w.identities[key], w.addresses[p.address.String()] = p, p
	return p
}

// Name returns the peer's name in the ladder.
func (p *Peer) Name() string { return p.name }

// Send sends any request outside a dialog. It has the peer's asserted identity
// and the MCPTT service. An INVITE also has Contact, Accept-Contact, a session
// timer and an offer; a MESSAGE has Accept-Contact; a SUBSCRIBE or REFER has Contact.
func (p *Peer) Send(method sip.RequestMethod, to sipmsg.URI, edits ...Edit) *Transaction {
	p.world.t.Helper()
	d := p.newDialog()
	d.callID = fmt.Sprintf("call-%d@%v", p.world.next(), p.address.Addr())
	d.remote, d.target = sipmsg.Address{URI: to}, to
	m := d.draft(method)
	m.Header = m.Header.With(sipmsg.PAssertedService, sipmsg.ICSI)
	if method == sip.INVITE || method == sip.MESSAGE {
		Set(sipmsg.AcceptContact, sipmsg.AcceptMCPTT, sipmsg.AcceptICSI)(&m)
	}
	m.edit(edits)
	d.callID, d.local, d.remote, d.target, d.info = m.CallID, m.From, m.To, m.URI, identities(m.Info)
	d.event = m.Header.Get(sipmsg.Event)
	d.register()
	return d.send(m)
}

// SendBytes sends a request exactly as it is given.
func (p *Peer) SendBytes(data []byte) *Transaction {
	p.world.t.Helper()
	packet, _ := readPacket(slices.Clone(data))
	d := p.newDialog()
	d.callID, d.local, d.remote, d.target, d.cseq = packet.CallID, packet.From, packet.To, packet.URI, packet.CSeq
	d.register()
	return d.transmit(packet)
}

// Expect takes the earliest waiting request of a method, or fails. Requests of
// other methods may come before it, and go on waiting.
func (p *Peer) Expect(method sip.RequestMethod) *Request {
	p.world.t.Helper()
	return p.expect(string(method), func(r *Request) bool { return r.Method == method })
}

// ExpectFor is Expect for a request whose <mcptt-request-uri> is the user, or
// that is in a dialog which such a request began.
func (p *Peer) ExpectFor(method sip.RequestMethod, id iwf.UserID) *Request {
	p.world.t.Helper()
	return p.expect(fmt.Sprintf("%s for %s", method, id), func(r *Request) bool {
		return r.Method == method && (r.Info.RequestURI.User() == id || r.Dialog.subject.User() == id)
	})
}

// ExpectForGroup is [Peer.ExpectFor] for a group.
func (p *Peer) ExpectForGroup(method sip.RequestMethod, id iwf.GroupID) *Request {
	p.world.t.Helper()
	return p.ExpectFor(method, iwf.UserID(id))
}

func (p *Peer) expect(wanted string, matches func(*Request) bool) *Request {
	p.world.t.Helper()
	r, ok := take(&p.inbox, matches)
	if !ok {
		p.world.Fatalf("%s: wanted %s, but the waiting requests are%s", p.name, wanted, list(p.inbox, (*Request).String))
	}
	return r
}

// ExpectNothing fails if a request of one of the methods is waiting. With no
// methods, it fails for any request but ACK.
func (p *Peer) ExpectNothing(methods ...sip.RequestMethod) {
	p.world.t.Helper()
	p.expectNothing(methods, func(*Request) bool { return true })
}

func (p *Peer) expectNothing(methods []sip.RequestMethod, among func(*Request) bool) {
	p.world.t.Helper()
	for _, r := range p.inbox {
		if among(r) && (slices.Contains(methods, r.Method) || len(methods) == 0 && r.Method != sip.ACK) {
			r.fail("%s did not expect this", p.name)
		}
	}
}

// Requests takes every waiting request, oldest first.
func (p *Peer) Requests() []*Request {
	requests := p.inbox
	p.inbox = nil
	return requests
}

// Handle gives each later request of a method to f as it comes, in place of
// leaving it to wait. A nil f ends that.
func (p *Peer) Handle(method sip.RequestMethod, f func(*Request)) {
	if p.handlers == nil {
		p.handlers = map[sip.RequestMethod]func(*Request){}
	}
	p.handlers[method] = f
}

// Accept answers each later request of the methods with 200. An ACK is only absorbed.
func (p *Peer) Accept(methods ...sip.RequestMethod) {
	for _, method := range methods {
		p.Handle(method, func(r *Request) {
			if r.Method != sip.ACK {
				r.Reply(200)
			}
		})
	}
}

func (p *Peer) receive(x *exchange) {
	w := p.world
	w.t.Helper()
	r := &Request{Received: w.received(x.request), exchange: x}
	r.Dialog = p.dialogOf(r)
	switch handle := p.handlers[r.Method]; {
	case w.finishing:
		r.turnAway()
	case handle != nil:
		handle(r)
	default:
		p.inbox = append(p.inbox, r)
	}
}

func (p *Peer) via() []string {
	protocol := strings.ToUpper(string(p.Source.Protocol))
	return []string{fmt.Sprintf("SIP/2.0/%s %v;branch=z9hG4bK-%d", protocol, p.address, p.world.next())}
}

func (p *Peer) write(m Message) *packet {
	p.world.t.Helper()
	packet, err := m.packet()
	if err != nil {
		p.world.Fatalf("%s cannot write its %s (Rewrite can make what is not valid): %v", p.name, m.Method, err)
	}
	return packet
}
