package controlling

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// mayRelease is the Feature-Caps value that lets a listener hang up (11.1.6.4).
const mayRelease = "*;+g.3gpp.mcptt.ambient-listening-call-release"

// privateRequest is an INVITE for a private, first-to-answer or ambient listening call.
type privateRequest struct {
	*conference.Application
	s *core.Step
	// users is set by called, and invitees by reachable.
	users    []iwf.UserID
	invitees []conference.Invitee
}

// privateService returns the kind of call and our identity for it. The session
// type decides, if it names a service that we have: some systems send all
// three to one function.
func privateService(s *core.Step, r core.Request) (mcpttinfo.SessionType, sipmsg.URI) {
	own := &s.Config.Identities
	switch kind := r.Info.SessionType; {
	case kind == mcpttinfo.Private && own.Private != "":
		return kind, own.Private
	case kind == mcpttinfo.FirstToAnswer && own.FirstToAnswer != "":
		return kind, own.FirstToAnswer
	case kind == mcpttinfo.AmbientListening && own.AmbientListening != "":
		return kind, own.AmbientListening
	case kind == "" && r.Service == core.Private:
		return mcpttinfo.Private, own.Private
	default:
		return mcpttinfo.Private, ""
	}
}

// privateCall is modelled on 11.1.1.4.2 and 11.1.6.4.
func privateCall(s *core.Step, request core.Request) {
	p, policy := s.Follow("11.1.1.4.2", ""), &s.Config.Controlling
	kind, service := privateService(s, request)
	settings := &iwf.Group{Type: kind, MaxDuration: policy.PrivateDuration, HangTime: policy.HangTime}
	a := conference.ApplyWith(s, request, settings, conference.Membership{Listed: true})
	r := privateRequest{Application: a, s: s}
	allowed := policy.AllowPrivate && service != "" && a.Info.CallingUser != "" &&
		(kind != mcpttinfo.AmbientListening || a.Info.AmbientListening != "")
	if !conference.Passes(s, p, a.Envelope, []conference.Check{
		{Step: "1", Run: a.Capacity},
		{Step: "1", Run: func() *conference.Refusal { return conference.ForbidIf(s, !allowed, sipmsg.WarnFunctionNotAllowed) }},
		{Step: "2", Run: r.called},
		{Step: "2", Run: a.Media},
		{Step: "3", Run: a.Indications},
		{Step: "3", Run: a.Authority},
		{Step: "3", Run: a.Marking},
		{Step: "4", Run: r.reachable},
	}) {
		return
	}
	p.Step("4")
	c, _ := a.Open(service)
	c.Template.Media, c.Setup.Needed = r.offer(), 1
	c.Describe()
	invitePrivate(s, c, r.invitees)
}

func (r *privateRequest) called() *conference.Refusal {
	users, err := listedUsers(r.Parts)
	several := len(users) > 1 && r.Group.Type != mcpttinfo.FirstToAnswer
	r.users = slices.DeleteFunc(users, func(user iwf.UserID) bool { return user == r.Info.CallingUser })
	return conference.ForbidIf(r.s, err != nil || several || len(r.users) == 0, sipmsg.WarnNoCalledParty)
}

func (r *privateRequest) reachable() *conference.Refusal {
	var unsure bool
	switch r.invitees, unsure = locate(r.s, r.users); {
	case len(r.invitees) > 0:
		return nil
	case unsure:
		return conference.Busy(r.s)
	default:
		return conference.Refuse(r.s, sip.StatusNotFound, 0)
	}
}

// offer is the caller's, with its keys, as the callee gets it (6.3.3.1.1). The
// callee chooses the codec, unless the caller may be answered first. Only in
// remote-init ambient listening is an implicit floor request the callee's (6.4).
func (r *privateRequest) offer() sipmsg.SDP {
	offer, _ := r.s.Onward(&r.Content)
	if r.s.Config.Controlling.BuffersMedia {
		offer.Speech.Codecs = r.Answer.Speech.Codecs
	}
	floor := &offer.Floor
	floor.ImplicitRequest = floor.ImplicitRequest && r.Group.Type == mcpttinfo.AmbientListening && r.Info.AmbientListening == mcpttinfo.RemoteInit
	floor.Granted, floor.SSRC = false, 0
	return offer
}

// invitePrivate is modelled on 11.1.1.4.1.
func invitePrivate(s *core.Step, c conference.Call, invitees []conference.Invitee) {
	s.Follow("11.1.1.4.1", "").Step("")
	content := c.Invitation(c.Initiator)
	c.Urge(&content)
	var listens bool
	switch {
	case c.Type == mcpttinfo.FirstToAnswer:
		content.Set(sipmsg.PrivAnswerMode, "Manual")
	case c.Type != mcpttinfo.AmbientListening:
	case content.Info.AmbientListening == mcpttinfo.LocalInit:
		listens = true
		content.Add(sipmsg.FeatureCaps, mayRelease)
	default:
		content.Add(sipmsg.AlertInfo, "<file:///dev/null>")
	}
	if caller := c.Party(c.Setup.Caller); c.Type == mcpttinfo.AmbientListening {
		caller.Rules.ReceiveOnly = !listens
		conference.Amend(caller, func(reply *wire.Content) {
			reply.Add(sipmsg.FeatureCaps, mayRelease)
			reply.Media.Floor.ImplicitRequest = reply.Media.Floor.ImplicitRequest && listens
		})
	}
	for _, invitee := range invitees {
		invitee.Member.ReceiveOnly = listens
		c.Invite(invitee, content)
	}
}

