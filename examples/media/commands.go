package media

import (
	"math/rand/v2"

	"github.com/mcptt-iwf/mcptt/examples/media/internal/floor"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// leg is a connected leg.
type leg struct {
	iwf.Connect
	call   *call
	stream stream
}

// perform carries out a command. It passes over MulticastKeys, having no
// multicast, and any command that is newer than this package.
func (p *Plane) perform(command iwf.MediaCommand) {
	switch c := command.(type) {
	case iwf.ReservePorts:
		p.reservePorts(c.Leg)
	case iwf.RestorePorts:
		p.restorePorts(c.Leg, c.Ports)
	case iwf.ReleasePorts:
		p.disconnect(c.Leg)
		p.releasePorts(c.Leg)
	case iwf.OpenCall:
		p.openCall(c)
	case iwf.CloseCall:
		p.closeCall(c.Call)
	case iwf.Connect:
		p.connect(c)
	case iwf.Disconnect:
		if l := p.legs[c.Leg]; l != nil && l.Call == c.Call {
			p.disconnect(c.Leg)
		}
	case iwf.SwitchMode:
		if !p.command(c.Call, c) {
			p.report(iwf.ModeSwitched{Operation: c.Operation, Call: c.Call, Failure: "there is no such call"})
		}
	case iwf.RequestFloor:
		p.command(c.Call, c)
	}
}

// command hands a command to a call's floor, and reports whether it is open.
func (p *Plane) command(id iwf.CallID, command iwf.MediaCommand) bool {
	c := p.calls[id]
	if c != nil {
		p.step(c, floor.Command{MediaCommand: command}, cargo{})
	}
	return c != nil
}

func (p *Plane) openCall(about iwf.OpenCall) {
	if p.command(about.Call, about) {
		return
	}
	p.calls[about.Call] = &call{
		floor: floor.Open(about, floor.Timers(p.config.Timers), rand.Uint32()),
		legs:  map[iwf.LegID]*leg{},
		relay: about.Mode == iwf.Relay,
	}
	p.callCount.Add(1)
}

func (p *Plane) closeCall(id iwf.CallID) {
	c := p.calls[id]
	if c == nil {
		return
	}
	for _, l := range c.legs {
		p.forget(l)
	}
	c.close()
	delete(p.calls, id)
	p.callCount.Add(-1)
}

func (p *Plane) connect(command iwf.Connect) {
	c, ports := p.calls[command.Call], p.sockets[command.Leg]
	radioMember := command.Radio != "" && command.Party == iwf.ToMember
	if c == nil || command.Leg == "" || ports == nil && !radioMember {
		p.report(iwf.LegLost{Leg: command.Leg})
		return
	}
	l := c.legs[command.Leg]
	if l == nil {
		p.disconnect(command.Leg) // A leg is in one call at a time.
		l = &leg{call: c, stream: newStream()}
	} else {
		p.forget(l)
	}
	l.Connect = command
	p.legs[l.Leg], c.legs[l.Leg] = l, l
	if l.Radio != "" {
		p.radios[l.Radio] = l
	}
	p.command(command.Call, command)
	p.replayEarly(l.Leg)
	if c.relay {
		for id := range c.legs {
			p.replayEarly(id)
		}
	}
}

func (p *Plane) disconnect(id iwf.LegID) {
	if l := p.legs[id]; l != nil {
		p.command(l.Call, iwf.Disconnect{Call: l.Call, Leg: id})
		p.forget(l)
	}
}

func (p *Plane) forget(l *leg) {
	delete(p.legs, l.Leg)
	delete(l.call.legs, l.Leg)
	if p.radios[l.Radio] == l {
		delete(p.radios, l.Radio)
	}
}
