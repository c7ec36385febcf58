package floor

import (
	"slices"

	"github.com/mcptt-iwf/mcptt/examples/media/internal/packet"
	"github.com/mcptt-iwf/mcptt/iwf"
)

func (sp Speech) feed(s *step) {
	l := s.leg(sp.Leg)
	switch {
	case l == nil, !l.receives():
		s.emit(Refused{})
	case s.about.Mode == iwf.FloorParticipant:
		s.play(l)
	default:
		s.route(l, sp.SSRC)
	}
}

func (sp Spoken) feed(s *step) {
	l := s.leg(sp.Leg)
	switch {
	case l == nil, !s.participant(l).maySpeak():
		s.emit(Refused{})
	case l.local():
		Speech{Leg: l.Leg, SSRC: l.ssrc()}.feed(s)
	case l.sends():
		s.emit(Forward{l.Leg})
	default:
		s.emit(Refused{})
	}
}

// route passes on speech that has permission.
func (s *step) route(from *leg, ssrc uint32) {
	switch {
	case s.state == passing:
	case from.Party == iwf.ToFocus:
		// Listeners hear one talker: ours, until the focus has said otherwise.
		if !s.state.follows() || s.holder.talking || s.held() && ssrc == s.holder.ssrc {
			s.emit(Refused{})
			return
		}
	case from.Leg == s.holder.leg:
		s.holder.ssrc = ssrc
		s.fire(holderSpoke, s.holder)
	default:
		s.emit(Refused{})
		s.warn(from)
		return
	}
	for i := range s.legs {
		switch to := &s.legs[i]; {
		case to == from, !to.sends():
		case to.local():
			s.play(to)
		case to.Party != iwf.ToFocus, s.state == passing, s.state == following:
			s.emit(Forward{to.Leg})
		}
	}
}

func (s *step) play(l *leg) {
	if l.radio.known.Kind == packet.Taken {
		l.radio.silentAt = s.now.Add(s.timers.Silence)
	}
	s.emit(Play{l.Radio})
}

// warn revokes a permission that a leg never had (6.3.5), unless its talker's
// request is yet to be decided.
func (s *step) warn(l *leg) {
	undecided := slices.ContainsFunc(s.queue, func(r request) bool { return r.leg == l.Leg && r.talking })
	if l.awaited || undecided || s.now.Before(l.warnAfter) {
		return
	}
	l.warnAfter = s.now.Add(s.timers.Repeat)
	s.reply(request{leg: l.Leg}, packet.Message{Kind: packet.Revoke, Cause: packet.RevokeNoPermission})
}
