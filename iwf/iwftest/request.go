package iwftest

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Request is a request that came to a scripted peer.
type Request struct {
	Received
	// Dialog is the one that the request is in, or that a reply would begin.
	Dialog *Dialog

	exchange *exchange
	reply    *packet
}

// Reply sends any response, and returns the dialog. A 2xx has what its method
// needs: Contact, the SDP answer and session timer, Expires, or SIP-ETag.
func (r *Request) Reply(status int, edits ...Edit) *Dialog {
	r.world.t.Helper()
	if r.Method == sip.ACK {
		r.fail("an ACK gets no response")
	}
	d, m := r.Dialog, r.draft(status)
	m.edit(edits)
	if m.Header.Contains(sipmsg.Require, "100rel") && !m.Header.Has(sipmsg.RSeq) {
		d.rseq++
		m.Header = m.Header.With(sipmsg.RSeq, strconv.FormatUint(uint64(d.rseq), 10))
	}
	if r.To.Tag() == "" && m.To.Tag() != "" && status < 300 {
		d.local = m.To
		d.register()
	}
	d.describe(m.SDP)
	r.reply = d.peer.write(m)
	r.Repeat()
	return d
}

// Accept replies 200 to an INVITE, expects its ACK, and returns the dialog.
func (r *Request) Accept(edits ...Edit) *Dialog {
	r.world.t.Helper()
	d := r.Reply(200, edits...)
	d.peer.expect("the ACK of its 200", func(ack *Request) bool {
		return ack.Dialog == d && ack.Method == sip.ACK && ack.CSeq == r.CSeq
	})
	return d
}

// AcceptCancel expects the CANCEL of an INVITE, and answers 200 and 487. A
// server sends no CANCEL before a provisional response (RFC 3261 9.1).
func (r *Request) AcceptCancel() {
	r.world.t.Helper()
	r.Dialog.Expect(sip.CANCEL).Reply(200)
	r.Reply(487)
}

// Answer is an [Edit] that puts the SDP answer in a provisional response.
func (r *Request) Answer(m *Message) {
	if r.SDP == nil {
		m.SDP = r.Dialog.offer()
		return
	}
	m.SDP = r.Dialog.answer(r.SDP)
}

// Repeat sends the last reply again. Only a provisional response or the 2xx of
// an INVITE gets past the server's transaction layer a second time.
func (r *Request) Repeat() {
	r.world.t.Helper()
	if r.reply == nil {
		r.fail("there is no reply to repeat")
	}
	r.world.respond(r.exchange, r.reply)
	r.world.settle()
}

// Fork returns the request as a second device got it, with a dialog of its own.
func (r *Request) Fork() *Request {
	fork := &Request{Received: r.Received, exchange: r.exchange}
	fork.Dialog = r.Dialog.peer.accept(fork)
	return fork
}

// Fail tells the server that the request could not be sent, as when a
// connection is refused. For a time-out, let 32 seconds pass instead.
func (r *Request) Fail() {
	r.world.t.Helper()
	r.world.After(0, func() { r.world.abandon(r.exchange, false) })
	r.world.settle()
}

// turnAway answers as a peer that has forgotten everything.
func (r *Request) turnAway() {
	r.world.t.Helper()
	switch {
	case r.Method == sip.ACK:
	case r.Method == sip.BYE || r.Method == sip.CANCEL:
		r.Reply(200)
	case r.To.Tag() != "":
		r.Reply(481)
	default:
		r.Reply(403)
	}
}

func (r *Request) draft(status int) Message {
	d := r.Dialog
	m := Message{Message: responseTo(r.Message.Message, status)}
	if status > 100 && m.To.Tag() == "" {
		m.To = d.local
	}
	m.Via, m.From.Params, m.To.Params = slices.Clone(m.Via), slices.Clone(m.From.Params), slices.Clone(m.To.Params)
	if status == 100 || status >= 300 {
		return m
	}
	m.Header = r.Header.Only(sipmsg.RecordRoute).With(sipmsg.PAssertedIdentity, angled(d.peer.Identity))
	if slices.Contains([]sip.RequestMethod{sip.INVITE, sip.UPDATE, sip.SUBSCRIBE}, r.Method) {
		m.Header = d.withContact(m.Header)
	}
	if status >= 200 {
		r.complete(&m)
	}
	return m
}

// complete adds what a 2xx needs.
func (r *Request) complete(m *Message) {
	if r.Method == sip.INVITE || r.SDP != nil {
		r.Answer(m)
	}
	if timer, asked, _ := r.Header.SessionExpires(); asked {
		// A focus leaves refreshing to the caller; a called user takes it on.
		usual := sipmsg.RefresherUAS
		if r.Dialog.peer.Focus {
			usual = sipmsg.RefresherUAC
		}
		timer.Refresher = cmp.Or(timer.Refresher, usual)
		m.Header = m.Header.With(sipmsg.Require, "timer").With(sipmsg.SessionExpiresField, timer.String())
	}
	if r.Method == sip.SUBSCRIBE || r.Method == sip.PUBLISH {
		m.Header = m.Header.With(sipmsg.Expires, cmp.Or(r.Header.Get(sipmsg.Expires), "3600"))
	}
	if r.Method == sip.PUBLISH {
		m.Header = m.Header.With(sipmsg.SIPETag, "etag-"+strconv.Itoa(r.world.next()))
	}
}
