package noncontrolling_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func regroupedGroup(t *testing.T, kind mcpttinfo.SessionType) *callScene {
	t.Helper()
	s := idleGroup(t)
	s.edit(func(g *iwf.Group) { g.Type, g.RegroupedInto = kind, kit.Patch9 })
	return s
}

func forBothKinds(t *testing.T, test func(t *testing.T, s *callScene, chat bool)) {
	for _, kind := range []mcpttinfo.SessionType{mcpttinfo.Prearranged, mcpttinfo.Chat} {
		t.Run(string(kind), func(t *testing.T) { test(t, regroupedGroup(t, kind), kind == mcpttinfo.Chat) })
	}
}

func TestAMemberStartsTheTemporaryGroupCall(t *testing.T) {
	forBothKinds(t, func(t *testing.T, s *callScene, chat bool) {
		call := s.pf.Call(kit.Alice, kit.Tac1, kit.Talk)
		invite := s.Controlling.Expect(sip.INVITE)
		assert.Equal(t, kit.ControllingFunction, invite.URI)
		invite.ExpectHeader(sipmsg.PAssertedIdentity, "<sip:iwf-group@iwf.example.org>")
		invite.ExpectInfo(mcpttinfo.Info{
			SessionType: mcpttinfo.Prearranged, RequestURI: mcpttinfo.Target(kit.Patch9), CallingUser: kit.Alice, CallingGroup: kit.Tac1,
		})
		contact, _ := invite.Header.Contact()
		assert.True(t, contact.Features().Focus)
		call.ExpectNoFinal()
		s.pf.ExpectNothing()

		focus := invite.Accept(func(m *kit.Message) { m.SDP.Floor.Queueing = false })
		ok := call.Expect(200)
		ok.ExpectHeader(sipmsg.WarningField, `399 iwf.example.org "148 MCPTT group is regrouped"`)
		ok.ExpectHeader(sipmsg.PAssertedIdentity, "<sip:iwf-group@iwf.example.org>")
		assert.Equal(t, []bool{true, false}, []bool{ok.SDP.Floor.ImplicitRequest, ok.SDP.Floor.Queueing})
		s.alice = ok.Ack()
		if chat {
			s.pf.ExpectNothing(sip.INVITE)
			s.bo = s.pf.Call(kit.Bo, kit.Tac1).Established()
		} else {
			s.bo = s.invited(kit.Bo).Accept()
		}
		s.expectMerged()
		assert.Len(t, s.media.OnlyCall().Legs, 3)
		focus.Bye().Expect(200)
		s.expectLocal()
	})
}

func TestInitiatingChecksRunInOrder(t *testing.T) {
	forBothKinds(t, func(_ *testing.T, s *callScene, chat bool) {
		call := func(user iwf.UserID, edits ...kit.Edit) func() *kit.Transaction {
			return func() *kit.Transaction { return s.pf.Call(user, kit.Tac1, edits...) }
		}
		s.edit(func(g *iwf.Group) {
			g.Members[kit.Cy] = iwf.Member{DenyInitiate: true, DenyJoin: true}
			g.Members[kit.Bo] = iwf.Member{DenyEmergency: true}
		})
		s.IWF.Congested = true
		s.refused(call(zed, foreignCodec), 500)
		s.IWF.Congested = false
		s.refused(call(zed, foreignCodec, kit.Without(sipmsg.AcceptContact)), 488)
		s.refused(call(zed, kit.Set(sipmsg.AcceptContact, sipmsg.AcceptICSI)), 403)
		s.refused(call(zed, kit.Set(sipmsg.AcceptContact, sipmsg.AcceptMCPTT)), 403)
		s.refused(call(zed), 403, sipmsg.WarnNotGroupMember)
		s.refused(call(kit.Bo, kit.Emergency), 403)
		if chat {
			s.refused(call(kit.Cy), 403, sipmsg.WarnChatJoinNotAuthorised)
		} else {
			s.refused(call(kit.Cy), 403, sipmsg.WarnInitiateNotAuthorised)
			s.refused(call(kit.Radio1), 403, sipmsg.WarnNotAffiliated)
		}
	})
}

func TestARefusedCallGoesOnInItsOwnGroup(t *testing.T) {
	forBothKinds(t, func(t *testing.T, s *callScene, _ bool) {
		call := s.pf.Call(kit.Alice, kit.Tac1, kit.Emergency)
		invite := s.Controlling.Expect(sip.INVITE)
		invite.ExpectHeader(sipmsg.ResourcePriority, string(kit.EmergencyPriority))
		assert.Equal(t, isTrue, invite.Info.Emergency)
		invite.Reply(403)
		member := s.invited(kit.Bo)
		assert.Equal(t, []any{kit.Tac1, isTrue}, []any{member.Info.CallingGroup, member.Info.Emergency})
		s.bo = member.Accept()
		ok := call.Expect(200)
		ok.ExpectWarning()
		s.alice = ok.Ack()
		s.expectLocal()
	})
}

