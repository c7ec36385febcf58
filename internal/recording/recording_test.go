package recording

import (
	"bytes"
	"go/ast"
	"go/parser"
	"go/token"
	"io"
	"math"
	"math/rand/v2"
	"net/netip"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func TestEveryEventHasACodec(t *testing.T) {
	files, err := filepath.Glob("../../iwf/*.go")
	require.NoError(t, err)
	// A Handoff never leaves the router, so no host is given one.
	covered := []string{"Handoff", receivedName, sendFailedName}
	for _, event := range plainEvents {
		covered = append(covered, reflect.TypeOf(event).Name())
	}
	var declared []string
	for _, name := range files {
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
		require.NoError(t, err)
		for _, decl := range file.Decls {
			if f, ok := decl.(*ast.FuncDecl); ok && f.Recv != nil && f.Name.Name == "event" {
				declared = append(declared, f.Recv.List[0].Type.(*ast.Ident).Name)
			}
		}
	}
	assert.ElementsMatch(t, declared, covered, "list each event of package iwf in internal/recording/events.go")
}

// fill sets every field, so that one which the encoding loses is noticed.
func fill(t *testing.T, v reflect.Value, random *rand.Rand) {
	switch v.Interface().(type) {
	case netip.AddrPort:
		v.Set(reflect.ValueOf(netip.MustParseAddrPort("[::1]:5060")))
		return
	case time.Time:
		v.Set(reflect.ValueOf(time.Unix(1, 2).UTC()))
		return
	}
	switch kind := v.Kind(); {
	case kind == reflect.Bool:
		v.SetBool(true)
	case kind == reflect.String:
		v.SetString("é<\"\n" + string(rune('a'+random.IntN(26))))
	case v.CanInt():
		v.SetInt(1 + random.Int64N(2))
	case v.CanUint():
		v.SetUint(1 + random.Uint64N(2))
	case v.CanFloat():
		v.SetFloat(random.Float64())
	case kind == reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(t, v.Elem(), random)
	case kind == reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fill(t, v.Index(0), random)
	case kind == reflect.Struct:
		for i := range v.NumField() {
			field, value := v.Type().Field(i), v.Field(i)
			require.True(t, field.IsExported(), "a recording would lose %v.%s", v.Type(), field.Name)
			fill(t, value, random)
		}
	default:
		require.Fail(t, "a recording may not carry this", "%v", v.Type())
	}
}

func record(t testing.TB, start Start, entries ...Entry) []byte {
	data, err := start.Marshal()
	require.NoError(t, err)
	for _, entry := range entries {
		line, err := entry.Marshal()
		require.NoError(t, err)
		data = append(data, line...)
	}
	return data
}

func TestPlainEventsSurvive(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var entries []Entry
	for _, zero := range plainEvents {
		event := reflect.New(reflect.TypeOf(zero)).Elem()
		fill(t, event, random)
		entry := Entry{Now: time.Unix(1e9, random.Int64N(1e9)).UTC(), Congested: true, Event: event.Interface().(iwf.Event)}
		fill(t, reflect.ValueOf(&entry.Peer).Elem(), random)
		entries = append(entries, entry, Entry{Event: zero})
	}
	r, err := NewReader(bytes.NewReader(record(t, Start{}, entries...)))
	require.NoError(t, err)
	for _, want := range entries {
		got, err := r.Next()
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
	_, err = r.Next()
	assert.Equal(t, io.EOF, err)
}

const request = "MESSAGE sip:a@b SIP/2.0\r\nVia: SIP/2.0/TCP b;branch=z9hG4bK1\r\nContent-Length: 4\r\n\r\n\xff\x00\xc3\xa9"

func TestStartAndMessagesSurvive(t *testing.T) {
	data := store.Begin(store.State{})
	owner := store.Owner{Role: store.Radio, Key: "k"}
	data.Alarms.Put(owner.String(), store.Alarm{Owner: owner, At: 5})
	start := Start{
		Seed: [32]byte{1, 31: 255}, State: iwf.State(data.Commit(store.State{})),
		FixedPorts: iwf.Ports{Speech: netip.MustParseAddrPort("127.0.0.1:4")},
	}
	msg, err := sipmsg.NewParser().ParseSIP([]byte(request))
	require.NoError(t, err)
	entries := []Entry{
		{Now: time.Unix(5, 0).UTC(), Peer: iwf.Peer{Protocol: iwf.TCP}, Congested: true, Event: iwf.Received{Message: msg}},
		{Event: iwf.SendFailed{Request: msg.(*sip.Request), TimedOut: true}},
	}
	r, err := NewReader(bytes.NewReader(record(t, start, entries...)))
	require.NoError(t, err)
	changes, err := r.State.Changes(start.State)
	require.NoError(t, err)
	assert.Empty(t, changes)
	for _, want := range entries {
		got, err := r.Next()
		require.NoError(t, err)
		assert.Equal(t, want, got)
		config := &iwf.Config{}
		assert.Equal(t, iwf.Env{
			Now: want.Now, Seed: start.Seed, Config: config, Peer: want.Peer, Congested: want.Congested, FixedPorts: start.FixedPorts,
		}, r.Env(got, config, nil))
	}
}

// A radio with no fix can still raise an emergency, which must not end the recording.
func TestLocationThatIsNoNumberReplaysAsTheSameFault(t *testing.T) {
	for _, at := range []mcpttinfo.Coordinate{{Latitude: math.NaN()}, {Latitude: 1, Longitude: math.NaN()}, {Longitude: math.Inf(-1)}} {
		for _, event := range []iwf.Event{
			iwf.PlaceCall{Location: &at}, iwf.Upgrade{Location: &at}, iwf.RaiseAlert{Location: &at}, iwf.CancelAlert{Location: &at},
		} {
			r, err := NewReader(bytes.NewReader(record(t, Start{}, Entry{Event: event})))
			require.NoError(t, err)
			got, err := r.Next()
			require.NoError(t, err)
			require.IsType(t, event, got.Event)
			replayed := reflect.ValueOf(got.Event).FieldByName("Location").Interface().(*mcpttinfo.Coordinate)
			require.EqualError(t, replayed.Validate(), at.Validate().Error())
			assert.NotEqual(t, at, *replayed, "the command itself is left alone")
		}
	}
}

func TestWhatCannotBeRecordedIsAnError(t *testing.T) {
	for _, event := range []iwf.Event{
		nil, iwf.Handoff{}, iwf.Received{}, iwf.SendFailed{}, &iwf.Tick{},
		iwf.Received{Message: (*sip.Request)(nil)}, iwf.Received{Message: (*sip.Response)(nil)},
	} {
		_, err := Entry{Event: event}.Marshal()
		assert.Error(t, err, "%T", event)
	}
}

func TestDamagedRecordings(t *testing.T) {
	good := string(record(t, Start{}))
	for text, want := range map[string]string{
		"":   "EOF",
		"{}": "no format or seed",
		strings.Replace(good, `"recording":1`, `"recording":2`, 1): "format 2",
		strings.Replace(good, `}`, `,"state":[["x","y"]]}`, 1):     "damaged state",
	} {
		_, err := NewReader(strings.NewReader(text))
		assert.ErrorContains(t, err, want)
	}
	for line, want := range map[string]string{
		`{"type":"Tick","ev`:                                                 "event 1: unexpected EOF",
		`{"type":"Later","event":{}}`:                                        "unknown event",
		`{"type":"Hangup","event":{"Later":1}}`:                              "unknown field",
		`{"type":"Received","event":{"message":"€"}}`:                        "stands for no byte",
		`{"type":"Received","event":{"message":"junk\r\n"}}`:                 "not a SIP message",
		`{"type":"SendFailed","event":{"message":"SIP/2.0 200 OK\r\n\r\n"}}`: "not a request",
	} {
		r, err := NewReader(strings.NewReader(good + line))
		require.NoError(t, err)
		_, err = r.Next()
		assert.ErrorContains(t, err, want)
	}
}
