// Package participating is the participating MCPTT function for MCPTT clients
// (TS 24.379). It checks what a client asks for against the user's profile, and
// relays it to the controlling function; and it relays the controlling
// function's calls and notifications to the client.
//
// [ReceiveInvite], [ReceiveRefer], [ReceiveMessage] and [ReceiveSubscribe] take
// a new request. [Step] takes all that follows: responses, requests inside a
// dialog, media events and time.
//
// Every call has two legs, each with its own dialog, ports and session timer.
// The client sees only session identities of ours. The user is always the one
// bound to the asserted identity, whatever the request's bodies say.
//
// Clauses 6.3.2.1.4, 6.3.2.1.10, 10.1.1.3.1.1, 11.1.1.3.1.1, 11.1.1.3.1.3 and
// 11.1.6.3.1.1 are built step by step. The rest is modelled on its clauses.
// [iwf.ParticipatingPolicy] has the settings.
package participating
