package statemachine

// Transition is one move of a machine, by the names that [Tables] uses.
type Transition struct{ Machine, From, To string }

// Group holds the machines that one user has for one group.
type Group struct {
	MEG  MEG  `json:"meg,omitzero"`
	MEGC MEGC `json:"megc,omitzero"`
	MEA  MEA  `json:"mea,omitzero"`
	MIG  MIG  `json:"mig,omitzero"`
	MIGC MIGC `json:"migc,omitzero"`
}

// Next gives the event to each machine, and lists those that moved.
func (g Group) Next(on Event) (Group, []Transition) {
	moves := move(nil, &meg, &g.MEG, on)
	moves = move(moves, &megc, &g.MEGC, on)
	moves = move(moves, &mea, &g.MEA, on)
	moves = move(moves, &mig, &g.MIG, on)
	moves = move(moves, &migc, &g.MIGC, on)
	return g, moves
}

// Pending reports whether any machine waits for the outcome of a request.
func (g Group) Pending() bool {
	return g.MEG == MEGCancelPending || g.MEG == MEGConfirmPending || g.MEGC == MEGCRequested ||
		g.MEA == MEAConfirmPending || g.MEA == MEACancelPending ||
		g.MIG == MIGCancelPending || g.MIG == MIGConfirmPending || g.MIGC == MIGCRequested
}

// Private holds the machines of one user's private call.
type Private struct {
	MEPP MEPP `json:"mepp,omitzero"`
	MEPC MEPC `json:"mepc,omitzero"`
	MPEA MPEA `json:"mpea,omitzero"`
}

// Next gives the event to each machine, and lists those that moved.
func (p Private) Next(on Event) (Private, []Transition) {
	moves := move(nil, &mepp, &p.MEPP, on)
	moves = move(moves, &mepc, &p.MEPC, on)
	moves = move(moves, &mpea, &p.MPEA, on)
	return p, moves
}

// Pending reports whether any machine waits for the outcome of a request.
func (p Private) Pending() bool {
	return p.MEPP == MEPPCancelPending || p.MEPP == MEPPConfirmPending || p.MEPC == MEPCRequested ||
		p.MPEA == MPEAConfirmPending || p.MPEA == MPEACancelPending
}

func move[S ~uint8](moves []Transition, m *machine[S], state *S, on Event) []Transition {
	next := m.next(*state, on)
	if next != *state {
		moves = append(moves, Transition{Machine: m.name, From: m.text(*state), To: m.text(next)})
		*state = next
	}
	return moves
}
