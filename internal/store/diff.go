package store

// diff calls changed, in key order, for each record that is not the same
// allocation in both trees. A missing side is nil. Subtrees that the two share
// are passed over whole, so the cost follows the number of changes.
func diff(before, after *node, changed func(key string, before, after record)) {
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
type pending struct {
	*node
	whole bool
}

// merge is diff for two trees of different shape. It walks both in order, and
// always opens the taller subtree, so that shared ones meet unopened.
func merge(before, after *node, changed func(key string, before, after record)) {
	var bufA, bufB [16]pending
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

func top(stack []pending) (p pending) {
	if len(stack) > 0 {
		p = stack[len(stack)-1]
	}
	return p
}

func push(stack []pending, n *node) []pending {
	if n == nil {
		return stack
	}
	return append(stack, pending{n, true})
}

func open(stack []pending) []pending {
	n := stack[len(stack)-1].node
	stack = append(push(stack[:len(stack)-1], n.right), pending{n, false})
	return push(stack, n.left)
}
