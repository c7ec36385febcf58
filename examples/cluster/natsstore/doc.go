// Package natsstore is a [host.FencedStore] on a replicated NATS JetStream stream.
//
// The stream is a log with one writer. Each message is published on condition
// that it gets the next sequence number, and JetStream's compare-and-set decides
// that. So the first message of a new writer shuts out the old one for good.
//
// Each message also renews the writer's lease. [Acquire] stands by, following
// the log, until it has been quiet for longer than that lease.
//
// docs/cluster.md gives the format, and the assumptions about clocks.
package natsstore
