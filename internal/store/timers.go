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
	diff(before.Legs.root, d.Legs.root, func(key string, was, is record) {
		d.reschedule(LegTimer, key, was, is)
		old, _ := was.(*Leg)
		next, _ := is.(*Leg)
		d.links += next.links() - old.links()
	})
	diff(before.Requests.root, d.Requests.root, func(key string, was, is record) { d.reschedule(RequestTimer, key, was, is) })
	diff(before.Subscriptions.root, d.Subscriptions.root, func(key string, was, is record) { d.reschedule(SubscriptionTimer, key, was, is) })
	diff(before.Alarms.root, d.Alarms.root, func(key string, was, is record) { d.reschedule(AlarmTimer, key, was, is) })
}

func deadlineOf(r record) Instant {
	if timed, ok := r.(interface{ Deadline() Instant }); ok {
		return timed.Deadline()
	}
	return 0
}

func (d *Data) reschedule(kind TimerKind, key string, was, is record) {
	old, next := Timer{deadlineOf(was), kind, key}, Timer{deadlineOf(is), kind, key}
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
