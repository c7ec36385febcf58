package sipmsg

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The shortcuts for usual input must agree with the general code.

func TestIsPrintableSeesEveryByteInEveryPlace(t *testing.T) {
	for _, fill := range []string{" ", "~"} {
		for place := range 19 {
			for c := range 256 {
				text := []byte(strings.Repeat(fill, 19))
				text[place] = byte(c)
				require.Equal(t, ' ' <= c && c <= '~', isPrintable(string(text)), "%q", text)
			}
		}
	}
}

func TestNumberAgreesWithStrconv(t *testing.T) {
	for _, s := range []string{
		"", "0", "007", "255", "256", "260", "2550", "+1", "-1", "1_0", "/", ":", " 1",
		"18446744073709551615", "18446744073709551616", "28446744073709551610",
	} {
		want, err := strconv.ParseUint(s, 10, 8)
		small, ok := number[uint8](s)
		assert.True(t, ok == (err == nil) && (!ok || uint64(small) == want), s)
		want, err = strconv.ParseUint(s, 10, 64)
		large, ok := number[uint64](s)
		assert.True(t, ok == (err == nil) && (!ok || large == want), s)
	}
}

func TestTypedHeadersReadAsTheirText(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(usual string) string {
		odd := []string{"", "A", "a b", "a;b", "a,b", "a@b", "a:1", "::1", `"a"`, "a\r\n", "%", "%41", "<a>", "é", "TAG"}
		if random.IntN(10) > 0 {
			return usual
		}
		return odd[random.IntN(len(odd))]
	}
	address := func() *sip.FromHeader {
		return &sip.FromHeader{
			DisplayName: pick(""), Params: sip.HeaderParams{{K: pick("tag"), V: pick("1")}},
			Address: sip.Uri{Scheme: pick("sip"), User: pick("u"), Password: pick(""), Host: pick("h.example")},
		}
	}
	valid := 0
	for range 5000 {
		id := sip.CallIDHeader("c")
		typed, text := sip.NewRequest(sip.BYE, address().Address), sip.NewRequest(sip.BYE, sip.Uri{})
		text.Recipient = typed.Recipient
		require.Equal(t, typed.Recipient.String(), uriText(&typed.Recipient))
		for _, h := range []sip.Header{
			&sip.ViaHeader{
				ProtocolName: pick("SIP"), ProtocolVersion: pick("2.0"), Transport: pick("TCP"), Host: pick("h"),
				Port: []int{0, 5060, 5060, 65535, 65536, -1}[random.IntN(6)], Params: sip.HeaderParams{{K: pick("branch"), V: pick("z")}},
			},
			address(), (*sip.ToHeader)(address()), &id,
			&sip.CSeqHeader{SeqNo: 1<<31 - 8 + random.Uint32N(9), MethodName: sip.RequestMethod(pick("BYE"))},
		} {
			typed.AppendHeader(h)
			text.AppendHeader(sip.NewHeader(h.Name(), textOf(h)))
		}
		want, wantErr := Read(text)
		got, err := Read(typed)
		require.Equal(t, wantErr, err)
		require.Equal(t, want, got)
		if err == nil {
			valid++
		}
	}
	assert.Greater(t, valid, 500)
}

func TestPlainURIIsValidAndCanonical(t *testing.T) {
	plain := 0
	for c := range 256 {
		for _, u := range []URI{URI("sip:a" + string([]byte{byte(c)}) + "@h"), URI("sip:a@h" + string([]byte{byte(c)}))} {
			if p := u.split(); u.isPlain() {
				plain++
				assert.Empty(t, u.fault(p))
				assert.Equal(t, string(u), string(p.appendSIPKey([]byte("sip:"))))
			}
		}
	}
	assert.Equal(t, 71+39, plain)
}
