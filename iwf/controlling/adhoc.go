package controlling

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const adhocClause = "17.4.2.1.1"

// adhocGroup stands in for the document that an adhoc group lacks.
func adhocGroup(s *core.Step, id iwf.GroupID) *iwf.Group {
	policy := &s.Config.Controlling
	return &iwf.Group{ID: id, Type: mcpttinfo.Adhoc, MaxDuration: policy.AdhocDuration, HangTime: policy.HangTime}
}

// adhocRequest is an INVITE for an adhoc call.
type adhocRequest struct {
	*conference.Application
	s *core.Step
	// taken says that the request names a group that is not its caller's to use.
	taken bool
	// invitees is set by participants.
	invitees []conference.Invitee
}

// adhocCall is modelled on 17.4.2.2.
func adhocCall(s *core.Step, request core.Request) {
	p := s.Follow("17.4.2.2", "")
	id, free := adhocIdentity(s, request.Info)
	a := conference.ApplyWith(s, request, adhocGroup(s, id), conference.Membership{Listed: true})
	r := adhocRequest{Application: a, s: s, taken: !free}
	if !conference.Passes(s, p, a.Envelope, []conference.Check{
		{Step: "1", Run: a.Capacity},
		{Step: "2", Run: a.Media},
		{Step: "3", Run: a.FeatureTag},
		{Step: "3", Run: a.ServiceTag},
		{Step: "3A", Run: a.Indications},
		{Step: "3B", Run: a.Authority},
		{Step: "3D", Run: a.Marking},
		{Step: "4", Run: r.authorised},
		{Step: "5", Run: r.supported},
		{Step: "7", Run: r.participants},
	}) {
		return
	}
	if a.Ongoing {
		p.Step("7B")
		a.Join(true)
		return
	}
	if id == "" {
		p.Step("10")
		a.Group.ID = iwf.GroupID(sipmsg.Canonical("sip:adhoc-" + s.NewID() + "@" + s.Config.Host))
	}
	p.Step("13")
	c, _ := a.Open(s.Config.Identities.Adhoc)
	c.Template.Info.Criteria, c.Template.Info.PreconfiguredGroup = a.Info.Criteria, r.preconfigured()
	c.Template.Media.KeyManagement = a.Request.Media.KeyManagement
	c.Setup.Needed = 1
	c.Describe()
	for _, invitee := range r.invitees {
		inviteAdhoc(s, c, invitee, c.Initiator, iwf.Normal)
	}
}

// adhocIdentity returns the group identity that a request supplies, if any. It
// reports false for one that a group has, or an adhoc call without the caller.
func adhocIdentity(s *core.Step, info mcpttinfo.Info) (iwf.GroupID, bool) {
	id := cmp.Or(info.CallingGroup, info.RequestURI.Group())
	if id == "" || s.ServiceOf(sipmsg.URI(id)) != core.NoService {
		return "", true
	}
	group := conference.GroupOf(s, id)
	if c, running := group.Peek(); running && c.Type == mcpttinfo.Adhoc && c.Had(info.CallingUser) {
		return id, true
	} else if running || group.Priority() != iwf.Normal {
		return "", false
	}
	_, listed := s.Group(id)
	_, hosted := conference.Document(s, id)
	if !errors.Is(listed, iwf.ErrUnknown) || !errors.Is(hosted, iwf.ErrUnknown) {
		return "", false
	}
	return id, true
}

func (r *adhocRequest) authorised() *conference.Refusal {
	user, err := r.s.User(r.Info.CallingUser)
	if errors.Is(err, iwf.ErrUnavailable) && !r.Urgent() {
		return conference.Busy(r.s)
	}
	barred := r.Info.CallingUser == "" || err == nil && user.Kind != iwf.RemoteUser && !user.May(iwf.AllowAdhocCall)
	return conference.ForbidIf(r.s, barred, sipmsg.WarnAdhocInitiateNotAuthorised)
}

// supported refuses a call that asks for end-to-end security and can have no
// keys, rather than run it in the clear.
func (r *adhocRequest) supported() *conference.Refusal {
	return cmp.Or(
		conference.ForbidIf(r.s, !r.s.Config.Controlling.AllowAdhoc, sipmsg.WarnAdhocNotSupported),
		conference.ForbidIf(r.s, r.Info.EndToEndSecurity == mcpttinfo.True && r.preconfigured() == "", sipmsg.WarnFunctionNotAllowed),
	)
}

