package core

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// ServiceHeader returns the fields that open most of our MCPTT requests: both
// Accept-Contact values, the asserted identity and the asserted service.
func ServiceHeader(asserted sipmsg.URI) sipmsg.Header {
	return sipmsg.Header{
		{Name: sipmsg.AcceptContact, Value: sipmsg.AcceptMCPTT},
		{Name: sipmsg.AcceptContact, Value: sipmsg.AcceptICSI},
		{Name: sipmsg.PAssertedIdentity, Value: Bracket(asserted)},
		{Name: sipmsg.PAssertedService, Value: sipmsg.ICSI},
	}
}

// Bracket writes a URI as the value of an address header.
func Bracket(uri sipmsg.URI) string { return "<" + string(uri) + ">" }

// Indicated returns the priority that a body's indications ask for.
func Indicated(info mcpttinfo.Info) iwf.Priority {
	switch {
	case info.Emergency == mcpttinfo.True, info.AdhocEmergency == mcpttinfo.True:
		return iwf.Emergency
	case info.ImminentPeril == mcpttinfo.True:
		return iwf.ImminentPeril
	default:
		return iwf.Normal
	}
}

// Marked returns the highest of our configured priorities that a header's
// Resource-Priority names. It reports false if it names none of them.
func (s *Step) Marked(header sipmsg.Header) (iwf.Priority, bool) {
	values, _ := header.ResourcePriority()
	for _, p := range [...]iwf.Priority{iwf.Emergency, iwf.ImminentPeril, iwf.Normal} {
		own := string(s.Config.Priorities.Of(p))
		if slices.ContainsFunc(values, func(v sipmsg.Priority) bool { return strings.EqualFold(string(v), own) }) {
			return p, true
		}
	}
	return iwf.Normal, false
}

// Mark gives content exactly one Resource-Priority value, that of p.
func (s *Step) Mark(content *wire.Content, p iwf.Priority) {
	content.Set(sipmsg.ResourcePriority, string(s.Config.Priorities.Of(p)))
}

// Overloaded reports whether new work should be refused, for congestion or
// because the state is at a limit. urgent work, an authorised priority call or
// an alert, is exempt up to twice the limits.
func (s *Step) Overloaded(urgent bool) bool {
	limits, share := s.Config.Limits, 1
	if urgent && !s.Config.LimitPriorityCalls {
		share = 2
	} else if s.Congested {
		return true
	}
	return s.CallCount()/share >= cmp.Or(limits.Calls, 200_000) ||
		s.Requests.Len()/share >= cmp.Or(limits.Requests, 200_000)
}

// SubscriptionsFull reports whether a new subscription should be refused.
func (s *Step) SubscriptionsFull() bool {
	return s.Subscriptions.Len() >= cmp.Or(s.Config.Limits.Subscriptions, 2_000_000)
}

// RetryLater is the content of a 500 for congestion.
func (s *Step) RetryLater() wire.Content {
	wait := cmp.Or(s.Config.Timers.RetryAfter, 5*time.Second)
	return with(sipmsg.RetryAfter, number(uint32(min(max(wait, time.Second), time.Hour)/time.Second)))
}

// RefuseBusy answers 500 with Retry-After.
func (s *Step) RefuseBusy(request wire.Envelope) {
	s.Respond(request, sip.StatusInternalServerError, s.RetryLater())
}

// User looks up a user. The error wraps iwf.ErrUnknown or iwf.ErrUnavailable.
func (s *Step) User(id iwf.UserID) (*iwf.User, error) { return found(s.Directory.User(id)) }

// Group looks up a group, with the errors of [Step.User].
func (s *Step) Group(id iwf.GroupID) (*iwf.Group, error) { return found(s.Directory.Group(id)) }

// BoundUser finds the client who is bound to a request's asserted identity,
// SIP or tel, with the errors of [Step.User]. An expired binding is unknown.
func (s *Step) BoundUser(header sipmsg.Header) (*iwf.User, error) {
	clients, ok := s.Directory.(iwf.ClientDirectory)
	asserted := header.AssertedIdentity()
	for _, public := range [...]sipmsg.URI{asserted.SIP, asserted.Tel} {
		if !ok || public == "" {
			continue
		}
		user, err := found(clients.BoundUser(sipmsg.Canonical(public)))
		if err == nil && s.Bound(user) || errors.Is(err, iwf.ErrUnavailable) {
			return user, err
		}
	}
	return nil, iwf.ErrUnknown
}

// Bound reports whether a user is a client of ours with a binding in force.
func (s *Step) Bound(user *iwf.User) bool {
	return user.Kind == iwf.ClientUser && user.PublicID != "" &&
		(user.BindingExpires.IsZero() || s.Now.Before(user.BindingExpires))
}

func found[T any](entry *T, err error) (*T, error) {
	switch {
	case err == nil && entry != nil:
		return entry, nil
	case err == nil, errors.Is(err, iwf.ErrUnknown):
		return nil, iwf.ErrUnknown
	case errors.Is(err, iwf.ErrUnavailable):
		return nil, err
	default:
		return nil, errors.Join(iwf.ErrUnavailable, err)
	}
}

// HostOf returns the controlling function of a group, which may be ours.
func (s *Step) HostOf(group *iwf.Group) sipmsg.URI {
	return cmp.Or(group.Controlling, s.Config.Identities.Group)
}

// Hosts reports whether a group is hosted here.
func (s *Step) Hosts(group *iwf.Group) bool {
	return group.Controlling == "" || s.ServiceOf(group.Controlling) == Group
}

// ServerOf returns the terminating participating function of a user, which may be ours.
func (s *Step) ServerOf(user *iwf.User) sipmsg.URI {
	if user.Kind == iwf.RemoteUser {
		return user.Participating
	}
	return s.Config.Identities.Terminating
}

// ClientOf returns a radio user's client ID: the directory's, or else a UUID
// (version 8) that stays the same for that user.
func ClientOf(user *iwf.User) iwf.ClientID {
	if user.ClientID != "" {
		return user.ClientID
	}
	sum := sha256.Sum256([]byte(user.ID))
	sum[6], sum[8] = sum[6]&0x0f|0x80, sum[8]&0x3f|0x80 // Version and variant (RFC 9562 5.8).
	var h [32]byte
	hex.Encode(h[:], sum[:16])
	return iwf.ClientID("urn:uuid:" + string(h[:8]) + "-" + string(h[8:12]) + "-" + string(h[12:16]) + "-" + string(h[16:20]) + "-" + string(h[20:]))
}

// Body is any of package mcpttinfo's.
type Body interface{ Marshal() ([]byte, error) }

// Attach adds a body to content, as that part. One that cannot be written is
// left out and reported, so that the rest of the message still goes.
func (s *Step) Attach(content *wire.Content, part sipmsg.Part, body Body) {
	var err error
	if part.Body, err = body.Marshal(); err != nil {
		s.Emit(iwf.Fault{Err: fmt.Errorf("left out a %s body: %w", part.Type, err)})
		return
	}
	content.Attach(part)
}

// OrDefault returns a setting, or its default unless it is above zero. A
// procedure's caller may not have validated the Config.
func OrDefault[T int | time.Duration](setting, fallback T) T {
	if setting > 0 {
		return setting
	}
	return fallback
}
