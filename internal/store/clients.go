package store

// ClientTables are the records of the participating function.
type ClientTables struct{}

func (*ClientTables) each(visitor) {}

func (*ClientTables) calls() int { return 0 }
