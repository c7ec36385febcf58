package natsstore

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"log/slog"
	"maps"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/examples/cluster/internal/natstest"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/host"
)

// longLease never runs out in a test, however slow the machine.
const longLease = time.Hour

// rig is one test's stream.
type rig struct {
	*testing.T
	ctx  context.Context
	js   jetstream.JetStream
	name string
}

func newRig(t *testing.T, cluster *natstest.Cluster) rig {
	ctx, cancel := context.WithTimeout(t.Context(), natstest.Patience)
	t.Cleanup(cancel)
	return rig{T: t, ctx: ctx, js: cluster.Connect(t), name: strings.ReplaceAll(t.Name(), "/", "-")}
}

func (r rig) acquire(js jetstream.JetStream, lease time.Duration) *Store {
	store, err := Acquire(r.ctx, js, Config{Stream: r.name, Lease: lease})
	require.NoError(r, err)
	r.Cleanup(store.stop)
	return store
}

// retry outlasts a time-out on a slow machine, as the host does.
func (r rig) retry(try func() error) {
	r.Helper()
	for err := try(); err != nil; err = try() {
		require.NotErrorIs(r, err, host.ErrDeposed)
		require.NoError(r, r.ctx.Err(), "last error: %v", err)
		time.Sleep(20 * time.Millisecond)
	}
}

func (r rig) save(store *Store, changes ...iwf.Record) {
	r.Helper()
	r.retry(func() error { return store.Save(r.ctx, changes) })
}

// expire writes a resignation that the store knows nothing of, as if its lease had
// run out by every clock but its own.
func (r rig) expire(store *Store) {
	next := r.state(store).LastSeq + 1
	e := entry{header: header{Sequence: next, First: next, Last: next, Floor: store.table.last.Floor}}
	r.retry(func() error { return store.stream.write(r.ctx, e) })
}

// successor takes over from store, with no knowledge but the stream's.
func (r rig) successor(store *Store) *Store {
	r.expire(store)
	return r.acquire(r.js, longLease)
}

func (r rig) state(store *Store) (state jetstream.StreamState) {
	r.retry(func() error {
		own, err := openStream(r.ctx, r.js, r.name)
		if err == nil {
			state, err = own.state(r.ctx)
		}
		if err == nil && state.LastSeq < store.table.last.Sequence {
			return errors.New("the answer is stale")
		}
		return err
	})
	return state
}

func (r rig) contents(store *Store) map[string]string {
	records, err := store.Load(r.ctx)
	require.NoError(r, err)
	contents := map[string]string{}
	for _, record := range records {
		contents[record.Key] = string(record.Value)
	}
	require.Len(r, records, len(contents))
	return contents
}

func put(key, value string) iwf.Record { return iwf.Record{Key: key, Value: []byte(value)} }

// lossy loses the request or the answer of each message from the one numbered from.
type lossy struct {
	jetstream.JetStream
	from    atomic.Uint64
	answers bool
}

func (l *lossy) Publish(ctx context.Context, subject string, data []byte, options ...jetstream.PublishOpt) (*jetstream.PubAck, error) {
	from := l.from.Load()
	if from == 0 || binary.BigEndian.Uint64(data[len(magic)+1:]) < from {
		return l.JetStream.Publish(ctx, subject, data, options...)
	}
	if l.answers {
		_, _ = l.JetStream.Publish(ctx, subject, data, options...)
	}
	return nil, errLost
}

var errLost = errors.New("lost")

func (r rig) saveUntilLost(store *Store, changes ...iwf.Record) {
	for !errors.Is(store.Save(r.ctx, changes), errLost) {
		require.NoError(r, r.ctx.Err())
	}
}

func TestStore(t *testing.T) {
	t.Parallel()
	cluster := natstest.Start(t)
	for name, test := range map[string]func(rig){
		"records":        keepsAnyRecord,
		"large":          storesABatchLargerThanAMessage,
		"torn":           ignoresHalfABatch,
		"lost-answer":    func(r rig) { settlesAnUnknownOutcome(r, true) },
		"lost-request":   func(r rig) { settlesAnUnknownOutcome(r, false) },
		"stale-writer":   refusesAWriterThatBelievesInItsLease,
		"cut-off":        fencesBeforeTheStandbyTakesOver,
		"close":          handsOverOnClose,
		"idle":           renewsWhileIdle,
		"compaction":     keepsTheLogShort,
		"failing-purge":  reportsAFailingPurgeOnce,
		"subject-taken":  refusesASubjectThatIsTaken,
		"trimmed-behind": rereadsAfterFallingBehind,
	} {
		t.Run(name, func(t *testing.T) { test(newRig(t, cluster)) })
	}
	for name, spoil := range unfit {
		t.Run(name, func(t *testing.T) { refusesAnUnfitStream(newRig(t, cluster), spoil) })
	}
	for name, d := range damages {
		t.Run(name, func(t *testing.T) { refusesDamage(newRig(t, cluster), d) })
	}
}

