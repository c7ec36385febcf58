package store

// AffiliationTables are the records of affiliation.
type AffiliationTables struct{}

func (*AffiliationTables) each(visitor) {}
