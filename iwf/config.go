package iwf

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Config is this server's own settings. A zero field has the stated default.
type Config struct {
	// Host names this server in Warning headers. It must be set.
	Host string
	// Address is the host and port at which peers reach this server, for Via
	// and Contact. The default is Host.
	Address string
	// Protocol is the transport that our Contact names. The default is TCP.
	// Unless it is TLS, a dialog that a peer opens keeps the peer's transport.
	Protocol Protocol

	Identities Identities
	Services   Services
	Trust      Trust
	// Priorities must be set: no value is standard.
	Priorities Priorities
	// Codecs are the speech codecs that we offer and accept, best first. The
	// default is AMR-WB. A payload type of 0 is replaced by a dynamic one,
	// except for PCMU.
	Codecs []sipmsg.Codec
	// PlainAssociatedGroup writes <associated-group-id> as plain text, as
	// peers up to Release 17 expect.
	PlainAssociatedGroup bool
	// LimitPriorityCalls takes away the exemption that emergency calls,
	// imminent peril calls and alerts have from congestion and from Limits. It
	// leaves those from N2, N6 and a full call, which are in the roles' policies.
	LimitPriorityCalls bool

	Timers Timers
	Limits Limits

	Radio          RadioPolicy
	Affiliation    AffiliationPolicy
	Participating  ParticipatingPolicy
	Controlling    ControllingPolicy
	NonControlling NonControllingPolicy
}

// extensible forbids == on a struct, so that it may gain a list or a map.
type extensible [0]func()

// Identities are this server's public service identities. A request to any
// other URI gets 404, so an empty one turns its service off.
type Identities struct {
	// Originating and Terminating are the participating role, for radio users
	// and for MCPTT clients.
	Originating, Terminating sipmsg.URI
	// PreEstablished sets up pre-established sessions.
	PreEstablished sipmsg.URI
	// Group is the controlling and non-controlling role of groups hosted here.
	// They need it even if all their members are radio users.
	Group sipmsg.URI
	// The controlling role of the other kinds of call, which [ControllingPolicy]
	// must allow too.
	Private, FirstToAnswer, AmbientListening, Adhoc sipmsg.URI
}

// Services are the controlling functions to which our own users' requests go
// when no group names one. Each may be one of our own [Identities].
type Services struct {
	// These have no default: without one, our users cannot make that call.
	Private, FirstToAnswer, AmbientListening sipmsg.URI
	// Adhoc defaults to Identities.Adhoc. Regroup defaults to the host of the
	// preconfigured group, and then to Identities.Group.
	Adhoc, Regroup sipmsg.URI
}

// Trust names the peers whose asserted identities are believed (RFC 3325).
// A request from anyone else gets 403. The zero value trusts nobody.
type Trust struct {
	Networks []netip.Prefix
	// Names are matched against [Peer.Names].
	Names []string
}

// Includes reports whether a peer is trusted.
func (t Trust) Includes(peer Peer) bool {
	from := peer.Address.Addr().Unmap().WithZone("")
	return slices.ContainsFunc(t.Networks, func(p netip.Prefix) bool { return p.Contains(from) }) ||
		slices.ContainsFunc(t.Names, func(name string) bool {
			return slices.ContainsFunc(peer.Names, func(n string) bool { return strings.EqualFold(n, name) })
		})
}

// Priorities are the system's Resource-Priority values, such as "mcpttp.15".
type Priorities struct {
	Normal, ImminentPeril, Emergency sipmsg.Priority
}

// Of returns the value for a call of priority p. Anything above [Emergency]
// has the emergency's.
func (v Priorities) Of(p Priority) sipmsg.Priority {
	switch p {
	case Normal:
		return v.Normal
	case ImminentPeril:
		return v.ImminentPeril
	default:
		return v.Emergency
	}
}

// Priority is how urgent a call is. A greater value is more urgent.
type Priority uint8

// The priorities of a call.
const (
	Normal Priority = iota
	ImminentPeril
	Emergency
)

// String returns "normal", "imminent-peril" or "emergency", and the number of
// any other value.
func (p Priority) String() string {
	switch p {
	case Emergency:
		return "emergency"
	case ImminentPeril:
		return "imminent-peril"
	case Normal:
		return "normal"
	default:
		return fmt.Sprintf("Priority(%d)", uint8(p))
	}
}

// Timers are the waits that all roles share.
type Timers struct {
	// Session is the session interval that we ask for (RFC 4028): 30 minutes
	// by default, and at least 90 seconds.
	Session time.Duration
	// Answer bounds an INVITE that is ringing, in either direction. The
	// default is 3 minutes.
	Answer time.Duration
	// Media bounds each wait for the media plane. The default is 5 seconds.
	Media time.Duration
	// RetryAfter goes in a 500 for congestion. The default is 5 seconds.
	RetryAfter time.Duration
}

// Limits bound the state. At a limit new routine work is refused as for
// congestion. Priority calls and alerts may go on to twice the limit.
type Limits struct {
	// Calls defaults to 200,000.
	Calls int
	// Requests counts our unanswered requests other than INVITE. The default
	// is 200,000.
	Requests int
	// Subscriptions counts both directions. The default is 2,000,000.
	Subscriptions int
}
