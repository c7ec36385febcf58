package sipgotransport

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"net"
	"runtime"
	"strings"
	"testing"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// BenchmarkCall takes INVITE, ACK and BYE over TCP and answers with a canned
// 200, beside a sipgo.Server that does the same. The caller's share of the
// time is in both.
func BenchmarkCall(b *testing.B) {
	b.Run("transport", func(b *testing.B) {
		t, err := Listen(Options{Address: "127.0.0.1:0"})
		require.NoError(b, err)
		defer t.Close()
		go func() {
			_ = t.Run(b.Context(), func(event iwf.Event, _ iwf.Peer) {
				if req := event.(iwf.Received).Message.(*sip.Request); !req.IsAck() {
					t.Send(sip.NewResponseFromRequest(req, 200, "OK", nil))
				}
			})
		}()
		placeCalls(b, t.Addr().String())
	})
	b.Run("sipgo.Server", func(b *testing.B) {
		quiet := slog.New(slog.DiscardHandler)
		agent, err := sipgo.NewUA(sipgo.WithUserAgentTransportLayerOptions(sip.WithTransportLayerLogger(quiet)))
		require.NoError(b, err)
		defer agent.Close()
		server, err := sipgo.NewServer(agent, sipgo.WithServerLogger(quiet))
		require.NoError(b, err)
		accept := func(req *sip.Request, tx sip.ServerTransaction) {
			_ = tx.Respond(sip.NewResponseFromRequest(req, 200, "OK", nil))
		}
		server.OnInvite(accept)
		server.OnBye(accept)
		server.OnAck(func(*sip.Request, sip.ServerTransaction) {})
		l, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(b, err)
		defer l.Close()
		go func() { _ = server.ServeTCP(l) }()
		placeCalls(b, l.Addr().String())
	})
}

// placeCalls also reports the heap that each finished call still holds.
func placeCalls(b *testing.B, address string) {
	conn, err := net.Dial("tcp", address)
	require.NoError(b, err)
	defer conn.Close()
	responses := bufio.NewReader(conn)
	exchange := func(text string) {
		_, err := io.WriteString(conn, text)
		for line := []byte(nil); err == nil && !bytes.HasPrefix(line, []byte("SIP/2.0 200")); {
			line, err = responses.ReadSlice('\n')
		}
		if err != nil {
			b.Fatal(err)
		}
	}
	via, body := "TCP "+conn.LocalAddr().String(), strings.Repeat("x", 1600)
	before := liveHeap()
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		exchange(message{method: "INVITE", via: via, id: fmt.Sprint("i", i), body: body}.String())
		exchange(message{method: "ACK", via: via, id: fmt.Sprint("a", i), inDialog: true}.String() +
			message{method: "BYE", via: via, id: fmt.Sprint("b", i), inDialog: true}.String())
	}
	b.ReportMetric((liveHeap()-before)/float64(b.N), "held-B/op")
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
