package affiliation

import (
	"time"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// link keeps a group's owner in step with the entries of one of our users.
//
// It has one PUBLISH in flight at most, and each holds the whole list of
// clients, so any failure is mended by publishing again. It outlives its
// entries until the owner is known to have none.
type link struct {
	*store.ServedGroup
	s     *core.Step
	owner store.Owner
	user  iwf.UserID
	group iwf.GroupID
}

// withLink runs work on the owner's link, if it is one, and then sets its timer
// or removes it.
func withLink(s *core.Step, o store.Owner, work func(link)) {
	if o.Purpose != forLink || !s.Affiliation.Served.Has(o.Key) {
		return
	}
	user, group := store.SplitKey(o.Key)
	l := link{s.Affiliation.Served.Edit(o.Key), s, o, iwf.UserID(user), iwf.GroupID(group)}
	work(l)
	idle := l.Link.Phase == store.Unlinked || l.Link.Phase == store.Agreed && l.Link.DoubtUntil == 0
	switch at := l.deadline(); {
	case idle && len(l.Entries) == 0:
		s.Follow("9.2.2.2.7", "").Step("unsubscribe")
		s.Unsubscribe(l.Link.Subscription)
		s.StopTimer(o)
		s.Affiliation.Served.Delete(o.Key)
	case at == 0:
		s.StopTimer(o)
	default:
		s.SetTimer(o, at)
	}
}

func (l link) deadline() store.Instant {
	at := l.Link.Until
	if l.Link.Phase == store.Agreed {
		at = store.Earliest(at, l.Link.RefreshAt, l.Link.DoubtUntil)
	}
	for _, e := range l.Entries {
		at = store.Earliest(at, e.Expires)
	}
	return at
}

func (l link) set(entry store.AffiliationEntry, cause iwf.AffiliationCause) {
	affiliations.Set(l.s, l.user, l.group, entry, cause)
}

// drop deaffiliates a client. The cause counts only if it was not leaving anyway.
func (l link) drop(entry store.AffiliationEntry, cause iwf.AffiliationCause) {
	if entry.Status == store.Deaffiliating {
		cause = ""
	}
	l.set(store.AffiliationEntry{Client: entry.Client, Status: store.Deaffiliated}, cause)
}

func (l link) enter(phase store.LinkPhase, wait time.Duration) {
	l.Link.Phase, l.Link.Until = phase, 0
	if wait > 0 {
		l.Link.Until = l.s.Instant.Add(wait)
	}
}

// agree notes that the owner has what we want it to have.
func (l link) agree() {
	if l.s.Subscriptions.Has(l.Link.Subscription) { // Else its loss is the next failure.
		l.Link.Tries = 0
	}
	l.enter(store.Agreed, l.s.Config.Affiliation.CheckInterval)
}

// retry publishes again after the back-off, and the extra wait.
func (l link) retry(header sipmsg.Header, extra time.Duration) {
	l.enter(store.Retrying, extra+l.s.Backoff(l.Link.Tries, header))
	l.Link.Tries++
}

// doubt plans one more PUBLISH, for when an earlier request can no longer
// arrive and undo a later one.
func (l link) doubt() { l.Link.DoubtUntil = l.s.Instant.Add(core.TransactionTimeout) }

// abandon gives up the group for all the user's clients.
func (l link) abandon(cause iwf.AffiliationCause) {
	for _, e := range l.Entries {
		l.drop(e, cause)
	}
	l.Link = store.OwnerLink{Subscription: l.Link.Subscription}
}

func (l link) wake() {
	s, now := l.s, l.s.Instant
	s.Follow("9.2.2.2.2", "").Step("expire")
	var lapsed bool
	for _, e := range l.Entries {
		if e.Expires.Due(now) {
			lapsed = lapsed || e.Status != store.Deaffiliating
			l.drop(e, iwf.AffiliationExpired)
		}
	}
	agreed, due := l.Link.Phase == store.Agreed, l.Link.Until.Due(now)
	switch {
	case lapsed, due && l.Link.Phase == store.Retrying, agreed && (l.Link.RefreshAt.Due(now) || l.Link.DoubtUntil.Due(now)):
		l.publish()
	case due:
		s.Follow("9.2.2.2.7", "").Step("check")
		s.Resubscribe(l.Link.Subscription)
		if agreed {
			l.enter(store.Agreed, s.Config.Affiliation.CheckInterval)
		} else {
			l.retry(nil, core.TransactionTimeout)
		}
	}
}

// checkLinks refreshes, after a restart, each subscription whose owner may have
// given up on us meanwhile. They leave at a thousand a second.
func checkLinks(s *core.Step) {
	var wait time.Duration
	for _, key := range s.Affiliation.Served.Keys("") {
		if served, _ := s.Affiliation.Served.Get(key); served.Link.Phase == store.Agreed {
			wait += time.Millisecond
			withLink(s, owner(forLink, key), func(l link) { l.enter(store.Agreed, wait) })
		}
	}
}
