package radio

import (
	"fmt"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/regroups"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

func identity[T ~string](what string, id T) (T, error) {
	canonical, err := wire.Identity(id)
	if err != nil {
		return "", fmt.Errorf("%w: %s %q: %w", iwf.ErrInvalid, what, id, err)
	}
	return canonical, nil
}

// radioUser finds a user who is homed here.
func radioUser(s *core.Step, id iwf.UserID) (*iwf.User, error) {
	id, err := identity("user", id)
	if err != nil {
		return nil, err
	}
	user, err := s.User(id)
	if err == nil && user.Kind != iwf.RadioUser {
		err = fmt.Errorf("%w as a radio user", iwf.ErrUnknown)
	}
	if err != nil {
		return nil, fmt.Errorf("user %s: %w", id, err)
	}
	return user, nil
}

func findGroup(s *core.Step, id iwf.GroupID) (*iwf.Group, error) {
	id, err := identity("group", id)
	if err != nil {
		return nil, err
	}
	group, err := s.Group(id)
	if err == nil {
		return group, nil
	}
	regroup, ok := regroups.Hosted(s, id)
	if !ok {
		regroup, ok = regroups.Known(s, id)
	}
	if !ok {
		return nil, fmt.Errorf("group %s: %w", id, err)
	}
	// No directory lists a regroup, which borrows its configuration.
	group = &iwf.Group{ID: id, Controlling: regroup.Controlling, Constituents: regroup.Groups}
	if model, err := s.Group(regroup.Preconfigured); err == nil {
		group.Type, group.PreferredCodec = model.Type, model.PreferredCodec
	}
	return group, nil
}

// otherUser checks whose alert a cancel names. It is empty for the user's own.
func otherUser(self, named iwf.UserID) (iwf.UserID, error) {
	if named == "" {
		return "", nil
	}
	named, err := identity("user", named)
	if named == self {
		return "", nil
	}
	return named, err
}

func need(user *iwf.User, permission iwf.Permission) error {
	if !user.May(permission) {
		return fmt.Errorf("%w: %s lacks %s", iwf.ErrNotAllowed, user.ID, permission)
	}
	return nil
}

// newWish checks what a command asks for.
func newWish(s *core.Step, priority iwf.Priority, alert, talk bool, at *mcpttinfo.Coordinate) (store.RadioWish, error) {
	switch {
	case priority > iwf.Emergency:
		return store.RadioWish{}, fmt.Errorf("%w: no priority has the value %d", iwf.ErrInvalid, priority)
	case alert && priority != iwf.Emergency:
		return store.RadioWish{}, fmt.Errorf("%w: an alert goes only with an emergency", iwf.ErrInvalid)
	}
	location, err := usableLocation(s, at, priority != iwf.Normal)
	return store.RadioWish{Priority: uint8(priority), Alert: alert, Talk: talk, Location: location}, err
}

// usableLocation checks a command's location. A bad one must not hold up
// urgent work, which goes without it.
func usableLocation(s *core.Step, at *mcpttinfo.Coordinate, urgent bool) ([]mcpttinfo.Coordinate, error) {
	if at == nil {
		return nil, nil
	}
	err := at.Validate()
	switch {
	case err == nil:
		return []mcpttinfo.Coordinate{*at}, nil
	case urgent:
		s.Emit(iwf.Fault{Err: fmt.Errorf("left a bad location out of a priority request: %w", err)})
		return nil, nil
	default:
		return nil, fmt.Errorf("%w: location: %w", iwf.ErrInvalid, err)
	}
}
