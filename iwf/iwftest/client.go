package iwftest

import (
	"fmt"
	"net/url"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Client is a peer with the ready requests of an MCPTT client, as they reach
// its participating function through the SIP core. The peer's Identity is the
// public user identity. For a second device, copy the value and change ID.
type Client struct {
	*Peer
	User iwf.UserID
	ID   iwf.ClientID
}

// Call starts or joins a group call.
func (c Client) Call(group iwf.GroupID, edits ...Edit) *Transaction {
	c.world.t.Helper()
	info := mcpttinfo.Info{SessionType: c.typeOf(group), RequestURI: mcpttinfo.Target(group), ClientID: c.ID}
	return c.Send(sip.INVITE, c.ours().Originating, prefix(edits, WithInfo(info))...)
}

// CallUsers starts a private, first-to-answer, ambient listening or adhoc
// call. An ambient listening call is started by the listener.
func (c Client) CallUsers(kind mcpttinfo.SessionType, called []iwf.UserID, edits ...Edit) *Transaction {
	c.world.t.Helper()
	return c.Send(sip.INVITE, c.ours().Originating, prefix(edits, WithInfo(mcpttinfo.Info{ClientID: c.ID}), calling(kind, called))...)
}

// Alert raises an emergency alert in a group.
func (c Client) Alert(group iwf.GroupID, edits ...Edit) *Transaction {
	c.world.t.Helper()
	info := mcpttinfo.Info{RequestURI: mcpttinfo.Target(group), ClientID: c.ID, Alert: mcpttinfo.True}
	return c.Send(sip.MESSAGE, c.ours().Originating, prefix(edits, WithInfo(info))...)
}

// Affiliate publishes the whole list of the client's groups.
func (c Client) Affiliate(groups []iwf.GroupID, edits ...Edit) *Transaction {
	c.world.t.Helper()
	wanted := mcpttinfo.ClientGroups{Client: c.ID}
	for _, group := range groups {
		wanted.Groups = append(wanted.Groups, mcpttinfo.GroupAffiliation{Group: group})
	}
	presence := mcpttinfo.UserPresence{User: c.User, Clients: []mcpttinfo.ClientGroups{wanted}, PublishID: c.publishID()}
	return c.publish(c.ours().Originating, mcpttinfo.Info{RequestURI: mcpttinfo.Target(c.User)}, presence, edits)
}

func (p *Peer) publishID() string { return "publish-" + strconv.Itoa(p.world.next()) }

// WatchAffiliations subscribes to a user's affiliations.
func (c Client) WatchAffiliations(user iwf.UserID, edits ...Edit) *Transaction {
	c.world.t.Helper()
	info := mcpttinfo.Info{RequestURI: mcpttinfo.Target(user)}
	return c.Send(sip.SUBSCRIBE, c.ours().Originating, prefix(edits, WithInfo(info), watching("presence", mcpttinfo.PresenceType))...)
}

// PreEstablish sets up a pre-established session.
func (c Client) PreEstablish(edits ...Edit) *Transaction {
	c.world.t.Helper()
	return c.Send(sip.INVITE, c.ours().PreEstablished, edits...)
}

// Refer starts a call in a pre-established session. Each target is a group or
// user, as [ReferTarget] writes it.
func (c Client) Refer(session *Dialog, targets []sipmsg.URI, edits ...Edit) *Transaction {
	c.world.t.Helper()
	return c.refer(session, "cid:"+recipientsID, prefix(edits, Set(sipmsg.Require, "multiple-refer"), Recipients(targets...)))
}

// Leave ends the call that has a session identity, and keeps the
// pre-established session.
func (c Client) Leave(session *Dialog, call sipmsg.URI, edits ...Edit) *Transaction {
	c.world.t.Helper()
	return c.refer(session, call+";method=BYE", edits)
}

func (c Client) refer(session *Dialog, to sipmsg.URI, edits []Edit) *Transaction {
	c.world.t.Helper()
	// The tags are named as the recipient sees them (RFC 4538 3).
	dialog := fmt.Sprintf("%s;local-tag=%s;remote-tag=%s", session.callID, session.remote.Tag(), session.local.Tag())
	return c.Send(sip.REFER, session.Session(), prefix(edits, Set(sipmsg.ReferTo, angled(to)), Set(sipmsg.TargetDialog, dialog),
		Set(sipmsg.ReferSub, "false"), Set(sipmsg.Supported, "norefersub"))...)
}

// ReferTarget returns a group or user as an entry of a REFER's list. The edits
// start from an empty INVITE; its header fields and bodies become the URI's headers.
func ReferTarget[ID ~string](c Client, id ID, edits ...Edit) sipmsg.URI {
	c.world.t.Helper()
	m := c.newDialog().draft(sip.MESSAGE)
	m.Method, m.URI, m.To, m.CallID, m.Header = sip.INVITE, c.Identity, m.From, "embedded", nil
	m.edit(edits)
	written := c.write(m).parsed
	fields := m.Header
	if types := written.GetHeaders(sipmsg.ContentType); len(types) > 0 {
		fields = append(fields.With(sipmsg.ContentType, types[0].Value()), sipmsg.Field{Name: "body", Value: string(written.Body())})
	}
	target, separator := string(id), "?"
	for _, f := range fields {
		target += separator + f.Name + "=" + strings.ReplaceAll(url.QueryEscape(f.Value), "+", "%20")
		separator = "&"
	}
	return sipmsg.URI(target)
}
