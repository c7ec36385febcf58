package simulation

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Ana, Ben and Cal have radios, and Cal answers by hand. Dee and Eli have MCPTT clients.
const (
	ana iwf.UserID = "sip:ana@example.org"
	ben iwf.UserID = "sip:ben@example.org"
	cal iwf.UserID = "sip:cal@example.org"
	dee iwf.UserID = "sip:dee@example.org"
	eli iwf.UserID = "sip:eli@example.org"
)

// Lobby is a chat group, and the others are prearranged. Patch is the temporary
// group of North and South. Incident is a regroup of the two, made from Template.
const (
	fire     iwf.GroupID = "sip:fire@example.org"
	lobby    iwf.GroupID = "sip:lobby@example.org"
	north    iwf.GroupID = "sip:north@example.org"
	south    iwf.GroupID = "sip:south@example.org"
	patch    iwf.GroupID = "sip:patch@example.org"
	template iwf.GroupID = "sip:template@example.org"
	incident iwf.GroupID = "sip:incident@example.org"
)

var (
	radios   = []iwf.UserID{ana, ben, cal}
	clients  = []iwf.UserID{dee, eli}
	everyone = slices.Concat(radios, clients)
	groups   = []iwf.GroupID{fire, lobby, north, south, patch, template}

	permissions = []iwf.Permission{
		iwf.AllowPrivateCall, iwf.AllowAutomaticCommencement, iwf.AllowManualCommencement, iwf.AllowFirstToAnswer,
		iwf.AllowRemoteAmbientListening, iwf.AllowAdhocCall, iwf.AllowRegroup, iwf.AllowWatchAffiliations,
		iwf.AllowEmergencyGroupCall, iwf.AllowEmergencyPrivateCall, iwf.AllowImminentPerilCall, iwf.AllowAlert,
		iwf.AllowCancelGroupEmergency, iwf.AllowCancelPrivateEmergency, iwf.AllowCancelImminentPeril, iwf.AllowCancelAlert,
	}
)

// layout spreads users and groups over servers, by number. What it leaves out
// is on the first, which is the world's own.
type layout struct {
	// others names the servers after the first.
	others []string
	users  map[iwf.UserID]int
	groups map[iwf.GroupID]int
	// services hosts the calls that have no group document.
	services int
}

// system is a world whose servers know of each other, with a phone for each client.
type system struct {
	*kit.World
	layout  layout
	servers []*kit.Server
	phones  map[iwf.UserID]*phone
	// patched says that North and South send their callers to Patch.
	patched bool
	// rules, if set, changes each group's document.
	rules func(*iwf.Group)
}

func newSystem(w *kit.World, l layout) *system {
	s := &system{World: w, layout: l, servers: []*kit.Server{w.IWF}, phones: map[iwf.UserID]*phone{}}
	for _, name := range l.others {
		s.servers = append(s.servers, w.AddServer(name, name+".example.org"))
	}
	services := s.servers[l.services].Config.Identities
	for _, server := range s.servers {
		c := server.Config
		c.Services = iwf.Services{
			Private: services.Private, FirstToAnswer: services.FirstToAnswer,
			AmbientListening: services.AmbientListening, Adhoc: services.Adhoc,
		}
		for _, other := range s.servers {
			c.NonControlling.MutualAid = append(c.NonControlling.MutualAid, other.Config.Identities.Group)
		}
	}
	for _, user := range clients {
		s.phones[user] = newPhone(w, s.home(user), user)
	}
	s.publishDirectories()
	return s
}

func (s *system) home(user iwf.UserID) *kit.Server { return s.servers[s.layout.users[user]] }

func (s *system) host(group iwf.GroupID) *kit.Server {
	if group == incident {
		group = template
	}
	return s.servers[s.layout.groups[group]]
}

func (s *system) status(group iwf.GroupID) iwf.GroupStatus {
	return s.host(group).State().HostedGroup(group)
}

func (s *system) setPatched(patched bool) {
	s.patched = patched
	s.publishDirectories()
}

func (s *system) publishDirectories() {
	for _, server := range s.servers {
		var users []iwf.User
		for _, id := range everyone {
			users = append(users, s.profile(server, id))
		}
		var documents []iwf.Group
		for _, id := range groups {
			documents = append(documents, s.document(server, id))
		}
		server.SetDirectory(users, documents)
	}
}

func (s *system) profile(at *kit.Server, id iwf.UserID) iwf.User {
	user := iwf.User{ID: id, Kind: iwf.RadioUser, Allow: permissions}
	switch home := s.home(id); {
	case home != at:
		user.Kind, user.Participating = iwf.RemoteUser, home.Config.Identities.Terminating
	case s.phones[id] != nil:
		user.Kind, user.PublicID = iwf.ClientUser, s.phones[id].Identity
	case id == cal:
		user.Answer = iwf.AnswerManual
	}
	return user
}

var allMembers = kit.Members(everyone...)

func (s *system) document(at *kit.Server, id iwf.GroupID) iwf.Group {
	group := iwf.Group{ID: id, Type: mcpttinfo.Prearranged, Members: allMembers}
	switch {
	case id == lobby:
		group.Type = mcpttinfo.Chat
	case id == patch:
		group.Members, group.Constituents = nil, []iwf.GroupID{north, south}
	case id == template:
		group.Members, group.PreconfiguredOnly = nil, true
	case id != fire && s.patched:
		group.RegroupedInto = patch
	}
	if host := s.host(id); host != at {
		group.Controlling = host.Config.Identities.Group
	}
	if s.rules != nil {
		s.rules(&group)
	}
	return group
}

// affiliate sets the groups of a user of either kind.
func (s *system) affiliate(user iwf.UserID, to ...iwf.GroupID) {
	if p := s.phones[user]; p != nil {
		p.Affiliate(to)
	} else if home := s.home(user); !home.Down() && home.Directory != (outage{}) {
		home.Do(iwf.Affiliate{User: user, Groups: to})
	}
}

// regroup has a client create or remove a regroup.
func (s *system) regroup(by iwf.UserID, action mcpttinfo.RegroupAction, id iwf.GroupID, of ...iwf.GroupID) *kit.Transaction {
	p := s.phones[by]
	body := mcpttinfo.Regroup{Action: action, URI: id, PreconfiguredGroup: template, Groups: of}
	return p.Send(sip.MESSAGE, p.Server.Config.Identities.Originating,
		kit.WithInfo(mcpttinfo.Info{ClientID: p.ID}), kit.WithBody(mcpttinfo.RegroupType, body))
}

func (s *system) radioCalls(user iwf.UserID) (calls []iwf.RadioCall) {
	for call := range s.home(user).State().RadioCalls() {
		if call.User == user {
			calls = append(calls, call)
		}
	}
	return calls
}

// hangUpAll has every user leave every call.
func (s *system) hangUpAll() {
	for _, user := range radios {
		for calls := s.radioCalls(user); len(calls) > 0; calls = s.radioCalls(user) {
			s.home(user).Do(iwf.Hangup{Call: calls[0].ID})
		}
	}
	for _, user := range clients {
		for _, l := range s.phones[user].live() {
			l.hangUp()
		}
	}
}

func tables(state iwf.State) *store.Data { return store.Read(store.State(state)) }

func publicID(user iwf.UserID) sipmsg.URI {
	return sipmsg.URI(user[:len("sip:abc")] + "@ims.example.org")
}
