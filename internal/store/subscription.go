package store

import "github.com/mcptt-iwf/mcptt/internal/wire"

// SubscriptionID names a Subscription.
type SubscriptionID string

// Subscription is either end of a subscription (RFC 6665).
type Subscription struct {
	Dialog
	Owner Owner `json:"owner"`
	// Event is the whole value of the Event header.
	Event string `json:"event"`
	// Seconds is the duration that a refresh asks for, or gets by default.
	Seconds uint32  `json:"seconds,omitzero"`
	Expires Instant `json:"expires,omitzero"`
	// InFlight is the CSeq of our unanswered request, and Until the end of the
	// present wait.
	InFlight uint32  `json:"in_flight,omitzero"`
	Until    Instant `json:"until,omitzero"`
	// Ending says that the next NOTIFY is the last.
	Ending bool `json:"ending,omitzero"`
	// NextAt is the subscriber's next refresh, or the notifier's next try.
	NextAt Instant `json:"next_at,omitzero"`
	// Tries counts our requests that have failed in a row.
	Tries int `json:"tries,omitzero"`

	// The subscriber's.

	// Request holds the content of the SUBSCRIBE, which a refresh repeats.
	Request []wire.Content `json:"request,omitzero"`
	// Dropped says that the role has unsubscribed, and hears no more.
	Dropped bool `json:"dropped,omitzero"`
	// Heard says that a NOTIFY has come.
	Heard bool `json:"heard,omitzero"`

	// The notifier's.

	Notifier bool   `json:"notifier,omitzero"`
	Topic    string `json:"topic,omitzero"`
	// Subscriber and Filter are the role's own notes on whom it notifies of what.
	Subscriber string `json:"subscriber,omitzero"`
	Filter     string `json:"filter,omitzero"`
	MinSeconds uint32 `json:"min_seconds,omitzero"`
	// Sent counts the NOTIFYs so far.
	Sent uint32 `json:"sent,omitzero"`
	// Owed says that the topic has changed since the last NOTIFY. Note is the
	// latest note that came with a change.
	Owed bool   `json:"owed,omitzero"`
	Note string `json:"note,omitzero"`
	// Asked says that a SUBSCRIBE has had no NOTIFY yet.
	Asked bool `json:"asked,omitzero"`
	// Filters says that the role judges a filter in a refresh.
	Filters bool `json:"filters,omitzero"`
}

// ID returns the subscription's key.
func (s *Subscription) ID() SubscriptionID { return SubscriptionID(s.LocalTag) }

// Deadline returns the earliest of the subscription's deadlines.
func (s *Subscription) Deadline() Instant { return Earliest(s.Expires, s.Until, s.NextAt) }
