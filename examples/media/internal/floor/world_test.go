package floor

import (
	"fmt"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/examples/media/internal/packet"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// end is one end of a leg. A radio user's leg, call and name are one word.
type end struct {
	call iwf.CallID
	leg  iwf.LegID
}

type flight struct {
	to    end
	input Input
	// speaker is set for speech.
	speaker string
}

// world is some calls, joined by a simulated network, in virtual time.
type world struct {
	t       *testing.T
	now     time.Time
	calls   map[iwf.CallID]Call
	links   map[end]end
	users   map[string]end
	flights []flight
	// lose, if set, decides the fate of each floor message on a link.
	lose func(packet.Message) bool
	// checkPurity runs each step twice.
	checkPurity bool

	notices map[string][]string
	heard   map[string][]string
	// sent holds the messages for legs that lead to no call.
	sent    map[iwf.LegID][]packet.Message
	reports []iwf.MediaEvent
}

func newWorld(t *testing.T) *world {
	return &world{
		t: t, now: time.Unix(1e9, 0),
		calls: map[iwf.CallID]Call{}, links: map[end]end{}, users: map[string]end{},
		notices: map[string][]string{}, heard: map[string][]string{}, sent: map[iwf.LegID][]packet.Message{},
	}
}

// option changes a Connect.
type option func(*iwf.Connect)

func queueing(c *iwf.Connect)  { c.Floor.Queueing = true }
func emergency(c *iwf.Connect) { c.Priority = iwf.Emergency }
func peril(c *iwf.Connect)     { c.Priority = iwf.ImminentPeril }
func implicit(c *iwf.Connect)  { c.Floor.Requested, c.Floor.Accepted = true, true }
func inAnswer(c *iwf.Connect)  { c.Floor.Granted = true }
func noControl(c *iwf.Connect) { c.Floor.Enabled = false }

func level(n uint8) option { return func(c *iwf.Connect) { c.Floor.MaxPriority = n } }

func (w *world) open(about iwf.OpenCall) {
	w.calls[about.Call] = Open(about, Timers{}, uint32(len(w.calls)+1)*1000)
}

// host opens a group call with radio members who can queue.
func (w *world) host(call iwf.CallID, members ...string) {
	w.open(iwf.OpenCall{Call: call, Mode: iwf.FloorServer, Type: mcpttinfo.Prearranged})
	for _, name := range members {
		w.member(call, name, queueing)
	}
}

func (w *world) connect(at end, party iwf.Party, user, radio string, options ...option) {
	c := iwf.Connect{
		Call: at.call, Leg: at.leg, Party: party, User: iwf.UserID(user), Radio: iwf.CallID(radio),
		Floor: iwf.FloorTerms{Enabled: true},
	}
	for _, o := range options {
		o(&c)
	}
	w.do(at.call, c)
}

func (w *world) member(call iwf.CallID, name string, options ...option) {
	w.users[name] = end{call, iwf.LegID(name)}
	w.connect(w.users[name], iwf.ToMember, name, name, options...)
}

// client connects a member whose messages the test writes and reads itself.
func (w *world) client(call iwf.CallID, name string, options ...option) {
	w.connect(end{call, iwf.LegID(name)}, iwf.ToMember, name, "", options...)
}

// visitor connects a radio user whose own call is on another plane. The server
// connects first, so what it sends at once finds no leg and is lost.
func (w *world) visitor(call iwf.CallID, name string, options ...option) {
	own := end{iwf.CallID(name), iwf.LegID(name)}
	if _, open := w.calls[own.call]; !open {
		w.open(iwf.OpenCall{Call: own.call, Mode: iwf.FloorParticipant})
	}
	w.users[name] = own
	w.link(own, end{call, own.leg})
	w.client(call, name, options...)
	w.connect(own, iwf.ToFocus, name, name, options...)
}

func (w *world) link(a, b end) { w.links[a], w.links[b] = b, a }

func (w *world) switchMode(call iwf.CallID, to iwf.Switch) iwf.ModeSwitched {
	before := len(w.reports)
	w.do(call, iwf.SwitchMode{Call: call, Switch: to})
	return w.reports[before].(iwf.ModeSwitched)
}

// A merge puts the call named constituent under the one named focus.
const constituent, focus = "fire", "all"

// beginMerge runs a merge up to the INFO request, and returns what it carries.
func (w *world) beginMerge() []mcpttinfo.FloorRequest {
	talkers := w.switchMode(constituent, iwf.BeginNonControlling).Talkers
	up, down := end{constituent, "up"}, end{focus, constituent}
	w.link(up, down)
	w.connect(up, iwf.ToFocus, "", "", queueing, level(9))
	w.connect(down, iwf.ToConstituent, "", "", queueing, level(9), func(c *iwf.Connect) { c.Floor.Taken = len(talkers) > 0 })
	w.switchMode(constituent, iwf.FinishNonControlling)
	return talkers
}

func (w *world) nameTalkers(talkers []mcpttinfo.FloorRequest) {
	for _, talker := range talkers {
		w.do(focus, iwf.RequestFloor{Call: focus, Leg: constituent, Request: talker})
	}
}

func (w *world) merge() { w.nameTalkers(w.beginMerge()) }

func (w *world) split(resumeFirst bool) {
	if resumeFirst {
		w.switchMode(constituent, iwf.ResumeControlling)
	}
	w.leave(constituent, "up")
	w.switchMode(constituent, iwf.ResumeControlling)
	w.leave(focus, constituent)
}

func (w *world) leave(call iwf.CallID, leg iwf.LegID) {
	w.do(call, iwf.Disconnect{Call: call, Leg: leg})
}

func (w *world) do(call iwf.CallID, c iwf.MediaCommand) { w.give(call, Command{c}, "") }

func (w *world) press(name string) { w.give(w.users[name].call, Button{w.users[name].leg, true}, "") }

func (w *world) release(name string) {
	w.give(w.users[name].call, Button{w.users[name].leg, false}, "")
}

// speak sends one frame, and returns who heard it.
func (w *world) speak(name string) []string {
	clear(w.heard)
	w.give(w.users[name].call, Spoken{w.users[name].leg}, name)
	return slices.Sorted(slices.Values(w.heard[name]))
}

// inject sends a message as the far end of a leg.
func (w *world) inject(call iwf.CallID, leg iwf.LegID, m packet.Message) {
	w.give(call, Datagram{leg, w.marshal(m)}, "")
}

func (w *world) marshal(m packet.Message) []byte {
	data, err := m.Marshal()
	require.NoError(w.t, err)
	return data
}

// give steps a call, and then runs the network until it is quiet.
func (w *world) give(call iwf.CallID, input Input, speaker string) {
	w.flights = append(w.flights, flight{end{call: call}, input, speaker})
	for hops := 0; len(w.flights) > 0; hops++ {
		require.Less(w.t, hops, 10000, "the network never falls quiet")
		next := w.flights[0]
		w.flights = w.flights[1:]
		w.land(next)
	}
}

func (w *world) land(f flight) {
	before := w.calls[f.to.call]
	after, outputs := before.Step(w.now, f.input)
	if w.checkPurity {
		again, outputsAgain := before.Step(w.now, f.input)
		require.Equal(w.t, after, again)
		require.Equal(w.t, outputs, outputsAgain)
	}
	w.calls[f.to.call] = after
	for _, output := range outputs {
		switch o := output.(type) {
		case Send:
			to, linked := w.links[end{f.to.call, o.Leg}]
			if !linked {
				w.sent[o.Leg] = append(w.sent[o.Leg], o.Message)
			} else if w.lose == nil || !w.lose(o.Message) {
				w.flights = append(w.flights, flight{to: to, input: Datagram{to.leg, w.marshal(o.Message)}})
			}
		case Forward:
			if to, linked := w.links[end{f.to.call, o.Leg}]; linked {
				from := w.users[f.speaker]
				w.flights = append(w.flights, flight{to, Speech{to.leg, w.calls[from.call].SSRC(from.leg)}, f.speaker})
			}
		case Play:
			w.heard[f.speaker] = append(w.heard[f.speaker], string(o.Radio))
		case Notice:
			w.notices[string(o.Radio)] = append(w.notices[string(o.Radio)], describe(o.Message))
		case Report:
			w.reports = append(w.reports, o.Event)
		}
	}
}

// advance passes time, with a tick at each deadline on the way.
func (w *world) advance(d time.Duration) {
	until := w.now.Add(d)
	for {
		var due iwf.CallID
		first := until.Add(1)
		for _, id := range slices.Sorted(maps.Keys(w.calls)) {
			if at := w.calls[id].Deadline(); !at.IsZero() && at.Before(first) {
				due, first = id, at
			}
		}
		if due == "" {
			w.now = until
			return
		}
		w.now = first
		w.give(due, Tick{}, "")
	}
}

// talk speaks a frame a second.
func (w *world) talk(name string, seconds int) {
	for range seconds {
		w.speak(name)
		w.advance(time.Second)
	}
}

// forget drops all that has been recorded.
func (w *world) forget() {
	clear(w.notices)
	clear(w.sent)
	w.reports = nil
}

// expect checks what a radio user has been told since the last check.
func (w *world) expect(name string, want ...string) {
	w.t.Helper()
	require.Equal(w.t, want, w.notices[name], name)
	delete(w.notices, name)
}

// expectSent checks what a leg has been sent since the last check.
func (w *world) expectSent(leg iwf.LegID, want ...string) []packet.Message {
	w.t.Helper()
	var got []string
	messages := w.sent[leg]
	for _, m := range messages {
		got = append(got, describe(m))
	}
	require.Equal(w.t, want, got, leg)
	delete(w.sent, leg)
	return messages
}

func describe(m packet.Message) string {
	return map[packet.Kind]string{
		packet.Request: "request", packet.Granted: "granted", packet.Taken: "taken " + m.Talker,
		packet.Deny: fmt.Sprint("deny ", m.Cause), packet.Release: "release", packet.Idle: "idle",
		packet.Revoke: fmt.Sprint("revoke ", m.Cause), packet.QueueRequest: "position?",
		packet.QueuePosition: fmt.Sprint("queued ", m.Position), packet.Ack: fmt.Sprint("ack from ", m.Source),
	}[m.Kind]
}
