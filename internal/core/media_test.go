package core_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func withRealPorts(t *testing.T) *rig {
	r := newRig(t)
	r.env.FixedPorts = iwf.Ports{}
	return r
}

func TestMessagesWaitForPorts(t *testing.T) {
	r := withRealPorts(t)
	r.invite()
	r.expect()
	leg := emitted[iwf.ReservePorts](r).Leg
	r.event(iwf.PortsReserved{Leg: leg, Ports: ours})
	invite := r.expect("INVITE")
	assert.Equal(t, ours, iwf.Ports{Speech: invite.Media.Speech.Address, Floor: invite.Media.Floor.Address})
	r.reply(invite, 486, wire.Content{})
	assert.Equal(t, leg, emitted[iwf.ReleasePorts](r).Leg)
	r.expectNothingLeft()
}

func TestEveryEndOfAWaitForPortsGivesThemBack(t *testing.T) {
	for name, c := range map[string]struct {
		happen func(r *rig, leg iwf.LegID, invite *wire.Message)
		sent   []string
	}{
		"failure": {func(r *rig, leg iwf.LegID, _ *wire.Message) {
			r.event(iwf.PortsReserved{Leg: leg, Failure: "none left"})
		}, []string{"500 INVITE"}},
		"no address": {func(r *rig, leg iwf.LegID, _ *wire.Message) { r.event(iwf.PortsReserved{Leg: leg}) }, []string{"500 INVITE"}},
		"silence":    {func(r *rig, _ iwf.LegID, _ *wire.Message) { r.wait(5 * time.Second) }, []string{"500 INVITE"}},
		"lost":       {func(r *rig, leg iwf.LegID, _ *wire.Message) { r.event(iwf.LegLost{Leg: leg}) }, []string{"500 INVITE"}},
		"shutdown":   {func(r *rig, _ iwf.LegID, _ *wire.Message) { r.event(iwf.ReleaseAll{}) }, []string{"503 INVITE"}},
		"CANCEL":     {func(r *rig, _ iwf.LegID, m *wire.Message) { r.deliver(cancelOf(m)) }, []string{"200 CANCEL", "487 INVITE"}},
		"BYE":        {func(r *rig, _ iwf.LegID, _ *wire.Message) { r.send(sip.BYE, wire.Content{}) }, []string{"487 INVITE", "200 BYE"}},
	} {
		t.Run(name, func(t *testing.T) {
			r := withRealPorts(t)
			id, invite := r.invited()
			r.accept(id)
			leg := emitted[iwf.ReservePorts](r).Leg
			c.happen(r, leg, invite)
			r.expect(c.sent...)
			heard[core.Ended](r)
			assert.Equal(t, leg, emitted[iwf.ReleasePorts](r).Leg)
			r.event(iwf.PortsReserved{Leg: leg, Ports: ours})
			r.expectNothingLeft()
		})
	}
}

func TestImplicitRequestIsReportedOnce(t *testing.T) {
	r := newRig(t)
	var id store.LegID
	r.do(func(s *core.Step) {
		offer := s.Offer("")
		offer.Floor.ImplicitRequest, offer.Floor.Granted, offer.Floor.Priority = true, true, 5
		id = s.Invite(terms, core.Recipient{Target: peerURI}, wire.Content{Media: offer})
		s.Connect(id, seat)
	})
	answer := withMedia()
	answer.Media.Floor.ImplicitRequest, answer.Media.Floor.Granted, answer.Media.Floor.SSRC = true, true, 9
	r.reply(r.expect("INVITE"), 200, answer)
	connect := emitted[iwf.Connect](r)
	assert.Equal(t, iwf.FloorTerms{Enabled: true, Queueing: true, MaxPriority: 5, Requested: true, Accepted: true, Granted: true, SSRC: 9}, connect.Floor)
	assert.EqualValues(t, 99, connect.Codec.Payload, "we send with the peer's payload type")

	r.change(id, "cancel")
	again := r.expect("ACK", "INVITE")
	assert.False(t, again.Media.Floor.ImplicitRequest)
	r.reply(again, 200, answer)
	assert.Equal(t, iwf.FloorTerms{Enabled: true, Queueing: true, MaxPriority: 5}, emitted[iwf.Connect](r).Floor)
}

