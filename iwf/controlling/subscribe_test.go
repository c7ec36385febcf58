package controlling_test

import (
	"fmt"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func TestConferenceState(t *testing.T) {
	s := newScene(t, alice, bo, cy)
	caller, called := s.call(bo)
	watch := s.pf.WatchConference(caller).Expect(200).Dialog
	notify := watch.Expect(sip.NOTIFY)
	notify.Reply(200)
	notify.ExpectInfo(mcpttinfo.Info{RequestURI: mcpttinfo.Target(alice), CallingGroup: tac})
	assert.Equal(t, mcpttinfo.Conference{Entity: tac, Version: 1, Users: []mcpttinfo.Participant{
		{User: bo, Status: mcpttinfo.Connected}, {User: alice, Status: mcpttinfo.Connected},
	}}, notify.Conference())

	late := s.invited(cy).Accept()
	assert.ElementsMatch(t, []iwf.UserID{alice, bo, cy}, roster(watch))
	called[0].Bye().Expect(200)
	assert.ElementsMatch(t, []iwf.UserID{alice, cy}, roster(watch))

	fetch := s.pf.WatchConference(caller, kit.Set(sipmsg.Expires, "0")).Expect(200).Dialog
	assert.Len(t, roster(fetch), 2)

	late.Bye().Expect(200)
	hungUp(caller)
	last := watch.Expect(sip.NOTIFY)
	last.ExpectHeader(sipmsg.SubscriptionState, "terminated;reason=noresource")
	last.Reply(200)
	s.ExpectIdle()
	assert.Zero(t, s.IWF.State().Counts())
}

func TestSubscriptionRefusals(t *testing.T) {
	s := newScene(t, alice, bo)
	caller, called := s.call(bo)
	watch := func(edits ...kit.Edit) func() *kit.Transaction {
		return func() *kit.Transaction { return s.pf.WatchConference(caller, edits...) }
	}
	s.refused(watch(as(kit.Dana)), 403, sipmsg.WarnConferenceEventsNotAllowed)
	s.refused(watch(kit.Set(sipmsg.Expires, "soon")), 400)
	s.rule(alice, iwf.Member{DenyConferenceState: true})
	s.refused(watch(), 403, sipmsg.WarnConferenceEventsNotAllowed)
	caller.Bye().Expect(200)
	hungUp(called[0])
	s.refused(watch(), 404, sipmsg.WarnNoSuchGroupCall)
}

func TestALargeCallNotifiesOnlyItsChanges(t *testing.T) {
	s, constituent := merged(t)
	watch := s.pf.WatchConference(s.caller).Expect(200).Dialog
	roster(watch)
	feed := s.NonControlling.Expect(sip.SUBSCRIBE).Reply(200)

	crowd := mcpttinfo.Conference{Entity: kit.FireNorth, Version: 1}
	for i := range 150 {
		crowd.Users = append(crowd.Users, mcpttinfo.Participant{User: iwf.UserID(fmt.Sprintf("sip:u%d@mcptt.example.org", i)), Status: mcpttinfo.Connected})
	}
	feed.Notify(mcpttinfo.ConferenceType, crowd).Expect(200)
	assert.Len(t, roster(watch), 150)

	left := []mcpttinfo.Participant{{User: crowd.Users[7].User, Status: mcpttinfo.Disconnected}}
	feed.Notify(mcpttinfo.ConferenceType, mcpttinfo.Conference{Entity: kit.FireNorth, Version: 2, Partial: true, Users: left}).Expect(200)
	notify := watch.Expect(sip.NOTIFY)
	notify.Reply(200)
	require.Equal(t, mcpttinfo.Conference{Entity: kit.Patch1, Version: 3, Partial: true, Users: left}, notify.Conference())

	watch.Send(sip.SUBSCRIBE).Expect(200)
	assert.Len(t, roster(watch), 150, "a refresh brings the full state: the caller and 149 others")

	// It does so even if a change comes while it waits for an earlier NOTIFY.
	leave := func(version uint32) {
		users := []mcpttinfo.Participant{{User: crowd.Users[version].User, Status: mcpttinfo.Disconnected}}
		feed.Notify(mcpttinfo.ConferenceType, mcpttinfo.Conference{Entity: kit.FireNorth, Version: version, Partial: true, Users: users}).Expect(200)
	}
	leave(3)
	watch.Send(sip.SUBSCRIBE).Expect(200)
	leave(4)
	watch.Expect(sip.NOTIFY).Reply(200)
	assert.Len(t, roster(watch), 148)

	// A gap in the constituent's versions makes us ask for its full state.
	feed.Notify(mcpttinfo.ConferenceType, mcpttinfo.Conference{Entity: kit.FireNorth, Version: 9, Partial: true}).Expect(200)
	feed.Expect(sip.SUBSCRIBE).Reply(200)
	constituent.ExpectNothing()
}
