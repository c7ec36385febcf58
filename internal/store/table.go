package store

import (
	"iter"
	"strings"
)

// Table is a persistent ordered map.
type Table[K ~string, V any] struct{ tree }

// Key joins the parts of a compound key. No identity can hold the separator,
// so Key(a, "") is a prefix of exactly the keys that start with the part a.
func Key[A, B ~string](a A, b B) string { return string(a) + keySeparator + string(b) }

// SplitKey undoes Key.
func SplitKey(key string) (a, b string) {
	a, b, _ = strings.Cut(key, keySeparator)
	return a, b
}

const keySeparator = "\x00"

// Len returns the number of records.
func (t *Table[K, V]) Len() int { return t.size }

// Has reports whether the record exists.
func (t *Table[K, V]) Has(key K) bool { return t.root.find(string(key)) != nil }

// Get returns a copy of a record.
func (t *Table[K, V]) Get(key K) (value V, ok bool) {
	if found, _ := t.lookup(string(key)); found != nil {
		return *found.(*V), true
	}
	return value, false
}

// Edit returns this step's own copy of a record, or nil if there is none. Each
// call in a step gives the same pointer. The copy is shallow: replace a slice
// or pointer field, and never write through it or append to it in place.
func (t *Table[K, V]) Edit(key K) *V {
	found, owned := t.lookup(string(key))
	value, _ := found.(*V)
	if value == nil || owned {
		return value
	}
	return t.Put(key, *value)
}

// Put stores a record, and returns it as Edit would.
func (t *Table[K, V]) Put(key K, value V) *V {
	t.set(string(key), &value)
	return &value
}

// Delete removes a record, if it exists.
func (t *Table[K, V]) Delete(key K) { t.unset(string(key)) }

// Scan yields, in key order, a copy of each record whose key has the prefix.
// The table must not be written meanwhile: use Keys for that.
func (t *Table[K, V]) Scan(prefix string) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		t.root.scan(prefix, func(n *node) bool { return yield(K(n.key), *n.value.(*V)) })
	}
}

// Keys returns, in order, the keys that have the prefix.
func (t *Table[K, V]) Keys(prefix string) []K {
	var keys []K
	t.root.scan(prefix, func(n *node) bool {
		keys = append(keys, K(n.key))
		return true
	})
	return keys
}
