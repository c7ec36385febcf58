package sipgotransport

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

type readerConn struct {
	net.Conn
	io.Reader
}

func (c readerConn) Read(p []byte) (int, error)    { return c.Reader.Read(p) }
func (readerConn) SetReadDeadline(time.Time) error { return nil }

func frame(in io.Reader) (messages []string, pings int) {
	f := framer{conn: readerConn{Reader: in}, limits: &Limits{}, ping: func() { pings++ }}
	for {
		data, _, err := f.next()
		if err == nil {
			messages = append(messages, string(data))
		} else if !f.intact {
			return messages, pings
		}
	}
}

func TestStreamIsFramedWhereverReadsEnd(t *testing.T) {
	want := []string{
		message{method: "INVITE", header: "Subject: one\r\n two\r\n\tContent-Length: 99\r\n", body: "a\r\n\r\nContent-Length: 5\r\n\r\n"}.String(),
		strings.Replace(message{method: "INFO", body: "xyz"}.String(), "Content-Length: 3", "L :\r\n 003 ", 1),
		message{method: "BYE"}.String(),
	}
	stream := "\r\n" + want[0] + "\r\n\r\n" + want[1] + want[2]
	for cut := range len(stream) {
		got, pings := frame(io.MultiReader(strings.NewReader(stream[:cut]), strings.NewReader(stream[cut:])))
		require.Equal(t, want, got, "cut at %d", cut)
		require.Equal(t, 1, pings)
	}
	big := message{method: "INFO", body: strings.Repeat("x", 100_000)}.String()
	got, _ := frame(iotest.OneByteReader(strings.NewReader(big + stream)))
	assert.Equal(t, append([]string{big}, want...), got)
}

func TestKeepAlives(t *testing.T) {
	r := start(t, Options{})
	stream, datagrams := r.tcpPeer(), r.udpPeer()
	stream.write("\r\n\r\n")
	assert.Equal(t, "\r\n", stream.read(2))
	r.quiet(stream)
	datagrams.write("\r\n\r\n")
	r.quiet(datagrams)
}

func TestCompactFoldedHeadersMatchTheirResponse(t *testing.T) {
	r := start(t, Options{})
	p := r.tcpPeer()
	p.write("INVITE sip:a@b SIP/2.0\r\nv : SIP / 2.0 / TCP\r\n Peer.invalid : 9 ; x=\"a,b;c\" ; BRANCH = z9hG4bK1 , SIP/2.0/UDP b\r\n" +
		"f: <sip:a@b>;tag=a\r\nt: sip:b@b\r\ni: 1\r\ncseq: 007\r\n INVITE\r\nl: 0\r\n\r\n")
	msg, err := sipmsg.NewParser().ParseSIP([]byte(r.received("INVITE")))
	require.NoError(t, err)
	reply, err := sipmsg.Read(msg)
	require.NoError(t, err)
	assert.Len(t, reply.Via, 2)
	reply.Status = 486
	response, err := reply.Build()
	require.NoError(t, err)
	r.Send(response)
	p.expect("SIP/2.0 486")
	assert.Zero(t, r.Stats().Pending)
}

func TestUnreadableRequestGets400AndTheConnectionLives(t *testing.T) {
	eachProtocol(t, func(t *testing.T, r *rig, p talker) {
		for i, c := range []struct{ old, bad, cause string }{
			{"Subject: x", "no \"colon\"\rInjected: here", "no CRLF"},
			{"Subject: x", "no \"colon\"", "no value"},
			{"\r\n", "\n", "unreadable message"},
			{"From: ", "X: ", "no From"},
			{"To: ", "X: ", "no To"},
			{"Call-ID: ", "X: ", "no Call-ID"},
			{"CSeq: 7", "CSeq: seven", "no readable CSeq"},
			{"7 MESSAGE", "7 BYE", "method in CSeq"},
			{" sip:service", "  sip:service", "not a SIP message"},
		} {
			good := message{method: "MESSAGE", via: p.via(), id: fmt.Sprint(i), header: "Subject: x\r\n"}.String()
			p.write(strings.ReplaceAll(good, c.old, c.bad))
			response := p.expect("SIP/2.0 400")
			assert.Contains(t, value(response, "Warning"), c.cause)
			assert.Equal(t, 2, strings.Count(value(response, "Warning"), `"`))
			assert.Equal(t, value(good, "Via"), value(response, "Via"))
		}
		// Neither an ACK nor a response is ever answered.
		ack := message{method: "ACK", via: p.via(), header: "broken\r\n"}.String()
		p.write(ack)
		p.write(strings.Replace(ack, "From", "X", 1))
		p.write(responseTo(message{method: "INVITE", via: p.via()}.String(), "2000 OK"))
		r.quiet(p)
	})
}

