package standin

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

const engine1, engine2 = "sip:engine-1@lmr.example.org", "sip:engine-2@lmr.example.org"

// hostedCall returns a stand-in with radio r1 in the call c, and a function that takes its events.
func hostedCall(t *testing.T, mode iwf.MediaMode) (*Plane, func() []iwf.MediaEvent) {
	s := New(iwf.Ports{})
	s.Do(iwf.ReservePorts{Leg: "early"})
	var events []iwf.MediaEvent
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	require.NoError(t, s.Run(ctx, func(e iwf.MediaEvent) { events = append(events, e) }))
	require.Equal(t, []iwf.MediaEvent{iwf.PortsReserved{Leg: "early"}}, events)
	events = nil
	s.Do(iwf.OpenCall{Call: "c", Mode: mode, Priority: iwf.Emergency})
	s.Do(iwf.Connect{Call: "c", Leg: "l1", Radio: "r1", User: engine1})
	return s, func() []iwf.MediaEvent {
		taken := events
		events = nil
		return taken
	}
}

func talker(user iwf.UserID) iwf.MediaEvent { return iwf.TalkerChanged{Call: "c", User: user} }

func TestPlaneFollowsTheButtons(t *testing.T) {
	s, take := hostedCall(t, iwf.FloorServer)
	s.Press("r1")
	s.Press("r1")
	s.Press("r2") // Its leg comes later.
	assert.Equal(t, []iwf.MediaEvent{talker(engine1)}, take())
	s.Do(iwf.Connect{Call: "c", Leg: "l2", Radio: "r2", User: engine2})
	s.Release("r1")
	assert.Equal(t, []iwf.MediaEvent{talker(engine2)}, take())
	s.Do(iwf.Disconnect{Call: "c", Leg: "l2"})
	s.Do(iwf.Connect{Call: "c", Leg: "l1", Radio: "r1", User: engine1, Floor: iwf.FloorTerms{Requested: true}})
	s.Release("r1")
	assert.Equal(t, []iwf.MediaEvent{talker(""), talker(engine1), talker("")}, take())
	s.Do(iwf.CloseCall{Call: "c"})
	assert.Empty(t, s.calls)
	assert.Empty(t, s.radios)
	assert.Empty(t, s.pressed)
}

func TestPlaneNamesNoTalkerOfACallHostedElsewhere(t *testing.T) {
	s, take := hostedCall(t, iwf.FloorParticipant)
	s.Press("r1")
	assert.Empty(t, take())
}

func TestPlaneReportsTheTalkerAtAMerge(t *testing.T) {
	s, take := hostedCall(t, iwf.FloorServer)
	s.Do(iwf.SwitchMode{Operation: "1", Call: "c", Switch: iwf.BeginNonControlling})
	assert.Equal(t, []iwf.MediaEvent{iwf.ModeSwitched{Operation: "1", Call: "c"}}, take())

	s.Press("r1")
	s.Do(iwf.SwitchMode{Operation: "2", Call: "c", Switch: iwf.BeginNonControlling})
	talkers := take()[1].(iwf.ModeSwitched).Talkers
	require.Len(t, talkers, 1)
	body, err := talkers[0].Marshal()
	require.NoError(t, err)
	assert.Empty(t, mcpttinfo.Lint(body))
	assert.Equal(t, iwf.UserID(engine1), talkers[0].User)
	assert.Equal(t, uint16(0x1000), talkers[0].Indicator, "the emergency bit")

	s.Do(iwf.SwitchMode{Operation: "3", Call: "c", Switch: iwf.FinishNonControlling})
	assert.Equal(t, []iwf.MediaEvent{iwf.ModeSwitched{Operation: "3", Call: "c"}}, take())
}
