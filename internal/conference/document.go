package conference

import (
	"slices"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/regroups"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Document returns the settings of a group hosted here, with the errors of
// core.Step.Group. A regroup has those of its preconfigured group, and its
// constituents in place of members.
func Document(s *core.Step, id iwf.GroupID) (*iwf.Group, error) {
	if regroup, ok := regroups.Hosted(s, id); ok {
		template, err := s.Group(regroup.Preconfigured)
		if err != nil {
			return nil, err
		}
		group := *template
		group.ID, group.Constituents, group.Controlling, group.RegroupedInto = id, regroup.Groups, "", ""
		group.Members, group.MinAffiliated, group.PreconfiguredOnly = nil, 0, false
		return &group, nil
	}
	group, err := s.Group(id)
	if err == nil && !s.Hosts(group) {
		return nil, iwf.ErrUnknown
	}
	return group, err
}

// Membership is how a user belongs to a group.
type Membership struct {
	iwf.Member
	Listed bool
	// Owner is the group, hosted here, to which the user must be affiliated.
	// It is empty if that is another server's to check.
	Owner iwf.GroupID
	// Unsure says that the directory could not tell.
	Unsure bool
}

// MembershipOf finds a user in a group, or in a temporary group's constituents
// (6.3.5.2). associated, if set, is the constituent that the user named. The
// members of a regroup's foreign constituent are unknown here unless the
// directory lists them, so the word of the user's server stands for them.
func MembershipOf(s *core.Step, group *iwf.Group, user iwf.UserID, associated iwf.GroupID) (found Membership) {
	if member, ok := group.Members[user]; ok {
		return Membership{Member: member, Listed: true, Owner: group.ID}
	}
	_, regroup := regroups.Hosted(s, group.ID)
	for _, id := range group.Constituents {
		if user == "" || id != associated && slices.Contains(group.Constituents, associated) {
			continue
		}
		constituent, err := s.Group(id)
		if err != nil {
			found.Unsure = found.Unsure || unavailable(err)
			continue
		}
		member, listed := constituent.Members[user]
		switch hosted := s.Hosts(constituent); {
		case listed && hosted && enrolled(s, id, user):
			return Membership{Member: member, Listed: true, Owner: id}
		case listed && hosted:
			found = Membership{Member: member, Listed: true, Owner: id}
		case listed:
			return Membership{Member: member, Listed: true}
		case regroup && !hosted && len(constituent.Members) == 0 && !found.Listed:
			found.Listed = true
		}
	}
	return found
}

// MutualAid reports whether the sender of a request, as the controlling
// function of a temporary group, has a say in one of our groups.
func MutualAid(s *core.Step, header sipmsg.Header, group, temporary iwf.GroupID) bool {
	sender := header.AssertedIdentity().SIP
	regroup, regrouped := regroups.Of(s, group)
	return sender != "" && (s.ServiceOf(sender) == core.Group ||
		slices.ContainsFunc(s.Config.NonControlling.MutualAid, sender.Equal) ||
		regrouped && regroup.ID == temporary && sender.Equal(regroup.Controlling))
}
