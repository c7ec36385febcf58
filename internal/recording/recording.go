// Package recording writes and reads the inputs of a host's steps, so that they
// can be replayed.
//
// A recording is JSON, one object a line. The first line has the format, the
// seed, the fixed ports and the starting state. Each further line is one event
// with its time, peer and congestion. Given the same Config and Directory,
// which are not recorded, the same steps then give the same bytes.
package recording

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// format is the version of the encoding.
const format = 1

// Start is what holds for a whole recording.
type Start struct {
	Seed       [32]byte
	FixedPorts iwf.Ports
	State      iwf.State
}

// Entry is the input of one step. A step that failed is recorded too, and
// leaves the state as it was.
type Entry struct {
	Now       time.Time
	Peer      iwf.Peer
	Congested bool
	Event     iwf.Event
}

// Env returns the Env that an entry was stepped with.
func (s Start) Env(e Entry, config *iwf.Config, directory iwf.Directory) iwf.Env {
	return iwf.Env{
		Now: e.Now, Seed: s.Seed, Config: config, Directory: directory,
		Peer: e.Peer, Congested: e.Congested, FixedPorts: s.FixedPorts,
	}
}

type startLine struct {
	Format     int         `json:"recording"`
	Seed       []byte      `json:"seed"`
	FixedPorts iwf.Ports   `json:"ports,omitzero"`
	State      [][2]octets `json:"state,omitzero"`
}

type entryLine struct {
	Now       time.Time       `json:"time"`
	Peer      iwf.Peer        `json:"peer,omitzero"`
	Congested bool            `json:"congested,omitzero"`
	Type      string          `json:"type"`
	Event     json.RawMessage `json:"event"`
}

// Marshal returns the first line of a recording.
func (s Start) Marshal() ([]byte, error) {
	records, err := s.State.Changes(iwf.State{})
	if err != nil {
		return nil, err
	}
	line := startLine{Format: format, Seed: s.Seed[:], FixedPorts: s.FixedPorts}
	for _, r := range records {
		line.State = append(line.State, [2]octets{octets(r.Key), r.Value})
	}
	data, err := json.Marshal(line)
	return append(data, '\n'), err
}

// Marshal returns one further line.
func (e Entry) Marshal() ([]byte, error) {
	name, event, err := encodeEvent(e.Event)
	if err != nil {
		return nil, err
	}
	data, err := json.Marshal(entryLine{Now: e.Now, Peer: e.Peer, Congested: e.Congested, Type: name, Event: event})
	return append(data, '\n'), err
}

// Reader reads a recording.
type Reader struct {
	Start
	lines  *json.Decoder
	parser *sip.Parser
	count  int
}

// NewReader reads the first line.
func NewReader(in io.Reader) (*Reader, error) {
	r := &Reader{lines: json.NewDecoder(in), parser: sipmsg.NewParser()}
	// Writing a message again can lengthen it.
	r.parser.MaxMessageLength = 4 * sipmsg.MaxMessageSize
	if err := r.readStart(); err != nil {
		return nil, fmt.Errorf("start of the recording: %w", err)
	}
	return r, nil
}

func (r *Reader) readStart() error {
	var line startLine
	switch err := r.lines.Decode(&line); {
	case err != nil:
		return err
	case line.Format > format:
		return fmt.Errorf("format %d, and this release reads up to %d", line.Format, format)
	case line.Format < 1 || len(line.Seed) != len(r.Seed):
		return errors.New("no format or seed")
	}
	records := make([]iwf.Record, len(line.State))
	for i, pair := range line.State {
		records[i] = iwf.Record{Key: string(pair[0]), Value: pair[1]}
	}
	state, err := iwf.Load(records)
	r.Start = Start{Seed: [32]byte(line.Seed), FixedPorts: line.FixedPorts, State: state}
	return err
}

// Next returns the next entry, or io.EOF after the last. If a crash cut the
// last line short, the error wraps io.ErrUnexpectedEOF.
func (r *Reader) Next() (Entry, error) {
	var line entryLine
	err := r.lines.Decode(&line)
	if errors.Is(err, io.EOF) {
		return Entry{}, io.EOF
	}
	entry := Entry{Now: line.Now, Peer: line.Peer, Congested: line.Congested}
	if err == nil {
		entry.Event, err = decodeEvent(r.parser, line.Type, line.Event)
	}
	if r.count++; err != nil {
		return Entry{}, fmt.Errorf("recorded event %d: %w", r.count, err)
	}
	return entry, nil
}
