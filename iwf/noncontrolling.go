package iwf

import (
	"time"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// NonControllingPolicy holds the choices that the non-controlling function's
// procedures leave open.
type NonControllingPolicy struct {
	// MutualAid lists the controlling functions, by asserted identity, that
	// may merge our calls. Our own Identities.Group always may.
	MutualAid []sipmsg.URI
	// RestrictRegroups takes a regroup's creation or removal only from those, and
	// from our own clients. By default any trusted peer may regroup our groups:
	// 16.2.4.1 has no such check, and up to Release 16 a controlling function
	// asserts its requester's identity in place of its own.
	RestrictRegroups bool
	// DiscloseMembers lists the controlling functions that are trusted to invite
	// our members themselves. When the group has no call, their INVITE gets
	// 403/128 with the affiliated members.
	DiscloseMembers []sipmsg.URI
	// FocusTimeout is how long a member's call waits for the temporary group's
	// controlling function before it goes ahead in its own group. The default
	// is 32 seconds.
	FocusTimeout time.Duration
}
