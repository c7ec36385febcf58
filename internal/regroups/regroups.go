// Package regroups looks up regroups with a preconfigured group (TS 24.379
// clause 16), for the roles that handle calls on them.
package regroups

import (
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Regroup is a set of groups that are called as one.
type Regroup struct {
	// ID is the identity that is called. Preconfigured is the group whose
	// configuration it takes.
	ID, Preconfigured iwf.GroupID
	// Groups are all its groups, wherever hosted. The slice must not be written.
	Groups []iwf.GroupID
	// Controlling is the function that hosts its calls.
	Controlling sipmsg.URI
}

// Of finds the regroup that a group hosted here is part of.
func Of(s *core.Step, group iwf.GroupID) (Regroup, bool) {
	id, ok := s.Regroups.Parts.Get(group)
	if !ok {
		return Regroup{}, false
	}
	return find(&s.Regroups.Joined, id)
}

// Hosted finds a regroup that we control, once all its groups have accepted it.
func Hosted(s *core.Step, id iwf.GroupID) (Regroup, bool) { return find(&s.Regroups.Controlled, id) }

// Known finds a regroup that our participating role was told of.
func Known(s *core.Step, id iwf.GroupID) (Regroup, bool) { return find(&s.Regroups.Known, id) }

func find(table *store.Table[iwf.GroupID, store.Regroup], id iwf.GroupID) (Regroup, bool) {
	r, ok := table.Get(id)
	if !ok || r.Awaited > 0 {
		return Regroup{}, false
	}
	return Regroup{ID: id, Preconfigured: r.Preconfigured, Groups: r.Groups, Controlling: r.Controlling}, true
}

// Removed tells the controlling role that a regroup which it hosts is gone, so
// that it can release the regroup's call.
type Removed struct {
	store.IsNotice
	ID iwf.GroupID
}
