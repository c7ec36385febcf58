package host

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
)

var errDisk = errors.New("disk full")

// gatedStore makes each Save wait for its outcome.
type gatedStore struct {
	outcome chan error
	batches list[[]iwf.Record]
	records map[string][]byte
	loadErr error
}

func newGatedStore() *gatedStore {
	return &gatedStore{outcome: make(chan error), records: map[string][]byte{}}
}

func (s *gatedStore) Load(context.Context) (records []iwf.Record, err error) {
	for key, value := range s.records {
		records = append(records, iwf.Record{Key: key, Value: value})
	}
	return records, s.loadErr
}

func (s *gatedStore) Save(ctx context.Context, changes []iwf.Record) (err error) {
	s.batches.add(changes)
	select {
	case err = <-s.outcome:
	case <-ctx.Done():
		return ctx.Err()
	}
	for _, r := range changes {
		if err == nil && r.Value == nil {
			delete(s.records, r.Key)
		} else if err == nil {
			s.records[r.Key] = r.Value
		}
	}
	return err
}

func (s *gatedStore) finish(err error) {
	s.outcome <- err
	synctest.Wait()
}

type leasedStore struct {
	*gatedStore
	expired atomic.Bool
}

func (s *leasedStore) Fence() error {
	if s.expired.Load() {
		return errors.New("the lease has expired")
	}
	return nil
}

func (r *rig) requireSilence() {
	r.t.Helper()
	require.Empty(r.t, r.transport.take())
	require.Empty(r.t, r.media.take())
	require.Empty(r.t, r.indications.take())
}

func TestGroupCommit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := newGatedStore()
		r := newRig(t, Options{Store: store}).run()
		r.receive(request(sip.OPTIONS, "1"), trusted)
		assert.Equal(t, []string{"1 200"}, r.transport.statuses(), "what changes nothing needs no Save")

		first, second, third := r.submit(iwf.PlaceCall{User: "a"}), r.submit(iwf.PlaceCall{User: "b"}), r.submit(iwf.PlaceCall{User: "c"})
		r.receive(request(sip.OPTIONS, "2"), trusted)
		assert.Len(t, r.steps.take(), 6, "steps go on while a batch is written")
		r.requireSilence()
		assert.Empty(t, first)
		assert.Zero(t, r.State().Counts().Timers)

		store.finish(nil)
		require.NoError(t, <-first)
		assert.Empty(t, second)
		assert.Len(t, r.transport.take(), 1)
		assert.Equal(t, 1, r.State().Counts().Timers)

		store.finish(nil)
		require.NoError(t, errors.Join(<-second, <-third))
		assert.Len(t, r.transport.take(), 3)
		assert.Len(t, store.batches.take(), 2)
		assert.Zero(t, r.Stats().Unstored)
	})
}

func TestABusyHostHoldsEffectsOnlyBriefly(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := newRig(t, Options{})
		r.step = func(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
			time.Sleep(gatherTime / 2)
			return toy(env, state, event)
		}
		for _, user := range []iwf.UserID{"a", "b", "c"} {
			r.submit(iwf.PlaceCall{User: user})
		}
		r.run()
		for _, sent := range []int{0, 2, 1} {
			time.Sleep(gatherTime / 2)
			assert.Len(t, r.transport.take(), sent)
		}
	})
}

func TestRestart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		store := newGatedStore()
		r := newRig(t, Options{Store: store}).run()
		placed := r.submit(iwf.PlaceCall{User: "a"})
		r.stop()
		synctest.Wait()
		r.receive(inDialog(request(sip.BYE, "1")), trusted)
		r.requireSilence()
		store.finish(nil)
		require.NoError(t, errors.Join(<-placed, <-r.result))
		assert.NotContains(t, r.events(), iwf.ReleaseAll{})

		time.Sleep(time.Hour)
		r = newRig(t, Options{Store: store})
		assert.Equal(t, 1, r.State().Counts().Timers)
		r.submit(iwf.Answer{})
		assert.Equal(t, []iwf.Event{iwf.Restarted{}, iwf.Tick{}, iwf.Answer{}}, r.run().events())
		store.finish(nil)
		assert.Zero(t, newRig(t, Options{Store: store}).State().Counts().Timers)
	})
}

func TestUnloadableStore(t *testing.T) {
	for want, store := range map[error]*gatedStore{
		ErrStore:           {loadErr: errDisk},
		iwf.ErrDamaged:     {records: map[string][]byte{"junk": {}}},
		iwf.ErrNewerFormat: {records: map[string][]byte{"format": []byte(`{"format":999}`)}},
	} {
		_, err := New(t.Context(), Options{
			Config: testConfig(), Directory: emptyDirectory(""), Transport: &fakeTransport{}, FixedPorts: fixedPorts, Store: store,
		})
		assert.ErrorIs(t, err, want)
	}
}

