package simulation

import (
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
)

// venue is where scenarios begin: a layout, and users who have affiliated.
// Scenarios share these, since affiliating costs more than most of them.
type venue struct {
	layout layout
	// groups are those that users affiliate to and call.
	groups []iwf.GroupID
	// joint is the temporary group or regroup of those groups, if they can have one.
	joint  iwf.GroupID
	states []iwf.State
}

const venueCount = 96

var venues = func() (made [venueCount]func() (*venue, error)) {
	for i := range made {
		made[i] = sync.OnceValues(func() (*venue, error) { return newVenue(i) })
	}
	return made
}()

func newVenue(number int) (*venue, error) {
	random := rand.New(rand.NewPCG(uint64(number), 1))
	v := []*venue{
		{groups: []iwf.GroupID{fire}},
		{groups: []iwf.GroupID{fire, lobby}},
		{groups: []iwf.GroupID{north, south}, joint: patch},
		{groups: []iwf.GroupID{north, south}, joint: incident},
		{groups: []iwf.GroupID{lobby}},
		{groups: []iwf.GroupID{north, south}, joint: patch},
	}[number%6]
	servers := []int{1, 2, 2, 3}[number/6%4]
	v.layout = layout{
		others: []string{"county", "state"}[:servers-1], services: random.IntN(servers),
		users: map[iwf.UserID]int{}, groups: map[iwf.GroupID]int{},
	}
	for _, user := range everyone {
		v.layout.users[user] = random.IntN(servers)
	}
	for _, group := range groups {
		v.layout.groups[group] = random.IntN(servers)
	}
	return v, kit.Run(kit.Options{SkipPurity: true}, func(w *kit.World) {
		s := newSystem(w, v.layout)
		for i, u := range random.Perm(len(everyone))[:4] {
			s.affiliate(everyone[u], v.groups[i%len(v.groups)])
		}
		w.Advance(time.Minute)
		for _, server := range s.servers {
			v.states = append(v.states, server.State())
		}
	})
}

// run is one random scenario.
type run struct {
	*system
	*venue
	random *rand.Rand
	tally  tally
	// fuses count the steps that each server has left before it crashes.
	fuses map[*kit.Server]int
	// These say what the scenario has provoked.
	lossy, crashed, mediaFailed, directoryFailed bool

	// announced has the radio calls that have begun, and says which have ended.
	announced map[iwf.CallID]bool
	// cancels has the time of the latest request that could end an emergency or
	// an alert, by the matter that it concerns.
	cancels  map[matter]time.Time
	promises []promise
}

// tally counts what scenarios have done.
type tally map[string]int

// simulate plays the scenario of a seed, and adds what it did to the tally.
func simulate(seed uint64, options kit.Options, total tally) error {
	v, err := venues[seed%venueCount]()
	if err != nil {
		return fmt.Errorf("preparing venue %d: %w", seed%venueCount, err)
	}
	r := &run{
		venue: v, random: rand.New(rand.NewPCG(seed, 2)), tally: total,
		fuses: map[*kit.Server]int{}, announced: map[iwf.CallID]bool{}, cancels: map[matter]time.Time{},
	}
	hook := options.Observe
	options.Seed, options.AllowFaults, options.Observe = seed, true, func(step kit.Observation) {
		if r.observe(step); hook != nil {
			hook(step)
		}
	}
	return kit.Run(options, func(w *kit.World) {
		r.begin(w)
		for range 2 + r.random.IntN(pick(r, []int{5, 5, 8, 18})) {
			r.act()
			w.Advance(r.pause())
		}
		r.quieten()
		r.checkQuiet()
		r.hangUpAll()
		w.Advance(time.Minute)
		w.ExpectIdle()
		r.checkEnd()
	})
}

func (r *run) begin(w *kit.World) {
	r.system = newSystem(w, r.venue.layout)
	w.Advance(time.Minute)
	policy := w.IWF.Config.Controlling
	policy.KeepLoneParticipant, policy.ReleaseWithInitiator, policy.BuffersMedia = r.chance(15), r.chance(10), r.chance(20)
	watch, publish := r.chance(10), r.chance(75)
	for i, server := range r.servers {
		server.SetState(r.states[i])
		server.Config.Controlling, server.Config.Radio.WatchParticipants = policy, watch
		server.Config.Affiliation.PublishImplicit = publish
	}
	if r.chance(15) {
		r.rules = pick(r, []func(*iwf.Group){
			func(g *iwf.Group) { g.MaxParticipants = 3 },
			func(g *iwf.Group) { g.MinToStart = 2 },
			func(g *iwf.Group) { g.MaxDuration = 20 * time.Second },
			func(g *iwf.Group) {
				if g.Members != nil {
					g.Members = kit.Members(everyone...)
					g.Members[cal] = iwf.Member{Required: true}
				}
			},
		})
		r.publishDirectories()
	}
	for _, user := range clients {
		r.phones[user].invited, r.phones[user].granted = r.phoneInvited, r.phoneGranted
	}
	if r.chance(85) {
		w.Network = kit.Network{Delay: 10 * time.Millisecond, Jitter: pick(r, []time.Duration{0, 20 * time.Millisecond, 400 * time.Millisecond})}
	}
	if r.chance(50) {
		w.Network.Loss, w.Network.Duplication = 0.25*r.random.Float64(), 0.2*r.random.Float64()
		r.lossy = true
		r.tally[lossy]++
	}
	if r.joint == incident && r.chance(60) {
		r.createRegroup()
		w.Advance(r.pause())
	}
	if r.joint == patch && r.chance(50) { // Chance alone would merge few live calls.
		for _, group := range []iwf.GroupID{pick(r, r.groups), patch} {
			r.memberCalls(group)
			w.Advance(r.pause())
		}
	}
}

// pause is often short enough for the next action to race with the last.
func (r *run) pause() time.Duration {
	return r.upTo(pick(r, []time.Duration{1, 40 * time.Millisecond, 500 * time.Millisecond, 2 * time.Second, 2 * time.Second, 15 * time.Second}))
}

// settling outlasts a call that rings, a server that is down, and the retries after both.
const settling = 10 * time.Minute

// quieten lets what is under way play out on the bad network, and then mends everything.
func (r *run) quieten() {
	r.Advance(5 * time.Second)
	r.Note("mending")
	clear(r.fuses)
	r.Network.Loss, r.Network.Duplication = 0, 0
	r.Advance(settling)
	r.Network = kit.Network{}
}

func (r *run) chance(percent int) bool { return r.random.IntN(100) < percent }

func (r *run) upTo(limit time.Duration) time.Duration {
	return time.Duration(r.random.Int64N(int64(limit))).Truncate(time.Millisecond)
}

func pick[T any](r *run, from []T) T { return from[r.random.IntN(len(from))] }
