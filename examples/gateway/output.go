package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"time"
)

// flushDelay lets one write carry many events: a write each would cost a sixth
// of what the calls do.
const flushDelay = time.Millisecond

// fields are the members of an event, in order. Empty strings, nil pointers and
// nil lists are left out.
type fields []struct {
	name  string
	value any
}

func (f fields) and(more fields) fields { return append(f, more...) }

// output prints events, one whole line at a time.
type output struct {
	mu  sync.Mutex
	w   *bufio.Writer
	err error
	// due says that a flush is on its way.
	due bool
	// failed stops the gateway: it must not answer calls that no radio hears of.
	failed func()
}

func newOutput(w io.Writer, failed func()) *output {
	return &output{w: bufio.NewWriterSize(w, 64<<10), failed: failed}
}

// emit prints an event at once.
func (o *output) emit(event string, f fields) {
	o.emitSoon(event, f)
	_ = o.flush() // An error has stopped the gateway, which reports it.
}

// emitSoon prints an event within flushDelay.
func (o *output) emitSoon(event string, f fields) {
	o.mu.Lock()
	defer o.mu.Unlock()
	line, err := appendEvent(o.w.AvailableBuffer(), event, f)
	if err == nil && len(line) > o.w.Available() {
		err = o.w.Flush() // So that a crash cannot cut the line.
	}
	if err == nil {
		_, err = o.w.Write(line)
	}
	if o.check(err); !o.due {
		o.due = true
		time.AfterFunc(flushDelay, func() { _ = o.flush() })
	}
}

// flush returns the first error that the output has had.
func (o *output) flush() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.due = false
	o.check(o.w.Flush())
	return o.err
}

// finish is flush, but a reader that has stalled cannot keep the gateway from exiting.
func (o *output) finish() error {
	flushed := make(chan error, 1)
	go func() { flushed <- o.flush() }()
	select {
	case err := <-flushed:
		return err
	case <-time.After(2 * time.Second):
		return errors.New("the last events were not read")
	}
}

func (o *output) check(err error) {
	if err != nil && o.err == nil {
		o.err = fmt.Errorf("writing an event: %w", err)
		o.failed()
	}
}

func appendEvent(line []byte, event string, f fields) ([]byte, error) {
	line = appendPlain(append(line, `{"event":`...), event)
	for _, field := range f {
		v := reflect.ValueOf(field.value)
		if k := v.Kind(); (k == reflect.String || k == reflect.Pointer || k == reflect.Slice) && v.IsZero() {
			continue
		}
		switch line = append(appendPlain(append(line, ','), field.name), ':'); {
		case v.Kind() == reflect.Bool:
			line = strconv.AppendBool(line, v.Bool())
		case v.Kind() == reflect.String && !strings.ContainsFunc(v.String(), needsEscape):
			line = appendPlain(line, v.String())
		default:
			text, err := json.Marshal(field.value)
			if err != nil {
				return nil, err
			}
			line = append(line, text...)
		}
	}
	return append(line, "}\n"...), nil
}

func needsEscape(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }

func appendPlain(line []byte, text string) []byte {
	return append(append(append(line, '"'), text...), '"')
}
