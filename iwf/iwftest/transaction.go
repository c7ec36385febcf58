package iwftest

import (
	"fmt"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Transaction is a request that a scripted peer has sent. Its responses wait
// until the script takes them.
type Transaction struct {
	// Dialog is the one that the request is in, or begins.
	Dialog *Dialog

	exchange *exchange
}

// Response is a response that came to a scripted peer.
type Response struct {
	Received
	Dialog *Dialog

	request *packet
}

// hear takes a response to one of the peer's requests.
func (p *Peer) hear(x *exchange, packet *packet) {
	p.world.t.Helper()
	d := x.dialog
	r := &Response{Received: p.world.received(packet), Dialog: d, request: x.request}
	if x.handle != nil {
		defer x.handle(r)
	} else {
		x.responses = append(x.responses, r)
	}
	if r.Status >= 300 || r.To.Tag() == "" || r.Method == sip.CANCEL {
		return
	}
	if x.request.To.Tag() == "" {
		d.remote, d.routes = r.To, r.Header.Values(sipmsg.RecordRoute)
		slices.Reverse(d.routes)
	}
	if contact, ok := r.Header.Contact(); ok {
		d.target = contact.URI
	}
}

// Expect takes the next response, and fails unless it has the status. It passes
// over other provisional responses.
func (t *Transaction) Expect(status int) *Response {
	x, w := t.exchange, t.Dialog.peer.world
	w.t.Helper()
	i := slices.IndexFunc(x.responses, func(r *Response) bool { return r.Status == status || r.Status >= 200 })
	if i < 0 {
		w.Fatalf("%s: wanted %d to its %s, but the waiting responses are%s",
			x.from.name, status, x.request.Method, list(x.responses, (*Response).String))
	}
	r := x.responses[i]
	if x.responses = x.responses[i+1:]; r.Status != status {
		r.fail("%s wanted %d", x.from.name, status)
	}
	return r
}

// ExpectNoFinal fails if a final response is waiting.
func (t *Transaction) ExpectNoFinal() {
	t.Dialog.peer.world.t.Helper()
	for _, r := range t.exchange.responses {
		if r.Status >= 200 {
			r.fail("%s wanted no final response yet", t.exchange.from.name)
		}
	}
}

// Responses takes every waiting response, oldest first. A 2xx or reliable 1xx
// is there as often as it came.
func (t *Transaction) Responses() []*Response {
	responses := t.exchange.responses
	t.exchange.responses = nil
	return responses
}

// Handle gives f the waiting responses, and each later one as it comes.
func (t *Transaction) Handle(f func(*Response)) {
	t.exchange.handle = f
	for _, r := range t.Responses() {
		f(r)
	}
}

// Established expects 200 to an INVITE, acknowledges it, and returns the dialog.
func (t *Transaction) Established() *Dialog {
	t.Dialog.peer.world.t.Helper()
	return t.Expect(200).Ack()
}

// Cancel sends a CANCEL for the request.
func (t *Transaction) Cancel(edits ...Edit) *Transaction {
	t.Dialog.peer.world.t.Helper()
	m := hopByHop(t.exchange.request.Message, sip.CANCEL)
	m.edit(edits)
	return t.Dialog.send(m)
}

// Repeat gives the server's procedures the same request again, as happens when
// a duplicate comes after its transaction has ended.
func (t *Transaction) Repeat() {
	x, w := t.exchange, t.Dialog.peer.world
	w.t.Helper()
	x.repeated, x.delivered = true, false
	w.request(x.from, x.to, x.request)
	w.settle()
}

// Ack acknowledges the 2xx of an INVITE, answering it if it holds the offer, and
// returns the dialog. A failure needs no Ack: the transaction layer has sent it.
func (r *Response) Ack(edits ...Edit) *Dialog {
	r.world.t.Helper()
	if r.Method != sip.INVITE || r.Status/100 != 2 {
		r.fail("only the 2xx of an INVITE is acknowledged by a script")
	}
	m := r.Dialog.draft(sip.ACK)
	m.CSeq = r.CSeq
	if _, offered := (Message{Message: r.request.Message}).Part(sipmsg.SDPType); !offered && r.SDP != nil {
		m.SDP = r.Dialog.answer(r.SDP)
	}
	m.edit(edits)
	r.Dialog.send(m)
	return r.Dialog
}

// Prack acknowledges a reliable provisional response.
func (r *Response) Prack(edits ...Edit) *Transaction {
	r.world.t.Helper()
	if !r.Header.Has(sipmsg.RSeq) {
		r.fail("it is not reliable, so there is nothing to PRACK")
	}
	rack := fmt.Sprintf("%s %d %s", r.Header.Get(sipmsg.RSeq), r.CSeq, r.Method)
	return r.Dialog.Send(sip.PRACK, prefix(edits, Set(sipmsg.RAck, rack))...)
}
