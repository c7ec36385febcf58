package core_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func TestRouteSetIsReversedForTheCallerOnly(t *testing.T) {
	routes := []string{"Record-Route: <sip:far.example.org;lr>", "Record-Route: <sip:near.example.org;lr;x=1>"}
	r := newRig(t)
	r.end(r.outgoing(routes...))
	bye := r.expect("BYE")
	assert.Equal(t, []string{"<sip:near.example.org;lr;x=1>", "<sip:far.example.org;lr>"}, bye.Header.Values(sipmsg.Route))
	assert.EqualValues(t, "sip:peer@127.0.0.1:5070", bye.URI)
	r.reply(bye, 200, wire.Content{})
	r.expectNothingLeft()

	id, ok := r.incoming(routes...)
	inOrder := []string{"<sip:far.example.org;lr>", "<sip:near.example.org;lr;x=1>"}
	assert.Equal(t, inOrder, ok.Header.Values(sipmsg.RecordRoute))
	r.end(id)
	assert.Equal(t, inOrder, r.expect("BYE").Header.Values(sipmsg.Route))
}

func TestStrictRouterTakesTheRequestURI(t *testing.T) {
	r := newRig(t)
	r.end(r.outgoing("Record-Route: <sip:old.example.org>"))
	bye := r.expect("BYE")
	assert.EqualValues(t, "sip:old.example.org", bye.URI)
	assert.Equal(t, []string{"<sip:peer@127.0.0.1:5070>"}, bye.Header.Values(sipmsg.Route))
}

func TestEvery2xxIsAcknowledgedAndAForkIsReleased(t *testing.T) {
	r := newRig(t)
	id := r.invite()
	invite := r.expect("INVITE")
	r.reply(invite, 200, withMedia())
	ack := r.expect("ACK")
	assert.NotEqual(t, invite.Branch(), ack.Branch())
	r.reply(invite, 200, withMedia())
	assert.Equal(t, ack, r.expect("ACK"))

	r.replyAs("fork", invite, 200, withMedia("Contact: <sip:fork@127.0.0.1:5071>"))
	bye := r.expect("ACK", "BYE")
	assert.Equal(t, "fork", bye.To.Tag())
	assert.EqualValues(t, "sip:fork@127.0.0.1:5071", bye.URI)
	r.reply(bye, 200, wire.Content{})
	assert.Equal(t, id, heard[core.Answered](r).Leg)
	assert.Equal(t, 1, r.state.Counts().Legs)
}

func TestReliable1xxIsPrackedOnceAndItsAnswerStands(t *testing.T) {
	r := newRig(t)
	r.invite()
	invite := r.expect("INVITE")
	assert.True(t, invite.Header.Contains(sipmsg.Supported, "100rel"))
	r.reply(invite, 183, withMedia("Require: 100rel", "RSeq: 7"))
	prack := r.expect("PRACK")
	assert.Equal(t, "7 1 INVITE", prack.Header.Get(sipmsg.RAck))
	assert.EqualValues(t, 2, prack.CSeq)
	r.reply(invite, 183, withMedia("Require: 100rel", "RSeq: 7"))
	r.reply(invite, 180, content("Require: 100rel", "RSeq: 9"))
	r.expect()

	moved := withMedia("Resource-Priority: mcpttp.15")
	moved.Media.Speech.Address = ours.Floor
	r.send(sip.UPDATE, moved)
	assert.True(t, r.expect("200 UPDATE").HasMedia())

	r.reply(invite, 200, content())
	assert.EqualValues(t, 1, r.expect("ACK").CSeq, "the INVITE's number, not the PRACK's")
	assert.Equal(t, ours.Floor, emitted[iwf.Connect](r).Remote.Speech)
}

func TestCancelWaitsForA1xxAndACrossing200GetsBye(t *testing.T) {
	for status, then := range map[int][]string{487: nil, 200: {"ACK", "BYE"}} {
		r := newRig(t)
		id := r.invite()
		invite := r.expect("INVITE")
		r.end(id)
		r.expect()
		r.reply(invite, 100, wire.Content{})
		cancel := r.expect("CANCEL")
		assert.Equal(t, cancelOf(invite).Envelope, cancel.Envelope)
		r.reply(cancel, 200, wire.Content{})
		r.reply(invite, status, withMedia())
		if bye := r.expect(then...); bye != nil {
			r.reply(bye, 200, wire.Content{})
		}
		assert.Empty(t, r.notices)
		r.expectNothingLeft()
	}
}

