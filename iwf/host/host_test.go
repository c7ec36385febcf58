package host

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/router"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

var fixedPorts = iwf.Ports{Speech: netip.MustParseAddrPort("127.0.0.1:4000"), Floor: netip.MustParseAddrPort("127.0.0.1:4002")}

func TestNewNamesTheBadOption(t *testing.T) {
	for field, spoil := range map[string]func(*Options){
		"no Config":       func(o *Options) { o.Config = nil },
		"field Host":      func(o *Options) { o.Config.Host = "" },
		"field Directory": func(o *Options) { o.Directory = nil },
		"field Transport": func(o *Options) { o.Transport = nil },
		"FencedTransport": func(o *Options) { o.Store = &leasedStore{gatedStore: newGatedStore()} },
		"field Media":     func(o *Options) { o.FixedPorts = iwf.Ports{} },
		"field Limits":    func(o *Options) { o.Limits.Drain = -1 },
	} {
		options := Options{Config: testConfig(), Directory: emptyDirectory(""), Transport: &fakeTransport{}, FixedPorts: fixedPorts}
		spoil(&options)
		_, err := New(t.Context(), options)
		require.ErrorIs(t, err, iwf.ErrConfig)
		assert.ErrorContains(t, err, field)
	}
}

func TestCommands(t *testing.T) {
	bubble(t, "effects reach each interface", func(t *testing.T) {
		r := newRig(t, Options{}).run()
		call, err := r.Do(t.Context(), iwf.PlaceCall{User: "a"})
		require.NoError(t, err)
		assert.Equal(t, 1, r.State().Counts().Timers)
		assert.Equal(t, iwf.CallID("a"), call)
		assert.Len(t, r.transport.take(), 1)
		assert.Equal(t, []iwf.MediaCommand{iwf.OpenCall{Call: "a"}}, r.media.take())
		assert.Equal(t, []iwf.Indication{iwf.Incoming{Call: "a"}}, r.indications.take())
	})
	bubble(t, "a failed step changes nothing", func(t *testing.T) {
		r := newRig(t, Options{}).run()
		require.NoError(t, <-r.submit(iwf.PlaceCall{User: "a"}))
		before := r.State()
		_, err := r.Do(t.Context(), iwf.Hangup{})
		require.ErrorIs(t, err, iwf.ErrUnknown)
		assert.Equal(t, before, r.State())
		steps := r.steps.take()
		assert.Equal(t, []iwf.State{{}, before}, []iwf.State{steps[0].Before, steps[1].Before})
		assert.Len(t, r.media.take(), 1)

		_, err = r.Do(t.Context(), nil)
		require.ErrorIs(t, err, iwf.ErrInvalid)
		require.ErrorIs(t, r.Submit(iwf.Hangup{}, nil), iwf.ErrInvalid)
	})
	bubble(t, "a command whose caller has gone is skipped", func(t *testing.T) {
		r := newRig(t, Options{})
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		_, err := r.Do(ctx, iwf.PlaceCall{User: "a"})
		require.ErrorIs(t, err, context.DeadlineExceeded)
		assert.Empty(t, r.run().events())
	})
	bubble(t, "a result comes before its indications, which may call Do", func(t *testing.T) {
		var seen list[string]
		var r *rig
		r = newRig(t, Options{FixedPorts: fixedPorts, Indicate: func(i iwf.Indication) {
			call := i.(iwf.Incoming).Call
			_, err := r.Do(t.Context(), iwf.Hangup{Call: call})
			seen.add(fmt.Sprint("incoming ", call, " ", err))
		}})
		for _, user := range []iwf.UserID{"a", "b"} {
			require.NoError(t, r.Submit(iwf.PlaceCall{User: user}, func(call iwf.CallID, _ error) { seen.add("ok " + string(call)) }))
		}
		r.run()
		assert.Equal(t, []string{"ok a", "incoming a unknown", "ok b", "incoming b unknown"}, seen.take())
	})
}

func TestEnv(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, Options{Trace: true}).run()
		r.receive(request(sip.OPTIONS, "1"), trusted)
		synctest.Wait()
		r.SetDirectory(emptyDirectory("second"))
		r.SetDirectory(nil)
		r.media.report(iwf.LegLost{Leg: "x"})
		steps := r.steps.take()
		require.Len(t, steps, 2)
		assert.Equal(t, iwf.Env{
			Now: time.Now().UTC(), Seed: r.seed, Config: testConfig(), Directory: emptyDirectory("first"), Peer: trusted, Trace: true,
		}, steps[0].Env)
		assert.Equal(t, emptyDirectory("second"), steps[1].Env.Directory)
		assert.Equal(t, iwf.LegLost{Leg: "x"}, steps[1].Event)
		assert.NotEqual(t, r.seed, newRig(t, Options{}).seed)
		assert.ErrorIs(t, r.Run(t.Context()), iwf.ErrWrongState)
	})
}

