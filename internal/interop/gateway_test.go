//go:build unix

package interop

import (
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// Identities of testdata/gateway.json.
const (
	config = "testdata/gateway.json"

	engine = "sip:radio-2041@lmr.example.org"
	ladder = "sip:radio-2042@lmr.example.org"
	dana   = "sip:dana@lmr.example.org"
	alice  = "sip:alice@mcptt.example.org"
	bo     = "sip:bo@mcptt.example.org"
	cy     = "sip:cy@mcptt.example.org"

	fireNorth = "sip:fire-north@mcptt.example.org"
	dispatch  = "sip:dispatch@mcptt.example.org"
	tactical  = "sip:tac-1@lmr.example.org"
)

const moduleRoot = "../.."

var buildDir string

func TestMain(m *testing.M) {
	var err error
	if buildDir, err = os.MkdirTemp("", "interop"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	defer os.RemoveAll(buildDir)
	m.Run()
}

// binary builds the gateway, with the race detector if this test has it.
var binary = sync.OnceValues(func() (string, error) {
	// go test reuses a result until a directory that the test has read changes.
	err := filepath.WalkDir(moduleRoot, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && entry.Name() == ".git" {
			return fs.SkipDir
		}
		return nil
	})
	if err != nil {
		return "", err
	}
	path := filepath.Join(buildDir, "gateway")
	info, known := debug.ReadBuildInfo()
	race := known && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	cmd := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s", fmt.Sprint("-race=", race), "-o", path, "./examples/gateway")
	cmd.Dir = moduleRoot
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building the gateway: %w\n%s", err, out)
	}
	return path, nil
})

// object is a JSON object: a command, an event, or part of a configuration.
type object map[string]any

func (o object) String() string {
	text, _ := json.Marshal(map[string]any(o)) // It holds only what JSON can.
	return string(text)
}

func (o object) text(key string) string {
	value, _ := o[key].(string)
	return value
}

// has says whether o has every member of want, which holds what JSON decodes to.
func (o object) has(want object) bool {
	for key, value := range want {
		if !reflect.DeepEqual(o[key], value) {
			return false
		}
	}
	return true
}

// gateway is a running examples/gateway.
type gateway struct {
	*process
	address  string
	pcap     string
	stdin    io.Writer
	events   *journal[object]
	commands int
}

// launch starts the gateway without waiting for it. Later flags override earlier ones.
func launch(t *testing.T, config, nextHop string, flags ...string) *gateway {
	t.Helper()
	path, err := binary()
	require.NoError(t, err)
	g := &gateway{events: newJournal[object](), pcap: filepath.Join(t.TempDir(), "sip.pcap")}
	args := []string{"-config", config, "-listen", "127.0.0.1:0", "-next-hop", nextHop, "-pcap", g.pcap}
	cmd := exec.Command(path, append(args, flags...)...)
	g.stdin, err = cmd.StdinPipe()
	require.NoError(t, err)
	g.process = start(t, "gateway", cmd, func(line string) {
		var event object
		if err := json.Unmarshal([]byte(line), &event); err != nil {
			t.Errorf("the gateway printed %q: %v", line, err)
		}
		g.events.add(event)
	}, g.events.close)
	t.Cleanup(func() {
		if strings.Contains(g.complaints(), "DATA RACE") {
			t.Error("the gateway has a data race")
		}
		if t.Failed() {
			t.Logf("gateway, events:\n%s", tail(g.events.all()))
		}
	})
	return g
}

func (g *gateway) ready() bool {
	event, found := g.events.take(func(e object) bool { return e["event"] == "ready" })
	g.address = event.text("listen")
	return found
}

// startGateway returns once the gateway listens.
func startGateway(t *testing.T, config, nextHop string, flags ...string) *gateway {
	t.Helper()
	g := launch(t, config, nextHop, flags...)
	require.True(t, g.ready(), "the gateway did not start")
	return g
}

// send writes a command without waiting for its reply.
func (g *gateway) send(id, verb string, fields object) error {
	command := object{"id": id, "do": verb}
	maps.Copy(command, fields)
	_, err := fmt.Fprintln(g.stdin, command)
	return err
}

// do returns the ok event of a command that must succeed.
func (g *gateway) do(verb string, fields object) object {
	g.t.Helper()
	g.commands++
	id := fmt.Sprint(g.commands)
	require.NoError(g.t, g.send(id, verb, fields))
	reply, found := g.events.take(func(e object) bool { return e["id"] == id })
	require.True(g.t, found, "no reply to %s %v", verb, fields)
	require.Equal(g.t, "ok", reply["event"], "%s %v: %v", verb, fields, reply)
	return reply
}

// expect waits for an event with these members. Each event is returned once.
func (g *gateway) expect(name string, want object) object {
	g.t.Helper()
	event, found := g.events.take(func(e object) bool { return e["event"] == name && e.has(want) })
	require.True(g.t, found, "no %s event with %v", name, want)
	return event
}

// call places a call and returns its ID once it is up.
func (g *gateway) call(fields object) string {
	g.t.Helper()
	call := g.do("call", fields).text("call")
	g.expect("established", object{"call": call})
	return call
}

// answered returns the ID of a call that comes in and is answered.
func (g *gateway) answered(want object) string {
	g.t.Helper()
	call := g.expect("incoming", want).text("call")
	g.expect("established", object{"call": call})
	return call
}

func (g *gateway) hangUp(call string) {
	g.t.Helper()
	g.do("hangup", object{"call": call})
	g.expect("released", object{"call": call})
}

func (g *gateway) affiliate(user, group string) {
	g.t.Helper()
	g.do("affiliate", object{"user": user, "groups": []string{group}})
	g.expect("affiliation", object{"user": user, "group": group, "state": "affiliated"})
}

// requireState checks the state of a user in a group.
func (g *gateway) requireState(user, group string, want object) {
	g.t.Helper()
	require.Subset(g.t, g.do("state", object{"user": user, "group": group}), want)
}

// requireNoCalls keeps asking, since no event marks the end of a call's last leg.
func (g *gateway) requireNoCalls() {
	g.t.Helper()
	poll(g.t, "every call has ended", func() bool { return g.do("state", nil)["calls"] == 0.0 })
}

// stop ends the gateway as an operator would.
func (g *gateway) stop() {
	g.t.Helper()
	g.signal(syscall.SIGTERM)
	require.Zero(g.t, g.wait(), "the gateway's exit code")
}
