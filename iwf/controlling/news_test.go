package controlling_test

import (
	"testing"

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
