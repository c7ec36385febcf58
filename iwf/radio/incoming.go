package radio

import (
	"cmp"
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
	"github.com/mcptt-iwf/mcptt/statemachine"
)

// receiveInvite is 110.1.1.3.2, which serves every kind of call.
func receiveInvite(s *core.Step, m *wire.Message) {
	p := s.Follow(terminating, onInvite)
	contact, _ := m.Contact()
	user, err := radioUser(s, m.Info.RequestURI.User())
	marked, _ := s.Marked(m.Header)
	switch {
	case s.Overloaded(max(core.Indicated(m.Info), marked) != iwf.Normal):
		p.Step("1")
		s.RefuseBusy(m.Envelope)
	case !contact.Features().Focus:
		p.Step("2")
		s.Refuse(m.Envelope, sip.StatusForbidden, sipmsg.WarnIsfocusNotAssigned)
	case errors.Is(err, iwf.ErrUnavailable), err == nil && user.Answer == iwf.AnswerUnknown:
		p.Step("3")
		s.Refuse(m.Envelope, sip.StatusTemporarilyUnavailable, sipmsg.WarnNoServiceSettings)
	case err != nil:
		p.Step("4")
		s.Refuse(m.Envelope, sip.StatusNotFound, sipmsg.WarnUserUnknown)
	default:
		p.Step("4")
		offerCall(s, user, m)
	}
}

// offerCall takes the call as the user's client would (6.2.3).
func offerCall(s *core.Step, user *iwf.User, m *wire.Message) {
	kind, group := kindOf(s, m.Info)
	if warning := barring(user, kind, m.Info.CallingUser); warning != 0 {
		s.Refuse(m.Envelope, sip.StatusForbidden, warning)
		return
	}
	answer, ok := s.Answer(m.Media, nil)
	if !ok {
		s.Respond(m.Envelope, sip.StatusNotAcceptableHere, s.Explain("no speech codec in common"))
		return
	}
	c := newCall(s, store.RadioCall{
		User: user.ID, Client: core.ClientOf(user), Peer: m.Info.CallingUser, Group: group, Type: kind,
		Phase: string(iwf.CallRinging), Broadcast: m.Info.Broadcast == mcpttinfo.True, Temporary: m.Info.AssociatedGroup != "",
		Priority: uint8(core.Indicated(m.Info)), Setup: store.RadioSetup{Media: answer},
	})
	c.Leg = s.Take(m, c.terms())
	c.count(user)
	c.noteMark(m)
	c.machines().heardAnew(m.Info)
	c.machines().hear(m.Info)
	c.machines().recogniseOwn(m.Info)
	manual := answersManually(user, m.Header)
	s.Emit(iwf.Incoming{
		Call: c.id(), User: c.User, From: c.Peer, Group: group, Type: kind, Priority: c.due(), Indicated: c.priority(),
		Alert: m.Info.Alert == mcpttinfo.True, Broadcast: c.Broadcast, Location: locationIn(s, m), Manual: manual, Ambient: m.Info.AmbientListening,
	})
	if manual {
		c.ring()
	} else {
		c.accept()
	}
}

// recogniseOwn takes an invitation to the user's own emergency. That and its
// alert can stand though their call failed, and the user must be able to cancel
// them. With the user's emergency state clear, the INVITE may have crossed a cancel.
func (m machines) recogniseOwn(info mcpttinfo.Info) {
	if m.group == "" || info.CallingUser != m.user || emergencyIn(info) != mcpttinfo.True || !m.userInEmergency() {
		return
	}
	record := m.record()
	record.Raised = true
	m.put(record)
	if info.Alert == mcpttinfo.True && record.Machines.MEA == statemachine.MEANoAlert {
		m.fire(statemachine.AlertConfirmed)
	}
}

// kindOf returns the kind of call, and its group if it is a group call.
func kindOf(s *core.Step, info mcpttinfo.Info) (mcpttinfo.SessionType, iwf.GroupID) {
	switch kind := info.SessionType; {
	case kind == mcpttinfo.Private, kind == mcpttinfo.FirstToAnswer, kind == mcpttinfo.AmbientListening:
		return kind, ""
	case kind != "":
		return kind, info.CallingGroup
	case info.CallingGroup == "":
		return mcpttinfo.Private, ""
	}
	if group, err := findGroup(s, info.CallingGroup); err == nil && group.Type != "" {
		return group.Type, info.CallingGroup
	}
	return mcpttinfo.Prearranged, info.CallingGroup
}

// barring returns the warning with which the user's profile refuses a call, or 0.
func barring(user *iwf.User, kind mcpttinfo.SessionType, caller iwf.UserID) sipmsg.WarningCode {
	private := kind == mcpttinfo.Private || kind == mcpttinfo.FirstToAnswer
	switch barred := slices.Contains(user.BarredIncoming, kind); {
	case barred && private:
		return sipmsg.WarnCalledNotAuthorised
	case barred && kind == mcpttinfo.Adhoc:
		return sipmsg.WarnAdhocParticipationNotAllowed
	case barred:
		return sipmsg.WarnFunctionNotAllowed
	case private && len(user.IncomingPrivateCallList) > 0 && !slices.Contains(user.IncomingPrivateCallList, caller):
		return sipmsg.WarnCallerNotAllowed
	default:
		return 0
	}
}

// answersManually is 6.3.2.2.5: Priv-Answer-Mode decides, and without it
// either the caller or the user's setting can ask for a manual answer.
func answersManually(user *iwf.User, header sipmsg.Header) bool {
	forced, _ := header.Token(sipmsg.PrivAnswerMode)
	asked, _ := header.Token(sipmsg.AnswerMode)
	return !strings.EqualFold(forced, "Auto") && (user.Answer == iwf.AnswerManual || strings.EqualFold(cmp.Or(forced, asked), "Manual"))
}

func (c call) response() wire.Content {
	return wire.Content{Header: sipmsg.Header{{Name: sipmsg.PAssertedIdentity, Value: core.Bracket(c.s.Config.Identities.Terminating)}}}
}

func (c call) ring() {
	status := sip.StatusSessionInProgress
	if c.isPrivate() {
		status = sip.StatusRinging
	}
	c.s.Follow(commencement, "").Step("ring")
	c.s.Progress(c.Leg, status, c.response(), false)
}

func (c call) accept() {
	c.s.Follow(commencement, "").Step("answer")
	c.Phase = string(iwf.CallAnswering)
	content := c.response()
	content.Media = c.Setup.Media
	c.openMedia()
	c.s.Accept(c.Leg, content)
}

func (c call) decline() {
	c.s.Follow(commencement, "").Step("decline")
	c.s.Reject(c.Leg, sip.StatusTemporarilyUnavailable, c.s.Warn(sipmsg.WarnDeclined))
	c.finish(iwf.Released{Call: c.id(), Cause: iwf.ReleasedByUser}, refusal(sip.StatusRequestTerminated))
}

// Answer accepts an incoming call that waits for the user.
func Answer(env iwf.Env, state iwf.State, cmd iwf.Answer) (iwf.Result, error) {
	return onCall(env, state, cmd.Call, whenRinging(call.accept))
}

// Decline refuses an incoming call that waits for the user, with 480 and warning 110.
func Decline(env iwf.Env, state iwf.State, cmd iwf.Decline) (iwf.Result, error) {
	return onCall(env, state, cmd.Call, whenRinging(call.decline))
}

func whenRinging(action func(call)) func(call) error {
	return func(c call) error {
		if !c.is(iwf.CallRinging) {
			return c.wrongState("is not ringing")
		}
		action(c)
		return nil
	}
}
