package natsstore

import (
	"context"
	"errors"
	"math"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/examples/cluster/internal/natstest"
	"github.com/mcptt-iwf/mcptt/iwf"
)

func TestStandby(t *testing.T) {
	t.Parallel()
	cluster := natstest.Start(t)
	for name, test := range map[string]func(rig){
		"shorter-stream": func(r rig) { followsAReplacedStream(r, 1) },
		"equal-stream":   func(r rig) { followsAReplacedStream(r, 3) },
		"longer-stream":  func(r rig) { followsAReplacedStream(r, 6) },
		"stale-state":    keepsItsTableAfterAStaleAnswer,
		"overtaken":      rereadsWhenTrimmedAmidARead,
		"deleted-stream": waitsOutTheHolderOfADeletedStream,
		"lost-claim":     knowsItsOwnClaim,
		"late-claim":     countsALateClaimFromItsFirstTry,
		"endless-lease":  respectsTheLongestLease,
		"closed":         givesUpOnAClosedConnection,
		"close-renewing": isHandedTheStreamAmidARenewal,
	} {
		t.Run(name, func(t *testing.T) { test(newRig(t, cluster)) })
	}
}

func (r rig) standby(js jetstream.JetStream) *standby {
	return newStandby(js, Config{Stream: r.name, Lease: longLease})
}

// follow returns a standby that has read the log so far.
func (r rig) follow(js jetstream.JetStream) *standby {
	s := r.standby(js)
	r.retry(func() error {
		store, err := s.try(r.ctx)
		require.Nil(r, store)
		return err
	})
	return s
}

func (r rig) takeOver(s *standby) (store *Store) {
	r.retry(func() (err error) {
		if store, err = s.try(r.ctx); store == nil && err == nil {
			return errors.New("still standing by")
		}
		return err
	})
	r.Cleanup(store.stop)
	return store
}

// holdBriefly returns a standby that has read four messages, the last with a short lease.
func (r rig) holdBriefly() *standby {
	old := r.acquire(r.js, longLease)
	old.stop()
	for _, key := range []string{"x", "y"} {
		r.save(old, put(key, "old"))
	}
	s := r.follow(r.js)
	r.retry(func() error { return old.stream.write(r.ctx, entry{header: old.nextHeader(1, time.Second)}) })
	r.retry(func() error { return s.catchUp(r.ctx) })
	return s
}

func (r rig) deleteStream() {
	r.retry(func() error {
		if err := r.js.DeleteStream(r.ctx, r.name); !errors.Is(err, jetstream.ErrStreamNotFound) {
			return err
		}
		return nil
	})
}

func followsAReplacedStream(r rig, saves int) {
	s := r.holdBriefly()
	r.deleteStream()
	store, want := r.acquire(r.js, longLease), map[string]string{}
	for i := range saves - 1 {
		key := string(rune('a' + i))
		r.save(store, put(key, "new"))
		want[key] = "new"
	}
	r.expire(store)
	assert.Equal(r, want, r.contents(r.takeOver(s)))
}

// lagging gives the state as a replica that is one message behind.
type lagging struct{ jetstream.Stream }

func (l lagging) Info(ctx context.Context, options ...jetstream.StreamInfoOpt) (*jetstream.StreamInfo, error) {
	info, err := l.Stream.Info(ctx, options...)
	if err == nil {
		info.State.LastSeq--
	}
	return info, err
}

func keepsItsTableAfterAStaleAnswer(r rig) {
	s := r.holdBriefly()
	s.stream.handle = lagging{s.stream.handle}
	_, err := s.try(r.ctx)
	require.Error(r, err)
	assert.Len(r, s.table.records(), 2)
}

// overtaken runs meanwhile between giving the state and the first read.
type overtaken struct {
	jetstream.Stream
	meanwhile func()
}

func (o overtaken) Info(ctx context.Context, options ...jetstream.StreamInfoOpt) (*jetstream.StreamInfo, error) {
	defer o.meanwhile()
	return o.Stream.Info(ctx, options...)
}

