package sipmsg_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// fields makes a header of names and values in turn.
func fields(pairs ...string) (h sipmsg.Header) {
	for i := 0; i < len(pairs); i += 2 {
		h = append(h, sipmsg.Field{Name: pairs[i], Value: pairs[i+1]})
	}
	return h
}

func TestHeaderLookups(t *testing.T) {
	h := fields("Supported", "Timer , ,100rel;x", "X", `"a,\"b" <c,d>, e`, "Supported", "norefersub", "Subject", "", "X", `"open, f`)
	assert.Equal(t, "Timer , ,100rel;x", h.Get("supported"))
	assert.Empty(t, h.Get("Require"))
	assert.True(t, h.Has(sipmsg.Subject))
	assert.False(t, h.Has(sipmsg.Require))
	assert.Equal(t, []string{`"a,\"b" <c,d>`, "e", `"open, f`}, h.Values("X"))
	for token, want := range map[string]bool{"timer": true, "100rel": true, "norefersub": true, "time": false, "e": false, "": false} {
		assert.Equal(t, want, h.Contains(sipmsg.Supported, token), token)
	}
}

func TestDerivedHeadersShareNothing(t *testing.T) {
	h := append(make(sipmsg.Header, 0, 8), fields("A", "1", "B", "2")...)
	first, second := h.With("k", " timer "), h.With("Note", "y")
	assert.Equal(t, fields("A", "1", "B", "2", "Supported", "timer"), first)
	assert.Equal(t, fields("A", "1", "B", "2", "Note", "y"), second)

	only, without := h.Only("a"), h.Without("a")
	assert.Equal(t, fields("A", "1"), only)
	assert.Equal(t, fields("B", "2"), without)
	only[0].Value, without[0].Value, first[0].Value = "", "", ""
	assert.Equal(t, fields("A", "1", "B", "2", "", ""), h[:3])
}

func TestToken(t *testing.T) {
	h := fields("Subscription-State", `Active ; EXPIRES = 3;"junk";text="a;\"b";require`)
	state, params := h.Token(sipmsg.SubscriptionState)
	assert.Equal(t, "Active", state)
	assert.Len(t, params, 3)
	for name, want := range map[string]string{"expires": "3", "text": `a;"b`, "require": ""} {
		got, ok := params.Get(name)
		assert.True(t, ok, name)
		assert.Equal(t, want, got)
	}
	state, params = h.Token(sipmsg.Event)
	assert.Empty(t, state)
	assert.Nil(t, params)
}

func TestUint32(t *testing.T) {
	for value, want := range map[string]uint32{
		"0": 0, "0090": 90, "90;x=1": 90, "120 (busy);duration=5": 120,
		"4294967295": math.MaxUint32, "4294967296": math.MaxUint32, strings.Repeat("9", 40): math.MaxUint32,
	} {
		n, present, err := fields("N", value, "N", value).Uint32("N")
		require.NoError(t, err)
		assert.True(t, present)
		assert.Equal(t, want, n)
	}
	for _, h := range []sipmsg.Header{fields("N", ""), fields("N", "-1"), fields("N", "+1"), fields("N", "1 2"), fields("N", "1,2"), fields("N", "1", "N", "2")} {
		_, present, err := h.Uint32("N")
		assert.True(t, present)
		assert.ErrorIs(t, err, sipmsg.ErrMalformed, h)
	}
	_, present, err := fields("M", "1").Uint32("N")
	assert.NoError(t, err)
	assert.False(t, present)
}

func TestParseAddress(t *testing.T) {
	for text, want := range map[string]string{
		"sip:a@h;tag=1":                       "<sip:a@h>;tag=1",
		"Engine  7<sip:a@h;lr> ; TAG = 1":     `"Engine  7" <sip:a@h;lr>;TAG=1`,
		`"a\\\", <b>;" <tel:+1>;x="p; q";;x`:  `"a\\\", <b>;" <tel:+1>;x="p; q";x`,
		"\"Caf\xe9\" < sip:a@h >":             "\"Caf\uFFFD\" <sip:a@h>",
		`<sip:a@h>;+a +b;isfocus+c="x"y;keep`: "<sip:a@h>;keep",
	} {
		a, err := sipmsg.ParseAddress(text)
		require.NoError(t, err, text)
		assert.Equal(t, want, a.String())
		survivesJSON(t, a)
	}
	for _, bad := range []string{
		"", "<>", "<sip:a@h", "sip:a@h>", `"open <sip:a@h>`, `"a" sip:a@h`, `"a" b <sip:a@h>`, "<sip:a@h> x",
		"<sip:a@h>, <sip:b@h>", "sip:a,b@h", "<sip:a@h>;tag=a b", `<sip:a@h>;tag="1`, "<sip:a@h>;=1", "\"a\nb\" <sip:a@h>",
	} {
		_, err := sipmsg.ParseAddress(bad)
		assert.ErrorIs(t, err, sipmsg.ErrMalformed, bad)
	}
	for _, big := range []string{"<sip:h>" + strings.Repeat(";a", 65), strings.Repeat("a", 32<<10) + "<sip:h>"} {
		_, err := sipmsg.ParseAddress(big)
		assert.ErrorIs(t, err, sipmsg.ErrTooLarge)
	}
}

