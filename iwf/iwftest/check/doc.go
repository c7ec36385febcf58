// Package check lists how someone else's SIP message departs from the MCPTT
// clause or schema that governs it.
//
// The procedures read tolerantly. This package is strict: it reports what a
// sender should change, whether or not the procedures would refuse it. It
// judges one message alone, so it knows nothing of dialogs, permissions or
// which Resource-Priority value means an emergency. It passes over what a
// clause only recommends.
//
// Check a request as its recipient gets it, after the SIP core has asserted
// the sender's identity and service. Requests to an MCPTT client have no rules
// here. Nothing here imports package testing.
package check
