package store

import (
	"slices"

	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// AffiliationTables are the records of affiliation.
type AffiliationTables struct {
	// Served is the serving side's (TS 24.379 9.2.2.2.2), by Key(user, group).
	Served Table[string, ServedGroup]
	// Publications are what our entity tags stand for, by tag. Tags finds those
	// of the serving side, by Key(Publication.User, Publication.Source).
	Publications Table[string, Publication]
	Tags         Table[string, string]
	// Enrolments are the owning side's (9.2.2.3.2), by Key(group, user).
	Enrolments Table[string, Enrolment]
	// Relays are the requests that we have passed on, by their Owner's key.
	Relays Table[string, AffiliationRelay]
}

func (t *AffiliationTables) each(visit visitor) {
	visit("affiliation", &t.Served)
	visit("publication", &t.Publications)
	visit("publication-tag", &t.Tags)
	visit("enrolment", &t.Enrolments)
	visit("affiliation-relay", &t.Relays)
}

// AffiliationStatus is the status of an AffiliationEntry. A client that is
// deaffiliated has no entry.
type AffiliationStatus string

// The statuses.
const (
	Affiliating   AffiliationStatus = "affiliating"
	Affiliated    AffiliationStatus = "affiliated"
	Deaffiliating AffiliationStatus = "deaffiliating"
	Deaffiliated  AffiliationStatus = "deaffiliated"
)

// AffiliationEntry is one client's affiliation to one group.
type AffiliationEntry struct {
	Client  mcpttinfo.ClientID `json:"client"`
	Status  AffiliationStatus  `json:"status"`
	Expires Instant            `json:"expires"`
	// Implicit says that the entry waits for the outcome of a call or alert.
	Implicit bool `json:"implicit,omitzero"`
	// Exempt says that a priority request added it beyond N2.
	Exempt bool `json:"exempt,omitzero"`
}

// Wanted reports whether the entry is unexpired, and affiliating or affiliated.
func (e AffiliationEntry) Wanted(now Instant) bool {
	return (e.Status == Affiliating || e.Status == Affiliated) && !e.Expires.Due(now)
}

// ServedGroup is the affiliation of one of our users to one group.
type ServedGroup struct {
	// Radio says that the host is told of each change.
	Radio   bool               `json:"radio,omitzero"`
	Entries []AffiliationEntry `json:"entries,omitzero"`
	Link    OwnerLink          `json:"link,omitzero"`
}

// Entry finds a client's entry, expired or not.
func (g *ServedGroup) Entry(client mcpttinfo.ClientID) (AffiliationEntry, bool) {
	if i := slices.IndexFunc(g.Entries, func(e AffiliationEntry) bool { return e.Client == client }); i >= 0 {
		return g.Entries[i], true
	}
	return AffiliationEntry{}, false
}

// Wanted lists the clients that the group's owner should have.
func (g *ServedGroup) Wanted(now Instant) (clients []mcpttinfo.ClientID) {
	for _, e := range g.Entries {
		if e.Wanted(now) {
			clients = append(clients, e.Client)
		}
	}
	return clients
}

// LinkPhase is how far a group's owner is known to agree with us.
type LinkPhase string

// The phases of an OwnerLink.
const (
	// Unlinked has told the owner nothing, as after an implicit affiliation.
	Unlinked LinkPhase = ""
	// Publishing has a PUBLISH in flight.
	Publishing LinkPhase = "publishing"
	// Confirming waits until Until for the owner's NOTIFY.
	Confirming LinkPhase = "confirming"
	// Retrying publishes again at Until.
	Retrying LinkPhase = "retrying"
	// Agreed refreshes the subscription at Until, if that is set.
	Agreed LinkPhase = "agreed"
)

// OwnerLink is our publication and subscription at a group's owner.
type OwnerLink struct {
	Phase LinkPhase `json:"phase,omitzero"`
	Until Instant   `json:"until,omitzero"`
	// Owner is the function that was last published to.
	Owner        sipmsg.URI     `json:"owner,omitzero"`
	Subscription SubscriptionID `json:"subscription,omitzero"`
	// PID is the p-id of the last PUBLISH, and ETag what the owner last gave us.
	PID  string `json:"p_id,omitzero"`
	ETag string `json:"etag,omitzero"`
	// Owed says that the entries have changed since the PUBLISH in flight.
	Owed bool `json:"owed,omitzero"`
	// Confirmed says that the NOTIFY for the PUBLISH in flight overtook its 200.
	Confirmed bool `json:"confirmed,omitzero"`
	// Tries counts the failures since the owner last agreed.
	Tries int `json:"tries,omitzero"`
	// RefreshAt is the next publishing time.
	RefreshAt Instant `json:"refresh_at,omitzero"`
	// DoubtUntil is the latest that an unanswered PUBLISH could still arrive.
	DoubtUntil Instant `json:"doubt_until,omitzero"`
}

// Publication is what a PUBLISH with an entity tag and no body is about (RFC 3903).
type Publication struct {
	User mcpttinfo.UserID `json:"user,omitzero"`
	// Group is set at the owning side, which needs nothing more.
	Group mcpttinfo.GroupID `json:"group,omitzero"`
	// Publisher is the user who published. Source is the client whose list it
	// is or, if the user is served elsewhere, the publisher again.
	Publisher mcpttinfo.UserID `json:"publisher,omitzero"`
	Source    string           `json:"source,omitzero"`
	// Upstream is the entity tag of the server to which we passed it on.
	Upstream string  `json:"upstream,omitzero"`
	Expires  Instant `json:"expires,omitzero"`
}

// Enrolment is a user's affiliation to a group that is hosted here.
type Enrolment struct {
	Clients []mcpttinfo.ClientID `json:"clients,omitzero"`
	Expires Instant              `json:"expires"`
	ETag    string               `json:"etag,omitzero"`
}

// AffiliationRelay is a request that we have passed on, and for a SUBSCRIBE
// the pair of subscriptions that follows.
type AffiliationRelay struct {
	Request wire.Envelope `json:"request"`
	// Publication is what a PUBLISH will be if it is accepted.
	Publication Publication `json:"publication,omitzero"`

	// Header, Protocol, User and Seconds are what admitting a SUBSCRIBE needs.
	Header   sipmsg.Header    `json:"header,omitzero"`
	Protocol string           `json:"protocol,omitzero"`
	User     mcpttinfo.UserID `json:"user,omitzero"`
	Seconds  uint32           `json:"seconds,omitzero"`
	// Upstream is our own subscription, and Downstream the client's.
	Upstream   SubscriptionID `json:"upstream,omitzero"`
	Downstream SubscriptionID `json:"downstream,omitzero"`
	// Latest is the last presence body from upstream.
	Latest []sipmsg.Part `json:"latest,omitzero"`
}
