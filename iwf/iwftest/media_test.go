package iwftest_test

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
)

var (
	openHosted = iwf.OpenCall{Call: "c", Mode: iwf.FloorServer}
	somePorts  = iwf.Ports{Speech: netip.MustParseAddrPort("127.0.0.1:4000"), Floor: netip.MustParseAddrPort("127.0.0.1:4002")}
)

func switching(step iwf.Switch) iwf.SwitchMode {
	return iwf.SwitchMode{Operation: iwf.OperationID(step), Call: "c", Switch: step}
}

func TestMediaAnswersAtOnceOrByHand(t *testing.T) {
	_, p, _ := puppets(t, 0)
	reserve := func(leg iwf.LegID) iwf.MediaCommand { return iwf.ReservePorts{Leg: leg} }
	p.Media.FailNext("full")
	p.emit(reserve("1"), reserve("2"))
	p.Media.Hold()
	p.emit(reserve("3"), reserve("4"), reserve("5"), iwf.ReleasePorts{Leg: "5"})
	require.Len(t, p.events, 2)
	assert.Equal(t, []iwf.MediaCommand{reserve("3"), reserve("4"), reserve("5")}, p.Media.Held())
	p.Media.Complete()
	p.Media.Fail("broken")
	p.Media.Resume()
	p.emit(reserve("6"))

	var failures []string
	ports := map[iwf.Ports]bool{}
	for _, event := range p.events {
		answer := event.(iwf.PortsReserved)
		failures, ports[answer.Ports] = append(failures, string(answer.Leg)+answer.Failure), true
	}
	assert.Equal(t, []string{"1full", "2", "3", "4broken", "5", "6"}, failures)
	assert.Len(t, ports, 5, "four pairs, and none for a failure")
	assert.Equal(t, 5, p.Media.Reserved(), "a late answer reserves nothing")
	assert.Len(t, p.Media.Commands(), 7)
}

func TestMediaFollowsCallsLegsAndModes(t *testing.T) {
	_, p, _ := puppets(t, 0)
	first, second := iwf.Connect{Call: "c", Leg: "z"}, iwf.Connect{Call: "c", Leg: "a"}
	p.emit(openHosted, first, second, iwf.Connect{Call: "c", Leg: "gone"}, iwf.Disconnect{Call: "c", Leg: "gone"})
	first.Priority = iwf.Emergency
	p.emit(first, iwf.OpenCall{Call: "c", Mode: iwf.Relay, Priority: iwf.Emergency})
	assert.Equal(t, iwftest.MediaCall{
		OpenCall: iwf.OpenCall{Call: "c", Mode: iwf.FloorServer, Priority: iwf.Emergency}, Legs: []iwf.Connect{first, second},
	}, p.Media.OnlyCall())

	p.Media.Talk("c", iwftest.Radio1, iwftest.Bo)
	p.emit(switching(iwf.BeginNonControlling))
	assert.Equal(t, iwf.TalkerChanged{Call: "c", User: iwftest.Radio1}, p.events[0])
	talkers := p.events[1].(iwf.ModeSwitched).Talkers
	require.Len(t, talkers, 2)
	assert.True(t, talkers[1].Dual)
	_, err := talkers[0].Marshal()
	require.NoError(t, err)
	assert.True(t, p.Media.Call("c").Switching)

	p.Media.FailNext("no")
	p.emit(switching(iwf.FinishNonControlling))
	assert.Equal(t, iwf.FloorServer, p.Media.Call("c").Mode)
	p.emit(switching(iwf.FinishNonControlling))
	assert.Equal(t, iwf.NonControlling, p.Media.Call("c").Mode)
	p.emit(switching(iwf.ResumeControlling))
	assert.Equal(t, iwf.FloorServer, p.Media.Call("c").Mode)

	p.Restart()
	assert.Empty(t, p.Media.Calls())
	p.emit(iwf.CloseCall{Call: "c"}, iwf.RestorePorts{Leg: "z", Ports: somePorts})
	assert.Equal(t, 1, p.Media.Reserved())
}

func TestMediaChecksItsProtocol(t *testing.T) {
	reserve, connect := iwf.ReservePorts{Leg: "l"}, iwf.Connect{Call: "c", Leg: "l", Local: somePorts}
	begin, finish := switching(iwf.BeginNonControlling), switching(iwf.FinishNonControlling)
	for _, c := range []struct {
		want    string
		effects []iwf.Effect
	}{
		{"the leg has ports already", []iwf.Effect{reserve, reserve}},
		{"the leg has no ports, at\n  ReleasePorts leg=l", []iwf.Effect{iwf.ReleasePorts{Leg: "l"}}},
		{"the leg has no ports, at\n  Connect", []iwf.Effect{openHosted, connect}},
		{"the leg has no ports, at\n  AnnounceCall", []iwf.Effect{iwf.AnnounceCall{Call: "c", Leg: "l"}}},
		{"the leg has no ports, at\n  AbandonCall", []iwf.Effect{iwf.AbandonCall{Call: "c", Leg: "l"}}},
		{"the call is not open, at\n  Connect", []iwf.Effect{reserve, connect}},
		{"the call is not open, at\n  CloseCall", []iwf.Effect{iwf.CloseCall{Call: "c"}}},
		{"the call is not open, at\n  SwitchMode", []iwf.Effect{begin}},
		{"needs a name and a mode", []iwf.Effect{iwf.OpenCall{Call: "c"}}},
		{"in another call", []iwf.Effect{reserve, openHosted, connect, iwf.OpenCall{Call: "d", Mode: iwf.Relay}, iwf.Connect{Call: "d", Leg: "l"}}},
		{"not connected", []iwf.Effect{reserve, openHosted, connect, iwf.CloseCall{Call: "c"}, iwf.Disconnect{Call: "c", Leg: "l"}}},
		{"not connected", []iwf.Effect{openHosted, iwf.RequestFloor{Call: "c", Leg: "l"}}},
		{"has not begun", []iwf.Effect{openHosted, finish}},
		{"non-controlling already", []iwf.Effect{openHosted, begin, finish, begin}},
		{"not hosted here", []iwf.Effect{iwf.OpenCall{Call: "c", Mode: iwf.Relay}, begin}},
		{"its media plane has 1 open calls; its media plane has ports for 1 legs", []iwf.Effect{reserve, openHosted}},
	} {
		assert.ErrorContains(t, failureOf(t, func(_ *iwftest.World, p *puppet) { p.emit(c.effects...) }), c.want)
	}
	assert.ErrorContains(t, failureOf(t, func(_ *iwftest.World, p *puppet) {
		p.Restart()
		p.emit(reserve, iwf.ReleasePorts{Leg: "l"}, iwf.ReleasePorts{Leg: "l"})
	}), "the leg has no ports", "a crash excuses only what came before it")
	assert.NoError(t, failureOf(t, func(_ *iwftest.World, p *puppet) {
		p.emit(reserve, openHosted, connect, iwf.CloseCall{Call: "c"}, iwf.ReleasePorts{Leg: "l"})
	}))
}
