package controlling_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

var there = mcpttinfo.Coordinate{Latitude: 50, Longitude: 8}

// expectFrom checks whose emergency a request tells of, and where it is.
func expectFrom(t *testing.T, request *kit.Request, user iwf.UserID, at mcpttinfo.Coordinate) {
	t.Helper()
	assert.Equal(t, user, request.Info.CallingUser)
	location := request.Location().Coordinate
	require.NotNil(t, location)
	assert.InDelta(t, at.Latitude, location.Latitude, 0.001)
}

func TestANewcomerGetsTheLatestLocation(t *testing.T) {
	for name, user := range map[string]iwf.UserID{"initiator": alice, "member": bo} {
		inCall := func(t *testing.T) (*scene, *kit.Dialog) {
			s := newScene(t, alice, bo)
			call := s.pf.Call(alice, tac, kit.Located(here))
			member := s.invited(bo).Accept()
			return s, map[iwf.UserID]*kit.Dialog{alice: call.Established(), bo: member}[user]
		}
		expectThere := func(t *testing.T, s *scene) {
			s.affiliate(tac, cy)
			expectFrom(t, s.invited(cy), user, there)
			expectFrom(t, s.told(cy), user, there)
		}
		t.Run(name+" repeats the alert", func(t *testing.T) {
			s, d := inCall(t)
			d.Reinvite(kit.Emergency, kit.Alert, kit.Located(here)).Established()
			s.pf.Alert(user, tac, kit.Located(there)).Expect(200)
			expectThere(t, s)
		})
		t.Run(name+" follows the alert with an emergency", func(t *testing.T) {
			s, d := inCall(t)
			s.pf.Alert(user, tac, kit.Located(here)).Expect(200)
			d.Reinvite(kit.Emergency, kit.Located(there)).Established()
			expectThere(t, s)
		})
		t.Run(name+" repeats both with no location", func(t *testing.T) {
			s, d := inCall(t)
			d.Reinvite(kit.Emergency, kit.Alert, kit.Located(there)).Established()
			d.Reinvite(kit.Emergency, kit.Alert).Established()
			expectThere(t, s)
		})
	}
	t.Run("the waiting caller calls again", func(t *testing.T) {
		s := newScene(t, alice, bo)
		s.pf.Call(alice, tac, kit.Located(here))
		s.pf.Call(alice, tac, kit.Emergency, kit.Located(there))
		s.affiliate(tac, cy)
		expectFrom(t, s.invited(cy), alice, there)
	})
}

func TestAnInvitationGivesNoEmergencyToARoutineCaller(t *testing.T) {
	s := newScene(t, alice, bo)
	call := s.pf.Call(alice, tac, kit.Emergency, kit.Located(there))
	s.invited(bo).Reply(486)
	call.Expect(486)
	s.affiliate(tac, cy)
	s.pf.Call(bo, tac, kit.Located(here))
	expectFrom(t, s.invited(cy), alice, there)
}

func TestNewsThatHasToWaitIsNotLost(t *testing.T) {
	t.Run("a ringing member declines after an upgrade", func(t *testing.T) {
		s := newScene(t, alice, bo, cy)
		_, called := s.call(bo)
		ringing := s.invited(cy)
		called[0].Reinvite(kit.Emergency, kit.Located(there)).Established()
		ringing.Reply(486)
		news := s.told(cy)
		assert.Equal(t, yes, news.Info.Emergency)
		expectFrom(t, news, bo, there)
	})
	t.Run("a ringing member declines after a cancel", func(t *testing.T) {
		s := newScene(t, alice, bo, cy)
		call := s.pf.Call(alice, tac, kit.Emergency, kit.Alert)
		s.invited(bo).Accept()
		call.Established().Reinvite(kit.CancelEmergency, kit.CancelAlert).Established()
		s.invited(cy).Reply(486)
		assert.Equal(t, says(no, 0, no), flags(s.told(cy).Info))
	})
	t.Run("the call ends with a cancel behind the upgrade", func(t *testing.T) {
		s, caller, member := withAbsentee(t)
		caller.Reinvite(kit.Emergency).Established()
		slow := member.Expect(sip.INVITE)
		caller.Reinvite(kit.CancelEmergency).Established()
		caller.Bye().Expect(200)
		slow.Reply(200)
		assert.Equal(t, no, s.told(bo).Info.Emergency)
	})
	t.Run("a ringing constituent refuses after an upgrade", func(t *testing.T) {
		s := newPatch(t)
		s.affiliate(kit.Patch1, bo)
		call := s.pf.Call(alice, kit.Patch1)
		s.invited(bo).Accept()
		call.Established().Reinvite(kit.Emergency, kit.Located(there)).Established()
		s.NonControlling.Expect(sip.INVITE).Reply(480)
		expectFrom(t, s.NonControlling.Expect(sip.MESSAGE), alice, there)
	})
}

