package sipmsg

import "strings"

// Refresher says which side refreshes a session. It is empty while undecided.
type Refresher string

// The refreshers, named by their role in the transaction that carries the field.
const (
	RefresherUAC Refresher = "uac"
	RefresherUAS Refresher = "uas"
)

// SessionExpires is the value of a Session-Expires field (RFC 4028).
type SessionExpires struct {
	Seconds   uint32    `json:"seconds,omitzero"`
	Refresher Refresher `json:"refresher,omitzero"`
}

// String returns the header value.
func (s SessionExpires) String() string {
	if s.Refresher == "" {
		return decimalOf(s.Seconds)
	}
	return decimalOf(s.Seconds) + ";refresher=" + escapeOutside(string(s.Refresher), tokenChars)
}

// SessionExpires returns the Session-Expires field and whether there is one.
func (h Header) SessionExpires() (SessionExpires, bool, error) {
	seconds, present, err := h.Uint32(SessionExpiresField)
	if !present || err != nil {
		return SessionExpires{}, present, err
	}
	_, params := h.Token(SessionExpiresField)
	side, named := params.Get("refresher")
	refresher := Refresher(strings.ToLower(side))
	if named && refresher != RefresherUAC && refresher != RefresherUAS {
		return SessionExpires{}, true, malformed("%s has refresher %.64q", SessionExpiresField, side)
	}
	return SessionExpires{Seconds: seconds, Refresher: refresher}, true, nil
}
