package radio_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	sm "github.com/mcptt-iwf/mcptt/statemachine"
)

const samples = "../../sipmsg/testdata/field"

// expectFieldCall checks that an INVITE sets up the call of clean.sip.
func expectFieldCall(t *testing.T, invite []byte, floor iwf.FloorTerms) *iwftest.Response {
	w := newWorld(t, north)
	ok := w.Controlling.SendBytes(invite).Expect(200)
	ok.ExpectHeader(sipmsg.SessionExpiresField, "1800;refresher=uas")
	assert.Equal(t, sipmsg.Floor{Enabled: true, Address: ok.SDP.Floor.Address, Queueing: floor.Queueing, Priority: floor.MaxPriority}, ok.SDP.Floor)
	ok.Ack()

	got := iwftest.Next[iwf.Incoming](w.IWF)
	assert.Equal(t, iwf.Incoming{Call: got.Call, User: user, From: alice, Group: north, Type: mcpttinfo.Prearranged, Priority: iwf.Emergency, Indicated: iwf.Emergency}, got)
	assert.Contains(t, iwftest.Next[iwf.Established](w.IWF).Session, "sip:session-4711@127.0.0.1:5070;transport=tcp")
	w.expectState(emergencyStanding, sm.UserClear)
	w.expectMedia(got.Call, iwf.Emergency, iwf.Normal)
	leg := w.IWF.Media.OnlyCall().Legs[0]
	assert.Equal(t, iwf.Ports{Speech: netip.MustParseAddrPort("127.0.0.1:41000"), Floor: netip.MustParseAddrPort("127.0.0.1:41002")}, leg.Remote)
	assert.Equal(t, "97 AMR-WB", fmt.Sprint(leg.Codec.Payload, " ", leg.Codec.Name))
	assert.Equal(t, floor, leg.Floor)
	return ok
}

var sampleFloor = iwf.FloorTerms{Enabled: true, Queueing: true, MaxPriority: 6}

func TestEverySampleSetsUpTheSameCall(t *testing.T) {
	files, err := filepath.Glob(samples + "/*.sip")
	require.NoError(t, err)
	require.GreaterOrEqual(t, len(files), 23)
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			invite, err := os.ReadFile(file)
			require.NoError(t, err)
			expectFieldCall(t, invite, sampleFloor)
		})
	}
}

// variation changes the text of clean.sip.
type variation func(string) string

func replace(pairs ...string) variation { return strings.NewReplacer(pairs...).Replace }

func drop(pattern string) variation {
	return func(s string) string { return regexp.MustCompile(pattern).ReplaceAllString(s, "") }
}

// recode rewrites the XML part in another encoding.
func recode(name string, encode func(string) string) variation {
	return func(s string) string {
		return regexp.MustCompile(`(?s)<\?xml.*</mcpttinfo>\r\n`).ReplaceAllStringFunc(s, func(xml string) string {
			return encode(replace("UTF-8", name, "</mcptt-Params>", "<mc-org>Zürich</mc-org></mcptt-Params>")(xml))
		})
	}
}

func inUTF16(order binary.AppendByteOrder) func(string) string {
	return func(s string) string {
		var out []byte
		for _, unit := range utf16.Encode([]rune("\ufeff" + s)) {
			out = order.AppendUint16(out, unit)
		}
		return string(out)
	}
}

func vary(t *testing.T, v variation) []byte {
	clean, err := os.ReadFile(samples + "/clean.sip")
	require.NoError(t, err)
	varied := []byte(v(string(clean)))
	require.NotEqual(t, clean, varied)
	head, body, _ := bytes.Cut(varied, []byte("\r\n\r\n"))
	return bytes.Replace(append(head, append([]byte("\r\n\r\n"), body...)...), []byte("1096\r\n"), fmt.Appendf(nil, "%d\r\n", len(body)), 1)
}

