package core

import (
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	// Forever is the longest Expires, which MCPTT uses for lasting state.
	Forever uint32 = 1<<32 - 1

	maxNotifyTries = 4
)

// Seconds converts an Expires value. Forever fits in a Duration.
func Seconds(n uint32) time.Duration { return time.Duration(n) * time.Second }

// Watch are a role's choices for a subscription that it accepts.
type Watch struct {
	Owner store.Owner
	// Topic is what the subscription is to, for [Step.TopicChanged].
	Topic string
	// Subscriber and Filter are kept in the record for the role.
	Subscriber, Filter string
	// Seconds is the duration granted. Zero is a fetch.
	Seconds uint32
	// MinSeconds makes a refresh that asks for less get 423.
	MinSeconds uint32
	// Filters has the role hear [Refiltered] of a refresh that holds a filter.
	Filters bool
}

// Admit accepts a SUBSCRIBE with 200. The role hears [NotifyDue] at once, and
// after each refresh or change. Refreshes, unsubscribing and expiry need
// nothing more from it, and end in [Unsubscribed].
func (s *Step) Admit(m *wire.Message, w Watch, content wire.Content) store.SubscriptionID {
	d := s.dialogFrom(m, s.contact(Session{WatchSession, "events"}, false, m.Protocol))
	sub := s.Subscriptions.Put(store.SubscriptionID(d.LocalTag), store.Subscription{
		Dialog: d, Owner: w.Owner, Event: strings.Clone(m.Header.Get(sipmsg.Event)), Notifier: true,
		Topic: w.Topic, Subscriber: w.Subscriber, Filter: w.Filter, Seconds: w.Seconds, MinSeconds: w.MinSeconds, Filters: w.Filters,
	})
	s.Watchers.Put(store.Key(w.Topic, sub.ID()), sub.ID())
	s.grant(sub, m, w.Seconds, content)
	return sub.ID()
}

func (s *Step) grant(sub *store.Subscription, m *wire.Message, seconds uint32, content wire.Content) {
	header := append(dialogHeader(&sub.Dialog, m.To.Tag() == "", 1+len(content.Header)), content.Header...)
	header = append(header, sipmsg.Field{Name: sipmsg.Expires, Value: number(seconds)})
	content.Header = header
	s.respondAs(sub.LocalTag, m.Envelope, sip.StatusOK, content)
	sub.Asked = true
	if seconds == 0 {
		s.finish(sub)
		return
	}
	sub.Expires = s.Instant.Add(Seconds(seconds))
	if sub.NextAt != 0 { // A refresh gets its NOTIFY at once, back-off or not (4.2.1.2).
		sub.NextAt, sub.Owed = 0, false
	}
	s.owe(sub)
}

// finish asks the role for the last NOTIFY, which waits for no earlier one.
func (s *Step) finish(sub *store.Subscription) {
	sub.Ending, sub.Expires, sub.Until = true, 0, s.Instant.Add(TransactionTimeout)
	s.notifyAgain(sub)
}

func (s *Step) notifyAgain(sub *store.Subscription) {
	if !sub.Ending {
		sub.Until = 0
	}
	sub.InFlight, sub.NextAt, sub.Owed = 0, 0, false
	s.owe(sub)
}

// owe asks for a NOTIFY, unless one is asked for or in flight already. Changes
// that come meanwhile share the next one, and NOTIFYs cannot overtake.
func (s *Step) owe(sub *store.Subscription) {
	if !sub.Owed && sub.InFlight == 0 && sub.NextAt == 0 {
		s.Tell(sub.Owner.Role, NotifyDue{ID: sub.ID(), Owner: sub.Owner})
	}
	sub.Owed = true
}

// Watching lists the subscriptions to a topic.
func (s *Step) Watching(topic string) (ids []store.SubscriptionID) {
	prefix := store.Key(topic, "")
	for key, id := range s.Watchers.Scan(prefix) {
		if key[len(prefix):] == string(id) { // Not a longer compound topic.
			ids = append(ids, id)
		}
	}
	return ids
}

// TopicChanged makes a NOTIFY due on each subscription to the topic. A note
// that is not empty is kept in the record's Note until that NOTIFY is accepted.
func (s *Step) TopicChanged(topic, note string) {
	for _, id := range s.Watching(topic) {
		if sub, _ := s.Subscriptions.Get(id); sub.Owed && note == "" {
			continue
		}
		if sub := s.Subscriptions.Edit(id); sub != nil {
			if note != "" {
				sub.Note = note
			}
			s.owe(sub)
		}
	}
}

