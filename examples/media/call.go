package media

import (
	"net"
	"net/netip"
	"time"

	"github.com/pion/rtp"

	"github.com/mcptt-iwf/mcptt/examples/media/internal/floor"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// call is a call's floor, with the timer that drives it.
type call struct {
	floor floor.Call
	legs  map[iwf.LegID]*leg
	relay bool
	timer *time.Timer
	// armed is when the timer fires, or zero.
	armed  time.Time
	closed bool
}

func (c *call) close() {
	c.closed = true
	if c.timer != nil {
		c.timer.Stop()
	}
}

// cargo is the packet that an input stands for. The floor only routes it.
type cargo struct {
	datagram []byte
	speech   *rtp.Packet
}

// step runs the floor on one input, and does what it says.
func (p *Plane) step(c *call, input floor.Input, load cargo) {
	var outputs []floor.Output
	c.floor, outputs = c.floor.Step(time.Now(), input)
	for _, output := range outputs {
		switch o := output.(type) {
		case floor.Send:
			datagram, err := o.Message.Marshal()
			p.sendFloor(o.Leg, datagram, err)
		case floor.Pass:
			p.sendFloor(o.Leg, load.datagram, nil)
		case floor.Forward:
			p.sendSpeech(o.Leg, *load.speech)
		case floor.Play:
			p.play(o.Radio, load.speech)
		case floor.Notice:
			p.notify(o)
		case floor.Report:
			p.report(o.Event)
		case floor.Unreadable:
			p.unreadable.Add(1)
		case floor.Refused:
			p.refused.Add(1)
		}
	}
	p.arm(c)
}

// arm only ever brings the timer forward. Each frame moves a deadline back,
// and one needless tick costs less than a reset for every frame.
func (p *Plane) arm(c *call) {
	deadline := c.floor.Deadline()
	if deadline.IsZero() || !c.armed.IsZero() && !deadline.Before(c.armed) {
		return
	}
	c.armed = deadline
	if c.timer != nil {
		c.timer.Reset(time.Until(deadline))
		return
	}
	tick := func() {
		if c.armed = (time.Time{}); !c.closed {
			p.step(c, floor.Tick{}, cargo{})
		}
	}
	c.timer = time.AfterFunc(time.Until(deadline), func() { p.post(tick) })
}

func (p *Plane) sendFloor(id iwf.LegID, datagram []byte, err error) {
	if s := p.sockets[id]; s == nil || err != nil || !write(s.floor, datagram, p.legs[id].Remote.Floor) {
		p.unsent.Add(1)
	}
}

// sendSpeech changes only the payload type, which each peer numbers for itself.
func (p *Plane) sendSpeech(id iwf.LegID, speech rtp.Packet) {
	l := p.legs[id]
	if l.Codec.Name != "" {
		speech.PayloadType = l.Codec.Payload
	}
	datagram, err := speech.Marshal()
	if s := p.sockets[id]; s == nil || err != nil || !write(s.speech, datagram, l.Remote.Speech) {
		p.unsent.Add(1)
	}
}

// write sends nothing to the unspecified address, which SDP uses for "nowhere"
// and the kernel for "this host".
func write(conn *net.UDPConn, datagram []byte, to netip.AddrPort) bool {
	if to = unmap(to); !to.IsValid() || to.Port() == 0 || to.Addr().IsUnspecified() {
		return false
	}
	_, err := conn.WriteToUDPAddrPort(datagram, to)
	return err == nil
}
