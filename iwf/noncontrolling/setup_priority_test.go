package noncontrolling_test

import (
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func TestARefusedEmergencyCallThatCannotStartChangesNothing(t *testing.T) {
	s := regroupedGroup(t, mcpttinfo.Prearranged)
	s.pf.Deaffiliate(kit.Bo, kit.Tac1).Expect(200)
	call := s.pf.Call(kit.Alice, kit.Tac1, kit.Emergency, kit.Alert)
	invite := s.Controlling.Expect(sip.INVITE)
	invite.ExpectHeader(sipmsg.ResourcePriority, string(kit.EmergencyPriority))
	assert.Equal(t, []any{isTrue, isTrue}, []any{invite.Info.Emergency, invite.Info.Alert})
	invite.Reply(404)
	call.Expect(480)
	assert.Zero(t, s.status())
}

func TestMembersLeftOutHearOfTheEmergency(t *testing.T) {
	crowded := func(t *testing.T) *callScene {
		s := regroupedGroup(t, mcpttinfo.Prearranged)
		s.pf.Affiliate(kit.Cy, kit.Tac1).Expect(200)
		s.edit(func(g *iwf.Group) { g.MaxParticipants = 2 })
		return s
	}
	expectTold := func(t *testing.T, s *callScene) {
		assert.Equal(t, isTrue, s.invited(kit.Bo).Info.Emergency)
		assert.Equal(t, isTrue, s.pf.ExpectFor(sip.MESSAGE, kit.Cy).Info.Emergency)
		assert.Equal(t, iwf.Emergency, s.media.OnlyCall().Priority)
	}
	for name, status := range map[string]int{"the focus accepts": 200, "the focus refuses": 403} {
		t.Run(name, func(t *testing.T) {
			s := crowded(t)
			s.pf.Call(kit.Alice, kit.Tac1, kit.Emergency)
			s.Controlling.Expect(sip.INVITE).Reply(status)
			expectTold(t, s)
		})
	}
	t.Run("the focus invites", func(t *testing.T) {
		s := crowded(t)
		s.merge(kit.Emergency)
		expectTold(t, s)
	})
}

func TestASecondCallerDoesNotLowerAWaitingEmergency(t *testing.T) {
	s := regroupedGroup(t, mcpttinfo.Prearranged)
	first := s.pf.Call(kit.Alice, kit.Tac1, kit.Emergency)
	second := s.pf.Call(kit.Bo, kit.Tac1, kit.ImminentPeril)
	focus := s.Controlling.Expect(sip.INVITE).Accept()
	s.alice, s.bo = first.Established(), second.Established()
	info := acceptReinvite(s.bo).Info
	assert.Equal(t, []any{isTrue, isFalse, kit.Alice}, []any{info.Emergency, info.ImminentPeril, info.CallingUser})
	s.alice.ExpectNothing()
	focus.ExpectNothing()
	assert.Equal(t, iwf.Emergency, s.status().Priority)
}

func TestAPerilCallerLearnsOfTheEmergencyThatCrossedIt(t *testing.T) {
	s := regroupedGroup(t, mcpttinfo.Prearranged)
	call := s.pf.Call(kit.Alice, kit.Tac1, kit.ImminentPeril)
	s.merge(kit.Emergency).Established()
	request := acceptReinvite(call.Established())
	request.ExpectHeader(sipmsg.ResourcePriority, string(kit.EmergencyPriority))
	assert.Equal(t, []any{isTrue, isFalse}, []any{request.Info.Emergency, request.Info.ImminentPeril})
}

func TestACancellationDuringTheSwitchIsGranted(t *testing.T) {
	s := ongoingCall(t, kit.Emergency)
	s.media.Hold()
	merge := s.merge()
	cancel := s.alice.Reinvite(kit.CancelEmergency)
	s.media.Resume()
	focus := merge.Established()
	cancel.Established()
	assert.Equal(t, isFalse, acceptReinvite(s.bo).Info.Emergency)
	assert.Equal(t, isFalse, acceptReinvite(focus).Info.Emergency)
	assert.Equal(t, iwf.Normal, s.status().Priority)
}

func TestAFocusInPerilLearnsOfOurEmergencyByReinviteAlone(t *testing.T) {
	s := ongoingCall(t, kit.Emergency)
	ok := s.merge(kit.ImminentPeril).Expect(200)
	ok.ExpectWarning()
	info := acceptReinvite(ok.Ack()).Info
	assert.Equal(t, []any{isTrue, mcpttinfo.Absent}, []any{info.Emergency, info.ImminentPeril})
}

func TestAMergedCallOutlivesARequiredMembersRefusal(t *testing.T) {
	s := idleGroup(t)
	s.edit(func(g *iwf.Group) { g.Members[kit.Bo] = iwf.Member{Required: true} })
	call := s.pf.Call(kit.Alice, kit.Tac1)
	s.merge().Established()
	call.ExpectNoFinal()
	s.invited(kit.Bo).Reply(486)
	call.Expect(200).ExpectWarning(sipmsg.WarnProceededWithoutRequired)
	s.expectMerged()
}
