package iwf

import (
	"time"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// AffiliationPolicy holds the choices that the affiliation procedures leave
// open. A zero field has the stated default.
type AffiliationPolicy struct {
	_ extensible

	// LimitPriorityCalls takes away the exemption from N2, MaxGroups and
	// MaxClients that an authorised priority call or alert has.
	LimitPriorityCalls bool
	// PreferListed makes a list that exceeds N2 count in its own order. By
	// default a user keeps the groups that it already has.
	PreferListed bool
	// ImplicitLifetime is how long an implicit affiliation to a group hosted
	// here lasts. The default is that of any other, 4294967295 seconds.
	ImplicitLifetime time.Duration
	// PublishImplicit follows the outcome of each implicit affiliation of our
	// own users with a PUBLISH, so that the group's owner is sure to agree.
	PublishImplicit bool
	// AllowRemoteProposals leaves it to a remote user's own server to decide
	// whether that user may propose affiliations, which ours can still decline.
	AllowRemoteProposals bool
	// CheckInterval is how often each subscription at a group's owner is
	// refreshed, to find out that the owner has lost it. By default that is
	// done only after a restart, and when a NOTIFY that is due does not come.
	CheckInterval time.Duration

	// MaxClients limits the clients of one user. The default is 16.
	MaxClients int
	// MaxGroups limits the groups of one user, whatever its N2. The default is 1,000.
	MaxGroups int
	// MaxSubscriptions limits the subscriptions to one user, and to one user
	// in a group hosted here. The default is 32.
	MaxSubscriptions int
}

// Affiliate sets the whole list of groups to which a radio user is affiliated.
// Each change is reported by [AffiliationChanged].
type Affiliate struct {
	User   UserID
	Groups []GroupID
}

func (Affiliate) event()   {}
func (Affiliate) command() {}

// ReviewMembers says that a group hosted here has changed in the [Directory].
// Whoever is no longer a member is deaffiliated, and their server is notified.
type ReviewMembers struct {
	Group GroupID
}

func (ReviewMembers) event()   {}
func (ReviewMembers) command() {}

// AffiliationStatus is how a user stands with a group (TS 24.379 9.2.2.2.2).
type AffiliationStatus = mcpttinfo.AffiliationStatus

// The affiliation statuses. The two that end in -ing wait for the group's owner.
const (
	Affiliating   = mcpttinfo.Affiliating
	Affiliated    = mcpttinfo.Affiliated
	Deaffiliating = mcpttinfo.Deaffiliating
	Deaffiliated  = mcpttinfo.Deaffiliated
)

// AffiliationCause says why an affiliation that was wanted is gone, or never was.
type AffiliationCause string

// The causes of an [AffiliationChanged].
const (
	// AffiliationRefused is the decision of the group's owner.
	AffiliationRefused AffiliationCause = "refused"
	// AffiliationOverLimit is N2, or [AffiliationPolicy.MaxGroups].
	AffiliationOverLimit AffiliationCause = "over-limit"
	// AffiliationUnknownGroup is a group that the directory does not have.
	AffiliationUnknownGroup AffiliationCause = "unknown-group"
	// AffiliationExpired is the end of the affiliation's lifetime.
	AffiliationExpired AffiliationCause = "expired"
)

// AffiliationChanged reports a radio user's new status in a group.
type AffiliationChanged struct {
	User   UserID
	Group  GroupID
	Status AffiliationStatus
	// Cause is empty for a change that was asked for.
	Cause AffiliationCause
}

// AffiliationProposed is another user's request that a radio user change its
// affiliations (negotiated mode). To agree, give an [Affiliate].
type AffiliationProposed struct {
	User, By               UserID
	Affiliate, Deaffiliate []GroupID
}

func (AffiliationChanged) effect()      {}
func (AffiliationChanged) indication()  {}
func (AffiliationProposed) effect()     {}
func (AffiliationProposed) indication() {}

// Affiliations returns the status, in each group where it is not deaffiliated,
// of a user whom we serve. Of several clients, the one that is most affiliated counts.
func (s State) Affiliations(user UserID) map[GroupID]AffiliationStatus {
	statuses := map[GroupID]AffiliationStatus{}
	for key, served := range s.data().Affiliation.Served.Scan(store.Key(sipmsg.Canonical(user), "")) {
		_, group := store.SplitKey(key)
		for _, e := range served.Entries {
			if was := statuses[GroupID(group)]; was == "" || was == Deaffiliating || e.Status == store.Affiliated {
				statuses[GroupID(group)] = AffiliationStatus(e.Status)
			}
		}
	}
	return statuses
}

// AffiliatedUsers lists, in order, who is affiliated to a group hosted here.
// A State has no directory, so a user who is taken out of the group is listed
// until [ReviewMembers], or until another step notices.
func (s State) AffiliatedUsers(group GroupID) (users []UserID) {
	for key := range s.data().Affiliation.Enrolments.Scan(store.Key(sipmsg.Canonical(group), "")) {
		_, user := store.SplitKey(key)
		users = append(users, UserID(user))
	}
	return users
}
