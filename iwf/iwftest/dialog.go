package iwftest

import (
	"fmt"
	"reflect"
	"slices"
	"strconv"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Dialog is a scripted peer's side of a call or subscription, whoever began
// it. It never refuses to send, so a script can use it too early or too late.
type Dialog struct {
	peer *Peer
	// server is the other end, once that is known.
	server        *node
	callID        string
	local, remote sipmsg.Address
	contact       sipmsg.URI
	target        sipmsg.URI
	routes        []string
	cseq, rseq    uint32
	// event is the Event field of the subscription.
	event string
	// info is what a re-INVITE says of the call.
	info mcpttinfo.Info
	// subject is the <mcptt-request-uri> of the received request that began it.
	subject mcpttinfo.Target
	// session is the description that the peer sent last, or will send first.
	session   sipmsg.SDP
	described bool
}

// dialogKey names a dialog by a tag that the peer knows from the start.
type dialogKey struct{ callID, tag string }

// keyOf names the dialog of a request from a server.
func keyOf(m sipmsg.Message) dialogKey { return dialogKey{m.CallID, m.To.Tag()} }

const (
	sessionInterval = "1800"
	forever         = "4294967295"
)

func (p *Peer) newDialog() *Dialog {
	n := p.world.next()
	ports := portsAt(p.address, n)
	return &Dialog{
		peer:    p,
		local:   sipmsg.Address{URI: p.Identity, Params: sipmsg.Params{{Name: "tag", Value: "tag-" + strconv.Itoa(n)}}},
		contact: sipmsg.URI(fmt.Sprintf("sip:session-%d@%v;transport=%s", n, p.address, p.Source.Protocol)),
		session: sipmsg.SDP{
			SessionID: uint64(n), Version: 1,
			Speech: sipmsg.Speech{
				Address: ports.Speech, PacketTime: 20, MaxPacketTime: 240,
				Codecs: []sipmsg.Codec{{Payload: 97, Name: "AMR-WB", Rate: 16000, Format: "mode-change-capability=2;max-red=0"}},
			},
			Floor: sipmsg.Floor{Enabled: true, Address: ports.Floor, Queueing: true, Priority: 6},
		},
	}
}

func (d *Dialog) register() {
	if tag := d.local.Tag(); tag != "" {
		d.peer.world.dialogs[dialogKey{d.callID, tag}] = d
	}
}

// dialogOf finds the dialog of a received request, or begins one.
func (p *Peer) dialogOf(r *Request) *Dialog {
	w := p.world
	d := w.dialogs[keyOf(r.Message.Message)]
	if invite := w.exchanges[exchangeKey{r.Branch(), sip.INVITE}]; r.Method == sip.CANCEL && invite != nil {
		d = invite.dialog
	}
	if d == nil {
		d = p.accept(r)
	} else if d.remote.Tag() == "" { // A NOTIFY has overtaken its 200.
		d.remote = r.From
	}
	if contact, ok := r.Header.Contact(); ok {
		d.target = contact.URI
	}
	r.exchange.dialog = d
	return d
}

// accept begins the dialog that a response to r would make.
func (p *Peer) accept(r *Request) *Dialog {
	d := p.newDialog()
	if d.local.URI = r.To.URI; r.To.Tag() != "" {
		d.local = r.To
	}
	d.server, d.callID, d.remote, d.target = r.exchange.from, r.CallID, r.From, r.From.URI
	if contact, ok := r.Header.Contact(); ok {
		d.target = contact.URI
	}
	d.routes, d.event = r.Header.Values(sipmsg.RecordRoute), r.Header.Get(sipmsg.Event)
	d.subject, d.info = r.Info.RequestURI, reversed(r.Info)
	d.register()
	return d
}

// identities keeps what says which call it is, and drops the indications.
func identities(i mcpttinfo.Info) mcpttinfo.Info {
	return mcpttinfo.Info{
		SessionType: i.SessionType, RequestURI: i.RequestURI,
		CallingUser: i.CallingUser, CallingGroup: i.CallingGroup, ClientID: i.ClientID,
	}
}

// reversed is how the called side names the call in a request of its own.
func reversed(i mcpttinfo.Info) mcpttinfo.Info {
	back := mcpttinfo.Info{SessionType: i.SessionType, RequestURI: mcpttinfo.Target(i.CallingUser)}
	switch {
	case i.CallingGroup != "": // A member answers a focus.
		back.RequestURI, back.CallingUser = mcpttinfo.Target(i.CallingGroup), i.RequestURI.User()
		back.ClientID = ClientOf(back.CallingUser)
	case i.SessionType == mcpttinfo.Prearranged || i.SessionType == mcpttinfo.Chat: // A focus answers a member.
		back.CallingUser, back.CallingGroup = Alice, i.RequestURI.Group()
	default:
		back.CallingUser = i.RequestURI.User()
	}
	return back
}

// Session returns the server's Contact. In a call that it hosts or relays,
// that is the session identity.
func (d *Dialog) Session() sipmsg.URI { return d.target }

// Contact returns the peer's own Contact.
func (d *Dialog) Contact() sipmsg.URI { return d.contact }

// Send sends any request in the dialog. An INVITE has a session timer and the
// peer's last description as its offer, so with no edits it is a refresh, as is
// an UPDATE. A SUBSCRIBE or NOTIFY has the subscription's Event, and keeps it alive.
func (d *Dialog) Send(method sip.RequestMethod, edits ...Edit) *Transaction {
	d.peer.world.t.Helper()
	m := d.draft(method)
	m.edit(edits)
	return d.send(m)
}

// Reinvite sends an INVITE whose MCPTT information names the call, for edits
// such as [Emergency] to add to. When the peer is the focus of a group call
// that the server placed, the calling user is [Alice].
func (d *Dialog) Reinvite(edits ...Edit) *Transaction {
	d.peer.world.t.Helper()
	return d.Send(sip.INVITE, prefix(edits, WithInfo(d.info))...)
}

// Info sends an INFO of the package g.3gpp.mcptt-info.
func (d *Dialog) Info(info mcpttinfo.Info, edits ...Edit) *Transaction {
	d.peer.world.t.Helper()
	return d.Send(sip.INFO, prefix(edits, Set(sipmsg.InfoPackage, "g.3gpp.mcptt-info"), WithInfo(info))...)
}

// Notify sends a NOTIFY with a body, in a subscription that stays active.
func (d *Dialog) Notify(mediaType string, body Body, edits ...Edit) *Transaction {
	d.peer.world.t.Helper()
	return d.Send(sip.NOTIFY, prefix(edits, WithBody(mediaType, body))...)
}

// Bye sends a BYE.
func (d *Dialog) Bye(edits ...Edit) *Transaction {
	d.peer.world.t.Helper()
	return d.Send(sip.BYE, edits...)
}

// Expect takes the dialog's earliest waiting request of a method, or fails.
func (d *Dialog) Expect(method sip.RequestMethod) *Request {
	d.peer.world.t.Helper()
	return d.peer.expect(string(method)+" in this dialog", func(r *Request) bool { return r.Dialog == d && r.Method == method })
}

// ExpectNothing is [Peer.ExpectNothing] for the dialog's requests.
func (d *Dialog) ExpectNothing(methods ...sip.RequestMethod) {
	d.peer.world.t.Helper()
	d.peer.expectNothing(methods, func(r *Request) bool { return r.Dialog == d })
}

// prefix puts a ready message's own edits before the script's.
func prefix(edits []Edit, first ...Edit) []Edit { return append(first, edits...) }

func (d *Dialog) draft(method sip.RequestMethod) Message {
	if method != sip.ACK {
		d.cseq++
	}
	m := Message{Message: sipmsg.Message{
		Method: method, URI: d.target, Via: d.peer.via(), From: d.local, To: d.remote, CallID: d.callID, CSeq: d.cseq,
	}}
	m.From.Params, m.To.Params = slices.Clone(m.From.Params), slices.Clone(m.To.Params)
	Set(sipmsg.Route, d.routes...)(&m)
	m.Header = m.Header.With(sipmsg.PAssertedIdentity, angled(d.peer.Identity))
	switch method {
	case sip.INVITE, sip.UPDATE:
		m.Header = d.withContact(m.Header).With(sipmsg.Supported, "timer").With(sipmsg.SessionExpiresField, sessionInterval)
		if method == sip.INVITE {
			m.SDP = d.offer()
		}
	case sip.SUBSCRIBE:
		m.Header = d.withContact(m.Header).With(sipmsg.Event, d.event).With(sipmsg.Expires, forever)
	case sip.NOTIFY:
		m.Header = d.withContact(m.Header).With(sipmsg.Event, d.event).With(sipmsg.SubscriptionState, "active;expires="+forever)
	case sip.REFER:
		m.Header = d.withContact(m.Header)
	default:
	}
	if d.event == "" {
		m.Header = m.Header.Without(sipmsg.Event)
	}
	return m
}

func (d *Dialog) withContact(h sipmsg.Header) sipmsg.Header {
	return h.With(sipmsg.Contact, angled(d.contact)+sipmsg.Features{MCPTT: true, ICSI: true, Focus: d.peer.Focus}.String())
}

// offer repeats the last description, but not its floor request or grant.
func (d *Dialog) offer() *sipmsg.SDP {
	offer := copyOf(d.session)
	offer.Floor.ImplicitRequest, offer.Floor.Granted, offer.Floor.SSRC = false, false, 0
	return offer
}

// answer takes the first codec and what floor control is offered. Only a focus
// accepts an implicit floor request.
func (d *Dialog) answer(offer *sipmsg.SDP) *sipmsg.SDP {
	answer := d.offer()
	answer.Layout = slices.Clone(offer.Layout)
	answer.Speech.Protocol, answer.Speech.Direction = offer.Speech.Protocol, offer.Speech.Direction.Reverse()
	answer.Speech.Codecs = slices.Clone(offer.Speech.Codecs[:min(1, len(offer.Speech.Codecs))])
	answer.Floor = sipmsg.Floor{
		Enabled: offer.Floor.Enabled, Address: answer.Floor.Address, Queueing: offer.Floor.Queueing,
		Priority: offer.Floor.Priority, ImplicitRequest: offer.Floor.ImplicitRequest && d.peer.Focus,
	}
	return answer
}

func copyOf(s sipmsg.SDP) *sipmsg.SDP {
	s.Speech.Codecs, s.Layout = slices.Clone(s.Speech.Codecs), slices.Clone(s.Layout)
	return &s
}

// describe notes a description that is being sent, and gives it the next
// version if it differs from the last (RFC 3264 8).
func (d *Dialog) describe(s *sipmsg.SDP) {
	if s == nil {
		return
	}
	if d.described && s.Version == d.session.Version && !reflect.DeepEqual(*s, d.session) {
		s.Version++
	}
	d.session, d.described = *copyOf(*s), true
}

func (d *Dialog) send(m Message) *Transaction {
	d.peer.world.t.Helper()
	d.describe(m.SDP)
	return d.transmit(d.peer.write(m))
}

func (d *Dialog) transmit(p *packet) *Transaction {
	w := d.peer.world
	w.t.Helper()
	if d.server == nil {
		d.server = w.route(d.peer.node, p.Message)
	}
	x := w.request(d.peer.node, d.server, p)
	x.dialog = d
	w.settle()
	return &Transaction{Dialog: d, exchange: x}
}
