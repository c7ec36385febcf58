package noncontrolling

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// gather takes a focus's INVITE for a group that has no call, as 10.1.1.5.2.2
// does: it invites the members, and answers when they have.
func gather(s *core.Step, a *conference.Application) {
	p := s.Follow("10.1.1.5.2.2", "")
	var plan conference.Plan
	if !conference.Passes(s, p, a.Envelope, []conference.Check{
		{Step: "capacity", Run: a.Capacity},
		{Step: "media", Run: a.Media},
		{Step: "tags", Run: a.FeatureTag},
		{Step: "tags", Run: a.ServiceTag},
		{Step: "disclose", Run: func() *conference.Refusal { return disclose(s, a) }},
		{Step: "aid", Run: func() *conference.Refusal { return checkMutualAid(s, a) }},
		{Step: "group", Run: a.Document},
		{Step: "members", Run: func() *conference.Refusal {
			plan = a.Plan()
			return plan.Quorum(s, a.Info.CallingUser, 0)
		}},
	}) {
		return
	}
	p.Step("invite")
	focus := store.HostedFocus{Stage: store.Gathering, Group: a.Peer, Priority: uint8(core.Indicated(a.Info)), Switched: true}
	c := a.Prepare(s.Config.Identities.Group, focus)
	c.Introduce(a.Info)
	news := c.Commit()
	c.Describe()
	c.Gather(plan, news.Ended())
	news.TellAbsent()
}

// disclose refuses with the group's affiliated members (RFC 5318), if the focus
// is one that invites them itself. The warning is what makes it do so.
func disclose(s *core.Step, a *conference.Application) *conference.Refusal {
	sender := a.Header.AssertedIdentity().SIP
	if sender == "" || !slices.ContainsFunc(s.Config.NonControlling.DiscloseMembers, sender.Equal) {
		return nil
	}
	if refusal := a.Document(); refusal != nil {
		return refusal
	}
	var list mcpttinfo.ResourceLists
	for _, user := range affiliations.Members(s, a.Group.ID) {
		list.Entries = append(list.Entries, mcpttinfo.Entry{URI: mcpttinfo.Target(user)})
	}
	refusal := conference.Refuse(s, sip.StatusForbidden, sipmsg.WarnIsfocusAlreadyAssigned)
	if body, err := list.Marshal(); err == nil && len(list.Entries) > 0 {
		const id = "members@mcptt.invalid"
		refusal.Content.Add(sipmsg.PRefusedURIList, sipmsg.RefusedList{List: sipmsg.URI(a.Group.ID), Members: id}.String())
		refusal.Content.Attach(sipmsg.Part{Type: mcpttinfo.ResourceListsType, ID: id, Disposition: "recipient-list", Body: body})
	}
	return refusal
}
