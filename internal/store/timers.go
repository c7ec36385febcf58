package store

import (
	"encoding/binary"
	"time"
)

// Instant is a time in microseconds since 1970. Zero means never.
type Instant int64

// InstantOf converts a time.
func InstantOf(t time.Time) Instant { return Instant(t.UnixMicro()) }

// Time converts back, to UTC.
func (i Instant) Time() time.Time {
	if i == 0 {
		return time.Time{}
	}
	return time.UnixMicro(int64(i)).UTC()
}

// Add returns the instant d later.
func (i Instant) Add(d time.Duration) Instant { return i + Instant(d.Microseconds()) }

// Due reports whether i is set and has been reached.
func (i Instant) Due(now Instant) bool { return i != 0 && i <= now }

// Earliest returns the first of the instants that are set, or zero.
func Earliest(instants ...Instant) (first Instant) {
	for _, i := range instants {
		if i != 0 && (first == 0 || i < first) {
			first = i
		}
	}
	return first
}

// Alarm is a role's timer.
type Alarm struct {
	Owner Owner   `json:"owner"`
	At    Instant `json:"at"`
}

// Deadline returns when the alarm rings.
func (a *Alarm) Deadline() Instant { return a.At }

// TimerKind names the table of a record that has a deadline.
type TimerKind byte

// The kinds of timer, in the order that they fire at one instant.
const (
	LegTimer TimerKind = iota
	RequestTimer
	SubscriptionTimer
	AlarmTimer
)

// Timer is an entry of the index of deadlines.
type Timer struct {
	At   Instant
	Kind TimerKind
	Key  string
}

func (t Timer) indexKey() string {
	var buf [64]byte
	key := binary.BigEndian.AppendUint64(buf[:0], uint64(t.At)^(1<<63))
	return string(append(append(key, byte(t.Kind)), t.Key...))
}

// NextTimer returns the earliest deadline.
func (d *Data) NextTimer() (Timer, bool) {
	for _, t := range d.timers.Scan("") {
		return t, true
	}
	return Timer{}, false
}

// DueTimers returns, in order, the deadlines that were due when the step began.
func (d *Data) DueTimers(now Instant) []Timer {
	var due []Timer
	for _, t := range d.timers.Scan("") {
		if t.At > now {
			break
		}
		due = append(due, t)
	}
	return due
}

// TimerCount returns the number of records that have a deadline.
func (d *Data) TimerCount() int { return d.timers.Len() }

// index brings the derived fields up to date. Deriving the timers from the
// records means that none can outlive its record.
func (d *Data) index(before *Data) {
	diff(before.Legs.root, d.Legs.root, func(key string, was, is *Leg) {
		reschedule(d, LegTimer, key, was, is)
		d.links += is.links() - was.links()
	})
	diff(before.Requests.root, d.Requests.root, func(key string, was, is *Request) {
		reschedule(d, RequestTimer, key, was, is)
	})
	diff(before.Subscriptions.root, d.Subscriptions.root, func(key string, was, is *Subscription) {
		reschedule(d, SubscriptionTimer, key, was, is)
	})
	diff(before.Alarms.root, d.Alarms.root, func(key string, was, is *Alarm) {
		reschedule(d, AlarmTimer, key, was, is)
	})
}

func reschedule[V any, P interface {
	*V
	Deadline() Instant
}](d *Data, kind TimerKind, key string, was, is P) {
	old, next := Timer{Kind: kind, Key: key}, Timer{Kind: kind, Key: key}
	if was != nil {
		old.At = was.Deadline()
	}
	if is != nil {
		next.At = is.Deadline()
	}
	if old.At == next.At {
		return
	}
	if old.At != 0 {
		d.timers.Delete(old.indexKey())
	}
	if next.At != 0 {
		d.timers.Put(next.indexKey(), next)
	}
}
