package iwf

import "github.com/mcptt-iwf/mcptt/sipmsg"

// NonControllingPolicy holds the choices that the non-controlling function's
// procedures leave open.
type NonControllingPolicy struct {
	// MutualAid lists the controlling functions, by asserted identity, that
	// may merge our calls. Our own Identities.Group always may.
	MutualAid []sipmsg.URI
}
