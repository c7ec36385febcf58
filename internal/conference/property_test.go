package conference_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// checkTables recounts what each call only counts, and looks for orphans.
func checkTables(t *testing.T, state iwf.State) {
	data := store.Read(store.State(state))
	hosted, parties := &data.Hosted, 0
	for id, call := range hosted.Calls.Scan("") {
		states, kinds, watchers := map[store.PartyState]int{}, map[string]int{}, 0
		for _, p := range hosted.Parties.Scan(store.Key(id, "")) {
			leg, ok := data.Legs.Get(p.Leg)
			require.True(t, ok && !leg.End.Asked, "a party has no live leg")
			if kinds[p.Kind]++; p.Kind != conference.Focus {
				states[p.State]++
			}
			parties++
		}
		for _, watch := range hosted.Watches.Scan(store.Key(id, "")) {
			if watch.Counted {
				watchers++
			}
		}
		require.Equal(t,
			[]int{states[store.PartyInvited], states[store.PartyWaiting], states[store.PartyJoined], kinds[conference.Member], kinds[conference.Constituent], watchers},
			[]int{call.Invited, call.Waiting, call.Joined, call.Members, len(call.Constituents), call.Watchers})
		require.Equal(t, call.Focus.Stage != "" && call.Focus.Stage != store.Splitting, kinds[conference.Focus] == 1)
		require.Positive(t, call.Invited+call.Waiting+call.Joined)
	}
	require.Equal(t, parties, hosted.Parties.Len())
	if hosted.Calls.Len() == 0 {
		require.Zero(t, hosted.Users.Len()+hosted.Roster.Len()+hosted.Relayed.Len()+hosted.Watches.Len())
	}
}

// storm has peers and the media plane act at random.
type storm struct {
	*kit.World
	random  *rand.Rand
	sent    []*kit.Transaction
	waiting []*kit.Request
	dialogs []*kit.Dialog
}

func pick[T any](s *storm, from ...T) T { return from[s.random.IntN(len(from))] }

func (s *storm) priority() kit.Edit {
	routine := func(*kit.Message) {}
	return pick[kit.Edit](s, routine, routine, routine, kit.Emergency, kit.ImminentPeril, kit.CancelEmergency, kit.CancelImminentPeril)
}

func (s *storm) begin() {
	user := pick(s, kit.Alice, kit.Bo, kit.Cy)
	switch s.random.IntN(10) {
	case 0, 1, 2, 3:
		s.sent = append(s.sent, s.Participating.Call(user, pick(s, kit.Tac1, kit.Tac1, kit.Tac2, kit.Patch1), s.priority()))
	case 4, 5:
		s.sent = append(s.sent, s.Controlling.InviteGroup(pick(s, kit.Tac1, kit.Tac2), kit.Patch9, s.priority()))
	case 6:
		kind := pick(s, mcpttinfo.FirstToAnswer, mcpttinfo.Adhoc)
		s.sent = append(s.sent, s.Participating.CallUsers(kind, user, []iwf.UserID{kit.Alice, kit.Bo, kit.Cy}, s.priority()))
	case 7:
		s.Participating.Deaffiliate(user, kit.Tac1)
	case 8:
		s.Participating.Affiliate(user, kit.Tac1)
	default:
		s.Participating.Alert(user, kit.Tac1, pick[kit.Edit](s, kit.Alert, kit.CancelAlert), pick[kit.Edit](s, kit.CancelEmergency, kit.Located(mcpttinfo.Coordinate{})))
	}
}

func (s *storm) act() {
	switch n := s.random.IntN(20); {
	case n < 4:
		s.begin()
	case n < 11 && len(s.waiting) > 0:
		request := s.waiting[0]
		s.waiting = s.waiting[1:]
		if status := pick(s, 200, 200, 200, 200, 486, 491); status == 200 {
			s.dialogs = append(s.dialogs, request.Reply(status))
		} else {
			request.Reply(status)
		}
	case n < 13 && len(s.dialogs) > 0:
		s.sent = append(s.sent, pick(s, s.dialogs...).Reinvite(s.priority()))
	case n == 13 && len(s.dialogs) > 0:
		pick(s, s.dialogs...).Bye()
	case n == 14 && len(s.dialogs) > 0:
		s.Participating.WatchConference(pick(s, s.dialogs...))
	case n == 15 && len(s.sent) > 0:
		s.sent[len(s.sent)-1].Cancel()
	case n == 16:
		pick(s, s.IWF.Media.Hold, s.IWF.Media.Resume, s.IWF.Media.Resume, func() { s.IWF.Media.FailNext("broken") })()
	case n == 17:
		s.Advance(pick(s, time.Second, time.Second, 6*time.Second, 33*time.Second))
	case n == 18 && s.random.IntN(8) == 0:
		s.IWF.Restart()
	}
	for _, transaction := range s.sent {
		for _, response := range transaction.Responses() {
			if response.Status == 200 && s.random.IntN(10) > 0 {
				s.dialogs = append(s.dialogs, response.Ack())
			}
		}
	}
	s.dialogs = s.dialogs[max(len(s.dialogs)-6, 0):]
}

func TestAnyOrderOfEventsKeepsTheTablesConsistent(t *testing.T) {
	for seed := range uint64(40) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			w := kit.New(t, kit.Options{Seed: seed, SkipPurity: seed%10 != 0, AllowFaults: true, Observe: func(step kit.Observation) {
				checkTables(t, step.Result.State)
			}})
			s := &storm{World: w, random: rand.New(rand.NewPCG(seed, 1))}
			w.IWF.EditGroup(kit.Tac1, func(g *iwf.Group) {
				g.Type, g.MaxParticipants = pick(s, mcpttinfo.Prearranged, mcpttinfo.Chat), pick(s, 0, 2)
				g.RegroupedInto, g.AbandonWithoutRequired = pick(s, "", kit.Patch1, kit.Patch9), pick(s, true, false)
				g.Members[kit.Cy] = iwf.Member{Required: pick(s, true, false)}
			})
			w.IWF.EditGroup(kit.Patch1, func(g *iwf.Group) { g.Constituents = []iwf.GroupID{kit.FireNorth, kit.Tac1, kit.Tac2} })
			for _, user := range []iwf.UserID{kit.Alice, kit.Bo, kit.Cy} {
				w.Participating.Affiliate(user, kit.Tac1)
				w.Participating.Affiliate(user, kit.Tac2)
			}
			for _, peer := range []*kit.Peer{w.Participating.Peer, w.ParticipatingB.Peer, w.Controlling.Peer} {
				peer.Accept(sip.BYE, sip.NOTIFY, sip.SUBSCRIBE, sip.MESSAGE, sip.INFO, sip.UPDATE, sip.ACK)
				peer.Handle(sip.INVITE, func(r *kit.Request) { s.waiting = append(s.waiting, r) })
			}
			for range 150 {
				s.act()
			}

			// Once every switch is settled, both planes agree on each call's mode.
			w.IWF.Media.Resume()
			w.Advance(45 * time.Second)
			for _, call := range w.IWF.Media.Calls() {
				record, _ := store.Read(store.State(w.IWF.State())).Hosted.Calls.Get(string(call.Call))
				require.Equal(t, record.Focus.Stage != "", call.Mode == iwf.NonControlling, "stage %q", record.Focus.Stage)
				require.False(t, call.Switching)
			}
			w.Finish()
		})
	}
}
