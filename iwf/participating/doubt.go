package participating

import (
	"cmp"
	"slices"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// A client's change of priority that times out may have been granted, so the
// focus's leg repeats it. A repeat must not end or hold up what was raised since.

// raising is what a request begins: a priority, and perhaps one user's alert.
type raising struct {
	priority iwf.Priority
	alerting iwf.UserID
}

// raisedBy reads a user's indications. A receipt only says what stands, and so
// does alert-ind true beside an emergency's cancel.
func raisedBy(user iwf.UserID, info mcpttinfo.Info) raising {
	if info.AlertAcknowledged == mcpttinfo.True {
		return raising{}
	}
	anew := raising{priority: core.Indicated(info)}
	if info.Alert == mcpttinfo.True && priorityAfter(iwf.Emergency, info) == iwf.Emergency {
		anew.alerting = user
	}
	return anew
}

// overtakes reports whether an earlier request would end what was raised, or is
// about an imminent peril that an emergency has replaced.
func (anew raising) overtakes(sent mcpttinfo.Info) bool {
	if core.Indicated(sent) == iwf.Emergency {
		return false
	}
	return priorityAfter(anew.priority, sent) < anew.priority ||
		anew.priority == iwf.Emergency && sent.ImminentPeril != mcpttinfo.Absent ||
		sent.Alert == mcpttinfo.False && anew.alerting == cmp.Or(sent.OriginatedBy, sent.CallingUser)
}

// dropOvertakenIn is [relay.dropOvertaken] for each of a user's calls in the groups.
func (anew raising) dropOvertakenIn(s *core.Step, user iwf.UserID, groups ...iwf.GroupID) {
	if anew == (raising{}) {
		return
	}
	for _, id := range s.Clients.GroupCalls.Scan(ownedBy(user)) {
		if call, _ := s.Clients.Calls.Get(id); call.Crossing != "" && call.Group != "" && slices.Contains(groups, call.Group) {
			r, _ := relayOf(s, id)
			r.dropOvertaken(anew)
		}
	}
}

// dropOvertaken stops the repeats of the client's request, if it is overtaken.
// A copy that is in flight still gets its answer.
func (r relay) dropOvertaken(anew raising) {
	if sent, ok := r.queued(r.Focus, toCross); ok && anew.overtakes(sent) && r.s.Desist(r.Focus, r.purpose(toCross)) {
		r.Crossing, r.Withdrawn = "", false // The client has had its refusal.
	}
}
