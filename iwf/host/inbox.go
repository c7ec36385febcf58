package host

import (
	"context"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// input is an event that waits for its step.
type input struct {
	event iwf.Event
	peer  iwf.Peer
	// A command has done, and ctx if its caller may give up.
	ctx  context.Context
	done func(iwf.CallID, error)

	weight int
	// subject is a message's Call-ID or a command's radio user, if it has one.
	// Inputs about one subject keep their order.
	subject string
	// late marks new work that came to a congested queue. The verdict is made
	// once, on arrival, so that no call is refused when it is half made.
	late bool
}

// inbox holds the inputs in two lanes. The back lane is for new routine work,
// and is served only while the front lane is empty.
type inbox struct {
	gate
	front, back ring[input]
	// behind counts the inputs of the back lane by subject.
	behind map[string]int
}

func newInbox() *inbox {
	return &inbox{gate: gate{ready: make(chan struct{}, 1)}, behind: map[string]int{}}
}

// push puts an input in the front lane, after any that it must not overtake.
func (b *inbox) push(in input, limit int) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.enter(in.weight, limit) {
		return false
	}
	if _, all := in.event.(iwf.ReleaseAll); all || in.subject != "" && b.behind[in.subject] > 0 {
		for range b.back.count {
			if earlier := b.popBack(); all || earlier.subject == in.subject {
				b.front.push(earlier)
			} else {
				b.pushBack(earlier)
			}
		}
	}
	b.front.push(in)
	return true
}

// pushBehind puts an input in the back lane.
func (b *inbox) pushBehind(in input, limit int) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.enter(in.weight, limit) {
		return false
	}
	b.pushBack(in)
	return true
}

// pushInTurn takes an input only if it would overtake nothing.
func (b *inbox) pushInTurn(in input, limit int) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.back.count > 0 || !b.enter(in.weight, limit) {
		return false
	}
	b.front.push(in)
	return true
}

// pop never blocks. It leaves the back lane alone unless routineToo is set.
func (b *inbox) pop(routineToo bool) (input, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	in, ok := b.front.pop()
	if !ok && routineToo && b.back.count > 0 {
		in, ok = b.popBack(), true
	}
	b.total.Add(-int64(in.weight))
	return in, ok
}

func (b *inbox) pushBack(in input) {
	b.back.push(in)
	b.behind[in.subject]++
}

func (b *inbox) popBack() input {
	in, _ := b.back.pop()
	if b.behind[in.subject]--; b.behind[in.subject] == 0 {
		delete(b.behind, in.subject)
	}
	return in
}
