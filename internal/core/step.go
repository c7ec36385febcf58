package core

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// Role is a set of procedures.
type Role struct {
	Name   store.Role
	Handle func(*Step, store.Notice)
}

// Step is one run of a procedure.
type Step struct {
	iwf.Env
	// Data is the working copy of the state.
	*store.Data
	// Instant is Env.Now as the records keep it.
	Instant store.Instant

	role   Role
	queue  []store.Handoff
	cause  iwf.Ref
	result iwf.Result
	unsent error
}

// Command runs a command's procedure. If that fails, or makes a message that
// cannot be written, the state is unchanged and there are no effects.
func (r Role) Command(env iwf.Env, state iwf.State, procedure func(*Step) error) (iwf.Result, error) {
	return r.run(env, state, func(s *Step) error {
		if err := procedure(s); err != nil {
			return err
		}
		if s.unsent != nil {
			return fmt.Errorf("%w: %w", iwf.ErrInvalid, s.unsent)
		}
		return nil
	})
}

// Receive takes a request that the caller has chosen this role for. One that
// passes the common checks reaches the role as a [Request].
func (r Role) Receive(env iwf.Env, state iwf.State, req *sip.Request) (iwf.Result, error) {
	return r.run(env, state, func(s *Step) error { return s.receive(req, r.Name) })
}

// Continue takes any event but a role's own command.
func (r Role) Continue(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
	return r.run(env, state, func(s *Step) error { return s.take(event) })
}

func (r Role) run(env iwf.Env, state iwf.State, start func(*Step) error) (iwf.Result, error) {
	if err := checkEnv(&env); err != nil {
		return iwf.Result{State: state}, fmt.Errorf("%w: %w", iwf.ErrConfig, err)
	}
	s := &Step{Env: env, Data: store.Begin(store.State(state)), Instant: store.InstantOf(env.Now), role: r}
	if err := start(s); err != nil {
		return iwf.Result{State: state}, err
	}
	for i := 0; i < len(s.queue); i++ {
		s.cause = iwf.Ref{}
		if to, notice := s.queue[i].Open(); to == r.Name {
			s.deliver(notice)
		} else {
			s.Emit(iwf.Handoff(s.queue[i]))
		}
	}
	s.result.State = iwf.State(s.Commit(store.State(state)))
	return s.result, nil
}

func checkEnv(env *iwf.Env) error {
	switch c := env.Config; {
	case c == nil:
		return errors.New("no Env.Config")
	case env.Directory == nil:
		return errors.New("no Env.Directory")
	case env.Now.Unix() <= 0:
		return errors.New("no Env.Now")
	case c.Host == "":
		return errors.New("no Config.Host")
	case c.Priorities.Normal == "" || c.Priorities.ImminentPeril == "" || c.Priorities.Emergency == "":
		return errors.New("no Config.Priorities")
	case env.FixedPorts.Speech.IsValid() != env.FixedPorts.Floor.IsValid():
		return errors.New("only one address in Env.FixedPorts")
	}
	return nil
}

func (s *Step) take(event iwf.Event) error {
	switch e := event.(type) {
	case iwf.Received:
		return s.receive(e.Message, s.role.Name)
	case iwf.SendFailed:
		return s.sendFailed(e)
	case iwf.Tick:
		s.tick()
	case iwf.Restarted:
		s.restart()
	case iwf.ReleaseAll:
		s.releaseAll()
	case iwf.Handoff:
		if _, notice := store.Handoff(e).Open(); notice == nil {
			return fmt.Errorf("%w: an empty Handoff", iwf.ErrInvalid)
		}
		s.queue = append(s.queue, store.Handoff(e))
	case iwf.PortsReserved:
		s.portsReserved(e)
	case iwf.LegLost:
		s.legLost(store.LegID(e.Leg))
	case iwf.ModeSwitched:
		s.Tell(store.NonControlling, MediaReport{Event: e})
	case iwf.CallInactive:
		s.Tell(store.Controlling, MediaReport{Event: e})
	case iwf.TalkerChanged:
		s.Tell(store.Controlling, MediaReport{Event: e})
	default:
		return fmt.Errorf("%w: no procedure here takes a %T", iwf.ErrInvalid, event)
	}
	return nil
}

// deliver gives a notice to the role, and then does what the role left undone.
func (s *Step) deliver(notice store.Notice) {
	switch n := notice.(type) {
	case looped:
		s.accept(n.message, n.bodies, store.Router)
	case alarmDue:
		s.ring(n.owner)
	case restoreLeg:
		s.restoreLeg(n.leg, n.hadPorts)
	case Ended:
		s.role.Handle(s, n)
		s.answerByeUnlessHeld(n.Leg)
	case Redirected:
		s.role.Handle(s, n)
		s.failUnlessRedirected(n)
	default:
		s.role.Handle(s, notice)
	}
}

// Tell queues a notice for a role, which may be the running one.
func (s *Step) Tell(to store.Role, n store.Notice) { s.queue = append(s.queue, store.Hand(to, n)) }

// Emit adds an effect, caused by the step that was last marked.
func (s *Step) Emit(effect iwf.Effect) {
	if _, passed := effect.(iwf.Handoff); s.result.Effects == nil && !passed {
		const usual = 8
		s.result.Effects, s.result.Causes = make([]iwf.Effect, 0, usual), make([]iwf.Ref, 0, usual)
	}
	s.result.Effects = append(s.result.Effects, effect)
	s.result.Causes = append(s.result.Causes, s.cause)
}

// Started names the call that a command began.
func (s *Step) Started(call iwf.CallID) { s.result.Call = call }

// Procedure is one step list of a clause.
type Procedure struct {
	step            *Step
	clause, trigger string
}

// Follow begins a clause's step list. trigger is empty if it has only one.
func (s *Step) Follow(clause, trigger string) Procedure { return Procedure{s, clause, trigger} }

// Step marks a step as carried out, and as the cause of the effects that
// follow. The conformance ledger rests on it, so mark a conditional step only
// where its condition holds, and a check only where it refuses.
func (p Procedure) Step(number string) {
	s := p.step
	s.cause = iwf.Ref{Clause: p.clause, Trigger: p.trigger, Step: number}
	if s.Trace {
		s.result.Steps = append(s.result.Steps, s.cause)
	}
}

// The documents that the machinery cites.
const (
	rfcSIP          = "RFC 3261"
	rfcReliable     = "RFC 3262"
	rfcOfferAnswer  = "RFC 3264"
	rfcUpdate       = "RFC 3311"
	rfcAsserted     = "RFC 3325"
	rfcSessionTimer = "RFC 4028"
	rfcInfo         = "RFC 6086"
	rfcEvents       = "RFC 6665"
)

func (s *Step) because(document, section string) { s.cause = iwf.Ref{Clause: document, Step: section} }

// as runs work that was put off, under the cause that asked for it.
func (s *Step) as(cause store.Ref, work func()) {
	now := s.cause
	s.cause = cmp.Or(iwf.Ref(cause), now)
	work()
	s.cause = now
}
