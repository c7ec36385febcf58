package media

import (
	"bytes"
	"cmp"
	"fmt"
	"time"

	"github.com/pion/rtp"

	"github.com/mcptt-iwf/mcptt/examples/media/internal/floor"
	"github.com/mcptt-iwf/mcptt/examples/media/internal/packet"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// Radio is the radio side. The plane calls it from one goroutine, in order, so
// it must not block. It may call the plane.
type Radio interface {
	// Floor says that the floor has changed for the user whose call this is.
	Floor(iwf.CallID, FloorEvent)
	// Hear gives the user a frame of speech, which the radio side may keep.
	Hear(iwf.CallID, Frame)
}

// Frame is the payload of one RTP packet, in the call's codec.
type Frame struct {
	Payload []byte
	// Duration, in a frame that is spoken, is how long it plays. Zero is 20 ms.
	Duration time.Duration
	// SSRC, Sequence and Timestamp, in a frame that is heard, are from its RTP
	// header. Frames are given as they arrive, with no jitter buffer.
	SSRC      uint32
	Sequence  uint16
	Timestamp uint32
}

// FloorChange is what has happened to the floor, as one user sees it.
type FloorChange string

// The changes. After Denied or Revoked the user must press again.
const (
	// Granted lets the user speak, until Release or any other change.
	Granted FloorChange = "granted"
	Queued  FloorChange = "queued"
	Denied  FloorChange = "denied"
	Revoked FloorChange = "revoked"
	// Taken says that someone else has the floor.
	Taken FloorChange = "taken"
	Idle  FloorChange = "idle"
)

// FloorEvent is a change of the floor.
type FloorEvent struct {
	Change FloorChange
	// Talker, with Taken, is who has the floor, if the server says.
	Talker iwf.UserID
	// Position, with Queued, counts from 1. It is 255 if the server withholds it.
	Position int
	// Reason, with Denied or Revoked, says why in a few words.
	Reason string
	// Priority is the call's, as the floor control server gives it.
	Priority iwf.Priority
}

// Press asks for the floor for the radio user whose call this is. The answer
// is a [FloorEvent].
func (p *Plane) Press(call iwf.CallID) { p.post(func() { p.button(call, true) }) }

// Release gives up the floor, or the request for it.
func (p *Plane) Release(call iwf.CallID) { p.post(func() { p.button(call, false) }) }

// Speak sends a copy of a frame. It is dropped and counted unless the user has
// the floor or the call has no floor control.
func (p *Plane) Speak(call iwf.CallID, frame Frame) {
	if !signal(p.frames) {
		p.unsent.Add(1)
		return
	}
	frame.Payload = bytes.Clone(frame.Payload)
	p.post(func() {
		<-p.frames
		l := p.radios[call]
		if l == nil {
			p.refused.Add(1)
			return
		}
		speech := l.stream.next(time.Now(), frame, l.Codec.Rate)
		speech.SSRC = l.call.floor.SSRC(l.Leg)
		p.step(l.call, floor.Spoken{Leg: l.Leg}, cargo{speech: speech})
	})
}

func (p *Plane) button(call iwf.CallID, down bool) {
	if l := p.radios[call]; l != nil {
		p.step(l.call, floor.Button{Leg: l.Leg, Down: down}, cargo{})
	} else if down && p.config.Radio != nil {
		p.config.Radio.Floor(call, FloorEvent{Change: Denied, Reason: "not in a call"})
	}
}

func (p *Plane) play(call iwf.CallID, speech *rtp.Packet) {
	if p.config.Radio != nil {
		p.config.Radio.Hear(call, Frame{
			Payload: bytes.Clone(speech.Payload),
			SSRC:    speech.SSRC, Sequence: speech.SequenceNumber, Timestamp: speech.Timestamp,
		})
	}
}

var (
	changes = map[packet.Kind]FloorChange{
		packet.Granted: Granted, packet.QueuePosition: Queued, packet.Deny: Denied,
		packet.Revoke: Revoked, packet.Taken: Taken, packet.Idle: Idle,
	}
	reasons = map[packet.Kind]map[packet.Cause]string{
		packet.Deny: {
			0:                      "no answer",
			packet.DenyTaken:       "another has the floor",
			packet.DenyAlone:       "nobody else is in the call",
			packet.DenyReceiveOnly: "receive only",
			packet.DenyQueueFull:   "the queue is full",
		},
		packet.Revoke: {
			packet.RevokeAlone:        "nobody else is in the call",
			packet.RevokeTooLong:      "talked too long",
			packet.RevokeNoPermission: "no permission",
			packet.RevokePreempted:    "pre-empted",
		},
	}
)

func (p *Plane) notify(n floor.Notice) {
	if p.config.Radio == nil {
		return
	}
	m := n.Message
	event := FloorEvent{
		Change: changes[m.Kind], Talker: iwf.UserID(m.Talker),
		Position: int(m.Position), Priority: floor.Urgency(m.Indicator),
	}
	if known, hasReason := reasons[m.Kind]; hasReason {
		event.Reason = cmp.Or(known[m.Cause], fmt.Sprintf("cause %d", m.Cause))
	}
	p.config.Radio.Floor(n.Radio, event)
}
