package scenario

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/ledger"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// inner is a test that may fail without failing the real one.
type inner struct {
	testing.TB
	failed  bool
	output  string
	cleanup func()
}

func (i *inner) Failed() bool                      { return i.failed }
func (i *inner) Cleanup(f func())                  { i.cleanup = f }
func (i *inner) Logf(format string, args ...any)   { i.output += fmt.Sprintf(format, args...) }
func (i *inner) Errorf(format string, args ...any) { i.failed = true; i.Logf(format, args...) }
func (i *inner) Fatalf(format string, args ...any) { i.Errorf(format, args...); runtime.Goexit() }

// play runs an inner test whose one step has these effects.
func play(t *testing.T, options Options, effects []iwf.Effect, then func(*inner)) (*inner, []ledger.Record) {
	dir := t.TempDir()
	t.Setenv(ledger.DirVariable, dir)
	test, done := &inner{TB: t}, make(chan struct{})
	go func() {
		defer close(done)
		w := With(test, options)
		defer test.cleanup()
		w.IWF.Step = func(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
			assert.True(t, env.Trace)
			if event == (iwf.ReleaseAll{}) {
				return iwf.Result{State: state, Steps: []iwf.Ref{{Clause: "late"}}, Effects: []iwf.Effect{iwf.CloseCall{Call: "c"}}}, nil
			}
			return iwf.Result{State: state, Steps: []iwf.Ref{{Clause: "1", Trigger: "INVITE", Step: "2"}}, Effects: effects}, nil
		}
		w.IWF.Do(iwf.Tick{})
		then(test)
	}()
	<-done
	records, err := ledger.ReadRecords(os.DirFS(dir))
	require.NoError(t, err)
	return test, records
}

func pass(*inner) {}

var open = []iwf.Effect{iwf.OpenCall{Call: "c", Mode: iwf.Relay}}

func TestAPassingTestRecordsOnlyItsOwnSteps(t *testing.T) {
	seen := 0
	test, records := play(t, Options{Options: iwftest.Options{Observe: func(iwftest.Observation) { seen++ }}}, open, pass)
	require.False(t, test.failed, test.output)
	assert.Equal(t, 2, seen, "the leak check ran a step too")
	assert.Equal(t, []ledger.Record{{
		Package: "internal/scenario", Test: t.Name(), Steps: []ledger.Step{{Clause: "1", Trigger: "INVITE", Step: "2"}},
	}}, records)
}

func TestAFailingTestRecordsNothingAndShowsItsLadder(t *testing.T) {
	test, records := play(t, Options{}, open, func(i *inner) { i.Errorf("wrong") })
	assert.Empty(t, records)
	assert.Contains(t, test.output, "OpenCall call=1")

	test, records = play(t, Options{}, slices.Concat(open, []iwf.Effect{iwf.OpenCall{Call: "leak", Mode: iwf.Relay}}), pass)
	assert.Empty(t, records)
	assert.Contains(t, test.output, "is not idle")
}

func TestBodiesGoToTheValidator(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the stand-in validator is a shell script")
	}
	validator := filepath.Join(t.TempDir(), "validate")
	require.NoError(t, os.WriteFile(validator, []byte("#!/bin/sh\ncat \"$@\" >&2\nexit 1\n"), 0o700))
	message, err := sipmsg.Message{
		Method: sip.ACK, URI: iwftest.ControllingFunction, Via: []string{"SIP/2.0/TCP a;branch=z9hG4bK1"},
		From: sipmsg.Address{URI: "sip:a@a"}, To: sipmsg.Address{URI: "sip:b@b"}, CallID: "c",
		Parts: []sipmsg.Part{{Type: mcpttinfo.LocationType, Body: []byte("<ours/>")}, {Type: "application/other+xml", Body: []byte("<theirs/>")}},
	}.Build()
	require.NoError(t, err)

	t.Setenv("IWF_XML_VALIDATOR", validator)
	for _, effect := range []iwf.Effect{iwf.Send{Message: message}, iwf.Looped{Message: message}} {
		test, records := play(t, Options{}, []iwf.Effect{effect}, pass)
		assert.Empty(t, records)
		assert.Contains(t, test.output, "<ours/>")
		assert.NotContains(t, test.output, "<theirs/>")
	}

	sent := []iwf.Effect{iwf.Send{Message: message}}
	_, records := play(t, Options{SkipSchemas: true}, sent, pass)
	assert.Len(t, records, 1)
	t.Setenv("IWF_XML_VALIDATOR", "")
	_, records = play(t, Options{}, sent, pass)
	assert.Len(t, records, 1, "the ledger does not depend on the validator")
}
