package affiliation

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	presence = "presence"
	// statusNoSuchTag is Conditional Request Failed (RFC 3903).
	statusNoSuchTag = 412
)

// request is a new request with the step that handles it. A check that reports
// false has answered it.
type request struct {
	core.Request
	s *core.Step
}

func receive(s *core.Step, n core.Request) {
	r := request{n, s}
	serving := r.Service == core.Originating || r.Service == core.Terminating
	watching := r.Method == sip.PUBLISH || r.Method == sip.SUBSCRIBE
	switch {
	case watching && !s.ForEvent(r.Message, presence):
	case watching && !serving && r.Service != core.Group, !watching && (r.Method != sip.MESSAGE || !serving):
		s.NotAllowed(r.Envelope)
	case !r.forMCPTT():
		r.forbid("the MCPTT service is not asserted")
	case r.Method == sip.MESSAGE:
		r.propose()
	case r.Method == sip.PUBLISH && serving:
		r.changeUser()
	case r.Method == sip.PUBLISH:
		r.changeMember()
	case serving:
		r.watchUser()
	default:
		r.watchMember()
	}
}

// forMCPTT also takes a client's own preference, for a SIP core that does not
// turn it into an assertion.
func (r request) forMCPTT() bool {
	return r.Header.Contains(sipmsg.PAssertedService, sipmsg.ICSI) ||
		r.Service == core.Originating && r.Header.Contains(sipmsg.PPreferredService, sipmsg.ICSI)
}

func (r request) respond(status int, content wire.Content) { r.s.Respond(r.Envelope, status, content) }

func (r request) forbid(cause string) { r.respond(sip.StatusForbidden, r.s.Explain(cause)) }

// readable refuses the request for the first error, if there is one.
func (r request) readable(errs ...error) bool {
	err := cmp.Or(errs...)
	if err != nil {
		r.s.RefuseUnreadable(r.Envelope, err)
	}
	return err == nil
}

// available answers 500 if a look-up failed because the directory cannot tell.
func (r request) available(err error) bool {
	if errors.Is(err, iwf.ErrUnavailable) {
		r.s.RefuseBusy(r.Envelope)
		return false
	}
	return true
}

// need is an error unless the request has something that it must have.
func need(has bool, what string) error {
	if has {
		return nil
	}
	return fmt.Errorf("no %s", what)
}

// parse reads the body of a type, if the message has one.
func parse[T any](m *wire.Message, mediaType string, read func([]byte) (T, error)) (body T, has bool, err error) {
	part, has := m.Part(mediaType)
	if has {
		body, err = read(part.Body)
	}
	return body, has, err
}

// lasting checks that Expires is zero or the longest there is. The clauses
// override the default of RFC 3903 section 6, and RFC 6665's bound on a 423.
func (r request) lasting(p core.Procedure, step string) (seconds uint32, ok bool) {
	seconds, present, err := r.Header.Uint32(sipmsg.Expires)
	if !r.readable(err) {
		return 0, false
	}
	if !present || seconds != 0 && seconds < core.Forever {
		p.Step(step)
		r.respond(sip.StatusIntervalToBrief, field(sipmsg.MinExpires, decimal(core.Forever)))
		return 0, false
	}
	return seconds, true
}

// originator identifies who sent a request to the serving side, marking one of
// the two steps given. A client of ours is always the user of its binding,
// whatever it addresses and whomever it names.
func (r request) originator(p core.Procedure, named iwf.UserID, byBinding, byName string) (iwf.UserID, bool) {
	bound, err := r.s.BoundUser(r.Header)
	switch {
	case !r.available(err):
		return "", false
	case err == nil:
		p.Step(byBinding)
		return bound.ID, true
	case r.Service == core.Originating:
		p.Step(byBinding)
		r.s.Refuse(r.Envelope, sip.StatusForbidden, sipmsg.WarnUserUnknown)
		return "", false
	default:
		p.Step(byName)
		return named, r.readable(need(named != "", "<mcptt-calling-user-id>"))
	}
}

// permitted checks that a user has one of the permissions.
func (r request) permitted(p core.Procedure, step string, id iwf.UserID, anyOf ...iwf.Permission) bool {
	user, err := r.s.User(id)
	if !r.available(err) {
		return false
	}
	if err != nil || !slices.ContainsFunc(anyOf, user.May) {
		p.Step(step)
		r.forbid("not authorised for this user's affiliations")
		return false
	}
	return true
}

// target finds the user whom a request to the serving side is about. Only the
// originating function takes one for a user who is served elsewhere.
func (r request) target(id iwf.UserID) (*iwf.User, bool) {
	user, err := r.s.User(id)
	if !r.available(err) {
		return nil, false
	}
	if err != nil || user.Kind == iwf.RemoteUser && (r.Service != core.Originating || user.Participating == "") {
		r.s.Refuse(r.Envelope, sip.StatusNotFound, sipmsg.WarnUserUnknown)
		return nil, false
	}
	return user, true
}

// hasRoom checks the limits on subscriptions. At a topic's limit it notifies
// the subscribers, so that any who have vanished are gone by the next try.
func (r request) hasRoom(topic string) bool {
	crowded := len(r.s.Watching(topic)) >= cmp.Or(r.s.Config.Affiliation.MaxSubscriptions, 32)
	if crowded {
		r.s.TopicChanged(topic, "")
	} else if !r.s.SubscriptionsFull() {
		return true
	}
	r.s.RefuseBusy(r.Envelope)
	return false
}

func field(name, value string) wire.Content {
	return wire.Content{Header: sipmsg.Header{{Name: name, Value: value}}}
}

func decimal(seconds uint32) string { return strconv.FormatUint(uint64(seconds), 10) }

func after(s *core.Step, seconds uint32) store.Instant { return s.Instant.Add(core.Seconds(seconds)) }

// attach returns the content with one more body.
func attach(s *core.Step, content wire.Content, mediaType string, body core.Body) wire.Content {
	s.Attach(&content, sipmsg.Part{Type: mediaType}, body)
	return content
}
