package sipmsg

import "strings"

// Priority is a Resource-Priority value in lower case, such as "mcpttp.15"
// (RFC 4412). Which value means an emergency is configuration.
type Priority string

// ParsePriority validates "namespace.priority" and puts it in lower case.
func ParsePriority(s string) (Priority, error) {
	namespace, level, _ := cut(s, '.')
	if !tokenChars.spells(namespace) || !tokenChars.spells(level) || strings.Contains(level, ".") {
		return "", malformed("%s %.64q is not namespace.priority", ResourcePriority, s)
	}
	return Priority(strings.ToLower(s)), nil
}

// namespace returns the part before the dot.
func (p Priority) namespace() string {
	namespace, _, _ := cut(string(p), '.')
	return namespace
}

// ResourcePriority returns all Resource-Priority values in order. A namespace
// may appear only once (RFC 4412 3.1).
func (h Header) ResourcePriority() ([]Priority, error) {
	var list []Priority
	for value := range h.values(ResourcePriority) {
		if len(list) == maxParams {
			return nil, tooLarge("Resource-Priority values", maxParams)
		}
		p, err := ParsePriority(value)
		if err != nil {
			return nil, err
		}
		for _, earlier := range list {
			if earlier.namespace() == p.namespace() {
				return nil, malformed("%s repeats namespace %.64q", ResourcePriority, p.namespace())
			}
		}
		list = append(list, p)
	}
	return list, nil
}
