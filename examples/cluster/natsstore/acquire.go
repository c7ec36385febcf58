package natsstore

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// DefaultLease is the default of [Config.Lease].
const DefaultLease = 5 * time.Second

const (
	shortestLease = 100 * time.Millisecond
	// pollInterval is how often a standby looks at the log.
	pollInterval = 100 * time.Millisecond
	// readAhead is how many messages a standby fetches at once.
	readAhead = 32
)

var streamName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

var errReplaced = errors.New("the stream has been replaced or rolled back")

// Config sets up a [Store].
type Config struct {
	// Stream names the state: up to 64 letters, digits, '-' and '_'. Of the
	// instances that name one stream, one is active. It is made if need be.
	Stream string
	// Lease is how long the active instance may go on without reaching the
	// stream, and so about how long a takeover takes. It is at least 100 ms.
	// Instances need not agree on it.
	Lease time.Duration
	// Logger is told why a standby cannot follow the log, or the active instance
	// cannot trim it. The default logs nothing.
	Logger *slog.Logger
}

// Acquire stands by until no other instance holds the stream, and then takes it.
// It waits out any failure of NATS that leaves the connection able to reconnect.
// ctx bounds only the wait.
//
// An error is ctx's, or wraps [iwf.ErrConfig], [iwf.ErrDamaged] or
// [iwf.ErrNewerFormat]. A log that is refused is left untouched.
func Acquire(ctx context.Context, js jetstream.JetStream, config Config) (*Store, error) {
	config.Lease = cmp.Or(config.Lease, DefaultLease)
	switch {
	case !streamName.MatchString(config.Stream):
		return nil, fmt.Errorf("%w: the stream name %q is not 1 to 64 letters, digits, '-' and '_'", iwf.ErrConfig, config.Stream)
	case config.Lease < shortestLease:
		return nil, fmt.Errorf("%w: the lease of %v is under %v", iwf.ErrConfig, config.Lease, shortestLease)
	}
	s := newStandby(js, config)
	for failing := false; ; {
		store, err := s.try(ctx)
		switch {
		case store != nil:
			return store, nil
		case errors.Is(err, iwf.ErrConfig), errors.Is(err, iwf.ErrDamaged), errors.Is(err, iwf.ErrNewerFormat):
			return nil, fmt.Errorf("stream %s: %w", config.Stream, err)
		case err != nil && ctx.Err() == nil && js.Conn().IsClosed(): // As when NATS has twice refused the credentials.
			return nil, fmt.Errorf("stream %s: %w: %w", config.Stream, iwf.ErrConfig,
				errors.Join(nats.ErrConnectionClosed, js.Conn().LastError()))
		case err != nil && !failing && ctx.Err() == nil:
			s.config.Logger.Warn("cannot take the stream yet", "error", err)
		}
		failing = err != nil
		select {
		case <-time.After(pollInterval):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

// standby follows the log, so that it has nothing left to read at a takeover.
type standby struct {
	js     jetstream.JetStream
	config Config
	stream *stream
	table  *table
	// seen is the latest message, which was first seen at seenAt.
	seen   uint64
	seenAt time.Time
	// resume is when the holder of a log that has gone must have stopped.
	resume time.Time
	// writer marks this standby's claims. The latest was for the message
	// numbered claimed, and was first sent at claimedAt.
	writer    [16]byte
	claimed   uint64
	claimedAt time.Time
}

func newStandby(js jetstream.JetStream, config Config) *standby {
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler)).With("stream", config.Stream)
	s := &standby{js: js, config: config, table: newTable(1)}
	_, _ = rand.Read(s.writer[:]) // It never fails.
	return s
}

// try returns neither a Store nor an error while another instance may be active.
func (s *standby) try(ctx context.Context) (_ *Store, err error) {
	if time.Now().Before(s.resume) {
		return nil, nil
	}
	if s.stream == nil {
		if s.stream, err = openStream(ctx, s.js, s.config.Stream); err != nil {
			return nil, err
		}
	}
	if err := s.catchUp(ctx); err != nil {
		if errors.Is(err, errReplaced) || errors.Is(err, jetstream.ErrStreamNotFound) {
			s.startOver()
		}
		return nil, err
	}
	// A claim of its own, whose answer was lost or late, is no one's lease.
	if s.table.last.Writer != s.writer && time.Since(s.seenAt) < patience(s.table.last.Lease) {
		return nil, nil
	}
	return s.claim(ctx)
}

// startOver forgets a log that is no longer the stream's. Its holder cannot tell
// yet, and may send and trim until its lease ends.
func (s *standby) startOver() {
	resume := time.Now().Add(patience(s.table.last.Lease))
	*s = *newStandby(s.js, s.config)
	s.resume = resume
}

func (s *standby) catchUp(ctx context.Context) error {
	state, err := s.stream.state(ctx)
	if err != nil {
		return err
	}
	if end := max(s.seen, s.table.last.Sequence); state.LastSeq < end {
		// While there is no leader, a lagging replica gives the state, but no message.
		if _, err := s.stream.read(ctx, end); errors.Is(err, jetstream.ErrMsgNotFound) {
			return errReplaced
		}
		return fmt.Errorf("the stream ends at message %d, but has had %d", state.LastSeq, end)
	}
	if state.LastSeq > s.seen {
		s.seen, s.seenAt = state.LastSeq, time.Now()
	}
	if state.FirstSeq > s.table.last.Sequence { // What was trimmed may have held deletions.
		s.table = newTable(state.FirstSeq)
	} else if err := s.checkSameLog(ctx); err != nil {
		return err
	}
	for s.table.next() <= s.seen {
		if err := s.readSome(ctx); errors.Is(err, jetstream.ErrMsgNotFound) {
			return s.explainGap(ctx, s.table.next())
		} else if err != nil {
			return err
		}
	}
	if s.seen > 0 && s.table.last.Floor < state.FirstSeq {
		return fmt.Errorf("%w: messages before %d are missing", iwf.ErrDamaged, state.FirstSeq)
	}
	return nil
}

// checkSameLog reads the table's last message again. A stream that is made anew
// or restored uses the same numbers for other messages.
func (s *standby) checkSameLog(ctx context.Context) error {
	last := s.table.last
	if last.First == 0 { // Nothing has been applied.
		return nil
	}
	data, err := s.stream.read(ctx, last.Sequence)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return s.explainGap(ctx, last.Sequence)
	} else if err != nil {
		return err
	}
	e, err := decodeEntry(last.Sequence, data)
	if err == nil && e.header != last {
		return errReplaced
	}
	return err
}

