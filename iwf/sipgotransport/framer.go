package sipgotransport

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"time"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

var (
	errTooLarge  = fmt.Errorf("the message is over %d bytes", sipmsg.MaxMessageSize)
	errNoLength  = errors.New("no Content-Length")
	errBadLength = errors.New("no single readable Content-Length")
	errCutShort  = errors.New("the message is cut short")
)

// framer cuts a stream into whole messages (RFC 3261 7.5 and 18.3).
type framer struct {
	conn   net.Conn
	limits *Limits
	// ping is called for each keep-alive.
	ping func()
	// intact says that the next message can be found after the last error.
	intact bool

	// unread is a part of buffer.
	buffer, unread []byte
	// skip is how much of an oversized body is still to be thrown away.
	skip int64
	// deadline is when the message in hand must be complete. It is set when
	// the first wait for more of it begins.
	deadline time.Time
}

// next returns a message, which is valid until the next call. With an error it
// returns as much of one as there is, and nothing if the stream just ended.
func (f *framer) next() (data []byte, h head, err error) {
	f.intact = false
	if !f.skipBody() || !f.skipBlankLines() {
		return nil, head{}, io.EOF
	}
	f.deadline = time.Time{}
	size, err := f.findHead()
	h = readHead(string(f.unread[:size]))
	switch {
	case err != nil:
	case h.length == noLength:
		err = errNoLength
	case h.length == badLength:
		err = errBadLength
	case h.length > int64(sipmsg.MaxMessageSize-size):
		err, f.skip, f.intact = errTooLarge, h.length, true
	case f.await(size + int(h.length)):
		size += int(h.length)
	default:
		err, size = errCutShort, len(f.unread)
	}
	data, f.unread = f.unread[:size], f.unread[size:]
	return data, h, err
}

func (f *framer) skipBody() bool {
	for f.skip > 0 {
		if !f.await(1) {
			return false
		}
		n := min(f.skip, int64(len(f.unread)))
		f.skip, f.unread = f.skip-n, f.unread[n:]
	}
	return true
}

// skipBlankLines waits for the first byte of a message.
func (f *framer) skipBlankLines() bool {
	for lines := 0; ; f.unread = f.unread[1:] {
		if len(f.unread) == 0 {
			if f.deadline = time.Now().Add(f.limits.Idle); !f.await(1) {
				return false
			}
		}
		switch f.unread[0] {
		case '\r':
		case '\n':
			if lines++; lines%2 == 0 {
				f.ping()
			}
		default:
			return true
		}
	}
}

func (f *framer) findHead() (size int, err error) {
	for searched := 0; ; {
		if size := headLength(f.unread, searched); size >= 0 {
			return size, nil
		}
		have := len(f.unread)
		if have >= sipmsg.MaxMessageSize {
			return have, errTooLarge
		}
		if searched = max(0, have-len("\n\r")); !f.await(have + 1) {
			return len(f.unread), errCutShort
		}
	}
}

// headLength finds the end of the first blank line that starts after from, or
// returns -1. Bare LF counts, so that such a message is refused, not waited for.
func headLength(data []byte, from int) int {
	for {
		i := bytes.IndexByte(data[from:], '\n')
		if i < 0 {
			return -1
		}
		from += i + 1
		if rest := bytes.TrimPrefix(data[from:], []byte("\r")); len(rest) > 0 && rest[0] == '\n' {
			return len(data) - len(rest) + 1
		}
	}
}

// await reads until n bytes are unread, and reports whether they came in time.
func (f *framer) await(n int) bool {
	if len(f.unread) >= n {
		return true
	}
	if f.deadline.IsZero() {
		f.deadline = time.Now().Add(f.limits.Read)
	}
	if f.conn.SetReadDeadline(f.deadline) != nil {
		return false
	}
	for len(f.unread) < n {
		f.makeRoom()
		have := len(f.unread)
		got, err := f.conn.Read(f.buffer[have:])
		if f.unread = f.buffer[:have+got]; err != nil {
			break
		}
	}
	return len(f.unread) >= n
}

// makeRoom moves the unread bytes to the front of the buffer. The buffer grows
// with what has arrived, not with what a header promises, and shrinks again.
func (f *framer) makeRoom() {
	const usual = 16 << 10
	switch have := len(f.unread); {
	case have == len(f.buffer):
		f.buffer = make([]byte, max(usual, 2*have))
	case have < usual && len(f.buffer) > usual:
		f.buffer = make([]byte, usual)
	}
	f.unread = f.buffer[:copy(f.buffer, f.unread)]
}
