package store

import (
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	"github.com/mcptt-iwf/mcptt/statemachine"
)

// RadioTables are the records of radio users. A user or group record at its
// zero value is deleted.
type RadioTables struct {
	Calls Table[string, RadioCall]
	Users Table[mcpttinfo.UserID, RadioUser]
	// Groups is by Key(user, group).
	Groups Table[string, RadioGroup]
	// Messages is by Key(user, an ID).
	Messages Table[string, RadioMessage]
	// Cancels lists the calls whose cancel is pending or doubted, by Key(user, call).
	Cancels Table[string, string]
}

func (t *RadioTables) each(visit visitor) {
	visit("radio-call", &t.Calls)
	visit("radio-user", &t.Users)
	visit("radio-group", &t.Groups)
	visit("radio-message", &t.Messages)
	visit("radio-cancel", &t.Cancels)
}

func (t *RadioTables) calls() int { return t.Calls.Len() }

// RadioUser is what outlives a radio user's calls.
type RadioUser struct {
	Emergency statemachine.User `json:"emergency,omitzero"`
	// GroupCalls counts toward N6, for a user who has that limit.
	GroupCalls int `json:"group_calls,omitzero"`
	// PrivateAlerts counts the user's private calls whose alert is out.
	PrivateAlerts int `json:"private_alerts,omitzero"`
}

// RadioGroup is one user's view of one group.
type RadioGroup struct {
	Machines statemachine.Group `json:"machines,omitzero"`
	// Raised says that the user was granted the emergency that stands.
	Raised bool `json:"raised,omitzero"`
	// Claims are the user's calls that have asked for or hold a priority.
	Claims []string `json:"claims,omitzero"`
}

// RadioCall is one radio user's part in a call.
type RadioCall struct {
	ID     string             `json:"id"`
	Leg    LegID              `json:"leg"`
	User   mcpttinfo.UserID   `json:"user"`
	Client mcpttinfo.ClientID `json:"client,omitzero"`
	Peer   mcpttinfo.UserID   `json:"peer,omitzero"`
	Group  mcpttinfo.GroupID  `json:"group,omitzero"`
	// Redirected is the group that a 302 named, which our requests then name.
	Redirected mcpttinfo.GroupID     `json:"redirected,omitzero"`
	Type       mcpttinfo.SessionType `json:"type"`
	// Phase is an iwf.CallPhase.
	Phase     string `json:"phase"`
	Placed    bool   `json:"placed,omitzero"`
	Broadcast bool   `json:"broadcast,omitzero"`
	Temporary bool   `json:"temporary,omitzero"`
	// Counted says that the call is in RadioUser.GroupCalls, and Open that the
	// media plane knows of it.
	Counted bool `json:"counted,omitzero"`
	Open    bool `json:"open,omitzero"`

	// Priority is the call's iwf.Priority, and Own the one granted to this user.
	Priority uint8                `json:"priority,omitzero"`
	Own      uint8                `json:"own,omitzero"`
	Private  statemachine.Private `json:"private,omitzero"`
	// Marked is a priority above Priority that only the peer's Resource-Priority names.
	Marked uint8 `json:"marked,omitzero"`
	// Beneath is the priority that the peer has announced during an emergency,
	// and that is left when that ends.
	Beneath uint8 `json:"beneath,omitzero"`

	// Setup lasts until the first INVITE has its final response.
	Setup RadioSetup `json:"setup,omitzero"`
	// Request waits for its final response, Unsettled for the INFO that
	// warning 149 promised, and Next for its turn. Doubted has timed out, and
	// is being repeated.
	Request   RadioRequest `json:"request,omitzero"`
	Unsettled RadioRequest `json:"unsettled,omitzero"`
	Next      RadioWish    `json:"next,omitzero"`
	Doubted   RadioRequest `json:"doubted,omitzero"`

	Watch RadioWatch `json:"watch,omitzero"`
}

// RadioSetup is what a first INVITE is made of, in either direction.
type RadioSetup struct {
	Target     sipmsg.URI        `json:"target,omitzero"`
	Associated mcpttinfo.GroupID `json:"associated,omitzero"`
	// Answer is the iwf.AnswerMode that a private call asks for.
	Answer string `json:"answer,omitzero"`
	// Media is our offer or our answer.
	Media    sipmsg.SDP    `json:"media,omitzero"`
	Wish     RadioWish     `json:"wish,omitzero"`
	Implicit RadioImplicit `json:"implicit,omitzero"`
}

// RadioImplicit is a request's part in an implicit affiliation.
type RadioImplicit struct {
	// Needed says that the request affiliates the user, and Added that it was
	// the one that made the entry.
	Needed bool `json:"needed,omitzero"`
	Added  bool `json:"added,omitzero"`
}

// RadioWish is what a user asks of a new call or an upgrade.
type RadioWish struct {
	Priority uint8 `json:"priority,omitzero"`
	Alert    bool  `json:"alert,omitzero"`
	Talk     bool  `json:"talk,omitzero"`
	// Location holds at most one.
	Location []mcpttinfo.Coordinate `json:"location,omitzero"`
}

// RadioRequest is a request that raises or cancels a priority, an alert or both.
type RadioRequest struct {
	// Kind is the iwf.RequestKind of the priority, and Alert that of the alert.
	Kind  string `json:"kind,omitzero"`
	Alert string `json:"alert,omitzero"`
	// AlertOf is the other user whose alert is cancelled.
	AlertOf mcpttinfo.UserID `json:"alert_of,omitzero"`
	// Standing says that the user's alert was out already.
	Standing bool `json:"standing,omitzero"`
	// Cleared says that a cancel cleared the user's emergency state, and Moot
	// that what it cancels has ended meanwhile.
	Cleared bool `json:"cleared,omitzero"`
	Moot    bool `json:"moot,omitzero"`
	// Initial says that an unsettled request was the first INVITE.
	Initial bool `json:"initial,omitzero"`
}

// RadioWatch is a call's subscription to its conference state.
type RadioWatch struct {
	Subscription SubscriptionID `json:"subscription,omitzero"`
	// Known says that a full state has come.
	Known   bool                    `json:"known,omitzero"`
	Version uint32                  `json:"version,omitzero"`
	Users   []mcpttinfo.Participant `json:"users,omitzero"`
}

// RadioMessage is a MESSAGE of ours that waits for its response or receipt.
type RadioMessage struct {
	User     mcpttinfo.UserID   `json:"user"`
	Client   mcpttinfo.ClientID `json:"client"`
	Group    mcpttinfo.GroupID  `json:"group"`
	Request  RadioRequest       `json:"request"`
	Implicit RadioImplicit      `json:"implicit,omitzero"`
	// Overtaken says that the user has raised an emergency or alert since.
	Overtaken bool `json:"overtaken,omitzero"`
	// Answered says that a cancel has had its 2xx. Doubted says that before
	// that a receipt said that the alert stands.
	Answered bool `json:"answered,omitzero"`
	Doubted  bool `json:"doubted,omitzero"`
}
