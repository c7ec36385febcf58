package boltstore

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// FuzzDamage overwrites two places in a good file. It must then give the same
// records, or be refused and left as it is.
func FuzzDamage(f *testing.F) {
	path, want := filled(f)
	good, err := os.ReadFile(path)
	require.NoError(f, err)
	size := os.Getpagesize()
	for page := range uint8(min(20, len(good)/size)) {
		f.Add(page, uint16(8), []byte{branchPage}, page, uint16(headerSize+4), []byte{})
		f.Add(page, uint16(10), []byte{0xff, 0xff}, page+1, uint16(headerSize+8), []byte{page})
	}
	path = filepath.Join(f.TempDir(), "damaged")
	f.Fuzz(func(t *testing.T, page1 uint8, at1 uint16, text1 []byte, page2 uint8, at2 uint16, text2 []byte) {
		file := bytes.Clone(good)
		copy(file[(int(page1)*size+int(at1)%size)%len(file):], text1)
		copy(file[(int(page2)*size+int(at2)%size)%len(file):], text2)
		require.NoError(t, os.WriteFile(path, file, 0o600))
		s, err := Open(path)
		if err == nil {
			defer s.Close()
			require.Equal(t, want, loaded(t, s))
			return
		}
		require.True(t, errors.Is(err, iwf.ErrDamaged) || errors.Is(err, iwf.ErrNewerFormat), err)
		after, err := os.ReadFile(path)
		require.NoError(t, err)
		require.True(t, bytes.Equal(file, after), "the file was changed")
	})
}
