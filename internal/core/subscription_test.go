package core_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// notifier accepts a subscription, and notifies whenever it is asked to.
func notifier(t *testing.T, seconds uint32) *rig {
	r := newRig(t)
	r.react = func(s *core.Step, n store.Notice) {
		switch n := n.(type) {
		case core.Request:
			id := s.Admit(n.Message, core.Watch{Owner: owner, Topic: "topic", Seconds: seconds, MinSeconds: 60}, wire.Content{})
			r.dialog.To = address(ourURI, string(id))
		case core.NotifyDue:
			s.Notify(n.ID, wire.Content{})
		}
	}
	r.deliver(r.first(sip.SUBSCRIBE, content("Event: presence;id=4")))
	return r
}

func stateOf(notify *wire.Message) string { return notify.Header.Get(sipmsg.SubscriptionState) }

func TestChangesDuringANotifyShareTheNext(t *testing.T) {
	r := notifier(t, core.Forever)
	assert.Equal(t, "4294967295", r.sent[0].Header.Get(sipmsg.Expires))
	notify := r.expect("200 SUBSCRIBE", "NOTIFY")
	assert.Equal(t, "active;expires=4294967295", stateOf(notify))
	assert.Equal(t, "presence;id=4", notify.Header.Get(sipmsg.Event))
	for range 3 {
		r.do(func(s *core.Step) { s.TopicChanged("topic", ""); s.TopicChanged("top", "") })
	}
	r.expect()
	r.reply(notify, 200, wire.Content{})
	r.reply(r.expect("NOTIFY"), 503, wire.Content{})
	r.wait(4 * time.Second)
	r.reply(r.expect("NOTIFY"), 481, wire.Content{})
	heard[core.Unsubscribed](r)
	r.expectNothingLeft()
}

func TestSubscriptionIsRefreshedEndedOrExpires(t *testing.T) {
	r := notifier(t, 100)
	r.reply(r.expect("200 SUBSCRIBE", "NOTIFY"), 200, wire.Content{})
	r.send(sip.SUBSCRIBE, content("Event: presence;id=4", "Expires: 59"))
	r.send(sip.SUBSCRIBE, content("Event: dialog"))
	r.send(sip.SUBSCRIBE, content("Event: presence;id=4", "Expires: 200"))
	r.reply(r.expect("423 SUBSCRIBE", "489 SUBSCRIBE", "200 SUBSCRIBE", "NOTIFY"), 200, wire.Content{})
	r.wait(199 * time.Second)
	r.expect()
	r.wait(time.Second)
	assert.Equal(t, "terminated;reason=timeout", stateOf(r.expect("NOTIFY")))
	r.expectNothingLeft()

	r = notifier(t, 100)
	r.send(sip.SUBSCRIBE, content("Event: presence;id=4", "Expires: 0"))
	assert.Contains(t, stateOf(r.expect("200 SUBSCRIBE", "NOTIFY", "200 SUBSCRIBE", "NOTIFY")), "terminated")
	r.expectNothingLeft()

	r = notifier(t, 0)
	assert.Contains(t, stateOf(r.expect("200 SUBSCRIBE", "NOTIFY")), "terminated")
	r.expectNothingLeft()

	r = notifier(t, 100)
	r.wait(32 * time.Second)
	r.expect("200 SUBSCRIBE", "NOTIFY")
	r.expectNothingLeft()
}

func (r *rig) subscribe() (id store.SubscriptionID) {
	r.do(func(s *core.Step) {
		id = s.Subscribe(owner, core.Recipient{Target: peerURI}, "presence", 600, wire.Content{})
	})
	return id
}

func TestNotifyMayComeBeforeThe200(t *testing.T) {
	r := newRig(t)
	id := r.subscribe()
	subscribe := r.expect("SUBSCRIBE")
	r.join(subscribe, "peer")
	r.send(sip.NOTIFY, content("Event: presence", "Subscription-State: active;expires=100", "Record-Route: <sip:a;lr>, <sip:b;lr>"))
	r.expect("200 NOTIFY")
	assert.Equal(t, id, heard[core.Notified](r).ID)
	r.reply(subscribe, 200, content("Expires: 100"))
	heard[core.Subscribed](r)

	r.wait(50 * time.Second)
	refresh := r.expect("SUBSCRIBE")
	assert.Equal(t, []string{"<sip:a;lr>", "<sip:b;lr>"}, refresh.Header.Values(sipmsg.Route))
	r.reply(refresh, 481, wire.Content{})
	assert.Equal(t, 481, heard[core.Unsubscribed](r).Status)
	r.expectNothingLeft()
}

func TestSubscriptionWithNoNotifyEnds(t *testing.T) {
	r := newRig(t)
	r.subscribe()
	r.reply(r.expect("SUBSCRIBE"), 200, content("Expires: 600"))
	r.wait(32 * time.Second)
	assert.Equal(t, 408, heard[core.Unsubscribed](r).Status)
	r.expectNothingLeft()
}

func TestUnsubscribeWaitsForTheDialog(t *testing.T) {
	r := newRig(t)
	id := r.subscribe()
	r.do(func(s *core.Step) { s.Unsubscribe(id) })
	r.reply(r.expect("SUBSCRIBE"), 200, content("Expires: 600"))
	assert.Equal(t, "0", r.expect("SUBSCRIBE").Header.Get(sipmsg.Expires))
	r.send(sip.NOTIFY, content("Event: presence", "Subscription-State: terminated"))
	r.expect("200 NOTIFY")
	assert.Empty(t, r.notices)
	r.expectNothingLeft()
}
