package performance

import (
	"fmt"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// memoryCap is the most that refusing one message may allocate, garbage included.
const memoryCap = 32 << 20

// dimension is one way in which a request can grow.
type dimension struct {
	name string
	// grow returns a request of size n.
	grow func(s *server, n int) string
	// Ten times usual is accepted, and most is the limit. One more is refused,
	// and so is huge.
	usual, most, huge int
	status            int
}

// The sizes count what is added to groupInvite, which has 14 header fields, 2
// parts, and an mcptt-info of 8 elements that we extend at depth 3.
func dimensions() []dimension {
	const tooLarge = sip.StatusRequestEntityTooLarge
	return []dimension{
		{"header-fields", moreFields, 20, sipmsg.MaxFields - 14, 100_000, tooLarge},
		{"header-bytes", longField, 1_000, 32<<10 - len("Subject"), 1_000_000, tooLarge},
		{"parts", moreParts, 3, sipmsg.MaxParts - 2, 15_000, tooLarge},
		{"sdp-bytes", longSDP, 1_000, 64 << 10, 1_000_000, tooLarge},
		{"xml-bytes", longXML, 2_000, 128 << 10, 1_000_000, tooLarge},
		{"xml-depth", deepXML, 2, 32 - 3, 140_000, tooLarge},
		{"xml-elements", wideXML, 100, 4096 - 8, 250_000, tooLarge},
		{"list-entries", longList, 100, 1_000, 18_000, sip.StatusForbidden},
	}
}

// The writer refuses what is past a limit, so these functions edit text.

func routineInvite(s *server) string { return string(s.write(groupInvite(iwf.Normal))) }

func moreFields(s *server, n int) string {
	return strings.Replace(routineInvite(s), "\r\nCall-ID:", strings.Repeat("\r\nX-A: b", n)+"\r\nCall-ID:", 1)
}

func longField(s *server, n int) string {
	return strings.Replace(routineInvite(s), "\r\nCall-ID:", "\r\nSubject: "+strings.Repeat("x", n)+"\r\nCall-ID:", 1)
}

func moreParts(s *server, n int) string {
	head, body, _ := strings.Cut(routineInvite(s), "\r\n\r\n")
	boundary, _, _ := strings.Cut(body, "\r\n")
	more := strings.Repeat(boundary+"\r\nContent-Type: a/b\r\n\r\nx\r\n", n)
	length := func(n int) string { return fmt.Sprint("Content-Length: ", n) }
	return strings.Replace(head, length(len(body)), length(len(more+body)), 1) + "\r\n\r\n" + more + body
}

func longSDP(s *server, n int) string {
	m := groupInvite(iwf.Normal)
	m.Parts[0].Body = []byte(speech + "a=x:" + strings.Repeat("x", n-len(speech+"a=x:\r\n")) + "\r\n")
	return string(s.write(m))
}

func extended(extension string) sipmsg.Message {
	m := groupInvite(iwf.Normal)
	m.Parts[1] = infoPart("<session-type>prearranged</session-type>" + toGroup(member(0)) + "<anyExt>" + extension + "</anyExt>")
	return m
}

func longXML(s *server, n int) string {
	text := strings.Repeat("x", n-len(extended("<a></a>").Parts[1].Body))
	return string(s.write(extended("<a>" + text + "</a>")))
}

func deepXML(s *server, n int) string {
	return string(s.write(extended(strings.Repeat("<a>", n) + strings.Repeat("</a>", n))))
}

func wideXML(s *server, n int) string { return string(s.write(extended(strings.Repeat("<a/>", n)))) }

// longList is a client's adhoc call.
func longList(s *server, n int) string {
	list := []byte(`<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>`)
	for i := range n {
		list = fmt.Appendf(list, `<entry uri="%s"/>`, member(i))
	}
	return string(s.write(request(sip.INVITE, "orig", "call", sdpPart(), infoPart("<session-type>adhoc</session-type>"),
		sipmsg.Part{Type: mcpttinfo.ResourceListsType, Disposition: "recipient-list", Body: append(list, "</list></resource-lists>"...)})))
}

// server returns one that knows the users whom the dimension's requests invite.
func (d dimension) server(tb testing.TB) *server {
	if d.name == "list-entries" {
		return withMembers(tb, d.most)
	}
	return withMembers(tb, 1)
}

// accepted returns a function that gives the server a request of size n.
func (d dimension) accepted(s *server, n int) func() {
	in := []byte(d.grow(s, n))
	_, out := s.exchange(in)
	require.NotEmpty(s, starting("INVITE ", out), "size %d: %.600s", n, out)
	return func() { s.exchange(in) }
}

func TestInputPastALimitIsRefusedUnderAMemoryCap(t *testing.T) {
	for _, d := range dimensions() {
		t.Run(d.name, func(t *testing.T) {
			s, refusal := d.server(t), fmt.Sprintf("SIP/2.0 %d ", d.status)
			// It may still fail, if what we add to a body takes that past the limit.
			_, atLimit := s.exchange([]byte(d.grow(s, d.most)))
			require.NotEmpty(t, atLimit)
			require.Empty(t, starting(refusal, atLimit))
			for _, n := range []int{d.most + 1, d.huge} {
				in, before := []byte(d.grow(s, n)), s.state.Counts()
				var out []string
				bytes := allocated(func() { out = s.receive(in) })
				t.Logf("size %d: %d bytes in, %.0f allocated", n, len(in), bytes)
				assert.Len(t, starting(refusal, out), 1, "size %d: %.600s", n, out)
				assert.Equal(t, before, s.state.Counts())
				assert.Less(t, bytes, float64(memoryCap))
			}
		})
	}
}

func TestTenTimesTheInputAllocatesInProportion(t *testing.T) {
	for _, d := range dimensions() {
		t.Run(d.name, func(t *testing.T) {
			s := d.server(t)
			// A tenth to spare, since slices grow by leaps.
			assert.LessOrEqual(t, allocated(d.accepted(s, 10*d.usual))/allocated(d.accepted(s, d.usual)), 11.0)
		})
	}
}

// BenchmarkGrowth sets a request of ten times the usual size beside a usual
// one, and times the refusal of a huge one.
func BenchmarkGrowth(b *testing.B) {
	for _, d := range dimensions() {
		b.Run(d.name, func(b *testing.B) {
			s := d.server(b)
			usual, large, huge := d.accepted(s, d.usual), d.accepted(s, 10*d.usual), []byte(d.grow(s, d.huge))
			refuse := func() { s.exchange(huge) }
			ns := race(b, 3, usual, large, refuse)
			b.ReportMetric(ns[1]/ns[0], "time-10x/1x")
			b.ReportMetric(allocated(large)/allocated(usual), "bytes-10x/1x")
			b.ReportMetric(ns[2]/1e6, "ms-refusal")
			b.ReportMetric(allocated(refuse)/1e6, "MB-refusal")
		})
	}
}