// A constituent's members hear a MESSAGE under the temporary group's ID, but may
// hear a re-INVITE under their own group's.
func TestAPriorityToldByMessageEndsByMessage(t *testing.T) {
	for name, ringing := range map[string]bool{"the constituent was ringing": true, "it had answered": false} {
		t.Run(name, func(t *testing.T) {
			s := newPatch(t)
			s.affiliate(kit.Patch1, bo)
			call := s.pf.Call(alice, kit.Patch1)
			s.invited(bo).Accept()
			caller, invitation := call.Established(), s.NonControlling.Expect(sip.INVITE)
			var constituent *kit.Dialog
			if ringing {
				caller.Reinvite(kit.Emergency).Established()
				s.NonControlling.Expect(sip.MESSAGE).Reply(200)
				constituent = invitation.Accept()
			} else {
				constituent = invitation.Accept()
				caller.Reinvite(kit.Emergency).Established()
			}
			assert.Equal(t, yes, reinvited(constituent).Info.Emergency)

			caller.Reinvite(kit.CancelEmergency).Established()
			assert.Equal(t, no, reinvited(constituent).Info.Emergency)
			if ringing {
				info := s.NonControlling.Expect(sip.MESSAGE).Info
				assert.Equal(t, []any{no, kit.Patch1}, []any{info.Emergency, info.CallingGroup})
			}
			s.NonControlling.ExpectNothing()
		})
	}
}

func TestAPerilToldByMessageIsReplacedByMessage(t *testing.T) {
	s := newPatch(t)
	s.affiliate(kit.Patch1, bo)
	call := s.pf.Call(alice, kit.Patch1)
	s.invited(bo).Accept()
	caller := call.Established()
	caller.Reinvite(kit.ImminentPeril).Established()
	s.NonControlling.Expect(sip.MESSAGE).Reply(200)
	reinvited(s.NonControlling.Expect(sip.INVITE).Accept())

	caller.Reinvite(kit.Emergency).Established()
	assert.Equal(t, says(yes, no, no), flags(s.NonControlling.Expect(sip.MESSAGE).Info))
}

func TestNewsThatHasWaitedUndoesNoAlert(t *testing.T) {
	t.Run("cancelled meanwhile", func(t *testing.T) {
		s, caller, member := withAbsentee(t)
		caller.Reinvite(kit.Emergency, kit.Alert).Established()
		member.Expect(sip.INVITE).Reply(491)
		s.pf.Alert(alice, tac, kit.CancelAlert).Expect(200)
		s.Advance(5 * time.Second)
		assert.Equal(t, says(yes, 0, no), flags(reinvited(member).Info))
	})
	t.Run("raised anew meanwhile", func(t *testing.T) {
		s, caller, member := withAbsentee(t)
		caller.Reinvite(kit.Emergency, kit.Alert).Established()
		reinvited(member)
		caller.Reinvite(kit.CancelEmergency, kit.CancelAlert).Established()
		member.Expect(sip.INVITE).Reply(491)
		s.pf.Alert(alice, tac).Expect(200)
		s.Advance(5 * time.Second)
		info := reinvited(member).Info
		assert.Equal(t, []any{no, mcpttinfo.Absent}, []any{info.Emergency, info.Alert})
	})
}

func TestAChangeOfAlertOutlivesTheReinviteThatCarriedIt(t *testing.T) {
	expectAlert := func(t *testing.T, s *scene) {
		t.Helper()
		alert := s.told(bo)
		assert.Equal(t, says(0, 0, yes), flags(alert.Info))
		expectFrom(t, alert, alice, there)
	}
	alerting := func(t *testing.T) (s *scene, caller, member *kit.Dialog, upgrade *kit.Request) {
		s, caller, member = withAbsentee(t)
		caller.Reinvite(kit.Emergency, kit.Alert, kit.Located(there)).Established()
		return s, caller, member, member.Expect(sip.INVITE)
	}
	t.Run("the cancel follows the glare", func(t *testing.T) {
		s, caller, _, upgrade := alerting(t)
		upgrade.Reply(491)
		caller.Reinvite(kit.CancelEmergency).Established()
		expectAlert(t, s)
	})
	t.Run("the glare follows the cancel", func(t *testing.T) {
		s, caller, _, upgrade := alerting(t)
		caller.Reinvite(kit.CancelEmergency).Established()
		upgrade.Reply(491)
		expectAlert(t, s)
	})
	t.Run("the member itself cancels", func(t *testing.T) {
		s, _, member, upgrade := alerting(t)
		upgrade.Reply(491)
		member.Reinvite(kit.CancelEmergency).Established()
		expectAlert(t, s)
	})
	t.Run("but not an alert that ends too", func(t *testing.T) {
		s, caller, _, upgrade := alerting(t)
		upgrade.Reply(491)
		caller.Reinvite(kit.CancelEmergency, kit.CancelAlert).Established()
		assert.Equal(t, says(no, 0, no), flags(s.told(bo).Info))
	})
	t.Run("an imminent peril replaces the alert's cancel", func(t *testing.T) {
		s, caller, member, upgrade := alerting(t)
		upgrade.Accept()
		caller.Reinvite(kit.CancelEmergency, kit.CancelAlert).Established()
		member.Expect(sip.INVITE).Reply(491)
		caller.Reinvite(kit.ImminentPeril).Established()
		info := s.told(bo).Info
		assert.Equal(t, []any{says(0, 0, no), alice}, []any{flags(info), info.CallingUser})
	})
}
