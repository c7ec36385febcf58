package ledger

import "slices"

// scoped is a clause to which the project claims conformance.
type scoped struct{ role, number string }

// scope is fixed here, apart from the catalogue, so that leaving a clause out
// of the catalogue cannot hide it.
func scope() []scoped {
	var all []scoped
	for _, role := range []struct {
		name    string
		numbers []string
	}{
		{"radio", []string{
			"106.3.2.1.3", "110.1.1.2.1.1", "110.1.1.3.2", "110.1.1.2.1.4", "110.1.1.2.1.5",
			"110.1.2.2.1.1", "110.1.2.2.1.4", "111.1.1.2.1.3",
		}},
		{"affiliation", []string{"9.2.2.2.3", "9.2.2.2.4", "9.2.2.2.8", "9.2.2.3.3", "9.2.2.3.4", "9.2.2.3.7", "9.2.2.3.8"}},
		{"participating", []string{"10.1.1.3.1.1", "6.3.2.1.10", "6.3.2.1.4", "11.1.1.3.1.1", "11.1.1.3.1.3", "11.1.6.3.1.1"}},
		{"controlling", []string{"111.1.4.4", "17.4.2.1.1", "110.1.1.4.1.2"}},
		{"noncontrolling", []string{"110.1.1.5.2.3", "110.1.1.5.2.4", "10.1.1.5.5", "10.1.2.5.1.8", "16.2.4.1"}},
	} {
		for _, number := range role.numbers {
			all = append(all, scoped{role.name, number})
		}
	}
	return all
}

func inScope(number string) bool {
	return slices.ContainsFunc(scope(), func(s scoped) bool { return s.number == number })
}
