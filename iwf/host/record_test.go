package host

import (
	"errors"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/recording"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/router"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func TestRecordingReplaysToTheSameBytes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var tape textLog
		r := newRig(t, Options{Record: &tape, FixedPorts: fixedPorts})
		r.step = router.Step
		r.run().receive(request(sip.OPTIONS, "1"), trusted)
		time.Sleep(time.Second + 1)
		r.receive(request(sip.INVITE, "2"), untrusted)
		r.receive(withInfo(request(sip.INVITE, "3"), "emergency-ind", "true"), trusted)
		require.Error(t, <-r.submit(iwf.Hangup{Call: "none"}))
		r.stop()
		require.NoError(t, <-r.result)
		var want, got []string
		for _, msg := range r.transport.take() {
			want = append(want, msg.String())
		}
		require.Len(t, want, 3)

		replay, err := recording.NewReader(strings.NewReader(tape.text()))
		require.NoError(t, err)
		state := replay.State
		for _, step := range r.steps.take() {
			entry, err := replay.Next()
			require.NoError(t, err)
			env := replay.Env(entry, testConfig(), emptyDirectory("first"))
			require.Equal(t, step.Env, env)
			result, err := router.Step(env, state, entry.Event)
			require.Equal(t, step.Err, err)
			for _, effect := range result.Effects {
				if send, ok := effect.(iwf.Send); ok {
					got = append(got, send.Message.String())
				}
			}
			state = result.State
		}
		assert.Equal(t, want, got)
	})
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

// afterStart accepts the first line of a recording, and then calls rest.
func afterStart(rest func() error) io.Writer {
	started := false
	return writerFunc(func(p []byte) (int, error) {
		if started {
			return 0, rest()
		}
		started = true
		return len(p), nil
	})
}

func TestBrokenRecordingStopsNoCall(t *testing.T) {
	bubble(t, "the writer fails", func(t *testing.T) {
		r := newRig(t, Options{Record: afterStart(func() error { return errDisk })}).run()
		require.NoError(t, errors.Join(<-r.submit(iwf.Answer{}), <-r.submit(iwf.Answer{})))
		assert.Equal(t, 1, strings.Count(r.log.text(), "the recording has stopped"))

		r.options.Record = writerFunc(func([]byte) (int, error) { return 0, errDisk })
		_, err := New(t.Context(), r.options)
		require.ErrorIs(t, err, errDisk)
	})
	bubble(t, "the writer is stuck", func(t *testing.T) {
		stuck := make(chan error)
		defer close(stuck)
		r := newRig(t, Options{Record: afterStart(func() error { return errors.Join(<-stuck, errDisk) })}).run()
		require.NoError(t, <-r.submit(iwf.Answer{}))
		require.True(t, r.recorder.lines.push(nil, maxUnrecorded, unbounded))
		r.receive(request(sip.OPTIONS, "1"), trusted)
		assert.Equal(t, []string{"1 200"}, r.transport.statuses())
		assert.Contains(t, r.log.text(), "too slow")
	})
	bubble(t, "an event has no encoding", func(t *testing.T) {
		r := newRig(t, Options{Record: io.Discard}).run()
		require.NoError(t, <-r.submit(&iwf.PlaceCall{Session: sipmsg.URI("by pointer")}))
		assert.Contains(t, r.log.text(), "cannot be recorded")
	})
}
