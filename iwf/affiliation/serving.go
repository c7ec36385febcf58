package affiliation

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// changeUser handles a PUBLISH of a client's list of groups (9.2.2.2.3).
func (r request) changeUser() {
	s, p := r.s, r.s.Follow("9.2.2.2.3", "")
	list, hasList, err := parse(r.Message, mcpttinfo.PresenceType, mcpttinfo.ParseUserPresence)
	if !r.readable(err) {
		return
	}
	prior, ok := r.matched()
	if !ok {
		return
	}
	p.Step("1")
	served := cmp.Or(r.Info.RequestURI.User(), prior.User)
	if !r.readable(need(served != "", "<mcptt-request-uri>")) || !r.matches(served == prior.User) {
		return
	}
	from, ok := r.originator(p, cmp.Or(r.Info.CallingUser, prior.Publisher), "2", "3")
	if !ok || from != served && !r.permitted(p, "4", from, iwf.AllowAffiliateOthers) {
		return
	}
	user, ok := r.target(served)
	if !ok {
		return
	}
	seconds, ok := r.lasting(p, "5")
	if !ok || !r.readable(need(hasList || r.conditional() || seconds == 0, "presence body")) {
		return
	}
	if user.Kind == iwf.RemoteUser {
		r.relayPublish(user, from, prior, seconds)
		return
	}
	if seconds != 0 {
		p.Step("6")
	} else {
		p.Step("7")
	}
	if hasList && sipmsg.Canonical(list.User) != served {
		p.Step("9")
		r.acceptUnchanged(seconds)
		return
	}
	p.Step("10")
	c, ok := r.wish(user, list, prior, seconds)
	if !ok || !r.withinLimits(c) {
		return
	}
	p.Step("8")
	p.Step("8a")
	tag := retag(s, store.Publication{User: served, Publisher: from, Source: string(c.client)}, seconds)
	r.respond(sip.StatusOK, accepted(tag, seconds))
	if hasList || c.remove {
		c.apply(s)
	} else {
		c.renew(s)
	}
}

// wish reads which client wants which groups. A removal may name its client by
// the entity tag or by <mcptt-client-id>.
func (r request) wish(user *iwf.User, list mcpttinfo.UserPresence, prior store.Publication, seconds uint32) (change, bool) {
	c := change{user: user, client: cmp.Or(iwf.ClientID(prior.Source), r.Info.ClientID), pid: list.PublishID, remove: seconds == 0}
	if _, hasList := r.Part(mcpttinfo.PresenceType); len(list.Clients) > 1 || hasList && !c.remove && len(list.Clients) == 0 {
		return c, r.readable(errors.New("the presence body must have one tuple"))
	}
	for _, tuple := range list.Clients {
		c.client = tuple.Client
		for _, a := range tuple.Groups {
			c.groups = append(c.groups, sipmsg.Canonical(a.Group))
		}
	}
	if user.Kind == iwf.RadioUser {
		c.client = core.ClientOf(user) // A radio user has no other.
	}
	return c, r.readable(need(c.client != "", "client ID")) && r.matches(string(c.client) == prior.Source)
}

func (r request) withinLimits(c change) bool {
	held := affiliations.Held(r.s, c.user.ID)
	switch {
	case c.remove:
	case len(c.groups) > 0 && !held.Admits(r.s, c.client):
		r.s.Follow("9.2.2.2.2", "").Step("limit")
		r.forbid("the user has too many clients")
		return false
	case c.overloads(r.s):
		r.s.Follow("9.2.2.2.2", "").Step("limit")
		r.s.RefuseBusy(r.Envelope)
		return false
	default:
		forgetIdleClients(r.s, c.user.ID, held)
	}
	return true
}

// affiliateRadio is the same change, decided by the host.
func affiliateRadio(s *core.Step, command iwf.Affiliate) error {
	id, err := wire.Identity(command.User)
	if err != nil {
		return fmt.Errorf("%w: the user: %w", iwf.ErrInvalid, err)
	}
	user, err := s.User(id)
	if err != nil {
		return fmt.Errorf("user %q: %w", id, err)
	}
	if user.Kind != iwf.RadioUser {
		return fmt.Errorf("%w: %q is not a radio user", iwf.ErrInvalid, id)
	}
	c := change{user: user, client: core.ClientOf(user)}
	if !affiliations.Listable(c.client) {
		return fmt.Errorf("%w: the client ID of %q is not a URI", iwf.ErrInvalid, id)
	}
	for _, named := range command.Groups {
		group, err := wire.Identity(named)
		if err != nil {
			return fmt.Errorf("%w: a group: %w", iwf.ErrInvalid, err)
		}
		if !c.hasOwner(s, group) && !s.Regroups.Known.Has(group) {
			return fmt.Errorf("group %q: %w", group, iwf.ErrUnknown)
		}
		c.groups = append(c.groups, group)
	}
	if c.overloads(s) {
		return fmt.Errorf("%w: too many subscriptions", iwf.ErrOverloaded)
	}
	c.apply(s)
	return nil
}

