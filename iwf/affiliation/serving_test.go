package affiliation_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	north iwf.GroupID = "sip:north@lmr.example.org"
	south iwf.GroupID = "sip:south@lmr.example.org"
	west  iwf.GroupID = "sip:west@lmr.example.org"
)

func groupList(user iwf.UserID, client iwf.ClientID, pid string, ids ...iwf.GroupID) kit.Edit {
	tuple := mcpttinfo.ClientGroups{Client: client}
	for _, id := range ids {
		tuple.Groups = append(tuple.Groups, mcpttinfo.GroupAffiliation{Group: id})
	}
	return presence(mcpttinfo.UserPresence{User: user, Clients: []mcpttinfo.ClientGroups{tuple}, PublishID: pid})
}

func affiliatedTo(ids ...iwf.GroupID) statuses {
	all := statuses{}
	for _, id := range ids {
		all[id] = iwf.Affiliated
	}
	return all
}

func TestClientAffiliatesAndLeaves(t *testing.T) {
	w := scenario.New(t)
	d, client := watch(w.Client.WatchAffiliations(kit.Dana)), w.Client.ID
	o := &remote{w: w, user: kit.Dana}

	w.Client.Affiliate(nil, groupList(kit.Dana, client, "mine", kit.FireNorth)).Expect(200).ExpectHeader(sipmsg.Expires, forever)
	notify := notified(d)
	assert.Equal(t, statuses{kit.FireNorth: iwf.Affiliating}, shown(notify, client))
	assert.Equal(t, "mine", notify.UserPresence().PublishID)

	publish := o.publish()
	assert.Equal(t, kit.ControllingFunction, publish.URI)
	publish.ExpectInfo(mcpttinfo.Info{RequestURI: mcpttinfo.Target(kit.FireNorth), CallingUser: kit.Dana})
	publish.ExpectHeader(sipmsg.Event, "presence")
	publish.ExpectHeader(sipmsg.Expires, forever)
	publish.ExpectHeader(sipmsg.PAssertedService, sipmsg.ICSI)
	publish.ExpectHeader(sipmsg.SIPIfMatch)
	assert.Equal(t, []iwf.ClientID{client}, clientsIn(publish))
	assert.NotContains(t, []string{"", "mine"}, o.pid)
	publish.Reply(200, kit.Set(sipmsg.SIPETag, "e1"))

	subscribe := w.Controlling.Expect(sip.SUBSCRIBE)
	subscribe.ExpectInfo(publish.Info)
	subscribe.ExpectHeader(sipmsg.Expires, forever)
	assert.Equal(t, kit.Dana, subscribe.Filter().Tuple.User())
	o.subscription = subscribe.Reply(200)
	d.ExpectNothing()
	o.notify("", client)
	notify = notified(d)
	assert.Equal(t, affiliatedTo(kit.FireNorth), shown(notify, client))
	assert.Empty(t, notify.UserPresence().PublishID)

	w.Client.Affiliate(groups{kit.FireNorth}).Expect(200)
	assert.Equal(t, affiliatedTo(kit.FireNorth), shown(notified(d), client))
	w.Controlling.ExpectNothing()

	w.Client.Affiliate(groups{kit.FireNorth}, expires("0")).Expect(200).ExpectHeader(sipmsg.Expires, "0")
	assert.Equal(t, statuses{kit.FireNorth: iwf.Deaffiliating}, shown(notified(d), client))
	publish = o.publish()
	publish.ExpectHeader(sipmsg.Expires, "0")
	publish.ExpectHeader(sipmsg.SIPIfMatch, "e1")
	publish.Reply(200)
	o.notify(o.pid)
	assert.Empty(t, shown(notified(d), client))
	unsubscribe := o.subscription.Expect(sip.SUBSCRIBE)
	unsubscribe.ExpectHeader(sipmsg.Expires, "0")
	unsubscribe.Reply(200)
	w.CheckLadder("testdata/client.ladder")
}

func TestAnotherEntityIsAcceptedAndPassedOver(t *testing.T) {
	w := scenario.New(t)
	w.Client.Affiliate(nil, groupList(kit.Radio1, tablet, "", kit.FireNorth)).Expect(200)
	w.Controlling.ExpectNothing()
	requireEmpty(t, w.IWF.State())
}

