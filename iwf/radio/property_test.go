package radio_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// chaos plays a radio side and a controlling function that both act at random.
type chaos struct {
	world
	*rand.Rand
	calls   []iwf.CallID
	dialogs []*iwftest.Dialog
	invites []*iwftest.Transaction
	// ends counts each call's Released and Failed, and states follows MachineChanged.
	ends   map[iwf.CallID]int
	states map[iwf.MachineChanged]string
}

func pick[T any](c *chaos, from ...T) T { return from[c.IntN(len(from))] }

func (c *chaos) coin() bool             { return c.IntN(2) == 0 }
func (c *chaos) flag() mcpttinfo.Flag   { return pick(c, yes, no, absent) }
func (c *chaos) anyGroup() iwf.GroupID  { return pick(c, north, north, dispatch) }
func (c *chaos) whose() iwf.UserID      { return pick(c, "", "", user, alice) }
func (c *chaos) priority() iwf.Priority { return pick(c, iwf.Normal, iwf.ImminentPeril, iwf.Emergency) }
func (c *chaos) interval() time.Duration {
	return pick[time.Duration](c, 0, 0, 10, 500, 3000, 3000, 40_000) * time.Millisecond
}

func (c *chaos) indications(m *iwftest.Message) {
	m.Info.Emergency, m.Info.ImminentPeril, m.Info.Alert, m.Info.OriginatedBy = c.flag(), c.flag(), c.flag(), c.whose()
}

func (c *chaos) command() iwf.Command {
	priority := c.priority()
	alert := priority == iwf.Emergency && c.coin()
	commands := []iwf.Command{
		iwf.PlaceCall{User: user, Group: c.anyGroup(), Priority: priority, Alert: alert, Talk: c.coin()},
		iwf.PlaceCall{User: user, To: alice, Priority: priority, Alert: alert},
		iwf.RaiseAlert{User: user, Group: c.anyGroup()},
		iwf.CancelAlert{User: user, Group: c.anyGroup(), AlertOf: c.whose(), Emergency: c.coin()},
		iwf.ClearEmergency{User: user},
		iwf.ForgetPriority{User: user, Group: c.anyGroup()},
	}
	if live := slices.Collect(c.IWF.State().RadioCalls()); len(live) > 0 {
		id := pick(c, live...).ID
		upgrade := iwf.Upgrade{Call: id, Priority: priority, Alert: alert, Talk: c.coin()}
		commands = append(commands, upgrade, upgrade, upgrade, iwf.Answer{Call: id}, iwf.Hangup{Call: id},
			iwf.CancelEmergency{Call: id}, iwf.CancelEmergency{Call: id, Alert: true, AlertOf: c.whose()}, iwf.CancelImminentPeril{Call: id})
	}
	return pick(c, commands...)
}

// answer gives one of the server's requests any response, after any delay, or none.
func (c *chaos) answer(r *iwftest.Request) {
	first := r.Method == sip.INVITE && r.To.Tag() == ""
	c.After(c.interval(), func() {
		switch status := pick(c, 200, 200, 200, 200, 200, 200, 403, 403, 491, 500, 180, 0); {
		case status == 200:
			dialog := r.Reply(200, pick(c, infoPending, func(*iwftest.Message) {}))
			if first {
				c.dialogs = append(c.dialogs, dialog)
			}
		case status != 0:
			r.Reply(status, c.indications, iwftest.Warning(pick(c, sipmsg.WarnInvalidCombination, sipmsg.WarnFunctionNotAllowed)))
		}
	})
}

func (c *chaos) peerActs() {
	switch n := c.IntN(12); {
	case n == 0:
		c.invites = append(c.invites, c.Controlling.Invite(user, c.anyGroup(), c.indications))
	case n == 1:
		c.invites = append(c.invites, c.Controlling.InvitePrivate(user, c.indications, iwftest.Set(sipmsg.AnswerMode, pick(c, "Auto", "Manual"))))
	case n < 5:
		c.Controlling.Alert(user, c.anyGroup(), c.indications, func(m *iwftest.Message) { m.Info.AlertAcknowledged = c.flag() })
	case len(c.dialogs) == 0:
	case n < 8:
		c.invites = append(c.invites, pick(c, c.dialogs...).Reinvite(c.indications))
	case n < 11:
		pick(c, c.dialogs...).Info(mcpttinfo.Info{CallingUser: alice}, c.indications)
	default:
		i := c.IntN(len(c.dialogs))
		c.dialogs[i].Bye()
		c.dialogs = slices.Delete(c.dialogs, i, i+1)
	}
}

