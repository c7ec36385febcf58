package radio_test

import (
	"math"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	sm "github.com/mcptt-iwf/mcptt/statemachine"
)

func TestRoutineCall(t *testing.T) {
	inBothKinds(t, func(t *testing.T, w world) {
		id, invite := w.place(iwf.PlaceCall{})
		assert.Equal(t, iwftest.ControllingFunction, invite.URI)
		w.expectRequest(invite, iwftest.NormalPriority, mcpttinfo.Info{})
		invite.ExpectHeader(sipmsg.AcceptContact, sipmsg.AcceptMCPTT, sipmsg.AcceptICSI)
		invite.ExpectHeader(sipmsg.PAssertedIdentity, "<sip:iwf-orig@iwf.example.org>")
		invite.ExpectHeader(sipmsg.PAssertedService, sipmsg.ICSI)
		invite.ExpectHeader(sipmsg.SessionExpiresField, "1800")
		invite.ExpectHeader(sipmsg.RecvInfo, "g.3gpp.mcptt-info")
		assert.True(t, invite.Header.Contains(sipmsg.Supported, "timer"))
		assert.Equal(t, w.group == dispatch, invite.Header.Get(sipmsg.PPreferredService) == sipmsg.ICSI)
		assert.True(t, invite.SDP.Floor.Enabled)
		assert.False(t, invite.SDP.Floor.ImplicitRequest)
		assert.Len(t, invite.Parts, 2)

		dialog := invite.Accept()
		w.IWF.Expect(iwf.Established{Call: id, Session: dialog.Contact()})
		media := w.IWF.Media.OnlyCall()
		assert.Equal(t, iwf.OpenCall{Call: id, Mode: iwf.FloorParticipant, Type: invite.Info.SessionType, Group: w.group}, media.OpenCall)
		assert.Equal(t, []any{iwf.ToFocus, user, id, true}, []any{media.Legs[0].Party, media.Legs[0].User, media.Legs[0].Radio, media.Legs[0].Initiator})
		iwftest.None[iwf.MachineChanged](w.IWF)

		w.IWF.Do(iwf.Hangup{Call: id})
		bye := dialog.Expect(sip.BYE)
		assert.True(t, bye.Header.Contains(sipmsg.Supported, "timer"), "RFC 4028 7.1")
		bye.Reply(200)
		w.IWF.Expect(iwf.Released{Call: id, Cause: iwf.ReleasedByUser})
		assert.Empty(t, w.IWF.Media.Calls())
		if w.group == north { // A chat join leaves its affiliation.
			w.expectNoRecords()
		}
	})
}

func TestImplicitFloorRequest(t *testing.T) {
	inBothKinds(t, func(t *testing.T, w world) {
		w.IWF.Config.Radio.FloorPriority = 7
		id, invite := w.place(iwf.PlaceCall{Talk: true, Location: &place})
		assert.True(t, invite.SDP.Floor.ImplicitRequest)
		assert.EqualValues(t, 7, invite.SDP.Floor.Priority)
		assert.False(t, invite.Location().Emergency)
		assertPlace(t, invite.Location().Coordinate)
		invite.Accept(func(m *iwftest.Message) { m.SDP.Floor.ImplicitRequest, m.SDP.Floor.Granted = true, true })
		assert.True(t, w.IWF.Media.Call(id).Legs[0].Floor.Granted)
	})
}

