package floor

import (
	"cmp"
	"time"

	"github.com/mcptt-iwf/mcptt/examples/media/internal/packet"
)

// Timers are the waits of floor control. Zero takes the default.
type Timers struct {
	Silence  time.Duration // T1 and T103
	TalkTime time.Duration // T2
	Grace    time.Duration // T3
	HangTime time.Duration // T4
	Repeat   time.Duration // T7, T8, T20, T100, T101, T104; T132 is two of them
}

func (t Timers) withDefaults() Timers {
	or := func(d, fallback time.Duration) time.Duration { return cmp.Or(max(d, 0), fallback) }
	return Timers{
		Silence:  or(t.Silence, 4*time.Second),
		TalkTime: or(t.TalkTime, 30*time.Second),
		Grace:    or(t.Grace, 3*time.Second),
		HangTime: or(t.HangTime, 30*time.Second),
		Repeat:   or(t.Repeat, time.Second),
	}
}

const (
	// maxRepeats is C20, C100, C101 and C104. It keeps a pre-empting request
	// alive for longer than the default grace time.
	maxRepeats = 3
	// maxIdleRepeats is C7.
	maxIdleRepeats = 10
)

// timer names one of a call's deadlines.
type timer uint8

const (
	silenceTimer  timer = iota // T1
	graceTimer                 // T3
	talkTimer                  // T2
	hangTimer                  // T4
	awaitingTimer              // For a constituent to name its talker.
	repeatTimer                // T7, T8 or T20, by the state.
	timerCount
)

var expiries = [timerCount]event{
	silenceTimer:  silenceExpired,
	graceTimer:    graceExpired,
	talkTimer:     talkTimeExpired,
	hangTimer:     hangTimeExpired,
	awaitingTimer: awaitingExpired,
	repeatTimer:   repeatDue,
}

// Deadline is when the call next needs a [Tick], or zero for never.
func (c Call) Deadline() time.Time {
	var first time.Time
	consider := func(t time.Time) {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	for _, t := range c.deadlines {
		consider(t)
	}
	for i := range c.legs {
		consider(c.legs[i].radio.repeatAt)
		consider(c.legs[i].radio.silentAt)
	}
	return first
}

func (s *step) start(t timer, d time.Duration) { s.deadlines[t] = s.now.Add(d) }

func (s *step) stop(timers ...timer) {
	for _, t := range timers {
		s.deadlines[t] = time.Time{}
	}
}

func (s *step) startRepeating() {
	s.repeats = 0
	s.start(repeatTimer, s.timers.Repeat)
}

// repeatUpTo counts one repeat, and arranges another unless it was the last.
func (s *step) repeatUpTo(limit int) {
	if s.repeats++; s.repeats < limit {
		s.start(repeatTimer, s.timers.Repeat)
	}
}

// expired reports whether a deadline has come, and then clears it.
func (s *step) expired(deadline *time.Time) bool {
	if deadline.IsZero() || deadline.After(s.now) {
		return false
	}
	*deadline = time.Time{}
	return true
}

func (Tick) feed(s *step) {
	for t, e := range expiries {
		if s.expired(&s.deadlines[t]) {
			s.fire(e, request{})
			s.deliver()
		}
	}
	for i := range s.legs {
		l := &s.legs[i]
		if s.expired(&l.radio.repeatAt) {
			s.participant(l).timeOut()
		}
		if s.expired(&l.radio.silentAt) {
			s.participant(l).learn(packet.Message{Kind: packet.Idle})
		}
	}
}
