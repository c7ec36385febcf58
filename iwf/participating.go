package iwf

import (
	"time"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// ParticipatingPolicy holds the choices that the participating function's
// procedures leave open. A zero field has the stated default.
type ParticipatingPolicy struct {
	_ extensible

	// LimitPriorityCalls takes away the exemption from N6 that an authorised
	// priority call has.
	LimitPriorityCalls bool
	// RefuseUnauthorisedPriority answers 403 when a client raises or cancels
	// an emergency, imminent peril or alert without the permission. By default
	// the request goes on, without any exemption, for the controlling function
	// to judge. Set it if that function cannot see the user's profile. An alert
	// that rides on a call is always left to that function.
	RefuseUnauthorisedPriority bool
	// RefuseUnknownPriority answers 417 to a private call or its re-INVITE if
	// its Resource-Priority names none of [Config.Priorities]. By default that
	// happens only if the request has Require: resource-priority.
	RefuseUnknownPriority bool
	// RejoinWindow is how long a client may still use a group call's session
	// identity after its leg has ended. The default is 10 minutes.
	RejoinWindow time.Duration
	// MaxRejoinable bounds those identities for each user: the oldest gives
	// way. The default is 16.
	MaxRejoinable int
	// MaxSessions bounds a user's pre-established sessions. The default is 8.
	MaxSessions int
	// MaxSubscriptions bounds a user's conference subscriptions. The default is 16.
	MaxSubscriptions int
	// MaxListEntries bounds a URI list from a client. The default is 1,000.
	MaxListEntries int
}

// AnnounceCall comes before the [Connect] of a pre-established leg. It holds
// the rest of what the media plane tells the client (the Connect message of
// TS 24.380).
type AnnounceCall struct {
	Call CallID
	Leg  LegID
	// From is the inviting user, if the client is the one called.
	From UserID
	// Warnings are those of the controlling function's 200.
	Warnings []sipmsg.Warning
}

// AbandonCall says that a call which a client expects in its pre-established
// session will not be connected. No SIP message tells the client, so the media
// plane must (the Disconnect message of TS 24.380). The call may be closed
// already. The leg keeps its ports.
type AbandonCall struct {
	Call CallID
	Leg  LegID
	// Status and Warnings are those that an on-demand call would have got.
	Status   int
	Warnings []sipmsg.Warning
}

func (AnnounceCall) effect()       {}
func (AnnounceCall) mediaCommand() {}
func (AbandonCall) effect()        {}
func (AbandonCall) mediaCommand()  {}

// ClientCounts says how much the participating function holds for one user.
type ClientCounts struct {
	// GroupCalls count toward N6, whether they are answered yet or not.
	GroupCalls int
	// Sessions are pre-established sessions.
	Sessions int
	// Rejoinable are the session identities of group calls, present and past.
	Rejoinable int
	// Subscriptions are to the conference event package.
	Subscriptions int
}

// ClientCounts returns the counts of a user who has an MCPTT client.
func (s State) ClientCounts(user UserID) ClientCounts {
	t, own := &s.data().Clients, store.Key(sipmsg.Canonical(user), "")
	return ClientCounts{
		GroupCalls: len(t.GroupCalls.Keys(own)), Sessions: len(t.UserSessions.Keys(own)),
		Rejoinable: len(t.Mappings.Keys(own)), Subscriptions: len(t.Watches.Keys(own)),
	}
}
