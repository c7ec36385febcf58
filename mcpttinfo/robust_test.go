package mcpttinfo_test

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/mcptt-iwf/mcptt/mcpttinfo" //nolint:revive // keeps the tables readable
)

// A kind is one parser and a document that it reads.
type kind struct {
	doc   string
	parse func([]byte) (marshaler, error)
}

func kindOf[T marshaler](parse func([]byte) (T, error), doc string) kind {
	return kind{doc, func(data []byte) (marshaler, error) { return parse(data) }}
}

var kinds = []kind{
	kindOf(ParseInfo, emergencyCall), kindOf(ParseLocation, locationDoc), kindOf(ParseUserPresence, perUser),
	kindOf(ParseGroupPresence, perGroup), kindOf(ParseFilter, filterDoc), kindOf(ParseCommand, commandDoc),
	kindOf(ParseResourceLists, listsDoc), kindOf(ParseConference, conferenceDoc), kindOf(ParseRegroup, regroupDoc),
	kindOf(ParseFloorRequest, floorDoc),
}

// inside puts content at the end of the document's root.
func inside(doc, content string) string {
	end := strings.LastIndex(doc, "</")
	return doc[:end] + content + doc[end:]
}

func TestEveryParserGuardsItself(t *testing.T) {
	for _, k := range kinds {
		for want, docs := range map[error][]string{
			ErrMalformed: {
				"", "<other/>", k.doc[:len(k.doc)/2], k.doc + "<a/>", `<!DOCTYPE a [<!ENTITY e "x">]>` + k.doc,
				strings.Replace(k.doc, `xmlns="urn:`, `xmlns="urn:not:`, 1),
			},
			ErrTooLarge: {
				inside(k.doc, strings.Repeat(" ", 4<<20)), inside(k.doc, strings.Repeat("<a/>", 1<<16)),
				inside(k.doc, strings.Repeat("<a>", 32)+strings.Repeat("</a>", 32)),
			},
		} {
			for _, doc := range docs {
				v, err := k.parse([]byte(doc))
				require.ErrorIs(t, err, want, "%.200s", doc)
				assert.Zero(t, v)
			}
		}
	}
}

func TestLargeBodies(t *testing.T) {
	c := Conference{Entity: "sip:g@x"}
	for n := range 20_000 {
		c.Users = append(c.Users, Participant{User: UserID(fmt.Sprintf("sip:radio-%d@lmr.example.org", n)), Status: Connected})
	}
	body, err := c.Marshal()
	require.NoError(t, err)
	again, err := ParseConference(body)
	require.NoError(t, err)
	assert.True(t, slices.Equal(c.Users, again.Users))

	_, err = Command{Affiliate: slices.Repeat([]GroupID{"sip:g@x"}, 1<<16)}.Marshal()
	require.ErrorIs(t, err, ErrTooLarge, "we write nothing that we would refuse")
	_, err = Info{Criteria: strings.Repeat("a", 128<<10)}.Marshal()
	require.ErrorIs(t, err, ErrTooLarge)
	_, err = Decode(make([]byte, 4<<20+1), "latin1")
	require.ErrorIs(t, err, ErrTooLarge)
}

func TestTextStaysText(t *testing.T) {
	var o outbox
	for _, text := range []string{
		"</mc-org><emergency-ind>true</emergency-ind><mc-org>", "a\r\n\r\n--boundary--\r\nb", `]]><!-- &amp; "'`, "a\tb", "消防 🚒 \ufffd",
	} {
		roundTrip(t, &o, ParseInfo, Info{Organization: text, Criteria: text})
		roundTrip(t, &o, ParseUserPresence, UserPresence{User: "sip:u@x", PublishID: text})
		roundTrip(t, &o, ParseFloorRequest, FloorRequest{User: "sip:u@x", Track: TrackInfo{ParticipantType: text, References: []uint32{1}}})
	}
	for _, uri := range []GroupID{"sip:a&b'c@x;p=1?h=%2F", "tel:+1-555;phone-context=x", "sip:jörg@x"} {
		roundTrip(t, &o, ParseInfo, Info{CallingGroup: uri})
		roundTrip(t, &o, ParseGroupPresence, GroupPresence{Group: uri})
	}
	o.validate(t)

	for _, uri := range []GroupID{"sip:a@x\r\nEvil: 1", `sip:a" b="`, "sip:a@x>;tag=1", "sip:%zz@x", "sip:a%2", "sip:a\u2028@x", "sip:\xff", ":a", "1:a", "a#b#c"} {
		unwritable(t, "mcptt-calling-group-id", Info{CallingGroup: uri})
		unwritable(t, "presence", GroupPresence{Group: uri})
	}
}

