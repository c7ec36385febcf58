package iwf_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func TestOnlyNormalReadsAsRoutine(t *testing.T) {
	values := iwf.Priorities{Normal: "mcpttp.0", ImminentPeril: "mcpttp.10", Emergency: "mcpttp.15"}
	for p, want := range []struct {
		name  string
		value sipmsg.Priority
	}{{"normal", "mcpttp.0"}, {"imminent-peril", "mcpttp.10"}, {"emergency", "mcpttp.15"}, {"Priority(3)", "mcpttp.15"}} {
		assert.Equal(t, want.name, iwf.Priority(p).String())
		assert.Equal(t, want.value, values.Of(iwf.Priority(p)))
	}
}

func TestAnotherSpellingHidesNoEmergency(t *testing.T) {
	const user, group = "sip:radio-2041@LMR.example.org", "sip:tac-1@LMR.example.org"
	w := iwftest.New(t, iwftest.Options{})
	w.IWF.Do(iwf.RaiseAlert{User: iwftest.Radio1, Group: iwftest.Tac1})

	state := w.IWF.State()
	assert.True(t, state.InEmergency(user))
	assert.NotZero(t, state.GroupMachines(user, group).MEA)
	assert.Equal(t, []iwf.UserID{iwftest.Radio1}, state.HostedGroup(group).Alerts)
	assert.Equal(t, []iwf.UserID{iwftest.Radio1}, state.AffiliatedUsers(group))
	_, err := w.IWF.Directory.User(user)
	assert.NoError(t, err)
}