func TestEmergencyCallWithAlert(t *testing.T) {
	inBothKinds(t, func(t *testing.T, w world) {
		id, invite := w.place(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true, Location: &place})
		w.expectRequest(invite, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: yes})
		assert.True(t, invite.Location().Emergency)
		assertPlace(t, invite.Location().Coordinate)
		w.expectState(alerting(emergencyAsked, sm.MEAConfirmPending), sm.UserSet)
		assert.ElementsMatch(t, []iwf.MachineChanged{
			{User: user, Machine: "emergency", From: "clear", To: "set"},
			{User: user, Group: w.group, Machine: "MEG", From: "no-emergency", To: "confirm-pending"},
			{User: user, Group: w.group, Machine: "MEGC", From: "emergency-gc-capable", To: "emergency-call-requested"},
			{User: user, Group: w.group, Machine: "MEA", From: "no-alert", To: "emergency-alert-confirm-pending"},
		}, iwftest.All[iwf.MachineChanged](w.IWF))

		dialog := invite.Accept()
		w.expectState(alerting(emergencyHeld, sm.MEAInitiated), sm.UserSet)
		w.expectAnswer(id, iwf.EmergencyRequest, 0)
		w.expectAnswer(id, iwf.AlertRequest, 0)
		assert.Equal(t, iwf.Emergency, iwftest.Next[iwf.Established](w.IWF).Priority)
		w.expectMedia(id, iwf.Emergency, iwf.Emergency)
		assert.EqualValues(t, "affiliated", w.affiliation())

		dialog.Bye().Expect(200)
		w.IWF.Expect(iwf.Released{Call: id, Cause: iwf.ReleasedByPeer})
		w.expectState(alerting(emergencyStanding, sm.MEAInitiated), sm.UserSet)
	})
}

func TestUpgradeAndCancelLadder(t *testing.T) {
	w := newWorld(t, north)
	id, dialog := w.up(iwf.PlaceCall{})
	w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.Emergency, Alert: true, Talk: true, Location: &place}).Accept(infoPending)
	dialog.Info(mcpttinfo.Info{Emergency: yes, Alert: yes}).Expect(200)
	w.reinvite(dialog, iwf.CancelEmergency{Call: id, Alert: true}).Accept()
	dialog.Bye().Expect(200)
	w.expectState(quiet, sm.UserClear)
	w.CheckLadder("testdata/upgrade_and_cancel.ladder")
}

func TestPriorityCallRefused(t *testing.T) {
	inBothKinds(t, func(t *testing.T, w world) {
		id, invite := w.place(iwf.PlaceCall{Priority: iwf.ImminentPeril})
		w.expectRequest(invite, iwftest.ImminentPerilPriority, mcpttinfo.Info{ImminentPeril: yes})
		w.expectState(perilAsked, sm.UserClear)
		assert.EqualValues(t, "affiliating", w.affiliation())
		invite.Reply(403, iwftest.Warning(sipmsg.WarnNotAffiliated))
		w.IWF.Expect(iwf.Failed{Call: id, Status: 403, Warning: sipmsg.WarnNotAffiliated})
		w.expectState(quiet, sm.UserClear)
		assert.Empty(t, w.affiliation())

		id, invite = w.place(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true})
		invite.Reply(603)
		w.IWF.Expect(iwf.Failed{Call: id, Status: 603})
		w.expectAnswer(id, iwf.EmergencyRequest, 603)
		w.expectAnswer(id, iwf.AlertRequest, 603)
		w.expectState(quiet, sm.UserSet)
		iwftest.None[iwf.Released](w.IWF)
	})
}

func TestEmergencyStateMakesEveryGroupCallAnEmergency(t *testing.T) {
	inBothKinds(t, func(t *testing.T, w world) {
		_, invite := w.place(iwf.PlaceCall{Priority: iwf.Emergency})
		w.expectRequest(invite, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: no})
		invite.Reply(500)
		w.deny(iwf.AllowEmergencyGroupCall, iwf.AllowImminentPerilCall) // Step 8a asks for no permission.
		for _, asked := range []iwf.Priority{iwf.Normal, iwf.ImminentPeril} {
			_, invite = w.place(iwf.PlaceCall{Priority: asked})
			w.expectRequest(invite, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: no})
			w.expectState(emergencyAsked, sm.UserSet)
			invite.Reply(500)
		}
		_, invite = w.place(iwf.PlaceCall{Alert: true, Location: &place})
		w.expectRequest(invite, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: yes})
		assert.True(t, invite.Location().Emergency)
		invite.Reply(500)

		w.IWF.Do(iwf.ClearEmergency{User: user})
		_, invite = w.place(iwf.PlaceCall{})
		w.expectRequest(invite, iwftest.NormalPriority, mcpttinfo.Info{})
	})
}

