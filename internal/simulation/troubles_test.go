package simulation

import (
	"fmt"
	"maps"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/router"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// spell is how long a trouble lasts. It may outlast a transaction.
func (r *run) spell() time.Duration {
	return r.upTo(pick(r, []time.Duration{5 * time.Second, 20 * time.Second, time.Minute}))
}

// congest makes a server congested for a spell.
func (r *run) congest() bool {
	server := pick(r, r.servers)
	if server.Congested {
		return false
	}
	r.Note(server.Name() + " is congested")
	server.Congested = true
	r.After(r.spell(), func() { server.Congested = false })
	return true
}

// checkUrgentPasses fails a step in which congestion made any difference to an
// emergency or an alert.
func (r *run) checkUrgentPasses(step kit.Observation) {
	if !step.Env.Congested || !urgent(step.Event) {
		return
	}
	step.Env.Congested = false
	calm, err := router.Step(step.Env, step.Before, step.Event)
	if want, got := urgentEffects(calm, err), urgentEffects(step.Result, step.Err); !maps.Equal(want, got) {
		r.Fatalf("congestion has held up an emergency or alert: %v, and without it %v", got, want)
	}
	r.tally[urgentPassed]++
}

// urgentEffects counts what a step did about an emergency or alert. It leaves out
// the routine call to which an alert's sender may be invited as a new member.
func urgentEffects(result iwf.Result, err error) tally {
	did := tally{fmt.Sprint("error ", err): 1}
	for _, effect := range result.Effects {
		switch e := effect.(type) {
		case iwf.Send:
			if response, ok := e.Message.(*sip.Response); ok {
				did[fmt.Sprint("response ", response.StatusCode)]++
			} else if urgent(iwf.Received(e)) {
				did["request"]++
			}
		case iwf.Incoming:
			if e.Priority == iwf.Emergency {
				did["call"]++
			}
		case iwf.RequestAnswered:
			did[fmt.Sprint(e.Request, e.Accepted)]++
		case iwf.AlertReceived, iwf.PriorityChanged:
			did[fmt.Sprintf("%T", e)]++
		}
	}
	return did
}

func urgent(event iwf.Event) bool {
	switch e := event.(type) {
	case iwf.RaiseAlert:
		return true
	case iwf.PlaceCall:
		return e.Priority == iwf.Emergency
	case iwf.Upgrade:
		return e.Priority == iwf.Emergency
	case iwf.Received:
		m, err := wire.Read(e.Message)
		_, request := e.Message.(*sip.Request)
		return request && err == nil && m.ReadBodies() == nil && (core.Indicated(m.Info) == iwf.Emergency || m.Info.Alert == mcpttinfo.True)
	default:
		return false
	}
}

// outage is a directory that can tell nothing.
type outage struct{}

func (outage) User(iwf.UserID) (*iwf.User, error)      { return nil, iwf.ErrUnavailable }
func (outage) Group(iwf.GroupID) (*iwf.Group, error)   { return nil, iwf.ErrUnavailable }
func (outage) BoundUser(sipmsg.URI) (*iwf.User, error) { return nil, iwf.ErrUnavailable }

// loseDirectory takes a server's directory away for a spell.
func (r *run) loseDirectory() bool {
	server := pick(r, r.servers)
	directory := server.Directory
	if directory == (outage{}) {
		return false
	}
	r.Note(server.Name() + " has no directory")
	server.Directory, r.directoryFailed = outage{}, true
	r.tally[outages]++
	r.After(r.spell(), func() {
		r.Note(server.Name() + " has its directory")
		server.Directory = directory
	})
	return true
}

// partition loses, for a spell, all that a server sends, all that is sent to it, or both.
func (r *run) partition() bool {
	if r.Network.Drop != nil {
		return false
	}
	name, way := pick(r, r.servers).Name(), r.random.IntN(3)
	r.Network.Drop = func(from, to string, _ sipmsg.Message) bool {
		return from == name && way != 0 || to == name && way != 1
	}
	r.lossy = true
	r.tally[partitions]++
	r.After(r.spell(), func() { r.Network.Drop = nil })
	for range r.random.IntN(4) { // Chance alone would cut off few changes of priority.
		pick(r, []func() bool{r.radioActsInCall, r.phoneActsInCall})()
	}
	return true
}

// countRepeats counts the re-INVITEs that have just failed for the first time, and will go again.
func (r *run) countRepeats(step kit.Observation) {
	failed := func(leg store.Leg) bool { return len(leg.Queue) > 0 && leg.Queue[0].Failures > 0 }
	for id, leg := range tables(step.Result.State).Legs.Scan("") {
		if failed(leg) {
			if was, _ := tables(step.Before).Legs.Get(id); !failed(was) {
				r.tally[repeats]++
			}
		}
	}
}