func TestStoreFailure(t *testing.T) {
	bubble(t, "a short outage loses nothing", func(t *testing.T) {
		store := newGatedStore()
		r := newRig(t, Options{Store: store}).run()
		placed := r.submit(iwf.PlaceCall{User: "a"})
		store.finish(errDisk)
		r.requireSilence()
		assert.Contains(t, r.log.text(), "disk full")
		require.ErrorIs(t, r.Stats().StoreError, errDisk)
		assert.True(t, r.Stats().Congested)

		store.finish(nil)
		require.NoError(t, <-placed)
		batches, stats := store.batches.take(), r.Stats()
		assert.Equal(t, batches[0], batches[1])
		require.NoError(t, stats.StoreError)
		assert.False(t, stats.Congested)
		assert.Equal(t, [2]uint64{2, 1}, [2]uint64{stats.Saves, stats.FailedSaves})
		assert.Contains(t, r.log.text(), "recovered")
	})
	for name, cause := range map[string]error{"a failing store": errDisk, "a hung store": context.DeadlineExceeded} {
		bubble(t, name+" stops the host", func(t *testing.T) {
			store := newGatedStore()
			r := newRig(t, Options{Store: store}).run()
			began := time.Now()
			first, second := r.submit(iwf.PlaceCall{User: "a"}), r.submit(iwf.PlaceCall{User: "b"})
			if errors.Is(cause, errDisk) {
				store.finish(errDisk)
			}
			for _, err := range []error{<-r.result, <-first, <-second} {
				require.ErrorIs(t, err, ErrStore)
				require.ErrorIs(t, err, cause)
			}
			assert.Equal(t, 10*time.Second, time.Since(began))
			r.requireSilence()
		})
	}
	bubble(t, "shutdown does not wait for ever", func(t *testing.T) {
		r := newRig(t, Options{Store: newGatedStore()}).run()
		placed := r.submit(iwf.PlaceCall{User: "a"})
		r.stop()
		require.ErrorIs(t, <-r.result, ErrStore)
		require.ErrorIs(t, <-placed, ErrStore)
	})
	bubble(t, "routine calls do not lengthen a slow store's batches", func(t *testing.T) {
		store := newGatedStore()
		r := newRig(t, Options{Store: store, Limits: Limits{Queue: 8}}).run()
		first, second, urgent := iwf.PlaceCall{User: "a"}, iwf.PlaceCall{User: "b"}, iwf.PlaceCall{User: "c", Priority: iwf.Emergency}
		for _, call := range []iwf.PlaceCall{first, second, urgent} {
			r.submit(call)
		}
		assert.Equal(t, []iwf.Event{iwf.Restarted{}, first, urgent}, r.events())
		store.finish(nil)
		assert.Empty(t, r.events())
		store.finish(nil)
		assert.Equal(t, []iwf.Event{second}, r.events())
		store.finish(nil)
		assert.Len(t, r.transport.take(), 3)
	})
	bubble(t, "a slow store's backlog is bounded", func(t *testing.T) {
		r := newRig(t, Options{Store: newGatedStore(), Limits: Limits{Queue: 4}}).run()
		var last chan error
		for i := range 8 {
			last = r.submit(iwf.PlaceCall{User: iwf.UserID(fmt.Sprint(i)), Priority: iwf.Emergency})
		}
		stats := r.Stats()
		assert.Equal(t, [2]int{16, 4}, [2]int{stats.Unstored, stats.Queue})
		require.ErrorIs(t, <-last, ErrStopped, "it was never stepped")
	})
}

type fencedTransport struct {
	fakeTransport
	fence func() error
}

func (f *fencedTransport) SetFence(fence func() error) { f.fence = fence }

func TestTransportGetsTheFence(t *testing.T) {
	transport, store := &fencedTransport{}, &leasedStore{gatedStore: newGatedStore()}
	options := Options{Config: testConfig(), Directory: emptyDirectory(""), Transport: transport, FixedPorts: fixedPorts, Store: store.gatedStore}
	_, err := New(t.Context(), options)
	require.NoError(t, err)
	require.Nil(t, transport.fence, "this store cannot be taken over")

	options.Store = store
	_, err = New(t.Context(), options)
	require.NoError(t, err)
	require.NoError(t, transport.fence())
	store.expired.Store(true)
	require.ErrorIs(t, transport.fence(), ErrDeposed)
	store.expired.Store(false)
	require.ErrorIs(t, transport.fence(), ErrDeposed, "there is no way back")
}

func TestDeposedHostSendsNothing(t *testing.T) {
	for name, depose := range map[string]func(r *rig, store *leasedStore){
		"a write is refused": func(r *rig, store *leasedStore) {
			placed := r.submit(iwf.PlaceCall{User: "a"})
			store.finish(fmt.Errorf("wrong epoch: %w", ErrDeposed))
			require.ErrorIs(r.t, <-placed, ErrDeposed)
		},
		"the lease ends during a write": func(r *rig, store *leasedStore) {
			placed := r.submit(iwf.PlaceCall{User: "a"})
			store.expired.Store(true)
			store.finish(nil)
			require.ErrorIs(r.t, <-placed, ErrDeposed)
		},
		"the lease ends before a write": func(r *rig, store *leasedStore) {
			store.expired.Store(true)
			require.ErrorIs(r.t, <-r.submit(iwf.PlaceCall{User: "a"}), ErrDeposed)
			assert.Empty(r.t, store.batches.take())
		},
		"the lease ends before a stateless reply": func(r *rig, store *leasedStore) {
			store.expired.Store(true)
			r.receive(request(sip.OPTIONS, "1"), trusted)
		},
		"the lease ends in silence": func(_ *rig, store *leasedStore) { store.expired.Store(true) },
	} {
		bubble(t, name, func(t *testing.T) {
			store := &leasedStore{gatedStore: newGatedStore()}
			r := newRig(t, Options{Store: store}).run()
			began := time.Now()
			depose(r, store)
			require.ErrorIs(t, <-r.result, ErrDeposed)
			assert.LessOrEqual(t, time.Since(began), fenceInterval)
			store.expired.Store(false)
			r.receive(request(sip.INVITE, "late"), trusted)
			r.requireSilence()
			require.ErrorIs(t, r.Stats().StoreError, ErrDeposed)
		})
	}
}
