package iwftest

import (
	"slices"
	"strings"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// Expect takes the earliest waiting indication that equals want, or fails.
// Others of any type may come before it, and go on waiting.
func (s *Server) Expect(want iwf.Indication) {
	s.world.t.Helper()
	wanted := spell(want)
	if _, ok := take(&s.indications, func(got iwf.Indication) bool { return spell(got) == wanted }); !ok {
		s.world.Fatalf("%s: wanted the indication\n  %s\nbut those waiting are%s", s.name, wanted, s.waiting())
	}
}

// Next takes a server's earliest waiting indication of one type, or fails.
func Next[I iwf.Indication](s *Server) I {
	s.world.t.Helper()
	got, ok := take(&s.indications, is[I])
	if !ok {
		var want I
		s.world.Fatalf("%s: wanted an %T, but the waiting indications are%s", s.name, want, s.waiting())
	}
	return got.(I)
}

// All takes all of a server's waiting indications of one type, if there are
// any. All[iwf.Indication] takes every one.
func All[I iwf.Indication](s *Server) []I {
	var taken []I
	s.indications = slices.DeleteFunc(s.indications, func(got iwf.Indication) bool {
		wanted, ok := got.(I)
		if ok {
			taken = append(taken, wanted)
		}
		return ok
	})
	return taken
}

// None fails if an indication of the type is waiting.
func None[I iwf.Indication](s *Server) {
	s.world.t.Helper()
	if i := slices.IndexFunc(s.indications, is[I]); i >= 0 {
		s.world.Fatalf("%s: unexpected indication %s", s.name, spell(s.indications[i]))
	}
}

func is[I iwf.Indication](got iwf.Indication) bool {
	_, ok := got.(I)
	return ok
}

func (s *Server) waiting() string {
	return list(s.indications, func(i iwf.Indication) string { return spell(i) })
}

// take removes the first element that matches.
func take[E any](from *[]E, matches func(E) bool) (found E, ok bool) {
	switch i := slices.IndexFunc(*from, matches); i {
	case -1:
		return found, false
	case 0: // Taking in order must not cost a copy of the rest.
		found, *from = (*from)[0], (*from)[1:]
	default:
		found = (*from)[i]
		*from = slices.Delete(*from, i, i+1)
	}
	return found, true
}

// list ends a sentence with the elements, one a line.
func list[E any](elements []E, describe func(E) string) string {
	if len(elements) == 0 {
		return " none"
	}
	var text strings.Builder
	for _, e := range elements {
		text.WriteString("\n  " + describe(e))
	}
	return text.String()
}
