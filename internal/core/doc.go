// Package core is the SIP transaction user that all roles share: dialogs,
// offer and answer, ports, session timers, subscriptions and deadlines.
//
// A [Role] is one function that handles notices. It runs inside a [Step],
// which holds the Env, a working copy of the state's tables, and the effects
// so far. The role acts through the Step's methods, and hears what came of it
// in later notices (see notice.go). Notices are queued, never nested: no
// method calls back into a role. Those for another role leave the step as
// iwf.Handoff effects, which the router delivers before it returns.
//
// A role does not wait for ports, repeat a response, acknowledge, refresh or
// retry after glare: it says what a message holds, and the leg does the rest.
// Every method does nothing for a leg or subscription that is gone, and a
// role in turn ignores a notice about one that it no longer holds.
package core
