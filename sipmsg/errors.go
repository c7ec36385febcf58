package sipmsg

import (
	"errors"
	"fmt"
)

var (
	// ErrMalformed is wrapped by every error about syntax or a missing item.
	ErrMalformed = errors.New("malformed")
	// ErrTooLarge is wrapped by every error about a limit.
	ErrTooLarge = errors.New("too large")
)

const (
	// MaxMessageSize bounds a message in bytes. It leaves room for a list of
	// 10,000 members.
	MaxMessageSize = 1 << 20
	// MaxParts bounds the body parts of a message, nested ones included.
	MaxParts = 32
	// MaxFields bounds the header fields of a message, a body part or a URI.
	MaxFields = 256
)

const (
	maxFieldSize = 32 << 10
	maxParams    = 64
	maxNesting   = 4
	maxSDPSize   = 64 << 10
	maxSections  = 32
)

// malformed names a cause. Input is cited with %.64q, which keeps an error
// short and on one line.
func malformed(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrMalformed, fmt.Sprintf(format, args...))
}

func tooLarge(what string, limit int) error {
	return fmt.Errorf("%w: more than %d %s", ErrTooLarge, limit, what)
}

// within says where err, if there is one, was found.
func within(place string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%.64s: %w", place, err)
}