func TestEmergencyWhileTheAlertIsOut(t *testing.T) {
	w := newWorld(t, north)
	w.alert()
	id, invite := w.place(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true})
	w.expectRequest(invite, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes})
	w.expectAnswer(id, iwf.AlertRequest, 0)

	// A controlling function that insists on alert-ind gets one, once.
	invite.Reply(403, iwftest.Warning(sipmsg.WarnInvalidCombination))
	iwftest.None[iwf.Failed](w.IWF)
	again := w.Controlling.Expect(sip.INVITE)
	w.expectRequest(again, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: no})
	again.Reply(403, iwftest.Warning(sipmsg.WarnInvalidCombination))
	w.IWF.Expect(iwf.Failed{Call: id, Status: 403, Warning: sipmsg.WarnInvalidCombination})
	w.expectState(alerting(quiet, sm.MEAInitiated), sm.UserSet)

	// With the emergency state clear, step 8b repeats the alert. A refusal does not end it.
	w.IWF.Do(iwf.ClearEmergency{User: user})
	_, invite = w.place(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true})
	w.expectRequest(invite, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: yes})
	invite.Reply(486)
	w.expectState(alerting(quiet, sm.MEAInitiated), sm.UserSet)
}

func TestEmergencyGoesWithoutWhatCannotBeSent(t *testing.T) {
	w := newWorld(t, north)
	w.deny(iwf.AllowAlert)
	w.IWF.Congested = true
	w.IWF.EditUser(user, func(u *iwf.User) { u.MaxGroupCalls, u.MaxAffiliations = scenario.Limit(0), scenario.Limit(0) })
	id, invite := w.place(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true, Location: &mcpttinfo.Coordinate{Latitude: math.NaN()}})
	w.expectRequest(invite, iwftest.EmergencyPriority, mcpttinfo.Info{Emergency: yes, Alert: no})
	assert.Len(t, invite.Parts, 2)
	w.expectAnswer(id, iwf.AlertRequest, 403)
	assert.ErrorContains(t, iwftest.Next[iwf.Fault](w.IWF).Err, "location")
}

func TestCallTakesThePriorityThatStands(t *testing.T) {
	inBothKinds(t, func(_ *testing.T, w world) {
		w.Controlling.Alert(user, w.group, iwftest.ImminentPeril).Expect(200)
		_, invite := w.place(iwf.PlaceCall{})
		w.expectRequest(invite, iwftest.ImminentPerilPriority, mcpttinfo.Info{})
		invite.Reply(486)
		_, invite = w.place(iwf.PlaceCall{Priority: iwf.ImminentPeril})
		w.expectState(sm.Group{MIG: sm.MIGInProgress, MIGC: sm.MIGCRequested}, sm.UserClear)
		invite.Reply(486)
		w.expectState(perilStanding, sm.UserClear)

		w.Controlling.Alert(user, w.group, iwftest.Emergency).Expect(200)
		for _, asked := range []iwf.Priority{iwf.Normal, iwf.ImminentPeril} {
			id, invite := w.place(iwf.PlaceCall{Priority: asked})
			w.expectRequest(invite, iwftest.EmergencyPriority, mcpttinfo.Info{})
			invite.Accept()
			w.expectMedia(id, iwf.Emergency, iwf.Normal)
			w.expectState(emergencyStanding, sm.UserClear)
		}
		_, invite = w.place(iwf.PlaceCall{Priority: iwf.Emergency})
		w.expectState(sm.Group{MEG: sm.MEGInProgress, MEGC: sm.MEGCRequested}, sm.UserSet)
		w.expectError(iwf.ForgetPriority{User: user, Group: w.group}, iwf.ErrWrongState, "pending request")
		invite.Reply(403)
		w.expectState(emergencyStanding, sm.UserSet)
		w.IWF.Do(iwf.ForgetPriority{User: user, Group: w.group})
		w.expectState(quiet, sm.UserSet)
	})
}

