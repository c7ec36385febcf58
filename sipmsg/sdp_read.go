package sipmsg

import (
	"cmp"
	"net/netip"
	"strings"

	"github.com/pion/sdp/v3"
)

// ParseSDP reads a session description. The result does not alias text.
//
// The speech stream is the first usable RTP audio section, preferring one marked
// i=speech. Payload types without a known name, and unknown attributes and floor
// parameters, are left out. A stream's address must be an IP address: nothing
// here resolves a name.
func ParseSDP(text []byte) (SDP, error) {
	s, err := parseSDP(text)
	if err != nil {
		return SDP{}, within("SDP", err)
	}
	return s, nil
}

func parseSDP(text []byte) (SDP, error) {
	if len(text) > maxSDPSize {
		return SDP{}, tooLarge("bytes", maxSDPSize)
	}
	desc, sections, err := unmarshalSDP(validUTF8(string(text)))
	if err != nil {
		return SDP{}, err
	}
	s := SDP{SessionID: desc.Origin.SessionID, Version: desc.Origin.SessionVersion}
	s.KeyManagement = attribute(desc.Attributes, "key-mgmt")
	if len(sections) > 0 {
		s.Layout = sections
	}
	if err := s.readSpeech(desc); err != nil {
		return SDP{}, err
	}
	return s, s.readFloor(desc)
}

func (s *SDP) readSpeech(desc *sdp.SessionDescription) (err error) {
	at, codecs := s.chooseSpeech(desc)
	if at < 0 {
		return nil
	}
	s.Layout[at].Use = SpeechSection
	if len(codecs) == 0 {
		return nil
	}
	m, protocol := desc.MediaDescriptions[at], strings.ToUpper(s.Layout[at].Protocol)
	s.Layout[at] = Section{Use: SpeechSection, Media: "audio", Protocol: protocol, Format: decimalOf(codecs[0].Payload)}
	s.KeyManagement = cmp.Or(attribute(m.Attributes, "key-mgmt"), s.KeyManagement)
	s.Speech = Speech{Codecs: codecs, Direction: direction(m.Attributes, direction(desc.Attributes, ""))}
	if protocol != plainRTP {
		s.Speech.Protocol = protocol
	}
	s.Speech.PacketTime, _ = number[uint16](attribute(m.Attributes, "ptime"))
	s.Speech.MaxPacketTime, _ = number[uint16](attribute(m.Attributes, "maxptime"))
	s.Speech.Address, err = streamAddress(desc, m, "audio")
	return err
}

// chooseSpeech returns the index of the speech section, or -1. When no audio
// section is usable, the first keeps the place for a later offer.
func (s *SDP) chooseSpeech(desc *sdp.SessionDescription) (at int, codecs []Codec) {
	at = -1
	for i, m := range desc.MediaDescriptions {
		if !sameFold(s.Layout[i].Media, "audio") || !isRTP(s.Layout[i].Protocol) {
			continue
		}
		var offered []Codec
		if m.MediaName.Port.Value != 0 {
			offered = readCodecs(m)
		}
		if offered != nil && m.MediaTitle != nil && sameFold(trim(string(*m.MediaTitle)), "speech") {
			return i, offered
		}
		if at < 0 || codecs == nil && offered != nil {
			at, codecs = i, offered
		}
	}
	return at, codecs
}

func isRTP(protocol string) bool { return hasPrefixFold(protocol, "RTP/") }

func readCodecs(m *sdp.MediaDescription) []Codec {
	// The size limit keeps an attribute's place, counted from 1, within 16 bits.
	var byPayload [maxPayload + 1]struct {
		rtpmap, fmtp uint16
		listed       bool
	}
	for i, a := range m.Attributes {
		digits, _ := cutSpace(a.Value)
		switch payload, ok := number[uint8](digits); {
		case !ok || payload > maxPayload:
		case sameFold(a.Key, "rtpmap"):
			byPayload[payload].rtpmap = uint16(i + 1)
		case sameFold(a.Key, "fmtp"):
			byPayload[payload].fmtp = uint16(i + 1)
		}
	}
	valueAt := func(place uint16) (value string) {
		if place > 0 {
			_, value = cutSpace(m.Attributes[place-1].Value)
		}
		return value
	}
	var codecs []Codec
	for _, format := range m.MediaName.Formats {
		payload, ok := number[uint8](format)
		if !ok || payload > maxPayload || byPayload[payload].listed {
			continue
		}
		entry := &byPayload[payload]
		entry.listed = true
		rtpmap := valueAt(entry.rtpmap)
		if rtpmap == "" && int(payload) < len(staticCodecs) {
			rtpmap = staticCodecs[payload]
		}
		if c, err := ParseCodec(rtpmap); err == nil {
			c.Payload, c.Format = payload, valueAt(entry.fmtp)
			codecs = append(codecs, c)
		}
	}
	return codecs
}