func TestOtherVariationsSetUpTheSameCall(t *testing.T) {
	const end = "--part-7f3a--"
	for name, v := range map[string]variation{
		"damaged tags":              replace("mcptt;+g.3gpp.icsi-ref=\"urn%3A", "mcptt+g.3gpp.icsi-ref=\"urn%3"),
		"only isfocus in Contact":   drop(`;\+g.3gpp.mcptt;\+g.3gpp.icsi-ref="[^"]*"`),
		"no Accept-Contact":         drop(`Accept-Contact: .*\n`),
		"unregistered namespace":    replace("mcpttp.15", "mcptt.4"),
		"no Resource-Priority":      drop(`Resource-Priority: .*\n`),
		"gr in the session":         replace("transport=tcp>", "transport=tcp;gr=7>"),
		"padded Content-Length":     replace("Content-Length: ", "Content-Length:     "),
		"binary part":               replace(end, "--part-7f3a\r\nContent-Type: application/octet-stream\r\n\r\n\x00\xff\r\n\r\n\x01\r\n"+end),
		"no closing hyphens":        replace(end, "--part-7f3a"),
		"no type attribute":         replace(` type="Normal"`, ""),
		"no XML declaration":        drop(`<\?xml.*\n`),
		"True":                      replace(">true<", ">True<", ">false<", ">FALSE<"),
		"MKFC-GKTPs":                replace("</mcptt-Params>", "<MKFC-GKTPs/></mcptt-Params>"),
		"UTF-8 with a BOM":          recode("UTF-8", func(s string) string { return "\ufeff" + s }),
		"UTF-16, little-endian":     recode("UTF-16", inUTF16(binary.LittleEndian)),
		"UTF-16, big-endian":        recode("UTF-16", inUTF16(binary.BigEndian)),
		"Latin-1":                   recode("ISO-8859-1", replace("ü", "\xfc")),
		"blank lines after the SDP": replace("mc_priority=6\r\n", "mc_priority=6\r\n\r\n\r\n"),
		"unknown floor parameters":  replace("mc_priority=6\r\n", "mc_priority=6;mc_queing\r\na=floorid:0 mstrm:1\r\n"),
	} {
		t.Run(name, func(t *testing.T) { expectFieldCall(t, vary(t, v), sampleFloor) })
	}
	t.Run("no fmtp line", func(t *testing.T) {
		expectFieldCall(t, vary(t, drop(`a=fmtp:MCPTT.*\n`)), iwf.FloorTerms{Enabled: true})
	})
	t.Run("priority 0", func(t *testing.T) {
		expectFieldCall(t, vary(t, replace("mc_priority=6", "mc_priority=0")), iwf.FloorTerms{Enabled: true, Queueing: true})
	})
	t.Run("another application", func(t *testing.T) {
		ok := expectFieldCall(t, vary(t, replace("m=application", "m=application 41004 udp PTT\r\nm=application")), sampleFloor)
		assert.Contains(t, string(ok.Bytes), "m=application 0 udp PTT\r\n")
	})
}

func TestTelIdentitiesStayApart(t *testing.T) {
	w := newWorld(t, "tel:g101")
	w.Controlling.SendBytes(vary(t, replace(string(north), "tel:g101", string(alice), "tel:+15550100"))).Established()
	assert.EqualValues(t, "tel:+15550100", iwftest.Next[iwf.Incoming](w.IWF).From)
	w.expectState(emergencyStanding, sm.UserClear)
	assert.Equal(t, quiet, w.IWF.State().GroupMachines(user, "tel:g102"))
}

func TestDamagedEmergencyIsNeverARoutineCall(t *testing.T) {
	for name, c := range map[string]struct {
		variation
		status int
	}{
		"unreadable":    {replace(">true<", ">yes<"), 400},
		"encrypted":     {replace(`<emergency-ind type="Normal">`, `<emergency-ind type="Encrypted">`), 403},
		"cut short":     {drop(`</mcpttinfo>`), 400},
		"DOCTYPE":       {replace("<mcpttinfo ", "<!DOCTYPE mcpttinfo><mcpttinfo "), 400},
		"no blank line": {replace("+xml\r\n\r\n", "+xml\r\n"), 400},
		"only G.711":    {replace("RTP/AVP 97", "RTP/AVP 8"), 488},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, north)
			w.Controlling.SendBytes(vary(t, c.variation)).Expect(c.status)
			assert.Equal(t, iwf.State{}, w.IWF.State())
			iwftest.None[iwf.Incoming](w.IWF)
		})
	}
}
