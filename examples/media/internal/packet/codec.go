package packet

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/pion/rtcp"
)

const (
	appName = "MCPT"
	ackBit  = 16
	// firstLongField is the first ID whose length takes two octets.
	firstLongField = 192
)

// Marshal writes the message as one datagram. A value that is too long for its
// field is left out, since a clipped identity would name someone else.
func (m Message) Marshal() ([]byte, error) {
	layout, known := layouts[m.Kind]
	if !known {
		return nil, fmt.Errorf("packet: no floor message has subtype %d", m.Kind)
	}
	app := rtcp.ApplicationDefined{SubType: uint8(m.Kind), SSRC: m.SSRC, Name: appName}
	if m.WantAck && layout.mayAskAck {
		app.SubType |= ackBit
	}
	for _, f := range layout.fields {
		if v := f.write(m); len(v) > 0 && len(v) <= math.MaxUint8 {
			app.Data = append(append(app.Data, f.id, byte(len(v))), v...)
			app.Data = append(app.Data, make([]byte, padding(len(app.Data)))...)
		}
	}
	return app.Marshal()
}

// Parse returns the floor messages in a datagram. It passes over packets that
// are truncated or unknown, and fields that are malformed or unknown. The
// result shares no memory with the datagram.
func Parse(datagram []byte) []Message {
	var messages []Message
	for {
		var header rtcp.Header
		if header.Unmarshal(datagram) != nil {
			return messages
		}
		size := (int(header.Length) + 1) * 4
		if size > len(datagram) {
			return messages
		}
		if header.Type == rtcp.TypeApplicationDefined {
			if m, ok := parseApp(datagram[:size]); ok {
				messages = append(messages, m)
			}
		}
		datagram = datagram[size:]
	}
}

func parseApp(raw []byte) (Message, bool) {
	var app rtcp.ApplicationDefined
	if app.Unmarshal(raw) != nil || app.Name != appName {
		return Message{}, false
	}
	m := Message{Kind: Kind(app.SubType &^ ackBit), WantAck: app.SubType&ackBit != 0, SSRC: app.SSRC}
	layout, known := layouts[m.Kind]
	if !known || m.WantAck && !layout.mayAskAck {
		return Message{}, false
	}
	for data := app.Data; len(data) > 0; {
		id, value, rest, whole := cutField(data)
		if !whole {
			return Message{}, false
		}
		for _, f := range layout.fields {
			if f.id == id && len(value) >= f.size {
				f.read(&m, value)
			}
		}
		data = rest
	}
	return m, true
}

// cutField splits off the first field of data, which is not empty.
func cutField(data []byte) (id uint8, value, rest []byte, whole bool) {
	var start, end int
	switch id = data[0]; {
	case id < firstLongField && len(data) >= 2:
		start, end = 2, 2+int(data[1])
	case len(data) >= 3:
		start, end = 3, 3+int(binary.BigEndian.Uint16(data[1:]))
	}
	if start == 0 || end > len(data) {
		return 0, nil, nil, false
	}
	return id, data[start:end], data[min(end+padding(end), len(data)):], true
}
