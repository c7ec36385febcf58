//go:build unix

package interop

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// crewsPerKill is how many crews are put to the gateway in one life.
const crewsPerKill = 200

// crew is a hosted group of one radio user and one remote user. Each is used
// once, so that no later write can repair a lost one.
type crew int

func (c crew) group() string  { return fmt.Sprintf("sip:crew-%d@lmr.example.org", c) }
func (c crew) radio() string  { return fmt.Sprintf("sip:unit-%d@lmr.example.org", c) }
func (c crew) remote() string { return fmt.Sprintf("sip:medic-%d@mcptt.example.org", c) }

// publish affiliates the remote user (9.2.2.3.3).
func (c crew) publish(from string) string {
	body := fmt.Sprintf(`--part
Content-Type: application/vnd.3gpp.mcptt-info+xml

<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
<mcptt-request-uri><mcpttURI>%[1]s</mcpttURI></mcptt-request-uri>
<mcptt-calling-user-id><mcpttURI>%[2]s</mcpttURI></mcptt-calling-user-id>
</mcptt-Params></mcpttinfo>
--part
Content-Type: application/pidf+xml

<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcpttPresInfo:1.0" entity="%[1]s">
<tuple id="%[2]s"><status><m:affiliation client="urn:example:client"/></status></tuple>
</presence>
--part--
`, c.group(), c.remote())
	return compose("PUBLISH sip:iwf-group@iwf.example.org SIP/2.0", strings.ReplaceAll(body, "\n", "\r\n"),
		fmt.Sprintf("Via: SIP/2.0/TCP %s;branch=z9hG4bK-crew-%d", from, c),
		"Max-Forwards: 70",
		"From: <sip:orig@mcptt.example.org>;tag=peer",
		"To: <sip:iwf-group@iwf.example.org>",
		fmt.Sprintf("Call-ID: publish-%d", c),
		"CSeq: 1 PUBLISH",
		"P-Asserted-Identity: <sip:orig@mcptt.example.org>",
		"P-Asserted-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt",
		"Event: presence",
		"Expires: 4294967295",
		"Content-Type: multipart/mixed;boundary=part")
}

// configWithCrews adds crews to the usual configuration.
func configWithCrews(t *testing.T, crews int) string {
	text, err := os.ReadFile(config)
	require.NoError(t, err)
	var all object
	require.NoError(t, json.Unmarshal(text, &all))
	users, groups := all["users"].([]any), all["groups"].([]any)
	for c := range crew(crews) {
		users = append(users,
			object{"id": c.radio(), "kind": "radio", "allow": []string{"allow-activate-emergency-alert"}},
			object{"id": c.remote(), "kind": "remote", "participating": "sip:term-a@mcptt.example.org"})
		groups = append(groups, object{"id": c.group(), "type": "prearranged", "members": []string{c.radio(), c.remote()}})
	}
	all["users"], all["groups"] = users, groups
	return writeFile(t, "crews.json", []byte(all.String()))
}

// load has each crew affiliate and raise an alert. Then it keeps the store
// busy, however fast that went, until the gateway dies.
func load(g *gateway, conn net.Conn, from string, first crew) {
	var err error
	for c := first; c < first+crewsPerKill && err == nil; c++ {
		_, err = io.WriteString(conn, c.publish(from))
		err = cmp.Or(err,
			g.send(fmt.Sprint("affiliate-", c), "affiliate", object{"user": c.radio(), "groups": []string{c.group()}}),
			g.send(fmt.Sprint("alert-", c), "alert", object{"user": c.radio(), "group": c.group()}))
	}
	for i := 0; err == nil; i++ {
		err = g.send("churn", "affiliate", object{"user": ladder, "groups": []string{tactical}[:i%2]})
	}
}

// promise is something that the gateway has acknowledged for a crew: affiliate, alert or publish.
type promise struct {
	kind string
	crew crew
}

func promiseOf(id string) (p promise, ok bool) {
	kind, number, _ := strings.Cut(id, "-")
	n, err := strconv.Atoi(number)
	return promise{kind: kind, crew: crew(n)}, err == nil
}

// promisesOf lists what a dead gateway had acknowledged to the radio side and to the peer.
func promisesOf(g *gateway, p *peer) (promises []promise) {
	for _, event := range g.events.all() {
		if promised, ok := promiseOf(event.text("id")); ok && event["event"] == "ok" {
			promises = append(promises, promised)
		}
	}
	for _, m := range p.received.all() {
		if promised, ok := promiseOf(m.header.Get("Call-ID")); ok && strings.HasPrefix(m.start, "SIP/2.0 200 ") {
			promises = append(promises, promised)
		}
	}
	return promises
}

func (g *gateway) requireKept(promises []promise) {
	g.t.Helper()
	for _, p := range promises {
		switch c := p.crew; p.kind {
		case "affiliate":
			require.Contains(g.t, g.do("state", object{"user": c.radio()})["affiliations"], c.group())
		case "alert":
			require.Equal(g.t, true, g.do("state", object{"user": c.radio()})["emergency"], c.radio())
		case "publish":
			require.Contains(g.t, g.do("state", object{"group": c.group()})["affiliated"], c.remote())
		}
	}
}

