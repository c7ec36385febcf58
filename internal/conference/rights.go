package conference

import (
	"cmp"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Rights is what a user may do about priority in one call or group (6.3.3.1.13).
type Rights struct {
	Emergency, ImminentPeril, Alert                   bool
	CancelEmergency, CancelImminentPeril, CancelAlert bool
	// Unsure says that the directory could not tell. Raising then goes as for a
	// remote user, and cancelling has to wait.
	Unsure bool
	// Organization goes with the user's alerts.
	Organization string
}

func serverRights() Rights {
	return Rights{Emergency: true, ImminentPeril: true, Alert: true, CancelEmergency: true, CancelImminentPeril: true, CancelAlert: true}
}

func hasDocument(kind mcpttinfo.SessionType) bool {
	return kind == mcpttinfo.Prearranged || kind == mcpttinfo.Chat
}

func betweenTwo(kind mcpttinfo.SessionType) bool {
	return !hasDocument(kind) && kind != mcpttinfo.Adhoc
}

// rightsOf applies a local user's permissions, and to everyone the group's
// rules. A remote user's permissions are for their own server to enforce.
func rightsOf(s *core.Step, kind mcpttinfo.SessionType, id iwf.UserID, rules store.HostedRules) Rights {
	user, err := s.User(id)
	may := func(iwf.Permission) bool { return hasDocument(kind) || s.Config.Controlling.AllowRemotePriority }
	r := Rights{Unsure: unavailable(err)}
	if err == nil {
		r.Organization = user.Organization
		if user.Kind != iwf.RemoteUser {
			may = user.May
		}
	}
	raise, cancel := iwf.AllowEmergencyGroupCall, iwf.AllowCancelGroupEmergency
	if betweenTwo(kind) {
		raise, cancel = iwf.AllowEmergencyPrivateCall, iwf.AllowCancelPrivateEmergency
	}
	r.Emergency = may(raise) && !rules.DenyEmergency
	r.ImminentPeril = may(iwf.AllowImminentPerilCall) && !rules.DenyImminentPeril
	r.Alert = may(iwf.AllowAlert) && !rules.DenyAlert
	if !r.Unsure {
		r.CancelEmergency, r.CancelImminentPeril, r.CancelAlert = may(cancel), may(iwf.AllowCancelImminentPeril), may(iwf.AllowCancelAlert)
	}
	return r
}

// contradictory is the check of 6.3.3.1.17, narrowed to what has no one meaning:
// a missing or redundant false indication must not cost an emergency call.
func contradictory(info mcpttinfo.Info, kind mcpttinfo.SessionType, state iwf.Priority, first bool) bool {
	asked, peril := core.Indicated(info), info.ImminentPeril == mcpttinfo.True
	return peril && (asked == iwf.Emergency || betweenTwo(kind) || state == iwf.Emergency && endsEmergency(info)) ||
		info.Alert == mcpttinfo.True && asked != iwf.Emergency && (first || !endsEmergency(info))
}

func endsEmergency(info mcpttinfo.Info) bool {
	return core.Indicated(info) != iwf.Emergency && (info.Emergency == mcpttinfo.False || info.AdhocEmergency == mcpttinfo.False)
}

// markedAs compares by value, since two priorities may share one.
func markedAs(s *core.Step, marked uint8, p iwf.Priority) bool {
	return s.Config.Priorities.Of(iwf.Priority(marked)) == s.Config.Priorities.Of(p)
}

func overMarked(s *core.Step, header sipmsg.Header, due iwf.Priority) bool {
	marked, _ := s.Marked(header)
	return marked > due && !markedAs(s, uint8(marked), due)
}

// Demand is an authorised change of priority or of an alert.
type Demand = store.HostedDemand

// Verdict is what comes of a request's indications.
type Verdict struct {
	Demand  Demand
	Refusal *Refusal
	// Sequel holds the INFO that tells of a part that was not granted (6.3.3.1.18).
	Sequel []wire.Content
}

func sequel(info mcpttinfo.Info) []wire.Content { return []wire.Content{{Info: info}} }

// answering words an emergency indication in the element that the request used.
func answering(request mcpttinfo.Info, emergency, alert mcpttinfo.Flag) mcpttinfo.Info {
	if request.AdhocEmergency != mcpttinfo.Absent {
		return mcpttinfo.Info{AdhocEmergency: emergency, Alert: alert}
	}
	return mcpttinfo.Info{Emergency: emergency, Alert: alert}
}

// DemandIn returns a demand that has only the user and the location of a request.
func DemandIn(request *wire.Content, r Rights) Demand {
	return Demand{
		User: request.Info.CallingUser, Organization: cmp.Or(r.Organization, request.Info.Organization),
		Location: keepParts(request.Parts, isLocation),
	}
}

// judgeCall judges the indications that raise a priority.
func (g Group) judgeCall(r Rights, request *wire.Content) Verdict {
	info, v := request.Info, Verdict{Demand: DemandIn(request, r)}
	switch asked := core.Indicated(info); {
	case asked == iwf.Normal:
	case asked == iwf.Emergency && !r.Emergency:
		v.Refusal = forbidWith(answering(info, mcpttinfo.False, mcpttinfo.False))
	case asked == iwf.ImminentPeril && !r.ImminentPeril:
		v.Refusal = forbidWith(mcpttinfo.Info{ImminentPeril: mcpttinfo.False})
	case asked < g.Priority():
		v.Sequel = sequel(mcpttinfo.Info{Emergency: mcpttinfo.True, ImminentPeril: mcpttinfo.False})
	default:
		v.Demand.Raise = uint8(asked)
		if info.Alert == mcpttinfo.True && r.Alert {
			v.Demand.Alert = mcpttinfo.True
		} else if info.Alert == mcpttinfo.True {
			v.Sequel = sequel(answering(info, mcpttinfo.True, mcpttinfo.False))
		}
	}
	return v
}

// Judge judges the indications of a re-INVITE, which may also cancel. To cancel
// what is not in progress takes no right, and does nothing.
func (g Group) Judge(r Rights, request *wire.Content) Verdict {
	info, v := request.Info, g.judgeCall(r, request)
	if core.Indicated(info) != iwf.Normal {
		return v
	}
	_, alerting := g.alertOf(alertUser(info))
	endsAlert := endsEmergency(info) && info.Alert == mcpttinfo.False
	state, allowed := g.Priority(), true
	switch {
	case state == iwf.Emergency && endsEmergency(info):
		v.Demand.Lower, allowed = uint8(state), r.CancelEmergency && !g.talksInEmergency(info.CallingUser)
	case state == iwf.ImminentPeril && info.ImminentPeril == mcpttinfo.False:
		v.Demand.Lower, allowed = uint8(state), r.CancelImminentPeril
	}
	switch {
	case !allowed && r.Unsure:
		v.Refusal = Busy(g.s)
	case !allowed:
		v.Refusal = g.stands(info, endsAlert && alerting)
	case endsAlert && r.CancelAlert && (alerting || v.Demand.Lower == uint8(iwf.Emergency)):
		v.Demand.Alert, v.Demand.AlertOf = mcpttinfo.False, info.OriginatedBy
	case endsAlert && alerting:
		v.Sequel = sequel(mcpttinfo.Info{Alert: mcpttinfo.True})
	}
	return v
}

// stands refuses a cancellation with a 403 that says what is still in progress.
func (g Group) stands(request mcpttinfo.Info, alert bool) *Refusal {
	info := mcpttinfo.Info{ImminentPeril: mcpttinfo.True}
	if g.Priority() == iwf.Emergency {
		info = answering(request, mcpttinfo.True, mcpttinfo.Absent)
	}
	if alert {
		info.Alert = mcpttinfo.True
	}
	return forbidWith(info)
}

// talksInEmergency reports whether another user who is in emergency has the
// floor of a group call that we control.
func (g Group) talksInEmergency(but iwf.UserID) bool {
	c, ok := Peek(g.s, g.record().Call)
	return ok && c.Group != "" && !c.subordinate() && !g.s.Config.Controlling.CancelWhileTalking && but != "" &&
		c.Talker != "" && c.Talker != but && g.raisedBy(c.Talker) == iwf.Emergency
}
