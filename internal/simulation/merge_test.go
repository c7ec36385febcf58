package simulation

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest/ladder"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const mergePage = "../../docs/merge.md"

func TestMergeUpgradeAndSplit(t *testing.T) {
	t.Parallel()
	s := newScript(t, twoIWFs())
	county := s.host(patch)
	s.gather(north, ana, ben)
	s.rules = func(g *iwf.Group) {
		if g.ID == patch { // Cal is the dispatcher.
			g.Members, g.Constituents = kit.Members(cal), []iwf.GroupID{north}
		}
	}
	s.publishDirectories()
	s.gather(patch, cal)
	call := s.IWF.Do(iwf.PlaceCall{User: ana, Group: north})
	hosted := s.status(north).Call
	begun := len(s.Ladder())

	s.Note("Ana talks in the call of north, and Cal calls patch")
	s.IWF.Media.Talk(hosted, ana)
	county.Do(iwf.PlaceCall{User: cal, Group: patch})
	s.expectCall(iwf.Normal, ana, ben, cal)
	require.Equal(t, patch, s.status(north).MergedInto)
	require.Equal(t, iwf.NonControlling, s.IWF.Media.OnlyCall().Mode)
	var talkers []iwf.UserID
	for _, command := range county.Media.Commands() {
		if floor, ok := command.(iwf.RequestFloor); ok {
			talkers = append(talkers, floor.Request.User)
		}
	}
	require.Equal(t, []iwf.UserID{ana}, talkers)

	s.Note("Ana raises an emergency")
	s.IWF.Do(iwf.Upgrade{Call: call, Priority: iwf.Emergency})
	s.expectCall(iwf.Emergency, ana, ben, cal)
	require.Equal(t, iwf.Emergency, s.status(patch).Priority)

	s.Note("Cal leaves, which ends the call of patch")
	s.hangUp(cal)
	s.expectCall(iwf.Emergency, ana, ben)
	require.Equal(t, iwf.GroupStatus{Priority: iwf.Emergency, Call: hosted, Participants: 2}, s.status(north))
	require.Equal(t, iwf.FloorServer, s.IWF.Media.OnlyCall().Mode)
	checkPage(t, slices.DeleteFunc(s.Ladder()[begun:], isDetail))

	s.hangUp(ana)
	s.expectNothingLeft()
}

// isDetail picks the rows that the page leaves out.
func isDetail(row ladder.Row) bool {
	name, _, _ := strings.Cut(row.Label, " ")
	return strings.Contains(name, "Ports") || strings.Contains(row.Label, " -> ") ||
		slices.Contains([]string{"OpenCall", "CloseCall", "Connect", "Disconnect"}, name)
}

// checkPage compares the page's text block with the ladder.
func checkPage(t *testing.T, rows ladder.Ladder) {
	const opening, closing = "```text\n", "```\n"
	page, err := os.ReadFile(mergePage)
	require.NoError(t, err)
	before, rest, _ := strings.Cut(strings.ReplaceAll(string(page), "\r\n", "\n"), opening)
	shown, after, found := strings.Cut(rest, closing)
	require.True(t, found, "the page has no ladder")
	if flag.Lookup("update-ladders").Value.String() == "true" || os.Getenv("IWF_UPDATE_LADDERS") != "" {
		require.NoError(t, os.WriteFile(mergePage, []byte(before+opening+rows.String()+closing+after), 0o600))
		return
	}
	require.Equal(t, shown, rows.String(), "the page is stale: run this test with -update-ladders")
}

func TestRegroupAcrossServers(t *testing.T) {
	for name, l := range map[string]layout{"two IWFs": twoIWFs(), "three states": threeServers(), "one state": {}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newScript(t, l)
			s.gather(north, ana, dee)
			s.gather(south, ben, eli)
			s.regroup(dee, mcpttinfo.CreateRegroup, incident, north, south).Expect(200)
			require.Len(t, kit.All[iwf.Regrouped](s.IWF), 2)
			told := func() mcpttinfo.Regroup { return s.phones[eli].messages[len(s.phones[eli].messages)-1].Regroup() }
			require.Equal(t, []iwf.GroupID{north, south}, told().Groups)
			require.NoError(t, s.regroupsAgree())

			refused := s.IWF.Do(iwf.PlaceCall{User: ana, Group: north})
			s.IWF.Expect(iwf.Failed{Call: refused, Status: 403, Warning: sipmsg.WarnRegrouped})
			s.IWF.Do(iwf.PlaceCall{User: ana, Group: incident})
			s.expectCall(iwf.Normal, ana, ben, dee, eli)
			s.line(eli).change(kit.Emergency)
			s.expectCall(iwf.Emergency, ana, ben, dee, eli)
			s.line(eli).change(kit.CancelEmergency)
			s.expectCall(iwf.Normal, ana, ben, dee, eli)

			s.regroup(dee, mcpttinfo.RemoveRegroup, incident).Expect(200)
			s.IWF.Expect(iwf.RegroupRemoved{User: ana, Regroup: incident})
			require.Equal(t, mcpttinfo.RemoveRegroup, told().Action)
			require.Zero(t, s.status(incident))
			for _, server := range s.servers {
				require.Empty(t, server.State().Regroups())
			}
			s.hangUpAll()

			s.IWF.Do(iwf.PlaceCall{User: ana, Group: north})
			s.expectCall(iwf.Normal, ana, dee)
			s.hangUp(ana)
			s.expectNothingLeft()
		})
	}
}
