package boltstore

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	bolt "go.etcd.io/bbolt"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// layout1 is the longest plain key and the shortest hashed one, with the entries
// that docs/operations.md prescribes. This package did not compute them.
func layout1() (records []iwf.Record, entries map[string]string) {
	plain := "radio-user/sip:" + strings.Repeat("a", 495) + "@x"
	hashed := plain + "y"
	const (
		header, user = `{"format":1,"counter":1}`, `{"group_calls":1}`
		digest       = "\x56\x96\x84\xdc\x74\x25\xa1\x68\xd6\x3f\x87\xc1\x40\x77\xe2\x22" +
			"\x14\xdc\x82\x68\xd8\x45\x64\x62\x85\x31\xd0\x58\x54\x70\xdc\x7f"
	)
	records = []iwf.Record{{Key: plain, Value: []byte(user)}, {Key: hashed, Value: []byte(user)}, {Key: "format", Value: []byte(header)}}
	return records, map[string]string{
		"#":          "\x00\x00\x00\x01\x00\x00\x00\x01\xdb\xa3\x17\x95",
		"kformat":    "\xc8\x6e\xd2\xaf" + header,
		"k" + plain:  "\x29\xbd\x48\x7a" + user,
		"h" + digest: "\xe9\x76\xfc\x6c\x00\x00\x02\x01" + hashed + user,
	}
}

func TestLayout1StaysReadable(t *testing.T) {
	records, entries := layout1()
	path := filepath.Join(t.TempDir(), "state")
	db, err := bolt.Open(path, 0o600, nil)
	require.NoError(t, err)
	require.NoError(t, db.Update(func(tx *bolt.Tx) error {
		bucket, err := tx.CreateBucket([]byte("iwf"))
		require.NoError(t, err)
		for name, entry := range entries {
			require.NoError(t, bucket.Put([]byte(name), []byte(entry)))
		}
		return nil
	}))
	require.NoError(t, db.Close())

	s := mustOpen(t, path)
	assert.Equal(t, asMap(records), loaded(t, s))
	// A key that was looked for under another name would stay.
	require.NoError(t, s.Save(t.Context(), []iwf.Record{{Key: records[0].Key}, {Key: records[1].Key}}))
	assert.Equal(t, asMap(records[2:]), loaded(t, s))
}
