package core

import (
	"slices"
	"strconv"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	statusBadEvent = 489
	// eventPackages are all that we notify of, as Allow-Events must be (RFC 6665 4.4.4).
	eventPackages = "presence, conference"
)

// ForEvent reports whether a SUBSCRIBE or PUBLISH is for the event package, and
// answers 489 if not.
func (s *Step) ForEvent(m *wire.Message, name string) bool {
	if event, _ := m.Header.Token(sipmsg.Event); strings.EqualFold(event, name) {
		return true
	}
	s.because(rfcEvents, "8.3.2")
	s.Respond(m.Envelope, statusBadEvent, with(sipmsg.AllowEvents, eventPackages))
	return false
}

// canNotify answers 406 to a SUBSCRIBE whose Accept leaves out the one type in
// which we report its event (RFC 6665 4.1.2.1).
func (s *Step) canNotify(m *wire.Message) bool {
	var ours string
	switch event, _ := m.Header.Token(sipmsg.Event); strings.ToLower(event) {
	case "presence":
		ours = mcpttinfo.PresenceType
	case "conference":
		ours = mcpttinfo.ConferenceType
	}
	covers := func(value string) bool {
		accepted, _, _ := strings.Cut(strings.ToLower(value), ";")
		return slices.Contains([]string{ours, strings.TrimSuffix(ours, "+xml"), "application/*", "*/*"}, strings.TrimSpace(accepted))
	}
	if ours == "" || !m.Header.Has(sipmsg.Accept) || slices.ContainsFunc(m.Header.Values(sipmsg.Accept), covers) {
		return true
	}
	s.because(rfcEvents, "4.1.2.1")
	s.Respond(m.Envelope, sip.StatusNotAcceptable, with(sipmsg.Accept, ours))
	return false
}

// subscriptionRequest takes a request in a subscription's dialog, at either end.
func (s *Step) subscriptionRequest(sub *store.Subscription, m *wire.Message) {
	sub.RemoteSeq = m.CSeq
	event, ours := sipmsg.Header{{Name: sipmsg.Event, Value: sub.Event}}.Token(sipmsg.Event)
	_, theirs := m.Header.Token(sipmsg.Event)
	ourID, _ := ours.Get("id")
	theirID, _ := theirs.Get("id")
	switch {
	case m.Method == sip.OPTIONS:
		s.capabilities(m)
	case sub.Notifier && m.Method != sip.SUBSCRIBE, !sub.Notifier && m.Method != sip.NOTIFY:
		s.noSuchDialog(m)
	case !s.ForEvent(m, event):
	case theirID != ourID && sub.Notifier: // Another id is another subscription (8.2.1).
		s.refuseSharing(m)
	case theirID != ourID:
		s.noSuchDialog(m)
	case sub.Notifier:
		s.resubscribed(sub, m)
	default:
		s.notified(sub, m)
	}
}

func (s *Step) refuseSharing(m *wire.Message) {
	s.because(rfcEvents, "4.5.2")
	s.Respond(m.Envelope, sip.StatusForbidden, s.Explain("this needs a dialog of its own"))
}

// endsSubscription lists the responses to a refresh that say that its
// subscription is gone (RFC 6665 4.1.2.2).
func endsSubscription(status int) bool {
	return slices.Contains([]int{404, 405, 410, 416, 480, 481, 482, 483, 484, 485, statusBadEvent, 501, 604}, status)
}

// secondsIn reads a parameter of Subscription-State.
func secondsIn(params sipmsg.Params, name string) (uint32, bool) {
	text, _ := params.Get(name)
	seconds, err := strconv.ParseUint(text, 10, 32)
	return uint32(seconds), err == nil
}
