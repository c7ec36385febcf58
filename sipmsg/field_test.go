package sipmsg_test

import (
	"encoding/json"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const infoType = "application/vnd.3gpp.mcptt-info+xml"

// samples returns the field samples by file name.
func samples(t testing.TB) map[string][]byte {
	t.Helper()
	paths, err := filepath.Glob("testdata/field/*.sip")
	require.NoError(t, err)
	require.Len(t, paths, 23)
	all := map[string][]byte{}
	for _, path := range paths {
		all[filepath.Base(path)], err = os.ReadFile(path)
		require.NoError(t, err)
	}
	return all
}

func eachParser(t *testing.T, test func(*testing.T, *sip.Parser)) {
	t.Helper()
	t.Run("ours", func(t *testing.T) { test(t, sipmsg.NewParser()) })
	t.Run("default", func(t *testing.T) { test(t, sip.NewParser()) })
}

func read(t testing.TB, parser *sip.Parser, wire string) (sipmsg.Message, error) {
	t.Helper()
	parsed, err := parser.ParseSIP([]byte(wire))
	require.NoError(t, err)
	return sipmsg.Read(parsed)
}

func mustRead(t testing.TB, parser *sip.Parser, wire string) sipmsg.Message {
	t.Helper()
	m, err := read(t, parser, wire)
	require.NoError(t, err)
	return m
}

func wireOf(t testing.TB, m sipmsg.Message) string {
	t.Helper()
	built, err := m.Build()
	require.NoError(t, err)
	return built.String()
}

func survivesJSON[T any](t testing.TB, value T) {
	t.Helper()
	text, err := json.Marshal(value)
	require.NoError(t, err)
	var back T
	require.NoError(t, json.Unmarshal(text, &back))
	require.Equal(t, value, back)
}

func TestEverySampleMeansTheSame(t *testing.T) {
	for name, wire := range samples(t) {
		t.Run(name, func(t *testing.T) {
			eachParser(t, func(t *testing.T, parser *sip.Parser) {
				m := mustRead(t, parser, string(wire))
				assertCleanHeader(t, m)
				assertCleanBody(t, m)
				survivesJSON(t, m)

				again := mustRead(t, parser, wireOf(t, m))
				assertCleanHeader(t, again)
				assert.ElementsMatch(t, m.Parts, again.Parts)
				assert.Equal(t, sipmsg.SDPType, again.Parts[0].Type)
			})
		})
	}
}

func assertCleanHeader(t *testing.T, m sipmsg.Message) {
	t.Helper()
	assert.True(t, m.IsRequest())
	assert.Equal(t, sip.INVITE, m.Method)
	assert.EqualValues(t, "sip:iwf-term@iwf.example.org", m.URI)
	assert.Equal(t, "z9hG4bK-4c81d0e2", m.Branch())
	assert.Equal(t, "c7a19e", m.From.Tag())
	assert.Empty(t, m.To.Tag())
	assert.Equal(t, "5b2e90d4c6f1@mcptt.example.org", m.CallID)
	assert.EqualValues(t, 1, m.CSeq)

	contact, ok := m.Header.Contact()
	require.True(t, ok)
	assert.EqualValues(t, "sip:session-4711@127.0.0.1:5070;transport=tcp", contact.URI)
	assert.Equal(t, sipmsg.Features{MCPTT: true, ICSI: true, Focus: true}, contact.Features())
	assert.Equal(t, sipmsg.Features{MCPTT: true, ICSI: true}, m.Header.AcceptContact())
	assert.EqualValues(t, "sip:controlling@mcptt.example.org", m.Header.AssertedIdentity().SIP)
	assert.Equal(t, sipmsg.ICSI, m.Header.Get(sipmsg.PAssertedService))

	referrers, err := m.Header.Addresses(sipmsg.ReferredBy)
	require.NoError(t, err)
	assert.Equal(t, []sipmsg.Address{{URI: "sip:alice@ims.example.org"}}, referrers)
	priorities, err := m.Header.ResourcePriority()
	require.NoError(t, err)
	assert.Equal(t, []sipmsg.Priority{"mcpttp.15"}, priorities)
	timer, _, err := m.Header.SessionExpires()
	require.NoError(t, err)
	assert.Equal(t, sipmsg.SessionExpires{Seconds: 1800}, timer)
	assert.True(t, m.Header.Contains(sipmsg.Supported, "timer"))
	assert.Empty(t, m.Header.Only(sipmsg.ContentType, sipmsg.ContentLength, sipmsg.Via))
}

func assertCleanBody(t *testing.T, m sipmsg.Message) {
	t.Helper()
	require.Len(t, m.Parts, 2)
	bodies := map[string][]byte{m.Parts[0].Type: m.Parts[0].Body, m.Parts[1].Type: m.Parts[1].Body}
	info := strings.TrimSpace(strings.TrimPrefix(string(bodies[infoType]), "\uFEFF"))
	assert.True(t, strings.HasPrefix(info, "<?xml") && strings.HasSuffix(info, "mcpttinfo>"), info)

	offer, err := sipmsg.ParseSDP(bodies[sipmsg.SDPType])
	require.NoError(t, err)
	assert.Equal(t, cleanSDP(), offer)
	survivesJSON(t, offer)
}

func cleanSDP() sipmsg.SDP {
	return sipmsg.SDP{
		SessionID: 4711,
		Version:   1,
		Speech: sipmsg.Speech{
			Address:    netip.MustParseAddrPort("127.0.0.1:41000"),
			Codecs:     []sipmsg.Codec{{Payload: 97, Name: "AMR-WB", Rate: 16000, Format: "mode-change-capability=2;max-red=0"}},
			PacketTime: 20, MaxPacketTime: 240,
		},
		Floor: sipmsg.Floor{Enabled: true, Address: netip.MustParseAddrPort("127.0.0.1:41002"), Queueing: true, Priority: 6},
		Layout: []sipmsg.Section{
			{Use: sipmsg.SpeechSection, Media: "audio", Protocol: "RTP/AVP", Format: "97"},
			{Use: sipmsg.FloorSection, Media: "application", Protocol: "udp", Format: "MCPTT"},
		},
	}
}
