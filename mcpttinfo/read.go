package mcpttinfo

import (
	"strconv"
	"strings"
)

// A reader takes values out of one body's elements and keeps the first fault,
// so that a parser reads straight down. Any element given to it may be nil.
type reader struct {
	firstError
	space string
}

// parseBody runs read on the root, and returns its result only if it is whole.
func parseBody[T any](b body, data []byte, read func(*reader, *element) T) (T, error) {
	var none T
	root, err := b.parse(data)
	if err != nil {
		return none, err
	}
	r := reader{space: b.space}
	walk(root, func(e *element) {
		if holdsEncrypted(e) { // or an encrypted list would pass for an empty one
			r.fail(encrypted(e.Name))
		}
	})
	result := read(&r, root)
	if r.err != nil {
		return none, r.err
	}
	return result, nil
}

// walk visits e and everything below it.
func walk(e *element, visit func(*element)) {
	visit(e)
	for i := range e.Children {
		walk(&e.Children[i], visit)
	}
}

// one returns the only child with the name, or nil if there is none.
func (r *reader) one(parent *element, name string) (found *element) {
	for e := range parent.All(r.space, name) {
		if found != nil {
			r.fail(unreadable(name, "appears twice"))
			break
		}
		found = e
	}
	return found
}

// optional returns the value on which all children with the name agree, or "".
func (r *reader) optional(parent *element, name string, f form) string {
	agreed, seen := "", false
	for e := range parent.All(r.space, name) {
		value, err := f.read(e, r.space)
		if err == nil && seen && value != agreed {
			err = unreadable(name, conflict)
		}
		if err != nil {
			r.fail(err)
			return ""
		}
		agreed, seen = value, true
	}
	return agreed
}

func (r *reader) mandatory(parent *element, name string, f form) string {
	value := r.optional(parent, name, f)
	if value == "" {
		r.fail(unreadable(name, missing))
	}
	return value
}

// item returns the value of one element of a list, which cannot be empty.
func (r *reader) item(e *element, f form) string {
	value, err := f.read(e, r.space)
	if err == nil && value == "" {
		err = unreadable(e.Name, invalidValue)
	}
	r.fail(err)
	return value
}

// readURIs returns the items of every list with the name.
func readURIs[S ~string](r *reader, parent *element, list, item string) []S {
	var uris []S
	for l := range parent.All(r.space, list) {
		if l.Value() != "" {
			r.fail(unreadable(list, "has text outside <"+item+">"))
		}
		for e := range l.All(r.space, item) {
			uris = append(uris, S(r.item(e, plainURI)))
		}
	}
	return uris
}

// attr returns an optional attribute of e in lower case, or "".
func (r *reader) attr(e *element, name string, f form) string {
	value, found := e.Attr(r.space, name)
	if value = strings.ToLower(value); found && !f.accepts(value) {
		r.fail(badAttr(e.Name, name))
	}
	return value
}

// flagAttr returns an optional boolean attribute of e.
func (r *reader) flagAttr(e *element, name string) Flag {
	value, found := e.Attr(r.space, name)
	if !found {
		return Absent
	}
	flag := parseFlag(value)
	if flag == Unreadable {
		r.fail(badAttr(e.Name, name))
	}
	return flag
}

// uriAttr returns a mandatory URI attribute of e, which is not nil.
func (r *reader) uriAttr(e *element, name string) string {
	value, _ := e.Attr(r.space, name)
	if !isURI(value) {
		r.fail(badAttr(e.Name, name))
	}
	return value
}

// unsigned is the form of a plain number of at most so many bits.
func unsigned(bits int) form {
	return form{valid: func(s string) bool {
		_, err := strconv.ParseUint(strings.TrimPrefix(s, "+"), 10, bits)
		return err == nil
	}}
}

// number converts what an unsigned form has accepted. Anything else has been
// reported already, and its result is not used.
func number(s string) uint32 {
	n, _ := strconv.ParseUint(strings.TrimPrefix(s, "+"), 10, 32)
	return uint32(n)
}

func decimal(n uint32) string { return strconv.FormatUint(uint64(n), 10) }
