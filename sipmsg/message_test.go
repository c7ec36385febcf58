package sipmsg_test

import (
	"strings"
	"sync"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	requestLine = "INVITE sip:b@h SIP/2.0"
	viaLine     = "Via: SIP/2.0/TCP h:5070;branch=z9hG4bK1"
	fromLine    = "From: <sip:a@h>;tag=1"
	toLine      = "To: <sip:b@h>"
	callIDLine  = "Call-ID: c@h"
	cseqLine    = "CSeq: 7 INVITE"
)

func crlf(lines ...string) string { return strings.Join(lines, "\r\n") + "\r\n" }

// invite returns a minimal INVITE with more header lines.
func invite(more ...string) string {
	return crlf(append([]string{requestLine, viaLine, fromLine, toLine, callIDLine, cseqLine}, more...)...) + "\r\n"
}

// inviteWith returns a minimal INVITE with one line replaced, or removed.
func inviteWith(old, replacement string) string {
	if replacement == "" {
		old += "\r\n"
	}
	return strings.Replace(invite(), old, replacement, 1)
}

func request() sipmsg.Message {
	return sipmsg.Message{
		Method: sip.INVITE, URI: "sip:b@h", Via: []string{"SIP/2.0/TCP h:5070;branch=z9hG4bK1"},
		From: sipmsg.Address{URI: "sip:a@h", Params: sipmsg.Params{{Name: "tag", Value: "1"}}},
		To:   sipmsg.Address{URI: "sip:b@h"}, CallID: "c@h", CSeq: 7,
	}
}

func TestReadRefusesAndA400CanBeBuilt(t *testing.T) {
	for cause, wire := range map[string]string{
		"no Via":                       crlf(requestLine, ""),
		"no From":                      inviteWith(fromLine, ""),
		"no To":                        inviteWith(toLine, ""),
		"no Call-ID":                   inviteWith(callIDLine, ""),
		"no CSeq":                      inviteWith(cseqLine, ""),
		"version":                      inviteWith(requestLine, "INVITE sip:b@h SIP/9.9"),
		"method \"IN(VITE\"":           inviteWith(requestLine, "IN(VITE sip:b@h SIP/2.0"),
		"Request-URI":                  inviteWith(requestLine, "INVITE sip: SIP/2.0"),
		"bad host or port":             inviteWith(requestLine, "INVITE sip:h:99999 SIP/2.0"),
		"not the request's":            inviteWith(cseqLine, "CSeq: 7 BYE"),
		"forbidden character":          inviteWith(toLine, "To: <sip:b c@h>"),
		"not one word":                 inviteWith(callIDLine, "Call-ID: a b"),
		"Via \"":                       inviteWith(viaLine, "Via: SIP/2.0/TCP h:99999"),
		"Via: malformed: parameter":    inviteWith(viaLine, viaLine+";a(b"),
		"control character in Subject": invite("Subject: a\nVia: x"),
		"control character in Note":    invite("Note: a\x00b"),
		"control character in From":    inviteWith(fromLine, "From: \"a\nb\" <sip:a@h>"),
		"is no token":                  invite("A B: c"),
		"more than one From":           invite("f: <sip:other@h>"),
		"more than one Content-Length": invite("Content-Length: 0", "l: 0"),
		"more than one Content-Type":   invite("c: a/b", "c: a/b"),
		"more than one Contact":        invite("Contact: <sip:a@h>, <sip:b@h>"),
		"Contact: ":                    invite("Contact: *"),
		"Record-Route: ":               invite("Record-Route: <sip:>"),
		"without Content-Type":         invite() + "body",
		"more than one Content-ID":     invite("c: a/b", "Content-ID: <1>", "Content-ID: <2>") + "body",
	} {
		t.Run(cause, func(t *testing.T) {
			eachParser(t, func(t *testing.T, parser *sip.Parser) {
				m, err := read(t, parser, wire)
				require.ErrorIs(t, err, sipmsg.ErrMalformed)
				assert.ErrorContains(t, err, cause)
				assert.True(t, m.IsRequest())
				assert.True(t, strings.HasPrefix(wireOf(t, refusal(m, err)), "SIP/2.0 400 Bad Request\r\n"))
			})
		})
	}
}

