// Package xmlread reads XML that a peer or an operator wrote. It adds to etree
// what etree leaves to its caller: limits, character encodings, the refusal of
// a DOCTYPE, exactly one root, and namespaces. Its cost is linear in the input.
package xmlread

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/beevik/etree"
)

// Every error of this package wraps one of these.
var (
	ErrMalformed = errors.New("malformed XML")
	ErrTooLarge  = errors.New("XML too large")
)

// Limits bound the work and memory that one document can demand. All three
// must be positive.
type Limits struct {
	Bytes    int // both before and after decoding
	Depth    int // the root is at depth 1
	Elements int // a comment, CDATA section or processing instruction counts as one
}

// Check applies the limits on bytes and elements to UTF-8 text, and returns how
// many elements it can hold at most.
func (l Limits) Check(doc []byte) (elements int, err error) {
	if len(doc) > l.Bytes {
		return 0, l.tooLong(doc)
	}
	elements = bytes.Count(doc, []byte("<")) - bytes.Count(doc, []byte("</"))
	if elements > l.Elements {
		return 0, fmt.Errorf("%w: more than %d elements", ErrTooLarge, l.Elements)
	}
	return elements, nil
}

func (l Limits) tooLong(doc []byte) error {
	return fmt.Errorf("%w: %d bytes, limit %d", ErrTooLarge, len(doc), l.Bytes)
}

// Parse returns the root element of a document in any encoding that [Decode]
// knows. The result shares no memory with doc.
func Parse(doc []byte, limits Limits) (*Element, error) {
	if len(doc) > limits.Bytes {
		return nil, limits.tooLong(doc)
	}
	doc, err := Decode(doc, "")
	if err != nil {
		return nil, err
	}
	// Counted first, because etree cannot be stopped half way.
	count, err := limits.Check(doc)
	if err != nil {
		return nil, err
	}
	bare := unindent(doc)
	root, err := read(bare, count, limits.Depth)
	if err != nil && len(bare) < len(doc) { // The error should name the sender's own line.
		return read(doc, count, limits.Depth)
	}
	return root, err
}

// read parses UTF-8 text that has at most count elements.
func read(doc []byte, count, depth int) (*Element, error) {
	tree := etree.NewDocument()
	tree.ReadSettings = etree.ReadSettings{MaxDepth: depth, PreserveDuplicateAttrs: true}
	switch err := tree.ReadFromBytes(doc); {
	case errors.Is(err, etree.ErrMaxDepth):
		return nil, fmt.Errorf("%w: deeper than %d elements", ErrTooLarge, depth)
	case errors.Is(err, etree.ErrXML):
		return nil, fmt.Errorf("%w: start and end tags do not match", ErrMalformed)
	case err != nil:
		return nil, fmt.Errorf("%w: %.120q", ErrMalformed, err.Error())
	}

	r := resolver{free: make([]Element, count)}
	var top Element
	if err := r.content(&top, &tree.Element); err != nil {
		return nil, err
	}
	if len(top.Children) != 1 {
		return nil, fmt.Errorf("%w: %d root elements", ErrMalformed, len(top.Children))
	}
	if top.Value() != "" {
		return nil, fmt.Errorf("%w: text outside the root element", ErrMalformed)
	}
	top.Children[0].Offset = 0 // It has no parent.
	return &top.Children[0], nil
}
