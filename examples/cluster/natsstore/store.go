package natsstore

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/host"
)

const (
	// largestPart keeps one message from holding up a connection for long.
	largestPart = 256 << 10
	// headerRoom is left in each message for its NATS headers.
	headerRoom = 256
	// leastCarry is what even an empty batch may spend on compaction.
	leastCarry = 16 << 10
	// renewals is how many times in a lease an idle writer renews it.
	renewals = 10
	// trimInterval is how often the log is cut back to its floor.
	trimInterval = time.Second
)

// Store is the active instance's hold on a stream. Its methods may be called
// from any goroutine. Once deposed it stays so: call [Acquire] again.
type Store struct {
	stream *stream
	writer [16]byte
	lease  lease
	logger *slog.Logger

	stop    context.CancelFunc
	keepers sync.WaitGroup

	mu    sync.Mutex
	table *table
	// unwritten is the rest of a batch. Its first entry may be in the stream
	// already, if firstSent is set.
	unwritten []entry
	firstSent time.Time
}

var _ host.FencedStore = (*Store)(nil)

// Fence returns an error that wraps [host.ErrDeposed] once the lease has run
// out, another instance has written, or the Store is closed.
func (s *Store) Fence() error { return s.lease.check() }

// Load returns every record. [Acquire] has read them already.
func (s *Store) Load(context.Context) ([]iwf.Record, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.Fence(); err != nil {
		return nil, err
	}
	return s.table.records(), nil
}

// Save stores all the changes or none, whatever their size, and returns nil once
// a majority of the replicas have them. After an error they may yet be stored,
// and saving them again does no harm.
func (s *Store) Save(ctx context.Context, changes []iwf.Record) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.flush(ctx); err != nil {
		return err
	}
	s.plan(changes)
	return s.flush(ctx)
}

// Close gives up the stream, so that a standby need not wait out the lease.
// Call it only when the instance has stopped sending. After an error the standby
// just waits.
func (s *Store) Close() error {
	s.stop()
	s.keepers.Wait()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.Fence() != nil {
		return nil
	}
	ctx := context.Background()
	err := s.flush(ctx)
	s.lease.lose(fmt.Errorf("%w: the store is closed", host.ErrDeposed))
	if err != nil {
		return err
	}
	s.unwritten = []entry{{header: s.nextHeader(1, 0)}}
	return s.writeNext(ctx)
}

// plan makes the entries of the next batch.
func (s *Store) plan(changes []iwf.Record) {
	var payload []byte
	for _, r := range changes {
		payload = appendRecord(payload, r)
	}
	// Carrying twice what is new keeps compaction ahead. Changes come last, and win.
	payload = append(s.table.carry(2*len(payload)+leastCarry), payload...)

	room := s.stream.js.Conn().MaxPayload() - int64(overhead) - headerRoom
	size := int(max(1, min(room, largestPart)))
	h := s.nextHeader(max(1, (len(payload)+size-1)/size), s.lease.length)
	for ; h.Sequence <= h.Last; h.Sequence++ {
		n := min(size, len(payload))
		s.unwritten, payload = append(s.unwritten, entry{header: h, payload: payload[:n]}), payload[n:]
	}
}

// nextHeader gives the floor as it is before the batch, which may never be finished.
func (s *Store) nextHeader(parts int, lease time.Duration) header {
	first := s.table.next()
	return header{
		Sequence: first, First: first, Last: first + uint64(parts) - 1,
		Floor: s.table.floor(), Writer: s.writer, Lease: lease,
	}
}

// flush finishes the batch in hand. No other can be planned until it has, since
// the table may be behind the stream.
func (s *Store) flush(ctx context.Context) error {
	for len(s.unwritten) > 0 {
		if err := s.Fence(); err != nil {
			return err
		}
		if err := s.writeNext(ctx); err != nil {
			return err
		}
	}
	return s.Fence()
}

func (s *Store) writeNext(ctx context.Context) error {
	if s.firstSent.IsZero() {
		s.firstSent = time.Now()
	}
	e := s.unwritten[0]
	if err := s.stream.write(ctx, e); err != nil {
		if errors.Is(err, host.ErrDeposed) {
			s.lease.lose(err)
		}
		return err
	}
	s.lease.renew(s.firstSent)
	s.unwritten[0] = entry{}
	s.unwritten, s.firstSent = s.unwritten[1:], time.Time{}
	return s.table.apply(e)
}

// keep renews the lease and trims the log until the Store is deposed. What fails
// is tried again at the next turn, and Fence tells if that is too late.
func (s *Store) keep(ctx context.Context) {
	ctx, s.stop = context.WithCancel(ctx)
	interval := s.lease.length / renewals
	s.every(ctx, min(interval, pollInterval), func() {
		if s.lease.age() >= interval {
			// Close waits for the answer: while this message is being replicated,
			// a second try is refused and cannot read it.
			_ = s.Save(context.WithoutCancel(ctx), nil)
		}
	})
	trimmed, failing := uint64(1), false
	s.every(ctx, trimInterval, func() {
		// A floor that is in the stream holds for every later writer too, so
		// it does not matter how late this request arrives.
		s.mu.Lock()
		floor := s.table.last.Floor
		s.mu.Unlock()
		if floor <= trimmed || s.Fence() != nil {
			return
		}
		err := s.stream.trim(ctx, floor)
		if err == nil {
			trimmed = floor
		} else if !failing && ctx.Err() == nil {
			s.logger.Warn("cannot trim the log, which grows until we can", "error", err)
		}
		failing = err != nil
	})
}

func (s *Store) every(ctx context.Context, interval time.Duration, work func()) {
	s.keepers.Go(func() {
		for s.Fence() == nil {
			select {
			case <-time.After(interval):
				work()
			case <-ctx.Done():
				return
			}
		}
	})
}
