package core

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
)

// Retract takes back a [Step.Change]. One that is still waiting is dropped, and
// the role hears no more of it. One that has left is cancelled if it can be,
// and may yet succeed: Retract then reports true, and the role hears [Changed].
func (s *Step) Retract(id store.LegID, purpose store.Purpose) bool {
	leg := s.liveLeg(id)
	if leg == nil || leg.Phase == store.Inviting {
		return false
	}
	i := slices.IndexFunc(leg.Queue, func(c store.Change) bool { return c.Purpose == purpose && !c.Refresh })
	switch {
	case i < 0:
		return false
	case i == 0 && leg.Out.Seq != 0:
		leg.Out.Retracted = true
		if leg.Queue[0].Method == sip.INVITE && leg.Out.Proceeding && !leg.Out.Cancelled {
			s.sendCancel(leg)
		}
		return true
	case i == 0:
		leg.Queue, leg.Out = rest(leg.Queue), store.Outgoing{}
	default:
		leg.Queue = slices.Delete(slices.Clone(leg.Queue), i, i+1)
	}
	s.advance(leg)
	return false
}

// Desist keeps a change that Insists from being repeated any more. It reports
// true if the change was waiting for its repeat, and so is dropped: the role
// hears no more of it. Otherwise the next response is its last.
func (s *Step) Desist(id store.LegID, purpose store.Purpose) bool {
	leg := s.liveLeg(id)
	if leg == nil {
		return false
	}
	i := slices.IndexFunc(leg.Queue, func(c store.Change) bool { return c.Purpose == purpose })
	if i < 0 {
		return false
	}
	leg.Queue = slices.Clone(leg.Queue)
	leg.Queue[i].Insists = ""
	return leg.Queue[i].Failures > 0 && !s.Retract(id, purpose)
}

// Vacate takes a leg out of its call and keeps it for others: its refreshes
// stop repeating this call's Resource-Priority and keys.
func (s *Step) Vacate(id store.LegID) {
	if leg := s.liveLeg(id); leg != nil {
		s.disconnect(leg)
		leg.Priority, leg.Media.Local.KeyManagement, leg.Media.Remote.KeyManagement = nil, "", ""
	}
}
