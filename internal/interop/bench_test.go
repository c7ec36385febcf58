//go:build linux

package interop

import (
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo"
	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"
)

// startEmpty runs, in this process, a sipgo.Server that reads no body and
// answers with a canned 200.
func startEmpty(b *testing.B) loaded {
	const answer = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n" +
		"m=audio 42000 RTP/AVP 97\r\ni=speech\r\na=rtpmap:97 AMR-WB/16000\r\nm=application 42002 udp MCPTT\r\n"
	sip.SetDefaultLogger(slog.New(slog.DiscardHandler))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(b, err)
	agent, err := sipgo.NewUA()
	require.NoError(b, err)
	server, err := sipgo.NewServer(agent)
	require.NoError(b, err)
	contact := fmt.Sprintf("<sip:radio@%s;transport=tcp>", listener.Addr())
	// SIPp fails a call whose response is not sent.
	server.OnInvite(func(req *sip.Request, tx sip.ServerTransaction) {
		ok := sip.NewResponseFromRequest(req, sip.StatusOK, "OK", []byte(answer))
		ok.AppendHeader(sip.NewHeader("Contact", contact))
		ok.AppendHeader(sip.NewHeader("Content-Type", "application/sdp"))
		_ = tx.Respond(ok)
	})
	server.OnAck(func(*sip.Request, sip.ServerTransaction) {})
	server.OnBye(func(req *sip.Request, tx sip.ServerTransaction) {
		_ = tx.Respond(sip.NewResponseFromRequest(req, sip.StatusOK, "OK", nil))
	})
	go func() { _ = server.ServeTCP(listener) }()
	b.Cleanup(func() {
		listener.Close()
		agent.Close()
	})
	return loaded{tb: b, address: listener.Addr().String(), pid: os.Getpid()}
}

// loadScenario is clean.sip, each time to another radio, and then ACK and BYE.
func loadScenario(b *testing.B) string {
	invite := strings.NewReplacer("127.0.0.1:5070", "[local_ip]:[local_port]", "\r", "").
		Replace(sampleInvite(b, "[branch]", "[call_id]", "[call_number]", "[len]"))
	inDialog := func(cseq int, method string) string {
		return fmt.Sprintf("<send><![CDATA[\n%s [next_url] SIP/2.0\nVia: SIP/2.0/TCP [local_ip]:[local_port];branch=[branch]\n"+
			"Max-Forwards: 70\n[last_From:]\n[last_To:]\nCall-ID: [call_id]\nCSeq: %d %[1]s\nContent-Length: 0\n\n]]></send>\n", method, cseq)
	}
	path := filepath.Join(b.TempDir(), "load.xml")
	require.NoError(b, os.WriteFile(path, []byte(`<?xml version="1.0"?>`+"\n"+`<scenario name="load">`+
		"<send><![CDATA[\n"+invite+"]]></send>\n"+`<recv response="100" optional="true"/><recv response="200" rrs="true"/>`+
		inDialog(1, "ACK")+inDialog(2, "BYE")+`<recv response="200"/></scenario>`), 0o600))
	return path
}

// cpuUnderSIPp returns the CPU time that a server spends on so many calls, of
// which SIPp keeps at most 200 open.
func cpuUnderSIPp(b *testing.B, server loaded, calls int) time.Duration {
	scenario := loadScenario(b)
	var ports [3]int
	for i := range ports {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(b, err)
		ports[i] = listener.Addr().(*net.TCPAddr).Port
		listener.Close()
	}
	args := strings.Fields(fmt.Sprintf(`-t t1 -m %d -l 200 -r 50000 -p %d -cp %d -mp %d -i 127.0.0.1 -ci 127.0.0.1 -mi 127.0.0.1
		-bind_local -nostdin -watchdog_interval 0 -timeout 120s -timeout_error %s`, calls, ports[0], ports[1], ports[2], server.address))
	cmd := exec.CommandContext(b.Context(), "sipp", append(args, "-sf", scenario)...)
	cmd.Dir = b.TempDir()
	before := server.cpu()
	out, err := cmd.CombinedOutput()
	require.NoError(b, err, "%s", out)
	return server.cpu() - before
}

// BenchmarkGatewayCPU counts user and system time for a call: INVITE, ACK and BYE on TCP.
func BenchmarkGatewayCPU(b *testing.B) {
	if _, err := exec.LookPath("sipp"); err != nil {
		require.Empty(b, os.Getenv("IWF_REQUIRE_TOOLS"), err)
		b.Skip("sipp is not installed")
	}
	const calls = 20_000
	var ours, empty time.Duration
	for b.Loop() {
		ours += cpuUnderSIPp(b, startLoaded(b, calls), calls)
		empty += cpuUnderSIPp(b, startEmpty(b), calls)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(ours.Microseconds())/float64(b.N*calls), "µs-gateway")
	b.ReportMetric(float64(empty.Microseconds())/float64(b.N*calls), "µs-empty")
	b.ReportMetric(float64(ours)/float64(empty), "gateway/empty")
}

// BenchmarkSetUpTime times each INVITE until its final response, at 1,000 calls a second.
func BenchmarkSetUpTime(b *testing.B) {
	const radios = 10_000
	for _, store := range []string{"memory", "state"} {
		b.Run(store, func(b *testing.B) {
			var flags []string
			if store == "state" {
				flags = []string{"-state", filepath.Join(b.TempDir(), "state")}
			}
			c := newCaller(startLoaded(b, radios, flags...), radios)
			for b.Loop() {
				c.offer(1000, 5*time.Second)
			}
			calls := c.finish()
			emergencies, routine := sortOut(calls, 0)
			requireSucceeded(b, emergencies)
			require.Zero(b, routine.other)
			median, p99 := setUpTimes(calls)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(median, "ms-median")
			b.ReportMetric(p99, "ms-p99")
			b.ReportMetric(float64(len(routine.toldToRetry)), "refused")
		})
	}
}
