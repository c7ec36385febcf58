package store

// RegroupTables are the records of regroups.
type RegroupTables struct{}

func (*RegroupTables) each(visitor) {}