func TestPeersImplicitRequestOpensNoMicrophone(t *testing.T) {
	r := newRig(t)
	id, _ := r.incoming()
	offer := withMedia()
	offer.Media.Floor.ImplicitRequest = true
	r.send(sip.INVITE, offer)
	r.accept(id)
	assert.False(t, r.expect("200 INVITE").Media.Floor.ImplicitRequest)
	assert.False(t, emitted[iwf.Connect](r).Floor.Requested)
}

func TestOfferNumbersTheCodecsAndPutsThePreferredFirst(t *testing.T) {
	r := newRig(t)
	r.env.Config.Codecs = []sipmsg.Codec{{Name: "AMR-WB", Rate: 16000}, {Name: "PCMU", Rate: 8000}, {Payload: 97, Name: "TETRA", Rate: 8000}}
	r.do(func(s *core.Step) {
		assert.Equal(t, []sipmsg.Codec{
			{Payload: 97, Name: "TETRA", Rate: 8000}, {Payload: 98, Name: "AMR-WB", Rate: 16000}, {Name: "PCMU", Rate: 8000},
		}, s.Offer("tetra").Speech.Codecs)
	})
}

func TestRestartRestoresACallAndRepeatsItsLostChange(t *testing.T) {
	r := withRealPorts(t)
	id := r.invite()
	r.event(iwf.PortsReserved{Leg: iwf.LegID(id), Ports: ours})
	r.reply(r.expect("INVITE"), 200, withMedia())
	before := emitted[iwf.Connect](r)
	r.change(id, "upgrade")
	lost := r.expect("ACK", "INVITE")

	r.event(iwf.Restarted{})
	assert.Equal(t, ours, emitted[iwf.RestorePorts](r).Ports)
	assert.Equal(t, before, emitted[iwf.Connect](r))
	again := r.expect("INVITE")
	assert.Equal(t, lost.CSeq+1, again.CSeq)
	for range 32 { // The peer is still busy with the first copy.
		r.reply(again, 500, content("Retry-After: 1"))
		r.wait(time.Second)
		again = r.expect("INVITE")
	}
}

func TestRestartEndsWhatIsHalfMade(t *testing.T) {
	r := newRig(t)
	r.invited()
	r.event(iwf.Restarted{})
	r.expect("500 INVITE")
	assert.Equal(t, core.Shutdown, heard[core.Ended](r).Cause)

	r.end(r.outgoing())
	r.event(iwf.Restarted{})
	r.reply(r.expect("BYE", "BYE"), 481, wire.Content{})

	r.do(func(s *core.Step) { s.Send(owner, sip.MESSAGE, core.Recipient{Target: peerURI}, wire.Content{}) })
	r.expect("MESSAGE")
	r.event(iwf.Restarted{})
	assert.Equal(t, 408, heard[core.Outcome](r).Status)
	r.expectNothingLeft()
}

func TestDeclinedFloorLineKeepsItsPlace(t *testing.T) {
	r := newRig(t)
	id := r.invite()
	answer := withMedia()
	answer.Media.Floor = sipmsg.Floor{}
	answer.Media.Layout = []sipmsg.Section{{Use: sipmsg.SpeechSection, Media: "audio", Protocol: "RTP/AVP", Format: "99"}, {Use: sipmsg.FloorSection, Media: "application", Protocol: "udp", Format: "MCPTT"}}
	first := r.expect("INVITE")
	r.reply(first, 200, answer)
	assert.False(t, emitted[iwf.Connect](r).Floor.Enabled)
	r.change(id, "upgrade")
	again := r.expect("ACK", "INVITE").Media
	assert.Len(t, again.Layout, 2)
	assert.False(t, again.Floor.Enabled)
	assert.Equal(t, first.Media.Version+1, again.Version)
}
