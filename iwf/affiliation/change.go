package affiliation

import (
	"errors"
	"slices"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// change is one client's whole list of groups.
type change struct {
	user   *iwf.User
	client iwf.ClientID
	groups []iwf.GroupID
	// remove stands for an expiration interval of zero.
	remove bool
	pid    string
}

// apply carries out steps 11 to 19 of 9.2.2.2.3. The entries are kept by group,
// so each is changed in place and there is no candidate list to store.
func (c change) apply(s *core.Step) {
	p := s.Follow("9.2.2.2.3", "")
	p.Step("11")
	p.Step("12")
	p.Step("13")
	var kept, dropped []iwf.GroupID
	if !c.remove {
		p.Step("14")
		kept, dropped = c.limit(s, p)
	} else {
		c.prolongLeaving(s, p)
	}
	for _, group := range c.held(s) {
		switch {
		case slices.Contains(dropped, group):
			c.leave(s, p, group, iwf.AffiliationOverLimit)
		case !slices.Contains(kept, group):
			c.leave(s, p, group, "")
		}
	}
	for _, group := range kept {
		c.join(s, p, group)
	}
	p.Step("16")
	p.Step("18")
	p.Step("19")
	s.TopicChanged(affiliations.UserTopic(c.user.ID), c.pid)
}

// prolongLeaving is step 15 for the entries that are deaffiliating already, of
// which the owner has been told.
func (c change) prolongLeaving(s *core.Step, p core.Procedure) {
	for _, key := range s.Affiliation.Served.Keys(store.Key(c.user.ID, "")) {
		if _, group := store.SplitKey(key); c.leaving(s, iwf.GroupID(group)) {
			p.Step("15")
			withLink(s, owner(forLink, key), func(l link) { l.set(c.deaffiliating(s), "") })
		}
	}
}

// deaffiliating is an entry that lasts twice timer F.
func (c change) deaffiliating(s *core.Step) store.AffiliationEntry {
	return store.AffiliationEntry{Client: c.client, Status: store.Deaffiliating, Expires: s.Instant.Add(2 * core.TransactionTimeout)}
}

// renew is a refresh with no body (RFC 3903), which changes no status.
func (c change) renew(s *core.Step) {
	for _, group := range c.held(s) {
		withLink(s, owner(forLink, store.Key(c.user.ID, group)), func(l link) {
			entry, _ := l.Entry(c.client)
			entry.Expires = after(s, core.Forever)
			l.set(entry, "")
		})
	}
}

// held lists the groups in which the client is affiliating or affiliated.
func (c change) held(s *core.Step) (groups []iwf.GroupID) {
	for key, served := range s.Affiliation.Served.Scan(store.Key(c.user.ID, "")) {
		if entry, _ := served.Entry(c.client); entry.Wanted(s.Instant) {
			_, group := store.SplitKey(key)
			groups = append(groups, iwf.GroupID(group))
		}
	}
	return groups
}

// hasOwner reports whether there is, or may be, anyone to publish to.
func (c change) hasOwner(s *core.Step, group iwf.GroupID) bool {
	_, err := s.Group(group)
	return !errors.Is(err, iwf.ErrUnknown) || s.Affiliation.Served.Has(store.Key(c.user.ID, group))
}

// overloads reports whether the change needs a subscription for which there is no room.
func (c change) overloads(s *core.Step) bool {
	return s.SubscriptionsFull() && slices.ContainsFunc(c.groups, func(group iwf.GroupID) bool {
		return !s.Affiliation.Served.Has(store.Key(c.user.ID, group))
	})
}

// limit cuts the list to N2 (steps 14 b and c). The groups of the user's other
// clients are never cut, and cost nothing more. Nor is one cut that a priority
// request added beyond N2: that would take the user out of its emergency.
func (c change) limit(s *core.Step, p core.Procedure) (kept, dropped []iwf.GroupID) {
	p.Step("14b")
	counted, own := map[iwf.GroupID]bool{}, map[iwf.GroupID]bool{}
	for key, served := range s.Affiliation.Served.Scan(store.Key(c.user.ID, "")) {
		_, group := store.SplitKey(key)
		for _, client := range served.Wanted(s.Instant) {
			if client == c.client {
				own[iwf.GroupID(group)] = true
			} else {
				counted[iwf.GroupID(group)] = true
			}
		}
	}
	var first, exempt, rest []iwf.GroupID
	seen := map[iwf.GroupID]bool{}
	for _, group := range c.groups {
		switch {
		case seen[group] || !c.hasOwner(s, group):
		case own[group] && c.entry(s, group).Exempt:
			exempt = append(exempt, group)
		case own[group] && !s.Config.Affiliation.PreferListed:
			first = append(first, group)
		default:
			rest = append(rest, group)
		}
		seen[group] = true
	}
	for _, group := range slices.Concat(first, exempt, rest) {
		if counted[group] || len(counted) < affiliations.GroupLimit(s, c.user) || slices.Contains(exempt, group) {
			counted[group] = true
			kept = append(kept, group)
			continue
		}
		p.Step("14c")
		if own[group] {
			dropped = append(dropped, group)
		} else if c.user.Kind == iwf.RadioUser && !c.leaving(s, group) {
			s.Emit(iwf.AffiliationChanged{User: c.user.ID, Group: group, Status: iwf.Deaffiliated, Cause: iwf.AffiliationOverLimit})
		}
	}
	return kept, dropped
}

// leaving reports whether the client is deaffiliating, which has its own report to come.
func (c change) leaving(s *core.Step, group iwf.GroupID) bool {
	return c.entry(s, group).Status == store.Deaffiliating
}

// entry is the client's in a group, or zero.
func (c change) entry(s *core.Step, group iwf.GroupID) store.AffiliationEntry {
	served, _ := s.Affiliation.Served.Get(store.Key(c.user.ID, group))
	entry, _ := served.Entry(c.client)
	return entry
}

// join renews or adds the entry of a listed group (steps 14 a i and iii).
func (c change) join(s *core.Step, p core.Procedure, group iwf.GroupID) {
	key := store.Key(c.user.ID, group)
	if !s.Affiliation.Served.Has(key) {
		s.Affiliation.Served.Put(key, store.ServedGroup{Radio: c.user.Kind == iwf.RadioUser})
	}
	withLink(s, owner(forLink, key), func(l link) {
		was, exists := l.Entry(c.client)
		entry := store.AffiliationEntry{Client: c.client, Status: store.Affiliating, Expires: after(s, core.Forever)}
		var tell string
		switch {
		case !exists:
			p.Step("14a iii")
			tell = "17a"
		case was.Expires.Due(s.Instant):
			p.Step("14a iii")
			tell = "17b"
		case was.Status == store.Deaffiliating:
			p.Step("14a i B")
			tell = "17c"
		default:
			p.Step("14a i")
			entry.Status, entry.Exempt = was.Status, was.Exempt
			// The owner keeps an implicit affiliation only as long as it chooses.
			if was.Implicit || l.Link.Phase == store.Unlinked {
				tell = "17"
			}
		}
		l.set(entry, "")
		if tell != "" {
			p.Step(tell)
			l.publish()
		}
	})
}

// leave starts to deaffiliate from a group (steps 14 a ii and 15).
func (c change) leave(s *core.Step, p core.Procedure, group iwf.GroupID, cause iwf.AffiliationCause) {
	withLink(s, owner(forLink, store.Key(c.user.ID, group)), func(l link) {
		if c.remove {
			p.Step("15")
		} else {
			p.Step("14a ii")
		}
		if was, _ := l.Entry(c.client); was.Implicit {
			l.doubt() // Its request may reach the owner after our PUBLISH.
		}
		l.set(c.deaffiliating(s), cause)
		p.Step("17d")
		l.publish()
	})
}
