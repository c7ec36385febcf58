package conference

import (
	"cmp"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Regrouped passes a user's INVITE for an idle constituent of a temporary group
// from the controlling role to the non-controlling role.
type Regrouped struct{ core.Request }

// Handle does what a notice calls for in any group call, merged or not. A role
// gives it every notice that its own clauses leave.
func Handle(s *core.Step, notice store.Notice) {
	switch n := notice.(type) {
	case core.LegNotice:
		if c, p := PartyOf(s, n); p != nil {
			c.Handle(p, n)
		} else if request, ok := n.(core.InDialog); ok {
			s.Respond(request.Envelope, sip.StatusCallTransactionDoesNotExists, wire.Content{})
		}
	case core.Rang:
		rang(s, n.Owner)
	case core.Outcome:
		if c, ok := Owning(s, n.Owner); ok && n.Owner.Purpose == emergencyInfo {
			c.informed(n)
		}
	case core.NotifyDue:
		if c, ok := Owning(s, n.Owner); ok {
			c.notify(n.ID)
		}
	case core.Notified:
		if c, ok := Owning(s, n.Owner); ok {
			c.notified(n)
		}
	case core.Unsubscribed:
		if c, ok := Owning(s, n.Was.Owner); ok {
			c.unsubscribed(&n.Was)
		}
	}
}

// Handle is the part of [Handle] that concerns one of the call's parties.
func (c Call) Handle(p *Party, notice core.LegNotice) {
	switch n := notice.(type) {
	case core.Progressed:
		if c.Setup.Needed == 1 && c.Setup.Required == 0 && Unconfirmed(c.s, n.Message) {
			c.AnswerUnconfirmed()
		}
	case core.Answered:
		c.Seat(p, false)
		c.Arrive(p)
	case core.Accepted:
		c.Arrive(p)
	case core.Acknowledged:
		c.acknowledged(p)
	case core.Reinvited:
		c.reinvited(p, n.Message)
	case core.Withdrawn:
		c.orphanDeferred(p.Leg)
	case core.Changed:
		c.changed(p, n)
	case core.InDialog:
		if c.s.TakesInfo(n.Message, core.InfoPackageInfo) {
			c.s.Respond(n.Envelope, sip.StatusOK, wire.Content{})
		}
	case core.Ended:
		c.Depart(p, n.Message)
	}
}

// acknowledged sends the INFO that warning 149 promised (6.3.3.1.18).
func (c Call) acknowledged(p *Party) {
	for _, content := range p.Sequel {
		c.s.Follow("6.3.3.1.18", "").Step("")
		content.Info = c.upToDate(content.Info)
		content.Add(sipmsg.InfoPackage, string(core.InfoPackageInfo))
		content.Add(sipmsg.ContentDisposition, "Info-Package")
		var owner store.Owner
		if core.Indicated(content.Info) == iwf.Emergency {
			owner = store.Owner{Role: store.Controlling, Key: store.Key(c.ID, p.Leg), Purpose: emergencyInfo}
		}
		c.s.SendInDialog(owner, p.Leg, sip.INFO, content)
	}
	p.Sequel = nil
	if p.Kind == Constituent {
		c.WatchPeers()
	}
}

// informed follows an INFO of an emergency with a re-INVITE, if it was lost, or
// may have arrived after the emergency's end.
func (c Call) informed(n core.Outcome) {
	_, leg := store.SplitKey(n.Owner.Key)
	p, priority := c.Party(store.LegID(leg)), c.State().Priority()
	if p == nil || c.Changing(p.Leg) || n.Succeeded() && priority == iwf.Emergency {
		return
	}
	c.s.Follow("6.3.3.1.6", "").Step("")
	if priority == iwf.Emergency {
		c.Inform(p)
		return
	}
	info := mcpttinfo.Info{CallingUser: cmp.Or(c.State().record().By, c.Initiator), Emergency: mcpttinfo.False}
	if c.Group != "" {
		info.ImminentPeril = mcpttinfo.FlagOf(priority == iwf.ImminentPeril)
	}
	c.Reinvite(p, wire.Content{Info: info}, priority)
}

// upToDate takes out of an INFO an emergency that ended while it waited for the ACK.
func (c Call) upToDate(info mcpttinfo.Info) mcpttinfo.Info {
	priority := c.State().Priority()
	if priority == iwf.Emergency || core.Indicated(info) != iwf.Emergency {
		return info
	}
	now := answering(info, mcpttinfo.False, info.Alert)
	if info.ImminentPeril != mcpttinfo.Absent {
		now.ImminentPeril = mcpttinfo.FlagOf(priority == iwf.ImminentPeril)
	}
	return now
}

func (c Call) changed(p *Party, n core.Changed) {
	switch {
	case n.Purpose == correction && len(p.Reply) > 0:
		c.s.Follow("6.3.3.1.8", "").Step("200")
		c.accept(p, false) // A refused UPDATE is no reason to keep the caller out.
	case n.Purpose == PriorityChange && !n.Succeeded() && p.Kind == Member && c.Group != "" && (n.Again || !n.Late && !c.Changing(p.Leg)):
		// The member must learn of it, whatever becomes of the dialog.
		c.State().Notify(p.User, wire.Content{Info: n.Sent.Info, Parts: n.Sent.Parts})
	}
}

func rang(s *core.Step, timer store.Owner) {
	if timer.Purpose == EmergencyTimer {
		s.Follow("6.3.3.1.16", "").Step("")
		group := GroupOf(s, iwf.GroupID(timer.Key))
		group.Record(Demand{User: group.record().By, Lower: uint8(iwf.Emergency), Echo: true}).Tell()
		return
	}
	c, ok := Owning(s, timer)
	switch {
	case ok && timer.Purpose == requiredTimer:
		c.requiredTimedOut()
	case ok && timer.Purpose == DurationTimer:
		c.End("TNG3")
	}
}
