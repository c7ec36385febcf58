package controlling

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/regroups"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// ReceiveInvite starts or joins a call. The Request-URI picks the procedure: one
// of the controlling [iwf.Identities], or a running call's session identity.
func ReceiveInvite(env iwf.Env, state iwf.State, req *sip.Request) (iwf.Result, error) {
	return role().Receive(env, state, req)
}

// ReceiveMessage raises or cancels an emergency alert, or cancels a group's
// emergency or imminent peril.
func ReceiveMessage(env iwf.Env, state iwf.State, req *sip.Request) (iwf.Result, error) {
	return role().Receive(env, state, req)
}

// ReceiveSubscribe takes a subscription to a group call's conference state.
func ReceiveSubscribe(env iwf.Env, state iwf.State, req *sip.Request) (iwf.Result, error) {
	return role().Receive(env, state, req)
}

// Step takes any event for this role: a new request, or what follows from work
// that the role has begun. The role has no commands.
func Step(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
	return role().Continue(env, state, event)
}

func role() core.Role { return core.Role{Name: store.Controlling, Handle: handle} }

func handle(s *core.Step, notice store.Notice) {
	switch n := notice.(type) {
	case core.Request:
		request(s, n)
	case core.LegNotice:
		onLeg(s, n)
	case core.Rang:
		rang(s, n)
	case core.MediaReport:
		mediaReported(s, n.Event)
	case core.Restarted:
		conference.Restore(s)
	case affiliations.Joined:
		affiliated(s, n)
	case affiliations.Left:
		deaffiliated(s, n)
	case affiliations.Withdrawn:
		conference.GroupOf(s, n.Group).ForgoEnrolment(n.User)
	case regroups.Removed:
		conference.Dissolve(s, n.ID)
	case conference.Summons:
		summon(s, n)
	default:
		conference.Handle(s, notice)
	}
}

func request(s *core.Step, r core.Request) {
	hosted := r.Service >= core.Group && (r.Service != core.InSession || r.Session.Kind == core.HostedSession)
	switch {
	case !hosted:
		s.Follow("6.3.7.1", "").Step("")
		s.Refuse(r.Envelope, sip.StatusNotFound, 0)
	case r.Method == sip.SUBSCRIBE:
		subscribe(s, r)
	case r.Method == sip.MESSAGE && r.Service == core.Group:
		notification(s, r)
	case r.Method != sip.INVITE:
		s.NotAllowed(r.Envelope)
	case r.Service == core.InSession:
		rejoin(s, r)
	case r.Service == core.Group:
		groupCall(s, r)
	case r.Service == core.Adhoc:
		adhocCall(s, r)
	default:
		privateCall(s, r)
	}
}

func onLeg(s *core.Step, n core.LegNotice) {
	switch c, p := conference.PartyOf(s, n); {
	case p == nil:
		conference.Handle(s, n)
	case c.Group == "":
		onPrivateLeg(s, c, p, n)
	case c.Type == mcpttinfo.Adhoc:
		onAdhocLeg(s, c, p, n)
	case p.Kind == conference.Constituent:
		onConstituentLeg(s, c, p, n)
	default:
		c.Handle(p, n)
	}
}

func rang(s *core.Step, n core.Rang) {
	switch c, ok := conference.Owning(s, n.Owner); {
	case ok && n.Owner.Purpose == conference.TalkerTimer:
		talkerTimedOut(c, n.Owner)
	case ok && n.Owner.Purpose == conference.DurationTimer && c.Group == "":
		releasePrivate(s, c, mcpttinfo.PrivateCallExpiry)
	default:
		conference.Handle(s, n)
	}
}

func mediaReported(s *core.Step, event iwf.MediaEvent) {
	switch e := event.(type) {
	case iwf.TalkerChanged:
		if c, ok := conference.Find(s, string(e.Call)); ok {
			c.Talker = e.User
		}
	case iwf.CallInactive:
		// A chat call outlasts silence, and a merged call is the focus's to end.
		switch c, ok := conference.Find(s, string(e.Call)); {
		case !ok, c.Type == mcpttinfo.Chat, c.Focus.Stage != "", c.Setup.Needed > 0:
		case c.Group != "":
			c.End("T4")
		case c.Template.Media.Floor.Enabled && !c.Template.Media.Floor.NoFloorControl: // 6.3.8.2
			releasePrivate(s, c, "")
		}
	}
}