func keepsAnyRecord(r rig) {
	store := r.acquire(r.js, longLease)
	assert.Empty(r, r.contents(store))
	r.save(store, put("a", "1"), put("b", "2"), put("\x00\xff >.*", "\x00"), put("", "no key"))
	r.save(store, put("a", ""), iwf.Record{Key: "b"}, iwf.Record{Key: "never there"})
	want := map[string]string{"a": "", "\x00\xff >.*": "\x00", "": "no key"}
	assert.Equal(r, want, r.contents(store))
	assert.Equal(r, want, r.contents(r.successor(store)))
}

func storesABatchLargerThanAMessage(r rig) {
	large := strings.Repeat("0123456", int(r.js.Conn().MaxPayload())/3)
	store := r.acquire(r.js, longLease)
	r.save(store, put("before", "1"), put("large", large), put("after", "2"))
	got := r.contents(r.successor(store))
	assert.True(r, maps.Equal(map[string]string{"before": "1", "large": large, "after": "2"}, got))
}

func ignoresHalfABatch(r rig) {
	js := &lossy{JetStream: r.js}
	store := r.acquire(js, longLease)
	r.save(store, put("a", "old"))
	lost := store.table.next() + 2
	js.from.Store(lost)
	r.saveUntilLost(store, put("a", "new"), put("large", strings.Repeat("x", 3*largestPart)))
	require.Equal(r, lost-1, r.state(store).LastSeq, "two parts are in the stream")
	js.from.Store(0)

	next := r.successor(store)
	assert.Equal(r, map[string]string{"a": "old"}, r.contents(next))
	r.save(next, put("b", "1"))
	assert.Equal(r, map[string]string{"a": "old", "b": "1"}, r.contents(r.successor(next)))
}

func settlesAnUnknownOutcome(r rig, stored bool) {
	js := &lossy{JetStream: r.js, answers: stored}
	store := r.acquire(js, longLease)
	r.save(store, put("a", "1"), put("b", "1"))
	changes := []iwf.Record{put("a", "2"), {Key: "b"}}
	js.from.Store(1)
	r.saveUntilLost(store, changes...)
	r.saveUntilLost(store, changes...)
	js.from.Store(0)
	r.save(store, changes...)
	r.save(store, put("c", "3"))
	assert.Equal(r, map[string]string{"a": "2", "c": "3"}, r.contents(r.successor(store)))
}

func refusesAWriterThatBelievesInItsLease(r rig) {
	old := r.acquire(r.js, longLease)
	r.save(old, put("a", "1"))
	next := r.successor(old)
	require.NoError(r, old.Fence())
	for !errors.Is(old.Save(r.ctx, []iwf.Record{put("a", "stale")}), host.ErrDeposed) {
		require.NoError(r, r.ctx.Err())
	}
	require.ErrorIs(r, old.Fence(), host.ErrDeposed)
	_, err := old.Load(r.ctx)
	require.ErrorIs(r, err, host.ErrDeposed)
	require.NoError(r, old.Close())
	r.save(next, put("b", "2"))
	assert.Equal(r, map[string]string{"a": "1", "b": "2"}, r.contents(r.successor(next)))
}

func fencesBeforeTheStandbyTakesOver(r rig) {
	js := &lossy{JetStream: r.js}
	old := r.acquire(js, time.Second)
	js.from.Store(1)
	r.acquire(r.js, shortestLease) // It is the holder's lease that must be waited out.
	assert.ErrorContains(r, old.Fence(), "ran out")
}

func handsOverOnClose(r rig) {
	old := r.acquire(r.js, longLease)
	r.save(old, put("a", "1"))
	if err := old.Close(); err != nil {
		require.ErrorIs(r, err, context.DeadlineExceeded, "a slow machine may lose the answer")
	}
	require.ErrorIs(r, old.Save(r.ctx, []iwf.Record{put("a", "late")}), host.ErrDeposed)
	assert.Equal(r, map[string]string{"a": "1"}, r.contents(r.acquire(r.js, longLease)))
}