// RFC 3261 allows these brackets, though a generic URI has no place for them.
func TestIPv6Identity(t *testing.T) {
	want := Info{CallingUser: "sip:a@[2001:db8::1]"}
	body, err := want.Marshal()
	require.NoError(t, err)
	got, err := ParseInfo(body)
	require.NoError(t, err)
	assert.Equal(t, want, got)
}

// growing are bodies of size n in the shapes that tempt a quadratic cost.
var growing = map[string]func(n int) string{
	"carried":    func(n int) string { return params(strings.Repeat("<v:a>1</v:a>", n)) },
	"containers": func(n int) string { return infoDoc(strings.Repeat("<anyExt><v:a/></anyExt>", n/2)) },
	"split text": func(n int) string { return params("<mc-org>" + strings.Repeat("abcdefgh<!---->", n) + "</mc-org>") },
	"duplicates": func(n int) string { return params(strings.Repeat("<alert-ind>1</alert-ind>", n)) },
	"prefixes": func(n int) string {
		var declarations, uses strings.Builder
		for i := range n {
			fmt.Fprintf(&declarations, ` xmlns:p%d="u:%d"`, i, i)
			fmt.Fprintf(&uses, `<p%d:a/>`, i)
		}
		return infoDoc("<v:a" + declarations.String() + ">" + uses.String() + "</v:a>")
	},
}

func forward(tb testing.TB, data []byte) {
	info, err := ParseInfo(data)
	require.NoError(tb, err)
	_, err = info.Marshal()
	require.NoError(tb, err)
}

func TestMemoryGrowsLinearly(t *testing.T) {
	allocated := func(doc string) float64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		forward(t, []byte(doc))
		runtime.ReadMemStats(&after)
		return float64(after.TotalAlloc - before.TotalAlloc)
	}
	for name, body := range growing {
		assert.Less(t, allocated(body(3000))/allocated(body(300)), 25.0, "%s: ten times the input; quadratic would be 100", name)
	}
}

// BenchmarkGrowth shows a linear cost as the same MB/s at both sizes.
func BenchmarkGrowth(b *testing.B) {
	for name, body := range growing {
		for _, n := range []int{300, 3000} {
			data := []byte(body(n))
			b.Run(fmt.Sprint(name, "/", n), func(b *testing.B) {
				b.SetBytes(int64(len(data)))
				for b.Loop() {
					forward(b, data)
				}
			})
		}
	}
}

func BenchmarkParseInfo(b *testing.B) {
	data := []byte(emergencyCall)
	b.ReportAllocs()
	for b.Loop() {
		if _, err := ParseInfo(data); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkMarshalInfo(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		if _, err := emergencyInfo.Marshal(); err != nil {
			b.Fatal(err)
		}
	}
}

// FuzzBodies checks that whatever a parser takes can be written, and reads back
// the same.
func FuzzBodies(f *testing.F) {
	for n, k := range kinds {
		f.Add(uint8(n), k.doc)
		f.Add(uint8(n), inside(k.doc, `<v:a `+vendorNS+` v:b="1">c<d xmlns=""/></v:a><anyExt><e xml:lang="en">f</e></anyExt>`))
	}
	f.Add(uint8(0), params(keys+"<required>1</required><associated-group-id>a</associated-group-id><req-type>a</req-type>"))
	f.Fuzz(func(t *testing.T, n uint8, doc string) {
		assert.LessOrEqual(t, len(Lint([]byte(doc))), 100)
		parse := kinds[int(n)%len(kinds)].parse
		first, err := parse([]byte(doc))
		if err != nil {
			known := []error{ErrMalformed, ErrTooLarge, ErrUnreadable, ErrEncrypted}
			require.True(t, slices.ContainsFunc(known, func(e error) bool { return errors.Is(err, e) }), err)
			require.False(t, strings.ContainsAny(err.Error(), "\r\n"), err)
			return
		}
		body, err := first.Marshal()
		var second marshaler
		if err == nil {
			second, err = parse(body)
		}
		if errors.Is(err, ErrTooLarge) {
			return // the schema's form can be longer and deeper than a tolerated one
		}
		require.NoError(t, err, "%s", body)
		require.Equal(t, first, second)
	})
}
