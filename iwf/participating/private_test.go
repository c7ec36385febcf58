package participating_test

import (
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func callees(r *kit.Request) (users []iwf.UserID) {
	for _, entry := range r.ResourceLists().Entries {
		users = append(users, entry.URI.User())
	}
	return users
}

func TestPrivateCall(t *testing.T) {
	const asCallee = "<sip:alice@ims.example.org>"
	w := newWorld(t)
	placed := w.callAlice(asAlice, withToken(), kit.Set(sipmsg.AnswerMode, "Manual"), kit.Set(sipmsg.ResourcePriority, "mcpttp.3"),
		func(m *kit.Message) {
			m.SDP.KeyManagement, m.Info.AmbientListening = "mikey AQID", mcpttinfo.RemoteInit
		})
	invite := w.expectFromDana(kit.PrivateService)
	invite.ExpectHeader(sipmsg.ResourcePriority, "mcpttp.3")
	require.Equal(t, []iwf.UserID{kit.Alice}, callees(invite))
	require.Equal(t, "mikey AQID", invite.SDP.KeyManagement)
	require.Empty(t, invite.Info.AmbientListening)

	invite.Reply(183, invite.Answer)
	require.Empty(t, placed.Responses(), "only a response without SDP is forwarded")
	invite.Reply(181, kit.WithInfo(mcpttinfo.Info{CalledParty: mcpttinfo.Target(kit.Bo)}))
	require.Equal(t, kit.Bo, placed.Expect(181).Info.CalledParty.User())
	invite.Reply(180, kit.Warning(149), kit.Set(sipmsg.PAssertedIdentity, asCallee))
	ringing := placed.Expect(180)
	ringing.ExpectWarning(149)
	ringing.ExpectHeader(sipmsg.PAssertedIdentity, asCallee)

	focus := invite.Accept(kit.Warning(149), kit.Set(sipmsg.PAssertedIdentity, asCallee))
	ok := placed.Expect(200)
	ok.ExpectWarning(149)
	ok.ExpectHeader(sipmsg.PAssertedIdentity, asCallee)
	require.NotEqual(t, focus.Contact(), ok.Dialog.Session())
	require.Equal(t, w.leg(iwf.ToMember).Local.Speech, ok.SDP.Speech.Address)
	require.Zero(t, w.counts(), "a private call takes no N6 slot, and cannot be rejoined")
	call{ok.Ack(), focus}.hangUp()
	w.ExpectIdle()
}

func TestPrivateCallFailuresAreForwarded(t *testing.T) {
	w := newWorld(t)
	placed := w.callAlice()
	info := mcpttinfo.Info{Emergency: mcpttinfo.False}
	w.Controlling.Expect(sip.INVITE).Reply(480, kit.Warning(110), kit.WithInfo(info))
	declined := placed.Expect(480)
	declined.ExpectWarning(110)
	declined.ExpectInfo(info)

	placed = w.callAlice()
	w.Controlling.Expect(sip.INVITE).Reply(302, movedTo(kit.FirstToAnswerService, mcpttinfo.Info{RequestURI: mcpttinfo.Target(kit.Bo)}))
	placed.Expect(302).ExpectHeader(sipmsg.Contact, "<"+string(kit.FirstToAnswerService)+">")
	w.ExpectIdle()
}

func unknownPriority() fault {
	return fault{name: "priority", status: 417, edit: kit.Set(sipmsg.ResourcePriority, "dsn.flash"),
		set: func(w world) { w.policy().RefuseUnknownPriority = true }}
}

func noList() fault {
	return fault{name: "no list", status: 403, warning: 145, edit: kit.Without(mcpttinfo.ResourceListsType)}
}

func twoCallees() fault {
	return fault{name: "two callees", status: 403, warning: 145, edit: kit.Recipients(kit.Alice, kit.Bo)}
}

func noPrivateCalls() fault {
	return fault{name: "permission", status: 403, warning: 107, set: deny(iwf.AllowPrivateCall)}
}

func unlisted() fault {
	return fault{name: "unlisted", status: 403, warning: 144, edit: kit.Recipients(kit.Bo)}
}

func noService() fault {
	return fault{name: "no function", status: 404, warning: 142, set: func(w world) { w.IWF.Config.Services = iwf.Services{} }}
}

func privateCaller(w world) func(...kit.Edit) *kit.Transaction { return w.callAlice }

func TestPrivateRefusalsInOrder(t *testing.T) {
	checkOrder(t, []fault{
		unknownPriority(), congested(), unbound(), noService(), noList(), twoCallees(), noPrivateCalls(),
		{name: "automatic", status: 403, warning: 125, edit: kit.Set(sipmsg.AnswerMode, "auto;require")},
		{name: "manual", status: 403, warning: 126, edit: kit.Set(sipmsg.AnswerMode, "Manual"), set: deny(iwf.AllowManualCommencement)},
		unlisted(), noSpeech(),
		{name: "forced", status: 403, warning: 143, edit: kit.Set(sipmsg.PrivAnswerMode, "Auto")},
	}, privateCaller)
}

func TestBadLists(t *testing.T) {
	alice := mcpttinfo.ResourceLists{Entries: []mcpttinfo.Entry{{URI: mcpttinfo.Target(kit.Alice)}}}
	bo := mcpttinfo.ResourceLists{Entries: []mcpttinfo.Entry{{URI: mcpttinfo.Target(kit.Bo)}}}
	checkOrder(t, []fault{
		{name: "unreadable", status: 400, edit: kit.WithBody(mcpttinfo.ResourceListsType, kit.Text("<resource-lists"))},
		{name: "unchecked second", status: 400, edit: kit.WithBody(mcpttinfo.ResourceListsType, alice, bo)},
		{name: "empty", status: 403, warning: 145, edit: kit.WithBody(mcpttinfo.ResourceListsType, mcpttinfo.ResourceLists{})},
	}, privateCaller)
}

func TestRequiredResourcePriority(t *testing.T) {
	w := newWorld(t)
	demand := kit.Set(sipmsg.Require, "resource-priority")
	w.expectRefusal(func() *kit.Transaction { return w.callAlice(demand, kit.Set(sipmsg.ResourcePriority, "dsn.flash")) }, 417, 0).
		ExpectHeader(sipmsg.AcceptResourcePriority, "mcpttp.15", "mcpttp.10", "mcpttp.0")
	w.allow(iwf.AllowEmergencyPrivateCall)
	w.IWF.Congested = true
	w.answer(w.callAlice(demand, kit.Emergency))
}

func TestAnswerModes(t *testing.T) {
	for name, c := range map[string]struct{ mode, priv, wantMode, wantPriv []string }{
		"none":           {},
		"automatic":      {mode: []string{"Auto"}, wantMode: []string{"Auto"}},
		"private manual": {mode: []string{"Manual;require"}, priv: []string{"Manual"}, wantMode: []string{"Manual;require"}},
		"forced":         {mode: []string{"Manual"}, priv: []string{"auto"}, wantPriv: []string{"Auto"}},
		"unchecked":      {mode: []string{"Manual", "Auto"}, priv: []string{"Manual", "Auto"}, wantMode: []string{"Manual"}},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.allow(iwf.AllowAutomaticCommencement, iwf.AllowForceAutoAnswer)
			w.callAlice(kit.Set(sipmsg.AnswerMode, c.mode...), kit.Set(sipmsg.PrivAnswerMode, c.priv...))
			invite := w.Controlling.Expect(sip.INVITE)
			invite.ExpectHeader(sipmsg.AnswerMode, c.wantMode...)
			invite.ExpectHeader(sipmsg.PrivAnswerMode, c.wantPriv...)
		})
	}
}

