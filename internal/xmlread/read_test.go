package xmlread

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

var limits = Limits{Bytes: 1024, Depth: 3, Elements: 8}

func parse(t *testing.T, doc string) *Element {
	t.Helper()
	root, err := Parse([]byte(doc), limits)
	require.NoError(t, err, "%q", doc)
	return root
}

func TestNamespaces(t *testing.T) {
	root := parse(t, `<r xmlns="d" xmlns:p="one"><p:a xmlns:p="two"/><p:a/><a xmlns=""/><a/><p:é/></r>`+"\n")
	var spaces []string
	for _, c := range root.Children {
		spaces = append(spaces, c.Space)
	}
	assert.Equal(t, []string{"two", "one", "", "d", "one"}, spaces, "a binding ends with its element")
	assert.Equal(t, []*Element{&root.Children[2], &root.Children[3]}, slices.Collect(root.All("d", "a")))
	assert.Same(t, &root.Children[1], root.Child("one", "a"))

	absent := root.Child("d", "b")
	assert.Nil(t, absent.Child("d", "a"))
	assert.Empty(t, absent.Value())
	_, found := absent.Attr("", "k")
	assert.False(t, found)
}

func TestAttributes(t *testing.T) {
	root := parse(t, `<r xmlns="d" xmlns:p="one" k=" plain " p:k="own" p:only="1" xml:lang="en" xmlns:i="`+InstanceSpace+`" i:type="p:t"/>`)
	for _, tt := range []struct{ space, name, want string }{
		{"", "k", "plain"}, {"two", "k", "plain"}, {"one", "k", "own"}, {"", "only", ""}, {XMLSpace, "lang", "en"}, {"", "xmlns", ""},
	} {
		value, found := root.Attr(tt.space, tt.name)
		assert.Equal(t, tt.want, value)
		assert.Equal(t, tt.want != "", found)
	}
	assert.Empty(t, root.Attrs[0].Space, "the default namespace does not reach attributes")
	assert.Equal(t, "one", root.Attrs[4].ValueSpace)
}

func TestText(t *testing.T) {
	root := parse(t, "<r> a<!-- c -->b<e/><![CDATA[<c>]]><?pi x?>&amp;\u00a0 </r>")
	assert.Equal(t, "ab<c>&\u00a0", root.Value())
	assert.Equal(t, " ab", root.Text[:root.Children[0].Offset])
}

func TestMalformed(t *testing.T) {
	for _, doc := range []string{
		"", "text", "<a>", "<a></b>", "</a>", "<a/><b/>", "<a/>text", "<a>&e;</a>", "<a>\xff</a>", "<a>&#0;</a>", "<?xml ",
		`<!DOCTYPE a><a/>`, `<a><!ENTITY e "x"></a>`,
		`<p:a/>`, `<a p:k=""/>`, `<a><b xmlns:p="u"/><p:c/></a>`, `<p:a xmlns:p=""/>`,
		`<a k="1" k="2"/>`, `<a xmlns="u" xmlns="v"/>`, `<a xmlns:p="u" xmlns:q="u" p:k="1" q:k="2"/>`,
		`<a:/>`, `<p:1 xmlns:p="u"/>`, "<p:\u0301 xmlns:p='u'/>", `<a xmlns:1="u"/>`,
		`<a xmlns:xml="u"/>`, `<a xmlns:xmlns="u"/>`, `<a xmlns="` + XMLSpace + `"/>`,
		`<?xml version="1.0" encoding="EBCDIC"?><a/>`, "\xff\xfe<\x00a\x00>\x00\x00\xd8<\x00/\x00a\x00>\x00",
	} {
		_, err := Parse([]byte(doc), limits)
		assert.ErrorIs(t, err, ErrMalformed, "%q", doc)
	}
}

func TestLimitsAreExact(t *testing.T) {
	for name, doc := range map[string]func(over int) string{
		"bytes":     func(over int) string { return "<a/>" + strings.Repeat(" ", limits.Bytes-4+over) },
		"depth":     func(over int) string { return strings.Repeat("<a>", 3+over) + strings.Repeat("</a>", 3+over) },
		"elements":  func(over int) string { return "<a>" + strings.Repeat("<b></b>", 7+over) + "</a>" },
		"comments":  func(over int) string { return "<a>" + strings.Repeat("<!-- </ -->", 7+over) + "</a>" },
		"namespace": func(over int) string { return `<a xmlns="` + strings.Repeat("u", maxSpace+over) + `"/>` },
	} {
		parse(t, doc(0))
		_, err := Parse([]byte(doc(1)), limits)
		assert.ErrorIs(t, err, ErrTooLarge, name)
	}
}

func TestEncodings(t *testing.T) {
	declared := func(name string) string { return `<?xml version='1.0' encoding = '` + name + `' ?>` }
	docs := []string{
		"<a>ö</a>", "\ufeff<a>ö</a>", "\r\n" + declared("utf-8") + "<a>ö</a>", `<?xml version="1.1"?><a>ö</a>`, "<?xml-stylesheet?><a>ö</a>",
		declared("UTF-16") + "<a>ö</a>", "\ufeff" + declared("ISO-8859-1") + "<a>ö</a>",
		declared("ISO-8859-1") + "<a>\xf6</a>", declared("windows-1252") + "<a>\xf6</a>",
	}
	for _, order := range []unicode.Endianness{unicode.BigEndian, unicode.LittleEndian} {
		for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
			doc, err := unicode.UTF16(order, mark).NewEncoder().String(declared("UTF-16") + "<a>ö</a>")
			require.NoError(t, err)
			docs = append(docs, doc)
		}
	}
	for _, doc := range docs {
		assert.Equal(t, "ö", parse(t, doc).Text, "%q", doc)
		once, err := Decode([]byte(doc), "")
		require.NoError(t, err)
		assert.Equal(t, "ö", parse(t, string(once)).Text, "decoded twice: %q", doc)
	}
	decoded, err := Decode([]byte(declared("UTF-8")+"<a>\xf6</a>"), "Latin1")
	require.NoError(t, err)
	assert.Equal(t, "<a>ö</a>", string(decoded), "the charset parameter outranks the declaration")
}
