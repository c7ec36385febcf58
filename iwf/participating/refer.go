package participating

import (
	"errors"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// referred takes a REFER for a pre-established session, in its dialog or outside.
func referred(s *core.Step, m *wire.Message, target core.Session) {
	referTo, err := m.Header.Addresses(sipmsg.ReferTo)
	leaving := len(referTo) == 1 && asksForBye(referTo[0].URI)
	session, user, refused := referringSession(s, m, target, leaving)
	if refused.refuses() {
		s.Follow(clauseReferCall, "REFER").Step("session")
		refused.send(s, m.Envelope)
		return
	}
	switch {
	case err != nil:
		s.RefuseUnreadable(m.Envelope, err)
	case len(referTo) != 1:
		s.RefuseUnreadable(m.Envelope, errors.New("not exactly one Refer-To"))
	case leaving:
		leave(s, &session, m, referTo[0].URI)
	default:
		callByRefer(s, &session, user, m, referTo[0].URI)
	}
}

// referringSession finds a REFER's session, which must be its sender's own. As
// with a BYE, the identity that set it up may leave a call whatever the
// directory now says: the user is then nil.
func referringSession(s *core.Step, m *wire.Message, target core.Session, leaving bool) (session store.PreEstablishedSession, _ *iwf.User, _ refusal) {
	user, err := s.BoundUser(m.Header)
	session, exists := s.Clients.Sessions.Get(target.ID)
	leg, _ := s.Legs.Get(session.Leg)
	switch {
	case err != nil && (!leaving || !asserts(m.Header, session.Asserted)):
		return session, nil, missing(s, err, sipmsg.WarnUserUnknown)
	case !exists || target.Kind != core.PreEstablishedSession || leg.Phase != store.Confirmed || leg.End.Asked:
		return session, nil, refusal{sip.StatusNotFound, s.Explain("no such pre-established session")}
	case err == nil && session.User != user.ID:
		return session, nil, notAuthorised(s)
	case m.Header.Has(sipmsg.TargetDialog) && !namesDialog(m.Header.Get(sipmsg.TargetDialog), &leg.Dialog):
		return session, nil, refusal{sip.StatusCallTransactionDoesNotExists, s.Explain("Target-Dialog names another dialog")}
	}
	return session, user, refusal{}
}

// namesDialog matches a Target-Dialog value (RFC 4538). Clients disagree on
// whose tag is the local one, so either order is taken.
func namesDialog(value string, d *store.Dialog) bool {
	callID, params, _ := strings.Cut(value, ";")
	for param := range strings.SplitSeq(params, ";") {
		name, tag, _ := strings.Cut(param, "=")
		name, tag = strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(tag)
		if (name == "local-tag" || name == "remote-tag") && tag != d.LocalTag && tag != d.RemoteTag {
			return false
		}
	}
	return strings.TrimSpace(callID) == d.CallID
}

func asksForBye(referTo sipmsg.URI) bool {
	method, _ := referTo.Param("method")
	_, header, _ := referTo.SplitHeaders()
	return strings.EqualFold(method, "BYE") || strings.EqualFold(header.Get("method"), "BYE")
}

// acceptRefer answers a REFER. It makes no subscription (RFC 4488).
func acceptRefer(s *core.Step, m *wire.Message) {
	s.Respond(m.Envelope, sip.StatusOK, wire.Content{Header: sipmsg.Header{
		{Name: sipmsg.ReferSub, Value: "false"}, {Name: sipmsg.Supported, Value: "norefersub"},
	}})
}

// leave ends a session's call and keeps the session (modelled on 6.3.2.1.7).
// The client may not know the call's identity yet, so only a wrong one is refused.
func leave(s *core.Step, session *store.PreEstablishedSession, m *wire.Message, referTo sipmsg.URI) {
	p := s.Follow(clauseLeave, "REFER")
	call, busy := relayOf(s, session.Call)
	if named, _ := core.SessionOf(referTo); !busy || named.Kind == core.RelayedSession && named.ID != call.Identity {
		p.Step("session")
		s.Refuse(m.Envelope, sip.StatusNotFound, sipmsg.WarnNoSuchGroupCall)
		return
	}
	p.Step("release")
	acceptRefer(s, m)
	call.release(call.farewell(call.Client, m))
}

// referral is what a REFER adds to an attempt.
type referral struct {
	session *store.PreEstablishedSession
	// header holds the URI's header fields that may be copied.
	header sipmsg.Header
	// listed says that the URI's body had a URI list of its own.
	listed bool
}

// callByRefer reads the INVITE that a REFER describes, and runs the on-demand checks on it.
func callByRefer(s *core.Step, session *store.PreEstablishedSession, user *iwf.User, m *wire.Message, cid sipmsg.URI) {
	a := &attempt{s: s, request: m, user: user, referral: &referral{session: session}, steps: follow(s, clauseReferCall, "REFER")}
	entries, err := referredEntries(m, cid)
	if err != nil {
		s.RefuseUnreadable(m.Envelope, err)
		return
	}
	list := stepName{word: "list"}
	if !a.withinListLimit(entries) || !a.require(len(entries) > 0, list, sip.StatusForbidden, sipmsg.WarnNoCalledParty) {
		return
	}
	targets, err := a.readReferral(entries)
	if err != nil {
		s.RefuseUnreadable(m.Envelope, err)
		return
	}
	kind := a.asked.Info.SessionType
	single := kind != mcpttinfo.FirstToAnswer && kind != mcpttinfo.Adhoc
	if a.require(!single || len(targets) == 1, list, sip.StatusForbidden, sipmsg.WarnNoCalledParty) {
		a.offer = sessionOffer(s, session, &a.asked)
		a.run()
	}
}

// readReferral fills in what the client asks for, and returns whom it names.
func (a *attempt) readReferral(entries []mcpttinfo.Entry) ([]mcpttinfo.Entry, error) {
	targets, header, err := splitEntries(entries)
	if err != nil {
		return nil, err
	}
	if a.asked, err = embeddedInvite(a.request, header); err != nil {
		return nil, err
	}
	a.referral.header = a.asked.Header.Without(sipmsg.AnswerMode, sipmsg.PrivAnswerMode, sipmsg.ResourcePriority)
	_, a.referral.listed = a.asked.Part(mcpttinfo.ResourceListsType)
	first, kind := targets[0].URI, a.asked.Info.SessionType
	switch named, _ := core.SessionOf(sipmsg.URI(first)); {
	case named.Kind == core.RelayedSession && a.s.IsOwn(sipmsg.URI(first)):
		a.identity = named.ID
	case kind == mcpttinfo.Prearranged, kind == mcpttinfo.Chat:
		a.asked.Info.RequestURI, err = wire.Identity(first)
	case !a.referral.listed:
		err = setList(&a.asked, targets)
	}
	return targets, err
}

// sessionOffer makes the offer to the focus from what the session negotiated
// and any offer in the REFER (6.3.2.1.1.2). It never offers mc_granted: a
// grant in the answer could not reach the client.
func sessionOffer(s *core.Step, session *store.PreEstablishedSession, asked *wire.Content) sipmsg.SDP {
	offer := s.CurrentMedia(session.Leg)
	offer.Speech.Direction, offer.KeyManagement = "", ""
	offer.Floor.Enabled, offer.Floor.ImplicitRequest = controlsFloor(offer), session.ImplicitRequest
	if embedded := asked.Media; asked.HasMedia() {
		if !shareCodec(offer, embedded) {
			return sipmsg.SDP{}
		}
		offer.Speech.Direction, offer.KeyManagement = embedded.Speech.Direction, embedded.KeyManagement
		offer.Floor = sipmsg.Floor{
			Enabled: offer.Floor.Enabled && controlsFloor(embedded), Queueing: embedded.Floor.Queueing,
			Priority: embedded.Floor.Priority, ImplicitRequest: embedded.Floor.ImplicitRequest,
		}
	}
	offer.Floor.ImplicitRequest = offer.Floor.ImplicitRequest && offer.Floor.Enabled
	offer, _ = s.Onward(&wire.Content{Media: offer})
	return offer
}

// inviteFromRefer is 6.3.2.1.4.
func (a *attempt) inviteFromRefer() wire.Content {
	p := a.s.Follow(clauseReferInvite, "")
	p.Step("11")
	content := toFocus(&a.asked)
	p.Step("1")
	content.Header = slices.Clip(a.referral.header)
	p.Step("2") // The leg adds the session timer, and Contact with both tags.
	p.Step("3")
	p.Step("4")
	content.Copy(a.request.Header, sipmsg.PAssertedIdentity)
	p.Step("5")
	p.Step("6")
	content.Add(sipmsg.PAssertedService, sipmsg.ICSI)
	p.Step("7")
	content.Add(sipmsg.Supported, "tdialog")
	p.Step("8a")
	if a.asked.HasMedia() {
		p.Step("8b")
	}
	// Steps 9 and 10 set one parameter. By 6.4 it asks for the floor for the
	// called client in a remote-init ambient listening call, and else for the caller.
	info := a.asked.Info
	forCalled := info.SessionType == mcpttinfo.AmbientListening && info.AmbientListening == mcpttinfo.RemoteInit
	p.Step(pick(a.offer.Floor.ImplicitRequest && !forCalled, "9a", "9b"))
	p.Step(pick(a.offer.Floor.ImplicitRequest && forCalled, "10a", "10b"))
	p.Step("12")
	if a.referral.listed {
		p.Step("13")
	}
	return content
}

func pick(first bool, a, b string) string {
	if first {
		return a
	}
	return b
}
