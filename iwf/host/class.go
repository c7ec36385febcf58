package host

import (
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// class is how much of the queue an input may use, in units of Limits.Queue.
// It only grants a place in the queue: the procedures decide what is allowed.
type class int

const (
	routine class = 1
	// ongoing work belongs to a call that exists.
	ongoing class = 8
	urgent  class = 10
	// awaited events answer what we asked of the Media or the Transport.
	awaited class = 16
)

func classOfCommand(command iwf.Command) class {
	switch c := command.(type) {
	case iwf.PlaceCall:
		if c.Priority == iwf.Normal && !c.Alert {
			return routine
		}
		return urgent
	case iwf.Upgrade, iwf.RaiseAlert:
		return urgent
	case iwf.Affiliate:
		return routine
	}
	return ongoing
}

func (h *Host) classOfMessage(msg sipmsg.Message, peer iwf.Peer) class {
	switch config := h.options.Config; {
	case !config.Trust.Includes(peer):
		return routine
	case hasPriority(config.Priorities, msg) || hasIndication(msg):
		return urgent
	case !isNew(msg):
		return ongoing
	}
	return routine
}

// isNew reports a request that refers to no dialog or transaction.
func isNew(msg sipmsg.Message) bool {
	return msg.IsRequest() && msg.To.Tag() == "" && msg.Method != sip.CANCEL && msg.Method != sip.ACK &&
		!msg.Header.Has(sipmsg.TargetDialog)
}

func containsFold(list []string, s string) bool {
	return slices.ContainsFunc(list, func(item string) bool { return strings.EqualFold(item, s) })
}

func hasPriority(priorities iwf.Priorities, msg sipmsg.Message) bool {
	values := msg.Header.Values(sipmsg.ResourcePriority)
	return containsFold(values, string(priorities.Emergency)) || containsFold(values, string(priorities.ImminentPeril))
}

// hasIndication reports a body that raises an emergency, an imminent peril or
// an alert, or a MESSAGE that cancels one. What cannot be read may do either.
func hasIndication(msg sipmsg.Message) bool {
	for _, part := range msg.Parts {
		if strings.TrimSuffix(part.Type, "+xml") != strings.TrimSuffix(mcpttinfo.InfoType, "+xml") {
			continue
		}
		body, _ := mcpttinfo.Decode(part.Body, part.Charset)
		info, _ := mcpttinfo.ParseInfo(body)
		for _, flag := range [...]mcpttinfo.Flag{info.Emergency, info.ImminentPeril, info.Alert, info.AdhocEmergency} {
			if flag != mcpttinfo.Absent && (flag != mcpttinfo.False || msg.Method == sip.MESSAGE) {
				return true
			}
		}
	}
	return false
}

// isUrgent reports an indication that tells of a priority or an alert.
func isUrgent(indication iwf.Indication) bool {
	switch i := indication.(type) {
	case iwf.Incoming:
		return i.Priority != iwf.Normal || i.Alert
	case iwf.PriorityChanged, iwf.AlertReceived:
		return true
	}
	return false
}