func firstToAnswer(w world) func(...kit.Edit) *kit.Transaction {
	w.allow(iwf.AllowFirstToAnswer)
	return func(edits ...kit.Edit) *kit.Transaction {
		return w.Client.CallUsers(mcpttinfo.FirstToAnswer, []iwf.UserID{kit.Alice, kit.Bo, kit.Cy}, edits...)
	}
}

func TestFirstToAnswerKeepsTheListedCallees(t *testing.T) {
	all := []iwf.UserID{kit.Alice, kit.Bo, kit.Cy}
	for name, c := range map[string]struct {
		listed, want []iwf.UserID
		anyone       bool
		kind         mcpttinfo.SessionType
	}{
		"no list":  {want: all, kind: mcpttinfo.FirstToAnswer},
		"two left": {listed: []iwf.UserID{kit.Cy, kit.Alice}, want: []iwf.UserID{kit.Alice, kit.Cy}, kind: mcpttinfo.FirstToAnswer},
		"one left": {listed: []iwf.UserID{kit.Bo}, want: []iwf.UserID{kit.Bo}, kind: mcpttinfo.Private},
		"anyone":   {listed: []iwf.UserID{kit.Bo}, anyone: true, want: all, kind: mcpttinfo.FirstToAnswer},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.dana(func(u *iwf.User) { u.PrivateCallList = c.listed })
			if c.anyone {
				w.allow(iwf.AllowPrivateCallToAnyUser)
			}
			firstToAnswer(w)(kit.Set(sipmsg.PrivAnswerMode, "Auto"), kit.Set(sipmsg.AnswerMode, "Auto"))
			invite := w.expectFromDana(kit.FirstToAnswerService)
			require.Equal(t, c.want, callees(invite))
			require.Equal(t, c.kind, invite.Info.SessionType)
			invite.ExpectHeader(sipmsg.PrivAnswerMode)
			invite.ExpectHeader(sipmsg.AnswerMode)
		})
	}
}

