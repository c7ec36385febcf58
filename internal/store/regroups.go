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

	// Requests wait for our answer: a client's by an ID of its own, and one to
	// the controlling function by the regroup's identity.
	Requests Table[string, wire.Envelope]
	// Deliveries are by Key(Key(regroup, recipient), an ID).
	Deliveries Table[string, RegroupDelivery]
}

func (t *RegroupTables) each(visit visitor) {
	visit("regroup-controlled", &t.Controlled)
	visit("regroup-joined", &t.Joined)
	visit("regroup-part", &t.Parts)
	visit("regroup-known", &t.Known)
	visit("regroup-told", &t.Told)
	visit("regroup-request", &t.Requests)
	visit("regroup-delivery", &t.Deliveries)
}

// Regroup is what one function knows of a regroup.
type Regroup struct {
	Preconfigured mcpttinfo.GroupID   `json:"preconfigured,omitzero"`
	Groups        []mcpttinfo.GroupID `json:"groups,omitzero"`
	Controlling   sipmsg.URI          `json:"controlling,omitzero"`
	// Creation is what we pass on of the MESSAGE that made it.
	Creation wire.Content `json:"creation,omitzero"`
	// Servers are the functions that we have told of it.
	Servers []sipmsg.URI `json:"servers,omitzero"`
	// Awaited counts the Servers that have yet to answer the controlling
	// function. Failed says that the regroup will be undone when they have.
	Awaited int  `json:"awaited,omitzero"`
	Failed  bool `json:"failed,omitzero"`
}

// RegroupDelivery is a MESSAGE about a regroup that has not arrived yet.
type RegroupDelivery struct {
	Action  mcpttinfo.RegroupAction `json:"action"`
	From    sipmsg.URI              `json:"from,omitzero"`
	To      sipmsg.URI              `json:"to"`
	Content wire.Content            `json:"content"`
	Tries   int                     `json:"tries,omitzero"`
	// Overruled says that it is in flight, and is not to be repeated. Held says
	// that it waits for those that are.
	Overruled bool `json:"overruled,omitzero"`
	Held      bool `json:"held,omitzero"`
}
