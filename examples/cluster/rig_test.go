//go:build unix

package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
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

	"github.com/mcptt-iwf/mcptt/examples/cluster/internal/natstest"
	"github.com/mcptt-iwf/mcptt/examples/cluster/internal/relay"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// asInstance makes the test binary run the program.
const asInstance = "IWF_TEST_AS_INSTANCE"

// longLease is for an instance that is never to be deposed, however slow the machine.
const longLease = "-lease=10m"

func TestMain(m *testing.M) {
	if os.Getenv(asInstance) == "" {
		os.Exit(m.Run())
	}
	go func() { // Outlive no test run, however it ends.
		for parent := os.Getppid(); os.Getppid() == parent; {
			time.Sleep(time.Second)
		}
		os.Exit(1)
	}()
	main()
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(natstest.Patience); !done(); time.Sleep(10 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "waiting for %s", what)
	}
}

// process is a child that ends with its test.
type process struct {
	t      *testing.T
	cmd    *exec.Cmd
	log    string
	exited chan struct{}
}

func startProcess(t *testing.T, name string, cmd *exec.Cmd, stop syscall.Signal) *process {
	log, err := os.Create(filepath.Join(t.TempDir(), "log"))
	require.NoError(t, err)
	defer log.Close()
	cmd.Stderr = log
	require.NoError(t, cmd.Start())
	p := &process{t: t, cmd: cmd, log: log.Name(), exited: make(chan struct{})}
	go func() {
		_ = cmd.Wait() // ProcessState has the outcome.
		close(p.exited)
	}()
	t.Cleanup(func() {
		_ = cmd.Process.Signal(stop) // It may have ended.
		<-p.exited
		if t.Failed() {
			t.Logf("%s logged:\n%s", name, p.logged())
		}
	})
	return p
}

func (p *process) logged() string {
	text, err := os.ReadFile(p.log)
	require.NoError(p.t, err)
	return string(text)
}

func (p *process) signal(s syscall.Signal) { require.NoError(p.t, p.cmd.Process.Signal(s)) }

func (p *process) exitCode() int {
	select {
	case <-p.exited:
	case <-time.After(natstest.Patience):
		require.FailNow(p.t, "the process has not ended")
	}
	return p.cmd.ProcessState.ExitCode()
}

// system is a NATS cluster and a directory file.
type system struct {
	t         *testing.T
	nats      *natstest.Cluster
	directory string
}

func newSystem(t *testing.T, l layout) system {
	s := system{t: t, nats: natstest.Start(t), directory: filepath.Join(t.TempDir(), "directory.json")}
	text, err := json.Marshal(l)
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(s.directory, text, 0o600))
	return s
}

// instance is the program, in a process of its own.
type instance struct {
	*process
	address string
	console io.Writer
	// drained is closed once all the output is in lines.
	drained chan struct{}

	mu    sync.Mutex
	lines []line
}

// start returns an instance that is listening, and may or may not be active.
func (s system) start(stream, home string, flags ...string) *instance {
	self, err := os.Executable()
	require.NoError(s.t, err)
	cmd := exec.Command(self, append(flags, "-nats", s.nats.URLs(), "-directory", s.directory, "-stream", stream, "-home", home)...)
	cmd.Env = append(os.Environ(), asInstance+"=1")
	i := &instance{drained: make(chan struct{})}
	i.console, err = cmd.StdinPipe()
	require.NoError(s.t, err)
	output, input, err := os.Pipe()
	require.NoError(s.t, err)
	defer input.Close()
	cmd.Stdout = input
	i.process = startProcess(s.t, stream, cmd, syscall.SIGKILL)
	go i.collect(output)
	s.t.Cleanup(func() {
		if s.t.Failed() {
			s.t.Logf("%s at %s printed: %+v", stream, i.address, i.printed())
		}
	})
	i.address = i.await("standby").Address
	return i
}

// serve starts the active instance of a home.
func (s system) serve(stream string, home *relay.Relay, flags ...string) *instance {
	i := s.start(stream, home.Addr(), flags...)
	home.PointAt(i.address)
	i.await("active")
	return i
}

