package check

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Departure is one way in which a message differs from what is demanded.
type Departure struct {
	// Ref is the clause that makes the demand, with its step where that is
	// known. A condition in a clause's opening list has the Trigger "conditions".
	Ref iwf.Ref
	// Modelled says that the demand is known only from descriptions and other
	// implementations of the clause.
	Modelled bool
	// Problem is one line of text.
	Problem string
}

// String returns the citation and the problem.
func (d Departure) String() string {
	if d.Modelled {
		return d.Ref.String() + " (modelled): " + d.Problem
	}
	return d.Ref.String() + ": " + d.Problem
}

// Message lists the departures of a request that is for a role: those from its
// clauses first, and then those of its bodies. An empty role stands for
// [RoleOf] the request. Of a response, only the form is judged.
func Message(m sipmsg.Message, role Role) []Departure {
	r := read(m)
	if role == "" {
		role = r.role()
	}
	if m.IsRequest() {
		r.request(role)
	}
	r.headerForms()
	r.bodyForms()
	return r.found
}

// reading is a message and the departures found in it so far.
type reading struct {
	sipmsg.Message
	info mcpttinfo.Info
	// infoErr is set for a body that is there but cannot be read whole.
	infoErr error
	found   []Departure
}

func read(m sipmsg.Message) *reading {
	r := &reading{Message: m}
	if r.has(mcpttinfo.InfoType) {
		r.info, r.infoErr = parse(r, mcpttinfo.InfoType, mcpttinfo.ParseInfo)
	}
	return r
}

func (r *reading) request(role Role) {
	switch {
	case r.Method == sip.INVITE && r.inDialog():
		r.reinvite(role)
	case r.Method == sip.INVITE:
		r.invite(role)
	case r.Method == sip.REFER:
		r.refer()
	case r.Method == sip.INFO:
		r.infoRequest()
	case r.Method == sip.MESSAGE:
		r.message(role)
	case r.Method == sip.PUBLISH:
		r.publish(role)
	case r.Method == sip.SUBSCRIBE && !r.inDialog():
		r.subscribe(role)
	case r.Method == sip.NOTIFY:
		r.notify()
	}
}

func (r *reading) inDialog() bool { return r.To.Tag() != "" }

func (r *reading) has(mediaType string) bool {
	_, found := r.Part(mediaType)
	return found
}

// parse reads the first XML body of a type. An absent one is an error.
func parse[T any](r *reading, mediaType string, parser func([]byte) (T, error)) (none T, _ error) {
	part, _ := r.Part(mediaType)
	body, err := mcpttinfo.Decode(part.Body, part.Charset)
	if err != nil {
		return none, err
	}
	return parser(body)
}

// clause is where the demands that follow come from.
type clause struct {
	r        *reading
	ref      iwf.Ref
	modelled bool
}

func (r *reading) clause(number string) clause { return clause{r: r, ref: iwf.Ref{Clause: number}} }

func (r *reading) modelled(number string) clause { return clause{r, iwf.Ref{Clause: number}, true} }

func (c clause) on(trigger string) clause {
	c.ref.Trigger = trigger
	return c
}

// step records each problem that is not empty, under the first step to find it.
func (c clause) step(number string, problems ...string) clause {
	ref := c.ref
	ref.Step = number
	for _, problem := range problems {
		if problem != "" && !slices.ContainsFunc(c.r.found, func(d Departure) bool { return d.Problem == problem }) {
			c.r.found = append(c.r.found, Departure{Ref: ref, Modelled: c.modelled, Problem: problem})
		}
	}
	return c
}

// demands is step for a clause whose step numbers are not known.
func (c clause) demands(problems ...string) clause { return c.step("", problems...) }
