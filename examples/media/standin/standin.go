// Package standin is a media plane that carries no speech, for a host that only
// signals. It answers every command at once, and gives the floor to the radio
// user who last pressed the button.
package standin

import (
	"context"
	"sync"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// Plane is an [iwf.Media]. Its methods may be called from any goroutine.
type Plane struct {
	ports iwf.Ports

	mu     sync.Mutex
	report func(iwf.MediaEvent)
	// early holds the events from before Run.
	early []iwf.MediaEvent
	// radios has each radio user's leg, by the user's own call.
	radios map[iwf.CallID]radioLeg
	calls  map[iwf.CallID]*openCall
	// pressed has the buttons that went down before their leg was connected.
	pressed map[iwf.CallID]bool
}

type radioLeg struct {
	call            iwf.CallID
	user            iwf.UserID
	participantType string
	floor           iwf.FloorTerms
}

type openCall struct {
	hosted   bool
	priority iwf.Priority
	radios   map[iwf.LegID]iwf.CallID
	talker   iwf.CallID
}

// New returns a Plane that gives every leg the same ports.
func New(ports iwf.Ports) *Plane {
	s := &Plane{
		ports: ports, radios: map[iwf.CallID]radioLeg{}, calls: map[iwf.CallID]*openCall{}, pressed: map[iwf.CallID]bool{},
	}
	s.report = func(event iwf.MediaEvent) { s.early = append(s.early, event) }
	return s
}

// Run reports events until ctx ends.
func (s *Plane) Run(ctx context.Context, report func(iwf.MediaEvent)) error {
	s.mu.Lock()
	for _, event := range s.early {
		report(event)
	}
	s.report, s.early = report, nil
	s.mu.Unlock()
	<-ctx.Done()
	return nil
}

// Do carries out a command.
func (s *Plane) Do(command iwf.MediaCommand) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch c := command.(type) {
	case iwf.ReservePorts:
		s.report(iwf.PortsReserved{Leg: c.Leg, Ports: s.ports})
	case iwf.OpenCall:
		if s.calls[c.Call] == nil {
			hosted := c.Mode == iwf.FloorServer || c.Mode == iwf.NonControlling
			s.calls[c.Call] = &openCall{hosted: hosted, radios: map[iwf.LegID]iwf.CallID{}}
		}
		s.calls[c.Call].priority = c.Priority
	case iwf.Connect:
		s.connect(c)
	case iwf.Disconnect:
		if call := s.calls[c.Call]; call != nil {
			s.release(call.radios[c.Leg])
			delete(s.radios, call.radios[c.Leg])
			delete(call.radios, c.Leg)
		}
	case iwf.CloseCall:
		if call := s.calls[c.Call]; call != nil {
			for _, radio := range call.radios {
				delete(s.radios, radio)
			}
		}
		delete(s.calls, c.Call)
	case iwf.SwitchMode:
		s.report(iwf.ModeSwitched{Operation: c.Operation, Call: c.Call, Talkers: s.talkers(c)})
	}
}

func (s *Plane) connect(leg iwf.Connect) {
	call := s.calls[leg.Call]
	if call == nil || leg.Radio == "" {
		return
	}
	s.radios[leg.Radio], call.radios[leg.Leg] = radioLeg{leg.Call, leg.User, leg.ParticipantType, leg.Floor}, leg.Radio
	if leg.Floor.Requested || s.pressed[leg.Radio] {
		delete(s.pressed, leg.Radio)
		s.press(leg.Radio)
	}
}

// talkers gives the floor request that the talker would have sent (TS 24.380 8.2.4).
func (s *Plane) talkers(c iwf.SwitchMode) []mcpttinfo.FloorRequest {
	call := s.calls[c.Call]
	if c.Switch != iwf.BeginNonControlling || call == nil || call.talker == "" {
		return nil
	}
	const source = 1 // Nobody sends RTP, so any SSRC and reference will do.
	indicator := [...]uint16{iwf.Normal: 0x8000, iwf.Emergency: 0x1000, iwf.ImminentPeril: 0x0800}
	leg := s.radios[call.talker]
	return []mcpttinfo.FloorRequest{{
		SSRC: source, User: leg.user, Priority: leg.floor.MaxPriority, Indicator: indicator[call.priority],
		Track: mcpttinfo.TrackInfo{Queueing: leg.floor.Queueing, ParticipantType: leg.participantType, References: []uint32{source}},
	}}
}

// Press makes the radio user of a call its talker, once the leg is connected.
func (s *Plane) Press(radio iwf.CallID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.press(radio)
}

// Release lets go of the button.
func (s *Plane) Release(radio iwf.CallID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.release(radio)
}

func (s *Plane) press(radio iwf.CallID) {
	leg, connected := s.radios[radio]
	if !connected {
		s.pressed[radio] = true
	} else if call := s.calls[leg.call]; call.hosted && call.talker != radio {
		call.talker = radio
		s.report(iwf.TalkerChanged{Call: leg.call, User: leg.user})
	}
}

func (s *Plane) release(radio iwf.CallID) {
	delete(s.pressed, radio)
	if leg, connected := s.radios[radio]; connected && s.calls[leg.call].talker == radio {
		s.calls[leg.call].talker = ""
		s.report(iwf.TalkerChanged{Call: leg.call})
	}
}
