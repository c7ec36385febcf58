package xmlread

// Scope holds the namespace bindings in force at one point of a document. The
// zero value binds only the prefix "xml".
type Scope struct {
	unprefixed string // apart, so that most documents need no map
	prefixed   map[string]string
	hidden     []binding
}

type binding struct{ prefix, space string }

// Lookup returns the namespace of a prefix, or "" if it has none. The prefix ""
// stands for the default namespace.
func (s *Scope) Lookup(prefix string) string {
	switch prefix {
	case "":
		return s.unprefixed
	case "xml":
		return XMLSpace
	}
	return s.prefixed[prefix]
}

// Bind gives a prefix a namespace until [Scope.Restore] undoes it.
func (s *Scope) Bind(prefix, space string) {
	s.hidden = append(s.hidden, binding{prefix, s.Lookup(prefix)})
	s.set(prefix, space)
}

// Mark names the present bindings for [Scope.Restore].
func (s *Scope) Mark() int { return len(s.hidden) }

// Restore undoes every binding made since the mark.
func (s *Scope) Restore(mark int) {
	for i := len(s.hidden) - 1; i >= mark; i-- {
		s.set(s.hidden[i].prefix, s.hidden[i].space)
	}
	s.hidden = s.hidden[:mark]
}

func (s *Scope) set(prefix, space string) {
	switch {
	case prefix == "":
		s.unprefixed = space
	case s.prefixed == nil:
		s.prefixed = map[string]string{prefix: space}
	default:
		s.prefixed[prefix] = space
	}
}
