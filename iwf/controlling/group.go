package controlling

import (
	"cmp"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// groupCall takes an INVITE to the identity of the groups hosted here.
func groupCall(s *core.Step, r core.Request) {
	a := conference.Apply(s, r, r.Info.RequestURI.Group())
	if contact, _ := r.Contact(); contact.Features().Focus {
		a.FromServer(conference.Constituent, constituentNamed(s, a))
	}
	switch {
	case a.Group.RegroupedInto != "" && !a.Ongoing && a.Kind == conference.Member:
		s.Tell(store.NonControlling, conference.Regrouped{Request: r})
	case a.Group.Type == mcpttinfo.Chat:
		chatCall(s, a)
	default:
		prearrangedCall(s, a)
	}
}

// prearrangedCall is modelled on 10.1.1.4.2.
func prearrangedCall(s *core.Step, a *conference.Application) {
	p := s.Follow("10.1.1.4.2", "")
	if !conference.Passes(s, p, a.Envelope, []conference.Check{
		{Step: "1", Run: a.Capacity},
		{Step: "2", Run: a.Media},
		{Step: "3", Run: a.FeatureTag},
		{Step: "3", Run: a.ServiceTag},
		{Step: "4", Run: a.Indications},
		{Step: "5", Run: a.Document},
		{Step: "5", Run: func() *conference.Refusal { return checkConstituent(s, a) }},
		{Step: "10", Run: a.Authority},
		{Step: "12", Run: a.Marking},
		{Step: "14a", Run: a.Affiliation},
	}) {
		return
	}
	if a.Ongoing {
		if conference.Passes(s, p, a.Envelope, []conference.Check{{Step: "15b", Run: a.MayJoin}, {Step: "15d", Run: a.Room}}) {
			p.Step("15")
			a.Join(true)
		}
		return
	}
	plan, constituents := a.Plan(), constituentsOf(s, a)
	if conference.Passes(s, p, a.Envelope, []conference.Check{
		{Step: "14b", Run: a.MayInitiate},
		{Step: "14g", Run: func() *conference.Refusal { return plan.Quorum(s, a.Info.CallingUser, len(constituents)) }},
	}) {
		p.Step("14e")
		start(s, a, plan, constituents)
	}
}

// chatCall is modelled on 10.1.2.4.1.1.
func chatCall(s *core.Step, a *conference.Application) {
	p := s.Follow("10.1.2.4.1.1", "")
	if !conference.Passes(s, p, a.Envelope, []conference.Check{
		{Step: "1", Run: a.Capacity},
		{Step: "2", Run: a.FeatureTag},
		{Step: "2", Run: a.ServiceTag},
		{Step: "3", Run: a.Indications},
		{Step: "4", Run: a.Document},
		{Step: "4", Run: func() *conference.Refusal { return cmp.Or(checkConstituent(s, a), a.MayJoin()) }},
		{Step: "5", Run: a.Affiliation},
		{Step: "6", Run: a.Authority},
		{Step: "8", Run: a.Marking},
		{Step: "9", Run: a.Media},
		{Step: "11", Run: a.Room},
	}) {
		return
	}
	if a.Ongoing {
		p.Step("12")
		a.Join(false)
		return
	}
	p.Step("10")
	start(s, a, a.Plan(), constituentsOf(s, a))
}

// start opens a group's call and sends its invitations. Only a chat caller
// waits for nobody.
func start(s *core.Step, a *conference.Application, plan conference.Plan, constituents []*iwf.Group) {
	c, news := a.Open(s.Config.Identities.Group)
	c.Describe()
	if c.Type == mcpttinfo.Chat {
		c.AnswerCaller()
	}
	s.Follow("10.1.1.4.1.1", "").Step("")
	c.Gather(plan, news.Ended())
	for _, group := range constituents {
		inviteConstituent(s, c, group)
	}
	s.Follow("6.3.3.1.11", "").Step("")
	news.TellAbsent()
}

// rejoin takes an INVITE to a session identity, as 10.1.1.4.5.1 does.
func rejoin(s *core.Step, r core.Request) {
	p := s.Follow("10.1.1.4.5.1", "")
	c, ok := conference.Peek(s, r.Session.ID)
	if !ok || c.Group == "" {
		p.Step("2")
		s.Refuse(r.Envelope, sip.StatusNotFound, 0)
		return
	}
	a := conference.Apply(s, r, c.Group)
	if c.Type == mcpttinfo.Adhoc {
		a = conference.ApplyWith(s, r, adhocGroup(s, c.Group), conference.Membership{Listed: c.Had(r.Info.CallingUser)})
	}
	a.Listed = a.Listed || c.WasListed(r.Info.CallingUser)
	if conference.Passes(s, p, a.Envelope, []conference.Check{
		{Step: "1", Run: a.Capacity},
		{Step: "3", Run: a.Media},
		{Step: "4", Run: a.FeatureTag},
		{Step: "4", Run: a.ServiceTag},
		{Step: "5", Run: a.Exists},
		{Step: "5", Run: a.MayJoin},
		{Step: "priority", Run: func() *conference.Refusal { return cmp.Or(a.Indications(), a.Authority(), a.Marking()) }},
		{Step: "6", Run: a.Affiliation},
		{Step: "7", Run: a.Room},
	}) {
		p.Step("8")
		a.Join(false)
	}
}

// affiliated brings a newcomer into the group's call (10.1.1.4.6), and up to
// date with its alerts (12.1.3.4).
func affiliated(s *core.Step, n affiliations.Joined) {
	group := conference.GroupOf(s, n.Group)
	c, running := group.Call()
	inCall := running && c.InviteLate(n.User)
	s.Follow("12.1.3.4", "").Step("")
	group.Brief(n.User, inCall)
}

// deaffiliated removes a user from the group's call, which ends if too few
// members are left affiliated (6.3.8.1).
func deaffiliated(s *core.Step, n affiliations.Left) {
	c, running := conference.GroupOf(s, n.Group).Call()
	if !running {
		return
	}
	s.Follow("6.3.3.1.5", "").Step("")
	c.Expel(n.User)
	group, err := conference.Document(s, n.Group)
	if err != nil || !c.Running() || c.Focus.Stage != "" {
		return
	}
	// The members in the call are affiliated, which mostly spares the count.
	if c.Members < group.MinAffiliated && len(affiliations.Members(s, n.Group)) < group.MinAffiliated {
		c.End("affiliated")
	}
}
