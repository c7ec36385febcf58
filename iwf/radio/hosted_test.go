package radio_test

import (
	"fmt"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	sm "github.com/mcptt-iwf/mcptt/statemachine"
)

func TestCallHostedHereNeedsNoSIP(t *testing.T) {
	w := newWorld(t, iwftest.Tac1)
	w.IWF.EditGroup(w.group, func(g *iwf.Group) { g.Members = iwftest.Members(user, iwftest.Radio2) })
	for _, member := range []iwf.UserID{user, iwftest.Radio2} {
		w.IWF.Do(iwf.Affiliate{User: member, Groups: []iwf.GroupID{w.group}})
	}
	w.IWF.Do(iwf.RaiseAlert{User: user, Group: w.group})
	w.IWF.Expect(iwf.AlertAcknowledged{User: user, Group: w.group})
	assert.Equal(t, user, iwftest.Next[iwf.AlertReceived](w.IWF).From)

	id := w.IWF.Do(iwf.PlaceCall{User: user, Group: w.group})
	incoming := iwftest.Next[iwf.Incoming](w.IWF)
	assert.Equal(t, iwf.Emergency, incoming.Priority)
	w.IWF.Do(iwf.Answer{Call: incoming.Call})
	w.expectState(alerting(emergencyHeld, sm.MEAInitiated), sm.UserSet)
	assert.Equal(t, iwf.FloorServer, w.IWF.Media.OnlyCall().Mode)
	assert.Equal(t, 1, w.IWF.State().Counts().Calls)

	w.IWF.Do(iwf.CancelEmergency{Call: id, Alert: true})
	w.expectState(quiet, sm.UserClear)
	assert.Equal(t, quiet, w.IWF.State().GroupMachines(iwftest.Radio2, w.group))

	w.IWF.Do(iwf.Hangup{Call: id})
	w.IWF.Expect(iwf.Released{Call: incoming.Call, Cause: iwf.ReleasedByPeer})
	assert.Empty(t, w.Controlling.Requests())
	w.ExpectIdle()
}

func TestCallHostedHereCountsOnceAgainstTheLimit(t *testing.T) {
	w := newWorld(t, iwftest.Tac1)
	members, users := []iwf.UserID{user}, []iwf.User{{ID: user, Kind: iwf.RadioUser}}
	for i := range 10 {
		id := iwf.UserID(fmt.Sprintf("sip:member-%d@lmr.example.org", i))
		members, users = append(members, id), append(users, iwf.User{ID: id, Kind: iwf.RadioUser})
	}
	w.IWF.SetDirectory(users, []iwf.Group{{ID: w.group, Type: mcpttinfo.Prearranged, Members: iwftest.Members(members...)}})
	for _, member := range members {
		w.IWF.Do(iwf.Affiliate{User: member, Groups: []iwf.GroupID{w.group}})
	}
	w.IWF.Config.Limits.Calls = 2

	w.IWF.Do(iwf.PlaceCall{User: user, Group: w.group})
	assert.Equal(t, len(members), w.IWF.State().HostedGroup(w.group).Participants)
	assert.Equal(t, 1, w.IWF.State().Counts().Calls)
}

func TestCongestionKeepsNobodyFromAnEmergency(t *testing.T) {
	t.Run("hosted here", func(t *testing.T) {
		w := newWorld(t, iwftest.Tac1)
		w.Participating.Affiliate(iwftest.Alice, w.group).Expect(200)
		w.Participating.Affiliate(iwftest.Bo, w.group).Expect(200)
		w.Participating.Call(iwftest.Alice, w.group, iwftest.Emergency)
		w.IWF.Do(iwf.Affiliate{User: user, Groups: []iwf.GroupID{w.group}})
		w.IWF.Do(iwf.Hangup{Call: iwftest.Next[iwf.Incoming](w.IWF).Call})
		w.IWF.Do(iwf.ForgetPriority{User: user, Group: w.group})

		w.IWF.Congested = true
		w.IWF.Do(iwf.PlaceCall{User: user, Group: w.group})
		assert.Equal(t, iwf.Emergency, w.IWF.Media.OnlyCall().Priority)
	})
	t.Run("hosted elsewhere", func(t *testing.T) {
		w := newWorld(t, north)
		w.Controlling.Invite(user, north, iwftest.Emergency).Established().Bye().Expect(200)

		w.IWF.Congested = true
		w.IWF.Do(iwf.PlaceCall{User: user, Group: north})
		w.Controlling.Expect(sip.INVITE).ExpectHeader(sipmsg.ResourcePriority, "mcpttp.15")
		w.expectError(iwf.PlaceCall{User: user, Group: dispatch}, iwf.ErrOverloaded, "normal call")
	})
}
