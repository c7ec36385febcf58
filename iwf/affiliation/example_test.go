package affiliation_test

import (
	"fmt"
	"log"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/affiliation"
	"github.com/mcptt-iwf/mcptt/iwf/directory"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/router"
)

func exampleEnv() iwf.Env {
	static, err := directory.New(iwftest.Users(), iwftest.Groups())
	if err != nil {
		log.Fatal(err)
	}
	return iwf.Env{Now: time.Unix(1_900_000_000, 0), Config: iwftest.Config("iwf.example.org"), Directory: static}
}

// A radio user is affiliating until the group's owner has answered.
func ExampleAffiliate() {
	result, err := affiliation.Affiliate(exampleEnv(), iwf.State{},
		iwf.Affiliate{User: iwftest.Radio1, Groups: []iwf.GroupID{iwftest.FireNorth}})
	if err != nil {
		log.Fatal(err)
	}
	for _, effect := range result.Effects {
		switch e := effect.(type) {
		case iwf.AffiliationChanged:
			fmt.Println(e.Status, e.Group)
		case iwf.Send:
			fmt.Println(e.Message.(*sip.Request).StartLine())
		}
	}
	// Output:
	// affiliating sip:fire-north@mcptt.example.org
	// PUBLISH sip:controlling@mcptt.example.org SIP/2.0
}

// For a group that is hosted here, the router runs both sides in one step.
func Example_hostedGroup() {
	result, err := router.Step(exampleEnv(), iwf.State{}, iwf.Affiliate{User: iwftest.Radio1, Groups: []iwf.GroupID{iwftest.Tac1}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.State.Affiliations(iwftest.Radio1))
	fmt.Println(result.State.AffiliatedUsers(iwftest.Tac1))
	// Output:
	// map[sip:tac-1@lmr.example.org:affiliated]
	// [sip:radio-2041@lmr.example.org]
}
