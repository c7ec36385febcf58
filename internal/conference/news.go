package conference

import (
	"github.com/mcptt-iwf/mcptt/internal/affiliations"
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
	// retracts marks the end of a priority that a constituent heard of by MESSAGE.
	// Its members know that one under our ID, and a re-INVITE under their group's.
	retracts bool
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
	case p.Kind == Constituent && !n.retracts: // TellAbsent sends that to all.
		n.group.notifyConstituent(p.Group, words)
	case p.Kind == Member && (p.User != n.demand.User || n.demand.Echo):
		c.address(&words.Info, p)
		n.group.Notify(p.User, c.spell(words))
	}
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
		if told := present && (p.Leg == d.Source || d.Raise != 0 || d.Lower != 0); !told || n.retracts {
			g.notifyConstituent(id, words)
		}
	}
}

// spell moves an emergency indication to the element that an adhoc call uses.
func (c Call) spell(words wire.Content) wire.Content {
	if c.Type == mcpttinfo.Adhoc {
		words.Info.AdhocEmergency, words.Info.Emergency = words.Info.Emergency, mcpttinfo.Absent
	}
	return words
}
