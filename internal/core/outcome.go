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
	default:
		return false
	}
}

// Backoff returns when to repeat a request that has been repeated so many times
// already. The wait doubles from 2 to 256 seconds, and is no less than a
// Retry-After in the header, up to an hour. Up to a quarter is added, so that
// requests which failed together do not return together.
func (s *Step) Backoff(tries int, header sipmsg.Header) time.Duration {
	asked, _, _ := header.Uint32(sipmsg.RetryAfter)
	wait := max(doubled(2*time.Second, tries, 7), min(Seconds(asked), time.Hour))
	return wait + wait/4000*time.Duration(s.random(1000))
}

// doubled returns a wait that has been doubled so many times, up to a limit.
func doubled(wait time.Duration, times, most int) time.Duration {
	return wait << min(max(times, 0), most)
}

// RespondLike answers a request outside a dialog with the outcome of the copy
// that we sent on. A status that would mislead our own peer is replaced.
func (s *Step) RespondLike(request wire.Envelope, outcome *wire.Message, content wire.Content) {
	status := outcome.Status
	switch {
	case status == sip.StatusServiceUnavailable: // RFC 3261 16.7
		status = sip.StatusInternalServerError
	case status == sip.StatusUnauthorized, status == sip.StatusProxyAuthRequired:
		status = sip.StatusForbidden
	case status < sip.StatusOK, status/100 == 3:
		status = sip.StatusTemporarilyUnavailable
	}
	content.Copy(outcome.Header, sipmsg.WarningField, sipmsg.RetryAfter, sipmsg.MinExpires, sipmsg.Allow, sipmsg.AllowEvents)
	s.Respond(request, status, content)
}
