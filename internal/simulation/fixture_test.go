package simulation

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

var updateFixture = flag.Bool("update-fixture", false, "write the fixture of a new format; one that exists is never replaced")

// The fixture is the stored state of two servers in mid-work. The first has a
// record in every table, and the second is the other end of its dialogs. Each
// line of a file is a quoted key and its value.
func fixturePath(server string) string {
	return filepath.Join("testdata", "format1", server+".records")
}

// fixtureLayout leaves Lobby and the regroup's template on the first server.
func fixtureLayout() layout {
	return layout{others: []string{"county"}, users: map[iwf.UserID]int{cal: 1, eli: 1}, groups: map[iwf.GroupID]int{fire: 1, south: 1}}
}

// becomeBusy leaves the fixture's states.
func becomeBusy(s script) {
	county, p := s.host(fire), s.phones[dee]
	s.gather(north, ben, dee)
	s.gather(south, cal, eli)
	s.regroup(dee, mcpttinfo.CreateRegroup, incident, north, south).Expect(200)
	s.IWF.Do(iwf.PlaceCall{User: ben, Group: incident})
	p.WatchConference(s.line(dee).dialog).Expect(200)

	s.affiliate(cal, south, fire)
	s.IWF.Do(iwf.PlaceCall{User: ana, Group: fire, Priority: iwf.Emergency, Alert: true})
	for _, call := range s.radioCalls(cal) {
		county.Do(iwf.Answer{Call: call.ID})
	}
	s.phones[eli].callGroup(lobby, kit.Emergency, kit.Alert)
	p.preEstablish()

	// What follows stays half made, since nothing that the first server sends arrives.
	s.Network.Drop = func(from, _ string, _ sipmsg.Message) bool { return from == s.IWF.Name() }
	s.IWF.Do(iwf.CancelEmergency{Call: s.call(ana).ID})
	s.IWF.Do(iwf.Upgrade{Call: s.call(ana).ID, Priority: iwf.Emergency})
	s.IWF.Do(iwf.RaiseAlert{User: ana, Group: fire})
	p.Alert(fire)
	p.WatchAffiliations(eli)
	p.callUsers(mcpttinfo.Private, []iwf.UserID{cal})
	s.regroup(dee, mcpttinfo.CreateRegroup, "sip:second@example.org", lobby, fire)
}

func writeFixture(t *testing.T) {
	s := script{newSystem(kit.New(t, kit.Options{SkipPurity: true}), fixtureLayout()), t}
	becomeBusy(s)
	for _, server := range s.servers {
		records, err := server.State().Changes(iwf.State{})
		require.NoError(t, err)
		var text []byte
		for _, r := range records {
			text = fmt.Appendf(text, "%+q %s\n", r.Key, r.Value)
		}
		path := fixturePath(server.Name())
		require.NoFileExists(t, path, "a released format's fixture must go on opening as it is")
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o750))
		require.NoError(t, os.WriteFile(path, text, 0o600))
	}
}

func readFixture(t testing.TB, server string) (records []iwf.Record) {
	text, err := os.ReadFile(fixturePath(server))
	require.NoError(t, err)
	for line := range strings.Lines(string(text)) {
		quoted, err := strconv.QuotedPrefix(line)
		require.NoError(t, err)
		key, err := strconv.Unquote(quoted)
		require.NoError(t, err)
		records = append(records, iwf.Record{Key: key, Value: []byte(strings.TrimSpace(line[len(quoted):]))})
	}
	return records
}

func TestFixture(t *testing.T) {
	if *updateFixture {
		writeFixture(t)
	}
	// The check of every step would load these states a thousand times.
	s := script{newSystem(scenario.With(t, scenario.Options{Options: kit.Options{SkipPurity: true}}), fixtureLayout()), t}
	for _, server := range s.servers {
		state, err := iwf.Load(readFixture(t, server.Name()))
		require.NoError(t, err)
		server.SetState(state)
		server.Crash()
	}
	for table, size := range tableSizes(s.IWF.State()) {
		assert.NotZero(t, size, "the fixture has no record in %s: a new table needs a new format, with a fixture of its own", table)
	}
	for _, server := range s.servers {
		server.Restart()
	}
	s.Advance(settling)

	require.Equal(t, []iwf.UserID{ben, dee}, s.IWF.State().AffiliatedUsers(north))
	require.Len(t, s.IWF.State().Regroups(), 1, "the half-made regroup is undone")
	require.NoError(t, s.regroupsAgree())
	require.NoError(t, s.requestsSettled())
	require.True(t, s.IWF.State().InEmergency(ana))
	require.Equal(t, iwf.Emergency, s.status(lobby).Priority)
	require.Equal(t, []iwf.UserID{eli}, s.status(lobby).Alerts)
	require.Equal(t, incident, s.status(south).MergedInto)

	priorities := func() map[iwf.GroupID]iwf.Priority { // Cal is at the far end of both radios' calls.
		of := map[iwf.GroupID]iwf.Priority{}
		for _, call := range s.radioCalls(cal) {
			of[call.Group] = call.Priority
		}
		return of
	}
	require.Equal(t, map[iwf.GroupID]iwf.Priority{fire: iwf.Emergency, incident: iwf.Normal}, priorities())
	s.IWF.Do(iwf.CancelEmergency{Call: s.call(ana).ID})
	s.IWF.Do(iwf.Upgrade{Call: s.call(ben).ID, Priority: iwf.Emergency})
	require.Equal(t, map[iwf.GroupID]iwf.Priority{fire: iwf.Normal, incident: iwf.Emergency}, priorities())

	s.hangUpAll()
	s.Advance(time.Hour) // The phones of this world are new, so their old legs have to expire.
	s.expectNothingLeft()
}
