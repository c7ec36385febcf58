package noncontrolling_test

import (
	"fmt"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

var (
	here  = mcpttinfo.Coordinate{Latitude: 48.1, Longitude: 11.5}
	there = mcpttinfo.Coordinate{Latitude: 50, Longitude: 8}
)

// expectEmergency checks that a request tells of a user's emergency, and where it is.
func expectEmergency(t *testing.T, request *kit.Request, user iwf.UserID, at mcpttinfo.Coordinate) {
	t.Helper()
	assert.Equal(t, []any{isTrue, user}, []any{request.Info.Emergency, request.Info.CallingUser})
	location := request.Location().Coordinate
	require.NotNil(t, location)
	assert.InDelta(t, at.Latitude, location.Latitude, 0.001)
}

func (s *callScene) told(user iwf.UserID) *kit.Request {
	s.t.Helper()
	message := s.pf.ExpectFor(sip.MESSAGE, user)
	message.Reply(200)
	return message
}

// notify has the focus send Tac1 a notification of the temporary group's.
func (s *callScene) notify(info mcpttinfo.Info) {
	s.t.Helper()
	s.notifyAs(kit.Patch9, info)
}

func (s *callScene) notifyAs(temporary iwf.GroupID, info mcpttinfo.Info) {
	s.t.Helper()
	info.RequestURI, info.CallingGroup = mcpttinfo.Target(kit.Tac1), temporary
	s.Controlling.Send(sip.MESSAGE, s.IWF.Config.Identities.Group, kit.WithInfo(info)).Expect(200)
}

func TestTheFocusAlertIsInEachInvitation(t *testing.T) {
	alerting := []kit.Edit{kit.Emergency, kit.Alert, func(m *kit.Message) { m.Info.CallingUser, m.Info.Organization = zed, "Fire" }}
	expectAlert := func(t *testing.T, request *kit.Request) {
		t.Helper()
		assert.Equal(t, []any{isTrue, zed, "Fire"}, []any{request.Info.Alert, request.Info.CallingUser, request.Info.Organization})
	}
	t.Run("no call", func(t *testing.T) {
		s := idleGroup(t)
		merge := s.merge(alerting...)
		invite := s.invited(kit.Bo)
		expectAlert(t, invite)
		invite.Reply(486)
		s.invited(kit.Alice).Accept()
		merge.Established().Bye().Expect(200)
		assert.Empty(t, s.status().Alerts, "nobody would cancel it")
	})
	t.Run("late entry", func(t *testing.T) {
		s, focus := mergedCall(t)
		focus.Reinvite(alerting...).Established()
		s.pf.Affiliate(kit.Cy, kit.Tac1).Expect(200)
		expectAlert(t, s.invited(kit.Cy))
		focus.Reinvite(fromZed, kit.CancelEmergency).Established()
		assert.Empty(t, s.status().Alerts)
	})
	t.Run("cancelled before the late entry", func(t *testing.T) {
		s, focus := mergedCall(t)
		focus.Reinvite(alerting...).Established()
		s.notify(mcpttinfo.Info{CallingUser: zed, Alert: isFalse})
		s.pf.Affiliate(kit.Cy, kit.Tac1).Expect(200)
		assert.Equal(t, isFalse, s.pf.ExpectFor(sip.INVITE, kit.Cy).Info.Alert)
	})
}

func TestAWaitingCallerIsGivenNobodysEmergency(t *testing.T) {
	t.Run("the focus's crosses it", func(t *testing.T) {
		s := regroupedGroup(t, mcpttinfo.Prearranged)
		s.pf.Call(kit.Alice, kit.Tac1, kit.Located(here))
		s.merge(kit.Emergency, kit.Located(there)).Established()
		expectEmergency(t, s.invited(kit.Bo), zed, there)
	})
	t.Run("a second caller's", func(t *testing.T) {
		s := regroupedGroup(t, mcpttinfo.Prearranged)
		s.pf.Affiliate(kit.Cy, kit.Tac1).Expect(200)
		s.pf.Call(kit.Alice, kit.Tac1, kit.Located(here))
		s.pf.Call(kit.Bo, kit.Tac1, kit.Emergency, kit.Located(there))
		s.Controlling.Expect(sip.INVITE).Accept()
		expectEmergency(t, s.invited(kit.Cy), kit.Bo, there)
	})
	t.Run("one that outlived its call", func(t *testing.T) {
		s := ongoingCall(t, kit.Emergency, kit.Located(there))
		s.alice.Bye().Expect(200)
		expectBye(s.bo)
		s.edit(func(g *iwf.Group) { g.RegroupedInto = kit.Patch9 })
		s.pf.Call(kit.Bo, kit.Tac1, kit.Located(here))
		expectEmergency(t, s.Controlling.Expect(sip.INVITE), kit.Alice, there)
	})
}

func TestTwoEmergenciesThatMeetAreBothTold(t *testing.T) {
	t.Run("in a merge", func(t *testing.T) {
		s := ongoingCall(t, kit.Emergency, kit.Located(here))
		focus := s.merge(kit.Emergency, kit.Located(there)).Established()
		expectEmergency(t, s.told(kit.Bo), zed, there)
		expectEmergency(t, acceptReinvite(focus), kit.Alice, here)
	})
	t.Run("in crossing INVITEs", func(t *testing.T) {
		s := regroupedGroup(t, mcpttinfo.Prearranged)
		s.pf.Call(kit.Alice, kit.Tac1, kit.Emergency, kit.Located(here))
		focus := s.merge(kit.Emergency, kit.Located(there)).Established()
		expectEmergency(t, s.invited(kit.Bo), kit.Alice, here)
		expectEmergency(t, s.told(kit.Bo), zed, there)
		expectEmergency(t, s.told(kit.Alice), zed, there)
		expectEmergency(t, acceptReinvite(focus), kit.Alice, here)
	})
	t.Run("while the focus is asked", func(t *testing.T) {
		s := regroupedGroup(t, mcpttinfo.Prearranged)
		s.pf.Call(kit.Alice, kit.Tac1, kit.Emergency, kit.Located(here))
		s.pf.Call(kit.Bo, kit.Tac1, kit.Emergency, kit.Located(there))
		s.Controlling.Expect(sip.INVITE).Accept()
		expectEmergency(t, s.told(kit.Alice), kit.Bo, there)
		expectEmergency(t, s.told(kit.Bo), kit.Alice, here)
	})
}

func TestACancellationCrossesTheMerge(t *testing.T) {
	alerted := func(t *testing.T) (*callScene, *kit.Dialog) {
		s, focus := mergedCall(t)
		s.alice.Reinvite(kit.Emergency, kit.Alert).Established()
		acceptReinvite(focus)
		acceptReinvite(s.bo)
		return s, focus
	}
	t.Run("a member's MESSAGE ends the alert at the focus", func(t *testing.T) {
		s, focus := alerted(t)
		s.pf.Alert(kit.Bo, kit.Tac1, kit.CancelAlert, kit.CancelEmergency, func(m *kit.Message) { m.Info.OriginatedBy = kit.Alice }).Expect(200)
		up := focus.Expect(sip.INVITE)
		assert.Equal(t, []any{isFalse, isFalse, kit.Alice}, []any{up.Info.Emergency, up.Info.Alert, up.Info.OriginatedBy})
		s.pf.Alert(kit.Alice, kit.Tac1).Expect(200)
		up.Accept()
		assert.Equal(t, []iwf.UserID{kit.Alice}, s.status().Alerts, "the focus's answer ends no newer alert")
	})
	t.Run("the focus's MESSAGE ends a member's alert", func(t *testing.T) {
		s, _ := alerted(t)
		s.notify(mcpttinfo.Info{CallingUser: zed, Alert: isFalse, OriginatedBy: kit.Alice})
		assert.Equal(t, isFalse, s.told(kit.Alice).Info.Alert)
		assert.Empty(t, s.status().Alerts)
	})
	t.Run("the focus's MESSAGE ends its emergency after the split", func(t *testing.T) {
		s, focus := mergedCall(t)
		focus.Reinvite(fromZed, kit.Emergency).Established()
		acceptReinvite(s.alice)
		acceptReinvite(s.bo)
		focus.Bye().Expect(200)
		s.notify(mcpttinfo.Info{CallingUser: zed, Emergency: isFalse})
		assert.Equal(t, iwf.Normal, s.status().Priority)
		assert.Equal(t, isFalse, acceptReinvite(s.bo).Info.Emergency)
	})
	t.Run("but not the group's own", func(t *testing.T) {
		s, focus := alerted(t)
		focus.Bye().Expect(200)
		s.notify(mcpttinfo.Info{CallingUser: zed, Emergency: isFalse})
		assert.Equal(t, iwf.Emergency, s.status().Priority)
	})
	// The focus's TNG2 ends an emergency in the name of the user who raised it.
	t.Run("the user whom the focus's MESSAGE names is told", func(t *testing.T) {
		s := idleGroup(t)
		s.notify(mcpttinfo.Info{CallingUser: kit.Alice, Emergency: isFalse})
		assert.Equal(t, isFalse, s.told(kit.Alice).Info.Emergency)
	})
	t.Run("the user whom the focus's re-INVITE names is told", func(t *testing.T) {
		s, focus := alerted(t)
		s.alice.Bye().Expect(200)
		focus.Reinvite(kit.CancelEmergency, func(m *kit.Message) { m.Info.CallingUser = kit.Alice }).Established()
		assert.Equal(t, isFalse, s.told(kit.Alice).Info.Emergency)
	})
}

// outlive leaves Tac1 with Alice's emergency and no call.
func (s *callScene) outlive() {
	s.t.Helper()
	s.start(kit.Emergency, kit.Located(there))
	s.alice.Bye().Expect(200)
	expectBye(s.bo)
}

func TestAnEmergencyWithNoCallGoesUp(t *testing.T) {
	t.Run("the focus invites in emergency", func(t *testing.T) {
		s := idleGroup(t)
		s.outlive()
		merge := s.merge(kit.Emergency, kit.Located(here))
		invite := s.invited(kit.Bo)
		expectEmergency(t, invite, zed, here)
		invite.Accept()
		focus := merge.Established()
		expectEmergency(t, acceptReinvite(focus), kit.Alice, there)
		focus.ExpectNothing(sip.INVITE)
	})
	t.Run("a member calls in emergency", func(t *testing.T) {
		s := idleGroup(t)
		s.outlive()
		s.edit(func(g *iwf.Group) { g.RegroupedInto = kit.Patch9 })
		s.pf.Call(kit.Bo, kit.Tac1, kit.Emergency, kit.Located(here))
		invite := s.Controlling.Expect(sip.INVITE)
		expectEmergency(t, invite, kit.Bo, here)
		expectEmergency(t, acceptReinvite(invite.Accept()), kit.Alice, there)
	})
	t.Run("once, if the INVITE has named its user", func(t *testing.T) {
		s := idleGroup(t)
		s.outlive()
		s.edit(func(g *iwf.Group) { g.RegroupedInto = kit.Patch9 })
		s.pf.Call(kit.Bo, kit.Tac1)
		s.Controlling.Expect(sip.INVITE).Accept().ExpectNothing(sip.INVITE)
	})
}

func TestTheUserInEmergencyIsInvitedToTheTemporaryGroupCall(t *testing.T) {
	for name, moved := range map[string]bool{"still in the group": false, "moved to another constituent": true} {
		t.Run(name, func(t *testing.T) {
			s := withSibling(t)
			s.outlive()
			s.IWF.EditGroup(kit.Tac2, func(g *iwf.Group) { g.Members[kit.Alice] = iwf.Member{} })
			s.pf.Affiliate(kit.Alice, kit.Tac2).Expect(200)
			if moved {
				s.pf.Deaffiliate(kit.Alice, kit.Tac1).Expect(200)
			}
			s.IWF.EditGroup(kit.Patch1, func(g *iwf.Group) { g.Constituents = []iwf.GroupID{kit.Tac1, kit.Tac2} })
			s.edit(func(g *iwf.Group) { g.RegroupedInto = kit.Patch1 })
			call := s.pf.Call(kit.Bo, kit.Tac1)
			s.invited(kit.Cy).Accept()
			acceptReinvite(call.Established())
			assert.Equal(t, isTrue, s.invited(kit.Alice).Info.Emergency)
			s.pf.ExpectNothing(sip.INVITE)
			if moved {
				expectEmergency(t, s.told(kit.Cy), kit.Alice, there)
			}
		})
	}
}

func TestAnotherGroupsNotificationEndsNoAlert(t *testing.T) {
	cancel := mcpttinfo.Info{CallingUser: kit.Alice, Alert: isFalse}
	for name, c := range map[string]struct {
		regroupedInto iwf.GroupID
		left          []iwf.UserID
	}{
		"the group is in no temporary group": {"", []iwf.UserID{kit.Alice}},
		"it is in another":                   {kit.Patch1, []iwf.UserID{kit.Alice}},
		"it is in that one":                  {kit.Patch9, nil},
	} {
		t.Run(name, func(t *testing.T) {
			s := idleGroup(t)
			s.edit(func(g *iwf.Group) { g.RegroupedInto = c.regroupedInto })
			s.pf.Alert(kit.Alice, kit.Tac1).Expect(200)
			s.notify(cancel)
			assert.Equal(t, c.left, s.status().Alerts)
		})
	}
	t.Run("its call is merged into another", func(t *testing.T) {
		s := ongoingCall(t)
		s.Controlling.InviteGroup(kit.Tac1, kit.Dispatch, fromZed, kit.Emergency, kit.Alert).Established()
		s.notify(mcpttinfo.Info{CallingUser: zed, Alert: isFalse})
		assert.Equal(t, []iwf.UserID{zed}, s.status().Alerts)
	})
}

func TestWhoCancelsAtTheFocusAfterASplitHearsOfItInTheGroup(t *testing.T) {
	s, focus := mergedCall(t)
	s.pf.Affiliate(kit.Cy, kit.Tac1).Expect(200)
	s.invited(kit.Cy).Reply(486)
	focus.Reinvite(fromZed, kit.Emergency).Established()
	assert.Equal(t, kit.Tac1, s.told(kit.Cy).Info.CallingGroup)
	focus.Bye().Expect(200)
	s.notify(mcpttinfo.Info{CallingUser: kit.Cy, Emergency: isFalse})
	info := s.told(kit.Cy).Info
	assert.Equal(t, []any{kit.Tac1, isFalse}, []any{info.CallingGroup, info.Emergency})
}

func TestAfterASplitOnlyTheGroupThatLentAPriorityEndsIt(t *testing.T) {
	for name, c := range map[string]struct {
		priority iwf.Priority
		raise    kit.Edit
		cancel   mcpttinfo.Info
	}{
		"emergency":      {iwf.Emergency, kit.Emergency, mcpttinfo.Info{CallingUser: zed, Emergency: isFalse}},
		"imminent peril": {iwf.ImminentPeril, kit.ImminentPeril, mcpttinfo.Info{CallingUser: zed, ImminentPeril: isFalse}},
	} {
		t.Run(name, func(t *testing.T) {
			s, focus := mergedCall(t)
			focus.Reinvite(fromZed, c.raise).Established()
			focus.Bye().Expect(200)
			s.IWF.Restart()

			s.notifyAs(kit.Dispatch, c.cancel)
			assert.Equal(t, c.priority, s.status().Priority)
			s.notifyAs(kit.Patch9, c.cancel)
			assert.Equal(t, iwf.Normal, s.status().Priority)
		})
	}
}

// lentEmergency is a call that Patch9 has left in emergency.
func lentEmergency(t *testing.T) (s *callScene, cancel mcpttinfo.Info) {
	t.Helper()
	s, focus := mergedCall(t)
	focus.Reinvite(fromZed, kit.Emergency).Established()
	acceptReinvite(s.alice)
	acceptReinvite(s.bo)
	focus.Bye().Expect(200)
	return s, mcpttinfo.Info{CallingUser: zed, Emergency: isFalse}
}

func TestAnEmergencyLastsUntilEachLenderHasCancelled(t *testing.T) {
	for _, order := range [][]iwf.GroupID{{kit.Patch9, kit.Dispatch}, {kit.Dispatch, kit.Patch9}} {
		s, cancel := lentEmergency(t)
		s.Controlling.InviteGroup(kit.Tac1, kit.Dispatch, fromZed, kit.Emergency).Established().Bye().Expect(200)
		s.notifyAs(order[0], cancel)
		assert.Equal(t, iwf.Emergency, s.status().Priority)
		s.notifyAs(order[1], cancel)
		assert.Equal(t, iwf.Normal, s.status().Priority)
	}
}

func TestALendersCancelDuringAnotherMergeLeavesItToThatFocus(t *testing.T) {
	s, cancel := lentEmergency(t)
	second := s.Controlling.InviteGroup(kit.Tac1, kit.Dispatch, fromZed).Established()
	assert.Equal(t, isTrue, acceptReinvite(second).Info.Emergency)
	s.notifyAs(kit.Patch9, cancel)
	assert.Equal(t, iwf.Emergency, s.status().Priority)
	second.Bye().Expect(200)
	s.notifyAs(kit.Dispatch, cancel)
	assert.Equal(t, iwf.Normal, s.status().Priority)
}

func TestAFocusThatRefusedAnEmergencyNeedNotCancelIt(t *testing.T) {
	s, cancel := lentEmergency(t)
	second := s.Controlling.InviteGroup(kit.Tac1, kit.Dispatch, fromZed).Established()
	second.Expect(sip.INVITE).Reply(403)
	s.notifyAs(kit.Patch9, cancel)
	second.Bye().Expect(200)
	s.notifyAs(kit.Patch9, cancel)
	assert.Equal(t, iwf.Normal, s.status().Priority)
}

func TestOnlyTheLastSixteenLendersAreRemembered(t *testing.T) {
	s, cancel := lentEmergency(t)
	lender := func(n int) iwf.GroupID { return iwf.GroupID(fmt.Sprintf("sip:patch-%d@other.example.org", n)) }
	for n := range 16 {
		s.Controlling.InviteGroup(kit.Tac1, lender(n), fromZed, kit.Emergency).Established().Bye().Expect(200)
	}
	for n := range 16 {
		require.Equal(t, iwf.Emergency, s.status().Priority)
		s.notifyAs(lender(15-n), cancel)
	}
	assert.Equal(t, iwf.Normal, s.status().Priority)
}

func TestAPriorityFromAFocusThatNamedNoGroupCanStillEnd(t *testing.T) {
	s := ongoingCall(t)
	s.merge(kit.Emergency, func(m *kit.Message) { m.Info.CallingGroup = "" }).Established().Bye().Expect(200)
	require.Equal(t, iwf.Emergency, s.status().Priority)
	s.notify(mcpttinfo.Info{CallingUser: zed, Emergency: isFalse})
	assert.Equal(t, iwf.Normal, s.status().Priority)
}

func TestAPerilsCancelGoesUpWithNoAlert(t *testing.T) {
	s, focus := mergedCall(t)
	s.alice.Reinvite(kit.ImminentPeril).Established()
	acceptReinvite(focus)
	s.pf.Alert(kit.Bo, kit.Tac1, kit.CancelAlert, func(m *kit.Message) { m.Info.ImminentPeril, m.Info.OriginatedBy = isFalse, kit.Alice }).Expect(200)
	up := focus.Expect(sip.INVITE).Info
	assert.Equal(t, []any{isFalse, mcpttinfo.Absent, mcpttinfo.Absent}, []any{up.ImminentPeril, up.Emergency, up.Alert})
	assert.Empty(t, up.OriginatedBy)
}
