package floor

import (
	"slices"
	"time"

	"github.com/mcptt-iwf/mcptt/examples/media/internal/packet"
)

// userState is the state of a floor participant (6.2.4).
type userState string

const (
	noPermission   userState = "U: has no permission"
	pendingRequest userState = "U: pending Request"
	queued         userState = "U: queued"
	hasPermission  userState = "U: has permission"
	pendingRelease userState = "U: pending Release"
	// offered holds, for T132, a grant that nobody has asked for yet: it can
	// overtake the SIP response that accepts an implicit request.
	offered userState = "offered"
	stay    userState = ""
)

type userEvent string

const (
	pressed       userEvent = "press"
	pressedBySIP  userEvent = "implicit request"
	released      userEvent = "release"
	gotGranted    userEvent = "Floor Granted"
	gotDeny       userEvent = "Floor Deny"
	gotRevoke     userEvent = "Floor Revoke"
	gotTaken      userEvent = "Floor Taken"
	gotIdle       userEvent = "Floor Idle"
	gotPosition   userEvent = "Floor Queue Position Info"
	waitExpired   userEvent = "T100, T101, T104 or T132"
	repeatsUsedUp userEvent = "C100, C101 or C104"
)

var userEvents = map[packet.Kind]userEvent{
	packet.Granted: gotGranted, packet.Deny: gotDeny, packet.Revoke: gotRevoke,
	packet.Taken: gotTaken, packet.Idle: gotIdle, packet.QueuePosition: gotPosition,
}

var (
	asking   = in(pendingRequest, queued)
	settling = in(noPermission, offered, hasPermission, pendingRelease)
)

var userTable = []row[userState, userEvent, func(participant, packet.Message)]{
	{in(noPermission, pendingRelease), pressed, pendingRequest, participant.request},
	{in(noPermission, pendingRelease), pressedBySIP, pendingRequest, participant.await},
	{in(noPermission), gotGranted, offered, participant.keepOffer},
	{in(offered), pressed, hasPermission, participant.takeOffer},
	{in(offered), pressedBySIP, hasPermission, participant.takeOffer},
	{in(offered), waitExpired, pendingRelease, participant.release},
	{in(offered), gotRevoke, pendingRelease, participant.release},
	{in(pendingRequest), waitExpired, stay, participant.repeatRequest},
	{in(pendingRequest), gotIdle, stay, participant.learn},
	{in(queued), waitExpired, stay, participant.askPosition},
	{in(queued), gotIdle, noPermission, participant.lapse},
	{asking, gotGranted, hasPermission, participant.conclude},
	{asking, gotDeny, noPermission, participant.conclude},
	{asking, gotPosition, queued, participant.notePosition},
	{asking, gotTaken, stay, participant.learn},
	{asking, repeatsUsedUp, noPermission, participant.giveUp},
	{in(hasPermission), gotRevoke, pendingRelease, participant.yield},
	{slices.Concat(asking, in(offered, hasPermission)), released, pendingRelease, participant.release},
	{in(pendingRelease), waitExpired, stay, participant.repeatRelease},
	{in(pendingRelease), repeatsUsedUp, noPermission, participant.rest},
	{settling, gotTaken, noPermission, participant.settle},
	{settling, gotIdle, noPermission, participant.settle},
}

// radioUser is the floor participant of a leg that serves a radio user.
type radioUser struct {
	state userState
	// known is the last Granted, Taken or Idle that the user was told of.
	known packet.Message
	// offer is the grant that is held in the offered state.
	offer    packet.Message
	position uint8
	repeats  int
	repeatAt time.Time
	silentAt time.Time // T103
}

// participant is a radioUser in the middle of one input.
type participant struct {
	*radioUser
	step *step
	leg  *leg
}

func (s *step) participant(l *leg) participant { return participant{&l.radio, s, l} }

func (b Button) feed(s *step) {
	l := s.leg(b.Leg)
	if l == nil || l.Radio == "" {
		return
	}
	switch p := s.participant(l); {
	case p.uncontrolled() && b.Down:
		p.notify(packet.Message{Kind: packet.Granted})
	case p.uncontrolled():
		p.notify(packet.Message{Kind: packet.Idle})
	case b.Down:
		p.fire(pressed, packet.Message{})
	default:
		p.fire(released, packet.Message{})
	}
}

// uncontrolled reports whether the call has no floor control.
func (p participant) uncontrolled() bool {
	if p.leg.local() {
		return p.step.state == passing
	}
	return !p.leg.Floor.Enabled
}

func (p participant) maySpeak() bool { return p.state == hasPermission || p.uncontrolled() }

func (p participant) fire(e userEvent, m packet.Message) {
	if do, found := transition(userTable, &p.state, e); found {
		do(p, m)
	}
}

