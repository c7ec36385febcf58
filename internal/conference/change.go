package conference

import (
	"slices"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// Reinvite tells a party of a priority, with the media in use (6.3.3.1.6).
func (c Call) Reinvite(p *Party, words wire.Content, priority iwf.Priority) {
	c.reinvite(p, words, priority, store.OnTelling)
}

// Consult is [Call.Reinvite] for a deferred request, which the party may refuse.
func (c Call) Consult(p *Party, words wire.Content, priority iwf.Priority) {
	c.reinvite(p, words, priority, store.OnAnswer)
}

func (c Call) reinvite(p *Party, words wire.Content, priority iwf.Priority, insists store.Insistence) {
	words.Header, words.Info.SessionType = c.Asserted().Header, c.Type
	c.address(&words.Info, p)
	if info := &words.Info; p.Kind == Focus {
		// Towards the focus we are a client, whose indications 6.3.3.1.17 checks.
		info.SessionType = mcpttinfo.Prearranged
		if info.Emergency == mcpttinfo.True {
			info.ImminentPeril = mcpttinfo.Absent
		} else if info.ImminentPeril != mcpttinfo.Absent {
			info.Emergency, info.Alert, info.OriginatedBy = mcpttinfo.Absent, mcpttinfo.Absent, ""
		}
	} else if c.Group != "" && priority != iwf.Emergency && (c.Changing(p.Leg) || cameInPeril(p)) {
		// It may have missed a change, so it is told all that is in progress and all that is not.
		info.Emergency, info.ImminentPeril = mcpttinfo.False, mcpttinfo.FlagOf(priority == iwf.ImminentPeril)
	}
	c.s.Mark(&words, priority)
	c.s.Change(p.Leg, store.Change{Purpose: PriorityChange, Content: c.spell(words), Insists: insists})
}

// cameInPeril reports whether a party's own INVITE asked for an imminent peril,
// or showed by its Resource-Priority that it knew of one.
func cameInPeril(p *Party) bool {
	return iwf.Priority(p.Asked) == iwf.ImminentPeril || iwf.Priority(p.Marked) == iwf.ImminentPeril
}

// Inform tells one party of the priority that is in progress.
func (c Call) Inform(p *Party) {
	state := c.State()
	c.Reinvite(p, state.Words(state.standing(), iwf.Priority(p.Asked)), state.Priority())
}

// Changing reports whether a leg has a priority re-INVITE that is not settled.
func (c Call) Changing(id store.LegID) bool { return c.queued(id, PriorityChange) }

// unsettled lists those re-INVITEs, oldest first.
func (c Call) unsettled(id store.LegID) (changes []store.Change) {
	leg, _ := c.s.Legs.Get(id)
	for _, change := range leg.Queue {
		if change.Purpose == PriorityChange {
			changes = append(changes, change)
		}
	}
	return changes
}

func (c Call) queued(id store.LegID, purpose store.Purpose) bool {
	leg, _ := c.s.Legs.Get(id)
	return slices.ContainsFunc(leg.Queue, func(change store.Change) bool { return change.Purpose == purpose })
}

// uncorrect keeps a waiting UPDATE from naming a priority that has ended. One
// that a caller's 200 waits for still goes, with the priority of now.
func (c Call) uncorrect(p *Party) {
	switch {
	case !c.queued(p.Leg, correction):
	case len(p.Reply) > 0:
		c.correct(p)
	default:
		c.s.Retract(p.Leg, correction)
	}
}