func refusal(m sipmsg.Message, cause error) sipmsg.Message {
	return sipmsg.Message{
		Status: 400, Method: m.Method, Via: m.Via, From: m.From, To: m.To, CallID: m.CallID, CSeq: m.CSeq,
		Header: fields(sipmsg.WarningField, sipmsg.Warning{Text: cause.Error()}.String()),
	}
}

func TestOurParserLetsAFaultBeAnswered(t *testing.T) {
	for _, wire := range []string{
		inviteWith(cseqLine, "CSeq: 2147483648 INVITE"), inviteWith(cseqLine, "CSeq: x"),
		inviteWith(fromLine, "f: \"open <sip:a@h>"), inviteWith(toLine, "To: *"), inviteWith(callIDLine, "i:"),
		invite("Max-Forwards: many"), invite("Contact: <sip:a@h"),
	} {
		_, err := sip.ParseMessage([]byte(wire))
		require.Error(t, err, wire)
		m, err := read(t, sipmsg.NewParser(), wire)
		require.ErrorIs(t, err, sipmsg.ErrMalformed, wire)
		assert.Contains(t, wireOf(t, refusal(m, err)), viaLine)
	}
}

func TestALowerViaNeverReplacesAnUnreadableOne(t *testing.T) {
	m, err := read(t, sipmsg.NewParser(), inviteWith(viaLine, "Via: junk\r\n"+viaLine))
	require.ErrorIs(t, err, sipmsg.ErrMalformed)
	assert.Empty(t, m.Branch())
}

func TestReadTolerates(t *testing.T) {
	wire := crlf(
		"INVITE sip:b@h sip/2.0",
		"v :  SIP / 2.0", "  / TCP  h : 5070 ;", "\tBRANCH = z9hG4bK1 ,SIP/2.0/UDP [::1];rport;x=\"a, b\"",
		"VIA: SIP/2.0/UDP [::ffff:1.2.3.4]:5;received=::1",
		"f: Caf\xe9 Nord<sip:a@h>", " ; TAG = 1", "t:sip:b@h", "i: c@h", "cseq: 007", "   INVITE",
		"o: presence", "r: <cid:1@h>", "j: *", "u: a", "s:", "x-Odd.~: ;,\"", "route: <sip:p1;lr>,<sip:p2;lr>",
		"l:     0", "",
	)
	parsed, err := sipmsg.NewParser().ParseSIP([]byte(wire))
	require.NoError(t, err)
	m, err := sipmsg.Read(parsed)
	require.NoError(t, err)

	want := request()
	want.From.Name = "Caf\uFFFD Nord"
	want.Via = append(want.Via, `SIP/2.0/UDP [::1];rport;x="a, b"`, "SIP/2.0/UDP [::ffff:1.2.3.4]:5;received=::1")
	want.Header = fields("Event", "presence", "Refer-To", "<cid:1@h>", "Reject-Contact", "*", "Allow-Events", "a",
		"Subject", "", "x-Odd.~", `;,"`, "Route", "<sip:p1;lr>", "Route", "<sip:p2;lr>")
	assert.Equal(t, want, m)
	// sipgo's transactions match on these.
	assert.Equal(t, "z9hG4bK1", parsed.Via().Params.GetOr("branch", ""))
	assert.Equal(t, "1", parsed.From().Params.GetOr("tag", ""))
	assert.Equal(t, sip.INVITE, parsed.CSeq().MethodName)
}

