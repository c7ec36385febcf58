package mcpttinfo

import (
	"slices"
	"strings"

	"github.com/mcptt-iwf/mcptt/internal/xmlread"
)

// A fragment is XML that this package has written from parsed elements, fit to
// stand where the body's namespace is the default. Being a string, it is
// immutable, comparable, and holds on to no tree.
type fragment string

// extensions are the elements carried at one extension point of a 3GPP schema,
// where elements of other namespaces come before an anyExt that takes any.
type extensions struct{ foreign, anyExt fragment }

// An extensionsBuilder gathers extensions as they are read.
type extensionsBuilder struct{ foreign, anyExt writer }

// add carries e, which stood inside an anyExt or beside one. The schemas allow
// only foreign elements beside it, so any other moves in.
func (b *extensionsBuilder) add(e *element, space string, inAnyExt bool) {
	if inAnyExt || e.In(space) {
		b.anyExt.copy(e, space)
	} else {
		b.foreign.copy(e, space)
	}
}

// addRest carries the children of e, and of its anyExt, other than those named.
func (b *extensionsBuilder) addRest(e *element, space string, known ...string) {
	if e == nil {
		return
	}
	for i := range e.Children {
		switch child := &e.Children[i]; {
		case child.Is(space, "anyExt"):
			for j := range child.Children {
				b.add(&child.Children[j], space, true)
			}
		case !child.In(space) || !slices.Contains(known, child.Name):
			b.add(child, space, false)
		}
	}
}

// extensionsOf returns what addRest carries of one element, which may be nil.
func extensionsOf(e *element, space string, known ...string) extensions {
	var b extensionsBuilder
	b.addRest(e, space, known...)
	return b.done()
}

func (b *extensionsBuilder) done() extensions {
	return extensions{foreign: fragment(b.foreign.buf), anyExt: fragment(b.anyExt.buf)}
}

func (w *writer) extensions(x extensions) {
	w.raw(string(x.foreign))
	if x.anyExt != "" {
		w.raw("<anyExt>", string(x.anyExt), "</anyExt>")
	}
}

// copy writes e where space is the default namespace.
func (w *writer) copy(e *element, space string) {
	c := copier{w: w, space: space}
	c.scope.Bind("", space)
	c.element(e)
}

// selfContained returns e as a document of its own.
func selfContained(e *element, space string) string {
	c := copier{w: new(writer), space: space}
	c.element(e)
	return string(c.w.buf)
}

// A copier writes parsed elements and declares the namespaces that they
// inherited. Foreign names keep their prefixes; the body's own have none.
type copier struct {
	w     *writer
	space string
	scope xmlread.Scope
}

func (c *copier) element(e *element) {
	defer c.scope.Restore(c.scope.Mark())
	prefix := e.Prefix
	if e.Space == c.space {
		prefix = ""
	}
	name := qualified(prefix, e.Name)
	c.w.raw("<", name)
	c.declare(prefix, e.Space)
	for _, a := range e.Attrs {
		if a.Prefix != "" {
			c.declare(a.Prefix, a.Space)
		}
		if a.ValueSpace != "" {
			valuePrefix, _, _ := strings.Cut(xmlread.Trim(a.Value), ":")
			c.declare(valuePrefix, a.ValueSpace)
		}
		c.w.attr(name, qualified(a.Prefix, a.Name), a.Value)
	}
	if len(e.Children) == 0 && e.Text == "" {
		c.w.raw("/>")
		return
	}
	c.w.raw(">")
	c.content(e)
	c.w.close(name)
}

func (c *copier) content(e *element) {
	indentOnly := len(e.Children) > 0 && e.Value() == ""
	done := 0
	for i := range e.Children {
		child := &e.Children[i]
		if !indentOnly {
			c.w.text(e.Name, e.Text[done:child.Offset])
			done = child.Offset
		}
		c.element(child)
	}
	if !indentOnly {
		c.w.text(e.Name, e.Text[done:])
	}
}

func (c *copier) declare(prefix, space string) {
	if c.scope.Lookup(prefix) == space {
		return
	}
	c.scope.Bind(prefix, space)
	name := "xmlns"
	if prefix != "" {
		name += ":" + prefix
	}
	c.w.attr(name, name, space)
}

func qualified(prefix, name string) string {
	if prefix == "" {
		return name
	}
	return prefix + ":" + name
}
