package mcpttinfo

import "time"

// UserPresence is the per-user layout of the affiliation body, which a client
// and its serving server exchange (modelled on TS 24.379 9.3.1).
type UserPresence struct {
	User      UserID
	Clients   []ClientGroups
	PublishID string // <p-id>: names a PUBLISH, and is echoed in the NOTIFY that it causes
}

// ClientGroups lists the groups of one of a user's clients.
type ClientGroups struct {
	Client ClientID
	Groups []GroupAffiliation
}

// GroupAffiliation is a client's affiliation to one group.
type GroupAffiliation struct {
	Group   GroupID
	Status  AffiliationStatus // "" in a PUBLISH
	Expires time.Time         // in whole seconds; zero if not given
}

// GroupPresence is the per-group layout of the affiliation body, which a
// serving server and the group's owner exchange (modelled on TS 24.379 9.3.1).
type GroupPresence struct {
	Group     GroupID
	Users     []UserClients
	PublishID string // as in [UserPresence]
}

// UserClients lists the clients with which one user is affiliated to a group.
type UserClients struct {
	User    UserID
	Clients []ClientAffiliation
}

// ClientAffiliation is one client's affiliation to the group.
type ClientAffiliation struct {
	Client  ClientID
	Expires time.Time // in whole seconds; zero in a PUBLISH
}

// AffiliationStatus is how far an affiliation has come.
type AffiliationStatus string

// The states of an affiliation.
const (
	Affiliating   AffiliationStatus = "affiliating"
	Affiliated    AffiliationStatus = "affiliated"
	Deaffiliating AffiliationStatus = "deaffiliating"
	// Deaffiliated is only stored. A body says it by leaving the affiliation
	// out, and so the parsers and Marshal leave it out too.
	Deaffiliated AffiliationStatus = "deaffiliated"
)

var sentStatus = oneOf(Affiliating, Affiliated, Deaffiliating)

// Marshal returns the body in its schema's form.
func (p UserPresence) Marshal() ([]byte, error) {
	w := beginPresence(string(p.User))
	for _, c := range p.Clients {
		w.tuple(string(c.Client), func() {
			for _, g := range c.Groups {
				w.affiliation("group", affiliation{string(g.Group), g.Status, g.Expires})
			}
		})
	}
	return endPresence(&w, p.PublishID)
}

// Marshal returns the body in its schema's form.
func (p GroupPresence) Marshal() ([]byte, error) {
	w := beginPresence(string(p.Group))
	for _, u := range p.Users {
		w.tuple(string(u.User), func() {
			for _, c := range u.Clients {
				w.affiliation("client", affiliation{id: string(c.Client), expires: c.Expires})
			}
		})
	}
	return endPresence(&w, p.PublishID)
}

// An affiliation is the element of that name in either layout.
type affiliation struct {
	id      string
	status  AffiliationStatus
	expires time.Time
}

// bindAffiliation declares the prefix that TS 24.379 uses.
const bindAffiliation = ` xmlns:mcpttPI10="` + affiliationSpace + `"`

func beginPresence(entity string) writer {
	w := presenceBody.begin()
	w.raw(bindAffiliation)
	w.uriAttr("presence", "entity", entity)
	w.raw(">")
	return w
}

func (w *writer) tuple(id string, writeStatus func()) {
	w.raw("<tuple")
	w.uriAttr("tuple", "id", id)
	w.raw("><status>")
	writeStatus()
	w.raw("</status></tuple>")
}

func (w *writer) affiliation(key string, a affiliation) {
	if a.status == Deaffiliated {
		return
	}
	w.raw("<mcpttPI10:affiliation")
	w.uriAttr("affiliation", key, a.id)
	if a.status != "" {
		if !sentStatus.accepts(string(a.status)) {
			w.fail(badAttr("affiliation", "status"))
		}
		w.attr("affiliation", "status", string(a.status))
	}
	if !a.expires.IsZero() {
		if !hasFourDigitYear(a.expires) {
			w.fail(badAttr("affiliation", "expires"))
		}
		w.attr("affiliation", "expires", a.expires.UTC().Format(time.RFC3339))
	}
	w.raw("/>")
}

func hasFourDigitYear(t time.Time) bool {
	year := t.UTC().Year()
	return 1 <= year && year <= 9999
}

func endPresence(w *writer, publishID string) ([]byte, error) {
	if publishID != "" {
		plainText.write(w, "mcpttPI10:p-id", publishID)
	}
	return presenceBody.end(w)
}
