package floor

import (
	"cmp"
	"math"
	"time"

	"github.com/mcptt-iwf/mcptt/examples/media/internal/packet"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// barred returns why a request cannot be granted at all, or zero.
func (s *step) barred(r request) packet.Cause {
	l := s.leg(r.leg)
	switch {
	case l.Floor.ReceiveOnly, !l.receives(), s.about.Broadcast && !l.Initiator:
		return packet.DenyReceiveOnly
	case len(s.legs) == 1 && l.Party == iwf.ToMember && !r.implicit && !s.state.follows():
		return packet.DenyAlone
	}
	return 0
}

func (s *step) grant(r request) {
	s.dequeue(r)
	s.stopTimers(r)
	s.holder = r
	s.restartSilence(r)
	s.startRepeating()
	s.sendGrant()
	s.announce()
	s.reviewQueue(r) // Places have moved, and some may have had no answer yet.
}

func (s *step) sendGrant() {
	s.reply(s.holder, packet.Message{
		Kind: packet.Granted, WantAck: true, Priority: s.holder.priority, TalkerSSRC: s.holder.ssrc,
		Seconds: uint16(min(s.talkTime()/time.Second, math.MaxUint16)),
	})
}

// talkTime is zero for ambient listening, where nobody is there to press again.
func (s *step) talkTime() time.Duration {
	if s.about.Type == mcpttinfo.AmbientListening {
		return 0
	}
	return s.timers.TalkTime
}

// grantAgain answers a holder whose grant was lost or came too early.
func (s *step) grantAgain(r request) {
	if r.track.Present() {
		s.holder.track, s.holder.user = r.track, cmp.Or(r.user, s.holder.user)
	}
	s.holder.urgency = max(s.holder.urgency, r.urgency)
	s.sendGrant()
}

func (s *step) repeatGrant(request) {
	s.sendGrant()
	s.repeatUpTo(maxRepeats)
}

func (s *step) stopRepeating(request) { s.stop(repeatTimer) }

func (s *step) restartSilence(request) { s.start(silenceTimer, s.timers.Silence) }

// timeBurst notes speech from the holder. T2 runs from the first packet.
func (s *step) timeBurst(r request) {
	s.restartSilence(r)
	s.stopRepeating(r)
	if s.deadlines[talkTimer].IsZero() && s.talkTime() > 0 {
		s.start(talkTimer, s.talkTime())
	}
}

func (s *step) stopTimers(request) {
	s.stop(silenceTimer, talkTimer, graceTimer, hangTimer, repeatTimer)
}

func (s *step) preempt(r request) {
	s.revoke(packet.RevokePreempted)
	s.wait(r)
}

func (s *step) cutShort(request) { s.revoke(packet.RevokeTooLong) }

func (s *step) revoke(cause packet.Cause) {
	s.revoked = cause
	s.stop(talkTimer)
	s.start(graceTimer, s.timers.Grace)
	s.repeatRevoke(s.holder)
}

func (s *step) repeatRevoke(request) {
	s.reply(s.holder, packet.Message{Kind: packet.Revoke, Cause: s.revoked})
	s.startRepeating()
}

// hold queues a request without a word, unless the queue overflows.
func (s *step) hold(r request) {
	if dropped, full := s.enqueue(r); full {
		s.deny(dropped, packet.DenyQueueFull)
	}
}

// wait queues a request. One that pre-empts waits even if it cannot be told so.
func (s *step) wait(r request) {
	s.hold(r)
	if r.queueing && s.place(r) >= 0 {
		s.tellPosition(r)
	}
}

func (s *step) waitOrDeny(r request) {
	if r.queueing {
		s.wait(r)
	} else {
		s.deny(r, packet.DenyTaken)
	}
}

func (s *step) tellPosition(r request) {
	m := packet.Message{Kind: packet.QueuePosition, Position: packet.NotQueued}
	if i := s.place(r); i >= 0 {
		m.Position, m.Priority = uint8(i+1), s.queue[i].priority
	}
	s.reply(r, m)
}

// reviewQueue judges each waiting request afresh.
func (s *step) reviewQueue(request) {
	for _, r := range s.queue {
		s.ask(r)
	}
}

func (s *step) refuse(r request) { s.deny(r, s.barred(r)) }

func (s *step) interrupt(r request) { s.deny(r, packet.DenyTaken) }

// deny turns a request down. Someone who is talking heeds only a Revoke.
func (s *step) deny(r request, cause packet.Cause) {
	s.dequeue(r)
	m := packet.Message{Kind: packet.Deny, Cause: cause}
	if r.talking {
		m = packet.Message{Kind: packet.Revoke, Cause: packet.RevokeNoPermission}
	}
	s.reply(r, m)
}

// withdraw answers a Release from someone who does not hold the floor.
func (s *step) withdraw(r request) {
	s.dequeue(r)
	s.tell(s.leg(r.leg), r.track)
}

// vacate frees the floor, and gives it to the head of the queue.
func (s *step) vacate(r request) {
	s.stopTimers(r)
	s.holder, s.abroad = request{}, packet.Message{}
	if len(s.queue) == 0 {
		s.fire(queueEmpty, r)
	} else {
		s.fire(nextInQueue, s.queue[0])
	}
}

func (s *step) announceIdle(request) {
	s.announce()
	s.startRepeating()
	s.startHangTime()
}

func (s *step) repeatIdle(request) {
	s.announce()
	s.repeatUpTo(maxIdleRepeats)
}

func (s *step) startHangTime() {
	s.start(hangTimer, cmp.Or(max(s.about.HangTime, 0), s.timers.HangTime))
}

func (s *step) reportInactive(request) {
	s.emit(Report{iwf.CallInactive{Call: s.about.Call}})
	s.startHangTime()
}

// giveUpWaiting treats constituents that never named their talker as listeners.
func (s *step) giveUpWaiting(request) {
	for i := range s.legs {
		if l := &s.legs[i]; l.awaited {
			l.awaited = false
			s.tell(l, packet.Track{})
		}
	}
}

func (s *step) giveUpAndVacate(r request) {
	for i := range s.legs {
		s.legs[i].awaited = false
	}
	s.vacate(r)
}

func (s *step) forgetFloor(r request) {
	s.stopTimers(r)
	s.holder, s.queue = request{}, nil
}

// reply sends a message to whoever made a request.
func (s *step) reply(r request, m packet.Message) {
	l := s.leg(r.leg)
	m.Track, m.Indicator = r.track, s.indicator(l, s.urgency())
	s.send(l, m)
}

// urgency is what the call's messages say of its priority.
func (s *step) urgency() iwf.Priority {
	return max(s.about.Priority, s.holder.urgency, Urgency(s.abroad.Indicator))
}

// announce tells everyone but the holder who has the floor.
func (s *step) announce() {
	s.sequence++
	for i := range s.legs {
		s.tell(&s.legs[i], packet.Track{})
	}
}

// tell sends Floor Taken or Floor Idle to a leg, or along a track through it.
// It leaves alone a leg that has a talker, who would take either as the end.
func (s *step) tell(l *leg, track packet.Track) {
	if l == nil || l.Party == iwf.ToFocus || !track.Present() && (l.awaited || l.Leg == s.holder.leg) {
		return
	}
	m := packet.Message{Kind: packet.Taken, Sequence: s.sequence, Track: track, Indicator: s.indicator(l, s.urgency())}
	m.NoRequests = s.about.Broadcast && !l.Initiator || s.abroad.NoRequests
	switch {
	case s.held():
		m.Talker, m.TalkerSSRC = string(s.holder.user), s.holder.ssrc
	case s.abroad.Kind == packet.Taken:
		m.Talker, m.TalkerSSRC = s.abroad.Talker, s.abroad.TalkerSSRC
	case s.state == initialising, s.state == passing:
		return
	default:
		m.Kind, m.NoRequests = packet.Idle, false
	}
	s.send(l, m)
}
