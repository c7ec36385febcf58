package store

import (
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// ClientTables are the records of the participating function. Those keyed by
// user let a user's own be counted without looking at anyone else's.
type ClientTables struct {
	Calls Table[string, RelayedCall]
	// GroupCalls lists the calls that count toward N6, by Key(user, call).
	GroupCalls Table[string, string]
	// Mappings are by Key(user, identity), so no other user can name one.
	Mappings Table[string, SessionMapping]
	Sessions Table[string, PreEstablishedSession]
	// UserSessions lists the pre-established sessions by Key(user, session).
	UserSessions Table[string, string]
	// Forwards are the requests whose copies wait for a response.
	Forwards Table[string, Forward]
	// Watches are by Key(user, a drawn ID).
	Watches Table[string, ConferenceWatch]
}

func (t *ClientTables) each(visit visitor) {
	visit("client-call", &t.Calls)
	visit("client-group-call", &t.GroupCalls)
	visit("client-mapping", &t.Mappings)
	visit("client-session", &t.Sessions)
	visit("client-user-session", &t.UserSessions)
	visit("client-forward", &t.Forwards)
	visit("client-watch", &t.Watches)
}

func (t *ClientTables) calls() int { return t.Calls.Len() }

// RelayedCall joins a client's leg to the leg to a controlling function.
type RelayedCall struct {
	ID   string           `json:"id"`
	User mcpttinfo.UserID `json:"user"`
	// Asserted is the user's public identity, for what we send in its name.
	Asserted  sipmsg.URI            `json:"asserted,omitzero"`
	Type      mcpttinfo.SessionType `json:"type,omitzero"`
	Group     mcpttinfo.GroupID     `json:"group,omitzero"`
	Broadcast bool                  `json:"broadcast,omitzero"`
	// Identity is the session identity that the client is shown. It is the ID,
	// unless the call is a rejoin.
	Identity string `json:"identity"`

	Client LegID `json:"client"`
	Focus  LegID `json:"focus"`
	// Session is the pre-established session that the client's leg belongs to.
	Session string `json:"session,omitzero"`
	// Terminating says that the client is the one called, and Automatic that
	// the focus has been told to expect an answer at once.
	Terminating bool `json:"terminating,omitzero"`
	Automatic   bool `json:"automatic,omitzero"`
	// Invitation is the on-demand INVITE, kept while a pre-established session
	// is tried first.
	Invitation wire.Content `json:"invitation,omitzero"`
	// Established says that the called side has answered.
	Established bool `json:"established,omitzero"`

	// Priority is the call's iwf.Priority, and Raised the one that this user raised.
	Priority uint8 `json:"priority,omitzero"`
	Raised   uint8 `json:"raised,omitzero"`
	// Alert is what the client's REFER asked for, until it is confirmed.
	Alert    mcpttinfo.Flag     `json:"alert,omitzero"`
	Implicit PendingAffiliation `json:"implicit,omitzero"`

	// Crossing is the leg whose re-INVITE is on its way over the other, and
	// Withdrawn says that its sender no longer waits for the answer.
	Crossing  LegID `json:"crossing,omitzero"`
	Withdrawn bool  `json:"withdrawn,omitzero"`
	// Early are INFOs for the caller that came before it had our 200.
	Early []EarlyInfo `json:"early,omitzero"`
}

// PendingAffiliation is an implicit affiliation that is yet to be completed or
// undone. It is zero if there is none.
type PendingAffiliation struct {
	User   mcpttinfo.UserID   `json:"user,omitzero"`
	Client mcpttinfo.ClientID `json:"client,omitzero"`
	Group  mcpttinfo.GroupID  `json:"group,omitzero"`
	// Shared says that an earlier request began it, and is the one to undo it.
	Shared bool `json:"shared,omitzero"`
}

// EarlyInfo is an unanswered INFO, with the content of its copy.
type EarlyInfo struct {
	Request wire.Envelope `json:"request"`
	Onward  wire.Content  `json:"onward,omitzero"`
}

// SessionMapping ties a session identity of ours to the controlling function's.
type SessionMapping struct {
	Focus sipmsg.URI            `json:"focus"`
	Type  mcpttinfo.SessionType `json:"type,omitzero"`
	Group mcpttinfo.GroupID     `json:"group,omitzero"`
	// Call is the call that uses it. When that ends, Left says when.
	Call string  `json:"call,omitzero"`
	Left Instant `json:"left,omitzero"`
}

// PreEstablishedSession is a client's leg that carries one call after another.
type PreEstablishedSession struct {
	ID   string           `json:"id"`
	User mcpttinfo.UserID `json:"user"`
	// Asserted is the public identity that set it up.
	Asserted sipmsg.URI `json:"asserted,omitzero"`
	Leg      LegID      `json:"leg"`
	Since    Instant    `json:"since,omitzero"`
	// ImplicitRequest says that a REFER without an offer asks for the floor.
	ImplicitRequest bool `json:"implicit_request,omitzero"`
	// Call is empty while the session is idle.
	Call string `json:"call,omitzero"`
}

// Forward is a MESSAGE or INFO that is answered when its copy is.
type Forward struct {
	Request wire.Envelope `json:"request"`
	// Client is the user to whom the copy went, if it went to a client.
	Client   mcpttinfo.UserID   `json:"client,omitzero"`
	Implicit PendingAffiliation `json:"implicit,omitzero"`
}

// ConferenceWatch joins a client's conference subscription to ours at the focus.
type ConferenceWatch struct {
	// Identity is the mapped session identity that was subscribed to.
	Identity string         `json:"identity"`
	Focus    SubscriptionID `json:"focus"`
	// Client is empty until the focus has accepted. Request, Header and
	// Protocol hold the client's SUBSCRIBE until then.
	Client   SubscriptionID `json:"client,omitzero"`
	Request  wire.Envelope  `json:"request,omitzero"`
	Header   sipmsg.Header  `json:"header,omitzero"`
	Protocol string         `json:"protocol,omitzero"`
	// Seconds is the duration that the client asked for. Zero is a fetch.
	Seconds uint32 `json:"seconds,omitzero"`
	// Waiting are the notifications that the client has not been sent yet.
	Waiting []wire.Content `json:"waiting,omitzero"`
}
