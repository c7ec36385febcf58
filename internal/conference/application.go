package conference

import (
	"cmp"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/regroups"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Application is a request to start or join a call, or to alert a group. Its
// methods that return a Refusal are the checks that the clauses share.
type Application struct {
	core.Request
	// Group is never nil: one that could not be found is empty.
	Group *iwf.Group
	Membership
	// Kind is the kind of party that applies, and Peer a server's own group.
	Kind string
	Peer iwf.GroupID
	// Call is a copy of the group's running call, if Ongoing.
	Call    Call
	Ongoing bool
	// Answer is set by [Application.Media].
	Answer sipmsg.SDP

	s       *core.Step
	lookup  error
	verdict Verdict
	// implicit is set by [Application.Affiliation] if the request affiliates its sender.
	implicit bool
}

// Apply begins the checks of a user's request to the group hosted here that
// id names.
func Apply(s *core.Step, r core.Request, id iwf.GroupID) *Application {
	group, err := Document(s, id)
	if err != nil {
		group = &iwf.Group{}
	}
	a := ApplyWith(s, r, group, MembershipOf(s, group, r.Info.CallingUser, r.Info.AssociatedGroup))
	a.lookup = err
	return a
}

// ApplyWith is Apply for a call that has settings but no group document.
func ApplyWith(s *core.Step, r core.Request, group *iwf.Group, membership Membership) *Application {
	a := &Application{Request: r, Group: group, Membership: membership, Kind: Member, s: s}
	state := GroupOf(s, group.ID)
	a.Call, a.Ongoing = Peek(s, state.record().Call)
	a.verdict = state.judgeCall(a.Rights(), &r.Content)
	return a
}

// FromServer makes it the request of a constituent group's server or of a
// focus, which has authorised its user itself.
func (a *Application) FromServer(kind string, group iwf.GroupID) {
	a.Kind, a.Peer, a.Membership = kind, group, Membership{Listed: true}
	a.verdict = GroupOf(a.s, a.Group.ID).judgeCall(serverRights(), &a.Content)
	if kind == Focus { // It learns of a higher priority by re-INVITE.
		a.verdict.Sequel = nil
	}
}

// Rights returns what the applicant may do about priority.
func (a *Application) Rights() Rights {
	return rightsOf(a.s, a.Group.Type, a.Info.CallingUser, RulesOf(a.Member))
}

// Demand returns the priority that the request raises, once its checks have passed.
func (a *Application) Demand() Demand { return a.verdict.Demand }

// Urgent reports whether it is an authorised emergency or imminent peril request.
func (a *Application) Urgent() bool {
	return core.Indicated(a.Info) != iwf.Normal && a.verdict.Refusal == nil
}

// Capacity refuses routine work with 500 when the server is overloaded.
func (a *Application) Capacity() *Refusal {
	if a.s.Overloaded(a.Urgent() || GroupOf(a.s, a.Group.ID).Priority() != iwf.Normal) {
		return Busy(a.s)
	}
	return nil
}

// Media refuses with 488 unless the offer has the running call's codec or, for
// a new call, one that we allow. The group's preferred codec comes first.
func (a *Application) Media() *Refusal {
	allowed, offer := a.s.Codecs(), a.Request.Media
	if a.Ongoing {
		allowed = a.Call.Template.Media.Speech.Codecs
	}
	preferred := slices.IndexFunc(allowed, func(c sipmsg.Codec) bool {
		return strings.EqualFold(c.Name, a.Group.PreferredCodec) && slices.ContainsFunc(offer.Speech.Codecs, c.Same)
	})
	if preferred >= 0 {
		allowed = allowed[preferred : preferred+1]
	}
	var ok bool
	if a.Answer, ok = a.s.Answer(offer, allowed); !ok {
		return Refuse(a.s, sip.StatusNotAcceptableHere, 0)
	}
	return nil
}

// FeatureTag refuses with 403 unless Accept-Contact has g.3gpp.mcptt.
func (a *Application) FeatureTag() *Refusal { return ForbidIf(a.s, !a.Header.AcceptContact().MCPTT, 0) }

// ServiceTag refuses with 403 unless Accept-Contact has the MCPTT ICSI.
func (a *Application) ServiceTag() *Refusal { return ForbidIf(a.s, !a.Header.AcceptContact().ICSI, 0) }

// Indications refuses with 403/150 those that contradict each other (6.3.3.1.17).
func (a *Application) Indications() *Refusal {
	return ForbidIf(a.s, a.Kind == Member && contradictory(a.Info, a.Group.Type, iwf.Normal, true), sipmsg.WarnInvalidCombination)
}

// Exists refuses a group that is unknown, unavailable or disabled (6.3.5.2).
func (a *Application) Exists() *Refusal {
	switch {
	case unavailable(a.lookup), a.Unsure && !a.Listed:
		refusal := Busy(a.s)
		refusal.Content.Add(sipmsg.WarningField, a.s.Warning(sipmsg.WarnGroupDocumentUnavailable, ""))
		return refusal
	case a.lookup != nil:
		return Refuse(a.s, sip.StatusNotFound, sipmsg.WarnNoGroupDocument)
	default:
		return ForbidIf(a.s, a.Group.Disabled, sipmsg.WarnGroupDisabled)
	}
}

// Belongs refuses with 403/116 a user who is no member.
func (a *Application) Belongs() *Refusal { return ForbidIf(a.s, !a.Listed, sipmsg.WarnNotGroupMember) }

// Document is the whole initial processing of 6.3.5.2 for a call.
func (a *Application) Document() *Refusal {
	regroup, regrouped := regroups.Of(a.s, a.Group.ID)
	return cmp.Or(
		a.Exists(), a.Belongs(), a.sessionType(),
		ForbidIf(a.s, regrouped && (a.Kind != Focus || a.Peer != regroup.ID), sipmsg.WarnRegrouped),
		ForbidIf(a.s, a.Group.PreconfiguredOnly, sipmsg.WarnPreconfiguredGroupCall),
	)
}

// sessionType lets any type pass for a temporary group, whose callers know
// only that of their own group.
func (a *Application) sessionType() *Refusal {
	switch {
	case a.Info.SessionType == a.Group.Type, a.Kind != Member, len(a.Group.Constituents) > 0:
		return nil
	case a.Group.Type == mcpttinfo.Chat:
		return Refuse(a.s, sip.StatusNotFound, sipmsg.WarnGroupIsChat)
	default:
		return Refuse(a.s, sip.StatusNotFound, sipmsg.WarnGroupIsPrearranged)
	}
}

// Authority refuses a priority that the user may not raise (6.3.3.1.13, 6.3.3.1.14).
func (a *Application) Authority() *Refusal { return a.verdict.Refusal }

// Marking refuses with 403 a Resource-Priority that neither the indications
// nor the group's state account for.
func (a *Application) Marking() *Refusal {
	due := max(core.Indicated(a.Info), GroupOf(a.s, a.Group.ID).Priority())
	return ForbidIf(a.s, a.Kind == Member && overMarked(a.s, a.Header, due), 0)
}

// Affiliation refuses with 403/120 a user who is not affiliated (6.3.6), unless
// the request may affiliate an eligible one implicitly.
func (a *Application) Affiliation() *Refusal {
	user := a.Info.CallingUser
	if a.Owner == "" || affiliations.Enrolled(a.s, a.Owner, user, a.Info.ClientID) {
		return nil
	}
	may := a.Group.Type == mcpttinfo.Chat || a.Urgent() || a.Method == sip.MESSAGE
	a.implicit = may && affiliations.Eligible(a.s, a.Owner, user)
	return ForbidIf(a.s, !a.implicit, sipmsg.WarnNotAffiliated)
}

// enrols is false for a temporary group's caller: the user's server affiliates
// it to that group, and so would never end an affiliation to a constituent.
func (a *Application) enrols() bool { return a.implicit && a.Owner == a.Group.ID }

// Enrol carries out the implicit affiliation of a request that starts no call.
func (a *Application) Enrol() {
	if a.enrols() {
		affiliations.Enrol(a.s, a.Owner, a.Info.CallingUser, a.Info.ClientID)
	}
}

func enrolled(s *core.Step, group iwf.GroupID, user iwf.UserID) bool {
	return affiliations.Enrolled(s, group, user, "")
}

// MayInitiate refuses with 403/119 (6.3.5.4).
func (a *Application) MayInitiate() *Refusal {
	return ForbidIf(a.s, a.DenyInitiate, sipmsg.WarnInitiateNotAuthorised)
}

// MayJoin refuses with 403/106 in a chat group, and otherwise 403/121 (6.3.5.3).
func (a *Application) MayJoin() *Refusal {
	code := sipmsg.WarnJoinNotAuthorised
	if a.Group.Type == mcpttinfo.Chat {
		code = sipmsg.WarnChatJoinNotAuthorised
	}
	return ForbidIf(a.s, a.DenyJoin || !a.Listed, code)
}

// Room refuses with 486/122 when the call is full and nobody gives way.
func (a *Application) Room() *Refusal {
	if _, ok := a.displaced(); !ok {
		return Refuse(a.s, sip.StatusBusyHere, sipmsg.WarnTooManyParticipants)
	}
	return nil
}

// displaced returns the leg, if any, that must go for the applicant to join:
// the user's own, or in a full call a routine one. It reports whether there is
// room then.
func (a *Application) displaced() (store.LegID, bool) {
	const mostClients = 8
	c := a.Call
	if !a.Ongoing || a.Kind != Member {
		return "", true
	}
	own := c.user(a.Info.CallingUser).Legs
	for _, leg := range own {
		// Only a leg that is known to be another client's stays.
		p, _ := a.s.Hosted.Parties.Get(store.Key(c.ID, leg))
		if p.Client == "" || a.Info.ClientID == "" || p.Client == a.Info.ClientID || len(own) == mostClients {
			return leg, true
		}
	}
	if !c.Full() {
		return "", true
	}
	if !a.Urgent() || a.s.Config.Controlling.LimitPriorityCalls {
		return "", false
	}
	leg := c.leastNeeded()
	return leg, leg != ""
}

// leastNeeded picks a routine member, and one who has not answered if it can.
func (c Call) leastNeeded() (leg store.LegID) {
	for _, p := range c.Parties() {
		if p.Kind != Member || p.Initiator || p.Required || p.User == c.Talker || c.State().raisedBy(p.User) != iwf.Normal {
			continue
		}
		if leg = p.Leg; p.State == store.PartyInvited || c.Invited == 0 {
			break
		}
	}
	return leg
}
