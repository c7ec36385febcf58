package main

import (
	"cmp"
	"slices"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

// datagram names an IP packet that was sent in fragments.
type datagram struct {
	flow     gopacket.Flow
	id       uint32
	protocol layers.IPProtocol
}

type fragment struct {
	datagram
	frame, offset int
	last          bool
	data          []byte
}

// fragments holds the pieces of unfinished packets of either IP version, in order of offset.
type fragments map[datagram][]fragment

func fragmentOf(layer gopacket.Layer, flow gopacket.Flow, frame int) (fragment, bool) {
	switch ip := layer.(type) {
	case *layers.IPv4:
		more := ip.Flags&layers.IPv4MoreFragments != 0
		return fragment{datagram{flow, uint32(ip.Id), ip.Protocol}, frame, 8 * int(ip.FragOffset), !more, ip.Payload}, more || ip.FragOffset > 0
	case *layers.IPv6Fragment:
		return fragment{datagram{flow, ip.Identification, ip.NextHeader}, frame, 8 * int(ip.FragmentOffset), !ip.MoreFragments, ip.Payload}, true
	}
	return fragment{}, false
}

// add returns the packet's payload once all of it has come.
func (f fragments) add(piece fragment) (whole []byte) {
	pieces := f[piece.datagram]
	i, repeated := slices.BinarySearchFunc(pieces, piece.offset, func(p fragment, offset int) int { return cmp.Compare(p.offset, offset) })
	if repeated {
		pieces[i] = piece
	} else {
		pieces = slices.Insert(pieces, i, piece)
	}
	if f[piece.datagram] = pieces; !pieces[len(pieces)-1].last {
		return nil
	}
	for _, p := range pieces {
		if p.offset > len(whole) {
			return nil
		}
		whole = append(whole[:p.offset], p.data...)
	}
	delete(f, piece.datagram)
	return whole
}

// reportLostFragments shows each SIP message of which only the start came: a
// common fate of an MCPTT INVITE on UDP.
func (c *capture) reportLostFragments() {
	for key, pieces := range c.fragments {
		var udp layers.UDP
		first := pieces[0]
		if key.protocol == layers.IPProtocolUDP && first.offset == 0 &&
			udp.DecodeFromBytes(first.data, gopacket.NilDecodeFeedback) == nil && startsSIP(udp.Payload) {
			c.lost(between(key.flow, udp.TransportFlow()), first.frame, "an IP fragment of this message is missing")
		}
	}
}