func onPrivateLeg(s *core.Step, c conference.Call, party *conference.Party, notice core.LegNotice) {
	switch n := notice.(type) {
	case core.Progressed:
		calleeProgressed(s, c, n.Message)
	case core.Answered:
		calleeAnswered(s, c, party, n.Message)
	case core.Reinvited:
		privateReinvited(s, c, party, n.Message)
	case core.Changed:
		privateChanged(s, c, party, n)
	case core.Ended:
		privateLegEnded(s, c, party, n)
	default:
		c.Handle(party, n)
	}
}

func calleeProgressed(s *core.Step, c conference.Call, m *wire.Message) {
	switch {
	case c.Setup.Needed == 0:
	case conference.Unconfirmed(s, m) && c.Type != mcpttinfo.FirstToAnswer:
		s.Follow("11.1.1.4.2", "183").Step("")
		c.AnswerUnconfirmed()
	case m.Status == sip.StatusRinging && !c.Setup.Ringing && c.Type != mcpttinfo.AmbientListening:
		s.Follow("11.1.1.4.2", "180").Step("")
		status := sip.StatusRinging
		if c.Type == mcpttinfo.FirstToAnswer {
			status = sip.StatusSessionInProgress
		}
		c.Setup.Ringing = true
		s.Progress(c.Setup.Caller, status, c.Asserted(), false)
	}
}

// calleeAnswered connects the first callee to answer. The other legs end in
// this step, so no second 200 can make a second call.
func calleeAnswered(s *core.Step, c conference.Call, callee *conference.Party, m *wire.Message) {
	s.Follow("11.1.1.4.2", "200").Step("")
	c.Seat(callee, false)
	c.Join(callee)
	agreed := s.CurrentMedia(callee.Leg)
	c.Template.Media.Floor.Enabled = agreed.Floor.Enabled
	if c.Setup.Needed == 0 {
		return
	}
	conference.Amend(c.Party(c.Setup.Caller), func(reply *wire.Content) {
		media := &reply.Media
		media.Speech.Codecs, media.KeyManagement = agreed.Speech.Codecs, m.Media.KeyManagement
		media.Floor.Enabled = media.Floor.Enabled && agreed.Floor.Enabled
		for _, warning := range m.Header.Warnings() {
			if warning.Code != sipmsg.WarnInfoPending { // That INFO is not passed on.
				reply.Add(sipmsg.WarningField, warning.String())
			}
		}
		if c.Type == mcpttinfo.FirstToAnswer {
			reply.Info = mcpttinfo.Info{SessionType: c.Type, CalledParty: mcpttinfo.Target(callee.User)}
		}
	})
	c.AnswerCaller()

	var losers []store.LegID
	for _, p := range c.Parties() {
		if p.State == store.PartyInvited {
			losers = append(losers, p.Leg)
		}
	}
	for _, leg := range losers {
		c.Remove(c.Party(leg), farewell(c, mcpttinfo.NotSelectedForCall))
	}
}

func privateLegEnded(s *core.Step, c conference.Call, party *conference.Party, n core.Ended) {
	c.Drop(party)
	switch {
	case party.State != store.PartyInvited || c.Setup.Needed == 0:
		releasePrivate(s, c, n.Info.ReleaseReason)
	case c.Invited > 0: // Another callee may still answer.
	case c.Type == mcpttinfo.AmbientListening:
		s.Follow("11.1.6.4", "").Step("failure")
		c.Fail(conference.Refuse(s, sip.StatusTemporarilyUnavailable, 0))
	default:
		s.Follow("11.1.1.4.2", "failure").Step("")
		refusal := conference.Relayed(n.Message)
		refusal.Content.Info, refusal.Content.Parts = n.Info, n.Parts
		c.Fail(refusal)
	}
}

// releasePrivate is 111.1.4.4: once 6.3.8.2 calls for a release, each party gets
// the BYE of 6.3.3.1.5. A user who is listened to goes first, and is given no
// reason (11.1.6.4).
func releasePrivate(s *core.Step, c conference.Call, reason mcpttinfo.ReleaseReason) {
	s.Follow("111.1.4.4", "").Step("")
	for _, p := range c.Parties() {
		if c.Type == mcpttinfo.AmbientListening && !p.Rules.ReceiveOnly {
			s.End(p.Leg, c.Asserted())
		}
	}
	c.Release(farewell(c, reason))
}

func farewell(c conference.Call, reason mcpttinfo.ReleaseReason) wire.Content {
	bye := c.Asserted()
	bye.Info.ReleaseReason = reason
	return bye
}
