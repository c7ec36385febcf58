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

// silence loses all that one node sends to another, for longer than a transaction.
func (s script) silence(from, to string) {
	s.Network.Drop = func(f, t string, _ sipmsg.Message) bool { return f == from && t == to }
	s.After(33*time.Second, func() { s.Network.Drop = nil })
}

// inCall has Ana, Ben and Dee in a call whose focus serves none of them.
func inCall(t *testing.T, priority iwf.Priority) (script, iwf.CallID) {
	s := newScript(t, threeServers())
	s.gather(fire, ana, ben, dee)
	return s, s.IWF.Do(iwf.PlaceCall{User: ana, Group: fire, Priority: priority})
}

// notify tells a radio user of a group's priority by MESSAGE.
func (s script) notify(user iwf.UserID, group iwf.GroupID, priority kit.Edit) {
	s.Controlling.Send(sip.MESSAGE, s.IWF.Config.Identities.Terminating, priority, func(m *kit.Message) {
		m.Info.RequestURI, m.Info.CallingGroup = mcpttinfo.Target(user), group
	}).Expect(200)
}

// answers takes the outcomes of a radio user's requests, as their statuses. A grant is 0.
func (s script) answers(kind iwf.RequestKind) (statuses []int) {
	for _, answer := range kit.All[iwf.RequestAnswered](s.IWF) {
		if answer.Request == kind {
			statuses = append(statuses, answer.Status)
		}
	}
	return statuses
}

func TestMemberThatWasCutOffLearnsOfEachChange(t *testing.T) {
	for _, hop := range [][2]string{{"focus", "participating"}, {"participating", "dee"}} {
		s, call := inCall(t, iwf.Normal)
		s.silence(hop[0], hop[1])
		s.IWF.Do(iwf.Upgrade{Call: call, Priority: iwf.Emergency})
		s.Advance(time.Minute)
		s.expectCall(iwf.Emergency, ana, ben, dee)

		s.silence(hop[0], hop[1])
		s.IWF.Do(iwf.CancelEmergency{Call: call})
		s.Advance(time.Minute)
		s.expectCall(iwf.Normal, ana, ben, dee)
	}
}

func TestMemberThatStaysCutOffLeavesTheCall(t *testing.T) {
	s, call := inCall(t, iwf.Normal)
	s.Network.Drop = func(_, to string, m sipmsg.Message) bool { return to == "participating" && m.Method == sip.INVITE }
	s.IWF.Do(iwf.Upgrade{Call: call, Priority: iwf.Emergency})
	s.Advance(2 * time.Minute)
	s.expectCall(iwf.Emergency, ana, ben)
}

func TestConstituentAndFocusLearnOfEachOthersEmergency(t *testing.T) {
	for user, hop := range map[iwf.UserID][2]string{ana: {"iwf", "county"}, cal: {"county", "iwf"}} {
		s := newScript(t, twoIWFs())
		s.gather(north, ana, ben)
		s.gather(south, cal, eli)
		s.setPatched(true)
		s.home(cal).Do(iwf.PlaceCall{User: cal, Group: patch})
		s.silence(hop[0], hop[1])
		s.home(user).Do(iwf.Upgrade{Call: s.call(user).ID, Priority: iwf.Emergency})
		s.Advance(time.Minute)
		s.expectCall(iwf.Emergency, ana, ben, cal, eli)
	}
}