func renewsWhileIdle(r rig) {
	store := r.acquire(r.js, DefaultLease)
	ctx, cancel := context.WithTimeout(r.ctx, patience(DefaultLease)+time.Second)
	defer cancel()
	_, err := Acquire(ctx, r.js, Config{Stream: r.name})
	require.ErrorIs(r, err, context.DeadlineExceeded)
	assert.NoError(r, store.Fence())
}

// churn writes about 8 MB over 50 keys, and never again touches "first".
func (r rig) churn(store *Store) map[string]string {
	want := map[string]string{"first": "1"}
	r.save(store, put("first", "1"))
	random := rand.New(rand.NewPCG(1, 2))
	for i := range 200 {
		var changes []iwf.Record
		for range 10 {
			change := iwf.Record{Key: fmt.Sprint("key", random.IntN(50))}
			if delete(want, change.Key); random.IntN(5) > 0 {
				change.Value = bytes.Repeat([]byte{byte(i)}, random.IntN(10_000))
				want[change.Key] = string(change.Value)
			}
			changes = append(changes, change)
		}
		r.save(store, changes...)
	}
	r.retry(func() error {
		if size := r.state(store).Bytes; size > 3*250_000+slack {
			return fmt.Errorf("the log has %d bytes", size)
		}
		return nil
	})
	return want
}

func keepsTheLogShort(r rig) {
	store := r.acquire(r.js, longLease)
	want := r.churn(store)
	assert.True(r, maps.Equal(want, r.contents(r.successor(store))))
}

// unpurged fails the first purges of a stream that exists.
type unpurged struct {
	jetstream.JetStream
	failures *atomic.Int32
}

type unpurgedStream struct {
	jetstream.Stream
	failures *atomic.Int32
}

func (u unpurged) Stream(ctx context.Context, name string) (jetstream.Stream, error) {
	handle, err := u.JetStream.Stream(ctx, name)
	return unpurgedStream{handle, u.failures}, err
}

func (u unpurgedStream) Purge(ctx context.Context, options ...jetstream.StreamPurgeOpt) error {
	if u.failures.Add(-1) >= 0 {
		return errors.New("no purge today")
	}
	return u.Stream.Purge(ctx, options...)
}

func reportsAFailingPurgeOnce(r rig) {
	r.expire(r.acquire(r.js, longLease))
	js := unpurged{r.js, new(atomic.Int32)}
	js.failures.Store(2)
	var log strings.Builder
	store, err := Acquire(r.ctx, js, Config{Stream: r.name, Lease: longLease, Logger: slog.New(slog.NewTextHandler(&log, nil))})
	require.NoError(r, err)
	r.Cleanup(store.stop)
	r.churn(store) // It ends when the log is short again.
	store.stop()
	store.keepers.Wait()
	assert.Equal(r, 1, strings.Count(log.String(), "no purge today"), log.String())
}

func rereadsAfterFallingBehind(r rig) {
	store := r.acquire(r.js, longLease)
	r.save(store, put("deleted unseen", "1"))
	slow := r.standby(r.js)
	r.retry(func() error { _, err := slow.try(r.ctx); return err })
	require.Len(r, slow.table.records(), 1)

	r.save(store, iwf.Record{Key: "deleted unseen"})
	want := r.churn(store)
	r.expire(store)
	var next *Store
	for next == nil {
		r.retry(func() (err error) { next, err = slow.try(r.ctx); return err })
	}
	defer next.stop()
	assert.True(r, maps.Equal(want, r.contents(next)))
}

var unfit = map[string]func(*jetstream.StreamConfig){
	"forgetful":      func(c *jetstream.StreamConfig) { c.MaxAge = time.Hour },
	"other-subject":  func(c *jetstream.StreamConfig) { c.Subjects = []string{c.Name} },
	"shared":         func(c *jetstream.StreamConfig) { c.Subjects = append(c.Subjects, c.Name) },
	"no-ack":         func(c *jetstream.StreamConfig) { c.NoAck = true },
	"no-purge":       func(c *jetstream.StreamConfig) { c.DenyPurge = true },
	"small-messages": func(c *jetstream.StreamConfig) { c.MaxMsgSize = largestPart },
}

