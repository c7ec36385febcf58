package core

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func inviteKey(m *wire.Message) string {
	return store.Key(m.CallID, store.Key(m.From.Tag(), number(m.CSeq)))
}

// Take makes a leg of a new INVITE that has passed the role's checks. The role
// answers it, now or later, by [Step.Accept] or [Step.Reject]. It hears [Ended]
// if the caller gives up or the wait is too long.
func (s *Step) Take(m *wire.Message, terms Terms) store.LegID {
	d := s.dialogFrom(m, s.contact(terms.Session, terms.Focus, m.Protocol))
	leg := s.Legs.Put(store.LegID(d.LocalTag), store.Leg{
		Dialog: d, Owner: terms.Owner, Phase: store.Invited, Invite: inviteKey(m), In: incoming(m), FloorRequests: terms.FloorRequests,
		Session: store.SessionTimer{Ours: terms.Refresh, ByUpdate: m.Header.Contains(sipmsg.Allow, "UPDATE")},
	})
	leg.In.First, leg.In.Until = true, s.Instant.Add(s.answerTimeout())
	s.planProgress(leg)
	s.Invites.Put(leg.Invite, leg.ID())
	s.CountLink(leg)
	return leg.ID()
}

func incoming(m *wire.Message) store.Incoming {
	required := m.Header.Contains(sipmsg.Require, "100rel")
	return store.Incoming{
		Request: store.Boxed(m.Envelope), Offer: store.Boxed(m.Media), Timer: timerRequest(m), Priority: m.Header.Values(sipmsg.ResourcePriority),
		Reliable: required || m.Header.Contains(sipmsg.Supported, "100rel"), OnlyReliable: required, RecvInfo: m.Header.Has(sipmsg.RecvInfo),
	}
}

// unanswered reports whether the peer's INVITE still needs a final response.
func unanswered(leg *store.Leg) bool { return !leg.In.Request.IsZero() && !leg.AwaitsAck() }

// inTransaction reports whether a request is the peer's INVITE again, or its CANCEL.
func inTransaction(leg *store.Leg, m *wire.Message) bool {
	invite := leg.In.Request.Get()
	return invite.Method != "" && invite.CSeq == m.CSeq && invite.Branch() == m.Branch()
}

// Progress sends a 1xx to the peer's INVITE. It is reliable if the peer
// demands that, or if it is asked for here and the peer supports it: the role
// then hears [Pracked]. content.Media, an answer, goes only in a reliable one.
// It reports whether the response is reliable.
func (s *Step) Progress(id store.LegID, status int, content wire.Content, reliable bool) bool {
	leg := s.liveLeg(id)
	if leg == nil {
		return false
	}
	reliable = leg.In.OnlyReliable || reliable && leg.In.Reliable
	if !reliable {
		content.Media = sipmsg.SDP{}
	} else if !hasSpeech(leg.In.Offer.Get()) {
		return false // It would have to carry our offer (RFC 3262 section 5), which the 2xx does.
	}
	s.hold(leg, store.Response{Status: status, Content: content, Reliable: reliable})
	return reliable
}

// Accept sends the 200 to the peer's INVITE, once the leg has ports and any
// reliable 1xx is acknowledged. content.Media is the answer, without addresses.
// Without it the leg answers by [Step.Reanswer], and refuses with 488 if that
// fails. The leg adds Contact, Allow, Supported and the session timer. The
// role hears [Accepted] for a first INVITE, and then [Acknowledged].
func (s *Step) Accept(id store.LegID, content wire.Content) {
	leg := s.liveLeg(id)
	if leg == nil || !unanswered(leg) {
		return
	}
	if !hasSpeech(content.Media) && !leg.In.Answered {
		answer, ok := s.reanswer(leg, leg.In.Offer.Get())
		if !ok && leg.In.First {
			s.fail(leg, NoMedia, failure(sip.StatusNotAcceptableHere))
			return
		} else if !ok {
			s.Reject(id, sip.StatusNotAcceptableHere, s.noCodec())
			return
		}
		content.Media = answer
	}
	s.hold(leg, store.Response{Status: sip.StatusOK, Content: content})
}

func (s *Step) hold(leg *store.Leg, r store.Response) {
	const most = 4 // Later 1xx add nothing while the peer owes us a PRACK.
	held := leg.In.Held
	if !unanswered(leg) || len(held) > 0 && held[len(held)-1].Status >= 200 || r.Status < 200 && len(held) >= most {
		return
	}
	if r.Cause = store.Ref(s.cause); len(held) == 0 && s.canSend(leg, r) {
		s.sendResponse(leg, r)
	} else {
		leg.In.Held = append(slices.Clip(held), r)
	}
	s.advance(leg)
}

