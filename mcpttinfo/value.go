package mcpttinfo

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// The children in which TS 24.379 F.1 and F.3 wrap a value, so that it can be
// swapped for an encrypted one.
const (
	uriWrapper        = "mcpttURI"
	stringWrapper     = "mcpttString"
	booleanWrapper    = "mcpttBoolean"
	coordinateWrapper = "threebytes"
)

func isWrapper(name string) bool {
	return name == uriWrapper || name == stringWrapper || name == booleanWrapper || name == coordinateWrapper
}

// readValue returns the trimmed value of e, whether bare or wrapped.
func readValue(e *element, space string) (string, error) {
	for holder := e; ; holder = &holder.Children[0] {
		if err := checkClear(holder, space, e.Name); err != nil {
			return "", err
		}
		if len(holder.Children) == 0 {
			return holder.Value(), nil
		}
		child := &holder.Children[0]
		if holder != e || len(e.Children) > 1 || e.Value() != "" || !child.In(space) || !isWrapper(child.Name) {
			return "", unreadable(e.Name, "does not hold exactly one value")
		}
	}
}

func holdsEncrypted(e *element) bool { return e.Child(encryptionSpace, "EncryptedData") != nil }

// checkClear fails, in the name given, unless the content of e is in the clear.
func checkClear(e *element, space, name string) error {
	if holdsEncrypted(e) {
		return encrypted(name)
	}
	for _, a := range e.Attrs {
		if a.Name != "type" || (a.Space != "" && a.Space != space) {
			continue
		}
		switch protection := strings.TrimSpace(a.Value); {
		case strings.EqualFold(protection, "Encrypted"):
			return encrypted(name)
		case !strings.EqualFold(protection, "Normal"):
			return unreadable(name, "has an unknown type of protection")
		}
	}
	return nil
}

// checkContainer is checkClear for an element, perhaps nil, that may have any
// attribute, so that its type need not be one of protection.
func checkContainer(e *element, space string) error {
	if protection, _ := e.Attr(space, "type"); holdsEncrypted(e) || strings.EqualFold(protection, "Encrypted") {
		return encrypted(e.Name)
	}
	return nil
}

// isURI reports whether s passes for an xs:anyURI and is safe to put in a SIP
// header: it has no space, control character, quote or angle bracket.
func isURI(s string) bool {
	if !strings.HasPrefix(s, "sip:") {
		if end := strings.IndexAny(s, ":/?#"); end >= 0 && s[end] == ':' && !isScheme(s[:end]) {
			return false
		}
	}
	for i, r := range s {
		switch {
		case r <= ' ', r == '"', r == '<', r == '>', r == utf8.RuneError:
			return false
		case r > '~' && (!unicode.IsGraphic(r) || unicode.IsSpace(r)):
			return false
		case r == '%' && (i+2 >= len(s) || !isHex(s[i+1]) || !isHex(s[i+2])):
			return false
		}
	}
	return s != "" && strings.Count(s, "#") <= 1
}

func isScheme(s string) bool {
	for i, r := range s {
		letter := 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z'
		if !letter && (i == 0 || !strings.ContainsRune("0123456789+-.", r)) {
			return false
		}
	}
	return s != ""
}

func isHex(c byte) bool { return strings.IndexByte("0123456789abcdefABCDEF", c) >= 0 }

// isLine reports whether s is free of control characters.
func isLine(s string) bool { return !strings.ContainsFunc(s, unicode.IsControl) }
