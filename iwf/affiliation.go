package iwf

// AffiliationPolicy holds the choices that the affiliation procedures leave open.
type AffiliationPolicy struct {
	// LimitPriorityCalls takes away the exemption from N2 that an authorised
	// priority call has.
	LimitPriorityCalls bool
}

// Affiliate sets the whole list of groups to which a radio user is affiliated.
type Affiliate struct {
	User   UserID
	Groups []GroupID
}

func (Affiliate) event()   {}
func (Affiliate) command() {}
