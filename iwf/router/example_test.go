package router_test

import (
	"fmt"
	"log"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/directory"
	"github.com/mcptt-iwf/mcptt/iwf/router"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// A loop of your own. Both users and their group are on this server, so each
// step runs several roles, and no SIP leaves.
func ExampleStep() {
	const ana, ben, fire = "sip:ana@example.org", "sip:ben@example.org", "sip:fire@example.org"
	users, err := directory.New(
		[]iwf.User{
			{ID: ana, Kind: iwf.RadioUser, Allow: []iwf.Permission{iwf.AllowEmergencyGroupCall}},
			{ID: ben, Kind: iwf.RadioUser},
		},
		[]iwf.Group{{ID: fire, Type: mcpttinfo.Prearranged, Members: map[iwf.UserID]iwf.Member{ana: {}, ben: {}}}},
	)
	if err != nil {
		log.Fatal(err)
	}
	env := iwf.Env{Directory: users, Config: &iwf.Config{ // In production, also fill Seed from crypto/rand.
		Host:       "iwf.example.org",
		Identities: iwf.Identities{Terminating: "sip:term@iwf.example.org", Group: "sip:group@iwf.example.org"},
		Priorities: iwf.Priorities{Normal: "mcpttp.0", ImminentPeril: "mcpttp.10", Emergency: "mcpttp.15"},
	}}

	var state iwf.State
	for _, event := range []iwf.Event{
		iwf.Affiliate{User: ben, Groups: []iwf.GroupID{fire}},
		iwf.PlaceCall{User: ana, Group: fire, Priority: iwf.Emergency},
	} {
		env.Now = time.Now()
		result, err := router.Step(env, state, event)
		if err != nil {
			log.Fatal(err)
		}
		state = result.State
		for _, effect := range result.Effects {
			switch e := effect.(type) {
			case iwf.Send:
				fmt.Println("for the transport:", e.Message)
			case iwf.MediaCommand:
				fmt.Printf("for the media plane: %T\n", e)
			case iwf.Incoming:
				fmt.Println("for the radio side:", e.Priority, "call for", e.User)
			}
		}
	}
	// Output:
	// for the media plane: iwf.OpenCall
	// for the radio side: emergency call for sip:ben@example.org
	// for the media plane: iwf.Connect
	// for the media plane: iwf.Connect
}