func TestFirstToAnswerRefusalsInOrder(t *testing.T) {
	checkOrder(t, []fault{
		noService(), noList(),
		{name: "long list", status: 403, warning: 100, set: func(w world) { w.policy().MaxListEntries = 1 }},
		noPrivateCalls(),
		{name: "none listed", status: 403, warning: 153, edit: kit.Recipients(kit.Bo, kit.Cy)},
		{name: "first to answer", status: 403, warning: 156, set: deny(iwf.AllowFirstToAnswer)},
		noSpeech(),
	}, firstToAnswer)
}

func listen(w world) func(...kit.Edit) *kit.Transaction {
	w.allow(iwf.AllowRemoteAmbientListening)
	return func(edits ...kit.Edit) *kit.Transaction {
		return w.Client.CallUsers(mcpttinfo.AmbientListening, []iwf.UserID{kit.Alice}, edits...)
	}
}

func TestAmbientListening(t *testing.T) {
	const release = "*;+g.3gpp.mcptt.ambient-listening-call-release"
	for _, mode := range [][]string{nil, {"Auto"}, {"Manual"}} {
		w := newWorld(t)
		placed := listen(w)(asAlice, kit.Set(sipmsg.PrivAnswerMode, mode...), func(m *kit.Message) { m.SDP.Speech.Direction = sipmsg.RecvOnly })
		invite := w.expectFromDana(kit.AmbientListeningService)
		invite.ExpectHeader(sipmsg.PrivAnswerMode, "Auto")
		require.Equal(t, mcpttinfo.RemoteInit, invite.Info.AmbientListening)
		require.Equal(t, sipmsg.RecvOnly, invite.SDP.Speech.Direction)
		invite.Accept(kit.Set(sipmsg.FeatureCaps, release))
		ok := placed.Expect(200)
		ok.ExpectHeader(sipmsg.FeatureCaps, release)
		require.Equal(t, sipmsg.SendOnly, ok.SDP.Speech.Direction)
		ok.Ack()
	}
}

