package iwf

import (
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Incoming announces a call to a radio user. From may be that user, when someone
// calls a group in which the user's own priority stands.
type Incoming struct {
	Call       CallID
	User, From UserID
	Group      GroupID
	Type       mcpttinfo.SessionType
	// Priority is the one to give the call on the radio side: the greater of
	// Indicated and what the peer's Resource-Priority names.
	Priority Priority
	// Indicated is what the call's indications say, and all that the machines
	// follow. It can be the lower in a group whose emergency is in progress.
	Indicated Priority
	Alert     bool
	Broadcast bool
	Location  *mcpttinfo.Coordinate
	// Manual says that the call waits for [Answer] or [Decline].
	Manual bool
	// Ambient says which end started an ambient listening call.
	Ambient mcpttinfo.AmbientType
}

// Ringing says that the other party of a call that we placed is being alerted.
type Ringing struct{ Call CallID }

// Established says that a radio user's call is up.
type Established struct {
	Call CallID
	// Session is the call's session identity, for rejoining.
	Session sipmsg.URI
	// Priority and Indicated are as in [Incoming]. They can be above what was
	// asked for, in an emergency that stands.
	Priority, Indicated Priority
}

// Failed says that a call that a radio user placed did not come up.
type Failed struct {
	Call    CallID
	Status  int
	Warning sipmsg.WarningCode
}

// Released says that a radio user's call has ended. Each call ends in exactly
// one Released or Failed.
type Released struct {
	Call  CallID
	Cause ReleaseCause
}

// ReleaseCause says why a call ended.
type ReleaseCause string

// The causes of a release.
const (
	ReleasedByUser     ReleaseCause = "user"
	ReleasedByPeer     ReleaseCause = "peer"
	ReleasedByTimeout  ReleaseCause = "timeout"
	ReleasedByMedia    ReleaseCause = "media"
	ReleasedByShutdown ReleaseCause = "shutdown"
)

// MachineChanged reports a transition of one of a radio user's Annex G machines.
type MachineChanged struct {
	User UserID
	// Group is set for a group's machines, and Call for a private call's.
	Group GroupID
	Call  CallID
	// Machine, From and To are the names that package statemachine uses.
	Machine, From, To string
}

// PriorityChanged says that an emergency or imminent peril has begun or ended,
// that one more user has raised it, or that the peer's Resource-Priority alone
// has changed Priority.
type PriorityChanged struct {
	User UserID
	// Call is empty when the news came by MESSAGE, and Group in a private call.
	Call  CallID
	Group GroupID
	// Priority and Indicated are as in [Incoming].
	Priority, Indicated Priority
	// By is who caused it, if that is known.
	By       UserID
	Alert    bool
	Location *mcpttinfo.Coordinate
}

// RequestKind is something that a radio user asks of a controlling function.
type RequestKind string

// The kinds of request.
const (
	EmergencyRequest     RequestKind = "emergency"
	EmergencyCancel      RequestKind = "cancel-emergency"
	ImminentPerilRequest RequestKind = "imminent-peril"
	ImminentPerilCancel  RequestKind = "cancel-imminent-peril"
	AlertRequest         RequestKind = "alert"
	AlertCancel          RequestKind = "cancel-alert"
)

// RequestAnswered is the outcome of a radio user's request. An alert that goes
// with a call, or with its cancel, has an outcome of its own.
type RequestAnswered struct {
	User UserID
	// Call is empty for a request by MESSAGE, and Group in a private call.
	Call     CallID
	Group    GroupID
	Request  RequestKind
	Accepted bool
	// Status and Warning explain a refusal. Status is 408 after a time-out,
	// 487 if the call ended first, and 403 where no response gave one.
	Status  int
	Warning sipmsg.WarningCode
}

// AlertReceived is another user's emergency alert. One that comes with a call
// or its emergency is in [Incoming] or [PriorityChanged].
type AlertReceived struct {
	User, From   UserID
	Group        GroupID
	Organization string
	Location     *mcpttinfo.Coordinate
}

// AlertCancelled says that the alert of the user AlertOf has been cancelled by By.
type AlertCancelled struct {
	User, AlertOf, By UserID
	Group             GroupID
	Call              CallID
}

// AlertAcknowledged is the controlling function's receipt for the user's alert.
type AlertAcknowledged struct {
	User  UserID
	Group GroupID
}

// Participants lists all who are in a watched call, in order of their IDs.
type Participants struct {
	Call  CallID
	Users []mcpttinfo.Participant
}

// WatchEnded says that no more [Participants] will come, though the call goes
// on. Status is 0 unless the subscription was refused or timed out.
type WatchEnded struct {
	Call    CallID
	Status  int
	Warning sipmsg.WarningCode
}

func (Incoming) effect()              {}
func (Incoming) indication()          {}
func (Ringing) effect()               {}
func (Ringing) indication()           {}
func (Established) effect()           {}
func (Established) indication()       {}
func (Failed) effect()                {}
func (Failed) indication()            {}
func (Released) effect()              {}
func (Released) indication()          {}
func (MachineChanged) effect()        {}
func (MachineChanged) indication()    {}
func (PriorityChanged) effect()       {}
func (PriorityChanged) indication()   {}
func (RequestAnswered) effect()       {}
func (RequestAnswered) indication()   {}
func (AlertReceived) effect()         {}
func (AlertReceived) indication()     {}
func (AlertCancelled) effect()        {}
func (AlertCancelled) indication()    {}
func (AlertAcknowledged) effect()     {}
func (AlertAcknowledged) indication() {}
func (Participants) effect()          {}
func (Participants) indication()      {}
func (WatchEnded) effect()            {}
func (WatchEnded) indication()        {}
