// Package lograte bounds how fast a peer can make us write to the log.
package lograte

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

// perSecond is how many lines of one message pass in a second.
const perSecond = 20

// Limit returns a logger that holds back each message's lines beyond the rate,
// so that a flood of one hides no other. The next line of that message says how
// many, as "suppressed". Messages must be constants. A nil logger logs nothing.
func Limit(logger *slog.Logger) *slog.Logger {
	if logger == nil {
		return slog.New(slog.DiscardHandler)
	}
	return slog.New(handler{logger.Handler(), &meter{windows: map[string]window{}}})
}

type handler struct {
	slog.Handler
	meter *meter
}

func (h handler) Handle(ctx context.Context, line slog.Record) error {
	passes, suppressed := h.meter.admit(line.Message, line.Time)
	if !passes {
		return nil
	}
	if suppressed > 0 {
		line = line.Clone()
		line.AddAttrs(slog.Uint64("suppressed", suppressed))
	}
	return h.Handler.Handle(ctx, line)
}

func (h handler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return handler{h.Handler.WithAttrs(attrs), h.meter}
}

func (h handler) WithGroup(name string) slog.Handler {
	return handler{h.Handler.WithGroup(name), h.meter}
}

// window counts one message's lines since start.
type window struct {
	start time.Time
	lines uint64
}

type meter struct {
	mu      sync.Mutex
	windows map[string]window
}

// admit counts a line. The first of a window learns what the last one held back.
func (m *meter) admit(message string, now time.Time) (passes bool, suppressed uint64) {
	m.mu.Lock()
	defer m.mu.Unlock()
	w := m.windows[message]
	if now.Sub(w.start) >= time.Second {
		suppressed, w = max(w.lines, perSecond)-perSecond, window{start: now}
	}
	w.lines++
	m.windows[message] = w
	return w.lines <= perSecond, suppressed
}
