package iwf

import (
	"context"
	"net/netip"
	"time"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Media is the host's media plane: speech and floor control (TS 24.380).
//
// A leg's life is [ReservePorts], [Connect], [Disconnect], [ReleasePorts]; it
// may end after any of them. A call's life is [OpenCall], its legs, and
// [CloseCall]. Only ReservePorts and [SwitchMode] are answered. A radio member
// of a call hosted here has a leg with no ports. Pass over a command that you
// do not know.
//
// Package examples/media is a working implementation, and docs/hosting.md says
// what each command must do.
type Media interface {
	// Run reports events until ctx ends. report does not block, and may be
	// called from any goroutine.
	Run(ctx context.Context, report func(MediaEvent)) error
	// Do takes commands in order, and never blocks. It may be called before Run.
	Do(MediaCommand)
}

// MediaCommand is an effect for the media plane.
type MediaCommand interface {
	Effect
	mediaCommand()
}

// Ports are the addresses of one end of a leg.
type Ports struct{ Speech, Floor netip.AddrPort }

// ReservePorts asks for a leg's two local addresses. Answer [PortsReserved].
type ReservePorts struct{ Leg LegID }

// RestorePorts asks, after a restart, for the addresses that a leg had. Report
// [LegLost] if they cannot be had.
type RestorePorts struct {
	Leg   LegID
	Ports Ports
}

// ReleasePorts gives back what ReservePorts asked for, answered or not, and
// disconnects the leg if it is still connected. Nothing else frees ports.
type ReleasePorts struct{ Leg LegID }

// MediaMode is the part that the media plane plays in a call.
type MediaMode string

// The media modes.
const (
	// FloorParticipant speaks for one radio user in a call hosted elsewhere.
	// The call has one leg, to the focus.
	FloorParticipant MediaMode = "participant"
	// Relay passes packets between a client's leg and the leg to the focus.
	Relay MediaMode = "relay"
	// FloorServer arbitrates the floor of a call hosted here.
	FloorServer MediaMode = "controlling"
	// NonControlling passes floor requests from our members to the focus.
	NonControlling MediaMode = "non-controlling"
)

// OpenCall describes a call before its first Connect, and again when the
// description changes.
type OpenCall struct {
	Call CallID
	// Mode counts when the call is new. Later only SwitchMode changes it.
	Mode     MediaMode
	Type     mcpttinfo.SessionType
	Group    GroupID
	Priority Priority
	// Broadcast lets only the initiator talk.
	Broadcast bool
	// Temporary marks a temporary group's call.
	Temporary bool
	// HangTime is how long the floor may be idle before [CallInactive]. Zero
	// leaves the choice to the media plane.
	HangTime time.Duration
}

// CloseCall ends a call, and disconnects any leg that is still in it. Each
// leg's ports stay reserved until its [ReleasePorts].
type CloseCall struct{ Call CallID }

// Party says who is at the far end of a leg.
type Party string

// The parties.
const (
	// ToMember is one user: a client, or a radio member of a call hosted here.
	ToMember Party = "member"
	// ToFocus is the function that controls the call.
	ToFocus Party = "focus"
	// ToConstituent is the non-controlling function of a constituent group.
	ToConstituent Party = "constituent"
)

// Connect puts a leg in a call. It comes again after each offer and answer,
// and when the participant's priority changes, and then replaces the last
// without disturbing the floor. Report [LegLost] if it cannot be done.
//
// The peer may connect first, so its first floor messages can come before this.
type Connect struct {
	Call  CallID
	Leg   LegID
	Party Party
	// User is the participant, or in a FloorParticipant or Relay call the user
	// whom we serve. Group is a constituent's group.
	User  UserID
	Group GroupID
	// Radio is the radio user's own call, as its indications name it, if this
	// leg serves a radio user. A radio member's leg has no ports.
	Radio CallID
	// Local and Remote are our addresses and the peer's.
	Local, Remote Ports
	// Codec is what we send, with the peer's payload type.
	Codec sipmsg.Codec
	// Direction is ours. Empty means both ways.
	Direction sipmsg.Direction
	// KeyManagement is the peer's a=key-mgmt value. It is key material.
	KeyManagement string
	Floor         FloorTerms
	// Priority is what this participant raised. An emergency talker pre-empts.
	Priority Priority
	// Initiator marks the participant who started the call.
	Initiator bool
	// ParticipantType goes in Track Info.
	ParticipantType string
	// PreEstablished marks a client's leg that outlives the call, so that the
	// client learns of Connect and Disconnect only from the media plane.
	PreEstablished bool
	// Session is the call's session identity, for such a client.
	Session sipmsg.URI
}

// FloorTerms is the floor control that was agreed for a leg.
type FloorTerms struct {
	// Enabled is false in a private call without floor control, where both
	// ends talk freely.
	Enabled  bool
	Queueing bool
	// MaxPriority is the highest floor priority allowed. Zero means none agreed.
	MaxPriority uint8
	ReceiveOnly bool
	// Requested says that the offer just answered held an implicit floor
	// request for this leg's user, Accepted that the answer took it up, and
	// Granted that the answer gave the floor. No later Connect repeats them.
	// Accepted is not a grant: the server still sends Floor Granted.
	Requested, Accepted, Granted bool
	// SSRC is the one that the answer told the offerer to use, if any.
	SSRC uint32
	// Taken says that a constituent has a talker, so a [RequestFloor] follows.
	// Until then, grant a free floor to no routine request, and do not revoke
	// the speech on this leg.
	Taken bool
}

// Disconnect takes a leg out of a call. Its ports stay reserved.
type Disconnect struct {
	Call CallID
	Leg  LegID
}

// OperationID pairs a SwitchMode with its answer.
type OperationID string

// Switch is a step between the FloorServer and NonControlling modes.
type Switch string

// The switches (TS 24.380 6.5.2.3 and 6.3.2.3).
const (
	// BeginNonControlling stops arbitrating, and reports who is talking.
	BeginNonControlling Switch = "begin-non-controlling"
	// FinishNonControlling starts relaying to the leg to the focus.
	FinishNonControlling Switch = "finish-non-controlling"
	// ResumeControlling goes back to arbitrating, from any point. It does
	// nothing to a call that is arbitrating already.
	ResumeControlling Switch = "resume-controlling"
)

// SwitchMode changes the mode of a call hosted here. Whoever is talking keeps
// talking. Answer [ModeSwitched].
type SwitchMode struct {
	Operation OperationID
	Call      CallID
	Switch    Switch
}

// RequestFloor passes on the floor request that a constituent sent by SIP for
// the user who was talking when its call was merged.
type RequestFloor struct {
	Call    CallID
	Leg     LegID
	Request mcpttinfo.FloorRequest
}

// MulticastKeys hands over an <MKFC-GKTPs> element. It is key material.
type MulticastKeys struct {
	Call CallID
	XML  string
}

// MediaEvent is an event from the media plane. A late one does no harm.
type MediaEvent interface {
	Event
	mediaEvent()
}

// PortsReserved answers ReservePorts.
type PortsReserved struct {
	Leg   LegID
	Ports Ports
	// Failure, if not empty, says why there are no ports. That leg fails.
	Failure string
}

// ModeSwitched answers SwitchMode.
type ModeSwitched struct {
	Operation OperationID
	Call      CallID
	// Talkers, after BeginNonControlling, hold the floor.
	Talkers []mcpttinfo.FloorRequest
	// Failure, if not empty, says why the mode did not change.
	Failure string
}

// CallInactive says that nobody has talked for the hang time (T4) in a call
// hosted here. The release policy decides what follows.
type CallInactive struct{ Call CallID }

// TalkerChanged names the floor holder of a call hosted here. User is empty
// when the floor is idle.
type TalkerChanged struct {
	Call CallID
	User UserID
}

// LegLost says that a leg can carry no more media. The leg is released.
type LegLost struct{ Leg LegID }

func (ReservePorts) effect()        {}
func (ReservePorts) mediaCommand()  {}
func (RestorePorts) effect()        {}
func (RestorePorts) mediaCommand()  {}
func (ReleasePorts) effect()        {}
func (ReleasePorts) mediaCommand()  {}
func (OpenCall) effect()            {}
func (OpenCall) mediaCommand()      {}
func (CloseCall) effect()           {}
func (CloseCall) mediaCommand()     {}
func (Connect) effect()             {}
func (Connect) mediaCommand()       {}
func (Disconnect) effect()          {}
func (Disconnect) mediaCommand()    {}
func (SwitchMode) effect()          {}
func (SwitchMode) mediaCommand()    {}
func (RequestFloor) effect()        {}
func (RequestFloor) mediaCommand()  {}
func (MulticastKeys) effect()       {}
func (MulticastKeys) mediaCommand() {}
func (PortsReserved) event()        {}
func (PortsReserved) mediaEvent()   {}
func (ModeSwitched) event()         {}
func (ModeSwitched) mediaEvent()    {}
func (CallInactive) event()         {}
func (CallInactive) mediaEvent()    {}
func (TalkerChanged) event()        {}
func (TalkerChanged) mediaEvent()   {}
func (LegLost) event()              {}
func (LegLost) mediaEvent()         {}
