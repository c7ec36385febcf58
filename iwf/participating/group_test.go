package participating_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func TestPrearrangedCall(t *testing.T) {
	w := newWorld(t)
	placed := w.Client.Call(kit.FireNorth, asAlice, withToken(), kit.Talk, kit.Located(mcpttinfo.Coordinate{Latitude: 48, Longitude: 2}),
		kit.Set(sipmsg.AnswerMode, "Auto"), kit.Set(sipmsg.PrivAnswerMode, "Auto"),
		kit.Set(sipmsg.ResourcePriority, "mcpttq.7"), kit.Set(sipmsg.RejectContact, "*;video"))

	invite := w.expectFromDana(kit.ControllingFunction)
	invite.ExpectInfo(mcpttinfo.Info{
		SessionType: mcpttinfo.Prearranged, RequestURI: mcpttinfo.Target(kit.FireNorth), CallingUser: kit.Dana, ClientID: w.Client.ID,
	})
	invite.ExpectHeader(sipmsg.AnswerMode)
	invite.ExpectHeader(sipmsg.PrivAnswerMode)
	invite.ExpectHeader(sipmsg.ResourcePriority, "mcpttq.7")
	invite.ExpectHeader(sipmsg.AcceptContact, sipmsg.AcceptMCPTT, sipmsg.AcceptICSI)
	invite.ExpectHeader(sipmsg.RejectContact, "*;video")
	require.InDelta(t, 48, invite.Location().Coordinate.Latitude, 0.001)
	require.True(t, invite.SDP.Floor.ImplicitRequest)
	placed.ExpectNoFinal()

	focus := invite.Accept(withKeys, kit.Warning(123), kit.Warning(111), func(m *kit.Message) { m.SDP.Floor.SSRC = 77 })
	ok := placed.Expect(200)
	ok.ExpectWarning(123, 111)
	ok.ExpectHeader(sipmsg.PAssertedIdentity, asFocus)
	ok.ExpectHeader(sipmsg.Require, "timer")
	ok.ExpectHeader(sipmsg.SessionExpiresField, "1800;refresher=uac")
	require.True(t, ok.Header.Contains(sipmsg.Supported, "tdialog") && ok.Header.Contains(sipmsg.Supported, "norefersub"))
	contact, _ := ok.Header.Contact()
	require.Equal(t, sipmsg.Features{MCPTT: true, ICSI: true, Focus: true}, contact.Features())
	require.NotEqual(t, focus.Contact(), contact.URI)
	require.NotContains(t, string(ok.Bytes), "MKFC")
	require.Len(t, commands[iwf.MulticastKeys](w), 1)
	require.True(t, ok.SDP.Floor.ImplicitRequest)
	require.EqualValues(t, 77, ok.SDP.Floor.SSRC)

	member, toFocus := w.leg(iwf.ToMember), w.leg(iwf.ToFocus)
	require.Equal(t, iwf.Relay, w.IWF.Media.OnlyCall().Mode)
	require.Equal(t, member.Local.Speech, ok.SDP.Speech.Address)
	require.Equal(t, toFocus.Local.Speech, invite.SDP.Speech.Address)
	require.NotEqual(t, member.Local, toFocus.Local)
	require.True(t, member.Initiator)
	require.Empty(t, w.affiliations(), "a routine call affiliates nobody")

	call{ok.Ack(), focus}.hangUp()
	w.CheckLadder("testdata/prearranged.ladder")
	w.ExpectIdle()
}

func TestPrearrangedRefusalsInOrder(t *testing.T) {
	checkOrder(t, []fault{
		{name: "congested", status: 500, set: func(w world) { w.IWF.Congested, w.IWF.Config.LimitPriorityCalls = true, true }},
		unbound(),
		{name: "barred", status: 403, warning: 109, set: profile(func(u *iwf.User) { u.Barred = []mcpttinfo.SessionType{mcpttinfo.Prearranged} })},
		noSpeech(),
		{name: "N6", status: 486, warning: 103, set: profile(func(u *iwf.User) { u.MaxGroupCalls = scenario.Limit(0) })},
		{name: "N2", status: 486, warning: 102, set: profile(func(u *iwf.User) { u.MaxAffiliations = scenario.Limit(0) })},
		{name: "no function", status: 404, warning: 142, edit: func(m *kit.Message) { m.Info.RequestURI = mcpttinfo.Target(nowhere) }},
	}, func(w world) func(...kit.Edit) *kit.Transaction {
		w.policy().LimitPriorityCalls, w.IWF.Config.Affiliation.LimitPriorityCalls = true, true
		return func(edits ...kit.Edit) *kit.Transaction {
			return w.Client.Call(kit.FireNorth, append(edits, kit.Emergency)...)
		}
	})
}

