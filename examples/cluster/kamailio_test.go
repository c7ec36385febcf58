//go:build unix

package main

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/examples/cluster/internal/natstest"
	"github.com/mcptt-iwf/mcptt/examples/cluster/internal/relay"
	"github.com/mcptt-iwf/mcptt/iwf"
)

func findKamailio(t *testing.T) string {
	for _, name := range []string{"kamailio", "/usr/sbin/kamailio"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	require.Empty(t, os.Getenv("IWF_REQUIRE_TOOLS"), "kamailio is not installed")
	t.Skip("kamailio is not installed")
	return ""
}

// startKamailio runs the committed configuration, and returns once it is probing.
// Kamailio cannot report a port, so it is given one that the kernel has just picked,
// and another if that is taken first.
func startKamailio(t *testing.T, path string, instances [2]*relay.Relay, core *relay.Relay) (address string) {
	dir := t.TempDir()
	list := filepath.Join(dir, "dispatcher.list")
	require.NoError(t, os.WriteFile(list, fmt.Appendf(nil, "1 sip:%s;transport=tcp\n1 sip:%s;transport=tcp\n2 sip:%s;transport=tcp\n",
		instances[0].Addr(), instances[1].Addr(), core.Addr()), 0o600))
	const attempts = 10
	for range attempts {
		spare, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(t, err)
		address = spare.Addr().String()
		require.NoError(t, spare.Close())
		cmd := exec.Command(path, "-DD", "-E", "-Y", dir, "-f", "kamailio.cfg", "-A", "LISTEN=tcp:"+address, "-A", `LIST="`+list+`"`)
		kamailio, running := startProcess(t, "kamailio", cmd, syscall.SIGTERM), true
		eventually(t, "Kamailio's first probe", func() bool {
			select {
			case <-kamailio.exited:
				running = false
			default:
			}
			return !running || strings.Contains(kamailio.logged(), "destination down")
		})
		if running {
			return address
		}
		require.Contains(t, kamailio.logged(), "Address already in use", "Kamailio did not start")
	}
	require.FailNow(t, "Kamailio found no free port")
	return ""
}

// probe returns the status line of the answer to an OPTIONS, or "" if it is slow.
func probe(t *testing.T, from net.IP, address, uri string) string {
	dialer := net.Dialer{LocalAddr: &net.TCPAddr{IP: from}, Timeout: natstest.Patience}
	conn, err := dialer.Dial("tcp", address)
	require.NoError(t, err)
	defer conn.Close()
	_, err = conn.Write([]byte(options("TCP", conn.LocalAddr().String(), uri, time.Now().Nanosecond())))
	require.NoError(t, err)
	require.NoError(t, conn.SetReadDeadline(time.Now().Add(500*time.Millisecond)))
	status, _ := bufio.NewReader(conn).ReadString('\n')
	return strings.TrimSpace(status)
}

var listed, unlisted = net.IPv4(127, 0, 0, 1), net.IPv4(127, 0, 0, 2)

func awaitAnswer(t *testing.T, from net.IP, address, uri, status string) {
	t.Helper()
	eventually(t, status+" from "+uri, func() bool { return strings.HasPrefix(probe(t, from, address, uri), "SIP/2.0 "+status) })
}

func TestFailoverBehindKamailio(t *testing.T) {
	path := findKamailio(t)
	t.Parallel()
	// The relays keep a dead instance's port, which Kamailio goes on probing.
	ports, core := [2]*relay.Relay{relay.Listen(t), relay.Listen(t)}, relay.Listen(t)
	pair := startKamailio(t, path, ports, core)
	engine, chief := radio("engine", pair), radio("chief", core.Addr())
	fire := group("fire", core.Addr(), engine, chief)
	s := newSystem(t, layout{Users: []placedUser{engine, chief}, Groups: []placedGroup{fire}})
	peer := s.serve("core", core, longLease)
	active := s.start("pair", pair, "-next-hop=tcp:"+pair)
	active.await("active")
	standby := s.start("pair", pair, "-next-hop=tcp:"+pair, longLease)
	ports[0].PointAt(active.address)
	ports[1].PointAt(standby.address)
	awaitAnswer(t, listed, standby.address, "sip:"+standby.address, "503")
	awaitAnswer(t, listed, pair, "sip:"+pair, "200")
	awaitAnswer(t, listed, pair, "sip:"+core.Addr(), "200")
	awaitAnswer(t, unlisted, pair, "sip:"+pair, "403")

	peer.affiliate(chief.ID, fire.ID)
	active.affiliate(engine.ID, fire.ID)
	active.do("emergency %s %s", engine.ID, fire.ID)
	call := active.awaitCall(engine.ID, iwf.Emergency)
	chiefsCall := peer.awaitCall(chief.ID, iwf.Emergency)

	ports[0].PointAt("")
	killed := time.Now()
	active.signal(syscall.SIGKILL)
	awaitAnswer(t, listed, pair, "sip:"+pair, "200")
	t.Logf("service through Kamailio after SIGKILL: %v", time.Since(killed).Round(time.Millisecond))
	standby.await("active")
	assert.Equal(t, call, standby.awaitCall(engine.ID, iwf.Emergency))

	// The group's host sends BYE in the dialog that the dead instance made.
	peer.do("hangup %s", chiefsCall)
	standby.awaitNoCall(engine.ID)
	// A new call comes in, and the new instance's BYE goes out.
	peer.do("call %s %s", chief.ID, fire.ID)
	call = standby.awaitCall(engine.ID, iwf.Emergency)
	peer.awaitCall(chief.ID, iwf.Emergency)
	standby.do("hangup %s", call)
	peer.awaitNoCall(chief.ID)
}
