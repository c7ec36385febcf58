package core

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	statusRequestPending = 491
	// maxGlareTries is far beyond what two conforming ends need.
	maxGlareTries = 50
	// A 500 with a short Retry-After means that two requests overlapped.
	maxOverlapTries   = 3
	longestOverlapGap = 10
)

// Change sends a re-INVITE, or an UPDATE if that is its Method, as soon as the
// dialog is free, and again after glare. Without Content.Media it offers the
// media in use. It replaces a waiting change of the same Purpose. The role
// hears [Changed]. One that Insists is repeated until it is settled, and its
// leg ends if it cannot be.
func (s *Step) Change(id store.LegID, change store.Change) {
	leg := s.liveLeg(id)
	if leg == nil {
		return
	}
	change.Method, change.Cause = cmp.Or(change.Method, sip.INVITE), store.Ref(s.cause)
	var queue []store.Change
	for i, c := range leg.Queue {
		started := i == 0 && (leg.Out.Seq != 0 || leg.Phase == store.Inviting)
		// Any change refreshes the session, so a waiting refresh gives way too.
		if started || !c.Refresh && !supersedes(change, c) {
			queue = append(queue, c)
			continue
		}
		change.Unsure = change.Unsure || c.Unsure && !c.Refresh
		if i == 0 && c.Failures > 0 { // Fresh news does not wait out the pause.
			leg.Out = store.Outgoing{}
		}
	}
	queue = append(queue, change)
	leg.Queue = queue
	s.advance(leg)
}

// advance does whatever a leg was waiting to do and now can.
func (s *Step) advance(leg *store.Leg) {
	if leg.End.Asked {
		s.close(leg)
		return
	}
	s.sendHeld(leg)
	if len(leg.Queue) > 0 && leg.Out.Seq == 0 && leg.Out.RetryAt == 0 && mayOffer(leg) {
		s.as(leg.Queue[0].Cause, func() {
			if s.hasPorts(leg) {
				s.sendChange(leg, leg.Queue[0])
			}
		})
	}
}

// mayOffer applies RFC 3261 14.1 and RFC 3311 5.1 to the first change.
func mayOffer(leg *store.Leg) bool {
	switch {
	case leg.Phase == store.Inviting, leg.In.Request.IsZero():
		return true
	case leg.Queue[0].Method == sip.UPDATE:
		return leg.In.Answered && len(leg.In.Repeat) == 0
	default:
		return false
	}
}

func (s *Step) sendChange(leg *store.Leg, change store.Change) {
	content := change.Content
	if change.Refresh {
		// Whatever is in force now, so that the network does not take an
		// emergency call for a routine one.
		for _, value := range leg.Priority {
			content.Add(sipmsg.ResourcePriority, value)
		}
	}
	leg.Out.Offered = change.Method == sip.INVITE || !change.Refresh
	if leg.Out.Offered {
		if !hasSpeech(content.Media) {
			content.Media = currentMedia(leg)
		}
		content.Media = s.offerMedia(leg, content.Media)
	}
	header := make(sipmsg.Header, 0, len(content.Header)+4)
	content.Header = s.askTimer(leg, withCapabilities(header, content.Header))

	m := s.nextRequest(&leg.Dialog, change.Method, content)
	leg.Out.Seq, leg.Out.Target, leg.Out.Tries = m.CSeq, leg.Target, leg.Out.Tries+1
	leg.Out.Until = s.Instant.Add(TransactionTimeout)
	s.transmitRequest(m)
	if leg.Path != wire.Network && change.Method == sip.INVITE {
		s.provisional(leg, failure(sip.StatusTrying)) // No transport is there to send it.
	}
}

// withCapabilities appends the role's fields, then Allow and one Supported.
func withCapabilities(header, own sipmsg.Header) sipmsg.Header {
	supported := "timer, 100rel"
	for _, f := range own {
		if f.Name == sipmsg.Supported {
			supported += ", " + f.Value
		} else {
			header = append(header, f)
		}
	}
	return append(header, sipmsg.Field{Name: sipmsg.Supported, Value: supported}, sipmsg.Field{Name: sipmsg.Allow, Value: allowedMethods})
}

func (s *Step) changeResponse(leg *store.Leg, m *wire.Message) {
	change := leg.Queue[0]
	switch {
	case m.Status < 200:
		if change.Method == sip.INVITE {
			s.changeProceeds(leg, m)
		}
		return
	case m.Succeeded():
		if !s.changeAccepted(leg, m) {
			return
		}
	case leg.End.Asked:
	case m.Status == sip.StatusCallTransactionDoesNotExists,
		change.Refresh && m.Status == sip.StatusRequestTimeout: // RFC 4028 section 10
		s.because(rfcSIP, "12.2.1.2")
		s.fail(leg, TimedOut, m)
		return
	case s.raiseInterval(leg, m), s.retryLater(leg, m):
		if isNews(change) && slices.ContainsFunc(leg.Queue[1:], isNews) {
			giveWay(leg, change)
		}
		s.advance(leg)
		return
	case change.Refresh:
		s.refreshRefused(leg, m)
	case s.persist(leg, m):
		return
	}
	if !change.Refresh && !leg.End.Asked {
		s.Tell(leg.Owner.Role, changed(leg, m))
	}
	leg.Queue, leg.Out = rest(leg.Queue), store.Outgoing{}
	s.advance(leg)
}

