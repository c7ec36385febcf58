package conference

import (
	"cmp"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// News is a demand that has been carried out, and that others must hear of.
type News struct {
	// Was is the priority before it.
	Was iwf.Priority

	group  Group
	demand Demand
}

// Summons asks the controlling role to invite an adhoc call's absent users to
// its new priority.
type Summons struct {
	store.IsNotice
	Call string
	By   iwf.UserID
	// Ended is the priority that the new one replaced.
	Ended iwf.Priority
}

// Ended returns the priority that a higher one replaced, if any.
func (n News) Ended() iwf.Priority {
	if iwf.Priority(n.demand.Raise) > n.Was {
		return n.Was
	}
	return iwf.Normal
}

// Words returns the indications and location that tell of a demand (6.3.3.1.6,
// 6.3.3.1.12, 6.3.3.1.15). was is the priority before it.
func (g Group) Words(d Demand, was iwf.Priority) wire.Content {
	info := mcpttinfo.Info{CallingUser: d.User, Alert: d.Alert, OriginatedBy: d.AlertOf}
	switch {
	case d.Raise == uint8(iwf.Emergency):
		_, alerting := g.alertOf(d.User)
		info.Emergency, info.Alert = mcpttinfo.True, mcpttinfo.FlagOf(alerting || d.Alert == mcpttinfo.True)
		if was == iwf.ImminentPeril {
			info.ImminentPeril = mcpttinfo.False
		}
	case d.Raise != 0:
		info.ImminentPeril = mcpttinfo.True
	case d.Lower == uint8(iwf.Emergency):
		info.Emergency = mcpttinfo.False
	case d.Lower != 0:
		info.Emergency, info.ImminentPeril = mcpttinfo.False, mcpttinfo.False
	}
	if info.Alert == mcpttinfo.True {
		info.Organization = d.Organization
	}
	return wire.Content{Info: info, Parts: d.Location}
}

// Tell passes the news on: by re-INVITE to the call's parties if its priority
// has changed, and by MESSAGE to every other affiliated member.
func (n News) Tell() {
	d, g := n.demand, n.group
	if d.Raise == 0 && d.Lower == 0 && d.Alert == mcpttinfo.Absent {
		return
	}
	words, changed := g.Words(d, n.Was), g.Priority() != n.Was
	if c, running := g.Call(); running {
		for _, p := range c.Parties() {
			n.tellParty(c, &p, words, changed)
		}
		if changed && d.Raise != 0 {
			n.summon(c)
		}
	}
	n.TellAbsent()
}

func (n News) tellParty(c Call, p *Party, words wire.Content, changed bool) {
	d := n.demand
	if d.Lower != 0 {
		c.uncorrect(p)
	}
	if d.Alert != mcpttinfo.Absent && p.Kind != Focus {
		c.realert(p, d)
	}
	switch {
	case p.Leg == d.Source:
		// It knows, but an older re-INVITE that met glare must not undo it.
		if (d.Raise != 0 || d.Lower != 0 && p.Kind != Focus) && c.Changing(p.Leg) {
			n.rescueAlert(c, p, words)
			c.Reinvite(p, words, n.group.Priority())
		}
	case d.Raise != 0 && p.Kind != Member, changed && p.Kind != Focus:
		n.rescueAlert(c, p, words)
		// A re-INVITE that has to wait may never go: the leg may end, or later news replace it.
		if p.State != store.PartyJoined || c.Changing(p.Leg) {
			n.notify(c, p, words)
		}
		c.Reinvite(p, words, n.group.Priority())
	case p.Kind == Member:
		n.notify(c, p, words)
	}
}

// notify tells a member or a constituent in the call by MESSAGE.
func (n News) notify(c Call, p *Party, words wire.Content) {
	switch {
	case p.Kind == Constituent:
		n.group.notifyConstituent(p.Group, words)
	case p.Kind == Member && (p.User != n.demand.User || n.demand.Echo):
		c.address(&words.Info, p)
		n.group.Notify(p.User, c.spell(words))
	}
}

// rescueAlert tells by MESSAGE the change of alert in a re-INVITE that words are
// about to replace. One that had to wait, or has failed, has had its MESSAGE.
func (n News) rescueAlert(c Call, p *Party, words wire.Content) {
	unsettled := c.unsettled(p.Leg)
	if c.Group == "" || p.State != store.PartyJoined || len(unsettled) != 1 || unsettled[0].Failures > 0 {
		return
	}
	info := unsettled[0].Content.Info
	user := alertUser(info)
	switch alert, stands := n.group.alertOf(user); {
	case alertUser(words.Info) == user && words.Info.Alert == info.Alert && endsEmergency(words.Info) == endsEmergency(info):
		return // The words say the same.
	case info.Alert == mcpttinfo.True && stands:
		n.demand = alert
	case info.Alert == mcpttinfo.False && endsEmergency(info) && !stands:
		n.demand = Demand{User: info.CallingUser, Alert: mcpttinfo.False, AlertOf: info.OriginatedBy}
	default:
		return
	}
	n.notify(c, p, n.group.Words(n.demand, iwf.Normal))
}

// alertUser returns the user whose alert a body speaks of.
func alertUser(info mcpttinfo.Info) iwf.UserID { return cmp.Or(info.OriginatedBy, info.CallingUser) }

// realert keeps a re-INVITE that is not settled from undoing a change of alert,
// whose MESSAGE may overtake it.
func (c Call) realert(p *Party, d Demand) {
	unsettled := c.unsettled(p.Leg)
	if len(unsettled) == 0 {
		return
	}
	last := unsettled[len(unsettled)-1].Content
	info := &last.Info
	switch {
	case alertUser(*info) != cmp.Or(d.AlertOf, d.User):
		return
	case info.Alert == mcpttinfo.True && d.Alert == mcpttinfo.False:
		info.Alert, info.Organization = mcpttinfo.False, ""
	case info.Alert == mcpttinfo.False && d.Alert == mcpttinfo.True && endsEmergency(*info):
		info.Alert, info.OriginatedBy = mcpttinfo.Absent, ""
	default:
		return
	}
	c.s.Change(p.Leg, store.Change{Purpose: PriorityChange, Content: last, Insists: store.OnTelling})
}

// summon invites the absent members of a call that they would have to join by
// themselves (10.1.2.4.1.1).
func (n News) summon(c Call) {
	switch {
	case c.Type == mcpttinfo.Adhoc:
		c.s.Tell(store.Controlling, Summons{Call: c.ID, By: n.demand.User, Ended: n.Ended()})
	case c.Type == mcpttinfo.Chat && c.Described:
		if group, err := Document(c.s, c.Group); err == nil {
			c.InviteMembers(c.Plan(group).Invitees, n.demand.User, n.Ended())
		}
	}
}

// TellAbsent is the part of [News.Tell] for those who have no leg in the call.
// A constituent group's server stands for its members.
func (n News) TellAbsent() {
	d, g := n.demand, n.group
	if d.Raise == 0 && d.Lower == 0 && d.Alert == mcpttinfo.Absent {
		return
	}
	words := g.Words(d, n.Was)
	words.Info.CallingGroup = g.ID
	c, running := g.Peek()
	for _, user := range affiliations.Members(g.s, g.ID) {
		if (user != d.User || d.Echo) && (!running || !c.Has(user)) {
			g.Notify(user, words)
		}
	}
	group, err := Document(g.s, g.ID)
	if err != nil {
		return
	}
	for _, id := range group.Constituents {
		p, present := c.Peer(id)
		if told := present && (p.Leg == d.Source || d.Raise != 0 || d.Lower != 0); !told {
			g.notifyConstituent(id, words)
		}
	}
}

func (g Group) notifyConstituent(id iwf.GroupID, content wire.Content) {
	if constituent, err := g.s.Group(id); err == nil {
		g.send(core.Recipient{Target: g.s.HostOf(constituent)}, mcpttinfo.Target(id), content)
	}
}

// Notify sends a user an emergency notification (6.3.3.1.11).
func (g Group) Notify(user iwf.UserID, content wire.Content) {
	if to, err := Locate(g.s, user); err == nil {
		g.send(core.Recipient{Target: to.Server}, mcpttinfo.Target(user), content)
	} else if c, _ := g.Peek(); c.WasListed(user) && g.s.Config.Controlling.PartnerParticipating != "" {
		g.send(core.Recipient{Target: g.s.Config.Controlling.PartnerParticipating}, mcpttinfo.Target(user), content)
	}
}

func (g Group) send(to core.Recipient, addressee mcpttinfo.Target, content wire.Content) {
	to.From = cmp.Or(g.s.Config.Identities.Group, g.s.Config.Identities.Adhoc)
	content.Header, content.Info.RequestURI = core.ServiceHeader(to.From), addressee
	content.Info.CallingGroup = cmp.Or(content.Info.CallingGroup, g.ID)
	if priority := core.Indicated(content.Info); priority != iwf.Normal {
		g.s.Mark(&content, priority)
	}
	g.s.Send(store.Owner{}, sip.MESSAGE, to, content)
}

// Brief tells a user who has just affiliated of the alerts that stand
// (12.1.3.4), and of the group's priority unless a call will.
func (g Group) Brief(user iwf.UserID, inCall bool) {
	for _, alert := range g.s.Hosted.Alerts.Scan(store.Key(g.ID, "")) {
		if alert.User != user {
			g.Notify(user, g.Words(alert, iwf.Normal))
		}
	}
	if state := g.record(); state.Priority != 0 && !inCall && state.By != user {
		g.Notify(user, g.Words(Demand{User: state.By, Raise: state.Priority, Location: state.Location}, iwf.Normal))
	}
}

// spell moves an emergency indication to the element that an adhoc call uses.
func (c Call) spell(words wire.Content) wire.Content {
	if c.Type == mcpttinfo.Adhoc {
		words.Info.AdhocEmergency, words.Info.Emergency = words.Info.Emergency, mcpttinfo.Absent
	}
	return words
}

// Reinvite tells a party of a priority, with the media in use (6.3.3.1.6).
func (c Call) Reinvite(p *Party, words wire.Content, priority iwf.Priority) {
	c.reinvite(p, words, priority, store.OnTelling)
}

// Consult is [Call.Reinvite] for a deferred request, which the party may refuse.
func (c Call) Consult(p *Party, words wire.Content, priority iwf.Priority) {
	c.reinvite(p, words, priority, store.OnAnswer)
}

func (c Call) reinvite(p *Party, words wire.Content, priority iwf.Priority, insists store.Insistence) {
	words.Header, words.Info.SessionType = c.Asserted().Header, c.Type
	c.address(&words.Info, p)
	if info := &words.Info; p.Kind == Focus {
		// Towards the focus we are a client, whose indications 6.3.3.1.17 checks.
		info.SessionType = mcpttinfo.Prearranged
		if info.Emergency == mcpttinfo.True {
			info.ImminentPeril = mcpttinfo.Absent
		} else if info.ImminentPeril != mcpttinfo.Absent {
			info.Emergency, info.Alert, info.OriginatedBy = mcpttinfo.Absent, mcpttinfo.Absent, ""
		}
	} else if c.Group != "" && priority != iwf.Emergency && (c.Changing(p.Leg) || cameInPeril(p)) {
		// It may have missed a change, so it is told all that is in progress and all that is not.
		info.Emergency, info.ImminentPeril = mcpttinfo.False, mcpttinfo.FlagOf(priority == iwf.ImminentPeril)
	}
	c.s.Mark(&words, priority)
	c.s.Change(p.Leg, store.Change{Purpose: PriorityChange, Content: c.spell(words), Insists: insists})
}

// cameInPeril reports whether a party's own INVITE asked for an imminent peril,
// or showed by its Resource-Priority that it knew of one.
func cameInPeril(p *Party) bool {
	return iwf.Priority(p.Asked) == iwf.ImminentPeril || iwf.Priority(p.Marked) == iwf.ImminentPeril
}

// Inform tells one party of the priority that is in progress.
func (c Call) Inform(p *Party) {
	state := c.State()
	c.Reinvite(p, state.Words(state.standing(), iwf.Priority(p.Asked)), state.Priority())
}

// standing returns the demand that last raised the priority in progress.
func (g Group) standing() Demand {
	record := g.record()
	alert, _ := g.alertOf(record.By)
	return Demand{User: record.By, Raise: record.Priority, Location: record.Location, Organization: alert.Organization}
}

// own is [Group.standing], unless only a focus has raised the priority.
func (g Group) own() Demand {
	if g.record().Borrowed {
		return Demand{}
	}
	return g.standing()
}

// Meet records and tells the priority in the focus's INVITE. If another user has
// raised the same one here, the focus hears of that user too.
func (c Call) Meet(focus *Party, theirs Demand) {
	state := c.State()
	ours := state.own()
	theirs.Source = focus.Leg
	state.Record(theirs).Tell()
	c.introduce(focus, ours, theirs)
}

// Introduce is for a new call, before [Call.Commit]. The INVITE to or from the
// focus has one user's priority. If the group has the same from another user,
// the focus hears of that user as soon as the dialog allows.
func (c Call) Introduce(invite mcpttinfo.Info) {
	c.introduce(c.Party(c.Focus.Leg), c.State().own(), Demand{User: invite.CallingUser, Raise: uint8(core.Indicated(invite))})
}

func (c Call) introduce(focus *Party, ours, known Demand) {
	if ours.Raise != 0 && ours.Raise == known.Raise && ours.User != known.User {
		c.Reinvite(focus, c.State().Words(ours, iwf.Normal), iwf.Priority(ours.Raise))
	}
}

// Changing reports whether a leg has a priority re-INVITE that is not settled.
func (c Call) Changing(id store.LegID) bool { return c.queued(id, PriorityChange) }

// unsettled lists those re-INVITEs, oldest first.
func (c Call) unsettled(id store.LegID) (changes []store.Change) {
	leg, _ := c.s.Legs.Get(id)
	for _, change := range leg.Queue {
		if change.Purpose == PriorityChange {
			changes = append(changes, change)
		}
	}
	return changes
}

func (c Call) queued(id store.LegID, purpose store.Purpose) bool {
	leg, _ := c.s.Legs.Get(id)
	return slices.ContainsFunc(leg.Queue, func(change store.Change) bool { return change.Purpose == purpose })
}

// uncorrect keeps a waiting UPDATE from naming a priority that has ended. One
// that a caller's 200 waits for still goes, with the priority of now.
func (c Call) uncorrect(p *Party) {
	switch {
	case !c.queued(p.Leg, correction):
	case len(p.Reply) > 0:
		c.correct(p)
	default:
		c.s.Retract(p.Leg, correction)
	}
}
