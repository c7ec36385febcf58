package sipmsg_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func TestParseURI(t *testing.T) {
	for _, tc := range []struct{ uri, scheme, user, hostPort string }{
		{"sip:a@b.example", "sip", "a", "b.example"},
		{"SIPS:a:secret@[2001:db8::1]:5061;lr", "sips", "a", "[2001:db8::1]:5061"},
		{"sip:h;maddr=[::1]", "sip", "", "h"},
		{"sip:+1;ext=2?x/y@h?a=b@c", "sip", "+1;ext=2?x/y", "h"},
		{"sip:%00null@h", "sip", "%00null", "h"},
		{"tel:+1-555;ext=7", "tel", "+1-555", ""},
		{"tel:g101", "tel", "g101", ""},
		{"urn:service:sos", "urn", "", ""},
		{"x-y.z+1:a@b", "x-y.z+1", "", ""},
	} {
		u, err := sipmsg.ParseURI(tc.uri)
		require.NoError(t, err)
		assert.Equal(t, []string{tc.uri, tc.scheme, tc.user, tc.hostPort}, []string{string(u), u.Scheme(), u.User(), u.HostPort()})
		assert.Equal(t, tc.hostPort != "", u.IsSIP(), tc.uri)
	}
	for _, bad := range []string{
		"", "*", "a@b", ":a", "1x:a", "sip:", "tel:", "tel:;a", "sip:@h", "sip::p@h", "sip:a@", "sip:a@b@c", "sip://h",
		"sip:a b@h", "sip:a@h:99999", "sip:a@h:0", "sip:a@h:", "sip:a@h:+1", "sip:::1", "sip:[::1", "sip:[1.2.3.4]",
		"sip:[fe80::1%25a]", "sip:a%4@h", "sip:a@h;x=%", "sip:a@h\r\nX: y", "sip:a\x00@h", "sip:a@h>;tag=1", `sip:"a"@h`, "sip:é@h",
	} {
		_, err := sipmsg.ParseURI(bad)
		require.ErrorIs(t, err, sipmsg.ErrMalformed, "%q", bad)
		assert.NotContains(t, err.Error(), "\n")
		assert.Equal(t, bad, sipmsg.Canonical(bad))
	}
	for _, big := range []string{
		"sip:h" + strings.Repeat(";a", 65),
		"sip:h?a=b" + strings.Repeat("&a=b", sipmsg.MaxFields),
		"sip:" + strings.Repeat("h", sipmsg.MaxMessageSize),
	} {
		_, err := sipmsg.ParseURI(big)
		assert.ErrorIs(t, err, sipmsg.ErrTooLarge)
	}
}

func TestURIParam(t *testing.T) {
	u := sipmsg.URI("sip:a;x=user@h;LR;gr=urn%3A1?y=header")
	for name, want := range map[string]string{"lr": "", "GR": "urn:1"} {
		got, ok := u.Param(name)
		assert.True(t, ok, name)
		assert.Equal(t, want, got)
	}
	for _, name := range []string{"x", "y", "l"} {
		_, ok := u.Param(name)
		assert.False(t, ok, name)
	}
}

