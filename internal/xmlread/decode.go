package xmlread

import (
	"bytes"
	"fmt"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

// Decode returns doc as UTF-8 without byte order mark or XML declaration, so
// that decoding it again changes nothing. The result may share memory with doc.
//
// The encoding is taken from the first bytes, else from charset (a MIME
// parameter, or ""), else from the declaration (RFC 7303 3.2). UTF-8, UTF-16,
// US-ASCII, ISO-8859-1 and windows-1252 are known.
func Decode(doc []byte, charset string) ([]byte, error) {
	doc, marked, err := decodeMarked(doc)
	if err != nil {
		return nil, err
	}
	declared, doc := cutDeclaration(doc)
	if marked {
		return doc, nil
	}
	if charset == "" {
		charset = declared
	}
	switch strings.ToLower(charset) {
	case "", "utf-8", "utf8", "us-ascii", "ascii":
		return doc, nil
	case "utf-16", "utf-16le", "utf-16be":
		return doc, nil // mislabelled: real UTF-16 shows in the first bytes
	case "iso-8859-1", "iso_8859-1", "iso8859-1", "latin1", "latin-1":
		return convert(doc, charmap.ISO8859_1)
	case "windows-1252", "cp1252":
		return convert(doc, charmap.Windows1252)
	}
	return nil, fmt.Errorf("%w: unknown encoding %.40q", ErrMalformed, charset)
}

// decodeMarked decodes a document whose first bytes show its encoding: a byte
// order mark, or the zero byte of an ASCII character in UTF-16.
func decodeMarked(doc []byte) (decoded []byte, marked bool, err error) {
	if rest, ok := bytes.CutPrefix(doc, []byte("\xef\xbb\xbf")); ok {
		return rest, true, nil
	}
	var order unicode.Endianness
	switch {
	case len(doc) < 2:
		return doc, false, nil
	case doc[0] == 0xfe && doc[1] == 0xff, doc[0] == 0:
		order = unicode.BigEndian
	case doc[0] == 0xff && doc[1] == 0xfe, doc[1] == 0:
		order = unicode.LittleEndian
	default:
		return doc, false, nil
	}
	if decoded, err = convert(doc, unicode.UTF16(order, unicode.UseBOM)); err != nil {
		return nil, true, err
	}
	return decoded, true, nil
}

// convert refuses what the decoder had to replace: two damaged identities must
// not become one.
func convert(doc []byte, from encoding.Encoding) ([]byte, error) {
	decoded, err := from.NewDecoder().Bytes(doc)
	if err != nil || bytes.Contains(decoded, []byte("\ufffd")) {
		return nil, fmt.Errorf("%w: the text is not valid in its encoding", ErrMalformed)
	}
	return decoded, nil
}

// cutDeclaration splits off the XML declaration and returns the encoding that
// it names.
func cutDeclaration(doc []byte) (charset string, rest []byte) {
	after, ok := bytes.CutPrefix(bytes.TrimLeft(doc, whiteSpace), []byte("<?xml"))
	if !ok || len(after) == 0 || strings.IndexByte(whiteSpace, after[0]) < 0 {
		return "", doc
	}
	declaration, rest, ok := bytes.Cut(after, []byte("?>"))
	if !ok {
		return "", doc
	}
	_, value, _ := bytes.Cut(declaration, []byte("encoding"))
	value = bytes.TrimLeft(value, whiteSpace+`="'`)
	if end := bytes.IndexAny(value, `"'`); end >= 0 {
		value = value[:end]
	}
	return string(value), rest
}
