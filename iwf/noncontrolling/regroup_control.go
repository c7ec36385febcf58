package noncontrolling

import (
	"errors"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/regroups"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// creationTimeout lets our refusal reach a requester whose own transaction
// began before ours.
const creationTimeout = core.TransactionTimeout / 2

// create is the controlling function's part (16.2.3.1). It asks the host of
// each group, and the regroup stands only if all of them accept.
func (r regroupRequest) create() {
	s, p, id := r.s, r.s.Follow("16.2.3.1", ""), r.body.URI
	template, noTemplate := s.Group(r.body.PreconfiguredGroup)
	_, noNamesake := s.Group(id)
	hosts, noHost := hostsOfGroups(s, r.body.Groups)
	p.Step("check")
	switch {
	case s.Overloaded(false), s.Regroups.Controlled.Len() >= maxRegroups,
		errors.Is(errors.Join(noTemplate, noNamesake, noHost), iwf.ErrUnavailable):
		s.RefuseBusy(r.Envelope)
	case noTemplate != nil || !s.Hosts(template):
		s.Respond(r.Envelope, sip.StatusTemporarilyUnavailable, s.Explain("the preconfigured group is not hosted here"))
	case noNamesake == nil, s.Regroups.Controlled.Has(id), s.Regroups.Joined.Has(id), removalUnderWay(s, id, hosts):
		s.Refuse(r.Envelope, sip.StatusForbidden, sipmsg.WarnRegroupIDInUse)
	case noHost != nil:
		s.Respond(r.Envelope, sip.StatusTemporarilyUnavailable, s.Explain("a group is unknown"))
	case len(hosts) == 0:
		s.Respond(r.Envelope, sip.StatusNotImplemented, s.Explain("users cannot be regrouped here"))
	default:
		p.Step("ask")
		self := s.Config.Identities.Group
		s.Regroups.Controlled.Put(id, store.Regroup{
			Preconfigured: r.body.PreconfiguredGroup, Groups: r.body.Groups, Controlling: self,
			Creation: r.copied(), Servers: hosts, Awaited: len(hosts),
		})
		s.Regroups.Requests.Put(string(id), r.Envelope)
		s.SetTimer(regroupOwner(regroupCreation, string(id)), s.Instant.Add(creationTimeout))
		for _, host := range hosts {
			s.SendOrdered(regroupOwner(regroupCreation, store.Key(id, host)), sip.MESSAGE,
				core.Recipient{Target: host, From: self}, assertRegroup(r.copied(), self))
		}
	}
}

// hostsOfGroups lists the groups' non-controlling functions, each once.
func hostsOfGroups(s *core.Step, groups []iwf.GroupID) (hosts []sipmsg.URI, err error) {
	for _, id := range groups {
		group, err := s.Group(id)
		if err != nil {
			return nil, err
		}
		host := s.HostOf(group)
		if s.Hosts(group) {
			host = s.Config.Identities.Group
		}
		if !slices.ContainsFunc(hosts, host.Equal) {
			hosts = append(hosts, host)
		}
	}
	return hosts, nil
}

// removalUnderWay reports whether an earlier regroup of that identity has yet
// to be removed at one of the hosts, where the two could be confused.
func removalUnderWay(s *core.Step, id iwf.GroupID, hosts []sipmsg.URI) bool {
	return slices.ContainsFunc(hosts, func(host sipmsg.URI) bool {
		return len(s.Regroups.Deliveries.Keys(deliveriesTo(id, host))) > 0
	})
}

// creationAnswered takes one host's answer. One that was silent may have
// accepted, so it stays among those to be rolled back.
func creationAnswered(s *core.Step, n core.Outcome) {
	name, host := store.SplitKey(n.Owner.Key)
	id, p := iwf.GroupID(name), s.Follow("16.2.3.1", "")
	record := s.Regroups.Controlled.Edit(id)
	if record == nil {
		return
	}
	record.Awaited--
	record.Failed = record.Failed || !n.Succeeded()
	if !n.Succeeded() && !core.Transient(n.Message) {
		record.Servers = slices.DeleteFunc(slices.Clone(record.Servers), func(u sipmsg.URI) bool { return string(u) == host })
	}
	if record.Awaited > 0 {
		return
	}
	s.StopTimer(regroupOwner(regroupCreation, name))
	if !record.Failed {
		p.Step("accept")
		answerCreation(s, id, sip.StatusOK)
		return
	}
	p.Step("undo")
	answerCreation(s, id, sip.StatusTemporarilyUnavailable)
	dissolveRegroup(s, id, record.Creation, mcpttinfo.Regroup{Action: mcpttinfo.RemoveRegroup, URI: id})
}

// creationOverdue refuses the requester now. The rollback waits until every
// MESSAGE has ended, so that it cannot overtake one.
func creationOverdue(s *core.Step, id iwf.GroupID) {
	if record := s.Regroups.Controlled.Edit(id); record != nil {
		s.Follow("16.2.3.1", "").Step("undo")
		record.Failed = true
		answerCreation(s, id, sip.StatusTemporarilyUnavailable)
	}
}

func answerCreation(s *core.Step, id iwf.GroupID, status int) {
	if request, waiting := takeRegroupRequest(s, string(id)); waiting {
		s.Respond(request, status, wire.Content{})
	}
}

// remove is the controlling function's part of a removal (16.2.3.2).
func (r regroupRequest) remove() {
	s, p, id := r.s, r.s.Follow("16.2.3.2", ""), r.body.URI
	record, exists := s.Regroups.Controlled.Get(id)
	p.Step("check")
	switch {
	case !exists:
		s.Refuse(r.Envelope, sip.StatusForbidden, sipmsg.WarnNoSuchGroup)
	case record.Awaited > 0:
		s.RefuseBusy(r.Envelope)
	case conference.InEmergency(s, id):
		s.Refuse(r.Envelope, sip.StatusForbidden, sipmsg.WarnRegroupInEmergency)
	default:
		p.Step("remove")
		r.accept()
		dissolveRegroup(s, id, r.copied(), r.body)
		s.Tell(store.Controlling, regroups.Removed{ID: id})
	}
}

// dissolveRegroup forgets a regroup that we control, and has its groups' hosts do so.
func dissolveRegroup(s *core.Step, id iwf.GroupID, content wire.Content, removal mcpttinfo.Regroup) {
	record, _ := s.Regroups.Controlled.Get(id)
	s.Regroups.Controlled.Delete(id)
	// Receivers know a removal by its preconfigured group.
	removal.PreconfiguredGroup, removal.Groups = record.Preconfigured, record.Groups
	content = withRegroup(s, content, removal)
	for _, host := range record.Servers {
		deliverRegroup(s, core.Recipient{Target: host, From: s.Config.Identities.Group}, content, removal)
	}
}