func direction(attributes []sdp.Attribute, inherited Direction) Direction {
	for _, a := range attributes {
		if len(a.Key) != len(SendOnly) { // All four are as long.
			continue
		}
		switch d := Direction(strings.ToLower(a.Key)); d {
		case SendOnly, RecvOnly, Inactive:
			return d
		case "sendrecv":
			return ""
		}
	}
	return inherited
}

func (s *SDP) readFloor(desc *sdp.SessionDescription) (err error) {
	at := s.chooseFloor(desc)
	if at < 0 {
		return nil
	}
	s.Layout[at] = Section{Use: FloorSection, Media: floorMedia, Protocol: floorProtocol, Format: floorFormat}
	m := desc.MediaDescriptions[at]
	if m.MediaName.Port.Value == 0 {
		return nil
	}
	s.Floor.Enabled = true
	s.KeyManagement = cmp.Or(s.KeyManagement, attribute(m.Attributes, "key-mgmt"))
	for _, a := range m.Attributes {
		if format, list := cutSpace(a.Value); sameFold(a.Key, "fmtp") && sameFold(format, floorFormat) {
			// The grammar separates with ':', and deployed clients with ';'.
			for param := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ';' || r == ':' }) {
				s.Floor.note(param)
			}
		}
	}
	s.Floor.Address, err = streamAddress(desc, m, floorMedia)
	return err
}

// chooseFloor returns the index of the first open floor control section, else
// of the first declined one, else -1.
func (s *SDP) chooseFloor(desc *sdp.SessionDescription) int {
	at := -1
	for i, section := range s.Layout {
		if !sameFold(section.Media, floorMedia) || !sameFold(section.Protocol, floorProtocol) || !sameFold(section.Format, floorFormat) {
			continue
		}
		if desc.MediaDescriptions[i].MediaName.Port.Value != 0 {
			return i
		}
		if at < 0 {
			at = i
		}
	}
	return at
}

func (f *Floor) note(param string) {
	name, value, _ := cut(param, '=')
	value = trim(value)
	set := isTrue(value) || value == "1"
	switch strings.ToLower(trim(name)) {
	case "mc_queueing":
		f.Queueing = set
	case "mc_priority":
		f.Priority, _ = number[uint8](value)
	case "mc_granted":
		f.Granted = set
	case "mc_implicit_request":
		f.ImplicitRequest = set
	case "mc_no_floor_ctrl":
		f.NoFloorControl = set
	case "mc_ssrc":
		f.SSRC, _ = number[uint32](value)
	}
}

func attribute(attributes []sdp.Attribute, key string) string {
	for _, a := range attributes {
		if sameFold(a.Key, key) {
			return trim(a.Value)
		}
	}
	return ""
}

func streamAddress(desc *sdp.SessionDescription, m *sdp.MediaDescription, media string) (netip.AddrPort, error) {
	c := cmp.Or(m.ConnectionInformation, desc.ConnectionInformation)
	if c == nil || c.Address == nil {
		return netip.AddrPort{}, malformed("no c= address for the %s section", media)
	}
	host, _, _ := cut(c.Address.Address, '/') // a multicast TTL
	addr, err := netip.ParseAddr(host)
	if err != nil || addr.Zone() != "" {
		return netip.AddrPort{}, malformed("c= has %.64q, which is not an IP address", host)
	}
	return netip.AddrPortFrom(addr.Unmap(), uint16(m.MediaName.Port.Value)), nil
}
