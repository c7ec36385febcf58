package iwftest

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest/ladder"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// entry is a row of the ladder before it is put in words, which most runs
// never need. It has a packet, a value or a note.
type entry struct {
	at       time.Duration
	from, to string
	packet   *packet
	// wire is set if the packet left its server.
	wire *wire
	// refused makes the row the transaction layer's ACK of the packet.
	refused *exchange
	// value is an event, an effect, or the error of a command.
	value any
	cause iwf.Ref
	note  string
}

// wire is what became of a packet.
type wire struct {
	from, to netip.AddrPort
	arrivals []time.Duration
	lost     bool
}

func (w *World) record(e entry) {
	e.at = w.now
	w.history = append(w.history, e)
}

// recordLocal records an effect that stays off the wire.
func (s *Server) recordLocal(effect iwf.Effect, cause iwf.Ref) {
	switch e := effect.(type) {
	case iwf.Looped:
		s.world.record(entry{from: s.name, to: s.name, packet: s.emitted(e.Message, cause)})
	case iwf.MediaCommand:
		s.world.record(entry{from: s.name, to: s.side("media"), value: e, cause: cause})
	case iwf.Indication:
		s.world.record(entry{from: s.name, to: s.side("radio"), value: e, cause: cause})
	}
}

func (s *Server) recordFailure(e iwf.SendFailed) {
	note := " could not be sent"
	if e.TimedOut {
		note = " timed out"
	}
	s.world.record(entry{from: s.name, note: string(e.Request.Method) + note})
}

// Note puts a remark in the ladder.
func (w *World) Note(text string) { w.record(entry{from: w.IWF.name, note: text}) }

// Ladder returns all that has happened: messages at the time of sending,
// commands, media work and indications, each with the step that caused it.
// Calls, legs and operations are numbered in order of appearance.
func (w *World) Ladder() ladder.Ladder {
	d := describer{aliases: map[reflect.Type]map[string]int{}}
	rows := make(ladder.Ladder, len(w.history))
	for i, e := range w.history {
		rows[i] = ladder.Row{At: e.at, From: e.from, To: e.to, Label: e.note, Cause: e.cause.String()}
		switch {
		case e.packet != nil:
			e.describeMessage(&rows[i], w.start.Add(e.at))
		case e.to != "":
			rows[i].Label = d.describe(e.value)
		}
	}
	return rows
}

func (e entry) describeMessage(row *ladder.Row, at time.Time) {
	if x := e.refused; x != nil {
		row.Label = "ACK"
		if ack, err := x.ack(e.packet.To); err == nil {
			row.Packet = &ladder.Packet{Time: at, Source: x.from.address, Destination: x.to.address, Data: ack.data}
		}
		return
	}
	row.Label, row.Cause = ladder.Label(e.packet.Message), e.packet.cause.String()
	if e.packet.parsed == nil {
		row.Label = fmt.Sprintf("%d bytes that are not SIP", len(e.packet.data))
	}
	if e.wire == nil {
		return
	}
	row.Packet = &ladder.Packet{Time: at, Source: e.wire.from, Destination: e.wire.to, Data: e.packet.data}
	if e.wire.lost && len(e.wire.arrivals) == 0 {
		row.Label += " (lost)"
	}
	for i, arrival := range e.wire.arrivals {
		if arrival > e.at || i > 0 {
			row.Label += fmt.Sprintf(" (arrives %dms)", arrival.Milliseconds())
		}
	}
}

// ack is the ACK of a failure response (RFC 3261 17.1.1.3).
func (x *exchange) ack(to sipmsg.Address) (*packet, error) {
	m := hopByHop(x.request.Message, sip.ACK)
	m.To = to
	return m.packet()
}

// hopByHop starts a CANCEL or ACK that shares its INVITE's branch.
func hopByHop(invite sipmsg.Message, method sip.RequestMethod) Message {
	invite.Method, invite.Via = method, invite.Via[:min(1, len(invite.Via))]
	invite.Header, invite.Parts = invite.Header.Only(sipmsg.Route), nil
	return Message{Message: invite}
}

// CheckLadder compares the ladder so far with a file, or rewrites the file if
// [Options.UpdateLadders] says so. A file whose name ends in .mmd holds
// Mermaid, and any other text.
func (w *World) CheckLadder(path string) {
	w.t.Helper()
	got := w.Ladder().String()
	if filepath.Ext(path) == ".mmd" {
		got = w.Ladder().Mermaid()
	}
	if w.options.UpdateLadders || os.Getenv("IWF_UPDATE_LADDERS") != "" {
		if err := writeFile(path, got); err != nil {
			w.Fatalf("%v", err)
		}
		return
	}
	want, err := os.ReadFile(path)
	if err != nil {
		w.Fatalf("%v\nSet IWF_UPDATE_LADDERS=1 to write it.", err)
	}
	if difference := diff(unaligned(string(want)), unaligned(got)); difference != "" {
		w.Fatalf("the ladder differs from %s %s\nSet IWF_UPDATE_LADDERS=1 to accept it.", path, difference)
	}
}

// unaligned keeps one wide row, or a checkout's line ends, from making every
// line differ.
func unaligned(text string) string {
	var lines []string
	for line := range strings.Lines(text) {
		lines = append(lines, strings.Join(strings.Fields(line), " "))
	}
	return strings.Join(lines, "\n")
}

func writeFile(path, text string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o750); err != nil {
		return err
	}
	return os.WriteFile(path, []byte(text), 0o600)
}
