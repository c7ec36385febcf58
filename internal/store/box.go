package store

import "encoding/json"

// Box holds a large value that most records lack, in one word. The value is
// immutable, so records may share it. The zero Box holds the zero value.
type Box[T any] struct{ value *T }

// Boxed returns a Box that holds the value.
func Boxed[T any](value T) Box[T] { return Box[T]{&value} }

// IsZero reports whether the Box is empty.
func (b Box[T]) IsZero() bool { return b.value == nil }

// Get returns a copy of the value.
func (b Box[T]) Get() (value T) {
	if b.value != nil {
		value = *b.value
	}
	return value
}

// MarshalJSON writes the value alone.
func (b Box[T]) MarshalJSON() ([]byte, error) { return json.Marshal(b.value) }

// UnmarshalJSON reads what MarshalJSON wrote.
func (b *Box[T]) UnmarshalJSON(data []byte) error { return decodeStrictly(data, &b.value) }
