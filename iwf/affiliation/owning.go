package affiliation

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// changeMember handles a PUBLISH of one user's clients in a group that is
// hosted here (9.2.2.3.3).
func (r request) changeMember() {
	s, p := r.s, r.s.Follow("9.2.2.3.3", "")
	list, hasList, err := parse(r.Message, mcpttinfo.PresenceType, mcpttinfo.ParseGroupPresence)
	if !r.readable(err) {
		return
	}
	prior, ok := r.matched()
	if !ok {
		return
	}
	group, user := cmp.Or(r.Info.RequestURI.Group(), prior.Group), cmp.Or(r.Info.CallingUser, prior.User)
	if !r.names(p, group, user) || !r.matches(group == prior.Group && user == prior.User) {
		return
	}
	seconds, ok := r.lasting(p, "3")
	if !ok || !r.member(p, group, user) || !r.readable(need(hasList || r.conditional() || seconds == 0, "presence body")) {
		return
	}
	clients, others := clientsOf(list, user)
	if !hasList {
		entry, _ := s.Affiliation.Enrolments.Get(store.Key(group, user))
		clients = entry.Clients
	}
	switch {
	case hasList && sipmsg.Canonical(list.Group) != group:
		p.Step("7")
		r.acceptUnchanged(seconds)
	case others || hasList && seconds != 0 && len(list.Users) == 0:
		p.Step("8")
		r.acceptUnchanged(seconds)
	case seconds != 0 && len(clients) > affiliations.MaxClients(s):
		r.forbid("the user has too many clients")
	default:
		p.Step("6")
		p.Step("6a")
		tag := s.NewID()
		r.respond(sip.StatusOK, accepted(tag, seconds))
		if seconds == 0 {
			clients = nil
		}
		enrol(s, p, group, user, store.Enrolment{Clients: clients, Expires: after(s, seconds), ETag: tag}, list.PublishID)
	}
}

// enrol carries out steps 9 to 13. A user with no client is not affiliated.
func enrol(s *core.Step, p core.Procedure, group iwf.GroupID, user iwf.UserID, entry store.Enrolment, pid string) {
	p.Step("9")
	record := func() { affiliations.Record(s, group, user, entry, pid) }
	if len(entry.Clients) == 0 {
		p.Step("10")
		record = func() { affiliations.Remove(s, group, user, pid) }
	} else {
		p.Step("11a")
		if !affiliations.Enrolled(s, group, user, "") {
			p.Step("11b")
		}
		p.Step("11c")
	}
	p.Step("12")
	p.Step("13")
	record()
}

// clientsOf lists the user's clients, each once, and reports whether the body
// has a tuple for anyone else.
func clientsOf(list mcpttinfo.GroupPresence, user iwf.UserID) (clients []iwf.ClientID, others bool) {
	for _, tuple := range list.Users {
		others = others || sipmsg.Canonical(tuple.User) != user
		for _, c := range tuple.Clients {
			clients = append(clients, c.Client)
		}
	}
	slices.Sort(clients)
	return slices.Compact(clients), others
}

// names is steps 1 and 2 of both clauses. Only a server may name the user: a
// client of ours that comes straight here could name anyone.
func (r request) names(p core.Procedure, group iwf.GroupID, user iwf.UserID) bool {
	p.Step("1")
	p.Step("2")
	if _, err := r.s.BoundUser(r.Header); err == nil {
		r.forbid("a client affiliates through its participating function")
		return false
	} else if !r.available(err) {
		return false
	}
	return r.readable(need(group != "", "<mcptt-request-uri>"), need(user != "", "<mcptt-calling-user-id>"))
}

// member is steps 4 and 5 of both clauses.
func (r request) member(p core.Procedure, id iwf.GroupID, user iwf.UserID) bool {
	group, err := r.s.Group(id)
	if !r.available(err) {
		return false
	}
	switch {
	case err != nil || !r.s.Hosts(group):
		p.Step("4")
		r.forbid("no such group is hosted here")
	case affiliations.Excludes(group, user):
		p.Step("5")
		r.forbid("the user is not a member of the group")
	default:
		return true
	}
	return false
}