func TestUnansweredInviteTimesOut(t *testing.T) {
	r := newRig(t)
	r.invite()
	invite := r.expect("INVITE")
	r.wait(32 * time.Second)
	assert.Equal(t, 408, heard[core.Ended](r).Status)
	r.expectNothingLeft()
	r.reply(invite, 200, withMedia())
	r.expect("ACK", "BYE")

	r.invite()
	r.reply(r.expect("INVITE"), 180, content())
	r.wait(3*time.Minute - time.Second)
	r.expect()
	r.wait(time.Second)
	r.expect("CANCEL")
	assert.Equal(t, core.TimedOut, heard[core.Ended](r).Cause)
	r.wait(32 * time.Second)
	r.expectNothingLeft()
}

func TestTransportFailureStandsFor503Or408(t *testing.T) {
	for timedOut, status := range map[bool]int{false: 503, true: 408} {
		r := newRig(t)
		r.invite()
		r.event(iwf.SendFailed{Request: r.parse(r.text(r.expect("INVITE"))).(*sip.Request), TimedOut: timedOut})
		assert.Equal(t, status, heard[core.Ended](r).Status)
		r.expectNothingLeft()
	}
}

func TestUnusableAnswerIsAcknowledgedAndReleased(t *testing.T) {
	r := newRig(t)
	r.invite()
	answer := content()
	answer.Media = otherCodec()
	r.reply(r.expect("INVITE"), 200, answer)
	r.expect("ACK", "BYE")
	assert.Equal(t, core.NoMedia, heard[core.Ended](r).Cause)
}

func TestRedirectsNeverRevisitAndAreBounded(t *testing.T) {
	follow := func(s *core.Step, n store.Notice) {
		if moved, ok := n.(core.Redirected); ok {
			s.Redirect(moved, moved.Sent)
		}
	}
	r := newRig(t)
	r.react = follow
	r.invite()
	first := r.expect("INVITE")
	r.reply(first, 302, content("Contact: <sip:b@peer.example.org>"))
	second := r.expect("INVITE")
	assert.EqualValues(t, "sip:b@peer.example.org", second.URI)
	assert.Equal(t, first.CallID, second.CallID)
	assert.Greater(t, second.CSeq, first.CSeq)
	r.reply(second, 302, content("Contact: <sip:focus@PEER.example.org>"))
	assert.Equal(t, 302, heard[core.Ended](r).Status)
	r.expectNothingLeft()

	r.invite()
	for i := range 6 {
		r.reply(r.expect("INVITE"), 302, content(fmt.Sprintf("Contact: <sip:%d@peer.example.org>", i)))
	}
	heard[core.Ended](r)
	r.expectNothingLeft()

	r.react = nil
	r.invite()
	r.reply(r.expect("INVITE"), 302, content())
	assert.Equal(t, core.Refused, heard[core.Ended](r).Cause, "the role did not follow")
	r.expectNothingLeft()
}

func Test2xxIsRepeatedUntilItsAck(t *testing.T) {
	r := newRig(t)
	id, invite := r.invited()
	r.accept(id)
	ok := r.expect("200 INVITE")
	for _, gap := range []time.Duration{500, 1000, 2000, 4000, 4000} {
		r.wait(gap*time.Millisecond - time.Millisecond)
		r.expect()
		r.wait(time.Millisecond)
		assert.Equal(t, ok, r.expect("200 INVITE"))
	}
	r.deliver(invite)
	r.expect()
	invite.Via = []string{"SIP/2.0/TCP 127.0.0.1:5070;branch=z9hG4bKother"}
	r.deliver(invite)
	r.expect("482 INVITE")

	r.end(id)
	r.expect() // No BYE before the ACK.
	r.send(sip.ACK, wire.Content{})
	r.expect("BYE")
	r.wait(32 * time.Second)
	r.expectNothingLeft()
}

func TestMissingAckEndsTheCall(t *testing.T) {
	r := newRig(t)
	id, _ := r.invited()
	r.accept(id)
	r.wait(32*time.Second - time.Millisecond)
	r.sent = nil
	r.wait(time.Millisecond)
	r.expect("BYE")
	assert.Equal(t, core.TimedOut, heard[core.Ended](r).Cause)
	emitted[iwf.Disconnect](r)
}

func TestCancelGets200And487UnlessItCrossedThe200(t *testing.T) {
	r := newRig(t)
	id, invite := r.invited()
	r.do(func(s *core.Step) { s.Progress(id, 180, wire.Content{}, false) })
	r.deliver(cancelOf(invite))
	for _, m := range r.sent {
		assert.EqualValues(t, id, m.To.Tag())
	}
	r.expect("180 INVITE", "200 CANCEL", "487 INVITE")
	assert.Equal(t, core.Cancelled, heard[core.Ended](r).Cause)
	r.deliver(cancelOf(invite))
	r.expect("481 CANCEL")
	r.expectNothingLeft()

	id, invite = r.invited()
	r.accept(id)
	r.deliver(cancelOf(invite))
	r.send(sip.BYE, wire.Content{}) // It overtook the ACK.
	r.expect("200 INVITE", "200 CANCEL", "200 BYE")
	assert.Equal(t, core.HungUp, heard[core.Ended](r).Cause)
	r.expectNothingLeft()
}

