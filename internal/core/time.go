package core

import (
	"cmp"
	"errors"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
)

const (
	t1 = 500 * time.Millisecond
	t2 = 4 * time.Second
	// TransactionTimeout is timers B and F of RFC 3261.
	TransactionTimeout = 64 * t1
	// reinviteTimeout outlasts a relayed re-INVITE's own time-out on the far leg.
	reinviteTimeout = TransactionTimeout + t2
	// byeMargin lets a role that holds a BYE for the media plane time out first.
	byeMargin = time.Second
)

func (s *Step) answerTimeout() time.Duration { return cmp.Or(s.Config.Timers.Answer, 3*time.Minute) }

// MediaTimeout bounds a wait for the media plane.
func (s *Step) MediaTimeout() time.Duration { return cmp.Or(s.Config.Timers.Media, 5*time.Second) }

// SetTimer starts or restarts the owner's timer. Its role hears [Rang].
func (s *Step) SetTimer(owner store.Owner, at store.Instant) {
	s.Alarms.Put(owner.String(), store.Alarm{Owner: owner, At: at})
}

// StopTimer stops the owner's timer, if it is running.
func (s *Step) StopTimer(owner store.Owner) { s.Alarms.Delete(owner.String()) }

// TimerRunning reports whether the owner's timer is set and has not rung.
func (s *Step) TimerRunning(owner store.Owner) bool { return s.Alarms.Has(owner.String()) }

func (s *Step) tick() {
	for _, timer := range s.DueTimers(s.Instant) {
		s.cause = iwf.Ref{}
		switch timer.Kind {
		case store.LegTimer:
			if leg := s.Legs.Edit(store.LegID(timer.Key)); leg != nil {
				s.wakeLeg(leg)
			}
		case store.RequestTimer:
			s.requestAnswered(timer.Key, failure(sip.StatusRequestTimeout))
		case store.SubscriptionTimer:
			if sub := s.Subscriptions.Edit(store.SubscriptionID(timer.Key)); sub != nil {
				s.wakeSubscription(sub)
			}
		case store.AlarmTimer:
			alarm, _ := s.Alarms.Get(timer.Key)
			s.Tell(alarm.Owner.Role, alarmDue{owner: alarm.Owner})
		}
	}
}

// ring checks the alarm again, since an earlier notice may have stopped it.
func (s *Step) ring(owner store.Owner) {
	if alarm, _ := s.Alarms.Get(owner.String()); alarm.At.Due(s.Instant) {
		s.StopTimer(owner)
		s.role.Handle(s, Rang{Owner: owner})
	}
}

// wakeLeg acts on each deadline that is due, the gravest first. Each action
// clears or postpones its own deadline.
func (s *Step) wakeLeg(leg *store.Leg) {
	for now := s.Instant; s.Legs.Has(leg.ID()) && leg.Deadline().Due(now); {
		switch {
		case leg.End.Until.Due(now) && len(leg.End.Bye) > 0:
			s.because(rfcSIP, "15.1.2")
			s.answerBye(leg, wire.Content{})
		case leg.End.Until.Due(now):
			s.remove(leg)
		case leg.Session.Expires.Due(now):
			s.because(rfcSessionTimer, "10")
			leg.Session = store.SessionTimer{}
			s.fail(leg, TimedOut, failure(sip.StatusRequestTimeout))
		case leg.Media.PortsBy.Due(now):
			leg.Media.PortsBy = 0
			s.noPorts(leg, errors.New("the media plane did not answer"))
		case leg.In.Until.Due(now):
			leg.In.Until = 0
			s.inviteTimedOut(leg)
		case leg.Out.Until.Due(now):
			leg.Out.Until = 0
			s.changeTimedOut(leg)
		case leg.In.RepeatAt.Due(now):
			s.repeatResponse(leg)
		case leg.Out.RetryAt.Due(now):
			leg.Out.RetryAt = 0
			s.advance(leg)
		default:
			s.refresh(leg)
		}
	}
}
