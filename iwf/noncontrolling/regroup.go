package noncontrolling

import (
	"errors"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// What the regroup procedures' requests and timers are for.
const (
	regroupRelay    store.Purpose = "regroup-relay"
	regroupCreation store.Purpose = "regroup-creation"
	regroupDelivery store.Purpose = "regroup-delivery"
)

// maxRegroups bounds each function's table.
const maxRegroups = 10_000

func regroupOwner(purpose store.Purpose, key string) store.Owner {
	return store.Owner{Role: store.NonControlling, Purpose: purpose, Key: key}
}

// handleRegroup reports whether the notice was for the regroup procedures alone.
func handleRegroup(s *core.Step, notice store.Notice) bool {
	switch n := notice.(type) {
	case core.Request:
		if n.Method == sip.MESSAGE {
			receiveRegroup(s, n)
			return true
		}
	case core.Outcome:
		return regroupAnswered(s, n)
	case core.Rang:
		return regroupTimerRang(s, n.Owner)
	case affiliations.Joined:
		tellLateMember(s, n.Group, n.User)
	}
	return false
}

func regroupAnswered(s *core.Step, n core.Outcome) bool {
	switch n.Owner.Purpose {
	case regroupRelay:
		if request, ok := takeRegroupRequest(s, n.Owner.Key); ok {
			s.RespondLike(request, n.Message, wire.Content{})
		}
	case regroupCreation:
		creationAnswered(s, n)
	case regroupDelivery:
		deliveryAnswered(s, n)
	default:
		return false
	}
	return true
}

func regroupTimerRang(s *core.Step, timer store.Owner) bool {
	switch timer.Purpose {
	case regroupCreation:
		creationOverdue(s, iwf.GroupID(timer.Key))
	case regroupDelivery:
		sendDelivery(s, timer.Key)
	default:
		return false
	}
	return true
}

func takeRegroupRequest(s *core.Step, key string) (wire.Envelope, bool) {
	request, ok := s.Regroups.Requests.Get(key)
	s.Regroups.Requests.Delete(key)
	return request, ok
}

// regroupRequest is a MESSAGE with its regroup body, in canonical form.
type regroupRequest struct {
	core.Request
	s    *core.Step
	body mcpttinfo.Regroup
	// sender is the asserted identity.
	sender sipmsg.URI
}

func receiveRegroup(s *core.Step, n core.Request) {
	if n.Service != core.Originating && n.Service != core.Terminating && n.Service != core.Group {
		s.NotAllowed(n.Envelope)
		return
	}
	body, err := regroupOf(n.Content)
	if err != nil {
		s.RefuseUnreadable(n.Envelope, err)
		return
	}
	r := regroupRequest{Request: n, s: s, body: body, sender: n.Header.AssertedIdentity().SIP}
	creates := body.Action == mcpttinfo.CreateRegroup
	client, err := s.BoundUser(n.Header)
	switch {
	case errors.Is(err, iwf.ErrUnavailable):
		s.RefuseBusy(n.Envelope)
	case n.Service == core.Originating:
		r.originate(client)
	case client != nil:
		r.forbid("a client regroups through its participating function")
	case n.Service == core.Terminating:
		r.terminate()
	case s.Config.NonControlling.RestrictRegroups && n.Path != wire.Looped && !isRegroupPartner(s, r.sender):
		r.forbid("the sender may not regroup our groups")
	case r.forControlling() && creates:
		r.create()
	case r.forControlling():
		r.remove()
	case creates:
		r.join()
	default:
		r.part()
	}
}

// regroupOf reads the regroup body, with each identity once and in canonical form.
func regroupOf(content wire.Content) (mcpttinfo.Regroup, error) {
	part, ok := content.Part(mcpttinfo.RegroupType)
	if !ok {
		return mcpttinfo.Regroup{}, errors.New("no regroup body")
	}
	body, err := mcpttinfo.ParseRegroup(part.Body)
	body.URI, body.PreconfiguredGroup = sipmsg.Canonical(body.URI), sipmsg.Canonical(body.PreconfiguredGroup)
	body.Groups, body.Users = distinctIDs(body.Groups), distinctIDs(body.Users)
	switch {
	case err != nil || body.Action == mcpttinfo.RemoveRegroup:
	case body.PreconfiguredGroup == "":
		err = errors.New("no <preconfigured-group>")
	case len(body.Groups)+len(body.Users) == 0:
		err = errors.New("nothing to regroup")
	case slices.Contains(body.Groups, body.URI):
		err = errors.New("the regroup is one of its own groups")
	}
	return body, err
}

func distinctIDs[ID ~string](ids []ID) (distinct []ID) {
	seen := make(map[ID]bool, len(ids))
	for _, id := range ids {
		if id = sipmsg.Canonical(id); !seen[id] {
			distinct, seen[id] = append(distinct, id), true
		}
	}
	return distinct
}

// forControlling tells apart the two functions at Identities.Group, which get
// the same MESSAGE. Unless the sender is known to be one kind of function, the
// controlling function is the host of the preconfigured group.
func (r regroupRequest) forControlling() bool {
	s := r.s
	switch {
	case isRegroupPartner(s, r.sender):
		return false
	case r.Path == wire.Looped: // Not by the identity, which another server may be passing on.
		return true
	case r.body.Action == mcpttinfo.RemoveRegroup:
		return s.Regroups.Controlled.Has(r.body.URI) || !s.Regroups.Joined.Has(r.body.URI)
	}
	hosted := func(id iwf.GroupID) bool {
		group, err := s.Group(id)
		return err == nil && s.Hosts(group)
	}
	_, err := s.Group(r.body.PreconfiguredGroup)
	return errors.Is(err, iwf.ErrUnavailable) || hosted(r.body.PreconfiguredGroup) || !slices.ContainsFunc(r.body.Groups, hosted)
}

// isRegroupPartner reports whether an identity is known to be a controlling function's.
func isRegroupPartner(s *core.Step, identity sipmsg.URI) bool {
	return s.ServiceOf(identity) == core.Group || slices.ContainsFunc(s.Config.NonControlling.MutualAid, identity.Equal)
}

// hostOfPreconfigured finds a regroup's controlling function, which its body
// does not name, if that is another server.
func (r regroupRequest) hostOfPreconfigured() sipmsg.URI {
	if group, err := r.s.Group(r.body.PreconfiguredGroup); err == nil && !r.s.Hosts(group) {
		return group.Controlling
	}
	return ""
}

func (r regroupRequest) accept() { r.s.Respond(r.Envelope, sip.StatusOK, wire.Content{}) }

func (r regroupRequest) forbid(cause string) {
	r.s.Respond(r.Envelope, sip.StatusForbidden, r.s.Explain(cause))
}

// copied is what each function passes on: the caller's preferences and both bodies.
func (r regroupRequest) copied() wire.Content {
	part, _ := r.Part(mcpttinfo.RegroupType)
	return wire.Content{
		Header: r.Header.Only(sipmsg.AcceptContact, sipmsg.RejectContact),
		Info:   r.Info.WithoutAccessToken(),
		Parts:  []sipmsg.Part{{Type: part.Type, Body: slices.Clone(part.Body)}},
	}
}

// assertRegroup completes copied content with the identity of ours that sends it.
func assertRegroup(content wire.Content, from sipmsg.URI) wire.Content {
	content.Copy(core.ServiceHeader(from), sipmsg.PAssertedIdentity, sipmsg.PAssertedService)
	return content
}
