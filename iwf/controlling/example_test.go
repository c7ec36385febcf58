package controlling_test

import (
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/controlling"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
)

// A remote user makes an emergency call to a group hosted here. The group stays
// in emergency when the call is over.
func Example() {
	err := iwftest.Run(iwftest.Options{}, func(w *iwftest.World) {
		w.Participating.Affiliate(iwftest.Bo, iwftest.Tac1).Expect(200)

		call := w.Participating.Call(iwftest.Alice, iwftest.Tac1, iwftest.Emergency, iwftest.Alert)
		w.Participating.ExpectFor(sip.INVITE, iwftest.Bo).Accept()
		call.Established().Bye().Expect(200)

		status := w.IWF.State().HostedGroup(iwftest.Tac1)
		fmt.Println(status.Priority, status.Alerts, status.Participants)
	})
	fmt.Println(err)
	// Output:
	// emergency [sip:alice@mcptt.example.org] 0
	// <nil>
}

// The procedure runs without the router. It refuses a caller who is not affiliated.
func ExampleReceiveInvite() {
	err := iwftest.Run(iwftest.Options{}, func(w *iwftest.World) {
		w.IWF.Step = func(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
			received, ok := event.(iwf.Received)
			if !ok {
				return controlling.Step(env, state, event)
			}
			return controlling.ReceiveInvite(env, state, received.Message.(*sip.Request))
		}
		refusal := w.Participating.Call(iwftest.Alice, iwftest.Tac1).Expect(403)
		fmt.Println(refusal.Header.Warnings()[0].Code)
	})
	fmt.Println(err)
	// Output:
	// 120
	// <nil>
}
