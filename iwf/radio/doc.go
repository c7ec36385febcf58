// Package radio holds the participating role for radio users, who are homed in
// the IWF (3GPP TR 24.883): group and private calls in both directions,
// emergencies and imminent peril, alerts, and who is in a call.
//
// The radio side gives commands such as [iwf.PlaceCall], and learns what
// happens from indications such as [iwf.Incoming]. Each procedure is pure: it
// takes a state and one input, and returns the next state and the effects.
// Give [Step] whatever follows: responses, requests inside a dialog, media
// events and ticks.
//
// A command that cannot be carried out returns an error that wraps one of
// package iwf's, with the state unchanged. [iwf.RadioPolicy] has the settings.
package radio