func (r *adhocRequest) preconfigured() iwf.GroupID {
	return cmp.Or(r.Info.PreconfiguredGroup, r.s.Config.Controlling.AdhocPreconfiguredGroup)
}

// participants determines the invitees, from the list or by the criteria (17.4.6.1).
func (r *adhocRequest) participants() *conference.Refusal {
	if r.Ongoing {
		return nil
	}
	s, caller := r.s, r.Info.CallingUser
	users, err := listedUsers(r.Parts)
	directory, resolves := s.Directory.(iwf.CriteriaDirectory)
	both := r.Info.Criteria != "" && len(users) > 0
	if r.Info.Criteria != "" && !both && resolves && err == nil {
		if users, err = directory.Matching(caller, r.Info.Criteria); err != nil && !errors.Is(err, iwf.ErrUnknown) {
			return conference.Busy(s)
		}
	}
	users = slices.DeleteFunc(distinct(users), func(user iwf.UserID) bool { return user == caller })
	if limit := s.Config.Controlling.MaxAdhocInvitees; limit > 0 && len(users) > limit {
		return conference.Refuse(s, sip.StatusForbidden, sipmsg.WarnTooManyAdhocParticipants)
	}
	var unsure bool
	if r.invitees, unsure = locate(s, users); unsure && len(r.invitees) == 0 {
		return conference.Busy(s)
	}
	return conference.ForbidIf(s, both || r.taken || err != nil || len(r.invitees) == 0, sipmsg.WarnNoAdhocParticipants)
}

// inviteAdhoc is 17.4.2.1.1, in the name of the user whose request causes it.
// ended is the priority that this request replaced.
func inviteAdhoc(s *core.Step, c conference.Call, to conference.Invitee, from iwf.UserID, ended iwf.Priority) {
	p := s.Follow(adhocClause, "INVITE")
	p.Step("1")
	content := c.Invitation(from)
	info := &content.Info
	p.Step("2") // to.Server
	p.Step("3")
	content.Set(sipmsg.PAssertedIdentity, core.Bracket(c.Service))
	p.Step("4a")
	info.RequestURI = mcpttinfo.Target(to.ID)
	p.Step("4b")
	info.CallingGroup = c.Group
	if info.Criteria != "" {
		p.Step("4c")
	}
	if info.EndToEndSecurity == mcpttinfo.True {
		p.Step("4d")
	} else {
		info.PreconfiguredGroup = ""
	}
	p.Step("5") // The invitation has the offer of 6.3.3.1.1.
	c.Urge(&content)
	switch c.State().Priority() {
	case iwf.Emergency:
		p.Step("6a")
		p.Step("6bi")
		info.AdhocEmergency, info.Emergency = mcpttinfo.True, mcpttinfo.Absent
		if info.Alert == mcpttinfo.False {
			info.Alert = mcpttinfo.Absent
		}
		if ended == iwf.ImminentPeril {
			p.Step("6c")
			info.ImminentPeril = mcpttinfo.False
		}
	case iwf.ImminentPeril:
		p.Step("7a")
		p.Step("7b")
	}
	if _, located := content.Part(mcpttinfo.LocationType); located {
		p.Step("8")
	}
	p.Step("9")
	c.Invite(to, content)
}

// summon invites those who declined or left an adhoc call when its priority rises.
func summon(s *core.Step, n conference.Summons) {
	if c, ok := conference.Find(s, n.Call); ok {
		invitees, _ := locate(s, c.Absentees())
		for _, invitee := range invitees {
			inviteAdhoc(s, c, invitee, n.By, n.Ended)
		}
	}
}

func onAdhocLeg(s *core.Step, c conference.Call, party *conference.Party, notice core.LegNotice) {
	switch n := notice.(type) {
	case core.Progressed:
		if n.Status == sip.StatusSessionInProgress && n.Header.Contains(sipmsg.Require, "100rel") {
			s.Follow(adhocClause, "183").Step("1") // The leg has sent the PRACK.
		}
	case core.Answered:
		p := s.Follow(adhocClause, "200")
		p.Step("1")
		c.Seat(party, false)
		p.Step("2")
		c.Arrive(party)
		if c.Watchers > 0 {
			p.Step("3") // Arriving has made a NOTIFY due.
		}
		return
	case core.Ended:
		if party.Initiator && n.Cause == core.HungUp && strings.Contains(strings.ToLower(n.Header.Get(sipmsg.Reason)), "user requested release") {
			c.End("requested")
			return
		}
	}
	c.Handle(party, notice)
}
