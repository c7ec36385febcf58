package conference

import (
	"cmp"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// Notify sends a user an emergency notification (6.3.3.1.11).
func (g Group) Notify(user iwf.UserID, content wire.Content) {
	if to, err := Locate(g.s, user); err == nil {
		g.send(core.Recipient{Target: to.Server}, mcpttinfo.Target(user), content)
	} else if c, _ := g.Peek(); c.WasListed(user) && g.s.Config.Controlling.PartnerParticipating != "" {
		g.send(core.Recipient{Target: g.s.Config.Controlling.PartnerParticipating}, mcpttinfo.Target(user), content)
	}
}

func (g Group) notifyConstituent(id iwf.GroupID, content wire.Content) {
	if constituent, err := g.s.Group(id); err == nil {
		if core.Indicated(content.Info) != iwf.Normal && g.Priority() != iwf.Normal {
			g.update(func(r *store.HostedGroup) { r.Notified = true })
		}
		g.send(core.Recipient{Target: g.s.HostOf(constituent)}, mcpttinfo.Target(id), content)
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
