package main

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"net"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest/ladder"
)

const (
	inviteLabel = "INVITE radio-2041 emergency=true alert=false mcpttp.15"
	ringing     = "SIP/2.0 180 Ringing\r\nv: SIP/2.0/TCP 127.0.0.1;branch=z9hG4bK1\r\nf: <sip:a@b>;tag=1\r\nt: <sip:c@d>;tag=2\r\n" +
		"i: x\r\nCSeq: 1 INVITE\r\nl: 0\r\n\r\n"
)

var epoch = time.Unix(1_900_000_000, 0)

func serialize(t testing.TB, stack ...gopacket.SerializableLayer) []byte {
	buffer := gopacket.NewSerializeBuffer()
	require.NoError(t, gopacket.SerializeLayers(buffer, gopacket.SerializeOptions{FixLengths: true}, stack...))
	return buffer.Bytes()
}

func ethernet(kind layers.EthernetType) *layers.Ethernet {
	return &layers.Ethernet{SrcMAC: make(net.HardwareAddr, 6), DstMAC: make(net.HardwareAddr, 6), EthernetType: kind}
}

func ipv4(protocol layers.IPProtocol) *layers.IPv4 {
	return &layers.IPv4{Version: 4, Id: 7, Protocol: protocol, SrcIP: net.IP{127, 0, 0, 1}, DstIP: net.IP{127, 0, 0, 2}}
}

func segment(t testing.TB, seq int, data string) []byte {
	return serialize(t, ethernet(layers.EthernetTypeIPv4), ipv4(layers.IPProtocolTCP),
		&layers.TCP{SrcPort: 5070, DstPort: 5060, Seq: uint32(seq), ACK: true}, gopacket.Payload(data))
}

// fragmented returns a datagram in pieces of 976 bytes.
func fragmented(t testing.TB, data string, v6 bool) (frames [][]byte) {
	const size = 976
	pieces := slices.Collect(slices.Chunk(serialize(t, &layers.UDP{SrcPort: 5070, DstPort: 5060}, gopacket.Payload(data)), size))
	for i, piece := range pieces {
		offset, more := uint16(i*size/8), i < len(pieces)-1
		ip := ipv4(layers.IPProtocolUDP)
		if ip.FragOffset = offset; more {
			ip.Flags = layers.IPv4MoreFragments
		}
		stack := []gopacket.SerializableLayer{ethernet(layers.EthernetTypeIPv4), ip}
		if v6 {
			stack = []gopacket.SerializableLayer{
				ethernet(layers.EthernetTypeIPv6),
				&layers.IPv6{Version: 6, NextHeader: layers.IPProtocolIPv6Fragment, SrcIP: net.IPv6loopback, DstIP: net.IPv6loopback},
				&layers.IPv6Fragment{NextHeader: layers.IPProtocolUDP, Identification: 7, FragmentOffset: offset, MoreFragments: more},
			}
		}
		frames = append(frames, serialize(t, append(stack, gopacket.Payload(piece))...))
	}
	return frames
}

func pcapng(t testing.TB, frames ...[]byte) string {
	var file bytes.Buffer
	w, err := pcapgo.NewNgWriter(&file, layers.LinkTypeEthernet)
	require.NoError(t, err)
	for i, frame := range frames {
		info := gopacket.CaptureInfo{Timestamp: epoch.Add(time.Duration(i) * time.Millisecond), CaptureLength: len(frame), Length: len(frame)}
		require.NoError(t, w.WritePacket(info, frame))
	}
	require.NoError(t, w.Flush())
	return file.String()
}

func ourPcap(t testing.TB) string {
	var file bytes.Buffer
	w, err := ladder.NewPcapWriter(&file)
	require.NoError(t, err)
	a, b := netip.MustParseAddrPort("127.0.0.1:5070"), netip.MustParseAddrPort("127.0.0.1:40000")
	for _, packet := range []ladder.Packet{
		{Time: epoch, Source: a, Destination: b, Data: []byte(invite(t))},
		{Time: epoch, Source: b, Destination: a, Data: []byte(ringing)},
		{Time: epoch, Source: a, Destination: b, Protocol: iwf.UDP, Data: []byte("\x80not SIP")},
		{Time: epoch.Add(time.Second), Source: a, Destination: b, Protocol: iwf.UDP, Data: []byte(strings.Replace(invite(t), ";isfocus", "", 1))},
	} {
		require.NoError(t, w.Write(packet))
	}
	return file.String()
}

