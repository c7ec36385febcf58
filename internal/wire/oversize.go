package wire

import (
	"errors"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// longestText bounds a free text that a trimmed mcptt-info keeps. Escaping can
// make it six times as long.
const longestText = 4 << 10

// TooLarge reports whether an error is about a limit of ours.
func TooLarge(err error) bool {
	return errors.Is(err, mcpttinfo.ErrTooLarge) || errors.Is(err, sipmsg.ErrTooLarge)
}

// BuildTrimmed is [Message.Build] for a message that is [TooLarge]: what a peer
// sent within the limits can pass them once we have added to it. It leaves out
// what was only carried through, and keeps every identity and indication.
func (m *Message) BuildTrimmed() (sip.Message, error) {
	trimmed := *m
	if _, err := m.Info.Marshal(); err != nil {
		trimmed.Info = essentials(m.Info)
	}
	built, err := trimmed.Build()
	if !TooLarge(err) {
		return built, err
	}
	known := BodyTypes()
	trimmed.Parts = slices.DeleteFunc(slices.Clone(m.Parts), func(p sipmsg.Part) bool { return !slices.Contains(known[:], p.Type) })
	return trimmed.Build()
}

func essentials(i mcpttinfo.Info) mcpttinfo.Info {
	return mcpttinfo.Info{
		SessionType: i.SessionType, RequestURI: i.RequestURI, CallingUser: i.CallingUser, CalledParty: i.CalledParty,
		CallingGroup: i.CallingGroup, AssociatedGroup: i.AssociatedGroup, PlainAssociatedGroup: i.PlainAssociatedGroup,
		OriginatedBy: i.OriginatedBy, PreconfiguredGroup: i.PreconfiguredGroup,
		Emergency: i.Emergency, Alert: i.Alert, ImminentPeril: i.ImminentPeril, Broadcast: i.Broadcast,
		AlertAcknowledged: i.AlertAcknowledged, AdhocEmergency: i.AdhocEmergency, EndToEndSecurity: i.EndToEndSecurity,
		FloorState: i.FloorState, AmbientListening: i.AmbientListening, ReleaseReason: i.ReleaseReason,
		ClientID: short(i.ClientID), Organization: short(i.Organization), Criteria: short(i.Criteria), MulticastKeys: short(i.MulticastKeys),
	}
}

func short[T ~string](text T) T {
	if len(text) > longestText {
		return ""
	}
	return text
}
