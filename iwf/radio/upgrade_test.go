package radio_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	sm "github.com/mcptt-iwf/mcptt/statemachine"
)

func TestUpgradeToPerilAndThenEmergency(t *testing.T) {
	inBothKinds(t, func(t *testing.T, w world) {
		id, dialog := w.up(iwf.PlaceCall{Talk: true})
		request := w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.ImminentPeril})
		w.expectRequest(request, iwftest.ImminentPerilPriority, mcpttinfo.Info{ImminentPeril: yes})
		assert.False(t, request.SDP.Floor.ImplicitRequest)
		w.expectState(perilAsked, sm.UserClear)
		w.expectMedia(id, iwf.Normal, iwf.Normal)
		request.Accept()
		w.expectState(perilHeld, sm.UserClear)
		w.expectAnswer(id, iwf.ImminentPerilRequest, 0)
		w.expectMedia(id, iwf.ImminentPeril, iwf.ImminentPeril)
		w.expectError(iwf.Upgrade{Call: id, Priority: iwf.ImminentPeril}, iwf.ErrWrongState, "already")

		request = w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.Emergency, Alert: true, Talk: true, Location: &place})
		w.expectRequest(request, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: yes})
		assert.True(t, request.SDP.Floor.ImplicitRequest)
		assert.True(t, request.Location().Emergency)
		request.Accept()
		w.expectState(alerting(emergencyHeld, sm.MEAInitiated), sm.UserSet)
		w.IWF.Expect(iwf.PriorityChanged{User: user, Call: id, Group: w.group, Priority: iwf.Emergency, Indicated: iwf.Emergency, By: user})
		w.expectMedia(id, iwf.Emergency, iwf.Emergency)
		w.expectError(iwf.Upgrade{Call: id, Priority: iwf.Emergency}, iwf.ErrWrongState, "already")
		w.expectError(iwf.Upgrade{Call: id, Priority: iwf.ImminentPeril}, iwf.ErrWrongState, "outranks")
	})
}

func TestFailedUpgradeLeavesTheCallAsItWas(t *testing.T) {
	w := newWorld(t, dispatch)
	id, dialog := w.up(iwf.PlaceCall{})
	w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.ImminentPeril}).Reply(403)
	w.expectState(quiet, sm.UserClear)
	w.expectAnswer(id, iwf.ImminentPerilRequest, 403)

	w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.ImminentPeril}).Accept()
	w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.Emergency, Alert: true})
	w.Advance(32 * time.Second)
	w.expectState(perilHeld, sm.UserSet)
	w.expectAnswer(id, iwf.EmergencyRequest, 408)
	w.expectMedia(id, iwf.ImminentPeril, iwf.ImminentPeril)
	iwftest.None[iwf.Released](w.IWF)
}

func TestPerilUpgradeWaitsForInfo(t *testing.T) {
	for name, c := range map[string]struct {
		info      mcpttinfo.Info
		want      sm.Group
		call, own iwf.Priority
		status    int
	}{
		"the group is in an emergency": {mcpttinfo.Info{ImminentPeril: no, Emergency: yes}, emergencyStanding, iwf.Emergency, iwf.Normal, 403},
		"granted after all":            {mcpttinfo.Info{ImminentPeril: yes}, perilHeld, iwf.ImminentPeril, iwf.ImminentPeril, 0},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, dispatch)
			id, dialog := w.up(iwf.PlaceCall{})
			w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.ImminentPeril}).Accept(infoPending)
			dialog.Info(c.info, iwftest.Set(sipmsg.InfoPackage, "other")).Expect(469)
			w.expectState(perilAsked, sm.UserClear)
			dialog.Info(c.info).Expect(200)
			w.expectState(c.want, sm.UserClear)
			w.expectMedia(id, c.call, c.own)
			w.expectAnswer(id, iwf.ImminentPerilRequest, c.status)
		})
	}
}

