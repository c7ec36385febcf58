package host

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	"github.com/mcptt-iwf/mcptt/statemachine"
)

// class decides an input's lane, and how much of the queue it may use. It only
// grants a place: the procedures decide what is allowed.
type class uint8

const (
	// stranger is an untrusted peer's request, which its step would refuse.
	stranger class = iota
	// routineCall is an INVITE that the procedures would refuse under congestion.
	routineCall
	// routine is any other new request, or an untrusted peer's response.
	routine
	// placedCall is a radio user's call that asks for no priority. Only its step
	// refuses it, since the state may by then make it an emergency.
	placedCall
	// affiliation keeps its turn, or an emergency could miss a group's members.
	affiliation
	// ongoing work belongs to a call that exists, or asks whether we are alive.
	ongoing
	// urgent work is, or may be, an emergency, an imminent peril or an alert.
	urgent
	// awaited events answer what we asked of the Media or the Transport.
	awaited
)

func classOfCommand(command iwf.Command, state iwf.State) class {
	switch c := command.(type) {
	case iwf.PlaceCall:
		switch {
		case c.Priority != iwf.Normal, c.Alert, state.InEmergency(c.User), hasPriority(state, c.Group), knowsPriority(state, c):
			return urgent
		case c.Session != "":
			return ongoing
		}
		return placedCall
	case iwf.Upgrade, iwf.RaiseAlert:
		return urgent
	case iwf.Affiliate:
		return affiliation
	}
	return ongoing
}

// classOfUsersCommand allows for that user's commands that State does not yet
// show. raises says that this one could make a later call urgent.
func (h *Host) classOfUsersCommand(command iwf.Command, user iwf.UserID) (c class, raises bool) {
	// In this order, because a user leaves raising only once State has caught up.
	mayBeRaised := h.raising.has(user)
	c = classOfCommand(command, h.State())
	if _, isCall := command.(iwf.PlaceCall); isCall && mayBeRaised {
		return urgent, c == urgent
	}
	return c, c == urgent
}

// servesPriority reports a command that is urgent, or answers a priority call.
func (h *Host) servesPriority(command iwf.Command) bool {
	if answer, is := command.(iwf.Answer); is {
		call, _ := h.State().RadioCall(answer.Call)
		return call.Priority != iwf.Normal
	}
	c, _ := h.classOfUsersCommand(command, userOf(command, h.State()))
	return c == urgent
}

// userOf returns the radio user whose next call a command is, or may change.
func userOf(command iwf.Command, state iwf.State) iwf.UserID {
	var user iwf.UserID
	var call iwf.CallID
	switch c := command.(type) {
	case iwf.PlaceCall:
		user = c.User
	case iwf.RaiseAlert:
		user = c.User
	case iwf.CancelAlert:
		user = c.User
	case iwf.ClearEmergency:
		user = c.User
	case iwf.ForgetPriority:
		user = c.User
	case iwf.Affiliate:
		user = c.User
	case iwf.Upgrade:
		call = c.Call
	case iwf.CancelEmergency:
		call = c.Call
	case iwf.CancelImminentPeril:
		call = c.Call
	}
	if known, ok := state.RadioCall(call); ok {
		return known.User
	}
	return sipmsg.Canonical(user)
}

func (h *Host) classOfMessage(msg sip.Message, peer iwf.Peer) class {
	config := h.options.Config
	req, isRequest := msg.(*sip.Request)
	switch trusted := config.Trust.Includes(peer); {
	case !trusted && isRequest:
		return stranger
	case !trusted:
		return routine
	case !isRequest:
		return ongoing
	case hasResourcePriority(req, config.Priorities.Emergency, config.Priorities.ImminentPeril):
		return urgent
	case req.Method == sip.REFER:
		return urgent // Its indications may be escaped within a URI.
	}
	switch g := gistOf(req); {
	case g.raises, g.cancels && req.Method == sip.MESSAGE:
		return urgent
	case !isNew(req), namesSession(req):
		return ongoing
	case req.Method == sip.OPTIONS:
		return ongoing // A balancer that left would take the emergency calls with it.
	case req.Method != sip.INVITE:
		return routine
	case hasPriority(h.State(), g.target.Group()):
		return urgent
	}
	return routineCall
}

// hasPriority reports a group hosted here in which any call is a priority call.
func hasPriority(state iwf.State, group iwf.GroupID) bool {
	return state.HostedGroup(sipmsg.Canonical(group)).Priority != iwf.Normal
}

// knowsPriority reports a call to a group, hosted anywhere, in which its user
// has heard of a priority or asked for one.
func knowsPriority(state iwf.State, call iwf.PlaceCall) bool {
	machines := state.GroupMachines(call.User, call.Group)
	return machines != statemachine.Group{MEA: machines.MEA}
}

// namesSession reports a request to one of our calls, such as a rejoin.
func namesSession(req *sip.Request) bool {
	_, is := core.SessionOf(sipmsg.URI(req.Recipient.String()))
	return is
}

// isUrgent reports an indication that tells of a priority or an alert.
func isUrgent(indication iwf.Indication) bool {
	switch i := indication.(type) {
	case iwf.Incoming:
		return i.Priority != iwf.Normal || i.Alert
	case iwf.Established:
		return i.Priority != iwf.Normal
	case iwf.PriorityChanged, iwf.RequestAnswered, iwf.AlertReceived, iwf.AlertCancelled, iwf.AlertAcknowledged:
		return true
	}
	return false
}
