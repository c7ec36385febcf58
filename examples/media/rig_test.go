package media_test

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/examples/media"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// patience bounds each wait. Only a failing test uses it up.
const patience = 20 * time.Second

var (
	loopback = netip.MustParseAddr("127.0.0.1")
	amrWB    = sipmsg.Codec{Payload: 99, Name: "AMR-WB", Rate: 16000}
	// noTimers leaves the floor to the test, however slow the machine.
	noTimers = media.Timers{Silence: time.Hour, TalkTime: time.Hour, Grace: time.Hour, HangTime: time.Hour, Repeat: time.Hour}
)

// site is a running plane, and its radio side.
type site struct {
	*media.Plane
	t      testing.TB
	events chan iwf.MediaEvent
	stop   func()

	mu    sync.Mutex
	users map[iwf.CallID]*user
}

// user is a radio user, whose name is also that of its call and leg.
type user struct {
	site   *site
	id     iwf.CallID
	floor  chan media.FloorEvent
	frames chan media.Frame
}

func newSite(t testing.TB, config media.Config) *site {
	s := &site{t: t, events: make(chan iwf.MediaEvent, 1000), users: map[iwf.CallID]*user{}}
	config.Address, config.Radio = loopback, s
	if config.Timers == (media.Timers{}) {
		config.Timers = noTimers
	}
	var err error
	s.Plane, err = media.New(config)
	require.NoError(t, err)

	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { assert.NoError(t, s.Run(ctx, func(e iwf.MediaEvent) { offer(s.events, e) })) })
	s.stop = func() { cancel(); running.Wait() }
	t.Cleanup(s.stop)
	return s
}

func (s *site) Floor(id iwf.CallID, e media.FloorEvent) { offer(s.user(id).floor, e) }

func (s *site) Hear(id iwf.CallID, f media.Frame) { offer(s.user(id).frames, f) }

func (s *site) user(id iwf.CallID) *user {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.users[id] == nil {
		s.users[id] = &user{s, id, make(chan media.FloorEvent, 100), make(chan media.Frame, 500)}
	}
	return s.users[id]
}

func offer[T any](c chan T, v T) {
	select {
	case c <- v:
	default:
	}
}

func take[T any](t testing.TB, c chan T) (v T) {
	t.Helper()
	select {
	case v = <-c:
	case <-time.After(patience):
		require.FailNow(t, fmt.Sprintf("no %T came", v))
	}
	return v
}

// await returns the next event of one type.
func await[E iwf.MediaEvent](s *site) E {
	s.t.Helper()
	for {
		if e, ok := take(s.t, s.events).(E); ok {
			return e
		}
	}
}

// sync waits until the plane has carried out all that it has been given.
func (s *site) sync() {
	s.Do(iwf.SwitchMode{Call: "no such call"})
	require.NotEmpty(s.t, await[iwf.ModeSwitched](s).Failure)
}

func (s *site) awaitStats(want media.Stats) {
	s.t.Helper()
	require.EventuallyWithT(s.t, func(c *assert.CollectT) { assert.Equal(c, want, s.Stats()) }, patience, time.Millisecond)
}

func (s *site) reserve(leg iwf.LegID) iwf.Ports {
	s.Do(iwf.ReservePorts{Leg: leg})
	answer := await[iwf.PortsReserved](s)
	require.Equal(s.t, iwf.PortsReserved{Leg: leg, Ports: answer.Ports}, answer)
	return answer.Ports
}

func (s *site) open(call iwf.CallID, mode iwf.MediaMode) {
	s.Do(iwf.OpenCall{Call: call, Mode: mode, Type: mcpttinfo.Prearranged})
}

func (s *site) switchMode(call iwf.CallID, to iwf.Switch) []mcpttinfo.FloorRequest {
	s.Do(iwf.SwitchMode{Operation: "op", Call: call, Switch: to})
	answer := await[iwf.ModeSwitched](s)
	require.Equal(s.t, iwf.ModeSwitched{Operation: "op", Call: call, Talkers: answer.Talkers}, answer)
	return answer.Talkers
}

