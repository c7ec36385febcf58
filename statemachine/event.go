package statemachine

// Event is something that can move a machine.
type Event string

// The events. A request that times out, or whose call ends first, counts as
// refused.
const (
	// The user's own request for an emergency call.
	EmergencySent    Event = "emergency sent"
	EmergencyGranted Event = "emergency granted"
	EmergencyRefused Event = "emergency refused"
	// EmergencyCallEnded is the end of the user's last granted emergency call.
	EmergencyCallEnded Event = "emergency call ended"

	// The user's own request to cancel an emergency.
	EmergencyCancelSent     Event = "emergency cancel sent"
	EmergencyCancelAccepted Event = "emergency cancel accepted"
	EmergencyCancelRefused  Event = "emergency cancel refused"

	// What the controlling function says of an emergency.
	EmergencyAnnounced Event = "emergency announced"
	EmergencyEnded     Event = "emergency ended"

	// The same again, for imminent peril.
	PerilSent           Event = "peril sent"
	PerilGranted        Event = "peril granted"
	PerilRefused        Event = "peril refused"
	PerilCallEnded      Event = "peril call ended"
	PerilCancelSent     Event = "peril cancel sent"
	PerilCancelAccepted Event = "peril cancel accepted"
	PerilCancelRefused  Event = "peril cancel refused"
	PerilAnnounced      Event = "peril announced"
	PerilEnded          Event = "peril ended"

	// The user's own alert, and the user's request to cancel it.
	AlertSent           Event = "alert sent"
	AlertConfirmed      Event = "alert confirmed"
	AlertRefused        Event = "alert refused"
	AlertCancelSent     Event = "alert cancel sent"
	AlertCancelAccepted Event = "alert cancel accepted"
	AlertCancelRefused  Event = "alert cancel refused"
	// AlertCancelReverted is a refused cancel of an alert that is not confirmed yet.
	AlertCancelReverted Event = "alert cancel reverted"
	// AlertEnded is the end of the user's alert at someone else's hand.
	AlertEnded Event = "alert ended"

	// The user's emergency state is cleared, or restored after a refused cancel.
	UserCleared  Event = "user cleared"
	UserRestored Event = "user restored"
)
