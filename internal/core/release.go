package core

import (
	"cmp"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// liveLeg returns a leg for changing, unless it is gone or on its way out.
func (s *Step) liveLeg(id store.LegID) *store.Leg {
	if leg, ok := s.Legs.Get(id); !ok || leg.End.Asked {
		return nil
	}
	return s.Legs.Edit(id)
}

// End releases a leg in whatever way its phase calls for: CANCEL, a 480, or a
// BYE with the content, which waits for the ACK if it must. A 2xx that crosses
// the CANCEL gets that BYE too. For a leg whose BYE the role has held, it sends
// the 200. The media is disconnected at once, and the role hears no more.
func (s *Step) End(id store.LegID, content wire.Content) {
	if leg, ok := s.Legs.Get(id); ok && len(leg.End.Bye) > 0 {
		s.answerBye(&leg, content)
	}
	if leg := s.liveLeg(id); leg != nil {
		s.stop(leg)
		leg.End.Farewell = []store.Change{{Method: sip.BYE, Content: content, Cause: store.Ref(s.cause)}}
		s.close(leg)
	}
}

// AwaitClose makes the role hear [Closed] when a leg is gone, which after
// [Step.End] is when the BYE has been answered or has timed out. Call it first.
// It reports false if the leg is gone already.
func (s *Step) AwaitClose(id store.LegID) bool {
	leg := s.Legs.Edit(id)
	if leg != nil {
		leg.End.Awaited = true
	}
	return leg != nil
}

// HoldBye keeps back the 200 to the BYE of a [HungUp] notice until
// [Step.End], or until the peer has waited long enough.
func (s *Step) HoldBye(id store.LegID) {
	if leg := s.Legs.Edit(id); leg != nil {
		leg.End.Held = true
	}
}

// SetOwner gives a leg to another role or record.
func (s *Step) SetOwner(id store.LegID, owner store.Owner) {
	if leg := s.Legs.Edit(id); leg != nil {
		leg.Owner = owner
	}
}

// stop makes a leg over for its role and for the media plane.
func (s *Step) stop(leg *store.Leg) {
	s.disconnect(leg)
	leg.End.Asked, leg.Session, leg.Media.PortsBy = true, store.SessionTimer{}, 0
}

// fail ends a leg that the role did not ask to end. why is a request, or the
// failure that an unanswered INVITE from the peer gets.
func (s *Step) fail(leg *store.Leg, cause EndCause, why *wire.Message) {
	if !leg.End.Asked {
		s.stop(leg)
		s.Tell(leg.Owner.Role, Ended{About: about(leg), Message: why, Cause: cause})
	}
	if leg.Phase == store.Invited && unanswered(leg) {
		s.refuseInvite(leg, cmp.Or(why.Status, sip.StatusRequestTerminated), wire.Content{})
	}
	s.close(leg)
}

// close takes the next step in releasing a stopped leg.
func (s *Step) close(leg *store.Leg) {
	farewell := store.Change{}
	if len(leg.End.Farewell) > 0 {
		farewell = leg.End.Farewell[0]
	}
	s.as(farewell.Cause, func() {
		switch {
		case leg.Phase == store.Inviting && leg.Out.Seq == 0:
			s.remove(leg)
		case leg.Phase == store.Inviting:
			// No CANCEL may go before a 1xx has come (RFC 3261 9.1).
			if leg.Out.Proceeding && !leg.Out.Cancelled {
				s.sendCancel(leg)
			}
		case leg.Phase == store.Invited:
			if unanswered(leg) {
				s.refuseInvite(leg, sip.StatusTemporarilyUnavailable, wire.Content{})
			}
			s.remove(leg)
		case leg.Phase == store.Confirmed && (!leg.AwaitsAck() || !leg.In.First): // RFC 3261 section 15
			s.beginClosing(leg)
			leg.End.Until = s.Instant.Add(TransactionTimeout)
			s.transmitRequest(s.nextRequest(&leg.Dialog, sip.BYE, farewell.Content))
		}
	})
}

// beginClosing drops all of a leg's exchanges (RFC 3261 15.1.2).
func (s *Step) beginClosing(leg *store.Leg) {
	if unanswered(leg) {
		s.refuseInvite(leg, sip.StatusRequestTerminated, wire.Content{})
	}
	leg.Phase, leg.In, leg.Queue, leg.Out, leg.End.Farewell = store.Closing, store.Incoming{}, nil, store.Outgoing{}, nil
}

func (s *Step) bye(leg *store.Leg, m *wire.Message) {
	s.because(rfcSIP, "15.1.2")
	if leg.Phase == store.Closing { // It crossed ours.
		s.Respond(m.Envelope, sip.StatusOK, wire.Content{})
		return
	}
	s.beginClosing(leg)
	leg.End.Bye, leg.End.Until = []wire.Envelope{m.Envelope}, s.Instant.Add(s.MediaTimeout()+byeMargin)
	if leg.End.Asked {
		s.answerBye(leg, wire.Content{})
		return
	}
	s.stop(leg)
	s.Tell(leg.Owner.Role, Ended{About: about(leg), Message: m, Cause: HungUp})
}

func (s *Step) answerByeUnlessHeld(id store.LegID) {
	if leg, ok := s.Legs.Get(id); ok && len(leg.End.Bye) > 0 && !leg.End.Held {
		s.because(rfcSIP, "15.1.2")
		s.answerBye(&leg, wire.Content{})
	}
}

func (s *Step) answerBye(leg *store.Leg, content wire.Content) {
	s.Respond(leg.End.Bye[0], sip.StatusOK, content)
	s.remove(leg)
}

// remove forgets a leg, and gives back all that it holds.
func (s *Step) remove(leg *store.Leg) {
	s.disconnect(leg)
	if leg.Media.Reserved {
		s.Emit(iwf.ReleasePorts{Leg: iwf.LegID(leg.ID())})
	}
	if leg.End.Awaited {
		s.Tell(leg.Owner.Role, Closed{about(leg)})
	}
	s.Invites.Delete(leg.Invite)
	s.Legs.Delete(leg.ID())
}

func (s *Step) releaseAll() {
	for _, id := range s.Legs.Keys("") {
		if leg := s.liveLeg(id); leg != nil {
			s.fail(leg, Shutdown, failure(sip.StatusServiceUnavailable))
		}
	}
}
