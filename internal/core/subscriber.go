package core

import (
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Subscribe starts a subscription, or a fetch if seconds is zero, and keeps it
// refreshed. It adds Event, Expires and Contact. The role hears [Subscribed]
// and [Notified] in either order, and last [Unsubscribed].
func (s *Step) Subscribe(owner store.Owner, to Recipient, event string, seconds uint32, content wire.Content) store.SubscriptionID {
	d := s.newDialog(to, false)
	d.Contact = s.contact(Session{WatchSession, "events"}, false, "")
	s.secure(&d, to.Target)
	sub := s.Subscriptions.Put(store.SubscriptionID(d.LocalTag), store.Subscription{
		Dialog: d, Owner: owner, Event: event, Seconds: seconds, Ending: seconds == 0, Request: []wire.Content{content},
	})
	s.sendSubscribe(sub)
	return sub.ID()
}

// Resubscribe refreshes a subscription now, which brings a NOTIFY with the
// current state, or the news that the notifier has forgotten us.
func (s *Step) Resubscribe(id store.SubscriptionID) {
	if sub := s.Subscriptions.Edit(id); sub != nil && !sub.Notifier && !sub.Ending && sub.Until == 0 {
		s.sendSubscribe(sub)
	}
}

// Amend refreshes a subscription now with other content, such as a new filter.
func (s *Step) Amend(id store.SubscriptionID, content wire.Content) {
	if sub := s.Subscriptions.Edit(id); sub != nil && !sub.Notifier && !sub.Ending {
		sub.Request = []wire.Content{content}
		s.sendSubscribe(sub)
	}
}

// Unsubscribe ends a subscription of ours. The role hears no more.
func (s *Step) Unsubscribe(id store.SubscriptionID) {
	if sub := s.Subscriptions.Edit(id); sub != nil && !sub.Notifier {
		sub.Dropped = true
		s.unsubscribeIfDropped(sub)
	}
}

// unsubscribeIfDropped has to wait until there is a dialog to do it in.
func (s *Step) unsubscribeIfDropped(sub *store.Subscription) {
	if sub.Dropped && !sub.Ending && sub.RemoteTag != "" {
		sub.Ending, sub.Seconds, sub.Expires = true, 0, 0
		s.sendSubscribe(sub)
	}
}

func (s *Step) sendSubscribe(sub *store.Subscription) {
	var content wire.Content
	if len(sub.Request) > 0 {
		content = sub.Request[0]
	}
	content.Add(sipmsg.Event, sub.Event)
	content.Add(sipmsg.Expires, number(sub.Seconds))
	s.transmitRequest(s.nextRequest(&sub.Dialog, sip.SUBSCRIBE, content))
	// Only a NOTIFY ends this wait: timer N of RFC 6665.
	sub.InFlight, sub.Until, sub.NextAt = sub.LocalSeq, s.Instant.Add(TransactionTimeout), 0
}

func (s *Step) subscriptionResponse(m *wire.Message) {
	found, ok := s.Subscriptions.Get(store.SubscriptionID(m.From.Tag()))
	if !ok || !belongs(&found.Dialog, m) || found.InFlight != m.CSeq || m.Status < 200 {
		return
	}
	s.because(rfcEvents, "4.1.2")
	sub := s.Subscriptions.Edit(found.ID())
	if m.Succeeded() && m.To.Tag() == sub.RemoteTag { // Both methods refresh the target (3.1, 3.2).
		retarget(&sub.Dialog, m)
	}
	switch {
	case sub.Notifier:
		s.notifyAnswered(sub, m)
	case !m.Succeeded() && (sub.Expires == 0 || endsSubscription(m.Status)):
		s.dropSubscription(sub, m)
	case !m.Succeeded():
		s.refreshFailed(sub, m)
	default:
		sub.InFlight, sub.Tries = 0, 0
		if sub.RemoteTag == "" {
			establish(&sub.Dialog, m)
		}
		if seconds, present, err := m.Header.Uint32(sipmsg.Expires); present && err == nil {
			s.lasts(sub, seconds)
		}
		if !sub.Dropped {
			s.Tell(sub.Owner.Role, Subscribed{Message: m, ID: sub.ID(), Owner: sub.Owner})
		}
		s.unsubscribeIfDropped(sub)
	}
}

// refreshFailed keeps a subscription for the time last granted (RFC 6665
// 4.1.2.2), and tries again within it: soon, unless the notifier has refused.
func (s *Step) refreshFailed(sub *store.Subscription, m *wire.Message) {
	sub.InFlight, sub.Until = 0, 0
	least, _, _ := m.Header.Uint32(sipmsg.MinExpires)
	tooBrief := m.Status == sip.StatusIntervalToBrief && least > sub.Seconds
	if tooBrief {
		sub.Seconds = least
	}
	sub.NextAt = s.Instant.Add(s.Backoff(sub.Tries, m.Header))
	if !tooBrief && !Transient(m) {
		sub.NextAt = max(sub.NextAt, s.Instant+(sub.Expires-s.Instant)/2)
	}
	sub.Tries++
	s.Tell(sub.Owner.Role, Unrefreshed{Owner: sub.Owner})
}

// lasts plans the refresh of a subscription that was granted for so long.
func (s *Step) lasts(sub *store.Subscription, seconds uint32) {
	if !sub.Ending {
		sub.NextAt = s.Instant.Add(max(Seconds(seconds)/2, t2))
		sub.Expires = s.Instant.Add(max(Seconds(seconds), TransactionTimeout)) // A last NOTIFY may be on its way.
	}
}

func (s *Step) notified(sub *store.Subscription, m *wire.Message) {
	s.because(rfcEvents, "4.1.3")
	// The first NOTIFY makes the dialog, before or after the 2xx (4.4.1). The 2xx's
	// routes stand only for a proxy that fails to record itself again.
	first := !sub.Heard && (sub.RemoteTag == "" || m.Header.Has(sipmsg.RecordRoute))
	if sub.Heard = true; first {
		establish(&sub.Dialog, m)
	}
	retarget(&sub.Dialog, m)
	s.Respond(m.Envelope, sip.StatusOK, wire.Content{Header: dialogHeader(&sub.Dialog, first, 0)})
	if !sub.Dropped {
		s.Tell(sub.Owner.Role, Notified{Message: m, ID: sub.ID(), Owner: sub.Owner})
	}
	state, params := m.Header.Token(sipmsg.SubscriptionState)
	if strings.EqualFold(state, "terminated") {
		s.dropSubscription(sub, m)
		return
	}
	if sub.Ending {
		return // The last NOTIFY is still to come.
	}
	sub.Until = 0
	if seconds, ok := secondsIn(params, "expires"); ok {
		s.lasts(sub, seconds)
	} else if sub.NextAt == 0 {
		s.lasts(sub, sub.Seconds)
	}
	s.unsubscribeIfDropped(sub)
}

func (s *Step) dropSubscription(sub *store.Subscription, why *wire.Message) {
	if !sub.Dropped {
		s.Tell(sub.Owner.Role, Unsubscribed{Message: why, Was: *sub})
	}
	s.Watchers.Delete(store.Key(sub.Topic, sub.ID()))
	s.Subscriptions.Delete(sub.ID())
}

func (s *Step) wakeSubscription(sub *store.Subscription) {
	switch {
	case sub.Notifier:
		s.wakeNotifier(sub)
	case sub.Until.Due(s.Instant), sub.Expires.Due(s.Instant):
		s.dropSubscription(sub, failure(sip.StatusRequestTimeout))
	default:
		s.because(rfcEvents, "4.1.2.2")
		s.sendSubscribe(sub)
	}
}
