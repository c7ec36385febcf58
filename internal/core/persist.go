package core

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
)

const (
	// persistence is how long after its first failure a change is still repeated.
	persistence = 2 * TransactionTimeout
	// slowestRepeat is the step of [Step.Backoff] at which the pace stays: 8 seconds.
	slowestRepeat = 2
)

// inconclusive reports whether a failure leaves open what became of a request:
// it may have been granted, here or beyond a relay.
func inconclusive(out *store.Outgoing, m *wire.Message) bool {
	if m.Status == sip.StatusRequestTerminated {
		return out.Cancelled && !out.Retracted // We gave up waiting.
	}
	return Transient(m) && m.Status != sip.StatusInternalServerError
}

// unsettled reports whether the first change must go again after a failure.
func unsettled(leg *store.Leg, m *wire.Message) bool {
	change := leg.Queue[0]
	switch {
	case change.Insists == "", change.Insists == store.OnTelling && leg.Out.Retracted:
		return false
	case inconclusive(&leg.Out, m):
		return true
	default:
		notNow := m.Status == sip.StatusInternalServerError || m.Status == statusRequestPending || m.Status == sip.StatusRequestTerminated
		return notNow && (change.Unsure || change.Insists == store.OnTelling)
	}
}

// persist takes a failure of the first change, and reports whether it has dealt
// with it: by planning a repeat, or by ending a dialog whose two ends may differ
// and cannot be made to agree. A peer that only ever says "not now" keeps its call.
func (s *Step) persist(leg *store.Leg, m *wire.Message) bool {
	if !unsettled(leg, m) {
		return false
	}
	change := leg.Queue[0]
	change.Unsure = change.Unsure || inconclusive(&leg.Out, m)
	if giveWay(leg, change) {
		leg.Out = store.Outgoing{}
		s.advance(leg)
		return true
	}
	if change.GiveUpAt.Due(s.Instant) {
		if change.Unsure {
			s.because(rfcSIP, "12.2.1.2")
			s.fail(leg, TimedOut, failure(sip.StatusRequestTimeout))
		}
		return change.Unsure
	}
	if change.Failures == 0 {
		change.GiveUpAt = s.Instant.Add(persistence)
		news := changed(leg, m)
		news.Again = true
		s.Tell(leg.Owner.Role, news)
	}
	retryAt := min(s.Instant.Add(s.Backoff(min(change.Failures, slowestRepeat), m.Header)), change.GiveUpAt)
	change.Failures++
	leg.Queue, leg.Out = slices.Concat([]store.Change{change}, leg.Queue[1:]), store.Outgoing{RetryAt: retryAt}
	return true
}

// giveWay drops the first change, which has just failed, if one that came while
// it was in flight makes it needless. Sent again, it could undo what the peer
// has learnt by other means since.
func giveWay(leg *store.Leg, first store.Change) bool {
	later := slices.IndexFunc(leg.Queue[1:], func(c store.Change) bool { return supersedes(c, first) })
	if later >= 0 {
		leg.Queue = rest(leg.Queue)
		leg.Queue[later].Unsure = leg.Queue[later].Unsure || first.Unsure
	}
	return later >= 0
}

// supersedes reports whether a change makes an earlier one needless. Only news
// says all that there is to say, so only news replaces one that is being repeated.
func supersedes(later, earlier store.Change) bool {
	repeated := earlier.Unsure || earlier.Failures > 0
	return later.Purpose == earlier.Purpose && (!repeated || isNews(later))
}

func isNews(c store.Change) bool { return c.Insists == store.OnTelling }

// changed is the notice of a response to the first change.
func changed(leg *store.Leg, m *wire.Message) Changed {
	change := &leg.Queue[0]
	return Changed{About: about(leg), Message: m, Purpose: change.Purpose, Sent: change.Content, Late: change.Failures > 0}
}
