package affiliation

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// ReceivePublish takes a change of affiliation: a client's at the serving
// side (9.2.2.2.3), or a serving server's at a group's owner (9.2.2.3.3).
func ReceivePublish(env iwf.Env, state iwf.State, req *sip.Request) (iwf.Result, error) {
	return role().Receive(env, state, req)
}

// ReceiveSubscribe takes a subscription to the affiliations of a user whom we
// serve (9.2.2.2.4), or to a user's in a group hosted here (9.2.2.3.4).
func ReceiveSubscribe(env iwf.Env, state iwf.State, req *sip.Request) (iwf.Result, error) {
	return role().Receive(env, state, req)
}

// ReceiveMessage takes a request that a user change its own affiliations,
// which is the negotiated mode (9.2.2.2.8).
func ReceiveMessage(env iwf.Env, state iwf.State, req *sip.Request) (iwf.Result, error) {
	return role().Receive(env, state, req)
}

// Affiliate sets a radio user's groups, as steps 11 to 19 of 9.2.2.2.3 do a
// client's. The error wraps iwf.ErrInvalid, iwf.ErrUnknown, iwf.ErrUnavailable
// or iwf.ErrOverloaded.
func Affiliate(env iwf.Env, state iwf.State, cmd iwf.Affiliate) (iwf.Result, error) {
	return role().Command(env, state, func(s *core.Step) error { return affiliateRadio(s, cmd) })
}

// ReviewMembers deaffiliates the users whom the directory has taken out of a
// group. The error wraps iwf.ErrInvalid, iwf.ErrUnknown or iwf.ErrUnavailable.
func ReviewMembers(env iwf.Env, state iwf.State, cmd iwf.ReviewMembers) (iwf.Result, error) {
	return role().Command(env, state, func(s *core.Step) error { return reviewMembers(s, cmd.Group) })
}

// Step takes any event for this role: a command, a new request, or what follows
// from work that the role has begun.
func Step(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
	switch cmd := event.(type) {
	case iwf.Affiliate:
		return Affiliate(env, state, cmd)
	case iwf.ReviewMembers:
		return ReviewMembers(env, state, cmd)
	default:
		return role().Continue(env, state, event)
	}
}

func role() core.Role { return core.Role{Name: store.Affiliation, Handle: handle} }

// What the role's requests, subscriptions and timers are for.
const (
	// forLink is keyed by user and group, and forMember by group and user.
	forLink   store.Purpose = "link"
	forMember store.Purpose = "member"
	// forUser is keyed by user, and forRelay by the relay's own ID.
	forUser  store.Purpose = "user"
	forRelay store.Purpose = "relay"
)

func owner(purpose store.Purpose, key string) store.Owner {
	return store.Owner{Role: store.Affiliation, Purpose: purpose, Key: key}
}

func handle(s *core.Step, notice store.Notice) {
	switch n := notice.(type) {
	case core.Request:
		receive(s, n)
	case core.NotifyDue:
		notifyDue(s, n)
	case core.Refiltered:
		refilter(request{core.Request{Message: n.Message}, s}, n)
	case core.Outcome:
		relayAnswered(s, n)
		withLink(s, n.Owner, func(l link) { l.answered(n.Message) })
	case core.Subscribed:
		withRelay(s, n.Owner, relay.admit)
	case core.Notified:
		withRelay(s, n.Owner, func(r relay) { r.notified(n.Message) })
		withLink(s, n.Owner, func(l link) { l.notified(n) })
	case core.Unsubscribed:
		withRelay(s, n.Was.Owner, func(r relay) { r.unsubscribed(n) })
		withLink(s, n.Was.Owner, func(l link) { l.unsubscribed(n) })
	case core.Rang:
		expireEnrolment(s, n.Owner)
		withLink(s, n.Owner, link.wake)
	case affiliations.Unpublished:
		withLink(s, owner(forLink, store.Key(n.User, n.Group)), link.publish)
	case affiliations.Expelled:
		expel(s, n.Group, n.User)
	case core.Restarted:
		checkEnrolments(s)
		checkLinks(s)
	}
}

func notifyDue(s *core.Step, n core.NotifyDue) {
	sub, _ := s.Subscriptions.Get(n.ID)
	if !sub.Owed {
		return
	}
	switch n.Owner.Purpose {
	case forUser:
		notifyOfUser(s, &sub)
	case forMember:
		notifyOfMember(s, &sub)
	default:
		withRelay(s, n.Owner, relay.notify)
	}
}

// refilter takes a refresh with a new filter. One that is refused leaves the
// subscription as it was.
func refilter(r request, n core.Refiltered) {
	filter, _, err := parse(r.Message, mcpttinfo.FilterType, mcpttinfo.ParseFilter)
	if _, user := store.SplitKey(n.Owner.Key); !r.readable(err) || n.Owner.Purpose == forMember && !r.selects(filter, iwf.UserID(user)) {
		return
	}
	r.s.Renew(n.ID, r.Message, string(filter.Tuple))
	withRelay(r.s, n.Owner, func(onward relay) { onward.refilter(r.Message) })
}
