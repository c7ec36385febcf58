package iwftest

import (
	"cmp"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Controlling is a peer with the ready requests of a controlling function. The
// calling user is [Alice].
type Controlling struct{ *Peer }

// Invite invites one of the server's users to a group call.
func (c Controlling) Invite(user iwf.UserID, group iwf.GroupID, edits ...Edit) *Transaction {
	c.world.t.Helper()
	info := mcpttinfo.Info{SessionType: c.typeOf(group), RequestURI: mcpttinfo.Target(user), CallingUser: Alice, CallingGroup: group}
	return c.Send(sip.INVITE, c.ours().Terminating, prefix(edits, Focus(true), WithInfo(info))...)
}

// InvitePrivate invites one of the server's users to a private call.
func (c Controlling) InvitePrivate(user iwf.UserID, edits ...Edit) *Transaction {
	c.world.t.Helper()
	info := mcpttinfo.Info{SessionType: mcpttinfo.Private, RequestURI: mcpttinfo.Target(user), CallingUser: Alice}
	return c.Send(sip.INVITE, c.ours().Terminating, prefix(edits, Focus(true), WithInfo(info))...)
}

// InviteGroup invites a group that the server hosts into the call of a
// temporary group, which makes the server its non-controlling function.
func (c Controlling) InviteGroup(constituent, temporary iwf.GroupID, edits ...Edit) *Transaction {
	c.world.t.Helper()
	info := mcpttinfo.Info{
		SessionType: mcpttinfo.Prearranged, RequestURI: mcpttinfo.Target(constituent), CallingUser: Alice, CallingGroup: temporary,
	}
	return c.Send(sip.INVITE, c.ours().Group, prefix(edits, Focus(true), WithInfo(info))...)
}

// Alert tells one of the server's users of an emergency alert in a group.
func (c Controlling) Alert(user iwf.UserID, group iwf.GroupID, edits ...Edit) *Transaction {
	c.world.t.Helper()
	info := mcpttinfo.Info{RequestURI: mcpttinfo.Target(user), CallingUser: Alice, CallingGroup: group, Alert: mcpttinfo.True}
	return c.Send(sip.MESSAGE, c.ours().Terminating, prefix(edits, WithInfo(info))...)
}

// Regroup creates or removes a regroup at the server, as the non-controlling
// function of the body's first group.
func (c Controlling) Regroup(regroup mcpttinfo.Regroup, edits ...Edit) *Transaction {
	c.world.t.Helper()
	info := mcpttinfo.Info{CallingUser: Alice}
	if len(regroup.Groups) > 0 {
		info.RequestURI = mcpttinfo.Target(regroup.Groups[0])
	}
	return c.Send(sip.MESSAGE, c.ours().Group, prefix(edits, WithInfo(info), WithBody(mcpttinfo.RegroupType, regroup))...)
}

// NonControlling is a peer with the ready requests of a non-controlling function.
type NonControlling struct{ *Peer }

// Call starts the call of a temporary group that the server hosts, for [Alice]
// in a constituent group (TS 24.379 6.3.4.1.4).
func (n NonControlling) Call(temporary, constituent iwf.GroupID, edits ...Edit) *Transaction {
	n.world.t.Helper()
	return Controlling(n).InviteGroup(temporary, constituent, edits...)
}

// RequestFloor passes on the request of a constituent group's talker, in the
// dialog of its merged call (TS 24.379 6.3.4.1.3).
func (n NonControlling) RequestFloor(d *Dialog, request mcpttinfo.FloorRequest, edits ...Edit) *Transaction {
	n.world.t.Helper()
	info := mcpttinfo.Info{RequestURI: d.info.RequestURI, CallingGroup: cmp.Or(d.info.CallingGroup, d.subject.Group())}
	return d.Info(info, prefix(edits,
		Set(sipmsg.InfoPackage, "g.3gpp.mcptt-floor-request"), WithBody(mcpttinfo.FloorRequestType, request))...)
}

// Participating is a peer with the ready requests that a participating
// function sends for its users to the server's controlling role.
type Participating struct{ *Peer }

// Call starts or joins the call of a group that the server hosts.
func (p Participating) Call(user iwf.UserID, group iwf.GroupID, edits ...Edit) *Transaction {
	p.world.t.Helper()
	info := onBehalfOf(user, group)
	info.SessionType = p.typeOf(group)
	return p.Send(sip.INVITE, p.ours().Group, prefix(edits, WithInfo(info))...)
}

// CallUsers starts a private, first-to-answer, ambient listening or adhoc
// call. An ambient listening call is started by the listener.
func (p Participating) CallUsers(kind mcpttinfo.SessionType, user iwf.UserID, called []iwf.UserID, edits ...Edit) *Transaction {
	p.world.t.Helper()
	own := p.ours()
	service := map[mcpttinfo.SessionType]sipmsg.URI{
		mcpttinfo.Private: own.Private, mcpttinfo.FirstToAnswer: own.FirstToAnswer,
		mcpttinfo.AmbientListening: own.AmbientListening, mcpttinfo.Adhoc: own.Adhoc,
	}[kind]
	return p.Send(sip.INVITE, service, prefix(edits, WithInfo(onBehalfOf(user, "")), calling(kind, called))...)
}

// Alert raises an emergency alert in a group that the server hosts.
func (p Participating) Alert(user iwf.UserID, group iwf.GroupID, edits ...Edit) *Transaction {
	p.world.t.Helper()
	return p.Send(sip.MESSAGE, p.ours().Group, prefix(edits, WithInfo(onBehalfOf(user, group)), Alert)...)
}

// Affiliate publishes that the user's client, [ClientOf] the user, is
// affiliated to a group that the server hosts.
func (p Participating) Affiliate(user iwf.UserID, group iwf.GroupID, edits ...Edit) *Transaction {
	p.world.t.Helper()
	return p.publishClients(user, group, []mcpttinfo.ClientAffiliation{{Client: ClientOf(user)}}, edits)
}

// Deaffiliate publishes that none of the user's clients is affiliated.
func (p Participating) Deaffiliate(user iwf.UserID, group iwf.GroupID, edits ...Edit) *Transaction {
	p.world.t.Helper()
	return p.publishClients(user, group, nil, prefix(edits, Set(sipmsg.Expires, "0")))
}

func (p Participating) publishClients(user iwf.UserID, group iwf.GroupID, clients []mcpttinfo.ClientAffiliation, edits []Edit) *Transaction {
	p.world.t.Helper()
	presence := mcpttinfo.GroupPresence{
		Group: group, Users: []mcpttinfo.UserClients{{User: user, Clients: clients}}, PublishID: p.publishID(),
	}
	info := mcpttinfo.Info{RequestURI: mcpttinfo.Target(group), CallingUser: user}
	return p.publish(p.ours().Group, info, presence, edits)
}

// WatchAffiliation subscribes to a user's affiliation to a group that the
// server hosts.
func (p Participating) WatchAffiliation(user iwf.UserID, group iwf.GroupID, edits ...Edit) *Transaction {
	p.world.t.Helper()
	info := mcpttinfo.Info{RequestURI: mcpttinfo.Target(group), CallingUser: user}
	return p.Send(sip.SUBSCRIBE, p.ours().Group, prefix(edits, WithInfo(info), watching("presence", mcpttinfo.PresenceType),
		WithBody(mcpttinfo.FilterType, mcpttinfo.Filter{Tuple: mcpttinfo.TupleID(user)}))...)
}

// WatchConference subscribes to the conference state of the call that one of
// the peer's dialogs is in.
func (p *Peer) WatchConference(call *Dialog, edits ...Edit) *Transaction {
	p.world.t.Helper()
	info := mcpttinfo.Info{RequestURI: call.info.RequestURI, CallingUser: call.info.CallingUser, CallingGroup: call.info.CallingGroup}
	return p.Send(sip.SUBSCRIBE, call.Session(), prefix(edits, WithInfo(info), watching("conference", mcpttinfo.ConferenceType))...)
}

func onBehalfOf(user iwf.UserID, group iwf.GroupID) mcpttinfo.Info {
	return mcpttinfo.Info{RequestURI: mcpttinfo.Target(group), CallingUser: user, ClientID: ClientOf(user)}
}

// calling makes an INVITE a call of that kind to a list of users.
func calling(kind mcpttinfo.SessionType, called []iwf.UserID) Edit {
	return func(m *Message) {
		if m.Info.SessionType = kind; kind == mcpttinfo.AmbientListening {
			m.Info.AmbientListening, m.SDP.Speech.Direction = mcpttinfo.RemoteInit, sipmsg.RecvOnly
		}
		if len(called) > 0 {
			Recipients(called...)(m)
		}
	}
}

// Recipients replaces the resource list with one of these users or URIs.
func Recipients[ID ~string](ids ...ID) Edit {
	var lists mcpttinfo.ResourceLists
	for _, id := range ids {
		lists.Entries = append(lists.Entries, mcpttinfo.Entry{URI: mcpttinfo.Target(id)})
	}
	return func(m *Message) {
		WithBody(mcpttinfo.ResourceListsType, lists)(m)
		list := &m.Parts[len(m.Parts)-1]
		list.ID, list.Disposition = recipientsID, "recipient-list"
	}
}

// recipientsID is the Content-ID of the list that Recipients makes.
const recipientsID = "recipients@mcptt.example.org"

func watching(event, mediaType string) Edit {
	return func(m *Message) { m.Header = m.Header.With(sipmsg.Event, event).With(sipmsg.Accept, mediaType) }
}

func (p *Peer) publish(to sipmsg.URI, info mcpttinfo.Info, presence Body, edits []Edit) *Transaction {
	p.world.t.Helper()
	return p.Send(sip.PUBLISH, to, prefix(edits, WithInfo(info),
		Set(sipmsg.Event, "presence"), Set(sipmsg.Expires, forever), WithBody(mcpttinfo.PresenceType, presence))...)
}

// ours are the identities of the peer's server.
func (p *Peer) ours() iwf.Identities { return p.Server.Config.Identities }

// typeOf is prearranged for a group that the server does not know.
func (p *Peer) typeOf(group iwf.GroupID) mcpttinfo.SessionType {
	if g, err := p.Server.Directory.Group(group); err == nil {
		return g.Type
	}
	return mcpttinfo.Prearranged
}
