package sipgotransport

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"iter"
	"strconv"
	"strings"
)

// The methods that transactions treat specially.
const (
	invite = "INVITE"
	ack    = "ACK"
	cancel = "CANCEL"
)

// The values of head.length that are not lengths.
const (
	noLength  = -1
	badLength = -2
)

// head is what framing, routing and transactions need of a message. It is read
// from the text, so that it works on messages that the parser refuses, and so
// that a duplicate is never parsed.
type head struct {
	// text is the message, at least up to its blank line.
	text string
	// A request has a method and a URI, and a response a status.
	method, uri string
	status      int

	via                     via
	from, to, callID, route string
	sequence                uint32
	// sequenceMethod is empty unless CSeq could be read.
	sequenceMethod string
	length         int64
	// strict says that a request of ours is for a strict router.
	strict bool
}

// field is one header line, with any continuation lines.
type field struct {
	kind        kind
	name, value string
	// at is the offset of value in the message.
	at int
}

// kind is a header that this package reads.
type kind uint8

const (
	otherHeader kind = iota
	viaHeader
	fromHeader
	toHeader
	callIDHeader
	cseqHeader
	routeHeader
	lengthHeader
	timestampHeader
)

func kindOf(name string) kind {
	var lower [len("content-length")]byte
	if len(name) > len(lower) {
		return otherHeader
	}
	for i := range len(name) {
		lower[i] = lowerASCII(name[i])
	}
	switch string(lower[:len(name)]) {
	case "via", "v":
		return viaHeader
	case "from", "f":
		return fromHeader
	case "to", "t":
		return toHeader
	case "call-id", "i":
		return callIDHeader
	case "cseq":
		return cseqHeader
	case "route":
		return routeHeader
	case "content-length", "l":
		return lengthHeader
	case "timestamp":
		return timestampHeader
	}
	return otherHeader
}

func lowerASCII(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}

// fields yields the complete headers between the start line and the blank line.
func fields(text string) iter.Seq[field] {
	return func(yield func(field) bool) {
		for at := strings.IndexByte(text, '\n') + 1; at > 0; {
			n := fieldLength(text[at:])
			if n == 0 {
				return
			}
			if name, value, ok := strings.Cut(text[at:at+n], ":"); ok {
				f := field{name: strings.TrimSpace(name), value: strings.TrimSpace(value)}
				f.kind, f.at = kindOf(f.name), at+len(name)+1
				for f.value != "" && !strings.HasPrefix(text[f.at:], f.value) {
					f.at++
				}
				if !yield(f) {
					return
				}
			}
			at += n
		}
	}
}

// fieldLength measures the header that s starts with. It returns 0 at the
// blank line, and for a header that is cut short.
func fieldLength(s string) (n int) {
	if strings.HasPrefix(s, "\r\n") || strings.HasPrefix(s, "\n") {
		return 0
	}
	for {
		end := strings.IndexByte(s[n:], '\n')
		if end < 0 {
			return 0
		}
		if n += end + 1; n == len(s) || s[n] != ' ' && s[n] != '\t' {
			return n
		}
	}
}

// readHead takes the first of each header, and leaves out what it cannot read.
func readHead(text string) head {
	h := head{text: text, length: noLength}
	h.readStartLine()
	var seen [timestampHeader + 1]bool
	for f := range fields(text) {
		if !seen[f.kind] || f.kind == lengthHeader {
			h.readField(f)
		}
		seen[f.kind] = true
	}
	return h
}

func (h *head) readStartLine() {
	line, _, _ := strings.Cut(h.text, "\n")
	first, rest, _ := strings.Cut(line, " ")
	second, _, _ := strings.Cut(rest, " ")
	if len(first) < 4 || !strings.EqualFold(first[:4], "SIP/") {
		h.method, h.uri = strings.ToUpper(first), second
	} else if status, err := strconv.Atoi(strings.TrimSpace(second)); err == nil && status >= 100 && status < 700 {
		h.status = status
	}
}

func (h *head) readField(f field) {
	switch f.kind {
	case viaHeader:
		h.via = readVia(f)
	case fromHeader:
		h.from = f.value
	case toHeader:
		h.to = f.value
	case callIDHeader:
		h.callID = f.value
	case routeHeader:
		h.route = f.value
	case cseqHeader:
		digits, method := cutSpace(f.value)
		if n, err := strconv.ParseUint(digits, 10, 32); err == nil {
			h.sequence, h.sequenceMethod = uint32(n), strings.ToUpper(method)
		}
	case lengthHeader:
		n, err := strconv.ParseUint(f.value, 10, 63)
		if err != nil || h.length != noLength && h.length != int64(n) {
			h.length = badLength
		} else {
			h.length = int64(n)
		}
	}
}

// check reports why a request cannot belong to a transaction.
func (h *head) check() error {
	switch {
	case h.via.host == "":
		return errors.New("no readable Via")
	case h.from == "":
		return errors.New("no From")
	case h.to == "":
		return errors.New("no To")
	case h.callID == "":
		return errors.New("no Call-ID")
	case h.sequenceMethod == "":
		return errors.New("no readable CSeq")
	case h.sequenceMethod != h.method:
		return errors.New("the method in CSeq is not that of the request")
	}
	return nil
}

// hasToTag tells a request in a dialog from one outside.
func (h *head) hasToTag() bool {
	_, params := splitAddress(h.to)
	_, found := param(params, "tag")
	return found
}

// key names a transaction. A digest costs the same however long a peer makes
// its branch, and keeps no message alive.
type key [16]byte

// clientKey follows RFC 3261 17.1.3.
func (h *head) clientKey(method string) key {
	return digest(0, h.via.branch, method)
}

// serverKey follows RFC 3261 17.2.3. Call-ID and the sequence number tell
// apart the requests of a peer whose branches are not unique (RFC 2543).
func (h *head) serverKey(method string) key {
	numbers := 1<<48 | uint64(h.via.port)<<32 | uint64(h.sequence)
	return digest(numbers, h.via.branch, method, strings.ToLower(h.via.host), h.callID)
}

func digest(number uint64, parts ...string) key {
	text := binary.BigEndian.AppendUint64(make([]byte, 0, 256), number)
	for _, part := range parts {
		text = append(append(text, part...), '\n')
	}
	sum := sha256.Sum256(text)
	return key(sum[:])
}
