package recording

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"unicode"
	"unicode/utf8"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// The events that hold a SIP message.
const (
	receivedName   = "Received"
	sendFailedName = "SendFailed"
)

type messageEvent struct {
	Message  octets `json:"message"`
	TimedOut bool   `json:"timedout,omitzero"`
}

func plainType(name string) reflect.Type {
	for _, event := range plainEvents {
		if t := reflect.TypeOf(event); t.Name() == name {
			return t
		}
	}
	return nil
}

func encodeEvent(event iwf.Event) (name string, data []byte, err error) {
	switch e := event.(type) {
	case iwf.Received:
		if e.Message != nil && e.Message != (*sip.Request)(nil) && e.Message != (*sip.Response)(nil) {
			data, err = json.Marshal(messageEvent{Message: octets(e.Message.String())})
			return receivedName, data, err
		}
	case iwf.SendFailed:
		if e.Request != nil {
			data, err = json.Marshal(messageEvent{Message: octets(e.Request.String()), TimedOut: e.TimedOut})
			return sendFailedName, data, err
		}
	default:
		if t := reflect.TypeOf(event); t != nil && plainType(t.Name()) == t {
			if data, err = json.Marshal(event); err != nil {
				data, err = json.Marshal(withFiniteLocation(event))
			}
			return t.Name(), data, err
		}
	}
	return "", nil, fmt.Errorf("this %T cannot be recorded", event)
}

// withFiniteLocation replaces degrees that JSON cannot hold by ones that are out
// of range, which the procedures take in the same way.
func withFiniteLocation(event iwf.Event) iwf.Event {
	finite := func(degrees float64) float64 {
		if math.IsNaN(degrees) || math.IsInf(degrees, 0) {
			return math.MaxFloat64
		}
		return degrees
	}
	copied := reflect.New(reflect.TypeOf(event)).Elem()
	copied.Set(reflect.ValueOf(event))
	for i := range copied.NumField() {
		field := copied.Field(i)
		if at, ok := field.Interface().(*mcpttinfo.Coordinate); ok && at != nil {
			field.Set(reflect.ValueOf(&mcpttinfo.Coordinate{Latitude: finite(at.Latitude), Longitude: finite(at.Longitude)}))
		}
	}
	return copied.Interface().(iwf.Event)
}

func decodeEvent(parser *sip.Parser, name string, data []byte) (iwf.Event, error) {
	if name == receivedName || name == sendFailedName {
		return decodeMessageEvent(parser, name, data)
	}
	t := plainType(name)
	if t == nil {
		return nil, fmt.Errorf("unknown event %q", name)
	}
	// A field that this release lacks would make the replay differ in silence.
	fields := json.NewDecoder(bytes.NewReader(data))
	fields.DisallowUnknownFields()
	event := reflect.New(t)
	err := fields.Decode(event.Interface())
	return event.Elem().Interface().(iwf.Event), err
}

func decodeMessageEvent(parser *sip.Parser, name string, data []byte) (iwf.Event, error) {
	var e messageEvent
	if err := json.Unmarshal(data, &e); err != nil {
		return nil, err
	}
	msg, err := parser.ParseSIP(e.Message)
	if err != nil || name == receivedName {
		return iwf.Received{Message: msg}, err
	}
	req, ok := msg.(*sip.Request)
	if !ok {
		return nil, errors.New("what failed is not a request")
	}
	return iwf.SendFailed{Request: req, TimedOut: e.TimedOut}, nil
}

// octets are written as Latin-1, which keeps every byte and leaves SIP readable.
type octets []byte

func (o octets) MarshalText() ([]byte, error) {
	text := make([]byte, 0, len(o))
	for _, b := range o {
		text = utf8.AppendRune(text, rune(b))
	}
	return text, nil
}

func (o *octets) UnmarshalText(text []byte) error {
	*o = make(octets, 0, len(text))
	for _, r := range string(text) {
		if r > unicode.MaxLatin1 {
			return fmt.Errorf("%U stands for no byte", r)
		}
		*o = append(*o, byte(r))
	}
	return nil
}
