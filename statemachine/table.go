package statemachine

import (
	"fmt"
	"slices"
	"strings"
)

// Table describes one machine.
type Table struct {
	// Machine is the short name, such as "MEG", and Title says what it tracks.
	Machine, Title string
	// States are in the order of their numbers. The first is the initial one.
	States []string
	Rows   []Row
}

// Row is one transition.
type Row struct {
	From string
	On   Event
	To   string
	// Source is the clause that holds the transition, or "ruling" and its
	// subject where no clause does.
	Source string
}

// Tables describes all the machines. The result is the caller's own.
func Tables() []Table {
	return []Table{
		user.describe(), meg.describe(), megc.describe(), mea.describe(), mig.describe(),
		migc.describe(), mepp.describe(), mepc.describe(), mpea.describe(),
	}
}

// Mermaid draws the machine as a Mermaid state diagram.
func (t Table) Mermaid() string {
	var b strings.Builder
	b.WriteString("stateDiagram-v2\n")
	for i, name := range t.States {
		fmt.Fprintf(&b, "    state \"%d %s\" as s%d\n", i+1, name, i+1)
	}
	b.WriteString("    [*] --> s1\n")
	for i, from := range t.States {
		for j, to := range t.States {
			var events []string
			for _, r := range t.Rows {
				if r.From == from && r.To == to {
					events = append(events, string(r.On))
				}
			}
			if len(events) > 0 {
				fmt.Fprintf(&b, "    s%d --> s%d: %s\n", i+1, j+1, strings.Join(events, "<br>"))
			}
		}
	}
	return b.String()
}

// machine is a table over the states of one type. Nothing writes to one.
type machine[S ~uint8] struct {
	name, title string
	states      []string
	rules       []rule[S]
}

type rule[S ~uint8] struct {
	on     Event
	from   []S
	to     S
	source string
}

func from[S ~uint8](states ...S) []S { return states }

func (m *machine[S]) next(state S, on Event) S {
	for _, r := range m.rules {
		if r.on == on && slices.Contains(r.from, state) {
			return r.to
		}
	}
	return state
}

func (m *machine[S]) text(state S) string {
	if int(state) >= len(m.states) {
		return fmt.Sprintf("%s(%d)", m.name, uint8(state))
	}
	return m.states[state]
}

func (m *machine[S]) marshal(state S) ([]byte, error) {
	if int(state) >= len(m.states) {
		return nil, fmt.Errorf("%s has no state of value %d", m.name, uint8(state))
	}
	return []byte(m.states[state]), nil
}

func (m *machine[S]) unmarshal(state *S, text []byte) error {
	i := slices.Index(m.states, string(text))
	if i < 0 {
		return fmt.Errorf("%s has no state %q", m.name, text)
	}
	*state = S(i)
	return nil
}

func (m *machine[S]) describe() Table {
	t := Table{Machine: m.name, Title: m.title, States: slices.Clone(m.states)}
	for _, r := range m.rules {
		for _, state := range r.from {
			t.Rows = append(t.Rows, Row{From: m.text(state), On: r.on, To: m.text(r.to), Source: r.source})
		}
	}
	return t
}