// watchMember handles a subscription to one user in a group that is hosted
// here (9.2.2.3.4).
func (r request) watchMember() {
	p := r.s.Follow("9.2.2.3.4", "")
	filter, _, err := parse(r.Message, mcpttinfo.FilterType, mcpttinfo.ParseFilter)
	group, user := r.Info.RequestURI.Group(), r.Info.CallingUser
	if !r.readable(err) || !r.names(p, group, user) || !r.selects(filter, user) {
		return
	}
	seconds, ok := r.lasting(p, "3")
	topic := affiliations.MemberTopic(group, user)
	if !ok || !r.member(p, group, user) || !r.hasRoom(topic) {
		return
	}
	p.Step("6")
	r.s.Admit(r.Message, core.Watch{
		Owner: owner(forMember, store.Key(group, user)), Topic: topic, Seconds: seconds, MinSeconds: core.Forever, Filters: true,
	}, wire.Content{})
}

// selects refuses a filter for anyone but the calling user.
func (r request) selects(filter mcpttinfo.Filter, user iwf.UserID) bool {
	return r.readable(need(sipmsg.Canonical(filter.Tuple.User()) == user, "filter for the calling user"))
}

// notifyOfMember sends a user's clients in a group to one subscriber (9.2.2.3.5).
func notifyOfMember(s *core.Step, sub *store.Subscription) {
	checkEnrolment(s, sub.Owner.Key)
	s.Follow("9.2.2.3.5", "").Step("notify")
	group, user := store.SplitKey(sub.Owner.Key)
	tuple := mcpttinfo.UserClients{User: iwf.UserID(user)}
	entry, _ := affiliations.Enrolment(s, iwf.GroupID(group), tuple.User)
	for _, client := range entry.Clients {
		tuple.Clients = append(tuple.Clients, mcpttinfo.ClientAffiliation{Client: client, Expires: entry.Expires.Time()})
	}
	s.Notify(sub.ID(), attach(s, wire.Content{}, mcpttinfo.PresenceType,
		mcpttinfo.GroupPresence{Group: iwf.GroupID(group), Users: []mcpttinfo.UserClients{tuple}, PublishID: sub.Note}))
}

// expireEnrolment ends an implicit affiliation that had a lifetime of its own.
func expireEnrolment(s *core.Step, timer store.Owner) {
	if timer.Purpose == affiliations.ExpiryPurpose {
		s.Follow("9.2.2.3.2", "").Step("expire")
		group, user := store.SplitKey(timer.Key)
		affiliations.Remove(s, iwf.GroupID(group), iwf.UserID(user), "")
	}
}

// expel removes an enrolment, if there is one, that the directory no longer
// allows. Its subscribers are notified, so the user's server learns of it.
func expel(s *core.Step, group iwf.GroupID, user iwf.UserID) {
	if s.Affiliation.Enrolments.Has(store.Key(group, user)) {
		s.Follow("9.2.2.3.2", "").Step("expel")
		affiliations.Remove(s, group, user, "")
	}
}

// checkEnrolment expels a user who has been taken out of the group.
func checkEnrolment(s *core.Step, key string) {
	group, user := store.SplitKey(key)
	if document, _ := s.Group(iwf.GroupID(group)); affiliations.Excludes(document, iwf.UserID(user)) {
		expel(s, iwf.GroupID(group), iwf.UserID(user))
	}
}

func reviewMembers(s *core.Step, named iwf.GroupID) error {
	group, err := wire.Identity(named)
	if err != nil {
		return fmt.Errorf("%w: the group: %w", iwf.ErrInvalid, err)
	}
	if _, err := s.Group(group); err != nil {
		return fmt.Errorf("group %q: %w", group, err)
	}
	for _, key := range s.Affiliation.Enrolments.Keys(store.Key(group, "")) {
		checkEnrolment(s, key)
	}
	return nil
}

// checkEnrolments follows a restart, which may have brought a new directory.
func checkEnrolments(s *core.Step) {
	for _, key := range s.Affiliation.Enrolments.Keys("") {
		checkEnrolment(s, key)
	}
}
