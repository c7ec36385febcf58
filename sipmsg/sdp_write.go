package sipmsg

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"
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
	// pion's writer would add nothing but cost: it checks no value.
	w := make(sdpText, 0, 320)
	w = w.text("v=0\r\no=- ").number(s.SessionID).text(" ").number(s.Version).text(" ").address(home)
	w = w.text("s=-\r\nc=").address(home).text("t=0 0\r\n")
	if s.KeyManagement != "" {
		w = w.text("a=key-mgmt:", s.KeyManagement, "\r\n")
	}
	speechDue, floorDue := s.hasSpeech(), s.Floor.Enabled
	for _, section := range s.Layout {
		switch {
		case section.Use == SpeechSection && speechDue:
			w, speechDue = w.speech(&s.Speech), false
		case section.Use == FloorSection && floorDue:
			w, floorDue = w.floor(&s.Floor, home), false
		default:
			w = w.text("m=", section.Media, " 0 ", section.Protocol, " ", section.Format, "\r\n")
		}
	}
	if speechDue {
		w = w.speech(&s.Speech)
	}
	if floorDue {
		w = w.floor(&s.Floor, home)
	}
	return w, nil
}

func (s SDP) hasSpeech() bool { return len(s.Speech.Codecs) > 0 }

// check lets every value be written raw.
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

// sdpText is a description being written.
type sdpText []byte

func (w sdpText) text(texts ...string) sdpText { return appendAll(w, texts...) }

func (w sdpText) number(n uint64) sdpText { return strconv.AppendUint(w, n, 10) }

// address ends an o= or c= line.
func (w sdpText) address(addr netip.Addr) sdpText {
	family := "IN IP6 "
	if addr = addr.Unmap(); addr.Is4() {
		family = "IN IP4 "
	}
	return sdpText(addr.AppendTo(w.text(family))).text("\r\n")
}

func (w sdpText) speech(s *Speech) sdpText {
	w = w.text("m=audio ").number(uint64(s.Address.Port())).text(" ", cmp.Or(s.Protocol, plainRTP))
	for _, c := range s.Codecs {
		w = w.text(" ").number(uint64(c.Payload))
	}
	w = w.text("\r\ni=speech\r\n")
	for _, c := range s.Codecs {
		w = w.text("a=rtpmap:").number(uint64(c.Payload)).text(" ", c.Name, "/").number(uint64(c.Rate))
		if c.Channels != 0 {
			w = w.text("/").number(uint64(c.Channels))
		}
		w = w.text("\r\n")
		if c.Format != "" {
			w = w.text("a=fmtp:").number(uint64(c.Payload)).text(" ", c.Format, "\r\n")
		}
	}
	if s.PacketTime != 0 {
		w = w.text("a=ptime:").number(uint64(s.PacketTime)).text("\r\n")
	}
	if s.MaxPacketTime != 0 {
		w = w.text("a=maxptime:").number(uint64(s.MaxPacketTime)).text("\r\n")
	}
	if s.Direction != "" {
		w = w.text("a=", string(s.Direction), "\r\n")
	}
	return w
}

func (w sdpText) floor(f *Floor, home netip.Addr) sdpText {
	w = w.text("m=" + floorMedia + " ").number(uint64(f.Address.Port())).text(" " + floorProtocol + " " + floorFormat + "\r\n")
	if f.Address.Addr() != home {
		w = w.text("c=").address(f.Address.Addr())
	}
	start, lead := len(w), "a=fmtp:"+floorFormat+" "
	for _, p := range [...]struct {
		present bool
		name    string
		value   uint32 // 0 for a flag
	}{
		{f.Queueing, "mc_queueing", 0},
		{f.Priority != 0, "mc_priority", uint32(f.Priority)},
		{f.Granted, "mc_granted", 0},
		{f.ImplicitRequest, "mc_implicit_request", 0},
		{f.SSRC != 0, "mc_ssrc", f.SSRC},
		{f.NoFloorControl, "mc_no_floor_ctrl", 0},
	} {
		if p.present {
			w, lead = w.text(lead, p.name), ";"
		}
		if p.value != 0 {
			w = w.text("=").number(uint64(p.value))
		}
	}
	if len(w) > start {
		w = w.text("\r\n")
	}
	return w
}
