package simulation

import (
	"net/netip"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/router"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// statuses are what a loop's peers may answer.
var statuses = []int{0, sip.StatusOK, sip.StatusInternalServerError}

// loop drives one state, with none of the test kit's checks.
type loop struct {
	t     *testing.T
	env   iwf.Env
	state iwf.State
	// status answers every request, and says whether the media plane succeeds.
	// With zero nothing is answered.
	status int
	sent   []sip.Message
}

// step gives an event that must be taken.
func (l *loop) step(event iwf.Event) {
	if err := l.run(event); err != nil {
		l.t.Fatalf("on %T: %v", event, err)
	}
}

// try gives a command that may be refused.
func (l *loop) try(command iwf.Command) { _ = l.run(command) }

func (l *loop) run(event iwf.Event) error {
	const mostSent = 10_000
	result, err := router.Step(l.env, l.state, event)
	l.state = result.State
	for _, effect := range result.Effects {
		if send, ok := effect.(iwf.Send); ok {
			l.sent = append(l.sent, send.Message)
		}
		if len(l.sent) > mostSent {
			l.t.Fatalf("messages are going round in a loop, such as %s", l.sent[mostSent])
		}
		if answer := l.answer(effect); answer != nil {
			l.step(answer)
		}
	}
	return err
}

// answer returns what a peer or the media plane says to an effect, if anything.
func (l *loop) answer(effect iwf.Effect) iwf.Event {
	var failure string
	switch l.status {
	case 0:
		return nil
	case sip.StatusInternalServerError:
		failure = "refused"
	}
	switch e := effect.(type) {
	case iwf.ReservePorts:
		address := netip.MustParseAddrPort("127.0.0.1:4000")
		return iwf.PortsReserved{Leg: e.Leg, Ports: iwf.Ports{Speech: address, Floor: address}, Failure: failure}
	case iwf.SwitchMode:
		return iwf.ModeSwitched{Operation: e.Operation, Call: e.Call, Failure: failure}
	case iwf.Send:
		m, err := sipmsg.Read(e.Message)
		if err != nil || !m.IsRequest() || m.Method == sip.ACK {
			return nil
		}
		m.Status, m.URI, m.Header = l.status, "", m.Header.Only(sipmsg.Contact) // Its offer comes back as the answer.
		if m.To.Tag() == "" {
			m.To.Params = sipmsg.Params{{Name: "tag", Value: "peer"}}
		}
		if response, err := m.Build(); err == nil {
			return iwf.Received{Message: response}
		}
	}
	return nil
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
	require.NoError(l.t, tables(l.state).Check())
}

// shutDown releases every call, and fails if a leg outlasts a ring and the wait
// for its CANCEL. Its ticks come late, so that few responses are repeated.
func (l *loop) shutDown() {
	const stride = 40 * time.Second
	l.step(iwf.ReleaseAll{})
	for range 8 {
		if counts := l.state.Counts(); counts.Calls+counts.Legs+counts.Requests == 0 {
			break
		}
		l.env.Now = l.env.Now.Add(stride)
		l.step(iwf.Tick{})
	}
	counts := l.state.Counts()
	require.Zero(l.t, counts.Calls+counts.Legs, "the state holds %+v after a shutdown", counts)
}
