package radio_test

import (
	"slices"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/radio"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	sm "github.com/mcptt-iwf/mcptt/statemachine"
)

func TestAutomaticAnswer(t *testing.T) {
	w := newWorld(t, north)
	responses := w.Controlling.Invite(user, north, iwftest.Set(sipmsg.RecvInfo, "other")).Responses()
	require.Len(t, responses, 1)
	ok := responses[0]
	require.Equal(t, 200, ok.Status)
	ok.ExpectHeader(sipmsg.Require, "timer")
	ok.ExpectHeader(sipmsg.SessionExpiresField, "1800;refresher=uas")
	ok.ExpectHeader(sipmsg.RecvInfo, "g.3gpp.mcptt-info")
	contact, _ := ok.Header.Contact()
	assert.Equal(t, sipmsg.Features{MCPTT: true, ICSI: true}, contact.Features())
	dialog := ok.Ack()

	incoming := iwftest.Next[iwf.Incoming](w.IWF)
	id := incoming.Call
	assert.Equal(t, iwf.Incoming{Call: id, User: user, From: alice, Group: north, Type: mcpttinfo.Prearranged}, incoming)
	w.IWF.Expect(iwf.Established{Call: id, Session: dialog.Contact()})
	assert.Equal(t, []iwf.RadioCall{{ID: id, User: user, Other: alice, Group: north, Type: mcpttinfo.Prearranged, Phase: iwf.CallEstablished}},
		slices.Collect(w.IWF.State().RadioCalls()))
	w.expectError(iwf.Answer{Call: id}, iwf.ErrWrongState, "not ringing")

	dialog.Bye().Expect(200)
	w.IWF.Expect(iwf.Released{Call: id, Cause: iwf.ReleasedByPeer})
	w.expectNoRecords()
}

func TestInviteChecksRunInOrder(t *testing.T) {
	w := newWorld(t, north)
	w.IWF.Congested = true
	w.IWF.EditUser(user, func(u *iwf.User) {
		u.Answer, u.BarredIncoming = iwf.AnswerUnknown, []mcpttinfo.SessionType{mcpttinfo.Prearranged}
	})
	invite := func(edits ...iwftest.Edit) *iwftest.Transaction {
		return w.Controlling.Invite(user, north, append(edits, onlyG711)...)
	}
	invite(iwftest.Focus(false)).Expect(500).ExpectHeader(sipmsg.RetryAfter, "5")
	invite(iwftest.Focus(false), iwftest.Emergency).Expect(403).ExpectWarning(sipmsg.WarnIsfocusNotAssigned)
	invite(iwftest.Emergency).Expect(480).ExpectWarning(sipmsg.WarnNoServiceSettings)
	w.IWF.EditUser(user, func(u *iwf.User) { u.Answer = iwf.AnswerAuto })
	invite(iwftest.Emergency).Expect(403).ExpectWarning(sipmsg.WarnFunctionNotAllowed)
	w.IWF.EditUser(user, func(u *iwf.User) { u.BarredIncoming = nil })
	invite(iwftest.Emergency).Expect(488)

	w.IWF.Congested = false
	for _, stranger := range []iwf.UserID{"sip:nobody@lmr.example.org", alice, ""} {
		w.Controlling.Invite(stranger, north).Expect(404).ExpectWarning(sipmsg.WarnUserUnknown)
	}
	w.IWF.Directory = unavailable{w.IWF.Directory}
	w.Controlling.Invite(user, north).Expect(480).ExpectWarning(sipmsg.WarnNoServiceSettings)
	w.Controlling.Alert(user, north).Expect(500)
	w.expectNoRecords()
	assert.Empty(t, iwftest.All[iwf.Indication](w.IWF))
}

func TestRequestsForOtherRoles(t *testing.T) {
	w := newWorld(t, north)
	w.IWF.Step = radio.Step
	w.Controlling.Send(sip.INVITE, w.IWF.Config.Identities.Group).Expect(404)
	w.Controlling.Send(sip.REFER, w.IWF.Config.Identities.Terminating).Expect(405)
	w.expectNoRecords()
}

