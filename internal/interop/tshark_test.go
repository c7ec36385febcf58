//go:build unix

package interop

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// frame is what tshark makes of one SIP message.
type frame struct {
	// label is a request's method, or a response's status and method.
	label     string
	protocols []string
	// faulty says that tshark found it malformed, or warns of it.
	faulty bool
}

func dissect(t *testing.T, pcap string) (frames []frame) {
	t.Helper()
	const (
		warning = "6291456" // Wireshark's expert severities.
		failure = "8388608"
	)
	// Without -d, a port that the kernel picked may belong to another dissector.
	out := output(t, tool(t, "tshark"), "-n", "-r", pcap, "-d", "tcp.port==1-65535,sip", "-d", "udp.port==1-65535,sip",
		"-T", "fields", "-e", "sip.Status-Code", "-e", "sip.CSeq.method", "-e", "frame.protocols",
		"-e", "_ws.malformed", "-e", "_ws.expert.severity")
	for line := range strings.Lines(out) {
		f := strings.Split(strings.TrimSuffix(line, "\n"), "\t")
		require.Len(t, f, 5, line)
		frames = append(frames, frame{
			label:     strings.TrimSpace(f[0] + " " + f[1]),
			protocols: strings.Split(f[2], ":"),
			faulty:    f[3] != "" || strings.Contains(f[4], warning) || strings.Contains(f[4], failure),
		})
	}
	return frames
}

// requireWellFormed stops the gateway and has tshark read its capture. That
// must hold these messages in this order, among others, and nothing malformed.
func (g *gateway) requireWellFormed(protocol string, labels ...string) {
	g.t.Helper()
	g.stop()
	var seen []string
	for i, f := range dissect(g.t, g.pcap) {
		assert.False(g.t, f.faulty, "frame %d, %s", i+1, f.label)
		assert.Subset(g.t, f.protocols, []string{protocol, "sip"}, "frame %d, %s", i+1, f.label)
		if f.label == "INVITE" {
			assert.Subset(g.t, f.protocols, []string{"mime_multipart", "sdp", "xml"}, "frame %d", i+1)
		}
		seen = append(seen, f.label)
	}
	rest := seen
	for _, label := range labels {
		at := slices.Index(rest, label)
		require.GreaterOrEqual(g.t, at, 0, "want %q in order, among %q", labels, seen)
		rest = rest[at+1:]
	}
}

func TestTsharkNoticesABrokenMessage(t *testing.T) {
	t.Parallel()
	g := startGateway(t, config, newPeer(t).hop)
	startSIPp(t, play{scenario: "controlling-calls", to: g.address}).passes()
	g.stop()
	capture, err := os.ReadFile(g.pcap)
	require.NoError(t, err)
	broken := bytes.ReplaceAll(capture, []byte("Content-Length: 0"), []byte("Content-Length: x"))
	frames := dissect(t, writeFile(t, "broken.pcap", broken))
	assert.True(t, slices.ContainsFunc(frames, func(f frame) bool { return f.faulty }), "%v", frames)
}