// The procedures repeat only what they can read. A transaction that waited for
// them would say 100 Trying, and keep the request's head for minutes.
func TestRequestThatTheProceduresCannotAnswerIsRefused(t *testing.T) {
	long := strings.Repeat("x", 40_000)
	r := start(t, Options{})
	p := r.tcpPeer()
	for i, c := range []struct{ old, bad, status string }{
		{";branch", `;p="x;branch`, "400"},
		{";branch", ";p=" + long + ";branch", "413"},
		{";branch", strings.Repeat(";p", 100) + ";branch", "413"},
		{"From: ", strings.Repeat("Via: SIP/2.0/TCP a\r\n", 300) + "From: ", "413"},
		{"Via: ", strings.Repeat("X: y\r\n", 300) + "Via: ", "413"},
		{"Via: ", "Route: " + strings.Repeat("<sip:a>,", 300) + "<sip:a>\r\nVia: ", "413"},
		{"Call-ID: ", "Call-ID: two ", "400"},
		{"Call-ID: ", "Call-ID: two\r\n ", "400"},
		{"Call-ID: ", "Call-ID: " + long, "413"},
		{"CSeq: 7", "CSeq: 4000000000", "400"},
	} {
		good := message{method: "INVITE", via: p.via(), id: fmt.Sprint(i)}.String()
		p.write(strings.Replace(good, c.old, c.bad, 1))
		assert.Contains(t, value(p.expect("SIP/2.0 "+c.status), "Warning"), "unreadable message")
		assert.Zero(t, r.Stats().Pending, "case %d", i)
	}
	r.quiet(p)

	for i, header := range []string{"Subject: " + long + "\r\n", "Via: junk\r\n"} {
		p.write(message{method: "INVITE", via: p.via(), id: fmt.Sprint("answerable", i), header: header}.String())
		r.received("INVITE")
	}
}

func TestOversizedRequestGets513(t *testing.T) {
	r := start(t, Options{})
	p := r.tcpPeer()
	m := message{method: "MESSAGE", via: "TCP peer.invalid", id: "1", body: strings.Repeat("x", sipmsg.MaxMessageSize-1000)}
	m.body += strings.Repeat("x", sipmsg.MaxMessageSize-len(m.String()))
	p.write(m.String())
	r.received("MESSAGE")

	m.id, m.body = "2", m.body+"x"
	p.write(m.String())
	response := p.expect("SIP/2.0 513")
	assert.Contains(t, value(response, "Warning"), "1048576 bytes")
	assert.Contains(t, value(response, "To"), ";tag=")
	r.quiet(p)
}

