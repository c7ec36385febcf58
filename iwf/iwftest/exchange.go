package iwftest

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// exchange is a request with its client and server transactions (RFC 3261 17).
type exchange struct {
	from, to *node
	request  *packet
	// dialog is that of the scripted peer at either end.
	dialog *Dialog

	// The client transaction. It waits until a final response or a time-out.
	waiting, proceeding bool
	// attempts counts its starts, and fromLife is the sender's at the last.
	attempts, fromLife int
	// responses are those that a scripted sender has been given.
	responses []*Response
	// handle, if set, takes them instead.
	handle func(*Response)

	// The server transaction. toLife is the receiver's when the request came.
	delivered bool
	toLife    int
	// last is the latest response that the receiver gave.
	last *packet
	// repeated says that the receiver was given the request more than once.
	repeated bool
}

type exchangeKey struct {
	branch string
	method sip.RequestMethod
}

func (p *packet) key() exchangeKey { return exchangeKey{p.Branch(), p.Method} }

func (x *exchange) answered() bool { return x.last != nil && x.last.Status >= 200 }

// send takes a server's message. A response too damaged to name its
// transaction belongs to the request being answered.
func (w *World) send(from *node, p *packet, answering *exchange) {
	w.t.Helper()
	if p.IsRequest() {
		w.request(from, w.route(from, p.Message), p)
		return
	}
	x := w.exchanges[p.key()]
	if x == nil || x.to != from {
		x = answering
	}
	switch {
	case x == nil: // Its request came by Server.Do.
		w.record(entry{from: from.name, packet: p})
		return
	case x.answered() && p.Status >= 200 && x.toLife == from.incarnation() && !x.repeated && (p.covered() || x.last.covered()):
		w.Fatalf("%s gave one %s a second final response: %d after %d", from.name, p.Method, p.Status, x.last.Status)
	}
	w.respond(x, p)
}

// request starts a client transaction. An ACK has none, and gets no response.
func (w *World) request(from, to *node, p *packet) *exchange {
	if invite := w.exchanges[exchangeKey{p.Branch(), sip.INVITE}]; p.Method == sip.CANCEL && invite != nil {
		to = invite.to
	}
	x := w.exchanges[p.key()]
	if x == nil || x.from != from || p.Branch() == "" {
		x = &exchange{from: from, to: to, request: p}
		if p.covered() {
			w.exchanges[p.key()] = x
			w.begun = append(w.begun, x)
		}
	}
	if p.covered() {
		x.waiting, x.proceeding, x.fromLife = true, false, from.incarnation()
		x.attempts++
		attempt := x.attempts
		w.After(transactionTimeout, func() {
			if attempt == x.attempts && (!x.proceeding || p.Method != sip.INVITE) {
				w.abandon(x, true)
			}
		})
	}
	w.transmit(from, x.to, p, func() { w.arrive(x) })
	return x
}

// abandon ends a server's client transaction that has had no final response.
func (w *World) abandon(x *exchange, timedOut bool) {
	w.t.Helper()
	s := x.from.server
	if s == nil || !x.waiting || x.fromLife != s.life {
		return
	}
	x.waiting = false
	failed := iwf.SendFailed{Request: x.request.parsed.(*sip.Request), TimedOut: timedOut}
	s.recordFailure(failed)
	s.handle(failed, iwf.Peer{}, nil)
}

// arrive is the server transaction: it absorbs a request that it has seen.
func (w *World) arrive(x *exchange) {
	w.t.Helper()
	switch {
	case x.request.parsed == nil: // A transport drops what is not SIP.
	case !x.request.covered() || !x.delivered || x.toLife != x.to.incarnation():
		x.delivered, x.toLife, x.last = true, x.to.incarnation(), nil
		w.deliver(x)
	case x.last != nil:
		w.respond(x, x.last)
	}
}

func (w *World) deliver(x *exchange) {
	w.t.Helper()
	s := x.to.server
	if s == nil {
		x.to.peer.receive(x)
		return
	}
	s.handle(iwf.Received{Message: x.request.parsed}, x.from.source(), x)
	if x.request.Method != sip.INVITE || x.last != nil {
		return
	}
	w.After(tryingDelay, func() {
		if x.last != nil || x.toLife != s.life {
			return
		}
		if trying, err := (Message{Message: responseTo(x.request.Message, 100)}).packet(); err == nil {
			w.respond(x, trying)
		}
	})
}

// responseTo starts a response with the fields that it repeats.
func responseTo(r sipmsg.Message, status int) sipmsg.Message {
	return sipmsg.Message{Status: status, Method: r.Method, Via: r.Via, From: r.From, To: r.To, CallID: r.CallID, CSeq: r.CSeq}
}

func (w *World) respond(x *exchange, p *packet) {
	if !x.answered() || p.Status >= 200 {
		x.last = p
	}
	w.transmit(x.to, x.from, p, func() { w.responded(x, p) })
}

// responded is the client transaction. Every 2xx to an INVITE passes it, even
// once it has ended.
func (w *World) responded(x *exchange, p *packet) {
	w.t.Helper()
	live := x.waiting && x.fromLife == x.from.incarnation()
	accepted := x.request.Method == sip.INVITE && p.Status/100 == 2
	if p.parsed == nil || !live && !accepted && (x.from.peer == nil || !x.repeated) {
		return
	}
	x.proceeding, x.waiting = true, live && p.Status < 200
	if x.request.Method == sip.INVITE && p.Status >= 300 {
		w.record(entry{from: x.from.name, to: x.to.name, packet: p, refused: x})
	}
	if s := x.from.server; s != nil {
		s.handle(iwf.Received{Message: p.parsed}, x.to.source(), nil)
		return
	}
	x.from.peer.hear(x, p)
}
