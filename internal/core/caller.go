package core

import (
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	maxRedirects = 5
	maxForks     = 16
)

// Terms are a role's choices for a new leg.
type Terms struct {
	Owner store.Owner
	// Session goes in Contact, with both feature tags, and isfocus if Focus is set.
	Session Session
	Focus   bool
	// Radio says that a radio user is at one end of a leg that we start. If
	// the other end is here too, the leg is direct: no SIP, SDP or ports.
	Radio bool
	// Refresh makes us the session's refresher when the caller names none.
	Refresh bool
	// FloorRequests makes floor requests the leg's info package, in place of mcptt-info.
	FloorRequests bool
}

// Invite starts a leg. content.Media is the offer, without addresses. The leg
// adds those, Contact, Allow, Session-Expires, and timer and 100rel in
// Supported. The INVITE leaves when the leg has ports. The role then hears
// [Progressed], [Redirected], and [Answered] or [Ended].
func (s *Step) Invite(terms Terms, to Recipient, content wire.Content) store.LegID {
	d := s.newDialog(to, terms.Radio)
	d.Contact = s.contact(terms.Session, terms.Focus, "")
	s.secure(&d, to.Target)
	content.Media.Layout = nil
	leg := s.Legs.Put(store.LegID(d.LocalTag), store.Leg{
		Dialog: d, Owner: terms.Owner, Phase: store.Inviting, Caller: true, Radio: terms.Radio, FloorRequests: terms.FloorRequests,
		Queue: []store.Change{{Method: sip.INVITE, Content: content, Cause: store.Ref(s.cause)}},
	})
	s.advance(leg)
	return leg.ID()
}

// Redirect sends the INVITE of a [Redirected] leg to its new target.
func (s *Step) Redirect(n Redirected, content wire.Content) {
	leg := s.liveLeg(n.Leg)
	if leg == nil || leg.Phase != store.Inviting {
		return
	}
	leg.Target, leg.Path = clone(n.Target), s.pathTo(n.Target, leg.Radio)
	s.secure(&leg.Dialog, n.Target)
	leg.Queue = []store.Change{{Method: sip.INVITE, Content: content, Cause: store.Ref(s.cause)}}
	s.advance(leg)
}

func (s *Step) failUnlessRedirected(n Redirected) {
	if leg := s.liveLeg(n.Leg); leg != nil && leg.Phase == store.Inviting && len(leg.Queue) == 0 {
		s.fail(leg, Refused, n.Message)
	}
}

func (s *Step) legResponse(m *wire.Message) {
	found, ok := s.Legs.Get(store.LegID(m.From.Tag()))
	accepted := m.Method == sip.INVITE && m.Succeeded()
	if !ok || !belongs(&found.Dialog, m) {
		if accepted {
			s.turnAway(m, m.CSeq)
		}
		return
	}
	current := found.Out.Seq == m.CSeq && len(found.Queue) > 0 && found.Queue[0].Method == m.Method
	switch {
	case current && found.Phase == store.Inviting:
		s.firstResponse(s.Legs.Edit(found.ID()), m)
	case accepted && (found.Phase == store.Inviting || m.To.Tag() != found.RemoteTag):
		s.turnAway(m, found.LocalSeq)
	case current:
		s.changeResponse(s.Legs.Edit(found.ID()), m)
	case accepted:
		s.acknowledge(&found.Dialog, m)
	case m.Method == sip.BYE && m.Status >= 200 && m.To.Tag() == found.RemoteTag &&
		found.Phase == store.Closing && len(found.End.Bye) == 0:
		s.because(rfcSIP, "15.1.1")
		s.remove(&found)
	}
}

func (s *Step) acknowledge(d *store.Dialog, response *wire.Message) {
	s.because(rfcSIP, "13.2.2.4")
	s.transmitRequest(s.request(d, sip.ACK, response.CSeq, wire.Content{}))
}

// turnAway ends the dialog of a 2xx that nobody wants: another fork's, or one
// for a leg that is gone. It keeps no state, so a repeat gets the same again.
func (s *Step) turnAway(m *wire.Message, lastSeq uint32) {
	d := store.Dialog{
		CallID: m.CallID, LocalTag: m.From.Tag(), LocalURI: m.From.URI, RemoteURI: m.To.URI,
		LocalSeq: lastSeq, Path: m.Path,
	}
	establish(&d, m)
	if d.Target == "" || !strings.HasPrefix(m.Branch(), "z9hG4bK"+d.LocalTag+".") {
		return // It answers no INVITE of ours.
	}
	s.acknowledge(&d, m)
	s.transmit(s.nextRequest(&d, sip.BYE, wire.Content{}))
}

func (s *Step) firstResponse(leg *store.Leg, m *wire.Message) {
	switch {
	case m.Status < 200:
		if s.provisional(leg, m) && !leg.End.Asked && leg.Phase == store.Inviting {
			s.Tell(leg.Owner.Role, Progressed{About: about(leg), Message: m})
		}
		s.advance(leg)
	case m.Succeeded():
		s.answered(leg, m)
	case leg.End.Asked:
		s.remove(leg)
	case s.raiseInterval(leg, m):
		s.advance(leg)
	default:
		s.refused(leg, m)
	}
}

