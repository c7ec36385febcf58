package store

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// timersOf reads the deadlines from the records, in the order that they fire.
func timersOf(d *Data) (timers []Timer) {
	for key, request := range d.Requests.Scan("") {
		timers = append(timers, Timer{request.Until, RequestTimer, key})
	}
	for key, alarm := range d.Alarms.Scan("") {
		timers = append(timers, Timer{alarm.At, AlarmTimer, key})
	}
	slices.SortFunc(timers, func(a, b Timer) int {
		return cmp.Or(cmp.Compare(a.At, b.At), cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Key, b.Key))
	})
	return slices.DeleteFunc(timers, func(t Timer) bool { return t.At == 0 })
}

func changeDeadlines(random *rand.Rand, base State) State {
	d := Begin(base)
	for range random.IntN(8) {
		key, at := fmt.Sprint(random.IntN(60)), Instant(random.IntN(40))
		switch random.IntN(5) {
		case 0:
			d.Alarms.Delete(key)
		case 1:
			d.Requests.Delete(key)
		case 2:
			d.Alarms.Put(key, Alarm{At: at})
		case 3:
			d.Requests.Put(key, Request{Until: at})
		default:
			if alarm := d.Alarms.Edit(key); alarm != nil {
				alarm.At = at
			}
		}
	}
	return d.Commit(base)
}

func TestEveryVersionKnowsItsDeadlines(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	versions := []State{{}}
	for i := range 2000 {
		base := versions[max(0, len(versions)-1-random.IntN(3))]
		if i%2 == 0 {
			versions = append(versions, changeDeadlines(random, base))
			continue
		}
		draft := Draft(base)
		versions = append(versions, Finish(changeDeadlines(random, changeDeadlines(random, draft)), base))
	}
	for _, state := range versions {
		d, now := Read(state), Instant(random.IntN(40))
		timers := timersOf(d)
		require.Equal(t, len(timers), d.TimerCount())
		require.Equal(t, append(timers, Timer{})[0].At, d.Deadline())
		due := slices.DeleteFunc(timers, func(t Timer) bool { return t.At > now })
		require.Equal(t, fmt.Sprint(due), fmt.Sprint(d.DueTimers(now)))
	}
}

func TestDraftLeavesItsBaseAlone(t *testing.T) {
	d := Begin(State{})
	d.Alarms.Put("a", Alarm{At: 1})
	base := d.Commit(State{})
	require.True(t, base == Finish(Draft(base), base), "nothing was written")

	draft := Draft(base)
	for range 2 {
		step := Begin(draft)
		step.Alarms.Edit("a").At++
		draft = step.Commit(draft)
	}
	require.Equal(t, Instant(3), Read(Finish(draft, base)).Deadline())
	require.Equal(t, []Timer{{1, AlarmTimer, "a"}}, timersOf(Read(base)))
}
