package noncontrolling

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

const splitClause = "110.1.1.5.2.4"

// focusEnded takes the end of the leg to the focus, whatever its cause.
func focusEnded(s *core.Step, c conference.Call, focus *conference.Party, n core.Ended) {
	stage := c.Focus.Stage
	unwanted := focus.Leg == c.Setup.Caller && !c.Setup.Shared || focus.Initiator && c.Focus.Joined && c.EndsWithInitiator()
	c.Drop(focus)
	if n.Cause == core.HungUp {
		s.HoldBye(focus.Leg)
		c.Focus.HungUp = true
	}
	switch {
	case stage == store.Asking && n.Cause == core.Shutdown:
		c.Fail(conference.Refuse(s, sip.StatusInternalServerError, 0))
	case stage == store.Asking:
		fallBack(s, c)
	case unwanted:
		abandon(s, c)
	default:
		split(s, c, true)
	}
}

// kept applies the release policy to a call that has lost its focus. A merge
// that never came about does not send a chat's lone member away.
func kept(c conference.Call) bool {
	return c.Viable() || c.Type == mcpttinfo.Chat && !c.Focus.Joined && c.Joined+c.Waiting > 0
}

// split is 110.1.1.5.2.4, up to its wait for the media plane. switched says that
// the media plane may have left controlling mode.
func split(s *core.Step, c conference.Call, switched bool) {
	switch {
	case !kept(c):
		abandon(s, c)
	case switched:
		s.Follow(splitClause, "").Step("1")
		c.Focus.Stage, c.Focus.Talkers = store.Splitting, nil
		switchMode(s, c, iwf.ResumeControlling)
	default:
		finishSplit(s, c)
	}
}

// answerBye is step 2.
func answerBye(s *core.Step, c conference.Call) {
	if c.Focus.HungUp {
		s.Follow(splitClause, "").Step("2")
		s.End(c.Focus.Leg, wire.Content{})
	}
}

// abandon ends a call that the release policy does not keep.
func abandon(s *core.Step, c conference.Call) {
	answerBye(s, c)
	c.End("split")
}

// finishSplit resumes at step 2. Members may have left meanwhile.
func finishSplit(s *core.Step, c conference.Call) {
	if !kept(c) {
		abandon(s, c)
		return
	}
	answerBye(s, c)
	joined := c.Focus.Joined
	if joined && c.Watchers > 0 {
		s.Follow(splitClause, "").Step("3")
	}
	c.Unmerge()
	if joined {
		c.Describe()
	}
	if r, waiting := c.Resume(); waiting { // The cancellation is ours to grant now.
		c.Grant(r).Tell()
	}
	c.Progress()
}
