package directory

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mcptt-iwf/mcptt/internal/xmlread"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const commonPolicySpace = "urn:ietf:params:xml:ns:common-policy"

// documentLimits leave room for a group of 100,000 members.
var documentLimits = xmlread.Limits{Bytes: 32 << 20, Depth: 32, Elements: 1 << 19}

// document reads the values of one file, and keeps its first fault.
type document struct {
	name string
	// spaces are the namespaces of its schemas. Any of them, or none, will do
	// for any element: a missing prefix must not hide a value.
	spaces []string
	err    error
}

// node is an element, or the place of an absent one, whose readers give zero.
type node struct {
	*xmlread.Element
	doc  *document
	path string
}

func openDocument(name string, data []byte, root string, spaces ...string) node {
	doc := &document{name: name, spaces: append([]string{""}, spaces...)}
	element, err := xmlread.Parse(data, documentLimits)
	switch {
	case err != nil:
		doc.err = fmt.Errorf("%w: %s: %w", iwf.ErrConfig, name, err)
	case !element.Is(spaces[0], root):
		doc.err = fmt.Errorf("%w: %s: the root element is %.60q in namespace %.80q, not %s in %s",
			iwf.ErrConfig, name, element.Name, element.Space, root, spaces[0])
	}
	return node{element, doc, root}
}

// outcome returns the value only if the whole document was good.
func outcome[T any](root node, value T) (none T, _ error) {
	if root.doc.err != nil {
		return none, root.doc.err
	}
	return value, nil
}

func (n node) present() bool { return n.Element != nil }

func (n node) fail(format string, args ...any) {
	if n.doc.err == nil {
		n.doc.err = fmt.Errorf("%w: %s: element %s: %s", iwf.ErrConfig, n.doc.name, n.path, fmt.Sprintf(format, args...))
	}
}

func (n node) required() node {
	if !n.present() {
		n.fail("it is missing")
	}
	return n
}

// children looks through <anyExt>, where later releases put their elements.
func (n node) children() (found []node) {
	if !n.present() {
		return nil
	}
	for i := range n.Children {
		child := node{&n.Children[i], n.doc, n.path + "/" + n.Children[i].Name}
		switch {
		case !slices.Contains(n.doc.spaces, child.Space):
		case child.Name == "anyExt":
			found = append(found, child.children()...)
		default:
			found = append(found, child)
		}
	}
	return found
}

// all returns every element at a path such as "list/entry".
func (n node) all(path string) (found []node) {
	name, rest, deeper := strings.Cut(path, "/")
	named := slices.DeleteFunc(n.children(), func(c node) bool { return c.Name != name })
	for i, child := range named {
		if len(named) > 1 {
			child.path += "[" + strconv.Itoa(i+1) + "]"
		}
		if deeper {
			found = append(found, child.all(rest)...)
		} else {
			found = append(found, child)
		}
	}
	return found
}

// one returns the element at a path. Only a plain value may be repeated, unchanged.
func (n node) one(path string) node {
	found := n.all(path)
	if len(found) == 0 {
		return node{nil, n.doc, n.path + "/" + path}
	}
	for _, again := range found[1:] {
		if again.Value() != found[0].Value() || len(again.Children) > 0 || len(again.Attrs) > 0 {
			again.fail("only one is allowed")
		}
	}
	return found[0]
}

func (n node) boolean() bool {
	switch strings.ToLower(n.Value()) {
	case "true", "1":
		return true
	case "false", "0":
	default:
		if n.present() {
			n.fail("%.40q is not true or false", n.Value())
		}
	}
	return false
}

// denied reports an explicit false, for what is allowed when nothing is said.
func (n node) denied() bool { return n.present() && !n.boolean() }

// mark reads an element that means true by being there.
func (n node) mark() bool { return n.present() && (n.Value() == "" || n.boolean()) }

func (n node) integer(least, most int) int {
	if !n.present() {
		return 0
	}
	value, err := strconv.Atoi(n.Value())
	if err != nil || value < least || value > most {
		n.fail("%.40q is not a whole number from %d to %d", n.Value(), least, most)
	}
	return value
}

func (n node) count() int { return n.integer(0, math.MaxInt32) }

// limit is nil, which is no limit, for an absent element.
func (n node) limit(least int) *int {
	if !n.present() {
		return nil
	}
	limit := n.integer(least, math.MaxInt32)
	return &limit
}

// xsDuration leaves out years and months, which have no fixed length, unless they are zero.
var xsDuration = regexp.MustCompile(`^P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$`)

func (n node) duration() time.Duration {
	if !n.present() {
		return 0
	}
	const longest = 100 * 365 * 24 * time.Hour
	parts, seconds := xsDuration.FindStringSubmatch(n.Value()), 0.0
	if parts != nil {
		for i, unit := range []float64{24 * 3600, 3600, 60, 1} {
			amount, _ := strconv.ParseFloat(parts[i+1], 64) // An absent part is 0, and a huge one infinite.
			seconds += amount * unit
		}
	}
	if parts == nil || n.Value() == "P" || strings.HasSuffix(n.Value(), "T") || seconds > longest.Seconds() {
		n.fail("%.40q is not a duration in days, hours, minutes and seconds, such as PT30S", n.Value())
		return 0
	}
	return time.Duration(math.Round(seconds * float64(time.Second)))
}

// uriOf returns an element's text as a canonical identity.
func uriOf[T ~string](n node) T { return checkedURI[T](n.required(), "", n.Value()) }

func uriAttr[T ~string](n node, name string) T {
	value, found := n.Attr("", name)
	if !found {
		n.fail("it lacks the attribute %s", name)
	}
	return checkedURI[T](n, "attribute "+name+": ", value)
}

func checkedURI[T ~string](n node, where, text string) T {
	if _, err := sipmsg.ParseURI(text); err != nil {
		n.fail("%s%.80q is not a URI", where, text)
	}
	return sipmsg.Canonical(T(text))
}

// urisOf returns each identity once, in document order.
func urisOf[T ~string](nodes []node) (ids []T) {
	seen := map[T]bool{}
	for _, n := range nodes {
		if id := uriOf[T](n); !seen[id] {
			seen[id], ids = true, append(ids, id)
		}
	}
	return ids
}
