package radio

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/statemachine"
)

// awaitInfo keeps a request open after a 2xx with warning 149.
func (c call) awaitInfo(request store.RadioRequest) {
	c.abandonUnsettled(refusal(sip.StatusRequestTimeout))
	c.Unsettled = request
	c.Unsettled.Initial = c.is(iwf.CallCalling)
	c.s.SetTimer(c.owner(forInfo), c.s.Instant.Add(confirmTimeout(c.s)))
}

func (c call) takeUnsettled() store.RadioRequest {
	request := c.Unsettled
	c.Unsettled = store.RadioRequest{}
	c.s.StopTimer(c.owner(forInfo))
	return request
}

// noInfo gives up the wait. A controlling function sends 149 when it has not
// granted all that was asked (6.3.3.1.18), so silence is a refusal.
func (c call) noInfo() {
	c.s.Follow(promisedInfo, "").Step("")
	c.abandonUnsettled(refusal(sip.StatusRequestTimeout))
	c.reconcile()
}

func (c call) abandonUnsettled(why outcome) {
	if c.Unsettled.Kind != "" {
		c.settle(c.takeUnsettled(), why)
	}
}

func (c call) settle(request store.RadioRequest, o outcome) {
	if iwf.RequestKind(request.Kind) != iwf.ImminentPerilRequest {
		c.machines().settleAlert(request, o)
		return
	}
	c.settlePeril(o)
	if !o.accepted && c.priority() == iwf.ImminentPeril && c.machines().now().MIG != statemachine.MIGInProgress {
		c.reprioritise(iwf.Normal, iwf.Normal)
	}
}

// receiveInfo is 6.2.8.1.13 and 6.2.8.3.7.
func (c call) receiveInfo(m *wire.Message) {
	if !c.s.TakesInfo(m, core.InfoPackageInfo) {
		return
	}
	c.s.Follow(c.infoClause(), onInfo).Step("")
	c.s.Respond(m.Envelope, sip.StatusOK, wire.Content{})

	alert, peril := m.Info.Alert, m.Info.ImminentPeril
	if peril == mcpttinfo.False && emergencyIn(m.Info) == mcpttinfo.True {
		c.announced(m) // Even after the wait is over: the call is an emergency.
	}
	switch request := c.Unsettled; {
	case iwf.RequestKind(request.Kind) == iwf.ImminentPerilRequest && peril != mcpttinfo.Absent:
		c.settle(c.takeUnsettled(), acceptedIf(peril == mcpttinfo.True))
	case request.Alert != "" && alert != mcpttinfo.Absent:
		wanted := mcpttinfo.FlagOf(iwf.RequestKind(request.Alert) == iwf.AlertRequest)
		c.settle(c.takeUnsettled(), acceptedIf(alert == wanted))
	}
	c.reconcile()
}

// infoClause is the clause of the request that an INFO completes.
func (c call) infoClause() string {
	switch kind := iwf.RequestKind(c.Unsettled.Kind); {
	case kind == iwf.EmergencyCancel:
		return c.either(emergencyCancel, privateCancel)
	case kind != "" && !c.Unsettled.Initial:
		return c.either(groupUpgrade, privateUpgrade)
	default:
		return c.setupClause()
	}
}
