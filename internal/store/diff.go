package store

// diff calls changed, in key order, for each record that is not the same
// allocation in both trees. A missing side is nil. Subtrees that the two share
// are passed over whole, so the cost follows the number of changes.
func diff[V any](before, after *node[V], changed func(key string, before, after *V)) {
	switch {
	case before == after:
	case before != nil && after != nil && before.key == after.key:
		diff(before.left, after.left, changed)
		if before.value != after.value {
			changed(after.key, before.value, after.value)
		}
		diff(before.right, after.right, changed)
	default:
		merge(before, after, changed)
	}
}

// pending is what is left of an in-order walk: a whole subtree, or one node.
type pending[V any] struct {
	*node[V]
	whole bool
}

// merge is diff for two trees of different shape. It walks both in order, and
// always opens the taller subtree, so that shared ones meet unopened.
func merge[V any](before, after *node[V], changed func(key string, before, after *V)) {
	var bufA, bufB [16]pending[V]
	a, b := push(bufA[:0], before), push(bufB[:0], after)
	for len(a) > 0 || len(b) > 0 {
		x, y := top(a), top(b)
		switch {
		case x.whole && y.whole && x.node == y.node:
			a, b = a[:len(a)-1], b[:len(b)-1]
		case x.whole && (!y.whole || x.height >= y.height):
			a = open(a)
		case y.whole:
			b = open(b)
		case y.node == nil || x.node != nil && x.key < y.key:
			changed(x.key, x.value, nil)
			a = a[:len(a)-1]
		case x.node == nil || y.key < x.key:
			changed(y.key, nil, y.value)
			b = b[:len(b)-1]
		default:
			if x.value != y.value {
				changed(y.key, x.value, y.value)
			}
			a, b = a[:len(a)-1], b[:len(b)-1]
		}
	}
}

func top[V any](stack []pending[V]) (p pending[V]) {
	if len(stack) > 0 {
		p = stack[len(stack)-1]
	}
	return p
}

func push[V any](stack []pending[V], n *node[V]) []pending[V] {
	if n == nil {
		return stack
	}
	return append(stack, pending[V]{n, true})
}

func open[V any](stack []pending[V]) []pending[V] {
	n := stack[len(stack)-1].node
	stack = append(push(stack[:len(stack)-1], n.right), pending[V]{n, false})
	return push(stack, n.left)
}
