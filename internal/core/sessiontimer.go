package core

import (
	"cmp"
	"errors"
	"math"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	statusIntervalTooSmall = 422
	shortestSession        = 90 // seconds (RFC 4028 section 4)
	maxIntervalTries       = 5
)

func (s *Step) sessionSeconds() uint32 {
	seconds := cmp.Or(s.Config.Timers.Session, 30*time.Minute) / time.Second
	return uint32(min(max(seconds, shortestSession), math.MaxUint32))
}

// timerAcceptable refuses a session interval that is unreadable or too short.
func (s *Step) timerAcceptable(m *wire.Message) bool {
	asked, present, err := m.Header.SessionExpires()
	_, _, minErr := m.Header.Uint32(sipmsg.MinSE)
	switch err = errors.Join(err, minErr); {
	case err != nil:
		s.RefuseUnreadable(m.Envelope, err)
	case present && asked.Seconds < shortestSession && timerRequest(m).Supported:
		s.because(rfcSessionTimer, "9")
		s.Respond(m.Envelope, statusIntervalTooSmall, with(sipmsg.MinSE, number(shortestSession)))
	default:
		return true
	}
	return false
}

func timerRequest(m *wire.Message) store.TimerRequest {
	asked, _, _ := m.Header.SessionExpires()
	minimum, _, _ := m.Header.Uint32(sipmsg.MinSE)
	return store.TimerRequest{
		Supported: m.Header.Contains(sipmsg.Supported, "timer") || m.Header.Contains(sipmsg.Require, "timer"),
		Seconds:   asked.Seconds, Refresher: asked.Refresher, Minimum: minimum,
	}
}

// grantTimer starts the session timer for our 2xx, and names it in the header
// (RFC 4028 section 9).
func (s *Step) grantTimer(leg *store.Leg, asked store.TimerRequest, header sipmsg.Header) sipmsg.Header {
	timer := &leg.Session
	timer.Minimum = max(timer.Minimum, asked.Minimum)
	switch {
	case !asked.Supported:
		timer.Ours = true
	case asked.Refresher != "":
		timer.Ours = asked.Refresher == sipmsg.RefresherUAS
	}
	s.startTimer(leg, cmp.Or(asked.Seconds, max(cmp.Or(timer.Seconds, s.sessionSeconds()), timer.Minimum)))

	granted := sipmsg.SessionExpires{Seconds: timer.Seconds, Refresher: sipmsg.RefresherUAC}
	if timer.Ours {
		granted.Refresher = sipmsg.RefresherUAS
	}
	if asked.Supported {
		header = append(header, sipmsg.Field{Name: sipmsg.Require, Value: "timer"})
	}
	return append(header, sipmsg.Field{Name: sipmsg.SessionExpiresField, Value: granted.String()})
}

// askTimer adds the session timer to our request. A first INVITE names no
// refresher, and a later request keeps the one there is.
func (s *Step) askTimer(leg *store.Leg, header sipmsg.Header) sipmsg.Header {
	timer := &leg.Session
	asked := sipmsg.SessionExpires{Seconds: max(cmp.Or(timer.Seconds, s.sessionSeconds()), timer.Minimum)}
	if leg.Phase == store.Confirmed {
		asked.Refresher = sipmsg.RefresherUAS
		if timer.Ours {
			asked.Refresher = sipmsg.RefresherUAC
		}
	}
	header = append(header, sipmsg.Field{Name: sipmsg.SessionExpiresField, Value: asked.String()})
	if timer.Minimum > 0 {
		header = append(header, sipmsg.Field{Name: sipmsg.MinSE, Value: number(timer.Minimum)})
	}
	return header
}

// timerGranted starts the session timer from the peer's 2xx. If that names
// none we refresh all the same, so that no call outlives a dead peer (7.2).
func (s *Step) timerGranted(leg *store.Leg, m *wire.Message) {
	timer := &leg.Session
	granted, _, _ := m.Header.SessionExpires()
	timer.Ours = granted.Refresher != sipmsg.RefresherUAS
	timer.ByUpdate = timer.ByUpdate || m.Header.Contains(sipmsg.Allow, "UPDATE")
	s.startTimer(leg, cmp.Or(granted.Seconds, max(cmp.Or(timer.Seconds, s.sessionSeconds()), timer.Minimum)))
}

func (s *Step) startTimer(leg *store.Leg, seconds uint32) {
	timer := &leg.Session
	timer.Seconds = max(seconds, shortestSession)
	if leg.Path == wire.Direct {
		return
	}
	interval := time.Duration(timer.Seconds) * time.Second
	if timer.Ours {
		timer.RefreshAt, timer.Expires = s.Instant.Add(interval/2), s.Instant.Add(interval)
	} else { // Section 10
		timer.RefreshAt, timer.Expires = 0, s.Instant.Add(interval-min(TransactionTimeout, interval/3))
	}
}

// raiseInterval readies a request that got 422 to go again (section 7.3).
func (s *Step) raiseInterval(leg *store.Leg, m *wire.Message) bool {
	minimum, present, err := m.Header.Uint32(sipmsg.MinSE)
	if m.Status != statusIntervalTooSmall || !present || err != nil || minimum <= leg.Session.Minimum || leg.Out.Tries >= maxIntervalTries {
		return false
	}
	leg.Session.Minimum = minimum
	leg.Out = store.Outgoing{Tries: leg.Out.Tries, Visited: leg.Out.Visited}
	return true
}

// refresh keeps the session alive.
func (s *Step) refresh(leg *store.Leg) {
	s.because(rfcSessionTimer, "10")
	if len(leg.Queue) > 0 { // That change will refresh it, unless it is refused.
		s.refreshLater(leg)
		return
	}
	leg.Session.RefreshAt = 0
	change := store.Change{Method: sip.INVITE, Refresh: true, Cause: store.Ref(s.cause)}
	if leg.Session.ByUpdate {
		change.Method = sip.UPDATE
	}
	leg.Queue = []store.Change{change}
	s.advance(leg)
}

func (s *Step) refreshRefused(leg *store.Leg, m *wire.Message) {
	if m.Status == sip.StatusMethodNotAllowed || m.Status == sip.StatusNotImplemented {
		leg.Session.ByUpdate = false
	}
	s.refreshLater(leg)
}

// refreshLater tries again half way to the session's end, while there is time.
func (s *Step) refreshLater(leg *store.Leg) {
	timer := &leg.Session
	timer.RefreshAt = s.Instant + (timer.Expires-s.Instant)/2
	if timer.RefreshAt < s.Instant.Add(t2) {
		timer.RefreshAt = 0
	}
}
