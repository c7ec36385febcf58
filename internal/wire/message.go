package wire

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Path is how a message travels.
type Path string

// The paths.
const (
	// Network goes through the host's Transport.
	Network Path = ""
	// Looped is SIP between two of our own roles.
	Looped Path = "looped"
	// Direct joins a radio user to a call hosted here. Its messages stay
	// values, and never become SIP or SDP.
	Direct Path = "direct"
)

// Envelope is what addresses a message. A request's is all that a response
// needs, so a procedure that answers later stores it.
type Envelope struct {
	// Method is a request's, or that of the request that a response answers.
	Method sip.RequestMethod `json:"method"`
	URI    sipmsg.URI        `json:"uri,omitzero"`
	Status int               `json:"status,omitzero"`
	Via    []string          `json:"via,omitzero"`
	From   sipmsg.Address    `json:"from,omitzero"`
	To     sipmsg.Address    `json:"to,omitzero"`
	CallID string            `json:"call_id,omitzero"`
	CSeq   uint32            `json:"cseq,omitzero"`
	Path   Path              `json:"path,omitzero"`
}

// Branch returns the top Via's branch.
func (e Envelope) Branch() string { return sipmsg.Message{Via: e.Via}.Branch() }

// Message is a whole request or response. Once made it is never changed.
type Message struct {
	Envelope
	Content
	// Protocol is the transport on which it arrived, if that is known.
	Protocol string
	// StrictRoute sends a request to its Request-URI, whatever its Route says.
	StrictRoute bool

	contact sipmsg.Address // Read parses it once, for the several who ask.
}

// Contact is Header.Contact.
func (m *Message) Contact() (sipmsg.Address, bool) {
	if m.contact.URI != "" {
		return m.contact, true
	}
	return m.Header.Contact()
}

// Succeeded reports whether it is a 2xx response.
func (m *Message) Succeeded() bool { return m.Status/100 == 2 }

// ErrUnsupportedBody is the error for a body that calls for 415.
var ErrUnsupportedBody = errors.New("unsupported body")

// Read converts a message, with all its bodies still in Parts. On an error the
// message holds what could be read.
func Read(in sip.Message) (*Message, error) {
	m, err := sipmsg.Read(in)
	contact, _ := m.Header.Contact()
	return &Message{
		Envelope: Envelope{
			Method: m.Method, URI: m.URI, Status: m.Status, Via: m.Via,
			From: m.From, To: m.To, CallID: m.CallID, CSeq: m.CSeq,
		},
		Content: Content{Header: m.Header, Parts: m.Parts},
		contact: contact,
	}, err
}

// ReadBodies moves the SDP and mcptt-info from Parts to their fields, with
// identities in canonical form. A body that cannot be read is left out whole,
// and the first such error is returned.
func (m *Message) ReadBodies() (first error) {
	parts := m.Parts
	m.Parts = nil
	if coding := m.Header.Get("Content-Encoding"); len(parts) > 0 && coding != "" && !strings.EqualFold(coding, "identity") {
		return fmt.Errorf("%w: content encoding %q", ErrUnsupportedBody, coding)
	}
	var sawMedia, sawInfo bool
	for _, part := range parts {
		part, err := normalise(part, len(parts) == 1)
		switch {
		case err != nil:
		case part.Type == sipmsg.SDPType:
			m.Media, err = readOnce(&sawMedia, part, sipmsg.ParseSDP)
		case part.Type == mcpttinfo.InfoType:
			m.Info, err = readOnce(&sawInfo, part, readInfo)
		default:
			m.Parts = append(m.Parts, part)
		}
		if first == nil {
			first = err
		}
	}
	return first
}

// readOnce refuses a second body of a kind: choosing one could hide an emergency.
func readOnce[T any](seen *bool, part sipmsg.Part, parse func([]byte) (T, error)) (none T, err error) {
	if *seen {
		return none, fmt.Errorf("%w: two %s bodies", sipmsg.ErrMalformed, part.Type)
	}
	*seen = true
	value, err := parse(part.Body)
	if err != nil {
		return none, err
	}
	return value, nil
}

