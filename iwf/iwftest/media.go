package iwftest

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// Media is a server's fake media plane. It answers each operation, which is an
// [iwf.ReservePorts] or an [iwf.SwitchMode], at once unless told otherwise. A
// command that breaks the protocol of [iwf.Media] fails the scenario.
type Media struct {
	server *Server
	calls  map[iwf.CallID]*mediaCall
	// reserved has the legs whose ports have been asked for and not given back.
	reserved map[iwf.LegID]bool
	// connected has the call of each connected leg.
	connected map[iwf.LegID]iwf.CallID
	// known has each CallID and LegID that has been set up since the last crash.
	known    map[any]bool
	commands []iwf.MediaCommand

	holding bool
	held    []iwf.MediaCommand
	// failure, if set, is the answer to the next operation.
	failure string
	ports   int
}

// MediaCall is a call as the media plane sees it.
type MediaCall struct {
	// OpenCall is the latest description, but its Mode is the mode now.
	iwf.OpenCall
	// Switching is set from a completed BeginNonControlling until the switch
	// is finished or undone.
	Switching bool
	// Legs has the latest Connect of each connected leg, oldest leg first.
	Legs []iwf.Connect
	// Talkers are those given to [Media.Talk].
	Talkers []mcpttinfo.FloorRequest
}

type mediaCall struct {
	MediaCall
	order int
	legs  map[iwf.LegID]mediaLeg
}

type mediaLeg struct {
	iwf.Connect
	order int
}

func newMedia(s *Server) *Media {
	m := &Media{server: s}
	m.wipe()
	return m
}

// wipe is what a crash does.
func (m *Media) wipe() {
	m.calls, m.reserved, m.connected = map[iwf.CallID]*mediaCall{}, map[iwf.LegID]bool{}, map[iwf.LegID]iwf.CallID{}
	m.known, m.held = map[any]bool{}, nil
}

// Hold makes operations wait for [Media.Complete], [Media.Fail] or [Media.Resume].
func (m *Media) Hold() { m.holding = true }

// Held returns the operations that wait, oldest first.
func (m *Media) Held() []iwf.MediaCommand { return slices.Clone(m.held) }

// Complete answers the oldest held operation with success.
func (m *Media) Complete() {
	m.server.world.t.Helper()
	m.Fail("")
}

// Fail answers the oldest held operation with a failure.
func (m *Media) Fail(reason string) {
	w := m.server.world
	w.t.Helper()
	operation, ok := take(&m.held, func(iwf.MediaCommand) bool { return true })
	if !ok {
		w.Fatalf("%s holds no operation", m.server.side("media"))
	}
	m.answer(operation, reason)
	w.settle()
}

// Resume completes the held operations, and goes back to answering at once.
func (m *Media) Resume() {
	m.server.world.t.Helper()
	held := m.held
	m.holding, m.held = false, nil
	for _, operation := range held {
		m.answer(operation, "")
	}
	m.server.world.settle()
}

// FailNext makes the next operation fail at once.
func (m *Media) FailNext(reason string) { m.failure = reason }

// Talk gives the floor of an open call to the users, or to nobody. It reports
// the first as the talker, and all of them when the call begins to switch.
func (m *Media) Talk(call iwf.CallID, users ...iwf.UserID) {
	m.server.world.t.Helper()
	c, talker := m.open(call, "Talk"), iwf.UserID("")
	c.Talkers = nil
	for i, user := range users {
		const normalCall = 0x8000 // TS 24.380 8.2.3.15.
		n := uint32(i) + 1
		c.Talkers = append(c.Talkers, mcpttinfo.FloorRequest{
			Dual: i > 0, SSRC: 1000 + n, Priority: 1, User: user, Indicator: normalCall,
			Track: mcpttinfo.TrackInfo{References: []uint32{n}},
		})
		talker = users[0]
	}
	m.Report(iwf.TalkerChanged{Call: call, User: talker})
}

// Report gives the server any media event, such as [iwf.CallInactive] or
// [iwf.LegLost].
func (m *Media) Report(event iwf.MediaEvent) {
	m.server.world.t.Helper()
	m.report(event)
	m.server.world.settle()
}

func (m *Media) report(event iwf.MediaEvent) {
	s, life := m.server, m.server.life
	s.world.After(0, func() {
		if !s.down && s.life == life {
			s.world.record(entry{from: s.side("media"), to: s.name, value: event})
			s.handle(event, iwf.Peer{}, nil)
		}
	})
}

// Commands returns every command so far, in order.
func (m *Media) Commands() []iwf.MediaCommand { return slices.Clone(m.commands) }

// Reserved returns how many legs hold ports, or have asked for them.
func (m *Media) Reserved() int { return len(m.reserved) }

// Calls returns the open calls, oldest first.
func (m *Media) Calls() []MediaCall {
	calls := make([]MediaCall, 0, len(m.calls))
	for _, c := range sortedValues(m.calls, func(c *mediaCall) int { return c.order }) {
		calls = append(calls, c.view())
	}
	return calls
}

// Call returns an open call, or fails.
func (m *Media) Call(id iwf.CallID) MediaCall {
	m.server.world.t.Helper()
	return m.open(id, "Call").view()
}

// OnlyCall returns the open call, and fails unless there is exactly one.
func (m *Media) OnlyCall() MediaCall {
	m.server.world.t.Helper()
	if len(m.calls) != 1 {
		m.server.world.Fatalf("%s has %d open calls, not one", m.server.side("media"), len(m.calls))
	}
	return m.Calls()[0]
}

func (c *mediaCall) view() MediaCall {
	view := c.MediaCall
	view.Talkers = slices.Clone(view.Talkers)
	for _, leg := range sortedValues(c.legs, func(l mediaLeg) int { return l.order }) {
		view.Legs = append(view.Legs, leg.Connect)
	}
	return view
}

func sortedValues[K comparable, V any](table map[K]V, order func(V) int) []V {
	values := make([]V, 0, len(table))
	for _, v := range table {
		values = append(values, v)
	}
	slices.SortFunc(values, func(a, b V) int { return order(a) - order(b) })
	return values
}

func (m *Media) leftovers() (left []string) {
	if len(m.calls) > 0 {
		left = append(left, fmt.Sprintf("its media plane has %d open calls", len(m.calls)))
	}
	if len(m.reserved) > 0 {
		left = append(left, fmt.Sprintf("its media plane has ports for %d legs", len(m.reserved)))
	}
	return left
}

// portsAt returns the nth pair of even media ports of an address. They come
// round again after 10,000 legs.
func portsAt(address netip.AddrPort, n int) iwf.Ports {
	speech := uint16(20000 + n%10000*4)
	return iwf.Ports{Speech: netip.AddrPortFrom(address.Addr(), speech), Floor: netip.AddrPortFrom(address.Addr(), speech+2)}
}
