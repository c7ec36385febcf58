package conference

import (
	"errors"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// StatusRequestPending asks a peer to try its re-INVITE again shortly.
const StatusRequestPending = 491

// Refusal is a failure response. A check that passes returns nil.
type Refusal struct {
	Status  int
	Content wire.Content
}

// Refuse returns a refusal with an MCPTT warning, or with none if code is 0.
func Refuse(s *core.Step, status int, code sipmsg.WarningCode) *Refusal {
	return &Refusal{Status: status, Content: s.Warn(code)}
}

// ForbidIf returns a 403 with a warning if the condition holds.
func ForbidIf(s *core.Step, condition bool, code sipmsg.WarningCode) *Refusal {
	if !condition {
		return nil
	}
	return Refuse(s, sip.StatusForbidden, code)
}

// Busy returns a 500 with Retry-After.
func Busy(s *core.Step) *Refusal {
	return &Refusal{Status: sip.StatusInternalServerError, Content: s.RetryLater()}
}

func forbidWith(info mcpttinfo.Info) *Refusal {
	return &Refusal{Status: sip.StatusForbidden, Content: wire.Content{Info: info}}
}

func unavailable(err error) bool { return errors.Is(err, iwf.ErrUnavailable) }

// Relayed returns a party's failure as the caller gets it, with its warnings.
// A status that concerns only that leg, or that would make the caller change
// its request or shun this server, becomes 480.
func Relayed(m *wire.Message) *Refusal {
	refusal := &Refusal{Status: sip.StatusTemporarilyUnavailable}
	switch m.Status {
	case sip.StatusForbidden, sip.StatusNotFound, sip.StatusRequestTimeout, sip.StatusGone, sip.StatusBusyHere,
		sip.StatusNotAcceptableHere, sip.StatusInternalServerError:
		refusal.Status = m.Status
	default:
		if m.Status >= sip.StatusGlobalBusyEverywhere {
			refusal.Status = m.Status
		}
	}
	refusal.Content.Copy(m.Header, sipmsg.WarningField, sipmsg.RetryAfter)
	return refusal
}

// Check is one step of a clause that may refuse a request.
type Check struct {
	Step string
	Run  func() *Refusal
}

// Passes runs checks in order. The first that fails answers the request.
func Passes(s *core.Step, p core.Procedure, request wire.Envelope, checks []Check) bool {
	for _, check := range checks {
		if refusal := check.Run(); refusal != nil {
			p.Step(check.Step)
			s.Respond(request, refusal.Status, refusal.Content)
			return false
		}
	}
	return true
}
