package sipgotransport

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"math/big"
	"net"
	"net/url"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
)

func TestBadConfigNamesItsField(t *testing.T) {
	for field, configs := range map[string][]Options{
		"T1":      {{T1: -1}},
		"Limits":  {{Limits: Limits{Write: -1}}},
		"TLS":     {{TLSAddress: "127.0.0.1:0"}},
		"NextHop": {{NextHop: Hop{"sctp", "a:1"}}, {NextHop: Hop{iwf.TCP, "a"}}, {NextHop: Hop{iwf.TCP, ":1"}}},
	} {
		for _, config := range configs {
			config.Address = "127.0.0.1:0"
			_, err := Listen(config)
			require.ErrorIs(t, err, iwf.ErrConfig)
			assert.ErrorContains(t, err, "field "+field)
		}
	}
	_, err := Listen(Options{Address: newUDPPeer(t).address()})
	require.ErrorContains(t, err, "field Address")
	_, err = Listen(Options{Address: "127.0.0.1:0", TLSAddress: newListener(t).address(), TLS: selfSigned(t, "a")})
	require.ErrorContains(t, err, "field TLSAddress")
}

func TestRunFlushesAndClosesWhenItsContextEnds(t *testing.T) {
	l := newListener(t)
	r := newRig(t, Options{NextHop: l.hop()})
	r.send(message{method: "BYE", id: "1"}.String())
	ctx, stop := context.WithCancel(t.Context())
	stop()
	done := make(chan error)
	go func() { done <- r.Run(ctx, func(iwf.Event, iwf.Peer) {}) }()
	p := l.peer()
	p.expect("BYE")
	p.expectClosed()
	require.NoError(t, <-done)

	r.send(message{method: "BYE", id: "2"}.String())
	assert.Zero(t, r.Stats().Connections)
	assert.ErrorIs(t, r.Run(t.Context(), nil), iwf.ErrWrongState)
}

func TestTimersRunOnTheRealClock(t *testing.T) {
	r := newRig(t, Options{T1: time.Millisecond})
	r.clock = time.Now
	p := r.run().udpPeer()
	r.send(message{method: "INVITE", uri: "sip:" + p.address(), id: "1"}.String())
	assert.True(t, r.sendFailed().TimedOut)
}

func TestTapSeesEachMessage(t *testing.T) {
	var seen lockedBuffer
	r := start(t, Options{Tap: func(p Packet) { fmt.Fprintf(&seen, "%s %v>%v %s", p.Protocol, p.Source, p.Destination, p.Data) }})
	want := ""
	for i, p := range []talker{r.tcpPeer(), r.udpPeer()} {
		request := message{method: "INFO", via: p.via(), id: fmt.Sprint(i), body: "body"}.String()
		p.write(request)
		r.send(responseTo(r.received("INFO"), "200 OK"))
		protocol, address := protocolNamed(p.via()[:3]), p.via()[4:]
		want += fmt.Sprintf("%s %s>%v %s%[1]s %[3]v>%[2]s %[5]s", protocol, address, r.Addr(), request, p.expect("SIP/2.0 200"))
	}
	assert.Equal(t, want, seen.String())
}

// selfSigned returns a configuration that so far trusts nobody.
func selfSigned(t *testing.T, name string) *tls.Config {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	require.NoError(t, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour), DNSNames: []string{name},
		URIs: []*url.URL{{Scheme: "sip", Opaque: name}}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	require.NoError(t, err)
	leaf, err := x509.ParseCertificate(der)
	require.NoError(t, err)
	pool := x509.NewCertPool()
	return &tls.Config{
		Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: private, Leaf: leaf}},
		RootCAs:      pool, ClientCAs: pool,
	}
}

func TestTLS(t *testing.T) {
	for name, c := range map[string]struct {
		auth                        tls.ClientAuthType
		knowsClient, knowsServer    bool
		delivered, namesOfTheClient bool
	}{
		"verified client":   {tls.RequireAndVerifyClientCert, true, true, true, true},
		"unverified client": {tls.RequireAnyClientCert, false, true, true, false},
		"unknown server":    {tls.NoClientCert, true, false, false, false},
	} {
		t.Run(name, func(t *testing.T) {
			serverTLS, clientTLS := selfSigned(t, "server.invalid"), selfSigned(t, "client.invalid")
			serverTLS.ClientAuth = c.auth
			if c.knowsClient {
				serverTLS.ClientCAs.AddCert(clientTLS.Certificates[0].Leaf)
			}
			if c.knowsServer {
				clientTLS.RootCAs.AddCert(serverTLS.Certificates[0].Leaf)
			}
			server := start(t, Options{TLSAddress: "127.0.0.1:0", TLS: serverTLS})
			client := start(t, Options{TLS: clientTLS})
			client.send(message{method: "MESSAGE", uri: "sips:" + server.TLSAddr().String(), id: "1"}.String())
			if !c.delivered {
				assert.False(t, client.sendFailed().TimedOut)
				assert.Empty(t, server.events)
				return
			}
			got := server.next()
			request := got.event.(iwf.Received).Message.String()
			assert.Contains(t, value(request, "Via"), "SIP/2.0/TLS ")
			assert.Equal(t, iwf.TLS, got.peer.Protocol)
			if c.namesOfTheClient {
				assert.Equal(t, []string{"client.invalid", "sip:client.invalid"}, got.peer.Names)
			} else {
				assert.Empty(t, got.peer.Names)
			}
			server.send(responseTo(request, "200 OK"))
			assert.Equal(t, []string{"server.invalid", "sip:server.invalid"}, client.next().peer.Names)

			server.send(message{method: "BYE", uri: "sip:" + got.peer.Address.String(), id: "2", inDialog: true}.String())
			assert.Equal(t, iwf.TLS, client.next().peer.Protocol)
		})
	}
}

func TestRequiredClientCertificate(t *testing.T) {
	config := selfSigned(t, "server.invalid")
	config.ClientAuth = tls.RequireAndVerifyClientCert
	r := start(t, Options{TLSAddress: "127.0.0.1:0", TLS: config})
	roots := x509.NewCertPool()
	roots.AddCert(config.Certificates[0].Leaf)
	conn, err := tls.Dial("tcp", r.TLSAddr().String(), &tls.Config{RootCAs: roots})
	p := newStreamPeer(t, conn, err)
	_, _ = conn.Write([]byte(message{method: "MESSAGE"}.String())) // It may already have been refused.
	_, err = p.conn.Read(make([]byte, 1))
	require.Error(t, err)
	r.awaitConnections(0)
	assert.Empty(t, r.events)
}

func TestParseHop(t *testing.T) {
	for text, want := range map[string]Hop{"": {}, "tls:[::1]:5061": {Protocol: iwf.TLS, Address: "[::1]:5061"}} {
		got, err := ParseHop(text)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	for _, text := range []string{"127.0.0.1:5060", ":127.0.0.1:5060", ":", "tcp", "tcp:127.0.0.1", "tcp::5060", "sctp:a:1", "udp:a:0"} {
		_, err := ParseHop(text)
		assert.ErrorIs(t, err, iwf.ErrConfig, text)
	}
}
