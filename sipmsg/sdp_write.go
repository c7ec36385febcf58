package sipmsg

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/pion/sdp/v3"
)

// Marshal writes the description in the order of its Layout. A section that is
// neither speech nor floor control, or whose stream is now absent, is declined
// with port 0. A stream that the Layout has no place for is appended.
func (s SDP) Marshal() ([]byte, error) {
	if err := s.check(); err != nil {
		return nil, within("SDP", err)
	}
	home := netip.IPv4Unspecified()
	if s.hasSpeech() {
		home = s.Speech.Address.Addr()
	} else if s.Floor.Enabled {
		home = s.Floor.Address.Addr()
	}
	c := connection(home)
	desc := sdp.SessionDescription{
		Origin: sdp.Origin{
			Username: "-", SessionID: s.SessionID, SessionVersion: s.Version,
			NetworkType: c.NetworkType, AddressType: c.AddressType, UnicastAddress: c.Address.Address,
		},
		SessionName:           "-",
		ConnectionInformation: c,
		TimeDescriptions:      []sdp.TimeDescription{{}},
		MediaDescriptions:     s.media(home),
	}
	if s.KeyManagement != "" {
		desc.Attributes = []sdp.Attribute{{Key: "key-mgmt", Value: s.KeyManagement}}
	}
	text, err := desc.Marshal()
	if err != nil {
		return nil, malformed("SDP: %v", err)
	}
	return text, nil
}

func (s SDP) hasSpeech() bool { return len(s.Speech.Codecs) > 0 }

// check is needed because pion writes every value raw.
func (s SDP) check() error {
	if hasControl(s.KeyManagement) {
		return malformed("control character in key-mgmt")
	}
	if len(s.Layout) > maxSections {
		return tooLarge("media sections", maxSections)
	}
	for _, section := range s.Layout {
		if !section.valid() {
			return malformed("section %.64q %.64q %.64q", section.Media, section.Protocol, section.Format)
		}
	}
	if s.Floor.Enabled && !usable(s.Floor.Address) {
		return malformed("floor control needs an IP address without a zone, and a port")
	}
	if s.hasSpeech() {
		return s.Speech.check()
	}
	return nil
}

func usable(a netip.AddrPort) bool {
	return a.IsValid() && a.Port() != 0 && a.Addr().Zone() == ""
}

func (s Speech) check() error {
	switch {
	case !usable(s.Address):
		return malformed("speech needs an IP address without a zone, and a port")
	case s.Protocol != "" && (!isRTP(s.Protocol) || !sdpTokenChars.spells(s.Protocol)):
		return malformed("speech protocol %.64q", s.Protocol)
	case !slices.Contains([]Direction{"", SendOnly, RecvOnly, Inactive}, s.Direction):
		return malformed("direction %.64q", s.Direction)
	}
	var taken [maxPayload + 1]bool
	for _, c := range s.Codecs {
		if !tokenChars.spells(c.Name) || c.Rate == 0 || hasControl(c.Format) {
			return malformed("codec %.64q has a bad name, rate or format", c.Name)
		}
		if c.Payload > maxPayload || taken[c.Payload] {
			return malformed("payload type %d is out of range or repeated", c.Payload)
		}
		taken[c.Payload] = true
	}
	return nil
}

func connection(addr netip.Addr) *sdp.ConnectionInformation {
	family := "IP6"
	if addr = addr.Unmap(); addr.Is4() {
		family = "IP4"
	}
	return &sdp.ConnectionInformation{NetworkType: "IN", AddressType: family, Address: &sdp.Address{Address: addr.String()}}
}

func (s SDP) media(home netip.Addr) []*sdp.MediaDescription {
	var speech, floor *sdp.MediaDescription // each is nil once it is placed
	if s.hasSpeech() {
		speech = s.Speech.media()
	}
	if s.Floor.Enabled {
		floor = s.Floor.media(home)
	}
	media := make([]*sdp.MediaDescription, 0, len(s.Layout)+2)
	for _, section := range s.Layout {
		switch {
		case section.Use == SpeechSection && speech != nil:
			media, speech = append(media, speech), nil
		case section.Use == FloorSection && floor != nil:
			media, floor = append(media, floor), nil
		default:
			media = append(media, mediaLine(section.Media, 0, section.Protocol, section.Format))
		}
	}
	return slices.DeleteFunc(append(media, speech, floor), func(m *sdp.MediaDescription) bool { return m == nil })
}

func mediaLine(media string, port uint16, protocol string, formats ...string) *sdp.MediaDescription {
	return &sdp.MediaDescription{MediaName: sdp.MediaName{
		Media: media, Port: sdp.RangedPort{Value: int(port)}, Protos: []string{protocol}, Formats: formats,
	}}
}

func (s Speech) media() *sdp.MediaDescription {
	m := mediaLine("audio", s.Address.Port(), cmp.Or(s.Protocol, plainRTP))
	title := sdp.Information("speech")
	m.MediaTitle = &title
	m.Attributes = make([]sdp.Attribute, 0, 2*len(s.Codecs)+3)
	for _, c := range s.Codecs {
		m.MediaName.Formats = append(m.MediaName.Formats, decimalOf(c.Payload))
		m.WithValueAttribute("rtpmap", c.rtpmap())
		if c.Format != "" {
			m.WithValueAttribute("fmtp", decimalOf(c.Payload)+" "+c.Format)
		}
	}
	if s.PacketTime != 0 {
		m.WithValueAttribute("ptime", decimalOf(s.PacketTime))
	}
	if s.MaxPacketTime != 0 {
		m.WithValueAttribute("maxptime", decimalOf(s.MaxPacketTime))
	}
	if s.Direction != "" {
		m.WithPropertyAttribute(string(s.Direction))
	}
	return m
}

func (f Floor) media(home netip.Addr) *sdp.MediaDescription {
	m := mediaLine(floorMedia, f.Address.Port(), floorProtocol, floorFormat)
	if f.Address.Addr() != home {
		m.ConnectionInformation = connection(f.Address.Addr())
	}
	params := make([]string, 0, 6)
	add := func(present bool, param string) {
		if present {
			params = append(params, param)
		}
	}
	add(f.Queueing, "mc_queueing")
	add(f.Priority != 0, "mc_priority="+decimalOf(f.Priority))
	add(f.Granted, "mc_granted")
	add(f.ImplicitRequest, "mc_implicit_request")
	add(f.SSRC != 0, "mc_ssrc="+decimalOf(f.SSRC))
	add(f.NoFloorControl, "mc_no_floor_ctrl")
	if len(params) > 0 {
		m.WithValueAttribute("fmtp", floorFormat+" "+strings.Join(params, ";"))
	}
	return m
}
