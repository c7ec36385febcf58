package xmlread

import (
	"encoding/xml"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/beevik/etree"
)

// maxSpace bounds a namespace name. One declaration serves many elements, and
// whoever writes those out one by one must repeat it for each.
const maxSpace = 256

// A resolver turns etree's elements into ours in one walk. It keeps the
// bindings itself, since etree searches every ancestor's attributes anew for
// each element.
type resolver struct {
	free  []Element // one allocation holds every element
	attrs []Attr    // and a few hold every attribute
	scope Scope
}

func (r *resolver) element(dst *Element, src *etree.Element) (err error) {
	defer r.scope.Restore(r.scope.Mark())
	if err := r.declare(src); err != nil {
		return err
	}
	dst.Prefix, dst.Name = src.Space, src.Tag
	if dst.Space, err = r.space(src.Space, src.Tag); err != nil {
		return err
	}
	if err := r.attributes(dst, src); err != nil {
		return err
	}
	return r.content(dst, src)
}

// declared returns the prefix that the attribute binds, if it binds one.
func declared(a etree.Attr) (prefix string, ok bool) {
	if a.Space == "xmlns" {
		return a.Key, true
	}
	return "", a.Space == "" && a.Key == "xmlns"
}

func (r *resolver) declare(src *etree.Element) error {
	for _, a := range src.Attr {
		prefix, ok := declared(a)
		switch {
		case !ok:
		case len(a.Value) > maxSpace:
			return fmt.Errorf("%w: <%.40s> has a namespace name of over %d bytes", ErrTooLarge, src.Tag, maxSpace)
		case prefix == "xmlns", (prefix == "xml") != (a.Value == XMLSpace), !isLocalName("xmlns", prefix):
			return fmt.Errorf("%w: <%.40s> has a forbidden namespace declaration", ErrMalformed, src.Tag)
		default:
			r.scope.Bind(prefix, a.Value)
		}
	}
	return nil
}

// space checks a qualified name and returns its namespace.
func (r *resolver) space(prefix, name string) (string, error) {
	space := r.scope.Lookup(prefix)
	if prefix != "" && space == "" {
		return "", fmt.Errorf("%w: prefix %.40q of %.40q is not declared", ErrMalformed, prefix, name)
	}
	if !isLocalName(prefix, name) {
		return "", fmt.Errorf("%w: %.40q is not a name", ErrMalformed, name)
	}
	return space, nil
}

// isLocalName reports whether name could stand without its prefix. The
// tokenizer has checked only the two together, and so accepts "p:1" and "a:".
func isLocalName(prefix, name string) bool {
	switch {
	case strings.Contains(name, ":"):
		return false
	case prefix == "" || name == "":
		return true
	case name[0] < utf8.RuneSelf:
		return name[0] >= 'A' // digits, '-' and '.' all come before
	}
	_, err := xml.NewDecoder(strings.NewReader("<" + name + "/>")).RawToken()
	return err == nil
}

func (r *resolver) attributes(dst *Element, src *etree.Element) error {
	var seen map[xml.Name]bool
	if len(src.Attr) > 1 {
		seen = map[xml.Name]bool{}
	}
	for _, a := range src.Attr {
		key := xml.Name{Space: "xmlns"}
		if prefix, ok := declared(a); ok {
			key.Local = prefix
		} else {
			attr, err := r.attribute(a)
			if err != nil {
				return err
			}
			key = xml.Name{Space: attr.Space, Local: attr.Name}
			if dst.Attrs == nil {
				dst.Attrs = r.room(len(src.Attr))
			}
			dst.Attrs = append(dst.Attrs, attr)
		}
		if seen == nil {
			break
		}
		if seen[key] {
			return fmt.Errorf("%w: <%.40s> repeats attribute %.40q", ErrMalformed, src.Tag, a.Key)
		}
		seen[key] = true
	}
	return nil
}

// room returns an empty list that can take n attributes.
func (r *resolver) room(n int) (list []Attr) {
	if len(r.attrs) < n {
		r.attrs = make([]Attr, max(n, min(len(r.free)/2+2, 64)))
	}
	list, r.attrs = r.attrs[:0:n], r.attrs[n:]
	return list
}

func (r *resolver) attribute(a etree.Attr) (Attr, error) {
	attr := Attr{Prefix: a.Space, Name: a.Key, Value: a.Value}
	space, err := r.space(a.Space, a.Key)
	if a.Space != "" { // the default namespace does not reach attributes
		attr.Space = space
	}
	if attr.Space == InstanceSpace && attr.Name == "type" {
		if prefix, _, ok := strings.Cut(Trim(a.Value), ":"); ok && prefix != "" {
			attr.ValueSpace = r.scope.Lookup(prefix)
		}
	}
	return attr, err
}

// content fills in the text and children of dst.
func (r *resolver) content(dst *Element, src *etree.Element) error {
	var elements, texts, length int
	for _, token := range src.Child {
		switch token := token.(type) {
		case *etree.Element:
			elements++
		case *etree.CharData:
			texts, length = texts+1, length+len(token.Data)
			dst.Text = token.Data
		case *etree.Directive:
			return fmt.Errorf("%w: a DOCTYPE or other declaration is not allowed", ErrMalformed)
		}
	}
	if elements > 0 {
		dst.Children, r.free = r.free[:0:elements], r.free[elements:]
	}
	var text strings.Builder
	if texts > 1 {
		text.Grow(length)
	}
	offset := 0
	for _, token := range src.Child {
		switch token := token.(type) {
		case *etree.Element:
			dst.Children = append(dst.Children, Element{Offset: offset})
			if err := r.element(&dst.Children[len(dst.Children)-1], token); err != nil {
				return err
			}
		case *etree.CharData:
			offset += len(token.Data)
			if texts > 1 {
				text.WriteString(token.Data)
				dst.Text = text.String()
			}
		}
	}
	return nil
}
