package participating_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func notify(focus *kit.Dialog, version uint32, edits ...kit.Edit) {
	state := mcpttinfo.Conference{Entity: kit.FireNorth, Version: version, Partial: version > 1, Users: []mcpttinfo.Participant{{User: kit.Alice}}}
	focus.Notify(mcpttinfo.ConferenceType, state, edits...).Expect(200)
}

// watch subscribes to a call, and returns both subscriptions after the first NOTIFY.
func (w world) watch(c call) call {
	w.t.Helper()
	sent := w.Client.WatchConference(c.client, asAlice)
	subscribe := w.Controlling.Expect(sip.SUBSCRIBE)
	require.Equal(w.t, c.focus.Contact(), subscribe.URI)
	require.Equal(w.t, kit.Dana, subscribe.Info.CallingUser)
	require.Equal(w.t, kit.FireNorth, subscribe.Info.RequestURI.Group())
	subscribe.ExpectHeader(sipmsg.Event, "conference")
	sent.ExpectNoFinal()
	watch := call{focus: subscribe.Reply(200), client: sent.Expect(200).Dialog}
	notify(watch.focus, 1)
	w.expectVersion(watch.client, 1)
	return watch
}

func (w world) expectVersion(client *kit.Dialog, version uint32) *kit.Request {
	w.t.Helper()
	got := client.Expect(sip.NOTIFY)
	require.Equal(w.t, version, got.Conference().Version)
	client.ExpectNothing()
	got.Reply(200)
	return got
}

func TestConferenceNotificationsKeepTheirOrder(t *testing.T) {
	w := newWorld(t)
	watch := w.watch(w.groupCall())
	for version := uint32(2); version <= 4; version++ {
		notify(watch.focus, version)
	}
	for version := uint32(2); version <= 4; version++ {
		w.expectVersion(watch.client, version)
	}
	w.Controlling.ExpectNothing()

	watch.client.Send(sip.SUBSCRIBE).Expect(200)
	watch.focus.Expect(sip.SUBSCRIBE).Reply(200)
	notify(watch.focus, 5)
	w.expectVersion(watch.client, 5)

	notify(watch.focus, 6, kit.Set(sipmsg.SubscriptionState, "terminated;reason=rejected"))
	w.expectVersion(watch.client, 6).ExpectHeader(sipmsg.SubscriptionState, "terminated;reason=rejected")
	require.Zero(t, w.IWF.State().Counts().Subscriptions)
}

func TestAFailedRefreshAtTheFocusKeepsBothSubscriptions(t *testing.T) {
	w := newWorld(t)
	watch := w.watch(w.groupCall())
	watch.client.Send(sip.SUBSCRIBE).Expect(200)
	watch.focus.Expect(sip.SUBSCRIBE).Reply(503)
	neutral := watch.client.Expect(sip.NOTIFY)
	require.Contains(t, neutral.Header.Get(sipmsg.SubscriptionState), "active")
	neutral.Reply(200)

	w.Advance(3 * time.Second)
	watch.focus.Expect(sip.SUBSCRIBE).Reply(200)
	notify(watch.focus, 2, kit.Set(sipmsg.SubscriptionState, "terminated;reason=probation"))
	w.expectVersion(watch.client, 2).ExpectHeader(sipmsg.SubscriptionState, "terminated;reason=probation")
}

func TestSlowClientGetsTheFullState(t *testing.T) {
	w := newWorld(t)
	watch := w.watch(w.groupCall())
	for version := uint32(2); version <= 11; version++ {
		notify(watch.focus, version)
	}
	w.expectVersion(watch.client, 2)
	watch.client.ExpectNothing()
	watch.focus.Expect(sip.SUBSCRIBE).Reply(200)
}

func TestUnsubscribeIsRelayed(t *testing.T) {
	w := newWorld(t)
	watch := w.watch(w.groupCall())
	watch.client.Send(sip.SUBSCRIBE, kit.Set(sipmsg.Expires, "0")).Expect(200)
	watch.client.Expect(sip.NOTIFY).Reply(200)
	watch.focus.Expect(sip.SUBSCRIBE).ExpectHeader(sipmsg.Expires, "0")
	require.Zero(t, w.counts().Subscriptions)
}

func TestFetchWhoseNotifyComesFirst(t *testing.T) {
	w := newWorld(t)
	sent := w.Client.WatchConference(w.groupCall().client, kit.Set(sipmsg.Expires, "0"))
	subscribe := w.Controlling.Expect(sip.SUBSCRIBE)
	subscribe.ExpectHeader(sipmsg.Expires, "0")
	notify(subscribe.Dialog, 1, kit.Set(sipmsg.SubscriptionState, "terminated;reason=timeout"))
	subscribe.Reply(200)
	w.expectVersion(sent.Expect(200).Dialog, 1).ExpectHeader(sipmsg.SubscriptionState, "terminated;reason=timeout")
	require.Zero(t, w.IWF.State().Counts().Subscriptions)
}

func TestFocusRefusesTheSubscription(t *testing.T) {
	w := newWorld(t)
	sent := w.Client.WatchConference(w.groupCall().client, kit.Without(sipmsg.Expires))
	subscribe := w.Controlling.Expect(sip.SUBSCRIBE)
	subscribe.ExpectHeader(sipmsg.Expires, "3600")
	subscribe.Reply(403, kit.Warning(138))
	sent.Expect(403).ExpectWarning(138)
	require.Zero(t, w.counts().Subscriptions)
}

func TestSubscriptionEndsWithTheMapping(t *testing.T) {
	w := newWorld(t)
	c := w.groupCall()
	watch := w.watch(c)
	c.hangUp()
	w.Advance(10 * time.Minute)
	watch.client.Expect(sip.NOTIFY).ExpectHeader(sipmsg.SubscriptionState, "terminated;reason=noresource")
	watch.focus.Expect(sip.SUBSCRIBE).ExpectHeader(sipmsg.Expires, "0")
	w.ExpectIdle()
}

func TestSubscriptionRefusalsInOrder(t *testing.T) {
	checkOrder(t, []fault{
		{name: "Expires", status: 400, edit: kit.Set(sipmsg.Expires, "soon")},
		congested(), unbound(),
		{name: "another's call", status: 404, warning: 137, edit: kit.Set(sipmsg.PAssertedIdentity, "<"+string(evePublic)+">")},
		{name: "limit", status: 403, warning: 100, set: func(w world) { w.policy().MaxSubscriptions = 1 }},
	}, func(w world) func(...kit.Edit) *kit.Transaction {
		c := w.groupCall()
		w.watch(c)
		return func(edits ...kit.Edit) *kit.Transaction { return w.Client.WatchConference(c.client, edits...) }
	})
}
