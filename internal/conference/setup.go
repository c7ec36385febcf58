package conference

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const defaultRequiredTimeout = 30 * time.Second

// Gather invites a plan's members. A first caller who is still waiting goes on
// until enough of them, and the required ones, have answered (6.3.3.3). ended
// is the priority that the caller's replaced.
func (c Call) Gather(plan Plan, ended iwf.Priority) {
	group := plan.group
	if caller := c.Party(c.Setup.Caller); caller != nil && len(caller.Reply) > 0 && (c.Type != mcpttinfo.Chat || caller.Kind == Focus) {
		c.Setup.Needed, c.Setup.Abandon = max(group.MinToStart, 1), group.AbandonWithoutRequired
		c.Setup.Crowded, c.Setup.Incomplete = plan.crowded, plan.incomplete
		required := slices.ContainsFunc(plan.Invitees, func(i Invitee) bool { return i.Member.Required })
		runFor(c.s, c.Timer(requiredTimer), cmp.Or(group.RequiredTimeout, defaultRequiredTimeout), required)
	}
	c.InviteMembers(plan.Invitees, c.Summoner(), ended)
}

// progress answers the first caller once the call has gathered, and gives it a
// failure once it cannot. cause is the latest failure of an invitation.
func (c Call) progress(cause *wire.Message) {
	u := c.Setup
	merged := c.subordinate() && u.Caller != c.Focus.Leg // The temporary group is company enough.
	switch {
	case u.Needed == 0:
	case u.Required == 0 && (c.Joined >= u.Needed || merged):
		c.s.Follow("6.3.3.3", "").Step("answer")
		c.AnswerCaller()
	case c.Joined+c.Invited+c.others() < u.Needed && c.Focus.Stage != store.Beginning && !merged:
		c.s.Follow("6.3.3.3", "").Step("failure")
		c.Fail(Relayed(cause))
	}
}

// others counts the waiting parties besides the first caller.
func (c Call) others() int {
	if c.Setup.Caller == c.Focus.Leg {
		return c.Waiting
	}
	return c.Waiting - 1
}

// Progress is for a role that has changed what the first caller waits for.
func (c Call) Progress() { c.progress(&wire.Message{}) }

// AnswerCaller ends the first caller's wait with a 200.
func (c Call) AnswerCaller() {
	caller := c.Party(c.Setup.Caller)
	if caller == nil {
		return
	}
	Amend(caller, func(reply *wire.Content) {
		if c.Setup.Incomplete {
			c.Warn(reply, sipmsg.WarnProceededWithoutRequired, "")
		}
		if c.Setup.Crowded {
			c.Warn(reply, sipmsg.WarnTooManyParticipants, "")
		}
	})
	c.Setup.Needed, c.Setup.Required = 0, 0
	c.s.StopTimer(c.Timer(requiredTimer))
	c.Answer(caller)
}

func (c Call) endSetup() {
	c.Setup = store.HostedSetup{}
	c.s.StopTimer(c.Timer(requiredTimer))
}

// Unconfirmed reports whether a 183 lets us answer the caller before anyone has
// (RFC 4964), which takes a media plane that buffers.
func Unconfirmed(s *core.Step, m *wire.Message) bool {
	state, _ := m.Header.Token(sipmsg.PAnswerState)
	return s.Config.Controlling.BuffersMedia && m.Status == sip.StatusSessionInProgress && strings.EqualFold(state, "Unconfirmed")
}

// AnswerUnconfirmed answers the first caller on such a 183.
func (c Call) AnswerUnconfirmed() {
	Amend(c.Party(c.Setup.Caller), func(reply *wire.Content) { reply.Add(sipmsg.PAnswerState, "Unconfirmed") })
	c.AnswerCaller()
}

// Arrive takes a party into a group call once its first INVITE has had a 200.
func (c Call) Arrive(p *Party) {
	c.Join(p)
	if p.Enrol != "" {
		affiliations.Enrol(c.s, p.Enrol, p.User, p.Client)
	}
	if p.Required && c.Setup.Required > 0 {
		c.Setup.Required--
	}
	p.Enrol, p.Required = "", false
	c.Progress()
}

// ForgoEnrolment keeps a user's waiting INVITE from affiliating the user when
// it is answered. The user's server has said since that it wants no such thing,
// and may have given up the INVITE and lost its CANCEL.
func (g Group) ForgoEnrolment(user iwf.UserID) {
	c, _ := g.Peek()
	for _, leg := range c.user(user).Legs {
		if p := c.Party(leg); p != nil {
			p.Enrol = ""
		}
	}
}

// Depart takes a party whose leg has ended out of a group call (6.3.3.2.4).
// cause is its failure response or its BYE.
func (c Call) Depart(p *Party, cause *wire.Message) {
	c.orphanDeferred(p.Leg)
	c.Drop(p)
	switch u := &c.Setup; {
	case p.Leg == u.Caller && !u.Shared && c.Focus.Stage != store.Beginning && c.Focus.Stage != store.Answered:
		c.s.Follow("6.3.3.3", "").Step("cancel")
		c.Release(c.Asserted())
	case p.Leg == u.Caller:
		c.endSetup()
		c.review(p)
	case u.Needed == 0:
		c.review(p)
	case p.Required && u.Required > 0 && u.Abandon:
		c.abandon(Relayed(cause))
	case p.Required && u.Required > 0:
		u.Required, u.Incomplete = u.Required-1, true
		c.progress(cause)
	default:
		c.progress(cause)
	}
}

// Expel removes a user who may no longer take part.
func (c Call) Expel(user iwf.UserID) {
	for _, leg := range c.user(user).Legs {
		if p := c.Party(leg); p != nil {
			c.s.End(leg, c.Asserted())
			c.Depart(p, &wire.Message{})
		}
	}
}

func (c Call) abandon(refusal *Refusal) {
	c.s.Follow("6.3.3.3", "").Step("abandon")
	refusal.Content.Header = append(c.s.Warn(sipmsg.WarnRequiredMembersAbsent).Header, refusal.Content.Header...)
	c.Fail(refusal)
}

// requiredTimedOut handles the expiry of TNG1.
func (c Call) requiredTimedOut() {
	switch {
	case c.Setup.Required == 0:
	case c.Setup.Abandon:
		c.abandon(Refuse(c.s, sip.StatusTemporarilyUnavailable, 0))
	default:
		c.Setup.Required, c.Setup.Incomplete = 0, true
		c.Progress()
	}
}
