package iwf

// ParticipatingPolicy holds the choices that the participating function's
// procedures leave open.
type ParticipatingPolicy struct {
	// LimitPriorityCalls takes away the exemption from N6 that an authorised
	// priority call has.
	LimitPriorityCalls bool
}
