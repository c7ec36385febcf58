package check

import (
	"errors"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// conditions marks the list with which a clause says which requests it is for.
const conditions = "conditions"

func (r *reading) presenceEvent() string { return r.token(sipmsg.Event, "presence") }

func (r *reading) publish(role Role) {
	// A refresh or removal by entity tag has no presence body (RFC 3903 4.3).
	if r.Header.Has(sipmsg.SIPIfMatch) && !r.has(mcpttinfo.PresenceType) {
		r.clause("RFC 3903").step("4.1", r.presenceEvent())
		return
	}
	if role == Controlling || role == NonControlling {
		r.publishToOwner()
		return
	}
	presence, err := parse(r, mcpttinfo.PresenceType, mcpttinfo.ParseUserPresence)
	r.clause("9.2.2.2.3").on(conditions).
		step("2", r.requestURI()).step("3", r.assertedService()).step("4", r.presenceEvent()).step("5", r.layout(err, "per-user"))
	c := r.clause("9.2.2.2.3")
	r.originator(c, role)
	c.step("5", r.lasting())
	if err == nil {
		c.step("9", agrees(presence.User, r.info.RequestURI, "the presence entity is not <mcptt-request-uri>"))
		c.step("10", unless(len(presence.Clients) == 1, "the presence body has %d tuples, not one", len(presence.Clients)))
	}
}

func (r *reading) publishToOwner() {
	presence, err := parse(r, mcpttinfo.PresenceType, mcpttinfo.ParseGroupPresence)
	r.clause("9.2.2.3.3").on(conditions).
		step("2", r.requestURI(), r.callingUser()).step("3", r.assertedService()).step("4", r.presenceEvent()).
		step("5", r.layout(err, "per-group"))
	c := r.clause("9.2.2.3.3").step("3", r.lasting())
	if err == nil {
		c.step("7", agrees(presence.Group, r.info.RequestURI, "the presence entity is not <mcptt-request-uri>"))
		c.step("8", unless(len(presence.Users) > 0, "the presence body has no tuple"))
		for _, tuple := range presence.Users {
			c.step("8", agrees(tuple.User, r.info.CallingUser, "a tuple's id is not <mcptt-calling-user-id>"))
		}
	}
}

// layout leaves a body that is not XML to bodyForms.
func (r *reading) layout(err error, want string) string {
	if errors.Is(err, mcpttinfo.ErrUnreadable) {
		return "the presence body is not in the " + want + " layout: " + err.Error()
	}
	return r.body(mcpttinfo.PresenceType)
}

// originator is steps 2 and 3 of both 9.2.2.2.3 and 9.2.2.2.4.
func (r *reading) originator(c clause, role Role) {
	if role == Terminating {
		c.step("3", r.callingUser())
	} else {
		c.step("2", r.assertedIdentity())
	}
}

// agrees leaves a missing element to the demand for it.
func agrees[A, B ~string](value A, element B, problem string) string {
	return unless(element == "" || same(value, element), "%s", problem)
}

func (r *reading) subscribe(role Role) {
	switch {
	case r.event() == "conference":
		c := r.modelled("10.1.3").demands(r.requestURI(), r.header(sipmsg.Expires))
		if r.Header.Has(sipmsg.Accept) {
			c.demands(r.token(sipmsg.Accept, mcpttinfo.ConferenceType))
		}
	case role == Controlling || role == NonControlling:
		c := r.clause("9.2.2.3.4").on(conditions).
			step("2", r.requestURI(), r.callingUser()).step("3", r.assertedService()).step("4", r.presenceEvent()).
			step("5", r.body(mcpttinfo.FilterType))
		if filter, err := parse(r, mcpttinfo.FilterType, mcpttinfo.ParseFilter); err == nil {
			c.step("5", agrees(filter.Tuple, r.info.CallingUser, "the filter does not select <mcptt-calling-user-id>"))
		}
		r.clause("9.2.2.3.4").step("3", r.lasting())
	default:
		r.clause("9.2.2.2.4").on(conditions).step("2", r.requestURI()).step("3", r.assertedService()).step("4", r.presenceEvent())
		r.originator(r.clause("9.2.2.2.4"), role)
	}
}

func (r *reading) notify() {
	r.clause("RFC 6665").step("8.2", r.header(sipmsg.Event), r.header(sipmsg.SubscriptionState))
	if r.has(mcpttinfo.ConferenceType) {
		r.modelled("6.3.3.4").demands(r.token(sipmsg.Event, "conference"), r.assertedIdentity(), r.requestURI(), r.callingGroup())
	}
	if r.has(mcpttinfo.PresenceType) {
		r.modelled("9.2.2.2.5").demands(r.presenceEvent())
	}
}

func (r *reading) message(role Role) {
	switch {
	case r.has(mcpttinfo.CommandType) && role == Originating:
		r.modelled("9.2").demands(r.assertedIdentity(), r.requestURI())
	case r.has(mcpttinfo.CommandType):
		r.clause("9.2.2.2.8").on(conditions).step("2", r.requestURI(), r.callingUser()).step("3", r.assertedService())
	case r.has(mcpttinfo.RegroupType):
		r.regroup(role)
	default:
		r.alert(role)
	}
}

func (r *reading) regroup(role Role) {
	regroup, err := parse(r, mcpttinfo.RegroupType, mcpttinfo.ParseRegroup)
	if err != nil || regroup.Action != mcpttinfo.CreateRegroup {
		r.modelled("16.2").demands(r.assertedIdentity())
		return
	}
	preconfigured := unless(regroup.PreconfiguredGroup != "", "no <preconfigured-group>")
	switch c := r.clause("16.2.4.1"); role {
	case NonControlling:
		c.step("2", unless(len(regroup.Groups) > 0, "no <groups-for-regroup>")).step("3c", preconfigured)
	case Terminating:
		c.step("7e", preconfigured).
			step("7f", unless(len(regroup.Users) > 0, "no <users-for-regroup>")).
			step("7g", r.assertedIdentity())
	}
	r.modelled("16.2").demands(r.assertedIdentity(), preconfigured,
		unless(len(regroup.Groups)+len(regroup.Users) > 0, "the regroup lists no groups or users"))
}

// alert covers an emergency alert, its cancel and receipt, and news of a group's priority.
func (r *reading) alert(role Role) {
	i := r.info
	indication := element(r, "alert-ind", max(i.Alert, i.Emergency, i.ImminentPeril, i.AlertAcknowledged))
	switch {
	case role == Originating:
		c := r.modelled("12.1").demands(r.assertedIdentity(), r.acceptContact(icsiTag), r.requestURI(), indication)
		if i.Alert == mcpttinfo.True {
			c.demands(r.clientID())
		}
	case role == Terminating && i.AlertAcknowledged != mcpttinfo.Absent:
		r.modelled("6.3.3.1.20").demands(r.assertedIdentity(), r.requestURI(), r.clientID())
	case role == Terminating:
		r.modelled("6.3.3.1.11").demands(r.assertedIdentity(), r.acceptContact(mcpttTag), r.acceptContact(icsiTag),
			r.assertedService(), r.requestURI(), r.callingGroup(), indication)
	default:
		r.modelled("12.1.3.1").demands(r.acceptContact(icsiTag), r.requestURI(), r.callingUser(), indication)
	}
}
