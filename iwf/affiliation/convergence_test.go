package affiliation_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const convergenceSeeds = 40

// TestTwoServersConverge makes random changes at a serving IWF while messages
// are lost, delayed and reordered and either server restarts. Once the network
// is mended, both must have exactly what was last asked for.
func TestTwoServersConverge(t *testing.T) {
	for seed := range uint64(convergenceSeeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { converge(t, seed) })
	}
}

type device struct {
	user   iwf.UserID
	client iwf.ClientID
}

func converge(t *testing.T, seed uint64) {
	t.Helper()
	w := scenario.With(t, scenario.Options{Options: kit.Options{Seed: seed, SkipPurity: seed > 0}, SkipSchemas: true})
	random := rand.New(rand.NewPCG(seed, 4))
	owner := w.AddServer("owner", "owner.example.org")
	all := groups{north, south, west}
	for _, id := range all {
		w.IWF.EditGroup(id, func(g *iwf.Group) { g.Controlling = owner.Config.Identities.Group })
		owner.EditGroup(id, func(g *iwf.Group) { g.Members = kit.Members(kit.Dana, kit.Radio1) })
	}
	w.IWF.EditUser(kit.Dana, func(u *iwf.User) { u.MaxAffiliations = nil })
	w.IWF.EditUser(kit.Radio1, func(u *iwf.User) { u.ClientID = radioID })
	w.Client.Accept(sip.NOTIFY)
	trouble := kit.Network{Loss: 0.3, Jitter: time.Duration(1+seed%8) * time.Second, Drop: func(from, to string, _ sipmsg.Message) bool {
		return (from == "owner" || to == "owner") && random.IntN(6) == 0
	}}

	devices := []device{{kit.Radio1, radioID}, {kit.Dana, w.Client.ID}, {kit.Dana, tablet}}
	wanted := map[device]groups{}
	for range 25 {
		d := devices[random.IntN(len(devices))]
		wanted[d] = slices.DeleteFunc(slices.Clone(all), func(iwf.GroupID) bool { return random.IntN(2) == 0 })
		if w.Network = trouble; d.user == kit.Radio1 {
			w.IWF.Do(iwf.Affiliate{User: d.user, Groups: wanted[d]})
		} else { // The client's own PUBLISHes must keep their order.
			w.Network.Loss, w.Network.Jitter = 0, 0
			w.Client.Affiliate(nil, groupList(d.user, d.client, "", wanted[d]...)).Expect(200)
			w.Network = trouble
		}
		w.Advance(time.Duration(random.IntN(1<<random.IntN(18))) * time.Millisecond)
		if random.IntN(10) == 0 {
			[]*kit.Server{w.IWF, owner}[random.IntN(2)].Restart()
		}
	}
	w.Advance(time.Duration(random.IntN(300)) * time.Second)
	w.Network = kit.Network{}
	w.Advance(20 * time.Minute)

	want := map[string]store.AffiliationStatus{}
	for d, ids := range wanted {
		for _, id := range ids {
			want[fmt.Sprint(d.user, " ", id, " ", d.client)] = store.Affiliated
		}
	}
	assert.Equal(t, want, servedEntries(w.IWF.State()))
	assert.ElementsMatch(t, slices.Collect(maps.Keys(want)), ownedEntries(owner.State()))
	tables := store.Read(store.State(w.IWF.State())).Affiliation
	assert.Equal(t, store.Read(store.State(owner.State())).Affiliation.Enrolments.Len(), tables.Served.Len())
	assert.Equal(t, tables.Served.Len(), w.IWF.State().Counts().Subscriptions)
}

func servedEntries(state iwf.State) map[string]store.AffiliationStatus {
	entries := map[string]store.AffiliationStatus{}
	for key, served := range store.Read(store.State(state)).Affiliation.Served.Scan("") {
		user, group := store.SplitKey(key)
		for _, e := range served.Entries {
			entries[fmt.Sprint(user, " ", group, " ", e.Client)] = e.Status
		}
	}
	return entries
}

func ownedEntries(state iwf.State) (entries []string) {
	for key, enrolment := range store.Read(store.State(state)).Affiliation.Enrolments.Scan("") {
		group, user := store.SplitKey(key)
		for _, client := range enrolment.Clients {
			entries = append(entries, fmt.Sprint(user, " ", group, " ", client))
		}
	}
	return entries
}
