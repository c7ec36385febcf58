package sipmsg

import (
	"iter"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// charset is a set of bytes.
type charset [256]bool

const (
	decimal      = "0123456789"
	alphanumeric = decimal + "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
)

var (
	digitChars = newCharset(decimal)
	hexChars   = newCharset(decimal + "abcdefABCDEF")
	tokenChars = newCharset(alphanumeric + "-.!%*_+`'~") // RFC 3261 25.1
	// bareChars may stand in a parameter value without quotes.
	bareChars = newCharset(alphanumeric + "-.!%*_+`'~:[]/@=?#$&()^{|}")
)

func newCharset(members string) *charset {
	var set charset
	for i := range len(members) {
		set[members[i]] = true
	}
	return &set
}

// spells reports whether s is not empty and has only members of the set.
func (c *charset) spells(s string) bool {
	for i := range len(s) {
		if !c[s[i]] {
			return false
		}
	}
	return s != ""
}

func isSpace(c byte) bool { return c == ' ' || c == '\t' }

func hasBlank(s string) bool {
	return strings.IndexByte(s, ' ') >= 0 || strings.IndexByte(s, '\t') >= 0
}

// trim removes blanks only: a line break must stay, to be refused.
func trim(s string) string {
	for s != "" && isSpace(s[0]) {
		s = s[1:]
	}
	for s != "" && isSpace(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return s
}

// cutSpace returns the first word of s and the rest, both trimmed.
func cutSpace(s string) (word, rest string) {
	s = trim(s)
	for i := range len(s) {
		if isSpace(s[i]) {
			return s[:i], trim(s[i:])
		}
	}
	return s, ""
}

// sameFold compares with an ASCII name. The length test is quick, and keeps
// letters such as the Kelvin sign from folding to ASCII.
func sameFold(a, b string) bool {
	return len(a) == len(b) && (a == b || strings.EqualFold(a, b))
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && sameFold(s[:len(prefix)], prefix)
}

func lower(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}

// cut is strings.Cut for one byte, at half the cost.
func cut(s string, sep byte) (before, after string, found bool) {
	if i := strings.IndexByte(s, sep); i >= 0 {
		return s[:i], s[i+1:], true
	}
	return s, "", false
}

// isPrintable reports whether s is all ASCII from space to tilde, as nearly
// every value is. It looks at eight bytes at a time.
func isPrintable(s string) bool {
	const ones = 0x0101010101010101
	for ; len(s) >= 8; s = s[8:] {
		w := uint64(s[0]) | uint64(s[1])<<8 | uint64(s[2])<<16 | uint64(s[3])<<24 |
			uint64(s[4])<<32 | uint64(s[5])<<40 | uint64(s[6])<<48 | uint64(s[7])<<56
		// The lowest byte that is out of range gets its top bit set by one of these.
		if ((w-' '*ones)|(w+ones))&(0x80*ones) != 0 {
			return false
		}
	}
	for i := range len(s) {
		if s[i] < ' ' || s[i] > '~' {
			return false
		}
	}
	return true
}

// hasControl reports whether s has an ASCII control character other than tab.
func hasControl(s string) bool {
	if isPrintable(s) {
		return false
	}
	for i := range len(s) {
		if c := s[i]; c < ' ' && c != '\t' || c == 0x7f {
			return true
		}
	}
	return false
}

// asText returns s as valid UTF-8, and false if it has a control character.
func asText(s string) (string, bool) {
	if isPrintable(s) {
		return s, true
	}
	return validUTF8(s), !hasControl(s)
}

// validUTF8 replaces stray bytes, which JSON could not store. A Latin-1 display
// name is no reason to refuse a call.
func validUTF8(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	return strings.ToValidUTF8(s, "\uFFFD")
}

// number reads an unsigned decimal that fits T.
func number[T uint8 | uint16 | uint32 | uint64](s string) (T, bool) {
	var n T
	for i := range len(s) {
		digit := T(s[i] - '0')
		if digit > 9 || n > (^T(0)-digit)/10 {
			return 0, false
		}
		n = n*10 + digit
	}
	return n, s != ""
}

func decimalOf[T uint8 | uint16 | uint32](n T) string {
	return strconv.FormatUint(uint64(n), 10)
}

// quotedLen returns the length of the quoted string that opens s, or 0.
func quotedLen(s string) int {
	if s == "" || s[0] != '"' {
		return 0
	}
	for i := 1; i < len(s); i++ {
		switch s[i] {
		case '\\':
			i++
		case '"':
			return i + 1
		}
	}
	return 0
}

func isQuoted(s string) bool { return s != "" && quotedLen(s) == len(s) }

// unquote returns the text of a quoted string, and anything else unchanged.
func unquote(s string) string {
	if !isQuoted(s) {
		return s
	}
	s = s[1 : len(s)-1]
	if !strings.Contains(s, `\`) {
		return s
	}
	text := make([]byte, 0, len(s))
	for i := 0; i < len(s); i++ {
		if s[i] == '\\' {
			i++
		}
		text = append(text, s[i])
	}
	return string(text)
}

// escapeText makes any text safe between quotes. Control characters other than
// tab become spaces.
func escapeText(s string) string {
	if s == "" {
		return ""
	}
	var b strings.Builder
	b.Grow(len(s))
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			b.WriteByte('\\')
		case r != '\t' && r < utf8.RuneSelf && unicode.IsControl(r):
			r = ' '
		}
		b.WriteRune(r)
	}
	return b.String()
}

func quote(s string) string { return `"` + escapeText(s) + `"` }

// cutOutside cuts s at the first sep outside quotes and angle brackets.
func cutOutside(s string, sep byte) (before, after string, found bool) {
	if strings.IndexByte(s, sep) < 0 {
		return s, "", false
	}
	for i := 0; i < len(s); i++ {
		skip := 0
		switch s[i] {
		case sep:
			return s[:i], s[i+1:], true
		case '"':
			skip = quotedLen(s[i:]) - 1
		case '<':
			skip = strings.IndexByte(s[i:], '>')
		}
		if skip < 0 {
			break
		}
		i += skip
	}
	return s, "", false
}

// elements yields the trimmed, non-empty items of a list separated by sep.
func elements(list string, sep byte) iter.Seq[string] {
	return func(yield func(string) bool) {
		for rest := list; rest != ""; {
			var item string
			item, rest, _ = cutOutside(rest, sep)
			if item = trim(item); item != "" && !yield(item) {
				return
			}
		}
	}
}

// escapeAt returns the byte that a percent escape at s[i] stands for.
func escapeAt(s string, i int) (byte, bool) {
	if s[i] != '%' || i+2 >= len(s) || !hexChars[s[i+1]] || !hexChars[s[i+2]] {
		return 0, false
	}
	return nibble(s[i+1])<<4 | nibble(s[i+2]), true
}

func nibble(c byte) byte {
	if c <= '9' {
		return c - '0'
	}
	return lower(c) - 'a' + 10
}

func appendEscape(dst []byte, c byte) []byte {
	const hex = "0123456789ABCDEF"
	return append(dst, '%', hex[c>>4], hex[c&15])
}

// appendUnescaped percent-decodes s once. A broken escape stays as it is.
func appendUnescaped(dst []byte, s string) []byte {
	for i := 0; i < len(s); i++ {
		c, escaped := escapeAt(s, i)
		if escaped {
			i += 2
		} else {
			c = s[i]
		}
		dst = append(dst, c)
	}
	return dst
}

func unescape(s string) string {
	if !strings.Contains(s, "%") {
		return s
	}
	return string(appendUnescaped(make([]byte, 0, len(s)), s))
}

// escapeOutside percent-encodes the bytes of s that are not in keep.
func escapeOutside(s string, keep *charset) string {
	if keep.spells(s) {
		return s
	}
	var out []byte
	for i := range len(s) {
		if keep[s[i]] {
			out = append(out, s[i])
		} else {
			out = appendEscape(out, s[i])
		}
	}
	return string(out)
}
