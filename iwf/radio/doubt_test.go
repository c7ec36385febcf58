package radio_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// pause outlasts the wait before a first or second repeat.
const pause = 6 * time.Second

// atEachStage has a cancel get 504, and runs meanwhile at each stage of that: in
// flight, in the pause, and with its repeat in flight. then gets the dialog once
// the next repeat is due.
func atEachStage(t *testing.T, meanwhile func(world), then func(world, *iwftest.Dialog)) {
	for stage, name := range []string{"in flight", "in the pause", "repeat in flight"} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, north)
			id, dialog := w.up(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true})
			cancel := w.reinvite(dialog, iwf.CancelEmergency{Call: id, Alert: true})
			if stage > 0 {
				cancel.Reply(504)
			}
			if stage == 2 {
				w.Advance(pause)
				cancel = dialog.Expect(sip.INVITE)
			}
			if meanwhile(w); stage != 1 {
				cancel.Reply(504)
			}
			w.Advance(pause)
			then(w, dialog)
		})
	}
}

func (w world) tell(group iwf.GroupID, edits ...iwftest.Edit) {
	edits = append(edits, func(m *iwftest.Message) {
		m.Info.RequestURI, m.Info.CallingGroup, m.Info.CallingUser = mcpttinfo.Target(user), group, alice
	})
	w.Controlling.Send(sip.MESSAGE, w.IWF.Config.Identities.Terminating, edits...).Expect(200)
}

func TestCancelIsNotRepeatedAfterWhatItWouldEndIsRaisedAnew(t *testing.T) {
	for name, raise := range map[string]func(world){
		"another's emergency": func(w world) { w.tell(north, iwftest.Emergency) },
		"the user's alert": func(w world) {
			w.IWF.Do(iwf.RaiseAlert{User: user, Group: north})
			w.Controlling.Expect(sip.MESSAGE).Reply(200)
		},
		"an incoming call":       func(w world) { w.Controlling.Invite(user, north, iwftest.Emergency).Established() },
		"the user's second call": func(w world) { w.up(iwf.PlaceCall{Priority: iwf.Emergency}) },
	} {
		t.Run(name, func(t *testing.T) {
			atEachStage(t, raise, func(w world, dialog *iwftest.Dialog) {
				dialog.ExpectNothing()
				assert.True(w.t, w.IWF.State().InEmergency(user))
			})
		})
	}
}

func TestCancelIsRepeatedAfterOtherNews(t *testing.T) {
	atEachStage(t, func(w world) {
		w.tell(dispatch, iwftest.Emergency)
		w.tell(north, iwftest.Alert)
	}, func(w world, dialog *iwftest.Dialog) {
		dialog.Expect(sip.INVITE).Accept()
		assert.False(w.t, w.IWF.State().InEmergency(user))
	})
}

func TestRepeatedCancelLeavesTheUsersEmergencyInAnotherGroup(t *testing.T) {
	atEachStage(t, func(w world) {
		w.group = dispatch
		w.up(iwf.PlaceCall{Priority: iwf.Emergency})
	}, func(w world, dialog *iwftest.Dialog) {
		dialog.Expect(sip.INVITE).Accept()
		assert.True(w.t, w.IWF.State().InEmergency(user))
	})
}

func TestNewAlertFollowsTheCancelThatMayHaveEndedTheOld(t *testing.T) {
	w := newWorld(t, north)
	id, dialog := w.up(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true})
	w.reinvite(dialog, iwf.CancelEmergency{Call: id, Alert: true}).Reply(504)
	w.IWF.Do(iwf.Upgrade{Call: id, Priority: iwf.Emergency, Alert: true})
	w.Advance(pause)
	repeat := dialog.Expect(sip.INVITE)
	assert.Equal(t, no, repeat.Info.Alert)
	repeat.Accept()
	w.expectRequest(dialog.Expect(sip.INVITE), iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: yes})
}

func TestEmergencyWaitsForNoRepeatOfAnImminentPeril(t *testing.T) {
	for name, inFlight := range map[string]bool{"in the pause": false, "repeat in flight": true} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, north)
			id, dialog := w.up(iwf.PlaceCall{})
			w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.ImminentPeril}).Reply(504)
			if inFlight {
				w.Advance(pause)
				repeat := dialog.Expect(sip.INVITE)
				w.IWF.Do(iwf.Upgrade{Call: id, Priority: iwf.Emergency})
				repeat.Reply(504)
			} else {
				w.IWF.Do(iwf.Upgrade{Call: id, Priority: iwf.Emergency})
			}
			upgrade := dialog.Expect(sip.INVITE)
			w.expectRequest(upgrade, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: no})
			upgrade.Accept()
			w.Advance(time.Minute)
			dialog.ExpectNothing()
			w.expectMedia(id, iwf.Emergency, iwf.Emergency)
		})
	}
}
