package affiliation

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// conditional reports whether a PUBLISH has SIP-If-Match.
func (r request) conditional() bool { return r.Header.Has(sipmsg.SIPIfMatch) }

// matched finds the publication that SIP-If-Match names, or answers 412. It is
// zero for a PUBLISH with no condition.
func (r request) matched() (store.Publication, bool) {
	if !r.conditional() {
		return store.Publication{}, true
	}
	tags := r.Header.Values(sipmsg.SIPIfMatch)
	if !r.readable(need(len(tags) == 1, "single entity tag in SIP-If-Match")) {
		return store.Publication{}, false
	}
	prior, ok := r.s.Affiliation.Publications.Get(tags[0])
	return prior, r.matches(ok && !prior.Expires.Due(r.s.Instant) && (prior.Group != "") == (r.Service == core.Group))
}

// matches answers 412 to a conditional PUBLISH whose condition does not hold.
func (r request) matches(holds bool) bool {
	if holds || !r.conditional() {
		return true
	}
	r.s.Follow("RFC 3903", "").Step("6")
	r.respond(statusNoSuchTag, wire.Content{})
	return false
}

// accepted is the content of a 200 to a PUBLISH.
func accepted(tag string, seconds uint32) wire.Content {
	content := field(sipmsg.SIPETag, tag)
	content.Add(sipmsg.Expires, decimal(seconds))
	return content
}

// acceptUnchanged answers a PUBLISH that its clause accepts and then passes
// over. Like any 200, it replaces the entity tag that was named (RFC 3903 6).
func (r request) acceptUnchanged(seconds uint32) {
	tables, old, tag := &r.s.Affiliation, r.Header.Get(sipmsg.SIPIfMatch), r.s.NewID()
	if prior, ok := tables.Publications.Get(old); ok {
		tables.Publications.Delete(old)
		tables.Publications.Put(tag, prior)
		if prior.Group == "" {
			tables.Tags.Put(store.Key(prior.User, prior.Source), tag)
		} else if entry := tables.Enrolments.Edit(store.Key(prior.Group, prior.User)); entry != nil {
			entry.ETag = tag
		}
	}
	r.respond(sip.StatusOK, accepted(tag, seconds))
}

// retag gives a publication at the serving side a new entity tag. With zero
// seconds it is removed, and the tag stands for nothing.
func retag(s *core.Step, publication store.Publication, seconds uint32) string {
	key, tag := store.Key(publication.User, publication.Source), s.NewID()
	untag(s, key)
	if seconds != 0 {
		publication.Expires = after(s, seconds)
		s.Affiliation.Publications.Put(tag, publication)
		s.Affiliation.Tags.Put(key, tag)
	}
	return tag
}

func untag(s *core.Step, key string) {
	if tag, ok := s.Affiliation.Tags.Get(key); ok {
		s.Affiliation.Publications.Delete(tag)
		s.Affiliation.Tags.Delete(key)
	}
}

// forgetIdleClients bounds a user's entity tags: at the limit, those of clients
// with no groups go.
func forgetIdleClients(s *core.Step, user iwf.UserID, held affiliations.Holdings) {
	keys := s.Affiliation.Tags.Keys(store.Key(user, ""))
	if len(keys) < affiliations.MaxClients(s) {
		return
	}
	for _, key := range keys {
		if _, client := store.SplitKey(key); !slices.Contains(held.Clients, iwf.ClientID(client)) {
			untag(s, key)
		}
	}
}
