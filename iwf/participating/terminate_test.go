package participating_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func answersManually(u *iwf.User) { u.Answer = iwf.AnswerManual }

func TestAutomaticCommencement(t *testing.T) {
	w := newWorld(t)
	invited := w.Controlling.Invite(kit.Dana, kit.FireNorth, kit.Emergency, withKeys)
	early := invited.Expect(183)
	early.ExpectHeader(sipmsg.PAnswerState, "Unconfirmed")
	require.Nil(t, early.SDP)

	invite := w.Client.Expect(sip.INVITE)
	require.Equal(t, kit.DanaPublic, invite.URI)
	invite.ExpectHeader(sipmsg.AnswerMode, "Auto")
	invite.ExpectHeader(sipmsg.ResourcePriority, emergency)
	invite.ExpectHeader(sipmsg.AcceptContact, sipmsg.AcceptMCPTT, sipmsg.AcceptICSI)
	contact, _ := invite.Header.Contact()
	require.Equal(t, sipmsg.Features{MCPTT: true, ICSI: true, Focus: true}, contact.Features())
	require.NotEqual(t, invited.Dialog.Contact(), contact.URI)
	require.Equal(t, mcpttinfo.True, invite.Info.Emergency)
	require.Equal(t, kit.Alice, invite.Info.CallingUser)
	require.Empty(t, invite.Info.MulticastKeys)
	require.Len(t, commands[iwf.MulticastKeys](w), 1)

	client := invite.Accept(kit.WithInfo(mcpttinfo.Info{CallingUser: kit.Bo, CalledParty: mcpttinfo.Target(kit.Bo)}),
		kit.Set(sipmsg.PAssertedIdentity, "<"+string(evePublic)+">"))
	ok := invited.Expect(200)
	ok.ExpectHeader(sipmsg.PAnswerState, "Confirmed")
	ok.ExpectHeader(sipmsg.PAssertedIdentity, asDana)
	ok.ExpectHeader(sipmsg.SessionExpiresField, "1800;refresher=uas")
	ok.ExpectInfo(mcpttinfo.Info{CalledParty: mcpttinfo.Target(kit.Dana)})
	require.Equal(t, iwf.Emergency, w.IWF.Media.OnlyCall().Priority)
	require.Equal(t, iwf.Normal, w.leg(iwf.ToMember).Priority)
	require.Equal(t, iwf.ClientCounts{GroupCalls: 1, Rejoinable: 1}, w.counts())
	call{client, ok.Ack()}.hangUp()
	w.ExpectIdle()
}

func TestCommencementMode(t *testing.T) {
	for name, c := range map[string]struct {
		setting              iwf.AnswerMode
		mode, priv, wantMode []string
		automatic            bool
	}{
		"manual setting":    {setting: iwf.AnswerManual, wantMode: []string{"Manual"}},
		"manual asked":      {mode: []string{"Manual"}, wantMode: []string{"Manual"}},
		"automatic refused": {setting: iwf.AnswerManual, mode: []string{"Auto"}, wantMode: []string{"Auto"}},
		"first to answer":   {priv: []string{"Manual"}, wantMode: []string{"Manual"}},
		"automatic asked":   {mode: []string{"Auto"}, wantMode: []string{"Auto"}, automatic: true},
		"forced":            {setting: iwf.AnswerManual, priv: []string{"Auto"}, automatic: true},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.dana(func(u *iwf.User) { u.Answer = c.setting })
			invited := w.Controlling.InvitePrivate(kit.Dana, kit.Set(sipmsg.AnswerMode, c.mode...), kit.Set(sipmsg.PrivAnswerMode, c.priv...))
			invite := w.Client.Expect(sip.INVITE)
			invite.ExpectHeader(sipmsg.AnswerMode, c.wantMode...)
			invite.ExpectHeader(sipmsg.PrivAnswerMode, c.priv...)
			invite.Reply(180)
			responses := invited.Responses()
			require.Len(t, responses, 1)
			require.Equal(t, map[bool]int{true: 183, false: 180}[c.automatic], responses[0].Status)
			invite.Reply(480, kit.Warning(110))
			invited.Expect(480).ExpectWarning(110)
			w.ExpectIdle()
		})
	}
}

