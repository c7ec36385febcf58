package noncontrolling

import (
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// switchMode asks the media plane for a step, and forgets any earlier one.
func switchMode(s *core.Step, c conference.Call, step iwf.Switch) {
	c.Focus.Operation = s.NewID()
	s.Emit(iwf.SwitchMode{Operation: iwf.OperationID(c.Focus.Operation), Call: iwf.CallID(c.ID), Switch: step})
	s.SetTimer(c.Timer(conference.FocusTimer), s.Instant.Add(s.MediaTimeout()))
}

func modeSwitched(s *core.Step, e iwf.ModeSwitched) {
	if c, ok := conference.Peek(s, string(e.Call)); !ok || e.Operation == "" || c.Focus.Operation != string(e.Operation) {
		return // It is late: a later switch or the call's end has settled the mode.
	}
	c, _ := conference.Find(s, string(e.Call))
	c.Focus.Operation = ""
	s.StopTimer(c.Timer(conference.FocusTimer))
	switch {
	case e.Failure != "":
		switchFailed(s, c, fmt.Sprintf("%q", e.Failure), true)
	case c.Focus.Stage == store.Beginning:
		switchBegun(s, c, e.Talkers)
	case c.Focus.Stage == store.Finishing:
		c.Focus.Stage = store.Merged
	default:
		finishSplit(s, c)
	}
}

func focusTimedOut(s *core.Step, c conference.Call) {
	if c.Focus.Stage == store.Asking {
		c.Remove(c.Party(c.Focus.Leg), c.Asserted())
		fallBack(s, c)
		return
	}
	c.Focus.Operation = ""
	switchFailed(s, c, "it did not answer", false)
}

// switchFailed undoes the merge, so that the signalling and the media plane end
// in one mode. refused says that the mode is known not to have changed. A call
// whose media plane may be stuck with no focus to obey has no floor, and ends.
func switchFailed(s *core.Step, c conference.Call, why string, refused bool) {
	s.Follow("6.5.2.3", "").Step("failure")
	s.Emit(iwf.Fault{Err: fmt.Errorf("the media plane did not switch call %s: %s", c.ID, why)})
	switch stage := c.Focus.Stage; {
	case stage == "": // There is no merge to undo.
	case stage == store.Splitting && (refused || c.Focus.Switched):
		c.End("media")
	case stage == store.Splitting: // As far as we know, it never left controlling mode.
		finishSplit(s, c)
	default:
		s.Reject(c.Focus.Leg, sip.StatusInternalServerError, s.RetryLater())
		c.Remove(c.Party(c.Focus.Leg), c.Asserted())
		split(s, c, stage != store.Beginning || !refused)
	}
}

// restartMerges settles the switches that a restart cut short. The media plane
// has been given each call anew, in the mode that the switch was heading for.
// A merge that had no 200 yet ends with its leg.
func restartMerges(s *core.Step) {
	for _, id := range s.Hosted.Calls.Keys("") {
		switch peek, _ := conference.Peek(s, id); peek.Focus.Stage {
		case store.Answered, store.Finishing:
			c, _ := conference.Find(s, id)
			c.Focus.Stage, c.Focus.Operation, c.Focus.Talkers = store.Merged, "", nil
			s.StopTimer(c.Timer(conference.FocusTimer))
		case store.Splitting:
			c, _ := conference.Find(s, id)
			finishSplit(s, c)
		}
	}
}
