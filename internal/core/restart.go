package core

import (
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// restart recovers from the loss of all that the host kept outside the state:
// its transactions and its media.
func (s *Step) restart() {
	for _, role := range [...]store.Role{store.Radio, store.Affiliation, store.Participating, store.Controlling, store.NonControlling} {
		s.Tell(role, Restarted{})
	}
	for id, leg := range s.Legs.Scan("") {
		s.Tell(leg.Owner.Role, restoreLeg{leg: id, hadPorts: leg.Media.Reserved})
	}
	for _, branch := range s.Requests.Keys("") {
		if request, _ := s.Requests.Get(branch); !request.Ordered {
			s.requestAnswered(branch, failure(sip.StatusRequestTimeout))
		}
	}
	for _, id := range s.Subscriptions.Keys("") {
		if sub, _ := s.Subscriptions.Get(id); sub.Notifier && sub.InFlight != 0 {
			s.notifyAgain(s.Subscriptions.Edit(id))
		}
	}
}

// restoreLeg is told whether the leg had ports before the restart, since another
// leg's end may have made it ask the new media plane for some.
func (s *Step) restoreLeg(id store.LegID, hadPorts bool) {
	leg := s.Legs.Edit(id)
	if leg == nil {
		return
	}
	m := &leg.Media
	if leg.Phase != store.Confirmed || leg.End.Asked {
		m.Reserved, m.Connected = m.Reserved && !hadPorts, false
		s.abandon(leg)
		return
	}
	if m.Reserved {
		s.Emit(iwf.RestorePorts{Leg: iwf.LegID(id), Ports: iwf.Ports{Speech: m.Speech, Floor: m.Floor}})
	}
	m.Fresh = false
	s.connect(leg)
	if leg.Session.Expires != 0 {
		// The peer could not refresh while we were away.
		leg.Session.Expires = max(leg.Session.Expires, s.Instant.Add(shortestSession*time.Second))
	}
	if leg.AwaitsAck() {
		leg.In.Until = s.Instant.Add(TransactionTimeout)
	}
	if leg.Out.Seq != 0 && len(leg.Queue) > 0 && leg.Path == wire.Network { // Its response may be lost, and an emergency must not be.
		leg.Queue = slices.Clone(leg.Queue)
		leg.Queue[0].Unsure = true
		if leg.Out.Retracted {
			s.changeResponse(leg, failure(sip.StatusRequestTerminated))
			return
		}
		leg.Out = store.Outgoing{}
	}
	s.advance(leg)
}

// abandon ends a leg that the restart found half made or half released.
func (s *Step) abandon(leg *store.Leg) {
	if leg.Phase == store.Closing && len(leg.End.Bye) == 0 {
		leg.Phase = store.Confirmed // Our BYE may never have left.
	}
	s.fail(leg, Shutdown, failure(sip.StatusInternalServerError))
}
