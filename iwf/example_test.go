package iwf_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"
	"sync"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/directory"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/router"
)

func ExampleConfig_Validate() {
	config := iwf.Config{
		Host:       "iwf.example.org",
		Priorities: iwf.Priorities{Normal: "mcpttp.0", ImminentPeril: "mcpttp.10", Emergency: "mcpttp.0"},
	}
	fmt.Println(config.Validate())
	// Output: bad configuration: field Priorities.Emergency: the same value as Normal
}

// A host stores each step's changes, and loads all the records when it starts.
func ExampleLoad() {
	users, err := directory.New(iwftest.Users(), iwftest.Groups())
	if err != nil {
		log.Fatal(err)
	}
	env := iwf.Env{Now: time.Now(), Config: iwftest.Config("iwf.example.org"), Directory: users}

	var before iwf.State
	result, err := router.Step(env, before, iwf.RaiseAlert{User: iwftest.Radio1, Group: iwftest.FireNorth})
	if err != nil {
		log.Fatal(err)
	}
	records, err := result.State.Changes(before)
	if err != nil {
		log.Fatal(err)
	}

	loaded, err := iwf.Load(records)
	if err != nil {
		log.Fatal(err)
	}
	if result, err = router.Step(env, loaded, iwf.Restarted{}); err != nil {
		log.Fatal(err)
	}
	fmt.Println("still in emergency:", result.State.InEmergency(iwftest.Radio1))
	// Output: still in emergency: true
}

// plane is the outline of a media plane. Do only queues, so it never blocks and
// may come before Run.
type plane struct {
	mu      sync.Mutex
	waiting []iwf.MediaCommand
	wake    chan struct{} // It has room for one.
}

func (p *plane) Do(command iwf.MediaCommand) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.waiting = append(p.waiting, command)
	select {
	case p.wake <- struct{}{}:
	default:
	}
}

func (p *plane) take() (commands []iwf.MediaCommand) {
	p.mu.Lock()
	defer p.mu.Unlock()
	commands, p.waiting = p.waiting, nil
	return commands
}

func (p *plane) Run(ctx context.Context, report func(iwf.MediaEvent)) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-p.wake:
		}
		for _, command := range p.take() {
			switch c := command.(type) { // Only these two have an answer.
			case iwf.ReservePorts:
				report(iwf.PortsReserved{Leg: c.Leg, Ports: iwf.Ports{
					Speech: netip.MustParseAddrPort("127.0.0.1:40000"), Floor: netip.MustParseAddrPort("127.0.0.1:40002"),
				}})
			case iwf.SwitchMode:
				report(iwf.ModeSwitched{Operation: c.Operation, Call: c.Call, Failure: "this plane cannot merge calls"})
			}
		}
	}
}

func ExampleMedia() {
	var media iwf.Media = &plane{wake: make(chan struct{}, 1)}

	// A host does the rest.
	media.Do(iwf.ReservePorts{Leg: "a"})
	ctx, stop := context.WithCancel(context.Background())
	err := media.Run(ctx, func(event iwf.MediaEvent) {
		fmt.Println("speech at", event.(iwf.PortsReserved).Ports.Speech)
		stop()
	})
	stop()
	if err != nil {
		log.Fatal(err)
	}
	// Output: speech at 127.0.0.1:40000
}