func TestIsfocusInTheURI(t *testing.T) {
	w := newWorld(t, north)
	w.Controlling.Invite(user, north, iwftest.Set(sipmsg.Contact, "<sip:controlling@mcptt.example.org;isfocus>")).Established()
}

func TestIncomingPriorityCalls(t *testing.T) {
	w := newWorld(t, north)
	w.Controlling.Invite(user, north, iwftest.ImminentPeril).Established()
	assert.Equal(t, iwf.ImminentPeril, iwftest.Next[iwf.Incoming](w.IWF).Priority)
	w.expectState(perilStanding, sm.UserClear)

	dialog := w.Controlling.Invite(user, north, iwftest.Emergency, iwftest.Alert, iwftest.Located(place)).Established()
	incoming := iwftest.Next[iwf.Incoming](w.IWF)
	assert.Equal(t, iwf.Emergency, incoming.Priority)
	assert.True(t, incoming.Alert)
	assertPlace(t, incoming.Location)
	w.expectState(emergencyStanding, sm.UserClear)
	w.expectMedia(incoming.Call, iwf.Emergency, iwf.Normal)
	dialog.Bye().Expect(200)
	w.expectState(emergencyStanding, sm.UserClear)
}

func TestUnreadableLocationCostsOnlyItself(t *testing.T) {
	w := newWorld(t, north)
	w.Controlling.Invite(user, north, iwftest.Emergency, iwftest.WithBody(mcpttinfo.LocationType, iwftest.Text("<location"))).Established()
	incoming := iwftest.Next[iwf.Incoming](w.IWF)
	assert.Equal(t, iwf.Emergency, incoming.Priority)
	assert.Nil(t, incoming.Location)
	assert.ErrorContains(t, iwftest.Next[iwf.Fault](w.IWF).Err, "location")
}

func TestIncomingBroadcastOnlyListens(t *testing.T) {
	w := newWorld(t, north)
	w.Controlling.Invite(user, north, func(m *iwftest.Message) { m.Info.Broadcast = yes }).Established()
	assert.True(t, iwftest.Next[iwf.Incoming](w.IWF).Broadcast)
	assert.True(t, w.IWF.Media.OnlyCall().Legs[0].Floor.ReceiveOnly)
}

func TestManualAnswer(t *testing.T) {
	w := newWorld(t, north)
	ring := func() (iwf.CallID, *iwftest.Transaction) {
		invite := w.Controlling.Invite(iwftest.Radio2, north)
		invite.Expect(183)
		invite.ExpectNoFinal()
		incoming := iwftest.Next[iwf.Incoming](w.IWF)
		assert.True(t, incoming.Manual)
		assert.Empty(t, w.IWF.Media.Calls())
		return incoming.Call, invite
	}
	id, invite := ring()
	w.IWF.Do(iwf.Decline{Call: id})
	invite.Expect(480).ExpectWarning(sipmsg.WarnDeclined)
	w.IWF.Expect(iwf.Released{Call: id, Cause: iwf.ReleasedByUser})

	id, invite = ring()
	w.IWF.Do(iwf.Hangup{Call: id})
	invite.Expect(480).ExpectWarning(sipmsg.WarnDeclined)

	id, invite = ring()
	invite.Cancel().Expect(200)
	invite.Expect(487)
	w.IWF.Expect(iwf.Released{Call: id, Cause: iwf.ReleasedByPeer})

	id, invite = ring()
	w.Advance(3 * time.Minute)
	invite.Expect(480)
	w.IWF.Expect(iwf.Released{Call: id, Cause: iwf.ReleasedByTimeout})
	w.expectNoRecords()

	id, invite = ring()
	iwftest.None[iwf.Established](w.IWF)
	w.IWF.Do(iwf.Answer{Call: id})
	invite.Established()
	assert.Equal(t, id, iwftest.Next[iwf.Established](w.IWF).Call)
	w.expectError(iwf.Decline{Call: id}, iwf.ErrWrongState, "not ringing")
}

