package lograte

import (
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestAFloodIsCutAndCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		log := Limit(slog.New(slog.NewTextHandler(&out, nil)))
		derived := log.With("peer", 1).WithGroup("g")
		for range 500 {
			log.Warn("flood")
			derived.Warn("flood")
			time.Sleep(time.Millisecond)
		}
		log.Error("other")
		assert.Equal(t, 20, strings.Count(out.String(), "msg=flood"))
		assert.Contains(t, out.String(), "msg=flood peer=1\n")
		assert.Contains(t, out.String(), "msg=other\n")

		out.Reset()
		for range 2 {
			time.Sleep(time.Second)
			log.Warn("flood")
		}
		assert.Regexp(t, `^.* msg=flood suppressed=980\n.* msg=flood\n$`, out.String())
	})
}

func TestNoLoggerLogsNothing(t *testing.T) {
	assert.False(t, Limit(nil).Enabled(t.Context(), slog.LevelError))
}
