// Package host runs the procedures: it is the one loop that owns the state, the
// clock and the interfaces. Make a [Host] with [New], call [Host.Run], and give
// it the radio side's commands with [Host.Do] or [Host.Submit].
//
// Events are stepped one at a time. A step that fails or panics changes nothing,
// and the request that caused it gets 500.
//
// # Storage
//
// With a [Store], no message, media command, indication or command result
// leaves before the state that it came from is stored. Steps go on while one
// batch is written, and make up the next. A batch that fails is tried again for
// [Limits.StoreOutage]. After that, or at once if the store has deposed this
// host, Run returns the error and what was not stored is never acknowledged.
// For a standby that takes over, see [FencedStore] and [FencedTransport].
//
// # Overload
//
// While fewer than 32 events wait, they are stepped in the order of arrival.
// Beyond that, new routine requests and calls wait behind all other work, though
// never behind a later message with their Call-ID, nor a later command that
// changes their user's priority, alert or affiliation. With Q for [Limits.Queue]:
//
//	waiting     what is refused without a step
//	Q/4         an untrusted peer's requests
//	Q/2         new routine INVITEs
//	Q           other new routine requests, and affiliation commands
//	8 Q         work for existing calls, OPTIONS, and radio users' routine calls
//	10 Q        what may be an emergency, an imminent peril or an alert
//	16 Q        media events and send failures, which are dropped
//
// A refused request gets 500 with Retry-After, and a refused command returns
// [iwf.ErrOverloaded]. New work that is let in from Q/2 on is stepped with
// [iwf.Env.Congested]. So is everything while the store is failing or far
// behind, or while half of [Limits.Indications] is waiting.
//
// New routine INVITEs are also refused while Q/2 of our 200s are being repeated
// for want of an ACK, which shows a backlog in a peer's connection.
//
// # Logs and recordings
//
// The log names event types and errors, and holds no message, location or key.
// A recording ([Options.Record]) holds all of those, and the seed: guard it as
// you would the stored state.
package host
