package radio

import (
	"cmp"
	"fmt"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	"github.com/mcptt-iwf/mcptt/statemachine"
)

// mayRaise checks the user's permission for a priority. A user whose emergency
// state is set needs none for a group's emergency (106.3.2.1.3 step 8a).
func (c call) mayRaise(user *iwf.User, priority iwf.Priority) error {
	switch {
	case priority == iwf.ImminentPeril && c.isPrivate():
		return fmt.Errorf("%w: only a group call has imminent peril", iwf.ErrInvalid)
	case priority == iwf.ImminentPeril:
		return need(user, iwf.AllowImminentPerilCall)
	case priority == iwf.Emergency && c.isPrivate():
		return need(user, iwf.AllowEmergencyPrivateCall)
	case priority == iwf.Emergency && !c.machines().userInEmergency():
		return need(user, iwf.AllowEmergencyGroupCall)
	default:
		return nil
	}
}

// withPermittedAlert lets an emergency go without an alert that the user may not raise.
func (c call) withPermittedAlert(user *iwf.User, wish store.RadioWish) store.RadioWish {
	if wish.Alert && !user.May(iwf.AllowAlert) {
		wish.Alert = false
		c.machines().report(iwf.AlertRequest, refusal(sip.StatusForbidden))
	}
	return wish
}

// emergencySteps are the steps of one of the three like lists in 106.3.2.1.3 step 8.
type emergencySteps struct{ call, alert, location, noAlert, pending string }

// requestEmergency is 106.3.2.1.3 steps 8a, 8b and 8i.
func (c call) requestEmergency(wish store.RadioWish) {
	m, p := c.machines(), c.s.Follow(sendingInvite, "")
	was, inEmergency := m.now(), m.userInEmergency()
	step := emergencySteps{"8b i", "8b ii A", "8b ii B", "8b iii", "8b iv"}
	if c.isPrivate() {
		p.Step("8i i")
		step = emergencySteps{"8i ii", "8i iii A", "8i iii B", "8i iv", "8i v"}
	} else if inEmergency {
		step = emergencySteps{"8a i", "8a ii A", "8a ii B", "8a iii", "8a iv"}
	}
	if was.MEG != statemachine.MEGInProgress {
		p.Step(step.pending)
	}
	p.Step(step.call)
	c.Request = store.RadioRequest{Kind: string(iwf.EmergencyRequest)}
	m.fire(statemachine.EmergencySent)
	c.reconcile()

	switch {
	case alertIsOut(was) && inEmergency && !c.isPrivate(): // 8a has no step for this.
		c.Request.Standing = true
		if wish.Alert && was.MEA == statemachine.MEAInitiated {
			m.report(iwf.AlertRequest, accepted())
		}
	case wish.Alert:
		p.Step(step.alert)
		c.Request.Alert, c.Request.Standing = string(iwf.AlertRequest), alertIsOut(was)
		m.fire(statemachine.AlertSent)
		if len(wish.Location) > 0 {
			p.Step(step.location)
		}
	default:
		p.Step(step.noAlert)
	}
	m.raisedAnew(iwf.Emergency, "")
}

// requestPeril is 106.3.2.1.3 step 8e. Where its guard fails, the call has the
// emergency or imminent peril priority that stands, with no indication.
func (c call) requestPeril() {
	m, p := c.machines(), c.s.Follow(sendingInvite, "")
	was := m.now()
	if was.MIGC != statemachine.MIGCCapable || standing(was) == iwf.Emergency {
		return
	}
	if was.MIG != statemachine.MIGInProgress {
		p.Step("8e i B")
	}
	p.Step("8e i A")
	c.Request = store.RadioRequest{Kind: string(iwf.ImminentPerilRequest)}
	m.fire(statemachine.PerilSent)
	c.reconcile()
	m.raisedAnew(iwf.ImminentPeril, "")
}

// indications returns content that holds those of the call's request.
func (c call) indications() (content wire.Content) {
	info, request := &content.Info, c.Request
	switch iwf.RequestKind(request.Kind) {
	case iwf.EmergencyRequest:
		c.indicateEmergency(info, mcpttinfo.True)
		if request.Alert != "" || !request.Standing {
			info.Alert = mcpttinfo.FlagOf(request.Alert != "")
		}
	case iwf.EmergencyCancel:
		c.indicateEmergency(info, mcpttinfo.False)
		if request.Alert != "" {
			info.Alert, info.OriginatedBy = mcpttinfo.False, request.AlertOf
		}
	case iwf.ImminentPerilRequest:
		info.ImminentPeril = mcpttinfo.True
	case iwf.ImminentPerilCancel:
		info.ImminentPeril = mcpttinfo.False
	}
	return content
}

// outcome is how a request ended.
type outcome struct {
	accepted bool
	status   int
	warning  sipmsg.WarningCode
}

