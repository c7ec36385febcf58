package store

// HostedTables are the records of calls hosted here.
type HostedTables struct{}

func (*HostedTables) each(visitor) {}

func (*HostedTables) calls() int { return 0 }