func TestTimedOutRequestIsReportedAndThenSettled(t *testing.T) {
	s, call := inCall(t, iwf.Normal)
	s.silence("iwf", "focus")
	s.IWF.Do(iwf.Upgrade{Call: call, Priority: iwf.Emergency, Alert: true})
	s.Advance(32 * time.Second)
	require.Equal(t, []int{408}, s.answers(iwf.EmergencyRequest))
	s.Advance(5 * time.Second)
	require.Equal(t, []int{0}, s.answers(iwf.EmergencyRequest))
	s.expectCall(iwf.Emergency, ana, ben, dee)
	require.Equal(t, []iwf.UserID{ana}, s.status(fire).Alerts)

	s.silence("iwf", "focus")
	s.IWF.Do(iwf.CancelEmergency{Call: call, Alert: true})
	s.Advance(32 * time.Second)
	require.Equal(t, []int{408}, s.answers(iwf.EmergencyCancel))
	require.True(t, s.IWF.State().InEmergency(ana))
	_, err := s.IWF.Try(iwf.CancelEmergency{Call: call})
	require.ErrorIs(t, err, iwf.ErrWrongState)
	s.Advance(5 * time.Second)
	require.Equal(t, []int{0}, s.answers(iwf.EmergencyCancel))
	s.expectCall(iwf.Normal, ana, ben, dee)
	require.False(t, s.IWF.State().InEmergency(ana))
	require.Empty(t, s.status(fire).Alerts)
	require.NoError(t, s.requestsSettled())
}

func TestTimedOutCancelEndsNoLaterEmergency(t *testing.T) {
	for name, raise := range map[string]func(script, iwf.CallID){
		"the user's own": func(s script, call iwf.CallID) { s.IWF.Do(iwf.Upgrade{Call: call, Priority: iwf.Emergency}) },
		"another's": func(s script, _ iwf.CallID) {
			s.line(dee).change(kit.CancelEmergency)
			s.Network.Drop = nil
			s.line(dee).change(kit.Emergency)
		},
	} {
		t.Run(name, func(t *testing.T) {
			s, call := inCall(t, iwf.Emergency)
			s.silence("iwf", "focus")
			s.IWF.Do(iwf.CancelEmergency{Call: call})
			s.Advance(33 * time.Second)
			raise(s, call)
			s.Advance(time.Minute)
			s.expectCall(iwf.Emergency, ana, ben, dee)
			require.True(t, s.IWF.State().InEmergency(ana))
		})
	}
}

func TestRelayRepeatsTheUpgradeOfAClientThatStays(t *testing.T) {
	s, _ := inCall(t, iwf.Normal)
	s.silence("participating", "focus")
	upgrade := s.line(dee).dialog.Reinvite(kit.Emergency)
	s.Advance(time.Minute)
	upgrade.Expect(408)
	s.expectCall(iwf.Emergency, ana, ben, dee)
}

func TestPrivateUpgradeReachesACalleeWhoWasCutOff(t *testing.T) {
	s := newScript(t, threeServers())
	call := s.IWF.Do(iwf.PlaceCall{User: ana, To: dee})
	s.silence("focus", "participating")
	s.IWF.Do(iwf.Upgrade{Call: call, Priority: iwf.Emergency})
	s.Advance(time.Minute)
	s.expectCall(iwf.Emergency, ana, dee)
}

func TestSplitCallDoesNotFallToItsTemporaryGroupsPeril(t *testing.T) {
	s := newScript(t, twoIWFs())
	s.gather(north, ana, ben)
	s.gather(south, cal)
	s.setPatched(true)
	county := s.home(cal)
	first := county.Do(iwf.PlaceCall{User: cal, Group: patch})
	county.Do(iwf.Hangup{Call: first})
	split := s.call(ana)
	require.Equal(t, patch, split.Group)
	s.IWF.Do(iwf.Upgrade{Call: s.call(ben).ID, Priority: iwf.Emergency})

	s.notify(ana, patch, kit.ImminentPeril)
	s.IWF.Do(iwf.CancelEmergency{Call: split.ID})
	s.expectCall(iwf.Normal, ana, ben)
}

// joinsInPeril has Dee ask for imminent peril in a call that is in an emergency.
func joinsInPeril(t *testing.T, drop func(from, to string, m sipmsg.Message) bool) script {
	s := newScript(t, threeServers())
	s.gather(fire, ana, ben)
	s.IWF.Do(iwf.PlaceCall{User: ana, Group: fire, Priority: iwf.Emergency})
	s.Network.Drop = drop
	s.phones[dee].callGroup(fire, kit.ImminentPeril)
	return s
}

