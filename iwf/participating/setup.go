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

// The triggers that the clauses share.
const (
	onSuccess = "2xx"
	onFailure = "4xx-6xx"
	onOther   = "other response"
)

// setUpClause returns the clause that handles the responses to the first INVITE.
func (r relay) setUpClause() string {
	switch {
	case r.Automatic:
		return clauseAutomatic
	case r.Terminating:
		return clauseManual
	case r.Session != "":
		return clauseReferCall
	case r.Identity != r.ID:
		return clauseRejoin
	case isGroupCall(r.Type):
		return groupClause(r.Type)
	case isPrivateCall(r.Type):
		return clausePrivate
	default:
		return clauseAmbientCall
	}
}

// progressed passes on a 1xx. A client's group call has no step for one, and
// after automatic commencement the focus has had its 183.
func (r relay) progressed(n core.Progressed) {
	ringing := n.Status == sip.StatusRinging
	switch {
	case !ringing && n.HasMedia():
		return
	case r.Established:
		if r.Crossing != r.other(n.Leg) || r.Withdrawn {
			return
		}
		follow(r.s, r.reinviteClause(r.Crossing), onOther).mark(forwardStep())
	case r.Automatic, r.referred(), isGroupCall(r.Type) && !r.Terminating:
		return
	case ringing:
		p := follow(r.s, r.setUpClause(), "180")
		p.mark(stepName{private: "1"})
		p.mark(stepName{private: "2"})
		if n.Header.Has(sipmsg.WarningField) {
			p.mark(stepName{private: "3"})
		}
		p.mark(stepName{word: "forward", private: "4"})
	default:
		follow(r.s, r.setUpClause(), onOther).mark(forwardStep())
	}
	content := r.response(n.Leg, n.Message, sipmsg.WarningField, sipmsg.PAnswerState)
	content.Add(sipmsg.Supported, "norefersub") // 6.3.2.1.5.1
	r.s.Progress(r.other(n.Leg), n.Status, content, false)
}

// forwardStep is the private clauses' unnumbered rule for any other response.
func forwardStep() stepName {
	return stepName{word: "forward", private: "forward", reinvite: "forward"}
}

// redirected follows a 302 for a group call or a REFER (6.3.2.1.10). The leg
// never revisits a target, and stops after a few.
func (r relay) redirected(n core.Redirected) {
	if r.Terminating || !isGroupCall(r.Type) && !r.referred() || n.Info.RequestURI == "" {
		return
	}
	call, p := follow(r.s, r.setUpClause(), "302"), r.s.Follow(clauseRedirect, "")
	call.mark(stepName{word: "generate", prearranged: "1"})
	// What steps 2 to 10 and 12 ask for is what the first INVITE had.
	content := n.Sent
	p.Step("1")
	if content.Header.Has(sipmsg.AcceptContact) || content.Header.Has(sipmsg.RejectContact) {
		p.Step("2")
	}
	for _, step := range [...]string{"3", "4", "5", "6", "7", "8"} {
		p.Step(step)
	}
	if r.referred() {
		p.Step("10")
	} else {
		p.Step("9")
	}
	p.Step("11")
	content.Info.RequestURI = n.Info.RequestURI
	p.Step("12")
	if n.Info.SessionType != "" {
		p.Step("13")
		content.Info.SessionType = n.Info.SessionType
	}
	if isGroupCall(r.Type) {
		r.Group = n.Info.RequestURI.Group()
		if isGroupCall(n.Info.SessionType) {
			r.Type = n.Info.SessionType
		}
		raisedBy(r.User, content.Info).dropOvertakenIn(r.s, r.User, r.Group)
		r.open()
	}
	call.mark(stepName{prearranged: "2"})
	call.mark(stepName{word: "forward", prearranged: "3"})
	r.s.Redirect(n, content)
}

// answered passes on the called side's 2xx.
func (r relay) answered(m *wire.Message) {
	p, callee := follow(r.s, r.setUpClause(), onSuccess), r.other(r.caller())
	asked, from := iwf.Priority(r.Raised), r.Invitation.Info.CallingUser
	r.Established, r.Invitation = true, wire.Content{}
	if !r.Terminating {
		r.learnFromAnswer(m)
	}
	if m.Info.MulticastKeys != "" {
		p.mark(stepName{word: "keys", prearranged: "1"})
	}
	content := r.success(p, callee, m)
	p.mark(stepName{word: "answer", prearranged: "3", private: "2"})
	content.Media = r.firstAnswer(callee)
	p.mark(stepName{word: "identity", prearranged: "6", private: "5"}) // The leg's Contact has it.
	r.mapIdentity()
	if r.Implicit.Group != "" {
		p.mark(stepName{word: "affiliation", prearranged: "7"})
		completeAffiliation(r.s, r.Implicit)
		r.Implicit = store.PendingAffiliation{}
	}
	if r.Automatic {
		content.Set(sipmsg.PAnswerState, "Confirmed")
	}
	// The media plane hears first, so that it is ready for the caller's first words.
	p.mark(stepName{word: "media", prearranged: "9", private: "7"})
	if r.referred() {
		r.announce("", m.Header.Warnings())
		r.connect()
		r.confirmPriority(asked, m)
		return
	}
	r.announce(from, nil)
	r.connect()
	p.mark(stepName{word: "send", prearranged: "8", private: "6"})
	r.s.Accept(r.caller(), content)
	p.mark(stepName{prearranged: "10", private: "8"}) // The leg starts the session timer.
}

