package controlling

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const constituentClause = "110.1.1.4.1.2"

// constituentNamed finds the sender's group in a non-controlling function's
// INVITE (6.3.4.1.4), which releases put in different elements. An INVITE that
// names none is for the only constituent that its sender hosts.
func constituentNamed(s *core.Step, a *conference.Application) iwf.GroupID {
	for _, id := range [...]iwf.GroupID{a.Info.CallingGroup, a.Info.AssociatedGroup, iwf.GroupID(a.Info.CallingUser)} {
		if slices.Contains(a.Group.Constituents, id) {
			return id
		}
	}
	if a.Info.CallingGroup != "" && a.Info.CallingGroup != a.Group.ID {
		return ""
	}
	sender := a.Header.AssertedIdentity().SIP
	hosted := slices.DeleteFunc(constituentsOf(s, a), func(group *iwf.Group) bool { return !isHost(s, sender, group) })
	if len(hosted) != 1 {
		return ""
	}
	return hosted[0].ID
}

// checkConstituent refuses a focus that is no constituent's, or that wants to
// merge our temporary group into one of its own. When a constituent's INVITE
// crosses ours, ours stands: the non-controlling role gives way.
func checkConstituent(s *core.Step, a *conference.Application) *conference.Refusal {
	if a.Kind != conference.Constituent {
		return nil
	}
	peer, err := s.Group(a.Peer)
	if err == nil && !speaksFor(s, a.Header.AssertedIdentity().SIP, peer) {
		return conference.Refuse(s, sip.StatusForbidden, sipmsg.WarnIsfocusAlreadyAssigned)
	}
	if _, present := a.Call.Peer(a.Peer); present {
		return conference.Refuse(s, sip.StatusBusyHere, sipmsg.WarnSessionExists)
	}
	temporary := err != nil || len(peer.Constituents) > 0
	merging := temporary && a.Header.Contains(sipmsg.RecvInfo, string(core.InfoPackageFloorRequest))
	return conference.ForbidIf(s, a.Peer == "" || merging, sipmsg.WarnIsfocusAlreadyAssigned)
}

// speaksFor reports whether a sender is a group's non-controlling function, which
// asserts its own identity (6.3.4.1.4). A constituent's rights are a server's: it
// may cancel any emergency.
func speaksFor(s *core.Step, sender sipmsg.URI, group *iwf.Group) bool {
	return isHost(s, sender, group) || slices.ContainsFunc(s.Config.NonControlling.MutualAid, sender.Equal)
}

// isHost compares an asserted identity with the directory's, which is also where
// we send, and so may name a transport that its owner does not assert.
func isHost(s *core.Step, sender sipmsg.URI, group *iwf.Group) bool {
	host := s.HostOf(group)
	transport, _ := host.Param("transport")
	return sender.Equal(host) || sender.Equal(sipmsg.URI(strings.Replace(string(host), ";transport="+transport, "", 1)))
}

// constituentsOf lists the groups that a new call invites: all that the
// directory knows, but the caller's.
func constituentsOf(s *core.Step, a *conference.Application) (groups []*iwf.Group) {
	for i, id := range a.Group.Constituents {
		group, err := s.Group(id)
		if err == nil && id != a.Peer && id != a.Group.ID && slices.Index(a.Group.Constituents, id) == i {
			groups = append(groups, group)
		}
	}
	return groups
}

// inviteConstituent is 110.1.1.4.1.2.
func inviteConstituent(s *core.Step, c conference.Call, group *iwf.Group) {
	p := s.Follow(constituentClause, "INVITE")
	p.Step("1")
	content := c.Invitation(c.Initiator)
	c.Urge(&content) // The clause is silent on priority, which must not be lost.
	p.Step("2")
	server := s.HostOf(group)
	p.Step("3")
	content.Set(sipmsg.PAssertedIdentity, core.Bracket(c.Service))
	p.Step("4a")
	content.Info.RequestURI = mcpttinfo.Target(group.ID)
	p.Step("4b")
	content.Info.CallingGroup = c.Group
	p.Step("5")
	content.Add(sipmsg.RecvInfo, string(core.InfoPackageFloorRequest))
	p.Step("7") // The invitation has the offer of 6.3.3.1.1.
	p.Step("8")
	c.InviteServer(conference.Constituent, group.ID, server, content)
}

func onConstituentLeg(s *core.Step, c conference.Call, party *conference.Party, notice core.LegNotice) {
	switch n := notice.(type) {
	case core.Answered:
		constituentAnswered(s, c, party, n.Message)
	case core.InDialog:
		if s.TakesInfo(n.Message, core.InfoPackageFloorRequest) {
			floorRequested(s, c, n.Message)
		}
	case core.Ended:
		if n.Cause == core.Refused && n.Status == sip.StatusForbidden && s.Config.Controlling.FollowRefusedList {
			followRefusedList(s, c, n.Message)
		}
		c.Handle(party, n)
	default:
		c.Handle(party, n)
	}
}