func (c *chaos) acknowledge() {
	for _, invite := range c.invites {
		for _, response := range invite.Responses() {
			if response.Status != 200 {
				continue
			}
			if dialog := response.Ack(); !slices.Contains(c.dialogs, dialog) {
				c.dialogs = append(c.dialogs, dialog)
			}
		}
	}
}

func (c *chaos) observe(step iwftest.Observation) {
	if step.Result.Call != "" {
		c.calls = append(c.calls, step.Result.Call)
	}
	for _, effect := range step.Result.Effects {
		switch e := effect.(type) {
		case iwf.Send:
			c.checkPriority(e.Message)
		case iwf.Incoming:
			c.calls = append(c.calls, e.Call)
		case iwf.Released:
			c.ends[e.Call]++
		case iwf.Failed:
			c.ends[e.Call]++
		case iwf.MachineChanged:
			machine := iwf.MachineChanged{Group: e.Group, Call: e.Call, Machine: e.Machine}
			if last, ok := c.states[machine]; ok {
				require.Equal(c.t, last, e.From, "%s moved unreported", e.Machine)
			}
			c.states[machine] = e.To
		}
	}
}

func (c *chaos) checkPriority(sent sip.Message) {
	m, err := sipmsg.Read(sent)
	require.NoError(c.t, err)
	values := m.Header.Values(sipmsg.ResourcePriority)
	require.LessOrEqual(c.t, len(values), 1)
	for _, part := range m.Parts {
		if m.Method != sip.INVITE || !m.IsRequest() || part.Type != mcpttinfo.InfoType {
			continue
		}
		info, err := mcpttinfo.ParseInfo(part.Body)
		require.NoError(c.t, err)
		require.Len(c.t, values, 1)
		switch {
		case info.Emergency == yes:
			require.EqualValues(c.t, iwftest.EmergencyPriority, values[0])
		case info.ImminentPeril == yes:
			require.EqualValues(c.t, iwftest.ImminentPerilPriority, values[0])
		case info.Emergency == no, info.ImminentPeril == no:
			require.EqualValues(c.t, iwftest.NormalPriority, values[0])
		}
	}
}

func (c *chaos) expectNothingPending() {
	state := c.IWF.State()
	for _, group := range []iwf.GroupID{north, dispatch} {
		require.False(c.t, state.GroupMachines(user, group).Pending(), "%s: %v", group, state.GroupMachines(user, group))
	}
	for call := range state.RadioCalls() {
		require.False(c.t, call.Machines.Pending(), "%v", call)
	}
}

func TestRandomEventsLeaveNothingPending(t *testing.T) {
	const seeds, actions = 60, 80
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			c := &chaos{Rand: rand.New(rand.NewPCG(seed, 0)), ends: map[iwf.CallID]int{}, states: map[iwf.MachineChanged]string{}}
			options := iwftest.Options{Seed: seed, SkipPurity: seed%15 != 0, Observe: c.observe}
			c.world = world{World: scenario.With(t, scenario.Options{Options: options, SkipSchemas: true}), t: t}
			c.Controlling.Handle(sip.INVITE, c.answer)
			c.Controlling.Handle(sip.MESSAGE, c.answer)
			c.Controlling.Accept(sip.ACK, sip.BYE, sip.CANCEL, sip.PUBLISH)
			for range actions {
				switch n := c.IntN(100); {
				case n < 50:
					_, _ = c.IWF.Try(c.command()) // Many make no sense just then.
				case n < 75:
					c.peerActs()
				case n < 99:
					c.Advance(c.interval())
				default:
					c.IWF.Restart()
				}
				c.acknowledge()
			}
			c.Advance(10 * time.Minute)
			c.expectNothingPending()

			c.IWF.Do(iwf.ReleaseAll{})
			require.NotEmpty(t, c.calls)
			for _, id := range c.calls {
				assert.Equal(t, 1, c.ends[id], "ends of call %s", id)
			}
			for _, group := range []iwf.GroupID{north, dispatch} {
				left := c.IWF.State().GroupMachines(user, group)
				assert.Zero(t, left.MEGC)
				assert.Zero(t, left.MIGC)
				c.IWF.Do(iwf.ForgetPriority{User: user, Group: group}) // It fails if a call has left its claim.
			}
		})
	}
}
