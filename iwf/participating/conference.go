package participating

import (
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	conferenceEvent = "conference"
	// defaultWatchSeconds is for a SUBSCRIBE without Expires (RFC 4575 3.3).
	defaultWatchSeconds = 3600
	// maxWaitingNotifications bounds what a slow client makes us keep.
	maxWaitingNotifications = 8
)

// watchConference passes a conference subscription to the focus behind a mapped
// session identity (modelled on 10.1.3). The client is answered when we are.
func watchConference(s *core.Step, r core.Request) {
	if !s.ForEvent(r.Message, conferenceEvent) {
		return
	}
	p := s.Follow(clauseConference, "SUBSCRIBE")
	seconds, present, err := r.Header.Uint32(sipmsg.Expires)
	if err != nil {
		s.RefuseUnreadable(r.Envelope, err)
		return
	}
	if !present {
		seconds = defaultWatchSeconds
	}
	user, mapping, refused := checkWatch(s, r)
	if refused.refuses() {
		p.Step("check")
		refused.send(s, r.Envelope)
		return
	}
	p.Step("forward")
	content := requestToFocus(user, &r.Content, sipmsg.AcceptContact, sipmsg.RejectContact, sipmsg.PAssertedIdentity)
	content.Info.RequestURI = mcpttinfo.Target(mapping.Group)
	content.Add(sipmsg.PAssertedService, sipmsg.ICSI)
	content.Add(sipmsg.Accept, mcpttinfo.ConferenceType)
	key := store.Key(user, s.NewID())
	to := core.Recipient{Target: mapping.Focus, From: s.Config.Identities.Originating}
	s.Clients.Watches.Put(key, store.ConferenceWatch{
		Identity: keep(r.Session.ID), Focus: s.Subscribe(owner(forWatch, key), to, conferenceEvent, seconds, content),
		Request: r.Envelope, Header: r.Header.Only(sipmsg.Event, sipmsg.Contact, sipmsg.RecordRoute), Protocol: r.Protocol, Seconds: seconds,
	})
}

func checkWatch(s *core.Step, r core.Request) (id mcpttinfo.UserID, mapping store.SessionMapping, refused refusal) {
	if s.Overloaded(false) || s.SubscriptionsFull() {
		return id, mapping, busy(s)
	}
	user, err := s.BoundUser(r.Header)
	if err != nil {
		return id, mapping, missing(s, err, sipmsg.WarnUserUnknown)
	}
	mapping, mapped := s.Clients.Mappings.Get(store.Key(user.ID, r.Session.ID))
	switch {
	case !mapped:
		refused = warned(s, sip.StatusNotFound, sipmsg.WarnNoSuchGroupCall)
	case len(s.Clients.Watches.Keys(ownedBy(user.ID))) >= policy(s).MaxSubscriptions:
		refused = notAllowed(s, "too many conference subscriptions")
	}
	return user.ID, mapping, refused
}

// admitted returns a watch, having answered the client's SUBSCRIBE if that was
// still to do. The focus's first NOTIFY may overtake its 2xx.
func admitted(s *core.Step, o store.Owner, from *wire.Message) *store.ConferenceWatch {
	watch := s.Clients.Watches.Edit(o.Key)
	if watch == nil || watch.Client != "" {
		return watch
	}
	s.Follow(clauseConference, onSuccess).Step("forward")
	request := &wire.Message{Envelope: watch.Request, Content: wire.Content{Header: watch.Header}, Protocol: watch.Protocol}
	terms := core.Watch{Owner: o, Topic: store.Key(store.Participating, o.Key), Seconds: watch.Seconds}
	watch.Client = s.Admit(request, terms, wire.Content{Header: from.Header.Only(sipmsg.PAssertedIdentity, sipmsg.WarningField)})
	watch.Request, watch.Header, watch.Protocol = wire.Envelope{}, nil, ""
	return watch
}

func watchAccepted(s *core.Step, n core.Subscribed) { admitted(s, n.Owner, n.Message) }