func rereadsWhenTrimmedAmidARead(r rig) {
	store := r.acquire(r.js, longLease)
	r.save(store, put("deleted unseen", "1"))
	s := r.follow(r.js)
	r.save(store, iwf.Record{Key: "deleted unseen"})
	s.stream.handle = overtaken{s.stream.handle, sync.OnceFunc(func() {
		r.save(store, put("a", "1"))
		r.retry(func() error { return store.stream.trim(r.ctx, store.table.last.Floor) })
		r.expire(store)
	})}
	_, err := s.try(r.ctx)
	require.Error(r, err)
	require.NotErrorIs(r, err, iwf.ErrDamaged)
	assert.Equal(r, map[string]string{"a": "1"}, r.contents(r.takeOver(s)))
}

func waitsOutTheHolderOfADeletedStream(r rig) {
	s := r.holdBriefly()
	r.deleteStream()
	deleted := time.Now()
	assert.Empty(r, r.contents(r.takeOver(s)))
	assert.GreaterOrEqual(r, time.Since(deleted), patience(time.Second))
}

func (r rig) claimUntilLost(s *standby) {
	for _, err := s.try(r.ctx); !errors.Is(err, errLost); _, err = s.try(r.ctx) {
		require.NoError(r, r.ctx.Err())
	}
}

func knowsItsOwnClaim(r rig) {
	old := r.acquire(r.js, longLease)
	r.save(old, put("a", "1"))
	r.expire(old)
	js := &lossy{JetStream: r.js, answers: true}
	js.from.Store(1)
	s := r.standby(js)
	r.claimUntilLost(s)
	js.from.Store(0)
	assert.Equal(r, map[string]string{"a": "1"}, r.contents(r.takeOver(s)))
}

// Either try may be the one that is stored, and that another standby sees.
func countsALateClaimFromItsFirstTry(r rig) {
	js := &lossy{JetStream: r.js}
	js.from.Store(1)
	s := r.standby(js)
	r.claimUntilLost(s)
	between := time.Now()
	js.from.Store(0)
	if store := r.takeOver(s); store.table.last.Sequence == 1 {
		assert.True(r, store.lease.from.Before(between))
	}
}

func respectsTheLongestLease(r rig) {
	r.acquire(r.js, math.MaxInt64)
	r.follow(r.js)
}

func givesUpOnAClosedConnection(r rig) {
	r.js.Conn().Close()
	_, err := Acquire(r.ctx, r.js, Config{Stream: r.name})
	require.ErrorIs(r, err, nats.ErrConnectionClosed)
	assert.ErrorIs(r, err, iwf.ErrConfig)
}

// replicating holds one message as a leader does until a majority has it: its
// number is taken, but it cannot be read yet.
type replicating struct {
	jetstream.JetStream
	armed, taken atomic.Bool
	held, stored chan struct{}
}

func (p *replicating) Publish(ctx context.Context, subject string, data []byte, options ...jetstream.PublishOpt) (*jetstream.PubAck, error) {
	if p.taken.Load() {
		return nil, &jetstream.APIError{ErrorCode: jetstream.JSErrCodeStreamWrongLastSequence}
	}
	if p.armed.Swap(false) {
		p.taken.Store(true)
		close(p.held)
		<-p.stored
		if ctx.Err() != nil && !errors.Is(ctx.Err(), context.DeadlineExceeded) {
			return nil, ctx.Err()
		}
		p.taken.Store(false)
	}
	return p.JetStream.Publish(ctx, subject, data, options...)
}

func isHandedTheStreamAmidARenewal(r rig) {
	js := &replicating{JetStream: r.js, held: make(chan struct{}), stored: make(chan struct{})}
	store := r.acquire(js, longLease)
	js.armed.Store(true)
	store.lease.renew(time.Now().Add(-longLease / 2))
	<-js.held
	store.stop() // As Close begins.
	close(js.stored)
	if err := store.Close(); err != nil {
		require.ErrorIs(r, err, context.DeadlineExceeded, "a slow machine may lose the answer")
	}
	r.acquire(r.js, longLease)
}
