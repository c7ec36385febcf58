package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/gopacket/gopacket/tcpassembly"

	"github.com/mcptt-iwf/mcptt/iwf/iwftest/check"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest/ladder"
)

const pcapngMagic = "\n\r\r\n"

func isCapture(magic []byte) bool {
	return slices.Contains([]string{pcapngMagic, "\xa1\xb2\xc3\xd4", "\xd4\xc3\xb2\xa1", "\xa1\xb2\x3c\x4d", "\x4d\x3c\xb2\xa1"}, string(magic))
}

// sighting is a SIP message in a capture, or the place where one was lost.
type sighting struct {
	// Frame is the number, as Wireshark counts, of the packet that completed it.
	Frame   int            `json:"frame"`
	From    netip.AddrPort `json:"from"`
	To      netip.AddrPort `json:"to"`
	Message *meaning       `json:"message,omitzero"`
	Error   string         `json:"error,omitzero"`

	label      string
	departures []check.Departure
}

// capture finds SIP by its content, on any port.
type capture struct {
	role      check.Role
	times     []time.Time
	sightings []sighting
	fragments fragments
	streams   *tcpassembly.Assembler
}

// capture prints what it found even when the file is damaged further on.
func (p printer) capture(in *bufio.Reader) error {
	c := &capture{role: p.role, fragments: fragments{}}
	c.streams = tcpassembly.NewAssembler(tcpassembly.NewStreamPool(c))
	// A stream whose start or a segment is missing waits for it no longer than this.
	c.streams.MaxBufferedPagesPerConnection, c.streams.MaxBufferedPagesTotal = 1024, 1<<16
	err := c.read(in)
	c.streams.FlushAll()
	c.reportLostFragments()
	if len(c.sightings) == 0 {
		return cmp.Or(err, fmt.Errorf("no SIP over UDP or TCP in %d packets", len(c.times)))
	}
	slices.SortStableFunc(c.sightings, func(a, b sighting) int { return cmp.Compare(a.Frame, b.Frame) })
	if p.json {
		return errors.Join(err, p.printJSON(c.sightings))
	}
	p.printLadder(c)
	return err
}

func (p printer) printLadder(c *capture) {
	var rows ladder.Ladder
	start := c.times[c.sightings[0].Frame-1]
	for _, s := range c.sightings {
		rows = append(rows, ladder.Row{
			At: c.times[s.Frame-1].Sub(start), From: s.From.String(), To: s.To.String(),
			Label: s.label, Cause: "frame " + strconv.Itoa(s.Frame), Packet: &ladder.Packet{},
		})
	}
	if p.mermaid {
		fmt.Fprint(p.out, rows.Mermaid())
		return
	}
	fmt.Fprint(p.out, rows.String())
	for _, s := range c.sightings {
		if s.Error != "" || len(s.departures) > 0 {
			fmt.Fprintf(p.out, "\nFrame %d, %s:\n", s.Frame, printable(s.label))
		}
		if s.Error != "" {
			fmt.Fprintf(p.out, "  %s\n", printable(s.Error))
		}
		for _, d := range s.departures {
			fmt.Fprintf(p.out, "  %s\n", printable(d.String()))
		}
	}
}

func (c *capture) read(in *bufio.Reader) (err error) {
	defer func() {
		if fault := recover(); fault != nil { // pcapgo trusts some of a file's lengths.
			err = fmt.Errorf("the capture is damaged after packet %d: %v", len(c.times), fault)
		}
	}()
	var source gopacket.PacketDataSource
	var link layers.LinkType
	if magic, _ := in.Peek(len(pcapngMagic)); string(magic) == pcapngMagic {
		source, err = pcapgo.NewNgReader(in, pcapgo.NgReaderOptions{WantMixedLinkType: true})
	} else if reader, failure := pcapgo.NewReader(in); failure == nil {
		const largestPacket = 1 << 20
		reader.SetSnaplen(largestPacket)
		source, link = reader, reader.LinkType()
	} else {
		err = failure
	}
	for err == nil {
		var data []byte
		var info gopacket.CaptureInfo
		if data, info, err = source.ReadPacketData(); errors.Is(err, io.EOF) && info.CaptureLength == 0 {
			return nil
		} else if err == nil {
			if len(info.AncillaryData) > 0 {
				link, _ = info.AncillaryData[0].(layers.LinkType)
			}
			c.times = append(c.times, info.Timestamp)
			c.packet(gopacket.NewPacket(data, link, gopacket.NoCopy))
		}
	}
	return fmt.Errorf("the capture is damaged or cut short after packet %d: %w", len(c.times), err)
}

// packet takes the innermost UDP or TCP, so that tunnels are seen through.
func (c *capture) packet(packet gopacket.Packet) {
	var flow gopacket.Flow
	var transport gopacket.Layer
	for all := packet.Layers(); len(all) > 0; {
		layer := all[0]
		all = all[1:]
		if network, ok := layer.(gopacket.NetworkLayer); ok {
			flow, transport = network.NetworkFlow(), nil
		}
		if kind := layer.LayerType(); kind == layers.LayerTypeUDP || kind == layers.LayerTypeTCP {
			transport = layer
		}
		if piece, ok := fragmentOf(layer, flow, len(c.times)); ok {
			whole := c.fragments.add(piece)
			if whole == nil {
				return
			}
			all = gopacket.NewPacket(whole, piece.protocol, gopacket.NoCopy).Layers()
		}
	}
	switch t := transport.(type) {
	case *layers.UDP:
		if startsSIP(t.Payload) {
			c.message(between(flow, t.TransportFlow()), len(c.times), t.Payload)
		}
	case *layers.TCP:
		// The frame's number goes in place of its time, since times can tie.
		c.streams.AssembleWithTimestamp(flow, t, time.Unix(int64(len(c.times)), 0))
	}
}

func startsSIP(data []byte) bool {
	at := startLine.FindIndex(data)
	return at != nil && at[0] == 0
}

func between(network, transport gopacket.Flow) sighting {
	end := func(host, port gopacket.Endpoint) netip.AddrPort {
		ip, _ := netip.AddrFromSlice(host.Raw())
		number, _ := strconv.ParseUint(port.String(), 10, 16)
		return netip.AddrPortFrom(ip, uint16(number))
	}
	return sighting{From: end(network.Src(), transport.Src()), To: end(network.Dst(), transport.Dst())}
}

func (c *capture) message(s sighting, frame int, data []byte) {
	m, err := parseSIP(data)
	if err != nil {
		c.lost(s, frame, err.Error())
		return
	}
	s.Frame, s.label, s.departures = frame, ladder.Label(m), check.Message(m, c.role)
	if sense, err := meaningOf(m); err != nil {
		s.Error = err.Error()
	} else {
		s.Message = &sense
	}
	c.sightings = append(c.sightings, s)
}

func (c *capture) lost(s sighting, frame int, why string) {
	s.Frame, s.label, s.Error = frame, "(unreadable)", why
	c.sightings = append(c.sightings, s)
}