func TestOnlyAnAuthorisedPriorityCallPassesTheLimits(t *testing.T) {
	w := newWorld(t)
	w.groupCall()
	w.dana(func(u *iwf.User) { u.MaxAffiliations = scenario.Limit(0) })
	w.expectRefusal(func() *kit.Transaction { return w.Client.Call(kit.Patch9) }, 486, 103)
	w.expectRefusal(func() *kit.Transaction { return w.Client.Call(kit.Patch9, kit.ImminentPeril) }, 486, 103)
	w.IWF.Congested = true
	w.expectRefusal(func() *kit.Transaction { return w.Client.Call(kit.Patch9, kit.ImminentPeril) }, 500, 0).ExpectHeader(sipmsg.RetryAfter, "5")
	w.answer(w.Client.Call(kit.Patch9, kit.Emergency))
	require.Equal(t, 2, w.counts().GroupCalls)

	w.IWF.Congested = false
	w.IWF.EditUser(eve, func(u *iwf.User) { u.MaxGroupCalls = scenario.Limit(1) })
	w.answer(w.eve().Call(kit.FireNorth)) // Dana's calls are not Eve's.
}

func TestEmergencyCallAffiliatesImplicitly(t *testing.T) {
	w := newWorld(t)
	placed := w.Client.Call(kit.FireNorth, kit.Emergency, kit.Alert)
	invite := w.expectFromDana(kit.ControllingFunction)
	invite.ExpectHeader(sipmsg.ResourcePriority, emergency)
	require.Equal(t, mcpttinfo.True, invite.Info.Emergency)
	require.Equal(t, mcpttinfo.True, invite.Info.Alert)
	require.NotEqualValues(t, "affiliated", w.affiliations()[kit.FireNorth])
	invite.Accept()
	placed.Established()
	require.EqualValues(t, "affiliated", w.affiliations()[kit.FireNorth])
	require.Equal(t, iwf.Emergency, w.IWF.Media.OnlyCall().Priority)
	require.Equal(t, iwf.Emergency, w.leg(iwf.ToMember).Priority)
}

func TestUnauthorisedPriorityIsLeftToTheFocus(t *testing.T) {
	w := newWorld(t)
	placed := w.Client.Call(kit.FireNorth, kit.ImminentPeril)
	invite := w.Controlling.Expect(sip.INVITE)
	require.Equal(t, mcpttinfo.True, invite.Info.ImminentPeril)
	invite.Accept()
	placed.Established()
	require.Empty(t, w.affiliations())
}

func TestFailedCallGivesEverythingBack(t *testing.T) {
	for name, fail := range map[string]func(world, *kit.Transaction, *kit.Request){
		"refused": func(_ world, placed *kit.Transaction, invite *kit.Request) {
			denied := mcpttinfo.Info{Emergency: mcpttinfo.False, Alert: mcpttinfo.False}
			invite.Reply(403, kit.WithInfo(denied), kit.Warning(120))
			refusal := placed.Expect(403)
			refusal.ExpectWarning(120)
			refusal.ExpectInfo(denied)
		},
		"challenged": func(_ world, placed *kit.Transaction, invite *kit.Request) { invite.Reply(407); placed.Expect(500) },
		"unsent":     func(_ world, placed *kit.Transaction, invite *kit.Request) { invite.Fail(); placed.Expect(500) },
		"unanswered": func(w world, placed *kit.Transaction, _ *kit.Request) { w.Advance(time.Minute); placed.Expect(408) },
		"cancelled": func(_ world, placed *kit.Transaction, invite *kit.Request) {
			invite.Reply(183)
			placed.Cancel().Expect(200)
			placed.Expect(487)
			invite.AcceptCancel()
		},
		"cancel crosses 200": func(_ world, placed *kit.Transaction, invite *kit.Request) {
			placed.Cancel().Expect(200)
			placed.Expect(487)
			invite.Accept().Expect(sip.BYE).Reply(200)
		},
		"unusable answer": func(_ world, placed *kit.Transaction, invite *kit.Request) {
			invite.Accept(wrongCodec).Expect(sip.BYE).Reply(200)
			placed.Expect(488)
		},
		"restart":  func(w world, _ *kit.Transaction, _ *kit.Request) { w.IWF.Restart() },
		"shutdown": func(w world, placed *kit.Transaction, _ *kit.Request) { w.IWF.Do(iwf.ReleaseAll{}); placed.Expect(503) },
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			placed := w.Client.Call(kit.FireNorth, kit.Emergency)
			require.Equal(t, 1, w.counts().GroupCalls)
			fail(w, placed, w.Controlling.Expect(sip.INVITE))
			require.Zero(t, w.counts())
			require.Empty(t, w.affiliations())
			w.ExpectIdle()
		})
	}
}

