package sipmsg

import (
	"net/netip"
	"strings"
)

// URI is an absolute URI as it was written: sip, sips, tel, urn, cid or any
// other. Compare with [URI.Equal], and key maps with [Canonical].
type URI string

var (
	uriChars       = newCharset(alphanumeric + "-_.!~*'();/?:@&=+$,%[]#^`{|}")
	schemeChars    = newCharset(alphanumeric + "+-.")
	lowerHostChars = newCharset(decimal + "abcdefghijklmnopqrstuvwxyz-._")
	hostChars      = newCharset(alphanumeric + "-._")
)

// ParseURI validates s. A URI is printable ASCII without spaces, quotes, angle
// brackets or backslashes; a SIP URI also needs a host and a possible port.
func ParseURI(s string) (URI, error) {
	if len(s) > MaxMessageSize {
		return "", tooLarge("bytes in a URI", MaxMessageSize)
	}
	u := URI(s)
	if u.isPlain() {
		return u, nil
	}
	p := u.split()
	if strings.Count(p.params, ";") >= maxParams {
		return "", tooLarge("URI parameters", maxParams)
	}
	if strings.Count(p.headers, "&") >= MaxFields {
		return "", tooLarge("URI headers", MaxFields)
	}
	if fault := u.fault(p); fault != "" {
		return "", malformed("URI %.64q has %s", s, fault)
	}
	return u, nil
}

// isPlain spots the usual identity, sip:user@host with nothing to escape, fold
// or drop. It is both valid and canonical.
func (u URI) isPlain() bool {
	rest, isSIP := strings.CutPrefix(string(u), "sip:")
	user, host, _ := cut(rest, '@')
	return isSIP && len(u) <= MaxMessageSize && lowerHostChars.spells(host) && unreservedChars.spells(user)
}

func (u URI) fault(p uriParts) string {
	s := string(u)
	switch {
	case !schemeChars.spells(p.scheme) || lower(s[0]) < 'a':
		return "no scheme"
	case !uriChars.spells(s):
		return "a forbidden character"
	case hasBrokenEscape(s):
		return "a broken escape"
	case !u.IsSIP():
		if p.user == "" {
			return "nothing after its scheme"
		}
	case p.hasUser && (p.user == "" || p.user[0] == ':'):
		return "an empty user"
	default:
		if _, _, ok := splitHostPort(p.hostPort); !ok {
			return "a bad host or port"
		}
	}
	return ""
}

func hasBrokenEscape(s string) bool {
	for {
		i := strings.IndexByte(s, '%')
		if i < 0 {
			return false
		}
		if _, ok := escapeAt(s, i); !ok {
			return true
		}
		s = s[i+3:]
	}
}

// uriParts are the components of a URI, still escaped.
type uriParts struct {
	scheme string
	// user includes a password. It is the number of a tel URI, and all that
	// follows the colon in other schemes than sip, sips and tel.
	user                      string
	hasUser                   bool
	hostPort, params, headers string
}

func (u URI) split() (p uriParts) {
	scheme, rest, ok := cut(string(u), ':')
	if !ok {
		return p
	}
	p.scheme = scheme
	switch {
	case u.IsSIP():
		// The user comes off first, because it may hold ';' and '?'.
		if user, after, ok := cut(rest, '@'); ok {
			p.user, p.hasUser, rest = user, true, after
		}
		rest, p.headers, _ = cut(rest, '?')
		p.hostPort, p.params, _ = cut(rest, ';')
	case u.isTel():
		// RFC 3966 has no headers, but a REFER's target carries them whatever
		// its scheme.
		rest, p.headers, _ = cut(rest, '?')
		p.user, p.params, _ = cut(rest, ';')
	default:
		p.user = rest
	}
	return p
}

// splitHostPort keeps the brackets of an IPv6 host. An absent port is 0.
func splitHostPort(s string) (host string, port uint16, ok bool) {
	host = s
	if i := strings.LastIndexByte(s, ':'); i > strings.LastIndexByte(s, ']') {
		host = s[:i]
		if port, _ = number[uint16](s[i+1:]); port == 0 {
			return "", 0, false
		}
	}
	if hostChars.spells(host) {
		return host, port, true
	}
	_, ok = ipv6Reference(host)
	return host, port, ok
}

func ipv6Reference(host string) (netip.Addr, bool) {
	if len(host) < 2 || host[0] != '[' || host[len(host)-1] != ']' {
		return netip.Addr{}, false
	}
	addr, err := netip.ParseAddr(host[1 : len(host)-1])
	return addr, err == nil && addr.Is6() && addr.Zone() == ""
}

// Scheme returns the scheme in lower case.
func (u URI) Scheme() string { return strings.ToLower(u.split().scheme) }

// IsSIP reports whether the scheme is sip or sips.
func (u URI) IsSIP() bool {
	return hasPrefixFold(string(u), "sip:") || hasPrefixFold(string(u), "sips:")
}

func (u URI) isTel() bool { return hasPrefixFold(string(u), "tel:") }

// User returns the user of a SIP URI or the number of a tel URI as written, so
// still escaped. It is empty for other schemes.
func (u URI) User() string {
	if !u.IsSIP() && !u.isTel() {
		return ""
	}
	user, _, _ := cut(u.split().user, ':')
	return user
}

// HostPort returns the host of a SIP URI as written, with its port if it has
// one. It is empty for other schemes.
func (u URI) HostPort() string { return u.split().hostPort }

// Param returns the percent-decoded value of a SIP or tel URI's parameter. The
// name's case is ignored.
func (u URI) Param(name string) (string, bool) {
	value, ok := uriParam(u.split().params, name)
	return unescape(value), ok
}

func uriParam(params, name string) (string, bool) {
	for params != "" {
		var param string
		param, params, _ = cut(params, ';')
		if key, value, _ := cut(param, '='); sameFold(unescape(key), name) {
			return value, true
		}
	}
	return "", false
}

// SplitHeaders returns a SIP or tel URI without its headers, and the headers in
// order, percent-decoded once (RFC 3261 19.1.5). The one named "body" is the
// message body: it alone may hold line breaks, and is returned byte for byte.
func (u URI) SplitHeaders() (URI, Header, error) {
	if _, err := ParseURI(string(u)); err != nil {
		return "", nil, err
	}
	headers := u.split().headers
	if headers == "" {
		return u, nil, nil
	}
	var h Header
	for item := range elements(headers, '&') {
		name, value, ok := cut(item, '=')
		if !ok {
			return "", nil, malformed("URI header %.64q has no value", name)
		}
		name, value = unescape(name), unescape(value)
		if sameFold(name, "body") {
			h = append(h, Field{Name: "body", Value: value})
			continue
		}
		f, err := newField(name, value)
		if err != nil {
			return "", nil, within("URI header", err)
		}
		h = append(h, f)
	}
	return u[:len(u)-len(headers)-1], h, nil
}

// ContentIDOf returns the [Part.ID] that a cid URL refers to (RFC 2392).
func ContentIDOf(cid URI) (string, bool) {
	if _, err := ParseURI(string(cid)); err != nil || cid.Scheme() != "cid" {
		return "", false
	}
	id := unescape(cid.split().user)
	if hasControl(id) {
		return "", false
	}
	return id, true
}