func TestTimer(t *testing.T) {
	bubble(t, "each deadline gets one Tick", func(t *testing.T) {
		r := newRig(t, Options{}).run()
		r.submit(iwf.PlaceCall{User: "a"})
		time.Sleep(time.Second)
		r.submit(iwf.PlaceCall{User: "b"})
		r.steps.take()
		time.Sleep(toyCallLength - time.Second - 1)
		assert.Empty(t, r.events())
		for _, wait := range []time.Duration{1, time.Second} {
			time.Sleep(wait)
			assert.Equal(t, []iwf.Event{iwf.Tick{}}, r.events())
		}
		time.Sleep(time.Hour)
		assert.Empty(t, r.events())
	})
	bubble(t, "an earlier deadline moves the timer", func(t *testing.T) {
		r := newRig(t, Options{})
		r.step = func(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
			if call, ok := event.(iwf.PlaceCall); ok && call.User == "long" {
				env.Now = env.Now.Add(time.Hour)
			}
			return toy(env, state, event)
		}
		r.run().submit(iwf.PlaceCall{User: "long"})
		r.submit(iwf.PlaceCall{User: "short"})
		time.Sleep(toyCallLength)
		assert.Contains(t, r.events(), iwf.Tick{})
	})
	bubble(t, "it follows a clock that is set forward", func(t *testing.T) {
		var ahead atomic.Int64
		r := newRig(t, Options{})
		r.clock = func() time.Time { return time.Now().Add(time.Duration(ahead.Load())) }
		r.run().submit(iwf.PlaceCall{User: "a"})
		r.steps.take()
		ahead.Store(int64(toyCallLength - 5*time.Second))
		time.Sleep(5 * time.Second)
		assert.Equal(t, []iwf.Event{iwf.Tick{}}, r.events())
	})
	bubble(t, "a failing Tick does not spin", func(t *testing.T) {
		r := newRig(t, Options{})
		r.step = func(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
			if event == (iwf.Tick{}) {
				return iwf.Result{}, errors.New("broken")
			}
			return toy(env, state, event)
		}
		r.run().submit(iwf.PlaceCall{User: "a"})
		time.Sleep(toyCallLength + 3*tickRetry)
		assert.Len(t, r.events(), 1+4)
		assert.Contains(t, r.log.text(), "broken")
	})
}

func TestPanicIsSurvived(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, Options{})
		r.step = func(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
			switch e := event.(type) {
			case iwf.RaiseAlert:
				return iwf.Result{}, e.Location.Validate()
			case iwf.Received:
				panic("secret key")
			}
			return toy(env, state, event)
		}
		r.run().receive(request(sip.INVITE, "1"), trusted)
		assert.Equal(t, []string{"1 500"}, r.transport.statuses())
		require.ErrorContains(t, <-r.submit(iwf.RaiseAlert{}), "nil pointer")
		require.NoError(t, <-r.submit(iwf.PlaceCall{User: "a"}))
		assert.EqualValues(t, 2, r.Stats().Panics)
		log := r.log.text()
		assert.Contains(t, log, "TestPanicIsSurvived")
		assert.NotContains(t, log, "secret")
	})
}

// withSlowRelease makes ReleaseAll leave a request unanswered until a SendFailed.
func withSlowRelease(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
	data := store.Begin(store.State(state))
	switch event.(type) {
	case iwf.ReleaseAll:
		data.Requests.Put("bye", store.Request{})
	case iwf.SendFailed:
		data.Requests.Delete("bye")
	default:
		return toy(env, state, event)
	}
	return iwf.Result{State: iwf.State(data.Commit(store.State(state)))}, nil
}