func movedTo(target sipmsg.URI, info mcpttinfo.Info) kit.Edit {
	return func(m *kit.Message) {
		kit.Set(sipmsg.Contact, "<"+string(target)+">")(m)
		m.Info = info
	}
}

func TestRedirect(t *testing.T) {
	const partner sipmsg.URI = "sip:partner@other.example.org"
	w := newWorld(t)
	placed := w.Client.Call(kit.FireNorth, kit.Emergency, asAlice, kit.Talk, kit.Set(sipmsg.RejectContact, "*;video"))
	first := w.Controlling.Expect(sip.INVITE)
	first.Reply(302, movedTo(partner, mcpttinfo.Info{RequestURI: mcpttinfo.Target(kit.Patch9), SessionType: mcpttinfo.Chat, CallingUser: kit.Bo}))

	second := w.expectFromDana(partner)
	want := first.Info
	want.RequestURI, want.SessionType = mcpttinfo.Target(kit.Patch9), mcpttinfo.Chat
	second.ExpectInfo(want)
	second.ExpectHeader(sipmsg.AcceptContact, sipmsg.AcceptMCPTT, sipmsg.AcceptICSI)
	second.ExpectHeader(sipmsg.RejectContact, "*;video")
	second.ExpectHeader(sipmsg.ResourcePriority, emergency)
	require.Equal(t, first.SDP.Speech, second.SDP.Speech)
	require.True(t, second.SDP.Floor.ImplicitRequest)
	placed.ExpectNoFinal()
	second.Accept()
	placed.Established()
	require.Equal(t, kit.Patch9, w.IWF.Media.OnlyCall().Group)
}

func TestRedirectsThatAreNotFollowed(t *testing.T) {
	same := mcpttinfo.Info{RequestURI: mcpttinfo.Target(kit.FireNorth)}
	for name, edit := range map[string]kit.Edit{
		"loop":           movedTo(kit.ControllingFunction, same),
		"no request URI": movedTo(kit.PrivateService, mcpttinfo.Info{}),
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			placed := w.Client.Call(kit.FireNorth)
			w.Controlling.Expect(sip.INVITE).Reply(302, edit)
			placed.Expect(480)
			w.Controlling.ExpectNothing()
			w.ExpectIdle()
		})
	}
	t.Run("endless", func(t *testing.T) {
		w, invites := newWorld(t), 0
		w.Controlling.Handle(sip.INVITE, func(r *kit.Request) {
			invites++
			r.Reply(302, movedTo(kit.ControllingFunction, mcpttinfo.Info{RequestURI: mcpttinfo.Target(fmt.Sprintf("sip:g%d@example.org", invites))}))
		})
		w.Client.Call(kit.FireNorth).Expect(480)
		require.Equal(t, 6, invites)
	})
}

func TestChatCall(t *testing.T) {
	w := newWorld(t)
	w.answer(w.Client.Call(kit.Dispatch)).hangUp()
	require.EqualValues(t, "affiliated", w.affiliations()[kit.Dispatch])

	w.IWF.EditGroup(kit.Patch9, func(g *iwf.Group) { g.Type = mcpttinfo.Chat })
	w.dana(func(u *iwf.User) { u.MaxAffiliations = scenario.Limit(1) })
	w.expectRefusal(func() *kit.Transaction { return w.Client.Call(kit.Patch9) }, 486, 102)
	w.answer(w.Client.Call(kit.Dispatch)).hangUp()
	w.dana(func(u *iwf.User) { u.Barred = []mcpttinfo.SessionType{mcpttinfo.Chat} })
	w.expectRefusal(func() *kit.Transaction { return w.Client.Call(kit.Dispatch) }, 403, 108)
}

