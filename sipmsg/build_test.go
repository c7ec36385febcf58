package sipmsg_test

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func TestBuildRequest(t *testing.T) {
	m := request()
	m.Header = fields("route", "<sip:p1:5080;lr>, <sip:p2;lr>", "resource-priority", "mcpttp.15")
	built, err := m.Build()
	require.NoError(t, err)
	assert.Equal(t, crlf(requestLine, viaLine, "Max-Forwards: 70", fromLine, toLine, callIDLine, cseqLine,
		"Route: <sip:p1:5080;lr>", "Route: <sip:p2;lr>", "Resource-Priority: mcpttp.15", "Content-Length: 0", ""), built.String())
	assert.Equal(t, "p1:5080", built.Destination())

	req, ok := built.(*sip.Request)
	require.True(t, ok)
	for name, typed := range map[string]sip.Header{
		"Via": &sip.ViaHeader{}, "From": &sip.FromHeader{}, "To": &sip.ToHeader{}, "Call-ID": new(sip.CallIDHeader), "CSeq": &sip.CSeqHeader{},
	} {
		assert.IsType(t, typed, req.GetHeader(name))
	}
}

func TestBuildReasonPhrases(t *testing.T) {
	m := request()
	for status, want := range map[int]string{200: "200 OK", 422: "422 Session Interval Too Small", 699: "699 Global Failure"} {
		m.Status = status
		assert.Equal(t, crlf("SIP/2.0 "+want, viaLine, fromLine, toLine, callIDLine, cseqLine, "Content-Length: 0", ""), wireOf(t, m))
	}
	m.Reason = "Own Words"
	assert.Contains(t, wireOf(t, m), " Own Words\r\n")
}

func TestBuildKeepsWhatSipgoWouldCorrupt(t *testing.T) {
	for _, uri := range []sipmsg.URI{
		"sip:a@b;lr?Subject=x", "sip:h?h=1&h=2", "sip:h;maddr=[::1]", "sips:a:@[::1]:5;x=;x=2;y", "sip:a@[::ffff:1.2.3.4]",
		"tel:+1;ext=2", "urn:service:sos", "x-y:1:2:3",
	} {
		m := request()
		m.URI, m.From.URI, m.To.URI = uri, uri, uri
		wire := wireOf(t, m)
		assert.True(t, strings.HasPrefix(wire, "INVITE "+string(uri)+" SIP/2.0\r\n"), wire)
		back := mustRead(t, sipmsg.NewParser(), "INVITE sip:h"+wire[len("INVITE "+uri):])
		assert.Equal(t, []sipmsg.Address{m.From, m.To}, []sipmsg.Address{back.From, back.To})
	}
	m := request()
	m.Via = []string{`SIP/2.0/UDP [::1]:5;oc-algo="loss, rate";branch=z9hG4bK2;a;a=1`, "SIP/2.0/TLS [::ffff:1.2.3.4]"}
	m.From.Name = `Chief "A", \B`
	wire := wireOf(t, m)
	assert.Contains(t, wire, crlf("Via: "+m.Via[0], "Via: "+m.Via[1]))
	assert.Contains(t, wire, `From: "Chief \"A\", \\B" <sip:a@h>;tag=1`)
}

func TestBuildRefusesControlCharactersEverywhere(t *testing.T) {
	part := func(m *sipmsg.Message) *sipmsg.Part { return &m.Parts[0] }
	for place, plant := range map[string]func(*sipmsg.Message, string){
		"method":       func(m *sipmsg.Message, s string) { m.Method += sip.RequestMethod(s) },
		"URI":          func(m *sipmsg.Message, s string) { m.URI += sipmsg.URI(s) },
		"reason":       func(m *sipmsg.Message, s string) { m.Status, m.Reason = 400, s },
		"Via":          func(m *sipmsg.Message, s string) { m.Via[0] += `;x="` + s + `"` },
		"name":         func(m *sipmsg.Message, s string) { m.From.Name = s },
		"To":           func(m *sipmsg.Message, s string) { m.To.URI += sipmsg.URI(s) },
		"tag":          func(m *sipmsg.Message, s string) { m.From.Params[0].Value = s },
		"parameter":    func(m *sipmsg.Message, s string) { m.From.Params[0].Name = s },
		"Call-ID":      func(m *sipmsg.Message, s string) { m.CallID += s },
		"field name":   func(m *sipmsg.Message, s string) { m.Header = m.Header.With(s, "x") },
		"field value":  func(m *sipmsg.Message, s string) { m.Header = m.Header.With("Note", s) },
		"Route":        func(m *sipmsg.Message, s string) { m.Header = m.Header.With("Route", "<sip:h>,"+s) },
		"type":         func(m *sipmsg.Message, s string) { part(m).Type += s },
		"charset":      func(m *sipmsg.Message, s string) { part(m).Charset = s },
		"type's value": func(m *sipmsg.Message, s string) { part(m).Params = sipmsg.Params{{Name: "a", Value: s}} },
		"ID":           func(m *sipmsg.Message, s string) { part(m).ID = s },
		"disposition":  func(m *sipmsg.Message, s string) { part(m).Disposition = s },
		"part field":   func(m *sipmsg.Message, s string) { part(m).Header = fields("Note", s) },
	} {
		for _, text := range []string{"a\r\nX:y", "\n", "\r", "\x00", "\x7f"} {
			for parts := 1; parts <= 2; parts++ {
				m := request()
				m.Parts = slices.Repeat([]sipmsg.Part{{Type: "a/b", Body: []byte("x")}}, parts)
				plant(&m, text)
				built, err := m.Build()
				assert.ErrorIs(t, err, sipmsg.ErrMalformed, "%s %q", place, text)
				assert.Nil(t, built)
			}
		}
	}
}

