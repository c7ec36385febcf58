package sipmsg

import (
	"math"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"
)

// This file converts to and from sipgo's typed headers, around the faults of
// their parsers and writers. dependencies_test.go pins them.

// typedURI fills a sip.Uri from a valid URI so that it is written as it came.
func typedURI(u URI) (sip.Uri, error) {
	p := u.split()
	if !u.IsSIP() {
		var out sip.Uri
		// Only sipgo's parser can set the opaque part, and it refuses some schemes.
		if err := sip.ParseUri("x"+string(u[len(p.scheme):]), &out); err != nil {
			return out, malformed("URI %.64q: %v", u, err)
		}
		out.Scheme = strings.ToLower(p.scheme)
		return out, nil
	}
	host, port, _ := splitHostPort(p.hostPort)
	out := sip.Uri{Scheme: strings.ToLower(p.scheme), User: p.user, Host: host, Port: int(port)}
	if p.params != "" {
		for param := range strings.SplitSeq(p.params, ";") {
			name, value, _ := cut(param, '=')
			if value == "" {
				name = param
			}
			out.UriParams = append(out.UriParams, sip.HeaderKV{K: name, V: value})
		}
	}
	if p.headers != "" {
		out.Headers = sip.HeaderParams{{K: p.headers}}
	}
	return out, nil
}

// typedParams appends the parameters, and spells the one that sipgo looks up,
// key, as it expects.
func typedParams(out sip.HeaderParams, params Params, key string) sip.HeaderParams {
	for _, p := range params {
		kv := sip.HeaderKV{K: p.Name, V: p.wireValue()}
		if sameFold(p.Name, key) {
			kv.K = key
		}
		if hasBlank(kv.V) { // sipgo would quote the value again.
			kv = sip.HeaderKV{K: kv.K + "=" + kv.V}
		}
		out = append(out, kv)
	}
	return out
}

// typedAddress returns a From header, which converts to a To header.
func typedAddress(a Address) (*sip.FromHeader, error) {
	if hasControl(a.Name) {
		return nil, malformed("control character in a display name")
	}
	if err := a.Params.check(); err != nil {
		return nil, err
	}
	uri, err := checkedURI(a.URI)
	if err != nil {
		return nil, err
	}
	h := &struct { // One allocation holds the usual one parameter too.
		sip.FromHeader
		params [1]sip.HeaderKV
	}{}
	h.DisplayName, h.Address = escapeText(a.Name), uri
	h.Params = typedParams(h.params[:0], a.Params, "tag")
	return &h.FromHeader, nil
}

func checkedURI(u URI) (sip.Uri, error) {
	if u.isPlain() {
		user, host, _ := cut(string(u[len("sip:"):]), '@')
		return sip.Uri{Scheme: "sip", User: user, Host: host}, nil
	}
	if _, err := ParseURI(string(u)); err != nil {
		return sip.Uri{}, err
	}
	return typedURI(u)
}

// textOf returns a header's value as near as possible to how it was received.
func textOf(h sip.Header) string {
	switch h := h.(type) {
	case *sip.FromHeader:
		return addressText(h.DisplayName, &h.Address, h.Params)
	case *sip.ToHeader:
		return addressText(h.DisplayName, &h.Address, h.Params)
	case *sip.ReferredByHeader:
		return addressText(h.DisplayName, &h.Address, h.Params)
	case *sip.ContactHeader:
		if !h.Address.Wildcard {
			return addressText(h.DisplayName, &h.Address, h.Params)
		}
	case *sip.ViaHeader:
		return viaText(h)
	case *sip.CSeqHeader:
		return decimalOf(h.SeqNo) + " " + string(h.MethodName)
	}
	return h.Value()
}

// uriText is u.String, without its cost for the usual URI.
func uriText(u *sip.Uri) string {
	if u.Scheme != "sip" || u.User == "" || u.Password != "" || u.Port != 0 || u.HierarhicalSlashes ||
		len(u.UriParams)+len(u.Headers) > 0 || strings.Contains(u.Host, ":") || u.Raw() != "" {
		return u.String()
	}
	return "sip:" + u.User + "@" + u.Host
}

// plainAddress converts the usual From or To, a plain URI with at most a tag,
// without the detour through its text.
func plainAddress(h *sip.FromHeader) (a Address, ok bool) {
	if h.DisplayName != "" || len(h.Params) > 1 {
		return a, false
	}
	for _, kv := range h.Params {
		if kv.K != "tag" || !tokenChars.spells(kv.V) {
			return a, false
		}
		a.Params = Params{{Name: kv.K, Value: kv.V}}
	}
	a.URI = URI(uriText(&h.Address))
	return a, a.URI.isPlain() && len(From)+a.size() <= maxFieldSize
}

func addressText(name string, uri *sip.Uri, params sip.HeaderParams) string {
	var b strings.Builder
	b.Grow(96)
	if name != "" {
		b.WriteString(`"` + name + `" `)
	}
	b.WriteByte('<')
	uri.StringWrite(&b)
	b.WriteByte('>')
	for _, kv := range params {
		writeParam(&b, kv)
	}
	return b.String()
}

// isPlainVia spots a Via made only of tokens and a host, whose text is valid.
func isPlainVia(h *sip.ViaHeader) bool {
	for _, kv := range h.Params {
		if !tokenChars.spells(kv.K) || kv.V != "" && !tokenChars.spells(kv.V) {
			return false
		}
	}
	return h.ProtocolName == "SIP" && h.ProtocolVersion == "2.0" && tokenChars.spells(h.Transport) &&
		hostChars.spells(h.Host) && 0 <= h.Port && h.Port <= math.MaxUint16 && len(h.Params) <= maxParams
}

func viaText(h *sip.ViaHeader) string {
	var b strings.Builder
	b.Grow(96)
	host := h.Host
	if strings.Contains(host, ":") && host[0] != '[' {
		host = "[" + host + "]"
	}
	for _, s := range [...]string{h.ProtocolName, "/", h.ProtocolVersion, "/", h.Transport, " ", host} {
		b.WriteString(s)
	}
	if h.Port != 0 {
		b.WriteByte(':')
		var digits [20]byte
		b.Write(strconv.AppendInt(digits[:0], int64(h.Port), 10))
	}
	for _, kv := range h.Params {
		if kv.V != "" && strings.Contains(kv.K, `="`) {
			// At a quoted value, sipgo's parser takes the rest of the text for
			// the name, and garbles what follows.
			writeParam(&b, sip.HeaderKV{K: kv.K})
			break
		}
		writeParam(&b, kv)
	}
	return b.String()
}

// writeParam does not quote a value twice, as sipgo's writer does.
func writeParam(b *strings.Builder, kv sip.HeaderKV) {
	b.WriteByte(';')
	b.WriteString(kv.K)
	if kv.V == "" {
		return
	}
	b.WriteByte('=')
	if hasBlank(trim(kv.V)) && !strings.Contains(kv.K+kv.V, `"`) {
		kv.V = `"` + kv.V + `"`
	}
	b.WriteString(kv.V)
}
