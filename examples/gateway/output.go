package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"reflect"
	"sync"
)

// fields are the members of an event. Empty strings, nil pointers and nil lists are left out.
type fields map[string]any

// output prints events, one whole line at a time.
type output struct {
	mu  sync.Mutex
	w   io.Writer
	err error
	// failed stops the gateway: it must not answer calls that no radio hears of.
	failed func()
}

func (o *output) emit(event string, f fields) {
	maps.DeleteFunc(f, func(_ string, value any) bool {
		v := reflect.ValueOf(value)
		return (v.Kind() == reflect.String || v.Kind() == reflect.Pointer || v.Kind() == reflect.Slice) && v.IsZero()
	})
	members, err := json.Marshal(f)
	o.mu.Lock()
	defer o.mu.Unlock()
	if err == nil {
		// A map is written in key order, and a person wants the event's name first.
		line := fmt.Appendf(nil, `{"event":%q`, event)
		if len(f) > 0 {
			line = append(line, ',')
		}
		_, err = o.w.Write(fmt.Appendln(line, string(bytes.TrimPrefix(members, []byte("{")))))
	}
	if err != nil {
		o.err = fmt.Errorf("writing an event: %w", err)
		o.failed()
	}
}

func (o *output) failure() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.err
}
