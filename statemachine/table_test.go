package statemachine_test

import (
	"encoding"
	"encoding/json"
	"fmt"
	"maps"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	sm "github.com/mcptt-iwf/mcptt/statemachine"
)

var events = []sm.Event{
	sm.EmergencySent, sm.EmergencyGranted, sm.EmergencyRefused, sm.EmergencyCallEnded,
	sm.EmergencyCancelSent, sm.EmergencyCancelAccepted, sm.EmergencyCancelRefused, sm.EmergencyAnnounced, sm.EmergencyEnded,
	sm.PerilSent, sm.PerilGranted, sm.PerilRefused, sm.PerilCallEnded,
	sm.PerilCancelSent, sm.PerilCancelAccepted, sm.PerilCancelRefused, sm.PerilAnnounced, sm.PerilEnded,
	sm.AlertSent, sm.AlertConfirmed, sm.AlertRefused, sm.AlertCancelSent, sm.AlertCancelAccepted,
	sm.AlertCancelRefused, sm.AlertCancelReverted, sm.AlertEnded, sm.UserCleared, sm.UserRestored, "no such event",
}

// outcomes gives, for an event, the number of the state that follows each of
// the states 1, 2 and so on. An event that is not listed moves nothing.
type outcomes map[sm.Event][]int

type state[S any] interface {
	~uint8
	fmt.Stringer
	encoding.TextMarshaler
	Next(sm.Event) S
}

func checkMachine[S state[S]](t *testing.T, machine string, names []string, want outcomes) {
	t.Run(machine, func(t *testing.T) {
		var rows []sm.Row
		for i, name := range names {
			s := S(i)
			checkName(t, s, name, i+1)
			for _, event := range events {
				next := i
				if listed, ok := want[event]; ok {
					next = listed[i] - 1
				}
				assert.Equal(t, names[next], s.Next(event).String(), "%s on %s", name, event)
				if next != i {
					rows = append(rows, sm.Row{From: name, On: event, To: names[next]})
				}
			}
		}
		table := tableOf(t, machine)
		for i := range table.Rows {
			assert.NotEmpty(t, table.Rows[i].Source)
			table.Rows[i].Source = ""
		}
		assert.Equal(t, names, table.States)
		assert.ElementsMatch(t, rows, table.Rows)

		beyond := S(len(names))
		assert.Equal(t, fmt.Sprintf("%s(%d)", machine, len(names)), beyond.String())
		_, err := json.Marshal(beyond)
		require.Error(t, err)
		assert.ErrorContains(t, json.Unmarshal([]byte(`"other"`), new(S)), `no state "other"`)
	})
}

func checkName[S state[S]](t *testing.T, s S, name string, number int) {
	if numbered, ok := any(s).(interface{ Number() int }); ok {
		assert.Equal(t, number, numbered.Number())
	}
	stored, err := json.Marshal(s)
	require.NoError(t, err)
	assert.JSONEq(t, `"`+name+`"`, string(stored))
	var loaded S
	require.NoError(t, json.Unmarshal(stored, &loaded))
	assert.Equal(t, s, loaded)
}

func tableOf(t *testing.T, machine string) sm.Table {
	for _, table := range sm.Tables() {
		if table.Machine == machine {
			return table
		}
	}
	require.Failf(t, "no table", "for %s", machine)
	return sm.Table{}
}

