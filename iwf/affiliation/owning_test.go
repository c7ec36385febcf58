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
	"github.com/mcptt-iwf/mcptt/iwf/affiliation"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func clientList(user iwf.UserID, group iwf.GroupID, clients ...iwf.ClientID) kit.Edit {
	tuple := mcpttinfo.UserClients{User: user}
	for _, c := range clients {
		tuple.Clients = append(tuple.Clients, mcpttinfo.ClientAffiliation{Client: c})
	}
	return presence(mcpttinfo.GroupPresence{Group: group, Users: []mcpttinfo.UserClients{tuple}, PublishID: "p<1>"})
}

func TestOwnerKeepsAndNotifiesClients(t *testing.T) {
	w := scenario.New(t)
	alice := watch(w.Participating.WatchAffiliation(kit.Alice, kit.Tac1))
	bo := watch(w.Participating.WatchAffiliation(kit.Bo, kit.Tac1))

	ok := w.Participating.Affiliate(kit.Alice, kit.Tac1, clientList(kit.Alice, kit.Tac1, radioID, tablet, radioID)).Expect(200)
	ok.ExpectHeader(sipmsg.Expires, forever)
	until := w.Now().Add(lifetime).UTC()
	assert.Equal(t, mcpttinfo.GroupPresence{Group: kit.Tac1, PublishID: "p<1>", Users: []mcpttinfo.UserClients{{
		User: kit.Alice, Clients: []mcpttinfo.ClientAffiliation{{Client: radioID, Expires: until}, {Client: tablet, Expires: until}},
	}}}, notified(alice).GroupPresence())
	assert.Equal(t, []iwf.UserID{kit.Alice}, w.IWF.State().AffiliatedUsers(kit.Tac1))

	w.Participating.Affiliate(kit.Alice, kit.Tac1, clientList(kit.Alice, kit.Tac1, tablet)).Expect(200)
	assert.Equal(t, []iwf.ClientID{tablet}, clientsIn(notified(alice)), "the list is replaced")

	w.Participating.Affiliate(kit.Alice, kit.Tac1, expires("0")).Expect(200).ExpectHeader(sipmsg.Expires, "0")
	assert.Empty(t, clientsIn(notified(alice)), "zero removes the user, whatever the list")
	bo.ExpectNothing()

	for _, d := range []*kit.Dialog{alice, bo} {
		d.Send(sip.SUBSCRIBE, expires("60")).Expect(423)
		d.Send(sip.SUBSCRIBE, expires("0")).Expect(200)
		assert.Contains(t, notified(d).Header.Get(sipmsg.SubscriptionState), "terminated")
	}
	requireEmpty(t, w.IWF.State())
}

func TestOwnerAcceptsAndPassesOverAForeignBody(t *testing.T) {
	for name, edit := range map[string]kit.Edit{
		"another group": clientList(kit.Alice, kit.Tac2, tablet),
		"another user":  clientList(kit.Bo, kit.Tac1, tablet),
		"no user":       presence(mcpttinfo.GroupPresence{Group: kit.Tac1}),
	} {
		t.Run(name, func(t *testing.T) {
			w := scenario.New(t)
			d := watch(w.Participating.WatchAffiliation(kit.Alice, kit.Tac1))
			w.Participating.Affiliate(kit.Alice, kit.Tac1, edit).Expect(200)
			d.ExpectNothing()
			assert.Empty(t, w.IWF.State().AffiliatedUsers(kit.Tac1))
			assert.Empty(t, w.IWF.State().AffiliatedUsers(kit.Tac2))
		})
	}
}

func TestOwnerTakesAnEmptyListAsLeaving(t *testing.T) {
	w := scenario.New(t)
	w.Participating.Affiliate(kit.Alice, kit.Tac1).Expect(200)
	w.Participating.Affiliate(kit.Alice, kit.Tac1, clientList(kit.Alice, kit.Tac1)).Expect(200)
	requireEmpty(t, w.IWF.State())
}

