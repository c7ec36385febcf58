package simulation

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// These are faults that the simulation found. They are scripts, since a seed's
// scenario changes whenever the actions do.

func TestTemporaryGroupsCallerJoinsNoConstituent(t *testing.T) {
	s := newScript(t, twoIWFs())
	s.gather(south, eli)
	s.IWF.Do(iwf.PlaceCall{User: ana, Group: patch, Priority: iwf.Emergency})
	s.expectCall(iwf.Emergency, ana, eli)
	require.NoError(t, s.affiliationsAgree())

	s.layout.groups[north] = 1 // Now the focus can check the caller's affiliation itself.
	s.publishDirectories()
	s.IWF.Do(iwf.PlaceCall{User: ben, Group: patch, Priority: iwf.Emergency})
	s.expectCall(iwf.Emergency, ana, ben, eli)
	require.NoError(t, s.affiliationsAgree())
}

func TestMemberThatMissesAnEmergencyLeavesImminentPeril(t *testing.T) {
	s := newScript(t, threeServers())
	s.gather(fire, ana, ben, cal)
	call := s.IWF.Do(iwf.PlaceCall{User: ana, Group: fire, Priority: iwf.ImminentPeril})
	s.IWF.Do(iwf.Upgrade{Call: call, Priority: iwf.Emergency})
	s.IWF.Do(iwf.CancelEmergency{Call: call})
	s.IWF.Do(iwf.Answer{Call: s.call(cal).ID})
	s.expectCall(iwf.Normal, ana, ben, cal)
}

func TestLateInfoAnnouncesNoEndedEmergency(t *testing.T) {
	s := newScript(t, threeServers())
	s.gather(fire, dee, eli)
	s.phones[dee].callGroup(fire, kit.Emergency)
	s.Network.Drop = func(from, _ string, m sipmsg.Message) bool { return from == s.IWF.Name() && m.Method == sip.ACK }
	s.IWF.Do(iwf.PlaceCall{User: ana, Group: fire, Priority: iwf.ImminentPeril})
	s.line(dee).change(kit.CancelEmergency)
	s.Network.Drop = nil
	s.Advance(time.Minute)
	s.expectCall(iwf.Normal, ana, dee, eli)
	for _, change := range kit.All[iwf.PriorityChanged](s.IWF) {
		require.NotEqual(t, iwf.Emergency, change.Indicated)
	}
}

func TestRegroupsRemovalWaitsForItsCreation(t *testing.T) {
	s := newScript(t, threeServers())
	s.gather(north, ana)
	s.Network.Drop = func(_, to string, m sipmsg.Message) bool { // Only the creation is slow to reach the radio IWF.
		if s.Network.Delay = 0; to == s.IWF.Name() && m.IsRequest() && s.host(incident).State().Regroups() != nil {
			s.Network.Delay = time.Second
		}
		return false
	}
	s.regroup(dee, mcpttinfo.CreateRegroup, incident, north, south).Expect(200)
	s.regroup(dee, mcpttinfo.RemoveRegroup, incident).Expect(200)
	s.Advance(time.Minute)
	s.IWF.Expect(iwf.RegroupRemoved{User: ana, Regroup: incident})
	require.NoError(t, s.regroupsAgree())
}

func TestCallerWhoseMergeIsCrossedLearnsOfAnEmergency(t *testing.T) {
	s := newScript(t, layout{others: []string{"county"}, groups: map[iwf.GroupID]int{north: 1}})
	s.gather(south, ana, dee)
	s.setPatched(true)
	s.Network.Delay = 10 * time.Millisecond
	s.IWF.Do(iwf.PlaceCall{User: ben, Group: north, Priority: iwf.ImminentPeril})
	s.Advance(5 * time.Millisecond)
	s.IWF.Do(iwf.PlaceCall{User: ana, Group: patch, Priority: iwf.Emergency})
	s.Advance(time.Minute)
	s.expectCall(iwf.Emergency, ana, ben, dee)
}

