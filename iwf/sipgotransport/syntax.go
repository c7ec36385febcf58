package sipgotransport

import (
	"iter"
	"strconv"
	"strings"
)

// cutSpace splits s at its first run of white space, which may be a fold.
func cutSpace(s string) (before, after string) {
	if i := strings.IndexAny(s, " \t\r\n"); i >= 0 {
		return s[:i], strings.TrimSpace(s[i:])
	}
	return s, ""
}

// cutUnquoted splits s at the first sep that is outside a quoted string.
func cutUnquoted(s string, sep byte) (before, after string, found bool) {
	quoted := false
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case c == '"':
			quoted = !quoted
		case quoted && c == '\\':
			i++
		case !quoted && c == sep:
			return s[:i], s[i+1:], true
		}
	}
	return s, "", false
}

// splitAddress separates the first URI of a From, To or Route value from what
// follows it.
func splitAddress(value string) (uri, params string) {
	if _, rest, bracketed := cutUnquoted(value, '<'); bracketed {
		uri, params, _ = strings.Cut(rest, ">")
	} else {
		uri, params, _ = strings.Cut(value, ";")
	}
	return strings.TrimSpace(uri), params
}

// eachParam yields the name and value of each parameter of a list.
func eachParam(params string) iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for rest := params; rest != ""; {
			var one string
			one, rest, _ = cutUnquoted(rest, ';')
			name, value, _ := strings.Cut(one, "=")
			if name = strings.TrimSpace(name); name != "" && !yield(name, strings.TrimSpace(value)) {
				return
			}
		}
	}
}

func param(params, want string) (value string, found bool) {
	for name, value := range eachParam(params) {
		if strings.EqualFold(name, want) {
			return value, true
		}
	}
	return "", false
}

// splitHostPort returns port 0 if there is none, and no host if s is malformed.
func splitHostPort(s string) (host string, port uint16) {
	if colon := strings.LastIndexByte(s, ':'); colon > strings.LastIndexByte(s, ']') {
		var ok bool
		if port, ok = parsePort(strings.TrimSpace(s[colon+1:])); !ok {
			return "", 0
		}
		s = s[:colon]
	}
	return strings.Trim(strings.TrimSpace(s), "[]"), port
}

func parsePort(digits string) (port uint16, ok bool) {
	n, err := strconv.ParseUint(digits, 10, 16)
	return uint16(n), err == nil && n != 0
}
