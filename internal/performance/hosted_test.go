package performance

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// script is all that a server receives in a hosted call. The procedures are
// pure, so it can be played again without the cost of the peers who wrote it.
type script struct {
	start  server
	inputs [][]byte
}

// recordCall has a member set up a call, upgrade it to an emergency and release it.
func recordCall(tb testing.TB, members int) *script {
	s := withMembers(tb, members)
	call := &script{start: *s}

	sent := call.converse(s, groupInvite(iwf.Normal))
	require.Len(tb, starting("ACK ", sent), members)
	require.Equal(tb, members+1, s.state.HostedGroup(iwftest.Tac1).Participants)
	ok := s.read(starting("SIP/2.0 200 ", sent)[0])

	upgrade, urgent := within(ok, sip.INVITE, 2), groupInvite(iwf.Emergency)
	upgrade.Header, upgrade.Parts = urgent.Header, urgent.Parts
	sent = call.converse(s, upgrade)
	require.Len(tb, starting("ACK ", sent), members)
	require.Equal(tb, iwf.Emergency, s.state.HostedGroup(iwftest.Tac1).Priority)

	sent = call.converse(s, within(ok, sip.BYE, 3))
	require.Len(tb, starting("BYE ", sent), members)
	require.Zero(tb, s.state.Counts().Legs)
	return call
}

// converse gives the server a request, and plays its peers until all is quiet.
// It returns what the server sent.
func (c *script) converse(s *server, first sipmsg.Message) (sent []string) {
	give := func(m sipmsg.Message) {
		in := s.write(m)
		c.inputs, sent = append(c.inputs, in), append(sent, s.receive(in)...)
	}
	give(first)
	for i := 0; i < len(sent); i++ {
		switch m := s.read(sent[i]); {
		case m.IsRequest() && m.Method != sip.ACK:
			give(accept(m))
		case m.Status == sip.StatusOK && m.Method == sip.INVITE:
			give(within(m, sip.ACK, m.CSeq))
		}
	}
	return sent
}

// accept answers a request with 200, and an offer with itself.
func accept(req sipmsg.Message) sipmsg.Message {
	ok := sipmsg.Message{Method: req.Method, Status: sip.StatusOK, Via: req.Via, From: req.From, To: req.To, CallID: req.CallID, CSeq: req.CSeq}
	if ok.To.Tag() == "" {
		ok.To.Params = sipmsg.Params{{Name: "tag", Value: "member"}}
	}
	for _, part := range req.Parts {
		if part.Type == sipmsg.SDPType {
			ok.Header, ok.Parts = ok.Header.With("Contact", peerContact), []sipmsg.Part{part}
		}
	}
	return ok
}

func (c *script) play() {
	s := c.start
	for _, in := range c.inputs {
		s.receive(in)
	}
	require.Zero(s.TB, s.state.Counts().Legs)
	require.Equal(s.TB, iwf.Emergency, s.state.HostedGroup(iwftest.Tac1).Priority)
}

// BenchmarkHostedCall sets up, upgrades and releases a call, from bytes in to
// bytes out. The small call runs ten times for each run of the large, so that
// both meet as much of the collector and of the machine's other work.
func BenchmarkHostedCall(b *testing.B) {
	small, large := recordCall(b, 1_000), recordCall(b, 10_000)
	smallBytes, largeBytes := allocated(small.play), allocated(large.play)
	ns := race(b, 1, func() {
		for range 10 {
			small.play()
		}
	}, large.play)
	b.ReportMetric(ns[0]/10/1e6, "ms-1k")
	b.ReportMetric(ns[1]/1e6, "ms-10k")
	b.ReportMetric(ns[1]/(ns[0]/10), "time-10k/1k")
	b.ReportMetric(smallBytes/1e6, "MB-1k")
	b.ReportMetric(largeBytes/1e6, "MB-10k")
	b.ReportMetric(largeBytes/smallBytes, "bytes-10k/1k")
}

func TestHostedCallAllocatesInProportion(t *testing.T) {
	assert.LessOrEqual(t, allocated(recordCall(t, 300).play)/allocated(recordCall(t, 30).play), 15.0)
}

// sipgoAlone returns a function that builds and writes one INVITE like the
// sample for each member, with its own branch, tag, Call-ID and body.
func sipgoAlone(s *server, sample string, members int) func() []string {
	parsed, err := sip.ParseMessage([]byte(sample))
	require.NoError(s, err)
	model := parsed.(*sip.Request)
	before, after, found := strings.Cut(string(model.Body()), string(member(1)))
	require.True(s, found)
	var others [][2]string
	for _, h := range model.Headers() {
		if !slices.Contains([]string{"Via", "From", "To", "Call-ID", "CSeq", "Content-Length"}, h.Name()) {
			others = append(others, [2]string{h.Name(), h.Value()})
		}
	}
	return func() (out []string) {
		for i := range members {
			id := fmt.Sprintf("%024d", i)
			via, from, callID := model.Via().Clone(), sip.FromHeader{Address: model.From().Address, Params: sip.NewParams()}, sip.CallIDHeader(id)
			via.Params.Add("branch", "z9hG4bK"+id)
			from.Params.Add("tag", id)
			req := sip.NewRequest(sip.INVITE, model.Recipient)
			req.AppendHeader(via)
			req.AppendHeader(&from)
			req.AppendHeader(&sip.ToHeader{Address: model.To().Address})
			req.AppendHeader(&callID)
			req.AppendHeader(&sip.CSeqHeader{SeqNo: 1, MethodName: sip.INVITE})
			for _, h := range others {
				req.AppendHeader(sip.NewHeader(h[0], h[1]))
			}
			req.SetBody([]byte(before + string(member(i+1)) + after))
			out = append(out, s.bytesOf(req))
		}
		return out
	}
}

// BenchmarkFanOut takes an emergency call from its INVITE's bytes to those of
// the last member's INVITE.
func BenchmarkFanOut(b *testing.B) {
	const members = 1_000
	s := withMembers(b, members)
	invite := s.write(groupInvite(iwf.Emergency))
	_, out := s.exchange(invite)
	invites := starting("INVITE ", out)
	require.Len(b, invites, members)
	baseline := sipgoAlone(s, invites[0], members)
	require.InEpsilon(b, len(invites[0]), len(baseline()[0]), 0.05, "the baseline writes as much")

	ns := race(b, 5, func() { baseline() }, func() { s.exchange(invite) })
	b.ReportMetric(ns[0]/1e6, "ms-sipgo")
	b.ReportMetric(ns[1]/1e6, "ms-iwf")
	b.ReportMetric(ns[1]/ns[0], "iwf/sipgo")
}
