package participating

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// rejoin sends a client back into the group call behind a mapped session
// identity. Another user's identity is as unknown as one that never was.
func (a *attempt) rejoin() {
	a.steps = follow(a.s, clauseRejoin, "INVITE")
	mapped := false
	if a.user != nil {
		a.mapping, mapped = a.s.Clients.Mappings.Get(store.Key(a.user.ID, a.identity))
	}
	if mapped { // The checks are for the call that it is, whatever the client says.
		a.asked.Info.SessionType, a.asked.Info.RequestURI = a.mapping.Type, mcpttinfo.Target(a.mapping.Group)
	}
	if a.hasResources() && a.hasUser() && a.require(mapped, stepName{word: "session"}, sip.StatusNotFound, sipmsg.WarnNoSuchGroupCall) &&
		a.hasSpeech() && a.withinCallLimit() && a.hasFreeSession() {
		known, err := a.groupRoute()
		if a.affiliate(route{transient: known.transient || err != nil}, true) {
			a.placeGroupCall(a.mapping.Focus)
		}
	}
}

// mapIdentity ties a group call's identity to the focus's (4.5). A call that
// held the identity before is one whose client has lost it and rejoined.
func (r relay) mapIdentity() {
	if !isGroupCall(r.Type) {
		return
	}
	s, key := r.s, store.Key(r.User, r.Identity)
	before, _ := s.Clients.Mappings.Get(key)
	focus, _ := s.Legs.Get(r.Focus)
	s.Clients.Mappings.Put(key, store.SessionMapping{Focus: focus.Target, Type: r.Type, Group: r.Group, Call: r.ID})
	s.StopTimer(owner(forMapping, key))
	if stale, ok := relayOf(s, before.Call); ok {
		stale.release(wire.Content{})
	}
}

// leaveIdentity starts the time in which the client may rejoin.
func (r relay) leaveIdentity() {
	s, key := r.s, store.Key(r.User, r.Identity)
	if mapping, _ := s.Clients.Mappings.Get(key); mapping.Call != r.ID {
		return
	}
	mapping := s.Clients.Mappings.Edit(key)
	mapping.Call, mapping.Left = "", s.Instant
	s.SetTimer(owner(forMapping, key), s.Instant.Add(policy(s).RejoinWindow))
	if oldest, left := oldestLeft(s, r.User); left > policy(s).MaxRejoinable {
		forgetMapping(s, oldest)
	}
}

// oldestLeft counts a user's mappings that no call uses, and finds the oldest.
func oldestLeft(s *core.Step, user iwf.UserID) (oldest string, count int) {
	var since store.Instant
	for key, mapping := range s.Clients.Mappings.Scan(ownedBy(user)) {
		if mapping.Call != "" {
			continue
		}
		if count++; count == 1 || mapping.Left < since {
			oldest, since = key, mapping.Left
		}
	}
	return oldest, count
}

// forgetMapping drops a mapping, with the subscriptions made through it.
func forgetMapping(s *core.Step, key string) {
	s.Clients.Mappings.Delete(key)
	s.StopTimer(owner(forMapping, key))
	user, identity := store.SplitKey(key)
	for _, id := range s.Clients.Watches.Keys(ownedBy(iwf.UserID(user))) {
		if watch, _ := s.Clients.Watches.Get(id); watch.Identity == identity {
			endWatch(s, id, core.NoResource, warned(s, sip.StatusNotFound, sipmsg.WarnNoSuchGroupCall))
		}
	}
}