// Notify sends the current state on a subscription. If an earlier NOTIFY is
// still in flight it sends nothing, and [NotifyDue] comes again later.
func (s *Step) Notify(id store.SubscriptionID, content wire.Content) {
	sub := s.Subscriptions.Edit(id)
	switch {
	case sub == nil || !sub.Notifier:
	case sub.Ending:
		s.sendNotify(sub, "terminated;reason=timeout", content)
		s.dropSubscription(sub, &wire.Message{})
	case sub.InFlight != 0:
		sub.Owed = true
	default:
		left := max(sub.Expires-s.Instant, 0) / store.Instant(time.Second/time.Microsecond)
		s.sendNotify(sub, "active;expires="+number(uint32(left)), content)
		sub.InFlight, sub.Until, sub.Owed, sub.NextAt = sub.LocalSeq, s.Instant.Add(TransactionTimeout), false, 0
		sub.Asked = false
	}
}

// Termination is why a notifier ends a subscription (RFC 6665 4.1.3).
type Termination string

// The reasons that the roles give.
const (
	NoResource  Termination = "noresource"
	Rejected    Termination = "rejected"
	Deactivated Termination = "deactivated"
)

// Terminate ends a subscription with a last NOTIFY. The role hears no more.
func (s *Step) Terminate(id store.SubscriptionID, reason Termination, content wire.Content) {
	if sub := s.Subscriptions.Edit(id); sub != nil && sub.Notifier {
		s.sendNotify(sub, "terminated;reason="+string(reason), content)
		sub.Dropped = true
		s.dropSubscription(sub, nil)
	}
}

func (s *Step) sendNotify(sub *store.Subscription, state string, content wire.Content) {
	content.Header = append(sipmsg.Header{{Name: sipmsg.Event, Value: sub.Event}, {Name: sipmsg.SubscriptionState, Value: state}}, content.Header...)
	sub.Sent++
	s.transmitRequest(s.nextRequest(&sub.Dialog, sip.NOTIFY, content))
}

func (s *Step) notifyAnswered(sub *store.Subscription, m *wire.Message) {
	sub.InFlight, sub.Until = 0, 0
	switch {
	case m.Succeeded() && sub.Owed:
		sub.Tries = 0
		s.notifyAgain(sub)
	case m.Succeeded():
		sub.Tries, sub.Note = 0, ""
	case m.Status/100 == 5 && m.Status != sip.StatusNotImplemented && sub.Tries < maxNotifyTries:
		sub.NextAt = s.Instant.Add(doubled(t2, sub.Tries, maxNotifyTries))
		sub.Tries++
	default: // RFC 6665 4.2.2
		s.dropSubscription(sub, m)
	}
}

func (s *Step) resubscribed(sub *store.Subscription, m *wire.Message) {
	s.because(rfcEvents, "4.2.1.4")
	seconds, err := secondsAsked(sub, m)
	_, filtered := m.Part(mcpttinfo.FilterType)
	switch {
	case err != nil:
		s.RefuseUnreadable(m.Envelope, err)
	case sub.Ending:
		s.noSuchDialog(m)
	case seconds != 0 && seconds < sub.MinSeconds: // 9.2.2.3.4 overrides the one hour of RFC 6665 4.2.1.1.
		s.Respond(m.Envelope, sip.StatusIntervalToBrief, with(sipmsg.MinExpires, number(sub.MinSeconds)))
	case seconds != 0 && filtered && sub.Filters:
		s.Tell(sub.Owner.Role, Refiltered{Message: m, ID: sub.ID(), Owner: sub.Owner})
	default:
		s.Renew(sub.ID(), m, sub.Filter)
	}
}

func secondsAsked(sub *store.Subscription, refresh *wire.Message) (uint32, error) {
	seconds, present, err := refresh.Header.Uint32(sipmsg.Expires)
	if !present {
		seconds = sub.Seconds
	}
	return seconds, err
}

// Renew accepts a refresh, with the role's note of the filter that now holds.
func (s *Step) Renew(id store.SubscriptionID, refresh *wire.Message, filter string) {
	sub := s.Subscriptions.Edit(id)
	if sub == nil {
		s.noSuchDialog(refresh)
		return
	}
	s.because(rfcEvents, "4.2.1.4")
	seconds, _ := secondsAsked(sub, refresh)
	sub.Filter = filter
	retarget(&sub.Dialog, refresh)
	s.grant(sub, refresh, seconds, wire.Content{})
}

func (s *Step) wakeNotifier(sub *store.Subscription) {
	s.because(rfcEvents, "4.2.2")
	switch now := s.Instant; {
	case sub.Until.Due(now) && sub.Ending:
		s.Notify(sub.ID(), wire.Content{})
	case sub.Until.Due(now):
		s.dropSubscription(sub, failure(sip.StatusRequestTimeout))
	case sub.Expires.Due(now):
		s.finish(sub)
	default:
		s.notifyAgain(sub)
	}
}
