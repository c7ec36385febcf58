package radio_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	sm "github.com/mcptt-iwf/mcptt/statemachine"
)

var privateHeld = sm.Private{MEPP: sm.MEPPInProgress, MEPC: sm.MEPCGranted, MPEA: sm.MPEAInitiated}

func (w world) expectPrivate(id iwf.CallID, want sm.Private, emergency sm.User) {
	w.t.Helper()
	call, ok := w.IWF.State().RadioCall(id)
	require.True(w.t, ok)
	assert.Equal(w.t, want, call.Machines)
	w.expectState(quiet, emergency)
}

func TestPrivateCall(t *testing.T) {
	w := newWorld(t, "")
	id, invite := w.place(iwf.PlaceCall{NoFloorControl: true, Talk: true})
	assert.Equal(t, iwftest.PrivateService, invite.URI)
	w.expectRequest(invite, iwftest.NormalPriority, mcpttinfo.Info{})
	assert.Equal(t, []mcpttinfo.Entry{{URI: mcpttinfo.Target(alice)}}, invite.ResourceLists().Entries)
	invite.ExpectHeader(sipmsg.AnswerMode)
	assert.Equal(t, sipmsg.Floor{}, invite.SDP.Floor)

	invite.Reply(183)
	iwftest.None[iwf.Ringing](w.IWF)
	invite.Reply(180)
	w.IWF.Expect(iwf.Ringing{Call: id})
	dialog := invite.Accept()
	assert.False(t, w.IWF.Media.Call(id).Legs[0].Floor.Enabled)
	dialog.Bye().Expect(200)
	w.expectNoRecords()
}

func TestPrivateCallAsksForACommencementMode(t *testing.T) {
	w := newWorld(t, "")
	w.IWF.EditUser(user, func(u *iwf.User) {
		u.Allow = []iwf.Permission{iwf.AllowPrivateCall, iwf.AllowAutomaticCommencement, iwf.AllowManualCommencement, iwf.AllowForceAutoAnswer}
		u.PrivateCallList = []iwf.UserID{alice}
	})
	for mode, want := range map[iwf.AnswerMode]sipmsg.Field{
		iwf.AnswerAuto:   {Name: sipmsg.AnswerMode, Value: "Auto"},
		iwf.AnswerManual: {Name: sipmsg.AnswerMode, Value: "Manual"},
		iwf.AnswerForced: {Name: sipmsg.PrivAnswerMode, Value: "Auto"},
	} {
		_, invite := w.place(iwf.PlaceCall{Answer: mode})
		assert.Equal(t, sipmsg.Header{want}, invite.Header.Only(sipmsg.AnswerMode, sipmsg.PrivAnswerMode))
		assert.True(t, invite.SDP.Floor.Enabled)
	}
	w.expectError(iwf.PlaceCall{User: user, To: iwftest.Bo}, iwf.ErrNotAllowed, "private call list")
	w.expectError(iwf.PlaceCall{User: user, To: alice, Priority: iwf.Emergency}, iwf.ErrNotAllowed, "allow-emergency-private-call")
}

func TestIncomingPrivateCall(t *testing.T) {
	w := newWorld(t, "")
	w.Controlling.InvitePrivate(iwftest.Radio2, iwftest.Set(sipmsg.AnswerMode, "Auto")).Expect(180)
	w.Controlling.InvitePrivate(user, iwftest.Set(sipmsg.AnswerMode, "manual;require")).Expect(180)
	w.Controlling.InvitePrivate(user, iwftest.Set(sipmsg.PrivAnswerMode, "Manual")).Expect(180)
	w.Controlling.InvitePrivate(iwftest.Radio2, iwftest.Set(sipmsg.PrivAnswerMode, "Auto")).Established()
	ok := w.Controlling.InvitePrivate(user, func(m *iwftest.Message) { m.SDP.Floor = sipmsg.Floor{} }).Expect(200)
	assert.False(t, ok.SDP.Floor.Enabled)
	ok.Ack()
	iwftest.All[iwf.Incoming](w.IWF)

	w.Controlling.InvitePrivate(user, iwftest.Emergency).Established()
	w.expectPrivate(iwftest.Next[iwf.Incoming](w.IWF).Call, sm.Private{MEPP: sm.MEPPInProgress}, sm.UserClear)

	w.IWF.EditUser(user, func(u *iwf.User) { u.IncomingPrivateCallList = []iwf.UserID{iwftest.Bo} })
	w.Controlling.InvitePrivate(user).Expect(403).ExpectWarning(sipmsg.WarnCallerNotAllowed)
	w.IWF.EditUser(user, func(u *iwf.User) { u.BarredIncoming = []mcpttinfo.SessionType{mcpttinfo.Private} })
	w.Controlling.InvitePrivate(user).Expect(403).ExpectWarning(sipmsg.WarnCalledNotAuthorised)
}

