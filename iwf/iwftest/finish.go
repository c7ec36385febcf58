package iwftest

import (
	"fmt"
	"strings"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
)

const (
	// waitsEnd outlasts the default waits, but not half a session interval.
	waitsEnd = 10 * time.Minute
	// sessionsEnd outlasts the usual sessions and subscriptions.
	sessionsEnd = 3 * time.Hour
	// standing is how far off a deadline must be to count as an affiliation's.
	standing = 365 * 24 * time.Hour
)

// ExpectIdle lets ten minutes pass, and then fails if any server has a call,
// leg, request, timer or media reservation left, or has left a request with no
// final response. Affiliations may stay, with their subscriptions and their
// deadlines: those of more than a year, and the configured check of owners.
func (w *World) ExpectIdle() {
	w.t.Helper()
	w.Advance(waitsEnd)
	for _, s := range w.servers {
		if left := s.leftovers(); len(left) > 0 {
			w.Fatalf("%s is not idle: %s", s.name, strings.Join(left, "; "))
		}
	}
}

// Finish closes a scenario with a check for leaks. It mends the network,
// restarts what is down, lets the media planes answer, and has the scripted
// peers turn away whatever comes. It releases the calls that are still up, runs
// time on for three hours, and ends with [World.ExpectIdle]. It also fails on an
// [iwf.Fault] that came before it and that no expectation took.
//
// A scenario that ends its own calls should call ExpectIdle, which is stricter.
func (w *World) Finish() {
	w.t.Helper()
	w.Note("finishing")
	w.Network, w.finishing = Network{}, true
	for _, s := range w.servers {
		if !w.options.AllowFaults {
			None[iwf.Fault](s)
		}
		if s.doom = nil; s.down {
			s.Restart()
		}
		s.Media.Resume()
	}
	w.Advance(waitsEnd)
	for _, s := range w.servers {
		// A call that has no media is not up: releasing it would hide a leak.
		if len(s.Media.leftovers()) > 0 {
			s.Do(iwf.ReleaseAll{})
		}
	}
	w.Advance(sessionsEnd)
	w.ExpectIdle()
}

func (s *Server) leftovers() []string {
	left := s.Media.leftovers()
	counts := s.state.Counts()
	if counts.Calls+counts.Legs+counts.Requests > 0 || counts.Subscriptions > 0 && !s.watchesPresence {
		left = append(left, fmt.Sprintf("its state holds %+v", counts))
	}
	checksOwners := s.Config.Affiliation.CheckInterval > 0 && counts.Subscriptions > 0
	if at, waits := s.state.Deadline(); waits && !checksOwners && at.Sub(s.world.Now()) < standing {
		left = append(left, fmt.Sprintf("a timer is due in %v", at.Sub(s.world.Now())))
	}
	for _, x := range s.world.begun {
		if x.to == s.node && x.delivered && x.toLife == s.life && !x.answered() && !x.repeated && x.request.addressable() {
			left = append(left, fmt.Sprintf("%s's %s has had no final response", x.from.name, x.request.Method))
		}
	}
	return left
}

// addressable reports whether a response could find its way back.
func (p *packet) addressable() bool { return p.IsRequest() && len(p.Via) > 0 && p.Method != "" }
