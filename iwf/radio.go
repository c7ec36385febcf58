package iwf

import (
	"time"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// RadioPolicy holds the choices that the radio user's procedures leave open.
type RadioPolicy struct {
	_ extensible

	// WatchParticipants subscribes to the conference state of each group call.
	// Without it, only [WatchCall] does.
	WatchParticipants bool
	// FloorPriority is the mc_priority of our offers. Zero asks for none.
	FloorPriority uint8
	// ConfirmTimeout bounds the wait for the INFO that warning 149 promises,
	// and for the receipt of an alert's cancel. The default is 32 seconds.
	ConfirmTimeout time.Duration
	// PrivateCallsFollowEmergency makes each private call of a user whose
	// emergency state is set an emergency call, if the user may make one.
	PrivateCallsFollowEmergency bool
	// LimitPriorityCalls takes away the exemption from N6 that priority calls have.
	LimitPriorityCalls bool
}

// PlaceCall starts or joins a radio user's call. [Result.Call] names it.
// It always makes a new call: to raise one that exists, use [Upgrade].
type PlaceCall struct {
	User UserID
	// Set Group for a group call, or To for a private call.
	Group GroupID
	To    UserID
	// Session rejoins the group call whose [Established] named it.
	Session  sipmsg.URI
	Priority Priority
	// Alert raises an emergency alert with an emergency call. If the user may
	// not, the call goes without it and a [RequestAnswered] says so.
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

// Upgrade raises a call to Emergency or ImminentPeril. It waits its turn behind
// another request of the call, answers a call that is ringing, and replaces an
// INVITE of ours that has no answer yet. A [RequestAnswered] follows.
type Upgrade struct {
	Call     CallID
	Priority Priority
	Alert    bool
	Talk     bool
	Location *mcpttinfo.Coordinate
}

// CancelEmergency ends the emergency of a call, whoever raised it.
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
	// Emergency cancels the group's emergency too, or only that if there is
	// no alert to cancel.
	Emergency bool
}

// ForgetPriority drops what a user knows of a group's emergency and imminent
// peril, for when they ended without our hearing of it. If the group is no
// longer known, it drops the user's alert there too. It sends nothing.
type ForgetPriority struct {
	User  UserID
	Group GroupID
}

// WatchCall asks who is in an established group call. [Participants] follows,
// and again after each change.
type WatchCall struct{ Call CallID }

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
func (ForgetPriority) event()        {}
func (ForgetPriority) command()      {}
func (WatchCall) event()             {}
func (WatchCall) command()           {}
