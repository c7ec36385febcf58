package ladder

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Ladder is a call flow, in order.
type Ladder []Row

// Row is one arrow of a ladder, or a note on one party.
type Row struct {
	// At is the time since the flow began.
	At time.Duration
	// From and To name the parties. A note has no To.
	From, To string
	Label    string
	// Cause is the step of the specification that made the row, if known.
	Cause string
	// Packet is set for a SIP message that went on the wire.
	Packet *Packet
}

// widestLabel is as far as a long label pushes the column of causes.
const widestLabel = 56

// String returns the ladder as aligned text, one row a line.
func (l Ladder) String() string {
	cells := make([][5]string, len(l))
	var width [4]int
	for i, r := range l {
		cells[i] = [5]string{stamp(r.At), printable(r.From), printable(r.To), printable(r.Label), printable(r.Cause)}
		for c := range width {
			width[c] = max(width[c], utf8.RuneCountInString(cells[i][c]))
		}
	}
	var text strings.Builder
	for _, c := range cells {
		arrow := "->"
		if c[2] == "" {
			arrow = "  "
		}
		line := fmt.Sprintf("%*s  %-*s %s %-*s  %-*s  %s",
			width[0], c[0], width[1], c[1], arrow, width[2], c[2], min(width[3], widestLabel), c[3], c[4])
		text.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	return text.String()
}

// Mermaid returns the ladder as a Mermaid sequence diagram. SIP on the wire
// has solid arrows, and everything else dotted ones.
func (l Ladder) Mermaid() string {
	var parties []string
	var head, body strings.Builder
	head.WriteString("sequenceDiagram\n")
	alias := func(name string) string {
		i := slices.Index(parties, name)
		if i < 0 {
			i, parties = len(parties), append(parties, name)
			fmt.Fprintf(&head, "    participant p%d as %s\n", i, mermaidText(name))
		}
		return "p" + strconv.Itoa(i)
	}
	for _, r := range l {
		text := mermaidText(r.Label)
		if r.Cause != "" {
			text += "<br/>" + mermaidText(r.Cause)
		}
		switch from := alias(r.From); {
		case r.To == "":
			fmt.Fprintf(&body, "    Note over %s: %s\n", from, text)
		case r.Packet != nil:
			fmt.Fprintf(&body, "    %s->>%s: %s\n", from, alias(r.To), text)
		default:
			fmt.Fprintf(&body, "    %s-->>%s: %s\n", from, alias(r.To), text)
		}
	}
	return head.String() + body.String()
}

// WritePcap writes the rows that have a packet as a pcap file.
func (l Ladder) WritePcap(w io.Writer) error {
	pcap, err := NewPcapWriter(w)
	if err != nil {
		return err
	}
	for _, r := range l {
		if r.Packet == nil {
			continue
		}
		if err := pcap.Write(*r.Packet); err != nil {
			return err
		}
	}
	return nil
}

// stamp is in whole milliseconds, so that a column of them can be compared.
func stamp(d time.Duration) string { return strconv.FormatInt(d.Milliseconds(), 10) + "ms" }

// printable keeps a peer's text from making a new line or driving a terminal.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return unicode.ReplacementChar
		}
		return r
	}, s)
}

// mermaidText writes as an entity each character that Mermaid could act on.
func mermaidText(s string) string {
	var text strings.Builder
	for _, r := range printable(s) {
		if strings.ContainsRune("#;<>&%$`\"{}", r) {
			fmt.Fprintf(&text, "#%d;", r)
		} else {
			text.WriteRune(r)
		}
	}
	return text.String()
}