func TestMediaFailureAndShutdown(t *testing.T) {
	w := newWorld(t, north)
	w.IWF.Media.FailNext("no ports")
	w.Controlling.Invite(user, north).Expect(500)
	iwftest.Next[iwf.Fault](w.IWF)
	assert.Equal(t, iwf.ReleasedByMedia, iwftest.Next[iwf.Released](w.IWF).Cause)
	iwftest.None[iwf.Established](w.IWF)

	id, dialog := w.up(iwf.PlaceCall{})
	w.IWF.Do(iwf.ReleaseAll{})
	dialog.Expect(sip.BYE).Reply(200)
	w.IWF.Expect(iwf.Released{Call: id, Cause: iwf.ReleasedByShutdown})
	w.expectNoRecords()
}

func TestEveryKindOfCallReachesTheUser(t *testing.T) {
	w := newWorld(t, north)
	const adhoc = iwf.GroupID("sip:adhoc-1@mcptt.example.org")
	for _, c := range []struct {
		sent, kind   mcpttinfo.SessionType
		named, group iwf.GroupID
	}{
		{mcpttinfo.Chat, mcpttinfo.Chat, dispatch, dispatch},
		{mcpttinfo.Adhoc, mcpttinfo.Adhoc, adhoc, adhoc},
		{mcpttinfo.FirstToAnswer, mcpttinfo.FirstToAnswer, "", ""},
		{mcpttinfo.AmbientListening, mcpttinfo.AmbientListening, north, ""},
		{"", mcpttinfo.Chat, dispatch, dispatch},
		{"", mcpttinfo.Prearranged, adhoc, adhoc},
		{"", mcpttinfo.Private, "", ""},
	} {
		w.Controlling.Invite(user, c.named, sessionType(c.sent), iwftest.Emergency).Established()
		got := iwftest.Next[iwf.Incoming](w.IWF)
		assert.Equal(t, iwf.Incoming{Call: got.Call, User: user, From: alice, Group: c.group, Type: c.kind, Priority: iwf.Emergency, Indicated: iwf.Emergency}, got)
	}
	w.IWF.EditUser(user, func(u *iwf.User) { u.BarredIncoming = []mcpttinfo.SessionType{mcpttinfo.Adhoc} })
	w.Controlling.Invite(user, adhoc, sessionType(mcpttinfo.Adhoc)).Expect(403).ExpectWarning(sipmsg.WarnAdhocParticipationNotAllowed)
}

func TestAdhocEmergencyEndsWithItsCall(t *testing.T) {
	w := newWorld(t, "sip:adhoc-1@mcptt.example.org")
	dialog := w.Controlling.Invite(user, w.group, sessionType(mcpttinfo.Adhoc), iwftest.Emergency).Established()
	w.expectState(emergencyStanding, sm.UserClear)
	cancel := w.reinvite(dialog, iwf.CancelEmergency{Call: iwftest.Next[iwf.Incoming](w.IWF).Call})
	assert.Equal(t, []mcpttinfo.Flag{no, absent}, []mcpttinfo.Flag{cancel.Info.AdhocEmergency, cancel.Info.Emergency})
	cancel.Reply(403)
	dialog.Bye().Expect(200)
	w.expectNoRecords()
}

func TestGroupReinvite(t *testing.T) {
	w := newWorld(t, north)
	id, dialog := w.up(iwf.PlaceCall{Priority: iwf.ImminentPeril})
	changed := iwf.PriorityChanged{User: user, Call: id, Group: north, By: alice}
	hear := func(want sm.Group, priority iwf.Priority, edits ...iwftest.Edit) {
		t.Helper()
		dialog.Reinvite(edits...).Established()
		w.expectState(want, sm.UserClear)
		w.expectMedia(id, priority, iwf.Normal)
		changed.Priority, changed.Indicated = priority, priority
		w.IWF.Expect(changed)
	}
	hear(emergencyStanding, iwf.Emergency, iwftest.Emergency)
	hear(emergencyStanding, iwf.Emergency, iwftest.Emergency) // One more user in the emergency.
	hear(perilStanding, iwf.ImminentPeril, iwftest.CancelEmergency, iwftest.ImminentPeril)
	hear(quiet, iwf.Normal, iwftest.CancelEmergency, iwftest.CancelImminentPeril)
	iwftest.None[iwf.AlertCancelled](w.IWF)

	dialog.Reinvite(iwftest.Emergency, iwftest.Alert, iwftest.Located(place)).Established()
	news := iwftest.Next[iwf.PriorityChanged](w.IWF)
	assert.True(t, news.Alert)
	assertPlace(t, news.Location)

	dialog.Send(sip.INVITE).Established() // A refresh says nothing of priority.
	w.expectState(emergencyStanding, sm.UserClear)
	dialog.Reinvite(iwftest.CancelEmergency, onlyG711).Expect(488)
	w.expectState(emergencyStanding, sm.UserClear)
	iwftest.None[iwf.PriorityChanged](w.IWF)
}