func TestInitiatingRaces(t *testing.T) {
	begin := func(t *testing.T) (*callScene, *kit.Transaction, *kit.Request) {
		s := regroupedGroup(t, mcpttinfo.Prearranged)
		s.IWF.Config.NonControlling.FocusTimeout = 3 * time.Second
		call := s.pf.Call(kit.Alice, kit.Tac1)
		invite := s.Controlling.Expect(sip.INVITE)
		invite.Reply(183)
		return s, call, invite
	}
	t.Run("the focus never answers", func(t *testing.T) {
		s, call, invite := begin(t)
		s.Advance(3 * time.Second)
		invite.AcceptCancel()
		s.bo, s.alice = s.invited(kit.Bo).Accept(), call.Established()
		s.expectLocal()
	})
	t.Run("the caller cancels", func(t *testing.T) {
		s, call, invite := begin(t)
		call.Cancel().Expect(200)
		invite.AcceptCancel()
		s.ExpectIdle()
	})
	t.Run("nobody is left to call", func(t *testing.T) {
		s, call, invite := begin(t)
		s.pf.Deaffiliate(kit.Bo, kit.Tac1).Expect(200)
		invite.Reply(404)
		call.Expect(480)
		s.ExpectIdle()
	})
	t.Run("a second member calls, and the focus accepts", func(t *testing.T) {
		s, call, invite := begin(t)
		second := s.pf.Call(kit.Bo, kit.Tac1)
		invite.Accept()
		call.Established()
		second.Expect(200).ExpectWarning(sipmsg.WarnSessionExists, sipmsg.WarnRegrouped)
		s.pf.ExpectNothing(sip.INVITE)
	})
	t.Run("a second member calls, and the focus refuses", func(t *testing.T) {
		s, call, invite := begin(t)
		second := s.pf.Call(kit.Bo, kit.Tac1)
		invite.Reply(486)
		s.alice, s.bo = call.Established(), second.Established()
		s.expectLocal()
	})
	t.Run("the focus invites us at the same time", func(t *testing.T) {
		s, call, invite := begin(t)
		s.merge().Established()
		invite.AcceptCancel()
		call.Expect(200).ExpectWarning(sipmsg.WarnRegrouped)
		s.invited(kit.Bo).Accept()
		s.expectMerged()
	})
	t.Run("the server stops", func(t *testing.T) {
		s, _, _ := begin(t)
		s.IWF.Restart()
		s.pf.ExpectNothing(sip.INVITE)
		assert.Zero(t, s.status())
	})
	t.Run("the temporary group is unknown", func(t *testing.T) {
		s := idleGroup(t)
		s.edit(func(g *iwf.Group) { g.RegroupedInto = "sip:gone@mcptt.example.org" })
		s.start()
		s.expectLocal()
	})
}

func TestAFocusInvitesAGroupWithNoCall(t *testing.T) {
	s := idleGroup(t)
	s.refused(func() *kit.Transaction {
		return s.merge(kit.Set(sipmsg.PAssertedIdentity, "<sip:other@mcptt.example.org>"))
	},
		403, sipmsg.WarnIsfocusAlreadyAssigned)

	merge := s.merge()
	s.invited(kit.Alice).Reply(486)
	s.invited(kit.Bo).Reply(486)
	merge.Expect(486)

	merge = s.merge()
	merge.Cancel().Expect(200)
	expectBye(s.invited(kit.Alice).Accept(), s.invited(kit.Bo).Accept())

	merge = s.merge(kit.Emergency)
	invite := s.invited(kit.Alice)
	invite.ExpectInfo(mcpttinfo.Info{
		SessionType: mcpttinfo.Prearranged, RequestURI: mcpttinfo.Target(kit.Alice), CallingUser: zed,
		CallingGroup: kit.Patch9, AssociatedGroup: kit.Tac1, Emergency: isTrue, Alert: isFalse,
	})
	merge.ExpectNoFinal()
	s.alice = invite.Accept()
	focus := merge.Established()
	s.bo = s.invited(kit.Bo).Accept()
	s.expectMerged()
	focus.Bye().Expect(200)
	s.expectLocal()
}

func TestATrustedFocusGetsTheMemberList(t *testing.T) {
	s := idleGroup(t)
	s.IWF.Config.NonControlling.DiscloseMembers = []sipmsg.URI{kit.ControllingFunction}
	refusal := s.refused(func() *kit.Transaction { return s.merge() }, 403, sipmsg.WarnIsfocusAlreadyAssigned)
	lists, err := refusal.Header.RefusedLists()
	part, _ := refusal.Part(mcpttinfo.ResourceListsType)
	assert.NoError(t, err)
	assert.Equal(t, []sipmsg.RefusedList{{List: sipmsg.URI(kit.Tac1), Members: part.ID}}, lists)
	assert.Equal(t, []mcpttinfo.Entry{{URI: mcpttinfo.Target(kit.Alice)}, {URI: mcpttinfo.Target(kit.Bo)}}, refusal.ResourceLists().Entries)
}

