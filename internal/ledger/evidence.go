package ledger

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

type testID struct{ pkg, name string }

func (t testID) String() string { return t.pkg + " " + t.name }

// evidence says which steps each passing test ran.
type evidence map[testID]map[Step]bool

func gather(records []Record) evidence {
	e := evidence{}
	for _, r := range records {
		test := testID{r.Package, r.Test}
		if e[test] == nil {
			e[test] = map[Step]bool{}
		}
		for _, s := range r.Steps {
			e[test][s.unspaced()] = true
		}
	}
	return e
}

// unspaced is the step as the catalogue names it.
func (s Step) unspaced() Step {
	s.Step = strings.ReplaceAll(s.Step, " ", "")
	return s
}

// spellings gives back the spaces of steps such as "8a ii A".
func spellings(records []Record) map[Step]string {
	spelt := map[Step]string{}
	for _, r := range records {
		for _, s := range r.Steps {
			if known := spelt[s.unspaced()]; known == "" || s.Step < known {
				spelt[s.unspaced()] = s.Step
			}
		}
	}
	return spelt
}

// witness picks one of the tests that ran a matching step. It prefers the
// role's own package, and then the test that ran fewest steps, since that one
// is likeliest to be about this one.
func (e evidence) witness(role string, ran func(steps map[Step]bool) bool) (testID, bool) {
	var tests []testID
	for test, steps := range e {
		if ran(steps) {
			tests = append(tests, test)
		}
	}
	if len(tests) == 0 {
		return testID{}, false
	}
	distance := func(t testID) int {
		if t.pkg == "iwf/"+role {
			return 0
		}
		return 1
	}
	return slices.MinFunc(tests, func(a, b testID) int {
		return cmp.Or(distance(a)-distance(b), len(e[a])-len(e[b]), cmp.Compare(a.String(), b.String()))
	}), true
}

func (e evidence) ofStep(role string, s Step) (testID, bool) {
	return e.witness(role, func(steps map[Step]bool) bool { return steps[s] })
}

func (e evidence) ofClause(role, number string) (testID, bool) {
	return e.witness(role, func(steps map[Step]bool) bool {
		for s := range steps {
			if s.Clause == number {
				return true
			}
		}
		return false
	})
}

// unlisted reports each step in scope that ran but is not in the catalogue.
func (e evidence) unlisted(c *Catalogue) error {
	ran := map[Step]bool{}
	for _, steps := range e {
		maps.Copy(ran, steps)
	}
	var faults []error
	for s := range ran {
		if cl := c.inScope(s.Clause); inScope(s.Clause) && (cl == nil || !cl.lists(s)) {
			test, _ := e.ofStep("", s)
			faults = append(faults, fmt.Errorf("%v ran in %v but is not in the catalogue", s, test))
		}
	}
	slices.SortFunc(faults, func(a, b error) int { return cmp.Compare(a.Error(), b.Error()) })
	return errors.Join(faults...)
}
