package iwftest_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// puppet stands in for the procedures, so that a test sees exactly what the kit
// gives them and can make them misbehave.
type puppet struct {
	*iwftest.Server
	t *testing.T
	// heard has a line for each event, such as "200ms 100 INVITE".
	heard    []string
	messages []sipmsg.Message
	events   []iwf.Event
	pending  []iwf.Effect
}

func pull(t *testing.T, w *iwftest.World, s *iwftest.Server) *puppet {
	p, start := &puppet{Server: s, t: t}, w.Now()
	s.Step = func(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
		line := fmt.Sprintf("%T", event)
		switch e := event.(type) {
		case iwf.Tick:
			return iwf.Result{State: state, Effects: p.pending}, nil
		case iwf.Received:
			m, _ := sipmsg.Read(e.Message)
			p.messages, line = append(p.messages, m), fmt.Sprint(m.Status, " ", m.Method)
		case iwf.SendFailed:
			line = fmt.Sprint(e.Request.Method, " failed, timed out ", e.TimedOut)
		}
		p.heard, p.events = append(p.heard, fmt.Sprint(env.Now.Sub(start), " ", line)), append(p.events, event)
		return iwf.Result{State: state}, nil
	}
	return p
}

// puppets returns a world of two puppets, at iwf.example.org and b.example.org.
func puppets(t *testing.T, seed uint64) (w *iwftest.World, a, b *puppet) {
	w = iwftest.New(t, iwftest.Options{Seed: seed, SkipPurity: true})
	return w, pull(t, w, w.IWF), pull(t, w, w.AddServer("b", "b.example.org"))
}

func (p *puppet) emit(effects ...iwf.Effect) {
	p.pending = effects
	p.Do(iwf.Tick{})
}

func (p *puppet) send(m sipmsg.Message) sipmsg.Message {
	built, err := m.Build()
	require.NoError(p.t, err)
	p.emit(iwf.Send{Message: built})
	return m
}

func (p *puppet) answer(request sipmsg.Message, status int) {
	request.Status, request.URI, request.Header, request.Parts = status, "", nil, nil
	request.To.Params = sipmsg.Params{{Name: "tag", Value: "puppet"}}
	p.send(request)
}

func (p *puppet) last() sipmsg.Message { return p.messages[len(p.messages)-1] }

func (p *puppet) count(status int, method sip.RequestMethod) int {
	return len(slices.DeleteFunc(slices.Clone(p.messages), func(m sipmsg.Message) bool { return m.Status != status || m.Method != method }))
}

const atB sipmsg.URI = "sip:iwf-group@b.example.org"

func request(method sip.RequestMethod, to sipmsg.URI, n int) sipmsg.Message {
	return sipmsg.Message{
		Method: method, URI: to, Via: []string{fmt.Sprint("SIP/2.0/TCP iwf.example.org;branch=z9hG4bKa", n)},
		From: sipmsg.Address{URI: "sip:a@iwf.example.org", Params: sipmsg.Params{{Name: "tag", Value: "a"}}},
		To:   sipmsg.Address{URI: to}, CallID: fmt.Sprint("call", n), CSeq: uint32(n),
	}
}

// failureOf returns how the kit fails a script that drives a puppet.
func failureOf(t *testing.T, script func(*iwftest.World, *puppet)) error {
	return iwftest.Run(iwftest.Options{SkipPurity: true}, func(w *iwftest.World) { script(w, pull(t, w, w.IWF)) })
}