func TestAlertWaitsForInfo(t *testing.T) {
	inBothKinds(t, func(_ *testing.T, w world) {
		for _, c := range []struct {
			alert  mcpttinfo.Flag
			want   sm.MEA
			status int
		}{{no, sm.MEANoAlert, 403}, {absent, sm.MEANoAlert, 408}, {yes, sm.MEAInitiated, 0}} {
			id, dialog := w.up(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true}, infoPending)
			w.expectState(alerting(emergencyHeld, sm.MEAConfirmPending), sm.UserSet)
			dialog.Info(mcpttinfo.Info{Emergency: yes, Alert: c.alert}).Expect(200)
			w.Advance(32 * time.Second)
			w.expectState(alerting(emergencyHeld, c.want), sm.UserSet)
			w.expectAnswer(id, iwf.AlertRequest, c.status)
			dialog.Bye().Expect(200)
		}
	})
}

func TestImminentPerilCall(t *testing.T) {
	inBothKinds(t, func(_ *testing.T, w world) {
		id, dialog := w.up(iwf.PlaceCall{Priority: iwf.ImminentPeril}, infoPending)
		w.expectState(perilAsked, sm.UserClear)
		w.Advance(32 * time.Second)
		w.expectState(quiet, sm.UserClear)
		w.expectMedia(id, iwf.Normal, iwf.Normal)

		// Even a late INFO makes the call an emergency.
		dialog.Info(mcpttinfo.Info{ImminentPeril: no, Emergency: yes}).Expect(200)
		w.expectState(emergencyStanding, sm.UserClear)
		dialog.Reinvite(iwftest.CancelEmergency).Established().Bye().Expect(200)

		id, dialog = w.up(iwf.PlaceCall{Priority: iwf.ImminentPeril})
		w.expectState(perilHeld, sm.UserClear)
		w.expectMedia(id, iwf.ImminentPeril, iwf.ImminentPeril)
		dialog.Bye().Expect(200)
		w.expectState(perilStanding, sm.UserClear)
	})
}

func TestBroadcastCall(t *testing.T) {
	w := newWorld(t, north)
	w.IWF.Config.Radio.WatchParticipants = true
	id, invite := w.place(iwf.PlaceCall{Broadcast: true})
	w.expectRequest(invite, iwftest.NormalPriority, mcpttinfo.Info{Broadcast: yes})
	invite.Accept()
	assert.True(t, w.IWF.Media.Call(id).Broadcast)
	assert.False(t, w.IWF.Media.Call(id).Legs[0].Floor.ReceiveOnly)
	w.Controlling.ExpectNothing(sip.SUBSCRIBE)
	w.expectError(iwf.WatchCall{Call: id}, iwf.ErrWrongState, "broadcast")
}

func TestTemporaryGroupNamesAConstituent(t *testing.T) {
	w := newWorld(t, iwftest.Patch9)
	w.IWF.EditGroup(iwftest.Patch9, func(g *iwf.Group) { g.Constituents = []iwf.GroupID{iwftest.Tac2, north} })
	_, invite := w.place(iwf.PlaceCall{})
	assert.Empty(t, invite.Info.AssociatedGroup)

	w.IWF.Do(iwf.Affiliate{User: user, Groups: []iwf.GroupID{north}})
	id, invite := w.place(iwf.PlaceCall{})
	assert.Equal(t, north, invite.Info.AssociatedGroup)
	assert.False(t, invite.Info.PlainAssociatedGroup)
	invite.Accept()
	assert.True(t, w.IWF.Media.Call(id).Temporary)

	w.IWF.EditGroup(iwftest.Tac2, func(g *iwf.Group) { g.Members = iwftest.Members(user) })
	_, invite = w.place(iwf.PlaceCall{})
	assert.Equal(t, iwftest.Tac2, invite.Info.AssociatedGroup)
}

