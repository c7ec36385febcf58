package participating

import (
	"cmp"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/regroups"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// groupCall is 10.1.1.3.1.1, on which chat and adhoc calls are modelled.
func (a *attempt) groupCall() {
	a.steps = follow(a.s, groupClause(a.asked.Info.SessionType), "INVITE")
	if !a.hasResources() || !a.hasUser() || !a.mayCallGroup() || !a.hasSpeech() || !a.withinCallLimit() || !a.hasFreeSession() {
		return
	}
	route, err := a.groupRoute()
	if !a.affiliate(route, err == nil) {
		return
	}
	locate := stepName{word: "controlling", prearranged: "8"}
	if err != nil {
		a.passes(locate, missing(a.s, err, sipmsg.WarnNoControllingFunction))
		return
	}
	a.mark(locate)
	a.placeGroupCall(route.controlling)
}

func (a *attempt) placeGroupCall(controlling sipmsg.URI) {
	content := a.invite()
	if a.asked.Header.Has(sipmsg.AnswerMode) {
		a.mark(stepName{prearranged: "11a"}) // Neither mode is copied.
	}
	if a.asked.Header.Has(sipmsg.PrivAnswerMode) {
		a.mark(stepName{prearranged: "11b"})
	}
	if _, copied := content.Part(mcpttinfo.LocationType); copied {
		a.mark(stepName{word: "location", prearranged: "14"})
	}
	a.place(controlling, content)
}

func (a *attempt) mayCallGroup() bool {
	step := stepName{word: "authorise", prearranged: "3"}
	switch a.asked.Info.SessionType {
	case mcpttinfo.Chat:
		return a.require(!a.barred(), step, sip.StatusForbidden, sipmsg.WarnChatCallNotAuthorised)
	case mcpttinfo.Adhoc:
		return a.require(!a.barred(), step, sip.StatusForbidden, sipmsg.WarnAdhocCallNotAuthorised) &&
			a.require(a.user.May(iwf.AllowAdhocCall), step, sip.StatusForbidden, sipmsg.WarnAdhocInitiateNotAuthorised) &&
			a.withinParticipantLimit()
	default:
		return a.require(!a.barred(), step, sip.StatusForbidden, sipmsg.WarnPrearrangedCallNotAuthorised)
	}
}

// withinParticipantLimit bounds an adhoc call's list. Criteria may stand in
// for the list, so whether it is enough is for the controlling function to say.
func (a *attempt) withinParticipantLimit() bool {
	entries, readable := a.readList()
	return readable && a.require(len(entries) <= policy(a.s).MaxListEntries,
		stepName{word: "list"}, sip.StatusForbidden, sipmsg.WarnTooManyAdhocParticipants)
}

// withinCallLimit is N6. A rejoin does not count the call that it replaces.
func (a *attempt) withinCallLimit() bool {
	if a.user.MaxGroupCalls == nil || a.urgent() && !policy(a.s).LimitPriorityCalls { // NOTE 3
		return true
	}
	calls := 0
	for _, call := range a.s.Clients.GroupCalls.Scan(ownedBy(a.user.ID)) {
		if call != a.mapping.Call {
			calls++
		}
	}
	return a.require(calls < *a.user.MaxGroupCalls, stepName{word: "N6", prearranged: "5"}, sip.StatusBusyHere, sipmsg.WarnTooManyGroupCalls)
}

// route says where a group's requests go.
type route struct {
	controlling sipmsg.URI
	// transient marks a regroup or an adhoc group, to which nobody affiliates.
	transient bool
}

func routeTo(s *core.Step, id iwf.GroupID) (route, error) {
	if id == "" {
		return route{}, iwf.ErrUnknown
	}
	group, err := s.Group(id)
	if err == nil && s.HostOf(group) != "" {
		return route{controlling: s.HostOf(group)}, nil
	}
	if regroup, known := regroups.Known(s, id); known {
		return route{controlling: regroup.Controlling, transient: true}, nil
	}
	return route{}, cmp.Or(err, iwf.ErrUnknown)
}

func (a *attempt) groupRoute() (route, error) {
	if a.asked.Info.SessionType != mcpttinfo.Adhoc {
		return routeTo(a.s, a.asked.Info.RequestURI.Group())
	}
	adhoc := route{controlling: cmp.Or(a.s.Config.Services.Adhoc, a.s.Config.Identities.Adhoc), transient: true}
	if adhoc.controlling == "" {
		return adhoc, iwf.ErrUnknown
	}
	return adhoc, nil
}

// affiliate is steps 6 and 7. Joining a chat call affiliates too.
func (a *attempt) affiliate(to route, routed bool) bool {
	return to.transient || !a.urgent() && a.asked.Info.SessionType != mcpttinfo.Chat || a.affiliateImplicitly(a.urgent(), routed)
}

func (a *attempt) affiliateImplicitly(urgent, routed bool) bool {
	wanted := store.PendingAffiliation{User: a.user.ID, Group: a.asked.Info.RequestURI.Group()}
	wanted.Client = a.affiliatingClient(wanted.Group)
	if wanted.Group == "" || affiliations.Affiliated(a.s, wanted.User, wanted.Client, wanted.Group) {
		served, _ := a.s.Affiliation.Served.Get(store.Key(wanted.User, wanted.Group))
		if entry, _ := served.Entry(wanted.Client); entry.Implicit {
			a.implicit, a.implicit.Shared = wanted, true
		}
		return true
	}
	a.mark(stepName{word: "affiliate", prearranged: "6"})
	added, ok := affiliations.Implicit(a.s, a.user, wanted.Client, wanted.Group, urgent)
	if added && routed {
		a.implicit = wanted
	} else if added { // Step 8 will refuse.
		undoAffiliation(a.s, wanted)
	}
	return a.require(ok, stepName{word: "N2", prearranged: "7"}, sip.StatusBusyHere, sipmsg.WarnTooManyAffiliations)
}

// affiliatingClient returns the client that a request affiliates. An ID that is
// missing or no URI could be neither published nor notified, and an emergency
// must not be refused for that: the user's default ID stands in, unless another
// of its clients is affiliated already.
func (a *attempt) affiliatingClient(group iwf.GroupID) iwf.ClientID {
	named, standIn := a.asked.Info.ClientID, core.ClientOf(a.user)
	if affiliations.Listable(named) {
		return named
	}
	if affiliations.Affiliated(a.s, a.user.ID, "", group) && !affiliations.Affiliated(a.s, a.user.ID, standIn, group) {
		return "" // Any client.
	}
	return standIn
}

// completeAffiliation is 9.2.2.2.13. An alert and an emergency call often come
// together, and the one that began the affiliation may have failed meanwhile.
func completeAffiliation(s *core.Step, p store.PendingAffiliation) {
	complete := affiliations.Complete
	if p.Shared {
		complete = affiliations.Reinstate
	}
	complete(s, p.User, p.Client, p.Group)
}

func undoAffiliation(s *core.Step, p store.PendingAffiliation) {
	if !p.Shared {
		affiliations.Rollback(s, p.User, p.Client, p.Group)
	}
}
