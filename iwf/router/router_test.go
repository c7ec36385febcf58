package router_test

import (
	"slices"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/affiliation"
	"github.com/mcptt-iwf/mcptt/iwf/controlling"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/noncontrolling"
	"github.com/mcptt-iwf/mcptt/iwf/participating"
	"github.com/mcptt-iwf/mcptt/iwf/radio"
	"github.com/mcptt-iwf/mcptt/iwf/router"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

type procedure func(iwf.Env, iwf.State, iwf.Event) (iwf.Result, error)

func isHandoff(effect iwf.Effect) bool {
	_, is := effect.(iwf.Handoff)
	return is
}

// The router must do what the right role's own Step does, and no other role's.
func TestNewRequestGoesToItsRole(t *testing.T) {
	roles := map[string]procedure{
		"radio": radio.Step, "affiliation": affiliation.Step, "participating": participating.Step,
		"controlling": controlling.Step, "noncontrolling": noncontrolling.Step,
	}
	for name, c := range map[string]struct {
		role string
		send func(*kit.World)
	}{
		"call for a radio user":    {"radio", func(w *kit.World) { w.Controlling.Invite(kit.Radio1, kit.FireNorth) }},
		"alert for a radio user":   {"radio", func(w *kit.World) { w.Controlling.Alert(kit.Radio1, kit.FireNorth) }},
		"call for a client":        {"participating", func(w *kit.World) { w.Controlling.Invite(kit.Dana, kit.FireNorth) }},
		"client's call":            {"participating", func(w *kit.World) { w.Client.Call(kit.FireNorth, kit.Emergency) }},
		"pre-established session":  {"participating", func(w *kit.World) { w.Client.PreEstablish() }},
		"client's affiliation":     {"affiliation", func(w *kit.World) { w.Client.Affiliate([]iwf.GroupID{kit.FireNorth}) }},
		"watch of an affiliation":  {"affiliation", func(w *kit.World) { w.Participating.WatchAffiliation(kit.Alice, kit.Tac1) }},
		"call to a hosted group":   {"controlling", func(w *kit.World) { w.Participating.Call(kit.Alice, kit.Tac1) }},
		"constituent's call":       {"controlling", func(w *kit.World) { w.NonControlling.Call(kit.Patch1, kit.FireNorth) }},
		"temporary group's INVITE": {"noncontrolling", func(w *kit.World) { w.Controlling.InviteGroup(kit.Tac2, kit.Patch9) }},
		"private call": {"controlling", func(w *kit.World) {
			w.Participating.CallUsers(mcpttinfo.Private, kit.Alice, []iwf.UserID{kit.Cy})
		}},
	} {
		t.Run(name, func(t *testing.T) {
			var steps []kit.Observation
			c.send(kit.New(t, kit.Options{Trace: true, Observe: func(s kit.Observation) { steps = append(steps, s) }}))
			routed := steps[0]
			assert.False(t, slices.ContainsFunc(routed.Result.Effects, isHandoff))
			for role, step := range roles {
				direct, err := step(routed.Env, routed.Before, routed.Event)
				require.NoError(t, err)
				same := !slices.ContainsFunc(direct.Effects, isHandoff) && slices.Equal(direct.Steps, routed.Result.Steps) &&
					slices.Equal(direct.Causes, routed.Result.Causes)
				assert.Equal(t, role == c.role, same, "%s took the steps %v, and the router %v", role, direct.Steps, routed.Result.Steps)
			}
		})
	}
}

func TestRadioUsersContactTakesNoNewRequest(t *testing.T) {
	w := kit.New(t, kit.Options{})
	dialog := w.Controlling.Invite(kit.Radio1, kit.FireNorth).Established()
	w.Controlling.Send(sip.INVITE, dialog.Session()).Expect(404)
}

func TestHandoffsOfARoleCanBeGivenToTheRouter(t *testing.T) {
	w := kit.New(t, kit.Options{})
	result, err := affiliation.Affiliate(w.IWF.Env(), iwf.State{}, iwf.Affiliate{User: kit.Radio1, Groups: []iwf.GroupID{kit.Tac1}})
	require.NoError(t, err)
	state := result.State
	require.Empty(t, state.AffiliatedUsers(kit.Tac1))

	for _, effect := range result.Effects {
		if handoff, is := effect.(iwf.Handoff); is {
			next, err := router.Step(w.IWF.Env(), state, handoff)
			require.NoError(t, err)
			assert.False(t, slices.ContainsFunc(next.Effects, isHandoff))
			assert.Len(t, next.Causes, len(next.Effects))
			state = next.State
		}
	}
	assert.Equal(t, []iwf.UserID{kit.Radio1}, state.AffiliatedUsers(kit.Tac1))
}

func TestHostsMistakeChangesNothing(t *testing.T) {
	w := kit.New(t, kit.Options{})
	call := w.IWF.Do(iwf.PlaceCall{User: kit.Radio1, Group: kit.FireNorth})
	refuses := func(env iwf.Env, event iwf.Event, want error) {
		t.Helper()
		result, err := router.Step(env, w.IWF.State(), event)
		assert.ErrorIs(t, err, want, "%T", event)
		assert.True(t, result.State == w.IWF.State())
		assert.Empty(t, result.Effects)
	}
	for _, event := range []iwf.Event{
		nil, iwf.Handoff{}, iwf.Received{}, iwf.Received{Message: (*sip.Request)(nil)}, iwf.SendFailed{},
		&iwf.Hangup{Call: call}, iwf.Upgrade{Call: call}, iwf.Upgrade{Call: call, Priority: iwf.Emergency + 1},
	} {
		refuses(w.IWF.Env(), event, iwf.ErrInvalid)
	}
	refuses(w.IWF.Env(), iwf.Hangup{Call: "none"}, iwf.ErrUnknown)
	refuses(iwf.Env{}, iwf.Tick{}, iwf.ErrConfig)
}
