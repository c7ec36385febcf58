package media

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/pion/rtp"

	"github.com/mcptt-iwf/mcptt/examples/media/internal/floor"
	"github.com/mcptt-iwf/mcptt/examples/media/internal/packet"
	"github.com/mcptt-iwf/mcptt/iwf"
)

const (
	// maxDatagram is more than an Ethernet frame holds. A longer one is dropped.
	maxDatagram = 2048
	// A floor packet can overtake the SIP message that connects its leg, or a
	// relay's other leg, so the last few are kept for a moment.
	maxEarly    = 8
	maxEarlyAge = 2 * time.Second
	// markerWait bounds the wait for a marker, which a full socket can lose.
	markerWait = 200 * time.Millisecond
)

// arrival is a datagram that has been read.
type arrival struct {
	data []byte
	from netip.AddrPort
	at   time.Time
}

// read hands on each datagram until the socket is closed or fails.
func (p *Plane) read(s *sockets, conn *net.UDPConn, handle func(arrival)) {
	buffer := make([]byte, maxDatagram+1)
	for {
		n, from, err := conn.ReadFromUDPAddrPort(buffer)
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case n > maxDatagram:
			p.unreadable.Add(1)
		case err != nil:
			p.post(func() { p.report(iwf.LegLost{Leg: s.leg}) })
			return
		default:
			handle(arrival{data: bytes.Clone(buffer[:n]), from: unmap(from), at: time.Now()})
		}
	}
}

// admit queues a packet's job, and waits while the loop is too far behind.
func (p *Plane) admit(s *sockets, job func()) {
	select {
	case p.packets <- struct{}{}:
		p.post(func() {
			if <-p.packets; p.sockets[s.leg] == s {
				job()
			}
		})
	case <-s.closed:
	}
}

func (p *Plane) readSpeech(s *sockets) {
	p.read(s, s.speech, func(a arrival) {
		if a.from == s.ports.Speech {
			signal(s.caughtUp)
			return
		}
		p.admit(s, func() { p.receiveSpeech(s, a) })
	})
}

func (p *Plane) readFloor(s *sockets) {
	p.read(s, s.floor, func(a arrival) {
		if slices.ContainsFunc(packet.Parse(a.data), endsBurst) {
			s.catchUp()
		}
		p.admit(s, func() { p.receiveFloor(s, a) })
	})
}

func endsBurst(m packet.Message) bool {
	return m.Kind == packet.Release || m.Kind == packet.Idle || m.Kind == packet.Taken || m.Kind == packet.Granted
}

// catchUp waits until the speech that has arrived is queued. The two ports have
// a reader each, so a Floor Release could otherwise overtake the last frames of
// its burst and cut them off. The speech port sends itself a marker, which
// joins the kernel's queue behind them.
func (s *sockets) catchUp() {
	select {
	case <-s.caughtUp: // Left by a marker that came too late.
	default:
	}
	if write(s.speech, []byte{0}, s.ports.Speech) {
		select {
		case <-s.caughtUp:
		case <-time.After(markerWait):
		case <-s.closed:
		}
	}
}

func (p *Plane) receiveSpeech(s *sockets, a arrival) {
	var speech rtp.Packet
	switch l := p.legs[s.leg]; {
	case l == nil || a.from != unmap(l.Remote.Speech):
		p.strangers.Add(1)
	case speech.Unmarshal(a.data) != nil || !isRTP(speech.Header):
		p.unreadable.Add(1)
	default:
		p.step(l.call, floor.Speech{Leg: l.Leg, SSRC: speech.SSRC}, cargo{speech: &speech})
	}
}

// isRTP tells RTP from RTCP on the same port (RFC 5761 section 4).
func isRTP(h rtp.Header) bool { return h.Version == 2 && (h.PayloadType < 64 || h.PayloadType > 95) }

func (p *Plane) receiveFloor(s *sockets, a arrival) {
	switch l := p.legs[s.leg]; {
	case l == nil, l.call.relay && len(l.call.legs) < 2:
		if s.early = append(s.early, a); len(s.early) > maxEarly {
			s.early = slices.Delete(s.early, 0, 1)
			p.strangers.Add(1)
		}
	case a.from != unmap(l.Remote.Floor):
		p.strangers.Add(1)
	default:
		p.step(l.call, floor.Datagram{Leg: l.Leg, Data: a.data}, cargo{datagram: a.data})
	}
}

func (p *Plane) replayEarly(id iwf.LegID) {
	s := p.sockets[id]
	if s == nil {
		return
	}
	early := s.early
	s.early = nil
	for _, a := range early {
		if time.Since(a.at) > maxEarlyAge {
			p.strangers.Add(1)
		} else {
			p.receiveFloor(s, a)
		}
	}
}
