package store

// RadioTables are the records of radio users.
type RadioTables struct{}

func (*RadioTables) each(visitor) {}

func (*RadioTables) calls() int { return 0 }
