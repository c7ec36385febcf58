package iwftest_test

import (
	"slices"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func TestTheTransactionLayerSendsTryingAndAbsorbsTheAckOfAFailure(t *testing.T) {
	w, a, b := puppets(t, 0)
	a.send(request(sip.INVITE, atB, 1))
	w.Advance(time.Minute)
	b.answer(b.last(), 486)
	assert.Equal(t, []string{"200ms 100 INVITE", "1m0s 486 INVITE"}, a.heard, "no time-out once it proceeds")
	assert.Equal(t, []string{"0s 0 INVITE"}, b.heard)
	rows := w.Ladder()
	assert.Contains(t, string(rows[len(rows)-1].Packet.Data), "ACK "+string(atB)+" SIP/2.0\r\nVia: SIP/2.0/TCP iwf.example.org;branch=z9hG4bKa1\r\n")
}

func TestSilenceIsATimeOutAndOnlyA2xxToInviteOutlivesIt(t *testing.T) {
	w, a, _ := puppets(t, 0)
	for i, method := range []sip.RequestMethod{sip.INVITE, sip.MESSAGE, sip.ACK, sip.INFO} {
		a.send(request(method, iwftest.ControllingFunction, i))
	}
	w.Controlling.Expect(sip.INFO).Fail()
	message, invite := w.Controlling.Expect(sip.MESSAGE), w.Controlling.Expect(sip.INVITE)
	message.Reply(100)
	w.Advance(40 * time.Second)
	message.Reply(200)
	invite.Reply(180)
	invite.Reply(200)
	invite.Repeat()
	invite.Fork().Reply(200)
	assert.Equal(t, []string{
		"0s INFO failed, timed out false", "0s 100 MESSAGE",
		"32s INVITE failed, timed out true", "32s MESSAGE failed, timed out true",
		"40s 200 INVITE", "40s 200 INVITE", "40s 200 INVITE",
	}, a.heard)
	assert.Equal(t, a.messages[1].To, a.messages[2].To)
	assert.NotEqual(t, a.messages[2].To, a.messages[3].To, "a fork has its own tag")
}

func TestTransactionsHideLossButA2xxAndItsAckAreExposed(t *testing.T) {
	const n = 100
	run := func(seed uint64, network iwftest.Network) (a, b *puppet) {
		w, a, b := puppets(t, seed)
		w.Network = network
		for i := range n {
			for _, method := range []sip.RequestMethod{sip.INVITE, sip.MESSAGE, sip.ACK} {
				a.send(request(method, atB, i))
			}
		}
		w.Advance(16 * time.Second)
		for _, m := range b.messages {
			if m.Method != sip.ACK {
				b.answer(m, 200)
			}
		}
		w.Advance(15 * time.Second)
		return a, b
	}
	lossy := iwftest.Network{Loss: 0.2, Delay: 10 * time.Millisecond, Jitter: 50 * time.Millisecond}
	a, b := run(1, lossy)
	assert.Equal(t, []int{n, n, n}, []int{b.count(0, sip.INVITE), b.count(0, sip.MESSAGE), a.count(200, sip.MESSAGE)})
	assert.InDelta(t, 0.8*n, a.count(200, sip.INVITE), 0.15*n)
	assert.InDelta(t, 0.8*n, b.count(0, sip.ACK), 0.15*n)
	assert.False(t, slices.IsSortedFunc(b.messages[:n], func(x, y sipmsg.Message) int { return int(x.CSeq) - int(y.CSeq) }))

	_, same := run(1, lossy)
	_, other := run(2, lossy)
	assert.Equal(t, b.heard, same.heard)
	assert.NotEqual(t, b.heard, other.heard)

	a, b = run(1, iwftest.Network{Duplication: 1})
	assert.Equal(t, []int{n, n, 2 * n, 2 * n},
		[]int{b.count(0, sip.INVITE), a.count(200, sip.MESSAGE), a.count(200, sip.INVITE), b.count(0, sip.ACK)})
}

func TestTheLadderSaysWhatBecameOfAMessage(t *testing.T) {
	w, a, _ := puppets(t, 0)
	w.Network = iwftest.Network{Delay: 30 * time.Millisecond, Drop: func(from, to string, m sipmsg.Message) bool {
		return from == a.Name() && to == "b" && m.Method == sip.INFO
	}}
	a.send(request(sip.INFO, atB, 1))
	a.send(request(sip.ACK, atB, 2))
	w.Advance(time.Minute)
	assert.Equal(t, []string{"32s INFO failed, timed out true"}, a.heard)
	assert.Regexp(t, `(?s)INFO \(lost\).*ACK \(arrives 30ms\).*INFO timed out`, w.Ladder().String())
}

func TestARepeatedRequestGetsTheLastResponseAgain(t *testing.T) {
	w, a, b := puppets(t, 0)
	m := a.send(request(sip.MESSAGE, atB, 1))
	w.Network.Drop = func(string, string, sipmsg.Message) bool { return true }
	b.answer(m, 200)
	w.Network = iwftest.Network{}
	a.send(m)
	assert.Equal(t, []string{"0s 0 MESSAGE"}, b.heard)
	assert.Equal(t, []string{"0s 200 MESSAGE"}, a.heard)
}

func TestACrashEndsTransactionsAndOthersKeepTrying(t *testing.T) {
	w, a, b := puppets(t, 0)
	b.Crash()
	_, err := b.Try(iwf.Tick{})
	require.ErrorIs(t, err, iwf.ErrUnavailable)
	m := a.send(request(sip.MESSAGE, atB, 1))
	a.send(request(sip.ACK, atB, 2))
	w.Advance(2 * time.Second)
	b.Restart()
	w.Advance(2 * time.Second)
	assert.Equal(t, []string{"2s iwf.Restarted", "3.5s 0 MESSAGE"}, b.heard, "RFC 3261 repeats at 0.5, 1.5 and 3.5 seconds")

	a.Restart()
	b.answer(m, 200)
	w.Advance(time.Minute)
	assert.Equal(t, []string{"4s iwf.Restarted"}, a.heard, "neither the response nor a time-out")
}

func TestCrashAtCutsAStepShort(t *testing.T) {
	_, a, _ := puppets(t, 0)
	a.CrashAt(1, 1)
	a.emit(iwf.Established{Call: "1"}, iwf.Established{Call: "2"})
	require.False(t, a.Down())
	a.emit(iwf.Established{Call: "3"}, iwf.Established{Call: "4"})
	require.True(t, a.Down())
	assert.Equal(t, []iwf.Established{{Call: "1"}, {Call: "2"}, {Call: "3"}}, iwftest.All[iwf.Established](a.Server))
}

func TestRequestsGoByIdentityRouteAndContact(t *testing.T) {
	w, a, b := puppets(t, 0)
	routed := func(n int, to sipmsg.URI, routes ...string) {
		m := request(sip.MESSAGE, to, n)
		for _, route := range routes {
			m.Header = m.Header.With(sipmsg.Route, route)
		}
		a.send(m)
	}
	routed(1, "sip:nobody@B.example.org")
	routed(2, iwftest.ParticipatingA, "<sip:proxy.example.org;lr>", "<sip:b.example.org;lr>")
	b.Config.Identities.Group = iwftest.ControllingFunction
	routed(3, iwftest.ControllingFunction)
	assert.Len(t, b.heard, 3)

	routed(4, iwftest.PrivateService)
	w.Controlling.Expect(sip.MESSAGE)
	routed(5, "sip:new@elsewhere.example.org", "<sip:proxy.example.org;lr>")
	stranger := w.Peer("sip:new@elsewhere.example.org")
	routed(6, stranger.Expect(sip.MESSAGE).Dialog.Contact())
	stranger.Expect(sip.MESSAGE)
	assert.Equal(t, "new", stranger.Name())

	stranger.Send(sip.OPTIONS, atB)
	stranger.Send(sip.OPTIONS, "sip:nobody@nowhere.example.org")
	assert.Equal(t, []int{1, 1}, []int{a.count(0, sip.OPTIONS), b.count(0, sip.OPTIONS)})
}

func TestEveryRequestNeedsExactlyOneFinalResponse(t *testing.T) {
	answering := func(statuses ...int) error {
		return failureOf(t, func(w *iwftest.World, p *puppet) {
			w.Controlling.Invite(iwftest.Radio1, iwftest.FireNorth)
			for _, status := range statuses {
				p.answer(p.last(), status)
			}
		})
	}
	require.NoError(t, answering(180, 200, 200))
	require.ErrorContains(t, answering(180), "controlling's INVITE has had no final response")
	require.ErrorContains(t, answering(200, 487), "second final response: 487 after 200")
	require.ErrorContains(t, answering(487, 200), "second final response: 200 after 487")
}

func TestAServerMustSendValidSIP(t *testing.T) {
	require.ErrorContains(t, failureOf(t, func(_ *iwftest.World, p *puppet) {
		p.emit(iwf.Send{Message: sip.NewRequest(sip.BYE, sip.Uri{Scheme: "sip", Host: "b"})})
	}), "iwf sent a message that cannot be read")
}
