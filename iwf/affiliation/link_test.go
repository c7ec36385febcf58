package affiliation_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// firstRetry covers the first back-off, with its jitter.
const firstRetry = 2500 * time.Millisecond

func leaveAll(w *kit.World) {
	w.IWF.Do(iwf.Affiliate{User: kit.Radio1})
	expectStatus(w, iwf.Deaffiliating, "")
}

func rejoin(w *kit.World) {
	w.IWF.Do(iwf.Affiliate{User: kit.Radio1, Groups: groups{kit.FireNorth}})
	expectStatus(w, iwf.Affiliating, "")
}

func TestHostedGroupIsAffiliatedInOneStep(t *testing.T) {
	w := scenario.New(t)
	w.IWF.Do(iwf.Affiliate{User: "sip:radio-2041@LMR.example.org", Groups: groups{"sip:tac-1@LMR.example.org", kit.Tac2}})
	assert.Equal(t, affiliatedTo(kit.Tac1), w.IWF.State().Affiliations(kit.Radio1))
	assert.Equal(t, []iwf.UserID{kit.Radio1}, w.IWF.State().AffiliatedUsers(kit.Tac1))
	w.IWF.Expect(iwf.AffiliationChanged{User: kit.Radio1, Group: kit.Tac2, Status: iwf.Deaffiliated, Cause: iwf.AffiliationRefused})
	w.IWF.Do(iwf.Affiliate{User: kit.Radio1})
	w.IWF.Expect(iwf.AffiliationChanged{User: kit.Radio1, Group: kit.Tac1, Status: iwf.Deaffiliated})
	requireEmpty(t, w.IWF.State())
}

func TestRefusalDeletesTheEntry(t *testing.T) {
	for _, status := range []int{302, 403, 404, 412, 603} {
		w := scenario.New(t)
		radioAsks(w).publish().Reply(status)
		expectStatus(w, iwf.Deaffiliated, iwf.AffiliationRefused)
		requireEmpty(t, w.IWF.State())
	}
}

func TestFailuresAreRetriedWithBackOff(t *testing.T) {
	w := scenario.New(t)
	o := radioAsks(w)
	retriedAfter := func(wait time.Duration) *kit.Request {
		w.Advance(wait - time.Millisecond)
		w.Controlling.ExpectNothing()
		w.Advance(wait/4 + time.Millisecond)
		return o.publish()
	}
	o.publish().Fail()
	retriedAfter(2 * time.Second).Reply(504)
	retriedAfter(4*time.Second).Reply(500, kit.Set(sipmsg.RetryAfter, "60"))
	lost := retriedAfter(time.Minute)
	w.Advance(lost.At.Add(timerF).Sub(w.Now()))
	retriedAfter(16 * time.Second).Reply(200)
	o.admit()
	o.notify("", radioID)
	expectStatus(w, iwf.Affiliated, "")
}

func TestOnePublishInFlight(t *testing.T) {
	for _, status := range []int{200, 403} {
		w := scenario.New(t)
		o := radioAsks(w)
		first := o.publish()
		leaveAll(w)
		w.Controlling.ExpectNothing()
		first.Reply(status)
		second := o.publish()
		second.ExpectHeader(sipmsg.Expires, "0")
		second.Reply(200)
		expectStatus(w, iwf.Deaffiliated, "")
		requireEmpty(t, w.IWF.State())
	}
}

func TestRemovalOutlivesItsEntry(t *testing.T) {
	w := scenario.New(t)
	o := radioAffiliated(w)
	leaveAll(w)
	w.Advance(2*timerF - time.Millisecond)
	kit.None[iwf.AffiliationChanged](w.IWF)
	w.Advance(time.Millisecond)
	expectStatus(w, iwf.Deaffiliated, "")
	w.Advance(time.Hour)
	w.Controlling.Requests()
	var removals int
	w.Controlling.Handle(sip.PUBLISH, func(r *kit.Request) {
		r.ExpectHeader(sipmsg.Expires, "0")
		r.Reply(200)
		o.subscription.Notify(mcpttinfo.PresenceType, o.body(r.GroupPresence().PublishID, 0))
		removals++
	})
	w.Advance(10 * time.Minute)
	assert.Positive(t, removals)
	requireEmpty(t, w.IWF.State())
}

func TestStaleEntityTagIsDropped(t *testing.T) {
	w := scenario.New(t)
	o := radioAffiliated(w)
	leaveAll(w)
	o.publish().Reply(412)
	o.publish().ExpectHeader(sipmsg.SIPIfMatch)
}

func TestOnlyOurOwnPIDRefusesAnAffiliatingEntry(t *testing.T) {
	w := scenario.New(t)
	o := radioAsks(w)
	o.publish().Reply(200)
	subscribe := w.Controlling.Expect(sip.SUBSCRIBE)
	o.subscription = subscribe.Dialog
	o.notify("") // It overtakes the 200.
	subscribe.Reply(200)
	o.notify("another")
	kit.None[iwf.AffiliationChanged](w.IWF)
	o.notify(o.pid)
	expectStatus(w, iwf.Deaffiliated, iwf.AffiliationRefused)
}

func TestOwnerEndsAnAffiliation(t *testing.T) {
	w := scenario.New(t)
	o := radioAffiliated(w)
	notify := func(body kit.Body) { o.subscription.Notify(mcpttinfo.PresenceType, body).Expect(200) }
	notify(mcpttinfo.GroupPresence{Group: kit.Dispatch})
	notify(kit.Text("<presence"))
	kit.Next[iwf.Fault](w.IWF)
	kit.None[iwf.AffiliationChanged](w.IWF)
	other := &remote{w: w, user: kit.Bo}
	notify(other.body("", lifetime, radioID))
	expectStatus(w, iwf.Deaffiliated, iwf.AffiliationRefused)
}

