package iwf

// ControllingPolicy holds the choices that the controlling function's
// procedures leave open.
type ControllingPolicy struct {
	// AllowPrivate hosts private, first-to-answer and ambient listening calls,
	// and AllowAdhoc hosts adhoc calls.
	AllowPrivate, AllowAdhoc bool
	// AllowRemotePriority lets remote users raise and cancel priority in those
	// calls, which have no group document to decide it.
	AllowRemotePriority bool
	// FollowRefusedList invites the members that a constituent group's server
	// lists when it refuses with 403/128.
	FollowRefusedList bool
}
