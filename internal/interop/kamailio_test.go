//go:build unix

package interop

import (
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// startKamailio runs a record-routing proxy that sends new dialogs to target
// over UDP. It returns the proxy's address.
func startKamailio(t *testing.T, target string) string {
	t.Helper()
	path := tool(t, "kamailio")
	for range portAttempts {
		address := fmt.Sprint("127.0.0.1:", freePort(t))
		cmd := exec.Command(path, "-f", "testdata/kamailio.cfg", "-DD", "-E", "-Y", t.TempDir(), "-m", "16", "-M", "4",
			"-l", "udp:"+address, "-A", `TARGET="sip:`+target+`"`)
		p := start(t, "Kamailio", cmd, func(string) {}, func() {})
		if _, ready := p.stderr.take(func(line string) bool { return strings.Contains(line, "proxy is ready") }); ready {
			return address
		}
		require.True(t, p.lostPort(), "Kamailio did not start")
	}
	require.FailNow(t, "Kamailio found no free port")
	return ""
}
