package radio_test

import (
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	sm "github.com/mcptt-iwf/mcptt/statemachine"
)

// A temporary group's call goes by that group's name and by a constituent's.

const patch = iwftest.Patch9

func associatedWith(group iwf.GroupID) iwftest.Edit {
	return func(m *iwftest.Message) { m.Info.AssociatedGroup = group }
}

// upInPatch is up for a call that is redirected to the temporary group.
func (w world) upInPatch(cmd iwf.PlaceCall) (iwf.CallID, *iwftest.Dialog) {
	w.t.Helper()
	other := w.Peer("sip:other@partner.example.org")
	id, invite := w.place(cmd)
	invite.Reply(302, iwftest.Set(sipmsg.Contact, "<sip:other@partner.example.org>"),
		iwftest.WithInfo(mcpttinfo.Info{RequestURI: mcpttinfo.Target(patch)}))
	return id, other.Expect(sip.INVITE).Accept()
}

func TestCancelIsNotRepeatedAfterAnEmergencyUnderTheCallsOtherName(t *testing.T) {
	emergency := iwf.PlaceCall{Priority: iwf.Emergency}
	for name, c := range map[string]struct {
		group     iwf.GroupID
		up        func(world, iwf.PlaceCall) (iwf.CallID, *iwftest.Dialog)
		meanwhile func(world)
	}{
		"told by the temporary group": {north, world.upInPatch, func(w world) { w.tell(patch, iwftest.Emergency) }},
		"told through the constituent": {group: north, meanwhile: func(w world) {
			w.tell(patch, iwftest.Emergency, associatedWith(north))
		}},
		"the user calls the temporary group": {north, world.upInPatch, func(w world) { w.group = patch; w.up(emergency) }},
		"the user is redirected to it":       {group: patch, meanwhile: func(w world) { w.group = north; w.upInPatch(emergency) }},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, c.group)
			if c.up == nil {
				c.up = func(w world, cmd iwf.PlaceCall) (iwf.CallID, *iwftest.Dialog) { return w.up(cmd) }
			}
			id, dialog := c.up(w, emergency)
			w.reinvite(dialog, iwf.CancelEmergency{Call: id}).Reply(504)
			c.meanwhile(w)
			w.Advance(pause)
			dialog.ExpectNothing()
		})
	}
}

func TestAlertThatIsCancelledUnderTheCallsOtherNameCanBeRaisedAgain(t *testing.T) {
	alert := iwf.PlaceCall{Priority: iwf.Emergency, Alert: true}
	for name, cancel := range map[string]func(world){
		"redirected": func(w world) {
			w.upInPatch(alert)
			w.tell(patch, iwftest.CancelAlert, originatedBy(user))
		},
		"merged": func(w world) {
			w.up(alert)
			w.tell(patch, iwftest.CancelAlert, originatedBy(user), associatedWith(north))
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, north)
			cancel(w)
			w.expectState(emergencyHeld, sm.UserClear)
			_, invite := w.place(alert)
			assert.Equal(t, yes, invite.Info.Alert)
		})
	}
}

func TestAlertOutlastsOtherCancelsInATemporaryGroup(t *testing.T) {
	w := newWorld(t, north)
	w.upInPatch(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true})
	w.tell(patch, iwftest.CancelAlert, associatedWith(north))
	w.tell(dispatch, iwftest.CancelAlert, originatedBy(user))
	w.expectState(alerting(emergencyHeld, sm.MEAInitiated), sm.UserSet)
}
