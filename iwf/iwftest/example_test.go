package iwftest_test

import (
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// In a test, iwftest.New(t, options) gives the world instead.
func ExampleRun() {
	err := iwftest.Run(iwftest.Options{}, func(w *iwftest.World) {
		call := w.IWF.Do(iwf.PlaceCall{User: iwftest.Radio1, Group: iwftest.FireNorth, Priority: iwf.Emergency})
		invite := w.Controlling.Expect(sip.INVITE)
		fmt.Println(invite.Info.Emergency, invite.Header.Get(sipmsg.ResourcePriority))

		dialog := invite.Accept()
		iwftest.Next[iwf.Established](w.IWF)
		fmt.Println(w.IWF.Media.OnlyCall().Priority)

		dialog.Bye().Expect(200)
		w.IWF.Expect(iwf.Released{Call: call, Cause: iwf.ReleasedByPeer})
		w.ExpectIdle()
	})
	fmt.Println(err)
	// Output:
	// true mcpttp.15
	// emergency
	// <nil>
}

func ExampleEdit() {
	err := iwftest.Run(iwftest.Options{}, func(w *iwftest.World) {
		w.Controlling.Invite(iwftest.Radio1, iwftest.FireNorth, iwftest.Focus(false)).Expect(403)
		w.Controlling.Invite(iwftest.Radio1, iwftest.FireNorth, iwftest.Emergency, iwftest.Replace(">true<", ">perhaps<")).Expect(400)
		for _, row := range w.Ladder() {
			fmt.Println(row.From+":", row.Label)
		}
	})
	fmt.Println(err)
	// Output:
	// controlling: INVITE radio-2041
	// iwf: 403 (INVITE) warning=104
	// controlling: ACK
	// controlling: INVITE radio-2041 emergency=unreadable alert=false mcpttp.15
	// iwf: 400 (INVITE)
	// controlling: ACK
	// <nil>
}
