package sipmsg_test

import (
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	sessionLines = "v=0\r\no=- 4711 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"
	speechLines  = "m=audio 41000 RTP/AVP 97\r\ni=speech\r\na=rtpmap:97 AMR-WB/16000\r\n" +
		"a=fmtp:97 mode-change-capability=2;max-red=0\r\na=ptime:20\r\na=maxptime:240\r\n"
	floorParams = "mc_queueing;mc_priority=6"
	floorLines  = "m=application 41002 udp MCPTT\r\na=fmtp:MCPTT " + floorParams + "\r\n"
	offerText   = sessionLines + speechLines + floorLines
)

func offerWith(oldNew ...string) string { return strings.NewReplacer(oldNew...).Replace(offerText) }

// parseSDP also checks that the value survives being written and stored.
func parseSDP(t *testing.T, text string) sipmsg.SDP {
	t.Helper()
	buffer := []byte(text)
	s, err := sipmsg.ParseSDP(buffer)
	require.NoError(t, err, text)
	clear(buffer)
	again, err := sipmsg.ParseSDP([]byte(marshal(t, s)))
	require.NoError(t, err)
	require.Equal(t, s, again)
	survivesJSON(t, s)
	return s
}

func marshal(t *testing.T, s sipmsg.SDP) string {
	t.Helper()
	text, err := s.Marshal()
	require.NoError(t, err)
	return string(text)
}

func TestSDPSpellings(t *testing.T) {
	for name, text := range map[string]string{
		"clean":              offerText,
		"LF only":            offerWith("\r\n", "\n"),
		"blank lines":        offerWith("t=0 0\r\n", "t=0 0 \r\n\r\n") + "\r\n\r\n",
		"session disorder":   offerWith("s=-\r\n", "a=tool:x\r\nb=XYZ:1\r\n", "t=0 0\r\n", "t=0 0\r\nt=1 2\r\ns=\r\ni=about\r\nu=%\r\n"),
		"host in the origin": offerWith("1 IN IP4 127.0.0.1", "1 IN IP4 host.example"),
		"media addresses":    offerWith("c=IN IP4 127.0.0.1", "c=IN IP4 unused.example", "a=ptime", "c=IN IP4 127.0.0.1/8\r\na=ptime") + "c=IN IP6 ::ffff:127.0.0.1",
		"case and spaces":    offerWith("audio 41000 RTP/AVP", "AUDIO  41000/1  rtp/avp ", "udp MCPTT", "UDP mcptt", "a=rtpmap:97 ", "a=RTPMAP:97  "),
		"unknown attributes": offerWith("a=ptime", "b=TIAS:x\r\na=\r\na=rtcp-mux\r\na=fmtp:999 x\r\na=ptime") + "a=floorid:0 mstrm:1\r\n",
		"unusable payloads":  offerWith("AVP 97", "AVP 96 97 97 128 x"),
		"colons":             offerWith(floorParams, "mc_queueing:mc_priority=6"),
		"unknown parameters": offerWith(floorParams, "mc_grant; MC_Priority = 6 ;mc_queueing=1;mc_granted=0;"),
	} {
		assert.Equal(t, cleanSDP(), parseSDP(t, text), name)
	}
	s := cleanSDP()
	assert.Equal(t, offerText, marshal(t, s))
	s.Layout = nil
	assert.Equal(t, offerText, marshal(t, s))
}

func TestFloorParameters(t *testing.T) {
	const all = "mc_queueing;mc_priority=255;mc_granted;mc_implicit_request;mc_ssrc=4294967295;mc_no_floor_ctrl"
	for params, want := range map[string]sipmsg.Floor{
		all:                   {Queueing: true, Priority: 255, Granted: true, ImplicitRequest: true, SSRC: 1<<32 - 1, NoFloorControl: true},
		"mc_implicit_request": {ImplicitRequest: true},
		"mc_granted":          {Granted: true},
		"mc_queing":           {},
		"mc_priority=0":       {},
		"mc_priority=257":     {},
	} {
		want.Enabled, want.Address = true, cleanSDP().Floor.Address
		assert.Equal(t, want, parseSDP(t, offerWith(floorParams, params)).Floor, params)
	}
	assert.Equal(t, offerWith(floorParams, all), marshal(t, parseSDP(t, offerWith(floorParams, all))))
	bare := sessionLines + speechLines + "m=application 41002 udp MCPTT\r\n"
	assert.Equal(t, bare, marshal(t, parseSDP(t, bare)))
	assert.Zero(t, parseSDP(t, offerWith("41002", "0")).Floor)
}

