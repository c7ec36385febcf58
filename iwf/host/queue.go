package host

import (
	"math"
	"sync"
	"sync/atomic"
)

// unbounded is the limit of a push that only a closed queue refuses.
const unbounded = math.MaxInt

// ring is first in, first out. Its zero value is empty.
type ring[T any] struct {
	items        []T
	first, count int
}

func (r *ring[T]) push(item T) {
	if r.count == len(r.items) {
		grown := make([]T, max(16, 2*r.count))
		copy(grown[copy(grown, r.items[r.first:]):], r.items[:r.first])
		r.items, r.first = grown, 0
	}
	r.items[(r.first+r.count)%len(r.items)] = item
	r.count++
}

func (r *ring[T]) pop() (item T, ok bool) {
	if r.count == 0 {
		return item, false
	}
	item, r.items[r.first] = r.items[r.first], item
	r.first, r.count = (r.first+1)%len(r.items), r.count-1
	return item, true
}

// gate is what a queue has besides its items. A queue has many writers and one
// reader. Each item has a weight, and each push its own limit on the weight
// that is already waiting.
type gate struct {
	// ready is signalled after each push, and on closing.
	ready chan struct{}
	total atomic.Int64

	mu     sync.Mutex
	closed bool
}

func (g *gate) weight() int { return int(g.total.Load()) }

// enter makes room for an item, if it can. The caller holds mu.
func (g *gate) enter(weight, limit int) bool {
	if g.closed || g.weight() >= limit {
		return false
	}
	g.total.Add(int64(weight))
	signal(g.ready)
	return true
}

// close refuses further pushes. What is waiting can still be popped.
func (g *gate) close() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.closed = true
	signal(g.ready)
}

func (g *gate) isClosed() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.closed
}

// queue is first in, first out.
type queue[T any] struct {
	gate
	waiting ring[weighted[T]]
}

type weighted[T any] struct {
	item   T
	weight int
}

func newQueue[T any]() *queue[T] { return &queue[T]{gate: gate{ready: make(chan struct{}, 1)}} }

// push never blocks. It reports whether the item was taken.
func (q *queue[T]) push(item T, weight, limit int) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if !q.enter(weight, limit) {
		return false
	}
	q.waiting.push(weighted[T]{item, weight})
	return true
}

// pop never blocks.
func (q *queue[T]) pop() (T, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	head, ok := q.waiting.pop()
	q.total.Add(-int64(head.weight))
	return head.item, ok
}

// serve takes each item until the queue is closed and empty.
func (q *queue[T]) serve(take func(T)) {
	for {
		last := q.isClosed()
		for item, ok := q.pop(); ok; item, ok = q.pop() {
			take(item)
		}
		if last {
			return
		}
		<-q.ready
	}
}

// signal wakes the reader of a channel of capacity 1.
func signal(ready chan struct{}) {
	select {
	case ready <- struct{}{}:
	default:
	}
}
