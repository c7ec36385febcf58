//go:build unix

package interop

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const samples = moduleRoot + "/sipmsg/testdata/field"

// message is a SIP message from the gateway.
type message struct {
	start  string
	header textproto.MIMEHeader
	body   string
	conn   net.Conn
}

// peer is a SIP peer on TCP, for what SIPp cannot do: send exact bytes, and
// outlive the gateway. It is also the next hop of a gateway that needs none.
type peer struct {
	t            *testing.T
	address, hop string
	received     *journal[message]
}

// listen serves each connection to a new loopback port until the test ends.
func listen(t *testing.T, serve func(net.Conn)) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	go func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			go serve(conn)
		}
	}()
	return listener.Addr().String()
}

func newPeer(t *testing.T) *peer {
	p := &peer{t: t, received: newJournal[message]()}
	p.address = listen(t, p.read)
	p.hop = "tcp:" + p.address
	return p
}

func (p *peer) read(conn net.Conn) {
	defer conn.Close()
	for r := textproto.NewReader(bufio.NewReader(conn)); ; {
		start, err := r.ReadLine()
		if err != nil {
			return
		}
		header, err := r.ReadMIMEHeader()
		if err != nil {
			return
		}
		length, _ := strconv.Atoi(header.Get("Content-Length"))
		body := make([]byte, length)
		if _, err := io.ReadFull(r.R, body); err != nil {
			return
		}
		p.received.add(message{start: start, header: header, body: string(body), conn: conn})
	}
}

func (p *peer) dial(g *gateway) net.Conn {
	p.t.Helper()
	conn, err := net.Dial("tcp", g.address)
	require.NoError(p.t, err)
	p.t.Cleanup(func() { conn.Close() })
	go p.read(conn)
	return conn
}

func (p *peer) write(conn net.Conn, text string) {
	p.t.Helper()
	_, err := io.WriteString(conn, text)
	require.NoError(p.t, err)
}

// dialog is a call that the peer has placed.
type dialog struct {
	*peer
	id   string
	ok   message
	cseq int
}

// invite sends a field sample with its own Call-ID, branch and address, and
// acknowledges the 200.
func (p *peer) invite(conn net.Conn, sample, id string) *dialog {
	p.t.Helper()
	text, err := os.ReadFile(filepath.Join(samples, sample))
	require.NoError(p.t, err)
	p.write(conn, strings.NewReplacer("5b2e90d4c6f1@mcptt.example.org", id, "4c81d0e2", id, "127.0.0.1:5070", p.address).Replace(string(text)))
	d := &dialog{peer: p, id: id, cseq: 1}
	d.ok = d.accepted("INVITE")
	d.send(conn, "ACK")
	return d
}

func (d *dialog) accepted(method string) message {
	d.t.Helper()
	m, found := d.received.take(func(m message) bool {
		final := strings.HasPrefix(m.start, "SIP/2.0 ") && !strings.HasPrefix(m.start, "SIP/2.0 1")
		return final && m.header.Get("Call-ID") == d.id && m.header.Get("CSeq") == fmt.Sprint(d.cseq, " ", method)
	})
	require.True(d.t, found, "no final response to %s", method)
	require.Regexp(d.t, `^SIP/2.0 200 `, m.start, "%s: %v", method, m.header)
	return m
}

func (d *dialog) send(conn net.Conn, method string) {
	d.t.Helper()
	target, _, _ := strings.Cut(strings.TrimPrefix(d.ok.header.Get("Contact"), "<"), ">")
	d.write(conn, compose(method+" "+target+" SIP/2.0", "",
		fmt.Sprintf("Via: SIP/2.0/TCP %s;branch=z9hG4bK-%s-%s", d.address, d.id, method),
		"Max-Forwards: 70",
		"From: "+d.ok.header.Get("From"),
		"To: "+d.ok.header.Get("To"),
		"Call-ID: "+d.id,
		fmt.Sprint("CSeq: ", d.cseq, " ", method)))
}

// request sends a request in the dialog, which must get 200.
func (d *dialog) request(conn net.Conn, method string) {
	d.t.Helper()
	d.cseq++
	d.send(conn, method)
	d.accepted(method)
}

// acceptBye waits for a BYE in this very dialog (RFC 3261 12.2.1.1) and answers it.
func (d *dialog) acceptBye() {
	d.t.Helper()
	bye, found := d.received.take(func(m message) bool {
		return strings.HasPrefix(m.start, "BYE ") && m.header.Get("Call-ID") == d.id
	})
	require.True(d.t, found, "no BYE for %s", d.id)
	require.Equal(d.t, "BYE sip:session-4711@"+d.address+";transport=tcp SIP/2.0", bye.start)
	require.Equal(d.t, d.ok.header.Get("To"), bye.header.Get("From"))
	require.Equal(d.t, d.ok.header.Get("From"), bye.header.Get("To"))
	var echoed []string
	for _, name := range []string{"Via", "From", "To", "Call-ID", "CSeq"} {
		echoed = append(echoed, name+": "+bye.header.Get(name))
	}
	d.write(bye.conn, compose("SIP/2.0 200 OK", "", echoed...))
}

func compose(start, body string, headers ...string) string {
	return fmt.Sprintf("%s\r\n%s\r\nContent-Length: %d\r\n\r\n%s", start, strings.Join(headers, "\r\n"), len(body), body)
}
