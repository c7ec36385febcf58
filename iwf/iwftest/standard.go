package iwftest

import (
	"crypto/sha256"
	"fmt"
	"net/netip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// The users of the standard directory.
const (
	// Radio1 is a radio user who may make private and priority calls.
	Radio1 iwf.UserID = "sip:radio-2041@lmr.example.org"
	// Radio2 is a radio user with no permissions, who answers by hand.
	Radio2 iwf.UserID = "sip:radio-2042@lmr.example.org"
	// Dana has an MCPTT client, bound to [DanaPublic]. N2 is 2 and N6 is 1.
	// Dana may make emergency group calls, and manual private calls to Alice.
	Dana iwf.UserID = "sip:dana@lmr.example.org"
	// Alice and Bo are served by [ParticipatingA], and Cy by [ParticipatingB].
	Alice iwf.UserID = "sip:alice@mcptt.example.org"
	Bo    iwf.UserID = "sip:bo@mcptt.example.org"
	Cy    iwf.UserID = "sip:cy@mcptt.example.org"
)

// The groups of the standard directory. All but Dispatch are prearranged.
const (
	// FireNorth, the chat group Dispatch, and Patch9 are hosted by [ControllingFunction].
	FireNorth iwf.GroupID = "sip:fire-north@mcptt.example.org"
	Dispatch  iwf.GroupID = "sip:dispatch@mcptt.example.org"
	Patch9    iwf.GroupID = "sip:patch-9@mcptt.example.org"
	// Tac1 is hosted by the IWF, for Radio1, Alice, Bo and Cy.
	Tac1 iwf.GroupID = "sip:tac-1@lmr.example.org"
	// Tac2 is hosted by the IWF, for Alice and Bo, and is regrouped into Patch9.
	Tac2 iwf.GroupID = "sip:tac-2@lmr.example.org"
	// Patch1 is a temporary group hosted by the IWF, of FireNorth and Radio1,
	// with room for 3 participants.
	Patch1 iwf.GroupID = "sip:patch-1@lmr.example.org"
)

// The SIP identities of the standard peers.
const (
	ControllingFunction     sipmsg.URI = "sip:controlling@mcptt.example.org"
	PrivateService          sipmsg.URI = "sip:private@mcptt.example.org"
	FirstToAnswerService    sipmsg.URI = "sip:first@mcptt.example.org"
	AmbientListeningService sipmsg.URI = "sip:ambient@mcptt.example.org"
	ParticipatingA          sipmsg.URI = "sip:term-a@mcptt.example.org"
	ParticipatingB          sipmsg.URI = "sip:term-b@mcptt.example.org"
	DanaPublic              sipmsg.URI = "sip:dana@ims.example.org"
)

// The standard Resource-Priority values.
const (
	NormalPriority        sipmsg.Priority = "mcpttp.0"
	ImminentPerilPriority sipmsg.Priority = "mcpttp.10"
	EmergencyPriority     sipmsg.Priority = "mcpttp.15"
)

// Config returns the standard configuration of a server with that host name.
// Every service is on, at sip:iwf-orig@host, iwf-term, iwf-pre, iwf-group,
// iwf-private, iwf-first, iwf-ambient and iwf-adhoc. It trusts 127.0.0.0/8,
// where a World puts every server and peer.
func Config(host string) *iwf.Config {
	own := func(service string) sipmsg.URI { return sipmsg.URI("sip:iwf-" + service + "@" + host) }
	return &iwf.Config{
		Host: host,
		Identities: iwf.Identities{
			Originating: own("orig"), Terminating: own("term"), PreEstablished: own("pre"), Group: own("group"),
			Private: own("private"), FirstToAnswer: own("first"), AmbientListening: own("ambient"), Adhoc: own("adhoc"),
		},
		Services:   iwf.Services{Private: PrivateService, FirstToAnswer: FirstToAnswerService, AmbientListening: AmbientListeningService},
		Trust:      iwf.Trust{Networks: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}},
		Priorities: iwf.Priorities{Normal: NormalPriority, ImminentPeril: ImminentPerilPriority, Emergency: EmergencyPriority},
		Controlling: iwf.ControllingPolicy{
			AllowPrivate: true, AllowAdhoc: true, AllowRemotePriority: true, FollowRefusedList: true,
		},
		NonControlling: iwf.NonControllingPolicy{MutualAid: []sipmsg.URI{ControllingFunction}},
	}
}

// Users returns the users of the standard directory.
func Users() []iwf.User {
	n2, n6 := 2, 1
	return []iwf.User{
		{ID: Radio1, Kind: iwf.RadioUser, Allow: []iwf.Permission{
			iwf.AllowPrivateCall, iwf.AllowEmergencyGroupCall, iwf.AllowEmergencyPrivateCall,
			iwf.AllowImminentPerilCall, iwf.AllowAlert, iwf.AllowCancelGroupEmergency,
			iwf.AllowCancelPrivateEmergency, iwf.AllowCancelImminentPeril, iwf.AllowCancelAlert,
		}},
		{ID: Radio2, Kind: iwf.RadioUser, Answer: iwf.AnswerManual},
		{
			ID: Dana, Kind: iwf.ClientUser, PublicID: DanaPublic, MaxAffiliations: &n2, MaxGroupCalls: &n6,
			Allow:           []iwf.Permission{iwf.AllowPrivateCall, iwf.AllowManualCommencement, iwf.AllowEmergencyGroupCall},
			PrivateCallList: []iwf.UserID{Alice},
		},
		{ID: Alice, Kind: iwf.RemoteUser, Participating: ParticipatingA},
		{ID: Bo, Kind: iwf.RemoteUser, Participating: ParticipatingA},
		{ID: Cy, Kind: iwf.RemoteUser, Participating: ParticipatingB},
	}
}

// Groups returns the groups of the standard directory.
func Groups() []iwf.Group {
	const prearranged = mcpttinfo.Prearranged
	return []iwf.Group{
		{ID: FireNorth, Type: prearranged, Controlling: ControllingFunction},
		{ID: Dispatch, Type: mcpttinfo.Chat, Controlling: ControllingFunction},
		{ID: Patch9, Type: prearranged, Controlling: ControllingFunction},
		{ID: Tac1, Type: prearranged, MaxParticipants: 50, Members: Members(Radio1, Alice, Bo, Cy)},
		{ID: Tac2, Type: prearranged, RegroupedInto: Patch9, Members: Members(Alice, Bo)},
		{ID: Patch1, Type: prearranged, MaxParticipants: 3, Members: Members(Radio1), Constituents: []iwf.GroupID{FireNorth}},
	}
}

// Members returns a group's members, each of whom may do everything.
func Members(users ...iwf.UserID) map[iwf.UserID]iwf.Member {
	members := make(map[iwf.UserID]iwf.Member, len(users))
	for _, user := range users {
		members[user] = iwf.Member{}
	}
	return members
}

// ClientOf returns the client ID that scripted peers give a user.
func ClientOf(user iwf.UserID) iwf.ClientID {
	h := sha256.Sum256([]byte(user))
	h[6], h[8] = h[6]&0x0f|0x80, h[8]&0x3f|0x80 // A UUID of version 8 (RFC 9562).
	return iwf.ClientID(fmt.Sprintf("urn:uuid:%x-%x-%x-%x-%x", h[:4], h[4:6], h[6:8], h[8:10], h[10:16]))
}
