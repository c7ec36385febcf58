// Package noncontrolling holds the procedures of the noncontrolling role.
package noncontrolling

import (
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// Step takes any event for this role: a command, or what follows from work
// that the role has begun.
func Step(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
	return role().Continue(env, state, event)
}

func role() core.Role { return core.Role{Name: store.NonControlling, Handle: handle} }

func handle(s *core.Step, notice store.Notice) {
	if handleRegroup(s, notice) {
		return
	}
	if r, ok := notice.(core.Request); ok {
		s.NotAllowed(r.Envelope)
	}
}