// watchNotified passes on a NOTIFY. Each goes as it came and in order, since a
// partial one means nothing alone.
func watchNotified(s *core.Step, n core.Notified) {
	watch := admitted(s, n.Owner, n.Message)
	if watch == nil {
		return
	}
	s.Follow(clauseConference, "NOTIFY").Step("forward")
	content := toClient(&n.Content, sipmsg.PAssertedIdentity)
	switch state, params := n.Header.Token(sipmsg.SubscriptionState); {
	case strings.EqualFold(state, "terminated"):
		s.Terminate(watch.Client, termination(params), content)
		s.Clients.Watches.Delete(n.Owner.Key)
	case len(watch.Waiting) == maxWaitingNotifications:
		watch.Waiting = nil // The focus will be asked for the full state instead.
	default:
		watch.Waiting = append(slices.Clip(watch.Waiting), content)
		notifyNext(s, watch)
	}
}

func termination(params sipmsg.Params) core.Termination {
	given, _ := params.Get("reason")
	switch reason := core.Termination(strings.ToLower(given)); reason {
	case core.Rejected, core.Deactivated, "timeout", "probation", "giveup", "invariant":
		return reason
	default:
		return core.NoResource
	}
}

// notifyNext sends the oldest waiting notification, unless one is in flight.
func notifyNext(s *core.Step, watch *store.ConferenceWatch) {
	sub, _ := s.Subscriptions.Get(watch.Client)
	if sub.InFlight == 0 {
		s.Notify(watch.Client, watch.Waiting[0])
		watch.Waiting = append([]wire.Content(nil), watch.Waiting[1:]...)
	}
	if len(watch.Waiting) > 0 {
		s.TopicChanged(sub.Topic, "")
	}
}

// watchDue finds something to notify. We keep no conference state, so after
// the client's refresh we refresh too, and pass on what that brings.
func watchDue(s *core.Step, n core.NotifyDue) {
	watch := s.Clients.Watches.Edit(n.Owner.Key)
	sub, _ := s.Subscriptions.Get(n.ID)
	s.Follow(clauseConference, "NOTIFY").Step("forward")
	switch {
	case watch == nil || !sub.Owed:
	case len(watch.Waiting) > 0:
		notifyNext(s, watch)
	case watch.Seconds == 0: // The focus's answer to the fetch is on its way.
	case sub.Ending:
		s.Notify(n.ID, wire.Content{})
	default:
		s.Resubscribe(watch.Focus)
	}
}

// watchUnrefreshed gives the client's refresh its NOTIFY, with no state in it,
// since ours has brought none (RFC 6665 4.2.1.2).
func watchUnrefreshed(s *core.Step, n core.Unrefreshed) {
	watch, _ := s.Clients.Watches.Get(n.Owner.Key)
	if sub, _ := s.Subscriptions.Get(watch.Client); sub.Asked && len(watch.Waiting) == 0 {
		s.Follow(clauseConference, "NOTIFY").Step("forward")
		s.Notify(watch.Client, wire.Content{})
	}
}

// watchEnded passes on the end of either subscription, or the focus's refusal.
func watchEnded(s *core.Step, n core.Unsubscribed) {
	s.Follow(clauseConference, "").Step("end")
	endWatch(s, n.Was.Owner.Key, core.Deactivated, refusal{core.PassedOn(n.Status), toClient(&n.Content, core.FailureFields()...)})
}

// endWatch ends both subscriptions. A client that has had no answer is refused.
func endWatch(s *core.Step, key string, reason core.Termination, refused refusal) {
	watch, ok := s.Clients.Watches.Get(key)
	if !ok {
		return
	}
	s.Clients.Watches.Delete(key)
	s.Unsubscribe(watch.Focus)
	if watch.Client == "" {
		refused.send(s, watch.Request)
	} else {
		s.Terminate(watch.Client, reason, wire.Content{})
	}
}
