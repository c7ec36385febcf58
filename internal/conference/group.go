package conference

import (
	"slices"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// Group is a group's priority state and alerts within one step.
type Group struct {
	ID iwf.GroupID
	s  *core.Step
}

// GroupOf returns a group's state. An idle group has no record.
func GroupOf(s *core.Step, id iwf.GroupID) Group { return Group{ID: id, s: s} }

// InEmergency reports whether a group hosted here has an emergency in progress.
func InEmergency(s *core.Step, group iwf.GroupID) bool {
	return GroupOf(s, group).Priority() == iwf.Emergency
}

// Dissolve releases the call of a regroup that is being removed, and forgets
// its priority and alerts.
func Dissolve(s *core.Step, regroup iwf.GroupID) {
	g := GroupOf(s, regroup)
	if c, ok := g.Call(); ok {
		c.End("removed")
	}
	g.callEnded(false)
}

func (g Group) record() store.HostedGroup {
	record, _ := g.s.Hosted.Groups.Get(g.ID)
	return record
}

func (g Group) update(change func(*store.HostedGroup)) {
	record := g.record()
	change(&record)
	if record.Call == "" && record.Priority == 0 {
		g.s.Hosted.Groups.Delete(g.ID)
	} else {
		g.s.Hosted.Groups.Put(g.ID, record)
	}
}

// Call returns the group's running call, for changing.
func (g Group) Call() (Call, bool) { return Find(g.s, g.record().Call) }

// Peek returns a copy of the group's running call.
func (g Group) Peek() (Call, bool) { return Peek(g.s, g.record().Call) }

// Priority returns what is in progress.
func (g Group) Priority() iwf.Priority { return iwf.Priority(g.record().Priority) }

// standing returns the demand that last raised the priority in progress.
func (g Group) standing() Demand {
	record := g.record()
	alert, _ := g.alertOf(record.By)
	return Demand{User: record.By, Raise: record.Priority, Location: record.Location, Organization: alert.Organization}
}

func (g Group) raisedBy(user iwf.UserID) iwf.Priority {
	priority, _ := g.s.Hosted.Raised.Get(store.Key(g.ID, user))
	return iwf.Priority(priority)
}

func (g Group) adjustTimer() {
	c, running := g.Peek()
	timer := store.Owner{Role: store.Controlling, Key: string(g.ID), Purpose: EmergencyTimer}
	exempt := running && (c.subordinate() || c.Group == "")
	runFor(g.s, timer, g.s.Config.Controlling.EmergencyDuration, g.Priority() == iwf.Emergency && !exempt)
}

// callEnded keeps the state of a lasting group, but for a priority that it only
// had from a temporary group, which nobody would tell it to end.
func (g Group) callEnded(lasting bool) {
	g.update(func(r *store.HostedGroup) { r.Call = "" })
	g.returnAlerts()
	switch record := g.record(); {
	case !lasting:
		g.s.Hosted.Groups.Delete(g.ID)
		purge(&g.s.Hosted.Raised, store.Key(g.ID, ""))
		purge(&g.s.Hosted.Alerts, store.Key(g.ID, ""))
	case len(record.Lenders) > 0:
		g.Record(Demand{User: record.By, Lower: record.Priority}).Tell()
	}
	g.adjustTimer()
}

// Record carries out a demand, and tells the media plane. The members hear of
// it by [News.Tell].
func (g Group) Record(d Demand) News {
	news := News{group: g, demand: d, Was: g.Priority()}
	notified := g.record().Notified
	c, running := g.Call()
	borrowed := running && d.Source != "" && d.Source == c.Focus.Leg
	g.recordAlert(d, borrowed)
	g.relocate(d)

	var moved []iwf.UserID
	switch was := uint8(news.Was); {
	case d.Raise != 0 && d.Raise >= was:
		moved = g.raise(c, d, borrowed)
	case d.Lower != 0 && d.Lower == was:
		moved = g.forgetRaisers()
		g.returnAlerts()
		g.update(func(r *store.HostedGroup) { *r = store.HostedGroup{Call: r.Call} })
	default:
		news.demand.Raise, news.demand.Lower = 0, 0
		return news
	}
	changed := g.Priority() != news.Was
	news.retracts = notified && changed
	g.adjustTimer()
	if running && c.Described {
		if changed {
			c.Describe()
		}
		for _, user := range moved {
			c.reseat(user)
		}
	}
	if running && d.Raise != 0 {
		c.overrule()
	}
	return news
}

// relocate puts the location of a user's alert or priority wherever a later
// request takes one from (12.1.3.4, 17.4.2.1.1 step 8). A demand that has none
// leaves the last.
func (g Group) relocate(d Demand) {
	if len(d.Location) == 0 || d.Raise == 0 && d.Alert != mcpttinfo.True {
		return
	}
	if alert := g.s.Hosted.Alerts.Edit(store.Key(g.ID, d.User)); alert != nil {
		alert.Location = d.Location
	}
	if record := g.record(); record.Priority != 0 && record.By == d.User {
		g.update(func(r *store.HostedGroup) { r.Location = d.Location })
	}
	if c, running := g.Call(); running && c.Initiator == d.User {
		c.Template.Parts = append(slices.DeleteFunc(slices.Clone(c.Template.Parts), isLocation), d.Location...)
	}
}

// raise returns the users whose own priority changes. c is the running call if
// the demand is borrowed.
func (g Group) raise(c Call, d Demand, borrowed bool) (moved []iwf.UserID) {
	was := g.record()
	if d.Raise > was.Priority {
		moved = g.forgetRaisers() // An emergency ends an imminent peril.
	}
	if d.User != "" && g.raisedBy(d.User) != iwf.Priority(d.Raise) {
		g.s.Hosted.Raised.Put(store.Key(g.ID, d.User), d.Raise)
		moved = append(moved, d.User)
	}
	if len(d.Location) == 0 && d.User == was.By {
		d.Location = was.Location
	}
	record := store.HostedGroup{Call: was.Call, Priority: d.Raise, By: d.User, Location: d.Location, Notified: was.Notified}
	switch {
	case borrowed && d.Raise > was.Priority:
		record.Lenders = []iwf.GroupID{c.Focus.Group}
	case borrowed && len(was.Lenders) > 0:
		record.Lenders = withLender(was.Lenders, c.Focus.Group)
	}
	g.s.Hosted.Groups.Put(g.ID, record)
	return moved
}

func (g Group) forgetRaisers() (users []iwf.UserID) {
	for _, key := range g.s.Hosted.Raised.Keys(store.Key(g.ID, "")) {
		_, user := store.SplitKey(key)
		users = append(users, iwf.UserID(user))
		g.s.Hosted.Raised.Delete(key)
	}
	return users
}
