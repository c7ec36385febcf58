package sipmsg

import "net/netip"

// SDPType is the media type of a session description.
const SDPType = "application/sdp"

// SDP is what MCPTT uses of a session description: one speech stream and, at
// most, one floor control stream (TS 24.379 6.2.1).
type SDP struct {
	// SessionID and Version are those of the o= line.
	SessionID uint64 `json:"id,omitzero"`
	Version   uint64 `json:"version,omitzero"`
	// Speech has no Codecs when there is no usable audio section.
	Speech Speech `json:"speech,omitzero"`
	Floor  Floor  `json:"floor,omitzero"`
	// KeyManagement is the value of a=key-mgmt, read at either level.
	KeyManagement string `json:"keymgmt,omitzero"`
	// Layout has every m= line in order. Copy it from an offer to its answer,
	// and to later offers, to keep the order that RFC 3264 demands. Nil means
	// speech, then floor control.
	Layout []Section `json:"layout,omitzero"`
}

// Speech is the audio section.
type Speech struct {
	Address netip.AddrPort `json:"address,omitzero"`
	// Protocol is empty for RTP/AVP.
	Protocol string `json:"protocol,omitzero"`
	// Codecs are in order of preference.
	Codecs    []Codec   `json:"codecs,omitzero"`
	Direction Direction `json:"direction,omitzero"`
	// PacketTime and MaxPacketTime are in milliseconds, and 0 when not given.
	PacketTime    uint16 `json:"ptime,omitzero"`
	MaxPacketTime uint16 `json:"maxptime,omitzero"`
}

// Direction is the direction of a stream, seen from the description's author.
// The zero value is sendrecv.
type Direction string

// The directions other than sendrecv.
const (
	SendOnly Direction = "sendonly"
	RecvOnly Direction = "recvonly"
	Inactive Direction = "inactive"
)

// Reverse returns the direction as the other side sees it.
func (d Direction) Reverse() Direction {
	switch d {
	case SendOnly:
		return RecvOnly
	case RecvOnly:
		return SendOnly
	}
	return d
}

// Floor is the floor control section with its fmtp parameters (TS 24.380).
type Floor struct {
	// Enabled is false when the section is absent or has port 0.
	Enabled bool           `json:"enabled,omitzero"`
	Address netip.AddrPort `json:"address,omitzero"`
	// Queueing is mc_queueing.
	Queueing bool `json:"queueing,omitzero"`
	// Priority is mc_priority, and 0 when it is absent or not from 1 to 255.
	Priority uint8 `json:"priority,omitzero"`
	// Granted is mc_granted. In an offer it is an ability, not a request.
	Granted bool `json:"granted,omitzero"`
	// ImplicitRequest is mc_implicit_request.
	ImplicitRequest bool `json:"implicit,omitzero"`
	// NoFloorControl is mc_no_floor_ctrl.
	NoFloorControl bool `json:"nocontrol,omitzero"`
	// SSRC is mc_ssrc, and 0 when it is absent.
	SSRC uint32 `json:"ssrc,omitzero"`
}

// Section is the place of one m= line.
type Section struct {
	// Use says what the place is for. It is empty for a stream that MCPTT has no
	// use for.
	Use SectionUse `json:"use,omitzero"`
	// Media, Protocol and Format are what the line says when it is declined.
	Media    string `json:"media,omitzero"`
	Protocol string `json:"protocol,omitzero"`
	Format   string `json:"format,omitzero"`
}

// SectionUse says which stream a [Section] holds.
type SectionUse string

// The streams of an MCPTT session.
const (
	SpeechSection SectionUse = "speech"
	FloorSection  SectionUse = "floor"
)

const (
	plainRTP      = "RTP/AVP"
	floorMedia    = "application"
	floorProtocol = "udp"
	floorFormat   = "MCPTT"
)
