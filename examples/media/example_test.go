package media_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"

	"github.com/mcptt-iwf/mcptt/examples/media"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// console is a radio side that describes what it is given.
type console chan string

func (c console) Floor(call iwf.CallID, e media.FloorEvent) { c <- fmt.Sprint(call, ": ", e.Change) }

func (c console) Hear(call iwf.CallID, f media.Frame) {
	c <- fmt.Sprintf("%s: hears %q", call, f.Payload)
}

// Two radio members of a call hosted here. A host would give the commands.
func Example() {
	lines := make(console, 16)
	plane, err := media.New(media.Config{Address: netip.MustParseAddr("127.0.0.1"), Radio: lines})
	if err != nil {
		log.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	go func() { _ = plane.Run(ctx, func(iwf.MediaEvent) {}) }()

	floor := iwf.FloorTerms{Enabled: true}
	plane.Do(iwf.OpenCall{Call: "fire", Mode: iwf.FloorServer})
	plane.Do(iwf.Connect{Call: "fire", Leg: "1", Party: iwf.ToMember, User: "sip:ana@example.org", Radio: "ana", Floor: floor})
	plane.Do(iwf.Connect{Call: "fire", Leg: "2", Party: iwf.ToMember, User: "sip:bo@example.org", Radio: "bo", Floor: floor})

	plane.Press("ana")
	plane.Speak("ana", media.Frame{Payload: []byte("water on")})
	plane.Release("ana")
	for range 7 {
		fmt.Println(<-lines)
	}
	// Output:
	// ana: idle
	// bo: idle
	// ana: granted
	// bo: taken
	// bo: hears "water on"
	// ana: idle
	// bo: idle
}
