package core

import (
	"errors"
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// hasPorts reports whether a leg can describe its media, and asks for ports if
// it cannot yet.
func (s *Step) hasPorts(leg *store.Leg) bool {
	m := &leg.Media
	switch {
	case m.Speech.IsValid(), leg.Path == wire.Direct:
		return true
	case m.Reserved:
		return false
	case s.FixedPorts.Speech.IsValid():
		m.Speech, m.Floor = s.FixedPorts.Speech, s.FixedPorts.Floor
		return true
	}
	m.Reserved, m.PortsBy = true, s.Instant.Add(s.MediaTimeout())
	s.Emit(iwf.ReservePorts{Leg: iwf.LegID(leg.ID())})
	return false
}

func (s *Step) portsReserved(e iwf.PortsReserved) {
	if leg, ok := s.Legs.Get(store.LegID(e.Leg)); !ok || leg.Media.PortsBy == 0 {
		return // Late: ReleasePorts has been or will be sent.
	}
	leg := s.Legs.Edit(store.LegID(e.Leg))
	speech, floor := e.Ports.Speech, e.Ports.Floor
	switch {
	case e.Failure != "":
		s.noPorts(leg, fmt.Errorf("%q", e.Failure))
	case !speech.IsValid() || !floor.IsValid() || speech.Port() == 0 || floor.Port() == 0:
		s.noPorts(leg, errors.New("an address is missing"))
	default:
		leg.Media.Speech, leg.Media.Floor, leg.Media.PortsBy = speech, floor, 0
		s.advance(leg)
	}
}

func (s *Step) noPorts(leg *store.Leg, why error) {
	s.Emit(iwf.Fault{Err: fmt.Errorf("no media ports for leg %s: %w", leg.ID(), why)})
	s.fail(leg, NoMedia, failure(sip.StatusInternalServerError))
}

func (s *Step) legLost(id store.LegID) {
	if leg := s.liveLeg(id); leg != nil {
		s.fail(leg, NoMedia, failure(sip.StatusInternalServerError))
	}
}

// Connect gives a leg its place in a call, which must be open. The role fills
// in who the leg is; the leg adds the ports, codec and floor terms, of which
// the role sets only ReceiveOnly and Taken. The media plane is told now if the
// media is agreed, and again just before or after each answer. So call it before
// [Step.Accept], or on [Answered], and again when the seat changes.
func (s *Step) Connect(id store.LegID, c iwf.Connect) {
	leg := s.liveLeg(id)
	if leg == nil {
		return
	}
	if leg.Media.Seat.Call != string(c.Call) {
		s.disconnect(leg)
	}
	leg.Media.Seat = store.Seat{
		Call: string(c.Call), Party: string(c.Party), User: c.User, Group: c.Group, Radio: string(c.Radio),
		Priority: uint8(c.Priority), Initiator: c.Initiator, ParticipantType: c.ParticipantType,
		ReceiveOnly: c.Floor.ReceiveOnly, FloorTaken: c.Floor.Taken, PreEstablished: c.PreEstablished, Session: c.Session,
	}
	s.connect(leg)
}

func (s *Step) connect(leg *store.Leg) {
	m := &leg.Media
	seat := m.Seat
	if seat.Call == "" || !hasSpeech(m.Local) {
		return
	}
	codec, _ := firstOf(m.Remote.Speech.Codecs, m.Local.Speech.Codecs)
	direction := m.Local.Speech.Direction
	if theirs := m.Remote.Speech.Direction.Reverse(); direction == "" {
		direction = theirs
	} else if theirs != "" && theirs != direction {
		direction = sipmsg.Inactive
	}
	s.Emit(iwf.Connect{
		Call: iwf.CallID(seat.Call), Leg: iwf.LegID(leg.ID()), Party: iwf.Party(seat.Party),
		User: seat.User, Group: seat.Group, Radio: iwf.CallID(seat.Radio),
		Local:  iwf.Ports{Speech: m.Speech, Floor: m.Floor},
		Remote: iwf.Ports{Speech: m.Remote.Speech.Address, Floor: m.Remote.Floor.Address},
		Codec:  codec, Direction: direction, KeyManagement: m.Remote.KeyManagement, Floor: floorTerms(m),
		Priority: iwf.Priority(seat.Priority), Initiator: seat.Initiator, ParticipantType: seat.ParticipantType,
		PreEstablished: seat.PreEstablished, Session: seat.Session,
	})
	m.Connected, m.Fresh, m.Seat.FloorTaken = true, false, false
}

// floorTerms is what offer and answer share (TS 24.380 clause 14): whatever an
// answer adds of its own is discarded.
func floorTerms(m *store.LegMedia) iwf.FloorTerms {
	offer, answer := m.Remote.Floor, m.Local.Floor
	if m.Offerer {
		offer, answer = answer, offer
	}
	terms := iwf.FloorTerms{ReceiveOnly: m.Seat.ReceiveOnly}
	if !offer.Enabled || !answer.Enabled || offer.NoFloorControl {
		return terms
	}
	terms.Enabled, terms.Taken = true, m.Seat.FloorTaken
	terms.Queueing, terms.MaxPriority = offer.Queueing && answer.Queueing, min(offer.Priority, answer.Priority)
	// A peer's request that we did not take up must open nobody's microphone.
	if m.Fresh && offer.ImplicitRequest && (m.Offerer || answer.ImplicitRequest) {
		terms.Requested, terms.Accepted = true, answer.ImplicitRequest
		terms.Granted, terms.SSRC = offer.Granted && answer.Granted, answer.SSRC
	}
	return terms
}

func (s *Step) disconnect(leg *store.Leg) {
	if leg.Media.Connected {
		s.Emit(iwf.Disconnect{Call: iwf.CallID(leg.Media.Seat.Call), Leg: iwf.LegID(leg.ID())})
	}
	leg.Media.Connected, leg.Media.Seat = false, store.Seat{}
}

// IsDirect reports whether a leg joins a radio user to a call hosted here. The
// hosting side then speaks to the media plane for both.
func (s *Step) IsDirect(id store.LegID) bool {
	leg, _ := s.Legs.Get(id)
	return leg.Path == wire.Direct
}

// RadioCall returns the radio user's call at the far end of a direct leg, once
// that end has invited or answered.
func (s *Step) RadioCall(id store.LegID) iwf.CallID {
	leg, _ := s.Legs.Get(id)
	if session, _ := SessionOf(leg.Target); leg.Path == wire.Direct && session.Kind == RadioSession {
		return iwf.CallID(session.ID)
	}
	return ""
}
