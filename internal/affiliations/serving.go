// Package affiliations holds what the roles share of affiliation: the checks,
// and implicit affiliation at the serving and at the owning side. Package
// iwf/affiliation has the SIP that keeps the two sides in step.
package affiliations

import (
	"slices"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/regroups"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// Unpublished tells the affiliation role that a group's owner may not have a
// user's present list of clients.
type Unpublished struct {
	store.IsNotice
	User  iwf.UserID
	Group iwf.GroupID
}

// Affiliated reports whether a client of one of our users is affiliated or
// affiliating (9.2.2.2.11). An empty client means any. To be affiliated to a
// group is to be affiliated to its regroup.
func Affiliated(s *core.Step, user iwf.UserID, client iwf.ClientID, group iwf.GroupID) bool {
	wanted := func(group iwf.GroupID) bool {
		served, _ := s.Affiliation.Served.Get(store.Key(user, group))
		return slices.ContainsFunc(served.Entries, func(e store.AffiliationEntry) bool {
			return e.Wanted(s.Instant) && (client == "" || e.Client == client)
		})
	}
	regroup, known := regroups.Known(s, group)
	if known && len(regroup.Groups) == 0 { // A regroup of users.
		return wanted(group) || s.Regroups.Told.Has(store.Key(group, user))
	}
	return wanted(group) || slices.ContainsFunc(regroup.Groups, wanted)
}

// Implicit affiliates a client because of a call or alert (9.2.2.2.12). If it
// added an entry, [Complete] or [Rollback] must follow. It is not ok, and
// changes nothing, at N2, from which a priority request is exempt.
func Implicit(s *core.Step, user *iwf.User, client iwf.ClientID, group iwf.GroupID, priority bool) (added, ok bool) {
	p := s.Follow("9.2.2.2.12", "")
	if Affiliated(s, user.ID, client, group) || onlyRegroup(s, group) {
		return false, true
	}
	held := Held(s, user.ID)
	exempt := priority && !s.Config.Affiliation.LimitPriorityCalls
	beyond := func(limit int) bool { return len(held.Groups) >= limit && !slices.Contains(held.Groups, group) }
	overLimit := beyond(GroupLimit(s, user))
	if beyond(2*MaxGroups(s)) || !exempt && (overLimit || !held.Admits(s, client)) {
		p.Step("4")
		return false, false
	}
	p.Step("2")
	key := store.Key(user.ID, group)
	served, _ := s.Affiliation.Served.Get(key)
	served.Radio = user.Kind == iwf.RadioUser
	served.Entries = append(without(served.Entries, client), store.AffiliationEntry{
		Client: client, Status: store.Affiliating, Expires: s.Instant.Add(core.Seconds(core.Forever)),
		Implicit: true, Exempt: overLimit,
	})
	s.Affiliation.Served.Put(key, served)
	return true, true
}

// onlyRegroup reports whether an identity is a regroup's and no group's. It has
// no owner, so an entry for it would outlive it.
func onlyRegroup(s *core.Step, id iwf.GroupID) bool {
	if !s.Regroups.Known.Has(id) && !s.Regroups.Controlled.Has(id) {
		return false
	}
	_, err := s.Group(id)
	return err != nil
}

// Complete confirms an implicit affiliation, on a 2xx to its request (9.2.2.2.13).
func Complete(s *core.Step, user iwf.UserID, client iwf.ClientID, group iwf.GroupID) {
	served, entry := undecided(s, user, client, group)
	if served == nil {
		return
	}
	s.Follow("9.2.2.2.13", "").Step("affiliated")
	entry.Status, entry.Implicit = store.Affiliated, false
	Set(s, user, group, entry, "")
	publishOutcome(s, served, user, group)
}

// Reinstate is [Complete] for a request that counted on an entry of another's
// making, which may have been undone or withdrawn since. If so, what the owner
// has depends on which reached it last, so it is told.
func Reinstate(s *core.Step, user iwf.UserID, client iwf.ClientID, group iwf.GroupID) {
	var added bool
	if profile, err := s.User(user); err == nil {
		added, _ = Implicit(s, profile, client, group, true)
	}
	Complete(s, user, client, group)
	if served, _ := s.Affiliation.Served.Get(store.Key(user, group)); added && !publishes(s, &served) {
		s.Tell(store.Affiliation, Unpublished{User: user, Group: group})
	}
}

// Rollback undoes an implicit affiliation whose request failed (9.2.2.2.14).
// One that the client has asked for since then stays.
func Rollback(s *core.Step, user iwf.UserID, client iwf.ClientID, group iwf.GroupID) {
	served, _ := undecided(s, user, client, group)
	if served == nil {
		return
	}
	s.Follow("9.2.2.2.14", "").Step("delete")
	if served.Link.Phase != store.Unlinked {
		// The entry may have replaced one that was reported as deaffiliating.
		Set(s, user, group, store.AffiliationEntry{Client: client, Status: store.Deaffiliated}, "")
	}
	served.Entries = without(served.Entries, client)
	if !publishOutcome(s, served, user, group) && len(served.Entries) == 0 {
		s.Affiliation.Served.Delete(store.Key(user, group))
	}
}

func undecided(s *core.Step, user iwf.UserID, client iwf.ClientID, group iwf.GroupID) (*store.ServedGroup, store.AffiliationEntry) {
	key := store.Key(user, group)
	served, _ := s.Affiliation.Served.Get(key)
	if entry, _ := served.Entry(client); entry.Implicit {
		return s.Affiliation.Served.Edit(key), entry
	}
	return nil, store.AffiliationEntry{}
}

// publishOutcome tells an owner to whom we publish already, since a PUBLISH
// may have crossed the request.
func publishOutcome(s *core.Step, served *store.ServedGroup, user iwf.UserID, group iwf.GroupID) bool {
	needed := publishes(s, served)
	if needed {
		s.Tell(store.Affiliation, Unpublished{User: user, Group: group})
	}
	return needed
}

func publishes(s *core.Step, served *store.ServedGroup) bool {
	return served.Link.Phase != store.Unlinked || s.Config.Affiliation.PublishImplicit
}

// Set stores a client's entry in a record that exists, or removes it if it is
// deaffiliated. It reports a new status to the user's subscribers
// (9.2.2.2.5) and, for a radio user, to the host.
func Set(s *core.Step, user iwf.UserID, group iwf.GroupID, entry store.AffiliationEntry, cause iwf.AffiliationCause) {
	served := s.Affiliation.Served.Edit(store.Key(user, group))
	was, _ := served.Entry(entry.Client)
	served.Entries = without(served.Entries, entry.Client)
	if entry.Status != store.Deaffiliated {
		served.Entries = append(served.Entries, entry)
	}
	if was.Status == entry.Status && was.Implicit == entry.Implicit {
		return
	}
	s.TopicChanged(UserTopic(user), "")
	if served.Radio {
		s.Emit(iwf.AffiliationChanged{User: user, Group: group, Status: iwf.AffiliationStatus(entry.Status), Cause: cause})
	}
}

// without returns a new slice.
func without(entries []store.AffiliationEntry, client iwf.ClientID) (others []store.AffiliationEntry) {
	for _, e := range entries {
		if e.Client != client {
			others = append(others, e)
		}
	}
	return others
}

// UserTopic is what the subscribers to one of our users watch.
func UserTopic(user iwf.UserID) string { return store.Key("affiliations", user) }

// Holdings are the groups and the clients that count toward a user's limits.
type Holdings struct {
	Groups  []iwf.GroupID
	Clients []iwf.ClientID
}

// Held returns what a user has that is affiliating or affiliated.
func Held(s *core.Step, user iwf.UserID) (h Holdings) {
	for key, served := range s.Affiliation.Served.Scan(store.Key(user, "")) {
		if clients := served.Wanted(s.Instant); len(clients) > 0 {
			_, group := store.SplitKey(key)
			h.Groups = append(h.Groups, iwf.GroupID(group))
			h.Clients = append(h.Clients, clients...)
		}
	}
	slices.Sort(h.Clients)
	h.Clients = slices.Compact(h.Clients)
	return h
}

// Admits reports whether the user has the client already, or has room for it.
func (h Holdings) Admits(s *core.Step, client iwf.ClientID) bool {
	return slices.Contains(h.Clients, client) || len(h.Clients) < MaxClients(s)
}

// GroupLimit is N2, or our own limit if that is lower.
func GroupLimit(s *core.Step, user *iwf.User) int {
	if user.MaxAffiliations == nil {
		return MaxGroups(s)
	}
	return min(*user.MaxAffiliations, MaxGroups(s))
}

// MaxGroups is our own limit on a user's groups.
func MaxGroups(s *core.Step) int { return core.OrDefault(s.Config.Affiliation.MaxGroups, 1000) }

// MaxClients is the limit on a user's clients.
func MaxClients(s *core.Step) int { return core.OrDefault(s.Config.Affiliation.MaxClients, 16) }
