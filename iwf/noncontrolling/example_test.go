package noncontrolling_test

import (
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
)

// A temporary group's controlling function merges a running call, and splits it
// off again. The members stay in it throughout.
func Example_mergeAndSplit() {
	err := iwftest.Run(iwftest.Options{}, func(w *iwftest.World) {
		w.Participating.Affiliate(iwftest.Alice, iwftest.Tac1).Expect(200)
		w.Participating.Affiliate(iwftest.Bo, iwftest.Tac1).Expect(200)
		call := w.Participating.Call(iwftest.Alice, iwftest.Tac1)
		w.Participating.ExpectFor(sip.INVITE, iwftest.Bo).Accept()
		call.Established()

		focus := w.Controlling.InviteGroup(iwftest.Tac1, iwftest.Patch9).Established()
		fmt.Println(w.IWF.Media.OnlyCall().Mode, w.IWF.State().HostedGroup(iwftest.Tac1).MergedInto)

		focus.Bye().Expect(200)
		fmt.Println(w.IWF.Media.OnlyCall().Mode, w.IWF.State().HostedGroup(iwftest.Tac1).Participants)
	})
	fmt.Println(err)
	// Output:
	// non-controlling sip:patch-9@mcptt.example.org
	// controlling 2
	// <nil>
}
