package simulation

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/router"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// loop drives one state with no peer: whatever it sends goes unanswered.
type loop struct {
	t     *testing.T
	env   iwf.Env
	state iwf.State
	sent  []sip.Message
}

func (l *loop) step(event iwf.Event) {
	result, err := router.Step(l.env, l.state, event)
	require.NoError(l.t, err, "on %T", event)
	l.state = result.State
	for _, effect := range result.Effects {
		if send, ok := effect.(iwf.Send); ok {
			l.sent = append(l.sent, send.Message)
		}
	}
}

// tickFor gives the ticks that fall due, and fails if they go round in a loop.
func (l *loop) tickFor(d time.Duration) {
	const mostTicks = 5000
	end := l.env.Now.Add(d)
	for range mostTicks {
		at, waits := l.state.Deadline()
		if !waits || at.After(end) {
			return
		}
		if at.After(l.env.Now) {
			l.env.Now = at
		}
		l.step(iwf.Tick{})
	}
	l.t.Fatalf("%d ticks have not let %v pass", mostTicks, d)
}

func (l *loop) requireStorable(since iwf.State) {
	_, err := l.state.Changes(since)
	require.NoError(l.t, err)
}

// FuzzLoad changes one record of the fixture, and drops another. Whatever
// loads must survive a restart, its timers and a shutdown.
func FuzzLoad(f *testing.F) {
	w := kit.New(f, kit.Options{SkipPurity: true})
	var fixtures [][]iwf.Record
	var envs []iwf.Env
	for i, server := range newSystem(w, fixtureLayout()).servers {
		records, seeded := readFixture(f, server.Name()), map[string]bool{}
		fixtures, envs = append(fixtures, records), append(envs, server.Env())
		for n, r := range records {
			if table := r.Key[:min(len(r.Key), 10)]; !seeded[table] {
				seeded[table] = true
				f.Add(uint8(i), uint16(n), r.Key, r.Value, uint16(len(records)))
			}
			if strings.HasPrefix(r.Key, "hosted-") || strings.HasPrefix(r.Key, "client-") { // These name each other.
				f.Add(uint8(i), uint16(n), r.Key, r.Value, uint16(n))
			}
		}
	}
	f.Fuzz(func(t *testing.T, server uint8, changed uint16, key string, value []byte, dropped uint16) {
		i := int(server) % len(fixtures)
		records := slices.Clone(fixtures[i])
		records[int(changed)%len(records)] = iwf.Record{Key: key, Value: value}
		if int(dropped) < len(records) {
			records = slices.Delete(records, int(dropped), int(dropped)+1)
		}
		state, err := iwf.Load(records)
		if err != nil {
			require.True(t, errors.Is(err, iwf.ErrDamaged) || errors.Is(err, iwf.ErrNewerFormat), err)
			return
		}
		l := &loop{t: t, env: envs[i], state: state}
		l.step(iwf.Restarted{})
		l.tickFor(time.Minute)
		l.step(iwf.ReleaseAll{})
		l.tickFor(time.Minute)
		l.requireStorable(state)
	})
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
	keep := func(step kit.Step) {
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
		l.requireStorable(m.state)
		l.step(iwf.ReleaseAll{})
		l.tickFor(4 * time.Minute) // A leg may ring, and then wait for its CANCEL.

		request, unreadable := sipmsg.Read(message)
		answered := false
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
		counts := l.state.Counts()
		require.Zero(t, counts.Calls+counts.Legs, "the state holds %+v after a shutdown", counts)
	})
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
