package conference

import (
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Open is [Application.Prepare] and [Call.Commit], for a call that goes ahead at once.
func (a *Application) Open(service sipmsg.URI) (Call, News) {
	c := a.Prepare(service, store.HostedFocus{})
	return c, c.Commit()
}

// Prepare creates the call of an application that has passed its checks, with
// the applicant as its waiting first caller. The media plane does not know the
// call yet, and a failure still leaves the group's priority as it was.
func (a *Application) Prepare(service sipmsg.URI, focus store.HostedFocus) Call {
	s, group, id := a.s, a.Group, a.s.NewID()
	c := Call{s: s, HostedCall: s.Hosted.Calls.Put(id, store.HostedCall{
		ID: id, Type: group.Type, Group: group.ID, Service: service, Initiator: a.Info.CallingUser, Focus: focus,
		Broadcast: a.Info.Broadcast == mcpttinfo.True, Temporary: len(group.Constituents) > 0, Template: a.template(),
		MaxParticipants: group.MaxParticipants, MaxDuration: group.MaxDuration, HangTime: group.HangTime,
	})}
	c.State().update(func(g *store.HostedGroup) { g.Call = id })
	caller := c.Take(a, true)
	c.Setup.Caller, c.Setup.Demand = caller.Leg, a.demandOf(caller)
	return c
}

// Commit records the priority that the first caller asked for, once, and
// returns what is left to tell.
func (c Call) Commit() News {
	demand := c.Setup.Demand
	c.Setup.Demand = Demand{}
	return c.State().Record(demand)
}

func (a *Application) demandOf(p *Party) Demand {
	d := a.Demand()
	d.Source = p.Leg
	return d
}

// template is what passes from the INVITE to each invitation (6.3.3.1.1,
// 6.3.3.1.2). The priority does not: it is that of the moment.
func (a *Application) template() wire.Content {
	info := a.Info.WithoutAccessToken()
	info.SessionType, info.Emergency, info.AdhocEmergency, info.ImminentPeril, info.Alert = a.Group.Type, 0, 0, 0, 0
	info.RequestURI, info.CallingGroup, info.CalledParty, info.AssociatedGroup, info.OriginatedBy = "", "", "", "", ""
	info.ClientID, info.Organization, info.FloorState, info.AlertAcknowledged, info.PlainAssociatedGroup = "", "", "", 0, false
	t := wire.Content{Info: info, Media: a.Answer}
	t.Media.Speech.Direction = ""
	t.Media.Floor = sipmsg.Floor{Enabled: true, Queueing: a.Kind != Focus || a.Answer.Floor.Queueing, Priority: a.Answer.Floor.Priority}

	for _, f := range a.Header.Only(sipmsg.AnswerMode, sipmsg.PrivAnswerMode) {
		t.Add(strings.Clone(f.Name), strings.Clone(f.Value))
	}
	if inviter := a.Header.AssertedIdentity().SIP; inviter != "" && a.Kind == Member {
		t.Add(sipmsg.ReferredBy, core.Bracket(inviter))
	} else if a.Header.Has(sipmsg.ReferredBy) {
		t.Add(sipmsg.ReferredBy, strings.Clone(a.Header.Get(sipmsg.ReferredBy)))
	}
	if _, marked := a.s.Marked(a.Header); marked {
		a.s.Mark(&t, iwf.Normal)
	}
	t.Parts = keepParts(a.Parts, func(p sipmsg.Part) bool { return p.Type != mcpttinfo.ResourceListsType })
	return t
}

// keepParts copies the bodies that are wanted, so that they keep no message alive.
func keepParts(parts []sipmsg.Part, wanted func(sipmsg.Part) bool) (kept []sipmsg.Part) {
	for _, p := range parts {
		if wanted(p) {
			p.Type, p.ID, p.Disposition, p.Body = strings.Clone(p.Type), strings.Clone(p.ID), strings.Clone(p.Disposition), slices.Clone(p.Body)
			kept = append(kept, p)
		}
	}
	return kept
}

func isLocation(p sipmsg.Part) bool { return p.Type == mcpttinfo.LocationType }

// Take makes a waiting party of an applicant, and prepares its 200
// (6.3.3.2.3.2, 6.3.4.2.2.2). In a call that is under way only a priority
// caller's implicit floor request is taken up.
func (c Call) Take(a *Application, first bool) *Party {
	terms := c.terms()
	terms.Focus, terms.FloorRequests = a.Kind != Focus, a.Kind == Constituent
	marked, _ := c.s.Marked(a.Header)
	party := Party{
		Leg: c.s.Take(a.Message, terms), Kind: a.Kind, State: store.PartyWaiting, Group: a.Peer,
		User: a.Info.CallingUser, Client: a.Info.ClientID, Rules: RulesOf(a.Member),
		Initiator: first || a.Kind == Member && a.Info.CallingUser == c.Initiator,
		Marked:    uint8(marked), Asked: uint8(core.Indicated(a.Info)), Sequel: a.verdict.Sequel,
	}
	if a.enrols() {
		party.Enrol = a.Owner
	}
	reply := c.reply(a.Answer, party.Sequel)
	floor := &reply.Media.Floor
	floor.Priority = floorPriority(party.Rules, floor.Priority)
	floor.ImplicitRequest = a.Request.Media.Floor.ImplicitRequest && a.Kind != Focus && c.mayTalk(&party) && (first || a.Urgent())
	switch {
	case a.Kind == Constituent:
	case a.Kind == Focus:
		reply.Info = mcpttinfo.Info{CalledParty: mcpttinfo.Target(c.Group), FloorState: mcpttinfo.FloorIdle}
	case c.Type == mcpttinfo.Adhoc:
		reply.Info = mcpttinfo.Info{SessionType: c.Type, CallingGroup: c.Group}
	}
	party.Reply = []wire.Content{reply}
	return c.add(party)
}

// reply begins a 200, with warning 149 if an INFO is to follow.
func (c Call) reply(answer sipmsg.SDP, sequel []wire.Content) wire.Content {
	reply := c.Asserted()
	reply.Media = answer
	reply.Add(sipmsg.Supported, "tdialog, norefersub, explicitsub, nosub")
	if len(sequel) > 0 {
		c.Warn(&reply, sipmsg.WarnInfoPending, "")
	}
	return reply
}

// Warn adds a warning. Empty text is the code's own.
func (c Call) Warn(content *wire.Content, code sipmsg.WarningCode, text string) {
	content.Add(sipmsg.WarningField, c.s.Warning(code, text))
}

// Amend changes the 200 that a party waits for, unless it is on its way.
func Amend(p *Party, change func(reply *wire.Content)) {
	if len(p.Reply) > 0 {
		reply := p.Reply[0]
		change(&reply)
		p.Reply = []wire.Content{reply}
	}
}

// RegroupedText is warning 148 as a 200 words it (10.1.1.5.5).
const RegroupedText = "MCPTT group is regrouped"

// Join admits an applicant who has passed the checks to the running call.
// exists adds warning 123, for one who meant to start a call.
func (a *Application) Join(exists bool) {
	leg, _ := a.displaced()
	c, _ := Find(a.s, a.Call.ID)
	c.Commit().TellAbsent() // The first caller's priority comes first, and this caller hears of it too.
	p := c.Take(a, false)
	if old := c.Party(leg); old != nil {
		c.displace(old, p)
	}
	Amend(p, func(reply *wire.Content) {
		if exists {
			c.Warn(reply, sipmsg.WarnSessionExists, "")
		}
		if c.subordinate() {
			c.Warn(reply, sipmsg.WarnRegrouped, RegroupedText)
		}
	})
	news := c.State().Record(a.demandOf(p))
	if p.Leg != c.Setup.Caller {
		c.Setup.Shared = c.Setup.Caller != ""
		if c.Described { // Otherwise nobody knows yet who controls the call.
			c.Answer(p)
		}
	}
	news.Tell()
}

// displace ends a leg in favour of a new one. A user who calls in while being
// invited, or calls twice, ends up with one leg and keeps the old one's part.
func (c Call) displace(old, p *Party) {
	if old.User == p.User {
		p.Required = old.Required
		if old.Leg == c.Setup.Caller {
			c.Setup.Caller = p.Leg
			if c.Described && c.Setup.Needed == 0 {
				c.Answer(p)
			}
		}
	}
	c.orphanDeferred(old.Leg)
	c.Remove(old, c.Asserted())
}

// Answer sends a waiting party its 200. A chat caller whose Resource-Priority
// does not fit the call has it corrected first, if it takes a reliable 183.
func (c Call) Answer(p *Party) {
	if len(p.Reply) == 0 {
		return
	}
	c.Seat(p, false)
	if leg, _ := c.s.Legs.Get(p.Leg); c.Type == mcpttinfo.Chat && leg.In.Reliable && c.misMarked(p, p.Marked) {
		c.s.Follow("6.3.3.1.8", "").Step("183")
		progress := c.Asserted()
		progress.Media = p.Reply[0].Media
		c.s.Progress(p.Leg, sip.StatusSessionInProgress, progress, true)
		c.correct(p)
		return
	}
	c.accept(p, c.misMarked(p, p.Marked))
}

// accept sends the 200, and then lets a caller know of a priority above the one
// that it asked for.
func (c Call) accept(p *Party, correct bool) {
	c.s.Accept(p.Leg, p.Reply[0])
	p.Reply = nil
	switch {
	case p.Kind == Focus:
	case c.unaware(p):
		c.Inform(p)
	case correct:
		c.correct(p)
	}
}

// unaware reports whether a caller asked for less than the call's priority, and
// has neither an INFO coming nor a Resource-Priority that shows that it knows.
func (c Call) unaware(p *Party) bool {
	priority := c.State().Priority()
	shown := markedAs(c.s, p.Marked, priority) && !markedAs(c.s, p.Asked, priority)
	return iwf.Priority(p.Asked) < priority && len(p.Sequel) == 0 && !shown
}

// AnswerWaiting amends the 200s of those who called before the call had a mode,
// and sends all but the first caller's.
func (c Call) AnswerWaiting(amend func(reply *wire.Content)) {
	for _, key := range c.s.Hosted.Parties.Keys(store.Key(c.ID, "")) {
		p := c.s.Hosted.Parties.Edit(key)
		if Amend(p, amend); p.Leg != c.Setup.Caller {
			c.Answer(p)
		}
	}
}

// misMarked reports whether a party's Resource-Priority falls short of a priority call's.
func (c Call) misMarked(p *Party, marked uint8) bool {
	priority := c.State().Priority()
	return priority != iwf.Normal && p.Kind == Member && !markedAs(c.s, marked, priority) && !c.s.IsDirect(p.Leg)
}

// correct sends the UPDATE of 6.3.3.1.8, as soon as the dialog allows.
func (c Call) correct(p *Party) {
	c.s.Follow("6.3.3.1.8", "").Step("UPDATE")
	content := c.Asserted()
	c.s.Mark(&content, c.State().Priority())
	c.s.Change(p.Leg, store.Change{Method: sip.UPDATE, Purpose: correction, Content: content})
}
