package sipmsg_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// maxFuzzInput keeps inputs clear of the size limits, which the written form of
// a value may exceed when the received form did not.
const maxFuzzInput = 4 << 10

func requireOurError(t *testing.T, err error) {
	t.Helper()
	require.True(t, errors.Is(err, sipmsg.ErrMalformed) || errors.Is(err, sipmsg.ErrTooLarge), err)
	require.False(t, strings.ContainsAny(err.Error(), "\r\n\x00"), "%q", err)
}

func FuzzMessage(f *testing.F) {
	for _, wire := range samples(f) {
		f.Add(string(wire))
	}
	f.Add(invite(`v: SIP/2.0/UDP [::1];x="a, b",SIP/2.0/TCP h`, `Warning: 399 h "149 x"`, `P-Refused-URI-List: sip:a@h;members=<cid:1>`))
	f.Add(invite(`r: "a\"" <sip:%41@H;ttl=1?a=b&body=%0A>, <tel:+1-2;ext=3>, <URN:X:y>`, "x: 90;refresher=uac", "c: a/b") + "body")
	f.Add(inviteWith(requestLine, "SIP/2.0 200 OK"))
	ours, stock := sipmsg.NewParser(), sip.NewParser()
	f.Fuzz(func(t *testing.T, wire string) {
		if len(wire) > maxFuzzInput {
			t.Skip()
		}
		for _, parser := range []*sip.Parser{ours, stock} {
			parsed, err := parser.ParseSIP([]byte(wire))
			if err != nil {
				continue
			}
			m, err := sipmsg.Read(parsed)
			if err != nil {
				requireOurError(t, err)
				if len(m.Via) < sipmsg.MaxFields/2 {
					wireOf(t, refusal(m, err))
				}
				continue
			}
			survivesJSON(t, m)
			requireHeaderRoundTrips(t, m.Header)
			requireMessageRoundTrips(t, ours, m)
		}
	})
}

// requireMessageRoundTrips lets the first write change only what Build
// documents, and the second nothing.
func requireMessageRoundTrips(t *testing.T, parser *sip.Parser, m sipmsg.Message) {
	t.Helper()
	if m.IsRequest() {
		m.URI = "sip:h" // sipgo parses this one, whatever the parser
	}
	built, err := m.Build()
	if errors.Is(err, sipmsg.ErrTooLarge) && len(m.Via)+len(m.Header) > sipmsg.MaxFields/2 {
		return
	}
	require.NoError(t, err)
	again := mustRead(t, parser, built.String())
	require.Equal(t, []string{m.CallID, m.Branch(), m.From.Name, m.From.Tag(), m.To.Tag()},
		[]string{again.CallID, again.Branch(), again.From.Name, again.From.Tag(), again.To.Tag()})
	require.True(t, m.From.URI.Equal(again.From.URI) && m.To.URI.Equal(again.To.URI))
	require.Len(t, again.Via, len(m.Via))
	if len(m.Parts) != 1 {
		require.Equal(t, m.Header.Without(sipmsg.MaxForwards), again.Header.Without(sipmsg.MaxForwards))
		require.ElementsMatch(t, m.Parts, again.Parts)
	}
	require.Equal(t, again, mustRead(t, parser, wireOf(t, again)))
}

func requireHeaderRoundTrips(t *testing.T, h sipmsg.Header) {
	t.Helper()
	for _, f := range h {
		addresses, _ := sipmsg.Header{f}.Addresses(f.Name)
		for _, a := range addresses {
			again, err := sipmsg.ParseAddress(a.String())
			require.NoError(t, err)
			require.Equal(t, a, again)
			assertCanonical(t, a.URI)
			if _, _, err := a.URI.SplitHeaders(); err != nil {
				requireOurError(t, err)
			}
		}
	}
	for _, w := range h.Warnings() {
		require.True(t, fields(sipmsg.WarningField, w.String()).HasWarning(w.Code) || w.Code == 0)
	}
	lists, _ := h.RefusedLists()
	for _, list := range lists {
		again, err := fields(sipmsg.PRefusedURIList, list.String()).RefusedLists()
		require.NoError(t, err)
		require.Equal(t, []sipmsg.RefusedList{list}, again)
	}
	if timer, present, err := h.SessionExpires(); present && err == nil {
		again, _, _ := fields(sipmsg.SessionExpiresField, timer.String()).SessionExpires()
		require.Equal(t, timer, again)
	}
	features := h.AcceptContact()
	require.Equal(t, features, fields(sipmsg.AcceptContact, "*"+features.String()).AcceptContact())
}

func FuzzBody(f *testing.F) {
	f.Add(mixed, twoParts)
	f.Add(`a/b;charset="x y";v=1`, "bare")
	f.Add(mixed, "--b\nContent-ID: <1>\nX: y\n z\n\n--mcptt-part\n--b\nc: multipart/x;boundary=c\n\n--c\n\nx\n--c--\n--b")
	f.Fuzz(func(t *testing.T, contentType, body string) {
		if len(contentType)+len(body) > maxFuzzInput {
			t.Skip()
		}
		parts, err := sipmsg.SplitBody(contentType, []byte(body))
		if err != nil {
			requireOurError(t, err)
			return
		}
		survivesJSON(t, parts)
		m := request()
		// With two more, the parts are always sent as multipart.
		m.Parts = slices.Concat(parts[:min(len(parts), sipmsg.MaxParts-2)], []sipmsg.Part{{Type: "a/b"}, {Type: "c/d"}})
		built, err := m.Build()
		require.NoError(t, err)
		again, err := sipmsg.Read(built)
		require.NoError(t, err)
		require.ElementsMatch(t, m.Parts, again.Parts)
	})
}

func FuzzSDP(f *testing.F) {
	f.Add(offerText)
	f.Add(sessionLines + "a=key-mgmt:mikey AA\na=sendonly\nm=image 0 udptl t38\nm=audio 4 RTP/SAVP 0 8\nc=IN IP6 ::1\n" + floorLines)
	f.Fuzz(func(t *testing.T, text string) {
		if len(text) > maxFuzzInput {
			t.Skip()
		}
		if _, err := sipmsg.ParseSDP([]byte(text)); err != nil {
			requireOurError(t, err)
			return
		}
		parseSDP(t, text)
	})
}
