package check

import (
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Role is the function that a request is for.
type Role string

// The roles.
const (
	// Originating is the participating function of the client who sends.
	Originating Role = "originating"
	// Terminating is the participating function of the user who is addressed.
	Terminating Role = "terminating"
	// Controlling hosts the call, and owns the group.
	Controlling Role = "controlling"
	// NonControlling hosts a constituent of a temporary group.
	NonControlling Role = "non-controlling"
)

const floorRequestPackage = "g.3gpp.mcptt-floor-request"

// RoleOf guesses from its content which role a request is for. It returns ""
// for a response, and for a request whose rules are the same in every role.
//
// A server goes by the Request-URI, which means nothing here. So the guess can
// be wrong when the very item that marks a role is missing, and an INVITE from
// a non-controlling function looks like one for [Terminating].
func RoleOf(m sipmsg.Message) Role { return read(m).role() }

func (r *reading) role() Role {
	if !r.IsRequest() {
		return ""
	}
	switch r.Method {
	case sip.INVITE:
		return r.roleOfInvite()
	case sip.MESSAGE:
		return r.roleOfMessage()
	case sip.PUBLISH:
		// The per-group layout is about a group, and its tuple names the calling user.
		group, err := parse(r, mcpttinfo.PresenceType, mcpttinfo.ParseGroupPresence)
		_, perUser := parse(r, mcpttinfo.PresenceType, mcpttinfo.ParseUserPresence)
		if err == nil && (perUser != nil || len(group.Users) > 0 && same(group.Users[0].User, r.info.CallingUser)) {
			return Controlling
		}
		return r.fromServer(Terminating)
	case sip.SUBSCRIBE:
		return r.roleOfSubscribe()
	case sip.REFER:
		return Originating
	}
	return ""
}

// fromServer returns role if a participating function has named the calling user.
func (r *reading) fromServer(role Role) Role {
	if r.info.CallingUser == "" {
		return Originating
	}
	return role
}

func (r *reading) roleOfInvite() Role {
	contact, _ := r.Header.Contact()
	switch listed := r.has(mcpttinfo.ResourceListsType); {
	case contact.Features().Focus && r.Header.Contains(sipmsg.RecvInfo, floorRequestPackage):
		return NonControlling
	case contact.Features().Focus:
		return Terminating
	case r.inDialog() || listed || r.info.ClientID != "" && r.info.CallingGroup == "":
		return r.fromServer(Controlling)
	case r.info.CallingGroup != "", r.info.RequestURI != "" && r.info.CallingUser != "" && !r.isGroupCall():
		return Terminating
	}
	return r.fromServer(Controlling)
}

func (r *reading) roleOfMessage() Role {
	switch {
	case r.has(mcpttinfo.CommandType):
		return r.fromServer(Terminating)
	case r.has(mcpttinfo.RegroupType):
		if regroup, _ := parse(r, mcpttinfo.RegroupType, mcpttinfo.ParseRegroup); len(regroup.Users) > 0 {
			return r.fromServer(Terminating)
		}
		return r.fromServer(NonControlling)
	case r.info.CallingGroup != "", r.info.AlertAcknowledged != mcpttinfo.Absent:
		return Terminating
	}
	return r.fromServer(Controlling)
}

func (r *reading) roleOfSubscribe() Role {
	// A filter names a user for the group's owner, and a client for the user's server.
	filter, _ := parse(r, mcpttinfo.FilterType, mcpttinfo.ParseFilter)
	switch namesUser := filter.Tuple != "" && !strings.EqualFold(sipmsg.URI(filter.Tuple).Scheme(), "urn"); {
	case r.inDialog():
		return ""
	case r.event() == "conference" && r.info.CallingGroup != "", namesUser:
		return Controlling
	case r.event() == "conference":
		return r.fromServer(Controlling)
	}
	return r.fromServer(Terminating)
}

func (r *reading) isGroupCall() bool {
	return r.info.SessionType == mcpttinfo.Prearranged || r.info.SessionType == mcpttinfo.Chat
}

func (r *reading) event() string {
	event, _ := r.Header.Token(sipmsg.Event)
	return strings.ToLower(event)
}

func same[A, B ~string](a A, b B) bool { return sipmsg.URI(a).Equal(sipmsg.URI(b)) }
