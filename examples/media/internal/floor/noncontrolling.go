package floor

import (
	"cmp"
	"slices"

	"github.com/mcptt-iwf/mcptt/examples/media/internal/packet"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// focus returns the leg to the focus, if anything may be sent there.
func (s *step) focus() *leg {
	i := slices.IndexFunc(s.legs, func(l leg) bool { return l.Party == iwf.ToFocus })
	if i < 0 || s.state != following {
		return nil
	}
	return &s.legs[i]
}

// stopArbitrating lets the holder talk on until the focus has had its say.
func (s *step) stopArbitrating(request) {
	s.stop(talkTimer, graceTimer, hangTimer, repeatTimer)
	s.holder.talking = s.held()
	for i := range s.queue {
		s.queue[i].placed = false
	}
}

// talkers describes the holder for the INFO request that tells the focus.
func (s *step) talkers() []mcpttinfo.FloorRequest {
	if !s.held() {
		return nil
	}
	l := s.leg(s.holder.leg)
	track := trackThrough(l, s.holder)
	return []mcpttinfo.FloorRequest{{
		SSRC: s.holder.ssrc, Priority: s.holder.priority, User: s.holder.user,
		Indicator: uint16(s.indicator(l, s.holder.urgency)),
		Track: mcpttinfo.TrackInfo{
			Queueing: track.Queueing, ParticipantType: track.ParticipantType, References: track.References,
		},
	}}
}

// trackThrough adds a leg's identifier to a request's Track Info.
func trackThrough(l *leg, r request) packet.Track {
	track := r.track
	if !track.Present() {
		track = packet.Track{Queueing: r.queueing, ParticipantType: cmp.Or(l.ParticipantType, "unknown")}
	}
	return track.Push(l.reference)
}

// sendUp sends a message to the focus for a participant. Its indicator gives
// that participant's urgency, not the call's, so that the focus can rank it.
func (s *step) sendUp(r request, m packet.Message) {
	if focus := s.focus(); focus != nil {
		m.SSRC, m.User, m.Priority = r.ssrc, string(r.user), r.priority
		m.Track, m.Indicator = trackThrough(s.leg(r.leg), r), s.indicator(focus, r.urgency)
		s.send(focus, m)
	}
}

func (s *step) requestUp(r request) { s.sendUp(r, packet.Message{Kind: packet.Request}) }

func (s *step) positionUp(r request) { s.sendUp(r, packet.Message{Kind: packet.QueueRequest}) }

func (s *step) ackUp(r request) { s.sendUp(r, packet.Message{Kind: packet.Ack, Acked: packet.Granted}) }

func (s *step) askFocus(r request) {
	if s.hold(r); s.place(r) >= 0 {
		s.requestUp(r)
	}
}

func (s *step) sendQueueUp(request) {
	for _, r := range s.queue {
		s.requestUp(r)
	}
}

// releaseUp passes a Release on, or answers it when there is no focus to.
func (s *step) releaseUp(r request) {
	if s.focus() == nil {
		s.withdraw(r)
		return
	}
	s.dequeue(r)
	s.sendUp(r, packet.Message{Kind: packet.Release})
}

// endBurst ends the holder's permission. The focus says what follows. With no
// focus, Floor Idle is true only if nobody waits.
func (s *step) endBurst(request) {
	holder := s.dropHolder()
	s.sendUp(holder, packet.Message{Kind: packet.Release})
	if s.focus() == nil && len(s.queue) == 0 {
		s.announce()
	}
}

func (s *step) dropHolder() request {
	holder := s.holder
	s.holder = request{}
	s.stop(silenceTimer)
	return holder
}

// keepTalker takes the floor back from the focus with its holder undisturbed.
func (s *step) keepTalker(r request) {
	s.abroad, s.holder.talking = packet.Message{}, false
	s.reviewQueue(r)
}

// fromFocus takes a message from the focus (6.5.4).
func (s *step) fromFocus(focus *leg, m packet.Message) {
	to, found := s.addressee(m)
	// A grant is acknowledged by its participant, since the last hop can lose it.
	if m.WantAck && (m.Kind != packet.Granted || !found) {
		s.acknowledge(focus, m.Kind, m.Track)
		m.WantAck = false
	}
	switch m.Kind {
	case packet.Taken, packet.Idle:
		s.followFloor(m)
	case packet.Granted, packet.Deny, packet.Revoke, packet.QueuePosition:
		if found {
			s.followAnswer(to, m)
		} else if m.Kind == packet.Granted {
			// Its participant has released or left meanwhile.
			s.send(focus, packet.Message{Kind: packet.Release, Track: m.Track})
		}
	}
}

// addressee finds the request that a message answers. An answer to an implicit
// request that went by SIP has no Track Info.
func (s *step) addressee(m packet.Message) (request, bool) {
	for _, r := range append([]request{s.holder}, s.queue...) {
		l := s.leg(r.leg)
		if l != nil && (!m.Track.Present() || slices.Equal(trackThrough(l, r).References, m.Track.References)) {
			return r, true
		}
	}
	return request{}, false
}

func (s *step) followAnswer(to request, m packet.Message) {
	holds := s.holder.sameParty(to)
	if m.Kind == packet.Deny && holds {
		m = packet.Message{Kind: packet.Revoke, Cause: packet.RevokeNoPermission, Indicator: m.Indicator}
	}
	m.SSRC, m.Track = 0, to.track
	s.send(s.leg(to.leg), m)
	switch {
	case m.Kind == packet.Granted:
		s.dequeue(to)
		s.holder, s.abroad = to, packet.Message{Indicator: m.Indicator}
		s.holder.talking, s.holder.placed = false, false
		if !holds {
			s.restartSilence(to)
			s.announce()
		}
	case m.Kind == packet.Deny, m.Kind == packet.QueuePosition && m.Position == packet.NotQueued:
		s.dequeue(to)
	case m.Kind == packet.QueuePosition && !holds:
		s.queue[s.place(to)].placed = true
	}
}

// followFloor passes Floor Taken or Floor Idle to our participants.
func (s *step) followFloor(m packet.Message) {
	switch {
	case m.Kind == packet.Idle && s.holder.talking:
		return // The focus has yet to hear of our talker.
	case m.Kind == packet.Taken && s.namesHolder(m):
		s.tellByTrack(m.Track) // At most it answers another's Release.
		return
	case m.Kind == packet.Idle:
		// A request that the focus has not placed may still be on its way.
		s.queue = slices.DeleteFunc(s.queue, func(r request) bool { return r.placed })
		m.Talker = ""
	case s.holder.talking:
		s.reply(s.holder, packet.Message{Kind: packet.Revoke, Cause: packet.RevokePreempted})
	}
	s.dropHolder()
	s.abroad = m
	s.announce()
}

// namesHolder reports whether a Floor Taken is about our own talker. The SSRC
// tells apart two devices of one user.
func (s *step) namesHolder(m packet.Message) bool {
	if m.TalkerSSRC != 0 && m.TalkerSSRC == s.holder.ssrc {
		return true
	}
	return m.Talker != "" && m.Talker == string(s.holder.user) && (m.TalkerSSRC == 0 || m.Track.Present())
}

// tellByTrack tells the participant at the end of a track who has the floor.
func (s *step) tellByTrack(track packet.Track) {
	if !track.Present() {
		return
	}
	reference, rest := track.Pop()
	if i := slices.IndexFunc(s.legs, func(l leg) bool { return l.reference == reference }); i >= 0 {
		s.tell(&s.legs[i], rest)
	}
}
