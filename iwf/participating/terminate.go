package participating

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// terminate takes a controlling function's INVITE for a client (modelled on
// 10.1.1.3.2 and 11.1.1.3.2).
func terminate(s *core.Step, r core.Request) {
	kind, clause := calledKind(r.Info), clauseTerminatingPrivate
	if isGroupCall(kind) {
		clause = clauseTerminatingGroup
	}
	user, err := s.User(r.Info.RequestURI.User())
	if step, refused := checkCalled(s, r, kind, user, err); refused.refuses() {
		s.Follow(clause, "INVITE").Step(step)
		refused.send(s, r.Envelope)
		return
	}
	raisedBy(r.Info.CallingUser, r.Info).dropOvertakenIn(s, user.ID, r.Info.CallingGroup, r.Info.AssociatedGroup)
	id := s.NewID()
	marked, _ := s.Marked(r.Header)
	call := begin(s, store.RelayedCall{
		ID: id, Identity: id, User: user.ID, Asserted: user.PublicID, Terminating: true, Automatic: isAutomatic(user, r.Header),
		Type: kind, Group: r.Info.CallingGroup, Broadcast: r.Info.Broadcast == mcpttinfo.True,
		Priority: uint8(max(core.Indicated(r.Info), marked)),
	})
	s.Follow(call.setUpClause(), "INVITE").Step("invite")
	call.Focus = s.Take(r.Message, call.focusTerms())
	call.open()
	call.inviteClient(r.Message)
}

// calledKind returns the kind of call. A focus may leave <session-type> out.
func calledKind(info mcpttinfo.Info) mcpttinfo.SessionType {
	switch {
	case info.SessionType != "":
		return info.SessionType
	case info.CallingGroup != "":
		return mcpttinfo.Prearranged
	default:
		return mcpttinfo.Private
	}
}

func checkCalled(s *core.Step, r core.Request, kind mcpttinfo.SessionType, user *iwf.User, err error) (step string, _ refusal) {
	contact, _ := r.Contact()
	marked, _ := s.Marked(r.Header)
	_, usable := s.Onward(&r.Content)
	switch {
	case s.Overloaded(max(core.Indicated(r.Info), marked) != iwf.Normal):
		return "congestion", busy(s)
	case !contact.Features().Focus:
		return "isfocus", warned(s, sip.StatusForbidden, sipmsg.WarnIsfocusNotAssigned)
	case err == nil && user.Answer == iwf.AnswerUnknown:
		return "settings", warned(s, sip.StatusTemporarilyUnavailable, sipmsg.WarnNoServiceSettings)
	case err != nil || !s.Bound(user):
		return "binding", missing(s, err, 0)
	case slices.Contains(user.BarredIncoming, kind):
		return "barred", barredIncoming(s, kind)
	case !isGroupCall(kind) && len(user.IncomingPrivateCallList) > 0 && !slices.Contains(user.IncomingPrivateCallList, r.Info.CallingUser):
		return "caller", warned(s, sip.StatusForbidden, sipmsg.WarnCallerNotAllowed)
	case !usable:
		return "media", refusal{status: sip.StatusNotAcceptableHere}
	}
	return "", refusal{}
}

func barredIncoming(s *core.Step, kind mcpttinfo.SessionType) refusal {
	switch {
	case kind == mcpttinfo.Adhoc:
		return warned(s, sip.StatusForbidden, sipmsg.WarnAdhocParticipationNotAllowed)
	case isGroupCall(kind):
		return notAuthorised(s)
	default:
		return warned(s, sip.StatusForbidden, sipmsg.WarnCalledNotAuthorised)
	}
}

// isAutomatic chooses between the commencement modes (6.3.2.2.5, 6.3.2.2.6).
func isAutomatic(user *iwf.User, header sipmsg.Header) bool {
	if header.Has(sipmsg.PrivAnswerMode) {
		return hasMode(header, sipmsg.PrivAnswerMode, auto)
	}
	return user.Answer != iwf.AnswerManual && (!header.Has(sipmsg.AnswerMode) || hasMode(header, sipmsg.AnswerMode, auto))
}