// provisional notes a 1xx to our INVITE, and acknowledges a reliable one. It
// reports whether the response is news for the role.
func (s *Step) provisional(leg *store.Leg, m *wire.Message) bool {
	if !leg.Out.Proceeding && leg.Phase == store.Inviting {
		leg.Out.Until = s.Instant.Add(s.answerTimeout())
	}
	leg.Out.Proceeding = true
	i := earlyIndex(leg, m.To.Tag())
	if m.Status == sip.StatusTrying || i < 0 && len(leg.Out.Early) == maxForks {
		return false
	}
	if i < 0 {
		i = len(leg.Out.Early)
		leg.Out.Early = append(slices.Clip(leg.Out.Early), store.EarlyDialog{Tag: strings.Clone(m.To.Tag())})
	}
	rseq, numbered, err := m.Header.Uint32(sipmsg.RSeq)
	if !numbered || err != nil || !m.Header.Contains(sipmsg.Require, "100rel") {
		return true
	}
	if last := leg.Out.Early[i].RSeq; last != 0 && rseq != last+1 {
		return false // A repeat, or out of order (RFC 3262 section 4).
	}
	early := slices.Clone(leg.Out.Early)
	early[i].RSeq = rseq
	if !hasSpeech(early[i].Answer) {
		early[i].Answer = m.Media
	}
	leg.Out.Early = early

	d := leg.Dialog
	if leg.Phase == store.Inviting {
		establish(&d, m)
	}
	s.because(rfcReliable, "4")
	s.transmit(s.nextRequest(&d, sip.PRACK, with(sipmsg.RAck, number(rseq)+" "+number(m.CSeq)+" INVITE")))
	leg.LocalSeq = d.LocalSeq
	return true
}

func earlyIndex(leg *store.Leg, tag string) int {
	return slices.IndexFunc(leg.Out.Early, func(e store.EarlyDialog) bool { return e.Tag == tag })
}

// answerIn returns the answer to our offer: that of a reliable 1xx comes first
// and stands (RFC 3261 13.2.1).
func answerIn(leg *store.Leg, m *wire.Message) sipmsg.SDP {
	if i := earlyIndex(leg, m.To.Tag()); i >= 0 && hasSpeech(leg.Out.Early[i].Answer) {
		return leg.Out.Early[i].Answer
	}
	return m.Media
}

func (s *Step) answered(leg *store.Leg, m *wire.Message) {
	answer, sent := answerIn(leg, m), leg.Queue[0].Content
	establish(&leg.Dialog, m)
	if i := earlyIndex(leg, m.To.Tag()); i >= 0 {
		leg.RemoteSeq = leg.Out.Early[i].RemoteSeq
	}
	leg.Phase, leg.Queue, leg.Out = store.Confirmed, rest(leg.Queue), store.Outgoing{}
	s.acknowledge(&leg.Dialog, m)
	switch {
	case leg.End.Asked: // It crossed our CANCEL.
	case !s.takeAnswer(leg, answer):
		s.because(rfcOfferAnswer, "7")
		s.fail(leg, NoMedia, failure(sip.StatusNotAcceptableHere))
		return
	default:
		if leg.Priority == nil { // An early UPDATE may have corrected it.
			leg.Priority = sent.Header.Values(sipmsg.ResourcePriority)
		}
		s.timerGranted(leg, m)
		s.Tell(leg.Owner.Role, Answered{About: about(leg), Message: m})
	}
	s.advance(leg)
}

func (s *Step) refused(leg *store.Leg, m *wire.Message) {
	sent := leg.Queue[0].Content
	visited := append(slices.Clip(leg.Out.Visited), visit(leg.Target, string(sent.Info.RequestURI)))
	leg.Queue, leg.Out, leg.Priority = nil, store.Outgoing{Visited: visited}, nil

	contact, _ := m.Contact()
	target, usable := requestURI(contact.URI)
	group := m.Info.RequestURI
	if group == "" {
		group = sent.Info.RequestURI
	}
	if m.Status == sip.StatusMovedTemporarily && usable &&
		len(visited) <= maxRedirects && !slices.Contains(visited, visit(target, string(group))) {
		s.Tell(leg.Owner.Role, Redirected{About: about(leg), Message: m, Target: target, Sent: sent})
		return
	}
	s.because(rfcSIP, "13.2.2.3")
	s.fail(leg, Refused, m)
}

// visit names a target. One server may rightly be asked for two groups in turn.
func visit(target sipmsg.URI, group string) string { return store.Key(sipmsg.Canonical(target), group) }

// rest drops the first of a stored list, and lets go of it.
func rest[T any](list []T) []T {
	if len(list) <= 1 {
		return nil
	}
	return slices.Clone(list[1:])
}
