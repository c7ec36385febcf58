package boltstore

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	bolt "go.etcd.io/bbolt"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// edit returns a state in which each key's alarm is at that instant, or gone for 0.
func edit(state iwf.State, alarms map[string]store.Instant) iwf.State {
	data := store.Begin(store.State(state))
	for key, at := range alarms {
		if owner := (store.Owner{Role: store.Radio, Key: key}); at == 0 {
			data.Alarms.Delete(owner.String())
		} else {
			data.Alarms.Put(owner.String(), store.Alarm{Owner: owner, At: at})
		}
	}
	return iwf.State(data.Commit(store.State(state)))
}

func changes(t testing.TB, state, since iwf.State) []iwf.Record {
	records, err := state.Changes(since)
	require.NoError(t, err)
	return records
}

func mustOpen(t testing.TB, path string) *Store {
	t.Helper()
	s, err := Open(path)
	require.NoError(t, err)
	s.db.NoSync = true // Nothing here cuts the power.
	t.Cleanup(func() { require.NoError(t, s.Close()) })
	return s
}

func asMap(records []iwf.Record) map[string]string {
	m := map[string]string{}
	for _, r := range records {
		m[r.Key] = string(r.Value)
	}
	return m
}

func loaded(t *testing.T, s *Store) map[string]string {
	records, err := s.Load(t.Context())
	require.NoError(t, err)
	return asMap(records)
}

// filled writes a file with branch pages and free pages.
func filled(t testing.TB) (path string, want map[string]string) {
	path = filepath.Join(t.TempDir(), "state")
	s := mustOpen(t, path)
	var state iwf.State
	for round := range 3 {
		alarms := map[string]store.Instant{}
		for i := range 60 {
			alarms[fmt.Sprint("key-", i*3+round)] = 1
		}
		next := edit(state, alarms)
		require.NoError(t, s.Save(t.Context(), changes(t, next, state)))
		state = next
	}
	require.NoError(t, s.Close())
	return path, asMap(changes(t, state, iwf.State{}))
}

func TestStateSurvivesReopening(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state")
	random := rand.New(rand.NewPCG(1, 2))
	var state iwf.State
	for round := range 40 {
		s := mustOpen(t, path)
		require.Equal(t, asMap(changes(t, state, iwf.State{})), loaded(t, s))
		alarms := map[string]store.Instant{strings.Repeat("long", 10_000): store.Instant(round % 3)}
		for range 300 {
			// It grows, and then shrinks, so that pages split and merge.
			key := random.IntN(1500)
			alarms[fmt.Sprint(key, strings.Repeat("x", key%150))] = store.Instant(max(0, random.IntN(30)-round))
		}
		next := edit(state, alarms)
		for range 2 { // A batch may be given again.
			require.NoError(t, s.Save(t.Context(), changes(t, next, state)))
		}
		state = next
		require.NoError(t, s.Close())
	}
	if info, err := os.Stat(path); assert.NoError(t, err) && runtime.GOOS != "windows" {
		assert.EqualValues(t, 0o600, info.Mode().Perm())
	}
}

func TestEmptyFileIsNew(t *testing.T) {
	path := filepath.Join(t.TempDir(), "state")
	require.NoError(t, os.WriteFile(path, nil, 0o600))
	for range 2 {
		s := mustOpen(t, path)
		assert.Empty(t, loaded(t, s))
		require.NoError(t, s.Close())
	}
}

func TestUnusableFiles(t *testing.T) {
	path, _ := filled(t)
	s := mustOpen(t, path)
	_, err := Open(path)
	require.ErrorIs(t, err, ErrLocked)
	require.ErrorContains(t, err, path)

	for _, bad := range []string{t.TempDir(), filepath.Join(path, "x"), filepath.Join(t.TempDir(), "a", "b")} {
		_, err := Open(bad)
		require.ErrorContains(t, err, bad)
		require.NotErrorIs(t, err, iwf.ErrDamaged)
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, s.Save(ctx, nil), context.Canceled)
	_, err = s.Load(ctx)
	require.ErrorIs(t, err, context.Canceled)
	require.NoError(t, s.Close())
	require.ErrorContains(t, s.Save(t.Context(), nil), path)
}

