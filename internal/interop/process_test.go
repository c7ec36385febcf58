//go:build unix

package interop

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// patience bounds each wait. Only a failing test waits this long.
const patience = 45 * time.Second

// tool returns the path of an outside program.
func tool(t *testing.T, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		path, err = exec.LookPath(filepath.Join("/usr/sbin", name))
	}
	if err != nil && os.Getenv("IWF_REQUIRE_TOOLS") == "" {
		t.Skipf("%s is not installed", name)
	}
	require.NoError(t, err)
	return path
}

// journal is a growing list that a test can wait on.
type journal[T any] struct {
	mu      sync.Mutex
	entries []T
	taken   []bool
	// skip counts the leading entries that are all taken.
	skip   int
	closed bool
	grown  chan struct{}
}

func newJournal[T any]() *journal[T] { return &journal[T]{grown: make(chan struct{})} }

func (j *journal[T]) add(entry T) {
	j.change(func() { j.entries, j.taken = append(j.entries, entry), append(j.taken, false) })
}

func (j *journal[T]) close() { j.change(func() { j.closed = true }) }

func (j *journal[T]) change(f func()) {
	j.mu.Lock()
	defer j.mu.Unlock()
	f()
	close(j.grown)
	j.grown = make(chan struct{})
}

func (j *journal[T]) all() []T {
	j.mu.Lock()
	defer j.mu.Unlock()
	return slices.Clone(j.entries)
}

// take waits for the first matching entry that no earlier call has returned.
// It fails once the journal is closed or patience has run out.
func (j *journal[T]) take(match func(T) bool) (entry T, found bool) {
	timeout := time.After(patience)
	for next := 0; ; {
		j.mu.Lock()
		for j.skip < len(j.taken) && j.taken[j.skip] {
			j.skip++
		}
		for next = max(next, j.skip); next < len(j.entries) && !found; next++ {
			if found = !j.taken[next] && match(j.entries[next]); found {
				entry, j.taken[next] = j.entries[next], true
			}
		}
		closed, grown := j.closed, j.grown
		j.mu.Unlock()
		if found || closed {
			return entry, found
		}
		select {
		case <-grown:
		case <-timeout:
			return entry, false
		}
	}
}

// process is a program that ends with its test at the latest.
type process struct {
	t      *testing.T
	name   string
	cmd    *exec.Cmd
	stderr *journal[string]
	exited chan struct{}
}

// start runs cmd, and gives each line of its standard output to line. Then it
// calls end. A failed test shows the program's standard error.
func start(t *testing.T, name string, cmd *exec.Cmd, line func(string), end func()) *process {
	t.Helper()
	p := &process{t: t, name: name, cmd: cmd, stderr: newJournal[string](), exited: make(chan struct{})}
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	stderr, err := cmd.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	go func() {
		var readers sync.WaitGroup
		readers.Go(func() { eachLine(stdout, line) })
		readers.Go(func() { eachLine(stderr, p.stderr.add) })
		readers.Wait()
		_ = cmd.Wait() // ProcessState has the outcome.
		p.stderr.close()
		end()
		close(p.exited)
	}()
	t.Cleanup(func() {
		// Kamailio ends its children on SIGTERM, but could not on SIGKILL.
		p.signal(syscall.SIGTERM)
		select {
		case <-p.exited:
		case <-time.After(5 * time.Second):
			p.signal(syscall.SIGKILL)
		}
		if t.Failed() {
			t.Logf("%s, standard error:\n%s", name, tail(p.stderr.all()))
		}
	})
	return p
}

// eachLine leaves out a last line that was cut short.
func eachLine(r io.Reader, line func(string)) {
	for lines := bufio.NewReader(r); ; {
		text, err := lines.ReadString('\n')
		if err != nil {
			return
		}
		line(strings.TrimRight(text, "\r\n"))
	}
}

func (p *process) signal(s syscall.Signal) {
	_ = p.cmd.Process.Signal(s) // It may have ended already.
}

// wait returns the exit code, which is -1 after death by a signal.
func (p *process) wait() int {
	p.t.Helper()
	select {
	case <-p.exited:
	case <-time.After(patience):
		require.FailNow(p.t, p.name+" is still running")
	}
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) complaints() string { return strings.Join(p.stderr.all(), "\n") }

// lostPort says that the program ended because another took its port first.
func (p *process) lostPort() bool {
	p.wait()
	return strings.Contains(strings.ToLower(p.complaints()), "address already in use")
}

// tail prints the last entries, one a line.
func tail[T any](entries []T) string {
	var text strings.Builder
	for _, entry := range entries[max(0, len(entries)-150):] {
		fmt.Fprintln(&text, entry)
	}
	return text.String()
}

// output runs a program to its end and returns its standard output.
func output(t *testing.T, path string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*patience)
	defer cancel()
	var stderr strings.Builder
	cmd := exec.CommandContext(ctx, path, args...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	require.NoError(t, err, stderr.String())
	return string(out)
}

// portAttempts is how often a program is started on ports from freePort.
const portAttempts = 10

// freePort has the kernel pick a port for a program that cannot ask for one
// itself. Another may take it first, so the caller checks lostPort.
func freePort(t *testing.T) int {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	return listener.Addr().(*net.TCPAddr).Port
}

func writeFile(t *testing.T, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}

// poll waits for something that no event announces.
func poll(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "gave up waiting until %s", what)
	}
}