// inviteClient offers the call in an idle pre-established session, or on demand.
func (r relay) inviteClient(m *wire.Message) {
	s, content := r.s, r.invitation(m)
	session := idleSession(s, r.User, content.Media)
	if session != nil {
		r.occupy(session)
		if r.Automatic && !r.needsSIP(m) {
			r.connectAtOnce(m)
			return
		}
	}
	if r.Automatic {
		var unconfirmed wire.Content
		unconfirmed.Add(sipmsg.PAnswerState, "Unconfirmed")
		assert(&unconfirmed, r.Asserted)
		s.Progress(r.Focus, sip.StatusSessionInProgress, unconfirmed, false)
	}
	if session == nil {
		r.inviteOnDemand(content)
		return
	}
	r.Invitation = content
	content.Media = s.CurrentMedia(r.Client)
	content.Media.KeyManagement = m.Media.KeyManagement
	content.Header = content.Header.Without(sipmsg.AcceptContact, sipmsg.RejectContact)
	s.Change(r.Client, store.Change{Purpose: r.purpose(toInvite), Content: content, Relayed: true})
}

func (r relay) inviteOnDemand(content wire.Content) {
	r.Client = r.s.Invite(r.clientTerms(), core.Recipient{Target: r.Asserted, From: r.s.Config.Identities.Terminating}, content)
}

// sessionFailed reports whether a re-INVITE's failure is about its dialog, and
// is not the user's answer: glare, say, or a client that has restarted.
func sessionFailed(m *wire.Message) bool {
	return m.Status == statusRequestPending || m.Status == sip.StatusCallTransactionDoesNotExists || core.Transient(m)
}

// inviteAfresh offers on demand a call that its session could not carry.
func (r relay) inviteAfresh() {
	content := r.Invitation
	r.s.Follow(r.setUpClause(), "INVITE").Step("invite")
	r.vacate()
	r.Session, r.Invitation = "", wire.Content{}
	r.inviteOnDemand(content)
}

// invitation generates the INVITE to the client (6.3.2.2.3).
func (r relay) invitation(m *wire.Message) wire.Content {
	content := r.request(r.Focus, m, sipmsg.AcceptContact, sipmsg.RejectContact, sipmsg.ReferredBy, sipmsg.Privacy, sipmsg.AnswerMode,
		sipmsg.PrivAnswerMode, sipmsg.ResourcePriority, sipmsg.AlertInfo, sipmsg.FeatureCaps, sipmsg.RecvInfo)
	content.Add(sipmsg.PAssertedService, sipmsg.ICSI)
	content.Add(sipmsg.Supported, "tdialog, norefersub")
	switch {
	case m.Header.Has(sipmsg.AnswerMode):
	case !r.Automatic:
		content.Add(sipmsg.AnswerMode, manual)
	case !m.Header.Has(sipmsg.PrivAnswerMode):
		content.Add(sipmsg.AnswerMode, auto)
	}
	content.Media, _ = r.s.Onward(&m.Content)
	return content
}

// needsSIP reports whether an INVITE holds something that the media plane
// cannot tell the client, so that a re-INVITE must.
func (r relay) needsSIP(m *wire.Message) bool {
	return iwf.Priority(r.Priority) != iwf.Normal || hasIndications(m.Info) || len(m.Parts) > 0 ||
		m.Media.KeyManagement != "" || r.Type == mcpttinfo.AmbientListening
}

// connectAtOnce answers for a client from what its session has negotiated.
func (r relay) connectAtOnce(m *wire.Message) {
	s, current := r.s, r.s.CurrentMedia(r.Client)
	s.Follow(clauseAutomatic, "INVITE").Step("connect")
	var content wire.Content
	content.Media, _ = s.Answer(m.Media, current.Speech.Codecs)
	content.Media.Floor = floorAnswer(m.Media.Floor, current.Floor)
	content.Add(sipmsg.PAnswerState, "Confirmed")
	content.Add(sipmsg.Supported, "tdialog, norefersub")
	assert(&content, r.Asserted)
	r.Established = true
	r.mapIdentity()
	r.announce(m.Info.CallingUser, nil)
	r.connect()
	s.Accept(r.Focus, content)
}