func TestSomeoneElseCancelsTheUsersEmergency(t *testing.T) {
	w := newWorld(t, north)
	id, dialog := w.up(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true})
	alerted := alerting(quiet, sm.MEAInitiated)
	dialog.Reinvite(iwftest.CancelEmergency, originatedBy(user)).Established()
	w.expectState(alerted, sm.UserSet)
	w.expectMedia(id, iwf.Normal, iwf.Normal)
	dialog.Reinvite(iwftest.CancelEmergency, iwftest.CancelAlert, originatedBy(iwftest.Bo)).Established()
	w.expectState(alerted, sm.UserSet)
	dialog.Reinvite(iwftest.CancelEmergency, iwftest.CancelAlert, originatedBy(user)).Established()
	w.expectState(quiet, sm.UserClear)
	w.IWF.Expect(iwf.AlertCancelled{User: user, AlertOf: user, By: alice, Group: north, Call: id})
}

func TestAlertAloneInAReinvite(t *testing.T) {
	w := newWorld(t, north)
	_, dialog := w.up(iwf.PlaceCall{})
	dialog.Reinvite(iwftest.CancelEmergency, iwftest.Alert).Established() // An old alert stays.
	iwftest.None[iwf.AlertReceived](w.IWF)

	dialog.Reinvite(iwftest.Alert, iwftest.Located(place)).Established()
	alert := iwftest.Next[iwf.AlertReceived](w.IWF)
	assert.Equal(t, iwf.AlertReceived{User: user, From: alice, Group: north, Location: alert.Location}, alert)
	assertPlace(t, alert.Location)
	w.expectState(quiet, sm.UserClear)
}

func TestInvitationToTheUsersOwnEmergency(t *testing.T) {
	asUser := func(m *iwftest.Message) { m.Info.CallingUser = user }
	unanswered := func(t *testing.T, alert bool) world {
		w := newWorld(t, north)
		_, invite := w.place(iwf.PlaceCall{Priority: iwf.Emergency, Alert: alert})
		invite.Reply(480) // They stand at the controlling function all the same.
		return w
	}
	t.Run("with an alert", func(t *testing.T) {
		w := unanswered(t, true)
		dialog := w.Controlling.Invite(user, north, iwftest.Emergency, iwftest.Alert, asUser).Established()
		incoming := iwftest.Next[iwf.Incoming](w.IWF)
		assert.Equal(t, user, incoming.From)
		cancel := w.reinvite(dialog, iwf.CancelEmergency{Call: incoming.Call, Alert: true})
		assert.Equal(t, no, cancel.Info.Alert)
		cancel.Accept()
		w.expectState(quiet, sm.UserClear)
	})
	for caller, want := range map[iwf.UserID]sm.User{user: sm.UserClear, alice: sm.UserSet} {
		t.Run("cancelled, of "+string(caller), func(t *testing.T) {
			w := unanswered(t, false)
			dialog := w.Controlling.Invite(user, north, iwftest.Emergency, func(m *iwftest.Message) { m.Info.CallingUser = caller }).Established()
			w.reinvite(dialog, iwf.CancelEmergency{Call: iwftest.Next[iwf.Incoming](w.IWF).Call}).Accept()
			w.expectState(quiet, want)
		})
	}
	t.Run("after the user's emergency has ended", func(t *testing.T) {
		w := newWorld(t, north)
		w.Controlling.Invite(user, north, iwftest.Emergency, iwftest.Alert, asUser).Established()
		w.expectState(emergencyStanding, sm.UserClear)
	})
}
