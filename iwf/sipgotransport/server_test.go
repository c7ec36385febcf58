package sipgotransport

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
)

func eachProtocol(t *testing.T, test func(t *testing.T, r *rig, p talker)) {
	t.Run("udp", func(t *testing.T) { r := start(t, Options{}); test(t, r, r.udpPeer()) })
	t.Run("tcp", func(t *testing.T) { r := start(t, Options{}); test(t, r, r.tcpPeer()) })
}

func TestAcceptedInvite(t *testing.T) {
	eachProtocol(t, func(t *testing.T, r *rig, p talker) {
		m := message{method: "INVITE", via: p.via(), id: "1", body: largeBody}
		p.write(m.String())
		got := r.next()
		request := got.event.(iwf.Received).Message.String()
		assert.Equal(t, m.String(), request)
		assert.Equal(t, p.via(), strings.ToUpper(string(got.peer.Protocol))+" "+got.peer.Address.String())

		for _, status := range []string{"183 Reliable", "183 Reliable", "200 OK", "200 OK"} {
			response := responseWith(request, status, largeBody)
			r.send(response)
			assert.Equal(t, response, p.expect("SIP/2.0"), "what the procedures repeat goes out each time")
		}
		r.send(responseTo(request, "500 Too Late"))
		p.write(m.String())
		r.advance(31 * time.Second)
		r.quiet(p)

		for _, id := range []string{"1", "2"} { // With the INVITE's branch, and with its own.
			p.write(strings.Replace(m.as("ACK").String(), "z9hG4bK1", "z9hG4bK"+id, 1))
			r.received("ACK")
		}
		r.advance(time.Minute)
		assert.Zero(t, r.Stats().Pending+r.Stats().Finished)
	})
}

func TestTryingComesAfter200msOrForADuplicate(t *testing.T) {
	eachProtocol(t, func(t *testing.T, r *rig, p talker) {
		m := message{method: "INVITE", via: p.via(), id: "1", header: "Timestamp: 54\r\n"}
		p.write(m.String())
		request := r.received("INVITE")
		r.advance(199 * time.Millisecond)
		r.quiet(p)
		r.advance(time.Millisecond)
		trying := p.expect("SIP/2.0 100 Trying")
		assert.Equal(t, "54", value(trying, "Timestamp"))
		assert.NotContains(t, value(trying, "To"), "tag")
		p.write(m.String())
		p.expect("SIP/2.0 100")

		r.send(responseTo(request, "180 Ringing"))
		p.expect("SIP/2.0 180")
		p.write(m.String())
		p.expect("SIP/2.0 180")
		r.quiet(p)
	})
}

func TestTryingForANonInviteWaitsForT2(t *testing.T) {
	eachProtocol(t, func(_ *testing.T, r *rig, p talker) {
		m := message{method: "MESSAGE", via: p.via(), id: "1"}
		p.write(m.String())
		request := r.received("MESSAGE")
		r.advance(7*t1 - 1)
		p.write(m.String())
		r.quiet(p)
		r.advance(1)
		p.expect("SIP/2.0 100 Trying")
		r.send(responseTo(request, "200 OK"))
		p.expect("SIP/2.0 200")
	})
}

func TestAnAcknowledgedRefusalGivesBackItsText(t *testing.T) {
	r := start(t, Options{})
	p := r.tcpPeer()
	m := message{method: "INVITE", via: p.via(), id: "1"}
	charged := func() int {
		r.quiet(p)
		r.mu.Lock()
		defer r.mu.Unlock()
		return r.finishedBytes
	}
	p.write(m.String())
	r.send(responseTo(r.received("INVITE"), "500 Busy"))
	refusal := p.expect("SIP/2.0 500")
	assert.Equal(t, finishedCost+transactionCost+len(refusal), charged())
	p.write(m.as("ACK").String())
	assert.Equal(t, finishedCost, charged())
	r.advance(64 * t1)
	assert.Zero(t, charged())
}

func TestProceduresAnswerCancelAndItsInvite(t *testing.T) {
	eachProtocol(t, func(_ *testing.T, r *rig, p talker) {
		m := message{method: "INVITE", via: p.via(), id: "1"}
		p.write(m.String())
		p.write(m.as("CANCEL").String())
		invite, cancel := r.received("INVITE"), r.received("CANCEL")
		r.quiet(p)
		r.send(responseTo(cancel, "200 OK"))
		r.send(responseTo(invite, "487 Request Terminated"))
		p.expect("SIP/2.0 200")
		p.expect("SIP/2.0 487")
		r.send(responseTo(invite, "200 Too Late"))
		p.write(m.as("ACK").String())
		r.quiet(p)
	})
}

func TestFailureIsRepeatedOnUDPUntilAcknowledged(t *testing.T) {
	r := start(t, Options{})
	p := r.udpPeer()
	m := message{method: "INVITE", via: p.via(), id: "1"}
	p.write(m.String())
	r.send(responseTo(r.received("INVITE"), "403 Forbidden"))
	p.expect("SIP/2.0 403")
	for _, wait := range []time.Duration{t1, 2 * t1, 4 * t1, 8 * t1, 8 * t1} {
		r.advance(wait - 1)
		r.quiet(p)
		r.advance(1)
		p.expect("SIP/2.0 403")
	}
	p.write(m.as("ACK").String())
	p.write(m.as("ACK").String())
	r.quiet(p)
	r.advance(8 * t1)
	r.quiet(p)
}

