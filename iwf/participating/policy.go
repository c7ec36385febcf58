package participating

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	statusUnknownPriority = 417
	statusRequestPending  = 491
)

// policy returns the settings, with their defaults.
func policy(s *core.Step) iwf.ParticipatingPolicy {
	p := s.Config.Participating
	p.RejoinWindow = core.OrDefault(p.RejoinWindow, 10*time.Minute)
	p.MaxRejoinable, p.MaxSessions = core.OrDefault(p.MaxRejoinable, 16), core.OrDefault(p.MaxSessions, 8)
	p.MaxSubscriptions, p.MaxListEntries = core.OrDefault(p.MaxSubscriptions, 16), core.OrDefault(p.MaxListEntries, 1000)
	return p
}

// ownedBy is the prefix of a user's keys.
func ownedBy(user iwf.UserID) string { return store.Key(user, "") }

// refusal is a failure response that is yet to be sent. The zero value is none.
type refusal struct {
	status  int
	content wire.Content
}

func (r refusal) refuses() bool { return r.status != 0 }

func warned(s *core.Step, status int, code sipmsg.WarningCode) refusal {
	return refusal{status, s.Warn(code)}
}

func busy(s *core.Step) refusal { return refusal{sip.StatusInternalServerError, s.RetryLater()} }

// notAllowed is 403 with warning 100, which ends in its reason.
func notAllowed(s *core.Step, reason string) refusal {
	r := refusal{status: sip.StatusForbidden}
	r.content.Add(sipmsg.WarningField, s.Warning(sipmsg.WarnFunctionNotAllowed, "function not allowed due to "+reason))
	return r
}

func notAuthorised(s *core.Step) refusal { return notAllowed(s, "user authorisation") }

// missing refuses a request whose user or group the directory did not give:
// with 404 if there is none, and with 500 if it cannot tell.
func missing(s *core.Step, err error, code sipmsg.WarningCode) refusal {
	if errors.Is(err, iwf.ErrUnavailable) {
		return busy(s)
	}
	return warned(s, sip.StatusNotFound, code)
}

func (r refusal) send(s *core.Step, request wire.Envelope) { s.Respond(request, r.status, r.content) }

// mayRaise reports whether a request asks for a priority that its user may
// raise (modelled on 6.3.2.1.8.1).
func mayRaise(user *iwf.User, kind mcpttinfo.SessionType, info mcpttinfo.Info) bool {
	switch priority := core.Indicated(info); {
	case user == nil, priority == iwf.Normal:
		return false
	case priority == iwf.ImminentPeril:
		return isGroupCall(kind) && user.May(iwf.AllowImminentPerilCall)
	case isGroupCall(kind):
		return user.May(iwf.AllowEmergencyGroupCall)
	default:
		return user.May(iwf.AllowEmergencyPrivateCall)
	}
}

// unauthorisedRaise applies RefuseUnauthorisedPriority to a request that may
// raise a priority. Its bodies are those of the controlling function's own
// refusals (6.3.3.1.14), which the client's state machines expect. It is off by
// default because 10.1.1.3.1.1 lets such a request go on, without its exemptions.
func unauthorisedRaise(s *core.Step, user *iwf.User, kind mcpttinfo.SessionType, info mcpttinfo.Info) refusal {
	var denied mcpttinfo.Info
	switch {
	case !policy(s).RefuseUnauthorisedPriority, core.Indicated(info) == iwf.Normal, mayRaise(user, kind, info):
		return refusal{}
	case info.AdhocEmergency == mcpttinfo.True:
		denied.AdhocEmergency = mcpttinfo.False
	case info.Emergency == mcpttinfo.True:
		denied.Emergency, denied.Alert = mcpttinfo.False, mcpttinfo.False
	default:
		denied.ImminentPeril = mcpttinfo.False
	}
	return refusal{sip.StatusForbidden, wire.Content{Info: denied}}
}

// unauthorisedChange is unauthorisedRaise for a request that may also cancel.
func unauthorisedChange(s *core.Step, user *iwf.User, kind mcpttinfo.SessionType, info mcpttinfo.Info) refusal {
	cancelEmergency := iwf.AllowCancelPrivateEmergency
	if isGroupCall(kind) {
		cancelEmergency = iwf.AllowCancelGroupEmergency
	}
	var denied mcpttinfo.Info
	switch {
	case !policy(s).RefuseUnauthorisedPriority:
		return refusal{}
	case core.Indicated(info) != iwf.Normal: // A false indication beside a true one cancels nothing.
		return unauthorisedRaise(s, user, kind, info)
	case info.Emergency == mcpttinfo.False && !user.May(cancelEmergency):
		denied.Emergency = mcpttinfo.True
	case info.AdhocEmergency == mcpttinfo.False && !user.May(cancelEmergency):
		denied.AdhocEmergency = mcpttinfo.True
	case info.ImminentPeril == mcpttinfo.False && !user.May(iwf.AllowCancelImminentPeril):
		denied.ImminentPeril = mcpttinfo.True
	default:
		return refusal{}
	}
	return refusal{sip.StatusForbidden, wire.Content{Info: denied}}
}

// unknownPriority refuses a Resource-Priority that we cannot honour (RFC 4412 4.6.2).
func unknownPriority(s *core.Step, header sipmsg.Header) refusal {
	strict := policy(s).RefuseUnknownPriority || header.Contains(sipmsg.Require, "resource-priority")
	if _, known := s.Marked(header); known || !strict || !header.Has(sipmsg.ResourcePriority) {
		return refusal{}
	}
	own := s.Config.Priorities
	r := refusal{status: statusUnknownPriority}
	r.content.Add(sipmsg.AcceptResourcePriority,
		strings.Join(slices.Compact([]string{string(own.Emergency), string(own.ImminentPeril), string(own.Normal)}), ", "))
	return r
}

// hasMode reports whether Answer-Mode or Priv-Answer-Mode has the value.
func hasMode(header sipmsg.Header, name, mode string) bool {
	value, _ := header.Token(name)
	return strings.EqualFold(value, mode)
}

// The values of Answer-Mode and Priv-Answer-Mode (RFC 5373).
const (
	auto   = "Auto"
	manual = "Manual"
)
