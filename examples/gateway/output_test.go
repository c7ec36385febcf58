package main

import (
	"encoding/json"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAPeersTextStaysText(t *testing.T) {
	for _, text := range []string{"plain", `"},{"event":"ok`, `back\slash`, "two\nlines", "Zürich", "\x7f\x00"} {
		line, err := appendEvent(nil, "alert", fields{{"organization", text}, {"empty", ""}, {"alert", false}, {"status", 403}})
		require.NoError(t, err)
		var got object
		require.NoError(t, json.Unmarshal(line, &got))
		assert.Equal(t, object{"event": "alert", "organization": text, "alert": false, "status": 403.0}, got)
		assert.Equal(t, 1, strings.Count(string(line), "\n"))
	}
}

// writes takes each Write as one item.
type writes chan string

func (w writes) Write(p []byte) (int, error) {
	w <- string(p)
	return len(p), nil
}

func TestEventsShareAWrite(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		written := make(writes, 10)
		out, began := newOutput(written, func() {}), time.Now()
		out.emitSoon("a", nil)
		out.emitSoon("b", nil)
		assert.Equal(t, `{"event":"a"}`+"\n"+`{"event":"b"}`+"\n", <-written)
		assert.Equal(t, flushDelay, time.Since(began))

		long := fields{{"text", strings.Repeat("x", 40<<10)}}
		out.emitSoon("c", long)
		out.emit("d", long)
		for _, name := range []string{"c", "d"} {
			assert.Regexp(t, `^\{"event":"`+name+`","text":"x+"\}\n$`, <-written, "a write ends with a line")
		}
		assert.Equal(t, flushDelay, time.Since(began))
	})
}

func TestAStalledReaderDoesNotPreventTheExit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stalled := make(writes)
		out := newOutput(stalled, func() {})
		_, err := out.w.WriteString("unread\n")
		require.NoError(t, err)
		require.ErrorContains(t, out.finish(), "not read")
		<-stalled
	})
}
