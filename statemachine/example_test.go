package statemachine_test

import (
	"fmt"

	"github.com/mcptt-iwf/mcptt/statemachine"
)

func ExampleGroup_Next() {
	var group statemachine.Group
	for _, event := range []statemachine.Event{statemachine.EmergencySent, statemachine.EmergencyGranted} {
		var moves []statemachine.Transition
		group, moves = group.Next(event)
		for _, m := range moves {
			fmt.Printf("%s: %s %s -> %s\n", event, m.Machine, m.From, m.To)
		}
	}
	fmt.Printf("MEG %d: %s\n", group.MEG.Number(), group.MEG)
	// Output:
	// emergency sent: MEG no-emergency -> confirm-pending
	// emergency sent: MEGC emergency-gc-capable -> emergency-call-requested
	// emergency granted: MEG confirm-pending -> in-progress
	// emergency granted: MEGC emergency-call-requested -> emergency-call-granted
	// MEG 2: in-progress
}
