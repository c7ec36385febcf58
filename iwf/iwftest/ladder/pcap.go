package ladder

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// Packet is one SIP message on the wire.
type Packet struct {
	Time                time.Time
	Source, Destination netip.AddrPort
	// Protocol UDP makes it a datagram. With any other, TLS included, it is
	// part of a TCP stream in the clear.
	Protocol iwf.Protocol
	Data     []byte
}

// ErrPacket reports a packet that no pcap file can hold. The file is still good.
var ErrPacket = errors.New("packet cannot be written")

// PcapWriter writes packets to a pcap file, making up their IP and TCP or UDP
// headers. It is safe for concurrent use, and its memory is bounded.
type PcapWriter struct {
	mu sync.Mutex
	w  io.Writer
	// sent counts the bytes of each TCP stream. When it is full it becomes
	// older, and the streams that were idle all that time are forgotten.
	sent, older map[stream]uint32
}

type stream struct{ from, to netip.AddrPort }

const (
	maxStreams = 1 << 15
	// maxSegment leaves room for the headers in an IP packet's 16-bit length.
	maxSegment  = math.MaxUint16 - 40
	maxDatagram = math.MaxUint16 - 28
	snapLength  = 1 << 18
	linkRawIP   = 101
	protocolTCP = 6
	protocolUDP = 17
	hopLimit    = 64
)

var big = binary.BigEndian

// NewPcapWriter writes the file's header to w.
func NewPcapWriter(w io.Writer) (*PcapWriter, error) {
	const magic, version = 0xa1b2c3d4, 2<<16 | 4
	if _, err := w.Write(appendWords(nil, magic, version, 0, 0, snapLength, linkRawIP)); err != nil {
		return nil, err
	}
	return &PcapWriter{w: w, sent: map[stream]uint32{}}, nil
}

// Write adds a packet with one write, so that the file can be read while it grows.
func (p *PcapWriter) Write(packet Packet) error {
	switch seconds := packet.Time.Unix(); {
	case !packet.Source.IsValid() || !packet.Destination.IsValid():
		return fmt.Errorf("%w: it lacks an address", ErrPacket)
	case seconds < 0 || seconds > math.MaxUint32:
		return fmt.Errorf("%w: its time is %v", ErrPacket, packet.Time)
	case packet.Protocol == iwf.UDP && len(packet.Data) > maxDatagram:
		return fmt.Errorf("%w: a datagram of %d bytes", ErrPacket, len(packet.Data))
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	var records []byte
	if packet.Protocol == iwf.UDP {
		records = appendRecord(nil, packet, datagram(packet))
	} else {
		for data := range slices.Chunk(packet.Data, maxSegment) {
			records = appendRecord(records, packet, p.segment(packet, data))
		}
	}
	_, err := p.w.Write(records)
	return err
}

func (p *PcapWriter) count(s stream) uint32 {
	if n, ok := p.sent[s]; ok {
		return n
	}
	return p.older[s]
}

// segment acknowledges all that the other side has sent.
func (p *PcapWriter) segment(packet Packet, data []byte) []byte {
	const headerWords, pushAck, window = 5, 0x18, 0xffff
	out, back := stream{packet.Source, packet.Destination}, stream{packet.Destination, packet.Source}
	seq, ack := p.count(out), p.count(back)
	if len(p.sent) >= maxStreams {
		p.sent, p.older = map[stream]uint32{}, p.sent
	}
	p.sent[back], p.sent[out] = ack, seq+uint32(len(data))
	header := appendWords(nil, ports(packet), seq+1, ack+1, headerWords<<28|pushAck<<16|window, 0)
	return wrap(packet, protocolTCP, append(header, data...), 16)
}

func datagram(packet Packet) []byte {
	header := appendWords(nil, ports(packet), uint32(8+len(packet.Data))<<16)
	return wrap(packet, protocolUDP, append(header, packet.Data...), 6)
}

func ports(packet Packet) uint32 {
	return uint32(packet.Source.Port())<<16 | uint32(packet.Destination.Port())
}

// wrap fills in the payload's checksum and puts an IP header before it. That
// is IPv6 unless both addresses are IPv4.
func wrap(packet Packet, protocol uint32, payload []byte, checksumAt int) []byte {
	from, to := packet.Source.Addr().Unmap(), packet.Destination.Addr().Unmap()
	size := uint32(len(payload))
	var header, addresses []byte
	if from.Is4() && to.Is4() {
		const dontFragment = 0x4000
		addresses = append(from.AsSlice(), to.AsSlice()...)
		header = append(appendWords(nil, 0x45<<24|(20+size), dontFragment, hopLimit<<24|protocol<<16), addresses...)
		big.PutUint16(header[10:], checksum(header))
	} else {
		from16, to16 := from.As16(), to.As16()
		addresses = slices.Concat(from16[:], to16[:])
		header = append(appendWords(nil, 6<<28, size<<16|protocol<<8|hopLimit), addresses...)
	}
	sum := checksum(append(appendWords(addresses, size, protocol), payload...))
	if sum == 0 && protocol == protocolUDP {
		sum = math.MaxUint16 // Zero would mean that there is none (RFC 768).
	}
	big.PutUint16(payload[checksumAt:], sum)
	return append(header, payload...)
}

// checksum is the Internet checksum (RFC 1071).
func checksum(data []byte) uint16 {
	var sum uint64
	for i, b := range data {
		sum += uint64(b) << (8 * (1 - i%2))
	}
	for sum > math.MaxUint16 {
		sum = sum>>16 + sum&math.MaxUint16
	}
	return ^uint16(sum)
}

func appendRecord(records []byte, packet Packet, frame []byte) []byte {
	size := uint32(len(frame))
	return append(appendWords(records, uint32(packet.Time.Unix()), uint32(packet.Time.Nanosecond()/1000), size, size), frame...)
}

func appendWords(b []byte, words ...uint32) []byte {
	for _, word := range words {
		b = big.AppendUint32(b, word)
	}
	return b
}
