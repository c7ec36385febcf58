package noncontrolling

import (
	"cmp"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// originate is the originating participating function's part: it checks a
// client's request to create (16.2.2.2) or remove (16.2.2.3) a regroup, and
// passes it to the controlling function. client is nil if it has no binding.
func (r regroupRequest) originate(client *iwf.User) {
	s, creates := r.s, r.body.Action == mcpttinfo.CreateRegroup
	p, denial := s.Follow("16.2.2.3", ""), sipmsg.WarnRegroupRemovalNotAuthorised
	if creates {
		p, denial = s.Follow("16.2.2.2", ""), sipmsg.WarnRegroupNotAuthorised
	}
	to := r.controllingFunction()
	p.Step("check")
	switch {
	case creates && s.Overloaded(false):
		s.RefuseBusy(r.Envelope)
	case client == nil:
		s.Refuse(r.Envelope, sip.StatusNotFound, sipmsg.WarnUserUnknown)
	case !client.May(iwf.AllowRegroup):
		s.Refuse(r.Envelope, sip.StatusForbidden, denial)
	case creates && (s.Regroups.Controlled.Has(r.body.URI) || s.Regroups.Joined.Has(r.body.URI)):
		s.Refuse(r.Envelope, sip.StatusForbidden, sipmsg.WarnRegroupIDInUse)
	case to == "":
		s.Refuse(r.Envelope, sip.StatusNotFound, sipmsg.WarnNoControllingFunction)
	default:
		p.Step("forward")
		key, self := s.NewID(), s.Config.Identities.Originating
		content := assertRegroup(r.copied(), self)
		content.Info.CallingUser = client.ID
		s.Regroups.Requests.Put(key, r.Envelope)
		s.Send(regroupOwner(regroupRelay, key), sip.MESSAGE, core.Recipient{Target: to, From: self}, content)
	}
}

// controllingFunction is the one that is configured, or else the host of the
// preconfigured group. Only a removal goes by what we know of the regroup: that
// may be stale, and a creation sent astray can be taken for a focus's.
func (r regroupRequest) controllingFunction() sipmsg.URI {
	s, id := r.s, r.body.URI
	configured := cmp.Or(s.Config.Services.Regroup, r.hostOfPreconfigured(), s.Config.Identities.Group)
	if r.body.Action == mcpttinfo.CreateRegroup {
		return configured
	}
	controlled, _ := s.Regroups.Controlled.Get(id)
	joined, _ := s.Regroups.Joined.Get(id)
	known, _ := s.Regroups.Known.Get(id)
	return cmp.Or(controlled.Controlling, joined.Controlling, known.Controlling, configured)
}

// terminate is the terminating participating function's part.
func (r regroupRequest) terminate() {
	s, id := r.s, r.body.URI
	if r.body.Action == mcpttinfo.CreateRegroup && !s.Regroups.Known.Has(id) && s.Regroups.Known.Len() >= maxRegroups {
		s.RefuseBusy(r.Envelope)
		return
	}
	r.accept()
	// The sender is a non-controlling function, and so only the last resort.
	controlled, _ := s.Regroups.Controlled.Get(id)
	joined, _ := s.Regroups.Joined.Get(id)
	tellOwnUsers(s, r.copied(), r.body,
		cmp.Or(controlled.Controlling, joined.Controlling, r.hostOfPreconfigured(), s.Config.Services.Regroup, r.sender))
}

// tellOwnUsers keeps a new regroup and tells the listed users (16.2.2.4), or
// forgets one and tells all who knew of it (16.2.2.5).
func tellOwnUsers(s *core.Step, content wire.Content, body mcpttinfo.Regroup, controlling sipmsg.URI) {
	id, listed := body.URI, body.Users
	body.Users = nil // A client does not learn who else is regrouped.
	if body.Action == mcpttinfo.RemoveRegroup {
		s.Follow("16.2.2.5", "").Step("tell")
		known, _ := s.Regroups.Known.Get(id)
		body.PreconfiguredGroup, body.Groups = cmp.Or(body.PreconfiguredGroup, known.Preconfigured), nil
		s.Regroups.Known.Delete(id)
		content = withRegroup(s, content, body)
		for _, key := range s.Regroups.Told.Keys(store.Key(id, "")) {
			user, _ := s.Regroups.Told.Get(key)
			s.Regroups.Told.Delete(key)
			tellOwnUser(s, user, content, body, iwf.RegroupRemoved{User: user, Regroup: id})
		}
		return
	}
	s.Follow("16.2.2.4", "").Step("tell")
	s.Regroups.Known.Put(id, store.Regroup{Preconfigured: body.PreconfiguredGroup, Groups: body.Groups, Controlling: controlling})
	content = withRegroup(s, content, body)
	for _, user := range listed {
		var news iwf.Indication
		if !s.Regroups.Told.Has(store.Key(id, user)) {
			news = iwf.Regrouped{User: user, Regroup: iwf.Regroup{
				ID: id, Preconfigured: body.PreconfiguredGroup, Groups: slices.Clone(body.Groups), Controlling: controlling,
			}}
		}
		if tellOwnUser(s, user, content, body, news) {
			s.Regroups.Told.Put(store.Key(id, user), user)
		}
	}
}

// tellOwnUser gives a radio user the news, if there is any, and a client the
// MESSAGE. It reports whether the user is ours.
func tellOwnUser(s *core.Step, id iwf.UserID, content wire.Content, body mcpttinfo.Regroup, news iwf.Indication) bool {
	user, err := s.User(id)
	switch {
	case err != nil || user.Kind == iwf.RemoteUser:
		return false
	case user.Kind == iwf.RadioUser && news != nil:
		s.Emit(news)
	case s.Bound(user):
		content.Info.RequestURI = mcpttinfo.Target(id)
		deliverRegroup(s, core.Recipient{Target: user.PublicID, From: s.Config.Identities.Terminating}, content, body)
	}
	return true
}
