package affiliation

import (
	"fmt"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// subscribe asks the group's owner for the user's state there (9.2.2.2.7).
func (l link) subscribe() {
	to, content := l.address()
	content.Add(sipmsg.Accept, mcpttinfo.PresenceType)
	l.s.Follow("9.2.2.2.7", "").Step("subscribe")
	l.Link.Subscription = l.s.Subscribe(l.owner, to, presence, core.Forever,
		attach(l.s, content, mcpttinfo.FilterType, mcpttinfo.Filter{Tuple: mcpttinfo.TupleID(l.user)}))
}

// notified takes the owner's list of the user's clients.
func (l link) notified(n core.Notified) {
	state, has, err := parse(n.Message, mcpttinfo.PresenceType, mcpttinfo.ParseGroupPresence)
	if err != nil {
		l.s.Emit(iwf.Fault{Err: fmt.Errorf("passed over an affiliation NOTIFY: %w", err)})
	}
	if n.ID != l.Link.Subscription || !has || err != nil || sipmsg.Canonical(state.Group) != l.group {
		return
	}
	// A NOTIFY can be older than our last PUBLISH. To leave a client out ends its
	// affiliation only in the answer to that PUBLISH, or when all is at rest.
	current := state.PublishID == l.Link.PID
	atRest := l.Link.Phase == store.Agreed && l.Link.DoubtUntil == 0 && state.PublishID == ""
	same := l.learn(l.listed(state), !l.Link.Owed && (current || atRest)) && !l.Link.Owed
	recent := current || state.PublishID == ""
	switch phase := l.Link.Phase; {
	case phase == store.Publishing:
		l.Link.Confirmed = same && recent
	case phase == store.Agreed && !same:
		l.retry(nil, 0)
	case phase == store.Confirming && same && recent, phase == store.Retrying && same:
		l.agree()
	}
}

// listed returns the user's clients in a NOTIFY, and plans their refresh.
func (l link) listed(state mcpttinfo.GroupPresence) map[iwf.ClientID]bool {
	clients := map[iwf.ClientID]bool{}
	for _, tuple := range state.Users {
		if sipmsg.Canonical(tuple.User) != l.user {
			continue
		}
		for _, c := range tuple.Clients {
			clients[c.Client] = true
			if !c.Expires.IsZero() {
				l.refreshBefore(c.Expires.Sub(l.s.Now))
			}
		}
	}
	return clients
}

// learn moves each entry by whether the owner lists its client, and reports
// whether the owner then has just the clients that we want it to have.
func (l link) learn(listed map[iwf.ClientID]bool, final bool) bool {
	p := l.s.Follow("9.2.2.2.7", "")
	same, unexplained := true, len(listed)
	for _, e := range l.Entries {
		has := listed[e.Client]
		if has {
			unexplained--
		}
		switch {
		case e.Implicit: // The response to its request decides.
		case has && e.Wanted(l.s.Instant):
			p.Step("affiliated")
			e.Status = store.Affiliated
			l.set(e, "")
		case !has && (final || e.Status == store.Deaffiliating):
			p.Step("deaffiliated")
			l.drop(e, iwf.AffiliationRefused)
		default:
			same = false
		}
	}
	return same && unexplained == 0
}

// unsubscribed starts afresh, with a PUBLISH: an owner that has lost the
// subscription may have lost the affiliation too.
func (l link) unsubscribed(n core.Unsubscribed) {
	if n.Was.ID() != l.Link.Subscription {
		return
	}
	l.Link.Subscription, l.Link.Confirmed = "", false
	if l.Link.Phase != store.Publishing {
		l.retry(n.Header, 0)
	}
}
