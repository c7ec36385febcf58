package store

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"reflect"
	"strings"
)

// Format is the version of the stored encoding.
const Format = 1

// headerKey names the one record that belongs to no table.
const headerKey = "format"

type header struct {
	Format  int    `json:"format"`
	Counter uint64 `json:"counter"`
}

// NewerFormat is the error for a state that a later release stored.
type NewerFormat int

func (f NewerFormat) Error() string {
	return fmt.Sprintf("format %d, and this release reads up to %d", int(f), Format)
}

// Changes emits each record in which d differs from since, as "table/key" and
// JSON. A deleted record's value is nil. The header goes with any change.
func (d *Data) Changes(since *Data, emit func(key string, value []byte)) error {
	var earlier []table
	since.each(func(_ string, t table) { earlier = append(earlier, t) })
	var errs []error
	changed := d.Counter != since.Counter
	d.each(func(name string, t table) {
		errs = append(errs, t.records().encodeChanges(earlier[len(errs)].records(), func(key string, value []byte) {
			changed = true
			emit(name+"/"+key, value)
		}))
	})
	if changed {
		value, err := json.Marshal(header{Format: Format, Counter: d.Counter})
		errs = append(errs, err)
		emit(headerKey, value)
	}
	return errors.Join(errs...)
}

func (t *tree) encodeChanges(since *tree, emit func(key string, value []byte)) (err error) {
	diff(since.root, t.root, func(key string, was, is record) {
		switch {
		case is == nil:
			emit(key, nil)
		case was == nil || !reflect.DeepEqual(was, is):
			value, bad := json.Marshal(is)
			if bad != nil {
				err = fmt.Errorf("record %q: %w", key, bad)
				return
			}
			emit(key, value)
		}
	})
	return err
}

// decodeStrictly refuses what it would otherwise silently lose.
func decodeStrictly(value []byte, into record) error {
	dec := json.NewDecoder(bytes.NewReader(value))
	dec.DisallowUnknownFields()
	if err := dec.Decode(into); err != nil {
		return err
	}
	if dec.InputOffset() != int64(len(value)) {
		return errors.New("data after the value")
	}
	return nil
}

// Load rebuilds a state from its records. It goes through them twice.
func Load(records iter.Seq2[string, []byte]) (State, error) {
	head, err := findHeader(records)
	if err != nil {
		return State{}, err
	}
	d := Begin(State{})
	d.Counter = head.Counter
	tables := map[string]table{}
	d.each(func(name string, t table) { tables[name] = t })
	for key, value := range records {
		if key == headerKey {
			continue
		}
		name, rest, _ := strings.Cut(key, "/")
		t, known := tables[name]
		if !known {
			return State{}, fmt.Errorf("record %q: no such table", key)
		}
		decoded := t.blank()
		if err := decodeStrictly(value, decoded); err != nil {
			return State{}, fmt.Errorf("record %q: %w", key, err)
		}
		t.records().set(rest, decoded)
	}
	if err := d.Check(); err != nil {
		return State{}, err
	}
	return d.Commit(State{}), nil
}

// findHeader is read first, so that a newer format is never called damaged.
func findHeader(records iter.Seq2[string, []byte]) (head header, err error) {
	empty := true
	for key, value := range records {
		empty = false
		if key != headerKey {
			continue
		}
		switch err := json.Unmarshal(value, &head); {
		case err != nil:
			return head, fmt.Errorf("record %q: %w", key, err)
		case head.Format > Format:
			return head, NewerFormat(head.Format)
		case head.Format < 1:
			return head, fmt.Errorf("record %q: no format number", key)
		}
		return head, nil
	}
	if !empty {
		err = fmt.Errorf("record %q is missing", headerKey)
	}
	return head, err
}
