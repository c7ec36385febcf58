package iwf

import (
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// RadioPolicy holds the choices that the radio user's procedures leave open.
type RadioPolicy struct {
	// WatchParticipants subscribes to the conference state of each group call.
	WatchParticipants bool
}

// PlaceCall starts or joins a radio user's call. [Result.Call] names it.
type PlaceCall struct {
	User UserID
	// Set Group for a group call, or To for a private call.
	Group GroupID
	To    UserID
	// Session rejoins the group call whose [Established] named it.
	Session  sipmsg.URI
	Priority Priority
	// Alert raises an emergency alert with an emergency call.
	Alert     bool
	Broadcast bool
	// Talk makes an implicit floor request.
	Talk     bool
	Location *mcpttinfo.Coordinate
	// Answer and NoFloorControl apply to a private call.
	Answer         AnswerMode
	NoFloorControl bool
}

// Answer accepts an [Incoming] call that is waiting for the user.
type Answer struct{ Call CallID }

// Decline refuses an [Incoming] call that is waiting for the user.
type Decline struct{ Call CallID }

// Hangup ends the user's part in a call, whatever its state.
type Hangup struct{ Call CallID }

// Upgrade raises an established call to Emergency or ImminentPeril.
type Upgrade struct {
	Call     CallID
	Priority Priority
	Alert    bool
	Talk     bool
	Location *mcpttinfo.Coordinate
}

// CancelEmergency ends the emergency of a call.
type CancelEmergency struct {
	Call CallID
	// Alert cancels an alert too: that of AlertOf, or else the user's own.
	Alert   bool
	AlertOf UserID
}

// CancelImminentPeril ends the imminent peril of a group call.
type CancelImminentPeril struct{ Call CallID }

// ClearEmergency clears the user's own emergency state. It sends nothing.
type ClearEmergency struct{ User UserID }

// RaiseAlert sends an emergency alert to a group, with no call.
type RaiseAlert struct {
	User     UserID
	Group    GroupID
	Location *mcpttinfo.Coordinate
}

// CancelAlert cancels the alert of AlertOf, or else the user's own.
type CancelAlert struct {
	User     UserID
	Group    GroupID
	AlertOf  UserID
	Location *mcpttinfo.Coordinate
	// Emergency cancels the group's emergency too.
	Emergency bool
}

// Incoming announces a call to a radio user.
type Incoming struct {
	Call       CallID
	User, From UserID
	Group      GroupID
	Type       mcpttinfo.SessionType
	Priority   Priority
	Alert      bool
	Broadcast  bool
	Location   *mcpttinfo.Coordinate
	// Manual says that the call waits for [Answer] or [Decline].
	Manual bool
}

// Established says that a radio user's call is up.
type Established struct {
	Call CallID
	// Session is the call's session identity, for rejoining.
	Session sipmsg.URI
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

// StateChanged reports a transition of one of a radio user's Annex G machines.
type StateChanged struct {
	User UserID
	// Group is set for a group's machines, and Call for a private call's.
	Group GroupID
	Call  CallID
	// Machine, From and To are the names that package statemachine uses.
	Machine, From, To string
}

func (PlaceCall) event()             {}
func (PlaceCall) command()           {}
func (Answer) event()                {}
func (Answer) command()              {}
func (Decline) event()               {}
func (Decline) command()             {}
func (Hangup) event()                {}
func (Hangup) command()              {}
func (Upgrade) event()               {}
func (Upgrade) command()             {}
func (CancelEmergency) event()       {}
func (CancelEmergency) command()     {}
func (CancelImminentPeril) event()   {}
func (CancelImminentPeril) command() {}
func (ClearEmergency) event()        {}
func (ClearEmergency) command()      {}
func (RaiseAlert) event()            {}
func (RaiseAlert) command()          {}
func (CancelAlert) event()           {}
func (CancelAlert) command()         {}
func (Incoming) effect()             {}
func (Incoming) indication()         {}
func (Established) effect()          {}
func (Established) indication()      {}
func (Failed) effect()               {}
func (Failed) indication()           {}
func (Released) effect()             {}
func (Released) indication()         {}
func (StateChanged) effect()         {}
func (StateChanged) indication()     {}
