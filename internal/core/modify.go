package core

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// reinvite takes the peer's re-INVITE, unless another exchange is under way.
func (s *Step) reinvite(leg *store.Leg, m *wire.Message) {
	s.because(rfcSIP, "14.2")
	s.impliedAck(leg)
	defer s.advance(leg) // The implied ACK may have freed a change of ours.
	switch {
	case !leg.In.Request.IsZero():
		s.overlapped(m)
	case leg.Out.Seq != 0 && leg.Out.Offered:
		s.Respond(m.Envelope, statusRequestPending, wire.Content{})
	case m.HasMedia() && !hasSpeech(m.Media):
		s.Respond(m.Envelope, sip.StatusNotAcceptableHere, s.noCodec())
	default:
		leg.In = incoming(m)
		// A refused request changes nothing, the target included (RFC 3261 12.2.2).
		leg.In.Target, leg.In.Until = newTarget(&leg.Dialog, m), s.Instant.Add(reinviteTimeout)
		s.Tell(leg.Owner.Role, Reinvited{About: about(leg), Message: m})
	}
}

// noCodec is the content of a 488 (RFC 3261 14.2, RFC 3311 5.2).
func (s *Step) noCodec() wire.Content { return s.Explain("the offer lacks the speech codec in use") }

// overlapped refuses an offer that came before the last was settled.
func (s *Step) overlapped(m *wire.Message) {
	s.Respond(m.Envelope, sip.StatusInternalServerError, with(sipmsg.RetryAfter, number(1+s.random(3))))
}

func (s *Step) update(leg *store.Leg, m *wire.Message) {
	s.because(rfcUpdate, "5.2")
	if m.Info.Emergency != 0 || m.Info.ImminentPeril != 0 || m.Info.Alert != 0 || m.Info.AdhocEmergency != 0 {
		// No procedure acts on these in an UPDATE, and a 200 would say that one had.
		s.Respond(m.Envelope, sip.StatusForbidden, s.Explain("priority indications need a re-INVITE"))
		return
	}
	content, ok := s.answerUpdate(leg, m)
	if !ok {
		return
	}
	content.Header = dialogHeader(&leg.Dialog, false, 2)
	if leg.Phase != store.Inviting {
		retarget(&leg.Dialog, m)
		leg.In.Target = "" // This one is the later.
	}
	if m.Header.Has(sipmsg.RecvInfo) {
		content.Header = offerInfo(leg, content.Header)
	}
	if leg.Phase == store.Confirmed {
		content.Header = s.grantTimer(leg, timerRequest(m), content.Header)
	}
	notePriority(leg, m.Header.Values(sipmsg.ResourcePriority))
	s.Respond(m.Envelope, sip.StatusOK, content)
	s.Tell(leg.Owner.Role, Updated{About: about(leg), Message: m})
}

// answerUpdate answers an UPDATE's offer, if it has one, or refuses the UPDATE.
func (s *Step) answerUpdate(leg *store.Leg, m *wire.Message) (content wire.Content, ok bool) {
	if !m.HasMedia() {
		return content, true
	}
	fork := earlyIndex(leg, m.From.Tag())
	early := leg.Phase == store.Inviting && hasSpeech(leg.Out.Early[fork].Answer)
	switch {
	case leg.Out.Seq != 0 && leg.Out.Offered && !early, leg.AwaitsAck() && !leg.In.Answered:
		s.Respond(m.Envelope, statusRequestPending, wire.Content{})
		return content, false
	case unanswered(leg) && !leg.In.Answered:
		s.overlapped(m)
		return content, false
	}
	answer, ok := s.reanswer(leg, m.Media)
	switch {
	case !ok || !hasSpeech(m.Media):
		s.Respond(m.Envelope, sip.StatusNotAcceptableHere, s.noCodec())
		return content, false
	case early:
		// Nothing is agreed until this fork's 2xx. Our first offer's implicit
		// request, and its answer, must last until then.
		forks, offered := slices.Clone(leg.Out.Early), lastSent(leg).Floor
		first := forks[fork].Answer.Floor
		forks[fork].Answer = m.Media
		floor := &forks[fork].Answer.Floor
		floor.ImplicitRequest, floor.Granted, floor.SSRC = first.ImplicitRequest, first.Granted, first.SSRC
		leg.Out.Early = forks
		content.Media = s.describeMedia(leg, answer, m.Media.Layout)
		sent := content.Media
		sent.Floor.ImplicitRequest, sent.Floor.Granted = offered.ImplicitRequest, offered.Granted
		leg.Media.Sent = store.Boxed(sent)
	default:
		content.Media = s.giveAnswer(leg, m.Media, answer)
	}
	return content, true
}
