package conference

import (
	"iter"
	"slices"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// Party is one leg of a call.
type Party = store.HostedParty

// The kinds of party.
const (
	Member      = string(iwf.ToMember)
	Constituent = string(iwf.ToConstituent)
	Focus       = string(iwf.ToFocus)
)

// Party returns a party for changing, or nil.
func (c Call) Party(leg store.LegID) *Party { return c.s.Hosted.Parties.Edit(store.Key(c.ID, leg)) }

// Parties yields a copy of each party. None may be added, changed or dropped meanwhile.
func (c Call) Parties() iter.Seq2[string, Party] {
	return c.s.Hosted.Parties.Scan(store.Key(c.ID, ""))
}

// PartyOf returns the call and the party that a notice concerns. The party is
// nil if either is gone.
func PartyOf(s *core.Step, n core.LegNotice) (Call, *Party) {
	c, ok := Owning(s, n.Subject().Owner)
	if !ok {
		return c, nil
	}
	return c, c.Party(n.Subject().Leg)
}

// PartyTimer names the wait for a constituent's floor request.
func (c Call) PartyTimer(leg store.LegID) store.Owner {
	return store.Owner{Role: store.Controlling, Key: store.Key(c.ID, leg), Purpose: TalkerTimer}
}

// peers lists the legs to other servers.
func (c Call) peers() []store.LegID {
	if c.s.Hosted.Parties.Has(store.Key(c.ID, c.Focus.Leg)) {
		return append(slices.Clip(c.Constituents), c.Focus.Leg)
	}
	return c.Constituents
}

// Peer returns a copy of the party that stands for a constituent or temporary group.
func (c Call) Peer(group iwf.GroupID) (Party, bool) {
	for _, leg := range c.peers() {
		if p, _ := c.s.Hosted.Parties.Get(store.Key(c.ID, leg)); p.Group == group && group != "" {
			return p, true
		}
	}
	return Party{}, false
}

func (c Call) user(id iwf.UserID) store.HostedUser {
	user, _ := c.s.Hosted.Users.Get(store.Key(c.ID, id))
	return user
}

// Has reports whether a user is in the call or being invited.
func (c Call) Has(user iwf.UserID) bool { return len(c.user(user).Legs) > 0 }

// Had reports whether a user has ever been in the call or been invited.
func (c Call) Had(user iwf.UserID) bool { return c.user(user).Own }

// Absentees lists the users who have been in the call or invited, and are not now.
func (c Call) Absentees() (users []iwf.UserID) {
	for key, user := range c.s.Hosted.Users.Scan(store.Key(c.ID, "")) {
		if _, id := store.SplitKey(key); user.Own && len(user.Legs) == 0 {
			users = append(users, iwf.UserID(id))
		}
	}
	return users
}

// Full reports whether the users in the call, or being invited, have reached its limit.
func (c Call) Full() bool { return c.MaxParticipants > 0 && c.Members >= c.MaxParticipants }

func (c Call) count(p *Party, n int) {
	switch {
	case p.Kind == Focus:
	case p.State == store.PartyInvited:
		c.Invited += n
	case p.State == store.PartyWaiting:
		c.Waiting += n
	default:
		c.Joined += n
	}
	if p.Kind == Member {
		c.Members += n
	}
}

func (c Call) add(party Party) *Party {
	p := c.s.Hosted.Parties.Put(store.Key(c.ID, party.Leg), party)
	c.count(p, 1)
	switch p.Kind {
	case Member:
		user := c.user(p.User)
		user.Legs, user.Own = append(slices.Clip(user.Legs), p.Leg), true
		c.s.Hosted.Users.Put(store.Key(c.ID, p.User), user)
	case Constituent:
		c.Constituents = append(slices.Clip(c.Constituents), p.Leg)
	case Focus:
		c.Focus.Leg = p.Leg
	}
	return p
}

// Join records that a party's first INVITE has had its 200, in either
// direction, and makes a NOTIFY due.
func (c Call) Join(p *Party) {
	c.count(p, -1)
	p.State = store.PartyJoined
	c.count(p, 1)
	if p.Leg == c.Setup.Caller {
		c.endSetup()
	}
	if p.Kind == Member {
		c.list(p.User)
	}
	c.Focus.Joined = c.Focus.Joined || p.Kind == Focus
}

// Drop forgets a party whose leg has ended.
func (c Call) Drop(p *Party) {
	c.count(p, -1)
	c.s.Hosted.Parties.Delete(store.Key(c.ID, p.Leg))
	if p.Kind == Member {
		user := c.s.Hosted.Users.Edit(store.Key(c.ID, p.User))
		user.Legs = without(user.Legs, p.Leg)
		c.list(p.User)
		return
	}
	c.Constituents = without(c.Constituents, p.Leg)
	c.s.StopTimer(c.PartyTimer(p.Leg))
	c.s.Terminate(p.Watch, core.NoResource, c.Asserted())
	c.forgetWatch(p.Watch)
	if p.Kind == Constituent {
		c.unwatch(p)
		return
	}
	c.s.Unsubscribe(p.Subscription) // Its users stay listed until [Call.Unmerge].
	if p.Leg == c.Setup.Caller {
		c.endSetup()
	}
}

// Unmerge makes a call our own again once its focus has been dropped. It makes a
// NOTIFY due if the focus had joined.
func (c Call) Unmerge() {
	c.unwatch(&Party{Leg: c.Focus.Leg})
	if c.Focus.Joined {
		c.s.TopicChanged(c.topic(), "")
	}
	c.s.StopTimer(c.Timer(FocusTimer))
	c.Focus = store.HostedFocus{}
}

// Remove ends a party's leg and forgets it.
func (c Call) Remove(p *Party, bye wire.Content) {
	c.s.End(p.Leg, bye)
	c.Drop(p)
}

func without(legs []store.LegID, leg store.LegID) (rest []store.LegID) {
	for _, other := range legs {
		if other != leg {
			rest = append(rest, other)
		}
	}
	return rest
}

// Seat gives the media plane a party's place in the call. floorTaken says that
// a constituent's floor request will follow.
func (c Call) Seat(p *Party, floorTaken bool) {
	seat := iwf.Connect{
		Call: iwf.CallID(c.ID), Party: iwf.Party(p.Kind), User: p.User, Radio: c.s.RadioCall(p.Leg),
		Initiator: p.Initiator, ParticipantType: p.Rules.ParticipantType,
		Floor: iwf.FloorTerms{ReceiveOnly: p.Rules.ReceiveOnly, Taken: floorTaken},
	}
	if p.Kind == Member {
		seat.Priority = c.State().raisedBy(p.User)
	} else {
		seat.Group = p.Group
	}
	c.s.Connect(p.Leg, seat)
}

// reseat tells the media plane that a user's own priority has changed.
func (c Call) reseat(user iwf.UserID) {
	for _, leg := range c.user(user).Legs {
		if p := c.Party(leg); p.State == store.PartyJoined {
			c.Seat(p, false)
		}
	}
}

// address names a party and the call in a body for it (6.3.3.1.2, 6.3.4.1.2).
func (c Call) address(info *mcpttinfo.Info, p *Party) {
	info.RequestURI, info.CallingGroup = mcpttinfo.Target(p.User), c.Group
	switch {
	case p.Kind != Member:
		info.RequestURI = mcpttinfo.Target(p.Group)
	case p.Group != "":
		info.CallingGroup, info.AssociatedGroup = p.Group, c.Group
		info.PlainAssociatedGroup = c.s.Config.PlainAssociatedGroup
	}
}

// RulesOf returns what a call keeps of a member's entry in its group.
func RulesOf(m iwf.Member) store.HostedRules {
	return store.HostedRules{
		ReceiveOnly: m.ReceiveOnly, MaxFloorPriority: m.MaxFloorPriority, ParticipantType: m.ParticipantType,
		DenyEmergency: m.DenyEmergency, DenyImminentPeril: m.DenyImminentPeril, DenyAlert: m.DenyAlert,
	}
}

// floorPriority returns the highest that a member may have of what is wanted.
func floorPriority(rules store.HostedRules, wanted uint8) uint8 {
	switch {
	case rules.ReceiveOnly:
		return 0
	case rules.MaxFloorPriority != 0:
		return min(wanted, rules.MaxFloorPriority)
	default:
		return wanted
	}
}

// mayTalk reports whether an implicit floor request of the party's can be taken up.
func (c Call) mayTalk(p *Party) bool { return !p.Rules.ReceiveOnly && (!c.Broadcast || p.Initiator) }
