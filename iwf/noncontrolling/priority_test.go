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

// mergedEmergency is a merged call that Alice has upgraded.
func mergedEmergency(t *testing.T) (*callScene, *kit.Dialog) {
	t.Helper()
	s, focus := mergedCall(t)
	s.alice.Reinvite(kit.Emergency).Established()
	acceptReinvite(focus)
	acceptReinvite(s.bo)
	return s, focus
}

func TestTheFocusPriorityReachesTheMembers(t *testing.T) {
	s := ongoingCall(t)
	focus := s.merge(kit.Emergency, kit.Alert).Established()
	for _, d := range []*kit.Dialog{s.alice, s.bo} {
		request := acceptReinvite(d)
		request.ExpectHeader(sipmsg.ResourcePriority, string(kit.EmergencyPriority))
		assert.Equal(t, []any{isTrue, isTrue, zed}, []any{request.Info.Emergency, request.Info.Alert, request.Info.CallingUser})
	}
	focus.Reinvite(fromZed, kit.CancelEmergency, kit.CancelAlert).Established()
	for _, d := range []*kit.Dialog{s.alice, s.bo} {
		request := acceptReinvite(d)
		assert.Equal(t, []any{isFalse, isFalse}, []any{request.Info.Emergency, request.Info.Alert})
	}
	focus.Reinvite(foreignCodec).Expect(488)
	focus.ExpectNothing()
	assert.Equal(t, iwf.Normal, s.media.OnlyCall().Priority)
}

func TestABorrowedEmergencyEndsWithTheCall(t *testing.T) {
	s, focus := mergedCall(t)
	focus.Info(mcpttinfo.Info{Emergency: isTrue, ImminentPeril: isFalse}).Expect(200)
	acceptReinvite(s.alice)
	acceptReinvite(s.bo)
	focus.Bye().Expect(200)
	assert.Equal(t, iwf.Emergency, s.status().Priority)
	s.alice.Bye().Expect(200)
	assert.Equal(t, isFalse, s.pf.ExpectFor(sip.MESSAGE, kit.Bo).Info.Emergency)
	assert.Zero(t, s.status())
}

func TestAMembersPriorityReachesTheFocus(t *testing.T) {
	s, focus := mergedCall(t)
	s.alice.Reinvite(kit.ImminentPeril).Established()
	assert.Equal(t, isTrue, acceptReinvite(focus).Info.ImminentPeril)
	acceptReinvite(s.bo)
	cancel := s.alice.Reinvite(kit.CancelImminentPeril)
	up := acceptReinvite(focus).Info
	assert.Equal(t, []any{isFalse, mcpttinfo.Absent}, []any{up.ImminentPeril, up.Emergency}, "it must cancel no emergency there")
	cancel.Established()
	acceptReinvite(s.bo)

	s.bo.Reinvite(kit.Emergency, kit.Alert).Established() // It waits for nobody.
	upgrade := acceptReinvite(focus)
	upgrade.ExpectHeader(sipmsg.ResourcePriority, string(kit.EmergencyPriority))
	upgrade.ExpectInfo(mcpttinfo.Info{
		SessionType: mcpttinfo.Prearranged, RequestURI: mcpttinfo.Target(kit.Patch9), CallingUser: kit.Bo, CallingGroup: kit.Tac1,
		Emergency: isTrue, Alert: isTrue,
	})
	acceptReinvite(s.alice)

	cancel = s.alice.Reinvite(kit.CancelEmergency)
	s.bo.Reinvite(kit.CancelEmergency).Expect(491)
	focus.Expect(sip.INVITE).Reply(403)
	cancel.Expect(403).ExpectInfo(mcpttinfo.Info{Emergency: isTrue})
	s.bo.ExpectNothing()

	cancel = s.alice.Reinvite(kit.CancelEmergency)
	cancel.ExpectNoFinal()
	assert.Equal(t, isFalse, acceptReinvite(focus).Info.Emergency)
	cancel.Established()
	assert.Equal(t, isFalse, acceptReinvite(s.bo).Info.Emergency)
}

func TestACallInEmergencyRaisesTheTemporaryGroup(t *testing.T) {
	s := ongoingCall(t, kit.Emergency)
	focus := s.merge().Established()
	upgrade := focus.Expect(sip.INVITE)
	assert.Equal(t, []any{isTrue, kit.Alice}, []any{upgrade.Info.Emergency, upgrade.Info.CallingUser})
	upgrade.Reply(403)

	// The emergency is ours alone, so the focus can neither end nor keep it.
	focus.Reinvite(kit.CancelEmergency).Established()
	assert.Equal(t, iwf.Emergency, s.status().Priority)
	cancel := s.alice.Reinvite(kit.CancelEmergency)
	focus.Expect(sip.INVITE).Reply(403)
	cancel.Established()
	assert.Equal(t, iwf.Normal, s.status().Priority)
}

func TestPriorityRacesWhileMerged(t *testing.T) {
	t.Run("a new emergency overrules a cancellation", func(t *testing.T) {
		s, focus := mergedEmergency(t)
		cancel := s.alice.Reinvite(kit.CancelEmergency)
		s.bo.Reinvite(kit.Emergency).Established()
		cancel.Expect(403)
		assert.Equal(t, isFalse, acceptReinvite(focus).Info.Emergency)
		assert.Equal(t, isTrue, acceptReinvite(focus).Info.Emergency)
		assert.Equal(t, iwf.Emergency, s.status().Priority)
	})
	t.Run("the focus's cancellation crosses a new emergency", func(t *testing.T) {
		s, focus := mergedEmergency(t)
		s.bo.Reinvite(kit.Emergency).Established()
		focus.Expect(sip.INVITE).Reply(491)
		focus.Reinvite(kit.CancelEmergency).Established()
		s.Advance(5 * time.Second)
		assert.Equal(t, isTrue, acceptReinvite(focus).Info.Emergency)
		assert.Equal(t, iwf.Emergency, s.status().Priority)
	})
	t.Run("the split settles a cancellation", func(t *testing.T) {
		s, focus := mergedEmergency(t)
		cancel := s.alice.Reinvite(kit.CancelEmergency)
		focus.Bye().Expect(200)
		cancel.Established()
		assert.Equal(t, iwf.Normal, s.status().Priority)
	})
	t.Run("a cancellation by MESSAGE asks the focus", func(t *testing.T) {
		s, focus := mergedEmergency(t)
		s.pf.Alert(kit.Alice, kit.Tac1, kit.CancelAlert, kit.CancelEmergency).Expect(200)
		assert.Equal(t, iwf.Emergency, s.status().Priority)
		acceptReinvite(focus)
		assert.Equal(t, isFalse, acceptReinvite(s.alice).Info.Emergency)
	})
}

func TestTheFocusAlertReachesTheAffiliatedMembers(t *testing.T) {
	s := idleGroup(t)
	s.Controlling.Send(sip.MESSAGE, s.IWF.Config.Identities.Group, kit.WithInfo(mcpttinfo.Info{
		RequestURI: mcpttinfo.Target(kit.Tac1), CallingGroup: kit.Patch9, CallingUser: kit.Alice, Alert: isTrue,
	})).Expect(200)
	s.pf.Expect(sip.MESSAGE).ExpectInfo(mcpttinfo.Info{
		RequestURI: mcpttinfo.Target(kit.Bo), CallingGroup: kit.Patch9, AssociatedGroup: kit.Tac1, CallingUser: kit.Alice, Alert: isTrue,
	})
	s.pf.ExpectNothing()
}