func (i *instance) collect(output io.ReadCloser) {
	defer close(i.drained)
	defer output.Close()
	for lines := bufio.NewScanner(output); lines.Scan(); {
		var l line
		if err := json.Unmarshal(lines.Bytes(), &l); err != nil {
			l = line{Event: "unreadable", Error: lines.Text()}
		}
		i.mu.Lock()
		i.lines = append(i.lines, l)
		i.mu.Unlock()
	}
}

// printed returns the lines with one of the events, or all of them.
func (i *instance) printed(events ...string) []line {
	i.mu.Lock()
	defer i.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(i.lines), func(l line) bool { return events != nil && !slices.Contains(events, l.Event) })
}

// await returns the first line with the event.
func (i *instance) await(event string) line {
	i.t.Helper()
	eventually(i.t, event, func() bool { return len(i.printed(event)) > 0 })
	return i.printed(event)[0]
}

func (i *instance) tell(format string, args ...any) {
	_, err := fmt.Fprintf(i.console, format+"\n", args...)
	require.NoError(i.t, err)
}

func (i *instance) ask(format string, args ...any) line {
	i.t.Helper()
	before := len(i.printed("done", "error"))
	i.tell(format, args...)
	eventually(i.t, "the result of "+format, func() bool { return len(i.printed("done", "error")) > before })
	return i.printed("done", "error")[before]
}

func (i *instance) do(format string, args ...any) line {
	i.t.Helper()
	reply := i.ask(format, args...)
	require.Empty(i.t, reply.Error)
	return reply
}

func (i *instance) status(user iwf.UserID) line {
	i.t.Helper()
	return i.do("status %s", user)
}

func (i *instance) affiliate(user iwf.UserID, group iwf.GroupID) {
	i.t.Helper()
	i.do("affiliate %s %s", user, group)
	i.awaitAffiliated(user, group)
}

func (i *instance) awaitAffiliated(user iwf.UserID, group iwf.GroupID) {
	i.t.Helper()
	eventually(i.t, string(user)+" to be affiliated", func() bool { return i.status(user).Groups[group] == iwf.Affiliated })
}

// awaitCall returns the user's one call, once it is established with that priority.
func (i *instance) awaitCall(user iwf.UserID, priority iwf.Priority) (call iwf.CallID) {
	i.t.Helper()
	eventually(i.t, string(user)+" to be in a call", func() bool {
		calls := i.status(user).Calls
		for call = range calls {
			return len(calls) == 1 && calls[call] == priority.String()
		}
		return false
	})
	return call
}

func (i *instance) awaitNoCall(user iwf.UserID) {
	i.t.Helper()
	eventually(i.t, "the call of "+string(user)+" to end", func() bool { return len(i.status(user).Calls) == 0 })
}

func radio(name string, at string) placedUser {
	return placedUser{
		ID: iwf.UserID("sip:" + name + "@lmr.example.org"), Home: home(at),
		Allow: []iwf.Permission{iwf.AllowEmergencyGroupCall},
	}
}

func group(name string, at string, members ...placedUser) placedGroup {
	g := placedGroup{ID: iwf.GroupID("sip:" + name + "@lmr.example.org"), Home: home(at)}
	for _, member := range members {
		g.Members = append(g.Members, member.ID)
	}
	return g
}

// options returns a request that an instance, or a proxy at home, has to answer.
func options(protocol, from, uri string, n int) string {
	return strings.Join([]string{
		"OPTIONS " + uri + " SIP/2.0", fmt.Sprintf("Via: SIP/2.0/%s %s;branch=z9hG4bK%d", protocol, from, n),
		"From: <sip:probe@probe.invalid>;tag=1", "To: <" + uri + ">", fmt.Sprint("Call-ID: ", n), "CSeq: 1 OPTIONS",
		"Max-Forwards: 70", "Content-Length: 0", "", "",
	}, "\r\n")
}
