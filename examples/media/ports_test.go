package media_test

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/examples/media"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// requireFree binds ports that a plane has given back.
func requireFree(t *testing.T, ports iwf.Ports) {
	require.NoError(t, listen(t, ports.Speech.Port()).Close())
	require.NoError(t, listen(t, ports.Floor.Port()).Close())
}

func TestRunningOutOfPortsFailsOneLeg(t *testing.T) {
	host, away := newSite(t, media.Config{MaxLegs: 1}), newSite(t, media.Config{})
	host.open("fire", iwf.FloorServer)
	ana := host.member("fire", "ana")
	bo, _, hosts := away.visit(host, "fire", "bo")
	assert.Zero(t, hosts.Local.Speech.Port()%2)
	assert.Equal(t, hosts.Local, host.reserve("bo"), "asking twice takes no more")

	host.Do(iwf.ReservePorts{Leg: "cy"})
	assert.Equal(t, iwf.PortsReserved{Leg: "cy", Failure: "all ports are in use"}, await[iwf.PortsReserved](host))
	host.Do(iwf.ReleasePorts{Leg: "cy"})
	bo.press().expect(granted).say(0, 5)
	ana.hear(bo, 0, 5)

	host.Do(iwf.ReleasePorts{Leg: "bo"})
	ana.expect(takenBy(bo), idle)
	host.reserve("cy")
}

func TestEveryPortIsReturned(t *testing.T) {
	host, away := newSite(t, media.Config{}), newSite(t, media.Config{})
	host.open("fire", iwf.FloorServer)
	_, own, bos := away.visit(host, "fire", "bo")
	_, _, cys := away.visit(host, "fire", "cy")
	unused := host.reserve("unused")

	host.Do(iwf.Disconnect{Call: "fire", Leg: "bo"})
	host.Do(iwf.CloseCall{Call: "fire"})
	host.Do(iwf.CloseCall{Call: "fire"})
	host.sync()
	assert.Equal(t, media.Stats{Ports: 6}, host.Stats(), "ports outlive their call")
	for _, leg := range []iwf.LegID{"bo", "cy", "unused", "unused"} {
		host.Do(iwf.ReleasePorts{Leg: leg})
	}
	host.sync()
	away.stop()

	assert.Zero(t, host.Stats())
	assert.Zero(t, away.Stats())
	for _, ports := range []iwf.Ports{own.Local, bos.Local, cys.Local, unused} {
		requireFree(t, ports)
	}
}

func TestCallSurvivesARestart(t *testing.T) {
	host, away := newSite(t, media.Config{}), newSite(t, media.Config{})
	host.open("fire", iwf.FloorServer)
	bo, _, hosts := away.visit(host, "fire", "bo")
	bo.press().expect(media.FloorEvent{Change: media.Denied, Reason: "nobody else is in the call"})
	host.stop()

	host = newSite(t, media.Config{})
	host.open("fire", iwf.FloorServer)
	host.Do(iwf.RestorePorts{Leg: "bo", Ports: hosts.Local})
	host.Do(iwf.RestorePorts{Leg: "bo", Ports: hosts.Local})
	host.Do(hosts)
	ana := host.member("fire", "ana")
	assert.Empty(t, host.events)
	bo.press().expect(granted).say(0, 10)
	ana.hear(bo, 0, 10)
}

func TestPortsThatCannotBeRestored(t *testing.T) {
	s, squatter := newSite(t, media.Config{}), listen(t, 0)
	free := s.reserve("bo").Speech
	s.Do(iwf.ReleasePorts{Leg: "bo"})
	for _, ports := range []iwf.Ports{{Speech: free, Floor: squatter.address()}, {Speech: squatter.address()}, {}} {
		s.Do(iwf.RestorePorts{Leg: "bo", Ports: ports})
		assert.Equal(t, iwf.LegLost{Leg: "bo"}, await[iwf.LegLost](s))
	}
	assert.Zero(t, s.Stats())
	listen(t, free.Port())
}

func TestConnectWithoutACallOrPortsLosesTheLeg(t *testing.T) {
	s := newSite(t, media.Config{})
	s.Do(radioTerms("fire", "ana", iwf.ToMember))
	assert.Equal(t, iwf.LegLost{Leg: "ana"}, await[iwf.LegLost](s))
	s.open("fire", iwf.FloorServer)
	s.Do(terms("fire", "bo", iwf.ToMember))
	assert.Equal(t, iwf.LegLost{Leg: "bo"}, await[iwf.LegLost](s))
}

func TestMisuseIsAnError(t *testing.T) {
	for _, config := range []media.Config{{}, {Address: netip.IPv4Unspecified()}, {Address: loopback, MaxLegs: -1}} {
		_, err := media.New(config)
		assert.Error(t, err, config)
	}
	s := newSite(t, media.Config{})
	s.sync()
	assert.ErrorContains(t, s.Run(t.Context(), func(iwf.MediaEvent) {}), "already")
}
