package mcpttinfo

import (
	"fmt"

	"github.com/mcptt-iwf/mcptt/internal/xmlread"
)

// The MIME types of the bodies.
const (
	InfoType          = "application/vnd.3gpp.mcptt-info+xml"
	LocationType      = "application/vnd.3gpp.mcptt-location-info+xml"
	PresenceType      = "application/pidf+xml"
	FilterType        = "application/simple-filter+xml"
	CommandType       = "application/vnd.3gpp.mcptt-affiliation-command+xml"
	ResourceListsType = "application/resource-lists+xml"
	ConferenceType    = "application/conference-info+xml"
	RegroupType       = "application/vnd.3gpp.mcptt-regroup+xml"
	FloorRequestType  = "application/vnd.3gpp.mcptt-floor-request+xml"
)

const (
	infoSpace         = "urn:3gpp:ns:mcpttInfo:1.0"
	keysSpace         = "urn:3gpp:ns:mcpttGKTP:1.0"
	locationSpace     = "urn:3gpp:ns:mcpttLocationInfo:1.0"
	presenceSpace     = "urn:ietf:params:xml:ns:pidf"
	affiliationSpace  = "urn:3gpp:ns:mcpttPresInfo:1.0"
	filterSpace       = "urn:ietf:params:xml:ns:simple-filter"
	commandSpace      = "urn:3gpp:ns:affiliationCommand:1.0"
	listsSpace        = "urn:ietf:params:xml:ns:resource-lists"
	copyControlSpace  = "urn:ietf:params:xml:ns:copycontrol"
	conferenceSpace   = "urn:ietf:params:xml:ns:conference-info"
	regroupSpace      = "urn:3gpp:ns:preconfiguredRegroup:1.0"
	floorRequestSpace = "urn:3gpp:ns:mcpttFloorRequest:1.0"
	encryptionSpace   = "http://www.w3.org/2001/04/xmlenc#"
)

type element = xmlread.Element

// A body is one kind of document.
type body struct {
	root, space string
	limits      xmlread.Limits
}

// The bodies that list users or groups grow with the system; the others do not.
var (
	smallLimits = xmlread.Limits{Bytes: 128 << 10, Depth: 32, Elements: 4096}
	listLimits  = xmlread.Limits{Bytes: 4 << 20, Depth: 32, Elements: 65536}

	infoBody         = body{"mcpttinfo", infoSpace, smallLimits}
	locationBody     = body{"location-info", locationSpace, smallLimits}
	filterBody       = body{"filter-set", filterSpace, smallLimits}
	floorRequestBody = body{"mcptt-floor-request", floorRequestSpace, smallLimits}
	presenceBody     = body{"presence", presenceSpace, listLimits}
	commandBody      = body{"command-list", commandSpace, listLimits}
	listsBody        = body{"resource-lists", listsSpace, listLimits}
	conferenceBody   = body{"conference-info", conferenceSpace, listLimits}
	regroupBody      = body{"mcpttregroup", regroupSpace, listLimits}
)

// parse returns the root element, once sure that it is this body's.
func (b body) parse(data []byte) (*element, error) {
	root, err := xmlread.Parse(data, b.limits)
	if err != nil {
		return nil, fmt.Errorf("<%s>: %w", b.root, err)
	}
	if !root.Is(b.space, b.root) {
		return nil, fmt.Errorf("<%s>: %w: the root is <%.40s> in namespace %.80q", b.root, ErrMalformed, root.Name, root.Space)
	}
	if root.Space == "" {
		adopt(root, b.space)
	}
	return root, nil
}

// adopt puts e and its descendants in the namespace that their sender left
// out. What lies inside a foreign element is not ours to change.
func adopt(e *element, space string) { move(e, space, space) }

// move is adopt for elements that are in the namespace from, or in none.
func move(e *element, from, to string) {
	if !e.In(from) {
		return
	}
	e.Space, e.Prefix = to, ""
	for i := range e.Children {
		move(&e.Children[i], from, to)
	}
}

// Decode converts a body whose MIME type has a charset parameter to the UTF-8
// that the parsers take. Without that parameter it is not needed: the parsers
// follow a byte order mark or the XML declaration themselves. It knows UTF-8,
// UTF-16, US-ASCII, ISO-8859-1 and windows-1252. The result may share memory
// with body.
func Decode(body []byte, charset string) ([]byte, error) {
	if len(body) > listLimits.Bytes {
		return nil, fmt.Errorf("%w: %d bytes, limit %d", ErrTooLarge, len(body), listLimits.Bytes)
	}
	return xmlread.Decode(body, charset)
}
