// Package boltstore keeps a host's state in one bbolt file.
//
// Each batch is one transaction, and is on the disk when Save returns. The file
// holds identities and may hold locations and keys, so it is created readable
// by its owner alone. One process can have it open at a time.
//
// [Open] checks the whole file before it opens it for writing: its page
// structure, a checksum on each record and one over them all, and that the
// records make a state. A file that fails is left as it is.
package boltstore
