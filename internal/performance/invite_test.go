package performance

import (
	"bytes"
	"fmt"
	"os"
	"runtime"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// radios knows every user, as a radio user, so that it costs no memory.
type radios struct{}

func (radios) User(id iwf.UserID) (*iwf.User, error) {
	return &iwf.User{ID: id, Kind: iwf.RadioUser}, nil
}

func (radios) Group(iwf.GroupID) (*iwf.Group, error) { return nil, iwf.ErrUnknown }

func cleanInvite(tb testing.TB) []byte {
	invite, err := os.ReadFile("../../sipmsg/testdata/field/clean.sip")
	require.NoError(tb, err)
	return invite
}

// withCalls returns a server that holds established emergency calls, each of
// another user. padding is the size of a header and a body part that they need
// not keep.
func withCalls(tb testing.TB, calls, padding int) *server {
	s := newServer(tb, radios{})
	clean := s.read(string(cleanInvite(tb)))
	if padding > 0 {
		clean.Header = clean.Header.With("Subject", strings.Repeat("x", padding))
		clean.Parts = append(clean.Parts, sipmsg.Part{Type: "text/plain", Body: bytes.Repeat([]byte("x"), padding)})
	}
	// The same length, so that Content-Length holds.
	template := s.write(clean)
	for i := range calls {
		invite := bytes.Replace(template, []byte("radio-2041"), fmt.Appendf(nil, "r%09d", i), 1)
		invite = bytes.Replace(invite, []byte("5b2e90d4c6f1"), fmt.Appendf(nil, "%012d", i), 1)
		ok := s.read(s.receive(invite)[0])
		s.receive(s.write(within(ok, sip.ACK, 1)))
	}
	require.Equal(tb, calls, s.state.Counts().Calls)
	return s
}

// BenchmarkInvite takes an emergency group INVITE from bytes in to the 200's
// bytes out, through the router, beside the straightforward baseline.
func BenchmarkInvite(b *testing.B) {
	invite, parser := cleanInvite(b), sip.NewParser()
	small, large := withCalls(b, 1_000, 0), withCalls(b, 100_000, 0)
	answer := func(s *server) func() {
		return func() {
			if _, out := s.exchange(invite); len(out) != 1 || !strings.HasPrefix(out[0], "SIP/2.0 200 ") {
				b.Fatal(out)
			}
		}
	}
	ns := race(b, 100, func() {
		if _, err := straightforward(parser, invite); err != nil {
			b.Fatal(err)
		}
	}, answer(small), answer(large))
	b.ReportMetric(ns[0]/1e3, "µs-baseline")
	b.ReportMetric(ns[1]/1e3, "µs-1k-calls")
	b.ReportMetric(ns[2]/1e3, "µs-100k-calls")
	b.ReportMetric(ns[1]/ns[0], "1k/baseline")
	b.ReportMetric(ns[2]/ns[1], "100k/1k")
}

// BenchmarkInviteAlone is for profiles and allocation counts.
func BenchmarkInviteAlone(b *testing.B) {
	invite, s := cleanInvite(b), withCalls(b, 1_000, 0)
	b.ReportAllocs()
	for b.Loop() {
		s.exchange(invite)
	}
}

func heapPerCall(tb testing.TB, calls, padding int) float64 {
	before := liveHeap()
	s := withCalls(tb, calls, padding)
	after := liveHeap()
	runtime.KeepAlive(s)
	return (after - before) / float64(calls)
}

func BenchmarkHeap(b *testing.B) {
	for b.Loop() {
		b.ReportMetric(heapPerCall(b, 20_000, 0), "B/leg")
	}
	b.ReportMetric(0, "ns/op")
}

func TestEstablishedCallIsSmallAndKeepsNoMessage(t *testing.T) {
	assert.Less(t, heapPerCall(t, 500, 8000), 4000.0)
}