// followRefusedList invites, as ordinary members, the users whom a constituent's
// server lists instead of joining.
func followRefusedList(s *core.Step, c conference.Call, m *wire.Message) {
	if !m.Header.HasWarning(sipmsg.WarnIsfocusAlreadyAssigned) || !m.Header.Has(sipmsg.PRefusedURIList) {
		return
	}
	p := s.Follow(constituentClause, "403")
	users, err := listedUsers(m.Parts)
	if err != nil {
		s.Emit(iwf.Fault{Err: fmt.Errorf("passed over a refused group's members: %w", err)})
	}
	others := slices.DeleteFunc(users, c.Has)
	absent := slices.DeleteFunc(slices.Clone(others), c.HasThroughConstituent)
	taken := c.Members + len(others) - len(absent)
	invitees := locateListed(s, absent)
	if room := max(c.MaxParticipants-taken, 0); c.MaxParticipants > 0 && len(invitees) > room {
		p.Step("1") // Operator policy here is the order of the list.
		invitees, c.Setup.Crowded = invitees[:room], c.Setup.Caller != ""
	}
	if len(invitees) > 0 {
		p.Step("2")
		c.InviteListed(invitees)
	}
}

// locateListed finds a server for each user of a refused list. They are a
// partner's users, whom our directory need not know.
func locateListed(s *core.Step, users []iwf.UserID) (invitees []conference.Invitee) {
	partner := s.Config.Controlling.PartnerParticipating
	var missed []iwf.UserID
	for _, user := range users {
		switch invitee, err := conference.Locate(s, user); {
		case err == nil:
			invitees = append(invitees, invitee)
		case partner != "" && errors.Is(err, iwf.ErrUnknown):
			invitees = append(invitees, conference.Invitee{ID: user, Server: partner})
		default:
			missed = append(missed, user)
		}
	}
	if len(missed) > 0 {
		s.Emit(iwf.Fault{Err: fmt.Errorf("passed over %d of a refused group's members for want of a server, first %q", len(missed), missed[0])})
	}
	return invitees
}

func constituentAnswered(s *core.Step, c conference.Call, party *conference.Party, m *wire.Message) {
	p := s.Follow(constituentClause, "200")
	talking := m.Info.FloorState == mcpttinfo.FloorTaken
	p.Step("1")
	c.Seat(party, talking)
	c.Arrive(party)
	if c.Watchers > 0 {
		p.Step("2")
		c.WatchPeers()
	}
	if talking {
		// The media plane holds the floor for it, so the caller need not wait.
		p.Step("3")
		s.SetTimer(c.PartyTimer(party.Leg), s.Instant.Add(s.MediaTimeout()))
	}
}

// talkerTimedOut tells the media plane that no floor request is coming.
func talkerTimedOut(c conference.Call, timer store.Owner) {
	_, leg := store.SplitKey(timer.Key)
	if party := c.Party(store.LegID(leg)); party != nil {
		c.Seat(party, false)
	}
}

// floorRequested takes the INFO that names a constituent's talker. Its dialog
// identifies the temporary group's session.
func floorRequested(s *core.Step, c conference.Call, m *wire.Message) {
	party, invited := c.Peer(m.Info.CallingGroup)
	if !invited || party.State != store.PartyJoined {
		s.Respond(m.Envelope, sip.StatusForbidden, s.Explain("the calling group is not in this call"))
		return
	}
	requests, err := floorRequests(m.Parts)
	if err != nil {
		s.RefuseUnreadable(m.Envelope, err)
		return
	}
	p := s.Follow(constituentClause, "INFO")
	p.Step("1")
	s.Respond(m.Envelope, sip.StatusOK, wire.Content{})
	p.Step("2")
	s.StopTimer(c.PartyTimer(party.Leg))
	for _, request := range requests {
		s.Emit(iwf.RequestFloor{Call: iwf.CallID(c.ID), Leg: iwf.LegID(party.Leg), Request: request})
	}
}

func floorRequests(parts []sipmsg.Part) (requests []mcpttinfo.FloorRequest, err error) {
	for _, part := range parts {
		if part.Type != mcpttinfo.FloorRequestType {
			continue
		}
		request, err := mcpttinfo.ParseFloorRequest(part.Body)
		if err != nil {
			return nil, err
		}
		request.User = sipmsg.Canonical(request.User)
		requests = append(requests, request)
	}
	if len(requests) == 0 {
		return nil, errors.New("no floor request body")
	}
	return requests, nil
}