// terms returns a Connect with floor control and queueing, and no ports yet.
func terms(call iwf.CallID, name string, party iwf.Party) iwf.Connect {
	return iwf.Connect{
		Call: call, Leg: iwf.LegID(name), Party: party, User: iwf.UserID(name), Codec: amrWB,
		Floor: iwf.FloorTerms{Enabled: true, Queueing: true},
	}
}

func radioTerms(call iwf.CallID, name string, party iwf.Party) iwf.Connect {
	c := terms(call, name, party)
	c.Radio = iwf.CallID(name)
	return c
}

// pair reserves ports for the two ends of a leg, as offer and answer would.
func pair(a *site, atA *iwf.Connect, b *site, atB *iwf.Connect) {
	atA.Local, atB.Local = a.reserve(atA.Leg), b.reserve(atB.Leg)
	atA.Remote, atB.Remote = atB.Local, atA.Local
}

// member adds a radio member to a call whose floor is idle.
func (s *site) member(call iwf.CallID, name string) *user {
	s.Do(radioTerms(call, name, iwf.ToMember))
	return s.user(iwf.CallID(name)).expect(idle)
}

// visit takes a radio user of s into an idle call at host. It returns the
// Connect at each end.
func (s *site) visit(host *site, call iwf.CallID, name string) (u *user, own, hosts iwf.Connect) {
	own, hosts = radioTerms(iwf.CallID(name), name, iwf.ToFocus), terms(call, name, iwf.ToMember)
	pair(s, &own, host, &hosts)
	s.open(own.Call, iwf.FloorParticipant)
	s.Do(own)
	host.Do(hosts)
	return s.user(own.Radio).expect(idle), own, hosts
}

var (
	granted = media.FloorEvent{Change: media.Granted}
	idle    = media.FloorEvent{Change: media.Idle}
)

func takenBy(u *user) media.FloorEvent {
	return media.FloorEvent{Change: media.Taken, Talker: iwf.UserID(u.id)}
}

func (u *user) press() *user { u.site.Press(u.id); return u }

func (u *user) release() *user { u.site.Release(u.id); return u }

func (u *user) expect(events ...media.FloorEvent) *user {
	u.site.t.Helper()
	for _, want := range events {
		require.Equal(u.site.t, want, take(u.site.t, u.floor), u.id)
	}
	return u
}

func (u *user) frame(n int) string { return fmt.Sprint(u.id, " ", n) }

// say speaks the frames numbered from, and up to but not including to.
func (u *user) say(from, to int) *user {
	for n := from; n < to; n++ {
		u.site.Speak(u.id, media.Frame{Payload: []byte(u.frame(n))})
	}
	return u
}

// hear checks that the next frames are just those of say.
func (u *user) hear(talker *user, from, to int) *user {
	u.site.t.Helper()
	for n := from; n < to; n++ {
		require.Equal(u.site.t, talker.frame(n), string(take(u.site.t, u.frames).Payload), u.id)
	}
	return u
}

func heardNoMore(users ...*user) {
	for _, u := range users {
		u.site.sync()
		assert.Empty(u.site.t, u.frames, u.id)
	}
}

// socket is a bare UDP port of the test's own.
type socket struct {
	*net.UDPConn
	t testing.TB
}

func listen(t testing.TB, port uint16) socket {
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(loopback, port)))
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	return socket{conn, t}
}

func (s socket) address() netip.AddrPort { return s.LocalAddr().(*net.UDPAddr).AddrPort() }

func (s socket) send(to netip.AddrPort, data []byte) {
	_, err := s.WriteToUDPAddrPort(data, to)
	require.NoError(s.t, err)
}

func (s socket) receive() []byte {
	buffer := make([]byte, 2048)
	require.NoError(s.t, s.SetReadDeadline(time.Now().Add(patience)))
	n, err := s.Read(buffer)
	require.NoError(s.t, err)
	return buffer[:n]
}

// peer is the far end of a leg, played by the test.
type peer struct {
	speech, floor socket
	to            iwf.Ports
}

func (s *site) peer(c iwf.Connect) peer {
	p := peer{listen(s.t, 0), listen(s.t, 0), s.reserve(c.Leg)}
	c.Local, c.Remote = p.to, iwf.Ports{Speech: p.speech.address(), Floor: p.floor.address()}
	s.Do(c)
	return p
}
