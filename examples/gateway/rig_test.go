package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const (
	engine1    = "sip:engine-1@lmr.example.org"
	engine2    = "sip:engine-2@lmr.example.org"
	chief      = "sip:chief@lmr.example.org"
	fireground = "sip:fireground@lmr.example.org"

	// patience only bounds a test that is failing.
	patience = 20 * time.Second
)

type object = map[string]any

// rig is a gateway that runs in the test's process.
type rig struct {
	t      *testing.T
	in     io.WriteCloser
	events chan object
	// waiting are the events that were read and that no expectation has taken.
	waiting []object
	ready   object
	stop    func()
	lastID  float64
}

func start(t *testing.T, args ...string) *rig {
	t.Helper()
	f := parseFlags(append([]string{"-config", "config.json", "-listen", "127.0.0.1:0"}, args...))
	stdin, in := io.Pipe()
	out, stdout := io.Pipe()
	g := &rig{t: t, in: in, events: make(chan object, 10_000)}
	ctx, cancel := context.WithCancel(context.Background())
	result := make(chan error, 1)
	go func() {
		err := run(ctx, f, stdin, stdout, slog.New(slog.DiscardHandler))
		stdout.CloseWithError(err)
		result <- err
	}()
	go func() {
		defer close(g.events)
		for lines := bufio.NewScanner(out); lines.Scan(); {
			var event object
			if err := json.Unmarshal(lines.Bytes(), &event); err != nil {
				t.Errorf("not JSON: %s", lines.Bytes())
			}
			g.events <- event
		}
	}()
	g.stop = sync.OnceFunc(func() {
		cancel()
		require.NoError(t, <-result)
		require.NoError(t, in.Close())
	})
	t.Cleanup(g.stop)
	g.ready = g.next()
	require.Equal(t, "ready", g.ready["event"])
	return g
}

func (g *rig) address(name string) string { return g.ready[name].(string) }

func (g *rig) next() object {
	g.t.Helper()
	select {
	case event, open := <-g.events:
		require.True(g.t, open, "the output ended after %v", g.waiting)
		return event
	case <-time.After(patience):
		require.FailNow(g.t, "no event", "after %v", g.waiting)
		return nil
	}
}

// expect takes the earliest event that has all the wanted members.
func (g *rig) expect(want object) object {
	g.t.Helper()
	for i := 0; ; i++ {
		if i == len(g.waiting) {
			g.waiting = append(g.waiting, g.next())
		}
		if event := g.waiting[i]; holds(event, want) {
			g.waiting = slices.Delete(g.waiting, i, i+1)
			return event
		}
	}
}

func holds(event, want object) bool {
	for name, value := range want {
		if fmt.Sprint(event[name]) != fmt.Sprint(value) {
			return false
		}
	}
	return true
}

func (g *rig) write(line string) {
	g.t.Helper()
	_, err := io.WriteString(g.in, line)
	require.NoError(g.t, err)
}

func (g *rig) try(do string, command object) object {
	g.t.Helper()
	g.lastID++
	command["do"], command["id"] = do, g.lastID
	line, err := json.Marshal(command)
	require.NoError(g.t, err)
	g.write(string(line) + "\n")
	return g.expect(object{"id": g.lastID})
}

func (g *rig) do(do string, command object) object {
	g.t.Helper()
	reply := g.try(do, command)
	require.Equal(g.t, "ok", reply["event"], reply)
	return reply
}

// configWith writes the sample configuration with pairs of old and new text replaced.
func configWith(t *testing.T, pairs ...string) string {
	t.Helper()
	sample, err := os.ReadFile("config.json")
	require.NoError(t, err)
	for pair := range slices.Chunk(pairs, 2) {
		require.Contains(t, string(sample), pair[0])
	}
	return tempFile(t, "config.json", strings.NewReplacer(pairs...).Replace(string(sample)))
}

func tempFile(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}
