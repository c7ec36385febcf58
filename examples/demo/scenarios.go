package main

import (
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// The radio system has two radios and hosts tac-1. The MCPTT system has a
// dispatcher and hosts the other groups, of which patch-9 takes in tac-1.
const (
	engine     iwf.UserID = "sip:engine-7@lmr.example.org"
	ladderCrew iwf.UserID = "sip:ladder-2@lmr.example.org"
	dispatcher iwf.UserID = "sip:dispatcher@mcptt.example.org"

	fireNorth iwf.GroupID = "sip:fire-north@mcptt.example.org"
	staging   iwf.GroupID = "sip:staging@mcptt.example.org"
	patch     iwf.GroupID = "sip:patch-9@mcptt.example.org"
	tactical  iwf.GroupID = "sip:tac-1@lmr.example.org"
)

type scenario struct {
	name, summary string
	play          func(lmr, mcptt *server)
}

func scenarios() []scenario {
	return []scenario{
		{"emergency", "A radio user places an emergency group call, with an alert and a location.", emergencyCall},
		{"incoming", "A dispatcher calls a radio user's group in imminent peril.", incomingCall},
		{"chat", "A radio user joins a chat call, raises an emergency and cancels it.", chatCall},
		{"private", "A radio user calls a dispatcher privately.", privateCall},
		{"merge", "A live talkgroup call is merged into a patch, raised to emergency, and split off again.", mergedCall},
	}
}

func emergencyCall(lmr, mcptt *server) {
	lmr.affiliate(engine, fireNorth)
	mcptt.affiliate(dispatcher, fireNorth)
	call := lmr.call(iwf.PlaceCall{
		User: engine, Group: fireNorth, Priority: iwf.Emergency, Alert: true, Talk: true,
		Location: &mcpttinfo.Coordinate{Latitude: 48.8566, Longitude: 2.3522},
	})
	await(mcptt, func(in iwf.Incoming) bool { return in.Priority == iwf.Emergency && in.Location != nil })
	lmr.do(iwf.Hangup{Call: call})
}

func incomingCall(lmr, mcptt *server) {
	lmr.affiliate(engine, fireNorth)
	mcptt.affiliate(dispatcher, fireNorth)
	call := mcptt.call(iwf.PlaceCall{User: dispatcher, Group: fireNorth, Priority: iwf.ImminentPeril})
	await(lmr, func(in iwf.Incoming) bool { return in.Priority == iwf.ImminentPeril })
	mcptt.do(iwf.Hangup{Call: call})
}

func chatCall(lmr, mcptt *server) {
	lmr.affiliate(engine, staging)
	mcptt.affiliate(dispatcher, staging)
	mcptt.call(iwf.PlaceCall{User: dispatcher, Group: staging})
	call := lmr.call(iwf.PlaceCall{User: engine, Group: staging})
	lmr.do(iwf.Upgrade{Call: call, Priority: iwf.Emergency})
	await(lmr, priorityIs(iwf.Emergency))
	lmr.do(iwf.CancelEmergency{Call: call})
	await(lmr, priorityIs(iwf.Normal))
	lmr.do(iwf.Hangup{Call: call})
}

func privateCall(lmr, _ *server) {
	lmr.do(iwf.Hangup{Call: lmr.call(iwf.PlaceCall{User: engine, To: dispatcher})})
}

func mergedCall(lmr, mcptt *server) {
	lmr.affiliate(engine, tactical)
	lmr.affiliate(ladderCrew, tactical)
	mcptt.affiliate(dispatcher, patch)
	local := lmr.call(iwf.PlaceCall{User: engine, Group: tactical, Talk: true})
	patched := mcptt.call(iwf.PlaceCall{User: dispatcher, Group: patch})
	lmr.awaitSwitch(iwf.FinishNonControlling)
	mcptt.do(iwf.Upgrade{Call: patched, Priority: iwf.Emergency})
	await(lmr, priorityIs(iwf.Emergency))
	await(mcptt, priorityIs(iwf.Emergency))
	mcptt.do(iwf.Hangup{Call: patched})
	lmr.awaitSwitch(iwf.ResumeControlling)
	lmr.do(iwf.Hangup{Call: local})
}

func priorityIs(want iwf.Priority) func(iwf.PriorityChanged) bool {
	return func(c iwf.PriorityChanged) bool { return c.Priority == want }
}