func TestUnansweredCallerIsTurnedAway(t *testing.T) {
	r := newRig(t)
	r.invited()
	r.wait(3 * time.Minute)
	r.expect("183 INVITE", "183 INVITE", "480 INVITE")
	r.invited()
	r.send(sip.BYE, wire.Content{})
	r.expect("487 INVITE", "200 BYE")
	id, _ := r.invited()
	r.end(id)
	r.expect("480 INVITE")
	r.expectNothingLeft()
}

func Test200WaitsForThePrack(t *testing.T) {
	r := newRig(t)
	id, _ := r.invited("Supported: 100rel")
	r.do(func(s *core.Step) {
		answer, _ := s.Answer(theirMedia(), nil)
		require.True(t, s.Progress(id, 183, wire.Content{Media: answer}, true))
		s.Change(id, store.Change{Method: sip.UPDATE, Purpose: "correct"})
	})
	progress := r.expect("183 INVITE")
	assert.True(t, progress.Header.Contains(sipmsg.Require, "100rel"))
	r.accept(id)
	r.wait(1500 * time.Millisecond)
	r.expect("183 INVITE", "183 INVITE")
	r.send(sip.PRACK, content("RAck: 1 1 INVITE"))
	r.expect("481 PRACK")
	r.send(sip.PRACK, withMedia("RAck: "+progress.Header.Get(sipmsg.RSeq)+" 1 INVITE"))
	assert.True(t, r.sent[0].HasMedia(), "the PRACK's offer is answered")
	assert.False(t, r.expect("200 PRACK", "200 INVITE").HasMedia(), "the 183 had the answer")
	heard[core.Pracked](r)
	r.dialog.CSeq = 1
	r.send(sip.ACK, wire.Content{})
	r.reply(r.expect("UPDATE"), 200, withMedia())
	assert.EqualValues(t, "correct", heard[core.Changed](r).Purpose)
}

func TestMissingPrackFailsTheInvite(t *testing.T) {
	r := newRig(t)
	id, _ := r.invited("Require: 100rel")
	r.do(func(s *core.Step) { require.True(t, s.Progress(id, 180, wire.Content{}, false)) })
	r.wait(32 * time.Second)
	assert.Equal(t, "504 INVITE", label(r.sent[len(r.sent)-1]))
	r.sent = nil
	r.expectNothingLeft()
}

func TestHeldByeIsAnsweredByTheRoleOrInTime(t *testing.T) {
	r := newRig(t)
	r.react = func(s *core.Step, n store.Notice) {
		if ended, ok := n.(core.Ended); ok {
			s.HoldBye(ended.Leg)
		}
	}
	for _, release := range []func(store.LegID){r.end, func(store.LegID) { r.wait(6 * time.Second) }} {
		id := r.outgoing()
		r.send(sip.BYE, wire.Content{})
		r.expect()
		release(id)
		r.expect("200 BYE")
		r.expectNothingLeft()
	}
}

func TestCrossingByesAreBothAnswered(t *testing.T) {
	r := newRig(t)
	id := r.outgoing()
	r.do(func(s *core.Step) { s.AwaitClose(id); s.End(id, wire.Content{}) })
	bye := r.expect("BYE")
	r.send(sip.INVITE, withMedia())
	r.send(sip.BYE, wire.Content{})
	r.expect("481 INVITE", "200 BYE")
	r.reply(bye, 200, wire.Content{})
	heard[core.Closed](r)
	r.expectNothingLeft()
}

func TestLosingForksNumbersDoNotBlockTheWinner(t *testing.T) {
	r := newRig(t)
	r.invite()
	invite := r.expect("INVITE")
	r.replyAs("loser", invite, 180, content())
	r.dialog.CSeq = 5000
	r.send(sip.UPDATE, content())
	r.dialog.CSeq = 0
	r.reply(invite, 200, withMedia())
	r.send(sip.BYE, content())
	r.expect("200 UPDATE", "ACK", "200 BYE")
}

func TestFinalResponseWithABrokenBodyStillCounts(t *testing.T) {
	r := newRig(t)
	r.invite()
	busy := &wire.Message{Envelope: r.expect("INVITE").Envelope, Content: withMedia()}
	busy.Status, busy.URI = 486, ""
	r.event(iwf.Received{Message: r.parse(strings.Replace(r.text(busy), "application/sdp", "multipart/mixed", 1))})
	assert.Equal(t, 486, heard[core.Ended](r).Status)
	emitted[iwf.Fault](r)
}
