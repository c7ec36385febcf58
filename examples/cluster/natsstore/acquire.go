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

// Config sets up a [Store].
type Config struct {
	// Stream names the state: up to 64 letters, digits, '-' and '_'. Of the
	// instances that name one stream, one is active. It is made if need be.
	Stream string
	// Lease is how long the active instance may go on without reaching the
	// stream, and so about how long a takeover takes. It is at least 100 ms.
	// Instances need not agree on it.
	Lease time.Duration
	// Logger is told why a standby cannot follow the log. The default logs nothing.
	Logger *slog.Logger
}

// Acquire stands by until no other instance holds the stream, and then takes it.
// It waits out any failure of NATS. ctx bounds only the wait.
//
// An error is ctx's, or wraps [iwf.ErrConfig], [iwf.ErrDamaged] or
// [iwf.ErrNewerFormat]. A log that is refused is left untouched.
func Acquire(ctx context.Context, js jetstream.JetStream, config Config) (*Store, error) {
	config.Lease = cmp.Or(config.Lease, DefaultLease)
	config.Logger = cmp.Or(config.Logger, slog.New(slog.DiscardHandler))
	switch {
	case !streamName.MatchString(config.Stream):
		return nil, fmt.Errorf("%w: the stream name %q is not 1 to 64 letters, digits, '-' and '_'", iwf.ErrConfig, config.Stream)
	case config.Lease < shortestLease:
		return nil, fmt.Errorf("%w: the lease of %v is under %v", iwf.ErrConfig, config.Lease, shortestLease)
	}
	s := standby{js: js, config: config, table: newTable(1)}
	for failing := false; ; {
		store, err := s.try(ctx)
		switch {
		case store != nil:
			return store, nil
		case errors.Is(err, iwf.ErrConfig), errors.Is(err, iwf.ErrDamaged), errors.Is(err, iwf.ErrNewerFormat):
			return nil, fmt.Errorf("stream %s: %w", config.Stream, err)
		case err != nil && !failing && ctx.Err() == nil:
			config.Logger.Warn("cannot take the stream yet", "stream", config.Stream, "error", err)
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
}

// try returns neither a Store nor an error while another instance may be active.
func (s *standby) try(ctx context.Context) (_ *Store, err error) {
	if s.stream == nil {
		if s.stream, err = openStream(ctx, s.js, s.config.Stream); err != nil {
			return nil, err
		}
	}
	if err := s.catchUp(ctx); err != nil {
		return nil, err
	}
	if time.Since(s.seenAt) < patience(s.table.last.Lease) {
		return nil, nil
	}
	return s.claim(ctx)
}

func (s *standby) catchUp(ctx context.Context) error {
	state, err := s.stream.state(ctx)
	if err != nil {
		return err
	}
	if state.LastSeq < s.seen {
		return fmt.Errorf("the stream ends at message %d, but has had %d", state.LastSeq, s.seen)
	}
	if state.LastSeq > s.seen {
		s.seen, s.seenAt = state.LastSeq, time.Now()
	}
	if state.FirstSeq > s.table.next() { // What was trimmed may have held deletions.
		s.table = newTable(state.FirstSeq)
	}
	for s.table.next() <= s.seen {
		if err := s.readSome(ctx); errors.Is(err, jetstream.ErrMsgNotFound) {
			return s.explainGap(ctx)
		} else if err != nil {
			return err
		}
	}
	if s.seen > 0 && s.table.last.Floor < state.FirstSeq {
		return fmt.Errorf("%w: messages before %d are missing", iwf.ErrDamaged, state.FirstSeq)
	}
	return nil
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
func (s *standby) explainGap(ctx context.Context) error {
	state, err := s.stream.state(ctx)
	switch missing := s.table.next(); {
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
	store := &Store{stream: s.stream, table: s.table, lease: lease{length: s.config.Lease}}
	_, _ = rand.Read(store.writer[:]) // It never fails.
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
