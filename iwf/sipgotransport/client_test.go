package sipgotransport

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
)

func TestRequestsAreRepeatedOnUDPAndTimeOut(t *testing.T) {
	for method, waits := range map[string][]time.Duration{
		"INVITE":  {1, 2, 4, 8, 16, 32},
		"MESSAGE": {1, 2, 4, 8, 8, 8, 8, 8, 8, 8},
	} {
		r, p := withUDPHop(t, iwf.UDP)
		m := message{method: method, id: "1", body: largeBody}
		sent := r.send(m.String())
		first := p.expect(method)
		assert.Equal(t, strings.Replace(m.String(), "SIP/2.0/TCP", "SIP/2.0/UDP", 1), first)
		r.send(m.String()) // A duplicate is ignored.
		for _, wait := range waits {
			r.advance(wait*t1 - 1)
			r.quiet(p)
			r.advance(1)
			assert.Equal(t, first, p.expect(method))
		}
		r.advance(t1)
		assert.Equal(t, iwf.SendFailed{Request: sent.(*sip.Request), TimedOut: true}, r.sendFailed())
		assert.Equal(t, m.String(), sent.String(), "Send does not change the message")
	}
}

func TestEvery2xxToInviteIsDelivered(t *testing.T) {
	r, p := withUDPHop(t, iwf.UDP)
	r.send(message{method: "INVITE", id: "1"}.String())
	request := p.expect("INVITE")
	ok := responseWith(request, "200 OK", largeBody)
	for _, response := range []string{
		responseTo(request, "100 Trying"), responseTo(request, "183 Reliable"), responseTo(request, "183 Reliable"),
		ok, ok, strings.Replace(ok, "tag=b", "tag=fork", 1), strings.Replace(ok, "z9hG4bK1", "z9hG4bKunknown", 1),
	} {
		p.write(response)
		assert.Equal(t, response, r.received(""))
	}
	p.write(responseTo(request, "486 Late"))
	p.write(strings.Replace(responseTo(request, "486 Stray"), "z9hG4bK1", "z9hG4bKunknown", 1))
	r.quiet(p)

	for range 2 {
		r.send(message{method: "ACK", uri: "sip:" + p.address(), id: "2", inDialog: true}.String())
		p.expect("ACK")
	}
	r.advance(time.Minute)
	r.quiet(p)
}

func TestFailureOfInviteIsAcknowledged(t *testing.T) {
	r, p := withUDPHop(t, iwf.UDP)
	r.send(message{method: "INVITE", id: "1", header: "Route: <sip:one;lr>\r\nRoute: <sip:two;lr>\r\n", body: "x"}.String())
	busy := responseTo(p.expect("INVITE"), "486 Busy Here")
	for range 2 {
		p.write(busy)
		assert.Equal(t, "ACK sip:service@127.0.0.1:1 SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1:1;branch=z9hG4bK1\r\n"+
			"Route: <sip:one;lr>\r\nRoute: <sip:two;lr>\r\nMax-Forwards: 70\r\nFrom: <sip:a@example.org>;tag=a\r\n"+
			"To: <sip:b@example.org>;tag=b\r\nCall-ID: call1\r\nCSeq: 7 ACK\r\nContent-Length: 0\r\n\r\n", p.expect("ACK"))
	}
	r.received("SIP/2.0 486")
	r.quiet(p)
}

func TestNonInviteSlowsAfterProvisionalAndEndsOnce(t *testing.T) {
	r, p := withUDPHop(t, iwf.UDP)
	r.send(message{method: "PUBLISH", id: "1"}.String())
	request := p.expect("PUBLISH")
	p.write(responseTo(request, "100 Trying"))
	r.received("SIP/2.0 100")
	r.advance(t1)
	p.expect("PUBLISH")
	r.advance(7 * t1)
	r.quiet(p)
	p.write(responseTo(request, "200 OK"))
	p.write(responseTo(request, "200 OK"))
	r.received("SIP/2.0 200")
	r.advance(time.Minute)
	r.quiet(p)
}

func TestRingingInviteDoesNotWaitForEver(t *testing.T) {
	for name, c := range map[string]struct {
		cancelled bool
		wait      time.Duration
	}{"left ringing": {false, 5 * time.Minute}, "cancelled": {true, 64 * t1}} {
		t.Run(name, func(t *testing.T) {
			r, p := withUDPHop(t, iwf.UDP)
			m := message{method: "INVITE", id: "1"}
			r.send(m.String())
			ringing := responseTo(p.expect("INVITE"), "180 Ringing")
			p.write(ringing)
			r.received("SIP/2.0 180")
			if c.cancelled {
				r.send(m.as("CANCEL").String())
				p.write(responseTo(p.expect("CANCEL"), "200 OK"))
				r.received("SIP/2.0 200")
			}
			r.advance(c.wait - 1)
			p.write(ringing)
			r.received("SIP/2.0 180")
			r.quiet(p)
			r.advance(1)
			assert.True(t, r.sendFailed().TimedOut)
		})
	}
}

