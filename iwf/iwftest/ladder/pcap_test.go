package ladder

import (
	"bytes"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
)

var (
	alpha, beta = netip.MustParseAddrPort("127.0.0.1:5060"), netip.MustParseAddrPort("127.0.0.2:5060")
	noon        = time.Date(2030, 1, 1, 12, 0, 0, 250_000_000, time.UTC)
)

func message(startLine string, cseq, bodySize int) []byte {
	return fmt.Appendf(nil, "%s\r\nVia: SIP/2.0/TCP a;branch=z9hG4bK%d\r\nFrom: <sip:a@a>;tag=1\r\nTo: <sip:b@b>\r\n"+
		"Call-ID: c\r\nCSeq: %[2]d MESSAGE\r\nContent-Type: text/plain\r\nContent-Length: %d\r\n\r\n%s",
		startLine, cseq, bodySize, strings.Repeat("x", bodySize))
}

func TestTsharkReadsThePcap(t *testing.T) {
	tshark, err := exec.LookPath("tshark")
	if err != nil && os.Getenv("IWF_REQUIRE_TOOLS") == "" {
		t.Skip("tshark is not installed")
	}
	require.NoError(t, err)

	const request, response = "MESSAGE sip:b@b SIP/2.0", "SIP/2.0 200 OK"
	six, mapped := netip.MustParseAddrPort("[::1]:40001"), netip.MustParseAddrPort("[::ffff:127.0.0.3]:40002")
	flow := Ladder{{Label: "not a packet"}}
	for _, p := range []Packet{
		{Source: alpha, Destination: beta, Data: message(request, 1, 3)},
		{Source: beta, Destination: alpha, Data: message(response, 1, 0)},
		{Source: alpha, Destination: beta, Data: message(request, 2, 70_000)},
		{Source: alpha, Destination: beta, Data: message(request, 3, 4), Protocol: iwf.UDP},
		{Source: six, Destination: netip.AddrPortFrom(six.Addr(), 40003), Data: message(request, 4, 5)},
		{Source: six, Destination: beta, Data: message(request, 5, 6), Protocol: iwf.UDP},
		{Source: mapped, Destination: beta, Data: message(request, 6, 7)},
	} {
		p.Time = noon
		flow = append(flow, Row{Packet: &p})
	}
	var file bytes.Buffer
	require.NoError(t, flow.WritePcap(&file))
	path := filepath.Join(t.TempDir(), "flow.pcap")
	require.NoError(t, os.WriteFile(path, file.Bytes(), 0o600))

	args := strings.Fields("-n -o ip.check_checksum:TRUE -o tcp.check_checksum:TRUE -o udp.check_checksum:TRUE -T fields -E separator=, " +
		"-e frame.time_epoch -e ip.src -e ipv6.src -e sip.CSeq.seq -e sip.Status-Code -e sip.Content-Length " +
		"-e ip.checksum.status -e tcp.checksum.status -e udp.checksum.status -e tcp.analysis.lost_segment -e tcp.analysis.retransmission -e _ws.malformed")
	out, err := exec.Command(tshark, append(args, "-r", path)...).Output()
	require.NoError(t, err)
	// A checksum status of 1 is good. The large message takes two segments.
	assert.Equal(t, []string{
		"127.0.0.1,,1,,3,1,1,,,,",
		"127.0.0.2,,1,200,0,1,1,,,,",
		"127.0.0.1,,,,,1,1,,,,",
		"127.0.0.1,,2,,70000,1,1,,,,",
		"127.0.0.1,,3,,4,1,,1,,,",
		",::1,4,,5,,1,,,,",
		",::1,5,,6,,,1,,,",
		"127.0.0.3,,6,,7,1,1,,,,",
	}, strings.Fields(strings.ReplaceAll(string(out), "1893499200.250000000,", "")))
}

func TestChecksumOfRFC1071(t *testing.T) {
	assert.Equal(t, ^uint16(0xddf2), checksum([]byte{0x00, 0x01, 0xf2, 0x03, 0xf4, 0xf5, 0xf6, 0xf7}))
}

func TestABadPacketLeavesTheFileGood(t *testing.T) {
	var file bytes.Buffer
	w, err := NewPcapWriter(&file)
	require.NoError(t, err)
	for _, p := range []Packet{
		{Time: noon, Source: alpha},
		{Source: alpha, Destination: beta},
		{Time: noon, Source: alpha, Destination: beta, Protocol: iwf.UDP, Data: make([]byte, maxDatagram+1)},
	} {
		require.ErrorIs(t, Ladder{{Packet: &p}}.WritePcap(io.Discard), ErrPacket)
		require.ErrorIs(t, w.Write(p), ErrPacket)
	}
	assert.Equal(t, 24, file.Len())
	require.NoError(t, w.Write(Packet{Time: noon, Source: alpha, Destination: beta, Protocol: iwf.UDP, Data: []byte("x")}))
	assert.Equal(t, 24+16+20+8+1, file.Len())

	_, closed := io.Pipe()
	require.NoError(t, closed.Close())
	require.ErrorIs(t, Ladder{}.WritePcap(closed), io.ErrClosedPipe)
}

func TestOnlyIdleStreamsAreForgotten(t *testing.T) {
	w, err := NewPcapWriter(io.Discard)
	require.NoError(t, err)
	sent := uint32(0)
	for port := range uint16(2*maxStreams - 1) {
		require.NoError(t, w.Write(Packet{Time: noon, Source: netip.AddrPortFrom(alpha.Addr(), port), Destination: alpha, Data: []byte("x")}))
		if port%1000 == 0 {
			require.NoError(t, w.Write(Packet{Time: noon, Source: alpha, Destination: beta, Data: []byte("x")}))
			sent++
		}
	}
	assert.Equal(t, sent, w.count(stream{alpha, beta}))
	assert.LessOrEqual(t, len(w.sent)+len(w.older), 2*maxStreams+2)
}