// withSibling adds Tac2, in which Bo and Cy are affiliated, beside Tac1.
func withSibling(t *testing.T) *callScene {
	t.Helper()
	s := idleGroup(t)
	s.IWF.EditGroup(kit.Tac2, func(g *iwf.Group) { g.RegroupedInto, g.Members = "", kit.Members(kit.Bo, kit.Cy) })
	s.pf.Affiliate(kit.Bo, kit.Tac2).Expect(200)
	s.pf.Affiliate(kit.Cy, kit.Tac2).Expect(200)
	return s
}

func TestAPatchOfGroupsThatAreAllHostedHere(t *testing.T) {
	s := withSibling(t)
	s.IWF.EditGroup(kit.Patch1, func(g *iwf.Group) { g.Constituents = []iwf.GroupID{kit.Tac1, kit.Tac2} })
	s.edit(func(g *iwf.Group) { g.RegroupedInto = kit.Patch1 })
	call := s.pf.Call(kit.Alice, kit.Tac1)
	s.bo = s.invited(kit.Bo).Accept()
	cy := s.invited(kit.Cy).Accept()
	s.alice = call.Established()
	s.pf.ExpectNothing(sip.INVITE) // Bo is in both groups, and has one leg.

	watch := s.pf.WatchConference(s.alice).Expect(200).Dialog
	participants(watch)
	assert.ElementsMatch(t, []iwf.UserID{kit.Alice, kit.Bo, kit.Cy}, participants(watch))

	cy.Reinvite(kit.Emergency).Established()
	assert.Equal(t, kit.Cy, acceptReinvite(s.alice).Info.CallingUser)
	acceptReinvite(s.bo)
	cancel := s.alice.Reinvite(kit.CancelEmergency)
	cancel.Established()
	assert.Equal(t, isFalse, acceptReinvite(cy).Info.Emergency)
	acceptReinvite(s.bo)

	s.alice.Bye().Expect(200)
	assert.Len(t, s.media.Calls(), 1, "Tac2 goes on alone")
	cy.Bye().Expect(200)
	expectBye(s.bo)
	for _, group := range []iwf.GroupID{kit.Tac1, kit.Tac2, kit.Patch1} {
		assert.Zero(t, s.IWF.State().HostedGroup(group))
	}
}

func TestACallOnARegroupsIdentity(t *testing.T) {
	const id iwf.GroupID = "sip:regroup-1@lmr.example.org"
	s := withSibling(t)
	s.IWF.EditGroup("sip:template@lmr.example.org", func(g *iwf.Group) { g.PreconfiguredOnly, g.HangTime = true, time.Minute })
	s.pf.Accept(sip.MESSAGE)
	regroup := func(action mcpttinfo.RegroupAction) *kit.Transaction {
		body := mcpttinfo.Regroup{Action: action, URI: id, PreconfiguredGroup: "sip:template@lmr.example.org", Groups: []iwf.GroupID{kit.Tac1, kit.Tac2}}
		return s.pf.Send(sip.MESSAGE, s.IWF.Config.Identities.Group,
			kit.WithInfo(mcpttinfo.Info{CallingUser: kit.Alice}), kit.WithBody(mcpttinfo.RegroupType, body))
	}
	regroup(mcpttinfo.CreateRegroup).Expect(200)
	s.refused(func() *kit.Transaction { return s.pf.Call(kit.Alice, kit.Tac1) }, 403, sipmsg.WarnRegrouped).
		ExpectHeader(sipmsg.WarningField, `399 iwf.example.org "148 group is regrouped"`)
	s.refused(func() *kit.Transaction { return s.merge() }, 403, sipmsg.WarnRegrouped)
	s.refused(func() *kit.Transaction { return s.pf.Call(zed, id) }, 403, sipmsg.WarnNotGroupMember)
	s.refused(func() *kit.Transaction { return s.pf.Call(kit.Radio1, id) }, 403, sipmsg.WarnNotAffiliated)

	call := s.pf.Call(kit.Alice, id, kit.Emergency)
	s.bo = s.invited(kit.Bo).Accept()
	invite := s.invited(kit.Cy)
	assert.Equal(t, []any{id, isTrue}, []any{invite.Info.CallingGroup, invite.Info.Emergency})
	cy := invite.Accept()
	s.alice = call.Established()
	assert.Equal(t, time.Minute, s.media.Call(s.IWF.State().HostedGroup(id).Call).HangTime)
	regroup(mcpttinfo.RemoveRegroup).Expect(403).ExpectWarning(sipmsg.WarnRegroupInEmergency)

	s.alice.Reinvite(kit.CancelEmergency).Established()
	acceptReinvite(s.bo)
	acceptReinvite(cy)
	regroup(mcpttinfo.RemoveRegroup).Expect(200)
	expectBye(s.alice, s.bo, cy)
	s.ExpectIdle()
}
