package simulation

import (
	"bytes"
	"encoding/json"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
)

// decoded reads a record as plain JSON, keeping its numbers exact.
func decoded(t *testing.T, r iwf.Record) (value any) {
	decoder := json.NewDecoder(bytes.NewReader(r.Value))
	decoder.UseNumber()
	require.NoError(t, decoder.Decode(&value))
	return value
}

// mixUp gives one field of a value, however deep, what another has there.
func mixUp(random *rand.Rand, value, other any) any {
	ours, _ := value.(map[string]any)
	theirs, _ := other.(map[string]any)
	var differing []string
	for _, name := range slices.Sorted(maps.Keys(union(ours, theirs))) {
		if !reflect.DeepEqual(ours[name], theirs[name]) && !slices.Contains(opaque, name) {
			differing = append(differing, name)
		}
	}
	if len(differing) == 0 {
		return other
	}
	mixed, name := union(ours, nil), differing[random.IntN(len(differing))]
	if mixed[name] = theirs[name]; random.IntN(4) > 0 {
		mixed[name] = mixUp(random, ours[name], theirs[name])
	}
	return mixed
}

func union(a, b map[string]any) map[string]any {
	both := map[string]any{}
	maps.Copy(both, a)
	maps.Copy(both, b)
	return both
}

// Random bytes seldom make a value that means something. Here a live state's
// record takes a field from another of its table, of any moment in the scenario.
func TestMixedUpStateIsRefusedOrHarmless(t *testing.T) {
	first, count := setting(t, "IWF_SEED", 1), setting(t, "IWF_MIXUPS", 12)
	for seed := first; seed < first+count; seed++ {
		var states []stored
		byTable := map[string][]iwf.Record{}
		require.NoError(t, simulate(seed, kit.Options{SkipPurity: true, Observe: func(step kit.Observation) {
			if records, _ := step.Before.Changes(iwf.State{}); step.Before.Counts().Calls > 0 {
				states = append(states, stored{step.Env, records})
				for _, r := range records {
					byTable[tableOf(r)] = append(byTable[tableOf(r)], r)
				}
			}
		}}, tally{}))
		random := rand.New(rand.NewPCG(seed, 3))
		for n, s := range states {
			i := random.IntN(len(s.records))
			for tries := 0; tries < 20 && !strings.HasPrefix(s.records[i].Key, []string{"hosted-", "hosted-call", "leg", "client-", ""}[n%5]); tries++ {
				i = random.IntN(len(s.records))
			}
			r, others := s.records[i], byTable[tableOf(s.records[i])]
			value, err := json.Marshal(mixUp(random, decoded(t, r), decoded(t, others[random.IntN(len(others))])))
			require.NoError(t, err)
			require.NotPanics(t, func() {
				s.with(i, iwf.Record{Key: r.Key, Value: value}).survives(t, statuses[n%len(statuses)])
			}, "seed %d: %q was %s\nand is %s", seed, r.Key, r.Value, value)
		}
	}
}

func tableOf(r iwf.Record) string {
	table, _, _ := strings.Cut(r.Key, "/")
	return table
}
