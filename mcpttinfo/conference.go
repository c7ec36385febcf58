package mcpttinfo

// Conference tells a subscriber who is in a group call (RFC 4575).
type Conference struct {
	Entity GroupID
	// Partial means that Users holds only changes. Otherwise it is the full
	// state, and replaces what the subscriber knew.
	Partial bool
	Version uint32 // one more with each notification of a subscription
	Users   []Participant
}

// Participant is one user in a [Conference].
type Participant struct {
	User   UserID            `json:"user"`
	Status ParticipantStatus `json:"status,omitempty"` // "" if not given
}

// ParticipantStatus is the status of a participant's endpoint.
type ParticipantStatus string

// The statuses of RFC 4575.
const (
	Pending       ParticipantStatus = "pending"
	DialingOut    ParticipantStatus = "dialing-out"
	DialingIn     ParticipantStatus = "dialing-in"
	Alerting      ParticipantStatus = "alerting"
	OnHold        ParticipantStatus = "on-hold"
	Connected     ParticipantStatus = "connected"
	MutedViaFocus ParticipantStatus = "muted-via-focus"
	Disconnecting ParticipantStatus = "disconnecting"
	Disconnected  ParticipantStatus = "disconnected"
)

var (
	participantStatusForm = oneOf(Pending, DialingOut, DialingIn, Alerting, OnHold,
		Connected, MutedViaFocus, Disconnecting, Disconnected)
	stateForm = oneOf("full", "partial", "deleted")
)

// ParseConference reads conference state. A deleted user or endpoint reads as
// [Disconnected], and a deleted conference as a full state with no users. A
// user with several endpoints has the status of the one most in the call.
func ParseConference(data []byte) (Conference, error) {
	return parseBody(conferenceBody, data, func(r *reader, root *element) Conference {
		c := Conference{
			Entity:  GroupID(r.uriAttr(root, "entity")),
			Version: number(r.attr(root, "version", unsigned(32))),
		}
		users := r.one(root, "users")
		state, usersState := r.attr(root, "state", stateForm), r.attr(users, "state", stateForm)
		if state == "deleted" || usersState == "deleted" {
			return c
		}
		// A list that says nothing follows the root: to take changes for the
		// full state would drop everyone else from the call.
		c.Partial = usersState == "partial" || usersState == "" && state == "partial"
		for user := range users.All(conferenceSpace, "user") {
			c.Users = append(c.Users, Participant{User: UserID(r.uriAttr(user, "entity")), Status: readStatus(r, user)})
		}
		return c
	})
}

func readStatus(r *reader, user *element) (best ParticipantStatus) {
	if r.attr(user, "state", stateForm) == "deleted" {
		return Disconnected
	}
	for endpoint := range user.All(conferenceSpace, "endpoint") {
		status := ParticipantStatus(r.optional(endpoint, "status", participantStatusForm))
		if r.attr(endpoint, "state", stateForm) == "deleted" {
			status = Disconnected
		}
		if status.rank() > best.rank() {
			best = status
		}
	}
	return best
}

// rank orders statuses by how far in the call they are.
func (s ParticipantStatus) rank() int {
	switch s {
	case "":
		return 0
	case Disconnected:
		return 1
	case Disconnecting:
		return 2
	case OnHold, MutedViaFocus:
		return 4
	case Connected:
		return 5
	}
	return 3 // on the way in
}

// Marshal returns the body in its schema's form, with one endpoint for each user.
func (c Conference) Marshal() ([]byte, error) {
	state := "full"
	if c.Partial {
		state = "partial"
	}
	w := conferenceBody.begin()
	w.uriAttr(conferenceBody.root, "entity", string(c.Entity))
	w.raw(` state="`, state, `" version="`, decimal(c.Version), `"><users state="`, state, `">`)
	for _, p := range c.Users {
		w.raw("<user")
		w.uriAttr("user", "entity", string(p.User))
		w.raw("><endpoint")
		w.attr("endpoint", "entity", string(p.User))
		w.raw(">")
		if p.Status != "" {
			participantStatusForm.write(&w, "status", string(p.Status))
		}
		w.raw("</endpoint></user>")
	}
	w.close("users")
	return conferenceBody.end(&w)
}
