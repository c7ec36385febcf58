package participating

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// ended passes on the end of one leg: a failure, a CANCEL, a BYE, or a loss.
func (r relay) ended(n core.Ended) {
	if !r.Established && n.Leg != r.caller() && n.Status != 0 {
		r.failed(n.Message)
		return
	}
	clause := clauseClientBye
	if n.Leg == r.Focus {
		clause = clauseFocusBye
	}
	r.s.Follow(clause, "").Step("release")
	var farewell wire.Content
	if n.Cause == core.HungUp {
		farewell = r.farewell(n.Leg, n.Message)
		r.answerByeLast(n.Leg)
	}
	r.release(farewell)
}

// farewell returns the content of the BYE that stands for a leg's BYE or REFER.
func (r relay) farewell(from store.LegID, m *wire.Message) wire.Content {
	content := r.request(from, m, sipmsg.Reason)
	if !m.HasInfo() {
		content.Info.CallingUser = ""
	}
	return content
}

// answerByeLast holds the 200 to a BYE until the other leg's BYE has had its
// own. A pre-established session gets no BYE, so there is nothing to wait for.
func (r relay) answerByeLast(from store.LegID) {
	to := r.other(from)
	if leg := r.leg(to); leg.Phase == store.Confirmed && !leg.End.Asked && leg.Owner.Purpose == forCall {
		r.s.HoldBye(from)
		r.s.AwaitClose(to)
		r.s.SetOwner(to, owner(forBye, string(from)))
	}
}

// release ends what is left of a call, and gives back all that it holds.
func (r relay) release(farewell wire.Content) {
	s := r.s
	for _, info := range r.Early {
		s.Respond(info.Request, sip.StatusRequestTerminated, wire.Content{})
	}
	if r.Implicit.Group != "" {
		undoAffiliation(s, r.Implicit)
	}
	if r.Session != "" {
		r.vacate()
	} else {
		r.end(r.Client, farewell)
	}
	r.end(r.Focus, farewell)
	s.Emit(iwf.CloseCall{Call: iwf.CallID(r.ID)})
	r.leaveIdentity()
	s.Clients.GroupCalls.Delete(store.Key(r.User, r.ID))
	s.Clients.Calls.Delete(r.ID)
}

// end releases a leg, unless it is over: that one may be holding a BYE.
func (r relay) end(id store.LegID, farewell wire.Content) {
	if !r.leg(id).End.Asked {
		r.s.End(id, farewell)
	}
}

// vacate takes the call out of its pre-established session, which stays.
func (r relay) vacate() {
	s := r.s
	if session := s.Clients.Sessions.Edit(r.Session); session != nil {
		session.Call = ""
	}
	for _, why := range [...]store.Purpose{toCross, toInvite, toTell, toCorrect} {
		s.Retract(r.Client, r.purpose(why))
	}
	if r.Crossing == r.Client && !r.Withdrawn {
		s.Reject(r.Client, sip.StatusRequestTerminated, wire.Content{})
	}
	s.Vacate(r.Client)
}
