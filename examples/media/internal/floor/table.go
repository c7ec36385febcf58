package floor

import "slices"

// state is the state of a call's machine.
type state string

const (
	idle         state = "G: Floor Idle"
	initialising state = "G: Floor Initialising"
	taken        state = "G: Floor Taken"
	revoking     state = "G: pending Floor Revoke"
	// switching has stopped arbitrating, but sends nothing to the focus yet.
	switching state = "switching to non-controlling"
	following state = "non-controlling"
	// passing has no floor of its own: a relay, a radio user's call that is
	// hosted elsewhere, or a private call without floor control.
	passing state = "passing"
	// same, as a row's target, leaves the state alone.
	same state = ""
)

// follows reports whether a focus decides instead of us.
func (s state) follows() bool { return s == switching || s == following }

// event is an input to a call's machine, with its guards already worked out.
type event string

const (
	asked             event = "request"
	askedUrgently     event = "request that outranks the holder"
	askedWhileTalking event = "request from someone already talking"
	askedInVain       event = "request from someone who may not talk"
	holderAsked       event = "request from the holder"
	positionAsked     event = "queue position request"
	grantAcknowledged event = "Floor Granted acknowledged"
	holderSpoke       event = "speech from the holder"
	holderReleased    event = "the holder releases or leaves"
	otherReleased     event = "another releases or leaves"
	nextInQueue       event = "the floor is free and someone waits"
	queueEmpty        event = "the floor is free and nobody waits"
	ranksChanged      event = "a participant's terms changed"
	talkerExpected    event = "a constituent with a talker joins"

	silenceExpired  event = "T1"
	talkTimeExpired event = "T2"
	graceExpired    event = "T3"
	hangTimeExpired event = "T4"
	repeatDue       event = "T7, T8 or T20"
	awaitingExpired event = "no talker was named"

	mergeBegun      event = "begin non-controlling"
	mergeFinished   event = "finish non-controlling"
	splitWithTalker event = "resume controlling, with a talker"
	splitInSilence  event = "resume controlling, with none"
	controlEnded    event = "floor control is taken away"
	controlBegun    event = "floor control is added"
)

// row is one transition of a machine. An event with no row is discarded.
type row[S, E comparable, Action any] struct {
	from []S
	on   E
	to   S
	do   Action
}

// transition moves a machine by its table, and returns the action to run.
func transition[S, E comparable, Action any](table []row[S, E, Action], current *S, e E) (do Action, found bool) {
	var unchanged S
	for _, r := range table {
		if r.on == e && slices.Contains(r.from, *current) {
			if r.to != unchanged {
				*current = r.to
			}
			return r.do, true
		}
	}
	return do, false
}

func in[S any](states ...S) []S { return states }

var (
	vacant      = in(idle, initialising)
	occupied    = in(taken, revoking)
	arbitrating = slices.Concat(vacant, occupied)
	deferring   = in(switching, following)
	controlled  = slices.Concat(arbitrating, deferring)
)

var callTable = []row[state, event, func(*step, request)]{
	// The floor control server (6.3.4).
	{in(idle), asked, taken, (*step).grant},
	{in(idle), nextInQueue, taken, (*step).grant},
	{in(idle), queueEmpty, same, (*step).announceIdle},
	{in(idle), repeatDue, same, (*step).repeatIdle},
	{in(idle), hangTimeExpired, same, (*step).reportInactive},
	{in(idle), talkerExpected, initialising, (*step).stopTimers},
	{in(initialising), asked, same, (*step).hold},
	{in(initialising), awaitingExpired, idle, (*step).giveUpAndVacate},
	{vacant, askedUrgently, taken, (*step).grant},
	{vacant, askedWhileTalking, taken, (*step).grant},
	{in(taken), askedUrgently, revoking, (*step).preempt},
	{in(taken), holderAsked, same, (*step).grantAgain},
	{in(taken), repeatDue, same, (*step).repeatGrant},
	{in(taken), grantAcknowledged, same, (*step).stopRepeating},
	{in(taken), holderSpoke, same, (*step).timeBurst},
	{in(taken), talkTimeExpired, revoking, (*step).cutShort},
	{in(revoking), askedUrgently, same, (*step).wait},
	{in(revoking), holderSpoke, same, (*step).restartSilence},
	{in(revoking), repeatDue, same, (*step).repeatRevoke},
	{in(revoking), graceExpired, idle, (*step).vacate},
	{occupied, asked, same, (*step).waitOrDeny},
	{occupied, askedWhileTalking, same, (*step).interrupt},
	{occupied, ranksChanged, same, (*step).reviewQueue},
	{occupied, holderReleased, idle, (*step).vacate},
	{occupied, silenceExpired, idle, (*step).vacate},
	{arbitrating, positionAsked, same, (*step).tellPosition},
	{arbitrating, otherReleased, same, (*step).withdraw},
	{controlled, askedInVain, same, (*step).refuse},
	{slices.Concat(in(idle), occupied, deferring), awaitingExpired, same, (*step).giveUpWaiting},

	// The non-controlling function (6.5.4), and the switches (6.5.2.3, 6.3.2.3).
	{controlled, mergeBegun, switching, (*step).stopArbitrating},
	{deferring, mergeFinished, following, (*step).sendQueueUp},
	{deferring, asked, same, (*step).askFocus},
	{deferring, askedUrgently, same, (*step).askFocus},
	{deferring, askedWhileTalking, same, (*step).askFocus},
	{deferring, holderAsked, same, (*step).requestUp},
	{deferring, positionAsked, same, (*step).positionUp},
	{deferring, grantAcknowledged, same, (*step).ackUp},
	{deferring, ranksChanged, same, (*step).sendQueueUp},
	{deferring, holderSpoke, same, (*step).restartSilence},
	{deferring, holderReleased, same, (*step).endBurst},
	{deferring, silenceExpired, same, (*step).endBurst},
	{deferring, otherReleased, same, (*step).releaseUp},
	{deferring, splitWithTalker, taken, (*step).keepTalker},
	{deferring, splitInSilence, idle, (*step).vacate},

	// A private call's floor control can come and go with an offer.
	{arbitrating, controlEnded, passing, (*step).forgetFloor},
	{in(passing), controlBegun, idle, (*step).vacate},
}

// task is work for the call's machine. Its event is worked out when its turn
// comes, because earlier tasks change the answer.
type task func(*step) (event, request)

func (s *step) fire(e event, r request) {
	s.agenda = append(s.agenda, func(*step) (event, request) { return e, r })
}

// ask puts a floor request on the agenda.
func (s *step) ask(r request) {
	s.agenda = append(s.agenda, func(s *step) (event, request) { return s.classify(r), r })
}

func (s *step) classify(r request) event {
	switch {
	case s.holder.sameParty(r):
		return holderAsked
	case s.barred(r) != 0:
		return askedInVain
	case r.urgency > s.holder.urgency:
		return askedUrgently
	case r.talking:
		return askedWhileTalking
	}
	return asked
}

// work runs the agenda. What an action adds goes ahead of what was waiting.
func (s *step) work() {
	for len(s.agenda) > 0 {
		e, r := s.agenda[0](s)
		waiting := s.agenda[1:]
		s.agenda = nil
		if do, found := transition(callTable, &s.state, e); found {
			do(s, r)
		}
		s.agenda = append(s.agenda, waiting...)
	}
}
