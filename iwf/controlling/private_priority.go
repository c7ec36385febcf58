package controlling

import (
	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// otherParty returns a copy of the party of a private call that is not on the leg.
func otherParty(c conference.Call, leg store.LegID) *conference.Party {
	for _, p := range c.Parties() {
		if p.Leg != leg {
			return &p
		}
	}
	return nil
}

// privateReinvited is modelled on 11.1.1.4.3 and 11.1.1.4.4. An upgrade or a
// cancellation counts once the other user has accepted it.
func privateReinvited(s *core.Step, c conference.Call, party *conference.Party, m *wire.Message) {
	p := s.Follow("11.1.1.4.3", "")
	r, refusal := c.Review(party, m)
	d, other := r.Demand, otherParty(c, party.Leg)
	switch {
	case refusal != nil:
		p.Step("refuse")
		s.Reject(party.Leg, refusal.Status, refusal.Content)
	case other == nil || d.Raise == 0 && d.Lower == 0 && d.Alert == mcpttinfo.Absent:
		p.Step("accept")
		c.Grant(r)
	case len(c.Deferred) > 0: // Both users asked at once.
		s.Reject(party.Leg, conference.StatusRequestPending, wire.Content{})
	default:
		p.Step("relay")
		c.Deferred = []conference.Request{r}
		words := c.State().Words(d, iwf.Normal)
		if d.Raise == 0 {
			words.Info.Emergency = mcpttinfo.False
			if len(r.Sequel) > 0 { // The alert's cancellation was refused.
				words.Info.Alert = mcpttinfo.True
			}
		}
		c.Consult(other, words, iwf.Priority(d.Raise))
	}
}

func privateChanged(s *core.Step, c conference.Call, party *conference.Party, n core.Changed) {
	if n.Purpose != conference.PriorityChange || n.Again || len(c.Deferred) == 0 {
		return
	}
	if d := c.Deferred[0].Demand; d.User == party.User || iwf.Priority(d.Raise) != core.Indicated(n.Sent.Info) {
		return // It answers an earlier re-INVITE.
	}
	r, _ := c.Resume()
	s.Follow("11.1.1.4.3", "").Step("answer")
	if !n.Succeeded() {
		refusal := conference.Relayed(n.Message)
		refusal.Content.Info = n.Info
		s.Reject(r.Demand.Source, refusal.Status, refusal.Content)
		return
	}
	c.Grant(r)
	// The asker had given up waiting, or older news waits for it that would undo this.
	if asker := otherParty(c, party.Leg); asker != nil && (r.Demand.Echo || c.Changing(asker.Leg)) {
		c.Reinvite(asker, wire.Content{Info: n.Sent.Info}, c.State().Priority())
	}
}
