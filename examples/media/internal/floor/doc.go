// Package floor decides who may talk in one call, modelled on TS 24.380.
//
// It is pure: [Call.Step] takes the time and one input, and returns the next
// Call and what to send. A call has one machine (table.go), whose actions are
// those of the floor control server (server.go) and of the non-controlling
// function (noncontrolling.go). Each radio user has a floor participant's
// machine besides (participant.go), which exchanges the same messages with a
// server in this call as with one across the network.
package floor
