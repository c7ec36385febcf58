package store

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// Check refuses a state that breaks what the procedures take for granted, and
// names the record. It demands no more than that: a reference that procedures
// follow with care may be stale, and is no reason to refuse a whole state.
func (d *Data) Check() error {
	return cmp.Or(
		checkEach("leg", &d.Legs, func(id LegID, leg *Leg) string {
			return cmp.Or(named(id, leg.ID()), leg.Owner.flaw(), oneOf("phase", leg.Phase, Inviting, Invited, Confirmed, Closing))
		}),
		checkEach("request", &d.Requests, func(_ string, r *Request) string { return r.Owner.flaw() }),
		checkEach("subscription", &d.Subscriptions, func(id SubscriptionID, sub *Subscription) string {
			return cmp.Or(named(id, sub.ID()), sub.Owner.flaw())
		}),
		checkEach("alarm", &d.Alarms, func(key string, a *Alarm) string { return cmp.Or(named(key, a.Owner.String()), a.Owner.flaw()) }),
		checkEach("radio-call", &d.Radio.Calls, func(id string, c *RadioCall) string {
			return cmp.Or(named(id, c.ID), priorities(c.Priority, c.Own, c.Marked, c.Beneath, c.Next.Priority, c.Setup.Wish.Priority))
		}),
		checkEach("client-call", &d.Clients.Calls, func(id string, c *RelayedCall) string {
			return cmp.Or(named(id, c.ID), priorities(c.Priority, c.Raised), unless(c.Session == "" || d.Clients.Sessions.Has(c.Session), "its session is missing"))
		}),
		checkEach("client-session", &d.Clients.Sessions, func(id string, s *PreEstablishedSession) string { return named(id, s.ID) }),
		checkEach("hosted-party", &d.Hosted.Parties, d.partyFlaw),
		checkEach("hosted-user", &d.Hosted.Users, d.Hosted.userFlaw),
		checkEach("hosted-call", &d.Hosted.Calls, d.Hosted.callFlaw),
		checkEach("hosted-roster", &d.Hosted.Roster, func(key string, entry *HostedChange) string {
			call, _ := SplitKey(key)
			return named(key, RosterKey(call, entry.Version))
		}),
		checkEach("hosted-group", &d.Hosted.Groups, d.Hosted.groupFlaw),
	)
}

// checkEach returns the first flaw in a table. A flaw is text, or empty for none.
func checkEach[K ~string, V any](name string, t *Table[K, V], flaw func(K, *V) string) (err error) {
	t.root.scan("", func(n *node) bool {
		if why := flaw(K(n.key), n.value.(*V)); why != "" {
			err = fmt.Errorf("record %q: %s", name+"/"+n.key, why)
		}
		return err == nil
	})
	return err
}

func unless(holds bool, flaw string) string {
	if holds {
		return ""
	}
	return flaw
}

func named[K ~string](key, name K) string {
	return unless(key == name && key != "", "it is not stored under its own name")
}

func oneOf[T ~string](what string, value T, known ...T) string {
	if slices.Contains(known, value) {
		return ""
	}
	return fmt.Sprintf("there is no %s %.40q", what, value)
}

// priorities refuses a value above that of iwf.Emergency, which nothing would
// treat as one.
func priorities(values ...uint8) string {
	const emergency = 2
	return unless(slices.Max(values) <= emergency, "it has an unknown priority")
}

func (o Owner) flaw() string {
	return oneOf("role", o.Role, Router, Radio, Affiliation, Participating, Controlling, NonControlling)
}

// The values of iwf.Party.
const (
	memberParty      = "member"
	constituentParty = "constituent"
	focusParty       = "focus"
)

// tied reports whether the call has a party for its focus.
func (f *HostedFocus) tied() bool { return f.Stage != "" && f.Stage != Splitting }

// partyFlaw checks that a party is known where its kind is looked for.
func (d *Data) partyFlaw(key string, p *HostedParty) string {
	id, name := SplitKey(key)
	call, exists := d.Hosted.Calls.Get(id)
	var known bool
	switch p.Kind {
	case memberParty:
		user, _ := d.Hosted.Users.Get(Key(id, p.User))
		known = slices.Contains(user.Legs, p.Leg)
	case constituentParty:
		known = slices.Contains(call.Constituents, p.Leg)
	case focusParty:
		leg, _ := d.Legs.Get(p.Leg)
		known = call.Focus.tied() && call.Focus.Leg == p.Leg && leg.Owner.Role != Controlling
	}
	return cmp.Or(
		named(LegID(name), p.Leg), unless(exists, "its call is missing"), unless(known, "its call or user does not list it"),
		oneOf("state", p.State, PartyInvited, PartyWaiting, PartyJoined), priorities(p.Marked, p.Asked),
	)
}

// hasParties reports whether each leg is listed once, and is a party that fits.
func (t *HostedTables) hasParties(call string, legs []LegID, fits func(HostedParty) bool) bool {
	for i, leg := range legs {
		if p, ok := t.Parties.Get(Key(call, leg)); !ok || !fits(p) || slices.Contains(legs[:i], leg) {
			return false
		}
	}
	return true
}

func (t *HostedTables) userFlaw(key string, u *HostedUser) string {
	call, user := SplitKey(key)
	own := func(p HostedParty) bool { return p.Kind == memberParty && string(p.User) == user }
	return unless(t.hasParties(call, u.Legs, own), "a party is missing")
}

func (t *HostedTables) callFlaw(id string, c *HostedCall) string {
	has := func(leg LegID, fits func(HostedParty) bool) bool { return t.hasParties(id, []LegID{leg}, fits) }
	focus, setup := &c.Focus, &c.Setup
	caller := setup.Caller == "" && setup.Needed == 0 || has(setup.Caller, func(p HostedParty) bool { return p.State == PartyWaiting })
	return cmp.Or(
		named(id, c.ID), priorities(focus.Priority, focus.Demand.Raise, setup.Demand.Raise),
		oneOf("stage", focus.Stage, "", Asking, Gathering, Beginning, Answered, Finishing, Merged, Splitting),
		unless(caller, "its caller is missing"),
		unless(!focus.tied() || has(focus.Leg, func(p HostedParty) bool { return p.Kind == focusParty }), "its focus is missing"),
		unless(t.hasParties(id, c.Constituents, func(p HostedParty) bool { return p.Kind == constituentParty }), "a constituent is missing"),
		unless(c.Group != "" || focus.Stage == "" && len(c.Constituents) == 0, "it is merged, and has no group"),
		unless(c.Version == 0 || t.Roster.Has(RosterKey(id, c.Version)), "its roster lacks the latest change"),
		unless(c.Listed == len(t.Roster.Keys(Key(id, ""))), "its roster is not as long as it says"),
	)
}

func (t *HostedTables) groupFlaw(_ mcpttinfo.GroupID, g *HostedGroup) string {
	return priorities(g.Priority)
}