func TestRedirectedCall(t *testing.T) {
	w := newWorld(t, dispatch)
	other := w.Peer("sip:other@partner.example.org")
	id, invite := w.place(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true, Location: &place})
	invite.Reply(302, iwftest.Set(sipmsg.Contact, "<sip:other@partner.example.org>"),
		iwftest.WithInfo(mcpttinfo.Info{SessionType: mcpttinfo.Prearranged, RequestURI: mcpttinfo.Target(iwftest.Patch9)}))

	again, want := other.Expect(sip.INVITE), w.info(mcpttinfo.Info{Emergency: yes, Alert: yes})
	want.SessionType, want.RequestURI = mcpttinfo.Prearranged, mcpttinfo.Target(iwftest.Patch9)
	again.ExpectInfo(want)
	again.ExpectHeader(sipmsg.ResourcePriority, string(iwftest.EmergencyPriority))
	assertPlace(t, again.Location().Coordinate)
	dialog := again.Accept()
	w.expectState(alerting(emergencyHeld, sm.MEAInitiated), sm.UserSet)

	want.Emergency, want.Alert = no, absent
	w.reinvite(dialog, iwf.CancelEmergency{Call: id}).ExpectInfo(want)
}

func TestRedirectLoopFails(t *testing.T) {
	w := newWorld(t, north)
	id, invite := w.place(iwf.PlaceCall{Priority: iwf.Emergency})
	invite.Reply(302, iwftest.Set(sipmsg.Contact, "<"+string(iwftest.ControllingFunction)+">"))
	w.IWF.Expect(iwf.Failed{Call: id, Status: 302})
	w.expectState(quiet, sm.UserSet)
}

func TestRejoin(t *testing.T) {
	w := newWorld(t, north)
	id, invite := w.place(iwf.PlaceCall{})
	dialog := invite.Accept()
	session := iwftest.Next[iwf.Established](w.IWF).Session
	w.IWF.Do(iwf.Hangup{Call: id})
	dialog.Expect(sip.BYE).Reply(200)

	_, invite = w.place(iwf.PlaceCall{Session: session})
	assert.Equal(t, dialog.Contact(), invite.URI)
	w.expectRequest(invite, iwftest.NormalPriority, mcpttinfo.Info{})
}

func TestUnansweredEmergencyCallLeavesNothingPending(t *testing.T) {
	ends := map[string]func(world, iwf.CallID, *iwftest.Request) iwf.Indication{
		"hangup": func(w world, id iwf.CallID, invite *iwftest.Request) iwf.Indication {
			invite.Reply(100)
			w.IWF.Do(iwf.Hangup{Call: id})
			invite.AcceptCancel()
			return iwf.Released{Call: id, Cause: iwf.ReleasedByUser}
		},
		"time-out": func(w world, id iwf.CallID, _ *iwftest.Request) iwf.Indication {
			w.Advance(32 * time.Second)
			return iwf.Failed{Call: id, Status: 408}
		},
		"transport": func(_ world, id iwf.CallID, invite *iwftest.Request) iwf.Indication {
			invite.Fail()
			return iwf.Failed{Call: id, Status: 503}
		},
		"unusable answer": func(_ world, id iwf.CallID, invite *iwftest.Request) iwf.Indication {
			invite.Accept(onlyG711).Expect(sip.BYE).Reply(200)
			return iwf.Failed{Call: id, Status: 488}
		},
		"restart": func(w world, id iwf.CallID, _ *iwftest.Request) iwf.Indication {
			w.IWF.Restart()
			return iwf.Failed{Call: id, Status: 500}
		},
	}
	for name, end := range ends {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, north)
			id, invite := w.place(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true})
			w.IWF.Expect(end(w, id, invite))
			w.expectState(quiet, sm.UserSet)
			assert.Empty(t, w.affiliation())
			w.ExpectIdle()
			iwftest.None[iwf.Released](w.IWF)
			iwftest.None[iwf.Failed](w.IWF)
		})
	}
}

