package noncontrolling_test

import (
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
	info.RequestURI, info.CallingGroup = mcpttinfo.Target(kit.Tac1), kit.Patch9
	s.Controlling.Send(sip.MESSAGE, s.IWF.Config.Identities.Group, kit.WithInfo(info)).Expect(200)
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