func TestFocusCancelsTheCall(t *testing.T) {
	w := newWorld(t)
	invited := w.Controlling.Invite(kit.Dana, kit.FireNorth, func(m *kit.Message) { m.Info.SessionType = "" })
	require.Equal(t, 1, w.counts().GroupCalls)
	invite := w.Client.Expect(sip.INVITE)
	invite.Reply(180)
	invited.Cancel().Expect(200)
	invited.Expect(487)
	invite.AcceptCancel()
	require.Zero(t, w.counts())
	w.ExpectIdle()
}

func TestTerminatingRefusalsInOrder(t *testing.T) {
	checkOrder(t, []fault{
		congested(),
		{name: "isfocus", status: 403, warning: 104, edit: kit.Focus(false)},
		{name: "settings", status: 480, warning: 146, set: profile(func(u *iwf.User) { u.Answer = iwf.AnswerUnknown })},
		{name: "binding", status: 404, set: profile(func(u *iwf.User) { u.PublicID = "" })},
		{name: "barred", status: 403, warning: 127, set: profile(func(u *iwf.User) { u.BarredIncoming = []mcpttinfo.SessionType{mcpttinfo.Private} })},
		{name: "caller", status: 403, warning: 159, set: profile(func(u *iwf.User) { u.IncomingPrivateCallList = []iwf.UserID{kit.Bo} })},
		noSpeech(),
	}, func(w world) func(...kit.Edit) *kit.Transaction {
		return func(edits ...kit.Edit) *kit.Transaction { return w.Controlling.InvitePrivate(kit.Dana, edits...) }
	})
}

func TestBarredGroupCalls(t *testing.T) {
	w := newWorld(t)
	w.dana(func(u *iwf.User) { u.BarredIncoming = []mcpttinfo.SessionType{mcpttinfo.Adhoc, mcpttinfo.Prearranged} })
	w.Controlling.Invite(kit.Dana, kit.FireNorth).Expect(403).ExpectWarning(100)
	w.Controlling.Invite(kit.Dana, nowhere, func(m *kit.Message) { m.Info.SessionType = mcpttinfo.Adhoc }).Expect(403).ExpectWarning(188)
}

func TestRoutineCallUsesTheMediaPlaneAlone(t *testing.T) {
	w := newWorld(t)
	w.Client.PreEstablish().Established()
	for range 2 {
		focus := w.Controlling.Invite(kit.Dana, kit.FireNorth).Established()
		member := w.leg(iwf.ToMember)
		require.True(t, member.PreEstablished)
		require.Equal(t, focus.Session(), member.Session)
		require.Contains(t, commands[iwf.AnnounceCall](w), iwf.AnnounceCall{Call: member.Call, Leg: member.Leg, From: kit.Alice})
		focus.Bye().Expect(200)
		w.Client.ExpectNothing()
		require.Equal(t, 1, w.IWF.Media.Reserved())
	}
}

func TestBusyOrUnfitSessionIsPassedOver(t *testing.T) {
	w := newWorld(t)
	session := w.Client.PreEstablish().Established()
	onDemand := func(edits ...kit.Edit) {
		t.Helper()
		w.Controlling.InvitePrivate(kit.Dana, edits...)
		session.ExpectNothing()
		w.Client.Expect(sip.INVITE).Reply(486)
	}
	onDemand(func(m *kit.Message) { m.SDP.Floor = sipmsg.Floor{} })
	onDemand(func(m *kit.Message) { m.SDP.Speech.Direction = sipmsg.RecvOnly })
	w.Controlling.Invite(kit.Dana, kit.FireNorth).Established()
	onDemand()
}

func TestEmergencyReachesASessionByReinvite(t *testing.T) {
	w := newWorld(t)
	session := w.Client.PreEstablish().Established()
	invited := w.Controlling.Invite(kit.Dana, kit.FireNorth, kit.Emergency, func(m *kit.Message) { m.SDP.Speech.Codecs[0].Payload = 111 })
	reinvite := session.Expect(sip.INVITE)
	reinvite.ExpectHeader(sipmsg.ResourcePriority, emergency)
	require.Equal(t, mcpttinfo.True, reinvite.Info.Emergency)
	invited.ExpectNoFinal()
	reinvite.Accept()
	ok := invited.Expect(200)
	require.EqualValues(t, 111, ok.SDP.Speech.Codecs[0].Payload)
	member := w.leg(iwf.ToMember)
	require.True(t, member.PreEstablished)
	require.Equal(t, []iwf.AnnounceCall{{Call: member.Call, Leg: member.Leg, From: kit.Alice}}, commands[iwf.AnnounceCall](w))
	ok.Ack().Bye().Expect(200)
	require.Equal(t, 1, w.counts().Sessions)
}

