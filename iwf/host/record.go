package host

import (
	"bufio"
	"errors"
	"io"
	"log/slog"
	"sync/atomic"

	"github.com/mcptt-iwf/mcptt/internal/recording"
)

// maxUnrecorded is how many bytes may wait for Options.Record.
const maxUnrecorded = 64 << 20

// recorder writes a recording without making the loop wait. It stops at the
// first gap, since nothing after a gap would replay.
type recorder struct {
	out     *bufio.Writer
	log     *slog.Logger
	lines   *queue[[]byte]
	stopped atomic.Bool
}

func newRecorder(out io.Writer, log *slog.Logger, start recording.Start) (*recorder, error) {
	line, err := start.Marshal()
	if err == nil {
		_, err = out.Write(line)
	}
	return &recorder{out: bufio.NewWriterSize(out, 64<<10), log: log, lines: newQueue[[]byte]()}, err
}

func (r *recorder) add(entry recording.Entry) {
	if r.stopped.Load() {
		return
	}
	if line, err := entry.Marshal(); err != nil {
		r.stop(err)
	} else if !r.lines.push(line, len(line), maxUnrecorded) {
		r.stop(errors.New("the writer is too slow"))
	}
}

func (r *recorder) run() {
	r.lines.serve(func(line []byte) {
		_, err := r.out.Write(line)
		if err == nil && r.lines.weight() == 0 {
			err = r.out.Flush()
		}
		if err != nil {
			r.stop(err)
		}
	})
}

func (r *recorder) stop(cause error) {
	if !r.stopped.Swap(true) {
		r.log.Error("the recording has stopped", "error", cause)
	}
}
