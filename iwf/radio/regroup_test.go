package radio_test

import (
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	sm "github.com/mcptt-iwf/mcptt/statemachine"
)

func TestCallToARegroup(t *testing.T) {
	const incident = iwf.GroupID("sip:incident-7@mcptt.example.org")
	for model, kind := range map[iwf.GroupID]mcpttinfo.SessionType{
		dispatch: mcpttinfo.Chat, iwftest.Patch9: mcpttinfo.Prearranged, "sip:unknown@mcptt.example.org": mcpttinfo.Prearranged,
	} {
		t.Run(string(model), func(t *testing.T) {
			w := newWorld(t, incident)
			call := iwf.PlaceCall{User: user, Group: incident, Priority: iwf.Emergency}
			w.expectError(call, iwf.ErrUnknown, string(incident))

			w.IWF.Do(iwf.Affiliate{User: user, Groups: []iwf.GroupID{iwftest.Tac1}})
			regroup := mcpttinfo.Regroup{
				Action: mcpttinfo.CreateRegroup, URI: incident, PreconfiguredGroup: model, Groups: []iwf.GroupID{iwftest.Tac1, north},
			}
			w.Controlling.Regroup(regroup).Expect(200)
			assert.Equal(t, incident, iwftest.Next[iwf.Regrouped](w.IWF).Regroup.ID)

			id, invite := w.place(call)
			assert.Equal(t, iwftest.ControllingFunction, invite.URI)
			invite.ExpectInfo(mcpttinfo.Info{
				SessionType: kind, RequestURI: mcpttinfo.Target(incident), CallingUser: user, ClientID: clientID,
				AssociatedGroup: iwftest.Tac1, Emergency: yes, Alert: no,
			})
			dialog := invite.Accept()
			w.expectState(emergencyHeld, sm.UserSet)
			assert.True(t, w.IWF.Media.Call(id).Temporary)
			assert.Equal(t, map[iwf.GroupID]iwf.AffiliationStatus{iwftest.Tac1: iwf.Affiliated}, w.IWF.State().Affiliations(user))

			incoming := w.Controlling.Invite(user, incident, sessionType("")).Established()
			assert.Equal(t, kind, iwftest.Next[iwf.Incoming](w.IWF).Type)
			incoming.Bye().Expect(200)

			regroup.Action = mcpttinfo.RemoveRegroup
			w.Controlling.Regroup(regroup).Expect(200)
			w.expectError(call, iwf.ErrUnknown, string(incident))
			w.reinvite(dialog, iwf.CancelEmergency{Call: id}).Accept() // The call outlives the regroup.
			w.expectState(quiet, sm.UserClear)
		})
	}
}

func TestAlertToARemovedRegroupCanBeForgotten(t *testing.T) {
	w := newWorld(t, "sip:incident-7@mcptt.example.org")
	w.IWF.Do(iwf.Affiliate{User: user, Groups: []iwf.GroupID{iwftest.Tac1}})
	regroup := mcpttinfo.Regroup{
		Action: mcpttinfo.CreateRegroup, URI: w.group, PreconfiguredGroup: dispatch, Groups: []iwf.GroupID{iwftest.Tac1, north},
	}
	w.Controlling.Regroup(regroup).Expect(200)
	w.IWF.Do(iwf.RaiseAlert{User: user, Group: w.group})
	w.Controlling.Expect(sip.MESSAGE).Reply(200)
	forget := iwf.ForgetPriority{User: user, Group: w.group}
	w.IWF.Do(forget)
	w.expectState(alerting(quiet, sm.MEAInitiated), sm.UserSet)

	regroup.Action = mcpttinfo.RemoveRegroup
	w.Controlling.Regroup(regroup).Expect(200)
	w.expectError(iwf.CancelAlert{User: user, Group: w.group}, iwf.ErrUnknown, string(w.group))
	w.IWF.Do(forget)
	w.expectState(quiet, sm.UserSet)
}