// success generates the 200 that stands for one leg's 2xx (6.3.2.1.5.2,
// 6.3.2.2.4.2). The leg adds Contact and the session timer.
func (r relay) success(p steps, from store.LegID, m *wire.Message) wire.Content {
	content := r.response(from, m, sipmsg.WarningField, sipmsg.PAnswerState, sipmsg.FeatureCaps)
	p.mark(stepName{word: "generate", prearranged: "2", private: "1", reinvite: "1"})
	content.Add(sipmsg.Supported, "tdialog, norefersub")
	if content.Header.Has(sipmsg.WarningField) {
		p.mark(stepName{prearranged: "4", private: "3", reinvite: "4"})
	}
	if content.Header.Has(sipmsg.PAssertedIdentity) {
		p.mark(stepName{prearranged: "5", private: "4", reinvite: "5"})
	}
	return content
}

// learnFromAnswer notes what only the focus's 2xx can say: an adhoc group's
// identity, or that the call joined is a broadcast or has a higher priority.
func (r relay) learnFromAnswer(m *wire.Message) {
	was := *r.RelayedCall
	if r.Type == mcpttinfo.Adhoc {
		r.Group = cmp.Or(m.Info.CallingGroup, r.Group)
	}
	r.Broadcast = r.Broadcast || m.Info.Broadcast == mcpttinfo.True
	r.Priority = uint8(priorityAfter(iwf.Priority(r.Priority), m.Info))
	if r.Raised != r.Priority {
		r.Raised = uint8(iwf.Normal)
	}
	if r.Group != was.Group || r.Broadcast != was.Broadcast || r.Priority != was.Priority {
		r.open()
	}
}

// firstAnswer returns the called side's answer as the caller gets it
// (6.3.2.1.2.1): with the one codec agreed, and no floor control parameter
// that the caller did not offer. It may have come in a reliable 1xx.
func (r relay) firstAnswer(callee store.LegID) sipmsg.SDP {
	agreed, offer := r.leg(callee).Media, r.leg(r.caller()).In.Offer.Get()
	answer, _ := r.s.Onward(&wire.Content{Media: agreed.Remote})
	for _, codec := range answer.Speech.Codecs {
		if !slices.ContainsFunc(agreed.Local.Speech.Codecs, codec.Same) {
			continue
		}
		// A pre-established session numbered its codec long before this offer.
		if i := slices.IndexFunc(offer.Speech.Codecs, codec.Same); i >= 0 && r.Session != "" {
			codec = offer.Speech.Codecs[i]
		}
		answer.Speech.Codecs = []sipmsg.Codec{codec}
		break
	}
	answer.Floor = floorAnswer(offer.Floor, answer.Floor)
	return answer
}

// floorAnswer narrows the far side's floor control terms to those offered.
func floorAnswer(offer, far sipmsg.Floor) sipmsg.Floor {
	answer := sipmsg.Floor{
		Enabled: offer.Enabled && far.Enabled, NoFloorControl: offer.NoFloorControl,
		Queueing: offer.Queueing && far.Queueing, Priority: min(offer.Priority, far.Priority),
	}
	if offer.ImplicitRequest {
		answer.ImplicitRequest, answer.Granted, answer.SSRC = far.ImplicitRequest, offer.Granted && far.Granted, far.SSRC
	}
	return answer
}

// failed passes on the called side's failure, and ends the call.
func (r relay) failed(m *wire.Message) {
	if r.Terminating && r.Session != "" && sessionFailed(m) && !r.leg(r.Focus).End.Asked {
		r.inviteAfresh()
		return
	}
	clause, status := r.setUpClause(), core.PassedOn(m.Status)
	p, fields := follow(r.s, clause, onFailure), core.FailureFields()
	if clause == clausePrivate {
		p = follow(r.s, clause, onOther)
		if m.Status < sip.StatusBadRequest && m.Header.Has(sipmsg.Contact) {
			status, fields = m.Status, append(fields, sipmsg.Contact) // The clause follows no redirect.
		}
	}
	p.mark(stepName{prearranged: "1"})
	content := r.response(r.other(r.caller()), m, fields...)
	if m.Header.Has(sipmsg.WarningField) {
		p.mark(stepName{prearranged: "2"})
	}
	p.mark(stepName{word: "forward", prearranged: "3", private: "forward"})
	if r.referred() {
		r.s.Emit(iwf.AbandonCall{Call: iwf.CallID(r.ID), Leg: iwf.LegID(r.Client), Status: status, Warnings: m.Header.Warnings()})
	} else {
		r.s.Reject(r.caller(), status, content)
	}
	if r.Implicit.Group != "" {
		p.mark(stepName{word: "affiliation", prearranged: "4"})
	}
	r.release(wire.Content{})
}
