package mcpttinfo

import (
	"fmt"
	"unicode/utf8"
)

// A writer appends a document as the XML declaration and one line. Line breaks
// in values are escaped, so a body can hold neither an empty line, which some
// clients take for the end of the part, nor a multipart delimiter.
type writer struct {
	firstError
	buf []byte
}

// begin writes the root's start tag up to its attributes.
func (b body) begin() writer {
	w := writer{buf: make([]byte, 0, 768)}
	w.raw(`<?xml version="1.0" encoding="UTF-8"?>`, "\r\n<", b.root, ` xmlns="`, b.space, `"`)
	return w
}

// end closes the root and returns the document, or the first fault.
func (b body) end(w *writer) ([]byte, error) {
	w.close(b.root)
	if _, err := b.limits.Check(w.buf); err != nil {
		w.fail(fmt.Errorf("<%s>: %w", b.root, err))
	}
	if w.err != nil {
		return nil, w.err
	}
	return w.buf, nil
}

// raw appends markup that is ours, never a caller's or a peer's text.
func (w *writer) raw(parts ...string) {
	for _, part := range parts {
		w.buf = append(w.buf, part...)
	}
}

func (w *writer) open(name string)  { w.raw("<", name, ">") }
func (w *writer) close(name string) { w.raw("</", name, ">") }

// leaf writes an element that holds text.
func (w *writer) leaf(name, value string) {
	w.open(name)
	w.text(name, value)
	w.close(name)
}

// wrapped writes an element that holds its text in a wrapper.
func (w *writer) wrapped(name, wrapper, value string) {
	w.raw("<", name, ` type="Normal"><`, wrapper, ">")
	w.text(name, value)
	w.raw("</", wrapper, "></", name, ">")
}

// attr adds an attribute to the open start tag of the element.
func (w *writer) attr(element, name, value string) {
	w.raw(" ", name, `="`)
	w.text(element, value)
	w.raw(`"`)
}

// uriAttr is attr for a mandatory URI.
func (w *writer) uriAttr(element, name, value string) {
	if !isURI(value) {
		w.fail(badAttr(element, name))
	}
	w.attr(element, name, value)
}

// writeURIs writes an element that lists URIs, unless there are none.
func writeURIs[S ~string](w *writer, list, item string, uris []S, rest extensions) {
	if len(uris) == 0 {
		return
	}
	w.open(list)
	for _, uri := range uris {
		plainURI.write(w, item, string(uri))
	}
	w.extensions(rest)
	w.close(list)
}

// text appends s, escaped for use as content or as an attribute's value. What
// XML cannot carry is refused, because a replacement would change an identity.
func (w *writer) text(element, s string) {
	done := 0
	for i, r := range s {
		if escaped := escape(r); escaped != "" {
			w.raw(s[done:i], escaped)
			done = i + 1
		} else if r < ' ' || r == 0xfffe || r == 0xffff || (r == utf8.RuneError && !validAt(s, i)) {
			w.fail(unreadable(element, "has a character that XML cannot carry"))
			return
		}
	}
	w.raw(s[done:])
}

// validAt tells a real U+FFFD at s[i] from a byte that is not UTF-8.
func validAt(s string, i int) bool {
	_, size := utf8.DecodeRuneInString(s[i:])
	return size > 1
}

func escape(r rune) string {
	switch r {
	case '&':
		return "&amp;"
	case '<':
		return "&lt;"
	case '>':
		return "&gt;"
	case '"':
		return "&quot;"
	case '\t':
		return "&#9;"
	case '\n':
		return "&#10;"
	case '\r':
		return "&#13;"
	}
	return ""
}
