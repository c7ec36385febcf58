package iwf

import (
	"errors"
	"fmt"
	"time"

	"github.com/mcptt-iwf/mcptt/internal/store"
)

// State is everything that the procedures remember. It is immutable and cheap
// to copy, so it can be kept, forked and read from any goroutine. The zero
// value is an IWF in which nothing has happened. A step that writes nothing
// returns a State that is == to the one it was given.
type State store.State

func (s State) data() *store.Data { return store.Read(store.State(s)) }

// Deadline returns the time at which the state next needs a [Tick].
func (s State) Deadline() (time.Time, bool) {
	at := s.data().Deadline()
	return at.Time(), at != 0
}

// Counts says how much a state holds.
type Counts struct {
	// Calls counts a call once, however many of our roles take part in it.
	Calls int
	// Legs includes those that are still closing after their call has ended.
	Legs int
	// Requests are our unanswered requests other than INVITE.
	Requests      int
	Subscriptions int
	// Timers are the records that wait for a deadline.
	Timers int
}

// Counts returns the state's counts, in constant time.
func (s State) Counts() Counts {
	d := s.data()
	return Counts{
		Calls: d.CallCount(), Legs: d.Legs.Len(), Requests: d.Requests.Len(),
		Subscriptions: d.Subscriptions.Len(), Timers: d.TimerCount(),
	}
}

// Record is one stored piece of a state. The key is arbitrary bytes.
type Record struct {
	Key string
	// Value is nil in a change that deletes the record.
	Value []byte
}

// Changes returns the records in which s differs from an earlier state, in a
// fixed order. When s grew out of since, the cost follows the number of
// changes and not the size of the state. Changes(State{}) is the whole state.
func (s State) Changes(since State) ([]Record, error) {
	var records []Record
	err := s.data().Changes(since.data(), func(key string, value []byte) {
		records = append(records, Record{Key: key, Value: value})
	})
	return records, err
}

// Load rebuilds a state from all its records, in any order. The error wraps
// [ErrDamaged] or [ErrNewerFormat]. Give the state a [Restarted] event before
// any other.
func Load(records []Record) (State, error) {
	state, err := store.Load(func(yield func(string, []byte) bool) {
		for _, r := range records {
			if !yield(r.Key, r.Value) {
				return
			}
		}
	})
	var newer store.NewerFormat
	switch {
	case errors.As(err, &newer):
		return State{}, fmt.Errorf("%w: %w", ErrNewerFormat, err)
	case err != nil:
		return State{}, fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return State(state), nil
}
