package main

import (
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// indicate prints what the radio side needs to know.
func (c *console) indicate(indication iwf.Indication) {
	if name, f := eventOf(indication); name != "" {
		c.out.emitSoon(name, f)
	}
	// A button that is held down ends with its call.
	switch i := indication.(type) {
	case iwf.Released:
		c.media.Release(i.Call)
	case iwf.Failed:
		c.media.Release(i.Call)
	}
}

// eventOf returns no name for an indication that is not the radio side's.
func eventOf(indication iwf.Indication) (string, fields) {
	switch i := indication.(type) {
	case iwf.Incoming:
		return "incoming", fields{
			{"call", i.Call}, {"user", i.User}, {"from", i.From}, {"group", i.Group}, {"type", i.Type}, {"manual", i.Manual},
			{"alert", i.Alert}, {"broadcast", i.Broadcast}, {"location", locationOf(i.Location)},
		}.withPriority(i.Priority, i.Indicated)
	case iwf.Ringing:
		return "ringing", fields{{"call", i.Call}}
	case iwf.Established:
		return "established", fields{{"call", i.Call}, {"session", i.Session}}.withPriority(i.Priority, i.Indicated)
	case iwf.Released:
		return "released", fields{{"call", i.Call}, {"cause", i.Cause}}
	case iwf.Failed:
		return "failed", fields{{"call", i.Call}}.withRefusal(i.Status, i.Warning)
	case iwf.PriorityChanged:
		return "priority", fields{
			{"call", i.Call}, {"user", i.User}, {"group", i.Group}, {"by", i.By}, {"alert", i.Alert}, {"location", locationOf(i.Location)},
		}.withPriority(i.Priority, i.Indicated)
	case iwf.RequestAnswered:
		return "answered", fields{
			{"call", i.Call}, {"user", i.User}, {"group", i.Group}, {"request", i.Request}, {"accepted", i.Accepted},
		}.withRefusal(i.Status, i.Warning)
	case iwf.MachineChanged:
		return "machine", fields{{"call", i.Call}, {"user", i.User}, {"group", i.Group}, {"machine", i.Machine}, {"from", i.From}, {"to", i.To}}
	case iwf.AlertReceived:
		return "alert", fields{
			{"user", i.User}, {"from", i.From}, {"group", i.Group}, {"organization", i.Organization}, {"location", locationOf(i.Location)},
		}
	case iwf.AlertCancelled:
		return "alert_cancelled", fields{{"call", i.Call}, {"user", i.User}, {"group", i.Group}, {"of", i.AlertOf}, {"by", i.By}}
	case iwf.AlertAcknowledged:
		return "alert_acknowledged", fields{{"user", i.User}, {"group", i.Group}}
	case iwf.Participants:
		return "participants", fields{{"call", i.Call}, {"users", i.Users}}
	case iwf.WatchEnded:
		return "watch_ended", fields{{"call", i.Call}}.withRefusal(i.Status, i.Warning)
	case iwf.AffiliationChanged:
		return "affiliation", fields{{"user", i.User}, {"group", i.Group}, {"state", i.Status}, {"cause", i.Cause}}
	case iwf.AffiliationProposed:
		return "affiliation_proposed", fields{{"user", i.User}, {"by", i.By}, {"affiliate", i.Affiliate}, {"deaffiliate", i.Deaffiliate}}
	case iwf.Regrouped:
		return "regrouped", fields{{"user", i.User}, {"group", i.Regroup.ID}, {"groups", i.Regroup.Groups}}
	case iwf.RegroupRemoved:
		return "regroup_removed", fields{{"user", i.User}, {"group", i.Regroup}}
	}
	return "", nil
}

func (f fields) withPriority(p, indicated iwf.Priority) fields {
	f = f.and(fields{{"emergency", indicated == iwf.Emergency}, {"imminent_peril", indicated == iwf.ImminentPeril}})
	if p > indicated {
		f = f.and(fields{{"marked", p.String()}})
	}
	return f
}

func (f fields) withRefusal(status int, warning sipmsg.WarningCode) fields {
	if status != 0 {
		f = f.and(fields{{"status", status}})
	}
	if warning != 0 {
		f = f.and(fields{{"warning", warning}})
	}
	return f
}

func locationOf(c *mcpttinfo.Coordinate) *location {
	if c == nil {
		return nil
	}
	return &location{Lat: &c.Latitude, Lon: &c.Longitude}
}
