package iwf

import (
	"net/netip"
	"time"
)

// Env is all that a procedure knows of the world besides the [State].
type Env struct {
	// Now is the time of the event. It must be set.
	Now time.Time
	// Seed makes tags, branches and Call-IDs unguessable. In production fill it
	// from crypto/rand and keep it secret: the zero value is accepted, and suits
	// only tests. Reusing it repeats no identifier.
	Seed [32]byte
	// Config must be set, and must not change while a procedure runs.
	Config *Config
	// Directory must be set.
	Directory Directory
	// Peer is the sender of a received SIP message.
	Peer Peer
	// Congested makes new routine calls get 500 with Retry-After.
	Congested bool
	// FixedPorts, when set, is the media address of every leg. No ports are
	// then reserved or released, so nothing waits for the media plane.
	FixedPorts Ports
	// Trace fills [Result.Steps].
	Trace bool
}

// Peer says where a SIP message came from.
type Peer struct {
	Address  netip.AddrPort
	Protocol Protocol
	// Names are the DNS names and URIs in the peer's verified TLS certificate.
	Names []string
}

// Protocol is a SIP transport, spelt as in a URI's transport parameter.
type Protocol string

// The SIP transports.
const (
	TCP Protocol = "tcp"
	UDP Protocol = "udp"
	TLS Protocol = "tls"
)
