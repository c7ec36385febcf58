package sipmsg

import (
	"iter"
	"math"
	"slices"
)

// Field is one header field. Its value is unfolded and trimmed.
type Field struct {
	Name  string `json:"name,omitzero"`
	Value string `json:"value,omitzero"`
}

// newField checks a field, in either direction, and gives it its normal form.
func newField(name, value string) (Field, error) {
	if len(name)+len(value) > maxFieldSize {
		return Field{}, tooLarge("bytes in a header field", maxFieldSize)
	}
	canonical, known := knownName(name)
	if !known && !tokenChars.spells(name) {
		return Field{}, malformed("header name %.64q is no token", name)
	}
	value, ok := asText(trim(value))
	if !ok {
		return Field{}, malformed("control character in %.64s", name)
	}
	return Field{Name: canonical, Value: value}, nil
}

// Header is a list of header fields in order. Known fields have their canonical
// long name. Its methods ignore the case of a name and never change the list.
type Header []Field

func (h Header) index(name string) int {
	for i := range h {
		if sameFold(h[i].Name, name) {
			return i
		}
	}
	return -1
}

// Get returns the whole value of the first field of that name, or "".
func (h Header) Get(name string) string {
	if i := h.index(name); i >= 0 {
		return h[i].Value
	}
	return ""
}

// Has reports whether there is a field of that name, even an empty one.
func (h Header) Has(name string) bool { return h.index(name) >= 0 }

// Values returns the values of all fields of that name, split at the commas
// outside quotes and angle brackets.
func (h Header) Values(name string) []string { return slices.Collect(h.values(name)) }

func (h Header) values(name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for i := range h {
			if !sameFold(h[i].Name, name) {
				continue
			}
			for value := range elements(h[i].Value, ',') {
				if !yield(value) {
					return
				}
			}
		}
	}
}

// Contains reports whether a list such as Supported has the token. Case and
// parameters are ignored.
func (h Header) Contains(name, token string) bool {
	for value := range h.values(name) {
		if value, _, _ = cut(value, ';'); sameFold(trim(value), token) {
			return true
		}
	}
	return false
}

// Only returns a new list of the fields that have one of the names.
func (h Header) Only(names ...string) Header { return h.filter(names, true) }

// Without returns a new list of the fields that have none of the names.
func (h Header) Without(names ...string) Header { return h.filter(names, false) }

func (h Header) filter(names []string, keep bool) Header {
	var kept Header
	for _, f := range h {
		if slices.ContainsFunc(names, func(name string) bool { return sameFold(f.Name, name) }) == keep {
			kept = append(kept, f)
		}
	}
	return kept
}

// With returns a new list that ends in one more field.
func (h Header) With(name, value string) Header {
	out := make(Header, len(h)+1)
	out[copy(out, h)] = Field{Name: canonicalName(name), Value: trim(value)}
	return out
}

// Token splits the first value of a field such as Event, Subscription-State or
// Answer-Mode into its token, in the case written, and its readable parameters.
func (h Header) Token(name string) (value string, params Params) {
	for first := range h.values(name) {
		token, rest, _ := cut(first, ';')
		params, _ = parseParams(rest)
		return trim(token), params
	}
	return "", nil
}

// Uint32 returns the number that opens a field such as Expires, Min-SE or
// Retry-After. One above 2^32-1 is read as 2^32-1. Repeated fields must agree.
func (h Header) Uint32(name string) (n uint32, present bool, err error) {
	for _, f := range h {
		if !sameFold(f.Name, name) {
			continue
		}
		digits, _, _ := cut(f.Value, ';')
		if digits, _, _ = cut(digits, '('); len(digits) < len(f.Value) {
			digits = trim(digits)
		}
		if !digitChars.spells(digits) {
			return 0, true, malformed("%s %.64q is no number", name, f.Value)
		}
		value, fits := number[uint32](digits)
		if !fits {
			value = math.MaxUint32
		}
		if present && value != n {
			return 0, true, malformed("%s fields disagree", name)
		}
		n, present = value, true
	}
	return n, present, nil
}
