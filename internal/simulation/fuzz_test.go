package simulation

import (
	"bytes"
	"flag"
	"fmt"
	"regexp"
	"slices"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// TestMain shortens the fuzzer's search for a smaller form of each new input.
// At its default of a minute, that takes up nearly all of a run.
func TestMain(m *testing.M) {
	if err := flag.Set("test.fuzzminimizetime", "20x"); err != nil {
		panic(err)
	}
	m.Run()
}

// moment is a live state, and the message that came to it.
type moment struct {
	env     iwf.Env
	state   iwf.State
	message []byte
}

// moments keeps each kind of message that the first scenarios gave a server.
func moments(f *testing.F) (kept []moment) {
	type kind struct {
		cause  iwf.Ref
		method sip.RequestMethod
		status int
	}
	seen := map[kind]bool{}
	keep := func(step kit.Observation) {
		received, ok := step.Event.(iwf.Received)
		if !ok {
			return
		}
		m, _ := sipmsg.Read(received.Message)
		k := kind{method: m.Method, status: m.Status}
		if causes := step.Result.Causes; len(causes) > 0 {
			k.cause = causes[len(causes)-1]
		}
		if !seen[k] {
			seen[k], kept = true, append(kept, moment{step.Env, step.Before, []byte(received.Message.String())})
		}
	}
	for seed := range uint64(60) {
		require.NoError(f, simulate(seed, kit.Options{SkipPurity: true, Observe: keep}, tally{}))
	}
	return kept
}

// FuzzStep gives a live state a changed copy of the message that it really got,
// so that most inputs match one of its dialogs or transactions.
func FuzzStep(f *testing.F) {
	live, parser := moments(f), sipmsg.NewParser()
	for i, m := range live {
		f.Add(uint16(i), m.message)
	}
	f.Fuzz(func(t *testing.T, which uint16, data []byte) {
		message, err := parser.ParseSIP(withTrueLength(data))
		if err != nil {
			return
		}
		m := live[int(which)%len(live)]
		l := &loop{t: t, env: m.env, state: m.state}
		l.step(iwf.Received{Message: message})
		if l.state != m.state || len(l.sent) == 0 { // Many inputs are just refused.
			l.requireStorable(m.state)
			l.shutDown()
		}

		request, unreadable := sipmsg.Read(message)
		answered := acceptedAlready(m.state, request)
		for _, sent := range l.sent {
			out, err := sipmsg.Read(sent)
			if out.Status < 400 { // A refusal repeats the fields of its request.
				require.NoError(t, err, "%s", sent)
			}
			answered = answered || out.Status >= 200 && out.Method == request.Method && out.Branch() == request.Branch()
		}
		if unreadable == nil && request.IsRequest() && request.Method != sip.ACK {
			require.True(t, answered, "the request had no final response")
		}
	})
}

// acceptedAlready reports whether a request is a copy of an INVITE whose 200 is
// being repeated, and so needs no other.
func acceptedAlready(state iwf.State, request sipmsg.Message) bool {
	for _, leg := range tables(state).Legs.Scan("") {
		in := leg.In.Request.Get()
		if in.Method == request.Method && in.CallID == request.CallID && in.Branch() == request.Branch() && len(leg.In.Repeat) > 0 {
			return leg.In.Repeat[0].Status == sip.StatusOK
		}
	}
	return false
}

var lengthField = regexp.MustCompile(`(?m)^Content-Length: \d+`)

// withTrueLength lets a change to a body's size get past the parser.
func withTrueLength(data []byte) []byte {
	head, body, found := bytes.Cut(data, []byte("\r\n\r\n"))
	if !found {
		return data
	}
	return slices.Concat(lengthField.ReplaceAll(head, fmt.Appendf(nil, "Content-Length: %d", len(body))), []byte("\r\n\r\n"), body)
}
