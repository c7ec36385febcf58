//go:build linux

package interop

import (
	"os"
	"slices"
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

// TestOverload finds the rate at which the gateway completes calls, and offers
// twice that for as long as IWF_OVERLOAD says.
func TestOverload(t *testing.T) {
	if os.Getenv("IWF_OVERLOAD") == "" {
		t.Skip("set IWF_OVERLOAD to a time, such as 60s: this test needs the machine to itself")
	}
	length, err := time.ParseDuration(os.Getenv("IWF_OVERLOAD"))
	require.NoError(t, err)
	const radios, trial, periods = 50_000, 4 * time.Second, 12
	g := startLoaded(t, radios)
	c := newCaller(g, radios)

	c.keepOpen(500, trial)
	carried := c.finish()
	requireSucceeded(t, carried)
	capacity := float64(len(carried)) / trial.Seconds()

	var resident []int64
	start := time.Now()
	for range periods {
		c.offer(2*capacity, length/periods)
		resident = append(resident, g.residentMB())
	}
	emergencies, outcomes := sortOut(c.finish(), len(carried))
	median, p99 := setUpTimes(emergencies)
	t.Logf("carried %.0f calls/s; offered %.0f for %v; the last ended after %v", capacity, 2*capacity, length, time.Since(start).Round(time.Millisecond))
	t.Logf("%d emergency calls, set up in %.0f ms (median) and %.0f ms (99th percentile)", len(emergencies), median, p99)
	t.Logf("routine calls: %+v; resident MB: %v", outcomes, resident)

	requireSucceeded(t, emergencies)
	assert.Positive(t, outcomes.toldToRetry, "the gateway was overloaded")
	assert.Zero(t, outcomes.other, "a routine call succeeds, or gets 500 with Retry-After")
	// The first third fills the queues and the table of finished transactions.
	middle, last := slices.Max(resident[periods/3:2*periods/3]), slices.Max(resident[2*periods/3:])
	assert.LessOrEqual(t, float64(last), 1.1*float64(middle), "memory stays flat")
}

type routineOutcomes struct{ succeeded, toldToRetry, other int }

// sortOut looks at the calls from first on.
func sortOut(calls []attempt, first int) (emergencies []attempt, routine routineOutcomes) {
	for n := first; n < len(calls); n++ {
		switch call := calls[n]; {
		case n%emergencyEvery == 0:
			emergencies = append(emergencies, call)
		case call.succeeded():
			routine.succeeded++
		case call.answer == 500 && call.retryAfter:
			routine.toldToRetry++
		default:
			routine.other++
		}
	}
	return emergencies, routine
}
