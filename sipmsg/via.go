package sipmsg

import (
	"strings"

	"github.com/emiago/sipgo/sip"
)

// via is one Via value, with its parameters unread.
type via struct {
	protocol, version, transport string
	host                         string
	port                         uint16
	params                       string
}

func splitVia(s string) (via, error) {
	var v via
	head, params, _ := cut(s, ';')
	protocol, head, _ := cut(head, '/')
	version, head, _ := cut(head, '/')
	transport, sentBy := cutSpace(head)
	if i := strings.LastIndexByte(sentBy, ':'); i >= 0 && hasBlank(sentBy) {
		sentBy = trim(sentBy[:i]) + ":" + trim(sentBy[i+1:]) // Blanks may surround the port's colon.
	}
	v.protocol, v.version, v.transport, v.params = trim(protocol), trim(version), transport, params
	var ok bool
	v.host, v.port, ok = splitHostPort(sentBy)
	if !ok || !tokenChars.spells(v.protocol) || !tokenChars.spells(v.version) || !tokenChars.spells(v.transport) {
		return via{}, malformed("Via %.64q", s)
	}
	return v, nil
}

// checkVia validates one value of a checked field.
func checkVia(s string) error {
	v, err := splitVia(s)
	if err != nil {
		return err
	}
	var space [8]Param
	_, err = appendParams(space[:0], v.params)
	return within(Via, err)
}

// typedVia returns a header that sipgo can both route on and write out intact.
func typedVia(s string) (*sip.ViaHeader, error) {
	if _, err := newField(Via, s); err != nil {
		return nil, err
	}
	v, err := splitVia(s)
	if err != nil {
		return nil, err
	}
	var space [8]Param
	params, err := appendParams(space[:0], v.params)
	if err != nil {
		return nil, within(Via, err)
	}
	host := v.host
	if host[0] == '[' && !strings.Contains(host, ".") { // sipgo adds the brackets, but not around a mapped IPv4 address.
		host = strings.Trim(host, "[]")
	}
	h := &struct { // One allocation holds the usual branch and rport too.
		sip.ViaHeader
		params [2]sip.HeaderKV
	}{}
	h.ProtocolName, h.ProtocolVersion, h.Transport, h.Host, h.Port = v.protocol, v.version, v.transport, host, int(v.port)
	h.Params = typedParams(h.params[:0], params, "branch")
	return &h.ViaHeader, nil
}

// Branch returns the branch of the top Via, or "".
func (m Message) Branch() string {
	if len(m.Via) == 0 {
		return ""
	}
	for item := range elements(m.Via[0], ';') {
		if name, value, _ := cut(item, '='); sameFold(trim(name), "branch") {
			return trim(value)
		}
	}
	return ""
}
