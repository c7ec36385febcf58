//go:build linux

package interop

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// Too few calls to fill a queue, so the outcome does not depend on the machine.
func TestBurstWithinTheQueueLosesNoCall(t *testing.T) {
	t.Parallel()
	const calls = emergencyEvery + 1
	c := newCaller(startLoaded(t, calls), calls)
	c.keepOpen(calls, 0)
	done := c.finish()
	assert.Len(t, done, calls)
	requireSucceeded(t, done)
}

func TestOverload(t *testing.T) { overload(t) }

func TestOverloadWithState(t *testing.T) { overload(t, "-state", filepath.Join(t.TempDir(), "state")) }

// overload finds the rate at which the gateway completes calls, and offers
// twice that, or else IWF_OVERLOAD_RATE calls a second, for as long as IWF_OVERLOAD says.
func overload(t *testing.T, flags ...string) {
	if os.Getenv("IWF_OVERLOAD") == "" {
		t.Skip("set IWF_OVERLOAD to a time, such as 60s: this test needs the machine to itself")
	}
	length, err := time.ParseDuration(os.Getenv("IWF_OVERLOAD"))
	require.NoError(t, err)
	const radios, trial, periods = 50_000, 4 * time.Second, 12
	g := startLoaded(t, radios, flags...)
	c := newCaller(g, radios)

	c.keepOpen(500, trial)
	carried := c.finish()
	requireSucceeded(t, carried)
	capacity := float64(len(carried)) / trial.Seconds()
	offered := 2 * capacity
	if rate := os.Getenv("IWF_OVERLOAD_RATE"); rate != "" {
		offered, err = strconv.ParseFloat(rate, 64)
		require.NoError(t, err)
	}

	var resident []int64
	start := time.Now()
	for range periods {
		c.offer(offered, length/periods)
		resident = append(resident, g.residentMB())
	}
	ended := c.finish()
	emergencies, outcomes := sortOut(ended, len(carried))
	third := func(n int) int64 { return slices.Max(resident[n*periods/3 : (n+1)*periods/3]) }
	t.Logf("calls a second: carried %.0f, then offered %.0f for %v; the last ended after %v",
		capacity, offered, length, time.Since(start).Round(time.Millisecond))
	t.Logf("emergency calls that succeeded: %d of %d; %s", len(succeeded(emergencies)), len(emergencies), describeSetUp(emergencies))
	t.Logf("routine calls that succeeded: %d; %s", len(outcomes.succeeded), describeSetUp(outcomes.succeeded))
	t.Logf("routine calls that got 500 with Retry-After: %d; %s", len(outcomes.toldToRetry), describeSetUp(outcomes.toldToRetry))
	t.Logf("routine calls with any other outcome: %d", outcomes.other)
	goodput := float64(len(succeeded(ended[len(carried):]))) / time.Since(start).Seconds()
	t.Logf("calls completed a second: %.0f, which is %.0f%% of the rate carried", goodput, 100*goodput/capacity)
	t.Logf("peak resident memory in each third: %d, %d, %d MB", third(0), third(1), third(2))

	requireSucceeded(t, emergencies)
	assert.NotEmpty(t, outcomes.toldToRetry, "the gateway was overloaded")
	assert.Zero(t, outcomes.other, "a routine call succeeds, or gets 500 with Retry-After")
	// The first third fills the queues and the collector's headroom.
	assert.LessOrEqual(t, float64(third(2)), 1.1*float64(third(1)), "memory stays flat")
}

func succeeded(calls []attempt) []attempt {
	return slices.DeleteFunc(slices.Clone(calls), func(a attempt) bool { return !a.succeeded() })
}

func describeSetUp(calls []attempt) string {
	if len(calls) == 0 {
		return "no times"
	}
	median, p99 := setUpTimes(calls)
	return fmt.Sprintf("final response after %.1f ms (median) and %.1f ms (99th percentile)", median, p99)
}

type routineOutcomes struct {
	succeeded, toldToRetry []attempt
	other                  int
}

// sortOut looks at the calls from first on.
func sortOut(calls []attempt, first int) (emergencies []attempt, routine routineOutcomes) {
	for n := first; n < len(calls); n++ {
		switch call := calls[n]; {
		case n%emergencyEvery == 0:
			emergencies = append(emergencies, call)
		case call.succeeded():
			routine.succeeded = append(routine.succeeded, call)
		case call.answer == 500 && call.retryAfter:
			routine.toldToRetry = append(routine.toldToRetry, call)
		default:
			routine.other++
		}
	}
	return emergencies, routine
}
