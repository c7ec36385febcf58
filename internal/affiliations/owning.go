package affiliations

import (
	"cmp"
	"slices"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// Joined tells the controlling and non-controlling roles that a user has
// become affiliated to a group hosted here.
type Joined struct {
	store.IsNotice
	Group iwf.GroupID
	User  iwf.UserID
}

// Left tells the controlling role that a user is no longer affiliated.
type Left struct {
	store.IsNotice
	Group iwf.GroupID
	User  iwf.UserID
}

// Withdrawn tells the controlling role that a user who is not affiliated has
// asked not to be.
type Withdrawn struct {
	store.IsNotice
	Group iwf.GroupID
	User  iwf.UserID
}

// Expelled tells the affiliation role of an enrolment whose user the directory
// has taken out of the group.
type Expelled struct {
	store.IsNotice
	Group iwf.GroupID
	User  iwf.UserID
}

// ExpiryPurpose marks the timer of an enrolment that ends sooner than most.
// Its Key is the enrolment's.
const ExpiryPurpose store.Purpose = "enrolment"

// Eligible reports whether a user may be affiliated to a group (9.2.2.3.8).
func Eligible(s *core.Step, group iwf.GroupID, user iwf.UserID) bool {
	p := s.Follow("9.2.2.3.8", "")
	p.Step("1")
	p.Step("2")
	document, err := s.Group(group)
	if err != nil {
		p.Step("3")
		return false
	}
	if _, member := document.Members[user]; !member {
		p.Step("4")
		return false
	}
	if !s.Hosts(document) { // Each group hosted here has an entry, and no other has.
		p.Step("5")
		return false
	}
	p.Step("6")
	return true
}

// Enrol affiliates a client implicitly to a group hosted here (9.2.2.3.7).
func Enrol(s *core.Step, group iwf.GroupID, user iwf.UserID, client iwf.ClientID) {
	p := s.Follow("9.2.2.3.7", "")
	p.Step("1")
	p.Step("2")
	p.Step("3")
	p.Step("4")
	entry, exists := Enrolment(s, group, user)
	if !exists {
		p.Step("4c")
	}
	p.Step("4d i")
	if !Listable(client) {
		client = standIn(s, user, entry)
	}
	if !slices.Contains(entry.Clients, client) {
		// At the limit the oldest client makes way: the call may be an emergency.
		kept := entry.Clients[max(0, len(entry.Clients)+1-MaxClients(s)):]
		entry.Clients = append(slices.Clip(kept), client)
	}
	p.Step("4d ii")
	// The clients share one expiry, which a second client must not shorten.
	lifetime := cmp.Or(s.Config.Affiliation.ImplicitLifetime, core.Seconds(core.Forever))
	if expires := s.Instant.Add(lifetime); expires > entry.Expires {
		entry.Expires = expires
		if lifetime < core.Seconds(core.Forever) {
			s.SetTimer(expiryTimer(group, user), expires)
		}
	}
	p.Step("5")
	Record(s, group, user, entry, "")
}

// Listable reports whether a presence body can name the client. A request's
// <mcptt-client-id> may be missing, or be any text.
func Listable(client iwf.ClientID) bool {
	_, err := mcpttinfo.UserPresence{User: "urn:x:user", Clients: []mcpttinfo.ClientGroups{{Client: client}}}.Marshal()
	return err == nil
}

// standIn is the client of a request that names none that is listable. The
// request may be an emergency, so it is not refused for that.
func standIn(s *core.Step, id iwf.UserID, entry store.Enrolment) iwf.ClientID {
	if len(entry.Clients) > 0 {
		return entry.Clients[0]
	}
	if user, err := s.User(id); err == nil && Listable(user.ClientID) {
		return user.ClientID
	}
	return core.ClientOf(&iwf.User{ID: id})
}

// Record stores an enrolment, and notifies its subscribers (9.2.2.3.5) with
// the p-id, if there is one.
func Record(s *core.Step, group iwf.GroupID, user iwf.UserID, entry store.Enrolment, pid string) {
	if _, exists := Enrolment(s, group, user); !exists {
		s.Tell(store.Controlling, Joined{Group: group, User: user})
		s.Tell(store.NonControlling, Joined{Group: group, User: user})
	}
	if entry.Expires >= s.Instant.Add(core.Seconds(core.Forever)) {
		s.StopTimer(expiryTimer(group, user))
	}
	key := store.Key(group, user)
	was, _ := s.Affiliation.Enrolments.Get(key)
	s.Affiliation.Publications.Delete(was.ETag)
	if entry.ETag != "" {
		s.Affiliation.Publications.Put(entry.ETag, store.Publication{User: user, Group: group, Expires: entry.Expires})
	}
	s.Affiliation.Enrolments.Put(key, entry)
	s.TopicChanged(MemberTopic(group, user), pid)
}

// Remove is [Record] for a user who is no longer affiliated.
func Remove(s *core.Step, group iwf.GroupID, user iwf.UserID, pid string) {
	key := store.Key(group, user)
	if was, ok := s.Affiliation.Enrolments.Get(key); ok {
		s.Affiliation.Publications.Delete(was.ETag)
		s.Affiliation.Enrolments.Delete(key)
		s.StopTimer(expiryTimer(group, user))
		s.Tell(store.Controlling, Left{Group: group, User: user})
	} else {
		s.Tell(store.Controlling, Withdrawn{Group: group, User: user})
	}
	s.TopicChanged(MemberTopic(group, user), pid)
}

func expiryTimer(group iwf.GroupID, user iwf.UserID) store.Owner {
	return store.Owner{Role: store.Affiliation, Purpose: ExpiryPurpose, Key: store.Key(group, user)}
}

// MemberTopic is what the subscribers to one user in a group hosted here watch.
func MemberTopic(group iwf.GroupID, user iwf.UserID) string {
	return store.Key("enrolment", store.Key(group, user))
}

// Enrolment finds a user's entry in a group hosted here. One that has expired,
// or whose user has been taken out of the group, does not count.
func Enrolment(s *core.Step, group iwf.GroupID, user iwf.UserID) (store.Enrolment, bool) {
	entry, ok := s.Affiliation.Enrolments.Get(store.Key(group, user))
	if !ok {
		return store.Enrolment{}, false
	}
	if document, _ := s.Group(group); entry.Expires.Due(s.Instant) || Excludes(document, user) {
		return store.Enrolment{}, false
	}
	return entry, true
}

// Excludes reports whether a user is known to be no member. A group that the
// directory could not give is nil, and excludes nobody.
func Excludes(document *iwf.Group, user iwf.UserID) bool {
	if document == nil {
		return false
	}
	_, member := document.Members[user]
	return !member
}

// Enrolled reports whether a client is affiliated to a group hosted here
// (6.3.6). A client that is not [Listable] means any.
func Enrolled(s *core.Step, group iwf.GroupID, user iwf.UserID, client iwf.ClientID) bool {
	entry, ok := Enrolment(s, group, user)
	return ok && (client == "" || slices.Contains(entry.Clients, client) || !Listable(client))
}

// Members lists, in key order, the users who are affiliated to a group hosted
// here. It reports each one that it finds [Expelled].
func Members(s *core.Step, group iwf.GroupID) (users []iwf.UserID) {
	document, _ := s.Group(group)
	prefix := store.Key(group, "")
	for key, entry := range s.Affiliation.Enrolments.Scan(prefix) {
		switch user := iwf.UserID(key[len(prefix):]); {
		case Excludes(document, user):
			s.Tell(store.Affiliation, Expelled{Group: group, User: user})
		case !entry.Expires.Due(s.Instant):
			users = append(users, user)
		}
	}
	return users
}
