package simulation

import (
	"fmt"
	"maps"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// shortRun is the default number of scenarios, and enough to exercise everything.
const shortRun = 400

func setting(t *testing.T, name string, otherwise uint64) uint64 {
	text := os.Getenv(name)
	if text == "" {
		return otherwise
	}
	value, err := strconv.ParseUint(text, 10, 64)
	require.NoError(t, err, name)
	return value
}

// TestSimulation plays IWF_SCENARIOS scenarios, whose seeds count up from IWF_SEED.
func TestSimulation(t *testing.T) {
	first, count := setting(t, "IWF_SEED", 1), setting(t, "IWF_SCENARIOS", shortRun)
	defer debug.SetGCPercent(debug.SetGCPercent(1000)) // Little stays alive, so the default collects too often.
	total, failures := simulateAll(first, count)
	for _, name := range slices.Sorted(maps.Keys(total)) {
		t.Logf("%9d %s", total[name], name)
	}
	report(t, failures)
	if count < shortRun {
		return
	}
	wanted := []string{
		lossy, crashes, restoredLegs, mediaFaults, merges, splits, regroupsMade, upgrades, cancellations, sessionCalls, promisesKept, legsCompared,
		urgentPassed, outages, partitions, repeats,
	}
	for _, kind := range []mcpttinfo.SessionType{
		mcpttinfo.Prearranged, mcpttinfo.Chat, mcpttinfo.Private, mcpttinfo.FirstToAnswer, mcpttinfo.AmbientListening, mcpttinfo.Adhoc,
	} {
		wanted = append(wanted, establishedFor+string(kind))
	}
	for _, name := range wanted {
		assert.GreaterOrEqual(t, uint64(total[name]), count/100, "the scenarios have too few %s", name)
	}
}

// simulateAll shares the seeds among the processors.
func simulateAll(first, count uint64) (total tally, failures map[uint64]error) {
	total, failures = tally{}, map[uint64]error{}
	workers := uint64(runtime.GOMAXPROCS(0))
	var lock sync.Mutex
	var done sync.WaitGroup
	for worker := range workers {
		done.Go(func() {
			for i := worker; i < count; i += workers {
				own := tally{}
				err := simulate(first+i, kit.Options{SkipPurity: true}, own)
				lock.Lock()
				for name, n := range own {
					total[name] += n
				}
				if err != nil {
					failures[first+i] = err
				}
				lock.Unlock()
			}
		})
	}
	done.Wait()
	return total, failures
}

// report lists the failing seeds by symptom, and shows the shortest ladder of each.
func report(t *testing.T, failures map[uint64]error) {
	seeds := map[string][]uint64{}
	for _, seed := range slices.Sorted(maps.Keys(failures)) {
		text := failures[seed].Error()
		symptom := text[:strings.IndexAny(text+"\n", ":\n")]
		seeds[symptom] = append(seeds[symptom], seed)
	}
	for _, symptom := range slices.Sorted(maps.Keys(seeds)) {
		failed := seeds[symptom]
		slices.SortStableFunc(failed, func(a, b uint64) int { return len(failures[a].Error()) - len(failures[b].Error()) })
		t.Errorf("%d failed with %q, such as %d\nrepeat with IWF_SEED=%d IWF_SCENARIOS=1\n%v",
			len(failed), symptom, failed[:min(12, len(failed))], failed[0], failures[failed[0]])
	}
}

// TestScenariosArePure runs every step of a few scenarios twice, the second time
// on the stored state. That is too slow for all of them.
func TestScenariosArePure(t *testing.T) {
	first := setting(t, "IWF_SEED", 1)
	for seed := first; seed < first+6; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			checked, unchecked := tally{}, tally{}
			require.NoError(t, simulate(seed, kit.Options{}, checked))
			require.NoError(t, simulate(seed, kit.Options{SkipPurity: true}, unchecked))
			require.Equal(t, checked, unchecked, "a seed must decide its scenario")
		})
	}
}
