package directory

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Static is an [iwf.ClientDirectory] of fixed users and groups, which can be
// replaced as a whole while it is in use. It is safe for concurrent use. The
// zero value is empty.
type Static struct{ current atomic.Pointer[entries] }

type entries struct {
	users  map[iwf.UserID]*iwf.User
	bound  map[sipmsg.URI]*iwf.User
	groups map[iwf.GroupID]*iwf.Group
}

// New returns a directory of the users and groups, as [Static.Replace] takes them.
func New(users []iwf.User, groups []iwf.Group) (*Static, error) {
	s := &Static{}
	if err := s.Replace(users, groups); err != nil {
		return nil, err
	}
	return s, nil
}

// Replace swaps in copies of the users and groups, with their identities in
// canonical form. Members and related groups need no entry of their own. Then
// give [iwf.ReviewMembers] for each hosted group that has lost a member.
//
// Its error wraps [iwf.ErrConfig] and names the first entry and field at fault.
// The directory is then as it was.
func (s *Static) Replace(users []iwf.User, groups []iwf.Group) error {
	next := entries{
		users:  make(map[iwf.UserID]*iwf.User, len(users)),
		bound:  map[sipmsg.URI]*iwf.User{},
		groups: make(map[iwf.GroupID]*iwf.Group, len(groups)),
	}
	for i, u := range users {
		if err := next.addUser(u); err != nil {
			return fmt.Errorf("%w: users[%d] %q: %w", iwf.ErrConfig, i, u.ID, err)
		}
	}
	for i, g := range groups {
		if err := next.addGroup(g); err != nil {
			return fmt.Errorf("%w: groups[%d] %q: %w", iwf.ErrConfig, i, g.ID, err)
		}
	}
	s.current.Store(&next)
	return nil
}

// User returns a user, whom the caller must not change.
func (s *Static) User(id iwf.UserID) (*iwf.User, error) { return find(s.load().users, "user", id) }

// Group returns a group, which the caller must not change.
func (s *Static) Group(id iwf.GroupID) (*iwf.Group, error) { return find(s.load().groups, "group", id) }

// BoundUser returns the user who has the PublicID, whether or not the binding
// has expired.
func (s *Static) BoundUser(public sipmsg.URI) (*iwf.User, error) {
	return find(s.load().bound, "public user identity", public)
}

func (s *Static) load() entries {
	if e := s.current.Load(); e != nil {
		return *e
	}
	return entries{}
}

func find[K ~string, V any](table map[K]*V, kind string, id K) (*V, error) {
	if v, ok := table[id]; ok {
		return v, nil
	}
	if v, ok := table[sipmsg.Canonical(id)]; ok { // A host may ask in any spelling.
		return v, nil
	}
	return nil, fmt.Errorf("%w %s %q", iwf.ErrUnknown, kind, id)
}

func (e *entries) addUser(u iwf.User) error {
	var c checker
	u.ID = identity(&c, "ID", u.ID)
	u.PublicID = optional(&c, "PublicID", u.PublicID)
	u.PrivateCallList = identities(&c, "PrivateCallList", u.PrivateCallList)
	u.IncomingPrivateCallList = identities(&c, "IncomingPrivateCallList", u.IncomingPrivateCallList)
	u.MaxAffiliations, u.MaxGroupCalls = c.limit("MaxAffiliations", u.MaxAffiliations), c.limit("MaxGroupCalls", u.MaxGroupCalls)
	u.Allow, u.Barred, u.BarredIncoming = slices.Clone(u.Allow), slices.Clone(u.Barred), slices.Clone(u.BarredIncoming)
	optional(&c, "Participating", u.Participating) // An address keeps all its parameters.
	oneOf(&c, "Kind", u.Kind, iwf.RadioUser, iwf.ClientUser, iwf.RemoteUser)
	oneOf(&c, "Answer", u.Answer, "", iwf.AnswerAuto, iwf.AnswerManual, iwf.AnswerUnknown)
	c.callTypes("Barred", u.Barred)
	c.callTypes("BarredIncoming", u.BarredIncoming)
	c.refuse(e.users[u.ID] != nil, "ID", "an earlier user has it")
	c.refuse(e.bound[u.PublicID] != nil, "PublicID", "an earlier user has it")
	c.refuse(u.Kind == iwf.RemoteUser && u.Participating == "", "Participating", "a remote user needs one")
	if e.users[u.ID] = &u; u.PublicID != "" {
		e.bound[u.PublicID] = &u
	}
	return c.err
}

