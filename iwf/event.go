package iwf

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
)

// Event is an input to a procedure: [Received], [SendFailed], [Tick],
// [Restarted], a [Handoff], a [Command] or a [MediaEvent]. Pass events by
// value. The set is closed to other packages, and may grow.
type Event interface{ event() }

// Command is an event that the host chooses to cause, mostly for a radio
// user. A command that cannot be carried out returns an error.
type Command interface {
	Event
	command()
}

// Received is a SIP request or response from [Env.Peer].
type Received struct{ Message sip.Message }

// SendFailed says that a request's transaction ended with no final response.
type SendFailed struct {
	Request *sip.Request
	// TimedOut stands for a 408. Any other failure stands for a 503.
	TimedOut bool
}

// Tick says that time has passed. Give one at [State.Deadline]; a needless
// one does nothing.
type Tick struct{}

// Restarted is the first event for a state that was loaded from a store.
// Half-made calls end, lost requests are sent again, and the media plane is
// told what to restore.
type Restarted struct{}

// ReleaseAll ends every call, as before a shutdown that keeps no state.
type ReleaseAll struct{}

// Handoff is work that one role leaves for another role of the same server.
// It is an effect of a role's procedure, and an event for router.Step. The
// router itself returns none.
type Handoff store.Handoff

func (Received) event()     {}
func (SendFailed) event()   {}
func (Tick) event()         {}
func (Restarted) event()    {}
func (ReleaseAll) event()   {}
func (ReleaseAll) command() {}
func (Handoff) event()      {}
func (Handoff) effect()     {}
