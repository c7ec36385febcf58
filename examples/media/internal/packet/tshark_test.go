package packet

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// sample is a message and every value that Wireshark should find in it.
type sample struct {
	message Message
	decoded map[string]string
}

// Wireshark's names for the fields.
const (
	wsSubtype    = "rtcp.app.subtype"
	wsUser       = "rtcp.app_data.mcptt.user_id"
	wsPriority   = "rtcp.app_data.mcptt.priority"
	wsIndicator  = "rtcp.app_data.mcptt.floor_ind"
	wsDuration   = "rtcp.app_data.mcptt.duration"
	wsTalkerSSRC = "rtcp.app_data.mcptt.rtcp"
	wsTalker     = "rtcp.mcptt.granted_partys_id"
	wsPermission = "rtcp.app_data.mcptt.perm_to_req_floor"
	wsSequence   = "rtcp.app_data.mcptt.msg_seq_num"
	wsDeny       = "rtcp.app_data.mcptt.rej_cause.floor_deny"
	wsRevoke     = "rtcp.app_data.mcptt.rej_cause.floor_revoke"
	wsPosition   = "rtcp.app_data.mcptt.queue_pos_inf"
	wsQueueLevel = "rtcp.app_data.mcptt.queue_pri_lev"
	wsSource     = "rtcp.app_data.mcptt.source"
	wsAcked      = "rtcp.app_data.mcptt.msg_type"
	wsQueueing   = "rtcp.app_data.mcptt.queueing_cap"
	wsType       = "rtcp.mcptt.participant_type"
	wsReferences = "rtcp.app_data.mcptt.floor_participant_ref"
)

// samples has every kind of message, each with and without Track Info.
func samples() []sample {
	const ana = "sip:ana@example.org"
	type values = map[string]string
	all := []sample{
		{Message{Kind: Request, Priority: 5, User: ana, Indicator: Emergency | Queueing},
			values{wsSubtype: "0", wsPriority: "5", wsUser: ana, wsIndicator: "5120"}},
		{Message{Kind: Granted, WantAck: true, Seconds: 30, TalkerSSRC: 77, Priority: 5, Indicator: Normal},
			values{wsSubtype: "17", wsDuration: "30", wsTalkerSSRC: "77", wsPriority: "5", wsIndicator: "32768"}},
		{Message{Kind: Taken, Talker: ana, TalkerSSRC: 77, Sequence: 258, Indicator: ImminentPeril},
			values{wsSubtype: "2", wsTalker: ana, wsTalkerSSRC: "77", wsPermission: "1", wsSequence: "258", wsIndicator: "2048"}},
		{Message{Kind: Taken, NoRequests: true, Indicator: Broadcast},
			values{wsSubtype: "2", wsPermission: "0", wsSequence: "0", wsIndicator: "16384"}},
		{Message{Kind: Deny, Cause: DenyQueueFull}, values{wsSubtype: "3", wsDeny: "7"}},
		{Message{Kind: Release, User: ana}, values{wsSubtype: "4", wsUser: ana}},
		{Message{Kind: Idle, Sequence: 9, Indicator: Normal | Temporary},
			values{wsSubtype: "5", wsSequence: "9", wsIndicator: "33024"}},
		{Message{Kind: Revoke, Cause: RevokePreempted}, values{wsSubtype: "6", wsRevoke: "4"}},
		{Message{Kind: QueueRequest, User: ana}, values{wsSubtype: "8", wsUser: ana}},
		{Message{Kind: QueuePosition, Position: 2, Priority: 5}, values{wsSubtype: "9", wsPosition: "2", wsQueueLevel: "5"}},
		{Message{Kind: Ack, Source: FromNonControlling, Acked: Taken}, values{wsSubtype: "10", wsSource: "3", wsAcked: "2"}},
	}
	// Each type needs different padding. One that needs none is not here, since
	// Wireshark 4.0 expects four octets of padding after it.
	types := []string{"unknown", "medic", "dispatcher"}
	for i, s := range all {
		s.message.Track = Track{Queueing: true, ParticipantType: types[i%len(types)], References: []uint32{17, 18}}
		s.decoded = maps.Clone(s.decoded)
		maps.Copy(s.decoded, values{wsQueueing: "1", wsType: types[i%len(types)], wsReferences: "17,18"})
		all = append(all, s)
	}
	return all
}

func TestSamplesCoverEveryKind(t *testing.T) {
	for kind := range layouts {
		assert.True(t, slices.ContainsFunc(samples(), func(s sample) bool { return s.message.Kind == kind }), kind)
	}
}

func TestTsharkDecodesEveryKind(t *testing.T) {
	tshark, err := exec.LookPath("tshark")
	if err != nil && os.Getenv("IWF_REQUIRE_TOOLS") == "" {
		t.Skip("tshark is not installed")
	}
	require.NoError(t, err)

	all := samples()
	// The last two are there to be absent.
	fields := map[string]string{"_ws.expert.message": "", "_ws.malformed": ""}
	for _, s := range all {
		maps.Copy(fields, s.decoded)
	}
	args := []string{"-n", "-r", capture(t, all), "-d", "udp.port==5002,rtcp", "-T", "json"}
	for name := range fields {
		args = append(args, "-e", name)
	}
	out, err := exec.CommandContext(t.Context(), tshark, args...).Output()
	require.NoError(t, err)

	var frames []struct {
		Source struct{ Layers map[string][]string } `json:"_source"`
	}
	require.NoError(t, json.Unmarshal(out, &frames))
	require.Len(t, frames, len(all))
	for i, frame := range frames {
		decoded := map[string]string{}
		for name, values := range frame.Source.Layers {
			decoded[name] = strings.Join(values, ",")
		}
		assert.Equal(t, all[i].decoded, decoded)
	}
}

// capture writes a pcap file of raw IPv4 frames, one for each sample.
func capture(t *testing.T, all []sample) string {
	var file bytes.Buffer
	put := func(v any) { require.NoError(t, binary.Write(&file, binary.BigEndian, v)) }
	const magic, version, snapLength, rawIPv4 = 0xa1b2c3d4, 0x00020004, 65535, 228
	put([]uint32{magic, version, 0, 0, snapLength, rawIPv4})
	for _, s := range all {
		payload := marshal(t, s.message)
		udp := uint32(8 + len(payload))
		ip := 20 + udp
		put([]uint32{0, 0, ip, ip})
		put([]uint32{0x4500<<16 | ip, 0, 64<<24 | 17<<16, 0x7f000001, 0x7f000001})
		put([]uint32{5002<<16 | 5002, udp << 16})
		put(payload)
	}
	path := filepath.Join(t.TempDir(), "floor.pcap")
	require.NoError(t, os.WriteFile(path, file.Bytes(), 0o600))
	return path
}
