package statemachine

// MEA is the user's own emergency alert to a group (G.5).
type MEA uint8

// The states of MEA.
const (
	MEANoAlert MEA = iota
	MEAConfirmPending
	MEAInitiated
	MEACancelPending
)

var mea = machine[MEA]{
	name: "MEA", title: "the user's alert to a group (G.5)",
	states: []string{"no-alert", "emergency-alert-confirm-pending", "emergency-alert-initiated", "emergency-alert-cancel-pending"},
	rules: []rule[MEA]{
		{AlertSent, from(MEANoAlert, MEACancelPending), MEAConfirmPending, "106.3.2.1.3 8a ii A, 8b ii A, 12.1.1.1"},
		{AlertConfirmed, from(MEANoAlert, MEAConfirmPending), MEAInitiated, "6.2.8.1.4, 6.2.8.1.13, 110.1.1.2.1.4/4xx-6xx 2"},
		{AlertRefused, from(MEAConfirmPending, MEACancelPending), MEANoAlert, "6.2.8.1.5, 6.2.8.1.13"},
		{AlertCancelSent, from(MEAConfirmPending, MEAInitiated), MEACancelPending, "6.2.8.1.3, 12.1.1.2"},
		{AlertCancelAccepted, from(MEACancelPending), MEANoAlert, "110.1.1.2.1.4/2xx 4, 6.2.8.1.13"},
		{AlertCancelRefused, from(MEACancelPending), MEAInitiated, "110.1.1.2.1.4/4xx-6xx 2, 3, 6.2.8.1.13"},
		{AlertCancelReverted, from(MEACancelPending), MEAConfirmPending, "110.1.1.2.1.4/4xx-6xx 3"},
		{AlertEnded, from(MEAConfirmPending, MEAInitiated, MEACancelPending), MEANoAlert, "10.1.1.2.1.6, 12.1.1.3"},
	},
}

// Next returns the state that follows an event.
func (s MEA) Next(on Event) MEA { return mea.next(s, on) }

// String returns the state's name.
func (s MEA) String() string { return mea.text(s) }

// Number returns the state's number in Annex G.
func (s MEA) Number() int { return int(s) + 1 }

// MarshalText writes the state's name.
func (s MEA) MarshalText() ([]byte, error) { return mea.marshal(s) }

// UnmarshalText reads a state's name.
func (s *MEA) UnmarshalText(text []byte) error { return mea.unmarshal(s, text) }

// MPEA is the user's own emergency alert in a private call (G.12).
type MPEA uint8

// The states of MPEA.
const (
	MPEANoAlert MPEA = iota
	MPEAConfirmPending
	MPEAInitiated
	MPEACancelPending
)

var mpea = machine[MPEA]{
	name: "MPEA", title: "the user's alert in a private call (G.12)",
	states: []string{"no-alert", "emergency-alert-confirm-pending", "emergency-alert-initiated", "emergency-alert-cancel-pending"},
	rules: []rule[MPEA]{
		{AlertSent, from(MPEANoAlert, MPEACancelPending), MPEAConfirmPending, "106.3.2.1.3 8i iii A"},
		{AlertConfirmed, from(MPEANoAlert, MPEAConfirmPending), MPEAInitiated, "6.2.8.3.4, 6.2.8.3.7, 11.1.1.2.1.4"},
		{AlertRefused, from(MPEAConfirmPending, MPEACancelPending), MPEANoAlert, "6.2.8.3.5, 6.2.8.3.7"},
		{AlertCancelSent, from(MPEAConfirmPending, MPEAInitiated), MPEACancelPending, "6.2.8.3.6"},
		{AlertCancelAccepted, from(MPEACancelPending), MPEANoAlert, "11.1.1.2.1.4, 6.2.8.3.7"},
		{AlertCancelRefused, from(MPEACancelPending), MPEAInitiated, "11.1.1.2.1.4, 6.2.8.3.7"},
		{AlertCancelReverted, from(MPEACancelPending), MPEAConfirmPending, "11.1.1.2.1.4"},
		{AlertEnded, from(MPEAConfirmPending, MPEAInitiated, MPEACancelPending), MPEANoAlert, "111.1.1.2.1.3 2a i"},
	},
}

// Next returns the state that follows an event.
func (s MPEA) Next(on Event) MPEA { return mpea.next(s, on) }

// String returns the state's name.
func (s MPEA) String() string { return mpea.text(s) }

// Number returns the state's number in Annex G.
func (s MPEA) Number() int { return int(s) + 1 }

// MarshalText writes the state's name.
func (s MPEA) MarshalText() ([]byte, error) { return mpea.marshal(s) }

// UnmarshalText reads a state's name.
func (s *MPEA) UnmarshalText(text []byte) error { return mpea.unmarshal(s, text) }