func TestManualCallInASession(t *testing.T) {
	for name, end := range map[string]func(world, *kit.Transaction, *kit.Request){
		"declined": func(_ world, invited *kit.Transaction, reinvite *kit.Request) {
			reinvite.Reply(480, kit.Warning(110))
			invited.Expect(480).ExpectWarning(110)
		},
		"cancelled": func(_ world, invited *kit.Transaction, reinvite *kit.Request) {
			invited.Cancel().Expect(200)
			reinvite.AcceptCancel()
		},
		"answered too late": func(w world, invited *kit.Transaction, reinvite *kit.Request) {
			invited.Cancel().Expect(200)
			reinvite.Accept()
			require.Len(w.t, commands[iwf.AbandonCall](w), 1)
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.dana(answersManually)
			session := w.Client.PreEstablish().Established()
			invited := w.Controlling.InvitePrivate(kit.Dana)
			reinvite := session.Expect(sip.INVITE)
			reinvite.ExpectHeader(sipmsg.AnswerMode, "Manual")
			reinvite.Reply(180)
			invited.Expect(180)
			w.Advance(time.Minute) // Ringing outlasts an ordinary re-INVITE.
			session.ExpectNothing()
			end(w, invited, reinvite)
			require.Empty(t, w.IWF.Media.Calls())

			invited = w.Controlling.InvitePrivate(kit.Dana)
			session.Expect(sip.INVITE).Accept()
			invited.Established()
		})
	}
}

func TestCallThatASessionCannotCarryGoesOnDemand(t *testing.T) {
	for status, sessions := range map[int]int{408: 1, 481: 0, 491: 1, 500: 1} {
		w := newWorld(t)
		session := w.Client.PreEstablish().Established()
		invited := w.Controlling.Invite(kit.Dana, kit.FireNorth, kit.Emergency)
		session.Expect(sip.INVITE).Reply(status)
		invited.ExpectNoFinal()
		if sessions == 0 {
			session.Expect(sip.BYE).Reply(481)
		}
		afresh := w.Client.Expect(sip.INVITE)
		require.Equal(t, kit.DanaPublic, afresh.URI)
		require.Equal(t, mcpttinfo.True, afresh.Info.Emergency)
		afresh.ExpectHeader(sipmsg.ResourcePriority, emergency)
		afresh.ExpectHeader(sipmsg.AcceptContact, sipmsg.AcceptMCPTT, sipmsg.AcceptICSI)
		client := afresh.Accept()
		focus := invited.Established()
		require.False(t, w.leg(iwf.ToMember).PreEstablished)
		require.Empty(t, commands[iwf.AnnounceCall](w))
		call{client, focus}.hangUp()
		require.Equal(t, iwf.ClientCounts{Sessions: sessions, Rejoinable: 1}, w.counts(), status)
	}
}

func TestLateAnswerLeavesTheSessionRoutine(t *testing.T) {
	w := newWorld(t)
	session := w.Client.PreEstablish().Established()
	invited := w.Controlling.Invite(kit.Dana, kit.FireNorth, kit.Emergency)
	reinvite := session.Expect(sip.INVITE)
	invited.Cancel().Expect(200)
	reinvite.Accept(kit.Set(sipmsg.SessionExpiresField, "100;refresher=uac"))
	w.Advance(time.Minute)
	refreshes := w.Client.Requests()
	require.Len(t, refreshes, 1)
	refreshes[0].ExpectHeader(sipmsg.ResourcePriority)
}

func TestInvitationToTheUsersOwnEmergency(t *testing.T) {
	w := newWorld(t)
	at := mcpttinfo.Coordinate{Latitude: 51.5, Longitude: -0.12}
	session := w.Client.PreEstablish().Established()
	invited := w.Controlling.Invite(kit.Dana, kit.FireNorth, kit.Emergency, kit.Alert, kit.Located(at), byDana)
	offered := session.Expect(sip.INVITE)
	offered.Reply(491)
	afresh := w.Client.Expect(sip.INVITE)
	for _, invite := range []*kit.Request{offered, afresh} {
		require.Equal(t, kit.Dana, invite.Info.CallingUser)
		require.Equal(t, mcpttinfo.True, invite.Info.Alert)
		require.InDelta(t, at.Latitude, invite.Location().Coordinate.Latitude, 1e-4)
	}
	afresh.Accept()
	invited.Established()
	require.Equal(t, iwf.Emergency, w.IWF.Media.OnlyCall().Priority)
}
