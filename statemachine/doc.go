// Package statemachine holds the priority state machines of 3GPP TS 24.379
// Annex G, which the IWF keeps for each of its radio users.
//
// Each machine is a type whose zero value is its first state, and whose Next
// method looks an [Event] up in the machine's table. An event for which a
// state has no row leaves it as it is. [Group] and [Private] move the machines
// of one scope together. [Tables] describes every row, with its source.
//
// States have the names and numbers of Annex G, and are stored by name.
package statemachine