func TestOldNotifyDoesNotUndoANewAffiliation(t *testing.T) {
	w := scenario.New(t)
	o := radioAffiliated(w)
	leaveAll(w)
	o.publish().Reply(200)
	removal := o.pid
	rejoin(w)
	publish := o.publish()
	o.notify("", radioID) // From before the removal.
	expectStatus(w, iwf.Affiliated, "")
	o.notify(removal)
	o.notify(o.pid, radioID)
	publish.Reply(200)
	w.Advance(time.Hour)
	kit.None[iwf.AffiliationChanged](w.IWF)
	w.Controlling.ExpectNothing()
}

func TestOwnerThatDisagreesIsToldAgain(t *testing.T) {
	for name, clients := range map[string][]iwf.ClientID{"a client too many": {radioID, tablet}, "an old removal came late": nil} {
		t.Run(name, func(t *testing.T) {
			w := scenario.New(t)
			o := radioAffiliated(w)
			o.notify("old", clients...)
			w.Advance(firstRetry)
			assert.Equal(t, []iwf.ClientID{radioID}, clientsIn(o.publish()))
			kit.None[iwf.AffiliationChanged](w.IWF)
		})
	}
}

func TestMissingNotifyIsAskedFor(t *testing.T) {
	w := scenario.New(t)
	o := radioAffiliated(w)
	leaveAll(w)
	o.publish().Reply(200)
	w.Advance(timerF)
	refresh := o.subscription.Expect(sip.SUBSCRIBE)
	refresh.ExpectHeader(sipmsg.Expires, forever)
	refresh.Reply(200)
	o.notify("")
	expectStatus(w, iwf.Deaffiliated, "")
}

func TestLostSubscriptionIsMadeAgain(t *testing.T) {
	forgotten := func(w *kit.World, o *remote, wait time.Duration) {
		w.Advance(wait)
		o.subscription.Expect(sip.SUBSCRIBE).Reply(481)
	}
	for name, lose := range map[string]func(*kit.World, *remote){
		"terminated": func(_ *kit.World, o *remote) {
			o.subscription.Send(sip.NOTIFY, kit.Set(sipmsg.SubscriptionState, "terminated;reason=deactivated")).Expect(200)
		},
		"found out by the check": func(w *kit.World, o *remote) { forgotten(w, o, 24*time.Hour) },
		"found out after a restart": func(w *kit.World, o *remote) {
			w.IWF.Restart()
			forgotten(w, o, time.Second)
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := scenario.New(t)
			w.IWF.Config.Affiliation.CheckInterval = 24 * time.Hour
			o := radioAffiliated(w)
			lose(w, o)
			w.IWF.Config.Affiliation.CheckInterval = 0
			w.Advance(firstRetry)
			o.accept(radioID)
			kit.None[iwf.AffiliationChanged](w.IWF)
			assert.Equal(t, affiliatedTo(kit.FireNorth), w.IWF.State().Affiliations(kit.Radio1))
		})
	}
}

func TestRestartRepeatsThePublishInFlight(t *testing.T) {
	w := scenario.New(t)
	o := radioAsks(w)
	o.publish()
	w.IWF.Restart()
	w.Advance(firstRetry)
	o.accept(radioID)
	expectStatus(w, iwf.Affiliated, "")
	w.Advance(timerF)
	assert.Equal(t, []iwf.ClientID{radioID}, clientsIn(o.publish()), "once more, after the first can no longer arrive")
}

func TestRefreshComesHalfway(t *testing.T) {
	w := scenario.New(t)
	o := radioAffiliated(w)
	o.subscription.Notify(mcpttinfo.PresenceType, o.body("", time.Hour, radioID)).Expect(200)
	w.Advance(30*time.Minute - time.Second)
	w.Controlling.ExpectNothing()
	w.Advance(time.Second)
	o.publish().ExpectHeader(sipmsg.SIPIfMatch, "first")
}

func TestDirectoryTrouble(t *testing.T) {
	t.Run("the group comes back", func(t *testing.T) {
		w := scenario.New(t)
		restore := takeDown(w, kit.Tac1)
		w.IWF.Do(iwf.Affiliate{User: kit.Radio1, Groups: groups{kit.Tac1}})
		w.Advance(time.Minute)
		assert.Equal(t, statuses{kit.Tac1: iwf.Affiliating}, w.IWF.State().Affiliations(kit.Radio1))
		restore()
		w.Advance(2 * time.Minute)
		assert.Equal(t, affiliatedTo(kit.Tac1), w.IWF.State().Affiliations(kit.Radio1))
	})
	t.Run("the group turns out to be unknown", func(t *testing.T) {
		w := scenario.New(t)
		restore := takeDown(w, nowhere)
		w.IWF.Do(iwf.Affiliate{User: kit.Radio1, Groups: groups{nowhere}})
		restore()
		w.Advance(firstRetry)
		w.IWF.Expect(iwf.AffiliationChanged{User: kit.Radio1, Group: nowhere, Status: iwf.Deaffiliated, Cause: iwf.AffiliationUnknownGroup})
		requireEmpty(t, w.IWF.State())
	})
	t.Run("a deleted group is still left", func(t *testing.T) {
		w := scenario.New(t)
		o := radioAffiliated(w)
		w.IWF.SetDirectory([]iwf.User{{ID: kit.Radio1, Kind: iwf.RadioUser, ClientID: radioID}}, nil)
		leaveAll(w)
		o.publish().ExpectHeader(sipmsg.Expires, "0")
	})
}
