package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestReadyNamesThePort(t *testing.T) {
	g := start(t, "-listen", ":0")
	assert.Len(t, g.ready, 2)
	assert.Regexp(t, `^127\.0\.0\.1:[1-9]\d*$`, g.address("listen"))
}

func TestBadLinesGetOneErrorEach(t *testing.T) {
	g := start(t)
	for _, c := range []struct {
		line string
		id   any
		want string
	}{
		{`hello`, nil, "not JSON"},
		{`[1]`, nil, "not a JSON object"},
		{`{"id":1} {"id":2}`, nil, "not JSON"},
		{strings.Repeat("x", 3*maxLine), nil, "longer than"},
		{`{"id":"a\nb"}`, "a\nb", `"" is not a command`},
		{`{"id":[1],"do":"dance"}`, []any{1.0}, `"dance" is not a command`},
		{`{"do":"call","user":"sip:a@b","emergancy":true,"id":3}`, 3.0, `unknown field "emergancy"`},
		{`{"do":"call","user":"sip:a@b","emergency":"yes","id":4}`, 4.0, "field emergency: found string, want bool"},
		{`{"id":5,"do":"affiliate","user":"` + engine1 + `"}`, 5.0, "affiliate needs the field groups"},
		{`{"id":6,"do":"alert","user":"sip:a@b","group":"sip:g@b","location":{"lat":1}}`, 6.0, "both lat and lon"},
		{`{"id":7,"do":"talk","call":"none"}`, 7.0, `unknown call "none"`},
		{`{"id":8,"do":"state","call":"none"}`, 8.0, `unknown call "none"`},
		{`{"id":9,"do":"state","user":"sip:nobody@b"}`, 9.0, "unknown user"},
	} {
		g.write(c.line + "\r\n\n")
		event := g.next()
		assert.Equal(t, "error", event["event"])
		assert.Equal(t, c.id, event["id"])
		assert.Contains(t, event["message"], c.want)
	}
	g.write("\ufeff" + `{"do":"state"}`) // The last line needs no line end.
	require.NoError(t, g.in.Close())
	assert.Equal(t, object{"event": "ok", "calls": 0.0}, g.next())
}

func TestStateOfAUserAtRest(t *testing.T) {
	assert.Equal(t, object{
		"event": "ok", "id": 1.0, "calls": 0.0, "emergency": false, "affiliations": object{},
		"MEG": "no-emergency", "MEGC": "emergency-gc-capable", "MEA": "no-alert",
		"MIG": "no-imminent-peril", "MIGC": "imminent-peril-gc-capable",
	}, start(t).do("state", object{"user": engine1, "group": fireground}))
}

func TestPipedCommandsAreAnsweredInOrder(t *testing.T) {
	g := start(t)
	var lines strings.Builder
	for i := range 5 * window {
		fmt.Fprintf(&lines, `{"id":%d,"do":%q,"call":"none"}`+"\n", i, []string{"hangup", "answer", "state"}[i%3])
	}
	g.write(lines.String())
	for i := range 5 * window {
		assert.InDelta(t, i, g.next()["id"], 0)
	}
}

type brokenOutput struct{}

func (brokenOutput) Write([]byte) (int, error) { return 0, errors.New("nobody reads") }

func TestABrokenOutputStopsIt(t *testing.T) {
	f := parseFlags([]string{"-config", "config.json", "-listen", ":0"})
	assert.ErrorContains(t, run(t.Context(), f, strings.NewReader(""), brokenOutput{}, slog.New(slog.DiscardHandler)), "nobody reads")
}

func (g *rig) get(path string) string {
	g.t.Helper()
	response, err := http.Get("http://" + g.address("metrics") + path)
	require.NoError(g.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(g.t, err)
	require.Equal(g.t, http.StatusOK, response.StatusCode)
	return string(body)
}

func TestTheEndOfInputDoesNotStopIt(t *testing.T) {
	g := start(t, "-metrics", ":0")
	g.do("state", object{})
	require.NoError(t, g.in.Close())
	assert.Equal(t, "ok\n", g.get("/healthz"))
	assert.Contains(t, g.get("/metrics"), "# TYPE iwf_calls gauge\niwf_calls 0\n")
}
