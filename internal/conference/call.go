package conference

import (
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// The timers and exchanges that this package starts.
const (
	requiredTimer store.Purpose = "tng1"
	// EmergencyTimer is TNG2. Its owner's key is the group.
	EmergencyTimer store.Purpose = "tng2"
	// DurationTimer is TNG3, or the limit of a private call.
	DurationTimer store.Purpose = "tng3"
	// FocusTimer bounds each wait of the non-controlling role.
	FocusTimer store.Purpose = "focus"
	// TalkerTimer bounds the wait for a constituent's floor request.
	TalkerTimer store.Purpose = "talker"
	// PriorityChange is a re-INVITE that tells a party of the call's priority.
	PriorityChange store.Purpose = "priority"
	correction     store.Purpose = "correction"
	// emergencyInfo is an INFO that says that an emergency is in progress.
	emergencyInfo store.Purpose = "emergency-info"
)

// Call is a hosted call within one step.
type Call struct {
	*store.HostedCall
	s *core.Step
}

// Find returns a call for changing.
func Find(s *core.Step, id string) (Call, bool) {
	record := s.Hosted.Calls.Edit(id)
	return Call{record, s}, record != nil
}

// Peek returns a copy of a call, for checks that must leave the state as it is.
func Peek(s *core.Step, id string) (Call, bool) {
	record, ok := s.Hosted.Calls.Get(id)
	return Call{&record, s}, ok
}

// Owning returns the call that a leg, timer or subscription belongs to.
func Owning(s *core.Step, owner store.Owner) (Call, bool) {
	id, _ := store.SplitKey(owner.Key)
	return Find(s, id)
}

// Running reports whether the call has not been released.
func (c Call) Running() bool { return c.s.Hosted.Calls.Has(c.ID) }

// State returns the call's priority state. A call between two users keeps it
// under its own ID, which no group's URI can equal.
func (c Call) State() Group {
	if c.Group == "" {
		return GroupOf(c.s, iwf.GroupID(c.ID))
	}
	return GroupOf(c.s, c.Group)
}

// Timer names one of the call's timers.
func (c Call) Timer(purpose store.Purpose) store.Owner {
	role := store.Controlling
	if purpose == FocusTimer {
		role = store.NonControlling
	}
	return store.Owner{Role: role, Key: c.ID, Purpose: purpose}
}

// terms are those of a new leg, which belongs to the role that has the call now.
func (c Call) terms() core.Terms {
	role := store.Controlling
	if c.Focus.Stage != "" {
		role = store.NonControlling
	}
	return core.Terms{
		Owner:   store.Owner{Role: role, Key: c.ID},
		Session: core.Session{Kind: core.HostedSession, ID: c.ID}, Focus: true,
	}
}

// Asserted returns content that holds only our identity.
func (c Call) Asserted() wire.Content {
	return wire.Content{Header: sipmsg.Header{{Name: sipmsg.PAssertedIdentity, Value: core.Bracket(c.Service)}}}
}

// subordinate reports whether the media plane takes its orders from a focus.
func (c Call) subordinate() bool {
	switch c.Focus.Stage {
	case store.Gathering, store.Answered, store.Finishing, store.Merged:
		return true
	default:
		return false
	}
}

// Describe tells the media plane of the call as it is now, and starts or stops
// the timers that depend on its priority and mode.
func (c Call) Describe() {
	mode := iwf.FloorServer
	if c.subordinate() {
		mode = iwf.NonControlling
	}
	c.Described = true
	c.s.Emit(iwf.OpenCall{
		Call: iwf.CallID(c.ID), Mode: mode, Type: c.Type, Group: c.Group, Priority: c.State().Priority(),
		Broadcast: c.Broadcast, Temporary: c.Temporary || c.subordinate(), HangTime: c.HangTime,
	})
	c.AdjustTimers()
}

// AdjustTimers runs TNG3 and TNG2 where they apply (6.3.3.5). No time limit
// ends an emergency call, and a merged call has only the temporary group's.
func (c Call) AdjustTimers() {
	state := c.State()
	runFor(c.s, c.Timer(DurationTimer), c.MaxDuration, !c.subordinate() && state.Priority() != iwf.Emergency)
	state.adjustTimer()
}

// runFor starts a timer unless it is running, or stops it.
func runFor(s *core.Step, timer store.Owner, limit time.Duration, applies bool) {
	switch {
	case !applies || limit <= 0:
		s.StopTimer(timer)
	case !s.TimerRunning(timer):
		s.SetTimer(timer, s.Instant.Add(limit))
	}
}

// Fail gives the first caller a failure, and releases the call.
func (c Call) Fail(refusal *Refusal) {
	c.s.Reject(c.Setup.Caller, refusal.Status, refusal.Content)
	c.Release(c.Asserted())
}

// Release ends every leg (6.3.3.1.5) and subscription, and forgets the call at
// once: legs that are still closing stand in no new call's way.
func (c Call) Release(bye wire.Content) {
	s, hosted, prefix := c.s, &c.s.Hosted, store.Key(c.ID, "")
	for _, p := range hosted.Parties.Scan(prefix) {
		s.End(p.Leg, bye)
		s.Unsubscribe(p.Subscription)
	}
	for _, leg := range c.Constituents {
		s.StopTimer(c.PartyTimer(leg))
	}
	s.End(c.Focus.Leg, wire.Content{}) // Its BYE may be waiting for a split.
	for _, id := range s.Watching(c.topic()) {
		s.Terminate(id, core.NoResource, c.Asserted())
	}
	if c.Described {
		s.Emit(iwf.CloseCall{Call: iwf.CallID(c.ID)})
	}
	for _, purpose := range [...]store.Purpose{requiredTimer, DurationTimer, FocusTimer} {
		s.StopTimer(c.Timer(purpose))
	}
	purge(&hosted.Parties, prefix)
	purge(&hosted.Users, prefix)
	purge(&hosted.Roster, prefix)
	purge(&hosted.Relayed, prefix)
	purge(&hosted.Watches, prefix)
	hosted.Calls.Delete(c.ID)
	c.State().callEnded(hasDocument(c.Type))
}

func purge[V any](table *store.Table[string, V], prefix string) {
	for _, key := range table.Keys(prefix) {
		table.Delete(key)
	}
}

// Viable applies the release policy's head count (6.3.8.1) to a call that we
// control. Invitations that are still out count as company.
func (c Call) Viable() bool {
	present := c.Joined + c.Waiting
	return present > 1 || present == 1 && (c.Invited > 0 || c.s.Config.Controlling.KeepLoneParticipant)
}

// EndsWithInitiator reports whether the call is over when its initiator leaves.
func (c Call) EndsWithInitiator() bool {
	return c.Broadcast || c.s.Config.Controlling.ReleaseWithInitiator && c.Type != mcpttinfo.Chat
}

// review applies the release policy (6.3.8.1) after a party has gone.
func (c Call) review(gone *Party) {
	present, took := c.Joined+c.Waiting, gone.State == store.PartyJoined
	var reason string
	switch {
	case took && gone.Initiator && c.EndsWithInitiator() && (c.Broadcast || c.Focus.Stage == ""):
		reason = "initiator"
	case present == 0 && (c.Invited == 0 || c.Focus.Stage != store.Merged):
		reason = "empty"
	case c.Focus.Stage != "", present > 1, c.s.Config.Controlling.KeepLoneParticipant:
		return
	case took, c.Invited == 0 && c.Type != mcpttinfo.Chat: // A chat's first member waits alone.
		reason = "alone"
	default:
		return
	}
	c.End(reason)
}

// End releases a group call for one of the release policy's reasons.
func (c Call) End(reason string) {
	c.s.Follow("6.3.8.1", "").Step(reason)
	c.Fail(Refuse(c.s, sip.StatusTemporarilyUnavailable, 0))
}

// Restore describes every call again after a restart.
func Restore(s *core.Step) {
	for _, id := range s.Hosted.Calls.Keys("") {
		if c, ok := Find(s, id); ok && c.Described {
			c.Talker = "" // The floor starts idle, and the media plane does not report that.
			c.Describe()
		}
	}
}
