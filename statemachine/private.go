package statemachine

// MEPP is the emergency priority of a private call (G.10).
type MEPP uint8

// The states of MEPP.
const (
	MEPPNoEmergency MEPP = iota
	MEPPInProgress
	MEPPCancelPending
	MEPPConfirmPending
)

var mepp = machine[MEPP]{
	name: "MEPP", title: "a private call's emergency (G.10)",
	states: []string{"no-emergency", "in-progress", "cancel-pending", "confirm-pending"},
	rules: []rule[MEPP]{
		{EmergencySent, from(MEPPNoEmergency, MEPPCancelPending), MEPPConfirmPending, "106.3.2.1.3 8i v"},
		{EmergencyGranted, from(MEPPNoEmergency, MEPPCancelPending, MEPPConfirmPending), MEPPInProgress, "6.2.8.3.4"},
		{EmergencyRefused, from(MEPPConfirmPending), MEPPNoEmergency, "6.2.8.3.5"},
		{EmergencyCancelSent, from(MEPPInProgress), MEPPCancelPending, "6.2.8.3.6"},
		{EmergencyCancelAccepted, from(MEPPInProgress, MEPPCancelPending, MEPPConfirmPending), MEPPNoEmergency, "11.1.1.2.1.4"},
		{EmergencyCancelRefused, from(MEPPNoEmergency, MEPPCancelPending, MEPPConfirmPending), MEPPInProgress, "11.1.1.2.1.4"},
		{EmergencyAnnounced, from(MEPPNoEmergency, MEPPCancelPending, MEPPConfirmPending), MEPPInProgress, "111.1.1.2.1.3 1b"},
		{EmergencyEnded, from(MEPPInProgress, MEPPCancelPending, MEPPConfirmPending), MEPPNoEmergency, "111.1.1.2.1.3 2b"},
	},
}

// Next returns the state that follows an event.
func (s MEPP) Next(on Event) MEPP { return mepp.next(s, on) }

// String returns the state's name.
func (s MEPP) String() string { return mepp.text(s) }

// Number returns the state's number in Annex G.
func (s MEPP) Number() int { return int(s) + 1 }

// MarshalText writes the state's name.
func (s MEPP) MarshalText() ([]byte, error) { return mepp.marshal(s) }

// UnmarshalText reads a state's name.
func (s *MEPP) UnmarshalText(text []byte) error { return mepp.unmarshal(s, text) }

// MEPC is the user's own emergency private call (G.11).
type MEPC uint8

// The states of MEPC.
const (
	MEPCCapable MEPC = iota
	MEPCRequested
	MEPCGranted
)

var mepc = machine[MEPC]{
	name: "MEPC", title: "the user's emergency private call (G.11)",
	states: []string{"emergency-pc-capable", "emergency-pc-requested", "emergency-pc-granted"},
	rules: []rule[MEPC]{
		{EmergencySent, from(MEPCCapable), MEPCRequested, "106.3.2.1.3 8i ii"},
		{EmergencyGranted, from(MEPCCapable, MEPCRequested), MEPCGranted, "6.2.8.3.4"},
		{EmergencyRefused, from(MEPCRequested), MEPCCapable, "6.2.8.3.5"},
		{EmergencyCallEnded, from(MEPCGranted), MEPCCapable, "ruling: release"},
		{EmergencyCancelAccepted, from(MEPCGranted), MEPCCapable, "11.1.1.2.1.4"},
		{EmergencyEnded, from(MEPCGranted), MEPCCapable, "111.1.1.2.1.3 2c"},
	},
}

// Next returns the state that follows an event.
func (s MEPC) Next(on Event) MEPC { return mepc.next(s, on) }

// String returns the state's name.
func (s MEPC) String() string { return mepc.text(s) }

// Number returns the state's number in Annex G.
func (s MEPC) Number() int { return int(s) + 1 }

// MarshalText writes the state's name.
func (s MEPC) MarshalText() ([]byte, error) { return mepc.marshal(s) }

// UnmarshalText reads a state's name.
func (s *MEPC) UnmarshalText(text []byte) error { return mepc.unmarshal(s, text) }