func TestLadderOfOurOwnPcap(t *testing.T) {
	assert.Equal(t, `   0ms  127.0.0.1:5070  -> 127.0.0.1:40000  INVITE radio-2041 emergency=true alert=false mcpttp.15  frame 1
   0ms  127.0.0.1:40000 -> 127.0.0.1:5070   180 (INVITE)                                            frame 2
1000ms  127.0.0.1:5070  -> 127.0.0.1:40000  INVITE radio-2041 emergency=true alert=false mcpttp.15  frame 4

Frame 4, INVITE radio-2041 emergency=true alert=false mcpttp.15:
  110.1.1.3.2/INVITE 2: Contact lacks isfocus
`, output(t, ourPcap(t)))
	assert.Contains(t, output(t, ourPcap(t), "-mermaid"), "p1->>p0: 180 (INVITE)")

	var found []struct{ Message json.RawMessage }
	require.NoError(t, json.Unmarshal([]byte(output(t, ourPcap(t), "-json")), &found))
	assert.JSONEq(t, inviteMeaning, string(found[0].Message))
}

func TestFragments(t *testing.T) {
	for _, v6 := range []bool{false, true} {
		f := fragmented(t, invite(t), v6)
		require.Len(t, f, 3)
		assert.Regexp(t, `^0ms .*`+inviteLabel+`  frame 4\n$`, output(t, pcapng(t, f[2], f[0], f[0], f[1])))
		assert.Contains(t, output(t, pcapng(t, f[0], f[2])), "an IP fragment of this message is missing")
	}
}

func TestStreamsAreReassembled(t *testing.T) {
	text := "the end of something else\r\n\r\n" + invite(t) + "\r\n\r\n" + ringing + invite(t)
	random := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		var frames [][]byte
		for at := 0; at < len(text); {
			end := min(len(text), at+1+random.IntN(700))
			frames = append(frames, segment(t, at, text[at:end]), segment(t, at, text[at:min(end+9, len(text))]))
			at = end
		}
		random.Shuffle(len(frames), func(i, j int) { frames[i], frames[j] = frames[j], frames[i] })
		assert.Regexp(t, `^.*`+inviteLabel+`.*\n.*180 \(INVITE\).*\n.*`+inviteLabel+`.*\n$`, output(t, pcapng(t, frames...)))
	}
}

func TestDamageInAStreamCostsOneMessage(t *testing.T) {
	text := invite(t)
	for want, frames := range map[string][][]byte{
		"a TCP segment of this message is missing": {segment(t, 0, text[:500]), segment(t, 900, text[900:]+ringing)},
		"the stream ends inside this message":      {segment(t, 0, ringing+text[:500])},
		"the message is too large":                 {segment(t, 0, "BYE sip:a@b SIP/2.0\r\nl: 99999999999999999999\r\n\r\n"), segment(t, 900, ringing)},
		"Call-ID":                                  {segment(t, 0, strings.Replace(text, "Call-ID", "Hall-ID", 1)+ringing)},
		"emergency=unreadable":                     {segment(t, 0, strings.Replace(text, ">true<", ">trie<", 1)+ringing)},
	} {
		got := output(t, pcapng(t, frames...))
		assert.Contains(t, got, want)
		assert.Contains(t, got, "180 (INVITE)", want)
	}
}

func TestUnreadableCaptures(t *testing.T) {
	for _, whole := range []string{ourPcap(t), pcapng(t, segment(t, 0, ringing), segment(t, 500, invite(t)))} {
		status, stdout, stderr := inspect(whole[:len(whole)-100])
		assert.Equal(t, 1, status)
		assert.Contains(t, stdout, "180 (INVITE)")
		assert.Contains(t, stderr, "cut short after packet")

		status, _, stderr = inspect(whole[:10])
		assert.Equal(t, 1, status)
		assert.Contains(t, stderr, "cut short")
	}
	status, _, stderr := inspect(pcapng(t, segment(t, 0, "GET / HTTP/1.1\r\n\r\n")))
	assert.Equal(t, 1, status)
	assert.Contains(t, stderr, "no SIP over UDP or TCP in 1 packets")
}