// Reject sends a failure to the peer's INVITE. After a re-INVITE the leg is as
// it was. After a first INVITE it is gone, and the role hears no more.
func (s *Step) Reject(id store.LegID, status int, content wire.Content) {
	leg := s.liveLeg(id)
	if leg == nil || !unanswered(leg) {
		return
	}
	s.refuseInvite(leg, status, content)
	if leg.Phase == store.Invited {
		s.remove(leg)
		return
	}
	s.advance(leg)
}

func (s *Step) refuseInvite(leg *store.Leg, status int, content wire.Content) {
	content.Media = sipmsg.SDP{}
	s.respondAs(leg.LocalTag, leg.In.Request.Get(), status, content)
	leg.In = store.Incoming{}
}

func (s *Step) sendHeld(leg *store.Leg) {
	for ready := true; ready && len(leg.In.Held) > 0; {
		r := leg.In.Held[0]
		s.as(r.Cause, func() {
			if ready = s.canSend(leg, r); ready {
				leg.In.Held = rest(leg.In.Held)
				s.sendResponse(leg, r)
			}
		})
	}
}

func (s *Step) canSend(leg *store.Leg, r store.Response) bool {
	return len(leg.In.Repeat) == 0 && (!hasSpeech(r.Content.Media) || s.hasPorts(leg))
}

func (s *Step) sendResponse(leg *store.Leg, r store.Response) {
	in := &leg.In
	switch {
	case in.Answered:
		r.Content.Media = sipmsg.SDP{}
	case hasSpeech(r.Content.Media) && hasSpeech(in.Offer.Get()):
		r.Content.Media = s.giveAnswer(leg, in.Offer.Get(), r.Content.Media)
		in.Answered = true
	case hasSpeech(r.Content.Media): // The ACK brings the answer.
		r.Content.Media = s.offerMedia(leg, r.Content.Media)
	}
	header := withCapabilities(dialogHeader(&leg.Dialog, in.First, len(r.Content.Header)+4), r.Content.Header)
	binding := r.Status >= 200 || r.Reliable
	if binding {
		leg.Target = cmp.Or(in.Target, leg.Target)
		if in.RecvInfo {
			header = offerInfo(leg, header)
		}
	}
	if r.Status >= 200 {
		header = s.grantTimer(leg, in.Timer, header)
		if !in.First || leg.Priority == nil { // An early UPDATE may have corrected it.
			notePriority(leg, in.Priority)
		}
		leg.Phase = store.Confirmed
		if in.First {
			s.Tell(leg.Owner.Role, Accepted{about(leg)})
		}
	} else if r.Reliable {
		if in.RSeq == 0 {
			in.RSeq = s.random(1 << 30)
		}
		in.RSeq++
		header = append(header, sipmsg.Field{Name: sipmsg.Require, Value: "100rel"}, sipmsg.Field{Name: sipmsg.RSeq, Value: number(in.RSeq)})
	}
	r.Content.Header = header
	s.respondAs(leg.LocalTag, in.Request.Get(), r.Status, r.Content)
	if r.Status < 200 {
		in.Progress = uint16(r.Status)
		s.planProgress(leg)
	}
	if binding {
		in.Repeat, in.Repeats, in.RepeatAt = []store.Response{r}, 0, s.Instant.Add(t1)
		in.Until = s.Instant.Add(TransactionTimeout)
	}
}

// planProgress has a 1xx go each minute, so that no proxy gives up on the INVITE
// (RFC 3261 13.3.1.1). A reliable one cannot be lost, and is not repeated.
func (s *Step) planProgress(leg *store.Leg) {
	leg.In.RepeatAt = 0
	if leg.In.First && leg.Path == wire.Network && !leg.In.OnlyReliable {
		leg.In.RepeatAt = s.Instant.Add(time.Minute)
	}
}

// repeatResponse sends a 2xx or reliable 1xx again, on every transport, since
// a later hop may be UDP (RFC 3261 13.3.1.4, RFC 3262 section 3).
func (s *Step) repeatResponse(leg *store.Leg) {
	in := &leg.In
	if len(in.Repeat) == 0 {
		s.because(rfcSIP, "13.3.1.1")
		s.sendResponse(leg, store.Response{Status: cmp.Or(int(in.Progress), sip.StatusSessionInProgress)})
		return
	}
	in.Repeats++
	gap := doubled(t1, in.Repeats, 6)
	if leg.AwaitsAck() {
		s.because(rfcSIP, "13.3.1.4")
		gap = min(gap, t2)
	} else {
		s.because(rfcReliable, "3")
	}
	in.RepeatAt = s.Instant.Add(gap)
	s.respondAs(leg.LocalTag, in.Request.Get(), in.Repeat[0].Status, in.Repeat[0].Content)
}

