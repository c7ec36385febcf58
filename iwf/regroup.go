package iwf

import (
	"slices"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Regroup is a set of groups that are called as one, with the configuration of
// a preconfigured group (TS 24.379 clause 16).
type Regroup struct {
	// ID is the identity to call.
	ID            GroupID
	Preconfigured GroupID
	// Groups are all its groups, wherever hosted. A regroup of users has none.
	Groups []GroupID
	// Controlling is the function that hosts its calls, which may be ours.
	Controlling sipmsg.URI
}

// Regrouped tells a radio user of a regroup. The user counts as affiliated to
// it, and should call it in place of its groups.
type Regrouped struct {
	User    UserID
	Regroup Regroup
}

// RegroupRemoved tells a radio user that a regroup is over.
type RegroupRemoved struct {
	User    UserID
	Regroup GroupID
}

func (Regrouped) effect()          {}
func (Regrouped) indication()      {}
func (RegroupRemoved) effect()     {}
func (RegroupRemoved) indication() {}

// Regroups lists, in order of ID, the regroups that we control, that hold a
// group hosted here, or that our users have been told of.
func (s State) Regroups() (regroups []Regroup) {
	tables := &s.data().Regroups
	var ids []GroupID
	records := map[GroupID]store.Regroup{}
	for _, table := range [...]*store.Table[GroupID, store.Regroup]{&tables.Known, &tables.Joined, &tables.Controlled} {
		for id, r := range table.Scan("") {
			if r.Awaited == 0 {
				ids, records[id] = append(ids, id), r
			}
		}
	}
	slices.Sort(ids)
	for _, id := range slices.Compact(ids) {
		r := records[id]
		regroups = append(regroups, Regroup{ID: id, Preconfigured: r.Preconfigured, Groups: slices.Clone(r.Groups), Controlling: r.Controlling})
	}
	return regroups
}