// requestImplicitly acts on a request that the user made with the call.
func (p participant) requestImplicitly() {
	switch {
	case p.uncontrolled():
		p.notify(packet.Message{Kind: packet.Granted})
	case !p.step.asksImplicitly(p.leg):
		p.fire(pressed, packet.Message{}) // The answer passed it over, so ask outright.
	default:
		p.fire(pressedBySIP, packet.Message{})
		if p.leg.Floor.Granted && !p.leg.local() {
			p.fire(gotGranted, packet.Message{Kind: packet.Granted, Indicator: p.step.indicator(p.leg, p.leg.Priority)})
		}
	}
}

func (p participant) receive(m packet.Message) {
	if m.WantAck {
		p.send(packet.Message{Kind: packet.Ack, Acked: m.Kind, Source: packet.FromParticipant, Track: m.Track})
	}
	if m.Kind == packet.QueuePosition && m.Position == packet.NotQueued {
		m = packet.Message{Kind: packet.Deny, Cause: packet.DenyTaken, Indicator: m.Indicator}
	}
	p.fire(userEvents[m.Kind], m)
}

func (p participant) timeOut() {
	if p.repeats++; p.repeats > maxRepeats {
		p.fire(repeatsUsedUp, packet.Message{})
	} else {
		p.fire(waitExpired, packet.Message{})
	}
}

func (p participant) send(m packet.Message) {
	m.SSRC, m.User, m.Indicator = p.leg.ssrc(), string(p.leg.User), p.step.indicator(p.leg, p.leg.Priority)
	if p.leg.local() {
		p.step.mail = append(p.step.mail, letter{leg: p.leg.Leg, message: m})
	} else {
		p.step.send(p.leg, m)
	}
}

// sendAndWait sends a message that is repeated until it is answered.
func (p participant) sendAndWait(m packet.Message) {
	p.send(m)
	p.repeatAt = p.step.now.Add(p.step.timers.Repeat)
}

// wait starts afresh a wait of some repeat intervals.
func (p participant) wait(intervals int) {
	p.repeats, p.repeatAt = 0, p.step.now.Add(time.Duration(intervals)*p.step.timers.Repeat)
}

func (p participant) notify(m packet.Message) { p.step.emit(Notice{Radio: p.leg.Radio, Message: m}) }

func (p participant) await(packet.Message) {
	p.position = 0
	p.wait(1)
}

func (p participant) request(m packet.Message) {
	p.await(m)
	p.repeatRequest(m)
}

func (p participant) repeatRequest(packet.Message) {
	p.sendAndWait(packet.Message{Kind: packet.Request, Priority: p.leg.Floor.MaxPriority})
}

// askPosition finds out whether the server still has the request.
func (p participant) askPosition(packet.Message) {
	p.sendAndWait(packet.Message{Kind: packet.QueueRequest})
}

func (p participant) notePosition(m packet.Message) {
	p.wait(2)
	if m.Position != p.position {
		p.position = m.Position
		p.notify(m)
	}
}

func (p participant) keepOffer(m packet.Message) {
	p.offer = m
	p.wait(2)
}

func (p participant) takeOffer(packet.Message) { p.conclude(p.offer) }

// conclude tells the user how the request ended.
func (p participant) conclude(m packet.Message) {
	p.rest(m)
	if m.Kind == packet.Granted {
		p.known, p.silentAt = m, time.Time{}
	}
	p.notify(m)
}

// lapse ends a queued request that the server has forgotten.
func (p participant) lapse(m packet.Message) {
	p.conclude(packet.Message{Kind: packet.Deny})
	p.learn(m)
}

// giveUp also releases, in case only the answers were lost.
func (p participant) giveUp(packet.Message) {
	p.send(packet.Message{Kind: packet.Release})
	p.conclude(packet.Message{Kind: packet.Deny})
}

func (p participant) yield(m packet.Message) {
	p.notify(m)
	p.release(m)
}

func (p participant) release(m packet.Message) {
	p.repeats = 0
	p.repeatRelease(m)
}

func (p participant) repeatRelease(packet.Message) {
	p.sendAndWait(packet.Message{Kind: packet.Release})
}

func (p participant) rest(packet.Message) { p.repeatAt = time.Time{} }

func (p participant) settle(m packet.Message) {
	p.rest(m)
	p.learn(m)
}

// learn tells the user of a Floor Taken or Floor Idle that is news.
func (p participant) learn(m packet.Message) {
	p.silentAt = time.Time{}
	if m.Kind == packet.Taken {
		p.silentAt = p.step.now.Add(p.step.timers.Silence)
	}
	if m.Kind != p.known.Kind || m.Talker != p.known.Talker {
		p.known = m
		p.notify(m)
	}
}
