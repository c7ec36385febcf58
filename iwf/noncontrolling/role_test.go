package noncontrolling_test

import (
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/noncontrolling"
	"github.com/mcptt-iwf/mcptt/iwf/router"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

func TestAMergeRunsWithoutTheRouter(t *testing.T) {
	s := ongoingCall(t)
	s.IWF.Step = func(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
		received, _ := event.(iwf.Received)
		if request, ok := received.Message.(*sip.Request); ok {
			return noncontrolling.ReceiveInvite(env, state, request)
		}
		return noncontrolling.Step(env, state, event)
	}
	s.Controlling.Invite(kit.Radio1, kit.FireNorth).Expect(404)
	s.Controlling.Send(sip.REFER, s.IWF.Config.Identities.Group).Expect(405)
	focus := s.merge().Established()
	s.expectMerged()
	focus.Bye().Expect(200)
	s.expectLocal()
	s.IWF.Step = router.Step
}

func TestARegroupIsTakenWithoutTheRouter(t *testing.T) {
	const id = "sip:incident-7@mcptt.example.org"
	w := kit.New(t, kit.Options{})
	w.IWF.Step = func(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
		return noncontrolling.ReceiveMessage(env, state, event.(iwf.Received).Message.(*sip.Request))
	}
	w.Controlling.Regroup(mcpttinfo.Regroup{
		Action: mcpttinfo.CreateRegroup, URI: id, PreconfiguredGroup: kit.Dispatch, Groups: []iwf.GroupID{kit.Tac1},
	}).Expect(200)
	regroups := w.IWF.State().Regroups()
	require.Len(t, regroups, 1)
	require.EqualValues(t, id, regroups[0].ID)
}