func TestClientsShareAGroup(t *testing.T) {
	w := scenario.New(t)
	o := &remote{w: w, user: kit.Dana}
	w.Client.Affiliate(groups{kit.FireNorth}).Expect(200)
	o.accept(w.Client.ID)
	secondDevice(w).Affiliate(groups{kit.FireNorth}).Expect(200)
	publish := o.publish()
	assert.ElementsMatch(t, []iwf.ClientID{w.Client.ID, tablet}, clientsIn(publish))
	publish.Reply(200)
	o.notify(o.pid, w.Client.ID, tablet)

	filtered := w.Client.WatchAffiliations(kit.Dana, kit.WithBody(mcpttinfo.FilterType, mcpttinfo.Filter{Tuple: mcpttinfo.TupleID(tablet)}))
	notify := notified(filtered.Expect(200).Dialog)
	assert.Equal(t, affiliatedTo(kit.FireNorth), shown(notify, tablet))
	assert.Len(t, notify.UserPresence().Clients, 1)
	assert.Len(t, notified(w.Client.WatchAffiliations(kit.Dana, expires("0")).Expect(200).Dialog).UserPresence().Clients, 2)

	w.Client.Affiliate(nil).Expect(200)
	publish = o.publish()
	publish.ExpectHeader(sipmsg.Expires, forever)
	assert.Equal(t, []iwf.ClientID{tablet}, clientsIn(publish), "one client's leaving keeps the other")
	assert.Equal(t, affiliatedTo(kit.FireNorth), w.IWF.State().Affiliations(kit.Dana))
	publish.Reply(403)
	assert.Empty(t, w.IWF.State().Affiliations(kit.Dana), "a refusal is for all the clients")
}

func TestN2(t *testing.T) {
	w := scenario.New(t)
	hostLocally(w, north, south, west)
	set := func(c kit.Client, ids ...iwf.GroupID) statuses {
		c.Affiliate(ids).Expect(200)
		return w.IWF.State().Affiliations(kit.Dana)
	}
	assert.Equal(t, affiliatedTo(west, south), set(w.Client, nowhere, west, west, south, north), "document order, each known group once")
	assert.Equal(t, affiliatedTo(west, south), set(w.Client, north, south, west), "what the user has comes first")
	assert.Equal(t, affiliatedTo(west, south), set(secondDevice(w), north, south), "N2 is the user's")
	assert.Equal(t, affiliatedTo(south, north), set(w.Client, north), "a group that is left frees its place")
	w.IWF.Config.Affiliation.PreferListed = true
	assert.Equal(t, affiliatedTo(south, west), set(w.Client, west, north))
	assert.Empty(t, w.IWF.State().AffiliatedUsers(north))
}

func TestRadioIsToldOfTheLimit(t *testing.T) {
	w := scenario.New(t)
	hostLocally(w, north, south)
	w.IWF.Config.Affiliation = iwf.AffiliationPolicy{MaxGroups: 1, PreferListed: true}
	w.IWF.Do(iwf.Affiliate{User: kit.Radio1, Groups: groups{north, south}})
	w.IWF.Expect(iwf.AffiliationChanged{User: kit.Radio1, Group: south, Status: iwf.Deaffiliated, Cause: iwf.AffiliationOverLimit})
	w.IWF.Do(iwf.Affiliate{User: kit.Radio1, Groups: groups{south, north}})
	w.IWF.Expect(iwf.AffiliationChanged{User: kit.Radio1, Group: north, Status: iwf.Deaffiliating, Cause: iwf.AffiliationOverLimit})
	assert.Equal(t, affiliatedTo(south), w.IWF.State().Affiliations(kit.Radio1))
}

func TestClientLimit(t *testing.T) {
	w := scenario.New(t)
	hostLocally(w, north)
	w.IWF.Config.Affiliation.MaxClients = 1
	tag := w.Client.Affiliate(groups{north}).Expect(200).Header.Get(sipmsg.SIPETag)
	secondDevice(w).Affiliate(groups{north}).Expect(403)
	for i := range 5 {
		w.Client.Affiliate(nil, groupList(kit.Dana, iwf.ClientID(fmt.Sprint("urn:x:", i)), "")).Expect(200)
	}
	assert.LessOrEqual(t, store.Read(store.State(w.IWF.State())).Affiliation.Tags.Len(), 2)
	w.Client.Affiliate(nil, tagOnly(tag), expires("0")).Expect(200)
	secondDevice(w).Affiliate(groups{north}).Expect(200)
}

