package host

import (
	"errors"
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/recording"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// errPanic is the error of a step that panicked.
var errPanic = errors.New("a procedure panicked")

// output is what one step lets out.
type output struct {
	effects []iwf.Effect
	// done, if set, is given call and err.
	done func(iwf.CallID, error)
	call iwf.CallID
	err  error
}

// handle runs one step.
func (l *loop) handle(in input) {
	if in.ctx != nil && in.ctx.Err() != nil {
		in.done("", in.ctx.Err()) // Its caller has gone.
		return
	}
	step := Observation{Before: l.state, Event: in.event, Env: iwf.Env{
		Now: l.now(), Seed: l.seed, Config: l.options.Config, Directory: *l.directory.Load(),
		Peer: in.peer, Congested: in.late || l.backedUp(), FixedPorts: l.options.FixedPorts, Trace: l.options.Trace,
	}}
	if l.recorder != nil {
		l.recorder.add(recording.Entry{Now: step.Env.Now, Peer: in.peer, Congested: step.Env.Congested, Event: in.event})
	}
	began := time.Now()
	step.Result, step.Err = l.guardedStep(step.Env, in.event)
	step.Duration = time.Since(began)
	if step.Err != nil {
		step.Result = iwf.Result{State: l.state}
		l.stepFailed(in, step.Err)
	}
	l.state = step.Result.State
	l.meter.countStep(step.Duration)
	if l.options.Observe != nil {
		l.options.Observe(step)
	}
	l.commit(output{effects: step.Result.Effects, done: in.done, call: step.Result.Call, err: step.Err}, step.Duration)
}

// backedUp reports that what steps let out is not being taken.
func (h *Host) backedUp() bool {
	limits := h.options.Limits
	return 2*h.notices.weight() >= limits.Indications || h.held.Load() >= int64(limits.Queue)*2 || h.storeFailing.Load()
}

func (l *loop) guardedStep(env iwf.Env, event iwf.Event) (result iwf.Result, err error) {
	defer func() {
		value := recover()
		if value == nil {
			return
		}
		// Any other value, and the arguments in a full stack dump, could hold a
		// location or a key.
		err = fmt.Errorf("%w with a %T", errPanic, value)
		if fault, ok := value.(runtime.Error); ok {
			err = fmt.Errorf("%w: %w", errPanic, fault)
		}
		l.meter.update(func(s *Stats) { s.Panics++ })
		l.options.Logger.Error("step panicked", "event", fmt.Sprintf("%T", event), "error", err, "stack", callers())
	}()
	return l.step(env, l.state, event)
}

func callers() string {
	var counters [32]uintptr
	var names []string
	frames := runtime.CallersFrames(counters[:runtime.Callers(3, counters[:])])
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		names = append(names, fmt.Sprintf("%s:%d", frame.Function, frame.Line))
	}
	return strings.Join(names, " < ")
}

// stepFailed tells whoever is waiting. A command's caller gets the error itself.
func (l *loop) stepFailed(in input, err error) {
	if in.done == nil && !errors.Is(err, errPanic) {
		l.options.Logger.Error("step failed", "event", fmt.Sprintf("%T", in.event), "error", withoutQuotes(err))
	}
	if received, ok := in.event.(iwf.Received); ok {
		req, _ := received.Message.(*sip.Request)
		l.refuse(req, sip.StatusInternalServerError)
	}
}

var quoted = regexp.MustCompile(`"(\\.|[^"\\])*"?`)

// withoutQuotes is an error for the log. What an error repeats of a message is
// in quotes, and could be a key or a location.
func withoutQuotes(err error) string {
	return quoted.ReplaceAllLiteralString(fmt.Sprint(err), "[withheld]")
}

// perform lets a step's output out. A command's result comes after its
// messages and before its indications.
func (h *Host) perform(out output) {
	for _, effect := range out.effects {
		switch e := effect.(type) {
		case iwf.Send:
			h.send(e.Message)
		case iwf.MediaCommand:
			if h.options.Media != nil {
				h.options.Media.Do(e)
			}
		case iwf.Fault:
			h.options.Logger.Warn("fault", "error", withoutQuotes(e.Err))
		}
	}
	if out.done != nil {
		out.done(out.call, out.err)
	}
	if h.options.Indicate == nil {
		return
	}
	for _, effect := range out.effects {
		if indication, ok := effect.(iwf.Indication); ok {
			h.indicate(indication)
		}
	}
}

// notice waits for the goroutine of Options.Indicate. One field is set.
type notice struct {
	indication iwf.Indication
	result     func()
}

func (h *Host) notify(n notice) {
	if n.result != nil {
		n.result()
	} else {
		h.options.Indicate(n.indication)
	}
}

func (h *Host) indicate(indication iwf.Indication) {
	limit := h.options.Limits.Indications
	if isUrgent(indication) {
		limit *= 2
	}
	if h.notices.push(notice{indication: indication}, 1, limit) {
		return
	}
	var dropped uint64
	h.meter.update(func(s *Stats) {
		s.DroppedIndications++
		dropped = s.DroppedIndications
	})
	if dropped&(dropped-1) == 0 { // At each power of two, so as not to flood the log.
		h.options.Logger.Error("indications are being dropped: Indicate is too slow", "dropped", dropped)
	}
}
