package noncontrolling

import (
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/conference"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const mergeClause = "110.1.1.5.2.3"

// focusInvited takes the INVITE of a temporary group's controlling function.
func focusInvited(s *core.Step, a *conference.Application) {
	if !a.Ongoing {
		gather(s, a)
		return
	}
	p := s.Follow(mergeClause, "INVITE")
	if !conference.Passes(s, p, a.Envelope, []conference.Check{
		{Step: "1", Run: a.Media},
		{Step: "2a", Run: a.FeatureTag},
		{Step: "2b", Run: a.ServiceTag},
		{Step: "3", Run: func() *conference.Refusal { return checkMutualAid(s, a) }},
	}) || !conference.Passes(s, s.Follow("6.3.5.2", ""), a.Envelope, []conference.Check{
		{Run: a.Document},
		{Run: func() *conference.Refusal { return checkUnmerged(s, a) }},
	}) {
		return
	}
	c, _ := conference.Find(s, a.Call.ID)
	if c.Focus.Stage == store.Asking {
		giveWay(s, c, a)
		return
	}
	c.Focus = store.HostedFocus{Stage: store.Beginning, Group: a.Peer, Priority: uint8(core.Indicated(a.Info)), Demand: a.Demand()}
	p.Step("4") // The leg keeps the Contact.
	p.Step("5") // The leg keeps the Resource-Priority. The indications decide the treatment.
	p.Step("6")
	p.Step("7")
	c.Take(a, false) // It prepares the 200 and its answer, and sends nothing.
	p.Step("8")
	switchMode(s, c, iwf.BeginNonControlling)
}

func checkMutualAid(s *core.Step, a *conference.Application) *conference.Refusal {
	return conference.ForbidIf(s, !conference.MutualAid(s, a.Header, a.Group.ID, a.Peer), sipmsg.WarnIsfocusAlreadyAssigned)
}

// checkUnmerged keeps a call to one focus at a time.
func checkUnmerged(s *core.Step, a *conference.Application) *conference.Refusal {
	switch focus := a.Call.Focus; {
	case focus.Stage == "", focus.Stage == store.Asking && focus.Group == a.Peer:
		return nil
	case focus.Stage == store.Splitting:
		return conference.Busy(s)
	default:
		return conference.Refuse(s, sip.StatusForbidden, sipmsg.WarnIsfocusAlreadyAssigned)
	}
}

// switchBegun resumes the INVITE's steps once the media plane has answered.
func switchBegun(s *core.Step, c conference.Call, talkers []mcpttinfo.FloorRequest) {
	p, focus := s.Follow(mergeClause, "INVITE"), c.Party(c.Focus.Leg)
	if len(talkers) > 0 {
		p.Step("9")
		c.Focus.Talkers = writable(s, talkers)
	}
	if len(c.Focus.Talkers) > 0 {
		conference.Amend(focus, func(reply *wire.Content) { reply.Info.FloorState = mcpttinfo.FloorTaken })
	}
	p.Step("10")
	c.Focus.Stage, c.Focus.Switched = store.Answered, true
	c.Answer(focus)
}

// writable copies the talkers of whom an INFO can tell, so that the focus never
// waits for one that cannot be sent.
func writable(s *core.Step, talkers []mcpttinfo.FloorRequest) (kept []mcpttinfo.FloorRequest) {
	for _, talker := range talkers {
		if _, err := talker.Marshal(); err != nil {
			s.Emit(iwf.Fault{Err: fmt.Errorf("passed over a talker in a merge: %w", err)})
			continue
		}
		talker.Track.References = append([]uint32(nil), talker.Track.References...)
		kept = append(kept, talker)
	}
	return kept
}

// focusAccepted follows our 200 to the focus. From here on both calls have the
// higher of their priorities.
func focusAccepted(s *core.Step, c conference.Call, focus *conference.Party) {
	if c.Focus.Stage == store.Gathering {
		c.Focus.Stage = store.Merged
	} else {
		c.Describe()
	}
	c.Arrive(focus)
	demand := c.Focus.Demand
	c.Focus.Demand = conference.Demand{}
	s.Follow("10.1.1.5.3.2", "").Step("")
	c.Meet(focus, demand)
	if uint8(c.State().Priority()) <= c.Focus.Priority {
		return
	}
	if r, waiting := c.Resume(); waiting { // It cancels what the focus never had.
		c.Grant(r).Tell()
		followFocus(c)
	} else {
		c.Inform(focus)
	}
}

// focusAcknowledged is the ACK's steps of 110.1.1.5.2.3. A call that was never
// in controlling mode has no switch to finish.
func focusAcknowledged(s *core.Step, c conference.Call, focus *conference.Party) {
	p := s.Follow(mergeClause, "ACK")
	if c.Focus.Stage != store.Answered {
		s.Follow("10.1.3.5.3", "").Step("")
		c.WatchPeers()
		return
	}
	for _, talker := range c.Focus.Talkers {
		p.Step("1a")
		content := c.Asserted()
		content.Info = mcpttinfo.Info{RequestURI: mcpttinfo.Target(focus.Group), CallingGroup: c.Group}
		body, _ := talker.Marshal() // Only writable ones were kept.
		content.Attach(sipmsg.Part{Type: mcpttinfo.FloorRequestType, Body: body})
		p.Step("1b")
		s.SendInfo(focus.Leg, core.InfoPackageFloorRequest, content)
	}
	p.Step("2")
	c.Focus.Stage, c.Focus.Talkers = store.Finishing, nil
	switchMode(s, c, iwf.FinishNonControlling)
	if c.Watchers > 0 {
		p.Step("3")
		c.WatchPeers()
	}
}
