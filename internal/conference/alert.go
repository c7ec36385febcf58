package conference

import (
	"cmp"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

func (g Group) alertOf(user iwf.UserID) (Demand, bool) {
	return g.s.Hosted.Alerts.Get(store.Key(g.ID, user))
}

// alertUser returns the user whose alert a body speaks of.
func alertUser(info mcpttinfo.Info) iwf.UserID { return cmp.Or(info.OriginatedBy, info.CallingUser) }

// recordAlert raises or cancels an alert. One that the focus tells of keeps its
// Source, and is only held for the invitations to its emergency.
func (g Group) recordAlert(d Demand, borrowed bool) {
	key := store.Key(g.ID, cmp.Or(d.AlertOf, d.User))
	old, stands := g.s.Hosted.Alerts.Get(key)
	alert := Demand{User: d.User, Alert: d.Alert, Organization: d.Organization, Location: old.Location}
	if borrowed && (!stands || old.Source != "") {
		alert.Source = d.Source
	}
	switch {
	case d.Alert == mcpttinfo.True:
		g.s.Hosted.Alerts.Put(key, alert)
	case d.Alert == mcpttinfo.False, d.Raise != 0 && old.Source != "":
		g.s.Hosted.Alerts.Delete(key)
	}
}

// returnAlerts forgets the focus's alerts, whose end we might never hear of.
func (g Group) returnAlerts() {
	for _, key := range g.s.Hosted.Alerts.Keys(store.Key(g.ID, "")) {
		if alert, _ := g.s.Hosted.Alerts.Get(key); alert.Source != "" {
			g.s.Hosted.Alerts.Delete(key)
		}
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