func (s *standby) readSome(ctx context.Context) error {
	first := s.table.next()
	count := min(s.seen-first+1, readAhead)
	messages, errs := make([][]byte, count), make([]error, count)
	var reads sync.WaitGroup
	for i := range count {
		reads.Go(func() { messages[i], errs[i] = s.stream.read(ctx, first+i) })
	}
	reads.Wait()
	for i := range count {
		if errs[i] != nil {
			return errs[i]
		}
		e, err := decodeEntry(first+i, messages[i])
		if err != nil {
			return err
		}
		if err := s.table.apply(e); err != nil {
			return err
		}
	}
	return nil
}

// explainGap tells a message that is lost from one that the writer has just trimmed.
func (s *standby) explainGap(ctx context.Context, missing uint64) error {
	state, err := s.stream.state(ctx)
	switch {
	case err != nil:
		return err
	case state.FirstSeq <= missing && state.NumDeleted > 0:
		return damaged(missing, "is missing")
	default:
		return fmt.Errorf("message %d was trimmed before it was read", missing)
	}
}

// claim writes an empty batch. That succeeds only if the table holds every
// message there is, so nothing depends on how fresh the reads were.
func (s *standby) claim(ctx context.Context) (*Store, error) {
	if s.claimed != s.table.next() { // Otherwise an earlier try may be the one that is stored.
		s.claimed, s.claimedAt = s.table.next(), time.Now()
	}
	store := &Store{
		stream: s.stream, table: s.table, lease: lease{length: s.config.Lease},
		writer: s.writer, firstSent: s.claimedAt, logger: s.config.Logger,
	}
	store.unwritten = []entry{{header: store.nextHeader(1, s.config.Lease)}}
	if err := store.writeNext(ctx); err != nil {
		return nil, err
	}
	if err := store.Fence(); err != nil {
		return nil, err
	}
	store.keep(context.WithoutCancel(ctx))
	return store, nil
}
