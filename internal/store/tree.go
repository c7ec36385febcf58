package store

import "strings"

// tree is a persistent AVL tree whose versions share nodes.
//
// Each node bears the generation of the step that made it. A step changes its
// own nodes in place and copies any other, so it pays for a path only once.
type tree struct {
	root *node
	size int
	gen  uint64 // the running step's; zero in a finished state
}

// record is a pointer to a Table's value. The tree is not generic because each
// of the many tables would compile a copy of it into each package.
type record any

type node struct {
	key         string
	value       record
	left, right *node
	gen         uint64
	// In a table of records with deadlines, Commit sets these: the record's own,
	// the earliest in the subtree, and how many the subtree has.
	at, earliest Instant
	timers       int32
	height       int8
	ownsValue    bool // value was made in generation gen
}

// lookup returns a record, or nil, and whether this step may change it.
func (t *tree) lookup(key string) (value record, owned bool) {
	n := t.root.find(key)
	if n == nil {
		return nil, false
	}
	return n.value, n.gen == t.gen && n.ownsValue
}

func (t *tree) set(key string, value record) { t.root = t.put(t.root, key, value) }

func (t *tree) unset(key string) {
	if t.root.find(key) != nil {
		t.root = t.remove(t.root, key)
		t.size--
	}
}

func (n *node) find(key string) *node {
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

func (n *node) scan(prefix string, visit func(*node) bool) bool {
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
func (t *tree) own(n *node) *node {
	if n.gen == t.gen {
		return n
	}
	c := *n
	c.gen, c.ownsValue = t.gen, false
	return &c
}

func (t *tree) put(n *node, key string, value record) *node {
	if n == nil {
		t.size++
		return &node{key: key, value: value, gen: t.gen, height: 1, ownsValue: true}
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

func (t *tree) remove(n *node, key string) *node {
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
		n.key, n.value, n.at, n.ownsValue = next.key, next.value, next.at, next.gen == t.gen && next.ownsValue
		n.right = t.remove(n.right, next.key)
	}
	return t.balance(n)
}

func (n *node) depth() int8 {
	if n == nil {
		return 0
	}
	return n.height
}

func (n *node) measure() *node {
	n.height = 1 + max(n.left.depth(), n.right.depth())
	return n
}

// balance restores the AVL invariant at a node that this step owns.
func (t *tree) balance(n *node) *node {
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

func (t *tree) rotateLeft(n *node) *node {
	top := t.own(n.right)
	n.right = top.left
	top.left = n.measure()
	return top.measure()
}

func (t *tree) rotateRight(n *node) *node {
	top := t.own(n.left)
	n.left = top.right
	top.right = n.measure()
	return top.measure()
}