func TestCorrectionThatWaitsNamesNoEndedEmergency(t *testing.T) {
	for _, unacknowledged := range []string{"focus", "participating"} {
		var marks []string
		s := joinsInPeril(t, func(_, to string, m sipmsg.Message) bool { return to == unacknowledged && m.Method == sip.ACK })
		s.line(dee).change(kit.CancelEmergency)
		s.Network.Drop = func(_, to string, m sipmsg.Message) bool {
			if to == "dee" && m.IsRequest() {
				marks = append(marks, m.Header.Values(sipmsg.ResourcePriority)...)
			}
			return false
		}
		s.Advance(time.Minute)
		require.NotContains(t, marks, string(s.IWF.Config.Priorities.Emergency))
		s.expectCall(iwf.Normal, ana, ben, dee)
	}
}

func TestInfoThatArrivesAfterTheCancelIsPutRight(t *testing.T) {
	s := joinsInPeril(t, nil)
	s.Network.Drop = func(_, to string, m sipmsg.Message) bool {
		if s.Network.Delay = 0; to == "dee" && m.Method == sip.INFO {
			s.Network.Delay = time.Second
		}
		return false
	}
	s.line(dee).change(kit.ImminentPeril)
	s.line(dee).change(kit.CancelEmergency)
	s.Advance(time.Minute)
	s.expectCall(iwf.Normal, ana, ben, dee)
}

func TestCallerWhoseInfoIsLostLearnsOfTheEmergency(t *testing.T) {
	s := newScript(t, threeServers())
	s.gather(fire, dee, eli)
	s.phones[dee].callGroup(fire, kit.Emergency)
	s.Network.Drop = func(_, _ string, m sipmsg.Message) bool { return m.Method == sip.INFO }
	s.IWF.Do(iwf.PlaceCall{User: ana, Group: fire, Priority: iwf.ImminentPeril})
	s.Advance(time.Minute)
	require.Equal(t, iwf.Emergency, s.call(ana).Indicated)
	s.expectCall(iwf.Emergency, ana, dee, eli)
}

func TestConstituentWhoseEmergencyEndsTakesUpItsFocussPeril(t *testing.T) {
	for name, cancelsEarly := range map[string]bool{"during the merge": true, "before the focus has heard of it": false} {
		t.Run(name, func(t *testing.T) {
			s := newScript(t, twoIWFs())
			s.gather(north, ana, ben)
			s.gather(south, cal, eli)
			call := s.IWF.Do(iwf.PlaceCall{User: ana, Group: north, Priority: iwf.Emergency})
			s.setPatched(true)
			if cancelsEarly {
				s.IWF.Media.Hold()
			} else {
				s.Network.Drop = func(_, to string, m sipmsg.Message) bool { return to == "iwf" && m.Method == sip.ACK }
			}
			s.home(cal).Do(iwf.PlaceCall{User: cal, Group: patch, Priority: iwf.ImminentPeril})
			s.IWF.Do(iwf.CancelEmergency{Call: call})
			s.IWF.Media.Resume()
			s.Network.Drop = nil
			s.Advance(time.Minute)
			s.expectCall(iwf.ImminentPeril, ana, ben, cal, eli)
		})
	}
}

func TestLateNewsOfAnEndedEmergencyHidesNoGrantedPeril(t *testing.T) {
	s, call := inCall(t, iwf.Normal)
	s.IWF.Do(iwf.Hangup{Call: s.call(ben).ID})
	s.Network.Delay = time.Second
	s.IWF.Do(iwf.Upgrade{Call: call, Priority: iwf.ImminentPeril})
	s.Network.Delay = 0
	s.notify(ana, fire, kit.Emergency)
	s.Advance(time.Minute)
	s.expectCall(iwf.ImminentPeril, ana, dee)
}

func TestNewsOfAnAdhocGroupLeavesNoRecord(t *testing.T) {
	const adhoc = "sip:adhoc-1@example.org"
	s := newScript(t, threeServers())
	s.notify(ana, adhoc, kit.Emergency)
	s.IWF.Expect(iwf.PriorityChanged{User: ana, Group: adhoc, Priority: iwf.Emergency, Indicated: iwf.Emergency})
	s.expectNothingLeft()
}
