package noncontrolling

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// focusChanged takes the focus's answer to a member's change of priority. An
// upgrade that it refuses stays in force in our own group. A cancellation needs
// its consent, unless the priority was never the temporary group's.
func focusChanged(s *core.Step, c conference.Call, n core.Changed) {
	if n.Purpose != conference.PriorityChange || n.Again {
		return
	}
	if raised := core.Indicated(n.Sent.Info); raised != iwf.Normal {
		if n.Succeeded() {
			c.Focus.Priority = max(c.Focus.Priority, uint8(raised))
		}
		return
	}
	r, waiting := c.Resume()
	s.Follow("10.1.2.5.1.6", "").Step("answer")
	switch {
	case !waiting:
	case n.Succeeded() || c.Focus.Priority < r.Demand.Lower:
		if c.Focus.Priority == r.Demand.Lower {
			c.Focus.Priority = 0
		}
		c.Grant(r).Tell()
		followFocus(c) // The emergency may have hidden its imminent peril.
	default:
		c.Deny(r)
	}
}

// focusInformed takes the INFO of 6.3.3.1.18, which may say that the temporary
// group has a higher priority than we asked for.
func focusInformed(s *core.Step, c conference.Call, m *wire.Message) {
	if !s.TakesInfo(m, core.InfoPackageInfo) {
		return
	}
	s.Respond(m.Envelope, sip.StatusOK, wire.Content{})
	if priority := core.Indicated(m.Info); priority > c.State().Priority() {
		c.Focus.Priority = uint8(priority)
		followFocus(c)
	}
}

// followFocus raises the call to the temporary group's priority, if it is below that.
func followFocus(c conference.Call) {
	if c.Focus.Priority > uint8(c.State().Priority()) {
		c.State().Record(conference.Demand{Source: c.Focus.Leg, Raise: c.Focus.Priority}).Tell()
	}
}
