//go:build linux

package interop

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// loaded is a server that is put under load.
type loaded struct {
	tb      testing.TB
	address string
	pid     int
}

// startLoaded starts a gateway with radio users from radio-0 to radio-n. Unlike
// startGateway it captures no packets and discards the events, which would
// cost as much as the calls.
func startLoaded(tb testing.TB, n int, flags ...string) loaded {
	tb.Helper()
	path, err := binary()
	require.NoError(tb, err)
	cmd := exec.CommandContext(tb.Context(), path, append(flags, "-config", configWithRadios(tb, n), "-listen", "127.0.0.1:0")...)
	stdout, err := cmd.StdoutPipe()
	require.NoError(tb, err)
	cmd.Stderr = tb.Output()
	require.NoError(tb, cmd.Start())
	tb.Cleanup(func() { _ = cmd.Wait() }) // The end of its context has killed it.

	events := bufio.NewReaderSize(stdout, 64<<10)
	line, err := events.ReadBytes('\n')
	require.NoError(tb, err)
	var ready object
	require.NoError(tb, json.Unmarshal(line, &ready))
	go func() { _, _ = io.Copy(io.Discard, events) }()
	return loaded{tb: tb, address: ready.text("listen"), pid: cmd.Process.Pid}
}

func configWithRadios(tb testing.TB, n int) string {
	var all object
	require.NoError(tb, json.Unmarshal([]byte(readText(tb, config)), &all))
	users := make([]object, n+1)
	for i := range users {
		users[i] = object{"id": fmt.Sprintf("sip:radio-%d@lmr.example.org", i), "kind": "radio"}
	}
	all["users"], all["groups"] = users, all["groups"].([]any)[:1]
	path := filepath.Join(tb.TempDir(), "radios.json")
	require.NoError(tb, os.WriteFile(path, []byte(all.String()), 0o600))
	return path
}

func readText(tb testing.TB, path string) string {
	text, err := os.ReadFile(path)
	require.NoError(tb, err)
	return string(text)
}

// stat returns a field of /proc/pid/stat, by its number in proc(5).
func (l loaded) stat(field int) int64 {
	_, afterName, _ := strings.Cut(readText(l.tb, fmt.Sprintf("/proc/%d/stat", l.pid)), ") ")
	value, err := strconv.ParseInt(strings.Fields(afterName)[field-3], 10, 64)
	require.NoError(l.tb, err)
	return value
}

// cpu is the user and system time so far.
func (l loaded) cpu() time.Duration {
	const utime, stime, tick = 14, 15, 10 * time.Millisecond
	return time.Duration(l.stat(utime)+l.stat(stime)) * tick
}

func (l loaded) residentMB() int64 {
	const rss = 24
	return l.stat(rss) * int64(os.Getpagesize()) / 1e6
}
