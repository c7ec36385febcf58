package affiliation

import (
	"bytes"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// relaying is the serving server's clause as a whole. What goes to another
// user's server follows from what 9.2.2.2.3, .4 and .8 demand there.
const relaying = "9.2.2.2"

// self is the identity of ours to which the request came.
func (r request) self() sipmsg.URI {
	if r.Service == core.Originating {
		return r.s.Config.Identities.Originating
	}
	return r.s.Config.Identities.Terminating
}

// copyFor returns the request's content as we pass it on, with the calling user
// that we have established.
func (r request) copyFor(served, from iwf.UserID) wire.Content {
	content := wire.Content{Header: core.ServiceHeader(r.self()).Without(sipmsg.AcceptContact), Parts: r.Parts}
	content.Info = r.Info.WithoutAccessToken()
	content.Copy(r.Header, sipmsg.AcceptContact, sipmsg.RejectContact)
	content.Info.RequestURI, content.Info.CallingUser = mcpttinfo.Target(served), from
	return content
}

// passOn sends a PUBLISH or MESSAGE on. Its outcome will answer the request.
func (r request) passOn(to sipmsg.URI, content wire.Content, record store.AffiliationRelay) {
	if r.s.Overloaded(false) {
		r.s.RefuseBusy(r.Envelope)
		return
	}
	key := r.s.NewID()
	record.Request = r.Envelope
	r.s.Affiliation.Relays.Put(key, record)
	r.s.Send(owner(forRelay, key), r.Method, core.Recipient{Target: to, From: r.self()}, content)
}

// relayPublish passes on a change for a user who is served elsewhere. The client
// gets an entity tag of ours, since a refresh has nothing else to route by.
func (r request) relayPublish(user *iwf.User, from iwf.UserID, prior store.Publication, seconds uint32) {
	content := r.copyFor(user.ID, from)
	content.Add(sipmsg.Event, presence)
	content.Add(sipmsg.Expires, decimal(seconds))
	if prior.Upstream != "" {
		content.Add(sipmsg.SIPIfMatch, prior.Upstream)
	}
	r.s.Follow(relaying, "").Step("PUBLISH")
	r.passOn(user.Participating, content, store.AffiliationRelay{
		Publication: store.Publication{User: user.ID, Publisher: from, Source: string(from)}, Seconds: seconds,
	})
}

func relayAnswered(s *core.Step, n core.Outcome) {
	withRelay(s, n.Owner, func(r relay) {
		var content wire.Content
		if r.Request.Method == sip.PUBLISH && n.Succeeded() {
			if granted, present, err := n.Header.Uint32(sipmsg.Expires); present && err == nil {
				r.Seconds = min(granted, r.Seconds)
			}
			r.Publication.Upstream = strings.Clone(n.Header.Get(sipmsg.SIPETag))
			content = accepted(retag(s, r.Publication, r.Seconds), r.Seconds)
		}
		s.RespondLike(r.Request, n.Message, content)
		s.Affiliation.Relays.Delete(n.Owner.Key)
	})
}

// relaySubscribe subscribes at another user's server on a client's behalf.
func (r request) relaySubscribe(user *iwf.User, from iwf.UserID, seconds uint32) {
	s, key := r.s, r.s.NewID()
	content := r.copyFor(user.ID, from)
	content.Add(sipmsg.Accept, mcpttinfo.PresenceType)
	s.Follow(relaying, "").Step("SUBSCRIBE")
	s.Affiliation.Relays.Put(key, store.AffiliationRelay{
		Request: r.Envelope, Header: r.Header, Protocol: r.Protocol, User: user.ID, Seconds: seconds,
		Upstream: s.Subscribe(owner(forRelay, key), core.Recipient{Target: user.Participating, From: r.self()}, presence, seconds, content),
	})
}

// relay is a request that was passed on.
type relay struct {
	*store.AffiliationRelay
	s     *core.Step
	owner store.Owner
}

func withRelay(s *core.Step, o store.Owner, work func(relay)) {
	if o.Purpose == forRelay && s.Affiliation.Relays.Has(o.Key) {
		work(relay{s.Affiliation.Relays.Edit(o.Key), s, o})
	}
}

// admit accepts the client's SUBSCRIBE, once ours is accepted.
func (r relay) admit() {
	if r.Downstream != "" {
		return
	}
	subscribe := &wire.Message{Envelope: r.Request, Content: wire.Content{Header: r.Header}, Protocol: r.Protocol}
	r.Downstream = r.s.Admit(subscribe, core.Watch{Owner: r.owner, Topic: affiliations.UserTopic(r.User), Seconds: r.Seconds, Filters: true}, wire.Content{})
	r.Header = nil
}

func (r relay) notified(notify *wire.Message) {
	if part, ok := notify.Part(mcpttinfo.PresenceType); ok {
		r.Latest = []sipmsg.Part{{Type: part.Type, Body: part.Body}}
	}
	// A last NOTIFY is passed on as the last, by unsubscribed.
	if r.admit(); r.s.Subscriptions.Has(r.Upstream) || r.Seconds == 0 {
		r.s.Notify(r.Downstream, wire.Content{Parts: r.Latest})
	}
}

// refilter passes on a new filter. What the old one selected is stale.
func (r relay) refilter(refresh *wire.Message) {
	upstream, ok := r.s.Subscriptions.Get(r.Upstream)
	if !ok {
		return
	}
	content := upstream.Request[0]
	filter, _ := refresh.Part(mcpttinfo.FilterType)
	if was, _ := content.Part(mcpttinfo.FilterType); bytes.Equal(was.Body, filter.Body) {
		return
	}
	content.Parts, r.Latest = []sipmsg.Part{filter}, nil
	r.s.Follow(relaying, "").Step("SUBSCRIBE")
	r.s.Amend(r.Upstream, content)
}

// notify answers a refresh or the end of the client's subscription. The first
// NOTIFY waits for one from upstream.
func (r relay) notify() {
	if sub, _ := r.s.Subscriptions.Get(r.Downstream); sub.Sent > 0 {
		r.s.Notify(r.Downstream, wire.Content{Parts: r.Latest})
	}
}

// unsubscribed ends each subscription with the other.
func (r relay) unsubscribed(n core.Unsubscribed) {
	switch {
	case n.Was.Notifier:
		r.s.Unsubscribe(r.Upstream)
	case r.Downstream == "":
		r.s.RespondLike(r.Request, n.Message, wire.Content{})
	default:
		r.s.Terminate(r.Downstream, core.Deactivated, wire.Content{Parts: r.Latest})
	}
	r.s.Affiliation.Relays.Delete(r.owner.Key)
}
