package conference

import (
	"cmp"
	"math"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Invitee is a user who can be reached.
type Invitee struct {
	ID iwf.UserID
	// Server is the user's terminating participating function.
	Server sipmsg.URI
	Radio  bool
	Member iwf.Member
}

// Locate finds a user's server, with the errors of core.Step.User.
func Locate(s *core.Step, id iwf.UserID) (Invitee, error) {
	user, err := s.User(id)
	if err != nil {
		return Invitee{}, err
	}
	server := s.ServerOf(user)
	if server == "" {
		return Invitee{}, iwf.ErrUnknown
	}
	return Invitee{ID: id, Server: server, Radio: user.Kind == iwf.RadioUser}, nil
}

// Plan is whom a call invites.
type Plan struct {
	group    *iwf.Group
	Invitees []Invitee
	// affiliated counts the members who are, invited or not.
	affiliated int
	// crowded says that members were left out for want of room, incomplete that
	// a required one was left out, and unsure that the directory failed.
	crowded, incomplete, unsure bool
}

// choose picks the affiliated members to invite, required ones first (6.3.5.5).
// taken is how many places are in use.
func choose(s *core.Step, group *iwf.Group, taken int, present func(iwf.UserID) bool) Plan {
	members := affiliations.Members(s, group.ID)
	plan := Plan{group: group, affiliated: len(members), Invitees: make([]Invitee, 0, len(members))}
	room := math.MaxInt
	if group.MaxParticipants > 0 {
		room = group.MaxParticipants - taken
	}
	for _, required := range [...]bool{true, false} {
		for _, id := range members {
			member, listed := group.Members[id]
			if !listed || member.Required != required || present(id) {
				continue
			}
			invitee, err := Locate(s, id)
			invitee.Member = member
			if err == nil && len(plan.Invitees) < room {
				plan.Invitees = append(plan.Invitees, invitee)
				continue
			}
			plan.crowded, plan.unsure = plan.crowded || err == nil, plan.unsure || unavailable(err)
			plan.incomplete = plan.incomplete || required
		}
	}
	return plan
}

// Plan chooses whom a new call invites. An ordinary chat call invites nobody.
func (a *Application) Plan() Plan {
	if a.Group.Type == mcpttinfo.Chat && !a.Urgent() {
		return Plan{group: a.Group}
	}
	taken, caller := 0, a.Info.CallingUser
	if a.Kind == Member {
		taken = 1
	}
	temporary := a.Group.ID
	if a.Kind == Focus {
		temporary = a.Peer
	}
	plan := choose(a.s, a.Group, taken, func(user iwf.UserID) bool { return user == caller || inTemporary(a.s, temporary, user) })
	if a.implicit && !enrolled(a.s, a.Group.ID, caller) {
		plan.affiliated++
	}
	return plan
}

// Plan chooses the affiliated members who are not in the call yet.
func (c Call) Plan(group *iwf.Group) Plan { return choose(c.s, group, c.Members, c.reaches) }

// reaches reports whether a user hears the call already, here or elsewhere in
// the temporary group.
func (c Call) reaches(user iwf.UserID) bool {
	return c.Has(user) || c.subordinate() && inTemporary(c.s, c.Focus.Group, user) || c.Temporary && inTemporary(c.s, c.Group, user)
}

// inTemporary reports whether a user has a leg in a temporary group's call, or
// in a constituent's, as far as those are hosted here.
func inTemporary(s *core.Step, group iwf.GroupID, user iwf.UserID) bool {
	id := GroupOf(s, group).record().Call
	if id == "" {
		return false
	}
	c, _ := Peek(s, id)
	return c.Has(user) || slices.ContainsFunc(c.Constituents, func(leg store.LegID) bool {
		p, _ := s.Hosted.Parties.Get(store.Key(id, leg))
		there, _ := s.Hosted.Users.Get(store.Key(GroupOf(s, p.Group).record().Call, user))
		return len(there.Legs) > 0
	})
}

// HasThroughConstituent reports whether a constituent hosted here has a user in
// this call, or is inviting the user to it. A running call that is still being
// merged does not count, since its switch may fail.
func (c Call) HasThroughConstituent(user iwf.UserID) bool {
	return slices.ContainsFunc(c.Constituents, func(leg store.LegID) bool {
		p, _ := c.s.Hosted.Parties.Get(store.Key(c.ID, leg))
		part, _ := GroupOf(c.s, p.Group).Peek()
		stage := part.Focus.Stage
		return part.Focus.Group == c.Group && (stage == store.Gathering || stage == store.Merged) && part.Has(user)
	})
}

// Quorum refuses a prearranged call that cannot start: with 480/112 for want of
// the members that the group insists on, and with 480 if too few can be invited.
// others is how many parties there are besides the caller and the plan's.
func (p Plan) Quorum(s *core.Step, caller iwf.UserID, others int) *Refusal {
	group := p.group
	absent := p.affiliated < group.MinAffiliated || p.incomplete && group.AbandonWithoutRequired
	for id, member := range group.Members {
		absent = absent || member.MustAffiliate && id != caller && !enrolled(s, group.ID, id)
	}
	switch few := len(p.Invitees)+others < max(group.MinToStart, 1); {
	case absent:
		return Refuse(s, sip.StatusTemporarilyUnavailable, sipmsg.WarnRequiredMembersAbsent)
	case few && p.unsure:
		return Busy(s)
	case few:
		return Refuse(s, sip.StatusTemporarilyUnavailable, 0)
	default:
		return nil
	}
}

// Invitation returns an INVITE as 6.3.3.1.2 builds it, with the offer of
// 6.3.3.1.1, in the name of a user. It has no addressee or priority yet.
func (c Call) Invitation(from iwf.UserID) wire.Content {
	content := c.Template
	content.Header = append(core.ServiceHeader(c.Service), content.Header...)
	if from != c.Initiator {
		content.Header, content.Info.CallingUser = content.Header.Without(sipmsg.ReferredBy), from
		content.Parts = slices.DeleteFunc(slices.Clone(content.Parts), isLocation)
	}
	return content
}

// Summoner returns the user in whose name members are invited. A receiver takes
// the priority for that user's, so it is the one who raised it, if that is known.
func (c Call) Summoner() iwf.UserID {
	if c.Setup.Demand.Raise != 0 {
		return c.Initiator
	}
	return cmp.Or(c.State().record().By, c.Initiator)
}

// SummonerUpward is [Call.Summoner] for the INVITE to a focus. Nobody there
// invites the user whom it names, so that must be one whom we invite ourselves.
func (c Call) SummonerUpward() iwf.UserID {
	if user := c.Summoner(); enrolled(c.s, c.Group, user) {
		return user
	}
	return c.Initiator
}

// Urge adds the call's priority to a request in the name of its calling user,
// with that user's alert and location (6.3.3.1.7). What the first caller asks
// for counts before [Call.Commit] too.
func (c Call) Urge(content *wire.Content) {
	state := c.State()
	group, user := state.record(), content.Info.CallingUser
	asked := c.Setup.Demand
	priority := iwf.Priority(max(group.Priority, asked.Raise))
	switch priority {
	case iwf.Emergency:
		alert, alerting := state.alertOf(user)
		if asked.Alert == mcpttinfo.True {
			alert, alerting = asked, true
		}
		content.Info.Emergency, content.Info.Alert = mcpttinfo.True, mcpttinfo.FlagOf(alerting)
		content.Info.Organization = alert.Organization
	case iwf.ImminentPeril:
		content.Info.ImminentPeril = mcpttinfo.True
	default:
		return
	}
	c.s.Mark(content, priority)
	if _, located := content.Part(mcpttinfo.LocationType); !located && group.By == user {
		content.Attach(group.Location...)
	}
}

// Invite sends an invitation to a user, whom it names in the body.
func (c Call) Invite(to Invitee, content wire.Content) *Party {
	party := Party{Kind: Member, State: store.PartyInvited, User: to.ID, Rules: RulesOf(to.Member)}
	if c.subordinate() {
		party.Group = c.Focus.Group
	}
	c.address(&content.Info, &party)
	floor := &content.Media.Floor
	floor.Priority = floorPriority(party.Rules, cmp.Or(party.Rules.MaxFloorPriority, floor.Priority))
	terms := c.terms()
	terms.Radio = to.Radio
	party.Leg = c.s.Invite(terms, core.Recipient{Target: to.Server, From: c.Service}, content)
	return c.add(party)
}

// InviteServer sends an invitation to the server of a constituent or temporary group.
func (c Call) InviteServer(kind string, group iwf.GroupID, server sipmsg.URI, content wire.Content) *Party {
	terms := c.terms()
	terms.FloorRequests = kind == Constituent
	leg := c.s.Invite(terms, core.Recipient{Target: server, From: c.Service}, content)
	return c.add(Party{Leg: leg, Kind: kind, State: store.PartyInvited, Group: group})
}

// InviteMembers invites users to a group call, at its priority, in the name of
// a user (10.1.1.4.1.1, 10.1.1.5.1). A caller who is waiting then waits for the
// required ones.
func (c Call) InviteMembers(invitees []Invitee, from iwf.UserID, ended iwf.Priority) {
	content := c.Invitation(from)
	c.Urge(&content)
	if ended == iwf.ImminentPeril {
		content.Info.ImminentPeril = mcpttinfo.False
	}
	for _, invitee := range invitees {
		if p := c.Invite(invitee, content); invitee.Member.Required && c.s.TimerRunning(c.Timer(requiredTimer)) {
			p.Required = true
			c.Setup.Required++
		}
	}
}

// InviteListed invites users whom a constituent's server has listed, and whom no
// document of ours makes members.
func (c Call) InviteListed(invitees []Invitee) {
	c.InviteMembers(invitees, c.Summoner(), iwf.Normal)
	for _, invitee := range invitees {
		c.s.Hosted.Users.Edit(store.Key(c.ID, invitee.ID)).Guest = true
	}
}

// WasListed reports whether [Call.InviteListed] has invited a user.
func (c Call) WasListed(user iwf.UserID) bool { return c.user(user).Guest }

// InviteLate invites a member who has just affiliated (10.1.1.4.6), if the call
// is one that invites and has room. It reports whether the user has a leg then.
func (c Call) InviteLate(user iwf.UserID) bool {
	if c.reaches(user) {
		return true
	}
	group, err := Document(c.s, c.Group)
	if err != nil || !c.Described || c.Full() || c.Type == mcpttinfo.Chat && c.State().Priority() == iwf.Normal {
		return false
	}
	invitee, err := Locate(c.s, user)
	member, listed := group.Members[user]
	if err != nil || !listed {
		return false
	}
	c.s.Follow("10.1.1.4.6", "").Step("")
	invitee.Member = member
	c.InviteMembers([]Invitee{invitee}, c.Summoner(), iwf.Normal)
	return true
}
