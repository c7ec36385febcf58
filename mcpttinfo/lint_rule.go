package mcpttinfo

import "slices"

// A rule describes an element to Lint. One with neither value nor children is
// not looked into, and one without a name stands for any foreign element.
type rule struct {
	name      string
	space     string // if it is not the parent's
	mandatory bool
	repeats   bool
	place     int // among its siblings; those with one place may mix
	attrs     []attrRule
	oneAttrOf []string // at least one of these attributes is mandatory
	value     *form
	children  []rule
	extension func(name string) (rule, bool) // in an anyExt; nil takes any name
}

type attrRule struct {
	name, space string
	mandatory   bool
	form        form
}

var (
	foreign = rule{repeats: true}
	anyExt  = rule{name: "anyExt"}
)

func opaque(name string) rule       { return rule{name: name} }
func leaf(name string, f form) rule { return rule{name: name, value: &f} }

// sequence describes an element whose children come in the order given.
func sequence(name string, children ...rule) rule {
	children = slices.Clone(children)
	for n := range children {
		children[n].place = n
	}
	return rule{name: name, children: children}
}

// choice describes an element whose children come in any order.
func choice(name string, children ...rule) rule { return rule{name: name, children: children} }

func (r rule) required() rule       { r.mandatory = true; return r }
func (r rule) repeated() rule       { r.repeats = true; return r }
func (r rule) in(space string) rule { r.space = space; return r }

func (r rule) with(attrs ...attrRule) rule { r.attrs = attrs; return r }

func requiredAttr(name string, f form) attrRule {
	return attrRule{name: name, form: f, mandatory: true}
}
func optionalAttr(name string, f form) attrRule { return attrRule{name: name, form: f} }

// match returns the index of the child rule for e, or -1. A known name matches
// in any namespace, so that a near miss is reported as one, unless the element
// is in a foreign namespace that the rule has room for.
func (r rule) match(e *element, space string) int {
	named := slices.IndexFunc(r.children, func(c rule) bool { return c.name == e.Name })
	ours := e.In(space) || e.Space == affiliationSpace
	if ours || named >= 0 && r.children[named].space != "" {
		return named
	}
	return slices.IndexFunc(r.children, func(c rule) bool { return c.name == "" })
}

func (r rule) label() string {
	if r.name == "" {
		return "elements of other namespaces"
	}
	return "<" + r.name + ">"
}
