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

// Request is a re-INVITE that has passed its checks.
type Request = store.HostedRequest

// Review makes the checks of a re-INVITE, in the order of 10.1.1.4.7 and
// 11.1.1.4.3. A member speaks only for itself, whatever its body says.
func (c Call) Review(p *Party, m *wire.Message) (Request, *Refusal) {
	s, state, content, rights := c.s, c.State(), m.Content, serverRights()
	if p.Kind == Member {
		content.Info.CallingUser, rights = p.User, rightsOf(s, c.Type, p.User, p.Rules)
	}
	answer, ok := s.Reanswer(p.Leg, m.Media)
	if !ok {
		return Request{}, Refuse(s, sip.StatusNotAcceptableHere, 0)
	}
	v := state.Judge(rights, &content)
	due := max(core.Indicated(m.Info), state.Priority())
	if v.Demand.Lower != 0 && c.Group == "" {
		due = iwf.Normal // 11.1.1.4.4
	}
	if refusal := cmp.Or(
		ForbidIf(s, p.Kind == Member && contradictory(m.Info, c.Type, state.Priority(), false), sipmsg.WarnInvalidCombination),
		v.Refusal,
		ForbidIf(s, p.Kind == Member && overMarked(s, m.Header, due), 0),
	); refusal != nil {
		return Request{}, refusal
	}
	v.Demand.Source = p.Leg
	answer.Floor.ImplicitRequest = m.Media.Floor.ImplicitRequest && v.Demand.Raise != 0 && p.Kind != Focus && c.mayTalk(p)
	marked, _ := s.Marked(m.Header)
	return Request{Demand: v.Demand, Reply: c.reply(answer, v.Sequel), Sequel: v.Sequel, Marked: uint8(marked)}, nil
}

// Grant carries out a request, and answers it if its sender is still waiting.
func (c Call) Grant(r Request) News {
	news := c.State().Record(r.Demand)
	if p := c.Party(r.Demand.Source); p != nil {
		p.Sequel = r.Sequel
		c.s.Accept(p.Leg, r.Reply)
		if r.Demand.Raise != 0 && c.misMarked(p, r.Marked) {
			c.correct(p)
		}
	}
	return news
}

// reinvited handles a re-INVITE in a group call (10.1.1.4.7, 10.1.1.4.8). The
// sender's 200 waits for no other member.
func (c Call) reinvited(p *Party, m *wire.Message) {
	procedure := c.s.Follow("10.1.1.4.7", "")
	r, refusal := c.Review(p, m)
	switch {
	case refusal != nil:
		procedure.Step("refuse")
		c.s.Reject(p.Leg, refusal.Status, refusal.Content)
	case r.Demand.Lower != 0 && c.Party(c.Focus.Leg) != nil && len(c.Deferred) > 0:
		c.s.Reject(p.Leg, StatusRequestPending, wire.Content{})
	case r.Demand.Lower != 0 && c.AskFocus(r, r.Demand):
	default:
		procedure.Step("accept")
		c.Grant(r).Tell()
	}
}

// AskFocus passes a cancellation to the temporary group's focus, whose priority
// it is to end, and defers r until it answers. It reports false if the call has none.
func (c Call) AskFocus(r Request, cancellation Demand) bool {
	focus := c.Party(c.Focus.Leg)
	if focus == nil {
		return false
	}
	if len(c.Deferred) == 0 {
		c.s.Follow("10.1.2.5.1.6", "").Step("cancel")
		c.Deferred = []Request{r}
		c.Consult(focus, c.State().Words(cancellation, iwf.Normal), iwf.Normal)
	}
	return true
}

// Resume returns the deferred request, if there is one, and forgets it.
func (c Call) Resume() (Request, bool) {
	if len(c.Deferred) == 0 {
		return Request{}, false
	}
	r := c.Deferred[0]
	c.Deferred = nil
	return r, true
}

// Deny refuses a cancellation that the focus did not grant.
func (c Call) Deny(r Request) {
	_, alerting := c.State().alertOf(cmp.Or(r.Demand.AlertOf, r.Demand.User))
	refusal := c.State().stands(mcpttinfo.Info{}, alerting && r.Demand.Alert == mcpttinfo.False)
	c.s.Reject(r.Demand.Source, refusal.Status, refusal.Content)
}

// overrule refuses a deferred cancellation, since someone has raised the
// priority meanwhile.
func (c Call) overrule() {
	if r, ok := c.Resume(); ok {
		c.Deny(r)
	}
}

// orphanDeferred notes that the sender of a deferred request no longer waits.
// The request is under way all the same, so the sender is told the outcome.
func (c Call) orphanDeferred(leg store.LegID) {
	if len(c.Deferred) > 0 && c.Deferred[0].Demand.Source == leg {
		r := c.Deferred[0]
		r.Demand.Source, r.Demand.Echo = "", true
		c.Deferred = []Request{r}
	}
}

// FocusReinvited handles the focus's re-INVITE. Its cancellation ends only what
// the temporary group had, and not a priority that is still on its way up.
func (c Call) FocusReinvited(focus *Party, m *wire.Message) {
	if emergency := uint8(iwf.Emergency); core.Indicated(m.Info) == iwf.ImminentPeril && endsEmergency(m.Info) &&
		c.Focus.Priority == emergency && !c.Changing(focus.Leg) { // Two changes in one.
		c.State().Record(Demand{User: m.Info.CallingUser, Source: focus.Leg, Lower: emergency}).Tell()
	}
	r, refusal := c.Review(focus, m)
	if refusal != nil {
		c.s.Reject(focus.Leg, refusal.Status, refusal.Content)
		return
	}
	d := &r.Demand
	if d.Lower > c.Focus.Priority || c.Changing(focus.Leg) && len(c.Deferred) == 0 {
		d.Lower = 0
	}
	if asked := core.Indicated(m.Info); asked != iwf.Normal || endsEmergency(m.Info) || m.Info.ImminentPeril == mcpttinfo.False {
		c.Focus.Priority = uint8(asked)
	}
	if endsEmergency(m.Info) && m.Info.Alert == mcpttinfo.False { // Not all its alerts are recorded here.
		d.Alert, d.AlertOf = mcpttinfo.False, m.Info.OriginatedBy
	}
	d.Echo = d.Lower != 0 // When TNG2 expires, it names the user who raised the emergency.
	r.Reply, r.Sequel = c.reply(r.Reply.Media, nil), nil
	c.Grant(r).Tell()
}
