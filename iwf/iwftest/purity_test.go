package iwftest_test

import (
	"errors"
	"strconv"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
)

type step = func(iwf.Env, iwf.State, iwf.Event) (iwf.Result, error)

// writing makes a step of a change to the state's tables.
func writing(change func(*store.Data)) step {
	return func(_ iwf.Env, state iwf.State, _ iwf.Event) (iwf.Result, error) {
		data := store.Begin(store.State(state))
		change(data)
		return iwf.Result{State: iwf.State(data.Commit(store.State(state)))}, nil
	}
}

func TestImpureStepsAreCaught(t *testing.T) {
	global := 0
	draw := func() string { global++; return strconv.Itoa(global) }
	for want, impure := range map[string]step{
		"the step changed its event": func(_ iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
			event.(iwf.Received).Message.AppendHeader(sip.NewHeader("Subject", "x"))
			return iwf.Result{State: state}, nil
		},
		"gave another result": func(_ iwf.Env, state iwf.State, _ iwf.Event) (iwf.Result, error) {
			return iwf.Result{State: state, Effects: []iwf.Effect{iwf.Established{Call: iwf.CallID(draw())}}}, nil
		},
		"gave another state": writing(func(d *store.Data) { d.Invites.Put("k", store.LegID(draw())) }),
		"the step changed the state that it was given": func(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
			store.Read(store.State(state)).Counter++
			return writing(func(d *store.Data) { d.Invites.Put("k", "v") })(env, state, event)
		},
		// JSON loses the byte, so the loaded state acts differently in the next step.
		"on the state as stored and loaded": writing(func(d *store.Data) {
			kept, _ := d.Invites.Get("k")
			d.Invites.Put("k", "\xff")
			d.Counter += uint64(len(kept))
		}),
		"an error came with effects": func(_ iwf.Env, state iwf.State, _ iwf.Event) (iwf.Result, error) {
			return iwf.Result{State: state, Effects: []iwf.Effect{iwf.Established{}}}, errors.New("no")
		},
		"returned an error for iwf.Received: no": func(_ iwf.Env, state iwf.State, _ iwf.Event) (iwf.Result, error) {
			return iwf.Result{State: state}, errors.New("no")
		},
		"panicked on iwf.Received: oops": func(iwf.Env, iwf.State, iwf.Event) (iwf.Result, error) { panic("oops") },
	} {
		assert.ErrorContains(t, iwftest.Run(iwftest.Options{}, func(w *iwftest.World) {
			w.IWF.Step = impure
			w.Controlling.Send(sip.OPTIONS, "sip:iwf.example.org")
			w.Controlling.Send(sip.OPTIONS, "sip:iwf.example.org")
		}), want)
	}
}

func TestAStateMayBecomeEmptyAgain(t *testing.T) {
	w := iwftest.New(t, iwftest.Options{})
	w.IWF.Step = writing(func(d *store.Data) { d.Invites.Put("k", "l") })
	w.IWF.Do(iwf.Tick{})
	w.IWF.Step = writing(func(d *store.Data) { d.Invites.Delete("k") })
	w.IWF.Do(iwf.Tick{})
	assert.Zero(t, store.Read(store.State(w.IWF.State())).Invites.Len())
}

func TestLeftoverStateIsCaught(t *testing.T) {
	owner := store.Owner{Role: store.Radio}
	leaving := func(change func(*iwftest.World, *store.Data)) error {
		return iwftest.Run(iwftest.Options{SkipPurity: true}, func(w *iwftest.World) {
			w.IWF.Step = writing(func(d *store.Data) { change(w, d) })
			w.IWF.Do(iwf.Tick{})
		})
	}
	ringIn := func(hours store.Instant) func(*iwftest.World, *store.Data) {
		return func(w *iwftest.World, d *store.Data) {
			hour := store.InstantOf(w.Now().Add(3600e9)) - store.InstantOf(w.Now())
			d.Alarms.Put(owner.String(), store.Alarm{Owner: owner, At: store.InstantOf(w.Now()) + hours*hour})
		}
	}
	assert.ErrorContains(t, leaving(func(_ *iwftest.World, d *store.Data) { d.Legs.Put("l", store.Leg{}) }), "Legs:1")
	assert.ErrorContains(t, leaving(func(_ *iwftest.World, d *store.Data) { d.Subscriptions.Put("s", store.Subscription{}) }), "Subscriptions:1")
	assert.ErrorContains(t, leaving(ringIn(1)), "a timer is due in")
	assert.NoError(t, leaving(ringIn(24*400)))
	assert.ErrorContains(t, leaving(func(w *iwftest.World, d *store.Data) {
		if d.Alarms.Len() == 0 {
			ringIn(1)(w, d)
		}
	}), "did nothing at its own deadline")
}