func accepted() outcome          { return outcome{accepted: true} }
func refusal(status int) outcome { return outcome{status: status} }

func refusedBy(response *wire.Message) outcome {
	for _, w := range response.Header.Warnings() {
		if w.Code != 0 {
			return outcome{status: response.Status, warning: w.Code}
		}
	}
	return refusal(response.Status)
}

// acceptedIf is the outcome that an INFO or a receipt gives.
func acceptedIf(ok bool) outcome {
	if ok {
		return accepted()
	}
	return refusal(sip.StatusForbidden)
}

func (m machines) report(kind iwf.RequestKind, o outcome) {
	answer := iwf.RequestAnswered{User: m.user, Group: m.group, Request: kind, Accepted: o.accepted, Status: o.status, Warning: o.warning}
	if m.call != nil {
		answer.Call = iwf.CallID(m.call.ID)
	}
	m.s.Emit(answer)
}

// settleAlert applies the outcome of a request's alert or alert cancel, if it has one.
func (m machines) settleAlert(request store.RadioRequest, o outcome) {
	kind := iwf.RequestKind(request.Alert)
	switch {
	case kind == "":
		return
	case request.AlertOf != "", kind == iwf.AlertRequest && request.Standing && !o.accepted:
	case kind == iwf.AlertRequest && o.accepted:
		m.fire(statemachine.AlertConfirmed)
	case kind == iwf.AlertRequest:
		m.fire(statemachine.AlertRefused)
	case o.accepted:
		m.fire(statemachine.AlertCancelAccepted)
	default:
		m.restoreUser(request)
		m.fire(statemachine.AlertCancelRefused)
	}
	m.report(kind, o)
}

// restoreUser undoes what a refused cancel did to the user's emergency state,
// unless someone else has ended the alert meanwhile.
func (m machines) restoreUser(request store.RadioRequest) {
	ownAlert := request.Alert != "" && request.AlertOf == ""
	if request.Cleared && (!ownAlert || m.now().MEA != statemachine.MEANoAlert) {
		m.fire(statemachine.UserRestored)
	}
}

func (c call) takeRequest() store.RadioRequest {
	request := c.Request
	c.Request = store.RadioRequest{}
	return request
}

// requestGranted applies a 2xx to a request for a priority (6.2.8.1.4, 6.2.8.3.4).
func (c call) requestGranted(response *wire.Message) {
	m, request := c.machines(), c.takeRequest()
	infoFollows := response.Header.HasWarning(sipmsg.WarnInfoPending)
	switch {
	case iwf.RequestKind(request.Kind) == iwf.EmergencyRequest:
		m.fire(statemachine.EmergencyGranted)
		c.Beneath = uint8(iwf.Normal)
		c.reprioritise(iwf.Emergency, iwf.Emergency)
		m.report(iwf.EmergencyRequest, accepted())
		c.settleAlertUnless(infoFollows, request)
	case infoFollows:
		c.awaitInfo(request)
	default:
		c.settlePeril(accepted())
	}
	c.reconcile()
}

func (c call) settleAlertUnless(infoFollows bool, request store.RadioRequest) {
	if infoFollows && request.Alert != "" {
		c.awaitInfo(request)
	} else {
		c.machines().settleAlert(request, accepted())
	}
}

// settlePeril ends a request for imminent peril. An emergency that began
// meanwhile outranks it: the call has it, and it has reset MIGC. Neither says so
// alone, since a MESSAGE moves the machines and not the call.
func (c call) settlePeril(o outcome) {
	m := c.machines()
	if o.accepted && (c.priority() != iwf.Emergency || m.now().MIGC == statemachine.MIGCRequested) {
		m.fire(statemachine.PerilGranted)
		c.reprioritise(iwf.ImminentPeril, iwf.ImminentPeril)
	}
	m.report(iwf.ImminentPerilRequest, o)
}

// requestRefused ends the call's request, if it has one, as refused (6.2.8.1.5,
// 6.2.8.3.5). alert is the alert-ind of the response.
func (c call) requestRefused(why outcome, alert mcpttinfo.Flag) {
	m, request := c.machines(), c.takeRequest()
	switch kind := iwf.RequestKind(request.Kind); kind {
	case iwf.EmergencyCancel:
		c.emergencyCancelRefused(request, why, alert)
	case iwf.ImminentPerilCancel:
		c.perilCancelRefused(request, why)
	case iwf.EmergencyRequest, iwf.ImminentPerilRequest:
		c.reconcile()
		m.report(kind, why)
		m.settleAlert(request, why)
	}
}

func confirmTimeout(s *core.Step) time.Duration {
	return cmp.Or(s.Config.Radio.ConfirmTimeout, core.TransactionTimeout)
}
