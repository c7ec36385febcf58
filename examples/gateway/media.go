package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"

	"github.com/mcptt-iwf/mcptt/examples/media"
	"github.com/mcptt-iwf/mcptt/examples/media/standin"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// floorBacklog is how many floor events may wait to be printed.
const floorBacklog = 4096

// mediaPlane is a media plane with a talk button for each radio user's call.
type mediaPlane interface {
	iwf.Media
	Press(iwf.CallID)
	Release(iwf.CallID)
}

// openMedia returns the real plane on an IP address, and the stand-in without one.
func openMedia(address string, sip network, radio media.Radio, opened *closers) (mediaPlane, error) {
	if address != "" {
		ip, err := netip.ParseAddr(address)
		if err != nil {
			return nil, fmt.Errorf("-media: %w", err)
		}
		plane, err := media.New(media.Config{Address: ip, Radio: radio})
		if err != nil {
			return nil, fmt.Errorf("-media: %w", err)
		}
		return plane, nil
	}
	// Two sockets that are never read keep peers' packets from other programs.
	var ports iwf.Ports
	for _, port := range []*netip.AddrPort{&ports.Speech, &ports.Floor} {
		sink, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(sip.Addr().Addr(), 0)))
		if err != nil {
			return nil, err
		}
		opened.add(sink)
		*port = netip.AddrPortFrom(sip.public, sink.LocalAddr().(*net.UDPAddr).AddrPort().Port())
	}
	return standin.New(ports), nil
}

// button works a radio user's talk button.
func (c *console) button(call iwf.CallID, down bool) error {
	if _, err := radioCall(c.host.State(), call); err != nil {
		return err
	}
	if down {
		c.media.Press(call)
	} else {
		c.media.Release(call)
	}
	return nil
}

// Floor may not block, so it drops an event that the output has no room for.
func (c *console) Floor(call iwf.CallID, e media.FloorEvent) {
	f := fields{{"call", call}, {"state", e.Change}, {"talker", e.Talker}, {"reason", e.Reason}}
	if e.Change == media.Queued {
		f = f.and(fields{{"position", e.Position}})
	}
	select {
	case c.floor <- func() { c.out.emit("floor", f) }:
	default:
	}
}

// speak sends one frame of speech, which the plane drops unless the user has the floor.
func (c *console) speak(call iwf.CallID, frame []byte) error {
	plane, carriesSpeech := c.media.(*media.Plane)
	if !carriesSpeech {
		return errors.New("speak needs -media")
	}
	if _, err := radioCall(c.host.State(), call); err != nil {
		return err
	}
	plane.Speak(call, media.Frame{Payload: frame})
	return nil
}

// Hear leaves half of the backlog to floor events, which speech must not crowd out.
func (c *console) Hear(call iwf.CallID, frame media.Frame) {
	if len(c.floor) < floorBacklog/2 {
		c.floor <- func() { c.out.emit("heard", fields{{"call", call}, {"frame", frame.Payload}}) }
	}
}

// showFloor prints each floor event, after the reply to any command that caused it.
func (c *console) showFloor(ctx context.Context) {
	for {
		select {
		case show := <-c.floor:
			c.inTurn(ctx, show)
		case <-ctx.Done():
			return
		}
	}
}
