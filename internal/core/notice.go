package core

import (
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// No Message in a notice is nil. One that stands for a time-out or a transport
// failure has only a Status, 408 or 503.

// Request is a new request outside a dialog, from a trusted peer, with
// readable bodies. The role must answer it: by [Step.Respond], or through
// [Step.Take] or [Step.Admit], now or from a stored Envelope.
type Request struct {
	store.IsNotice
	*wire.Message
	// Service is what the Request-URI names.
	Service Service
	// Session is set when that is one of our session identities.
	Session Session
}

// About begins each notice that concerns a leg.
type About struct {
	store.IsNotice
	Leg   store.LegID
	Owner store.Owner
}

// Subject lets a role find its record before it looks at the kind of notice.
func (a About) Subject() About { return a }

// LegNotice is any notice that concerns a leg.
type LegNotice interface {
	store.Notice
	Subject() About
}

func about(leg *store.Leg) About { return About{Leg: leg.ID(), Owner: leg.Owner} }

// Progressed is a 1xx above 100 to our first INVITE, or to a relayed re-INVITE.
// Any PRACK has been sent.
type Progressed struct {
	About
	*wire.Message
}

// Redirected is a 302 to our first INVITE with a target not tried yet. Unless
// the role calls [Step.Redirect], the leg ends as refused.
type Redirected struct {
	About
	*wire.Message
	Target sipmsg.URI
	// Sent is the content of the INVITE that was redirected.
	Sent wire.Content
}

// Answered is the 2xx to our first INVITE. It has been acknowledged, and the
// media is agreed.
type Answered struct {
	About
	*wire.Message
}

// Accepted says that our 200 to the peer's first INVITE has left.
type Accepted struct{ About }

// Acknowledged says that the peer has our 200, to its first INVITE or a later one.
type Acknowledged struct {
	About
	First bool
}

// Pracked says that the peer has our reliable 1xx.
type Pracked struct{ About }

// Reinvited is a re-INVITE, which the role must [Step.Accept] or [Step.Reject].
// One with no mcptt-info is a session refresh or a change of address.
type Reinvited struct {
	About
	*wire.Message
}

// Withdrawn says that a re-INVITE was cancelled or timed out before the role
// answered it. It has had its final response.
type Withdrawn struct{ About }

// Updated is an UPDATE that has been answered with 200.
type Updated struct {
	About
	*wire.Message
}

// Changed is the final response to a [Step.Change]. After a failure the leg is
// as it was. If the leg ends first, there is only Ended.
type Changed struct {
	About
	*wire.Message
	Purpose store.Purpose
	Sent    wire.Content
	// Again marks the first failure of a change that will be repeated. The
	// response that settles it follows, and is marked Late.
	Again, Late bool
}

// InDialog is an INFO, MESSAGE or REFER inside a leg's dialog, which the role
// must answer by [Step.Respond].
type InDialog struct {
	About
	*wire.Message
}

// EndCause says why a leg ended.
type EndCause uint8

// The causes of an Ended.
const (
	// Refused is a failure of our first INVITE.
	Refused EndCause = iota + 1
	// Cancelled is the peer's CANCEL of its first INVITE.
	Cancelled
	// HungUp is the peer's BYE. It gets 200 after the role has had the notice,
	// unless the role calls [Step.HoldBye].
	HungUp
	// TimedOut is no answer, no ACK, an expired session or a lost dialog.
	TimedOut
	// NoMedia is a want of ports, an unusable answer, or a lost leg.
	NoMedia
	// Shutdown is iwf.ReleaseAll, or a restart that found the leg half made.
	Shutdown
)

// Ended says that a leg is over without the role having asked. Its media is
// disconnected, and it needs no [Step.End]. Message is the response, BYE or
// CANCEL, if there was one. Unless it is a request, its Status is a failure.
type Ended struct {
	About
	*wire.Message
	Cause EndCause
}

// Closed says that a leg given to [Step.AwaitClose] is gone.
type Closed struct{ About }

// Outcome is the final response to a [Step.Send] or [Step.SendInDialog].
type Outcome struct {
	store.IsNotice
	*wire.Message
	Owner store.Owner
}

// Rang says that a timer of [Step.SetTimer] is due.
type Rang struct {
	store.IsNotice
	Owner store.Owner
}

// MediaReport is an iwf.ModeSwitched for the non-controlling role, or an
// iwf.CallInactive or iwf.TalkerChanged for the controlling role.
type MediaReport struct {
	store.IsNotice
	Event iwf.MediaEvent
}

// Restarted reaches every role after a restart. The role repeats the
// iwf.OpenCall of each call, and gives up any wait of its own that cannot go
// on. The legs, requests and subscriptions then see to themselves.
type Restarted struct{ store.IsNotice }

// NotifyDue asks the notifying role for a [Step.Notify], now or soon.
type NotifyDue struct {
	store.IsNotice
	ID    store.SubscriptionID
	Owner store.Owner
}

// Subscribed is the 2xx to our SUBSCRIBE or its refresh. A Notified may come first.
type Subscribed struct {
	store.IsNotice
	*wire.Message
	ID    store.SubscriptionID
	Owner store.Owner
}

// Unrefreshed says that our refresh has failed, so that it brings no NOTIFY. The
// subscription stands, and is refreshed again later.
type Unrefreshed struct {
	store.IsNotice
	Owner store.Owner
}

// Refiltered is a refresh with a filter, which replaces the last (RFC 4660). The
// role must accept it by [Step.Renew], or refuse it by [Step.Respond].
type Refiltered struct {
	store.IsNotice
	*wire.Message
	ID    store.SubscriptionID
	Owner store.Owner
}

// Notified is a NOTIFY, which has been answered with 200.
type Notified struct {
	store.IsNotice
	*wire.Message
	ID    store.SubscriptionID
	Owner store.Owner
}

// Unsubscribed says that a subscription, at either end, is over without the
// role having asked. Message is the failure or the last NOTIFY, if any.
type Unsubscribed struct {
	store.IsNotice
	*wire.Message
	// Was is the record as it stood.
	Was store.Subscription
}

// looped is a message from one of our roles to another.
type looped struct {
	store.IsNotice
	message *wire.Message
	bodies  error
}

// alarmDue becomes a Rang, if the timer is still running by then.
type alarmDue struct {
	store.IsNotice
	owner store.Owner
}

// restoreLeg follows Restarted, so that a leg's call is open before the leg returns.
type restoreLeg struct {
	hadPorts bool
	store.IsNotice
	leg store.LegID
}

// failure stands in for a response that never came.
func failure(status int) *wire.Message {
	return &wire.Message{Envelope: wire.Envelope{Status: status}}
}
