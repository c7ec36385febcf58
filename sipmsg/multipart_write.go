package sipmsg

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"slices"
)

const usualBoundary = "mcptt-part"

// joinBody returns a new body and the message fields that describe it.
func joinBody(parts []Part) (Header, []byte, error) {
	size := 0
	for _, p := range parts {
		if size += len(p.Body); size > MaxMessageSize {
			return nil, nil, tooLarge("bytes in a body", MaxMessageSize)
		}
	}
	switch {
	case len(parts) == 0:
		return nil, nil, nil
	case len(parts) == 1:
		return bareBody(parts[0])
	case len(parts) > MaxParts:
		return nil, nil, tooLarge("body parts", MaxParts)
	}
	for boundary := usualBoundary; ; {
		body, err := appendMultipart(make([]byte, 0, size+128*len(parts)), parts, boundary)
		if err != nil {
			return nil, nil, err
		}
		if bytes.Count(body, []byte("--"+boundary)) == len(parts)+1 {
			return Header{{Name: ContentType, Value: "multipart/mixed;boundary=" + boundary}}, body, nil
		}
		// A part holds the boundary. It cannot also hold a hash of itself.
		sum := sha256.Sum256(body)
		boundary = hex.EncodeToString(sum[:16])
	}
}

// bareBody keeps only a part's Content- fields. No other has a meaning in a
// part (RFC 2046 5.1), and a relayed part must not plant one in our message.
func bareBody(p Part) (Header, []byte, error) {
	fields, err := p.appendFields(nil)
	fields = slices.DeleteFunc(fields, func(f Field) bool { return !hasPrefixFold(f.Name, "Content-") })
	return fields, bytes.Clone(p.Body), err
}

func appendMultipart(body []byte, parts []Part, boundary string) ([]byte, error) {
	var space [4]Field
	for _, sdpTurn := range [...]bool{true, false} {
		for _, p := range parts {
			if (p.Type == SDPType) != sdpTurn {
				continue
			}
			fields, err := p.appendFields(space[:0])
			if err != nil {
				return nil, within("body part", err)
			}
			body = appendAll(body, "--", boundary, "\r\n")
			for _, f := range fields {
				body = appendAll(body, f.Name, ": ", f.Value, "\r\n")
			}
			body = append(append(append(body, "\r\n"...), p.Body...), "\r\n"...)
		}
	}
	return appendAll(body, "--", boundary, "--\r\n"), nil
}

func appendAll(dst []byte, texts ...string) []byte {
	for _, text := range texts {
		dst = append(dst, text...)
	}
	return dst
}
