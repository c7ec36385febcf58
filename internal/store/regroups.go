package store

import (
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// RegroupTables are the records of regroups with a preconfigured group. Each
// of the three functions keeps its own, by the regroup's identity.
type RegroupTables struct {
	// Controlled are the controlling function's.
	Controlled Table[mcpttinfo.GroupID, Regroup]
	// Joined are the non-controlling function's, and Parts finds one by a
	// group that is hosted here.
	Joined Table[mcpttinfo.GroupID, Regroup]
	Parts  Table[mcpttinfo.GroupID, mcpttinfo.GroupID]
	// Known are the participating function's, and Told lists the users that it
	// has told, by Key(regroup, user).
	Known Table[mcpttinfo.GroupID, Regroup]
	Told  Table[string, mcpttinfo.UserID]
}

func (t *RegroupTables) each(visit visitor) {
	visit("regroup-controlled", &t.Controlled)
	visit("regroup-joined", &t.Joined)
	visit("regroup-part", &t.Parts)
	visit("regroup-known", &t.Known)
	visit("regroup-told", &t.Told)
}

// Regroup is what one function knows of a regroup.
type Regroup struct {
	Preconfigured mcpttinfo.GroupID   `json:"preconfigured"`
	Groups        []mcpttinfo.GroupID `json:"groups,omitzero"`
	Controlling   sipmsg.URI          `json:"controlling,omitzero"`
	// Creation is the content of the MESSAGE that made it.
	Creation wire.Content `json:"creation,omitzero"`
	// Servers are the functions that we have told of it.
	Servers []sipmsg.URI `json:"servers,omitzero"`
	// Pending says that the controlling function still waits for its groups.
	Pending bool `json:"pending,omitzero"`
}
