package noncontrolling

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// ReceiveMessage handles a MESSAGE that creates or removes a regroup with a
// preconfigured group (TS 24.379 16.2).
func ReceiveMessage(env iwf.Env, state iwf.State, req *sip.Request) (iwf.Result, error) {
	return role().Receive(env, state, req)
}

// handleRegroup reports whether the notice was for the regroup procedures alone.
func handleRegroup(s *core.Step, notice store.Notice) bool {
	r, ok := notice.(core.Request)
	if ok = ok && r.Method == sip.MESSAGE; ok {
		s.NotAllowed(r.Envelope)
	}
	return ok
}
