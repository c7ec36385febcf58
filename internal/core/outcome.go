package core

import (
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Transient reports whether a failure is a time-out, a transport failure or a
// server's trouble, and not a refusal.
func Transient(response *wire.Message) bool {
	switch response.Status {
	case sip.StatusRequestTimeout, sip.StatusInternalServerError, sip.StatusServiceUnavailable, sip.StatusGatewayTimeout:
		return true
	case sip.StatusMessageTooLarge:
		return false
	default: // An unknown 5xx is a 500 (RFC 3261 8.1.3.2).
		return response.Status/100 == 5 && response.Status > sip.StatusVersionNotSupported
	}
}

// Backoff returns when to repeat a request that has been repeated so many times
// already. The wait doubles from 2 to 256 seconds, and is no less than a
// Retry-After in the header, or a last NOTIFY's retry-after, up to an hour.
// Up to a quarter is added, so that requests which failed together do not return
// together.
func (s *Step) Backoff(tries int, header sipmsg.Header) time.Duration {
	asked, _, _ := header.Uint32(sipmsg.RetryAfter)
	_, state := header.Token(sipmsg.SubscriptionState)
	if after, ok := secondsIn(state, "retry-after"); ok {
		asked = after
	}
	wait := max(doubled(2*time.Second, tries, 7), min(Seconds(asked), time.Hour))
	return wait + wait/4000*time.Duration(s.random(1000))
}

// doubled returns a wait that has been doubled so many times, up to a limit.
func doubled(wait time.Duration, times, most int) time.Duration {
	return wait << min(max(times, 0), most)
}

// PassedOn returns the status with which the failure of a request that we sent
// on answers the one that we received. One that is about the far hop would make
// our peer retry in vain, and a 503 would make it shun us (RFC 3261 16.7).
func PassedOn(status int) int {
	switch status {
	case sip.StatusUnauthorized, sip.StatusProxyAuthRequired, sip.StatusBadExtension, sip.StatusExtensionRequired,
		statusIntervalTooSmall, sip.StatusServiceUnavailable:
		return sip.StatusInternalServerError
	}
	if status < sip.StatusBadRequest {
		return sip.StatusTemporarilyUnavailable
	}
	return status
}

// FailureFields names the header fields that go with [PassedOn].
func FailureFields() []string {
	return []string{
		sipmsg.WarningField, sipmsg.RetryAfter, sipmsg.Reason, sipmsg.MinExpires,
		sipmsg.Accept, sipmsg.AcceptResourcePriority, sipmsg.Allow, sipmsg.AllowEvents,
	}
}

// RespondLike answers a request outside a dialog with the outcome of the copy
// that we sent on.
func (s *Step) RespondLike(request wire.Envelope, outcome *wire.Message, content wire.Content) {
	if outcome.Succeeded() {
		content.Copy(outcome.Header, sipmsg.WarningField)
		s.Respond(request, outcome.Status, content)
		return
	}
	content.Copy(outcome.Header, FailureFields()...)
	s.Respond(request, PassedOn(outcome.Status), content)
}
