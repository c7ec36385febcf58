package affiliation

import (
	"errors"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// publish tells the group's owner which of the user's clients are affiliated
// (9.2.2.2.6), now or after the PUBLISH that is in flight.
func (l link) publish() {
	s := l.s
	l.Link.Owed, l.Link.Confirmed = true, false
	if l.Link.Phase == store.Publishing || !l.findOwner() {
		return
	}
	l.Link.Owed, l.Link.PID, l.Link.RefreshAt = false, s.NewID(), 0
	if l.Link.DoubtUntil.Due(s.Instant) {
		l.Link.DoubtUntil = 0
	} else if s.Config.Affiliation.PublishImplicit && len(l.Wanted(s.Instant)) == 0 {
		l.doubt() // It may overtake a call or alert, which would affiliate the user again.
	}
	tuple, seconds := mcpttinfo.UserClients{User: l.user}, uint32(0)
	for _, client := range l.Wanted(s.Instant) {
		tuple.Clients, seconds = append(tuple.Clients, mcpttinfo.ClientAffiliation{Client: client}), core.Forever
	}
	to, content := l.address()
	content.Add(sipmsg.Event, presence)
	content.Add(sipmsg.Expires, decimal(seconds))
	if l.Link.ETag != "" {
		content.Add(sipmsg.SIPIfMatch, l.Link.ETag)
	}
	// A removal has its bodies too: the clause overrides RFC 3903 4.5.
	s.Follow("9.2.2.2.6", "").Step("publish")
	s.Send(l.owner, sip.PUBLISH, to, attach(s, content, mcpttinfo.PresenceType,
		mcpttinfo.GroupPresence{Group: l.group, Users: []mcpttinfo.UserClients{tuple}, PublishID: l.Link.PID}))
	l.enter(store.Publishing, 0)
}

// findOwner looks up where the group is now. While the directory cannot say,
// the last owner stands.
func (l link) findOwner() bool {
	group, err := l.s.Group(l.group)
	if err == nil && l.s.HostOf(group) != l.Link.Owner {
		l.s.Unsubscribe(l.Link.Subscription)
		l.Link.Owner, l.Link.Subscription, l.Link.ETag = l.s.HostOf(group), "", ""
	}
	switch {
	case l.Link.Owner != "":
		return true
	case errors.Is(err, iwf.ErrUnavailable):
		l.retry(nil, 0)
	default:
		l.abandon(iwf.AffiliationUnknownGroup)
	}
	return false
}

// address returns what the PUBLISH and the SUBSCRIBE to the owner share.
func (l link) address() (core.Recipient, wire.Content) {
	from := l.s.Config.Identities.Originating
	if from == "" {
		from = l.s.Config.Identities.Terminating
	}
	return core.Recipient{Target: l.Link.Owner, From: from}, wire.Content{
		Header: core.ServiceHeader(from).Without(sipmsg.AcceptContact),
		Info:   mcpttinfo.Info{RequestURI: mcpttinfo.Target(l.group), CallingUser: l.user},
	}
}

// answered takes the final response to our PUBLISH.
func (l link) answered(response *wire.Message) {
	p := l.s.Follow("9.2.2.2.6", "")
	l.enter(store.Confirming, core.TransactionTimeout)
	switch {
	case response.Succeeded():
		l.published(response.Header)
	case core.Transient(response):
		p.Step("retry")
		l.doubt()
		l.retry(response.Header, 0)
	case response.Status == statusNoSuchTag && l.Link.ETag != "":
		l.Link.ETag = ""
		l.publish()
	case l.Link.Owed: // What was refused is no longer what we ask.
		l.publish()
	default:
		p.Step("refused")
		l.abandon(iwf.AffiliationRefused)
	}
}

// published follows a 2xx, which confirms nothing: the owner sends it before it
// looks at the body.
func (l link) published(header sipmsg.Header) {
	l.Link.ETag = strings.Clone(header.Get(sipmsg.SIPETag))
	if seconds, present, _ := header.Uint32(sipmsg.Expires); seconds != 0 {
		l.refreshBefore(core.Seconds(seconds))
	} else if present {
		l.Link.ETag = ""
	}
	switch {
	case l.Link.Owed:
		l.publish()
	case l.Link.Confirmed:
		l.agree()
	case l.Link.Subscription != "":
	case len(l.Wanted(l.s.Instant)) > 0:
		l.subscribe()
	default: // A removal is not worth a subscription of its own.
		for _, e := range l.Entries {
			l.drop(e, iwf.AffiliationExpired)
		}
		l.agree()
	}
}

// refreshBefore sets the next publishing time to halfway through what is left.
func (l link) refreshBefore(left time.Duration) {
	const soonest = 5 * time.Second
	l.Link.RefreshAt = store.Earliest(l.Link.RefreshAt, l.s.Instant.Add(max(left/2, soonest)))
}