func TestEveryStateOnEveryEvent(t *testing.T) {
	checkMachine[sm.User](t, "emergency", []string{"clear", "set"}, outcomes{
		sm.EmergencySent: {2, 2}, sm.AlertSent: {2, 2}, sm.UserRestored: {2, 2}, sm.UserCleared: {1, 1},
	})

	emergencyNames := []string{"no-emergency", "in-progress", "cancel-pending", "confirm-pending"}
	emergency := outcomes{
		sm.EmergencySent:           {4, 2, 4, 4}, // Any state but in-progress.
		sm.EmergencyGranted:        {2, 2, 2, 2},
		sm.EmergencyRefused:        {1, 2, 3, 1}, // Only from confirm-pending.
		sm.EmergencyCancelSent:     {1, 3, 3, 4},
		sm.EmergencyCancelAccepted: {1, 1, 1, 1},
		sm.EmergencyCancelRefused:  {2, 2, 2, 2},
		sm.EmergencyAnnounced:      {2, 2, 2, 2},
		sm.EmergencyEnded:          {1, 1, 1, 1},
	}
	checkMachine[sm.MEG](t, "MEG", emergencyNames, emergency)
	checkMachine[sm.MEPP](t, "MEPP", emergencyNames, emergency)

	call := outcomes{
		sm.EmergencySent: {2, 2, 3}, sm.EmergencyGranted: {3, 3, 3}, sm.EmergencyRefused: {1, 1, 3},
		// A request that is still pending outlives the end of an earlier emergency.
		sm.EmergencyCallEnded: {1, 2, 1}, sm.EmergencyCancelAccepted: {1, 2, 1}, sm.EmergencyEnded: {1, 2, 1},
	}
	checkMachine[sm.MEGC](t, "MEGC", []string{"emergency-gc-capable", "emergency-call-requested", "emergency-call-granted"}, call)
	checkMachine[sm.MEPC](t, "MEPC", []string{"emergency-pc-capable", "emergency-pc-requested", "emergency-pc-granted"}, call)

	alertNames := []string{"no-alert", "emergency-alert-confirm-pending", "emergency-alert-initiated", "emergency-alert-cancel-pending"}
	alert := outcomes{
		sm.AlertSent: {2, 2, 3, 2}, sm.AlertConfirmed: {3, 3, 3, 4}, sm.AlertRefused: {1, 1, 3, 1},
		sm.AlertCancelSent: {1, 4, 4, 4}, sm.AlertCancelAccepted: {1, 2, 3, 1}, sm.AlertCancelRefused: {1, 2, 3, 3},
		sm.AlertCancelReverted: {1, 2, 3, 2}, sm.AlertEnded: {1, 1, 1, 1},
	}
	checkMachine[sm.MEA](t, "MEA", alertNames, alert)
	checkMachine[sm.MPEA](t, "MPEA", alertNames, alert)

	// Imminent peril has an emergency's life, and an emergency ends it.
	peril := outcomes{
		sm.PerilSent: {4, 2, 4, 4}, sm.PerilGranted: {2, 2, 2, 2}, sm.PerilRefused: {1, 2, 3, 1},
		sm.PerilCancelSent: {1, 3, 3, 4}, sm.PerilCancelRefused: {2, 2, 2, 2}, sm.PerilAnnounced: {2, 2, 2, 2},
	}
	perilCall := outcomes{sm.PerilSent: {2, 2, 3}, sm.PerilGranted: {3, 3, 3}, sm.PerilRefused: {1, 1, 3}, sm.PerilCallEnded: {1, 2, 1}}
	over := []int{1, 1, 1, 1}
	ends := outcomes{sm.PerilCancelAccepted: over, sm.PerilEnded: over, sm.EmergencyGranted: over, sm.EmergencyAnnounced: over}
	maps.Copy(peril, ends)
	maps.Copy(perilCall, ends)
	checkMachine[sm.MIG](t, "MIG", []string{"no-imminent-peril", "in-progress", "cancel-pending", "confirm-pending"}, peril)
	checkMachine[sm.MIGC](t, "MIGC", []string{"imminent-peril-gc-capable", "imminent-peril-call-requested", "imminent-peril-call-granted"}, perilCall)
}

func TestPending(t *testing.T) {
	for _, g := range []sm.Group{
		{MEG: sm.MEGCancelPending}, {MEG: sm.MEGConfirmPending}, {MEGC: sm.MEGCRequested}, {MEA: sm.MEAConfirmPending},
		{MEA: sm.MEACancelPending}, {MIG: sm.MIGCancelPending}, {MIG: sm.MIGConfirmPending}, {MIGC: sm.MIGCRequested},
	} {
		assert.True(t, g.Pending(), "%v", g)
	}
	assert.False(t, sm.Group{MEG: sm.MEGInProgress, MEGC: sm.MEGCGranted, MEA: sm.MEAInitiated, MIG: sm.MIGInProgress, MIGC: sm.MIGCGranted}.Pending())

	p := sm.Private{}
	for _, step := range []struct {
		event   sm.Event
		moves   int
		pending bool
	}{
		{sm.EmergencySent, 2, true}, {sm.EmergencyGranted, 2, false}, {sm.AlertSent, 1, true}, {sm.AlertConfirmed, 1, false},
		{sm.AlertCancelSent, 1, true}, {sm.AlertCancelAccepted, 1, false}, {sm.EmergencyCancelSent, 1, true}, {sm.PerilSent, 0, true},
	} {
		var moves []sm.Transition
		p, moves = p.Next(step.event)
		assert.Len(t, moves, step.moves, step.event)
		assert.Equal(t, step.pending, p.Pending(), step.event)
	}
}
