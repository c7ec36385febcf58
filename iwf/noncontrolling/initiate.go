package noncontrolling

import (
	"cmp"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// initiateClause picks between two clauses that differ in little but step 7 and
// the invitations.
func initiateClause(kind mcpttinfo.SessionType) string {
	if kind == mcpttinfo.Chat {
		return "10.1.2.5.1.8"
	}
	return "10.1.1.5.5"
}

// initiate is 10.1.1.5.5 and 10.1.2.5.1.8: a member calls a group that is part
// of a temporary group and has no call.
func initiate(s *core.Step, a *conference.Application) {
	p, authorised := s.Follow(initiateClause(a.Group.Type), "INVITE"), a.MayInitiate
	if a.Group.Type == mcpttinfo.Chat {
		authorised = a.MayJoin
	}
	if !conference.Passes(s, p, a.Envelope, []conference.Check{
		{Step: "1", Run: a.Capacity},
		{Step: "2", Run: a.Media},
		{Step: "3a", Run: a.FeatureTag},
		{Step: "3b", Run: a.ServiceTag},
		{Step: "4", Run: a.Document},
		{Step: "7", Run: authorised},
	}) || !conference.Passes(s, s.Follow("10.1.1.4.2", ""), a.Envelope, []conference.Check{
		// The focus cannot make these, and a refused merge leaves them to us.
		{Step: "4", Run: a.Indications},
		{Step: "10", Run: a.Authority},
		{Step: "12", Run: a.Marking},
		{Step: "14a", Run: a.Affiliation},
	}) {
		return
	}
	p.Step("5")
	c := a.Prepare(s.Config.Identities.Group, store.HostedFocus{Stage: store.Asking, Group: a.Group.RegroupedInto})
	p.Step("6") // A priority call has passed congestion, and keeps its marking.
	c.Focus.Priority = max(uint8(c.State().Priority()), a.Demand().Raise)
	temporary, err := s.Group(c.Focus.Group)
	if err != nil {
		fallBack(s, c)
		return
	}
	p.Step("8")
	content := focusInvitation(c)
	content.Add(sipmsg.RecvInfo, string(core.InfoPackageInfo)) // For the INFO that warning 149 promises.
	p.Step("9")
	c.InviteServer(conference.Focus, temporary.ID, s.HostOf(temporary), content)
	c.Introduce(content.Info)
	s.SetTimer(c.Timer(conference.FocusTimer), s.Instant.Add(cmp.Or(s.Config.NonControlling.FocusTimeout, core.TransactionTimeout)))
}

// focusInvitation is the INVITE of 6.3.4.1.4, with the call's priority. The
// caller's implicit floor request goes up by floor control, with its Track Info.
func focusInvitation(c conference.Call) wire.Content {
	content := c.Invitation(c.SummonerUpward())
	c.Urge(&content)
	content.Info.SessionType = mcpttinfo.Prearranged
	content.Info.RequestURI, content.Info.CallingGroup = mcpttinfo.Target(c.Focus.Group), c.Group
	return content
}

func focusAnswered(s *core.Step, c conference.Call, focus *conference.Party, m *wire.Message) {
	p := s.Follow(initiateClause(c.Type), "2xx")
	p.Step("1") // The leg has sent the ACK.
	s.StopTimer(c.Timer(conference.FocusTimer))
	c.Focus.Stage, c.Focus.Switched = store.Merged, true
	news := c.Commit()
	if caller := c.Party(c.Setup.Caller); caller != nil {
		p.Step("2a")
		conference.Amend(caller, func(reply *wire.Content) {
			floor := &reply.Media.Floor
			floor.Queueing, floor.Priority = floor.Queueing && m.Media.Floor.Queueing, min(floor.Priority, m.Media.Floor.Priority)
		})
		p.Step("2b") // Every 200 of the call asserts our identity.
	}
	p.Step("3") // The call must be open before any leg is connected, so this precedes the 200.
	c.Describe()
	c.Seat(focus, false)
	c.Join(focus)
	p.Step("2c")
	if c.Type != mcpttinfo.Chat {
		p.Step("2d")
	}
	answerRegrouped(c)
	if c.Type != mcpttinfo.Chat {
		p.Step("4")
		p.Step("5")
	}
	inviteMembers(s, c, news)
	c.WatchPeers()
}

// answerRegrouped answers all who have called, with warning 148.
func answerRegrouped(c conference.Call) {
	c.AnswerWaiting(func(reply *wire.Content) { c.Warn(reply, sipmsg.WarnRegrouped, conference.RegroupedText) })
	c.AnswerCaller()
}

// inviteMembers invites the affiliated members (6.3.5.5, 10.1.1.5.1), whom a
// chat group leaves alone unless its call has priority. Those for whom there is
// no room hear of the priority all the same.
func inviteMembers(s *core.Step, c conference.Call, news conference.News) {
	if group, err := conference.Document(s, c.Group); err == nil && (c.Type != mcpttinfo.Chat || c.State().Priority() != iwf.Normal) {
		c.Gather(c.Plan(group), news.Ended())
	}
	news.TellAbsent()
}

// giveWay takes the focus's INVITE in place of ours, which it crossed.
func giveWay(s *core.Step, c conference.Call, a *conference.Application) {
	s.Follow("10.1.1.5.2.2", "").Step("crossed")
	c.Remove(c.Party(c.Focus.Leg), c.Asserted())
	c.Unmerge()
	c.Focus = store.HostedFocus{Stage: store.Gathering, Group: a.Peer, Priority: uint8(core.Indicated(a.Info)), Switched: true}
	focus, demand := c.Take(a, false), a.Demand()
	demand.Source = focus.Leg
	news := c.Commit()
	if iwf.Priority(demand.Raise) > c.State().Priority() {
		news = c.State().Record(demand)
	} else {
		c.Focus.Demand = demand // The invitations tell of ours, and this follows our 200.
	}
	c.Describe()
	c.Answer(focus)
	answerRegrouped(c)
	inviteMembers(s, c, news)
}

// fallBack runs the call in its own group, since the focus has refused it or
// cannot be reached.
func fallBack(s *core.Step, c conference.Call) {
	p := s.Follow(initiateClause(c.Type), "failure")
	p.Step("1") // The transaction has sent the ACK.
	c.Unmerge()
	if refusal := checkQuorum(s, c); refusal != nil {
		c.Fail(refusal)
		return
	}
	news := c.Commit()
	s.Follow(splitClause, "").Step("1") // The media plane begins in controlling mode.
	c.Describe()
	p.Step("2")
	if c.Type == mcpttinfo.Chat {
		c.AnswerCaller()
	}
	inviteMembers(s, c, news)
	c.AnswerWaiting(func(*wire.Content) {})
	if r, waiting := c.Resume(); waiting {
		c.Grant(r).Tell()
	}
}

// checkQuorum refuses the caller of a prearranged call that cannot start in its
// own group (10.1.1.4.2).
func checkQuorum(s *core.Step, c conference.Call) *conference.Refusal {
	if c.Type == mcpttinfo.Chat || c.Setup.Caller == "" {
		return nil
	}
	group, err := conference.Document(s, c.Group)
	if err != nil {
		return conference.Refuse(s, sip.StatusInternalServerError, sipmsg.WarnGroupDocumentUnavailable)
	}
	return c.Plan(group).Quorum(s, c.Initiator, c.Waiting-1)
}

// onMemberLeg takes what happens on a member's leg, as a controlling function would.
func onMemberLeg(s *core.Step, c conference.Call, member *conference.Party, notice core.LegNotice) {
	if _, answered := notice.(core.Answered); answered && c.Type == mcpttinfo.Prearranged && c.Focus.Stage != "" {
		if leg, _ := s.Legs.Get(c.Focus.Leg); leg.Caller {
			p := s.Follow(initiateClause(c.Type), "member 2xx")
			p.Step("1") // The leg has sent the ACK.
			p.Step("2")
		}
	}
	c.Handle(member, notice)
}
