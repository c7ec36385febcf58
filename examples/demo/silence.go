package main

import (
	"context"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// silence is a media plane that carries no speech. Whoever asks for the floor
// with a call keeps it. Package examples/media has a real one.
type silence struct {
	commands chan iwf.MediaCommand
	switched chan iwf.Switch
}

func newSilence() *silence {
	return &silence{commands: make(chan iwf.MediaCommand, backlog), switched: make(chan iwf.Switch, backlog)}
}

func (m *silence) Do(command iwf.MediaCommand) { m.commands <- command }

func (m *silence) Run(ctx context.Context, report func(iwf.MediaEvent)) error {
	talkers := map[iwf.CallID][]mcpttinfo.FloorRequest{}
	for {
		select {
		case command := <-m.commands:
			switch c := command.(type) {
			case iwf.Connect:
				if c.Floor.Requested {
					talkers[c.Call] = []mcpttinfo.FloorRequest{{User: c.User, SSRC: 1, Track: mcpttinfo.TrackInfo{References: []uint32{1}}}}
				}
			case iwf.SwitchMode:
				answer := iwf.ModeSwitched{Operation: c.Operation, Call: c.Call}
				if c.Switch == iwf.BeginNonControlling {
					answer.Talkers = talkers[c.Call]
				}
				report(answer)
				m.switched <- c.Switch
			}
		case <-ctx.Done():
			return nil
		}
	}
}
