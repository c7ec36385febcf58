package radio

import (
	"cmp"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/statemachine"
)

// A request that times out counts as refused, as its clause demands. The
// controlling function may have granted it all the same, so the leg repeats it
// until there is an answer, and the call keeps it as Doubted meanwhile.

func (c call) takeDoubted() store.RadioRequest {
	request := c.Doubted
	c.Doubted = store.RadioRequest{}
	return request
}

// revive makes a request that has been granted after all the call's request
// again. It undoes what the refusal did to the user's alert and emergency state.
func (c call) revive(request store.RadioRequest) {
	m := c.machines()
	if ends(request) == iwf.Emergency {
		c.s.Follow(c.either(emergencyCancel, privateCancel), onCommand).Step("1")
	}
	if iwf.RequestKind(request.Alert) == iwf.AlertCancel && request.AlertOf == "" {
		m.fire(statemachine.AlertCancelSent)
	}
	request.Cleared = request.Cleared && m.clearUser()
	c.Request = request
}

// ends returns the priority that a request cancels, or Normal.
func ends(request store.RadioRequest) iwf.Priority {
	switch iwf.RequestKind(request.Kind) {
	case iwf.EmergencyCancel:
		return iwf.Emergency
	case iwf.ImminentPerilCancel:
		return iwf.ImminentPeril
	default:
		return iwf.Normal
	}
}

// listCancel lists the call under its user for as long as it has a cancel.
func (c call) listCancel() {
	if key := store.Key(c.User, c.ID); ends(cmp.Or(c.Request, c.Doubted)) != iwf.Normal {
		c.s.Radio.Cancels.Put(key, c.ID)
	} else {
		c.s.Radio.Cancels.Delete(key)
	}
}

// cancelling returns the user's calls that have a cancel.
func (m machines) cancelling() (calls []call) {
	for _, key := range m.s.Radio.Cancels.Keys(store.Key(m.user, "")) {
		id, _ := m.s.Radio.Cancels.Get(key)
		if c, ok := findCall(m.s, id); ok {
			calls = append(calls, c)
		}
	}
	return calls
}

// dropDoubtedCancel makes way for the user's upgrade of the same call. A cancel
// of the user's alert must be settled first, or we could not tell whether that is out.
func (c call) dropDoubtedCancel(raised iwf.Priority) {
	ended, ownAlert := ends(c.Doubted), c.Doubted.Alert != "" && c.Doubted.AlertOf == ""
	if ended != iwf.Normal && raised >= ended && !ownAlert && !c.s.Retract(c.Leg, forPriority) {
		c.takeDoubted()
		c.listCancel()
	}
}

// dropDoubtedPeril makes way for the user's emergency, which outranks a request
// for imminent peril whether that was granted or not.
func (c call) dropDoubtedPeril(raised iwf.Priority) {
	if raised == iwf.Emergency && iwf.RequestKind(c.Doubted.Kind) == iwf.ImminentPerilRequest && c.s.Desist(c.Leg, forPriority) {
		c.takeDoubted()
	}
}

// raisedAnew stops the repeats of each cancel in this scope that would end a
// priority, or a user's alert, that is newer than itself.
func (m machines) raisedAnew(raised iwf.Priority, alerting iwf.UserID) {
	for _, c := range m.cancelling() {
		cancel := cmp.Or(c.Request, c.Doubted)
		inScope := c.goesBy(m.group) || m.call != nil && (m.call.ID == c.ID || c.goesBy(m.call.Redirected))
		overtaken := raised >= ends(cancel) || cancel.Alert != "" && cmp.Or(cancel.AlertOf, c.User) == alerting
		if inScope && overtaken && ends(cancel) != iwf.Normal && c.s.Desist(c.Leg, forPriority) {
			c.takeDoubted()
			c.listCancel()
			c.sendNext()
		}
	}
}

// heardAnew is raisedAnew for the indications of an INVITE or MESSAGE.
func (m machines) heardAnew(info mcpttinfo.Info) {
	var alerting iwf.UserID
	if raisesAlert(info) {
		alerting = info.CallingUser
	}
	m.raisedAnew(core.Indicated(info), alerting)
	if info.AssociatedGroup != "" { // A call from before the merge has the constituent's name.
		machines{s: m.s, user: m.user, group: info.AssociatedGroup}.raisedAnew(core.Indicated(info), alerting)
	}
}

// doubtSettled takes the answer to a repeat. The user has been told of a refusal already.
func (c call) doubtSettled(n core.Changed) {
	if request := c.takeDoubted(); n.Succeeded() && request.Kind != "" {
		c.revive(request)
		c.granted(n.Message)
	}
}
