package sipmsg

import (
	"bytes"
	"strings"
)

// maxBoundary is well above the 70 of RFC 2046, and keeps the search linear.
const maxBoundary = 200

// SplitBody returns a body as one part or, if it is multipart, as its parts in
// order, with nested ones flattened. An empty body has no parts. The parts do
// not alias body.
//
// It returns all the parts or an error, never some of them.
func SplitBody(contentType string, body []byte) ([]Part, error) {
	switch {
	case len(body) == 0:
		return nil, nil
	case len(body) > MaxMessageSize:
		return nil, tooLarge("bytes in a body", MaxMessageSize)
	case trim(contentType) == "":
		return nil, malformed("a body without %s", ContentType)
	}
	f, err := newField(ContentType, contentType)
	if err != nil {
		return nil, err
	}
	var whole Part
	if err := whole.setType(f.Value); err != nil {
		return nil, err
	}
	whole.Body = bytes.Clone(body)
	return appendLeaves(nil, whole, 0)
}

// appendLeaves appends p or, if it is multipart, the parts within it.
func appendLeaves(parts []Part, p Part, depth int) ([]Part, error) {
	if !isMultipart(p.Type) {
		if len(parts) == MaxParts {
			return nil, tooLarge("body parts", MaxParts)
		}
		return append(parts, p), nil
	}
	if depth == maxNesting {
		return nil, tooLarge("levels of multipart", maxNesting)
	}
	boundary, _ := p.Params.Get("boundary")
	if boundary == "" || len(boundary) > maxBoundary {
		return nil, malformed("multipart body without a usable boundary")
	}
	if parts == nil {
		parts = make([]Part, 0, 2)
	}
	return appendEnclosed(parts, p.Body, []byte("--"+boundary), depth)
}

func appendEnclosed(parts []Part, body, delimiter []byte, depth int) ([]Part, error) {
	_, rest, closed, found := cutDelimiter(body, delimiter)
	if !found || closed {
		return nil, malformed("multipart body has no part with its boundary")
	}
	for !closed {
		var text []byte
		if text, rest, closed, found = cutDelimiter(rest, delimiter); !found {
			return nil, malformed("multipart body is not closed")
		}
		p, err := parsePart(text)
		if err != nil {
			return nil, within("body part", err)
		}
		if parts, err = appendLeaves(parts, p, depth+1); err != nil {
			return nil, err
		}
	}
	return parts, nil
}

// cutDelimiter cuts text around its first delimiter line. That line closes the
// body if it ends in two hyphens or, as some senders have it, if nothing follows.
func cutDelimiter(text, delimiter []byte) (before, after []byte, closed, found bool) {
	for i := 0; ; {
		line, after, more := bytes.Cut(text[i:], []byte("\n"))
		tail, found := bytes.CutPrefix(line, delimiter)
		if found {
			tail = bytes.TrimRight(tail, " \t\r")
		}
		if found && (len(tail) == 0 || string(tail) == "--") {
			// The line break before a delimiter belongs to the delimiter.
			before = bytes.TrimSuffix(bytes.TrimSuffix(text[:i], []byte("\n")), []byte("\r"))
			return before, after, len(tail) > 0 || len(bytes.TrimSpace(after)) == 0, true
		}
		if !more {
			return nil, nil, false, false
		}
		i = len(text) - len(after)
	}
}

func parsePart(text []byte) (Part, error) {
	head, body, err := cutPartHead(text)
	if err != nil {
		return Part{}, err
	}
	var p Part
	if len(body) > 0 {
		p.Body = body[:len(body):len(body)]
	}
	for line := range strings.Lines(unfold(string(head))) {
		line = strings.TrimSuffix(strings.TrimSuffix(line, "\n"), "\r")
		name, value, ok := cut(line, ':')
		if name = trim(name); !ok || !tokenChars.spells(name) {
			return Part{}, malformed("no blank line between the headers and %.64q", line)
		}
		f, err := newField(name, value)
		if err == nil {
			err = p.describe(f)
		}
		if err != nil {
			return Part{}, err
		}
	}
	if p.Type == "" {
		p.Type = "text/plain" // RFC 2046 5.1
	}
	return p, nil
}

// cutPartHead cuts a part at its first empty line. A part may be headers alone.
func cutPartHead(text []byte) (head, body []byte, err error) {
	body = text
	for lines := 0; len(body) > 0; lines++ {
		line, rest, ended := bytes.Cut(body, []byte("\n"))
		switch {
		case !ended:
			return nil, nil, malformed("no blank line after the headers")
		case len(line) == 0 || string(line) == "\r":
			return text[:len(text)-len(body)], rest, nil
		case lines == MaxFields:
			return nil, nil, tooLarge("lines before a blank line", MaxFields)
		}
		body = rest
	}
	return text, nil, nil
}

func unfold(head string) string {
	if strings.IndexByte(head, '\n') >= len(head)-1 { // One line, as most parts have.
		return head
	}
	for _, fold := range [...]string{"\r\n ", "\r\n\t", "\n ", "\n\t"} {
		head = strings.ReplaceAll(head, fold, " ")
	}
	return head
}
