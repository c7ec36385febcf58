package router

import (
	"errors"
	"slices"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/affiliation"
	"github.com/mcptt-iwf/mcptt/iwf/controlling"
	"github.com/mcptt-iwf/mcptt/iwf/noncontrolling"
	"github.com/mcptt-iwf/mcptt/iwf/participating"
	"github.com/mcptt-iwf/mcptt/iwf/radio"
)

// maxRounds stops our roles from passing work round for ever, as a directory
// whose routes form a circle could make them. Real flows need a few dozen.
const maxRounds = 1000

// Step runs the procedure for an event, and then whatever that leaves for this
// server's other roles, so the result holds no [iwf.Handoff]. On an error the
// result holds the state as it was, and no effects.
func Step(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
	draft := store.Draft(store.State(state))
	result, err := runAll(env, iwf.State(draft), event)
	if err != nil {
		return iwf.Result{State: state}, err
	}
	result.State = iwf.State(store.Finish(draft, store.State(state)))
	return result, nil
}

// runAll has every role work on one draft of the state.
func runAll(env iwf.Env, draft iwf.State, event iwf.Event) (iwf.Result, error) {
	first, err := run(env, draft, event)
	if err != nil || !slices.ContainsFunc(first.Effects, isHandoff) {
		return first, err
	}
	total := iwf.Result{Call: first.Call}
	waiting := gather(&total, first, nil)
	for round := 0; len(waiting) > 0; round++ {
		if round == maxRounds {
			total.Effects = append(total.Effects, iwf.Fault{Err: errors.New("dropped work that circles between this server's roles")})
			total.Causes = append(total.Causes, iwf.Ref{})
			break
		}
		var next []iwf.Handoff
		for _, handoff := range waiting {
			result, err := resume(env, draft, handoff)
			if err != nil {
				return result, err
			}
			next = gather(&total, result, next)
		}
		waiting = next
	}
	return total, nil
}

func isHandoff(effect iwf.Effect) bool {
	_, is := effect.(iwf.Handoff)
	return is
}

// gather adds a result to the total, and its handoffs to those that wait.
func gather(total *iwf.Result, result iwf.Result, waiting []iwf.Handoff) []iwf.Handoff {
	total.Steps = append(total.Steps, result.Steps...)
	if len(total.Effects) == 0 { // Filter in place: the result is ours.
		total.Effects, total.Causes = result.Effects[:0], result.Causes[:0]
	}
	for i, effect := range result.Effects {
		if handoff, is := effect.(iwf.Handoff); is {
			waiting = append(waiting, handoff)
		} else {
			total.Effects, total.Causes = append(total.Effects, effect), append(total.Causes, result.Causes[i])
		}
	}
	return waiting
}

func run(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
	switch e := event.(type) {
	case iwf.Handoff:
		return resume(env, state, e)
	case iwf.ReleaseAll:
	case iwf.Affiliate, iwf.ReviewMembers:
		return affiliation.Step(env, state, e)
	case iwf.Command:
		return radio.Step(env, state, e)
	}
	return core.Role{Name: store.Router, Handle: classify}.Continue(env, state, event)
}

func resume(env iwf.Env, state iwf.State, handoff iwf.Handoff) (iwf.Result, error) {
	switch role, _ := store.Handoff(handoff).Open(); role {
	case store.Radio:
		return radio.Step(env, state, handoff)
	case store.Affiliation:
		return affiliation.Step(env, state, handoff)
	case store.Participating:
		return participating.Step(env, state, handoff)
	case store.Controlling:
		return controlling.Step(env, state, handoff)
	case store.NonControlling:
		return noncontrolling.Step(env, state, handoff)
	default:
		return core.Role{Name: store.Router, Handle: classify}.Continue(env, state, handoff)
	}
}
