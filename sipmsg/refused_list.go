package sipmsg

// RefusedList is one value of P-Refused-URI-List (RFC 5318).
type RefusedList struct {
	// List is the group that was refused.
	List URI `json:"list,omitzero"`
	// Members is the [Part.ID] of the part that lists its members, or "".
	Members string `json:"members,omitzero"`
}

var cidChars = newCharset(alphanumeric + "-_.!~*'()@+=$")

// String returns the header value, with the cid URL in quotes as the RFC's
// grammar has it.
func (r RefusedList) String() string {
	value := Address{URI: r.List}.String()
	if r.Members == "" {
		return value
	}
	return value + `;members="cid:` + escapeOutside(r.Members, cidChars) + `"`
}

// RefusedLists returns every P-Refused-URI-List value. The cid URL may be in
// quotes, or in angle brackets as in the RFC's example.
func (h Header) RefusedLists() ([]RefusedList, error) {
	addresses, err := h.Addresses(PRefusedURIList)
	if err != nil {
		return nil, err
	}
	var lists []RefusedList
	for _, a := range addresses {
		list := RefusedList{List: a.URI}
		if cid, ok := a.Params.Get("members"); ok {
			if list.Members, ok = ContentIDOf(URI(unbracket(cid))); !ok {
				return nil, malformed("%s members %.64q is no cid URL", PRefusedURIList, cid)
			}
		}
		lists = append(lists, list)
	}
	return lists, nil
}
