package radio

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// ReceiveInvite takes an INVITE for a radio user (110.1.1.3.2), or a re-INVITE
// in that user's call (111.1.1.2.1.3).
func ReceiveInvite(env iwf.Env, state iwf.State, req *sip.Request) (iwf.Result, error) {
	return role().Receive(env, state, req)
}

// ReceiveMessage takes an emergency notification for a radio user: an alert,
// its cancel or receipt, or news of a group's priority.
func ReceiveMessage(env iwf.Env, state iwf.State, req *sip.Request) (iwf.Result, error) {
	return role().Receive(env, state, req)
}

// Step takes any event for this role: a command, a new request, or what follows
// from work that the role has begun.
func Step(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
	switch e := event.(type) {
	case iwf.PlaceCall:
		return PlaceCall(env, state, e)
	case iwf.Answer:
		return Answer(env, state, e)
	case iwf.Decline:
		return Decline(env, state, e)
	case iwf.Hangup:
		return Hangup(env, state, e)
	case iwf.Upgrade:
		return Upgrade(env, state, e)
	case iwf.CancelEmergency:
		return CancelEmergency(env, state, e)
	case iwf.CancelImminentPeril:
		return CancelImminentPeril(env, state, e)
	case iwf.ClearEmergency:
		return ClearEmergency(env, state, e)
	case iwf.ForgetPriority:
		return ForgetPriority(env, state, e)
	case iwf.RaiseAlert:
		return RaiseAlert(env, state, e)
	case iwf.CancelAlert:
		return CancelAlert(env, state, e)
	case iwf.WatchCall:
		return WatchCall(env, state, e)
	}
	return role().Continue(env, state, event)
}

func role() core.Role { return core.Role{Name: store.Radio, Handle: handle} }

// What a call or a MESSAGE owns, besides a leg.
const (
	forPriority store.Purpose = "priority"
	forInfo     store.Purpose = "info"
	forMessage  store.Purpose = "message"
	forWatch    store.Purpose = "watch"
)

func handle(s *core.Step, notice store.Notice) {
	switch n := notice.(type) {
	case core.Request:
		receive(s, n)
	case core.Acknowledged: // Nothing follows from it, so the call's record stays as it is.
	case core.LegNotice:
		if c, ok := findCall(s, n.Subject().Owner.Key); ok && c.Leg == n.Subject().Leg {
			c.handle(n)
		} else if request, is := n.(core.InDialog); is {
			s.Respond(request.Envelope, sip.StatusCallTransactionDoesNotExists, wire.Content{})
		}
	case core.Outcome:
		if m, ok := findMessage(s, n.Owner.Key); ok {
			m.answered(n.Message)
		}
	case core.Rang:
		if m, ok := findMessage(s, n.Owner.Key); ok {
			m.noReceipt()
		} else if c, ok := findCall(s, n.Owner.Key); ok {
			c.noInfo()
		}
	case core.Notified:
		if c, ok := findCall(s, n.Owner.Key); ok {
			c.notified(n.Message)
		}
	case core.Unsubscribed:
		if c, ok := findCall(s, n.Was.Owner.Key); ok {
			c.unsubscribed(n.Message)
		}
	case core.Restarted:
		for _, record := range s.Radio.Calls.Scan("") {
			if record.Open {
				s.Emit(describeMedia(&record))
			}
		}
	}
}

func receive(s *core.Step, r core.Request) {
	switch {
	case r.Service != core.Terminating:
		s.Follow("6.3.7.1", "").Step("")
		s.Respond(r.Envelope, sip.StatusNotFound, wire.Content{})
	case r.Method == sip.INVITE:
		receiveInvite(s, r.Message)
	case r.Method == sip.MESSAGE:
		receiveMessage(s, r.Message)
	default:
		s.NotAllowed(r.Envelope)
	}
}

func (c call) handle(notice core.LegNotice) {
	switch n := notice.(type) {
	case core.Progressed:
		if n.Status == sip.StatusRinging {
			c.s.Follow(rfcSIP, "").Step("13.2.2.1")
			c.s.Emit(iwf.Ringing{Call: c.id()})
		}
	case core.Redirected:
		c.redirected(n)
	case core.Answered:
		c.answered(n.Message)
	case core.Accepted:
		c.s.Follow(commencement, "").Step("answer")
		c.establish()
	case core.Reinvited:
		c.reinvited(n.Message)
	case core.Updated:
		c.updated(n.Message)
	case core.Changed:
		c.changed(n)
	case core.InDialog:
		c.receiveInfo(n.Message)
	case core.Ended:
		c.ended(n)
	}
}