// defaultWatch is how long a SUBSCRIBE with no Expires lasts (RFC 3856 6.4).
const defaultWatch = 3600

// watchUser handles a subscription to a user's affiliations (9.2.2.2.4).
func (r request) watchUser() {
	s, p := r.s, r.s.Follow("9.2.2.2.4", "")
	filter, _, badFilter := parse(r.Message, mcpttinfo.FilterType, mcpttinfo.ParseFilter)
	seconds, present, badExpires := r.Header.Uint32(sipmsg.Expires)
	if !present {
		seconds = defaultWatch
	}
	p.Step("1")
	served := r.Info.RequestURI.User()
	if !r.readable(badFilter, badExpires, need(served != "", "<mcptt-request-uri>")) {
		return
	}
	from, ok := r.originator(p, r.Info.CallingUser, "2", "3")
	if !ok || from != served && !r.permitted(p, "4", from, iwf.AllowAffiliateOthers, iwf.AllowWatchAffiliations) {
		return
	}
	user, ok := r.target(served)
	topic := affiliations.UserTopic(served)
	switch {
	case !ok || !r.hasRoom(topic):
	case user.Kind == iwf.RemoteUser:
		r.relaySubscribe(user, from, seconds)
	default:
		p.Step("5")
		s.Admit(r.Message, core.Watch{
			Owner: owner(forUser, string(served)), Topic: topic, Filter: string(filter.Tuple), Seconds: seconds, Filters: true,
		}, wire.Content{})
	}
}

// notifyOfUser sends a user's affiliations to one subscriber (9.2.2.2.5). An
// implicit one is left out until its request has succeeded.
func notifyOfUser(s *core.Step, sub *store.Subscription) {
	s.Follow("9.2.2.2.5", "").Step("notify")
	state := mcpttinfo.UserPresence{User: iwf.UserID(sub.Owner.Key), PublishID: sub.Note}
	for key, served := range s.Affiliation.Served.Scan(store.Key(state.User, "")) {
		_, group := store.SplitKey(key)
		for _, e := range served.Entries {
			if e.Implicit || e.Expires.Due(s.Instant) || sub.Filter != "" && sub.Filter != string(e.Client) {
				continue
			}
			i, found := slices.BinarySearchFunc(state.Clients, e.Client, func(c mcpttinfo.ClientGroups, id iwf.ClientID) int {
				return strings.Compare(string(c.Client), string(id))
			})
			if !found {
				state.Clients = slices.Insert(state.Clients, i, mcpttinfo.ClientGroups{Client: e.Client})
			}
			state.Clients[i].Groups = append(state.Clients[i].Groups,
				mcpttinfo.GroupAffiliation{Group: iwf.GroupID(group), Status: mcpttinfo.AffiliationStatus(e.Status)})
		}
	}
	s.Notify(sub.ID(), attach(s, wire.Content{}, mcpttinfo.PresenceType, state))
}

// vouchedFor reports whether a proposal's sender is left to its own server.
func (r request) vouchedFor(from iwf.UserID) bool {
	user, err := r.s.User(from)
	return r.s.Config.Affiliation.AllowRemoteProposals && err == nil && user.Kind == iwf.RemoteUser
}

// propose handles an affiliation command in negotiated mode (9.2.2.2.8).
func (r request) propose() {
	s, p := r.s, r.s.Follow("9.2.2.2.8", "")
	command, has, err := parse(r.Message, mcpttinfo.CommandType, mcpttinfo.ParseCommand)
	p.Step("1")
	served := r.Info.RequestURI.User()
	if !r.readable(err, need(has, "affiliation command"), need(served != "", "<mcptt-request-uri>")) {
		return
	}
	from, ok := r.originator(p, r.Info.CallingUser, "2", "2")
	if !ok || !r.vouchedFor(from) && !r.permitted(p, "3", from, iwf.AllowRecommendAffiliation) {
		return
	}
	user, ok := r.target(served)
	switch {
	case !ok:
	case user.Kind == iwf.RadioUser:
		r.respond(sip.StatusOK, wire.Content{})
		s.Emit(iwf.AffiliationProposed{
			User: served, By: from, Affiliate: canonical(command.Affiliate), Deaffiliate: canonical(command.Deaffiliate),
		})
	case user.Kind == iwf.RemoteUser:
		s.Follow(relaying, "").Step("MESSAGE")
		r.passOn(user.Participating, r.copyFor(served, from), store.AffiliationRelay{})
	case !s.Bound(user):
		s.Refuse(r.Envelope, sip.StatusNotFound, sipmsg.WarnUserUnknown)
	default:
		p.Step("4")
		content := r.copyFor(served, from)
		p.Step("5")
		if !slices.Contains(content.Header.Values(sipmsg.AcceptContact), sipmsg.AcceptICSI) {
			content.Add(sipmsg.AcceptContact, sipmsg.AcceptICSI)
		}
		r.passOn(user.PublicID, content, store.AffiliationRelay{})
	}
}

func canonical(groups []iwf.GroupID) (ids []iwf.GroupID) {
	for _, group := range groups {
		ids = append(ids, sipmsg.Canonical(group))
	}
	return ids
}