func TestTwoCallsOnOneGroupShareItsMachines(t *testing.T) {
	w := newWorld(t, north)
	_, routine := w.up(iwf.PlaceCall{})
	_, first := w.place(iwf.PlaceCall{Priority: iwf.Emergency})
	_, second := w.place(iwf.PlaceCall{Priority: iwf.Emergency})
	first.Reply(486)
	routine.Bye().Expect(200)
	w.expectState(emergencyAsked, sm.UserSet)
	dialog := second.Accept()
	assert.EqualValues(t, "affiliated", w.affiliation(), "the first call's rollback must not outlast the second's grant")

	_, third := w.place(iwf.PlaceCall{})
	third.Reply(486)
	w.expectState(emergencyHeld, sm.UserSet)
	dialog.Bye().Expect(200)
	w.expectState(emergencyStanding, sm.UserSet)
}

func TestLimits(t *testing.T) {
	w := newWorld(t, north)
	w.IWF.EditUser(user, func(u *iwf.User) { u.MaxGroupCalls, u.MaxAffiliations = scenario.Limit(1), scenario.Limit(0) })
	w.expectError(iwf.PlaceCall{User: user, Group: dispatch}, iwf.ErrNotAllowed, "N2")
	dialog := w.Controlling.Invite(user, north).Established()
	w.expectError(iwf.PlaceCall{User: user, Group: north}, iwf.ErrNotAllowed, "N6")
	w.IWF.Config.Radio.LimitPriorityCalls = true
	w.expectError(iwf.PlaceCall{User: user, Group: north, Priority: iwf.Emergency}, iwf.ErrNotAllowed, "N6")
	dialog.Bye().Expect(200)
	w.expectNoRecords()

	w.IWF.Congested = true
	w.expectError(iwf.PlaceCall{User: user, Group: north}, iwf.ErrOverloaded, "normal call")
	w.IWF.Config.LimitPriorityCalls = true
	w.expectError(iwf.PlaceCall{User: user, Group: north, Priority: iwf.Emergency}, iwf.ErrOverloaded, "emergency call")
	w.expectError(iwf.RaiseAlert{User: user, Group: north}, iwf.ErrOverloaded, "no room")

	w.IWF.Congested, w.IWF.Config.Limits.Calls = false, 1
	w.up(iwf.PlaceCall{})
	w.expectError(iwf.PlaceCall{User: user, To: alice}, iwf.ErrOverloaded, "no room")
}