func requireRefused(t *testing.T, path string, want error) {
	t.Helper()
	before, err := os.ReadFile(path)
	require.NoError(t, err)
	_, err = Open(path)
	require.ErrorIs(t, err, want)
	require.ErrorContains(t, err, path)
	after, err := os.ReadFile(path)
	require.NoError(t, err)
	require.True(t, bytes.Equal(before, after), "the file was changed")
}

func TestDamagedFileIsRefusedAndUntouched(t *testing.T) {
	path, _ := filled(t)
	good, err := os.ReadFile(path)
	require.NoError(t, err)
	page := os.Getpagesize()
	zeroed := func(from, to int) []byte {
		data := bytes.Clone(good)
		clear(data[from:to])
		return data
	}
	for name, data := range map[string][]byte{
		"text":         []byte("not a database\n"),
		"long text":    bytes.Repeat([]byte("not a database\n"), 10_000),
		"truncated":    good[:3*page],
		"first meta":   zeroed(0, page),
		"second meta":  zeroed(page, 2*page),
		"zeroed pages": zeroed(2*page, len(good)),
		"edited value": bytes.ReplaceAll(good, []byte(`"at":1`), []byte(`"at":2`)),
	} {
		t.Run(name, func(t *testing.T) {
			require.NoError(t, os.WriteFile(path, data, 0o600))
			requireRefused(t, path, iwf.ErrDamaged)
		})
	}
}

func TestWellFormedFileWithTheWrongContent(t *testing.T) {
	bucket := func(tx *bolt.Tx) *bolt.Bucket { return tx.Bucket([]byte(bucketName)) }
	put := func(key, value string) func(*bolt.Tx) error {
		return func(tx *bolt.Tx) error { return apply(tx, []iwf.Record{{Key: key, Value: []byte(value)}}) }
	}
	for name, c := range map[string]struct {
		change func(*bolt.Tx) error
		want   error
	}{
		"newer state":  {put("format", `{"format":999}`), iwf.ErrNewerFormat},
		"newer layout": {func(tx *bolt.Tx) error { return bucket(tx).Put([]byte(summaryKey), []byte{0, 0, 0, 2}) }, iwf.ErrNewerFormat},
		"bad record":   {put("alarm/x", "{"), iwf.ErrDamaged},
		"no summary":   {func(tx *bolt.Tx) error { return bucket(tx).Delete([]byte(summaryKey)) }, iwf.ErrDamaged},
		"lost record": {func(tx *bolt.Tx) error {
			name, _ := bucket(tx).Cursor().Seek([]byte("kalarm"))
			return bucket(tx).Delete(name)
		}, iwf.ErrDamaged},
		"another program's": {func(tx *bolt.Tx) error {
			_, err := tx.CreateBucket([]byte("other"))
			return errors.Join(err, tx.DeleteBucket([]byte(bucketName)))
		}, iwf.ErrDamaged},
	} {
		t.Run(name, func(t *testing.T) {
			path, _ := filled(t)
			s := mustOpen(t, path)
			require.NoError(t, s.db.Update(c.change))
			require.NoError(t, s.Close())
			requireRefused(t, path, c.want)
		})
	}
}

// Damage either lies in unused space or is refused. It never crashes bbolt, and
// never changes what is loaded.
func TestRandomDamageIsHarmlessOrRefused(t *testing.T) {
	path, want := filled(t)
	good, err := os.ReadFile(path)
	require.NoError(t, err)
	random, page, refused := rand.New(rand.NewPCG(3, 4)), os.Getpagesize(), 0
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	require.NoError(t, err)
	defer file.Close()
	for range 600 {
		// Most damage is aimed at a page's header and elements.
		at := random.IntN(min(20, len(good)/page))*page + random.IntN([]int{16, 96, page}[random.IntN(3)])
		_, err := file.WriteAt([]byte{good[at] ^ 1<<random.IntN(8)}, int64(at))
		require.NoError(t, err)
		if s, err := Open(path); err != nil {
			require.ErrorIs(t, err, iwf.ErrDamaged, "byte %d", at)
			refused++
		} else {
			require.Equal(t, want, loaded(t, s), "byte %d", at)
			require.NoError(t, s.Close())
		}
		_, err = file.WriteAt(good[at:at+1], int64(at))
		require.NoError(t, err)
	}
	assert.Positive(t, refused)
}
