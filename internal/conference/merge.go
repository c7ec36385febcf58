package conference

import (
	"slices"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/regroups"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// Meet records and tells the priority in the focus's INVITE. If another user has
// raised the same one here, the focus hears of that user too.
func (c Call) Meet(focus *Party, theirs Demand) {
	state := c.State()
	ours := state.own()
	theirs.Source = focus.Leg
	state.Record(theirs).Tell()
	c.introduce(focus, ours, theirs)
}

// Introduce is for a new call, before [Call.Commit]. The INVITE to or from the
// focus has one user's priority. If the group has the same from another user,
// the focus hears of that user as soon as the dialog allows.
func (c Call) Introduce(invite mcpttinfo.Info) {
	c.introduce(c.Party(c.Focus.Leg), c.State().own(), Demand{User: invite.CallingUser, Raise: uint8(core.Indicated(invite))})
}

func (c Call) introduce(focus *Party, ours, known Demand) {
	if ours.Raise != 0 && ours.Raise == known.Raise && ours.User != known.User {
		c.Reinvite(focus, c.State().Words(ours, iwf.Normal), iwf.Priority(ours.Raise))
	}
}

// own is [Group.standing], unless only a focus has raised the priority.
func (g Group) own() Demand {
	if len(g.record().Lenders) > 0 {
		return Demand{}
	}
	return g.standing()
}

// Overhear follows a temporary group's notification to this constituent. While
// the group's call is part of another's, that only says who has cancelled.
func (g Group) Overhear(m *wire.Content) {
	c, _ := g.Peek()
	temporary, cancels := m.Info.CallingGroup, core.Indicated(m.Info) == iwf.Normal
	d := DemandIn(m, Rights{})
	d.Alert, d.AlertOf = m.Info.Alert, m.Info.OriginatedBy
	if c.Focus.Group == "" || c.Focus.Group == temporary {
		g.relocate(d)
		// An alert of our own can only have gone up to a group that we are part of.
		alert, _ := g.alertOf(alertUser(m.Info))
		if cancels && d.Alert == mcpttinfo.False && (alert.Source != "" || c.Focus.Group == temporary || g.partOf(temporary)) {
			g.recordAlert(d, false)
		}
	}
	ends := endsEmergency(m.Info)
	if g.Priority() == iwf.ImminentPeril {
		ends = m.Info.ImminentPeril == mcpttinfo.False
	}
	if cancels && ends {
		g.recall(temporary, d.User)
	}
}

// maxLenders bounds what a partner can make us keep. The earliest is forgotten.
const maxLenders = 16

func withLender(lenders []iwf.GroupID, group iwf.GroupID) []iwf.GroupID {
	if slices.Contains(lenders, group) {
		return lenders
	}
	return append(slices.Clone(lenders[max(0, len(lenders)+1-maxLenders):]), group)
}

// recall takes a temporary group's cancel by MESSAGE, which after a split is how
// it ends the priority that it lent us. That lasts until every lender has.
func (g Group) recall(temporary iwf.GroupID, by iwf.UserID) {
	record := g.record()
	if len(record.Lenders) == 0 {
		return
	}
	rest := slices.DeleteFunc(slices.Clone(record.Lenders), func(lender iwf.GroupID) bool { return lender == temporary || lender == "" })
	if c, _ := g.Peek(); len(rest) == 0 && c.Party(c.Focus.Leg) != nil {
		rest = append(rest, "") // A merged call may have it too, so it takes one more cancel.
	}
	if len(rest) > 0 {
		g.update(func(r *store.HostedGroup) { r.Lenders = rest })
		return
	}
	g.Record(Demand{User: by, Lower: record.Priority, Echo: true}).Tell()
}

// partOf reports whether a regroup or the directory makes the group a
// constituent of a temporary group.
func (g Group) partOf(temporary iwf.GroupID) bool {
	if regroup, ok := regroups.Of(g.s, g.ID); ok && regroup.ID == temporary {
		return true
	}
	if own, err := g.s.Group(g.ID); err == nil && own.RegroupedInto == temporary {
		return true
	}
	theirs, err := g.s.Group(temporary)
	return err == nil && slices.Contains(theirs.Constituents, g.ID)
}