func TestEmergencyUpgradeSurvivesGlare(t *testing.T) {
	w := newWorld(t, north)
	id, dialog := w.up(iwf.PlaceCall{})
	request := w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.Emergency})
	dialog.Reinvite(iwftest.CancelEmergency).Expect(491)
	request.Reply(491)
	dialog.Reinvite(iwftest.CancelEmergency).Established()
	w.Advance(4 * time.Second)
	request = dialog.Expect(sip.INVITE)
	w.expectRequest(request, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: no})
	request.Accept()
	w.expectState(emergencyHeld, sm.UserSet)
}

func TestEmergencyUpgradeWaitsForAnotherRequest(t *testing.T) {
	for _, status := range []int{200, 403} {
		w := newWorld(t, north)
		id, dialog := w.up(iwf.PlaceCall{Priority: iwf.Emergency})
		cancel := w.reinvite(dialog, iwf.CancelEmergency{Call: id})
		w.IWF.Do(iwf.Upgrade{Call: id, Priority: iwf.ImminentPeril})
		w.IWF.Do(iwf.Upgrade{Call: id, Priority: iwf.Emergency})
		w.expectAnswer(id, iwf.ImminentPerilRequest, 487)
		w.IWF.Do(iwf.Upgrade{Call: id, Priority: iwf.Emergency, Alert: true})
		assert.True(t, w.IWF.State().InEmergency(user))
		dialog.ExpectNothing(sip.INVITE)

		cancel.Reply(status)
		request := dialog.Expect(sip.INVITE)
		w.expectRequest(request, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: yes})
		request.Reply(200)
		w.expectState(alerting(emergencyHeld, sm.MEAInitiated), sm.UserSet)
		w.expectMedia(id, iwf.Emergency, iwf.Emergency)
	}
}

func TestPerilUpgradeBehindARefusedCancel(t *testing.T) {
	w := newWorld(t, north)
	id, dialog := w.up(iwf.PlaceCall{Priority: iwf.Emergency})
	cancel := w.reinvite(dialog, iwf.CancelEmergency{Call: id})
	w.IWF.Do(iwf.Upgrade{Call: id, Priority: iwf.ImminentPeril})
	cancel.Reply(403)
	w.expectAnswer(id, iwf.ImminentPerilRequest, 403)
	dialog.ExpectNothing(sip.INVITE)
}

func TestUpgradeReplacesAnUnansweredInvite(t *testing.T) {
	w := newWorld(t, dispatch)
	id, first := w.place(iwf.PlaceCall{Priority: iwf.ImminentPeril, Talk: true, Location: &place})
	first.Reply(100)
	w.IWF.Do(iwf.Upgrade{Call: id, Priority: iwf.Emergency})
	first.AcceptCancel()
	w.expectState(emergencyAsked, sm.UserSet)
	second := w.Controlling.Expect(sip.INVITE)
	w.expectRequest(second, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: no})
	assert.True(t, second.SDP.Floor.ImplicitRequest)
	assertPlace(t, second.Location().Coordinate)

	// An emergency INVITE is never given up: an added alert follows it.
	w.IWF.Do(iwf.Upgrade{Call: id, Priority: iwf.Emergency, Alert: true})
	dialog := second.Accept()
	assert.Equal(t, id, iwftest.Next[iwf.Established](w.IWF).Call)
	w.expectRequest(dialog.Expect(sip.INVITE), iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: yes})
	iwftest.None[iwf.Failed](w.IWF)
}

func TestUpgradeAnswersARingingCall(t *testing.T) {
	w := newWorld(t, north)
	w.IWF.EditUser(user, func(u *iwf.User) { u.Answer = iwf.AnswerManual })
	invite := w.Controlling.Invite(user, north)
	id := iwftest.Next[iwf.Incoming](w.IWF).Call
	w.expectError(iwf.CancelEmergency{Call: id}, iwf.ErrWrongState, "not established")
	w.IWF.Do(iwf.Upgrade{Call: id, Priority: iwf.Emergency})
	w.expectRequest(invite.Established().Expect(sip.INVITE), iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: no})
}

func TestUpgradeWhileTheAlertIsOut(t *testing.T) {
	w := newWorld(t, north)
	id, dialog := w.up(iwf.PlaceCall{})
	w.alert()
	request := w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.Emergency})
	w.expectRequest(request, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes})
	request.Reply(403, iwftest.Warning(sipmsg.WarnInvalidCombination))
	request = dialog.Expect(sip.INVITE)
	w.expectRequest(request, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: no})
	request.Accept()
	w.expectState(alerting(emergencyHeld, sm.MEAInitiated), sm.UserSet)
}

