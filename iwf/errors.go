package iwf

import "errors"

// The errors that procedures wrap. Test for them with [errors.Is].
var (
	// ErrConfig reports an Env or Config that cannot work.
	ErrConfig = errors.New("bad configuration")
	// ErrInvalid reports a command or event that is incomplete or contradicts itself.
	ErrInvalid = errors.New("invalid input")
	// ErrUnknown reports a user, group or call that does not exist.
	ErrUnknown = errors.New("unknown")
	// ErrUnavailable reports that a Directory cannot tell at present.
	ErrUnavailable = errors.New("unavailable")
	// ErrNotAllowed reports a permission that the user lacks.
	ErrNotAllowed = errors.New("not allowed")
	// ErrWrongState reports a command that makes no sense now.
	ErrWrongState = errors.New("wrong state")
	// ErrOverloaded reports a command refused for congestion or a limit.
	ErrOverloaded = errors.New("overloaded")
	// ErrDamaged reports stored state that cannot be read.
	ErrDamaged = errors.New("damaged state")
	// ErrNewerFormat reports state stored by a later release.
	ErrNewerFormat = errors.New("newer state format")
)