func TestLostFramingClosesTheConnectionAfterTheResponse(t *testing.T) {
	r := start(t, Options{Limits: Limits{Read: 200 * time.Millisecond}})
	for _, c := range []struct{ tail, status, cause string }{
		{"\r\n", "400", "no Content-Length"},
		{"Content-Length: -1\r\n\r\n", "400", "no single readable"},
		{"Content-Length: 1\r\nl: 2\r\n\r\nab", "400", "no single readable"},
		{"Content-Length: 50\r\n\r\nslow", "400", "cut short"},
		{"Subject: " + strings.Repeat("x", sipmsg.MaxMessageSize), "513", "over"},
	} {
		if c.status == "513" {
			r = start(t, Options{})
		}
		p := r.tcpPeer()
		p.write(strings.TrimSuffix(message{method: "INVITE", via: p.via()}.String(), noBody) + c.tail)
		assert.Contains(t, value(p.expect("SIP/2.0 "+c.status), "Warning"), c.cause)
		p.expectClosed()
	}
	p := r.tcpPeer()
	p.write("GET / HTTP/1.1\r\nHost: x\r\n\r\n")
	p.expectClosed()
	assert.Empty(t, r.events)
}

func TestDatagramLength(t *testing.T) {
	r := start(t, Options{})
	p := r.udpPeer()
	text := message{method: "MESSAGE", via: p.via(), id: "1", body: "body"}.String()
	p.write(text[:len(text)-1])
	assert.Contains(t, p.expect("SIP/2.0 400"), "cut short")
	p.write(strings.Replace(text, "Length: 4", "Length: four", 1))
	p.expect("SIP/2.0 400")
	p.write("junk")
	p.write(text + "padding")
	assert.Equal(t, text, r.received("MESSAGE"))
}

func TestIdleConnectionIsClosed(t *testing.T) {
	r := start(t, Options{Limits: Limits{Idle: 10 * time.Millisecond}})
	r.tcpPeer().expectClosed()
}

func TestConnectionLimitSparesThoseInUse(t *testing.T) {
	r := start(t, Options{Limits: Limits{Connections: 2}})
	core := r.tcpPeer()
	r.quiet(core)
	silent := r.tcpPeer()
	r.awaitConnections(2)
	second := r.tcpPeer()
	silent.expectClosed()
	r.quiet(second)
	r.tcpPeer().expectClosed()
	r.quiet(core)
}

func TestLogsHoldNoContent(t *testing.T) {
	var log lockedBuffer
	r := start(t, Options{Logger: slog.New(slog.NewTextHandler(&log, nil))})
	p := r.tcpPeer()
	request := message{method: "MESSAGE", via: p.via(), id: "1", header: "secret without a colon\r\n", body: "secret"}.String()
	p.write(request)
	p.write(strings.Replace(responseTo(request, "200 OK"), "Via", "secret\r\nVia", 1))
	p.write("secret body of a message whose length was wrong\r\n\r\n")
	require.Eventually(t, func() bool { return strings.Count(log.String(), "unreadable") == 3 }, giveUp, time.Millisecond)
	assert.NotContains(t, strings.ToLower(log.String()), "secret")
}

func TestAFloodOfWarningsIsNotAllLogged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		options, err := Options{Logger: slog.New(slog.NewTextHandler(&log, nil))}.withDefaults()
		require.NoError(t, err)
		for range 100 {
			options.Logger.Warn("unreadable")
		}
		assert.Equal(t, 20, strings.Count(log.String(), "unreadable"))
	})
}

// FuzzStream checks that no input panics the readers, and that no value
// becomes a line of its own in a response.
func FuzzStream(f *testing.F) {
	f.Add(message{method: "INVITE", via: `UDP [::1]:5;rport;x="a,b"`, header: "Route: <sip:a>\r\n y\r\n", body: "b"}.String())
	f.Add("A b\nv:/ :;\nt:\"<\nl:0\n\n")
	f.Fuzz(func(t *testing.T, text string) {
		frame(strings.NewReader(text))
		h := readHead(text)
		_, _ = (&Transport{}).route(&h)
		h.via.targets("udp")
		if h.via.host != "" {
			h.over("tls")
		}
		h = readHead(h.stamped(netip.MustParseAddrPort("127.0.0.1:1")))
		response := tooBusy.to(&h)
		require.Equal(t, len(response), headLength([]byte(response), 0))
		require.Equal(t, strings.Count(response, "\r\n"), strings.Count(response, "\n"))
		require.EqualValues(t, 0, readHead(response).length)
	})
}