func TestShutdown(t *testing.T) {
	bubble(t, "it releases calls, and takes no new work", func(t *testing.T) {
		r := newRig(t, Options{})
		r.step = withSlowRelease
		r.run().stop()
		began := time.Now()
		assert.Equal(t, []iwf.Event{iwf.ReleaseAll{}}, r.events())
		r.receive(request(sip.INVITE, "new"), trusted)
		r.receive(inDialog(request(sip.BYE, "old")), trusted)
		assert.Equal(t, []string{"new 503", "old 200"}, r.transport.statuses())
		_, err := r.Do(t.Context(), iwf.PlaceCall{})
		require.ErrorIs(t, err, ErrStopped)

		assert.Empty(t, r.result)
		r.transport.deliver(iwf.SendFailed{}, iwf.Peer{})
		require.NoError(t, <-r.result)
		assert.Zero(t, time.Since(began))
	})
	bubble(t, "work that was let in as it began starts no call", func(t *testing.T) {
		r := newRig(t, Options{})
		r.step = withSlowRelease
		r.run().stop()
		assert.Equal(t, []iwf.Event{iwf.ReleaseAll{}}, r.events())
		r.closing.Store(false) // What a caller saw just before.
		r.receive(request(sip.INVITE, "new"), trusted)
		assert.Equal(t, []string{"new 503"}, r.transport.statuses())
		require.ErrorIs(t, <-r.submit(iwf.PlaceCall{User: "a"}), ErrStopped)
		assert.Empty(t, r.events())
	})
	bubble(t, "it is bounded", func(t *testing.T) {
		stuck := make(chan struct{})
		defer close(stuck)
		r := newRig(t, Options{Indicate: func(iwf.Indication) { <-stuck }})
		r.step = withSlowRelease
		r.run().submit(iwf.PlaceCall{User: "a"})
		r.stop()
		began := time.Now()
		require.NoError(t, <-r.result)
		assert.Equal(t, 4*time.Second, time.Since(began))
	})
	bubble(t, "a part that ends stops the host", func(t *testing.T) {
		broken := errors.New("broken")
		r := newRig(t, Options{}).run()
		r.media.fail <- broken
		require.ErrorIs(t, <-r.result, broken)
		assert.Equal(t, []iwf.Event{iwf.ReleaseAll{}}, r.events())

		r = newRig(t, Options{}).run()
		r.transport.fail <- nil
		require.EqualError(t, <-r.result, "the transport stopped")
	})
}

func TestLogQuotesNoMessage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, Options{})
		_, fault := sipmsg.ParseSDP([]byte("v=0\r\n" + `a key-mgmt:mikey "\secret` + "\r\n"))
		require.ErrorContains(t, fault, "secret")
		r.step = func(_ iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
			if event == (iwf.LegLost{}) {
				return iwf.Result{}, fault
			}
			return iwf.Result{State: state, Effects: []iwf.Effect{iwf.Fault{Err: fault}}}, nil
		}
		r.run().media.report(iwf.LegLost{})
		r.media.report(iwf.CallInactive{})
		log := r.log.text()
		assert.Equal(t, 2, strings.Count(log, "line [withheld]"), log)
		assert.NotContains(t, log, "secret")
	})
}

func TestAFloodOfFaultsIsNotAllLogged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, Options{})
		r.step = func(_ iwf.Env, state iwf.State, _ iwf.Event) (iwf.Result, error) {
			return iwf.Result{State: state, Effects: slices.Repeat([]iwf.Effect{iwf.Fault{Err: iwf.ErrUnavailable}}, 100)}, nil
		}
		r.run().media.report(iwf.CallInactive{})
		assert.Equal(t, 20, strings.Count(r.log.text(), "msg=fault"))
	})
}

func TestStatsAndFaults(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, Options{})
		r.step = func(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
			if _, ok := event.(iwf.Answer); !ok {
				return router.Step(env, state, event)
			}
			time.Sleep(time.Second)
			refusal := sip.NewResponse(403, "Forbidden")
			refusal.AppendHeader(sip.NewHeader("Warning", `399 a "plain", `+sipmsg.Warning{Code: sipmsg.WarnNotAffiliated}.String()))
			return iwf.Result{State: state, Effects: []iwf.Effect{iwf.Send{Message: refusal}, iwf.Fault{Err: errors.New("dropped")}}}, nil
		}
		r.run().receive(request(sip.OPTIONS, "1"), trusted)
		r.receive(request(sip.INVITE, "2"), untrusted)
		assert.Equal(t, []string{"1 200", "2 403"}, r.transport.statuses())
		for range 2 {
			require.NoError(t, <-r.submit(iwf.Answer{}))
		}
		assert.Contains(t, r.log.text(), "dropped")
		assert.Equal(t, Stats{
			Steps: 4, StepTime: 2 * time.Second, LongestStep: time.Second,
			Refusals: map[Refusal]uint64{{Status: 403}: 1, {Status: 403, Warning: 120}: 2},
		}, r.Stats())
	})
}
