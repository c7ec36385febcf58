package core_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func TestGlareIsRetriedAfterThePrescribedWait(t *testing.T) {
	for name, c := range map[string]struct {
		setUp       func(*rig) store.LegID
		least, most time.Duration
	}{
		"caller": {func(r *rig) store.LegID { return r.outgoing() }, 2100 * time.Millisecond, 4 * time.Second},
		"callee": {func(r *rig) store.LegID { id, _ := r.incoming(); return id }, 0, 2 * time.Second},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.change(c.setUp(r), "upgrade")
			for range 10 {
				mine := r.expect("INVITE")
				r.send(sip.INVITE, withMedia())
				r.expect("491 INVITE")
				r.reply(mine, 491, wire.Content{})
				at, _ := r.state.Deadline()
				wait := at.Sub(r.env.Now)
				require.True(t, c.least <= wait && wait <= c.most, wait)
				r.wait(wait)
			}
			r.reply(r.expect("INVITE"), 200, withMedia())
			assert.Equal(t, 200, heard[core.Changed](r).Status)
		})
	}
}

func TestRelayedChangeReportsGlare(t *testing.T) {
	r := newRig(t)
	id := r.outgoing()
	r.do(func(s *core.Step) { s.Change(id, store.Change{Relayed: true}) })
	r.reply(r.expect("INVITE"), 491, wire.Content{})
	assert.Equal(t, 491, heard[core.Changed](r).Status)
}

func TestRelayedChangeRingsAndCanBeRetracted(t *testing.T) {
	r := newRig(t)
	id := r.outgoing()
	call := func(s *core.Step) { s.Change(id, store.Change{Purpose: "call", Relayed: true}) }
	r.do(call)
	ringing := r.expect("INVITE")
	r.reply(ringing, 180, content())
	heard[core.Progressed](r)
	r.wait(2 * time.Minute)
	r.reply(ringing, 480, wire.Content{})
	assert.Equal(t, 480, heard[core.Changed](r).Status)

	r.do(call)
	r.do(func(s *core.Step) { assert.True(t, s.Retract(id, "call")) })
	r.reply(r.expect("INVITE"), 100, wire.Content{})
	r.expect("CANCEL")
}

func TestOverlapIsRetriedAFewTimes(t *testing.T) {
	r := newRig(t)
	r.change(r.outgoing(), "upgrade")
	for range 3 {
		r.reply(r.expect("INVITE"), 500, content("Retry-After: 2 (busy)"))
		r.wait(2 * time.Second)
	}
	r.expect()
	assert.Equal(t, 500, heard[core.Changed](r).Status)
}

func TestChangesWaitTheirTurnAndTheLatestOfAPurposeWins(t *testing.T) {
	r := newRig(t)
	id := r.outgoing()
	r.send(sip.INVITE, withMedia())
	for _, purpose := range []store.Purpose{"a", "b", "a"} {
		r.change(id, purpose)
	}
	r.expect()
	r.accept(id)
	r.expect("200 INVITE")
	r.send(sip.ACK, wire.Content{})
	for _, purpose := range []store.Purpose{"b", "a"} {
		r.reply(r.expect("INVITE"), 403, wire.Content{})
		assert.Equal(t, purpose, heard[core.Changed](r).Purpose)
	}
	r.expect()
}

func TestTimedOutChangeLeavesTheCall(t *testing.T) {
	r := newRig(t)
	id := r.outgoing()
	r.change(id, "upgrade")
	r.wait(32 * time.Second)
	r.expect("INVITE")
	assert.Equal(t, 408, heard[core.Changed](r).Status)

	r.change(id, "upgrade")
	slow := r.expect("INVITE")
	r.reply(slow, 100, wire.Content{})
	r.wait(32 * time.Second)
	assert.Equal(t, slow.Branch(), r.expect("CANCEL").Branch())
	r.reply(slow, 200, withMedia())
	r.expect("ACK")
	assert.Equal(t, 200, heard[core.Changed](r).Status, "the 200 crossed the CANCEL, and counts")

	r.change(id, "upgrade")
	r.reply(r.expect("INVITE"), 481, wire.Content{})
	heard[core.Ended](r)
}