func adhoc(w world) func(...kit.Edit) *kit.Transaction {
	w.allow(iwf.AllowAdhocCall)
	w.IWF.Config.Services.Adhoc = kit.ControllingFunction
	return func(edits ...kit.Edit) *kit.Transaction {
		return w.Client.CallUsers(mcpttinfo.Adhoc, []iwf.UserID{kit.Bo, kit.Cy}, edits...)
	}
}

func TestAdhocCall(t *testing.T) {
	w := newWorld(t)
	placed := adhoc(w)(kit.Emergency)
	invite := w.expectFromDana(kit.ControllingFunction)
	require.Len(t, invite.ResourceLists().Entries, 2)
	require.Equal(t, mcpttinfo.True, invite.Info.AdhocEmergency)
	invite.Accept(func(m *kit.Message) { m.Info.CallingGroup = nowhere })
	ok := placed.Expect(200)
	ok.Ack()
	require.Equal(t, nowhere, ok.Info.CallingGroup)
	require.Equal(t, nowhere, w.IWF.Media.OnlyCall().Group)
	require.Empty(t, w.affiliations())
}

func TestAdhocRefusalsInOrder(t *testing.T) {
	checkOrder(t, []fault{
		{name: "barred", status: 403, warning: 184, set: profile(func(u *iwf.User) { u.Barred = []mcpttinfo.SessionType{mcpttinfo.Adhoc} })},
		{name: "permission", status: 403, warning: 185, set: deny(iwf.AllowAdhocCall)},
		{name: "list", status: 403, warning: 189, set: func(w world) { w.policy().MaxListEntries = 1 }},
		{name: "no function", status: 404, warning: 142, set: func(w world) { w.IWF.Config.Services.Adhoc, w.IWF.Config.Identities.Adhoc = "", "" }},
	}, adhoc)
}

func TestBadCalls(t *testing.T) {
	checkOrder(t, []fault{
		{name: "session type", status: 400, edit: func(m *kit.Message) { m.Info.SessionType = "video" }},
		{name: "directory", status: 500, set: world.loseDirectory},
	}, groupCaller)
	checkOrder(t, []fault{
		{name: "expired binding", status: 404, warning: 141, set: func(w world) { w.dana(func(u *iwf.User) { u.BindingExpires = w.Now() }) }},
		{name: "no offer", status: 488, edit: func(m *kit.Message) { m.SDP = nil }},
		{name: "no group", status: 404, warning: 142, edit: func(m *kit.Message) { m.Info.RequestURI = "" }},
	}, groupCaller)
}

func groupCaller(w world) func(...kit.Edit) *kit.Transaction {
	return func(edits ...kit.Edit) *kit.Transaction { return w.Client.Call(kit.FireNorth, edits...) }
}

func rejoin(c kit.Client, session sipmsg.URI) *kit.Transaction {
	return c.Call(kit.Patch9, func(m *kit.Message) { m.URI = session }) // The body names another group.
}

func TestRejoin(t *testing.T) {
	w := newWorld(t)
	first := w.groupCall()
	session := first.client.Session()
	first.hangUp()
	w.Advance(9 * time.Minute)
	w.expectRefusal(func() *kit.Transaction { return rejoin(w.eve(), session) }, 404, 137)

	placed := rejoin(w.Client, session)
	invite := w.Controlling.Expect(sip.INVITE)
	require.Equal(t, first.focus.Contact(), invite.URI)
	require.Equal(t, kit.FireNorth, invite.Info.RequestURI.Group())
	require.Equal(t, kit.Dana, invite.Info.CallingUser)
	again := call{focus: invite.Accept(), client: placed.Established()}
	require.Equal(t, session, again.client.Session())
	require.False(t, w.leg(iwf.ToMember).Initiator)

	w.Advance(5 * time.Minute)
	again.hangUp()
	w.Advance(10*time.Minute - time.Second)
	require.Equal(t, 1, w.counts().Rejoinable)
	w.Advance(time.Second)
	w.expectRefusal(func() *kit.Transaction { return rejoin(w.Client, session) }, 404, 137)
}

