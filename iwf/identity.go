package iwf

import "github.com/mcptt-iwf/mcptt/mcpttinfo"

type (
	// UserID is an MCPTT ID: the URI that names a user.
	UserID = mcpttinfo.UserID
	// GroupID is the URI that names an MCPTT group.
	GroupID = mcpttinfo.GroupID
	// ClientID names one of a user's devices.
	ClientID = mcpttinfo.ClientID
)

// CallID names a call in commands, indications and media commands. It is not
// a SIP Call-ID.
type CallID string

// LegID names one participant's connection to a call.
type LegID string
