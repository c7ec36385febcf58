package xmlread

import "bytes"

// unindent returns doc without the white space between its elements, for each
// run of which etree would make a token. It returns doc itself unless that is
// all the text outside the leaves, and all the markup is plain tags.
func unindent(doc []byte) []byte {
	if bytes.IndexByte(bytes.TrimSpace(doc), '\n') < 0 {
		return doc
	}
	out := make([]byte, 0, len(doc))
	for rest := bytes.TrimLeft(doc, whiteSpace); len(rest) > 0; {
		end := bytes.IndexByte(rest, '>') + 1
		if end < len("<a>") || rest[0] != '<' || rest[1] == '!' || rest[1] == '?' {
			return doc
		}
		next := len(rest)
		if i := bytes.IndexByte(rest[end:], '<'); i >= 0 {
			next = end + i
		}
		tag, text := rest[:end], rest[end:next]
		rest = rest[next:]
		switch leaf := tag[1] != '/' && tag[end-2] != '/' && bytes.HasPrefix(rest, []byte("</")); {
		case leaf && bytes.IndexByte(text, '>') < 0: // With one, the tag may not have ended where we think.
			out = append(append(out, tag...), text...)
		case isBlank(text):
			out = append(out, tag...)
		default:
			return doc
		}
	}
	return out
}

func isBlank(text []byte) bool {
	for _, c := range text {
		if !isSpace(c) {
			return false
		}
	}
	return true
}
