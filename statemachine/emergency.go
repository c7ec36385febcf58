package statemachine

// MEG is what the user knows of a group's emergency (G.3).
type MEG uint8

// The states of MEG.
const (
	MEGNoEmergency MEG = iota
	MEGInProgress
	MEGCancelPending
	MEGConfirmPending
)

var meg = machine[MEG]{
	name: "MEG", title: "a group's emergency (G.3)",
	states: []string{"no-emergency", "in-progress", "cancel-pending", "confirm-pending"},
	rules: []rule[MEG]{
		{EmergencySent, from(MEGNoEmergency, MEGCancelPending), MEGConfirmPending, "106.3.2.1.3 8a iv, 8b iv"},
		{EmergencyGranted, from(MEGNoEmergency, MEGCancelPending, MEGConfirmPending), MEGInProgress, "6.2.8.1.4"},
		{EmergencyRefused, from(MEGConfirmPending), MEGNoEmergency, "6.2.8.1.5"},
		{EmergencyCancelSent, from(MEGInProgress), MEGCancelPending, "6.2.8.1.3"},
		{EmergencyCancelAccepted, from(MEGInProgress, MEGCancelPending, MEGConfirmPending), MEGNoEmergency, "110.1.1.2.1.4/2xx 2"},
		{EmergencyCancelRefused, from(MEGNoEmergency, MEGCancelPending, MEGConfirmPending), MEGInProgress, "110.1.1.2.1.4/4xx-6xx 1"},
		{EmergencyAnnounced, from(MEGNoEmergency, MEGCancelPending, MEGConfirmPending), MEGInProgress, "10.1.1.2.1.6, 6.2.8.1.13"},
		{EmergencyEnded, from(MEGInProgress, MEGCancelPending, MEGConfirmPending), MEGNoEmergency, "10.1.1.2.1.6"},
	},
}

// Next returns the state that follows an event.
func (s MEG) Next(on Event) MEG { return meg.next(s, on) }

// String returns the state's name.
func (s MEG) String() string { return meg.text(s) }

// Number returns the state's number in Annex G.
func (s MEG) Number() int { return int(s) + 1 }

// MarshalText writes the state's name.
func (s MEG) MarshalText() ([]byte, error) { return meg.marshal(s) }

// UnmarshalText reads a state's name.
func (s *MEG) UnmarshalText(text []byte) error { return meg.unmarshal(s, text) }

// MEGC is the user's own emergency call on a group (G.4).
type MEGC uint8

// The states of MEGC.
const (
	MEGCCapable MEGC = iota
	MEGCRequested
	MEGCGranted
)

var megc = machine[MEGC]{
	name: "MEGC", title: "the user's emergency call on a group (G.4)",
	states: []string{"emergency-gc-capable", "emergency-call-requested", "emergency-call-granted"},
	rules: []rule[MEGC]{
		{EmergencySent, from(MEGCCapable), MEGCRequested, "106.3.2.1.3 8a i, 8b i"},
		{EmergencyGranted, from(MEGCCapable, MEGCRequested), MEGCGranted, "6.2.8.1.4"},
		{EmergencyRefused, from(MEGCRequested), MEGCCapable, "6.2.8.1.5"},
		{EmergencyCallEnded, from(MEGCGranted), MEGCCapable, "ruling: release"},
		{EmergencyCancelAccepted, from(MEGCGranted), MEGCCapable, "110.1.1.2.1.4/2xx 3"},
		{EmergencyEnded, from(MEGCGranted), MEGCCapable, "10.1.1.2.1.6"},
	},
}

// Next returns the state that follows an event.
func (s MEGC) Next(on Event) MEGC { return megc.next(s, on) }

// String returns the state's name.
func (s MEGC) String() string { return megc.text(s) }

// Number returns the state's number in Annex G.
func (s MEGC) Number() int { return int(s) + 1 }

// MarshalText writes the state's name.
func (s MEGC) MarshalText() ([]byte, error) { return megc.marshal(s) }

// UnmarshalText reads a state's name.
func (s *MEGC) UnmarshalText(text []byte) error { return megc.unmarshal(s, text) }
