package natsstore

import (
	"fmt"
	"sync"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf/host"
)

// lease is the writer's own view of its right to act. Once lost, it stays lost.
type lease struct {
	length time.Duration

	mu sync.Mutex
	// from is when the latest stored message was first sent. No standby can have
	// seen that message, and so begun its wait, any earlier.
	from time.Time
	lost error
}

// patience is how long a standby waits out a lease. The extra tenth allows for
// clocks that run at different rates, unless it overflows.
func patience(length time.Duration) time.Duration { return max(length, length+length/10) }

func (l *lease) renew(from time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.from = from
}

// age goes by whichever clock shows more: the monotonic one stands still while a
// machine is suspended, and the wall clock can be set back.
func (l *lease) age() time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	return max(now.Sub(l.from), now.Round(0).Sub(l.from))
}

func (l *lease) check() error {
	if l.age() >= l.length {
		l.lose(fmt.Errorf("%w: the lease of %v ran out", host.ErrDeposed, l.length))
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.lost
}

func (l *lease) lose(cause error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.lost == nil {
		l.lost = cause
	}
}
