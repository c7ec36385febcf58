package floor

import (
	"fmt"
	"slices"

	"github.com/mcptt-iwf/mcptt/examples/media/internal/packet"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

func (c Command) feed(s *step) {
	switch c := c.MediaCommand.(type) {
	case iwf.OpenCall:
		s.redescribe(c)
	case iwf.Connect:
		s.connect(c)
	case iwf.Disconnect:
		s.disconnect(c.Leg)
	case iwf.SwitchMode:
		s.switchMode(c)
	case iwf.RequestFloor:
		s.requestFloor(c)
	}
}

func (s *step) redescribe(about iwf.OpenCall) {
	before := s.about
	about.Mode = before.Mode
	s.about = about
	if about.HangTime != before.HangTime && !s.deadlines[hangTimer].IsZero() {
		s.startHangTime()
	}
}

func (s *step) connect(c iwf.Connect) {
	l := s.leg(c.Leg)
	joined := l == nil
	if joined {
		s.lastReference++
		s.legs = append(s.legs, leg{Connect: &c, reference: s.lastReference, radio: radioUser{state: noPermission}})
		l = &s.legs[len(s.legs)-1]
	}
	before := l.Connect
	if c.Floor.SSRC == 0 {
		c.Floor.SSRC = before.Floor.SSRC
	}
	l.Connect = &c
	s.checkControl()
	if c.Priority != before.Priority || c.Floor.ReceiveOnly != before.Floor.ReceiveOnly {
		s.rerank(l)
	}
	if joined && c.Floor.Taken && c.Party == iwf.ToConstituent {
		l.awaited = true
		s.start(awaitingTimer, 2*s.timers.Repeat)
		s.fire(talkerExpected, request{})
	}
	s.work()
	if joined {
		s.welcome(l)
	}
	if c.Floor.Requested {
		s.requestImplicitly(l)
	}
}

// checkControl follows whether a private call hosted here has floor control.
func (s *step) checkControl() {
	private := s.about.Type == mcpttinfo.Private || s.about.Type == mcpttinfo.FirstToAnswer
	switch {
	case s.about.Mode != iwf.FloorServer:
	case private && slices.ContainsFunc(s.legs, func(l leg) bool { return !l.Floor.Enabled }):
		s.fire(controlEnded, request{})
	default:
		s.fire(controlBegun, request{})
	}
}

// rerank gives a member's requests the priority that it has now.
func (s *step) rerank(l *leg) {
	if l.Party != iwf.ToMember {
		return
	}
	if s.holder.leg == l.Leg {
		s.holder.urgency = l.Priority
	}
	if i := s.place(request{leg: l.Leg}); i >= 0 {
		r := s.queue[i]
		r.urgency = l.Priority
		s.enqueue(r)
	}
	s.fire(ranksChanged, request{})
}

// welcome tells a new leg how the floor stands.
func (s *step) welcome(l *leg) {
	switch {
	case l.Party == iwf.ToFocus:
		if s.focus() != nil {
			s.sendQueueUp(request{})
		}
	case s.state != idle || !s.asksImplicitly(l): // Or the floor is about to be its own.
		s.tell(l, packet.Track{})
	}
	if s.state == idle && s.deadlines[hangTimer].IsZero() {
		s.startRepeating()
		s.startHangTime()
	}
}

// asksImplicitly reports whether a Connect carries a request that stands. A
// radio member and the called user of ambient listening have no SDP answer to
// accept theirs.
func (s *step) asksImplicitly(l *leg) bool {
	f := l.Floor
	return f.Requested && (f.Accepted || f.Granted || l.local() || s.about.Type == mcpttinfo.AmbientListening)
}

func (s *step) requestImplicitly(l *leg) {
	if l.Radio != "" {
		s.participant(l).requestImplicitly()
	}
	if l.Party != iwf.ToFocus && s.asksImplicitly(l) {
		s.ask(request{
			leg: l.Leg, user: l.User, ssrc: l.ssrc(), urgency: l.Priority, priority: l.Floor.MaxPriority,
			queueing: l.Floor.Queueing, implicit: true, talking: l.Floor.Granted && !l.local(),
		})
	}
}

// disconnect releases all that a leg asked for, and then forgets it.
func (s *step) disconnect(id iwf.LegID) {
	if s.leg(id) == nil {
		return
	}
	for _, r := range s.queue {
		if r.leg == id {
			s.fire(otherReleased, r)
		}
	}
	if s.holder.leg == id {
		s.fire(holderReleased, s.holder)
	}
	s.work()
	s.legs = slices.DeleteFunc(s.legs, func(l leg) bool { return l.Leg == id })
	s.mail = slices.DeleteFunc(s.mail, func(l letter) bool { return l.leg == id })
	s.outputs = slices.DeleteFunc(s.outputs, func(o Output) bool {
		send, ok := o.(Send)
		return ok && send.Leg == id
	})
}

func (s *step) switchMode(c iwf.SwitchMode) {
	answer := iwf.ModeSwitched{Operation: c.Operation, Call: c.Call}
	switch {
	case s.state == passing:
		answer.Failure = "the call has no floor control server"
	case c.Switch == iwf.BeginNonControlling:
		s.fire(mergeBegun, request{})
		answer.Talkers = s.talkers()
	case c.Switch == iwf.FinishNonControlling && s.state.follows():
		s.fire(mergeFinished, request{})
	case c.Switch == iwf.ResumeControlling && s.held():
		s.fire(splitWithTalker, request{})
	case c.Switch == iwf.ResumeControlling:
		s.fire(splitInSilence, request{})
	default:
		answer.Failure = fmt.Sprintf("cannot %q in state %q", c.Switch, s.state)
	}
	s.emit(Report{answer})
}

// requestFloor takes up the request of a constituent's talker.
func (s *step) requestFloor(c iwf.RequestFloor) {
	l := s.leg(c.Leg)
	if l == nil || l.Party != iwf.ToConstituent {
		return
	}
	l.awaited = false
	sent := c.Request
	r := newRequest(l, packet.Message{
		SSRC: sent.SSRC, User: string(sent.User), Priority: sent.Priority, Indicator: packet.Indicator(sent.Indicator),
		Track: packet.Track{
			Queueing: sent.Track.Queueing, ParticipantType: sent.Track.ParticipantType,
			References: slices.Clone(sent.Track.References),
		},
	})
	r.talking = true
	s.ask(r)
	s.work()
	if s.place(r) < 0 {
		s.tell(l, packet.Track{})
	}
}