// 11.1.6.3.1.1 step 4: each type has its own permission.
func TestLocallyInitiatedAmbientListening(t *testing.T) {
	w := newWorld(t)
	w.allow(iwf.AllowLocalAmbientListening)
	ask := func(kind mcpttinfo.AmbientType) *kit.Transaction {
		return w.Client.CallUsers(mcpttinfo.AmbientListening, []iwf.UserID{kit.Alice}, func(m *kit.Message) { m.Info.AmbientListening = kind })
	}
	refusal := w.expectRefusal(func() *kit.Transaction { return ask(mcpttinfo.RemoteInit) }, 403, 154)
	require.Contains(t, refusal.Header.Get(sipmsg.WarningField), `"154 The MCPTT user is not authorised to make an ambient listening call"`)
	ask(mcpttinfo.LocalInit)
	require.Equal(t, mcpttinfo.LocalInit, w.expectFromDana(kit.AmbientListeningService).Info.AmbientListening)
}

func TestAmbientListeningRefusalsInOrder(t *testing.T) {
	checkOrder(t, []fault{
		congested(), unbound(),
		{name: "no type", status: 403, warning: 154, edit: func(m *kit.Message) { m.Info.AmbientListening = "" }},
		{name: "local", status: 403, warning: 154, edit: func(m *kit.Message) { m.Info.AmbientListening = mcpttinfo.LocalInit }},
		{name: "remote", status: 403, warning: 154, set: deny(iwf.AllowRemoteAmbientListening)},
		noService(), noList(), twoCallees(), noPrivateCalls(), unlisted(), noSpeech(),
	}, listen)
}

func TestPrivateReinvite(t *testing.T) {
	w := newWorld(t)
	c := w.answer(w.callAlice())
	before := w.leg(iwf.ToFocus)
	upgrade := c.client.Reinvite(kit.Emergency, kit.Talk, asAlice, withToken())
	reinvite := c.focus.Expect(sip.INVITE)
	reinvite.ExpectHeader(sipmsg.ResourcePriority, emergency)
	require.Equal(t, kit.Dana, reinvite.Info.CallingUser)
	require.Equal(t, mcpttinfo.True, reinvite.Info.Emergency)
	require.Equal(t, before.Local.Speech, reinvite.SDP.Speech.Address)
	require.True(t, reinvite.SDP.Floor.ImplicitRequest)
	require.NotContains(t, string(reinvite.Bytes), "secret-token")
	require.Equal(t, iwf.Normal, w.IWF.Media.OnlyCall().Priority)

	reinvite.Reply(183)
	upgrade.Expect(183)
	reinvite.Accept(kit.Warning(149), kit.Set(sipmsg.PAssertedIdentity, asFocus))
	ok := upgrade.Expect(200)
	ok.Ack()
	ok.ExpectWarning(149)
	ok.ExpectHeader(sipmsg.PAssertedIdentity, asFocus)
	require.True(t, ok.SDP.Floor.ImplicitRequest)
	require.Equal(t, iwf.Emergency, w.IWF.Media.OnlyCall().Priority)
	require.Equal(t, iwf.Emergency, w.leg(iwf.ToMember).Priority)

	cancel := c.client.Reinvite(kit.CancelEmergency, kit.Talk)
	reinvite = c.focus.Expect(sip.INVITE)
	require.False(t, reinvite.SDP.Floor.ImplicitRequest, "a cancel asks for no floor")
	stands := mcpttinfo.Info{Emergency: mcpttinfo.True}
	reinvite.Reply(403, kit.WithInfo(stands))
	cancel.Expect(403).ExpectInfo(stands)
	require.Equal(t, iwf.Emergency, w.IWF.Media.OnlyCall().Priority)

	w.IWF.Congested = true
	refresh := c.client.Send(sip.INVITE) // The clause passes on every one.
	c.focus.Expect(sip.INVITE).Accept()
	refresh.Established()
}

func TestPrivateReinviteRefusalsInOrder(t *testing.T) {
	checkOrder(t, []fault{
		unknownPriority(), congested(), unbound(),
		{name: "another user", status: 403, warning: 100, edit: kit.Set(sipmsg.PAssertedIdentity, "<"+string(evePublic)+">")},
		{name: "no offer", status: 488, edit: func(m *kit.Message) { m.SDP = nil }},
		noSpeech(),
	}, func(w world) func(...kit.Edit) *kit.Transaction { return w.answer(w.callAlice()).client.Reinvite })
}
