package recording

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"
)

// FuzzReader checks that whatever is read can be recorded again.
func FuzzReader(f *testing.F) {
	for _, event := range plainEvents {
		f.Add(record(f, Start{}, Entry{Event: event}))
	}
	f.Add(append(record(f, Start{}), `{"type":"SendFailed","event":{"message":"BYE sip:a@b SIP/2.0\r\nl: 1\r\n\r\né"}}`+"\n"...))
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := NewReader(bytes.NewReader(data))
		if err != nil {
			return
		}
		for entry, err := r.Next(); err == nil; entry, err = r.Next() {
			again, err := NewReader(bytes.NewReader(record(t, r.Start, entry)))
			require.NoError(t, err)
			require.Equal(t, r.Seed, again.Seed)
			same, err := again.Next()
			require.NoError(t, err)
			require.IsType(t, entry.Event, same.Event)
			require.True(t, entry.Now.Equal(same.Now))
		}
	})
}
