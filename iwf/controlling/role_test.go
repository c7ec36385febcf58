package controlling_test

import (
	"testing"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/controlling"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/router"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func TestProceduresRunWithoutTheRouter(t *testing.T) {
	s := newScene(t, alice, bo)
	through := func(procedure func(iwf.Env, iwf.State, *sip.Request) (iwf.Result, error)) {
		s.IWF.Step = func(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
			return procedure(env, state, event.(iwf.Received).Message.(*sip.Request))
		}
	}
	own := s.IWF.Config.Identities
	through(controlling.ReceiveMessage)
	s.pf.Alert(alice, tac).Expect(200)
	s.pf.ExpectFor(sip.MESSAGE, bo)
	s.pf.Send(sip.MESSAGE, own.Terminating).Expect(404)
	through(controlling.ReceiveSubscribe)
	s.pf.Send(sip.SUBSCRIBE, own.Group, kit.Set(sipmsg.Event, "presence")).Expect(489)
	s.pf.Send(sip.SUBSCRIBE, own.Group, kit.Set(sipmsg.Event, "conference")).Expect(404).ExpectWarning(sipmsg.WarnNoSuchGroupCall)
	s.IWF.Step = router.Step
}