// BodyTypes lists the media types that the procedures understand.
func BodyTypes() [10]string {
	return [...]string{
		sipmsg.SDPType, mcpttinfo.InfoType, mcpttinfo.LocationType, mcpttinfo.ResourceListsType,
		mcpttinfo.PresenceType, mcpttinfo.FilterType, mcpttinfo.CommandType, mcpttinfo.ConferenceType,
		mcpttinfo.RegroupType, mcpttinfo.FloorRequestType,
	}
}

// normalise gives a known XML part its full type and UTF-8 text. An unknown
// part is carried, unless the message cannot be understood without it.
func normalise(part sipmsg.Part, alone bool) (sipmsg.Part, error) {
	known := BodyTypes()
	i := slices.IndexFunc(known[:], func(t string) bool {
		return t == part.Type || strings.TrimSuffix(t, "+xml") == part.Type
	})
	if i < 0 {
		_, params := sipmsg.Header{{Name: sipmsg.ContentDisposition, Value: part.Disposition}}.Token(sipmsg.ContentDisposition)
		handling, _ := params.Get("handling")
		if strings.EqualFold(handling, "required") || alone && !strings.EqualFold(handling, "optional") {
			return part, fmt.Errorf("%w: %q", ErrUnsupportedBody, part.Type)
		}
		return part, nil
	}
	part.Type = known[i]
	if part.Charset == "" || part.Type == sipmsg.SDPType {
		return part, nil
	}
	body, err := mcpttinfo.Decode(part.Body, part.Charset)
	part.Body, part.Charset = body, ""
	return part, err
}

func readInfo(body []byte) (mcpttinfo.Info, error) {
	info, err := mcpttinfo.ParseInfo(body)
	if err != nil {
		return info, err
	}
	return info, errors.Join(
		identify(&info.RequestURI, "mcptt-request-uri"),
		identify(&info.CallingUser, "mcptt-calling-user-id"),
		identify(&info.CalledParty, "mcptt-called-party-id"),
		identify(&info.CallingGroup, "mcptt-calling-group-id"),
		identify(&info.AssociatedGroup, "associated-group-id"),
		identify(&info.OriginatedBy, "originated-by"),
		identify(&info.PreconfiguredGroup, "preconfigured-group-id"),
	)
}

func identify[T ~string](id *T, element string) (err error) {
	if *id == "" {
		return nil
	}
	if *id, err = Identity(*id); err != nil {
		return fmt.Errorf("<%s>: %w", element, err)
	}
	return nil
}

// Identity checks that a user or group ID is a URI, and returns the form in
// which the state and the directory keep it.
func Identity[T ~string](id T) (T, error) {
	if _, err := sipmsg.ParseURI(string(id)); err != nil {
		return "", err
	}
	return sipmsg.Canonical(id), nil
}

// Build converts a message for sending.
func (m *Message) Build() (sip.Message, error) {
	var parts []sipmsg.Part
	if m.HasMedia() {
		body, err := m.Media.Marshal()
		if err != nil {
			return nil, err
		}
		parts = append(parts, sipmsg.Part{Type: sipmsg.SDPType, Body: body})
	}
	if m.HasInfo() {
		body, err := m.Info.Marshal()
		if err != nil {
			return nil, err
		}
		parts = append(parts, sipmsg.Part{Type: mcpttinfo.InfoType, Body: body})
	}
	built, err := sipmsg.Message{
		Method: m.Method, URI: m.URI, Status: m.Status, Via: m.Via, From: m.From, To: m.To,
		CallID: m.CallID, CSeq: m.CSeq, Header: m.Header, Parts: append(parts, m.Parts...),
	}.Build()
	if err == nil && m.StrictRoute {
		// The text cannot tell a strict router before a loose one from the
		// reverse (RFC 3261 8.1.2).
		built.SetDestination(destination(m.URI))
	}
	return built, err
}

// destination is a SIP URI's host and port, in the form that sipgo dials.
func destination(uri sipmsg.URI) string {
	hostPort := uri.HostPort()
	if strings.LastIndexByte(hostPort, ':') > strings.LastIndexByte(hostPort, ']') {
		return hostPort
	}
	if transport, _ := uri.Param("transport"); uri.Scheme() == "sips" || strings.EqualFold(transport, "tls") {
		return hostPort + ":5061"
	}
	return hostPort + ":5060"
}
