package participating_test

import (
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/participating"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

func TestProceduresAnswerAnyRequest(t *testing.T) {
	for _, procedure := range []func(iwf.Env, iwf.State, *sip.Request) (iwf.Result, error){
		participating.ReceiveInvite, participating.ReceiveRefer, participating.ReceiveMessage, participating.ReceiveSubscribe,
	} {
		w := newWorld(t)
		w.IWF.Step = func(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
			return procedure(env, state, event.(iwf.Received).Message.(*sip.Request))
		}
		w.Client.Affiliate(nil).Expect(405)
		w.Client.WatchAffiliations(kit.Dana).Expect(489)
		w.Participating.Call(kit.Alice, kit.Tac1).Expect(404)
		w.Controlling.Invite(kit.Radio1, kit.FireNorth).Expect(404)
		_, err := procedure(w.IWF.Env(), iwf.State{}, nil)
		require.ErrorIs(t, err, iwf.ErrInvalid)
	}
}

func TestStepTakesANewRequest(t *testing.T) {
	w := newWorld(t)
	w.IWF.Step = participating.Step
	w.expectRefusal(func() *kit.Transaction { return w.Client.Call(nowhere) }, 404, 142)
}

// TestAnySequenceLeavesNothingBehind has both ends act at random over a bad
// network. The kit checks the media protocol, that every request gets one
// final response, and that nothing is left in the end.
func TestAnySequenceLeavesNothingBehind(t *testing.T) {
	for seed := range uint64(40) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			w := world{scenario.With(t, scenario.Options{Options: kit.Options{Seed: seed, SkipPurity: seed > 2}, SkipSchemas: true}), t}
			m := &mischief{world: w, random: rand.New(rand.NewPCG(seed, 1))}
			w.dana(func(u *iwf.User) { u.MaxGroupCalls = scenario.Limit(3) })
			m.sessions = []*kit.Dialog{w.Client.PreEstablish().Established()}
			m.dialogs = []*kit.Dialog{m.sessions[0]}
			w.Network = kit.Network{Loss: 0.05, Duplication: 0.05, Jitter: 200 * time.Millisecond}
			for range 120 {
				m.act()
				w.Advance(time.Duration(m.random.IntN(300)) * time.Millisecond)
				m.react()
			}
			w.Finish()
			require.Zero(t, w.counts())
			require.NotEqualValues(t, "affiliating", w.affiliations()[kit.FireNorth])
		})
	}
}

type mischief struct {
	world
	random            *rand.Rand
	sessions, dialogs []*kit.Dialog
	invites           []*kit.Transaction
	unanswered        []*kit.Request
}

func (m *mischief) act() {
	d := m.dialogs[len(m.dialogs)-1-m.random.IntN(min(len(m.dialogs), 5))]
	priority := []kit.Edit{kit.Emergency, kit.CancelEmergency, kit.ImminentPeril, func(*kit.Message) {}}[m.random.IntN(4)]
	invite := func(t *kit.Transaction) { m.invites = append(m.invites, t) }
	switch m.random.IntN(14) {
	case 0:
		invite(m.Client.Call(kit.FireNorth, priority))
	case 1:
		invite(m.callAlice())
	case 2:
		invite(m.Controlling.Invite(kit.Dana, kit.FireNorth, priority))
	case 3:
		m.referGroup(m.sessions[0], priority)
	case 4:
		m.Client.Leave(m.sessions[0], m.sessions[0].Session())
	case 5, 6:
		invite(d.Reinvite(priority))
	case 7:
		d.Info(mcpttinfo.Info{Alert: mcpttinfo.False})
	case 8:
		if d != m.sessions[0] {
			d.Bye()
		}
	case 9:
		if len(m.invites) > 0 {
			m.invites[len(m.invites)-1].Cancel()
		}
	case 10:
		invite(rejoin(m.Client, d.Session()))
	case 11:
		m.Client.WatchConference(d)
	case 12:
		if m.random.IntN(6) == 0 {
			m.IWF.Restart()
		}
	}
}

func (m *mischief) react() {
	for _, invite := range m.invites {
		for _, response := range invite.Responses() {
			if response.Status == 200 {
				m.dialogs = append(m.dialogs, response.Ack())
			}
		}
	}
	waiting := append(append(m.unanswered, m.Client.Requests()...), m.Controlling.Requests()...)
	m.unanswered = nil
	for _, request := range waiting {
		switch roll := m.random.IntN(8); {
		case request.Method == sip.ACK:
		case roll < 2:
			request.Reply(100)
			m.unanswered = append(m.unanswered, request)
		case roll == 2:
			request.Reply(486)
		case request.Method == sip.INVITE:
			m.dialogs = append(m.dialogs, request.Reply(200))
		default:
			request.Reply(200)
		}
	}
}
