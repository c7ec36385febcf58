package simulation

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
)

// stored is one server of the fixture.
type stored struct {
	env     iwf.Env
	records []iwf.Record
}

func storedServers(t testing.TB) (all []stored) {
	for _, server := range newSystem(kit.New(t, kit.Options{SkipPurity: true}), fixtureLayout()).servers {
		all = append(all, stored{server.Env(), readFixture(t, server.Name())})
	}
	return all
}

// with returns the records with one replaced, or dropped if its value is nil.
func (s stored) with(i int, r iwf.Record) stored {
	s.records = slices.Clone(s.records)
	if s.records[i] = r; r.Value == nil {
		s.records = slices.Delete(s.records, i, i+1)
	}
	return s
}

// survives reports whether the records load. If they do, the state must come
// through a restart, its timers, its users' commands and a shutdown, among
// peers that answer everything with the status, or with silence for zero.
func (s stored) survives(t *testing.T, status int) bool {
	state, err := iwf.Load(s.records)
	if err != nil {
		require.True(t, errors.Is(err, iwf.ErrDamaged) || errors.Is(err, iwf.ErrNewerFormat), err)
		return false
	}
	l := &loop{t: t, env: s.env, state: state, status: status}
	l.step(iwf.Restarted{})
	l.tickFor(time.Minute)
	for call := range l.state.RadioCalls() {
		l.try(iwf.CancelEmergency{Call: call.ID, Alert: true})
		l.try(iwf.Upgrade{Call: call.ID, Priority: iwf.Emergency})
	}
	l.step(iwf.ReleaseAll{})
	l.tickFor(time.Minute)
	l.requireStorable(state)
	return true
}

// damages yields copies of a JSON value in which one field, however deep, is
// zero or is a negative number.
func damages(value any, yield func(path string, damaged any)) {
	switch v := value.(type) {
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(v)) {
			with := func(path string, field any) {
				damaged := maps.Clone(v)
				damaged[name] = field
				yield("."+name+path, damaged)
			}
			if with("=0", nil); !slices.Contains(opaque, name) {
				damages(v[name], with)
			}
		}
	case []any:
		for i, item := range v {
			damages(item, func(path string, item any) {
				yield(fmt.Sprint("[", i, "]", path), slices.Replace(slices.Clone(v), i, i+1, item))
			})
		}
	case json.Number:
		yield("=-1", -1)
	}
}

// opaque are the fields that hold only pieces of messages, which are left to FuzzLoad.
var opaque = []string{"header", "info", "parts", "local", "remote", "sent", "offer", "cause", "from", "to"}

// A state with any one record missing, or any one field zeroed, is refused by
// name or does no harm. Of the records of one shape, only the first has its fields damaged.
func TestDamagedStateIsRefusedOrHarmless(t *testing.T) {
	seen, loaded, tried := map[string]bool{}, 0, 0
	try := func(name string, s stored) {
		tried++
		require.NotPanics(t, func() {
			if s.survives(t, statuses[tried%len(statuses)]) {
				loaded++
			}
		}, name)
	}
	for _, s := range storedServers(t) {
		for i, r := range s.records {
			try("without "+r.Key, s.with(i, iwf.Record{}))
			table := tableOf(r)
			damages(decoded(t, r), func(path string, damaged any) {
				if !seen[table+path] || strings.HasPrefix(table, "hosted-") {
					seen[table+path] = true
					text, err := json.Marshal(damaged)
					require.NoError(t, err)
					try(r.Key+path, s.with(i, iwf.Record{Key: r.Key, Value: text}))
				}
			})
		}
	}
	t.Logf("%d of %d damaged states loaded", loaded, tried)
	require.Greater(t, loaded, tried/2)
}

func TestMissingRecordIsRefusedByName(t *testing.T) {
	s := storedServers(t)[0]
	for missing, named := range map[string]string{"hosted-call": "hosted-party", "hosted-user": "hosted-party", "hosted-party": "hosted-"} {
		i := slices.IndexFunc(s.records, func(r iwf.Record) bool { return tableOf(r) == missing })
		_, err := iwf.Load(s.with(i, iwf.Record{}).records)
		require.ErrorIs(t, err, iwf.ErrDamaged, missing)
		require.ErrorContains(t, err, `record "`+named)
	}
}

// FuzzLoad changes one record of the fixture, and drops another.
func FuzzLoad(f *testing.F) {
	servers := storedServers(f)
	for i, s := range servers {
		seeded := map[string]bool{}
		for n, r := range s.records {
			table := tableOf(r)
			if !seeded[table] || table == "hosted-call" {
				seeded[table] = true
				f.Add(uint8(i), uint16(n), r.Key, r.Value, uint16(len(s.records)), uint8(n))
			}
		}
	}
	f.Fuzz(func(t *testing.T, server uint8, changed uint16, key string, value []byte, dropped uint16, peers uint8) {
		s := servers[int(server)%len(servers)]
		s = s.with(int(changed)%len(s.records), iwf.Record{Key: key, Value: value})
		if int(dropped) < len(s.records) {
			s = s.with(int(dropped), iwf.Record{})
		}
		s.survives(t, statuses[int(peers)%len(statuses)])
	})
}