func refusesAnUnfitStream(r rig, spoil func(*jetstream.StreamConfig)) {
	config := jetstream.StreamConfig{Name: r.name, Subjects: []string{"iwf." + r.name}, Replicas: replicas, Discard: jetstream.DiscardNew}
	spoil(&config)
	r.retry(func() error { _, err := r.js.CreateStream(r.ctx, config); return err })
	_, err := Acquire(r.ctx, r.js, Config{Stream: r.name})
	assert.ErrorIs(r, err, iwf.ErrConfig)
}

func refusesASubjectThatIsTaken(r rig) {
	other := jetstream.StreamConfig{Name: r.name + "-other", Subjects: []string{"iwf." + r.name}}
	r.retry(func() error { _, err := r.js.CreateStream(r.ctx, other); return err })
	_, err := Acquire(r.ctx, r.js, Config{Stream: r.name})
	assert.ErrorIs(r, err, iwf.ErrConfig)
}

// damage spoils a log whose messages 2 to 4 each hold a live record.
type damage struct {
	do   func(r rig, store *Store) error
	want error
	text string
}

func appendSpoilt(spoil func(data []byte) []byte) func(rig, *Store) error {
	return func(r rig, store *Store) error {
		data := entry{header: store.nextHeader(1, 0)}.encode()
		_, err := r.js.Publish(r.ctx, store.stream.subject, spoil(data))
		return err
	}
}

func resealed(data []byte) []byte {
	end := len(data) - crc32.Size
	return binary.BigEndian.AppendUint32(data[:end], crc32.ChecksumIEEE(data[:end]))
}

var damages = map[string]damage{
	"foreign": {appendSpoilt(func([]byte) []byte { return []byte("hello") }), iwf.ErrDamaged, "is not an entry"},
	"flipped": {appendSpoilt(func(data []byte) []byte { data[20] ^= 1; return data }), iwf.ErrDamaged, "checksum"},
	"newer":   {appendSpoilt(func(data []byte) []byte { data[len(magic)]++; return resealed(data) }), iwf.ErrNewerFormat, "format 2"},
	"hole": {
		func(r rig, store *Store) error { return store.stream.handle.DeleteMsg(r.ctx, 3) },
		iwf.ErrDamaged, "message 3 is missing",
	},
	"no-tail": {
		func(r rig, store *Store) error { return store.stream.handle.DeleteMsg(r.ctx, 4) },
		iwf.ErrDamaged, "message 4 is missing",
	},
	"beheaded": {func(r rig, store *Store) error { return store.stream.trim(r.ctx, 3) }, iwf.ErrDamaged, "before 3 are missing"},
	"emptied":  {func(r rig, store *Store) error { return store.stream.handle.Purge(r.ctx) }, iwf.ErrDamaged, "are missing"},
}

func refusesDamage(r rig, d damage) {
	store := r.acquire(r.js, longLease)
	store.stop()
	for _, key := range []string{"a", "b", "c"} {
		r.save(store, put(key, "1"))
	}
	require.NoError(r, d.do(r, store))
	before := r.state(store)
	_, err := Acquire(r.ctx, r.js, Config{Stream: r.name})
	require.ErrorIs(r, err, d.want)
	assert.ErrorContains(r, err, d.text)
	assert.ErrorContains(r, err, "stream "+r.name)
	after := r.state(store)
	assert.Equal(r, []uint64{before.FirstSeq, before.LastSeq, before.Bytes}, []uint64{after.FirstSeq, after.LastSeq, after.Bytes})
}

func TestALongLeaseOutlastsTheLeader(t *testing.T) {
	t.Parallel()
	cluster := natstest.Start(t)
	r := newRig(t, cluster)
	store := r.acquire(r.js, longLease)
	want := map[string]string{}
	for i := range 40 {
		if i == 20 {
			cluster.KillLeader(t, r.name)
		}
		key := fmt.Sprint(i)
		r.save(store, put(key, "stored"))
		want[key] = "stored"
	}
	assert.Equal(t, want, r.contents(r.successor(store)))
}

func TestAcquireChecksItsConfig(t *testing.T) {
	for _, config := range []Config{{}, {Stream: "a.b"}, {Stream: "a", Lease: time.Millisecond}, {Stream: "a", Lease: -time.Hour}} {
		_, err := Acquire(t.Context(), nil, config)
		assert.ErrorIs(t, err, iwf.ErrConfig, "%+v", config)
	}
}
