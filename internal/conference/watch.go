package conference

import (
	"fmt"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Event is the conference event package (RFC 4575).
const Event = "conference"

// Admit accepts a subscription to the call's conference state (10.1.3.4.1).
// peer is the subscriber's party if it is a server, and otherwise nil.
func (c Call) Admit(m *wire.Message, seconds uint32, peer *Party) {
	watch := store.HostedWatch{Subscriber: mcpttinfo.Target(m.Info.CallingUser), Counted: seconds > 0}
	if peer != nil {
		// The focus's subscription must not keep ours to it alive.
		watch = store.HostedWatch{Subscriber: mcpttinfo.Target(peer.Group), Peer: peer.Leg, Counted: seconds > 0 && peer.Kind != Focus}
	}
	owner := store.Owner{Role: store.Controlling, Key: c.ID}
	id := c.s.Admit(m, core.Watch{Owner: owner, Topic: c.topic(), Seconds: seconds}, c.Asserted())
	c.s.Hosted.Watches.Put(store.Key(c.ID, id), watch)
	if watch.Counted {
		c.Watchers++
		c.WatchPeers()
	}
	if peer != nil && seconds > 0 {
		c.s.Terminate(peer.Watch, core.Rejected, c.Asserted())
		c.forgetWatch(peer.Watch)
		peer.Watch = id
	}
}

// notify sends the conference state (6.3.3.4, 6.3.4.3). A large call sends only
// the changes, unless the subscriber may have missed some or has asked again.
func (c Call) notify(id store.SubscriptionID) {
	s := c.s
	sub, live := s.Subscriptions.Get(id)
	watch := s.Hosted.Watches.Edit(store.Key(c.ID, id))
	if !live || watch == nil {
		return
	}
	state := mcpttinfo.Conference{Entity: c.Group, Version: sub.Sent + 1}
	state.Partial = c.Listed > smallRoster && !sub.Asked && sub.Tries == 0 && watch.Seen < c.Version
	if state.Partial {
		state.Users, watch.Seen = c.rosterSince(watch.Seen, watch.Peer)
	} else {
		state.Users, watch.Seen = c.fullRoster(watch.Peer)
	}
	content := c.Asserted()
	content.Add(sipmsg.PPreferredService, sipmsg.ICSI)
	content.Info = mcpttinfo.Info{RequestURI: watch.Subscriber, CallingGroup: c.Group}
	s.Attach(&content, sipmsg.Part{Type: mcpttinfo.ConferenceType}, state)
	s.Follow("10.1.3.4.2", "").Step("")
	s.Notify(id, content)
	if watch.Seen < c.Version {
		s.TopicChanged(c.topic(), "") // The rest follows when this one is answered.
	}
}

func (c Call) forgetWatch(id store.SubscriptionID) {
	key := store.Key(c.ID, id)
	watch, _ := c.s.Hosted.Watches.Get(key)
	c.s.Hosted.Watches.Delete(key)
	if watch.Counted {
		if c.Watchers--; c.Watchers == 0 {
			c.WatchPeers()
		}
	}
}

// WatchPeers holds a subscription at each peer server while anyone here needs
// its users (10.1.3.4.3, 10.1.3.5.3), and ends them afterwards.
func (c Call) WatchPeers() {
	for _, leg := range c.peers() {
		p := c.Party(leg)
		ready := p.State == store.PartyJoined && (p.Kind != Focus || c.Focus.Stage == store.Finishing || c.Focus.Stage == store.Merged)
		switch {
		case c.Watchers == 0:
			c.unwatch(p)
		case ready && p.Subscription == "":
			c.watch(p)
		}
	}
}

func (c Call) watch(p *Party) {
	leg, _ := c.s.Legs.Get(p.Leg)
	to := core.Recipient{Target: leg.Target, From: c.Service}
	if p.Kind == Constituent {
		if group, err := c.s.Group(p.Group); err == nil {
			to.Target = c.s.HostOf(group)
		}
	}
	content := wire.Content{Header: core.ServiceHeader(c.Service)}
	content.Add(sipmsg.Accept, mcpttinfo.ConferenceType)
	c.address(&content.Info, p)
	owner := store.Owner{Role: leg.Owner.Role, Key: store.Key(c.ID, p.Leg)}
	p.Subscription, p.Version = c.s.Subscribe(owner, to, Event, core.Forever, content), 0
}

func (c Call) unwatch(p *Party) {
	c.s.Unsubscribe(p.Subscription)
	p.Subscription = ""
	for _, user := range c.behind(p.Leg) {
		c.listBehind(p.Leg, user, false)
	}
}

// watched returns the peer at which a subscription of ours is held, or nil.
func (c Call) watched(owner store.Owner, id store.SubscriptionID) *Party {
	_, leg := store.SplitKey(owner.Key)
	if p := c.Party(store.LegID(leg)); p != nil && p.Subscription == id {
		return p
	}
	return nil
}

func (c Call) unsubscribed(was *store.Subscription) {
	if was.Notifier {
		c.forgetWatch(was.ID())
	} else if p := c.watched(was.Owner, was.ID()); p != nil {
		c.unwatch(p)
	}
}

// notified takes a peer's users into our own conference state.
func (c Call) notified(n core.Notified) {
	p := c.watched(n.Owner, n.ID)
	part, present := n.Part(mcpttinfo.ConferenceType)
	if p == nil || !present {
		return
	}
	state, err := mcpttinfo.ParseConference(part.Body)
	if err != nil {
		c.s.Emit(iwf.Fault{Err: fmt.Errorf("passed over a peer's conference state: %w", err)})
		return
	}
	if state.Partial && state.Version != p.Version+1 { // RFC 4575 4.6
		c.s.Resubscribe(n.ID)
	}
	p.Version = state.Version
	listed := make(map[iwf.UserID]bool, len(state.Users))
	for _, participant := range state.Users {
		if user, err := wire.Identity(participant.User); err == nil {
			listed[user] = true
			c.listBehind(p.Leg, user, inCall(participant.Status))
		}
	}
	if state.Partial {
		return
	}
	for _, user := range c.behind(p.Leg) {
		if !listed[user] {
			c.listBehind(p.Leg, user, false)
		}
	}
}

func inCall(status mcpttinfo.ParticipantStatus) bool {
	return status == "" || status == mcpttinfo.Connected || status == mcpttinfo.OnHold || status == mcpttinfo.MutedViaFocus
}
