package participating

import (
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// relay is one call in one step. It serves every kind of call, in both
// directions, on demand or in a pre-established session.
type relay struct {
	s *core.Step
	*store.RelayedCall
}

func relayOf(s *core.Step, id string) (relay, bool) {
	call := s.Clients.Calls.Edit(id)
	return relay{s, call}, call != nil
}

// begin stores a new call. A group call takes one of its user's N6 slots.
func begin(s *core.Step, call store.RelayedCall) relay {
	if isGroupCall(call.Type) {
		s.Clients.GroupCalls.Put(store.Key(call.User, call.ID), call.ID)
	}
	return relay{s, s.Clients.Calls.Put(call.ID, call)}
}

func (r relay) identity() core.Session {
	return core.Session{Kind: core.RelayedSession, ID: r.Identity}
}

// clientTerms make us look like the focus to the client.
func (r relay) clientTerms() core.Terms {
	return core.Terms{Owner: owner(forCall, r.ID), Session: r.identity(), Focus: true}
}

func (r relay) focusTerms() core.Terms {
	return core.Terms{Owner: owner(forCall, r.ID), Session: r.identity(), Refresh: r.Terminating}
}

// caller is the leg that asked for the call.
func (r relay) caller() store.LegID {
	if r.Terminating {
		return r.Focus
	}
	return r.Client
}

func (r relay) other(leg store.LegID) store.LegID {
	if leg == r.Client {
		return r.Focus
	}
	return r.Client
}

// referred reports whether a REFER began the call, so that no INVITE of the
// client's waits for a response.
func (r relay) referred() bool { return r.Session != "" && !r.Terminating }

func (r relay) leg(id store.LegID) store.Leg {
	leg, _ := r.s.Legs.Get(id)
	return leg
}

func (r relay) notice(notice core.LegNotice) {
	switch n := notice.(type) {
	case core.Progressed:
		r.progressed(n)
	case core.Redirected:
		r.redirected(n)
	case core.Answered:
		r.answered(n.Message)
	case core.Acknowledged:
		r.sendEarlyInfo(n.Leg)
	case core.Reinvited:
		r.reinvited(n)
	case core.Withdrawn:
		r.withdrawn(n.Leg)
	case core.Changed:
		r.changed(n)
	case core.Updated:
		r.updated(n)
	case core.InDialog:
		r.informed(n)
	case core.Ended:
		r.ended(n)
	}
}

// request returns a request from one leg as it goes over the other.
func (r relay) request(from store.LegID, m *wire.Message, fields ...string) wire.Content {
	if from == r.Focus {
		r.takeKeys(&m.Content)
		return toClient(&m.Content, append(fields, sipmsg.PAssertedIdentity)...)
	}
	content := requestToFocus(r.User, &m.Content, fields...)
	assert(&content, r.Asserted)
	return content
}

// response returns a response from one leg as it goes over the other.
func (r relay) response(from store.LegID, m *wire.Message, fields ...string) wire.Content {
	if from == r.Focus {
		r.takeKeys(&m.Content)
		return toClient(&m.Content, append(fields, sipmsg.PAssertedIdentity)...)
	}
	content := replyToFocus(r.User, &m.Content, fields...)
	assert(&content, r.Asserted)
	return content
}

// takeKeys hands multicast keys to the host (6.3.2.3.2). No client gets them.
func (r relay) takeKeys(from *wire.Content) {
	if keys := from.Info.MulticastKeys; keys != "" {
		r.s.Emit(iwf.MulticastKeys{Call: iwf.CallID(r.ID), XML: keys})
	}
}

// open describes the call to the media plane.
func (r relay) open() {
	r.s.Emit(iwf.OpenCall{
		Call: iwf.CallID(r.ID), Mode: iwf.Relay, Type: r.Type, Group: r.Group,
		Priority: iwf.Priority(r.Priority), Broadcast: r.Broadcast,
	})
}

// announce gives the media plane what it must tell a pre-established session's client.
func (r relay) announce(from iwf.UserID, warnings []sipmsg.Warning) {
	if r.Session != "" {
		r.s.Emit(iwf.AnnounceCall{Call: iwf.CallID(r.ID), Leg: iwf.LegID(r.Client), From: from, Warnings: warnings})
	}
}

// connect seats both legs in the call, or tells the media plane that the
// user's priority has changed.
func (r relay) connect() {
	focus := iwf.Connect{Call: iwf.CallID(r.ID), Party: iwf.ToFocus, User: r.User, Priority: iwf.Priority(r.Raised)}
	client := focus
	client.Party, client.Initiator = iwf.ToMember, !r.Terminating && r.Identity == r.ID
	if r.Session != "" {
		client.PreEstablished, client.Session = true, r.s.SessionURI(r.identity())
	}
	r.s.Connect(r.Focus, focus)
	r.s.Connect(r.Client, client)
}

// Why we send a re-INVITE or UPDATE.
const (
	// toCross passes on the other leg's re-INVITE.
	toCross store.Purpose = "cross"
	// toInvite offers a call in a pre-established session.
	toInvite store.Purpose = "invite"
	// toTell gives the client news of the call's priority.
	toTell store.Purpose = "tell"
	// toCorrect passes on the Resource-Priority of the focus's UPDATE.
	toCorrect store.Purpose = "correct"
)

// purpose names the call too, since a pre-established leg outlives it.
func (r relay) purpose(why store.Purpose) store.Purpose { return store.Purpose(store.Key(why, r.ID)) }

func (r relay) changed(n core.Changed) {
	switch n.Purpose {
	case r.purpose(toCross):
		r.crossed(n)
	case r.purpose(toInvite):
		if n.Succeeded() {
			r.answered(n.Message)
		} else {
			r.failed(n.Message)
		}
	}
}
