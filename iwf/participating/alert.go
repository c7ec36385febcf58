package participating

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// alertFromClient passes an emergency alert, or a cancellation, to the group's
// controlling function (modelled on 12.1.2.1). An authorised alert affiliates
// its sender, as a priority call does.
func alertFromClient(s *core.Step, r core.Request) {
	a := &attempt{s: s, request: r.Message, asked: r.Content, steps: follow(s, clauseAlert, "MESSAGE")}
	a.user, a.unbound = s.BoundUser(r.Header)
	urgent := a.user != nil && r.Info.Alert == mcpttinfo.True && a.user.May(iwf.AllowAlert)
	if !a.mayAlert(urgent) {
		return
	}
	to, err := routeTo(s, r.Info.RequestURI.Group())
	if err != nil {
		a.passes(stepName{word: "controlling"}, missing(s, err, sipmsg.WarnNoControllingFunction))
		return
	}
	if urgent && !to.transient && !a.affiliateImplicitly(urgent, true) {
		return
	}
	raisedBy(a.user.ID, r.Info).dropOvertakenIn(s, a.user.ID, r.Info.RequestURI.Group())
	a.Step("forward")
	content := requestToFocus(a.user.ID, &r.Content, sipmsg.AcceptContact, sipmsg.RejectContact, sipmsg.PAssertedIdentity, sipmsg.ResourcePriority)
	content.Add(sipmsg.PAssertedService, sipmsg.ICSI)
	s.Send(await(s, store.Forward{Request: r.Envelope, Implicit: a.implicit}), sip.MESSAGE,
		core.Recipient{Target: to.controlling, From: s.Config.Identities.Originating}, content)
}

func (a *attempt) mayAlert(urgent bool) bool {
	s, info := a.s, a.asked.Info
	authorise := stepName{word: "authorise"}
	switch {
	case s.Overloaded(urgent):
		return a.passes(stepName{word: "congestion"}, busy(s))
	case a.user == nil:
		return a.passes(stepName{word: "user"}, missing(s, a.unbound, sipmsg.WarnUserUnknown))
	case !hasIndications(info):
		return a.passes(authorise, notAllowed(s, "a MESSAGE that is no emergency notification"))
	case !policy(s).RefuseUnauthorisedPriority:
		return true
	case info.Alert == mcpttinfo.True && !urgent, info.Alert == mcpttinfo.False && !a.user.May(iwf.AllowCancelAlert):
		stands := mcpttinfo.Info{Alert: mcpttinfo.FlagOf(info.Alert == mcpttinfo.False)}
		return a.passes(authorise, refusal{sip.StatusForbidden, wire.Content{Info: stands}})
	default:
		return a.passes(authorise, unauthorisedChange(s, a.user, mcpttinfo.Prearranged, info))
	}
}

// messageToClient passes on a controlling function's notification or receipt
// (modelled on 12.1.2.2).
func messageToClient(s *core.Step, r core.Request) {
	p := s.Follow(clauseNotification, "MESSAGE")
	if s.Overloaded(hasIndications(r.Info)) {
		p.Step("congestion")
		s.RefuseBusy(r.Envelope)
		return
	}
	user, err := s.User(r.Info.RequestURI.User())
	if err != nil || !s.Bound(user) {
		p.Step("user")
		missing(s, err, 0).send(s, r.Envelope)
		return
	}
	raisedBy(r.Info.CallingUser, r.Info).dropOvertakenIn(s, user.ID, r.Info.CallingGroup, r.Info.AssociatedGroup)
	p.Step("forward")
	content := toClient(&r.Content, sipmsg.AcceptContact, sipmsg.RejectContact, sipmsg.PAssertedIdentity, sipmsg.ResourcePriority)
	content.Add(sipmsg.PAssertedService, sipmsg.ICSI)
	s.Send(await(s, store.Forward{Request: r.Envelope, Client: user.ID}), sip.MESSAGE,
		core.Recipient{Target: user.PublicID, From: s.Config.Identities.Terminating}, content)
}
