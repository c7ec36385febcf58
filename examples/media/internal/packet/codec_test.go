package packet

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func octets(t testing.TB, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	require.NoError(t, err)
	return b
}

func marshal(t testing.TB, m Message) []byte {
	t.Helper()
	b, err := m.Marshal()
	require.NoError(t, err)
	return b
}

func TestKnownOctets(t *testing.T) {
	for text, m := range map[string]Message{
		"80cc0008 0000002a 4d435054 00020900 0b0e0106 6d656469 63730000 00000003 0d021000": {
			Kind: Request, SSRC: 42, Priority: 9, Indicator: Emergency,
			Track: Track{Queueing: true, ParticipantType: "medics", References: []uint32{3}},
		},
		"91cc0006 0000002a 4d435054 0102003c 0e060000 00070000 00020900": {
			Kind: Granted, WantAck: true, SSRC: 42, Seconds: 60, TalkerSSRC: 7, Priority: 9,
		},
		"84cc0005 0000002a 4d435054 0b0a0004 63726577 00000003": {
			Kind: Release, SSRC: 42, Track: Track{ParticipantType: "crew", References: []uint32{3}},
		},
		"83cc0003 0000002a 4d435054 02020005": {Kind: Deny, SSRC: 42, Cause: DenyReceiveOnly},
	} {
		assert.Equal(t, octets(t, text), marshal(t, m))
		assert.Equal(t, []Message{m}, Parse(octets(t, text)))
	}
}

func TestParseIsTolerant(t *testing.T) {
	const deny = "83cc0003 0000002a 4d435054 02020001"
	denied := []Message{{Kind: Deny, SSRC: 42, Cause: DenyTaken}}
	for name, c := range map[string]struct {
		text string
		want []Message
	}{
		"empty":                      {"", nil},
		"wrong version":              {"43cc0003 0000002a 4d435054 02020001", nil},
		"another name":               {"83cc0003 0000002a 4d435043 02020001", nil},
		"unknown subtype":            {"8ecc0002 0000002a 4d435054", nil},
		"request that wants an ack":  {"90cc0002 0000002a 4d435054", nil},
		"field longer than packet":   {"83cc0003 0000002a 4d435054 02090001", nil},
		"field cut by padding":       {"a3cc0003 0000002a 4d435054 02000003", nil},
		"after a receiver report":    {"80c90001 0000002a" + deny, denied},
		"before a truncated one":     {deny + "83cc0003 0000002a", denied},
		"two in one datagram":        {deny + deny, append(denied, denied...)},
		"unknown field":              {"83cc0004 0000002a 4d435054 63010700 02020001", denied},
		"unknown field, long length": {"83cc0005 0000002a 4d435054 c0000202 02000000 02020001", denied},
		"field too short":            {"83cc0004 0000002a 4d435054 0d011000 02020001", denied},
		"cause with text":            {"83cc0004 0000002a 4d435054 02040001 6e6f0000", denied},
		"track with no reference":    {"83cc0005 0000002a 4d435054 0b060104 61626364 02020001", denied},
		"message type with ack bit":  {"8acc0003 0000002a 4d435054 0c021100", []Message{{Kind: Ack, SSRC: 42, Acked: Granted}}},
		"taken, no permission field": {"82cc0002 0000002a 4d435054", []Message{{Kind: Taken, SSRC: 42}}},
	} {
		assert.Equal(t, c.want, Parse(octets(t, c.text)), name)
	}
}

func TestEveryTruncationIsIgnored(t *testing.T) {
	for _, s := range samples() {
		whole := marshal(t, s.message)
		require.Equal(t, []Message{s.message}, Parse(whole))
		for n := range whole {
			assert.Empty(t, Parse(whole[:n]))
		}
	}
}

func TestOverlongIdentityIsLeftOut(t *testing.T) {
	m := Message{Kind: Taken, Talker: strings.Repeat("a", 256), Sequence: 1}
	assert.Equal(t, []Message{{Kind: Taken, Sequence: 1}}, Parse(marshal(t, m)))
}

func TestUnknownKindIsNotWritten(t *testing.T) {
	_, err := Message{Kind: 15}.Marshal()
	assert.ErrorContains(t, err, "subtype 15")
}

func TestPushLeavesItsInputAlone(t *testing.T) {
	two := Track{Queueing: true}.Push(1).Push(2)
	last, one := two.Pop()
	assert.Equal(t, uint32(2), last)
	assert.Equal(t, []uint32{1, 3}, one.Push(3).References)
	assert.Equal(t, []uint32{1, 2}, two.References)
	_, none := one.Pop()
	assert.Zero(t, none)
}

func FuzzParse(f *testing.F) {
	for _, s := range samples() {
		f.Add(marshal(f, s.message))
	}
	f.Fuzz(func(t *testing.T, datagram []byte) {
		for _, m := range Parse(datagram) {
			require.Equal(t, []Message{m}, Parse(marshal(t, m)))
		}
	})
}
