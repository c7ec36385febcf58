package store

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type version struct {
	table Table[string, int]
	model map[string]int
}

// next makes a version from v, as a step would.
func (v version) next(random *rand.Rand) version {
	n := version{table: v.table, model: maps.Clone(v.model)}
	n.table.gen++
	for range random.IntN(12) {
		key := fmt.Sprintf("%c%02d", 'a'+random.IntN(3), random.IntN(40))
		switch random.IntN(4) {
		case 0:
			n.table.Delete(key)
			delete(n.model, key)
		case 1:
			if value := n.table.Edit(key); value != nil {
				*value++
				n.model[key]++
			}
		default:
			n.model[key] = random.Int()
			n.table.Put(key, n.model[key])
		}
	}
	return n
}

func checkBalance(t *testing.T, n *node) {
	if n == nil {
		return
	}
	require.Equal(t, 1+max(n.left.depth(), n.right.depth()), n.height)
	require.InDelta(t, n.left.depth(), n.right.depth(), 1)
	checkBalance(t, n.left)
	checkBalance(t, n.right)
}

func TestEveryVersionOfATableKeepsItsContents(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	versions := []version{{model: map[string]int{}}}
	for range 600 { // Forks too: a parent is any recent version.
		versions = append(versions, versions[max(0, len(versions)-1-random.IntN(3))].next(random))
	}
	for _, v := range versions {
		require.Equal(t, v.model, maps.Collect(v.table.Scan("")))
		require.Equal(t, len(v.model), v.table.Len())
		want := slices.DeleteFunc(slices.Sorted(maps.Keys(v.model)), func(k string) bool { return !strings.HasPrefix(k, "b1") })
		require.Equal(t, strings.Join(want, " "), strings.Join(v.table.Keys("b1"), " "))
		checkBalance(t, v.table.root)
	}
	for range 600 {
		a, b := versions[random.IntN(len(versions))], versions[random.IntN(len(versions))]
		patched := maps.Clone(a.model)
		diff(a.table.root, b.table.root, func(key string, _, is record) {
			if delete(patched, key); is != nil {
				patched[key] = *is.(*int)
			}
		})
		require.Equal(t, b.model, patched)
	}
}

func TestEditGivesOnePointerThroughRebalancing(t *testing.T) {
	table := Table[string, int]{tree{gen: 1}}
	for i := range 100 {
		table.Put(fmt.Sprint(i), i)
	}
	table.gen++
	held := table.Edit("51")
	for i := range 51 {
		table.Delete(fmt.Sprint(i))
	}
	assert.Same(t, held, table.Edit("51"))
	assert.Nil(t, table.Edit("50"))
}

func TestDiffReportsOnlyWhatChanged(t *testing.T) {
	before := Table[string, int]{tree{gen: 1}}
	for i := range 10_000 {
		before.Put(fmt.Sprint(i), i)
	}
	after := before
	after.gen++
	after.Delete(before.root.key)
	after.Put("new", 1)
	var keys []string
	diff(before.root, after.root, func(key string, _, _ record) { keys = append(keys, key) })
	assert.Equal(t, []string{before.root.key, "new"}, keys)
}

// NaN differs from itself, so diff reports every record that it compares.
func TestDiffLooksOnlyAlongTheChangedPaths(t *testing.T) {
	before := tree{gen: 1}
	for i := range 10_000 {
		before.set(fmt.Sprint(i), math.NaN())
	}
	for name, change := range map[string]func(*tree){
		"same shape":  func(after *tree) { after.set("5000", 1) },
		"other shape": func(after *tree) { after.unset(after.root.key) },
	} {
		after, compared := before, 0
		after.gen++
		change(&after)
		diff(before.root, after.root, func(string, record, record) { compared++ })
		assert.Positive(t, compared, name)
		assert.LessOrEqual(t, compared, 3*int(before.root.height), name)
	}
}
