package statemachine

// MIG is what the user knows of a group's imminent peril (G.7).
type MIG uint8

// The states of MIG.
const (
	MIGNoImminentPeril MIG = iota
	MIGInProgress
	MIGCancelPending
	MIGConfirmPending
)

var mig = machine[MIG]{
	name: "MIG", title: "a group's imminent peril (G.7)",
	states: []string{"no-imminent-peril", "in-progress", "cancel-pending", "confirm-pending"},
	rules: []rule[MIG]{
		{PerilSent, from(MIGNoImminentPeril, MIGCancelPending), MIGConfirmPending, "106.3.2.1.3 8e i B"},
		{PerilGranted, from(MIGNoImminentPeril, MIGCancelPending, MIGConfirmPending), MIGInProgress, "6.2.8.1.4"},
		{PerilRefused, from(MIGConfirmPending), MIGNoImminentPeril, "6.2.8.1.5"},
		{PerilCancelSent, from(MIGInProgress), MIGCancelPending, "6.2.8.1.11"},
		{PerilCancelAccepted, from(MIGInProgress, MIGCancelPending, MIGConfirmPending), MIGNoImminentPeril, "110.1.1.2.1.5/2xx 2"},
		{PerilCancelRefused, from(MIGNoImminentPeril, MIGCancelPending, MIGConfirmPending), MIGInProgress, "110.1.1.2.1.5/4xx-6xx 1"},
		{PerilAnnounced, from(MIGNoImminentPeril, MIGCancelPending, MIGConfirmPending), MIGInProgress, "10.1.1.2.1.6"},
		{PerilEnded, from(MIGInProgress, MIGCancelPending, MIGConfirmPending), MIGNoImminentPeril, "10.1.1.2.1.6"},
		{EmergencyGranted, from(MIGInProgress, MIGCancelPending, MIGConfirmPending), MIGNoImminentPeril, "6.2.8.1.4"},
		{EmergencyAnnounced, from(MIGInProgress, MIGCancelPending, MIGConfirmPending), MIGNoImminentPeril, "10.1.1.2.1.6, 6.2.8.1.13"},
	},
}

// Next returns the state that follows an event.
func (s MIG) Next(on Event) MIG { return mig.next(s, on) }

// String returns the state's name.
func (s MIG) String() string { return mig.text(s) }

// Number returns the state's number in Annex G.
func (s MIG) Number() int { return int(s) + 1 }

// MarshalText writes the state's name.
func (s MIG) MarshalText() ([]byte, error) { return mig.marshal(s) }

// UnmarshalText reads a state's name.
func (s *MIG) UnmarshalText(text []byte) error { return mig.unmarshal(s, text) }

// MIGC is the user's own imminent peril call on a group (G.8).
type MIGC uint8

// The states of MIGC.
const (
	MIGCCapable MIGC = iota
	MIGCRequested
	MIGCGranted
)

var migc = machine[MIGC]{
	name: "MIGC", title: "the user's imminent peril call on a group (G.8)",
	states: []string{"imminent-peril-gc-capable", "imminent-peril-call-requested", "imminent-peril-call-granted"},
	rules: []rule[MIGC]{
		{PerilSent, from(MIGCCapable), MIGCRequested, "106.3.2.1.3 8e i A"},
		{PerilGranted, from(MIGCCapable, MIGCRequested), MIGCGranted, "6.2.8.1.4"},
		{PerilRefused, from(MIGCRequested), MIGCCapable, "6.2.8.1.5"},
		{PerilCallEnded, from(MIGCGranted), MIGCCapable, "ruling: release"},
		{PerilCancelAccepted, from(MIGCRequested, MIGCGranted), MIGCCapable, "110.1.1.2.1.5/2xx 3"},
		{PerilEnded, from(MIGCRequested, MIGCGranted), MIGCCapable, "10.1.1.2.1.6"},
		{EmergencyGranted, from(MIGCRequested, MIGCGranted), MIGCCapable, "6.2.8.1.4"},
		{EmergencyAnnounced, from(MIGCRequested, MIGCGranted), MIGCCapable, "10.1.1.2.1.6, 6.2.8.1.13"},
	},
}

// Next returns the state that follows an event.
func (s MIGC) Next(on Event) MIGC { return migc.next(s, on) }

// String returns the state's name.
func (s MIGC) String() string { return migc.text(s) }

// Number returns the state's number in Annex G.
func (s MIGC) Number() int { return int(s) + 1 }

// MarshalText writes the state's name.
func (s MIGC) MarshalText() ([]byte, error) { return migc.marshal(s) }

// UnmarshalText reads a state's name.
func (s *MIGC) UnmarshalText(text []byte) error { return migc.unmarshal(s, text) }
