package iwf

import (
	"slices"
	"time"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Directory is an in-memory view of users and groups. It must never block.
// Package iwf/directory has a static one.
//
// Procedures ask with identities in the form that sipmsg.Canonical gives,
// expect that form in the answers, and change nothing that is returned. An
// error that wraps [ErrUnknown] means that there is no such entry. Any other
// means that the Directory cannot tell now.
type Directory interface {
	User(UserID) (*User, error)
	Group(GroupID) (*Group, error)
}

// ClientDirectory is the Directory of a server that serves MCPTT clients. With
// a Directory that lacks BoundUser, as a wrapper may, no client's request has a
// known sender.
type ClientDirectory interface {
	Directory
	// BoundUser finds the user who is bound to a public user identity.
	BoundUser(public sipmsg.URI) (*User, error)
}

// CriteriaDirectory is the Directory of a server that hosts adhoc calls whose
// participants are chosen by criteria.
type CriteriaDirectory interface {
	Directory
	// Matching lists, in a stable order, the users who meet the criteria.
	Matching(caller UserID, criteria string) ([]UserID, error)
}

// UserKind says who serves a user.
type UserKind string

// The kinds of user.
const (
	// RadioUser is homed in the IWF, and driven by commands.
	RadioUser UserKind = "radio"
	// ClientUser has an MCPTT client, which this server serves.
	ClientUser UserKind = "client"
	// RemoteUser is served by another participating function.
	RemoteUser UserKind = "remote"
)

// AnswerMode is a user's commencement setting, or the one that a caller asks for.
type AnswerMode string

// The answer modes. As a user's setting, the zero value is automatic.
const (
	AnswerAuto   AnswerMode = "auto"
	AnswerManual AnswerMode = "manual"
	// AnswerUnknown is a setting that cannot be determined: calls get 480/146.
	AnswerUnknown AnswerMode = "unknown"
	// AnswerForced is a caller's demand to answer whatever the setting.
	AnswerForced AnswerMode = "forced"
)

// User is what the procedures need of a user profile (TS 24.484).
type User struct {
	ID   UserID
	Kind UserKind
	// Allow lists what the user may do. Of a remote user's, only the three
	// permissions over other users' affiliations are consulted.
	Allow []Permission
	// Answer is how a radio user or client takes calls.
	Answer AnswerMode
	// ClientID is a radio user's client ID. The default is a UUID made from ID.
	ClientID ClientID
	// PublicID is the public user identity to which a client is bound, until
	// BindingExpires if that is set.
	PublicID       sipmsg.URI
	BindingExpires time.Time
	// Participating is a remote user's terminating participating function.
	Participating sipmsg.URI
	// MaxAffiliations is N2, and MaxGroupCalls is N6. Nil means no limit.
	MaxAffiliations, MaxGroupCalls *int
	// PrivateCallList, if not empty, is whom the user may call privately.
	PrivateCallList []UserID
	// IncomingPrivateCallList, if not empty, is who may call the user privately.
	IncomingPrivateCallList []UserID
	// Barred lists kinds of call that local policy keeps the user from starting.
	Barred []mcpttinfo.SessionType
	// BarredIncoming lists kinds of call that the user may not receive.
	BarredIncoming []mcpttinfo.SessionType
	// Organization is sent with the user's emergency alerts.
	Organization string
}

// May reports whether the user has the permission.
func (u *User) May(p Permission) bool { return slices.Contains(u.Allow, p) }

// Permission is an element of a user profile's rule set, by its TS 24.484 name.
type Permission string

// The permissions that the procedures check.
const (
	AllowPrivateCall            Permission = "allow-private-call"
	AllowPrivateCallToAnyUser   Permission = "allow-private-call-to-any-user"
	AllowAutomaticCommencement  Permission = "allow-automatic-commencement"
	AllowManualCommencement     Permission = "allow-manual-commencement"
	AllowForceAutoAnswer        Permission = "allow-force-auto-answer"
	AllowFirstToAnswer          Permission = "allow-request-first-to-answer-call"
	AllowRemoteAmbientListening Permission = "allow-request-remote-initiated-ambient-listening"
	AllowLocalAmbientListening  Permission = "allow-request-locally-initiated-ambient-listening"
	AllowAdhocCall              Permission = "allow-adhoc-group-call"
	AllowEmergencyGroupCall     Permission = "allow-emergency-group-call"
	AllowEmergencyPrivateCall   Permission = "allow-emergency-private-call"
	AllowImminentPerilCall      Permission = "allow-imminent-peril-call"
	AllowAlert                  Permission = "allow-activate-emergency-alert"
	AllowCancelGroupEmergency   Permission = "allow-cancel-group-emergency"
	AllowCancelPrivateEmergency Permission = "allow-cancel-private-emergency-call"
	AllowCancelImminentPeril    Permission = "allow-cancel-imminent-peril"
	AllowCancelAlert            Permission = "allow-cancel-emergency-alert"
	AllowAffiliateOthers        Permission = "allow-request-to-affiliate-other-users"
	AllowRecommendAffiliation   Permission = "allow-recommend-to-affiliate-other-users"
	AllowWatchAffiliations      Permission = "allow-request-affiliated-groups"
	AllowRegroup                Permission = "allow-regroup"
)

// Group is what the procedures need of a group document (TS 24.481).
type Group struct {
	ID GroupID
	// Type is mcpttinfo.Prearranged or mcpttinfo.Chat.
	Type mcpttinfo.SessionType
	// Controlling is the function that hosts the group. Empty means this server.
	Controlling sipmsg.URI
	// Members are needed for a group hosted here. For a constituent group
	// hosted elsewhere they choose a radio user's associated group.
	Members map[UserID]Member
	// RegroupedInto is the temporary group that this group is a part of.
	RegroupedInto GroupID
	// Constituents make this a temporary group.
	Constituents []GroupID
	// PreferredCodec is the encoding name that offers put first, if we have it.
	PreferredCodec string

	// The rest applies to a group hosted here.

	// Disabled refuses every call. PreconfiguredOnly makes the group a
	// template for regroups and adhoc calls.
	Disabled, PreconfiguredOnly bool
	// MaxParticipants limits a call. Zero means no limit.
	MaxParticipants int
	// MinToStart is how many invited members must answer before the caller
	// does. The default is 1.
	MinToStart int
	// MinAffiliated is how many members must be affiliated for a call to run.
	MinAffiliated int
	// RequiredTimeout is TNG1, the wait for required members: 30 seconds by
	// default. The call then proceeds, unless AbandonWithoutRequired is set.
	RequiredTimeout        time.Duration
	AbandonWithoutRequired bool
	// MaxDuration is TNG3. Zero means no limit.
	MaxDuration time.Duration
	// HangTime is T4, for the media plane. Zero leaves it the choice.
	HangTime time.Duration
}

// Member is a user's entry in a group. The zero value may do everything.
type Member struct {
	// Required makes a new call wait for this member's answer.
	Required bool
	// MustAffiliate keeps a call from starting unless this member is affiliated.
	MustAffiliate bool
	ReceiveOnly   bool
	// MaxFloorPriority caps the member's floor priority. Zero means no cap.
	MaxFloorPriority uint8
	// ParticipantType goes in floor control's Track Info.
	ParticipantType string
	// What the group's rules deny this member.
	DenyInitiate, DenyJoin, DenyEmergency, DenyImminentPeril, DenyAlert, DenyConferenceState bool
}
