package core

import (
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// InfoPackage names what an INFO carries (RFC 6086).
type InfoPackage string

// The MCPTT info packages.
const (
	InfoPackageInfo         InfoPackage = "g.3gpp.mcptt-info"
	InfoPackageFloorRequest InfoPackage = "g.3gpp.mcptt-floor-request"
)

// offerInfo names in a 2xx or reliable 1xx the package that the leg takes. It is
// for a request with Recv-Info, and for no other (RFC 6086 5.2.3).
func offerInfo(leg *store.Leg, header sipmsg.Header) sipmsg.Header {
	name := InfoPackageInfo
	if leg.FloorRequests {
		name = InfoPackageFloorRequest
	}
	return append(header, sipmsg.Field{Name: sipmsg.RecvInfo, Value: string(name)})
}

// SendInfo sends an INFO of a package, whose outcome does not matter. The clauses
// send one whatever the peer's Recv-Info says, and so override RFC 6086 4.2.1.
func (s *Step) SendInfo(id store.LegID, name InfoPackage, content wire.Content) {
	content.Add(sipmsg.InfoPackage, string(name))
	content.Add(sipmsg.ContentDisposition, "Info-Package")
	s.SendInDialog(store.Owner{}, id, sip.INFO, content)
}

// TakesInfo reports whether a request is an INFO of the package. Any other is
// answered here: 469 for another package, 200 for an empty INFO, 415 for one
// with a body and no package, and 405 for another method.
func (s *Step) TakesInfo(m *wire.Message, name InfoPackage) bool {
	const badInfoPackage = 469
	named, _ := m.Header.Token(sipmsg.InfoPackage)
	if m.Method == sip.INFO && strings.EqualFold(named, string(name)) {
		return true
	}
	s.because(rfcInfo, "4.2.2")
	switch {
	case m.Method != sip.INFO:
		s.NotAllowed(m.Envelope)
	case named != "":
		s.Respond(m.Envelope, badInfoPackage, with(sipmsg.RecvInfo, string(name)))
	case m.HasInfo() || m.HasMedia() || len(m.Parts) > 0:
		s.Respond(m.Envelope, sip.StatusUnsupportedMediaType, s.Explain("no Info-Package"))
	default:
		s.Respond(m.Envelope, sip.StatusOK, wire.Content{})
	}
	return false
}
