package store

import (
	"iter"
	"strings"
)

// Table is a persistent ordered map: an AVL tree whose versions share nodes.
//
// Each node bears the generation of the step that made it. A step changes its
// own nodes in place and copies any other, so it pays for a path only once.
type Table[K ~string, V any] struct {
	root *node[V]
	size int
	gen  uint64 // the running step's; zero in a finished state
}

type node[V any] struct {
	key         string
	value       *V
	left, right *node[V]
	gen         uint64
	height      int8
	ownsValue   bool // value was made in generation gen
}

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
	n := t.root.find(string(key))
	if n == nil {
		return value, false
	}
	return *n.value, true
}

// Edit returns this step's own copy of a record, or nil if there is none. Each
// call in a step gives the same pointer. The copy is shallow: replace a slice
// or pointer field, and never write through it or append to it in place.
func (t *Table[K, V]) Edit(key K) *V {
	n := t.root.find(string(key))
	if n == nil {
		return nil
	}
	if n.gen == t.gen && n.ownsValue {
		return n.value
	}
	return t.Put(key, *n.value)
}

// Put stores a record, and returns it as Edit would.
func (t *Table[K, V]) Put(key K, value V) *V {
	t.root = t.put(t.root, string(key), &value)
	return &value
}

// Delete removes a record, if it exists.
func (t *Table[K, V]) Delete(key K) {
	if t.Has(key) {
		t.root = t.remove(t.root, string(key))
		t.size--
	}
}

// Scan yields, in key order, a copy of each record whose key has the prefix.
// The table must not be written meanwhile: use Keys for that.
func (t *Table[K, V]) Scan(prefix string) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		t.root.scan(prefix, func(n *node[V]) bool { return yield(K(n.key), *n.value) })
	}
}

// Keys returns, in order, the keys that have the prefix.
func (t *Table[K, V]) Keys(prefix string) []K {
	var keys []K
	t.root.scan(prefix, func(n *node[V]) bool {
		keys = append(keys, K(n.key))
		return true
	})
	return keys
}

func (n *node[V]) find(key string) *node[V] {
	for n != nil {
		switch c := strings.Compare(key, n.key); {
		case c < 0:
			n = n.left
		case c > 0:
			n = n.right
		default:
			return n
		}
	}
	return nil
}

func (n *node[V]) scan(prefix string, visit func(*node[V]) bool) bool {
	switch {
	case n == nil:
		return true
	case strings.HasPrefix(n.key, prefix):
		return n.left.scan(prefix, visit) && visit(n) && n.right.scan(prefix, visit)
	case n.key < prefix:
		return n.right.scan(prefix, visit)
	default:
		return n.left.scan(prefix, visit)
	}
}

// own returns n, or a copy of it that this step may change.
func (t *Table[K, V]) own(n *node[V]) *node[V] {
	if n.gen == t.gen {
		return n
	}
	c := *n
	c.gen, c.ownsValue = t.gen, false
	return &c
}

func (t *Table[K, V]) put(n *node[V], key string, value *V) *node[V] {
	if n == nil {
		t.size++
		return &node[V]{key: key, value: value, gen: t.gen, height: 1, ownsValue: true}
	}
	n = t.own(n)
	size := t.size
	switch c := strings.Compare(key, n.key); {
	case c < 0:
		n.left = t.put(n.left, key, value)
	case c > 0:
		n.right = t.put(n.right, key, value)
	default:
		n.value, n.ownsValue = value, true
	}
	if t.size == size {
		return n
	}
	return t.balance(n)
}

func (t *Table[K, V]) remove(n *node[V], key string) *node[V] {
	c := strings.Compare(key, n.key)
	switch {
	case c == 0 && n.left == nil:
		return n.right
	case c == 0 && n.right == nil:
		return n.left
	}
	n = t.own(n)
	switch {
	case c < 0:
		n.left = t.remove(n.left, key)
	case c > 0:
		n.right = t.remove(n.right, key)
	default:
		next := n.right
		for next.left != nil {
			next = next.left
		}
		n.key, n.value, n.ownsValue = next.key, next.value, next.gen == t.gen && next.ownsValue
		n.right = t.remove(n.right, next.key)
	}
	return t.balance(n)
}

func (n *node[V]) depth() int8 {
	if n == nil {
		return 0
	}
	return n.height
}

func (n *node[V]) measure() *node[V] {
	n.height = 1 + max(n.left.depth(), n.right.depth())
	return n
}

// balance restores the AVL invariant at a node that this step owns.
func (t *Table[K, V]) balance(n *node[V]) *node[V] {
	switch tilt := n.left.depth() - n.right.depth(); {
	case tilt > 1:
		if n.left.right.depth() > n.left.left.depth() {
			n.left = t.rotateLeft(t.own(n.left))
		}
		return t.rotateRight(n)
	case tilt < -1:
		if n.right.left.depth() > n.right.right.depth() {
			n.right = t.rotateRight(t.own(n.right))
		}
		return t.rotateLeft(n)
	default:
		return n.measure()
	}
}

func (t *Table[K, V]) rotateLeft(n *node[V]) *node[V] {
	top := t.own(n.right)
	n.right = top.left
	top.left = n.measure()
	return top.measure()
}

func (t *Table[K, V]) rotateRight(n *node[V]) *node[V] {
	top := t.own(n.left)
	n.left = top.right
	top.right = n.measure()
	return top.measure()
}