func TestLargeRequestPrefersTCPAndCancelFollowsIt(t *testing.T) {
	l := newListener(t)
	r := start(t, Options{NextHop: Hop{Address: l.address()}})
	m := message{method: "INVITE", via: "UDP 127.0.0.1:1", id: "1", body: largeBody}
	r.send(m.String())
	p := l.peer()
	request := p.expect("INVITE")
	assert.Contains(t, value(request, "Via"), "SIP/2.0/TCP ")
	r.advance(4 * t1)
	r.send(m.as("CANCEL").String())
	assert.Equal(t, value(request, "Via"), value(p.expect("CANCEL"), "Via"))
	p.write(responseTo(request, "487 Request Terminated"))
	assert.Equal(t, value(request, "Via"), value(p.expect("ACK"), "Via"))
	r.received("SIP/2.0 487")
}

func TestLargeRequestFallsBackToUDP(t *testing.T) {
	r, p := withUDPHop(t, "")
	r.connect = refuseConnections
	r.send(message{method: "ACK", uri: "sip:" + p.address(), id: "0", inDialog: true, body: largeBody}.String())
	assert.Contains(t, value(p.expect("ACK"), "Via"), "SIP/2.0/UDP ")
	m := message{method: "INVITE", id: "1", body: largeBody}
	r.send(m.String())
	assert.Contains(t, value(p.expect("INVITE"), "Via"), "SIP/2.0/UDP ")
	r.advance(t1)
	p.expect("INVITE")
	r.send(m.as("CANCEL").String())
	p.expect("CANCEL")
}

func TestRequestInDialogReusesTheConnection(t *testing.T) {
	r := start(t, Options{NextHop: newListener(t).hop()})
	p := r.tcpPeer()
	r.quiet(p)
	address := p.conn.LocalAddr().String()
	for i, m := range []message{
		{uri: "sip:x@" + address + ";transport=TCP"},
		{uri: "sip:x@" + address},
		{header: `Route: "a <b>" <sip:` + address + ";lr>, <sip:127.0.0.1:1;lr>\r\n"},
	} {
		m.method, m.inDialog, m.id = "BYE", true, fmt.Sprint(i)
		r.send(m.String())
		p.expect("BYE")
	}
	assert.Equal(t, 1, r.Stats().Connections)
}

func TestRoutes(t *testing.T) {
	const core = "core.invalid:5070"
	for _, c := range []struct {
		hop  Hop
		m    message
		want string
	}{
		{Hop{"", core}, message{}, "udp:" + core},
		{Hop{"", core}, message{body: largeBody}, "tcp:" + core},
		{Hop{iwf.UDP, core}, message{body: largeBody}, "udp:" + core},
		{Hop{iwf.TLS, core}, message{uri: "tel:+1", header: "Route: <sip:other>\r\n"}, "tls:" + core},
		{Hop{"", core}, message{uri: "sips:a@b"}, "tls:" + core},
		{Hop{iwf.TCP, core}, message{uri: "sips:a@b"}, errInsecure.Error()},
		{Hop{iwf.TCP, core}, message{uri: "sip:a@B", inDialog: true}, "udp:b:5060"},
		{Hop{}, message{uri: "sip:a@b;Transport=UDP", inDialog: true, body: largeBody}, "udp:b:5060"},
		{Hop{}, message{uri: "sips:a;x=y@[::1];transport=tcp?h=1", inDialog: true}, "tls:[::1]:5061"},
		{Hop{}, message{uri: "sips:a@b", inDialog: true, header: "Route: <sip:p:9;lr>\r\n"}, "tls:p:9"},
		{Hop{}, message{uri: "sip:strict", inDialog: true, header: "Route: <sip:a@b>\r\n"}, "udp:strict:5060"},
		{Hop{}, message{uri: "sip:a@b;transport=sctp", inDialog: true}, errProtocol.Error()},
		{Hop{}, message{uri: "sip:a@b:99999", inDialog: true}, errNoRoute.Error()},
		{Hop{}, message{uri: "tel:+1", inDialog: true}, errNoRoute.Error()},
		{Hop{}, message{uri: "sip:a@domain.invalid"}, errNoNextHop.Error()},
		{Hop{}, message{uri: "sip:a@127.0.0.1"}, "udp:127.0.0.1:5060"},
	} {
		hop, err := c.hop.target()
		require.NoError(t, err)
		c.m.method = "INVITE"
		h := readHead(c.m.String())
		if got, err := (&Transport{nextHop: hop}).route(&h); err != nil {
			assert.EqualError(t, err, c.want, "%+v", c.m.uri)
		} else {
			assert.Equal(t, c.want, got.String(), "%+v", c.m.uri)
		}
	}
}

