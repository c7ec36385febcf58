package affiliation_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// implicitly starts to affiliate Dana's client to FireNorth.
func implicitly(w *kit.World, priority bool) (added, ok bool) {
	inCall(w.IWF, func(s *core.Step) {
		dana, _ := s.User(kit.Dana)
		added, ok = affiliations.Implicit(s, dana, w.Client.ID, kit.FireNorth, priority)
	})
	return added, ok
}

func conclude(w *kit.World, outcome func(*core.Step, iwf.UserID, iwf.ClientID, iwf.GroupID)) {
	inCall(w.IWF, func(s *core.Step) { outcome(s, kit.Dana, w.Client.ID, kit.FireNorth) })
}

func TestImplicitAffiliationIsCompleted(t *testing.T) {
	w := scenario.New(t)
	implicitly(w, false)
	d := w.Client.WatchAffiliations(kit.Dana).Expect(200).Dialog
	assert.Empty(t, shown(notified(d), w.Client.ID))
	inCall(w.IWF, func(s *core.Step) {
		assert.True(t, affiliations.Affiliated(s, kit.Dana, w.Client.ID, kit.FireNorth))
		assert.False(t, affiliations.Affiliated(s, kit.Dana, tablet, kit.FireNorth))
	})
	conclude(w, affiliations.Complete)
	assert.Equal(t, affiliatedTo(kit.FireNorth), shown(notified(d), w.Client.ID))
	w.Controlling.ExpectNothing()

	added, ok := implicitly(w, false)
	assert.Equal(t, [2]bool{false, true}, [2]bool{added, ok})
	w.Client.Affiliate(groups{kit.FireNorth}).Expect(200)
	(&remote{w: w}).publish().ExpectHeader(sipmsg.Expires, forever)
}

func TestImplicitAffiliationIsRolledBack(t *testing.T) {
	w := scenario.New(t)
	d := watch(w.Client.WatchAffiliations(kit.Dana))
	implicitly(w, false)
	conclude(w, affiliations.Rollback)
	conclude(w, affiliations.Complete)
	w.Controlling.ExpectNothing()
	d.ExpectNothing()
	d.Send(sip.SUBSCRIBE, expires("0")).Expect(200)
	notified(d)
	requireEmpty(t, w.IWF.State())

	w.IWF.Config.Affiliation.PublishImplicit = true
	implicitly(w, false)
	conclude(w, affiliations.Rollback)
	for range 2 { // The first may have overtaken the request.
		removal := (&remote{w: w}).publish()
		removal.ExpectHeader(sipmsg.Expires, "0")
		removal.Reply(200)
		w.Advance(32 * time.Second)
	}
	requireEmpty(t, w.IWF.State())
}

func TestRollbackKeepsWhatTheClientAskedFor(t *testing.T) {
	w := scenario.New(t)
	implicitly(w, false)
	w.Client.Affiliate(groups{kit.FireNorth}).Expect(200)
	conclude(w, affiliations.Rollback)
	(&remote{w: w, user: kit.Dana}).accept(w.Client.ID)
	assert.Equal(t, affiliatedTo(kit.FireNorth), w.IWF.State().Affiliations(kit.Dana))
}

func TestRollbackCorrectsAPublishThatCrossedIt(t *testing.T) {
	w := scenario.New(t)
	o := &remote{w: w, user: kit.Dana}
	implicitly(w, false)
	secondDevice(w).Affiliate(groups{kit.FireNorth}).Expect(200)
	o.accept(w.Client.ID, tablet)
	conclude(w, affiliations.Rollback)
	assert.Equal(t, []iwf.ClientID{tablet}, clientsIn(o.publish()))
}

func TestLeavingDuringAnImplicitAffiliationIsSaidTwice(t *testing.T) {
	w := scenario.New(t)
	o := &remote{w: w, user: kit.Dana}
	implicitly(w, false)
	w.Client.Affiliate(nil).Expect(200)
	o.publish().Reply(200)
	conclude(w, affiliations.Complete)
	w.Advance(timerF)
	o.publish().Reply(200)
	w.Client.Affiliate(nil, expires("0")).Expect(200)
	requireEmpty(t, w.IWF.State())
}

func TestImplicitAffiliationAndN2(t *testing.T) {
	w := scenario.New(t)
	hostLocally(w, north, south)
	w.Client.Affiliate(groups{north, south}).Expect(200)
	before := w.IWF.State()
	_, ok := implicitly(w, false)
	assert.False(t, ok)
	w.IWF.Config.Affiliation.LimitPriorityCalls = true
	_, ok = implicitly(w, true)
	assert.False(t, ok)
	assert.True(t, before == w.IWF.State(), "the state has changed")
	w.IWF.Config.Affiliation.LimitPriorityCalls = false
	added, ok := implicitly(w, true)
	assert.True(t, added && ok)
}

// Config.Validate refuses these, but a procedure's caller may not have asked it.
func TestNegativeLimitsKeepNoAlertOut(t *testing.T) {
	w := scenario.New(t)
	w.IWF.Config.Affiliation.MaxClients, w.IWF.Config.Affiliation.MaxGroups = -1, -1
	w.IWF.Do(iwf.RaiseAlert{User: kit.Radio1, Group: kit.Tac1})
	assert.Equal(t, iwf.Affiliated, w.IWF.State().Affiliations(kit.Radio1)[kit.Tac1])
}

func TestExpiredEntryIsAffiliatedAfresh(t *testing.T) {
	w := scenario.New(t)
	implicitly(w, false)
	conclude(w, affiliations.Complete)
	w.Advance(lifetime)
	inCall(w.IWF, func(s *core.Step) { assert.False(t, affiliations.Affiliated(s, kit.Dana, "", kit.FireNorth)) })
	w.Client.Affiliate(groups{kit.FireNorth}).Expect(200)
	assert.Equal(t, statuses{kit.FireNorth: iwf.Affiliating}, w.IWF.State().Affiliations(kit.Dana))
	(&remote{w: w}).publish()
}

func TestN2DoesNotCutTheGroupOfAnEmergency(t *testing.T) {
	w := scenario.New(t)
	hostLocally(w, north, south, west, kit.FireNorth)
	w.Client.Affiliate(groups{north, south}).Expect(200)
	implicitly(w, true)
	conclude(w, affiliations.Complete)
	for _, list := range []groups{{north, south, kit.FireNorth}, {kit.FireNorth, west, north, south}} {
		w.Client.Affiliate(list).Expect(200)
		assert.Equal(t, affiliatedTo(north, south, kit.FireNorth), w.IWF.State().Affiliations(kit.Dana))
	}
	w.Client.Affiliate(groups{west, north, kit.FireNorth}).Expect(200)
	assert.Equal(t, affiliatedTo(north, kit.FireNorth), w.IWF.State().Affiliations(kit.Dana), "it counts against a new group")
}
