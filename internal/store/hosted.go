package store

import (
	"fmt"
	"time"

	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// HostedTables are the records of calls hosted here. Package conference keeps
// them consistent. Whatever grows with a call's size has a table of its own.
type HostedTables struct {
	Calls Table[string, HostedCall]
	// Parties are a call's legs, by Key(call, leg).
	Parties Table[string, HostedParty]
	// Users are those who are or were in a call, by Key(call, user).
	Users Table[string, HostedUser]
	// Roster holds each user's latest change, by RosterKey.
	Roster Table[string, HostedChange]
	// Relayed are the users behind a peer server, by Key(Key(call, leg), user).
	Relayed Table[string, mcpttinfo.UserID]
	// Watches are the conference subscriptions, by Key(call, subscription).
	Watches Table[string, HostedWatch]

	// Groups are those with a call or a priority. They outlive the call, as do
	// Raised, the priority that each user asked for, and Alerts, both by
	// Key(group, user).
	Groups Table[mcpttinfo.GroupID, HostedGroup]
	Raised Table[string, uint8]
	Alerts Table[string, HostedDemand]
}

func (t *HostedTables) each(visit visitor) {
	visit("hosted-call", &t.Calls)
	visit("hosted-party", &t.Parties)
	visit("hosted-user", &t.Users)
	visit("hosted-roster", &t.Roster)
	visit("hosted-relayed", &t.Relayed)
	visit("hosted-watch", &t.Watches)
	visit("hosted-group", &t.Groups)
	visit("hosted-raised", &t.Raised)
	visit("hosted-alert", &t.Alerts)
}

func (t *HostedTables) calls() int { return t.Calls.Len() }

// HostedCall is a call of any kind, in controlling or non-controlling mode.
type HostedCall struct {
	ID   string                `json:"id"`
	Type mcpttinfo.SessionType `json:"type"`
	// Group is empty in a call between two users.
	Group mcpttinfo.GroupID `json:"group,omitzero"`
	// Service is the identity that we assert in this call.
	Service   sipmsg.URI       `json:"service,omitzero"`
	Initiator mcpttinfo.UserID `json:"initiator,omitzero"`
	Broadcast bool             `json:"broadcast,omitzero"`
	Temporary bool             `json:"temporary,omitzero"`
	// Described says that the media plane knows the call.
	Described bool `json:"described,omitzero"`
	// Template is what each invitation takes from the INVITE that began the
	// call. Its Media is our offer.
	Template wire.Content `json:"template,omitzero"`

	// The group's settings when the call began.
	MaxParticipants int           `json:"max_participants,omitzero"`
	MaxDuration     time.Duration `json:"max_duration,omitzero"`
	HangTime        time.Duration `json:"hang_time,omitzero"`

	// Invited, Waiting and Joined count the parties in each state, the focus
	// aside. Members counts those that are single users.
	Invited int `json:"invited,omitzero"`
	Waiting int `json:"waiting,omitzero"`
	Joined  int `json:"joined,omitzero"`
	Members int `json:"members,omitzero"`

	Setup HostedSetup `json:"setup,omitzero"`
	// Constituents are the legs to non-controlling functions.
	Constituents []LegID     `json:"constituents,omitzero"`
	Focus        HostedFocus `json:"focus,omitzero"`
	// Deferred holds the one priority request that waits for another party's answer.
	Deferred []HostedRequest  `json:"deferred,omitzero"`
	Talker   mcpttinfo.UserID `json:"talker,omitzero"`

	// Version numbers the roster's changes, and Listed counts its users.
	Version uint64 `json:"version,omitzero"`
	Listed  int    `json:"listed,omitzero"`
	// Watchers counts the subscriptions for whose sake we watch our peers.
	Watchers int `json:"watchers,omitzero"`
}

// HostedSetup is the first caller's wait. It is zero once its 200 has left.
type HostedSetup struct {
	Caller LegID `json:"caller,omitzero"`
	// Demand is the priority that it asks for, until the call goes ahead.
	Demand HostedDemand `json:"demand,omitzero"`
	// Needed is how many parties must join. It is zero before the invitations
	// go out, and again when the caller has been answered.
	Needed int `json:"needed,omitzero"`
	// Required counts the required members still awaited. Abandon gives the
	// call up if one fails, and Incomplete says that one has.
	Required   int  `json:"required,omitzero"`
	Abandon    bool `json:"abandon,omitzero"`
	Incomplete bool `json:"incomplete,omitzero"`
	// Crowded says that members were left out for want of room.
	Crowded bool `json:"crowded,omitzero"`
	// Shared says that someone else has called in.
	Shared bool `json:"shared,omitzero"`
	// Ringing says that the caller has had a provisional response.
	Ringing bool `json:"ringing,omitzero"`
}

// MergeStage is how far a call is part of a temporary group's call.
type MergeStage string

// The stages. A call that we control has none.
const (
	Asking    MergeStage = "asking"    // our INVITE to the focus has no answer
	Gathering MergeStage = "gathering" // the focus waits for a first member
	Beginning MergeStage = "beginning" // the focus waits for the media plane
	Answered  MergeStage = "answered"  // our 200 waits for its ACK
	Finishing MergeStage = "finishing" // the media plane is ending the switch
	Merged    MergeStage = "merged"
	Splitting MergeStage = "splitting" // the media plane is switching back
)

// HostedFocus is a call's tie to the function that controls a temporary group.
type HostedFocus struct {
	Stage MergeStage        `json:"stage,omitzero"`
	Leg   LegID             `json:"leg,omitzero"`
	Group mcpttinfo.GroupID `json:"group,omitzero"`
	// Priority is the temporary group's, as far as we know.
	Priority uint8 `json:"priority,omitzero"`
	// Demand is the priority in the focus's INVITE, until the merge is accepted.
	Demand HostedDemand `json:"demand,omitzero"`
	// Operation is the switch that the media plane owes us an answer to, and
	// Switched says that it is known to have left controlling mode.
	Operation string                   `json:"operation,omitzero"`
	Switched  bool                     `json:"switched,omitzero"`
	Talkers   []mcpttinfo.FloorRequest `json:"talkers,omitzero"`
	// Joined says that the focus's INVITE, or ours, has had its 200, and HungUp
	// that the focus's BYE waits for one.
	Joined bool `json:"joined,omitzero"`
	HungUp bool `json:"hung_up,omitzero"`
}

// PartyState is how far a party has come.
type PartyState string

// The states of a party.
const (
	PartyInvited PartyState = "invited" // we wait for its answer
	PartyWaiting PartyState = "waiting" // it waits for ours
	PartyJoined  PartyState = "joined"
)

// HostedParty is one leg of a call: a user, a constituent group or the focus.
type HostedParty struct {
	Leg LegID `json:"leg"`
	// Kind is an iwf.Party.
	Kind   string             `json:"kind"`
	State  PartyState         `json:"state"`
	User   mcpttinfo.UserID   `json:"user,omitzero"`
	Client mcpttinfo.ClientID `json:"client,omitzero"`
	// Group is a peer server's group, or the temporary group by which a member
	// was invited.
	Group     mcpttinfo.GroupID `json:"group,omitzero"`
	Initiator bool              `json:"initiator,omitzero"`
	Required  bool              `json:"required,omitzero"`
	Rules     HostedRules       `json:"rules,omitzero"`
	// Enrol is the group to which joining affiliates the user.
	Enrol mcpttinfo.GroupID `json:"enrol,omitzero"`
	// Reply holds our 200 until it may go, and Marked is the priority that the
	// INVITE's Resource-Priority named.
	Reply  []wire.Content `json:"reply,omitzero"`
	Marked uint8          `json:"marked,omitzero"`
	// Asked is the priority that its indications named.
	Asked uint8 `json:"asked,omitzero"`
	// Sequel holds the INFO that follows the next ACK.
	Sequel []wire.Content `json:"sequel,omitzero"`

	// Watch is a peer server's subscription to us. Subscription is ours to it,
	// and Version that of its last NOTIFY.
	Watch        SubscriptionID `json:"watch,omitzero"`
	Subscription SubscriptionID `json:"subscription,omitzero"`
	Version      uint32         `json:"version,omitzero"`
}

// HostedRules is what a call keeps of an iwf.Member.
type HostedRules struct {
	ReceiveOnly       bool   `json:"receive_only,omitzero"`
	MaxFloorPriority  uint8  `json:"max_floor_priority,omitzero"`
	ParticipantType   string `json:"participant_type,omitzero"`
	DenyEmergency     bool   `json:"deny_emergency,omitzero"`
	DenyImminentPeril bool   `json:"deny_imminent_peril,omitzero"`
	DenyAlert         bool   `json:"deny_alert,omitzero"`
}

// HostedUser is one user's part in a call.
type HostedUser struct {
	// Legs has one for each of the user's clients.
	Legs []LegID `json:"legs,omitzero"`
	// Own says that the user has had a leg here.
	Own bool `json:"own,omitzero"`
	// Guest says that a constituent's server listed the user, who may rejoin.
	Guest bool `json:"guest,omitzero"`
	// Version is the user's key in the roster.
	Version uint64 `json:"version,omitzero"`
}

// HostedChange is a user's entry in the conference state.
type HostedChange struct {
	User    mcpttinfo.UserID `json:"user"`
	Version uint64           `json:"version"`
	// Here says that the user has joined on a leg of ours. Behind are the peer
	// servers that list the user.
	Here   bool    `json:"here,omitzero"`
	Behind []LegID `json:"behind,omitzero"`
}

// RosterKey is that of a HostedChange. It sorts by version.
func RosterKey(call string, version uint64) string { return Key(call, fmt.Sprintf("%016x", version)) }

// HostedWatch is a subscription to a call's conference state.
type HostedWatch struct {
	Subscriber mcpttinfo.Target `json:"subscriber"`
	// Peer is the subscriber's leg, if it is a server.
	Peer LegID `json:"peer,omitzero"`
	// Seen is the version of the roster that it was last sent.
	Seen    uint64 `json:"seen,omitzero"`
	Counted bool   `json:"counted,omitzero"`
}

// HostedGroup is a group's running call and its priority state.
type HostedGroup struct {
	Call     string `json:"call,omitzero"`
	Priority uint8  `json:"priority,omitzero"`
	// By raised the priority last, from Location.
	By       mcpttinfo.UserID `json:"by,omitzero"`
	Location []sipmsg.Part    `json:"location,omitzero"`
	// Lenders are the temporary groups that have raised it and not cancelled it,
	// if nobody here has raised it too. An empty one stands for any group, as
	// when a focus named none.
	Lenders []mcpttinfo.GroupID `json:"lenders,omitzero"`
	// Notified says that a constituent group has heard of it by MESSAGE.
	Notified bool `json:"notified,omitzero"`
}

// HostedDemand is an authorised change of priority or of an alert.
type HostedDemand struct {
	User mcpttinfo.UserID `json:"user,omitzero"`
	// Source is the leg that it came on, if any. In Hosted.Alerts it marks an
	// alert as the focus's, and is empty for the group's own.
	Source LegID `json:"source,omitzero"`
	// Raise is the priority to start, and Lower the one to end.
	Raise uint8 `json:"raise,omitzero"`
	Lower uint8 `json:"lower,omitzero"`
	// Alert raises User's alert, or cancels that of AlertOf or else User's.
	Alert        mcpttinfo.Flag   `json:"alert,omitzero"`
	AlertOf      mcpttinfo.UserID `json:"alert_of,omitzero"`
	Organization string           `json:"organization,omitzero"`
	Location     []sipmsg.Part    `json:"location,omitzero"`
	// Echo tells User too, who has no response to learn it from.
	Echo bool `json:"echo,omitzero"`
}

// HostedRequest is a re-INVITE that has passed its checks.
type HostedRequest struct {
	Demand HostedDemand `json:"demand,omitzero"`
	// Reply is its 200, and Sequel holds the INFO that follows.
	Reply  wire.Content   `json:"reply,omitzero"`
	Sequel []wire.Content `json:"sequel,omitzero"`
	Marked uint8          `json:"marked,omitzero"`
}