func TestAnAnswerKeepsTheOffersLayout(t *testing.T) {
	s := parseSDP(t, sessionLines+"m=application 5 udp PTT\r\n"+floorLines+"m=image 6 udptl t38\r\nm=audio 7 RTP/AVP 0 8\r\n"+speechLines)
	const first, others = "m=application 0 udp PTT\r\n", "m=image 0 udptl t38\r\nm=audio 0 RTP/AVP 0\r\n"
	assert.Equal(t, sessionLines+first+floorLines+others+speechLines, marshal(t, s))

	s.Floor = sipmsg.Floor{}
	declined := sessionLines + first + "m=application 0 udp MCPTT\r\n" + others + speechLines
	assert.Equal(t, declined, marshal(t, s))

	s = parseSDP(t, declined)
	s.Floor, s.Speech = cleanSDP().Floor, sipmsg.Speech{}
	assert.Equal(t, sessionLines+first+floorLines+others+"m=audio 0 RTP/AVP 97\r\n", marshal(t, s), "floor control gets its place back")

	s = parseSDP(t, sessionLines+speechLines)
	s.Floor = cleanSDP().Floor
	assert.Equal(t, offerText, marshal(t, s))
}

func TestSpeechSection(t *testing.T) {
	s := parseSDP(t, sessionLines+"m=audio 0 RTP/AVP 9\r\nm=audio 4 RTP/SAVP 8 0 10\r\n")
	assert.Equal(t, sipmsg.Speech{
		Address: netip.MustParseAddrPort("127.0.0.1:4"), Protocol: "RTP/SAVP",
		Codecs: []sipmsg.Codec{{Payload: 8, Name: "PCMA", Rate: 8000}, {Name: "PCMU", Rate: 8000}, {Payload: 10, Name: "L16", Rate: 44100, Channels: 2}},
	}, s.Speech)
	for _, media := range []string{"", "m=audio 0 RTP/AVP 0", "m=audio 4 RTP/AVP 96", "m=audio 4 udp 0", "m=video 4 RTP/AVP 0"} {
		assert.Zero(t, parseSDP(t, sessionLines+media).Speech, media)
	}
}

func TestDirectionAndKeysAreReadAtEitherLevel(t *testing.T) {
	for _, tc := range []struct {
		session, speech, keys string
		want, reverse         sipmsg.Direction
	}{
		{"a=sendonly\r\na=key-mgmt:mikey AA==\r\n", "", "mikey AA==", sipmsg.SendOnly, sipmsg.RecvOnly},
		{"a=sendonly\r\na=key-mgmt:mikey AA==\r\n", "a=recvonly\r\na=key-mgmt:mikey BB==\r\n", "mikey BB==", sipmsg.RecvOnly, sipmsg.SendOnly},
		{"a=inactive\r\n", "a=sendrecv\r\n", "", "", ""},
		{"", "a=inactive\r\n", "", sipmsg.Inactive, sipmsg.Inactive},
	} {
		s := parseSDP(t, sessionLines+tc.session+speechLines+tc.speech+floorLines)
		assert.Equal(t, tc.want, s.Speech.Direction)
		assert.Equal(t, tc.reverse, s.Speech.Direction.Reverse())
		assert.Equal(t, tc.keys, s.KeyManagement)
	}
}

func TestFloorHasItsOwnAddress(t *testing.T) {
	text := offerWith("a=fmtp:MCPTT", "c=IN IP6 ::1\r\na=fmtp:MCPTT")
	s := parseSDP(t, text)
	assert.Equal(t, "127.0.0.1:41000 [::1]:41002", s.Speech.Address.String()+" "+s.Floor.Address.String())
	assert.Equal(t, text, marshal(t, s))
}