// restart starts a gateway on the port of one that has died. Another program
// may have been given that port for a moment.
func restart(t *testing.T, address, config, nextHop, state string) (g *gateway) {
	t.Helper()
	poll(t, "the gateway has its port again", func() bool {
		g = launch(t, config, nextHop, "-state", state, "-listen", address)
		ready := g.ready()
		require.True(t, ready || g.lostPort(), "the gateway did not start again")
		return ready
	})
	return g
}

// establish sets up an emergency call to a radio user, and returns its ID there.
func (p *peer) establish(g *gateway, id string) (*dialog, string) {
	p.t.Helper()
	conn := p.dial(g)
	d := p.invite(conn, "clean.sip", id)
	call := g.answered(sampleCall)
	d.request(conn, "OPTIONS") // Its 200 shows that the ACK has been taken.
	return d, call
}

func TestKillLosesNothingAcknowledged(t *testing.T) {
	t.Parallel()
	kills, err := strconv.Atoi(cmp.Or(os.Getenv("IWF_KILLS"), "5"))
	require.NoError(t, err)
	crews, state, core := configWithCrews(t, kills*crewsPerKill), filepath.Join(t.TempDir(), "state"), newPeer(t)
	random := rand.New(rand.NewPCG(1, 2))
	var promises []promise

	g := startGateway(t, crews, core.hop, "-state", state)
	for kill := range kills {
		d, call := core.establish(g, fmt.Sprint("call", kill))
		first, publisher := crew(kill*crewsPerKill), newPeer(t)
		conn := publisher.dial(g)
		var loader sync.WaitGroup
		loader.Go(func() { load(g, conn, publisher.address, first) })
		last := first + crew(random.IntN(crewsPerKill/2))
		g.expect("ok", object{"id": fmt.Sprint("alert-", last)})
		(&dialog{peer: publisher, id: fmt.Sprint("publish-", first), cseq: 1}).accepted("PUBLISH")
		g.signal(syscall.SIGKILL)
		require.Equal(t, -1, g.wait())
		loader.Wait()

		fresh := promisesOf(g, publisher)
		promises = append(promises, fresh...)
		g = restart(t, g.address, crews, core.hop, state)
		g.requireKept(fresh)
		g.requireState(engine, fireNorth, object{"MEG": "in-progress", "calls": 1.0})
		if kill%2 == 0 {
			g.do("hangup", object{"call": call})
			d.acceptBye()
		} else {
			d.request(core.dial(g), "BYE")
		}
		g.expect("released", object{"call": call})
		g.requireNoCalls()
	}
	g.requireKept(promises)
	counts := map[string]int{}
	for _, p := range promises {
		counts[p.kind]++
	}
	assert.Len(t, counts, 3, "each kind of acknowledgement was put to the test")
	t.Logf("%d kills; acknowledged and kept: %v, of %d each", kills, counts, kills*crewsPerKill)
}

func TestTermWithoutStateReleasesCalls(t *testing.T) {
	t.Parallel()
	core := newPeer(t)
	g := startGateway(t, config, core.hop)
	d, call := core.establish(g, "call")

	g.signal(syscall.SIGTERM)
	d.acceptBye()
	g.expect("released", object{"call": call})
	assert.Zero(t, g.wait())
}

func TestTermWithStateKeepsCalls(t *testing.T) {
	t.Parallel()
	core, state := newPeer(t), filepath.Join(t.TempDir(), "state")
	g := startGateway(t, config, core.hop, "-state", state)
	d, call := core.establish(g, "call")
	g.stop()

	g = restart(t, g.address, config, core.hop, state)
	d.request(core.dial(g), "BYE")
	g.expect("released", object{"call": call})
}

func TestDamagedStateIsRefusedAndLeftUntouched(t *testing.T) {
	t.Parallel()
	hop, state := newPeer(t).hop, filepath.Join(t.TempDir(), "state")
	g := startGateway(t, config, hop, "-state", state)
	g.affiliate(engine, tactical)
	g.stop()
	good, err := os.ReadFile(state)
	require.NoError(t, err)

	// The first two pages say where the others are.
	head := 2 * os.Getpagesize()
	for name, damaged := range map[string][]byte{
		"not a state file":   []byte("This is not a state file.\n"),
		"cut short":          good[:head+100],
		"pages overwritten":  append(bytes.Clone(good[:head]), bytes.Repeat([]byte{0xA5}, len(good)-head)...),
		"one letter changed": bytes.ReplaceAll(good, []byte("radio-2041"), []byte("radio-2042")),
	} {
		t.Run(name, func(t *testing.T) {
			path := writeFile(t, "state", damaged)
			g := launch(t, config, hop, "-state", path)
			require.False(t, g.ready())
			assert.Equal(t, 1, g.wait())
			assert.Contains(t, g.complaints(), path)
			after, err := os.ReadFile(path)
			require.NoError(t, err)
			assert.True(t, bytes.Equal(damaged, after), "the file has changed")
		})
	}
}
