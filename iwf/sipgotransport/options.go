package sipgotransport

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/mcptt-iwf/mcptt/internal/lograte"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// Options set up a Transport. A zero field has the stated default.
type Options struct {
	// Address is where to listen on TCP and UDP: 127.0.0.1:5060 by default.
	// Port 0 picks one that is free for both.
	Address string
	// TLSAddress, if set, is where to listen on TLS.
	TLSAddress string
	// TLS serves both accepted and dialled connections. To require client
	// certificates, set ClientCAs, and ClientAuth to
	// [tls.RequireAndVerifyClientCert]. Only a verified certificate fills
	// [iwf.Peer.Names].
	TLS *tls.Config
	// NextHop takes every request outside a dialog. Without it, such a request
	// is sent only if its Route or Request-URI has an IP address or a port.
	NextHop Hop
	// Trusted, if set, says whose connections may not be replaced at
	// [Limits.Connections]. Give it [iwf.Trust.Includes], so that strangers
	// cannot lock the core out.
	Trusted func(iwf.Peer) bool
	// T1 is the round-trip estimate from which the timers of RFC 3261 derive.
	// The default is 500 ms.
	T1     time.Duration
	Limits Limits
	// Logger is told of failures, never of a message's content. Lines are
	// dropped rather than waited for, and beyond 20 a second of one message.
	// The default logs nothing.
	Logger *slog.Logger
	// Tap, if set, sees each message that is read or about to be written, in
	// the clear. Calls never overlap, and all traffic waits for them.
	Tap func(Packet)
}

// Hop is a SIP server.
type Hop struct {
	// Protocol may be empty, which means UDP, and TCP for a large request.
	Protocol iwf.Protocol
	// Address is a host and port.
	Address string
}

// ParseHop reads "tcp:HOST:PORT", or the same with udp or tls. The empty string
// gives the zero Hop.
func ParseHop(text string) (Hop, error) {
	protocol, address, _ := strings.Cut(text, ":")
	hop := Hop{Protocol: iwf.Protocol(protocol), Address: address}
	if _, err := hop.target(); err != nil || protocol == "" && text != "" {
		return Hop{}, fmt.Errorf("%w: %q is not tcp:, udp: or tls: followed by HOST:PORT", iwf.ErrConfig, text)
	}
	return hop, nil
}

// Packet is one message as it crossed the network.
type Packet struct {
	// Data is valid only during the call of [Options.Tap].
	Data                []byte
	Source, Destination netip.AddrPort
	Protocol            iwf.Protocol
}

// Limits bound what peers can make a Transport hold or wait for. A zero field
// has the stated default. A message is at most sipmsg.MaxMessageSize bytes.
type Limits struct {
	_ [0]func() // Not comparable, so that it can gain any field.

	// Connections bounds those accepted, and separately those dialled: 4,096
	// by default. At the limit, a new connection replaces the oldest that has
	// sent no message or is not trusted, or else is closed.
	Connections int
	// Transactions bounds the unanswered requests in each direction: 200,000
	// by default. Beyond it a peer's request gets 503, and ours fails.
	Transactions int
	// FinishedBytes bounds what answered transactions keep in order to absorb
	// duplicates: 64 MiB by default. Beyond it the oldest is forgotten early.
	FinishedBytes int
	// QueueBytes bounds what waits to be written to one connection, or to the
	// UDP socket: 32 MiB by default. While all queues together hold four times
	// that, each is bounded by the size of one message.
	QueueBytes int
	// Dial bounds resolving, connecting and a TLS handshake: 4 s by default.
	Dial time.Duration
	// Write bounds each write to a connection: 10 s by default.
	Write time.Duration
	// Read is the time from a message's first byte to its last: 10 s by default.
	Read time.Duration
	// Idle closes a connection on which nothing arrives: 1 hour by default.
	Idle time.Duration
	// Answer ends an INVITE that has only had provisional responses, in either
	// direction: 5 minutes by default. Keep it above [iwf.Timers.Answer].
	Answer time.Duration
}

func (l Limits) withDefaults() (Limits, error) {
	if min(l.Connections, l.Transactions, l.FinishedBytes, l.QueueBytes) < 0 ||
		min(l.Dial, l.Write, l.Read, l.Idle, l.Answer) < 0 {
		return l, errors.New("field Limits: a limit is negative")
	}
	return Limits{
		Connections:   cmp.Or(l.Connections, 4096),
		Transactions:  cmp.Or(l.Transactions, 200_000),
		FinishedBytes: cmp.Or(l.FinishedBytes, 64<<20),
		QueueBytes:    cmp.Or(l.QueueBytes, 32<<20),
		Dial:          cmp.Or(l.Dial, 4*time.Second),
		Write:         cmp.Or(l.Write, 10*time.Second),
		Read:          cmp.Or(l.Read, 10*time.Second),
		Idle:          cmp.Or(l.Idle, time.Hour),
		Answer:        cmp.Or(l.Answer, 5*time.Minute),
	}, nil
}

func (o Options) withDefaults() (_ Options, err error) {
	if o.T1 < 0 {
		return o, fmt.Errorf("field T1: %v is negative", o.T1)
	}
	if o.TLSAddress != "" && !hasCertificate(o.TLS) {
		return o, errors.New("field TLS: TLSAddress needs a certificate")
	}
	o.Address = cmp.Or(o.Address, "127.0.0.1:5060")
	o.T1 = cmp.Or(o.T1, 500*time.Millisecond)
	o.Logger = lograte.Limit(o.Logger)
	o.TLS = cmp.Or(o.TLS.Clone(), &tls.Config{})
	o.Limits, err = o.Limits.withDefaults()
	return o, err
}

func hasCertificate(c *tls.Config) bool {
	return c != nil && (len(c.Certificates) > 0 || c.GetCertificate != nil || c.GetConfigForClient != nil)
}

// target returns the zero target for the zero Hop.
func (h Hop) target() (target, error) {
	if h == (Hop{}) {
		return target{}, nil
	}
	if p := h.Protocol; p != "" && protocolNamed(string(p)) != p {
		return target{}, fmt.Errorf("field NextHop: %q is not tcp, udp or tls", p)
	}
	host, digits, err := net.SplitHostPort(h.Address)
	port, ok := parsePort(digits)
	if err != nil || !ok || host == "" {
		return target{}, fmt.Errorf("field NextHop: %q is not a host and port", h.Address)
	}
	return newTarget(h.Protocol, host, port), nil
}
