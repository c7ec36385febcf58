package sipmsg_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	mixed    = "multipart/mixed;boundary=b"
	twoParts = "--b\r\nContent-Type: a/b\r\n\r\none\r\n--b\r\nContent-Type: c/d\r\n\r\ntwo\r\n--b--\r\n"
)

func TestSplitBodySpellings(t *testing.T) {
	with := func(old, replacement string) string { return strings.ReplaceAll(twoParts, old, replacement) }
	for name, tc := range map[string][2]string{
		"clean":                 {mixed, twoParts},
		"case, space, quotes":   {`Multipart / Related ; type="a/b"; BOUNDARY = "b"`, twoParts},
		"unquoted specials":     {"multipart/mixed;boundary=----=_Part_1", with("--b", "------=_Part_1")},
		"space in the boundary": {`multipart/mixed;boundary="b ;b"`, with("--b", "--b ;b")},
		"LF only":               {mixed, with("\r\n", "\n")},
		"preamble and epilogue": {mixed, "text\r\n" + twoParts + "--b\r\nmore"},
		"padding":               {mixed, with("--b\r\n", "--b \t\r\n")},
		"no final line end":     {mixed, with("--b--\r\n", "--b--")},
		"no closing hyphens":    {mixed, with("--b--", "--b\r\n")},
		"wrong part length":     {mixed, with("Content-Type: ", "content-length: 1\r\nCONTENT-TYPE:")},
		"folded":                {mixed, with(": ", ":\r\n\t")},
		"nested":                {"multipart/mixed;boundary=bb", "--bb\r\nContent-Type: " + mixed + "\r\n\r\n" + twoParts + "\r\n--bb--"},
	} {
		body := []byte(tc[1])
		parts, err := sipmsg.SplitBody(tc[0], body)
		require.NoError(t, err, name)
		clear(body)
		_ = append(parts[0].Body, make([]byte, 40)...) // must not reach the next part
		assert.Equal(t, []sipmsg.Part{{Type: "a/b", Body: []byte("one")}, {Type: "c/d", Body: []byte("two")}}, parts, name)
	}
}

func TestSplitBodyCarriesBytes(t *testing.T) {
	const binary = "\x00\xff\r\n\r\nx--b\r\n--bx\r\n--b--x\r\n"
	parts, err := sipmsg.SplitBody(mixed, []byte(crlf(
		"--b", `Content-Type: A/B; charset="utf-8"`, "Content-Id: <1@h>", "Content-Disposition: render", "", binary,
		"--b", "Content-Type: a/b", "content-transfer-encoding: base64", "", "AAAA",
		"--b", "", "untyped",
		"--b", "Content-Type: a/b", "",
		"--b--")))
	require.NoError(t, err)
	assert.Equal(t, []sipmsg.Part{
		{Type: "a/b", Charset: "utf-8", ID: "1@h", Disposition: "render", Body: []byte(binary)},
		{Type: "a/b", Header: fields("Content-Transfer-Encoding", "base64"), Body: []byte("AAAA")},
		{Type: "text/plain", Body: []byte("untyped")},
		{Type: "a/b"},
	}, parts)
	survivesJSON(t, parts)

	parts, err = sipmsg.SplitBody(infoType, []byte("<x/>"))
	require.NoError(t, err)
	assert.Equal(t, []sipmsg.Part{{Type: infoType, Body: []byte("<x/>")}}, parts)
	parts, err = sipmsg.SplitBody(mixed, nil)
	require.NoError(t, err)
	assert.Nil(t, parts)
}

func TestSplitBodyRefuses(t *testing.T) {
	with := func(old, replacement string) string { return strings.Replace(twoParts, old, replacement, 1) }
	for _, tc := range [][3]string{
		{"no media type", "sdp", "x"},
		{"control character", "a/b\r\nX: y", "x"},
		{"parameter", `a/b;charset="x`, "x"},
		{"usable boundary", "multipart/mixed", twoParts},
		{"no part with its boundary", "multipart/mixed;boundary=other", twoParts},
		{"no part with its boundary", mixed, "--b--"},
		{"not closed", mixed, with("\r\n--b--\r\n", "")},
		{"no blank line", mixed, with("\r\n\r\none", "\r\none")},
		{"no blank line", mixed, with("\r\n\r\none", "\r\nv=0\r\na=rtpmap:0 x\r\n")},
		{"no blank line", mixed, with("\r\n\r\none", "\r\n<x xmlns=\"urn:y\">\r\n\r\n</x>")},
		{"more than one Content-Type", mixed, with("a/b", "a/b\r\nContent-Type: c/d")},
		{"control character", mixed, with("a/b", "a/b\r\nX: a\rb")},
	} {
		parts, err := sipmsg.SplitBody(tc[1], []byte(tc[2]))
		assert.ErrorIs(t, err, sipmsg.ErrMalformed)
		assert.ErrorContains(t, err, tc[0])
		assert.Nil(t, parts)
	}
}

func TestSplitBodyLimits(t *testing.T) {
	repeated := func(n int) string { return strings.Repeat("--b\r\n\r\nx\r\n", n) + "--b--" }
	nested := func(depth int) string {
		text := "\r\nx"
		for i := range depth - 1 {
			text = fmt.Sprintf("Content-Type: multipart/mixed;boundary=%d\r\n\r\n--%[1]d\r\n%s\r\n--%[1]d--", i, text)
		}
		return "--b\r\n" + text + "\r\n--b--"
	}
	headers := func(n int) string { return "--b\r\n" + strings.Repeat("X: y\r\n", n) + "\r\nx\r\n--b--" }
	filled := func(n int) string { return twoParts + strings.Repeat("x", n-len(twoParts)) }
	for limit, body := range map[int]func(int) string{sipmsg.MaxParts: repeated, 4: nested, sipmsg.MaxFields: headers, sipmsg.MaxMessageSize: filled} {
		_, err := sipmsg.SplitBody(mixed, []byte(body(limit)))
		assert.NoError(t, err, limit)
		_, err = sipmsg.SplitBody(mixed, []byte(body(limit+1)))
		assert.ErrorIs(t, err, sipmsg.ErrTooLarge, limit)
	}
}
