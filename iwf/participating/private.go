package participating

import (
	"errors"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// privateCall is 11.1.1.3.1.1, for private and first-to-answer calls.
func (a *attempt) privateCall() {
	a.steps = follow(a.s, clausePrivate, "INVITE")
	if !a.passes(stepName{private: "1"}, unknownPriority(a.s, a.asked.Header)) || !a.hasResources() || !a.hasUser() {
		return
	}
	if a.asked.Info.SessionType == mcpttinfo.Private {
		a.Step("5a")
		a.Step("6a")
		a.callOne(a.s.Config.Services.Private)
	} else {
		a.Step("5b")
		a.Step("6b")
		a.callFirstToAnswer(a.s.Config.Services.FirstToAnswer)
	}
}

// callOne is the steps from 7 on for a private call.
func (a *attempt) callOne(controlling sipmsg.URI) {
	callees, ok := a.callees(controlling)
	header, user := a.asked.Header, a.user
	if !ok || !a.hasOneCallee(callees) || !a.mayCallPrivately() ||
		!a.forbidUnless(!hasMode(header, sipmsg.AnswerMode, auto) || user.May(iwf.AllowAutomaticCommencement), "11a", sipmsg.WarnAutomaticNotAuthorised) ||
		!a.forbidUnless(!hasMode(header, sipmsg.AnswerMode, manual) || user.May(iwf.AllowManualCommencement), "11b", sipmsg.WarnManualNotAuthorised) ||
		!a.mayCall(callees[0]) || !a.hasSpeech() {
		return
	}
	forced := hasMode(header, sipmsg.PrivAnswerMode, auto)
	if !a.forbidUnless(!forced || user.May(iwf.AllowForceAutoAnswer), "18b", sipmsg.WarnForceAutoAnswerNotAuthorised) || !a.hasFreeSession() {
		return
	}
	content := a.invite()
	if hasMode(header, sipmsg.PrivAnswerMode, manual) {
		a.Step("18a") // It is not copied.
	}
	if forced {
		a.Step("18c")
		content.Add(sipmsg.PrivAnswerMode, auto)
	} else if modes := header.Values(sipmsg.AnswerMode); len(modes) > 0 {
		a.Step("18d")
		content.Add(sipmsg.AnswerMode, modes[0]) // Step 11 has checked no other.
	}
	a.place(controlling, content)
}

// callFirstToAnswer is the steps from 7 on for a first-to-answer call.
func (a *attempt) callFirstToAnswer(controlling sipmsg.URI) {
	callees, ok := a.callees(controlling)
	if !ok || !a.withinListLimit(callees) || !a.mayCallPrivately() {
		return
	}
	allowed := slices.DeleteFunc(callees, func(e mcpttinfo.Entry) bool { return !reachable(a.user, e) })
	if !a.forbidUnless(len(allowed) > 0, "12", sipmsg.WarnNoCalleeAllowed) ||
		!a.forbidUnless(a.user.May(iwf.AllowFirstToAnswer) && !a.barred(), "13", sipmsg.WarnFirstToAnswerNotAuthorised) ||
		!a.hasSpeech() || !a.hasFreeSession() {
		return
	}
	content := a.invite()
	if restricted(a.user) {
		if len(allowed) == 1 {
			a.Step("15a")
			content.Info.SessionType = mcpttinfo.Private
		}
		a.Step("15b")
		if err := setList(&content, allowed); err != nil {
			a.s.RefuseUnreadable(a.request.Envelope, err)
			return
		}
	}
	a.place(controlling, content)
}

// ambientListening is 11.1.6.3.1.1.
func (a *attempt) ambientListening() {
	a.steps = follow(a.s, clauseAmbient, "INVITE")
	if !a.hasResources() || !a.hasUser() || !a.mayListen() {
		return
	}
	a.Step("5")
	controlling := a.s.Config.Services.AmbientListening
	callees, ok := a.callees(controlling)
	if !ok || !a.hasOneCallee(callees) || !a.mayCallPrivately() || !a.mayCall(callees[0]) || !a.hasSpeech() || !a.hasFreeSession() {
		return
	}
	content := a.invite()
	a.Step("13")
	content.Add(sipmsg.PrivAnswerMode, auto)
	a.place(controlling, content)
}

// mayListen is step 4. A request that names neither type would pass it
// unchecked, and open somebody's microphone, so it is refused as well.
func (a *attempt) mayListen() bool {
	kind, step, permission := a.asked.Info.AmbientListening, "4a", iwf.AllowRemoteAmbientListening
	if kind == mcpttinfo.LocalInit {
		step, permission = "4b", iwf.AllowLocalAmbientListening
	}
	if kind != "" && a.user.May(permission) && !a.barred() {
		return true
	}
	r := refusal{status: sip.StatusForbidden}
	r.content.Add(sipmsg.WarningField,
		a.s.Warning(sipmsg.WarnAmbientListeningNotAuthorised, "The MCPTT user is not authorised to make an ambient listening call"))
	return a.passes(stepName{ambient: step}, r)
}

// forbidUnless is a check that only 11.1.1.3.1.1 has.
func (a *attempt) forbidUnless(condition bool, step string, code sipmsg.WarningCode) bool {
	return a.require(condition, stepName{private: step}, sip.StatusForbidden, code)
}

// callees checks that there is a function to ask, and somebody to ask it for.
func (a *attempt) callees(controlling sipmsg.URI) ([]mcpttinfo.Entry, bool) {
	if !a.require(controlling != "", stepName{private: "7", ambient: "5"}, sip.StatusNotFound, sipmsg.WarnNoControllingFunction) {
		return nil, false
	}
	entries, readable := a.readList()
	return entries, readable && a.require(len(entries) > 0, stepName{private: "8", ambient: "6"}, sip.StatusForbidden, sipmsg.WarnNoCalledParty)
}

func (a *attempt) hasOneCallee(callees []mcpttinfo.Entry) bool {
	return a.require(len(callees) == 1, stepName{private: "9", ambient: "6"}, sip.StatusForbidden, sipmsg.WarnNoCalledParty)
}

// withinListLimit is our own limit, and no step of the clause.
func (a *attempt) withinListLimit(entries []mcpttinfo.Entry) bool {
	if len(entries) <= policy(a.s).MaxListEntries {
		return true
	}
	a.s.Follow("RFC 5363", "").Step("5.3")
	notAllowed(a.s, "too many list entries").send(a.s, a.request.Envelope)
	return false
}

func (a *attempt) mayCallPrivately() bool {
	barred := a.asked.Info.SessionType == mcpttinfo.Private && a.barred()
	return a.require(a.user.May(iwf.AllowPrivateCall) && !barred,
		stepName{private: "10", ambient: "7"}, sip.StatusForbidden, sipmsg.WarnPrivateCallNotAuthorised)
}

func (a *attempt) mayCall(callee mcpttinfo.Entry) bool {
	return a.require(reachable(a.user, callee), stepName{private: "11c", ambient: "8"}, sip.StatusForbidden, sipmsg.WarnCalleeNotAllowed)
}

// restricted reports whether a user may call only those on its private call list.
func restricted(user *iwf.User) bool {
	return len(user.PrivateCallList) > 0 && !user.May(iwf.AllowPrivateCallToAnyUser)
}

func reachable(user *iwf.User, callee mcpttinfo.Entry) bool {
	return !restricted(user) || slices.Contains(user.PrivateCallList, sipmsg.Canonical(callee.URI.User()))
}

// readList returns the entries of the request's URI list, if it has one. A
// second list is refused: it would reach the focus unchecked.
func (a *attempt) readList() (entries []mcpttinfo.Entry, readable bool) {
	part, present := a.asked.Part(mcpttinfo.ResourceListsType)
	if !present {
		return nil, true
	}
	list, err := mcpttinfo.ParseResourceLists(part.Body)
	if len(a.asked.Parts)-len(withoutParts(a.asked.Parts, mcpttinfo.ResourceListsType)) > 1 {
		err = errors.New("more than one URI list")
	}
	if err != nil {
		a.s.RefuseUnreadable(a.request.Envelope, err)
	}
	return list.Entries, err == nil
}

// setList gives content a URI list in place of any that it had.
func setList(content *wire.Content, entries []mcpttinfo.Entry) error {
	body, err := mcpttinfo.ResourceLists{Entries: entries}.Marshal()
	if err != nil {
		return err
	}
	content.Parts = withoutParts(content.Parts, mcpttinfo.ResourceListsType)
	content.Attach(sipmsg.Part{Type: mcpttinfo.ResourceListsType, Disposition: "recipient-list", Body: body})
	return nil
}
