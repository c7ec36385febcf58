package controlling

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// defaultWatch is the duration of a subscription that asks for none (RFC 4575 3.3).
const defaultWatch = 3600

// subscribe is modelled on 10.1.3.4.1, and serves a merged call too. A user
// names the call by its session identity, and a peer server may name the group.
func subscribe(s *core.Step, r core.Request) {
	p := s.Follow("10.1.3.4.1", "")
	c, running := conference.Peek(s, r.Session.ID)
	if r.Service != core.InSession {
		c, running = conference.GroupOf(s, r.Info.RequestURI.Group()).Peek()
	}
	peer, fromServer := c.Peer(r.Info.CallingGroup)
	seconds, given, err := r.Header.Uint32(sipmsg.Expires)
	if !given {
		seconds = defaultWatch
	}
	switch {
	case !s.ForEvent(r.Message, conference.Event):
	case err != nil:
		s.RefuseUnreadable(r.Envelope, err)
	case s.SubscriptionsFull():
		s.RefuseBusy(r.Envelope)
	case !running || c.Group == "":
		p.Step("call")
		s.Refuse(r.Envelope, sip.StatusNotFound, sipmsg.WarnNoSuchGroupCall)
	default:
		// A member may name the temporary group too, so the sender must be its server.
		leg, _ := s.Legs.Get(peer.Leg)
		fromServer = fromServer && (r.Info.CallingUser == "" || r.Header.AssertedIdentity().SIP.Equal(leg.RemoteURI))
		if conference.Passes(s, p, r.Envelope, []conference.Check{
			{Step: "authority", Run: func() *conference.Refusal { return mayWatch(s, c, r, fromServer) }},
			{Step: "broadcast", Run: func() *conference.Refusal { return notBroadcast(s, c) }},
		}) {
			p.Step("accept")
			c, _ = conference.Find(s, c.ID)
			if !fromServer {
				peer.Leg = ""
			}
			c.Admit(r.Message, seconds, c.Party(peer.Leg))
		}
	}
}

// mayWatch admits the group's members, and users who are in the call by a list.
func mayWatch(s *core.Step, c conference.Call, r core.Request, fromServer bool) *conference.Refusal {
	allowed := fromServer || c.Had(r.Info.CallingUser)
	if !fromServer && c.Type != mcpttinfo.Adhoc {
		a := conference.Apply(s, r, c.Group)
		if refusal := a.Exists(); refusal != nil {
			return refusal
		}
		allowed = (allowed || a.Listed) && !a.DenyConferenceState
	}
	return conference.ForbidIf(s, !allowed, sipmsg.WarnConferenceEventsNotAllowed)
}

func notBroadcast(s *core.Step, c conference.Call) *conference.Refusal {
	if c.Broadcast {
		return conference.Refuse(s, sip.StatusTemporarilyUnavailable, sipmsg.WarnBroadcastSubscription)
	}
	return nil
}
