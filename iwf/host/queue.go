package host

import (
	"math"
	"sync"
	"sync/atomic"
)

// unbounded is the limit of a push that only a closed queue refuses.
const unbounded = math.MaxInt

// queue is first in, first out, for many writers and one reader. Each item has
// a weight, and each push its own limit on the weight that is already waiting.
type queue[T any] struct {
	// ready is signalled after each push, and on closing.
	ready chan struct{}
	total atomic.Int64

	mu     sync.Mutex
	ring   []weighted[T]
	first  int
	count  int
	closed bool
}

type weighted[T any] struct {
	item   T
	weight int
}

func newQueue[T any]() *queue[T] { return &queue[T]{ready: make(chan struct{}, 1)} }

func (q *queue[T]) weight() int { return int(q.total.Load()) }

// push never blocks. It reports whether the item was taken.
func (q *queue[T]) push(item T, weight, limit int) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.closed || q.weight() >= limit {
		return false
	}
	if q.count == len(q.ring) {
		grown := make([]weighted[T], max(16, 2*q.count))
		copy(grown[copy(grown, q.ring[q.first:]):], q.ring[:q.first])
		q.ring, q.first = grown, 0
	}
	q.ring[(q.first+q.count)%len(q.ring)] = weighted[T]{item, weight}
	q.count++
	q.total.Add(int64(weight))
	signal(q.ready)
	return true
}

// pop never blocks.
func (q *queue[T]) pop() (item T, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.count == 0 {
		return item, false
	}
	head := q.ring[q.first]
	q.ring[q.first] = weighted[T]{}
	q.first, q.count = (q.first+1)%len(q.ring), q.count-1
	q.total.Add(-int64(head.weight))
	return head.item, true
}

// close refuses further pushes. What is waiting can still be popped.
func (q *queue[T]) close() {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.closed = true
	signal(q.ready)
}

func (q *queue[T]) isClosed() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.closed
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
