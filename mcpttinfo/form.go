package mcpttinfo

import "slices"

// A form is how a schema spells one value.
type form struct {
	wrapper    string            // "" for a plain element
	boolean    bool              // the value is an xs:boolean
	enumerated bool              // valid takes only a fixed set of strings
	valid      func(string) bool // nil accepts any text
}

var (
	plainText    = form{}
	plainLine    = form{valid: isLine}
	plainURI     = form{valid: isURI}
	plainBoolean = form{boolean: true}

	wrappedText    = form{wrapper: stringWrapper}
	wrappedLine    = form{wrapper: stringWrapper, valid: isLine}
	wrappedURI     = form{wrapper: uriWrapper, valid: isURI}
	wrappedBoolean = form{wrapper: booleanWrapper, boolean: true}
)

// oneOf is the form of a plain enumeration.
func oneOf[S ~string](values ...S) form {
	return form{enumerated: true, valid: func(s string) bool { return slices.Contains(values, S(s)) }}
}

func (f form) accepts(value string) bool {
	if f.boolean {
		return value == "true" || value == "false"
	}
	return f.valid == nil || f.valid(value)
}

// read returns the value of e, in whichever form it came, as write takes it.
// An empty element gives "" unless it is a boolean.
func (f form) read(e *element, space string) (string, error) {
	value, err := readValue(e, space)
	if err != nil {
		return "", err
	}
	if f.boolean {
		value = parseFlag(value).String()
	}
	if value != "" && !f.accepts(value) {
		return "", unreadable(e.Name, invalidValue)
	}
	return value, nil
}

func (f form) write(w *writer, name, value string) {
	switch {
	case !f.accepts(value):
		w.fail(unreadable(name, invalidValue))
	case f.wrapper == "":
		w.leaf(name, value)
	default:
		w.wrapped(name, f.wrapper, value)
	}
}