func TestCommandsThatCannotBeCarriedOut(t *testing.T) {
	w := newWorld(t, north)
	w.IWF.EditUser(iwftest.Radio2, func(u *iwf.User) { u.Barred = []mcpttinfo.SessionType{mcpttinfo.Chat} })
	for _, c := range []struct {
		cmd  iwf.Command
		want error
		why  string
	}{
		{iwf.PlaceCall{User: "radio\r\nVia: x", Group: north}, iwf.ErrInvalid, "user"},
		{iwf.PlaceCall{User: "sip:nobody@example.org", Group: north}, iwf.ErrUnknown, "nobody"},
		{iwf.PlaceCall{User: iwftest.Dana, Group: north}, iwf.ErrUnknown, "as a radio user"},
		{iwf.PlaceCall{User: user}, iwf.ErrInvalid, "either"},
		{iwf.PlaceCall{User: user, Group: north, To: alice}, iwf.ErrInvalid, "either"},
		{iwf.PlaceCall{User: user, Group: "<north>"}, iwf.ErrInvalid, "group"},
		{iwf.PlaceCall{User: user, Group: "sip:none@example.org"}, iwf.ErrUnknown, "group sip:none"},
		{iwf.PlaceCall{User: user, Group: north, Session: "tel:+1"}, iwf.ErrInvalid, "session"},
		{iwf.PlaceCall{User: user, Group: north, NoFloorControl: true}, iwf.ErrInvalid, "only a private call"},
		{iwf.PlaceCall{User: user, Group: dispatch, Broadcast: true}, iwf.ErrInvalid, "broadcast"},
		{iwf.PlaceCall{User: user, Group: north, Priority: 3}, iwf.ErrInvalid, "priority"},
		{iwf.PlaceCall{User: user, Group: north, Alert: true}, iwf.ErrInvalid, "alert"},
		{iwf.PlaceCall{User: user, Group: north, Location: &mcpttinfo.Coordinate{Latitude: 91}}, iwf.ErrInvalid, "location"},
		{iwf.PlaceCall{User: user, To: "a b"}, iwf.ErrInvalid, "callee"},
		{iwf.PlaceCall{User: user, To: user}, iwf.ErrInvalid, "both"},
		{iwf.PlaceCall{User: user, To: alice, Broadcast: true}, iwf.ErrInvalid, "only a group call"},
		{iwf.PlaceCall{User: user, To: alice, Priority: iwf.ImminentPeril}, iwf.ErrInvalid, "imminent peril"},
		{iwf.PlaceCall{User: user, To: alice, Answer: iwf.AnswerUnknown}, iwf.ErrInvalid, "answer mode"},
		{iwf.PlaceCall{User: user, To: alice, Answer: iwf.AnswerForced}, iwf.ErrNotAllowed, "allow-force-auto-answer"},
		{iwf.PlaceCall{User: iwftest.Radio2, To: alice}, iwf.ErrNotAllowed, "allow-private-call"},
		{iwf.PlaceCall{User: iwftest.Radio2, Group: north, Priority: iwf.Emergency}, iwf.ErrNotAllowed, "allow-emergency-group-call"},
		{iwf.PlaceCall{User: iwftest.Radio2, Group: north, Priority: iwf.ImminentPeril}, iwf.ErrNotAllowed, "allow-imminent-peril-call"},
		{iwf.PlaceCall{User: iwftest.Radio2, Group: dispatch}, iwf.ErrNotAllowed, "barred"},
		{iwf.RaiseAlert{User: iwftest.Radio2, Group: north}, iwf.ErrNotAllowed, "allow-activate-emergency-alert"},
		{iwf.RaiseAlert{User: alice, Group: north}, iwf.ErrUnknown, "radio user"},
		{iwf.CancelAlert{User: user, Group: "sip:none@example.org"}, iwf.ErrUnknown, "group"},
		{iwf.CancelAlert{User: user, Group: north}, iwf.ErrWrongState, "no-alert"},
		{iwf.CancelAlert{User: user, Group: north, Emergency: true}, iwf.ErrWrongState, "no-alert"},
		{iwf.CancelAlert{User: user, Group: north, AlertOf: "a b"}, iwf.ErrInvalid, "user"},
		{iwf.CancelAlert{User: iwftest.Radio2, Group: north, AlertOf: alice}, iwf.ErrNotAllowed, "allow-cancel-emergency-alert"},
		{iwf.CancelAlert{User: iwftest.Radio2, Group: north, Emergency: true}, iwf.ErrNotAllowed, "allow-cancel-group-emergency"},
		{iwf.ClearEmergency{User: alice}, iwf.ErrUnknown, "radio user"},
		{iwf.ForgetPriority{User: alice, Group: north}, iwf.ErrUnknown, "radio user"},
		{iwf.ForgetPriority{User: user}, iwf.ErrInvalid, "group"},
		{iwf.Answer{Call: "x"}, iwf.ErrUnknown, `call "x"`},
		{iwf.Hangup{}, iwf.ErrUnknown, "call"},
	} {
		w.expectError(c.cmd, c.want, c.why)
	}

	w.IWF.Config.Services.Private, w.IWF.Config.Identities.Group = "", ""
	w.expectError(iwf.PlaceCall{User: user, To: alice}, iwf.ErrConfig, "Services.Private")
	w.expectError(iwf.PlaceCall{User: user, Group: iwftest.Tac1}, iwf.ErrConfig, "controlling function")
	w.expectError(iwf.RaiseAlert{User: user, Group: iwftest.Tac1}, iwf.ErrConfig, "controlling function")
	w.IWF.Directory = unavailable{w.IWF.Directory}
	w.expectError(iwf.PlaceCall{User: user, Group: north}, iwf.ErrUnavailable, "user")
	require.Empty(t, w.Controlling.Requests())
}
