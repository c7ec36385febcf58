//go:build unix

package interop

import (
	"bytes"
	"cmp"
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"text/template"

	"github.com/stretchr/testify/require"
)

// play says what one SIPp does.
type play struct {
	// scenario names a file of testdata/sipp, which reads Protocol, Proxied and With.
	scenario string
	// Protocol is tcp, the default, or udp.
	Protocol string
	// Proxied says that a record-routing proxy stands between SIPp and the gateway.
	Proxied bool
	With    object
	// calls is how many Call-IDs SIPp serves before it exits. The default is one.
	calls int
	// to is where SIPp sends its first request. Without it, SIPp waits for one.
	to string
	// bend replaces its first string with its second in the scenario.
	bend [2]string
}

// sipp is a running SIPp.
type sipp struct {
	*process
	address string
	// hop is the address as a gateway's -next-hop.
	hop string
	// notes are what the scenario has logged.
	notes *journal[string]
}

// notePrefix tells a scenario's notes from SIPp's screens.
const notePrefix = "note: "

func (p play) render(t *testing.T) []byte {
	t.Helper()
	templates, err := template.New("").Option("missingkey=error").Funcs(expectations).
		ParseFiles("testdata/sipp/shared.tmpl", "testdata/sipp/"+p.scenario+".tmpl")
	require.NoError(t, err)
	_, err = templates.New("steps").Parse(`{{template "` + p.scenario + `.tmpl" .}}`)
	require.NoError(t, err)
	var xml bytes.Buffer
	require.NoError(t, templates.ExecuteTemplate(&xml, "scenario", p))
	if p.bend[0] == "" {
		return xml.Bytes()
	}
	require.Contains(t, xml.String(), p.bend[0])
	return bytes.Replace(xml.Bytes(), []byte(p.bend[0]), []byte(p.bend[1]), 1)
}

// startSIPp returns once SIPp has opened its sockets.
func startSIPp(t *testing.T, p play) *sipp {
	t.Helper()
	path := tool(t, "sipp")
	p.Protocol = cmp.Or(p.Protocol, "tcp")
	scenario := writeFile(t, p.scenario+".xml", p.render(t))
	for range portAttempts {
		// SIPp binds its media port and the next but one, which stands for floor control.
		port, media := freePort(t), freePort(t)
		s := &sipp{address: fmt.Sprint("127.0.0.1:", port), notes: newJournal[string]()}
		s.hop = p.Protocol + ":" + s.address
		args := strings.Fields(fmt.Sprintf(`
			-t %c1 -m %d -r 1000 -p %d -cp %d -mp %d -key floor_port %d
			-i 127.0.0.1 -ci 127.0.0.1 -mi 127.0.0.1 -bind_local
			-nostdin -watchdog_interval 0 -default_behaviors abortunexp -max_invite_retrans 10
			-trace_logs -log_file /dev/stdout -trace_err -error_file /dev/stderr %s`,
			p.Protocol[0], cmp.Or(p.calls, 1), port, freePort(t), media, media+2, p.to))
		cmd := exec.Command(path, append(args, "-sf", scenario)...)
		cmd.Dir = t.TempDir()
		s.process = start(t, "SIPp "+p.scenario, cmd, func(line string) {
			if _, note, found := strings.Cut(line, notePrefix); found {
				s.notes.add(note)
			}
		}, s.notes.close)
		if _, ready := s.notes.take(func(note string) bool { return note == "ready" }); ready {
			return s
		}
		require.True(t, s.lostPort(), "SIPp did not start")
	}
	require.FailNow(t, "SIPp found no free port")
	return nil
}

// noted waits for a note that starts with prefix, and returns the rest of it.
func (s *sipp) noted(prefix string) string {
	s.t.Helper()
	note, found := s.notes.take(func(note string) bool { return strings.HasPrefix(note, prefix) })
	require.True(s.t, found, "%s did not get as far as %q", s.name, prefix)
	return strings.TrimPrefix(note, prefix)
}

// passes waits for the end of the scenario, every check of which must have held.
func (s *sipp) passes() {
	s.t.Helper()
	require.Zero(s.t, s.wait(), "%s failed", s.name)
}
