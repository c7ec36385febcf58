package store

// Role names a set of procedures.
type Role string

// The roles. The router counts as one: it classifies new requests.
const (
	Router         Role = "router"
	Radio          Role = "radio"
	Affiliation    Role = "affiliation"
	Participating  Role = "participating"
	Controlling    Role = "controlling"
	NonControlling Role = "non-controlling"
)

// Owner says whom to tell about a leg, request, subscription or timer.
type Owner struct {
	Role Role `json:"role"`
	// Key is the role's own record, such as a call.
	Key string `json:"key,omitzero"`
	// Purpose tells apart what one record owns.
	Purpose Purpose `json:"purpose,omitzero"`
}

// Purpose is a word that a role chooses, to recognise its own work later. It is
// stored, so each one is a constant of this type, and part of the format.
type Purpose string

// String returns a key that is unique to the owner.
func (o Owner) String() string { return Key(Key(o.Role, o.Purpose), o.Key) }

// Notice is something that a role is told, by the SIP machinery or another
// role. It never outlives a router step, so it is not stored. Embed IsNotice
// to make one.
type Notice interface{ notice() }

// IsNotice marks a type as a Notice.
type IsNotice struct{}

func (IsNotice) notice() {}

// Handoff is a notice on its way to a role.
type Handoff struct {
	to     Role
	notice Notice
}

// Hand addresses a notice.
func Hand(to Role, n Notice) Handoff { return Handoff{to, n} }

// Open returns what Hand was given.
func (h Handoff) Open() (Role, Notice) { return h.to, h.notice }
