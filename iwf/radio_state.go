package iwf

import (
	"iter"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	"github.com/mcptt-iwf/mcptt/statemachine"
)

// InEmergency reports whether a radio user's own emergency state is set.
func (s State) InEmergency(user UserID) bool {
	record, _ := s.data().Radio.Users.Get(sipmsg.Canonical(user))
	return record.Emergency == statemachine.UserSet
}

// GroupMachines returns a radio user's machines for a group, with or without a call.
func (s State) GroupMachines(user UserID, group GroupID) statemachine.Group {
	record, _ := s.data().Radio.Groups.Get(store.Key(sipmsg.Canonical(user), sipmsg.Canonical(group)))
	return record.Machines
}

// CallPhase is how far a radio user's call has come.
type CallPhase string

// The phases of a radio user's call.
const (
	// CallCalling waits for the answer to our INVITE.
	CallCalling CallPhase = "calling"
	// CallRinging waits for [Answer] or [Decline].
	CallRinging CallPhase = "ringing"
	// CallAnswering is accepted, and its 200 has yet to leave.
	CallAnswering   CallPhase = "answering"
	CallEstablished CallPhase = "established"
)

// RadioCall describes a radio user's call.
type RadioCall struct {
	ID   CallID
	User UserID
	// Other is the caller of an incoming call, or the callee of a private one.
	Other UserID
	// Group is empty in a private call.
	Group GroupID
	Type  mcpttinfo.SessionType
	Phase CallPhase
	// Priority and Indicated are as in [Incoming].
	Priority, Indicated Priority
	// Placed says that the user started or joined the call.
	Placed    bool
	Broadcast bool
	// Machines are those of a call that has no Group. A group's are in [State.GroupMachines].
	Machines statemachine.Private
}

// RadioCall describes a call that has not ended.
func (s State) RadioCall(id CallID) (RadioCall, bool) {
	record, ok := s.data().Radio.Calls.Get(string(id))
	return describeRadioCall(&record), ok
}

// RadioCalls yields every radio user's call, in order of their IDs.
func (s State) RadioCalls() iter.Seq[RadioCall] {
	return func(yield func(RadioCall) bool) {
		for _, record := range s.data().Radio.Calls.Scan("") {
			if !yield(describeRadioCall(&record)) {
				return
			}
		}
	}
}

func describeRadioCall(c *store.RadioCall) RadioCall {
	return RadioCall{
		ID: CallID(c.ID), User: c.User, Other: c.Peer, Group: c.Group, Type: c.Type, Phase: CallPhase(c.Phase),
		Priority: Priority(max(c.Priority, c.Marked)), Indicated: Priority(c.Priority),
		Placed: c.Placed, Broadcast: c.Broadcast, Machines: c.Private,
	}
}