func TestBuildRefusesMistakes(t *testing.T) {
	type change = func(*sipmsg.Message)
	parts := func(n int, p sipmsg.Part) change {
		return func(m *sipmsg.Message) { m.Parts = slices.Repeat([]sipmsg.Part{p}, n) }
	}
	manyFields := slices.Repeat(fields("X", "y"), sipmsg.MaxFields)
	for want, changes := range map[error][]change{
		sipmsg.ErrMalformed: {
			func(m *sipmsg.Message) { m.Via = nil },
			func(m *sipmsg.Message) { m.Via[0] += ", SIP/2.0/UDP h" },
			func(m *sipmsg.Message) { m.From = sipmsg.Address{} },
			func(m *sipmsg.Message) { m.Status, m.CallID = 200, "" },
			func(m *sipmsg.Message) { m.Method = "" },
			func(m *sipmsg.Message) { m.Status = 99 },
			func(m *sipmsg.Message) { m.CSeq = 1 << 31 },
			func(m *sipmsg.Message) { m.Header = fields("l", "0") },
			func(m *sipmsg.Message) { m.Header = fields("via", "SIP/2.0/UDP h") },
			parts(1, sipmsg.Part{}),
			parts(1, sipmsg.Part{Type: "multipart/mixed"}),
			parts(1, sipmsg.Part{Type: "a/b", Header: fields("content-length", "0")}),
		},
		sipmsg.ErrTooLarge: {
			func(m *sipmsg.Message) { m.Header = manyFields },
			func(m *sipmsg.Message) { m.To.Name = strings.Repeat("x", 32<<10) },
			func(m *sipmsg.Message) { m.To.Params = slices.Repeat(m.From.Params, 65) },
			parts(sipmsg.MaxParts+1, sipmsg.Part{Type: "a/b"}),
			parts(2, sipmsg.Part{Type: "a/b", Header: manyFields}),
			parts(1, sipmsg.Part{Type: "a/b", Body: make([]byte, sipmsg.MaxMessageSize-100)}),
			parts(2, sipmsg.Part{Type: "a/b", Body: make([]byte, sipmsg.MaxMessageSize)}),
		},
	} {
		for i, change := range changes {
			m := request()
			change(&m)
			_, err := m.Build()
			assert.ErrorIs(t, err, want, "case %d", i)
		}
	}
}

func TestOnePartIsSentBare(t *testing.T) {
	part := sipmsg.Part{
		Type: "application/isup", Charset: "UTF-8", Params: sipmsg.Params{{Name: "version", Value: "itu"}},
		ID: "r1@h", Disposition: "signal;handling=optional", Header: fields("Content-Transfer-Encoding", "binary"), Body: []byte("\x00\r\n\xff"),
	}
	m := request()
	m.Header = fields("Content-Disposition", "render")
	m.Parts = []sipmsg.Part{part}
	m.Parts[0].Header = part.Header.With(sipmsg.PAssertedIdentity, "<sip:planted@h>")
	built, err := m.Build()
	require.NoError(t, err)
	assert.Contains(t, built.String(), crlf(cseqLine, "Content-Type: application/isup;charset=UTF-8;version=itu", "Content-ID: <r1@h>",
		"Content-Disposition: signal;handling=optional", "Content-Transfer-Encoding: binary", "Content-Length: 4", "")+"\x00\r\n\xff")

	back, err := sipmsg.Read(built)
	require.NoError(t, err)
	clear(built.Body())
	assert.Equal(t, "\x00\r\n\xff", string(part.Body))
	assert.Equal(t, []sipmsg.Part{part}, back.Parts)
	assert.Equal(t, fields("Max-Forwards", "70"), back.Header)
}

func TestSeveralPartsAreSentWithSDPFirst(t *testing.T) {
	m := request()
	m.Parts = []sipmsg.Part{{Type: infoType, ID: "i@h", Body: []byte("<x/>")}, {Type: sipmsg.SDPType, Body: []byte("v=0\r\n")}}
	body := crlf("--mcptt-part", "Content-Type: application/sdp", "", "v=0", "",
		"--mcptt-part", "Content-Type: "+infoType, "Content-ID: <i@h>", "", "<x/>", "--mcptt-part--")
	assert.Contains(t, wireOf(t, m), crlf("Content-Type: multipart/mixed;boundary=mcptt-part", "Content-Length: "+strconv.Itoa(len(body)), "")+body)
	assert.Equal(t, infoType, m.Parts[0].Type, "the caller's order is kept")
}

func TestBoundaryNeverOccursInAPart(t *testing.T) {
	m := request()
	m.Parts = []sipmsg.Part{{Type: "a/b", Body: []byte("x")}, {Type: "a/b", Body: []byte("y")}}
	for range 4 { // Each round plants the previous body, and so every earlier boundary.
		built, err := m.Build()
		require.NoError(t, err)
		assert.Equal(t, built.String(), wireOf(t, m))
		assert.Equal(t, m.Parts, mustRead(t, sipmsg.NewParser(), built.String()).Parts)
		m.Parts[1].Body = built.Body()
	}
}

func TestAListOfTenThousandMembersFits(t *testing.T) {
	entry := []byte(`<entry uri="sip:radio-0000000@lmr.mcptt.example.org" cp:copyControl="to"/>` + "\r\n")
	m := request()
	m.Parts = []sipmsg.Part{{Type: infoType, Body: []byte("<x/>")}, {Type: "application/resource-lists+xml", Body: bytes.Repeat(entry, 10000)}}
	assert.Equal(t, m.Parts, mustRead(t, sipmsg.NewParser(), wireOf(t, m)).Parts)
}