func (e *entries) addGroup(g iwf.Group) error {
	var c checker
	g.ID = identity(&c, "ID", g.ID)
	g.RegroupedInto = optional(&c, "RegroupedInto", g.RegroupedInto)
	g.Constituents = identities(&c, "Constituents", g.Constituents)
	g.Members = c.members(g.Members)
	optional(&c, "Controlling", g.Controlling)
	oneOf(&c, "Type", g.Type, mcpttinfo.Prearranged, mcpttinfo.Chat)
	c.refuse(e.groups[g.ID] != nil, "ID", "an earlier group has it")
	c.refuse(g.RegroupedInto == g.ID, "RegroupedInto", "it names the group itself")
	c.refuse(slices.Contains(g.Constituents, g.ID), "Constituents", "it names the group itself")
	c.refuse(g.MaxParticipants < 0, "MaxParticipants", negative)
	c.refuse(g.MinToStart < 0, "MinToStart", negative)
	c.refuse(g.MinAffiliated < 0, "MinAffiliated", negative)
	c.refuse(g.RequiredTimeout < 0, "RequiredTimeout", negative)
	c.refuse(g.MaxDuration < 0, "MaxDuration", negative)
	c.refuse(g.HangTime < 0, "HangTime", negative)
	e.groups[g.ID] = &g
	return c.err
}

const negative = "it is negative"

// checker keeps the first fault of an entry.
type checker struct{ err error }

func (c *checker) fail(field string, err error) {
	if c.err == nil && err != nil {
		c.err = fmt.Errorf("field %s: %w", field, err)
	}
}

func (c *checker) refuse(bad bool, field, why string) {
	if bad {
		c.fail(field, errors.New(why))
	}
}

func (c *checker) limit(field string, n *int) *int {
	if n == nil {
		return nil
	}
	c.refuse(*n < 0, field, negative)
	own := *n
	return &own
}

func (c *checker) callTypes(field string, types []mcpttinfo.SessionType) {
	for _, t := range types {
		oneOf(c, field, t, mcpttinfo.Prearranged, mcpttinfo.Chat, mcpttinfo.Private,
			mcpttinfo.FirstToAnswer, mcpttinfo.AmbientListening, mcpttinfo.Adhoc)
	}
}

func (c *checker) members(given map[iwf.UserID]iwf.Member) map[iwf.UserID]iwf.Member {
	if given == nil {
		return nil
	}
	members := make(map[iwf.UserID]iwf.Member, len(given))
	written := slices.Sorted(maps.Keys(given))
	for i, id := range identities(c, "Members", written) {
		members[id] = given[written[i]]
	}
	return members
}

func oneOf[T ~string](c *checker, field string, value T, allowed ...T) {
	if !slices.Contains(allowed, value) {
		c.fail(field, fmt.Errorf("%q is not one of %q", value, allowed))
	}
}

func identity[T ~string](c *checker, field string, id T) T {
	_, err := sipmsg.ParseURI(string(id))
	c.fail(field, err)
	return sipmsg.Canonical(id)
}

func optional[T ~string](c *checker, field string, id T) T {
	if id == "" {
		return ""
	}
	return identity(c, field, id)
}

func identities[T ~string](c *checker, field string, given []T) []T {
	ids := slices.Clone(given)
	seen := make(map[T]bool, len(ids))
	for i, id := range ids {
		if ids[i] = identity(c, field, id); seen[ids[i]] {
			c.fail(field, fmt.Errorf("%q is listed twice", id))
		}
		seen[ids[i]] = true
	}
	return ids
}