func TestEmergencyPrivateCall(t *testing.T) {
	w := newWorld(t, "")
	id, invite := w.place(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true, Location: &place})
	w.expectRequest(invite, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: yes})
	assert.True(t, invite.Location().Emergency)
	w.expectPrivate(id, sm.Private{MEPP: sm.MEPPConfirmPending, MEPC: sm.MEPCRequested, MPEA: sm.MPEAConfirmPending}, sm.UserSet)
	w.IWF.Expect(iwf.MachineChanged{User: user, Call: id, Machine: "MEPP", From: "no-emergency", To: "confirm-pending"})
	dialog := invite.Accept()
	w.expectPrivate(id, privateHeld, sm.UserSet)

	cancel := iwf.CancelEmergency{Call: id, Alert: true}
	request := w.reinvite(dialog, cancel)
	w.expectRequest(request, iwftest.NormalPriority, mcpttinfo.Info{Emergency: no, Alert: no})
	w.expectPrivate(id, sm.Private{MEPP: sm.MEPPCancelPending, MEPC: sm.MEPCGranted, MPEA: sm.MPEACancelPending}, sm.UserClear)
	request.Reply(403)
	w.expectPrivate(id, privateHeld, sm.UserSet)
	w.reinvite(dialog, cancel).Accept(infoPending).Info(mcpttinfo.Info{Alert: no}).Expect(200)
	w.expectPrivate(id, sm.Private{}, sm.UserClear)
	w.expectMedia(id, iwf.Normal, iwf.Normal)
}

func TestUpgradePrivateCall(t *testing.T) {
	w := newWorld(t, "")
	id, dialog := w.up(iwf.PlaceCall{})
	w.expectError(iwf.Upgrade{Call: id, Priority: iwf.ImminentPeril}, iwf.ErrInvalid, "only a group call")
	request := w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.Emergency})
	w.expectRequest(request, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: no})
	request.Reply(403)
	w.expectPrivate(id, sm.Private{}, sm.UserSet)

	w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.Emergency, Alert: true}).Accept(infoPending)
	dialog.Info(mcpttinfo.Info{Emergency: yes, Alert: yes}).Expect(200)
	w.expectPrivate(id, privateHeld, sm.UserSet)
	w.deny(iwf.AllowCancelPrivateEmergency)
	w.expectError(iwf.CancelEmergency{Call: id}, iwf.ErrNotAllowed, "allow-cancel-private-emergency-call")

	dialog.Bye().Expect(200)
	w.IWF.Expect(iwf.MachineChanged{User: user, Call: id, Machine: "MEPP", From: "in-progress", To: "no-emergency"})
	_, invite := w.place(iwf.PlaceCall{})
	w.expectRequest(invite, iwftest.NormalPriority, mcpttinfo.Info{})
	w.IWF.Config.Radio.PrivateCallsFollowEmergency = true
	_, invite = w.place(iwf.PlaceCall{})
	w.expectRequest(invite, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: no})
}

func TestPrivateReinvite(t *testing.T) {
	alertStays := sm.Private{MPEA: sm.MPEAInitiated}
	for name, c := range map[string]struct {
		info mcpttinfo.Info
		want sm.Private
		user sm.User
	}{
		"no indication":          {mcpttinfo.Info{OriginatedBy: user}, privateHeld, sm.UserSet},
		"emergency again":        {mcpttinfo.Info{Emergency: yes, Alert: no, OriginatedBy: user}, privateHeld, sm.UserSet},
		"cancel":                 {mcpttinfo.Info{Emergency: no}, alertStays, sm.UserSet},
		"another user's alert":   {mcpttinfo.Info{Emergency: no, Alert: no, OriginatedBy: alice}, alertStays, sm.UserSet},
		"the alert is kept":      {mcpttinfo.Info{Emergency: no, Alert: yes, OriginatedBy: user}, alertStays, sm.UserSet},
		"originated-by suffices": {mcpttinfo.Info{Emergency: no, OriginatedBy: user}, sm.Private{}, sm.UserClear},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, "")
			id, dialog := w.up(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true})
			ok := dialog.Reinvite(iwftest.WithInfo(c.info)).Expect(200)
			assert.Equal(t, "AMR-WB", ok.SDP.Speech.Codecs[0].Name)
			ok.Ack()
			w.expectPrivate(id, c.want, c.user)
		})
	}
}

func TestPrivateReinviteRaisesAnEmergency(t *testing.T) {
	w := newWorld(t, "")
	id, dialog := w.up(iwf.PlaceCall{})
	dialog.Reinvite(iwftest.Emergency).Established()
	w.expectPrivate(id, sm.Private{MEPP: sm.MEPPInProgress}, sm.UserClear)
	w.expectMedia(id, iwf.Emergency, iwf.Normal)
	assert.Equal(t, iwf.Emergency, iwftest.Next[iwf.PriorityChanged](w.IWF).Priority)
}

func TestPrivateAlertKeepsTheEmergencyState(t *testing.T) {
	w := newWorld(t, north)
	_, private := world{w.World, t, ""}.up(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true})
	id, dialog := w.up(iwf.PlaceCall{})
	w.reinvite(dialog, iwf.CancelEmergency{Call: id}).Accept()
	w.expectState(quiet, sm.UserSet)

	private.Bye().Expect(200)
	w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.Emergency}).Accept()
	w.reinvite(dialog, iwf.CancelEmergency{Call: id}).Accept()
	w.expectState(quiet, sm.UserClear)
}