// changeProceeds takes a 1xx to our re-INVITE. A relayed one may be a call in
// a pre-established session, which rings as a first INVITE does.
func (s *Step) changeProceeds(leg *store.Leg, m *wire.Message) {
	news := s.provisional(leg, m)
	switch {
	case leg.Out.Cancelled:
	case leg.Out.Retracted:
		s.sendCancel(leg)
	case leg.Queue[0].Relayed && news:
		if m.Status == sip.StatusRinging {
			leg.Out.Until = s.Instant.Add(s.answerTimeout())
		}
		s.Tell(leg.Owner.Role, Progressed{About: about(leg), Message: m})
	}
}

// changeAccepted applies a 2xx, and reports whether the leg survives it.
func (s *Step) changeAccepted(leg *store.Leg, m *wire.Message) bool {
	retarget(&leg.Dialog, m)
	if m.Method == sip.INVITE {
		s.acknowledge(&leg.Dialog, m)
	}
	if leg.End.Asked {
		return true
	}
	s.because(rfcOfferAnswer, "8")
	// A 2xx with no description at all leaves the media as it was: dropping an
	// emergency call for that slip would be worse.
	if answer := answerIn(leg, m); leg.Out.Offered && (hasSpeech(answer) || m.HasMedia()) && !s.takeAnswer(leg, answer) {
		leg.Queue, leg.Out = nil, store.Outgoing{}
		s.fail(leg, NoMedia, failure(sip.StatusNotAcceptableHere))
		return false
	}
	notePriority(leg, leg.Queue[0].Content.Header.Values(sipmsg.ResourcePriority))
	if leg.Phase == store.Confirmed {
		s.timerGranted(leg, m)
	}
	return true
}

func notePriority(leg *store.Leg, values []string) {
	if len(values) > 0 && !slices.Equal(values, leg.Priority) {
		leg.Priority = cloneAll(values)
	}
}

// retryLater schedules another try after glare or overlap (RFC 3261 14.1, 14.2).
func (s *Step) retryLater(leg *store.Leg, m *wire.Message) bool {
	const tick = 10 * time.Millisecond
	var wait time.Duration
	after, err := strconv.Atoi(leadingDigits(m.Header.Get(sipmsg.RetryAfter)))
	switch {
	case leg.Queue[0].Relayed, leg.Out.Retracted, leg.Queue[0].GiveUpAt.Due(s.Instant):
		return false
	case m.Status == statusRequestPending && leg.Out.Tries < maxGlareTries && leg.Caller:
		wait = time.Duration(210+s.random(191)) * tick
	case m.Status == statusRequestPending && leg.Out.Tries < maxGlareTries:
		wait = time.Duration(1+s.random(200)) * tick
	case m.Status == sip.StatusInternalServerError && err == nil && after <= longestOverlapGap && mayOverlapAgain(leg):
		wait = max(time.Duration(after)*time.Second, tick)
	default:
		return false
	}
	leg.Out = store.Outgoing{Tries: leg.Out.Tries, RetryAt: s.Instant.Add(wait)}
	return true
}

// mayOverlapAgain lets a repeated request outlast its first copy, which the peer
// may still be working on, and may yet grant.
func mayOverlapAgain(leg *store.Leg) bool {
	return leg.Out.Tries < maxOverlapTries || leg.Queue[0].Unsure && leg.Out.Tries <= int(reinviteTimeout/time.Second)
}

func leadingDigits(s string) string { return s[:len(s)-len(strings.TrimLeft(s, "0123456789"))] }

// changeTimedOut handles an INVITE or UPDATE with no final response in time.
func (s *Step) changeTimedOut(leg *store.Leg) {
	s.because(rfcSIP, "8.1.3.1")
	timeout := failure(sip.StatusRequestTimeout)
	switch {
	case leg.Phase == store.Inviting && leg.End.Asked:
		s.remove(leg)
	case leg.Phase == store.Inviting:
		if !leg.Out.Proceeding {
			leg.Out = store.Outgoing{}
		}
		s.fail(leg, TimedOut, timeout)
	case len(leg.Queue) == 0:
		leg.Out = store.Outgoing{}
	case leg.Out.Proceeding && !leg.Out.Cancelled:
		// The peer may still accept, so only its final response settles it.
		s.sendCancel(leg)
	default:
		s.changeResponse(leg, timeout)
	}
}

func (s *Step) sendCancel(leg *store.Leg) {
	d := leg.Dialog
	d.Target = leg.Out.Target
	leg.Out.Cancelled, leg.Out.Until = true, s.Instant.Add(TransactionTimeout)
	s.transmit(s.request(&d, sip.CANCEL, leg.Out.Seq, wire.Content{}))
}
