package host

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mcptt-iwf/mcptt/internal/recording"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/router"
)

var (
	// ErrStopped reports a command given to a Host that is shutting down or has stopped.
	ErrStopped = errors.New("the host has stopped")
	// ErrStore reports that the Store could not be read or written.
	ErrStore = errors.New("the store failed")
	// ErrDeposed reports that another instance owns the stored state.
	ErrDeposed = errors.New("deposed")
)

// Host runs the procedures. Its methods may be called from any goroutine.
type Host struct {
	options Options
	seed    [32]byte
	// step is router.Step and clock is time.Now, except in tests.
	step  func(iwf.Env, iwf.State, iwf.Event) (iwf.Result, error)
	clock func() time.Time

	directory atomic.Pointer[iwf.Directory]
	// published is the latest state whose effects may leave.
	published        atomic.Pointer[iwf.State]
	started, closing atomic.Bool

	// held counts the effects that wait for the Store.
	held         atomic.Int64
	storeFailing atomic.Bool
	deposed      atomic.Pointer[error]

	inbox    *inbox
	raising  raising
	notices  *queue[notice]
	recorder *recorder
	meter    meter
}

// New checks the options and loads the Store, if there is one. ctx bounds only
// the loading. An error wraps [iwf.ErrConfig], [iwf.ErrDamaged],
// [iwf.ErrNewerFormat] or [ErrStore], or comes from [Options.Record].
func New(ctx context.Context, options Options) (*Host, error) {
	options, err := options.withDefaults()
	if err != nil {
		return nil, err
	}
	state, err := load(ctx, options.Store)
	if err != nil {
		return nil, err
	}
	h := &Host{options: options, step: router.Step, clock: time.Now, inbox: newInbox(), notices: newQueue[notice]()}
	h.raising.users = map[iwf.UserID]int{}
	_, _ = rand.Read(h.seed[:]) // It never fails.
	h.directory.Store(&options.Directory)
	h.published.Store(&state)
	if _, fenced := options.Store.(FencedStore); fenced {
		options.Transport.(FencedTransport).SetFence(h.fence)
	}
	if options.Record != nil {
		start := recording.Start{Seed: h.seed, FixedPorts: options.FixedPorts, State: state}
		if h.recorder, err = newRecorder(options.Record, options.Logger, start); err != nil {
			return nil, fmt.Errorf("recording: %w", err)
		}
	}
	return h, nil
}

// Run runs the Transport, the Media and the procedures until ctx ends or one of
// them fails. It can be called once.
//
// When ctx ends, new requests get 503 and new commands [ErrStopped]. A Host with
// no Store then releases its calls and waits for that, up to [Limits.Drain]. One
// with a Store leaves them for the next start. Run then returns nil.
func (h *Host) Run(ctx context.Context) error {
	if h.started.Swap(true) {
		return fmt.Errorf("%w: Run was called before", iwf.ErrWrongState)
	}
	// The Transport and Media outlive ctx, to carry the release of the calls.
	partsCtx, stopParts := context.WithCancel(context.WithoutCancel(ctx))
	defer stopParts()
	var parts, outputs sync.WaitGroup
	failed := make(chan error, 2)
	launch := func(name string, run func() error) {
		parts.Go(func() { failed <- partFailure(name, run()) })
	}
	launch("transport", func() error { return h.options.Transport.Run(partsCtx, h.deliver) })
	if media := h.options.Media; media != nil {
		launch("media", func() error { return media.Run(partsCtx, h.report) })
	}
	outputs.Go(func() { h.notices.serve(h.notify) })
	if h.recorder != nil {
		outputs.Go(h.recorder.run)
	}

	err := h.newLoop().run(ctx, failed)
	if deposed := h.deposed.Load(); deposed != nil {
		err = *deposed // A fenced Transport may have been the first to stop.
	}
	if err != nil {
		h.options.Logger.Error("host stopped", "error", err)
	}
	stopParts()
	parts.Wait()
	h.finishOutputs(&outputs)
	return err
}

func partFailure(name string, err error) error {
	if err == nil {
		return fmt.Errorf("the %s stopped", name)
	}
	return fmt.Errorf("%s: %w", name, err)
}

// finishOutputs gives the callbacks and the recording a bounded time to catch up.
func (h *Host) finishOutputs(outputs *sync.WaitGroup) {
	h.notices.close()
	if h.recorder != nil {
		h.recorder.lines.close()
	}
	ctx, done := context.WithTimeout(context.Background(), h.options.Limits.Drain)
	go func() {
		outputs.Wait()
		done()
	}()
	<-ctx.Done()
}

// Do carries out a command, and returns the call that it started, if any. It
// returns once the change is stored and its messages are with the Transport. A
// command given before Run waits for it.
//
// If the error is ctx's or wraps [ErrStore], the command may still take effect.
// Any other error means that it changed nothing.
func (h *Host) Do(ctx context.Context, command iwf.Command) (iwf.CallID, error) {
	type outcome struct {
		call iwf.CallID
		err  error
	}
	result := make(chan outcome, 1)
	err := h.command(command, input{ctx: ctx, done: func(call iwf.CallID, err error) { result <- outcome{call, err} }})
	if err != nil {
		return "", err
	}
	select {
	case r := <-result:
		return r.call, r.err
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

// Submit is [Host.Do] without the wait. Unless it returns an error, it calls
// done exactly once, on the goroutine of [Options.Indicate] and ahead of every
// indication that the command causes. So a caller always learns a call's ID
// before it hears of that call.
//
// It returns [iwf.ErrOverloaded] while [Limits.Indications] are waiting, or
// twice that for an alert and for making or answering a priority call.
func (h *Host) Submit(command iwf.Command, done func(iwf.CallID, error)) error {
	if done == nil {
		return fmt.Errorf("%w: no done function", iwf.ErrInvalid)
	}
	waiting, limit := h.notices.weight(), h.options.Limits.Indications
	if waiting >= 2*limit || waiting >= limit && !h.servesPriority(command) {
		return fmt.Errorf("%w: results are not being taken", iwf.ErrOverloaded)
	}
	return h.command(command, input{done: func(call iwf.CallID, err error) {
		h.notices.push(notice{result: func() { done(call, err) }}, 1, unbounded)
	}})
}

// State returns the latest state that is stored. With no Store, that is the
// latest of all. It includes any command whose result has been given.
func (h *Host) State() iwf.State { return *h.published.Load() }

// SetDirectory replaces the Directory from the next step on. It ignores nil.
func (h *Host) SetDirectory(directory iwf.Directory) {
	if directory != nil {
		h.directory.Store(&directory)
	}
}
