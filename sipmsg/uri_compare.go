package sipmsg

import (
	"slices"
	"strconv"
	"strings"
)

var (
	unreservedChars = newCharset(alphanumeric + "-_.!~*'()")
	// literalChars adds the reserved characters, which differ from their escapes.
	literalChars = newCharset(alphanumeric + "-_.!~*'();/?:@&=+$,[]")
	phoneChars   = newCharset(decimal + "abcdef+*%-.()")
)

// Equal compares SIP URIs as RFC 3261 19.1.4 does, and tel URIs as RFC 3966
// section 4 does. Others must match but for the case of the scheme and of a
// URN's namespace. An invalid URI equals only itself.
//
// The SIP rules are not transitive: a parameter that only one side has is
// mostly ignored.
func (u URI) Equal(other URI) bool {
	if u == other {
		return true
	}
	if Canonical(u) != Canonical(other) {
		return false
	}
	if !u.IsSIP() {
		return true
	}
	ours, theirs := u.split().params, other.split().params
	for param := range elements(ours, ';') {
		name, _, _ := cut(param, '=')
		name = unescape(name)
		a, _ := uriParam(ours, name)
		if b, shared := uriParam(theirs, name); shared && folded(a) != folded(b) {
			return false
		}
	}
	return true
}

// Canonical returns the form of an identity to use as a map key: URIs that are
// [URI.Equal] give the same string, which is itself a valid URI. An invalid URI
// is returned unchanged.
//
// It follows that a SIP URI keeps only the parameters that count even when one
// side lacks them: maddr, method, transport, ttl and user. Do not use it to key
// session identities, which may differ in nothing but gr.
func Canonical[T ~string](id T) T { return T(URI(id).canonical()) }

func (u URI) canonical() URI {
	if u.isPlain() {
		return u
	}
	if _, err := ParseURI(string(u)); err != nil {
		return u
	}
	p := u.split()
	var space [256]byte
	key := append(space[:0], strings.ToLower(p.scheme)...)
	key = append(key, ':')
	switch {
	case u.IsSIP():
		key = p.appendSIPKey(key)
	case u.isTel():
		key = append(key, phoneKey(p.user)...)
		key = appendSorted(key, p.params, ';', ';', telParamKey)
	case sameFold(p.scheme, "urn"):
		namespace, _, _ := cut(p.user, ':')
		key = append(key, strings.ToLower(namespace)...)
		key = append(key, p.user[len(namespace):]...)
	default:
		key = append(key, p.user...)
	}
	key = appendSorted(key, p.headers, '?', '&', uriHeaderKey)
	if string(key) == string(u) {
		return u
	}
	return URI(key)
}

func (p uriParts) appendSIPKey(key []byte) []byte {
	if p.hasUser {
		key = append(append(key, normalEscapes(p.user, false)...), '@')
	}
	host, port, _ := splitHostPort(p.hostPort)
	if addr, ok := ipv6Reference(host); ok { // RFC 5954 compares the address, not its text.
		key = append(addr.AppendTo(append(key, '[')), ']')
	} else {
		key = append(key, strings.ToLower(host)...)
	}
	if port != 0 {
		key = strconv.AppendUint(append(key, ':'), uint64(port), 10)
	}
	for _, name := range [...]string{"maddr", "method", "transport", "ttl", "user"} {
		value, ok := uriParam(p.params, name)
		if ok {
			key = append(append(key, ';'), name...)
		}
		if value != "" {
			key = append(append(key, '='), folded(value)...)
		}
	}
	return key
}

// appendSorted appends the normal form of each item of a list whose order has
// no meaning.
func appendSorted(key []byte, list string, lead, sep byte, normal func(string) string) []byte {
	var space [8]string
	items := space[:0]
	for item := range elements(list, sep) {
		items = append(items, normal(item))
	}
	slices.Sort(items)
	for _, item := range items {
		key = append(append(key, lead), item...)
		lead = sep
	}
	return key
}

// normalEscapes escapes exactly the characters that need it, in upper-case hex.
// With fold, it puts the other letters in lower case.
func normalEscapes(s string, fold bool) string {
	if !fold && literalChars.spells(s) {
		return s
	}
	var space [128]byte
	out := space[:0]
	for i := 0; i < len(s); i++ {
		c, literal := s[i], literalChars
		if decoded, ok := escapeAt(s, i); ok {
			c, literal = decoded, unreservedChars
			i += 2
		}
		switch {
		case !literal[c]:
			out = appendEscape(out, c)
		case fold:
			out = append(out, lower(c))
		default:
			out = append(out, c)
		}
	}
	if string(out) == s {
		return s
	}
	return string(out)
}

// folded is the normal form of a component whose case has no meaning.
func folded(s string) string { return normalEscapes(s, true) }

// phoneKey drops visual separators from a number. In a name, such as the
// tel:group-1 that some MCPTT systems use, they are not separators and stay.
func phoneKey(s string) string {
	s = folded(s)
	if !phoneChars.spells(s) || !strings.ContainsAny(s, decimal) {
		return s
	}
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune("-.()", r) {
			return -1
		}
		return r
	}, s)
}

func telParamKey(param string) string {
	param = folded(param)
	name, value, _ := cut(param, '=')
	if name == "ext" || name == "phone-context" && strings.HasPrefix(value, "+") {
		if digits := phoneKey(value); digits != value {
			return name + "=" + digits
		}
	}
	return param
}

func uriHeaderKey(header string) string {
	header = normalEscapes(header, false)
	name, _, _ := cut(header, '=')
	key := name
	if len(name) == 1 {
		key = canonicalName(name)
	}
	if key = folded(key); key != name {
		return key + header[len(name):]
	}
	return header
}
