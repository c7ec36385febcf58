// Package host runs the procedures: it is the one loop that owns the state, the
// clock and the interfaces. Make a [Host] with [New], call [Host.Run], and give
// it the radio side's commands with [Host.Do] or [Host.Submit].
//
// Events are stepped one at a time, in the order of arrival. A step that fails
// or panics changes nothing, and the request that caused it gets 500.
//
// # Storage
//
// With a [Store], no message, media command, indication or command result
// leaves before the state that it came from is stored. Steps go on while one
// batch is written, and make up the next. A batch that fails is tried again for
// [Limits.StoreOutage]. After that, or at once if the store has deposed this
// host, Run returns the error and what was not stored is never acknowledged.
//
// # Overload
//
// Work waits in one queue. With Q for [Limits.Queue]:
//
//	waiting     what happens
//	Q/2         the procedures are congested: new routine calls get 500
//	Q           other new routine requests get 500 too, without a step
//	8 Q         so does work for existing calls
//	10 Q        so do emergency and imminent peril calls, and alerts
//	16 Q        media events and send failures are dropped
//
// Everything from an untrusted peer is routine. A refused command returns
// [iwf.ErrOverloaded]. The procedures are also congested while the store is
// failing or far behind, or while half of [Limits.Indications] is waiting.
//
// # Logs and recordings
//
// The log names event types and errors, and holds no message, location or key.
// A recording ([Options.Record]) holds all of those, and the seed: guard it as
// you would the stored state.
package host