// inviteTimedOut handles the peer's INVITE when its ACK, its PRACK or our own
// answer has not come in time.
func (s *Step) inviteTimedOut(leg *store.Leg) {
	s.because(rfcSIP, "13.3.1.4")
	status := sip.StatusGatewayTimeout
	switch {
	case leg.AwaitsAck():
		leg.In = store.Incoming{}
		s.fail(leg, TimedOut, failure(sip.StatusRequestTimeout))
	case leg.Phase == store.Invited:
		if len(leg.In.Repeat) == 0 {
			s.because(rfcSIP, "13.3.1.3")
			status = sip.StatusTemporarilyUnavailable
		}
		s.fail(leg, TimedOut, failure(status))
	default:
		s.withdraw(leg, status)
	}
}

func (s *Step) withdraw(leg *store.Leg, status int) {
	s.refuseInvite(leg, status, wire.Content{})
	s.Tell(leg.Owner.Role, Withdrawn{about(leg)})
	s.advance(leg)
}

// repeatedInvite handles a first INVITE that we know already: a retransmission
// that no transaction absorbed, or a fork that came to us twice.
func (s *Step) repeatedInvite(m *wire.Message) {
	id, _ := s.Invites.Get(inviteKey(m))
	if leg, _ := s.Legs.Get(id); !inTransaction(&leg, m) {
		s.because(rfcSIP, "8.2.2.2")
		s.Respond(m.Envelope, sip.StatusLoopDetected, wire.Content{})
	}
}

func (s *Step) ack(m *wire.Message) {
	found, ok := s.Legs.Get(store.LegID(m.To.Tag()))
	if !ok || !belongs(&found.Dialog, m) || found.RemoteTag != m.From.Tag() || !found.AwaitsAck() || found.In.Request.Get().CSeq != m.CSeq {
		return
	}
	leg := s.Legs.Edit(found.ID())
	s.because(rfcSIP, "13.3.1.4")
	if !leg.In.Answered && !leg.End.Asked && m.HasMedia() && !s.takeAnswer(leg, m.Media) {
		leg.In = store.Incoming{}
		s.fail(leg, NoMedia, failure(sip.StatusNotAcceptableHere))
		return
	}
	s.acknowledged(leg)
	s.advance(leg)
}

func (s *Step) acknowledged(leg *store.Leg) {
	if !leg.End.Asked {
		s.Tell(leg.Owner.Role, Acknowledged{About: about(leg), First: leg.In.First})
	}
	s.Invites.Delete(leg.Invite)
	leg.In, leg.Invite = store.Incoming{}, ""
}

// impliedAck takes a later request as proof that the peer has our 2xx, so that
// a lost or overtaken ACK delays no emergency.
func (s *Step) impliedAck(leg *store.Leg) {
	if leg.AwaitsAck() && leg.In.Answered {
		s.acknowledged(leg)
	}
}

func (s *Step) cancel(m *wire.Message) {
	s.because(rfcSIP, "9.2")
	id := store.LegID(m.To.Tag())
	if first, ok := s.Invites.Get(inviteKey(m)); ok {
		id = first
	}
	found, ok := s.Legs.Get(id)
	if !ok || !belongs(&found.Dialog, m) || !inTransaction(&found, m) {
		s.Respond(m.Envelope, sip.StatusCallTransactionDoesNotExists, wire.Content{})
		return
	}
	s.respondAs(found.LocalTag, m.Envelope, sip.StatusOK, wire.Content{})
	switch {
	case !unanswered(&found): // It crossed our 200, so the caller will send BYE.
	case found.Phase == store.Invited:
		leg := s.Legs.Edit(id)
		s.refuseInvite(leg, sip.StatusRequestTerminated, wire.Content{})
		s.fail(leg, Cancelled, m)
	default:
		s.withdraw(s.Legs.Edit(id), sip.StatusRequestTerminated)
	}
}

func (s *Step) prack(leg *store.Leg, m *wire.Message) {
	s.because(rfcReliable, "3")
	in := &leg.In
	want := []string{number(in.RSeq), number(in.Request.Get().CSeq), "INVITE"}
	if len(in.Repeat) == 0 || leg.AwaitsAck() || !slices.Equal(strings.Fields(m.Header.Get(sipmsg.RAck)), want) {
		s.Respond(m.Envelope, sip.StatusCallTransactionDoesNotExists, wire.Content{})
		return
	}
	in.Repeat, in.Until = nil, s.Instant.Add(s.answerTimeout())
	s.planProgress(leg)
	var content wire.Content
	if m.Header.Has(sipmsg.RecvInfo) {
		content.Header = offerInfo(leg, nil)
	}
	if m.HasMedia() && in.Answered { // A further offer (RFC 3262 section 5).
		if answer, ok := s.reanswer(leg, m.Media); ok {
			content.Media = s.giveAnswer(leg, m.Media, answer)
		}
	}
	s.Respond(m.Envelope, sip.StatusOK, content)
	s.Tell(leg.Owner.Role, Pracked{about(leg)})
	s.advance(leg)
}