func TestReinviteThatOvertakesTheAckIsTaken(t *testing.T) {
	r := newRig(t)
	id, _ := r.invited()
	r.send(sip.INVITE, withMedia())
	assert.True(t, r.expect("500 INVITE").Header.Has(sipmsg.RetryAfter))
	r.accept(id)
	r.expect("200 INVITE")
	again := r.send(sip.INVITE, withMedia())
	assert.True(t, heard[core.Acknowledged](r).First)
	r.deliver(again)
	heard[core.Reinvited](r)
	r.deliver(cancelOf(again))
	r.expect("200 CANCEL", "487 INVITE")
	heard[core.Withdrawn](r)

	r.send(sip.INVITE, withMedia())
	r.wait(time.Minute)
	r.expect("504 INVITE")
	assert.Equal(t, 1, r.state.Counts().Legs)
}

func TestReinviteWithoutAnOfferIsAnsweredInTheAck(t *testing.T) {
	r := newRig(t)
	id, first := r.incoming()
	r.send(sip.INVITE, content("Contact: <sip:moved@127.0.0.1:5072>"))
	r.accept(id)
	assert.Equal(t, first.Media, r.expect("200 INVITE").Media, "the same description, so the same version")
	answer := withMedia()
	answer.Media.Speech.Address = ours.Floor
	r.send(sip.ACK, answer)
	assert.Equal(t, ours.Floor, emitted[iwf.Connect](r).Remote.Speech)
	r.end(id)
	assert.EqualValues(t, "sip:moved@127.0.0.1:5072", r.expect("BYE").URI)
}

func TestUnacceptableOfferLeavesTheCall(t *testing.T) {
	r := newRig(t)
	id, _ := r.incoming()
	offer := content()
	offer.Media = otherCodec()
	r.send(sip.INVITE, offer)
	r.accept(id)
	r.send(sip.UPDATE, offer)
	r.expect("488 INVITE", "488 UPDATE")
	assert.Empty(t, r.effects)
	assert.Equal(t, 1, r.state.Counts().Legs)
}

func TestUpdate(t *testing.T) {
	r := newRig(t)
	id, _ := r.invited()
	r.send(sip.UPDATE, withMedia())
	r.expect("500 UPDATE")
	r.accept(id)
	first := r.expect("200 INVITE")
	r.send(sip.INVITE, withMedia())
	r.accept(id)
	r.send(sip.ACK, wire.Content{})
	r.expect("200 INVITE")

	hold := withMedia()
	hold.Media.Speech.Direction = sipmsg.SendOnly
	r.send(sip.UPDATE, hold)
	answer := r.expect("200 UPDATE").Media
	assert.Equal(t, sipmsg.RecvOnly, answer.Speech.Direction)
	assert.Equal(t, first.Media.Version+1, answer.Version)

	r.send(sip.UPDATE, wire.Content{Info: mcpttinfo.Info{Emergency: mcpttinfo.True}})
	r.expect("403 UPDATE")

	r.change(id, "upgrade")
	r.send(sip.UPDATE, withMedia())
	r.send(sip.UPDATE, content())
	r.expect("INVITE", "491 UPDATE", "200 UPDATE")
}

func TestSessionTimerIsGranted(t *testing.T) {
	for want, fields := range map[string][]string{
		"600;refresher=uac":  {"Supported: timer", "Session-Expires: 600"},
		"600;refresher=uas":  {"Supported: timer", "Session-Expires: 600;refresher=uas"},
		"3600;refresher=uac": {"Supported: timer", "Min-SE: 3600"},
		"1800;refresher=uas": nil,
	} {
		_, ok := newRig(t).incoming(fields...)
		assert.Equal(t, want, ok.Header.Get(sipmsg.SessionExpiresField))
		assert.Equal(t, fields != nil, ok.Header.Contains(sipmsg.Require, "timer"))
	}
}

func TestQuietPeerIsCleared(t *testing.T) {
	r := newRig(t)
	r.incoming("Supported: timer", "Session-Expires: 600")
	r.wait(300 * time.Second)
	r.send(sip.UPDATE, content("Supported: timer", "Session-Expires: 600;refresher=uac"))
	r.wait(567 * time.Second)
	r.expect("200 UPDATE")
	r.wait(time.Second)
	r.expect("BYE")
	assert.Equal(t, core.TimedOut, heard[core.Ended](r).Cause)
}