func TestAStrictRouterComesBeforeALooseOne(t *testing.T) {
	r := start(t, Options{})
	strict, loose := r.udpPeer(), r.udpPeer()
	bye := message{method: "BYE", id: "1", uri: "sip:" + strict.address(), inDialog: true, header: "Route: <sip:" + loose.address() + ";lr>\r\n"}
	request, err := sip.ParseMessage([]byte(bye.String()))
	require.NoError(t, err)
	request.SetDestination(strict.address())
	r.Send(request)
	strict.expect("BYE")
	r.quiet(loose)
}

func TestUnsendableRequestsFail(t *testing.T) {
	r := start(t, Options{})
	r.connect = refuseConnections
	own := r.udpPeer().address()
	for i, m := range []message{
		{uri: "tel:+1"},
		{uri: "sip:" + own + ";transport=tcp"},
		{uri: "sip:nowhere.invalid:1;transport=udp"},
		{uri: "sip:" + own + ";transport=udp", body: strings.Repeat("x", 70_000)},
	} {
		m.method, m.id = "MESSAGE", fmt.Sprint(i)
		r.send(m.as("ACK").String()) // An ACK has no transaction to fail.
		sent := r.send(m.String())
		assert.Equal(t, iwf.SendFailed{Request: sent.(*sip.Request)}, r.sendFailed(), m.uri)
	}
	r.Send(sip.NewRequest(sip.BYE, sip.Uri{Host: "127.0.0.1"}))
	assert.Equal(t, sip.BYE, r.sendFailed().Request.Method)
	r.Send(sip.NewResponse(200, "No Via"))
	assert.Zero(t, r.Stats().Pending)
}

func TestSlowDialAndLookupHoldUpNobodyElse(t *testing.T) {
	r := newRig(t, Options{Limits: Limits{Connections: 2, Transactions: 4}})
	p := r.udpPeer()
	release := make(chan struct{})
	r.connect = func(ctx context.Context, network, address string) (net.Conn, error) {
		<-release
		return refuseConnections(ctx, network, address)
	}
	r.lookup = func(context.Context, string, string) ([]netip.Addr, error) {
		<-release
		return []netip.Addr{netip.MustParseAddr("::ffff:127.0.0.1")}, nil
	}
	_, port, _ := strings.Cut(p.address(), ":")
	send := func(id, uri string) { r.send(message{method: "MESSAGE", id: id, uri: uri}.String()) }
	send("stuck", "sip:"+p.address()+";transport=tcp") // Send works before Run.
	send("named", "sip:slow.invalid:"+port)
	send("overlimit", "sip:third.invalid:"+port)
	r.run()
	assert.Equal(t, "calloverlimit", r.sendFailed().Request.CallID().Value())
	for _, id := range []string{"a", "b"} {
		send(id, "sip:"+p.address())
		assert.Equal(t, "call"+id, value(p.expect("MESSAGE"), "Call-ID"))
	}
	send("fifth", "sip:"+p.address())
	assert.Equal(t, "callfifth", r.sendFailed().Request.CallID().Value())

	close(release)
	assert.Equal(t, "callnamed", value(p.expect("MESSAGE"), "Call-ID"))
	assert.Equal(t, "callstuck", r.sendFailed().Request.CallID().Value())
}

// withDeafHop returns a rig whose next hop accepts a connection and never reads.
func withDeafHop(t *testing.T, limits Limits) *rig {
	r := start(t, Options{NextHop: newListener(t).hop(), Limits: limits})
	near, far := net.Pipe()
	t.Cleanup(func() { _ = far.Close() })
	r.connect = func(context.Context, string, string) (net.Conn, error) { return near, nil }
	return r
}

func TestQueueOfADeafPeerIsBounded(t *testing.T) {
	r := withDeafHop(t, Limits{QueueBytes: 100_000})
	for i := range 100 {
		r.send(message{method: "MESSAGE", id: fmt.Sprint(i), body: largeBody}.String())
		require.LessOrEqual(t, r.Stats().QueuedBytes, 100_000)
	}
	for failed := 100 - r.Stats().Pending; failed > 0; failed-- {
		assert.False(t, r.sendFailed().TimedOut)
	}
	assert.Less(t, r.Stats().Pending, 40)
	r.quiet(r.tcpPeer())
}

func TestWriteTimesOut(t *testing.T) {
	r := withDeafHop(t, Limits{Write: 10 * time.Millisecond})
	r.send(message{method: "MESSAGE", id: "1"}.String())
	assert.False(t, r.sendFailed().TimedOut)
	assert.Equal(t, Stats{}, r.Stats())
}

func TestContentLengthIsAdded(t *testing.T) {
	l := newListener(t)
	r := start(t, Options{NextHop: l.hop()})
	want := message{method: "OPTIONS", id: "1"}.String()
	r.send(strings.Replace(want, "Content-Length: 0\r\n", "", 1))
	assert.Equal(t, want, l.peer().expect("OPTIONS"))
}
