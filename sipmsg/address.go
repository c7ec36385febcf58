package sipmsg

import "strings"

// Address is one value of From, To, Contact, Route and their like.
type Address struct {
	// Name is the display name as plain text, without quotes or escapes.
	Name string `json:"name,omitzero"`
	URI  URI    `json:"uri,omitzero"`
	// Params are the header parameters, which follow the URI.
	Params Params `json:"params,omitzero"`
}

// ParseAddress reads a name-addr or addr-spec with its parameters. A damaged
// feature tag is left out.
func ParseAddress(s string) (Address, error) {
	if len(s) > maxFieldSize {
		return Address{}, tooLarge("bytes in an address", maxFieldSize)
	}
	s, ok := asText(s)
	if !ok {
		return Address{}, malformed("control character in an address")
	}
	a, params, err := splitAddress(s)
	if err != nil {
		return Address{}, err
	}
	if a.Params, err = parseParams(params); err != nil {
		return Address{}, err
	}
	return a, nil
}

// splitAddress reads the name and URI, and returns the parameters unread.
func splitAddress(s string) (a Address, params string, err error) {
	head, params, _ := cutOutside(s, ';')
	head = trim(head)
	quoted := quotedLen(head)
	name, uri, bracketed := cut(head[quoted:], '<')
	if bracketed {
		var closed bool
		uri, closed = strings.CutSuffix(uri, ">")
		if !closed || name != "" && strings.ContainsAny(name, `">`) || quoted > 0 && trim(name) != "" {
			return Address{}, "", malformed("address %.64q", s)
		}
		a.Name = unquote(head[:quoted]) + trim(name)
	} else if uri = head; strings.Contains(uri, ",") { // RFC 3261 20.10: this is a list.
		return Address{}, "", malformed("address %.64q has a comma outside <>", s)
	}
	a.URI, err = ParseURI(trim(uri))
	return a, params, err
}

// checkAddress validates an address of a checked field without keeping it.
func checkAddress(s string) error {
	_, params, err := splitAddress(s)
	if err == nil {
		var space [8]Param
		_, err = appendParams(space[:0], params)
	}
	return err
}

// String returns the header value, with the URI in angle brackets. Whatever the
// fields hold, it is one address on one line.
func (a Address) String() string {
	var space [256]byte
	out := space[:0]
	if a.Name != "" {
		out = append(append(out, quote(a.Name)...), ' ')
	}
	out = append(append(out, '<'), escapeOutside(string(a.URI), uriChars)...)
	return string(a.Params.appendTo(append(out, '>')))
}

// Tag returns the tag parameter, or "".
func (a Address) Tag() string {
	tag, _ := a.Params.Get("tag")
	return tag
}

// Contact returns the first Contact value, if there is one and it is readable.
func (h Header) Contact() (Address, bool) {
	for value := range h.values(Contact) {
		a, err := ParseAddress(value)
		return a, err == nil
	}
	return Address{}, false
}

// Addresses reads every value of every field of that name.
func (h Header) Addresses(name string) ([]Address, error) {
	var list []Address
	for value := range h.values(name) {
		if len(list) == MaxFields {
			return nil, within(name, tooLarge("addresses", MaxFields))
		}
		a, err := ParseAddress(value)
		if err != nil {
			return nil, within(name, err)
		}
		list = append(list, a)
	}
	return list, nil
}

// Identity is an asserted identity (RFC 3325). Either URI may be empty.
type Identity struct {
	SIP URI `json:"sip,omitzero"`
	Tel URI `json:"tel,omitzero"`
}

// AssertedIdentity returns the first readable SIP URI and tel URI of
// P-Asserted-Identity. Whether to believe them is the caller's decision.
func (h Header) AssertedIdentity() Identity {
	var id Identity
	for value := range h.values(PAssertedIdentity) {
		switch uri := assertedURI(value); {
		case uri.IsSIP() && id.SIP == "":
			id.SIP = uri
		case uri.isTel() && id.Tel == "":
			id.Tel = uri
		}
	}
	return id
}

// assertedURI returns "" for an unreadable value. The field has no parameters
// of its own, so those after a bare URI are the URI's.
func assertedURI(value string) URI {
	if strings.Contains(value, "<") {
		a, _, _ := splitAddress(value)
		return a.URI
	}
	uri, _ := ParseURI(value)
	return uri
}
