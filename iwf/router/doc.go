// Package router runs the right procedure for any event. It suits a host that
// has its own event loop and SIP stack; package host is such a loop.
//
// The loop has four duties:
//
//   - Give every event to [Step], one at a time, and keep the state that it returns.
//   - Perform the effects in order. If the state is stored, store it first.
//   - Give an [iwf.Tick] at [iwf.State.Deadline], which any step may move.
//   - Set [iwf.Env.Now] for each event, and [iwf.Env.Peer] for each SIP message.
//     Give [iwf.Env.Seed] a random value.
//
// A new request goes to a role by its Request-URI, method and bodies (TS 24.379
// 6.3.1). Any other event goes to the role whose work it continues.
package router
