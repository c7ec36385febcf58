package sipgotransport

import (
	"cmp"
	"net/netip"
	"strconv"
	"strings"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// via is a message's top Via. It has no host if it could not be read.
type via struct {
	protocol, host, params, branch string
	port                           uint16
	// These are offsets in the message. The parameters start at their first
	// semicolon, and run to the end of the value.
	start, protocolAt, paramsAt, end int
}

func readVia(f field) via {
	value, _, _ := cutUnquoted(f.value, ',')
	sent, params, _ := strings.Cut(value, ";")
	slash := strings.LastIndexByte(sent, '/')
	if slash < 0 {
		return via{}
	}
	rest := strings.TrimLeft(sent[slash+1:], " \t\r\n")
	protocol, sentBy := cutSpace(rest)
	v := via{
		protocol: protocol, params: params,
		start: f.at, protocolAt: f.at + len(sent) - len(rest), paramsAt: f.at + len(sent), end: f.at + len(value),
	}
	v.host, v.port = splitHostPort(sentBy)
	v.branch, _ = param(params, "branch")
	return v
}

// over returns the message with its top Via naming p (RFC 3261 18.1.1).
func (h *head) over(p iwf.Protocol) string {
	if strings.EqualFold(h.via.protocol, string(p)) {
		return h.text
	}
	return h.text[:h.via.protocolAt] + strings.ToUpper(string(p)) + h.text[h.via.protocolAt+len(h.via.protocol):]
}

// stamped returns the head with the request's source in its top Via (RFC 3261
// 18.2.1, RFC 3581). What a peer wrote there itself is replaced, so that it
// cannot aim our responses at another host.
func (h *head) stamped(source netip.AddrPort) string {
	_, wantsPort := param(h.via.params, "rport")
	_, claims := param(h.via.params, "received")
	ip := source.Addr().WithZone("")
	if sentBy, _ := netip.ParseAddr(h.via.host); h.via.host == "" || sentBy == ip && !wantsPort && !claims {
		return h.text
	}
	var b strings.Builder
	b.Grow(len(h.text) + len(";received=;rport=65535") + len("255.255.255.255"))
	b.WriteString(h.text[:h.via.paramsAt])
	for name, value := range eachParam(h.via.params) {
		switch {
		case strings.EqualFold(name, "rport"):
			b.WriteString(";rport=" + strconv.Itoa(int(source.Port())))
		case strings.EqualFold(name, "received"):
		case value == "":
			b.WriteString(";" + name)
		default:
			b.WriteString(";" + name + "=" + value)
		}
	}
	b.WriteString(";received=" + ip.String())
	b.WriteString(h.text[h.via.end:])
	return b.String()
}

// targets returns where a response goes by its Via (RFC 3261 18.2.2, RFC
// 3581): the port that the request came from, and the one where its sender
// listens. They are the same unless the Via has rport.
func (v via) targets(p iwf.Protocol) (source, listener target) {
	received, _ := param(v.params, "received")
	listener = newTarget(p, cmp.Or(strings.Trim(received, "[]"), v.host), v.port)
	source = listener
	if digits, _ := param(v.params, "rport"); digits != "" {
		if port, ok := parsePort(digits); ok {
			source.address = netip.AddrPortFrom(source.address.Addr(), port)
		}
	}
	return source, listener
}
