package mcpttinfo

import (
	"errors"
	"fmt"

	"github.com/mcptt-iwf/mcptt/internal/xmlread"
)

// Every error of this package wraps one of these. Its text is one line that
// names the element, where there is one, and never repeats an element's value.
var (
	// ErrMalformed means that the body is not XML, or not the expected document.
	ErrMalformed = xmlread.ErrMalformed
	// ErrTooLarge means that the body is beyond the package's limits.
	ErrTooLarge = xmlread.ErrTooLarge
	// ErrUnreadable means that a value is invalid, missing though mandatory, or
	// contradicted by a duplicate. Marshal returns it for such a value too.
	ErrUnreadable = errors.New("unreadable value")
	// ErrEncrypted means that a value is under XML confidentiality protection,
	// which this package does not remove.
	ErrEncrypted = errors.New("encrypted value")
)

// Problems that readers, writers and Lint all meet.
const (
	invalidValue = "has an invalid value"
	missing      = "is missing"
	conflict     = "appears twice with different values"
)

func unreadable(element, problem string) error {
	return fmt.Errorf("%w: <%.40s> %s", ErrUnreadable, element, problem)
}

func badAttr(element, name string) error {
	return unreadable(element, "has no valid "+name+" attribute")
}

func encrypted(element string) error {
	return fmt.Errorf("%w: <%.40s>", ErrEncrypted, element)
}

// firstError lets a reader or writer go on after a fault and report the first.
type firstError struct{ err error }

func (f *firstError) fail(err error) {
	if f.err == nil {
		f.err = err
	}
}