func TestReleaseDuringAnUpgrade(t *testing.T) {
	w := newWorld(t, north)
	id, dialog := w.up(iwf.PlaceCall{})
	w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.ImminentPeril})
	w.IWF.Do(iwf.Upgrade{Call: id, Priority: iwf.Emergency, Alert: true})
	dialog.Bye().Expect(200)
	w.expectState(quiet, sm.UserSet)
	for _, kind := range []iwf.RequestKind{iwf.ImminentPerilRequest, iwf.EmergencyRequest, iwf.AlertRequest} {
		w.expectAnswer(id, kind, 487)
	}
}

func TestUpgradeSurvivesARestart(t *testing.T) {
	w := newWorld(t, north)
	id, dialog := w.up(iwf.PlaceCall{})
	w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.Emergency})
	w.IWF.Restart()
	w.expectMedia(id, iwf.Normal, iwf.Normal)
	dialog.Expect(sip.INVITE).Accept()
	w.expectState(emergencyHeld, sm.UserSet)
	w.IWF.Restart()
	w.expectMedia(id, iwf.Emergency, iwf.Emergency)
}

func TestUpgradesThatMakeNoSense(t *testing.T) {
	w := newWorld(t, north)
	id, _ := w.up(iwf.PlaceCall{})
	w.expectError(iwf.Upgrade{Call: id}, iwf.ErrInvalid, "needs a priority")
	w.expectError(iwf.Upgrade{Call: id, Priority: iwf.ImminentPeril, Alert: true}, iwf.ErrInvalid, "alert")
	w.deny(iwf.AllowEmergencyGroupCall)
	w.expectError(iwf.Upgrade{Call: id, Priority: iwf.Emergency}, iwf.ErrNotAllowed, "allow-emergency-group-call")
	w.IWF.Directory = unavailable{w.IWF.Directory}
	w.expectError(iwf.Upgrade{Call: id, Priority: iwf.Emergency}, iwf.ErrUnavailable, "user")
	w.expectError(iwf.CancelEmergency{Call: id}, iwf.ErrUnavailable, "user")
}

func TestWaitingUpgradeLosesNothingToALaterOne(t *testing.T) {
	w := newWorld(t, north)
	id, dialog := w.up(iwf.PlaceCall{})
	peril := w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.ImminentPeril})
	w.IWF.Do(iwf.Upgrade{Call: id, Priority: iwf.Emergency, Talk: true, Location: &place})
	w.IWF.Do(iwf.Upgrade{Call: id, Priority: iwf.Emergency, Alert: true})
	peril.Accept()

	upgrade := dialog.Expect(sip.INVITE)
	w.expectRequest(upgrade, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: yes})
	assert.True(t, upgrade.SDP.Floor.ImplicitRequest)
	assertPlace(t, upgrade.Location().Coordinate)
}

func TestPerilIsGrantedAfterAnEmergencyThatOnlyAMessageEnded(t *testing.T) {
	w := newWorld(t, north)
	id, dialog := w.up(iwf.PlaceCall{})
	dialog.Reinvite(iwftest.Emergency).Established()
	w.tell(north, iwftest.CancelEmergency)
	w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.ImminentPeril}).Accept()
	w.expectState(perilHeld, sm.UserClear) // 110.1.2.2.1.4, step 2 on a 2xx.
	w.expectMedia(id, iwf.ImminentPeril, iwf.ImminentPeril)
}

func TestPerilGrantedDuringAnEmergencyDoesNotLowerIt(t *testing.T) {
	w := newWorld(t, north)
	id, dialog := w.up(iwf.PlaceCall{})
	w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.ImminentPeril}).Reply(491)
	dialog.Reinvite(iwftest.Emergency).Established()
	w.Advance(pause)
	dialog.Expect(sip.INVITE).Accept()
	w.expectState(emergencyStanding, sm.UserClear)
	w.expectMedia(id, iwf.Emergency, iwf.Normal)
}
