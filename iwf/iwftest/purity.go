package iwftest

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// storage is what a host's store would hold, and the state that it loads as.
type storage struct {
	records map[string][]byte
	loaded  iwf.State
}

// callChecked runs a step twice: on the live state, and on that state as it
// comes back from the store. So a value that the encoding loses shows up as
// soon as it matters.
func (s *Server) callChecked(step *Observation) {
	s.world.t.Helper()
	demand := func(rule, difference string) {
		s.world.t.Helper()
		if difference != "" {
			s.world.Fatalf("%s, on %T: %s\n%s", s.name, step.Event, rule, difference)
		}
	}
	input := spell(step.Event)
	step.Result, step.Err = s.call(step.Env, step.Before, step.Event)
	demand("the step changed its event", diff(input, spell(step.Event)))
	demand("the step changed the state that it was given", s.unlikeStored(step.Before))

	again, err := s.call(step.Env, s.stored.loaded, step.Event)
	const twice = "a second run, on the state as stored and loaded, gave another "
	demand(twice+"result", diff(spellResult(step.Result, step.Err), spellResult(again, err)))
	if step.Err != nil {
		if step.Result.State != step.Before || len(step.Result.Effects) > 0 {
			demand("an error came with effects or another state", step.Err.Error())
		}
		return
	}

	next := step.Result.State
	s.stored.apply(s.encode(next, step.Before))
	demand("the step's Changes do not add up to the next state", s.unlikeStored(next))
	demand(twice+"state", s.unlikeStored(again.State))
	s.stored.loaded = s.load(s.stored.all())
	demand("the state loads with other counts or another deadline", diff(spellSize(next), spellSize(s.stored.loaded)))
}

func (s *Server) encode(state, since iwf.State) []iwf.Record {
	s.world.t.Helper()
	records, err := state.Changes(since)
	if err != nil {
		s.world.Fatalf("%s: the state cannot be stored: %v", s.name, err)
	}
	return records
}

func (s *Server) load(records []iwf.Record) iwf.State {
	s.world.t.Helper()
	state, err := iwf.Load(records)
	if err != nil {
		s.world.Fatalf("%s: the stored state cannot be loaded: %v", s.name, err)
	}
	return state
}

// unlikeStored names a record in which a state differs from the store.
func (s *Server) unlikeStored(state iwf.State) string {
	s.world.t.Helper()
	left := maps.Clone(s.stored.records)
	for _, r := range s.encode(state, iwf.State{}) {
		if !bytes.Equal(left[r.Key], r.Value) {
			return fmt.Sprintf("record %q\n- %s\n+ %s", r.Key, left[r.Key], r.Value)
		}
		delete(left, r.Key)
	}
	// A store keeps its format record when the state becomes empty again.
	if len(left) > 0 && (len(left) < len(s.stored.records) || len(s.encode(s.load(s.stored.all()), iwf.State{})) > 0) {
		return fmt.Sprintf("it lacks the records %q", slices.Sorted(maps.Keys(left)))
	}
	return ""
}

func (s *storage) apply(changes []iwf.Record) {
	if s.records == nil {
		s.records = map[string][]byte{}
	}
	for _, r := range changes {
		if s.records[r.Key] = r.Value; r.Value == nil {
			delete(s.records, r.Key)
		}
	}
}

// all is in no fixed order, which Load must not mind.
func (s *storage) all() []iwf.Record {
	records := make([]iwf.Record, 0, len(s.records))
	for key, value := range s.records {
		records = append(records, iwf.Record{Key: key, Value: value})
	}
	return records
}

func spellResult(r iwf.Result, err error) string {
	var text strings.Builder
	for _, effect := range r.Effects {
		text.WriteString(spell(effect) + "\n")
	}
	fmt.Fprintf(&text, "causes %v\nsteps %v\ncall %s\nerror %v", r.Causes, r.Steps, r.Call, err)
	return text.String()
}

func spellSize(state iwf.State) string {
	deadline, _ := state.Deadline()
	return fmt.Sprintf("%+v, deadline %v", state.Counts(), deadline.UTC())
}
