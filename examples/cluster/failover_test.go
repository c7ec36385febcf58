//go:build unix

package main

import (
	"fmt"
	"net"
	"os"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/examples/cluster/internal/natstest"
	"github.com/mcptt-iwf/mcptt/examples/cluster/internal/relay"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// incident has a radio homed on a pair of instances, in an emergency call with a
// radio and a group of another server. A crew at the pair has a group of its own.
type incident struct {
	system
	pair, other           *relay.Relay
	active, standby, peer *instance

	engine, chief, latecomer placedUser
	crew                     []placedUser
	fire, local              placedGroup
	call                     iwf.CallID
}

func newIncident(t *testing.T) *incident {
	in := &incident{pair: relay.Listen(t), other: relay.Listen(t)}
	in.engine, in.chief = radio("engine", in.pair.Addr()), radio("chief", in.other.Addr())
	for n := range 200 {
		in.crew = append(in.crew, radio(fmt.Sprint("crew", n), in.pair.Addr()))
	}
	in.latecomer = radio("latecomer", in.pair.Addr())
	users := append(slices.Clone(in.crew), in.engine, in.chief, in.latecomer)
	in.fire, in.local = group("fire", in.other.Addr(), in.engine, in.chief), group("local", in.pair.Addr(), users...)
	in.system = newSystem(t, layout{Users: users, Groups: []placedGroup{in.fire, in.local}})
	in.peer, in.active = in.serve("other", in.other, longLease), in.serve("pair", in.pair)
	in.standby = in.start("pair", in.pair.Addr())

	in.peer.affiliate(in.chief.ID, in.fire.ID)
	in.active.affiliate(in.engine.ID, in.fire.ID)
	in.active.do("emergency %s %s", in.engine.ID, in.fire.ID)
	in.call = in.active.awaitCall(in.engine.ID, iwf.Emergency)
	in.peer.awaitCall(in.chief.ID, iwf.Emergency)
	require.Equal(t, errStandby.Error(), in.standby.ask("status %s", in.engine.ID).Error)
	return in
}

// load has the crew affiliate one after another, and returns in the midst of it.
func (in *incident) load() {
	for _, user := range in.crew {
		in.active.tell("affiliate %s %s", user.ID, in.local.ID)
	}
	eventually(in.t, "some affiliations", func() bool { return len(acknowledged(in.active, in.local.ID)) >= 20 })
}

func acknowledged(i *instance, group iwf.GroupID) (users []iwf.UserID) {
	for _, l := range i.printed("affiliation") {
		if l.Groups[group] == iwf.Affiliated {
			users = append(users, l.User)
		}
	}
	return users
}

// requireNothingLost checks the survivor against all that the first instance said.
func (in *incident) requireNothingLost(survivor *instance) {
	t := in.t
	users := acknowledged(in.active, in.local.ID)
	t.Logf("%d affiliations were acknowledged", len(users))
	for _, user := range users {
		require.Equal(t, iwf.Affiliated, survivor.status(user).Groups[in.local.ID], user)
	}
	engine := survivor.status(in.engine.ID)
	require.Equal(t, iwf.Affiliated, engine.Groups[in.fire.ID])
	require.True(t, engine.Emergency)
	require.Equal(t, map[iwf.CallID]string{in.call: "emergency"}, engine.Calls)

	// The chief's call ends only if the BYE reaches the group's host in its dialog.
	in.peer.awaitCall(in.chief.ID, iwf.Emergency)
	survivor.do("hangup %s", in.call)
	in.peer.awaitNoCall(in.chief.ID)
	// The host still counts the engine as affiliated, and the group as in emergency.
	in.peer.do("call %s %s", in.chief.ID, in.fire.ID)
	survivor.awaitCall(in.engine.ID, iwf.Emergency)
}

func TestKillingTheActiveInstance(t *testing.T) {
	t.Parallel()
	in := newIncident(t)
	in.load()
	in.pair.PointAt(in.standby.address)
	killed := time.Now()
	in.active.signal(syscall.SIGKILL)
	in.standby.await("active")
	t.Logf("takeover after SIGKILL: %v", time.Since(killed).Round(time.Millisecond))
	<-in.active.drained
	in.requireNothingLost(in.standby)
}

func TestKillingTheStreamLeader(t *testing.T) {
	t.Parallel()
	in := newIncident(t)
	in.load()
	in.pair.PointAt("")
	killed := time.Now()
	in.nats.KillLeader(t, "pair")
	in.active.tell("affiliate %s %s", in.latecomer.ID, in.local.ID)

	// An election that outlasts the lease deposes the active instance. Otherwise
	// that instance finishes its work.
	var survivor *instance
	eventually(t, "an instance that can store", func() bool {
		if len(in.standby.printed("active")) > 0 {
			survivor = in.standby
		} else if slices.Contains(acknowledged(in.active, in.local.ID), in.latecomer.ID) {
			survivor = in.active
		}
		return survivor != nil
	})
	t.Logf("outage after the leader's death: %v; takeover: %t", time.Since(killed).Round(time.Millisecond), survivor == in.standby)
	if survivor == in.standby {
		require.Equal(t, 1, in.active.exitCode())
		<-in.active.drained
	}
	in.pair.PointAt(survivor.address)
	in.requireNothingLost(survivor)
}

func TestStoppingTheActiveInstance(t *testing.T) {
	t.Parallel()
	in := newIncident(t)
	in.load()
	in.pair.PointAt(in.standby.address)
	stopped := time.Now()
	in.active.signal(syscall.SIGTERM)
	in.standby.await("active")
	t.Logf("takeover after SIGTERM: %v", time.Since(stopped).Round(time.Millisecond))
	require.Zero(t, in.active.exitCode())
	<-in.active.drained
	in.requireNothingLost(in.standby)
}

// A paused instance wakes with every reason to act: a request to retransmit,
// requests to answer and a command to carry out.
func TestAPausedInstanceNeitherWritesNorSends(t *testing.T) {
	t.Parallel()
	pair, nowhere := relay.Listen(t), relay.Listen(t)
	early, late := radio("early", pair.Addr()), radio("late", pair.Addr())
	remote, local := group("remote", nowhere.Addr(), early), group("local", pair.Addr(), late)
	s := newSystem(t, layout{Users: []placedUser{early, late}, Groups: []placedGroup{remote, local}})
	core, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	defer core.Close()
	receive := func(wait time.Duration) (string, error) {
		buffer := make([]byte, 1<<16)
		require.NoError(t, core.SetReadDeadline(time.Now().Add(wait)))
		n, err := core.Read(buffer)
		return string(buffer[:n]), err
	}

	old := s.serve("pair", pair, "-next-hop=udp:"+core.LocalAddr().String())
	standby := s.start("pair", pair.Addr(), longLease)
	old.do("affiliate %s %s", early.ID, remote.ID)
	request, err := receive(natstest.Patience)
	require.NoError(t, err)
	require.Contains(t, request, "PUBLISH ")
	time.Sleep(200 * time.Millisecond) // Pause it between retransmissions, not within a write.
	old.signal(syscall.SIGSTOP)
	standby.await("active")

	for err == nil {
		_, err = receive(100 * time.Millisecond)
	}
	target, err := net.ResolveUDPAddr("udp", old.address)
	require.NoError(t, err)
	for n := range 20 {
		_, err = core.WriteToUDP([]byte(options("UDP", core.LocalAddr().String(), "sip:"+old.address, n)), target)
		require.NoError(t, err)
	}
	old.tell("affiliate %s %s", late.ID, local.ID)
	old.signal(syscall.SIGCONT)

	require.Equal(t, 1, old.exitCode())
	assert.Contains(t, old.logged(), "deposed")
	sent, err := receive(100 * time.Millisecond)
	require.ErrorIs(t, err, os.ErrDeadlineExceeded, "it sent:\n%s", sent)
	<-old.drained
	assert.Len(t, old.printed("done"), 1, "only the first command is acknowledged")

	// A third instance knows nothing but the stream.
	standby.signal(syscall.SIGTERM)
	third := s.serve("pair", pair, longLease)
	assert.Empty(t, third.status(late.ID).Groups)
	assert.Equal(t, iwf.Affiliating, third.status(early.ID).Groups[remote.ID])
}
