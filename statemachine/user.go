package statemachine

// UserMachine is the name of the [User] machine, to which Annex G gives no short one.
const UserMachine = "emergency"

// User is the user's own emergency state (G.1). While it is set, every group
// call that the user starts is an emergency call.
type User uint8

// The states of User.
const (
	UserClear User = iota
	UserSet
)

var user = machine[User]{
	name: UserMachine, title: "the user's emergency state (G.1)",
	states: []string{"clear", "set"},
	rules: []rule[User]{
		{EmergencySent, from(UserClear), UserSet, "106.3.2.1.3 8b, 8i i"},
		{AlertSent, from(UserClear), UserSet, "12.1.1.1"},
		{UserCleared, from(UserSet), UserClear, "6.2.8.1.3, G.1"},
		{UserRestored, from(UserClear), UserSet, "ruling: a refused cancel"},
	},
}

// Next returns the state that follows an event.
func (s User) Next(on Event) User { return user.next(s, on) }

// String returns the state's name.
func (s User) String() string { return user.text(s) }

// MarshalText writes the state's name.
func (s User) MarshalText() ([]byte, error) { return user.marshal(s) }

// UnmarshalText reads a state's name.
func (s *User) UnmarshalText(text []byte) error { return user.unmarshal(s, text) }
