package iwf

import (
	"strings"

	"github.com/emiago/sipgo/sip"
)

// Result is what a procedure returns.
type Result struct {
	// State is the next state. The one passed in is still valid and unchanged.
	State State
	// Effects are to be performed in order.
	Effects []Effect
	// Causes[i] is the step that made Effects[i].
	Causes []Ref
	// Steps are all the steps that were carried out, if [Env.Trace] is set.
	Steps []Ref
	// Call is the call that a command started.
	Call CallID
}

// Ref names a step of a specification.
type Ref struct {
	// Clause is a clause of TR 24.883 (numbered 1xx) or TS 24.379, or an RFC.
	Clause string
	// Trigger tells apart the step lists of one clause, as "INVITE" and "2xx".
	Trigger string
	Step    string
}

// String returns a citation such as "110.1.1.3.2/INVITE 2".
func (r Ref) String() string {
	s := r.Clause
	if r.Trigger != "" {
		s += "/" + r.Trigger
	}
	return strings.TrimSpace(s + " " + r.Step)
}

// Effect is work for the host: [Send], a [MediaCommand], an [Indication],
// [Looped] or a [Handoff]. The set may grow; pass over what you do not know.
type Effect interface{ effect() }

// Indication is an effect that only informs the host or the radio side.
type Indication interface {
	Effect
	indication()
}

// Send is a complete SIP message for the [Transport], which then owns it.
type Send struct{ Message sip.Message }

// Looped shows a SIP message that went from one of this server's roles to
// another. It has been delivered already, and is only for traces.
type Looped struct{ Message sip.Message }

// Fault reports something for the log that no SIP response could: a message
// that was dropped, or one that could not be written. What Err has in double
// quotes comes from a message, and may be a key or a location. Package host logs
// each Fault without that.
type Fault struct{ Err error }

func (Send) effect()      {}
func (Looped) effect()    {}
func (Fault) effect()     {}
func (Fault) indication() {}
