package radio

import (
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/statemachine"
)

// call is a call's record, open for changing in a step.
type call struct {
	s *core.Step
	*store.RadioCall
}

func findCall(s *core.Step, id string) (call, bool) {
	record := s.Radio.Calls.Edit(id)
	return call{s, record}, record != nil
}

func newCall(s *core.Step, record store.RadioCall) call {
	record.ID = s.NewID()
	return call{s, s.Radio.Calls.Put(record.ID, record)}
}

// onCall runs a command's procedure on the call that it names.
func onCall(env iwf.Env, state iwf.State, id iwf.CallID, procedure func(call) error) (iwf.Result, error) {
	return role().Command(env, state, func(s *core.Step) error {
		c, ok := findCall(s, string(id))
		if !ok {
			return fmt.Errorf("call %q: %w", id, iwf.ErrUnknown)
		}
		return procedure(c)
	})
}

func (c call) id() iwf.CallID              { return iwf.CallID(c.ID) }
func (c call) isPrivate() bool             { return c.Group == "" }
func (c call) is(phase iwf.CallPhase) bool { return iwf.CallPhase(c.Phase) == phase }
func (c call) priority() iwf.Priority      { return iwf.Priority(c.Priority) }
func (c call) marked() iwf.Priority        { return iwf.Priority(c.Marked) }
func (c call) own() iwf.Priority           { return iwf.Priority(c.Own) }

// goesBy reports whether the call is the group's, as called or as redirected.
func (c call) goesBy(group iwf.GroupID) bool {
	return group != "" && (c.Group == group || c.Redirected == group)
}

func (c call) machines() machines {
	return machines{s: c.s, user: c.User, group: c.Group, call: c.RadioCall}
}

func (c call) owner(purpose store.Purpose) store.Owner {
	return store.Owner{Role: store.Radio, Key: c.ID, Purpose: purpose}
}

func (c call) terms() core.Terms {
	return core.Terms{Owner: c.owner(""), Session: core.Session{Kind: core.RadioSession, ID: c.ID}, Radio: true, Refresh: true}
}

func (c call) wrongState(why string) error {
	return fmt.Errorf("%w: call %s %s", iwf.ErrWrongState, c.ID, why)
}

func describeMedia(c *store.RadioCall) iwf.OpenCall {
	return iwf.OpenCall{
		Call: iwf.CallID(c.ID), Mode: iwf.FloorParticipant, Type: c.Type, Group: c.Group,
		Priority: iwf.Priority(c.Priority), Broadcast: c.Broadcast, Temporary: c.Temporary,
	}
}

// openMedia tells the media plane of the call. For a call hosted here, the
// hosting role has done so.
func (c call) openMedia() {
	if !c.s.IsDirect(c.Leg) {
		c.Open = true
		c.s.Emit(describeMedia(c.RadioCall))
		c.connect()
	}
}

func (c call) connect() {
	c.s.Connect(c.Leg, iwf.Connect{
		Call: c.id(), Party: iwf.ToFocus, User: c.User, Radio: c.id(), Priority: c.own(), Initiator: c.Placed,
		Floor: iwf.FloorTerms{ReceiveOnly: c.Broadcast && !c.Placed},
	})
}

// due is the priority that the radio side should give the call.
func (c call) due() iwf.Priority { return max(c.priority(), c.marked()) }

// setPriority sets the call's priority and the user's own, and tells the media
// plane of a change. It reports whether the call's has changed.
func (c call) setPriority(priority, own iwf.Priority) bool {
	moved, reseated := priority != c.priority(), own != c.own()
	c.Priority, c.Own = uint8(priority), uint8(own)
	if moved {
		c.Beneath = uint8(iwf.Normal)
	}
	c.setMarked(c.marked())
	if c.Open && moved {
		c.s.Emit(describeMedia(c.RadioCall))
	}
	if c.Open && reseated {
		c.connect()
	}
	return moved
}

// setMarked keeps the priority that the peer's Resource-Priority names, for as
// long as it is above the call's. It moves no machine: only indications do.
func (c call) setMarked(marked iwf.Priority) {
	if marked <= c.priority() {
		marked = iwf.Normal
	}
	c.Marked = uint8(marked)
}

// reprioritise is setPriority for a change that the user's own request brought.
func (c call) reprioritise(priority, own iwf.Priority) {
	if c.setPriority(priority, own) && c.is(iwf.CallEstablished) {
		c.s.Emit(c.priorityNews(c.User))
	}
}

func (c call) priorityNews(by iwf.UserID) iwf.PriorityChanged {
	return iwf.PriorityChanged{User: c.User, Call: c.id(), Group: c.Group, Priority: c.due(), Indicated: c.priority(), By: by}
}

func (c call) establish() {
	c.Phase, c.Setup = string(iwf.CallEstablished), store.RadioSetup{}
	leg, _ := c.s.Legs.Get(c.Leg)
	c.s.Emit(iwf.Established{Call: c.id(), Session: leg.Target, Priority: c.due(), Indicated: c.priority()})
	c.sendNext()
	if c.s.Config.Radio.WatchParticipants && !c.isPrivate() && !c.Broadcast {
		c.watchByPolicy()
	}
}

// Hangup ends the user's part in a call, whatever its state.
func Hangup(env iwf.Env, state iwf.State, cmd iwf.Hangup) (iwf.Result, error) {
	return onCall(env, state, cmd.Call, func(c call) error {
		if c.is(iwf.CallRinging) {
			c.decline()
			return nil
		}
		c.s.Follow(leaving, "").Step("")
		c.s.End(c.Leg, c.asserted())
		c.finish(iwf.Released{Call: c.id(), Cause: iwf.ReleasedByUser}, refusal(sip.StatusRequestTerminated))
		return nil
	})
}

func (c call) ended(n core.Ended) {
	if c.is(iwf.CallCalling) {
		c.failed(n.Message)
		return
	}
	cause := iwf.ReleasedByPeer
	switch n.Cause {
	case core.TimedOut:
		cause = iwf.ReleasedByTimeout
	case core.NoMedia:
		cause = iwf.ReleasedByMedia
	case core.Shutdown:
		cause = iwf.ReleasedByShutdown
	default:
	}
	c.s.Follow(released, "").Step("")
	c.finish(iwf.Released{Call: c.id(), Cause: cause}, refusal(sip.StatusRequestTerminated))
}

// finish forgets a call whose leg is over. What it still waits for counts as
// refused, so no machine stays pending. last is its one Released or Failed.
func (c call) finish(last iwf.Indication, why outcome) {
	if c.Open {
		c.Open = false
		c.s.Emit(iwf.CloseCall{Call: c.id()})
	}
	c.Phase, c.Own = "", uint8(iwf.Normal)
	c.requestRefused(why, mcpttinfo.Absent)
	c.abandonUnsettled(why)
	c.refuseNext(why)
	c.reconcile()
	if m := c.machines(); c.isPrivate() || c.Type == mcpttinfo.Adhoc { // Their machines end with the call.
		m.fire(statemachine.EmergencyEnded, statemachine.PerilEnded, statemachine.AlertEnded)
	}
	if c.Counted {
		editUser(c.s, c.User, func(u *store.RadioUser) { u.GroupCalls-- })
	}
	c.s.Unsubscribe(c.Watch.Subscription)
	c.s.Emit(last)
	c.machines().endAffiliating(c.Setup.Implicit, c.Client, false) // Its steps are not why the call ended.
	c.s.Radio.Cancels.Delete(store.Key(c.User, c.ID))
	c.s.Radio.Calls.Delete(c.ID)
}
