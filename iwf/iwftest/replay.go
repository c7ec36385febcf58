package iwftest

import (
	"errors"
	"io"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/recording"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest/ladder"
)

// Replay runs the steps of a recording that package host made, and returns its
// ladder, in which all other SIP entities are one "peer". Given the host's
// Config and Directory, which a recording does not hold, every step gives the
// same bytes as it did there. each, if not nil, sees every step, with
// [iwf.Result.Steps] filled.
//
// With an error, such as a procedure's panic, it returns the ladder so far. If a
// crash cut the recording short, the error wraps [io.ErrUnexpectedEOF].
func Replay(from io.Reader, config *iwf.Config, directory iwf.Directory, each func(Observation)) (ladder.Ladder, error) {
	reader, err := recording.NewReader(from)
	if err != nil {
		return nil, err
	}
	w := New(failure(""), Options{})
	r := replay{Server: w.IWF, others: w.newNode("peer")}
	r.state = reader.State
	for {
		recorded, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return w.Ladder(), nil
		}
		step := Observation{Env: reader.Env(recorded, config, directory), Before: r.state, Event: recorded.Event}
		step.Env.Trace = true
		if err == nil {
			err = catch(func() { r.run(&step) })
		}
		if err != nil {
			return w.Ladder(), err
		}
		if each != nil {
			each(step)
		}
	}
}

// replay is a server whose effects go only into the ladder.
type replay struct {
	*Server
	others *node
}

func (r replay) run(step *Observation) {
	w := r.world
	if len(w.history) == 0 {
		w.start = step.Env.Now
	}
	w.now = step.Env.Now.Sub(w.start)
	r.recordEvent(step.Event)
	if step.Result, step.Err = r.call(step.Env, r.state, step.Event); step.Err != nil {
		w.record(entry{from: r.name, to: r.side("radio"), value: step.Err})
		return
	}
	r.state = step.Result.State
	for i, effect := range step.Result.Effects {
		switch e := effect.(type) {
		case iwf.Send:
			r.recordMessage(r.node, r.others, e.Message, causeOf(step.Result, i))
		default:
			r.recordLocal(effect, causeOf(step.Result, i))
		}
	}
}

func (r replay) recordEvent(event iwf.Event) {
	switch e := event.(type) {
	case iwf.Tick:
	case iwf.Received:
		r.recordMessage(r.others, r.node, e.Message, iwf.Ref{})
	case iwf.SendFailed:
		r.recordFailure(e)
	case iwf.Restarted:
		r.world.record(entry{from: r.name, note: "restarted"})
	case iwf.MediaEvent:
		r.world.record(entry{from: r.side("media"), to: r.name, value: e})
	default:
		r.world.record(entry{from: r.side("radio"), to: r.name, value: e})
	}
}

func (r replay) recordMessage(from, to *node, m sip.Message, cause iwf.Ref) {
	p, _ := readPacket([]byte(m.String())) // A fault in the field is what we are here to show.
	p.cause = cause
	r.world.record(entry{from: from.name, to: to.name, packet: p, wire: &wire{from: from.address, to: to.address}})
}
