package noncontrolling

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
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

// join puts the groups that are hosted here into a new regroup, all or none
// (16.2.4.1).
func (r regroupRequest) join() {
	s, p, id := r.s, r.s.Follow("16.2.4.1", ""), r.body.URI
	if s.Overloaded(false) || s.Regroups.Joined.Len() >= maxRegroups {
		p.Step("1")
		s.RefuseBusy(r.Envelope)
		return
	}
	ours, ok := r.freeGroups(p)
	if !ok {
		return
	}
	record := store.Regroup{Controlling: r.sender, Creation: r.copied()}
	if !isRegroupPartner(s, r.sender) { // Up to Release 16 it passes on its requester's identity.
		record.Controlling = cmp.Or(r.hostOfPreconfigured(), r.sender)
	}
	p.Step("3a")
	record.Groups = r.body.Groups
	p.Step("3c")
	record.Preconfigured = r.body.PreconfiguredGroup
	p.Step("3b")
	stored := s.Regroups.Joined.Put(id, record)
	p.Step("3d")
	for _, group := range ours {
		s.Regroups.Parts.Put(group, id)
	}
	p.Step("4")
	r.accept()
	p.Step("5")
	users := affiliatedToAny(s, ours)
	p.Step("6")
	announceRegroup(s, stored, r.body, byServer(s, users), p.Step)
}

// freeGroups is step 2. It returns the listed groups that are hosted here, or
// refuses the request.
func (r regroupRequest) freeGroups(p core.Procedure) (ours []iwf.GroupID, ok bool) {
	s := r.s
	for _, id := range r.body.Groups {
		group, err := s.Group(id)
		switch {
		case errors.Is(err, iwf.ErrUnavailable):
			s.RefuseBusy(r.Envelope)
			return nil, false
		case err != nil || !s.Hosts(group):
		case group.RegroupedInto != "" || s.Regroups.Parts.Has(id):
			p.Step("2")
			s.Refuse(r.Envelope, sip.StatusForbidden, sipmsg.WarnRegrouped)
			return nil, false
		default:
			ours = append(ours, id)
		}
	}
	switch {
	case len(ours) == 0:
		s.Refuse(r.Envelope, sip.StatusForbidden, sipmsg.WarnNoSuchGroup)
	case s.Regroups.Joined.Has(r.body.URI):
		s.Refuse(r.Envelope, sip.StatusForbidden, sipmsg.WarnRegroupIDInUse)
	default:
		return ours, true
	}
	return nil, false
}

// part takes the groups that are hosted here out of a regroup (16.2.4.2). It is
// never refused for congestion, since they take no calls until it is done.
func (r regroupRequest) part() {
	s, p, id := r.s, r.s.Follow("16.2.4.2", ""), r.body.URI
	record, joined := s.Regroups.Joined.Get(id)
	if isRegroupPartner(s, record.Controlling) && isRegroupPartner(s, r.sender) && !r.sender.Equal(record.Controlling) {
		r.forbid("the regroup is another controlling function's")
		return
	}
	p.Step("accept")
	r.accept()
	if !joined { // A rollback, or a repeat.
		return
	}
	ours := groupsInRegroup(s, id, record.Groups)
	for _, group := range ours {
		s.Regroups.Parts.Delete(group)
	}
	s.Regroups.Joined.Delete(id)
	// A function whose users have all left still has the regroup to forget.
	lists := byServer(s, affiliatedToAny(s, ours))
	for _, server := range record.Servers {
		lists[server] = slices.Clip(lists[server])
	}
	record.Creation = r.copied()
	r.body.PreconfiguredGroup = cmp.Or(r.body.PreconfiguredGroup, record.Preconfigured)
	announceRegroup(s, &record, r.body, lists, func(string) { p.Step("tell") })
}

// tellLateMember tells a user who affiliates to a group that is regrouped
// already (16.2.4.3).
func tellLateMember(s *core.Step, group iwf.GroupID, user iwf.UserID) {
	id, regrouped := s.Regroups.Parts.Get(group)
	record := s.Regroups.Joined.Edit(id)
	if !regrouped || record == nil {
		return
	}
	body, err := regroupOf(record.Creation)
	if err != nil {
		s.Emit(iwf.Fault{Err: fmt.Errorf("regroup %q: %w", id, err)})
		return
	}
	p := s.Follow("16.2.4.3", "")
	announceRegroup(s, record, body, byServer(s, []iwf.UserID{user}), func(string) { p.Step("tell") })
}

func groupsInRegroup(s *core.Step, id iwf.GroupID, listed []iwf.GroupID) []iwf.GroupID {
	return slices.DeleteFunc(slices.Clone(listed), func(group iwf.GroupID) bool {
		of, _ := s.Regroups.Parts.Get(group)
		return of != id
	})
}

// affiliatedToAny lists, once each, the members who are affiliated to the groups.
func affiliatedToAny(s *core.Step, groups []iwf.GroupID) (users []iwf.UserID) {
	for _, group := range groups {
		users = append(users, affiliations.Members(s, group)...)
	}
	slices.Sort(users)
	return slices.Compact(users)
}

// byServer sorts users by their terminating participating function.
func byServer(s *core.Step, users []iwf.UserID) map[sipmsg.URI][]iwf.UserID {
	lists := map[sipmsg.URI][]iwf.UserID{}
	for _, id := range users {
		user, err := s.User(id)
		if err != nil {
			s.Emit(iwf.Fault{Err: fmt.Errorf("cannot tell user %q of a regroup: %w", id, err)})
			continue
		}
		server := s.ServerOf(user)
		lists[server] = append(lists[server], id)
	}
	return lists
}

// announceRegroup is step 7 of 16.2.4.1: it sends the record's Creation to each
// server, with that server's users. Our own users need no MESSAGE to get there.
func announceRegroup(s *core.Step, record *store.Regroup, body mcpttinfo.Regroup, lists map[sipmsg.URI][]iwf.UserID, mark func(step string)) {
	for _, server := range slices.Sorted(maps.Keys(lists)) {
		if !slices.Contains(record.Servers, server) {
			record.Servers = append(slices.Clip(record.Servers), server)
		}
		body.Users = lists[server]
		if server == "" || s.ServiceOf(server) == core.Terminating {
			tellOwnUsers(s, record.Creation, body, record.Controlling)
			continue
		}
		mark("7a")
		var content wire.Content
		mark("7b")
		content.Header = record.Creation.Header
		mark("7c")
		to := core.Recipient{Target: server}
		mark("7d")
		content.Info = record.Creation.Info
		mark("7e")
		mark("7f")
		content = withRegroup(s, content, body)
		mark("7g")
		to.From = s.Config.Identities.Group
		mark("7h")
		deliverRegroup(s, to, content, body)
	}
}
