package noncontrolling

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// ReceiveInvite takes an INVITE for a group hosted here: that of a temporary
// group's controlling function, which has isfocus, or that of a member of a
// group that is regrouped. It hands any other to the controlling role.
func ReceiveInvite(env iwf.Env, state iwf.State, req *sip.Request) (iwf.Result, error) {
	return role().Receive(env, state, req)
}

// ReceiveMessage takes a MESSAGE that creates or removes a regroup with a
// preconfigured group: as the non-controlling function of its groups (TS 24.379
// 16.2.4), and as the participating and controlling functions on its way there
// (modelled on 16.2.2 and 16.2.3).
func ReceiveMessage(env iwf.Env, state iwf.State, req *sip.Request) (iwf.Result, error) {
	return role().Receive(env, state, req)
}

// Step takes any event for this role: a new request, or what follows from work
// that the role has begun. The role has no commands.
func Step(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
	return role().Continue(env, state, event)
}

func role() core.Role { return core.Role{Name: store.NonControlling, Handle: handle} }

func handle(s *core.Step, notice store.Notice) {
	if handleRegroup(s, notice) {
		return
	}
	switch n := notice.(type) {
	case core.Request:
		onRequest(s, n)
	case conference.Regrouped:
		onRequest(s, n.Request)
	case core.LegNotice:
		onLeg(s, n)
	case core.MediaReport:
		if e, ok := n.Event.(iwf.ModeSwitched); ok {
			modeSwitched(s, e)
		}
	case core.Rang:
		if c, ok := conference.Owning(s, n.Owner); ok {
			focusTimedOut(s, c)
		}
	case core.Restarted:
		restartMerges(s)
	default:
		conference.Handle(s, notice)
	}
}

func onRequest(s *core.Step, r core.Request) {
	contact, _ := r.Contact()
	switch a := conference.Apply(s, r, r.Info.RequestURI.Group()); {
	case r.Service != core.Group:
		s.Follow("6.3.7.1", "").Step("")
		s.Refuse(r.Envelope, sip.StatusNotFound, 0)
	case r.Method != sip.INVITE:
		s.NotAllowed(r.Envelope)
	case contact.Features().Focus && len(a.Group.Constituents) == 0:
		a.FromServer(conference.Focus, r.Info.CallingGroup)
		focusInvited(s, a)
	case !contact.Features().Focus && a.Group.RegroupedInto != "" && !a.Ongoing:
		initiate(s, a)
	default:
		s.Tell(store.Controlling, r)
	}
}

func onLeg(s *core.Step, n core.LegNotice) {
	switch c, party := conference.PartyOf(s, n); {
	case party == nil:
		conference.Handle(s, n)
	case party.Kind == conference.Focus:
		onFocusLeg(s, c, party, n)
	default:
		onMemberLeg(s, c, party, n)
	}
}

func onFocusLeg(s *core.Step, c conference.Call, focus *conference.Party, notice core.LegNotice) {
	switch n := notice.(type) {
	case core.Answered:
		focusAnswered(s, c, focus, n.Message)
	case core.Accepted:
		focusAccepted(s, c, focus)
	case core.Acknowledged:
		if n.First {
			focusAcknowledged(s, c, focus)
		}
	case core.Reinvited:
		s.Follow("10.1.1.5.3.2", "").Step("")
		c.FocusReinvited(focus, n.Message)
	case core.Changed:
		focusChanged(s, c, n)
	case core.InDialog:
		focusInformed(s, c, n.Message)
	case core.Ended:
		focusEnded(s, c, focus, n)
	}
}
