package host

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// Store keeps a state's records. Package iwf/boltstore has one. A Host calls
// one method at a time, and does not close the Store.
type Store interface {
	// Load returns every record, in any order.
	Load(ctx context.Context) ([]iwf.Record, error)
	// Save applies all the changes or none, and returns nil only once they are
	// durable. A nil Value deletes its record. After an error the same changes
	// come again, unless the error wraps [ErrDeposed].
	Save(ctx context.Context, changes []iwf.Record) error
}

// FencedStore is a Store that another instance can take over. A wrapper must
// pass Fence on, or the Host takes it for a plain Store.
type FencedStore interface {
	Store
	// Fence returns nil while no other instance can have taken over, as while a
	// lease is unexpired by the local clock. The Host asks before it lets
	// anything out, and ten times a second; after an error it sends nothing
	// more and stops. Fence must not block, and is called from any goroutine.
	Fence() error
}

// FencedTransport is a Transport that can hold back what it has queued and what
// it would retransmit, which are beyond the Host's reach. [New] requires one
// with a [FencedStore]. Package iwf/sipgotransport has one.
type FencedTransport interface {
	iwf.Transport
	// SetFence is called by [New] if the Store is a FencedStore. The Transport
	// must call fence before each write, and write nothing after an error.
	SetFence(fence func() error)
}

func load(ctx context.Context, store Store) (iwf.State, error) {
	if store == nil {
		return iwf.State{}, nil
	}
	records, err := store.Load(ctx)
	if err != nil {
		return iwf.State{}, fmt.Errorf("%w: %w", ErrStore, err)
	}
	return iwf.Load(records)
}

// fence returns an error from the moment that the host is deposed.
func (h *Host) fence() error {
	if store, ok := h.options.Store.(FencedStore); ok && h.deposed.Load() == nil {
		if err := store.Fence(); err != nil {
			h.depose(err)
		}
	}
	if err := h.deposed.Load(); err != nil {
		return *err
	}
	return nil
}

func (h *Host) depose(cause error) {
	if !errors.Is(cause, ErrDeposed) {
		cause = fmt.Errorf("%w: %w", ErrDeposed, cause)
	}
	h.setStoreError(cause)
	cause = fmt.Errorf("%w: %w", ErrStore, cause)
	h.deposed.CompareAndSwap(nil, &cause)
}

// committer is the loop's group commit: while one batch is written, the outputs
// of further steps gather for the next.
type committer struct {
	gathered []output
	// gathering is how long those steps took, if there is no Store.
	gathering time.Duration
	// batch is being written, if it is not nil.
	batch *batch
	saved chan error
	// outage fires when the batch has taken too long.
	outage <-chan time.Time
}

type batch struct {
	state   iwf.State
	outputs []output
	cancel  context.CancelFunc
}

func (out output) weight() int64 { return 1 + int64(len(out.effects)) }

// commit lets a step's output out once its state is stored.
func (l *loop) commit(out output, took time.Duration) {
	l.gathered = append(l.gathered, out)
	if l.options.Store != nil {
		l.held.Add(out.weight())
	} else if l.gathering += took; l.gathering >= gatherTime {
		l.release()
	}
}

// release lets out what has gathered in a host with no Store.
func (l *loop) release() {
	l.publish(l.state)
	for _, out := range l.gathered {
		l.perform(out)
	}
	clear(l.gathered)
	l.gathered, l.gathering = l.gathered[:0], 0
}

func (h *Host) publish(state iwf.State) { h.published.Store(&state) }

// storeKeepsUp says that new routine work may be stepped. More of it would make
// the batches long, and an emergency's effects wait for two of them.
func (h *Host) storeKeepsUp() bool { return h.held.Load() < int64(h.congestion()) }

// paused keeps the memory of a slow store's backlog bounded.
func (l *loop) paused() bool { return l.held.Load() >= 4*int64(l.options.Limits.Queue) }

func (l *loop) startBatch() {
	if l.batch != nil || len(l.gathered) == 0 {
		return
	}
	if l.options.Store == nil {
		l.release()
		return
	}
	ctx, cancel := context.WithCancel(context.Background())
	since, state := l.State(), l.state
	l.batch, l.gathered = &batch{state: state, outputs: l.gathered, cancel: cancel}, nil
	if state == since {
		l.finishBatch(nil)
		return
	}
	l.outage = time.After(l.options.Limits.StoreOutage)
	go func() { l.saved <- l.save(ctx, state, since) }()
}

func (l *loop) finishBatch(err error) {
	if l.err = err; err != nil {
		return
	}
	l.publish(l.batch.state)
	for len(l.batch.outputs) > 0 {
		if l.err = l.fence(); l.err != nil {
			return
		}
		out := l.batch.outputs[0]
		l.batch.outputs = l.batch.outputs[1:]
		l.held.Add(-out.weight())
		l.perform(out)
	}
	l.batch.cancel()
	l.batch, l.outage = nil, nil
}

func (l *loop) outageError() error {
	err := l.Stats().StoreError
	if err == nil {
		err = context.DeadlineExceeded
		l.setStoreError(err)
	}
	return fmt.Errorf("%w for %v: %w", ErrStore, l.options.Limits.StoreOutage, err)
}

// abandonBatch tells each command that was stepped, but not let out, so.
func (l *loop) abandonBatch() {
	if l.batch == nil && len(l.gathered) == 0 {
		return
	}
	var outputs []output
	if l.batch != nil {
		l.batch.cancel()
		outputs = l.batch.outputs
	}
	err := l.err
	if err == nil {
		err = fmt.Errorf("%w to finish before shutdown", ErrStore)
		l.err = err
	}
	for _, out := range append(outputs, l.gathered...) {
		if out.done != nil {
			out.done("", err)
		}
	}
}

// save writes one batch, on its own goroutine, until it succeeds or ctx ends.
func (h *Host) save(ctx context.Context, state, since iwf.State) error {
	changes, err := state.Changes(since)
	if err != nil {
		h.setStoreError(err)
		return fmt.Errorf("%w: %w", ErrStore, err)
	}
	for pause := 10 * time.Millisecond; len(changes) > 0; pause = min(2*pause, time.Second) {
		if err := h.fence(); err != nil {
			return err
		}
		began := time.Now()
		err := h.options.Store.Save(ctx, changes)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		h.meter.countSave(time.Since(began), err)
		if errors.Is(err, ErrDeposed) {
			h.depose(err)
			continue
		}
		if h.setStoreError(err); err == nil {
			break
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// setStoreError records the store's health, and logs each change of it.
func (h *Host) setStoreError(err error) {
	if h.deposed.Load() != nil {
		return
	}
	h.meter.update(func(s *Stats) { s.StoreError = err })
	switch was := h.storeFailing.Swap(err != nil); {
	case err != nil && !was:
		h.options.Logger.Error("the store is failing: nothing is acknowledged", "error", err)
	case err == nil && was:
		h.options.Logger.Info("the store has recovered")
	}
}
