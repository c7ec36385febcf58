package floor

import (
	"slices"
	"time"

	"github.com/mcptt-iwf/mcptt/examples/media/internal/packet"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Call is the floor of one call. It is a value: a step leaves it unchanged.
type Call struct {
	about  iwf.OpenCall
	timers Timers
	ssrc   uint32
	// lastReference is the identifier that the newest leg was given.
	lastReference uint32

	state state
	legs  []leg
	// holder has permission to talk. Its leg is empty when nobody here has.
	holder request
	// queue is in order of service. It is passive while the focus decides.
	queue []request
	// revoked is the cause of the Revoke that is being repeated.
	revoked packet.Cause
	// abroad is the last Taken or Idle from the focus, while the focus decides.
	abroad packet.Message

	sequence  uint16
	deadlines [timerCount]time.Time
	repeats   int
}

// leg is one connected leg.
type leg struct {
	*iwf.Connect
	// reference is the leg's identifier in Track Info.
	reference uint32
	// awaited marks a constituent that is about to name its talker.
	awaited bool
	// warnAfter spaces out the Revokes for speech without permission.
	warnAfter time.Time
	radio     radioUser
}

// Open returns a call with no legs. Its SSRC and its legs' identifiers derive
// from random.
func Open(about iwf.OpenCall, timers Timers, random uint32) Call {
	c := Call{about: about, timers: timers.withDefaults(), ssrc: random, lastReference: random}
	switch about.Mode {
	case iwf.FloorServer:
		c.state = idle
	case iwf.NonControlling:
		c.state = following
	default:
		c.state = passing
	}
	return c
}

// Step returns the call after an input, and the work that it causes.
func (c Call) Step(now time.Time, in Input) (Call, []Output) {
	s := &step{Call: c, now: now}
	s.legs, s.queue = slices.Clone(c.legs), slices.Clone(c.queue)
	in.feed(s)
	s.deliver()
	if talker := s.talker(); talker != c.talker() {
		s.emit(Report{iwf.TalkerChanged{Call: s.about.Call, User: talker}})
	}
	return s.Call, s.outputs
}

// SSRC returns the source that a leg's radio user speaks as.
func (c Call) SSRC(id iwf.LegID) uint32 {
	if l := c.leg(id); l != nil {
		return l.ssrc()
	}
	return 0
}

func (c *Call) talker() iwf.UserID {
	if c.held() {
		return c.holder.user
	}
	return iwf.UserID(c.abroad.Talker)
}

func (c *Call) held() bool { return c.holder.leg != "" }

func (c *Call) leg(id iwf.LegID) *leg {
	for i := range c.legs {
		if c.legs[i].Leg == id {
			return &c.legs[i]
		}
	}
	return nil
}

func (l *leg) ssrc() uint32 {
	if l.Floor.SSRC != 0 {
		return l.Floor.SSRC
	}
	return l.reference
}

// local reports whether the leg is a radio member's, with no network behind it.
func (l *leg) local() bool { return l.Radio != "" && l.Party != iwf.ToFocus }

func (l *leg) sends() bool { return l.Direction != sipmsg.RecvOnly && l.Direction != sipmsg.Inactive }

func (l *leg) receives() bool {
	return l.Direction != sipmsg.SendOnly && l.Direction != sipmsg.Inactive
}

// step is a call in the middle of one input.
type step struct {
	Call
	now     time.Time
	outputs []Output
	// agenda is what actions have left for the call's machine to do next.
	agenda []task
	// mail holds the messages between the call and its radio members, so that
	// each machine finishes one transition before it starts another.
	mail []letter
}

type letter struct {
	leg     iwf.LegID
	toRadio bool
	message packet.Message
}

func (s *step) emit(o Output) { s.outputs = append(s.outputs, o) }

// send gives a message to whoever is at the far end of a leg.
func (s *step) send(l *leg, m packet.Message) {
	if m.SSRC == 0 {
		m.SSRC = s.ssrc
	}
	switch {
	case l.local():
		s.mail = append(s.mail, letter{leg: l.Leg, toRadio: true, message: m})
	case l.Floor.Enabled:
		s.emit(Send{Leg: l.Leg, Message: m})
	}
}

// deliver works off the agenda and the mail.
func (s *step) deliver() {
	for s.work(); len(s.mail) > 0; s.work() {
		next := s.mail[0]
		s.mail = s.mail[1:]
		if l := s.leg(next.leg); next.toRadio {
			s.participant(l).receive(next.message)
		} else {
			s.fromParticipant(l, next.message)
		}
	}
}

func (d Datagram) feed(s *step) {
	l := s.leg(d.Leg)
	if l == nil {
		return
	}
	if s.about.Mode == iwf.Relay {
		for _, other := range s.legs {
			if other.Leg != l.Leg {
				s.emit(Pass{other.Leg})
			}
		}
		return
	}
	messages := packet.Parse(d.Data)
	if len(messages) == 0 {
		s.emit(Unreadable{})
	}
	for _, m := range messages {
		switch {
		case !l.Floor.Enabled:
		case l.Radio != "":
			s.participant(l).receive(m)
		case l.Party != iwf.ToFocus:
			s.fromParticipant(l, m)
		case s.state.follows():
			s.fromFocus(l, m)
		}
		s.deliver()
	}
}

// fromParticipant takes a message from a member or a constituent.
func (s *step) fromParticipant(l *leg, m packet.Message) {
	r := newRequest(l, m)
	if m.WantAck {
		s.acknowledge(l, m.Kind, r.track)
	}
	switch m.Kind {
	case packet.Request:
		s.ask(r)
	case packet.Release:
		s.fire(s.ifHolder(r, holderReleased, otherReleased), r)
	case packet.QueueRequest:
		s.fire(s.ifHolder(r, holderAsked, positionAsked), r)
	case packet.Ack:
		if m.Acked == packet.Granted && s.holder.sameParty(r) {
			s.fire(grantAcknowledged, r)
		}
	}
}

func (s *step) ifHolder(r request, yes, no event) event {
	if s.holder.sameParty(r) {
		return yes
	}
	return no
}

func (s *step) acknowledge(l *leg, kind packet.Kind, track packet.Track) {
	source := packet.FromControlling
	if s.state.follows() {
		source = packet.FromNonControlling
	}
	s.send(l, packet.Message{Kind: packet.Ack, Acked: kind, Source: source, Track: track})
}
