package iwftest

import "github.com/mcptt-iwf/mcptt/iwf"

// Crash stops the server, which keeps only its stored state. Its transactions
// and its media plane are lost. Messages for it are repeated for 32 seconds,
// if a transaction covers them, and lost otherwise.
func (s *Server) Crash() {
	s.world.record(entry{from: s.name, note: "crashed"})
	s.down, s.doom = true, nil
	s.life++
	s.Media.wipe()
}

// CrashAt makes the server crash in the middle of a step: it lets that many
// steps pass, stores the state of the next, and performs at most that many of
// its effects.
func (s *Server) CrashAt(steps, effects int) {
	s.doom = &crashPoint{steps: steps, effects: max(effects, 0)}
}

// Down reports whether the server has crashed and not been restarted.
func (s *Server) Down() bool { return s.down }

// Restart loads the server's state from its records and gives it
// [iwf.Restarted]. A server that is up crashes first.
func (s *Server) Restart() {
	w := s.world
	w.t.Helper()
	if !s.down {
		s.Crash()
	}
	s.state, s.down = s.load(s.encode(s.state, iwf.State{})), false
	w.record(entry{from: s.name, note: "restarted"})
	s.handle(iwf.Restarted{}, iwf.Peer{}, nil)
	w.settle()
}

type crashPoint struct{ steps, effects int }

// cut counts a step, and returns those of its effects that are to happen.
func (c *crashPoint) cut(effects []iwf.Effect) (kept []iwf.Effect, crash bool) {
	if c == nil {
		return effects, false
	}
	if c.steps--; c.steps >= 0 {
		return effects, false
	}
	return effects[:min(c.effects, len(effects))], true
}
