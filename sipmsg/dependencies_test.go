package sipmsg_test

import (
	"mime"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/pion/sdp/v3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// These tests pin the faults of our dependencies that the package works around,
// so that an upgrade shows which workaround can go.

func TestSipgoRewritesLegalFields(t *testing.T) {
	for _, tc := range []struct {
		name, value, sipgo string
		// repaired says that Read recovers the value from the default parser too.
		repaired bool
	}{
		{"Contact", `<sip:a@h>;x="a, b"`, `<sip:a@h>;x=""a, b""`, true},
		{"Contact", "<sip:a@h>;x=1;x=2", "<sip:a@h>;x=2", false},
		{"Record-Route", `"P" <sip:p;lr>;x=1`, "<sip:p;lr>", false},
		{"Refer-To", "<sip:a@b;lr?Subject=x>", "<sip:a@b;lr?Subject=x?Subject=x>", false},
		{"Refer-To", "<sip:a@b?h=1&h=2>", "<sip:a@b?h=2>", false},
		{"Route", "<sip:h;maddr=[::1]>", "<sip:[::1]>", false},
	} {
		wire := invite(tc.name + ": " + tc.value)
		parsed, err := sip.ParseMessage([]byte(wire))
		require.NoError(t, err)
		assert.Equal(t, tc.sipgo, parsed.GetHeaders(tc.name)[0].Value())
		assert.Equal(t, tc.repaired, mustRead(t, sip.NewParser(), wire).Header.Get(tc.name) == tc.value, tc.value)
		assert.Equal(t, tc.value, mustRead(t, sipmsg.NewParser(), wire).Header.Get(tc.name))
	}
}

func TestSipgoRewritesARequestURIWhateverTheParser(t *testing.T) {
	eachParser(t, func(t *testing.T, parser *sip.Parser) {
		assert.EqualValues(t, "sip:[::1]", mustRead(t, parser, inviteWith(requestLine, "INVITE sip:h;maddr=[::1] SIP/2.0")).URI)
	})
}

func TestSipgoMissesWhatReadFinds(t *testing.T) {
	const via = `SIP/2.0/UDP h;oc-algo="loss";branch=z9hG4bK1`
	wire := crlf(requestLine, "Via: "+via, "From: <sip:a@h>; TAG=1", toLine, callIDLine, cseqLine, "a: "+sipmsg.AcceptMCPTT, "")
	sipmsg.NewParser() // must leave the default table alone
	parsed, err := sip.ParseMessage([]byte(wire))
	require.NoError(t, err)
	assert.Contains(t, sip.DefaultHeadersParser(), "contact")
	assert.False(t, parsed.Via().Params.Has("branch"))
	assert.False(t, parsed.From().Params.Has("tag"))
	assert.Empty(t, parsed.GetHeaders(sipmsg.AcceptContact))
	eachParser(t, func(t *testing.T, parser *sip.Parser) {
		m := mustRead(t, parser, wire)
		assert.Equal(t, []string{via}, m.Via)
		assert.Equal(t, "z9hG4bK1", m.Branch())
		assert.Equal(t, "1", m.From.Tag())
		assert.True(t, m.Header.AcceptContact().MCPTT)
	})
}

func TestSipgoRefusesWhatOurParserReads(t *testing.T) {
	for _, wire := range []string{
		inviteWith(viaLine, viaLine+`;oc-algo="loss,rate"`),
		inviteWith(toLine, "To: <x-y:z>"),
		invite(`Contact: "a\", b" <sip:a@h>`),
	} {
		_, err := sip.ParseMessage([]byte(wire))
		assert.Error(t, err, wire)
		mustRead(t, sipmsg.NewParser(), wire)
	}
}

func TestSipgoIgnoresAnUntypedRouteList(t *testing.T) {
	req := sip.NewRequest(sip.BYE, sip.Uri{Host: "target"})
	req.AppendHeader(sip.NewHeader(sipmsg.Route, "<sip:p1;lr>, <sip:p2;lr>"))
	assert.Equal(t, "target:5060", req.Destination())
}

func TestPionRefusesWhatParseSDPReads(t *testing.T) {
	for _, text := range []string{
		offerText,
		sessionLines + "m=image 0 udptl t38\r\n",
		sessionLines + "m=audio 4 RTP/AVP 0\r\na=ptime:20",
		offerWith(floorLines, "", "c=IN IP4 127.0.0.1\r\nt=0 0", "t=0 0\r\nc=IN IP4 127.0.0.1"),
		offerWith(floorLines, "", "t=0 0", "b=XYZ:1\r\nt=0 0"),
	} {
		assert.Error(t, new(sdp.SessionDescription).UnmarshalString(text), text)
		parseSDP(t, text)
	}
}

func TestPionReadsWhatParseSDPRefuses(t *testing.T) {
	for _, text := range []string{
		"", "v=0\r\n",
		offerWith(floorLines, "", "4711", "18446744073709551616"),
		offerWith(floorLines, "", "AVP 97", "AVP"),
		offerWith(floorLines, "", "c=IN IP4 127.0.0.1", "c=IN IP4 nonsense"),
		sessionLines + "m=audio 4 RTP/AVP 0\r\nc=IN IP4 127.0.0.1 m=audio 6 RTP/AVP 0\r\n",
		sessionLines + "m=audio 4 RTP/AVP 0\r\nc=IN\tIP4  127.0.0.1\ta=sendonly\r\n",
	} {
		assert.NoError(t, new(sdp.SessionDescription).UnmarshalString(text), text)
		_, err := sipmsg.ParseSDP([]byte(text))
		assert.ErrorIs(t, err, sipmsg.ErrMalformed)
	}
}

func TestMIMERefusesABoundaryThatSplitBodyReads(t *testing.T) {
	const contentType = "multipart/mixed;boundary=----=_Part_1"
	_, _, err := mime.ParseMediaType(contentType)
	assert.Error(t, err)
	_, err = sipmsg.SplitBody(contentType, []byte("------=_Part_1\r\n\r\nx\r\n------=_Part_1--"))
	assert.NoError(t, err)
}