func TestReadResponses(t *testing.T) {
	response := func(line string, more ...string) string {
		return strings.Replace(invite(more...), requestLine, line, 1)
	}
	eachParser(t, func(t *testing.T, parser *sip.Parser) {
		m := mustRead(t, parser, response("SIP/2.0 302 ", "Contact: <sip:a@h>;q=0.5, <sip:b@h>"))
		assert.False(t, m.IsRequest())
		assert.Equal(t, sipmsg.Message{Method: sip.INVITE, Status: 302}, sipmsg.Message{Method: m.Method, Status: m.Status, Reason: m.Reason})
		assert.Len(t, m.Header.Values(sipmsg.Contact), 2)
		for _, line := range []string{"SIP/2.0 9999 x", "SIP/2.0 000 x", "SIP/2.0 200 a\nb"} {
			m, err := read(t, parser, response(line))
			assert.ErrorIs(t, err, sipmsg.ErrMalformed)
			assert.False(t, m.IsRequest(), "a bad response is never answered")
			assert.NotContains(t, m.Reason, "\n")
		}
	})
}

func TestReadHandBuilt(t *testing.T) {
	for _, none := range []sip.Message{nil, (*sip.Request)(nil), (*sip.Response)(nil), &sip.Request{}, &sip.Response{}} {
		_, err := sipmsg.Read(none)
		assert.ErrorIs(t, err, sipmsg.ErrMalformed)
	}
	byHand := func(more ...sip.Header) *sip.Request {
		req := sip.NewRequest(sip.INVITE, sip.Uri{User: "b", Host: "h"})
		for _, line := range []string{viaLine, fromLine, toLine, callIDLine, cseqLine} {
			name, value, _ := strings.Cut(line, ":")
			req.AppendHeader(sip.NewHeader(name, value))
		}
		req.PrependHeader(more...)
		return req
	}
	req := byHand()
	var readers sync.WaitGroup
	for range 4 {
		readers.Go(func() {
			m, err := sipmsg.Read(req)
			assert.NoError(t, err)
			assert.Equal(t, request(), m)
		})
	}
	readers.Wait()
	assert.Equal(t, byHand(), req, "not even sipgo's header cache is written")

	for _, h := range []sip.Header{nil, (*sip.ContactHeader)(nil), sip.NewHeader("l", "5")} {
		_, err := sipmsg.Read(byHand(h))
		assert.ErrorIs(t, err, sipmsg.ErrMalformed)
	}
	m, err := sipmsg.Read(byHand(&sip.ContactHeader{Address: sip.Uri{Host: "h"}, Params: sip.HeaderParams{{K: "x", V: "a b"}}}))
	require.NoError(t, err)
	assert.Equal(t, `<sip:h>;x="a b"`, m.Header.Get(sipmsg.Contact))

	req.SetBody(make([]byte, sipmsg.MaxMessageSize))
	_, err = sipmsg.Read(req)
	assert.ErrorIs(t, err, sipmsg.ErrTooLarge)
}

func TestReadLimits(t *testing.T) {
	for name, lines := range map[string]string{
		"fields":             strings.Repeat("X: y\r\n", sipmsg.MaxFields) + "X: y",
		"field length":       "X: " + strings.Repeat("y", 32<<10),
		"Contact parameters": "Contact: <sip:h>" + strings.Repeat(";a", 7000),
		"Via parameters":     viaLine + strings.Repeat(";a", 64),
		"Via values":         viaLine + strings.Repeat(",SIP/2.0/UDP h", sipmsg.MaxFields),
		"Route values":       "Route: " + strings.Repeat("<sip:h>,", sipmsg.MaxFields),
	} {
		m, err := read(t, sipmsg.NewParser(), invite(lines))
		assert.ErrorIs(t, err, sipmsg.ErrTooLarge, name)
		assert.Equal(t, "c@h", m.CallID, name)
	}
	_, err := sipmsg.NewParser().ParseSIP([]byte(invite() + strings.Repeat("x", sipmsg.MaxMessageSize)))
	assert.ErrorIs(t, err, sip.ErrMessageTooLarge)
}
