package radio

import (
	"cmp"
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	"github.com/mcptt-iwf/mcptt/statemachine"
)

// CancelEmergency ends the emergency of a group call (110.1.1.2.1.4) or a
// private call. If the user may not cancel the alert too, the emergency's
// cancel goes alone.
func CancelEmergency(env iwf.Env, state iwf.State, cmd iwf.CancelEmergency) (iwf.Result, error) {
	return onCall(env, state, cmd.Call, func(c call) error { return c.cancelEmergency(cmd) })
}

// mayCancel makes the checks that both cancels share.
func (c call) mayCancel(permission iwf.Permission) (*iwf.User, error) {
	switch {
	case !c.is(iwf.CallEstablished):
		return nil, c.wrongState("is not established")
	case !c.isFree():
		return nil, c.wrongState("waits for the answer to its " + cmp.Or(c.Request.Kind, c.Doubted.Kind) + " request")
	}
	user, err := radioUser(c.s, c.User)
	if err != nil {
		return nil, err
	}
	return user, need(user, permission)
}

func (c call) cancelEmergency(cmd iwf.CancelEmergency) error {
	permission := iwf.AllowCancelGroupEmergency
	if c.isPrivate() {
		permission = iwf.AllowCancelPrivateEmergency
	}
	user, err := c.mayCancel(permission)
	if err != nil {
		return err
	}
	m := c.machines()
	if now := m.now().MEG; now != statemachine.MEGInProgress && (now != statemachine.MEGNoEmergency || c.due() != iwf.Emergency) {
		return c.wrongState("has no emergency in progress: it is " + now.String())
	}
	request, err := c.alertToCancel(user, cmd)
	if err != nil {
		return err
	}
	request.Kind = string(iwf.EmergencyCancel)

	p := c.s.Follow(c.either(emergencyCancel, privateCancel), onCommand)
	p.Step("1") // 6.2.8.1.3, 6.2.8.1.14
	ownAlert := request.Alert != "" && request.AlertOf == ""
	m.fire(statemachine.EmergencyCancelSent)
	if ownAlert {
		m.fire(statemachine.AlertCancelSent)
	}
	request.Cleared = (ownAlert || m.raisedByUser()) && m.clearUser()
	c.Request = request
	steps(p, "2a", "2b", "3", "4", "5", "6")
	content := c.reinvite(iwf.Normal)
	p.Step("7")
	c.change(content)
	return nil
}

// alertToCancel returns the part of a cancel that concerns an alert.
func (c call) alertToCancel(user *iwf.User, cmd iwf.CancelEmergency) (none store.RadioRequest, err error) {
	other, err := otherUser(c.User, cmd.AlertOf)
	m := c.machines()
	switch own := m.now().MEA; {
	case err != nil:
		return none, err
	case !cmd.Alert && cmd.AlertOf != "":
		return none, fmt.Errorf("%w: AlertOf without Alert", iwf.ErrInvalid)
	case !cmd.Alert, other == "" && own == statemachine.MEANoAlert:
		return none, nil
	case !user.May(iwf.AllowCancelAlert):
		m.report(iwf.AlertCancel, refusal(sip.StatusForbidden))
		return none, nil
	case other == "" && own != statemachine.MEAInitiated && (own != statemachine.MEAConfirmPending || !c.alertUnsettled()):
		return none, c.wrongState("cannot cancel an alert that is " + own.String())
	}
	return store.RadioRequest{Alert: string(iwf.AlertCancel), AlertOf: other}, nil
}

// alertUnsettled reports whether the alert that this call raised waits for its INFO.
func (c call) alertUnsettled() bool {
	return iwf.RequestKind(c.Unsettled.Alert) == iwf.AlertRequest && !c.Unsettled.Standing
}

// lower follows an accepted cancel. What only the peer's Resource-Priority named
// has ended too.
func (c call) lower(ended, left iwf.Priority) {
	was := c.priorityNews(c.User)
	if c.marked() == ended {
		c.setMarked(iwf.Normal)
	}
	c.setPriority(left, iwf.Normal)
	if news := c.priorityNews(c.User); news != was {
		c.s.Emit(news)
	}
}