func TestUnacknowledgedFailureIsGivenUp(t *testing.T) {
	r := start(t, Options{})
	p := r.udpPeer()
	p.write(message{method: "INVITE", via: p.via(), id: "1"}.String())
	r.send(responseTo(r.received("INVITE"), "403 Forbidden"))
	p.expect("SIP/2.0 403")
	r.advance(64 * t1)
	assert.Zero(t, r.Stats().Finished)
	r.quiet(p)
}

func TestDuplicateNonInviteGetsTheSameResponse(t *testing.T) {
	r := start(t, Options{})
	p := r.udpPeer()
	m := message{method: "MESSAGE", via: p.via(), id: "1"}
	p.write(m.String())
	p.write(m.String())
	request := r.received("MESSAGE")
	r.quiet(p)
	r.send(responseTo(request, "202 Accepted"))
	first := p.expect("SIP/2.0 202")
	p.write(m.String())
	assert.Equal(t, first, p.expect("SIP/2.0 202"))

	// The same branch in another call is no duplicate.
	p.write(strings.Replace(m.String(), "call1", "call2", 1))
	r.received("MESSAGE")
}

func TestUnansweredRequestsEnd(t *testing.T) {
	r := start(t, Options{})
	p := r.tcpPeer()
	p.write(message{method: "MESSAGE", via: p.via(), id: "1"}.String())
	p.write(message{method: "INVITE", via: p.via(), id: "2"}.String())
	r.received("MESSAGE")
	r.send(responseTo(r.received("INVITE"), "180 Ringing"))
	ringing := p.expect("SIP/2.0 180")
	r.advance(64 * t1)
	assert.Equal(t, 1, r.Stats().Pending)
	r.quiet(p)
	r.advance(5 * time.Minute)
	assert.Equal(t, value(ringing, "To"), value(p.expect("SIP/2.0 408"), "To"))
	assert.Zero(t, r.Stats().Pending)
}

func TestViaIsStamped(t *testing.T) {
	r := start(t, Options{})
	sender, named := r.udpPeer(), r.udpPeer()
	_, senderPort, _ := strings.Cut(sender.address(), ":")
	_, namedPort, _ := strings.Cut(named.address(), ":")
	for i, c := range []struct {
		via, want string
		answered  *udpPeer
	}{
		{"127.0.0.1:" + namedPort, "127.0.0.1:" + namedPort + ";branch=z9hG4bK0", named},
		{"peer.invalid:" + namedPort, "peer.invalid:" + namedPort + ";branch=z9hG4bK1;received=127.0.0.1", named},
		{"peer.invalid;rport;keep", "peer.invalid;rport=" + senderPort + ";keep;branch=z9hG4bK2;received=127.0.0.1", sender},
		{named.address() + ";received=127.0.0.9", named.address() + ";branch=z9hG4bK3;received=127.0.0.1", named},
	} {
		sender.write(message{method: "OPTIONS", via: "UDP " + c.via, id: fmt.Sprint(i)}.String())
		request := r.received("OPTIONS")
		assert.Equal(t, "SIP/2.0/UDP "+c.want, value(request, "Via"))
		r.send(responseTo(request, "200 OK"))
		c.answered.expect("SIP/2.0 200")

		r.advance(time.Minute)
		r.send(responseTo(request, "200 No Transaction"))
		c.answered.expect("SIP/2.0 200 No Transaction")
	}
}

func TestResponseFollowsViaWhenTheConnectionIsGone(t *testing.T) {
	r, l := start(t, Options{}), newListener(t)
	p := r.tcpPeer()
	p.write(message{method: "INVITE", via: "TCP " + l.address() + ";rport", id: "1"}.String())
	request := r.received("INVITE")

	r.send(strings.Replace(responseTo(request, "200 Unknown"), "call1", "call2", 1))
	p.expect("SIP/2.0 200 Unknown")

	require.NoError(t, p.conn.Close())
	r.awaitConnections(0)
	r.send(responseTo(request, "200 OK"))
	l.peer().expect("SIP/2.0 200 OK")
}

func TestArrivalOrderIsKept(t *testing.T) {
	r := start(t, Options{})
	p := r.tcpPeer()
	const count = 1000
	var burst strings.Builder
	for i := range count {
		burst.WriteString(message{method: []string{"INVITE", "ACK", "BYE"}[i%3], via: p.via(), id: fmt.Sprint(i)}.String())
	}
	p.write(burst.String())
	for i := range count {
		require.Equal(t, fmt.Sprint("call", i), value(r.received(""), "Call-ID"))
	}
}

func TestTransactionLimits(t *testing.T) {
	r := start(t, Options{Limits: Limits{Transactions: 2, FinishedBytes: 3 * finishedCost}})
	p := r.tcpPeer()
	invite := func(id int) { p.write(message{method: "INVITE", via: p.via(), id: fmt.Sprint(id)}.String()) }
	for id := range 10 {
		invite(id)
		r.send(responseTo(r.received("INVITE"), "200 OK"))
		p.expect("SIP/2.0 200")
	}
	assert.Equal(t, 3, r.Stats().Finished, "finished transactions never keep a new one out")

	for id := 10; id < 13; id++ {
		invite(id)
	}
	refusal := p.expect("SIP/2.0 503")
	assert.Equal(t, "call12", value(refusal, "Call-ID"))
	assert.NotEmpty(t, value(refusal, "Retry-After"))
	assert.Len(t, r.events, 2)
}