func TestWeRefreshAtHalfTimeWithTheCallsPriority(t *testing.T) {
	r := newRig(t)
	id := r.outgoing("Session-Expires: 600;refresher=uac", "Allow: INVITE, UPDATE")
	r.wait(300 * time.Second)
	update := r.expect("UPDATE")
	assert.False(t, update.HasMedia())
	assert.Equal(t, "mcpttp.15", update.Header.Get(sipmsg.ResourcePriority))
	assert.Equal(t, "600;refresher=uac", update.Header.Get(sipmsg.SessionExpiresField))

	r.reply(update, 405, wire.Content{})
	r.wait(150 * time.Second)
	refresh := r.expect("INVITE")
	r.change(id, "upgrade")
	r.expect() // It waits for the refresh, and is not dropped.
	r.reply(refresh, 200, withMedia("Session-Expires: 600;refresher=uac"))
	r.reply(r.expect("ACK", "INVITE"), 403, wire.Content{})
	assert.EqualValues(t, "upgrade", heard[core.Changed](r).Purpose)

	r.wait(332 * time.Second)
	r.expect("INVITE", "BYE")
}

func TestTooShortAnIntervalIsRaised(t *testing.T) {
	r := newRig(t)
	r.deliver(r.first(sip.INVITE, withMedia("Supported: timer", "Session-Expires: 89")))
	assert.Equal(t, "90", r.expect("422 INVITE").Header.Get(sipmsg.MinSE))

	r.invite()
	first := r.expect("INVITE")
	assert.Equal(t, "1800", first.Header.Get(sipmsg.SessionExpiresField))
	r.reply(first, 422, content("Min-SE: 4294967295"))
	second := r.expect("INVITE")
	assert.Equal(t, "4294967295", second.Header.Get(sipmsg.SessionExpiresField))
	assert.Equal(t, "4294967295", second.Header.Get(sipmsg.MinSE))
	assert.Equal(t, first.CSeq+1, second.CSeq)
	assert.Empty(t, second.To.Tag())
	r.reply(second, 422, content("Min-SE: 4294967295"))
	assert.Equal(t, 422, heard[core.Ended](r).Status)
}

func TestRefreshThatLostToAnUpgradeCarriesTheEmergency(t *testing.T) {
	r := newRig(t)
	id, _ := r.incoming("Supported: timer", "Session-Expires: 600;refresher=uas", "Resource-Priority: mcpttp.0")
	r.wait(300 * time.Second)
	r.reply(r.expect("INVITE"), 491, wire.Content{})
	r.send(sip.INVITE, withMedia("Resource-Priority: mcpttp.15"))
	r.accept(id)
	r.send(sip.ACK, wire.Content{})
	r.wait(2 * time.Second)
	assert.Equal(t, "mcpttp.15", r.expect("200 INVITE", "INVITE").Header.Get(sipmsg.ResourcePriority))
}

func TestCorrectedPriorityOutlastsOur200(t *testing.T) {
	r := newRig(t)
	id, _ := r.invited("Supported: 100rel", "Resource-Priority: mcpttp.0")
	r.do(func(s *core.Step) {
		answer, _ := s.Answer(theirMedia(), nil)
		s.Progress(id, 183, wire.Content{Media: answer}, true)
		correction := store.Change{Method: sip.UPDATE}
		s.Mark(&correction.Content, iwf.Emergency)
		s.Change(id, correction)
	})
	r.send(sip.PRACK, content("RAck: "+r.expect("183 INVITE").Header.Get(sipmsg.RSeq)+" 1 INVITE"))
	r.reply(r.expect("200 PRACK", "UPDATE"), 200, withMedia())
	r.accept(id)
	r.dialog.CSeq = 1
	r.send(sip.ACK, wire.Content{})
	r.wait(900 * time.Second)
	assert.Equal(t, "mcpttp.15", r.expect("200 INVITE", "INVITE").Header.Get(sipmsg.ResourcePriority))
}

func TestWeDoNotOfferThePeersHoldBack(t *testing.T) {
	r := newRig(t)
	id, _ := r.incoming()
	hold := withMedia()
	hold.Media.Speech.Direction = sipmsg.Inactive
	r.send(sip.UPDATE, hold)
	r.change(id, "upgrade")
	assert.Empty(t, r.expect("200 UPDATE", "INVITE").Media.Speech.Direction)
}
