package mcpttinfo

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mcptt-iwf/mcptt/internal/xmlread"
)

// Departure is one way in which a body differs from its schema's form.
type Departure struct {
	Element string // the local name; "" for the body as a whole
	Problem string // reads on from the element's name
}

// String returns the departure as a phrase.
func (d Departure) String() string {
	if d.Element == "" {
		return "the body " + d.Problem
	}
	return "<" + d.Element + "> " + d.Problem
}

// maxDepartures bounds what Lint returns.
const maxDepartures = 100

// Lint reports how any of this package's bodies departs from its schema's form,
// whether or not the parsers tolerate that: a missing namespace, a bare value,
// wrong order, a misspelt value, an unknown or missing element. It returns each
// departure once, in document order, and at most 100.
//
// Lint is not a schema validator. It does not look inside most of the elements
// that the parsers carry or pass over. It accepts <associated-group-id> in the
// form of either release.
func Lint(body []byte) []Departure {
	root, err := xmlread.Parse(body, listLimits)
	if err != nil {
		return []Departure{{Problem: "cannot be read: " + err.Error()}}
	}
	var l linter
	schema, known := schemaOf(root.Name)
	if !known || !root.In(schema.space) {
		l.report(root.Name, fmt.Sprintf("in namespace %.80q is not the root of a known body", root.Space))
		return l.found
	}
	if root.Space == "" {
		l.report(root.Name, "is not in namespace "+schema.space)
		adopt(root, schema.space) // or every element would repeat it
	}
	l.element(root, schema, schema.space)
	return l.found
}

type linter struct{ found []Departure }

func (l *linter) report(name, problem string) {
	if len(l.found) == maxDepartures {
		return
	}
	if d := (Departure{fmt.Sprintf("%.40s", name), problem}); !slices.Contains(l.found, d) {
		l.found = append(l.found, d)
	}
}

// element checks e against its rule. space is the namespace of the parent's rule.
func (l *linter) element(e *element, r rule, space string) {
	if r.space != "" {
		space = r.space
	}
	if e.Space != space {
		l.report(e.Name, "is not in namespace "+space)
	}
	l.attributes(e, r.attrs)
	if len(r.oneAttrOf) > 0 && !slices.ContainsFunc(e.Attrs, func(a xmlread.Attr) bool { return slices.Contains(r.oneAttrOf, a.Name) }) {
		l.report(e.Name, "lacks its "+strings.Join(r.oneAttrOf, " or ")+" attribute")
	}
	switch {
	case r.value != nil:
		l.value(e, *r.value, space)
	case r.name == "anyExt":
		l.anyExt(e, r, space)
	case r.children != nil:
		l.sequence(e, r, space)
	}
}

func (l *linter) attributes(e *element, rules []attrRule) {
	for _, r := range rules {
		i := slices.IndexFunc(e.Attrs, func(a xmlread.Attr) bool { return a.Name == r.name && a.Space == r.space })
		_, tolerated := e.Attr(r.space, r.name)
		switch {
		case i >= 0:
			if !r.form.exact(e.Attrs[i].Value) {
				l.report(e.Name, "has an invalid "+r.name+" attribute")
			}
		case tolerated:
			l.report(e.Name, "has its "+r.name+" attribute outside namespace "+r.space)
		case r.mandatory:
			l.report(e.Name, "lacks its "+r.name+" attribute")
		}
	}
}

// exact reports whether the schema itself takes the text.
func (f form) exact(text string) bool {
	if f.boolean {
		return slices.Contains([]string{"true", "false", "1", "0"}, xmlread.Trim(text))
	}
	if !f.enumerated { // white space counts only in an enumeration of strings
		text = xmlread.Trim(text)
	}
	return f.accepts(text)
}

func (l *linter) value(e *element, f form, space string) {
	if e.Name == associatedGroupName && len(e.Children) == 0 {
		f = plainURI
	}
	if f.wrapper != "" {
		l.attributes(e, []attrRule{{name: "type", form: oneOf("Normal", "Encrypted")}})
		if holdsEncrypted(e) {
			return
		}
	}
	if _, err := readValue(e, space); err != nil {
		l.report(e.Name, "does not hold one readable value")
		return
	}
	holder := e
	if len(e.Children) == 1 {
		holder = &e.Children[0]
	}
	switch {
	case holder == e && f.wrapper != "":
		l.report(e.Name, "has a bare value, not wrapped in <"+f.wrapper+">")
	case holder == e:
	case f.wrapper == "":
		l.report(e.Name, "has a wrapped value where the schema has a plain one")
	case holder.Name != f.wrapper:
		l.report(e.Name, "wraps its value in <"+holder.Name+">, not <"+f.wrapper+">")
	case holder.Space != space:
		l.report(holder.Name, "is not in namespace "+space)
	}
	switch {
	case f.exact(holder.Text):
	case f.boolean && parseFlag(holder.Value()) != Unreadable:
		l.report(e.Name, "has a boolean that is not in lower case")
	default:
		l.report(e.Name, invalidValue)
	}
}

// anyExt takes any foreign element, and the schema's own in any order.
func (l *linter) anyExt(e *element, r rule, space string) {
	for i := range e.Children {
		child := &e.Children[i]
		if !child.In(space) || r.extension == nil {
			continue
		}
		if known, ok := r.extension(child.Name); ok {
			l.element(child, known, space)
		} else {
			l.report(child.Name, "is not defined inside <anyExt>")
		}
	}
}

func (l *linter) sequence(e *element, r rule, space string) {
	if e.Value() != "" {
		l.report(e.Name, "has a bare value where the schema has elements")
	}
	seen := make([]bool, len(r.children))
	latest := 0 // the furthest rule that a child has matched
	for i := range e.Children {
		child := &e.Children[i]
		n := r.match(child, space)
		if n < 0 {
			l.report(child.Name, "is not defined inside <"+r.name+">")
			continue
		}
		matched := r.children[n]
		if seen[n] && !matched.repeats {
			l.report(child.Name, "appears more than once")
		} else if matched.place < r.children[latest].place {
			l.report(child.Name, "must come before "+r.children[latest].label())
		}
		seen[n], latest = true, max(latest, n)
		if matched.name != "" {
			l.element(child, matched, space)
		}
	}
	for n, child := range r.children {
		if child.mandatory && !seen[n] {
			l.report(child.name, "is missing from <"+r.name+">")
		}
	}
}
