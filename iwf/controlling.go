package iwf

import (
	"time"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// ControllingPolicy holds the choices that the controlling function's
// procedures leave open.
type ControllingPolicy struct {
	_ extensible

	// AllowPrivate hosts private, first-to-answer and ambient listening calls,
	// and AllowAdhoc hosts adhoc calls.
	AllowPrivate, AllowAdhoc bool
	// AllowRemotePriority lets remote users raise and cancel priority in those
	// calls, which have no group document to decide it.
	AllowRemotePriority bool
	// FollowRefusedList invites the members that a constituent group's server
	// lists when it refuses with 403/128.
	FollowRefusedList bool
	// PartnerParticipating is the terminating participating function through which
	// listed users are invited when the directory lacks them. Without it they are
	// passed over, with a [Fault].
	PartnerParticipating sipmsg.URI
	// BuffersMedia says that the media plane keeps speech until a listener is
	// connected, so that an Unconfirmed 183 is enough to answer the caller.
	BuffersMedia bool

	// KeepLoneParticipant keeps a group call up when all but one have left.
	KeepLoneParticipant bool
	// ReleaseWithInitiator ends a prearranged or adhoc call when the user who
	// started it leaves. A broadcast call always ends then.
	ReleaseWithInitiator bool
	// LimitPriorityCalls refuses a priority caller when the call is full. By
	// default a routine participant is removed to make room.
	LimitPriorityCalls bool
	// CancelWhileTalking lets a user cancel a group's emergency while another
	// user who is in emergency has the floor.
	CancelWhileTalking bool

	// EmergencyDuration is TNG2, after which a group's emergency ends by itself.
	// Zero means no limit.
	EmergencyDuration time.Duration
	// PrivateDuration and AdhocDuration limit those calls, except during an
	// emergency. Zero means no limit.
	PrivateDuration, AdhocDuration time.Duration
	// HangTime is T4 for those calls. Zero leaves the choice to the media plane.
	HangTime time.Duration
	// MaxAdhocInvitees limits an adhoc call's list. Zero means no limit.
	MaxAdhocInvitees int
	// AdhocPreconfiguredGroup lends its keys to an adhoc call that asks for
	// end-to-end security and names no such group itself.
	AdhocPreconfiguredGroup GroupID
}

// GroupStatus is what this server knows of a group that it hosts.
type GroupStatus struct {
	// Priority and Alerts outlast the call in which they were raised.
	Priority Priority
	// Alerts lists, in order, the users whose emergency alert stands.
	Alerts []UserID
	// Call is the running call, as media commands name it, if there is one.
	Call CallID
	// Participants counts the call's users and constituent groups that have joined.
	Participants int
	// MergedInto is the temporary group whose controlling function has the call.
	MergedInto GroupID
}

// HostedGroup returns the status of a group hosted here. It is zero for an
// idle or unknown group.
func (s State) HostedGroup(id GroupID) GroupStatus {
	id, hosted := sipmsg.Canonical(id), &s.data().Hosted
	group, _ := hosted.Groups.Get(id)
	call, _ := hosted.Calls.Get(group.Call)
	status := GroupStatus{Priority: Priority(group.Priority), Call: CallID(group.Call), Participants: call.Joined}
	if call.Focus.Stage == store.Merged {
		status.MergedInto = call.Focus.Group
	}
	for _, alert := range hosted.Alerts.Scan(store.Key(id, "")) {
		status.Alerts = append(status.Alerts, alert.User)
	}
	return status
}
