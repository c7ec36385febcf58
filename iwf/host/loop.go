package host

import (
	"context"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
)

const (
	// burst is how many steps run between looks at the store and at shutdown.
	burst = 32
	// gatherTime is how long a busy host with no Store steps before it lets the
	// effects out. Waking the writers for each step would cost a tenth more.
	gatherTime = time.Millisecond
	// fenceInterval is how often an idle host asks whether it has been deposed.
	fenceInterval = 100 * time.Millisecond
	// tickRetry keeps a Tick that achieves nothing from spinning the loop.
	tickRetry = time.Second
	// longestSleep bounds how late a deadline is once the clock has been set
	// forward: deadlines are times of day, but a timer counts elapsed time.
	longestSleep = time.Second
)

// loop is what only Run's goroutine touches.
type loop struct {
	*Host
	state iwf.State
	committer

	// The timer is running if alarmAt is not zero.
	alarm     *time.Timer
	alarmAt   time.Time
	noTickTil time.Time

	// released says that a drain has ended the calls.
	released bool
	// err ends the loop at once.
	err error
}

func (h *Host) newLoop() *loop {
	l := &loop{Host: h, state: h.State(), committer: committer{saved: make(chan error, 1)}, alarm: time.NewTimer(time.Hour)}
	l.alarm.Stop()
	return l
}

// run steps until ctx ends or a part fails, and then drains.
func (l *loop) run(ctx context.Context, failed <-chan error) (cause error) {
	defer func() {
		if l.abandon(); l.err != nil {
			cause = l.err
		}
	}()
	if l.options.Store != nil {
		l.handle(input{event: iwf.Restarted{}})
	}
	var poll, drained <-chan time.Time
	if _, fenced := l.options.Store.(FencedStore); fenced {
		ticker := time.NewTicker(fenceInterval)
		defer ticker.Stop()
		poll = ticker.C
	}
	stop, draining := ctx.Done(), false
	for l.work(); l.err == nil && (!draining || !l.quiet()); l.work() {
		select {
		case <-l.inbox.ready:
		case <-l.alarm.C:
			l.alarmAt = time.Time{}
		case err := <-l.saved:
			l.finishBatch(err)
		case <-l.outage:
			l.err = l.outageError()
		case <-poll:
			l.err = l.fence()
		case <-stop:
			stop, failed, draining, drained = nil, nil, true, l.beginDrain()
		case cause = <-failed:
			stop, failed, draining, drained = nil, nil, true, l.beginDrain()
		case <-drained:
			return cause
		}
	}
	return cause
}

// work runs a burst of steps, and leaves a wake-up if there may be more.
func (l *loop) work() {
	steps := 0
	for ; steps < burst && l.err == nil && !l.paused(); steps++ {
		l.tick()
		in, ok := l.inbox.pop(l.storeKeepsUp())
		if !ok {
			break
		}
		if !l.turnAway(in) {
			l.handle(in)
		}
	}
	if l.err != nil {
		return
	}
	l.startBatch()
	if l.paused() {
		return // The end of the batch wakes the loop.
	}
	l.setAlarm()
	if l.inbox.weight() > 0 && (steps > 0 || l.storeKeepsUp()) {
		signal(l.inbox.ready)
	}
}

// now has no monotonic reading or zone, which a recording would lose.
func (l *loop) now() time.Time { return l.clock().Round(0).UTC() }

func (l *loop) deadline() (time.Time, bool) {
	at, ok := l.state.Deadline()
	if at.Before(l.noTickTil) {
		at = l.noTickTil
	}
	return at, ok
}

// tick runs the timers that are due, however long the queue is.
func (l *loop) tick() {
	if at, ok := l.deadline(); ok && !at.After(l.now()) {
		before := l.state
		if l.handle(input{event: iwf.Tick{}}); l.state == before {
			l.noTickTil = l.now().Add(tickRetry)
		}
	}
}

// setAlarm leaves alone a timer that fires early enough: it costs one wake-up.
func (l *loop) setAlarm() {
	at, ok := l.deadline()
	if !ok || !l.alarmAt.IsZero() && !at.Before(l.alarmAt) {
		return
	}
	l.alarmAt = at
	l.alarm.Reset(min(at.Sub(l.now()), longestSleep))
}

// beginDrain returns the signal that the drain has taken too long.
func (l *loop) beginDrain() <-chan time.Time {
	l.closing.Store(true)
	if l.options.Store == nil {
		l.inbox.push(input{event: iwf.ReleaseAll{}, weight: 1}, unbounded)
	} else {
		l.inbox.close()
	}
	return time.After(l.options.Limits.Drain)
}

// turnAway refuses new work that was being admitted as the drain began, and so
// follows its ReleaseAll. Nothing would release such a call.
func (l *loop) turnAway(in input) bool {
	if !l.released {
		_, all := in.event.(iwf.ReleaseAll)
		l.released = all && in.done == nil
		return false
	}
	if in.done != nil {
		in.done("", ErrStopped)
		return true
	}
	received, _ := in.event.(iwf.Received)
	req, _ := received.Message.(*sip.Request)
	if !isNew(req) {
		return false
	}
	l.refuse(req, sip.StatusServiceUnavailable)
	return true
}

// quiet reports that a drain has nothing left to wait for.
func (l *loop) quiet() bool {
	if l.inbox.weight() > 0 || l.batch != nil {
		return false
	}
	counts := l.state.Counts()
	return l.options.Store != nil || counts.Legs+counts.Requests == 0
}

// abandon gives every command that is still waiting its result.
func (l *loop) abandon() {
	l.closing.Store(true)
	l.alarm.Stop()
	l.abandonBatch()
	l.inbox.close()
	for in, ok := l.inbox.pop(true); ok; in, ok = l.inbox.pop(true) {
		if in.done != nil {
			in.done("", ErrStopped)
		}
	}
}