func TestAddressTextStaysText(t *testing.T) {
	a := sipmsg.Address{
		Name:   "x\" <sip:other@h>\r\nVia: y",
		URI:    "sip:a@h;p>;tag=1\r\n",
		Params: sipmsg.Params{{Name: "n;tag", Value: "v;tag=2\r\n"}},
	}
	back, err := sipmsg.ParseAddress(a.String())
	require.NoError(t, err)
	assert.Equal(t, `x" <sip:other@h>  Via: y`, back.Name)
	assert.Equal(t, "a", back.URI.User())
	assert.Len(t, back.Params, 1)
	assert.Empty(t, back.Tag())
}

func TestAddresses(t *testing.T) {
	list, err := fields("Route", `<sip:a;lr>, "x,y" <sip:b>`, "Route", "<sip:c>").Addresses(sipmsg.Route)
	require.NoError(t, err)
	assert.Equal(t, []sipmsg.Address{{URI: "sip:a;lr"}, {Name: "x,y", URI: "sip:b"}, {URI: "sip:c"}}, list)
	_, err = fields("Route", "<sip:a>, junk").Addresses(sipmsg.Route)
	assert.ErrorIs(t, err, sipmsg.ErrMalformed)
	_, err = fields("Route", strings.Repeat("<sip:a>,", sipmsg.MaxFields+1)).Addresses(sipmsg.Route)
	assert.ErrorIs(t, err, sipmsg.ErrTooLarge)
	for _, h := range []sipmsg.Header{nil, fields("Contact", "*")} {
		_, ok := h.Contact()
		assert.False(t, ok)
	}
}

func TestAssertedIdentity(t *testing.T) {
	for value, want := range map[string]sipmsg.Identity{
		`"A, B" <tel:+1>, <sip:a@h>, <sip:b@h>, <tel:+2>`: {SIP: "sip:a@h", Tel: "tel:+1"},
		"sip:+1@h;user=phone, tel:7;phone-context=h":      {SIP: "sip:+1@h;user=phone", Tel: "tel:7;phone-context=h"},
		"<sip:a b@h>, <urn:x:y>, anonymous":               {},
	} {
		id := fields("P-Asserted-Identity", value).AssertedIdentity()
		assert.Equal(t, want, id)
		survivesJSON(t, id)
	}
}

func TestFeatureTags(t *testing.T) {
	const icsi = `+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`
	for tags, want := range map[string]sipmsg.Features{
		"":                                                             {},
		";isfocus":                                                     {Focus: true},
		`; +G.3GPP.MCPTT="TRUE" ; IsFocus`:                             {MCPTT: true, Focus: true},
		`;+g.3gpp.mcptt="FALSE";isfocus="no"`:                          {},
		";g.3gpp.mcptt;+g.3gpp.mcpttx":                                 {},
		`;x=";+g.3gpp.mcptt;isfocus"`:                                  {},
		";" + strings.ToLower(icsi):                                    {ICSI: true},
		";+g.3gpp.icsi-ref=" + sipmsg.ICSI:                             {ICSI: true},
		";+g.3gpp.mcptt" + icsi:                                        {},
		";" + icsi + "+g.3gpp.mcptt;isfocus":                           {Focus: true},
		";+g.3gpp.mcptt " + icsi:                                       {},
		strings.Replace(";"+icsi, `="`, `="urn%3Aother, `, 1):          {ICSI: true},
		strings.Replace(";"+icsi, `="`, `="!`, 1):                      {},
		strings.Replace(";"+icsi, `mcptt"`, `mcptt.x"`, 1):             {},
		strings.Replace(";+g.3gpp.mcptt;"+icsi, "%3A3gpp", "%3gpp", 1): {MCPTT: true},
	} {
		contact, err := sipmsg.ParseAddress("<sip:a@h>" + tags)
		require.NoError(t, err, tags)
		assert.Equal(t, want, contact.Features(), tags)
		assert.Equal(t, want, fields("Accept-Contact", "*"+tags).AcceptContact(), tags)
		assert.Equal(t, want, fields("Accept-Contact", "*"+want.String()).AcceptContact())
		survivesJSON(t, want)
	}
	assert.Equal(t, sipmsg.Features{Focus: true}, sipmsg.Address{URI: "sip:a@h;isfocus;+g.3gpp.mcptt"}.Features())
	assert.Zero(t, fields("Reject-Contact", sipmsg.AcceptMCPTT).AcceptContact())
	assert.Equal(t, "*;+g.3gpp.mcptt;require;explicit", sipmsg.AcceptMCPTT)
	assert.Equal(t, "*;"+icsi+";require;explicit", sipmsg.AcceptICSI)
}

