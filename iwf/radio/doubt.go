package radio

import (
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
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
	if iwf.RequestKind(request.Alert) == iwf.AlertCancel && request.AlertOf == "" {
		m.fire(statemachine.AlertCancelSent)
	}
	request.Cleared = request.Cleared && m.clearUser()
	c.Request = request
}

// doubtedCancel returns the priority that the doubted request would end.
func (c call) doubtedCancel() (iwf.Priority, bool) {
	switch iwf.RequestKind(c.Doubted.Kind) {
	case iwf.EmergencyCancel:
		return iwf.Emergency, true
	case iwf.ImminentPerilCancel:
		return iwf.ImminentPeril, true
	default:
		return iwf.Normal, false
	}
}

// dropDoubtedCancel stops repeating a cancel once its priority has been raised
// anew, which it must not end.
func (c call) dropDoubtedCancel(raised iwf.Priority) {
	if cancelled, ok := c.doubtedCancel(); ok && raised >= cancelled && !c.s.Retract(c.Leg, forPriority) {
		c.takeDoubted()
	}
}

// doubtSettled takes the answer to a repeat. The user has been told of a refusal already.
func (c call) doubtSettled(n core.Changed) {
	if request := c.takeDoubted(); n.Succeeded() && request.Kind != "" {
		c.revive(request)
		c.granted(n.Message)
	}
}
