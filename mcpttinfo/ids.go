package mcpttinfo

// UserID is an MCPTT ID: the URI of a user. It is not the user's SIP address.
type UserID string

// GroupID is an MCPTT group ID: the URI of a group.
type GroupID string

// ClientID is an MCPTT client ID, which tells one user's devices apart. It is
// usually a "urn:uuid:" URI.
type ClientID string

// Target is the URI of a user or of a group. The procedure knows which.
type Target string

// User returns the target as a user.
func (t Target) User() UserID { return UserID(t) }

// Group returns the target as a group.
func (t Target) Group() GroupID { return GroupID(t) }
