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
	// DiscloseMembers lists the controlling functions that are trusted to invite
	// our members themselves. When the group has no call, their INVITE gets
	// 403/128 with the affiliated members.
	DiscloseMembers []sipmsg.URI
	// FocusTimeout is how long a member's call waits for the temporary group's
	// controlling function before it goes ahead in its own group. The default
	// is 32 seconds.
	FocusTimeout time.Duration
}
