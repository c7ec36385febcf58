package floor

import (
	"cmp"
	"slices"

	"github.com/mcptt-iwf/mcptt/examples/media/internal/packet"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// maxQueue bounds the queue, since a constituent can speak for any number.
const maxQueue = 64

// request is one participant's wish for the floor.
type request struct {
	// leg and track together identify the participant.
	leg   iwf.LegID
	track packet.Track

	user     iwf.UserID
	ssrc     uint32
	urgency  iwf.Priority
	priority uint8
	queueing bool
	// implicit came by SIP, perhaps before anyone else has answered.
	implicit bool
	// talking believes already that it has the floor: it was talking when its
	// call was merged, or an SDP answer said so.
	talking bool
	// placed is known to be in the focus's queue.
	placed bool
}

// newRequest reads a participant's message. Signalling, not the packet, says
// who a member is and whether it is in an emergency. A constituent is believed.
func newRequest(l *leg, m packet.Message) request {
	r := request{
		leg: l.Leg, user: l.User, ssrc: m.SSRC, urgency: l.Priority,
		priority: min(m.Priority, l.Floor.MaxPriority), queueing: l.Floor.Queueing,
	}
	if l.Party == iwf.ToConstituent {
		r.track, r.user, r.urgency = m.Track, iwf.UserID(m.User), Urgency(m.Indicator)
		r.queueing = r.queueing && m.Track.Queueing
	}
	return r
}

// sameParty reports whether o comes from whoever made r. A constituent's
// implicit request has no Track Info, so it goes by the user, if it named one.
func (r request) sameParty(o request) bool {
	switch {
	case r.leg != o.leg:
		return false
	case r.implicit && !r.track.Present():
		return r.user == "" || o.user == "" || r.user == o.user
	}
	return slices.Equal(r.track.References, o.track.References)
}

// enqueue puts r behind all who rank as high, or keeps the place that it had.
// It returns whoever no longer fits.
func (s *step) enqueue(r request) (dropped request, full bool) {
	if i := s.place(r); i >= 0 {
		r.talking = r.talking || s.queue[i].talking
		s.queue[i] = r
	} else {
		s.queue = append(s.queue, r)
	}
	slices.SortStableFunc(s.queue, func(a, b request) int {
		return cmp.Or(cmp.Compare(b.urgency, a.urgency), cmp.Compare(b.priority, a.priority))
	})
	if len(s.queue) <= maxQueue {
		return request{}, false
	}
	dropped, s.queue = s.queue[maxQueue], s.queue[:maxQueue]
	return dropped, true
}

// place returns r's index in the queue, or -1.
func (s *step) place(r request) int {
	return slices.IndexFunc(s.queue, func(q request) bool { return q.sameParty(r) })
}

func (s *step) dequeue(r request) {
	if i := s.place(r); i >= 0 {
		s.queue = slices.Delete(s.queue, i, i+1)
	}
}

// Urgency reads the priority in a Floor Indicator.
func Urgency(bits packet.Indicator) iwf.Priority {
	switch {
	case bits&packet.Emergency != 0:
		return iwf.Emergency
	case bits&packet.ImminentPeril != 0:
		return iwf.ImminentPeril
	}
	return iwf.Normal
}

// indicator returns the Floor Indicator for a message on a leg.
func (s *step) indicator(l *leg, urgency iwf.Priority) packet.Indicator {
	bits := s.abroad.Indicator & (packet.Broadcast | packet.Temporary)
	if s.about.Broadcast {
		bits |= packet.Broadcast
	}
	switch {
	case urgency == iwf.Emergency:
		bits |= packet.Emergency
	case urgency == iwf.ImminentPeril:
		bits |= packet.ImminentPeril
	case bits&packet.Broadcast == 0:
		bits |= packet.Normal
	}
	if s.about.Temporary {
		bits |= packet.Temporary
	}
	if l.Floor.Queueing {
		bits |= packet.Queueing
	}
	return bits
}