// The cases follow the rules of RFC 3261 19.1.4, RFC 5954 and RFC 3966 section 4.
func TestURIEquality(t *testing.T) {
	for _, pair := range [][2]sipmsg.URI{
		{"sip:%65ngine@fire.example;transport=TCP", "SIP:engine@FiRe.ExAmPlE;Transport=tcp"},
		{"sip:a@h", "sip:a@h;other=5"},
		{"sip:a@h;one=1", "sip:a@h;two=2"},
		{"sip:a@h;x=%41", "sip:a@h;X=a"},
		{"sip:h;transport=tcp;method=INFO?to=sip:b%40h", "sip:h;method=INFO;transport=tcp?t=sip:b%40h"},
		{"sip:a@h?subject=x%20y&priority=urgent", "sip:a@h?Priority=urgent&Subject=x%20y"},
		{"sip:a%2fb#@h", "sip:a%2Fb%23@h"},
		{"sip:a@[2001:DB8:0::0:1]:05060", "sip:a@[2001:db8::1]:5060"},
		{"tel:+1-(555).0100", "TEL:+15550100"},
		{"tel:70A;ext=1-2;phone-context=+1-555", "tel:7-0a;Phone-Context=+1555;ext=12"},
		{"tel:G101", "tel:g101"},
		{"URN:Service:sos", "urn:service:sos"},
		{"CID:a@b", "cid:a@b"},
	} {
		assert.True(t, pair[0].Equal(pair[1]) && pair[1].Equal(pair[0]), "%v", pair)
		assert.Equal(t, sipmsg.Canonical(pair[0]), sipmsg.Canonical(pair[1]))
		assertCanonical(t, pair[0])
	}
	for _, pair := range [][2]sipmsg.URI{
		{"sip:ENGINE@h", "sip:engine@h"},
		{"sip:a@h", "sips:a@h"},
		{"sip:a@h", "sip:h"},
		{"sip:a@h", "sip:a:pw@h"},
		{"sip:a@h", "sip:a@h:5060"},
		{"sip:a@h", "sip:a@h;transport=udp"},
		{"sip:a@h", "sip:a@h;user=phone"},
		{"sip:a@h", "sip:a@h;ttl=1"},
		{"sip:a@h", "sip:a@h;method=INVITE"},
		{"sip:a@h", "sip:a@h;%6Daddr=[::1]"},
		{"sip:a@h", "sip:a@h?subject=x"},
		{"sip:a@localhost", "sip:a@127.0.0.1"},
		{"sip:a;b@h", "sip:a%3Bb@h"},
		{"sip:a%2541@h", "sip:a%41@h"},
		{"sip:a@h;gr=1", "sip:a@h;gr=2"},
		{"tel:+1555", "tel:1555"},
		{"tel:+1555", "tel:+1555;ext=1"},
		{"tel:1;phone-context=a-b.example", "tel:1;phone-context=ab.example"},
		{"tel:g101", "tel:g102"},
		{"tel:fire-1", "tel:fire1"},
		{"cid:A@b", "cid:a@b"},
		{"sip:a b@H", "sip:a b@h"},
	} {
		assert.False(t, pair[0].Equal(pair[1]) || pair[1].Equal(pair[0]), "%v", pair)
	}
}

func assertCanonical(t *testing.T, u sipmsg.URI) {
	t.Helper()
	key := sipmsg.Canonical(u)
	_, err := sipmsg.ParseURI(string(key))
	require.NoError(t, err, u)
	require.Equal(t, key, sipmsg.Canonical(key), u)
	require.True(t, key.Equal(u), u)
}

func TestCanonicalFormCostsNoAllocation(t *testing.T) {
	type userID string
	for _, id := range []userID{
		"sip:Alice@mcptt.example.org", "sip:a%20b@[::1]:5060;transport=tcp;user=phone?subject=x",
		"tel:+15550100;ext=1;isub=2", "tel:*1%23", "urn:service:sos",
	} {
		var key userID
		assert.Zero(t, testing.AllocsPerRun(10, func() { key = sipmsg.Canonical(id) }), id)
		assert.Equal(t, id, key)
	}
}

func TestSplitHeaders(t *testing.T) {
	base, h, err := sipmsg.URI("sip:a?b@h;lr?answer-mode=Manual&a=*%3B+x&a=2%2541&BODY=%3Cx%3E%0D%0A%20").SplitHeaders()
	require.NoError(t, err)
	assert.EqualValues(t, "sip:a?b@h;lr", base)
	assert.Equal(t, fields("Answer-Mode", "Manual", "Accept-Contact", "*;+x", "Accept-Contact", "2%41", "body", "<x>\r\n "), h)

	for uri, want := range map[sipmsg.URI]sipmsg.URI{"sip:a@h": "sip:a@h", "tel:+1?x=y": "tel:+1", "http://h/?x=y": "http://h/?x=y"} {
		base, _, err = uri.SplitHeaders()
		require.NoError(t, err)
		assert.Equal(t, want, base)
	}
	for _, bad := range []sipmsg.URI{"sip:h?Subject=a%0D%0AVia:x", "sip:h?a%0Ab=c", "sip:h?flag", "sip:h?=x", "sip:h?a=%zz"} {
		_, _, err = bad.SplitHeaders()
		assert.ErrorIs(t, err, sipmsg.ErrMalformed, bad)
	}
}

func TestContentIDOf(t *testing.T) {
	for cid, want := range map[sipmsg.URI]string{"CID:r%251@ue": "r%1@ue", "sip:r1@ue": "", "cid:": "", "cid:a%0Ab": ""} {
		id, ok := sipmsg.ContentIDOf(cid)
		assert.Equal(t, want, id)
		assert.Equal(t, want != "", ok)
	}
}