func TestResourcePriority(t *testing.T) {
	list, err := fields("Resource-Priority", "MCPTTP.15 , mcptt.4", "Resource-Priority", "dsn.Flash").ResourcePriority()
	require.NoError(t, err)
	assert.Equal(t, []sipmsg.Priority{"mcpttp.15", "mcptt.4", "dsn.flash"}, list)
	for _, bad := range []string{"mcpttp", "mcpttp.", ".1", "a.b.c", "a. 1", "mcpttp.1, MCPTTP.15"} {
		_, err = fields("Resource-Priority", bad).ResourcePriority()
		assert.ErrorIs(t, err, sipmsg.ErrMalformed, bad)
	}
	var many sipmsg.Header
	for i := range 65 {
		many = many.With(sipmsg.ResourcePriority, fmt.Sprintf("n%d.1", i))
	}
	_, err = many.ResourcePriority()
	assert.ErrorIs(t, err, sipmsg.ErrTooLarge)
}

func TestWarnings(t *testing.T) {
	h := fields(
		"Warning", `399 a.example "123 other wording, with a comma", 399 "149"`,
		"Warning", `370 b "300 kbit/s needed", 399 c "1234 x", 399 d no quotes, 399 e "plain \"text\""`,
	)
	assert.Equal(t, []sipmsg.Warning{
		{Code: sipmsg.WarnSessionExists, Agent: "a.example", Text: "other wording, with a comma"},
		{Code: sipmsg.WarnInfoPending},
		{Agent: "b", Text: "300 kbit/s needed"},
		{Agent: "c", Text: "1234 x"},
		{Agent: "e", Text: `plain "text"`},
	}, h.Warnings())
	assert.True(t, h.HasWarning(149))
	assert.False(t, h.HasWarning(300) || h.HasWarning(399))
	survivesJSON(t, h.Warnings())

	for want, w := range map[string]sipmsg.Warning{
		`399 [::1]:5060 "104 isfocus not assigned"`: {Code: sipmsg.WarnIsfocusNotAssigned, Agent: "[::1]:5060"},
		`399 h "148 group is regrouped"`:            {Code: 148, Agent: "h"},
		`399 h "148 MCPTT group is regrouped"`:      {Code: 148, Agent: "h", Text: "MCPTT group is regrouped"},
		`399 - "199"`:                               {Code: 199},
		`399 - "a\\\"  Via: x"`:                     {Agent: "h\r\nX: y", Text: "a\\\"\r\nVia: x"},
	} {
		assert.Equal(t, want, w.String())
	}
}

func TestEveryAssignedWarningCodeHasAText(t *testing.T) {
	for code := range sipmsg.WarningCode(400) {
		assigned := 100 <= code && code <= 128 || 136 <= code && code <= 169 || 184 <= code && code <= 189 || 300 <= code && code <= 302
		assert.Equal(t, assigned, code.Text() != "", code)
	}
	assert.Equal(t, "The MCPTT user is not authorised to make an ambient listening call", sipmsg.WarningCode(154).Text())
}

func TestSessionExpires(t *testing.T) {
	for value, want := range map[string]string{"1800": "1800", "90 ; x ; Refresher = UAS": "90;refresher=uas", "90;refresher=uac": "90;refresher=uac"} {
		timer, present, err := fields("Session-Expires", value).SessionExpires()
		require.NoError(t, err)
		assert.True(t, present)
		assert.Equal(t, want, timer.String())
		survivesJSON(t, timer)
	}
	for _, bad := range []string{"soon", "90;refresher=both"} {
		_, _, err := fields("Session-Expires", bad).SessionExpires()
		assert.ErrorIs(t, err, sipmsg.ErrMalformed)
	}
	_, present, err := sipmsg.Header(nil).SessionExpires()
	assert.NoError(t, err)
	assert.False(t, present)
}

func TestRefusedLists(t *testing.T) {
	odd := sipmsg.RefusedList{List: "sip:d@h;x", Members: `a"%;,@h`}
	lists, err := fields(
		"P-Refused-URI-List", `<sip:a@h>;members="cid:m1@h", sip:b@h;members=<cid:m2@h>`,
		"P-Refused-URI-List", "<sip:c@h>, "+odd.String(),
	).RefusedLists()
	require.NoError(t, err)
	assert.Equal(t, []sipmsg.RefusedList{{List: "sip:a@h", Members: "m1@h"}, {List: "sip:b@h", Members: "m2@h"}, {List: "sip:c@h"}, odd}, lists)
	assert.Equal(t, `<sip:b@h>;members="cid:m2@h"`, lists[1].String())
	assert.Equal(t, "<sip:c@h>", lists[2].String())
	survivesJSON(t, lists)
	for _, bad := range []string{"junk", `<sip:a@h>;members="http://h/"`} {
		_, err = fields("P-Refused-URI-List", bad).RefusedLists()
		assert.ErrorIs(t, err, sipmsg.ErrMalformed)
	}
}
