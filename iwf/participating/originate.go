package participating

import (
	"cmp"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// attempt is a client's request for a call, by INVITE or by REFER. Both go
// through the on-demand clauses' checks. A check reports whether the attempt
// goes on, and has answered the request if not.
type attempt struct {
	s       *core.Step
	request *wire.Message
	// asked is the INVITE that the client sent, or that its REFER describes.
	asked wire.Content
	// offer is for the focus. It has no codec if the client's is not acceptable.
	offer sipmsg.SDP
	// user is nil, with the reason in unbound, if nobody is bound to the sender.
	user    *iwf.User
	unbound error
	// referral is nil for an INVITE.
	referral *referral
	// identity and mapping are set in a rejoin.
	identity string
	mapping  store.SessionMapping

	steps
	implicit store.PendingAffiliation
}

// originate takes a client's INVITE, for a new call or to rejoin one.
func originate(s *core.Step, r core.Request) {
	a := &attempt{s: s, request: r.Message, asked: r.Content, identity: keep(r.Session.ID)}
	a.user, a.unbound = s.BoundUser(r.Header)
	a.offer, _ = s.Onward(&r.Content)
	a.run()
}

func (a *attempt) run() {
	switch kind := a.asked.Info.SessionType; {
	case a.identity != "":
		a.rejoin()
	case isGroupCall(kind):
		a.groupCall()
	case isPrivateCall(kind):
		a.privateCall()
	case kind == mcpttinfo.AmbientListening:
		a.ambientListening()
	default:
		a.s.Respond(a.request.Envelope, sip.StatusBadRequest, a.s.Explain("no known <session-type>"))
	}
}

// passes ends the attempt at a step if that step refuses.
func (a *attempt) passes(step stepName, r refusal) bool {
	if r.refuses() {
		a.mark(step)
		r.send(a.s, a.request.Envelope)
	}
	return !r.refuses()
}

// require ends the attempt at a step unless the condition holds.
func (a *attempt) require(condition bool, step stepName, status int, code sipmsg.WarningCode) bool {
	return condition || a.passes(step, warned(a.s, status, code))
}

// urgent reports whether this is an authorised priority call.
func (a *attempt) urgent() bool { return mayRaise(a.user, a.asked.Info.SessionType, a.asked.Info) }

func (a *attempt) barred() bool { return slices.Contains(a.user.Barred, a.asked.Info.SessionType) }

func (a *attempt) hasResources() bool {
	return !a.s.Overloaded(a.urgent()) ||
		a.passes(stepName{word: "congestion", prearranged: "1", private: "2", ambient: "1"}, busy(a.s))
}

func (a *attempt) hasUser() bool {
	identify := stepName{word: "user", prearranged: "2", private: "3", ambient: "2"}
	a.mark(identify)
	if a.user == nil {
		return a.passes(stepName{word: "user", prearranged: "2", private: "4", ambient: "3"}, missing(a.s, a.unbound, sipmsg.WarnUserUnknown))
	}
	return a.passes(identify, unauthorisedRaise(a.s, a.user, a.asked.Info.SessionType, a.asked.Info))
}

func (a *attempt) hasSpeech() bool {
	return a.require(len(a.offer.Speech.Codecs) > 0,
		stepName{word: "media", prearranged: "4", private: "14", ambient: "9"}, sip.StatusNotAcceptableHere, 0)
}

// hasFreeSession refuses a REFER whose session carries a call already.
func (a *attempt) hasFreeSession() bool {
	if a.referral == nil || a.referral.session.Call == "" {
		return true
	}
	a.s.Follow(clauseReferCall, "REFER").Step("busy")
	a.s.Respond(a.request.Envelope, sip.StatusBusyHere, a.s.Explain("the pre-established session is in a call"))
	return false
}

// invite generates the INVITE to the focus. It has no answer mode, which each
// clause settles for itself.
func (a *attempt) invite() wire.Content {
	var content wire.Content
	if a.referral != nil {
		content = a.inviteFromRefer()
	} else { // 6.3.2.1.3. The leg adds Contact and the session timer.
		a.mark(stepName{word: "generate", prearranged: "9", private: "15", ambient: "10"})
		content = toFocus(&a.asked, sipmsg.AcceptContact, sipmsg.RejectContact, sipmsg.PAssertedIdentity, sipmsg.Privacy, sipmsg.RecvInfo)
		content.Add(sipmsg.PAssertedService, sipmsg.ICSI)
	}
	if content.Info.SessionType != mcpttinfo.AmbientListening {
		content.Info.AmbientListening = "" // Its permission has not been checked.
	}
	a.mark(stepName{word: "calling-user", prearranged: "12", private: "17", ambient: "12"})
	content.Info.CallingUser = a.user.ID
	a.mark(stepName{word: "offer", prearranged: "13", private: "19", ambient: "14"})
	content.Media = a.offer
	if a.asked.Header.Has(sipmsg.ResourcePriority) {
		// The controlling function judges the value.
		a.mark(stepName{word: "priority", prearranged: "15", private: "20"})
		content.Copy(a.asked.Header, sipmsg.ResourcePriority)
	}
	return content
}

// place makes the call, and sends its INVITE to the controlling function.
func (a *attempt) place(controlling sipmsg.URI, content wire.Content) {
	s, info, id := a.s, content.Info, a.s.NewID()
	call := store.RelayedCall{
		ID: id, Identity: cmp.Or(a.identity, id), User: a.user.ID, Asserted: assertedFor(a.user, a.request.Header),
		Type: info.SessionType, Broadcast: info.Broadcast == mcpttinfo.True, Implicit: a.implicit,
		Priority: uint8(core.Indicated(info)), Raised: uint8(core.Indicated(info)),
	}
	if isGroupCall(call.Type) {
		call.Group = info.RequestURI.Group()
	}
	raisedBy(call.User, info).dropOvertakenIn(s, call.User, call.Group)
	r := begin(s, call)
	if a.referral != nil {
		r.Alert = info.Alert
		r.occupy(a.referral.session)
		s.Follow(clauseReferCall, "REFER").Step("accept")
		acceptRefer(s, a.request)
	} else {
		r.Client = s.Take(a.request, r.clientTerms())
	}
	r.open()
	a.mark(stepName{word: "target", prearranged: "10", private: "16", ambient: "11"})
	a.mark(stepName{word: "forward", prearranged: "16", private: "21", ambient: "15"})
	r.Focus = s.Invite(r.focusTerms(), core.Recipient{Target: controlling, From: s.Config.Identities.Originating}, content)
}
