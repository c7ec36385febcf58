package floor

import (
	"github.com/mcptt-iwf/mcptt/examples/media/internal/packet"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// Input is something that happens to a call.
type Input interface{ feed(*step) }

// Command is an OpenCall, Connect, Disconnect, SwitchMode or RequestFloor.
type Command struct{ iwf.MediaCommand }

// Datagram came to a leg's floor port from the negotiated address.
type Datagram struct {
	Leg  iwf.LegID
	Data []byte
}

// Speech is one RTP packet from a leg's far end.
type Speech struct {
	Leg  iwf.LegID
	SSRC uint32
}

// Spoken is one frame from the radio user that a leg serves.
type Spoken struct{ Leg iwf.LegID }

// Button is the talk button of the radio user that a leg serves.
type Button struct {
	Leg  iwf.LegID
	Down bool
}

// Tick says that time has passed. A needless one does nothing.
type Tick struct{}

// Output is work for the socket loop, to be done in order.
type Output interface{ output() }

// Send is a floor message for a leg's far end.
type Send struct {
	Leg     iwf.LegID
	Message packet.Message
}

// Pass sends the input's datagram, unread, to a leg's far end.
type Pass struct{ Leg iwf.LegID }

// Forward sends the input's speech to a leg's far end.
type Forward struct{ Leg iwf.LegID }

// Play gives the input's speech to a radio user.
type Play struct{ Radio iwf.CallID }

// Notice tells a radio user that the floor has changed. A Deny with no cause
// means that the server did not answer.
type Notice struct {
	Radio   iwf.CallID
	Message packet.Message
}

// Report is an event for the procedures.
type Report struct{ Event iwf.MediaEvent }

// Unreadable says that the input's datagram held no floor message.
type Unreadable struct{}

// Refused says that the input's speech had no permission.
type Refused struct{}

func (Send) output()       {}
func (Pass) output()       {}
func (Forward) output()    {}
func (Play) output()       {}
func (Notice) output()     {}
func (Report) output()     {}
func (Unreadable) output() {}
func (Refused) output()    {}