func TestParseSDPRefuses(t *testing.T) {
	for _, tc := range [][2]string{
		{"no v= line", ""},
		{"line", "x"},
		{"no o= line", "v=0"},
		{"no t= line", offerWith("t=0 0\r\n", "")},
		{"version", offerWith("v=0", "v=1")},
		{"64-bit", offerWith("4711", "18446744073709551616")},
		{"unknown or repeated", offerText + "y=1"},
		{"unknown or repeated", offerText + offerText},
		{"line", offerWith("i=speech", "i=x\rm=audio 1 RTP/AVP 0")},
		{"media line", offerWith("AVP 97", "AVP")},
		{"media line", offerWith("41000", "65536")},
		{"no c= address for the audio", offerWith("c=IN IP4 127.0.0.1\r\n", "")},
		{"no c= address for the application", offerWith("c=IN IP4 127.0.0.1", "c=IN IP4", speechLines, "")},
		{`"media.example", which is not an IP address`, offerWith("c=IN IP4 127.0.0.1", "c=IN IP4 media.example")},
		{"ATM", offerWith("c=IN", "c=ATM")},
	} {
		s, err := sipmsg.ParseSDP([]byte(tc[1]))
		assert.ErrorIs(t, err, sipmsg.ErrMalformed)
		assert.ErrorContains(t, err, tc[0])
		assert.Zero(t, s)
	}
	for _, big := range []string{strings.Repeat(floorLines, 31), strings.Repeat("a=x\r\n", 14000)} {
		_, err := sipmsg.ParseSDP([]byte(offerText + big))
		assert.ErrorIs(t, err, sipmsg.ErrTooLarge)
	}
}

func TestMarshalRefuses(t *testing.T) {
	const line = "x\r\na=planted"
	for i, change := range []func(*sipmsg.SDP){
		func(s *sipmsg.SDP) { s.KeyManagement = line },
		func(s *sipmsg.SDP) { s.Speech.Protocol = "RTP/" + line },
		func(s *sipmsg.SDP) { s.Speech.Direction = line },
		func(s *sipmsg.SDP) { s.Speech.Codecs[0].Name = line },
		func(s *sipmsg.SDP) { s.Speech.Codecs[0].Format = line },
		func(s *sipmsg.SDP) { s.Layout[0].Media = line },
		func(s *sipmsg.SDP) { s.Layout[0].Protocol = line },
		func(s *sipmsg.SDP) { s.Layout[0].Format = line },
		func(s *sipmsg.SDP) { s.Floor.Address = netip.AddrPortFrom(netip.IPv6Loopback().WithZone(line), 1) },
		func(s *sipmsg.SDP) { s.Floor.Address = netip.AddrPort{} },
		func(s *sipmsg.SDP) { s.Speech.Address = netip.AddrPortFrom(s.Speech.Address.Addr(), 0) },
		func(s *sipmsg.SDP) { s.Speech.Codecs[0].Rate = 0 },
		func(s *sipmsg.SDP) { s.Speech.Codecs[0].Payload = 128 },
		func(s *sipmsg.SDP) { s.Speech.Codecs = slices.Repeat(s.Speech.Codecs, 2) },
	} {
		s := cleanSDP()
		change(&s)
		_, err := s.Marshal()
		assert.ErrorIs(t, err, sipmsg.ErrMalformed, "case %d", i)
	}
	_, err := sipmsg.SDP{Layout: slices.Repeat(cleanSDP().Layout, 17)}.Marshal()
	assert.ErrorIs(t, err, sipmsg.ErrTooLarge)
}

func TestCodec(t *testing.T) {
	for text, same := range map[string]bool{"amr-wb/16000": true, "AMR-WB/16000/1": true, "AMR-WB/16000/2": false, "AMR-WB/8000": false, "AMR/16000": false} {
		c, err := sipmsg.ParseCodec(text)
		require.NoError(t, err)
		assert.Equal(t, same, c.Same(cleanSDP().Speech.Codecs[0]), text)
	}
	for _, bad := range []string{"", "AMR", "/8000", "AMR/0", "AMR/8000/", "AMR/8000/1/1", "A R/8000"} {
		_, err := sipmsg.ParseCodec(bad)
		assert.ErrorIs(t, err, sipmsg.ErrMalformed, bad)
	}
}