func TestRejoinReplacesTheLegThatTheClientLost(t *testing.T) {
	w := newWorld(t)
	lost := w.groupCall()
	placed := rejoin(w.Client, lost.client.Session()) // N6 is 1.
	lost.focus.ExpectNothing(sip.BYE)
	w.answer(placed)
	lost.focus.Expect(sip.BYE).Reply(200)
	lost.client.Expect(sip.BYE).Reply(200)
	w.Advance(11 * time.Minute)
	require.Equal(t, iwf.ClientCounts{GroupCalls: 1, Rejoinable: 1}, w.counts())
}

func TestOldestRejoinableIdentityGivesWay(t *testing.T) {
	w := newWorld(t)
	w.policy().MaxRejoinable = 2
	var sessions []sipmsg.URI
	for range 3 {
		c := w.groupCall()
		sessions = append(sessions, c.client.Session())
		c.hangUp()
		w.Advance(time.Second)
	}
	w.expectRefusal(func() *kit.Transaction { return rejoin(w.Client, sessions[0]) }, 404, 137)
	w.answer(rejoin(w.Client, sessions[1]))
}

func TestCallOnARegroupThatNoDirectoryLists(t *testing.T) {
	w := newWorld(t)
	step := w.IWF.Step
	w.IWF.Step = func(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
		data := store.Begin(store.State(state))
		if !data.Regroups.Known.Has(nowhere) {
			data.Regroups.Known.Put(nowhere, store.Regroup{Groups: []iwf.GroupID{kit.FireNorth}, Controlling: kit.PrivateService})
		}
		return step(env, iwf.State(data.Commit(store.State(state))), event)
	}
	placed := w.Client.Call(nowhere, kit.Emergency)
	w.expectFromDana(kit.PrivateService).Accept()
	placed.Established()
	require.Empty(t, w.affiliations(), "nobody affiliates to a regroup")
}

func TestJoiningACallThatIsInEmergency(t *testing.T) {
	w := newWorld(t)
	placed := w.Client.Call(kit.FireNorth, kit.ImminentPeril)
	w.Controlling.Expect(sip.INVITE).Accept(kit.WithInfo(mcpttinfo.Info{Emergency: mcpttinfo.True, Broadcast: mcpttinfo.True}))
	placed.Established()
	require.Equal(t, iwf.Emergency, w.IWF.Media.OnlyCall().Priority)
	require.True(t, w.IWF.Media.OnlyCall().Broadcast)
	require.Equal(t, iwf.Normal, w.leg(iwf.ToMember).Priority)
}

func TestClientBoundToATelephoneNumber(t *testing.T) {
	const asserted = "<tel:+15555550100>"
	for _, identities := range [][]string{{asserted}, {"<sip:unbound@ims.example.org>", asserted}} {
		w := newWorld(t)
		w.dana(func(u *iwf.User) { u.PublicID = "tel:+15555550100" })
		c := w.groupCall(kit.Set(sipmsg.PAssertedIdentity, identities...))
		cross(c.client, c.focus, kit.Emergency, kit.Without(sipmsg.PAssertedIdentity)).ExpectHeader(sipmsg.PAssertedIdentity, asserted)
		w.loseDirectory()
		cross(c.client, c.focus, kit.Emergency, kit.Set(sipmsg.PAssertedIdentity, identities...))
	}
}

func TestEmergencyThatNamesNoUsableClient(t *testing.T) {
	const standIn = "urn:uuid:00000000-0000-4000-8000-000000000007"
	for _, id := range []iwf.ClientID{"", "radio 7"} {
		w := newWorld(t)
		w.dana(func(u *iwf.User) { u.ClientID = standIn })
		w.IWF.Config.Affiliation.PublishImplicit = true
		w.Client.Call(kit.FireNorth, kit.Emergency, func(m *kit.Message) { m.Info.ClientID = id })
		invite := w.Controlling.Expect(sip.INVITE)
		require.Equal(t, id, invite.Info.ClientID)
		invite.Accept()
		require.EqualValues(t, "affiliated", w.affiliations()[kit.FireNorth])
		require.Contains(t, string(w.Controlling.Expect(sip.PUBLISH).Bytes), standIn)
	}
}