func TestOwnerEntityTags(t *testing.T) {
	w := scenario.New(t)
	publish := func(edits ...kit.Edit) *kit.Transaction {
		return w.Participating.Affiliate(kit.Alice, kit.Tac1, edits...)
	}
	first := publish().Expect(200).Header.Get(sipmsg.SIPETag)
	w.Advance(time.Hour)
	second := publish(tagOnly(first)).Expect(200).Header.Get(sipmsg.SIPETag)
	assert.NotEqual(t, first, second)

	fetch := w.Participating.WatchAffiliation(kit.Alice, kit.Tac1, expires("0")).Expect(200).Dialog
	assert.Equal(t, []mcpttinfo.ClientAffiliation{{Client: kit.ClientOf(kit.Alice), Expires: w.Now().Add(lifetime).UTC()}},
		notified(fetch).GroupPresence().Users[0].Clients, "a refresh keeps the list and renews it")

	publish(tagOnly(first)).Expect(412)
	w.Participating.Affiliate(kit.Bo, kit.Tac1, kit.Set(sipmsg.SIPIfMatch, second)).Expect(412)
	w.Client.Affiliate(nil, tagOnly(second)).Expect(412)
	third := publish(kit.Set(sipmsg.SIPIfMatch, second), clientList(kit.Bo, kit.Tac1)).Expect(200).Header.Get(sipmsg.SIPETag)
	publish(tagOnly(second)).Expect(412) // Even a list that is passed over gets a new tag.
	publish(tagOnly(third), expires("0")).Expect(200)
	publish(tagOnly(third)).Expect(412)
	requireEmpty(t, w.IWF.State())
}

func TestSubscriptionLimitShedsVanishedSubscribers(t *testing.T) {
	w := scenario.New(t)
	w.IWF.Config.Affiliation.MaxSubscriptions = 1
	old := watch(w.Participating.WatchAffiliation(kit.Alice, kit.Tac1))
	w.Participating.WatchAffiliation(kit.Alice, kit.Tac1).Expect(500)
	old.Expect(sip.NOTIFY).Reply(481)
	watch(w.Participating.WatchAffiliation(kit.Alice, kit.Tac1))

	w.IWF.Config.Limits.Subscriptions = 1
	w.Client.WatchAffiliations(kit.Dana).Expect(500)
	w.Client.Affiliate(groups{kit.FireNorth}).Expect(500)
	_, err := w.IWF.Try(iwf.Affiliate{User: kit.Radio1, Groups: groups{kit.Tac1}})
	assert.ErrorIs(t, err, iwf.ErrOverloaded)
}

func TestEligibility(t *testing.T) {
	w := scenario.New(t)
	w.IWF.EditGroup(kit.FireNorth, func(g *iwf.Group) { g.Members = kit.Members(kit.Alice) })
	inCall(w.IWF, func(s *core.Step) {
		assert.False(t, affiliations.Eligible(s, nowhere, kit.Alice))
		assert.False(t, affiliations.Eligible(s, kit.Tac1, kit.Radio2))
		assert.False(t, affiliations.Eligible(s, kit.FireNorth, kit.Alice), "hosted elsewhere")
		assert.True(t, affiliations.Eligible(s, kit.Tac1, kit.Alice), "though nobody is affiliated")
	})
}

func TestImplicitAffiliationAtTheOwner(t *testing.T) {
	w := scenario.New(t)
	w.IWF.Config.Affiliation = iwf.AffiliationPolicy{ImplicitLifetime: time.Hour, MaxClients: 2}
	d := watch(w.Participating.WatchAffiliation(kit.Alice, kit.Tac1))
	enrol := func(client iwf.ClientID) []iwf.ClientID {
		inCall(w.IWF, func(s *core.Step) { affiliations.Enrol(s, kit.Tac1, kit.Alice, client) })
		return clientsIn(notified(d))
	}
	assert.Equal(t, []iwf.ClientID{tablet}, enrol(tablet))
	assert.Equal(t, []iwf.ClientID{tablet}, enrol(tablet))
	assert.Equal(t, []iwf.ClientID{tablet, radioID}, enrol(radioID))
	assert.Equal(t, []iwf.ClientID{radioID, "urn:x:3"}, enrol("urn:x:3"), "the oldest makes way")
	w.Advance(time.Hour)
	assert.Empty(t, clientsIn(notified(d)))
	assert.Empty(t, w.IWF.State().AffiliatedUsers(kit.Tac1))

	// A published affiliation outlasts an implicit one, before it or after it.
	enrol(tablet)
	w.Participating.Affiliate(kit.Alice, kit.Tac1).Expect(200)
	notified(d)
	enrol(tablet)
	w.Advance(2 * time.Hour)
	assert.Equal(t, []iwf.UserID{kit.Alice}, w.IWF.State().AffiliatedUsers(kit.Tac1))
}