// emergencyCancelled is 110.1.1.2.1.4 on a 2xx.
func (c call) emergencyCancelled(response *wire.Message) {
	m, request := c.machines(), c.takeRequest()
	p := c.s.Follow(c.either(emergencyCancel, privateCancel), onSuccess)
	p.Step("1")
	c.lower(iwf.Emergency, c.belowEmergency())
	steps(p, "3", "2")
	m.fire(statemachine.EmergencyCancelAccepted)
	c.reconcile()
	m.report(iwf.EmergencyCancel, accepted())

	infoFollows := response.Header.HasWarning(sipmsg.WarnInfoPending)
	if request.Alert != "" && request.AlertOf == "" {
		if c.alertUnsettled() { // Its INFO no longer matters.
			c.takeUnsettled()
			m.report(iwf.AlertRequest, refusal(sip.StatusRequestTerminated))
		}
		if !infoFollows {
			p.Step("4")
		}
	}
	c.settleAlertUnless(infoFollows, request)
}

// belowEmergency is the priority that the call is left with when an emergency
// ends. MIG cannot say: it is shared with the user's other calls that bear the
// group's name, such as one that was split from a temporary group.
func (c call) belowEmergency() iwf.Priority {
	if c.priority() != iwf.Emergency { // It has ended already.
		return c.priority()
	}
	return iwf.Priority(c.Beneath)
}

// emergencyCancelRefused is 110.1.1.2.1.4 on a failure.
func (c call) emergencyCancelRefused(request store.RadioRequest, why outcome, alert mcpttinfo.Flag) {
	m, p := c.machines(), c.s.Follow(c.either(emergencyCancel, privateCancel), onFailure)
	if !request.Moot {
		p.Step("1")
		m.fire(statemachine.EmergencyCancelRefused)
	}
	m.restoreUser(request)
	m.report(iwf.EmergencyCancel, why)

	switch {
	case request.AlertOf != "":
	case alert == mcpttinfo.True:
		p.Step("2")
		m.fire(statemachine.AlertConfirmed)
	case alert == mcpttinfo.Absent:
		p.Step("3")
		if request.Alert != "" && c.alertUnsettled() {
			m.fire(statemachine.AlertCancelReverted)
		}
	}
	if alert == mcpttinfo.False { // The alert has ended, though the emergency has not.
		why = accepted()
	}
	m.settleAlert(request, why)
}

// CancelImminentPeril ends the imminent peril of a group call (110.1.1.2.1.5).
func CancelImminentPeril(env iwf.Env, state iwf.State, cmd iwf.CancelImminentPeril) (iwf.Result, error) {
	return onCall(env, state, cmd.Call, call.cancelPeril)
}

func (c call) cancelPeril() error {
	if _, err := c.mayCancel(iwf.AllowCancelImminentPeril); err != nil {
		return err
	}
	m := c.machines()
	switch now := m.now(); {
	case now.MIG != statemachine.MIGInProgress && (now.MIG != statemachine.MIGNoImminentPeril || c.marked() != iwf.ImminentPeril):
		return c.wrongState("has no imminent peril in progress: it is " + now.MIG.String())
	case c.due() == iwf.Emergency: // The cancel's normal priority would lower it.
		return c.wrongState("is in an emergency")
	}
	p := c.s.Follow(perilCancel, onCommand)
	p.Step("1") // 6.2.8.1.11
	c.Request = store.RadioRequest{Kind: string(iwf.ImminentPerilCancel)}
	m.fire(statemachine.PerilCancelSent)
	steps(p, "2", "3a", "3b", "4", "5", "6")
	content := c.reinvite(iwf.Normal)
	p.Step("7")
	c.change(content)
	return nil
}

// perilCancelled is 110.1.1.2.1.5 on a 2xx.
func (c call) perilCancelled() {
	m, p := c.machines(), c.s.Follow(perilCancel, onSuccess)
	c.takeRequest()
	p.Step("1")
	c.Beneath = uint8(iwf.Normal)
	if c.priority() != iwf.Emergency {
		c.lower(iwf.ImminentPeril, iwf.Normal)
	}
	steps(p, "3", "2")
	m.fire(statemachine.PerilCancelAccepted)
	c.reconcile()
	m.report(iwf.ImminentPerilCancel, accepted())
}

// perilCancelRefused is 110.1.1.2.1.5 on a failure, whatever its body says.
func (c call) perilCancelRefused(request store.RadioRequest, why outcome) {
	m := c.machines()
	if !request.Moot || m.now().MIG == statemachine.MIGCancelPending {
		c.s.Follow(perilCancel, onFailure).Step("1")
		m.fire(statemachine.PerilCancelRefused)
	}
	m.report(iwf.ImminentPerilCancel, why)
}
