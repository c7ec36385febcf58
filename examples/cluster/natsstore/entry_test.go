package natsstore

import (
	"encoding/hex"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
)

func sample() entry {
	return entry{
		header:  header{Sequence: 3, First: 3, Last: 3, Floor: 2, Writer: [16]byte{0xaa, 15: 0xbb}, Lease: time.Second},
		payload: appendRecord(appendRecord(nil, put("k", "v")), iwf.Record{Key: "d"}),
	}
}

func TestFormat1StaysReadable(t *testing.T) {
	data, err := hex.DecodeString("4957464c4f47" + "01" +
		"0000000000000003" + "0000000000000003" + "0000000000000003" + "0000000000000002" +
		"aa0000000000000000000000000000bb" + "000000003b9aca00" + "016b0276" + "016400" + "a29dc85c")
	require.NoError(t, err)
	assert.Equal(t, data, sample().encode())
	assert.Len(t, data, overhead+len(sample().payload))
	got, err := decodeEntry(3, data)
	require.NoError(t, err)
	assert.Equal(t, sample(), got)
}

func TestEveryFlipAndCutIsDamage(t *testing.T) {
	for i := range sample().encode() {
		data := sample().encode()
		_, err := decodeEntry(3, data[:i])
		require.ErrorIs(t, err, iwf.ErrDamaged, "cut at %d", i)
		data[i] ^= 0x10
		_, err = decodeEntry(3, data)
		require.ErrorIs(t, err, iwf.ErrDamaged, "flip at %d", i)
	}
	_, err := decodeEntry(4, sample().encode())
	assert.ErrorIs(t, err, iwf.ErrDamaged, "in the wrong place")
}

func TestABatchMustBeWhole(t *testing.T) {
	cut := sample()
	cut.payload = cut.payload[:3]
	require.ErrorIs(t, newTable(3).apply(cut), iwf.ErrDamaged)
	headless := sample()
	headless.First = 2
	assert.ErrorIs(t, newTable(3).apply(headless), iwf.ErrDamaged)
}

func TestThePartsOfABatchMustAgree(t *testing.T) {
	first := entry{header: header{Sequence: 3, First: 3, Last: 5, Floor: 2}}
	for name, spoil := range map[string]func(*header){
		"ends early":     func(h *header) { h.Last = 4 },
		"another writer": func(h *header) { h.Writer[0]++ },
	} {
		table, second := newTable(3), first
		require.NoError(t, table.apply(first))
		second.Sequence++
		spoil(&second.header)
		assert.ErrorIs(t, table.apply(second), iwf.ErrDamaged, name)
	}
}

func FuzzEntry(f *testing.F) {
	f.Add(sample().encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		if len(data) < 4 {
			return
		}
		e, err := decodeEntry(3, resealed(data))
		if err != nil {
			return
		}
		require.Equal(t, data, e.encode())
		if err := newTable(3).apply(e); err != nil {
			require.ErrorIs(t, err, iwf.ErrDamaged)
		}
	})
}
