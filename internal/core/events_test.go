package core_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// subscribed has a subscription of 600 seconds, and returns its first refresh.
func subscribed(t *testing.T) (*rig, *wire.Message) {
	r := newRig(t)
	r.subscribe()
	r.reply(r.expect("SUBSCRIBE"), 200, content("Expires: 600"))
	r.send(sip.NOTIFY, content("Event: presence", "Subscription-State: active;expires=600"))
	r.wait(300 * time.Second)
	return r, r.expect("200 NOTIFY", "SUBSCRIBE")
}

// RFC 6665 4.1.2.2.
func TestAFailedRefreshEndsASubscriptionOnlyIfItSaysSo(t *testing.T) {
	for _, status := range []int{404, 405, 410, 416, 480, 481, 482, 483, 484, 485, 489, 501, 604} {
		r, refresh := subscribed(t)
		r.reply(refresh, status, wire.Content{})
		assert.Equal(t, status, heard[core.Unsubscribed](r).Status)
		r.expectNothingLeft()
	}
	for _, status := range []int{302, 403, 408, 486, 500, 503, 603} {
		r, refresh := subscribed(t)
		r.reply(refresh, status, wire.Content{})
		heard[core.Unrefreshed](r)
		for range 299 {
			if r.wait(time.Second); len(r.sent) > 0 {
				r.reply(r.expect("SUBSCRIBE"), status, wire.Content{})
			}
		}
		require.Empty(t, take[core.Unsubscribed](&r.notices), status)
		r.wait(time.Second)
		heard[core.Unsubscribed](r)
	}
}

func TestAFailedRefreshIsTriedAgain(t *testing.T) {
	r, refresh := subscribed(t)
	r.reply(refresh, 503, content("Retry-After: 40"))
	r.wait(39 * time.Second)
	r.expect()
	r.wait(12 * time.Second)
	r.reply(r.expect("SUBSCRIBE"), 423, content("Min-Expires: 900"))
	r.wait(5 * time.Second)
	refresh = r.expect("SUBSCRIBE")
	assert.Equal(t, "900", refresh.Header.Get(sipmsg.Expires))

	r.send(sip.NOTIFY, content("Event: presence", "Subscription-State: active;expires=900"))
	r.reply(refresh, 200, content("Expires: 900", "Contact: <sip:moved@127.0.0.1>"))
	r.wait(450 * time.Second)
	assert.EqualValues(t, "sip:moved@127.0.0.1", r.expect("200 NOTIFY", "SUBSCRIBE").URI)
}

// RFC 6665 4.4.1 and 8.2.1.
func TestTheFirstNotifyMakesTheDialog(t *testing.T) {
	r := newRig(t)
	id := r.subscribe()
	r.reply(r.expect("SUBSCRIBE"), 200, content("Expires: 600", "Record-Route: <sip:a;lr>"))
	r.send(sip.NOTIFY, content("Event: presence;id=1", "Subscription-State: terminated"))
	r.expect("481 NOTIFY")
	r.send(sip.NOTIFY, content("Event: presence", "Subscription-State: active", "Record-Route: <sip:b;lr>"))
	assert.Equal(t, "<sip:b;lr>", r.expect("200 NOTIFY").Header.Get(sipmsg.RecordRoute))
	r.send(sip.NOTIFY, content("Event: presence", "Subscription-State: active", "Record-Route: <sip:c;lr>"))
	r.do(func(s *core.Step) { s.Resubscribe(id) })
	assert.Equal(t, []string{"<sip:b;lr>"}, r.expect("200 NOTIFY", "SUBSCRIBE").Header.Values(sipmsg.Route))
}

// RFC 6665 4.1.3.
func TestBackoffHeedsALastNotify(t *testing.T) {
	newRig(t).do(func(s *core.Step) {
		wait := s.Backoff(0, content("Subscription-State: terminated;reason=probation;retry-after=90").Header)
		assert.GreaterOrEqual(t, wait, 90*time.Second)
	})
}

// RFC 6665 4.2.1.2, 4.4.4 and 4.5.2.
func TestARefreshIsNotifiedAtOnceAndOnlyForItsOwnEvent(t *testing.T) {
	r := notifier(t, 100)
	r.reply(r.expect("200 SUBSCRIBE", "NOTIFY"), 503, wire.Content{})
	r.do(func(s *core.Step) { s.TopicChanged("topic", "") })
	r.send(sip.SUBSCRIBE, content("Event: presence;id=5", "Expires: 0"))
	r.send(sip.SUBSCRIBE, content("Event: dialog"))
	assert.Equal(t, []string{"presence", "conference"}, r.expect("403 SUBSCRIBE", "489 SUBSCRIBE").Header.Values(sipmsg.AllowEvents))
	r.send(sip.SUBSCRIBE, content("Event: presence;id=4"))
	r.expect("200 SUBSCRIBE", "NOTIFY")
}

// RFC 6665 4.1.2.1.
func TestASubscribeThatAcceptsNoTypeOfOursGets406(t *testing.T) {
	for _, c := range []struct {
		event, accept string
		fits          bool
	}{
		{"presence", "text/plain, Application/PIDF+xml ;q=0.5", true},
		{"conference", "application/*", true},
		{"conference", mcpttinfo.PresenceType, false},
		{"presence", "", false},
	} {
		r := newRig(t)
		r.deliver(r.first(sip.SUBSCRIBE, content("Event: "+c.event, "Accept: "+c.accept)))
		if c.fits {
			heard[core.Request](r)
		} else {
			r.expect("406 SUBSCRIBE")
		}
	}
}

func TestRenewingASubscriptionThatIsGoneGets481(t *testing.T) {
	r := newRig(t)
	r.do(func(s *core.Step) { s.Renew(store.SubscriptionID("gone"), r.first(sip.SUBSCRIBE, content()), "") })
	r.expect("481 SUBSCRIBE")
}
