package radio

import (
	"cmp"
	"fmt"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// ownIdentity is the public service identity that we assert for radio users.
func ownIdentity(s *core.Step) sipmsg.URI {
	ids := &s.Config.Identities
	return cmp.Or(ids.Originating, ids.Terminating, sipmsg.URI("sip:"+s.Config.Host))
}

func (c call) asserted() (content wire.Content) {
	content.Add(sipmsg.PAssertedIdentity, core.Bracket(ownIdentity(c.s)))
	return content
}

// identify says in a request who asks, and of which group or callee.
func (c call) identify(content *wire.Content) {
	content.Add(sipmsg.RecvInfo, string(core.InfoPackageInfo))
	content.Info.SessionType, content.Info.CallingUser, content.Info.ClientID = c.Type, c.User, c.Client
	content.Info.RequestURI = mcpttinfo.Target(cmp.Or(c.Redirected, c.Group))
	if c.isPrivate() && c.Peer != "" {
		list := mcpttinfo.ResourceLists{Entries: []mcpttinfo.Entry{{URI: mcpttinfo.Target(c.Peer)}}}
		c.s.Attach(content, sipmsg.Part{Type: mcpttinfo.ResourceListsType, Disposition: "recipient-list"}, list)
	}
}

// locate adds the user's location, if there is one (6.2.9.1).
func locate(s *core.Step, content *wire.Content, at []mcpttinfo.Coordinate, emergency bool) {
	if len(at) > 0 {
		report := mcpttinfo.Location{Emergency: emergency, Coordinate: &at[0]}
		s.Attach(content, sipmsg.Part{Type: mcpttinfo.LocationType}, report)
	}
}

// locationIn reads a request's location. One that is unreadable costs only
// itself, never the call or alert that it came with.
func locationIn(s *core.Step, m *wire.Message) *mcpttinfo.Coordinate {
	part, ok := m.Part(mcpttinfo.LocationType)
	if !ok {
		return nil
	}
	report, err := mcpttinfo.ParseLocation(part.Body)
	if err != nil {
		s.Emit(iwf.Fault{Err: fmt.Errorf("passed over a location: %w", err)})
	}
	return report.Coordinate
}

// emergencyIn returns the emergency indication, of a group or an adhoc call.
// If the two disagree, there is an emergency.
func emergencyIn(info mcpttinfo.Info) mcpttinfo.Flag {
	if info.AdhocEmergency == mcpttinfo.True {
		return mcpttinfo.True
	}
	return cmp.Or(info.Emergency, info.AdhocEmergency)
}

func (c call) indicateEmergency(info *mcpttinfo.Info, flag mcpttinfo.Flag) {
	if c.Type == mcpttinfo.Adhoc {
		info.AdhocEmergency = flag
	} else {
		info.Emergency = flag
	}
}

// askForFloor makes an offer an implicit floor request (6.4), which the answer may grant.
func askForFloor(offer *sipmsg.SDP) {
	offer.Floor.ImplicitRequest, offer.Floor.Granted = offer.Floor.Enabled, offer.Floor.Enabled
}
