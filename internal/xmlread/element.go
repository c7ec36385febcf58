package xmlread

import "iter"

// Namespaces that XML itself gives a meaning.
const (
	XMLSpace      = "http://www.w3.org/XML/1998/namespace"
	InstanceSpace = "http://www.w3.org/2001/XMLSchema-instance"
)

// Element is an element with its namespaces resolved. Comments and processing
// instructions are gone.
type Element struct {
	Space    string // the namespace name; "" for none
	Prefix   string // as the sender wrote it
	Name     string // the local name
	Attrs    []Attr // without namespace declarations
	Children []Element
	Text     string // all character data directly inside, joined; mere indentation may be gone
	Offset   int    // where in its parent's Text the element stood
}

// Attr is an attribute with its namespace resolved.
type Attr struct {
	Space, Prefix, Name string
	Value               string
	ValueSpace          string // for xsi:type, the namespace of the prefix in Value
}

// Trim removes the four characters that XML counts as white space from both
// ends of s.
func Trim(s string) string {
	for s != "" && isSpace(s[0]) {
		s = s[1:]
	}
	for s != "" && isSpace(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return s
}

func isSpace(c byte) bool { return c == ' ' || c == '\t' || c == '\r' || c == '\n' }

const whiteSpace = " \t\r\n"

// Value returns the element's text without the white space around it, and ""
// for a nil element.
func (e *Element) Value() string {
	if e == nil {
		return ""
	}
	return Trim(e.Text)
}

// In reports whether the element is in the namespace or in none: some senders
// leave namespaces out.
func (e *Element) In(space string) bool { return e.Space == space || e.Space == "" }

// Is reports whether the element has the name and is [Element.In] the namespace.
func (e *Element) Is(space, name string) bool { return e.Name == name && e.In(space) }

// All yields the children for which [Element.Is] holds. A nil element has none.
func (e *Element) All(space, name string) iter.Seq[*Element] {
	return func(yield func(*Element) bool) {
		if e == nil {
			return
		}
		for i := range e.Children {
			if c := &e.Children[i]; c.Is(space, name) && !yield(c) {
				return
			}
		}
	}
}

// Child returns the first of [Element.All], or nil.
func (e *Element) Child(space, name string) *Element {
	for c := range e.All(space, name) {
		return c
	}
	return nil
}

// Attr returns the trimmed value of the attribute in the namespace, or else of
// the one in no namespace, and whether there is either. A nil element has none.
func (e *Element) Attr(space, name string) (value string, found bool) {
	if e == nil {
		return "", false
	}
	for _, a := range e.Attrs {
		switch {
		case a.Name != name:
		case a.Space == space:
			return Trim(a.Value), true
		case a.Space == "":
			value, found = Trim(a.Value), true
		}
	}
	return value, found
}
