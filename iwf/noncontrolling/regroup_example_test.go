package noncontrolling_test

import (
	"fmt"
	"log"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// A controlling function regroups a talkgroup, and its radio users are told.
func Example_regroup() {
	err := iwftest.Run(iwftest.Options{}, func(w *iwftest.World) {
		w.IWF.Do(iwf.Affiliate{User: iwftest.Radio1, Groups: []iwf.GroupID{iwftest.Tac1}})
		w.Controlling.Regroup(mcpttinfo.Regroup{
			Action: mcpttinfo.CreateRegroup, URI: "sip:incident-7@mcptt.example.org",
			PreconfiguredGroup: iwftest.Dispatch, Groups: []iwf.GroupID{iwftest.Tac1, iwftest.FireNorth},
		}).Expect(200)
		news := iwftest.Next[iwf.Regrouped](w.IWF)
		fmt.Println(news.User, "now calls", news.Regroup.ID)
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output: sip:radio-2041@lmr.example.org now calls sip:incident-7@mcptt.example.org
}
