package performance

import (
	"bytes"
	"net/netip"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/router"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// server is the procedures with their state, and no host.
type server struct {
	testing.TB
	env    iwf.Env
	state  iwf.State
	parser *sip.Parser
	buffer *bytes.Buffer
}

func newServer(tb testing.TB, directory iwf.Directory) *server {
	return &server{TB: tb, parser: sipmsg.NewParser(), buffer: new(bytes.Buffer), env: iwf.Env{
		Now: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC), Config: iwftest.Config("iwf.example.org"), Directory: directory,
		Peer:       iwf.Peer{Address: netip.MustParseAddrPort("127.0.0.1:5070"), Protocol: iwf.TCP},
		FixedPorts: iwf.Ports{Speech: netip.MustParseAddrPort("127.0.0.1:42000"), Floor: netip.MustParseAddrPort("127.0.0.1:42002")},
	}}
}

// exchange takes bytes in to bytes out, and leaves the server's state as it is.
func (s *server) exchange(in []byte) (next iwf.State, out []string) {
	message, err := s.parser.ParseSIP(in)
	if err != nil {
		s.Fatal(err)
	}
	result, err := router.Step(s.env, s.state, iwf.Received{Message: message})
	if err != nil {
		s.Fatal(err)
	}
	for _, effect := range result.Effects {
		if send, ok := effect.(iwf.Send); ok {
			out = append(out, s.bytesOf(send.Message))
		}
	}
	return result.State, out
}

// bytesOf writes a message as sipgotransport does: into a buffer that is used
// again, and from there into a copy of the right size.
func (s *server) bytesOf(m sip.Message) string {
	s.buffer.Reset()
	m.StringWrite(s.buffer)
	return s.buffer.String()
}

// receive is exchange, with the state moving on.
func (s *server) receive(in []byte) (out []string) {
	s.env.Now = s.env.Now.Add(time.Microsecond)
	s.state, out = s.exchange(in)
	return out
}

func (s *server) read(text string) sipmsg.Message {
	parsed, err := s.parser.ParseSIP([]byte(text))
	require.NoError(s, err)
	m, err := sipmsg.Read(parsed)
	require.NoError(s, err)
	return m
}

func (s *server) write(m sipmsg.Message) []byte {
	built, err := m.Build()
	require.NoError(s, err)
	return []byte(built.String())
}

// within makes the caller's request in the dialog of our 200.
func within(ok sipmsg.Message, method sip.RequestMethod, seq uint32) sipmsg.Message {
	contact, _ := ok.Header.Contact()
	return sipmsg.Message{
		Method: method, URI: contact.URI, From: ok.From, To: ok.To, CallID: ok.CallID, CSeq: seq,
		Via: []string{ok.Via[0] + string(method)},
	}
}

// race runs the contestants in turn, a batch at a time, so that whatever else
// the machine is doing falls on all alike. It returns each one's median time
// for a run, in nanoseconds.
func race(b *testing.B, batch int, contestants ...func()) []float64 {
	samples := make([][]float64, len(contestants))
	for b.Loop() {
		for i, run := range contestants {
			start := time.Now()
			for range batch {
				run()
			}
			samples[i] = append(samples[i], float64(time.Since(start))/float64(batch))
		}
	}
	medians := make([]float64, len(samples))
	for i, s := range samples {
		slices.Sort(s)
		medians[i] = s[len(s)/2]
	}
	b.ReportMetric(0, "ns/op")
	return medians
}

func liveHeap() float64 {
	runtime.GC()
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
