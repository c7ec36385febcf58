package store

import (
	"cmp"
	"slices"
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

// Timer is a record's deadline.
type Timer struct {
	At   Instant
	Kind TimerKind
	Key  string
}

// timed lists the tables whose records have a deadline, by TimerKind.
func (d *Data) timed() [4]*tree {
	return [...]*tree{
		LegTimer: &d.Legs.tree, RequestTimer: &d.Requests.tree,
		SubscriptionTimer: &d.Subscriptions.tree, AlarmTimer: &d.Alarms.tree,
	}
}

// Deadline returns the earliest deadline of a finished state, or zero.
func (d *Data) Deadline() (first Instant) {
	for _, t := range d.timed() {
		earliest, _ := t.root.schedule()
		first = Earliest(first, earliest)
	}
	return first
}

// TimerCount returns the number of a finished state's records that have a deadline.
func (d *Data) TimerCount() (count int) {
	for _, t := range d.timed() {
		_, timers := t.root.schedule()
		count += int(timers)
	}
	return count
}

// DueTimers returns, in order, the deadlines that are due. Call it before the
// step writes anything.
func (d *Data) DueTimers(now Instant) []Timer {
	var due []Timer
	for kind, t := range d.timed() {
		due = t.root.appendDue(due, TimerKind(kind), now)
	}
	slices.SortStableFunc(due, func(a, b Timer) int { return cmp.Compare(a.At, b.At) })
	return due
}

func (n *node) appendDue(due []Timer, kind TimerKind, now Instant) []Timer {
	if n == nil || !n.earliest.Due(now) {
		return due
	}
	due = n.left.appendDue(due, kind, now)
	if n.at.Due(now) {
		due = append(due, Timer{At: n.at, Kind: kind, Key: n.key})
	}
	return n.right.appendDue(due, kind, now)
}

func (n *node) schedule() (earliest Instant, timers int32) {
	if n == nil {
		return 0, 0
	}
	return n.earliest, n.timers
}

// reschedule notes the deadlines in the nodes that a step has made. Deriving
// them from the records means that no timer can outlive its record.
func (n *node) reschedule(gen uint64) {
	if n == nil || n.gen != gen {
		return
	}
	n.left.reschedule(gen)
	n.right.reschedule(gen)
	if n.ownsValue {
		n.at = n.value.(interface{ Deadline() Instant }).Deadline()
	}
	left, inLeft := n.left.schedule()
	right, inRight := n.right.schedule()
	n.earliest, n.timers = Earliest(n.at, left, right), inLeft+inRight
	if n.at != 0 {
		n.timers++
	}
}
