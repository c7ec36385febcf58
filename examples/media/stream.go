package media

import (
	"cmp"
	"math/rand/v2"
	"time"

	"github.com/pion/rtp"
)

const (
	defaultFrame = 20 * time.Millisecond
	// defaultRate is that of AMR-WB, for a radio member whose leg names no codec.
	defaultRate = 16000
	// pause is the lateness beyond which a frame starts a new talk spurt.
	pause = 200 * time.Millisecond
)

// stream numbers the RTP packets of one radio user.
type stream struct {
	sequence  uint16
	timestamp uint32
	// due is when the next frame of the present talk spurt should come.
	due time.Time
}

func newStream() stream { return stream{sequence: uint16(rand.Uint32()), timestamp: rand.Uint32()} }

// next wraps a frame. The timestamp runs on through a pause (RFC 3551 4.1).
func (s *stream) next(now time.Time, frame Frame, rate uint32) *rtp.Packet {
	ticks := func(d time.Duration) uint32 {
		return uint32(d.Microseconds() * int64(cmp.Or(rate, defaultRate)) / 1e6)
	}
	spurt := s.due.IsZero() || now.Sub(s.due) > pause
	if spurt {
		s.timestamp += ticks(now.Sub(cmp.Or(s.due, now)))
		s.due = now
	}
	header := rtp.Header{Version: 2, Marker: spurt, SequenceNumber: s.sequence, Timestamp: s.timestamp}
	duration := cmp.Or(max(frame.Duration, 0), defaultFrame)
	s.sequence++
	s.timestamp += ticks(duration)
	s.due = s.due.Add(duration)
	return &rtp.Packet{Header: header, Payload: frame.Payload}
}
