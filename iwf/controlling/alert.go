package controlling

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// notification takes an emergency MESSAGE to a group hosted here.
func notification(s *core.Step, r core.Request) {
	a := conference.Apply(s, r, r.Info.RequestURI.Group())
	switch info := r.Info; {
	case info.CallingGroup != "" && info.CallingGroup != info.RequestURI.Group():
		relayNotification(s, a)
	case info.Alert == mcpttinfo.True:
		raiseAlert(s, a)
	case core.Indicated(info) == iwf.Normal &&
		(info.Alert == mcpttinfo.False || info.Emergency == mcpttinfo.False || info.ImminentPeril == mcpttinfo.False):
		cancelByMessage(s, a)
	default:
		// A 200 would say that a priority had been raised, which takes a call.
		s.Refuse(r.Envelope, sip.StatusForbidden, sipmsg.WarnInvalidCombination)
	}
}

// admitsNotification makes the checks that every such MESSAGE begins with.
func admitsNotification(s *core.Step, p core.Procedure, a *conference.Application, urgent bool, more ...conference.Check) bool {
	if s.Overloaded(urgent) {
		p.Step("1")
		s.RefuseBusy(a.Envelope)
		return false
	}
	return conference.Passes(s, p, a.Envelope, append([]conference.Check{{Step: "2", Run: a.ServiceTag}, {Step: "group", Run: a.Exists}}, more...))
}

func forbidAlertIf(condition bool, stands mcpttinfo.Flag) *conference.Refusal {
	if !condition {
		return nil
	}
	return &conference.Refusal{Status: sip.StatusForbidden, Content: wire.Content{Info: mcpttinfo.Info{Alert: stands}}}
}

// raiseAlert is modelled on 12.1.3.1. An alert alone puts no group in emergency.
func raiseAlert(s *core.Step, a *conference.Application) {
	p, rights := s.Follow("12.1.3.1", ""), a.Rights()
	if !admitsNotification(s, p, a, rights.Alert,
		conference.Check{Step: "preconfigured", Run: func() *conference.Refusal {
			return conference.ForbidIf(s, a.Group.PreconfiguredOnly, sipmsg.WarnPreconfiguredGroupAlert)
		}},
		conference.Check{Step: "authority", Run: func() *conference.Refusal { return forbidAlertIf(!rights.Alert, mcpttinfo.False) }},
		conference.Check{Step: "affiliation", Run: func() *conference.Refusal { return conference.ForbidIf(s, !a.Listed, sipmsg.WarnNotAffiliated) }},
		conference.Check{Step: "affiliation", Run: a.Affiliation},
	) {
		return
	}
	a.Enrol()
	p.Step("accept")
	demand := conference.DemandIn(&a.Content, rights)
	demand.Alert = mcpttinfo.True
	grantByMessage(s, a, demand, mcpttinfo.Info{Alert: mcpttinfo.True})
}

// cancelByMessage is modelled on 12.1.3.2 and 12.1.3.3. An alert's cancellation
// counts even if that of the emergency is refused, which the receipt then says.
func cancelByMessage(s *core.Step, a *conference.Application) {
	p, rights, group := s.Follow("12.1.3.2", ""), a.Rights(), conference.GroupOf(s, a.Group.ID)
	endsAlert, verdict := a.Info.Alert == mcpttinfo.False, group.Judge(rights, &a.Content)
	if !admitsNotification(s, p, a, true,
		conference.Check{Step: "group", Run: a.Belongs},
		conference.Check{Step: "authority", Run: func() *conference.Refusal {
			switch {
			case rights.Unsure:
				return conference.Busy(s)
			case endsAlert:
				return forbidAlertIf(!rights.CancelAlert, mcpttinfo.True)
			default:
				return verdict.Refusal
			}
		}},
	) {
		return
	}
	p.Step("accept")
	demand := conference.DemandIn(&a.Content, rights)
	receipt := mcpttinfo.Info{Alert: a.Info.Alert, Emergency: a.Info.Emergency, ImminentPeril: a.Info.ImminentPeril}
	if endsAlert {
		demand.Alert, demand.AlertOf, receipt.OriginatedBy = mcpttinfo.False, a.Info.OriginatedBy, a.Info.OriginatedBy
	}
	c, running := group.Call()
	deferred := conference.Request{Demand: conference.Demand{User: demand.User, Lower: verdict.Demand.Lower, Echo: true}}
	upward := demand // The alert may have gone up with the emergency.
	upward.Lower = verdict.Demand.Lower
	switch {
	case verdict.Demand.Lower == 0:
	case verdict.Refusal != nil:
		receipt.Emergency, receipt.ImminentPeril = verdict.Refusal.Content.Info.Emergency, verdict.Refusal.Content.Info.ImminentPeril
	case running && c.AskFocus(deferred, upward): // The user hears when the focus has agreed.
		receipt.Emergency, receipt.ImminentPeril = mcpttinfo.Absent, mcpttinfo.Absent
	default:
		demand.Lower = verdict.Demand.Lower
	}
	grantByMessage(s, a, demand, receipt)
}

// grantByMessage answers, tells the members, and sends the receipt (6.3.3.1.20).
func grantByMessage(s *core.Step, a *conference.Application, demand conference.Demand, receipt mcpttinfo.Info) {
	group := conference.GroupOf(s, a.Group.ID)
	s.Respond(a.Envelope, sip.StatusOK, wire.Content{})
	group.Record(demand).Tell()
	s.Follow("6.3.3.1.20", "").Step("")
	receipt.AlertAcknowledged, receipt.ClientID = mcpttinfo.True, a.Info.ClientID
	group.Notify(demand.User, wire.Content{Info: receipt})
}

// relayNotification passes a temporary group's notification to the affiliated
// members of one of its constituents, whom only their own server knows.
func relayNotification(s *core.Step, a *conference.Application) {
	p, temporary := s.Follow("6.3.3.1.11", ""), a.Info.CallingGroup
	if !admitsNotification(s, p, a, true, conference.Check{Step: "relay", Run: func() *conference.Refusal {
		return conference.ForbidIf(s, !conference.MutualAid(s, a.Header, a.Group.ID, temporary), sipmsg.WarnFunctionNotAllowed)
	}}) {
		return
	}
	p.Step("relay")
	s.Respond(a.Envelope, sip.StatusOK, wire.Content{})
	group := conference.GroupOf(s, a.Group.ID)
	group.Overhear(&a.Content)
	content := wire.Content{Info: a.Info.WithoutAccessToken(), Parts: a.Parts}
	content.Info.AssociatedGroup, content.Info.PlainAssociatedGroup = a.Group.ID, s.Config.PlainAssociatedGroup
	// When TNG2 expires, it names the user who raised the emergency, who must hear too.
	expired := a.Info.Emergency == mcpttinfo.False && a.Info.Alert == mcpttinfo.Absent
	for _, user := range affiliations.Members(s, a.Group.ID) {
		if user != a.Info.CallingUser || expired {
			group.Notify(user, content)
		}
	}
}
