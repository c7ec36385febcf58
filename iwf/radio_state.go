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
	// Peer is the caller of an incoming call, or the callee of a private one.
	Peer UserID
	// Group is empty in a private call.
	Group    GroupID
	Type     mcpttinfo.SessionType
	Phase    CallPhase
	Priority Priority
	// Marked is as in [Incoming].
	Marked Priority
	// Placed says that the user started or joined the call.
	Placed    bool
	Broadcast bool
	// Private holds the machines of a call that has no Group.
	Private statemachine.Private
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
		ID: CallID(c.ID), User: c.User, Peer: c.Peer, Group: c.Group, Type: c.Type, Phase: CallPhase(c.Phase),
		Priority: Priority(c.Priority), Marked: Priority(c.Marked), Placed: c.Placed, Broadcast: c.Broadcast, Private: c.Private,
	}
}
