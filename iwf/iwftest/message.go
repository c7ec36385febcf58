package iwftest

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Message is a SIP message with its two commonest bodies as typed values.
//
// In one that a peer is about to send, Info and SDP are added to Parts, unless
// they are zero or Parts has a body of their type already. In one that it
// received, Parts has every body.
type Message struct {
	sipmsg.Message
	Info mcpttinfo.Info
	SDP  *sipmsg.SDP

	rewrites []func([]byte) ([]byte, error)
	// err is an edit that could not be made.
	err error
}

// Body is a body that can be written: any of package mcpttinfo's, or an SDP.
type Body interface{ Marshal() ([]byte, error) }

func (m *Message) add(mediaType string, body Body) {
	data, err := body.Marshal()
	m.err = errors.Join(m.err, err)
	m.Parts = append(slices.Clip(m.Parts), sipmsg.Part{Type: mediaType, Body: data})
}

func (m *Message) edit(edits []Edit) {
	for _, edit := range edits {
		edit(m)
	}
}

// packet writes the message. The result need not be valid, or even SIP.
func (m Message) packet() (*packet, error) {
	others := m.Parts
	_, hasSDP := m.Part(sipmsg.SDPType)
	_, hasInfo := m.Part(mcpttinfo.InfoType)
	m.Parts = nil
	if m.SDP != nil && !hasSDP {
		m.add(sipmsg.SDPType, m.SDP)
	}
	if m.Info != (mcpttinfo.Info{}) && !hasInfo {
		m.add(mcpttinfo.InfoType, m.Info)
	}
	m.Parts = append(m.Parts, others...)
	built, err := m.Build()
	if err = errors.Join(m.err, err); err != nil {
		return nil, err
	}
	data := []byte(built.String())
	for _, rewrite := range m.rewrites {
		field := lengthField(data)
		if data, err = rewrite(data); err != nil {
			return nil, err
		}
		data = bytes.Replace(data, field, lengthField(data), 1)
	}
	p, _ := readPacket(data)
	return p, nil
}

// lengthField is the Content-Length line that a message ought to have.
func lengthField(data []byte) []byte {
	_, body, _ := bytes.Cut(data, []byte("\r\n\r\n"))
	return []byte("\r\nContent-Length: " + strconv.Itoa(len(body)) + "\r\n")
}

// Edit bends a message before a peer sends it. Any func(*Message) will do, and
// so will [Emergency] and the other functions of that form.
type Edit func(*Message)

// Set replaces every header field of a name with one for each value.
func Set(name string, values ...string) Edit {
	return func(m *Message) {
		m.Header = m.Header.Without(name)
		for _, value := range values {
			m.Header = m.Header.With(name, value)
		}
	}
}

// Without removes the header fields and the bodies that have these names or
// media types.
func Without(names ...string) Edit {
	return func(m *Message) {
		m.Header = m.Header.Without(names...)
		m.Parts = slices.DeleteFunc(slices.Clone(m.Parts), func(p sipmsg.Part) bool { return slices.Contains(names, p.Type) })
		if slices.Contains(names, sipmsg.SDPType) {
			m.SDP = nil
		}
		if slices.Contains(names, mcpttinfo.InfoType) {
			m.Info = mcpttinfo.Info{}
		}
	}
}

// WithBody replaces the bodies of a media type with these.
func WithBody(mediaType string, bodies ...Body) Edit {
	return func(m *Message) {
		Without(mediaType)(m)
		for _, body := range bodies {
			m.add(mediaType, body)
		}
	}
}

// Text is a [Body] that is sent as it is, valid or not.
type Text string

// Marshal returns the text.
func (t Text) Marshal() ([]byte, error) { return []byte(t), nil }

// WithInfo replaces the MCPTT information.
func WithInfo(info mcpttinfo.Info) Edit { return func(m *Message) { m.Info = info } }

// Warning adds a Warning with the code's own text.
func Warning(code sipmsg.WarningCode) Edit {
	return func(m *Message) {
		m.Header = m.Header.With(sipmsg.WarningField, sipmsg.Warning{Code: code, Agent: "mcptt.example.org"}.String())
	}
}

// Located adds an emergency location report.
func Located(at mcpttinfo.Coordinate) Edit {
	return WithBody(mcpttinfo.LocationType, mcpttinfo.Location{Emergency: true, Coordinate: &at})
}

// Rewrite changes the bytes once the message is written. Content-Length then
// follows the body, unless f changed that field itself.
func Rewrite(f func([]byte) []byte) Edit {
	return rewrite(func(data []byte) ([]byte, error) { return f(data), nil })
}

// Replace is a [Rewrite] of every occurrence of a text, which must occur.
func Replace(text, with string) Edit {
	return rewrite(func(data []byte) ([]byte, error) {
		if !bytes.Contains(data, []byte(text)) {
			return nil, fmt.Errorf("there is no %q to replace in\n%s", text, data)
		}
		return bytes.ReplaceAll(data, []byte(text), []byte(with)), nil
	})
}

func rewrite(f func([]byte) ([]byte, error)) Edit {
	return func(m *Message) { m.rewrites = append(m.rewrites, f) }
}

// Emergency raises an emergency, with no alert unless [Alert] asks for one. In
// an adhoc call it uses that call's own indication.
func Emergency(m *Message) {
	prioritise(m, EmergencyPriority)
	if m.Info.SessionType == mcpttinfo.Adhoc {
		m.Info.AdhocEmergency = mcpttinfo.True
		return
	}
	if m.Info.Emergency = mcpttinfo.True; m.Info.Alert == mcpttinfo.Absent {
		m.Info.Alert = mcpttinfo.False
	}
}

// CancelEmergency says that the emergency is over, at normal priority.
func CancelEmergency(m *Message) {
	prioritise(m, NormalPriority)
	if m.Info.SessionType == mcpttinfo.Adhoc {
		m.Info.AdhocEmergency = mcpttinfo.False
		return
	}
	m.Info.Emergency = mcpttinfo.False
}

// ImminentPeril raises an imminent peril.
func ImminentPeril(m *Message) {
	prioritise(m, ImminentPerilPriority)
	m.Info.ImminentPeril = mcpttinfo.True
}

// CancelImminentPeril says that the imminent peril is over, at normal priority.
func CancelImminentPeril(m *Message) {
	prioritise(m, NormalPriority)
	m.Info.ImminentPeril = mcpttinfo.False
}

func prioritise(m *Message, p sipmsg.Priority) {
	if m.IsRequest() {
		Set(sipmsg.ResourcePriority, string(p))(m)
	}
}

// Alert raises an emergency alert.
func Alert(m *Message) { m.Info.Alert = mcpttinfo.True }

// CancelAlert cancels an emergency alert.
func CancelAlert(m *Message) { m.Info.Alert = mcpttinfo.False }

// Talk makes an implicit floor request in the offer.
func Talk(m *Message) {
	if m.SDP == nil {
		m.err = errors.New("there is no SDP to make a floor request in")
		return
	}
	m.SDP.Floor.ImplicitRequest = true
}

// Reliable makes a provisional response reliable (RFC 3262).
func Reliable(m *Message) { m.Header = m.Header.With(sipmsg.Require, "100rel") }

// Focus puts isfocus in the Contact, or takes it out.
func Focus(is bool) Edit {
	return func(m *Message) {
		contact, _ := m.Header.Contact()
		features := contact.Features()
		features.Focus = is
		Set(sipmsg.Contact, angled(contact.URI)+features.String())(m)
	}
}

func angled(uri sipmsg.URI) string { return sipmsg.Address{URI: uri}.String() }