func TestMembersLeavesOutTheRemovedAndTheExpired(t *testing.T) {
	w := scenario.New(t)
	for _, user := range []iwf.UserID{kit.Cy, kit.Bo, kit.Alice} {
		w.Participating.Affiliate(user, kit.Tac1).Expect(200)
	}
	w.IWF.EditGroup(kit.Tac1, func(g *iwf.Group) { g.Members = kit.Members(kit.Alice, kit.Cy) })
	inCall(w.IWF, func(s *core.Step) {
		assert.Equal(t, []iwf.UserID{kit.Alice, kit.Cy}, affiliations.Members(s, kit.Tac1))
		assert.True(t, affiliations.Enrolled(s, kit.Tac1, kit.Alice, kit.ClientOf(kit.Alice)))
		assert.False(t, affiliations.Enrolled(s, kit.Tac1, kit.Alice, tablet))
		assert.False(t, affiliations.Enrolled(s, kit.Tac1, kit.Bo, ""))
	})
	w.Advance(lifetime - time.Second)
	inCall(w.IWF, func(s *core.Step) { assert.Len(t, affiliations.Members(s, kit.Tac1), 2) })
	w.Advance(time.Second)
	inCall(w.IWF, func(s *core.Step) { assert.Empty(t, affiliations.Members(s, kit.Tac1)) })
}

func TestImplicitAffiliationWithoutAUsableClientID(t *testing.T) {
	for _, client := range []iwf.ClientID{"", "my radio", "100%"} {
		w := scenario.New(t)
		d := watch(w.Participating.WatchAffiliation(kit.Alice, kit.Tac1))
		enrol := func() []iwf.ClientID {
			inCall(w.IWF, func(s *core.Step) {
				affiliations.Enrol(s, kit.Tac1, kit.Alice, client)
				assert.True(t, affiliations.Enrolled(s, kit.Tac1, kit.Alice, client))
				assert.False(t, affiliations.Enrolled(s, kit.Tac1, kit.Bo, client))
			})
			return clientsIn(notified(d))
		}
		assert.Equal(t, []iwf.ClientID{core.ClientOf(&iwf.User{ID: kit.Alice})}, enrol(), "client %q", client)

		w.Participating.Affiliate(kit.Alice, kit.Tac1, clientList(kit.Alice, kit.Tac1, tablet)).Expect(200)
		notified(d)
		assert.Equal(t, []iwf.ClientID{tablet}, enrol(), "no stand-in beside a real client")
		kit.None[iwf.Fault](w.IWF)
	}
}

func TestUserTakenOutOfTheGroupIsDeaffiliated(t *testing.T) {
	for name, notice := range map[string]func(*kit.World, *kit.Dialog){
		"the members are listed": func(w *kit.World, _ *kit.Dialog) {
			inCall(w.IWF, func(s *core.Step) { affiliations.Members(s, kit.Tac1) })
		},
		"the subscription ends": func(_ *kit.World, d *kit.Dialog) { d.Send(sip.SUBSCRIBE, expires("0")).Expect(200) },
		"a refresh":             func(_ *kit.World, d *kit.Dialog) { d.Send(sip.SUBSCRIBE, expires(forever)).Expect(200) },
		"the host says so":      func(w *kit.World, _ *kit.Dialog) { w.IWF.Do(iwf.ReviewMembers{Group: kit.Tac1}) },
		"a restart":             func(w *kit.World, _ *kit.Dialog) { w.IWF.Restart() },
	} {
		t.Run(name, func(t *testing.T) {
			w := scenario.New(t)
			w.Participating.Affiliate(kit.Alice, kit.Tac1).Expect(200)
			w.Participating.Affiliate(kit.Bo, kit.Tac1).Expect(200)
			d := watch(w.Participating.WatchAffiliation(kit.Bo, kit.Tac1))
			w.IWF.EditGroup(kit.Tac1, func(g *iwf.Group) { g.Members = kit.Members(kit.Alice) })
			notice(w, d)
			assert.Empty(t, clientsIn(notified(d)))
			d.ExpectNothing()
			assert.Equal(t, []iwf.UserID{kit.Alice}, w.IWF.State().AffiliatedUsers(kit.Tac1))
		})
	}
}

func TestReviewMembersNeedsAKnownGroup(t *testing.T) {
	w := scenario.New(t)
	for group, want := range map[iwf.GroupID]error{"": iwf.ErrInvalid, "sip:nowhere@lmr.example.org": iwf.ErrUnknown} {
		_, err := affiliation.ReviewMembers(w.IWF.Env(), w.IWF.State(), iwf.ReviewMembers{Group: group})
		assert.ErrorIs(t, err, want)
	}
}

func TestTemporaryGroupLeavesOutARemovedMember(t *testing.T) {
	w := scenario.New(t)
	w.Participating.Affiliate(kit.Bo, kit.Tac1).Expect(200)
	w.IWF.EditGroup(kit.Tac1, func(g *iwf.Group) { g.Members, g.Constituents = kit.Members(kit.Alice), groups{kit.FireNorth} })
	inCall(w.IWF, func(s *core.Step) { assert.Empty(t, affiliations.Members(s, kit.Tac1)) })
	requireEmpty(t, w.IWF.State())
}