func TestClientEntityTags(t *testing.T) {
	w := scenario.New(t)
	hostLocally(w, north, south)
	tagOf := func(publish *kit.Transaction) string { return publish.Expect(200).Header.Get(sipmsg.SIPETag) }
	first := tagOf(w.Client.Affiliate(groups{north}))
	second := tagOf(w.Client.Affiliate(groups{south}, kit.Set(sipmsg.SIPIfMatch, first)))
	w.Client.Affiliate(nil, tagOnly(first)).Expect(412)
	secondDevice(w).Affiliate(nil, kit.Set(sipmsg.SIPIfMatch, second)).Expect(412)
	w.Client.Affiliate(nil, about(kit.Radio1), kit.Set(sipmsg.SIPIfMatch, second)).Expect(412)
	w.Client.Affiliate(nil, tagOnly(second), stranger).Expect(403)
	w.Client.Affiliate(nil, tagOnly(second), brief).Expect(423)

	passedOver := second
	second = tagOf(w.Client.Affiliate(nil, kit.Set(sipmsg.SIPIfMatch, second), groupList(kit.Bo, w.Client.ID, "")))
	w.Client.Affiliate(nil, tagOnly(passedOver)).Expect(412)

	w.Advance(lifetime / 4)
	third := tagOf(w.Client.Affiliate(nil, tagOnly(second)))
	w.Advance(lifetime - time.Hour)
	assert.Equal(t, affiliatedTo(south), w.IWF.State().Affiliations(kit.Dana), "a refresh renews the list")
	w.Client.Affiliate(nil, tagOnly(third), expires("0")).Expect(200)
	requireEmpty(t, w.IWF.State())
}

func TestAffiliationExpiresAtBothSides(t *testing.T) {
	w := scenario.New(t)
	hostLocally(w, north)
	w.IWF.Do(iwf.Affiliate{User: kit.Radio1, Groups: groups{north}})
	w.Advance(lifetime - time.Second)
	assert.Equal(t, []iwf.UserID{kit.Radio1}, w.IWF.State().AffiliatedUsers(north))
	w.Advance(time.Second)
	w.IWF.Expect(iwf.AffiliationChanged{User: kit.Radio1, Group: north, Status: iwf.Deaffiliated, Cause: iwf.AffiliationExpired})
	requireEmpty(t, w.IWF.State())
}

func TestAuthorisedUserChangesAnother(t *testing.T) {
	w := scenario.New(t)
	hostLocally(w, north, south)
	allow(w, kit.Dana, iwf.AllowAffiliateOthers)
	allow(w, kit.Alice, iwf.AllowAffiliateOthers)
	preferred := []kit.Edit{kit.Without(sipmsg.PAssertedService), kit.Set(sipmsg.PPreferredService, sipmsg.ICSI)}
	w.Client.Affiliate(nil, append(preferred, about(kit.Radio1), groupList(kit.Radio1, tablet, "", north))...).Expect(200)
	w.IWF.Expect(iwf.AffiliationChanged{User: kit.Radio1, Group: north, Status: iwf.Affiliated})

	remotely := []kit.Edit{to(identities.Terminating), server, calling(kit.Alice), about(kit.Radio1)}
	w.Client.Affiliate(nil, append(remotely, groupList(kit.Radio1, radioID, "", south))...).Expect(200)
	assert.Equal(t, affiliatedTo(south), w.IWF.State().Affiliations(kit.Radio1), "a radio user has one client")

	ok := w.Client.WatchAffiliations(kit.Radio1, append(remotely, kit.Without(sipmsg.Expires))...).Expect(200)
	ok.ExpectHeader(sipmsg.Expires, "3600")
	assert.Equal(t, south, notified(ok.Dialog).UserPresence().Clients[0].Groups[0].Group)
}

func TestZeroExpiresRenewsAnEntryThatIsLeaving(t *testing.T) {
	w := scenario.New(t)
	w.Client.Affiliate(groups{kit.FireNorth}).Expect(200)
	(&remote{w: w, user: kit.Dana}).accept(w.Client.ID)
	w.Client.Affiliate(nil).Expect(200)
	w.Advance(timerF)
	w.Client.Affiliate(nil, expires("0")).Expect(200)
	w.Advance(2*timerF - time.Millisecond)
	assert.Equal(t, statuses{kit.FireNorth: iwf.Deaffiliating}, w.IWF.State().Affiliations(kit.Dana))
	w.Advance(time.Millisecond)
	assert.Empty(t, w.IWF.State().Affiliations(kit.Dana))
	w.Controlling.Requests()
	w.Controlling.Handle(sip.PUBLISH, func(r *kit.Request) { r.Reply(403) })
}

// misnamed is a directory that gives each user a client ID that is no URI.
type misnamed struct{ iwf.Directory }

func (misnamed) User(id iwf.UserID) (*iwf.User, error) {
	return &iwf.User{ID: id, Kind: iwf.RadioUser, ClientID: "radio 1"}, nil
}

func TestRadioClientIDMustBeAURI(t *testing.T) {
	w := scenario.New(t)
	w.IWF.Directory = misnamed{w.IWF.Directory}
	_, err := w.IWF.Try(iwf.Affiliate{User: kit.Radio1, Groups: groups{kit.FireNorth}})
	assert.ErrorIs(t, err, iwf.ErrInvalid)
}
