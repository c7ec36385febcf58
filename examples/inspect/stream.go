package main

import (
	"bytes"
	"strconv"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/tcpassembly"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// stream cuts one direction of a TCP connection into SIP messages.
type stream struct {
	capture *capture
	ends    sighting
	frame   int
	// unread begins with a start line if inMessage is set.
	unread    []byte
	inMessage bool
}

// New makes capture a tcpassembly.StreamFactory.
func (c *capture) New(network, transport gopacket.Flow) tcpassembly.Stream {
	return &stream{capture: c, ends: between(network, transport)}
}

func (s *stream) Reassembled(pieces []tcpassembly.Reassembly) {
	for _, piece := range pieces {
		if piece.Skip != 0 {
			s.abandon("a TCP segment of this message is missing")
		}
		s.frame = max(s.frame, int(piece.Seen.Unix()))
		s.unread = append(s.unread, piece.Bytes...)
		for s.findStart() && s.takeMessage() {
			s.inMessage = false
		}
	}
}

func (s *stream) ReassemblyComplete() { s.abandon("the stream ends inside this message") }

func (s *stream) abandon(why string) {
	if s.inMessage {
		s.capture.lost(s.ends, s.frame, why)
	}
	s.unread, s.inMessage = nil, false
}

// findStart passes over keep-alives, and over whatever is not SIP.
func (s *stream) findStart() bool {
	if s.inMessage {
		return true
	}
	if at := startLine.FindIndex(s.unread); at != nil {
		s.unread, s.inMessage = s.unread[at[0]:], true
		return true
	}
	const longestLine = 4096
	s.unread = s.unread[max(bytes.LastIndexByte(s.unread, '\n')+1, len(s.unread)-longestLine):]
	return false
}

func (s *stream) takeMessage() bool {
	size := len(s.unread) + 1
	if at := blankLine.FindIndex(s.unread); at != nil {
		size = at[1]
		if field := contentLength.FindSubmatch(s.unread[:size]); field != nil {
			length, _ := strconv.Atoi(string(field[1])) // One that overflows is still too large.
			size += min(length, sipmsg.MaxMessageSize)
		}
	}
	if size > sipmsg.MaxMessageSize {
		s.abandon("the message is too large")
	}
	if size > len(s.unread) {
		return false
	}
	s.capture.message(s.ends, s.frame, s.unread[:size])
	s.unread = s.unread[size:]
	return true
}