func TestRelayFollowsAnAnswerThatCrossedItsCancel(t *testing.T) {
	s := newScript(t, threeServers())
	s.gather(fire, ana, dee)
	call := s.IWF.Do(iwf.PlaceCall{User: ana, Group: fire})
	p := s.phones[dee]
	p.Handle(sip.INVITE, func(r *kit.Request) {
		r.Reply(100)
		p.Handle(sip.CANCEL, func(*kit.Request) {
			p.receive(r)
			p.Handle(sip.INVITE, p.receive)
		})
	})
	s.Network.Delay = 10 * time.Millisecond // So the focus gives up first.
	s.IWF.Do(iwf.Upgrade{Call: call, Priority: iwf.Emergency})
	s.Advance(time.Minute)
	s.expectCall(iwf.Emergency, ana, dee)
}

// The order of the legs decides whether the caller's 200 asks for ports before
// its own leg is abandoned, and the seed decides that.
func TestRestartGivesBackPortsThatItAsksFor(t *testing.T) {
	for seed := range uint64(8) {
		require.NoError(t, kit.Run(kit.Options{Seed: seed, SkipPurity: true}, func(w *kit.World) {
			w.IWF.EditGroup(kit.Tac1, func(g *iwf.Group) {
				g.Members = map[iwf.UserID]iwf.Member{kit.Alice: {}, kit.Bo: {Required: true}, kit.Radio1: {}}
			})
			w.IWF.Do(iwf.Affiliate{User: kit.Radio1, Groups: []iwf.GroupID{kit.Tac1}})
			w.Participating.Affiliate(kit.Alice, kit.Tac1).Expect(200)
			w.Participating.Affiliate(kit.Bo, kit.Tac1).Expect(200)
			w.Participating.Call(kit.Alice, kit.Tac1)
			w.IWF.Restart()
		}))
	}
}

func TestWithdrawalThatOvertakesAnAlertIsRepeated(t *testing.T) {
	s := newScript(t, threeServers())
	s.IWF.Config.Affiliation.PublishImplicit = true
	s.gather(fire, ana)
	s.Network.Delay = time.Second
	s.IWF.Do(iwf.RaiseAlert{User: ana, Group: fire})
	s.Network.Delay = 0
	s.affiliate(ana)
	s.Advance(2 * time.Second)
	require.Equal(t, []iwf.UserID{ana}, s.host(fire).State().AffiliatedUsers(fire), "the alert affiliates")
	s.Advance(time.Minute)
	require.NoError(t, s.affiliationsAgree())
}

func TestCallAnsweredAfterItWasGivenUpAffiliatesNobody(t *testing.T) {
	s := newScript(t, threeServers())
	s.IWF.Config.Affiliation.PublishImplicit = true
	s.gather(fire, eli)
	s.phones[eli].invited = (*line).ring
	s.Network.Drop = func(_, _ string, m sipmsg.Message) bool { return m.Method == sip.CANCEL }
	call := s.IWF.Do(iwf.PlaceCall{User: ana, Group: fire, Priority: iwf.Emergency})
	s.Advance(time.Second)
	s.IWF.Do(iwf.Hangup{Call: call})
	s.Advance(2 * time.Minute)
	s.line(eli).answer()
	s.Advance(time.Minute)
	require.Equal(t, []iwf.UserID{eli}, s.host(fire).State().AffiliatedUsers(fire))
}

func TestRestartLetsNoRollbackOvertakeItsRegroup(t *testing.T) {
	s := newScript(t, twoIWFs())
	s.gather(north, ana)
	s.Network.Delay = 5 * time.Second
	s.regroup(eli, mcpttinfo.CreateRegroup, incident, north, south)
	s.Advance(6 * time.Second)
	s.Network.Delay = 0
	s.host(incident).Restart()
	s.Advance(time.Minute)
	require.Empty(t, s.IWF.State().Regroups())
	require.NoError(t, s.regroupsAgree())
}

func TestCallAnsweredAfterAWithdrawalLeavesBothSidesAgreeing(t *testing.T) {
	s := newScript(t, threeServers())
	s.gather(fire, ana, ben, dee)
	s.phones[dee].callGroup(fire)
	s.Network.Drop = func(_, to string, m sipmsg.Message) bool { // Only the answer is slow.
		if s.Network.Delay = 0; to == s.IWF.Name() && m.Method == sip.INVITE && m.Status == sip.StatusOK {
			s.Network.Delay = time.Second
		}
		return false
	}
	s.IWF.Do(iwf.PlaceCall{User: ana, Group: fire, Priority: iwf.Emergency})
	s.affiliate(ana)
	s.Advance(time.Minute)
	require.NoError(t, s.affiliationsAgree())
}
