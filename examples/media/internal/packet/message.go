// Package packet reads and writes floor control messages: RTCP APP packets
// named MCPT, modelled on TS 24.380 clause 8.
package packet

import "slices"

// Kind is a message's subtype, without the bit that asks for an Ack.
type Kind uint8

// The kinds of message.
const (
	Request       Kind = 0
	Granted       Kind = 1
	Taken         Kind = 2
	Deny          Kind = 3
	Release       Kind = 4
	Idle          Kind = 5
	Revoke        Kind = 6
	QueueRequest  Kind = 8
	QueuePosition Kind = 9
	Ack           Kind = 10
)

// Indicator is the set of Floor Indicator bits.
type Indicator uint16

// The Floor Indicator bits that this media plane sets.
const (
	Normal        Indicator = 0x8000
	Broadcast     Indicator = 0x4000
	Emergency     Indicator = 0x1000
	ImminentPeril Indicator = 0x0800
	Queueing      Indicator = 0x0400
	Temporary     Indicator = 0x0100
)

// Cause says why a request was denied or the floor revoked. The two messages
// number their causes apart.
type Cause uint16

// The causes of a Deny.
const (
	DenyTaken       Cause = 1
	DenyAlone       Cause = 3
	DenyReceiveOnly Cause = 5
	DenyQueueFull   Cause = 7
)

// The causes of a Revoke.
const (
	RevokeAlone        Cause = 1
	RevokeTooLong      Cause = 2
	RevokeNoPermission Cause = 3
	RevokePreempted    Cause = 4
)

// Source is the kind of function that sent an Ack.
type Source uint16

// The sources.
const (
	FromParticipant    Source = 0
	FromControlling    Source = 2
	FromNonControlling Source = 3
)

// NotQueued is the queue position of someone who is not in the queue.
const NotQueued = 254

// Track is the Track Info field: the way back to a participant behind one or
// more non-controlling functions. With no references it is absent.
type Track struct {
	Queueing        bool
	ParticipantType string
	References      []uint32
}

// Present reports whether there is a field to write.
func (t Track) Present() bool { return len(t.References) > 0 }

// Push returns the track with one more reference.
func (t Track) Push(reference uint32) Track {
	t.References = append(slices.Clip(t.References), reference)
	return t
}

// Pop splits a present track into its last reference and the rest.
func (t Track) Pop() (uint32, Track) {
	last := len(t.References) - 1
	reference := t.References[last]
	if last == 0 {
		return reference, Track{}
	}
	t.References = t.References[:last]
	return reference, t
}

// Message is one floor control message. Only the fields that its Kind carries
// are read and written.
type Message struct {
	Kind    Kind
	WantAck bool
	// SSRC is the sender's.
	SSRC uint32

	// User is the participant who asks or releases.
	User string
	// Talker and TalkerSSRC name whoever was granted the floor.
	Talker     string
	TalkerSSRC uint32
	Priority   uint8
	// Seconds is how long the grant lasts.
	Seconds uint16
	Cause   Cause
	// Position counts from 1.
	Position uint8
	// NoRequests tells a listener that it may not ask for the floor.
	NoRequests bool
	Sequence   uint16
	Source     Source
	// Acked is the kind of message that an Ack answers.
	Acked     Kind
	Track     Track
	Indicator Indicator
}
