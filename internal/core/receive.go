package core

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	allowedMethods = "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, INFO, OPTIONS, MESSAGE, PUBLISH, SUBSCRIBE, NOTIFY, REFER"
	knownOptions   = "timer, 100rel, norefersub, tdialog, multiple-refer, recipient-list-invite, resource-priority, answermode, pref, explicitsub, nosub"
)

func listed(list, item string) bool {
	for entry := range strings.SplitSeq(list, ", ") {
		if entry == item {
			return true
		}
	}
	return false
}

func isNil(m sip.Message) bool {
	switch m := m.(type) {
	case *sip.Request:
		return m == nil
	case *sip.Response:
		return m == nil
	default:
		return true
	}
}

// receive is the one entry for messages from the network. A new request that
// passes the checks goes to the role given.
func (s *Step) receive(in sip.Message, role store.Role) error {
	if isNil(in) {
		return fmt.Errorf("%w: no SIP message", iwf.ErrInvalid)
	}
	m, err := wire.Read(in)
	m.Protocol = string(s.Peer.Protocol)
	request, isRequest := in.(*sip.Request)
	answerable := isRequest && request.Method != sip.ACK && len(m.Via) > 0
	switch trusted := s.Config.Trust.Includes(s.Peer); {
	case err != nil && answerable:
		s.RefuseUnreadable(m.Envelope, err)
	case err != nil && !isRequest && m.Status >= 200 && m.CallID != "" && len(m.Via) > 0 && s.awaited(m):
		// Its transaction is over, so nothing else would end our wait for it.
		m.Header, m.Parts = m.Header.Only(sipmsg.Contact, sipmsg.RecordRoute, sipmsg.WarningField), nil
		s.accept(m, err, role)
	case err != nil:
		s.Emit(iwf.Fault{Err: fmt.Errorf("dropped a malformed message: %w", err)})
	case trusted:
		s.accept(m, m.ReadBodies(), role)
	case answerable:
		s.because(rfcAsserted, "5")
		s.Respond(m.Envelope, sip.StatusForbidden, s.Explain("the source is not trusted"))
	case !isRequest && s.awaited(m):
		// Only the one whom we asked knows our tag, but it may assert nothing.
		m.Header = m.Header.Without(sipmsg.PAssertedIdentity)
		s.accept(m, m.ReadBodies(), role)
	}
	return nil
}

func (s *Step) awaited(response *wire.Message) bool {
	tag := response.From.Tag()
	return s.Legs.Has(store.LegID(tag)) || s.Subscriptions.Has(store.SubscriptionID(tag)) || s.Requests.Has(response.Branch())
}

// accept takes a message whose sender is believed. bodies is the error from
// reading its bodies: a response counts even so, without what was unreadable.
func (s *Step) accept(m *wire.Message, bodies error, role store.Role) {
	if bodies != nil && (m.Status != 0 || m.Method == sip.ACK) {
		s.Emit(iwf.Fault{Err: fmt.Errorf("passed over a body in %s: %w", describe(m), bodies)})
	}
	switch {
	case m.Status != 0:
		s.response(m)
	case m.Method == sip.ACK:
		s.ack(m)
	case m.Method == sip.CANCEL:
		s.cancel(m)
	case !listed(allowedMethods, string(m.Method)):
		s.NotAllowed(m.Envelope)
	case m.To.Tag() != "":
		s.inDialog(m, bodies)
	default:
		s.outsideDialog(m, bodies, role)
	}
}

func (s *Step) outsideDialog(m *wire.Message, bodies error, role store.Role) {
	request := Request{Message: m, Service: s.ServiceOf(m.URI)}
	if request.Service == NoService {
		if session, ok := SessionOf(m.URI); ok {
			request.Service, request.Session = InSession, session
		}
	}
	// A proxy that probes us names our address and no user.
	probe := m.Method == sip.OPTIONS && m.URI.IsSIP() && m.URI.User() == ""
	switch {
	case listed("BYE, PRACK, UPDATE, INFO, NOTIFY", string(m.Method)):
		s.noSuchDialog(m)
	case request.Service == NoService && !m.URI.IsSIP() && m.URI.Scheme() != "tel":
		s.because(rfcSIP, "8.2.2.1")
		s.Respond(m.Envelope, sip.StatusRequestedRangeNotSatisfiable, wire.Content{})
	case request.Service == NoService && !probe:
		s.Follow("6.3.7.1", "").Step("")
		s.Respond(m.Envelope, sip.StatusNotFound, wire.Content{})
	case !s.understood(m, bodies):
	case m.Method == sip.OPTIONS:
		s.capabilities(m)
	case m.Method == sip.INVITE && s.Invites.Has(inviteKey(m)):
		s.repeatedInvite(m)
	case !s.canOpenDialog(m), m.Method == sip.SUBSCRIBE && !s.canNotify(m):
	default:
		s.Tell(role, request)
	}
}

// understood makes the checks of RFC 3261 8.2.2.3 and 8.2.3, and refuses the
// request if one fails.
func (s *Step) understood(m *wire.Message, bodies error) bool {
	unknown := slices.DeleteFunc(m.Header.Values(sipmsg.Require), func(option string) bool {
		return option == "" || listed(knownOptions, strings.ToLower(option))
	})
	if len(unknown) > 0 {
		s.because(rfcSIP, "8.2.2.3")
		s.Respond(m.Envelope, sip.StatusBadExtension, with(sipmsg.Unsupported, strings.Join(unknown, ", ")))
		return false
	}
	if bodies == nil {
		_, bodies = m.Header.ResourcePriority()
	}
	if bodies != nil {
		s.RefuseUnreadable(m.Envelope, bodies)
		return false
	}
	return m.Method != sip.INVITE && m.Method != sip.UPDATE || s.timerAcceptable(m)
}

func (s *Step) canOpenDialog(m *wire.Message) bool {
	if m.Method != sip.INVITE && m.Method != sip.SUBSCRIBE {
		return true
	}
	if contact, ok := m.Contact(); !ok || !contact.URI.IsSIP() {
		s.RefuseUnreadable(m.Envelope, errors.New("no Contact with a SIP URI"))
		return false
	}
	if _, err := m.Header.Addresses(sipmsg.RecordRoute); err != nil {
		s.RefuseUnreadable(m.Envelope, err)
		return false
	}
	return true
}

// RefuseUnreadable answers a request of which something could not be read:
// 403/140 if it is encrypted, 413 if too large, 415 if of an unknown type, and
// otherwise 400 with the cause.
func (s *Step) RefuseUnreadable(request wire.Envelope, cause error) {
	s.because(rfcSIP, "8.2")
	status, content := sip.StatusBadRequest, s.Explain(cause.Error())
	switch {
	case errors.Is(cause, mcpttinfo.ErrEncrypted):
		status, content = sip.StatusForbidden, s.Warn(sipmsg.WarnCannotDecrypt)
	case wire.TooLarge(cause):
		status = sip.StatusRequestEntityTooLarge
	case errors.Is(cause, wire.ErrUnsupportedBody):
		status = sip.StatusUnsupportedMediaType
		content.Add(sipmsg.Accept, acceptedBodies())
		content.Add("Accept-Encoding", "identity")
	}
	s.Respond(request, status, content)
}

func acceptedBodies() string {
	types := wire.BodyTypes()
	return "multipart/mixed, " + strings.Join(types[:], ", ")
}

// NotAllowed answers 405 to a method that its target does not take.
func (s *Step) NotAllowed(request wire.Envelope) {
	s.because(rfcSIP, "8.2.1")
	others := slices.DeleteFunc(strings.Split(allowedMethods, ", "), func(m string) bool { return m == string(request.Method) })
	s.Respond(request, sip.StatusMethodNotAllowed, with(sipmsg.Allow, strings.Join(others, ", ")))
}

func (s *Step) capabilities(m *wire.Message) {
	s.because(rfcSIP, "11.2")
	s.Respond(m.Envelope, sip.StatusOK, wire.Content{Header: sipmsg.Header{
		{Name: sipmsg.Allow, Value: allowedMethods},
		{Name: sipmsg.Accept, Value: acceptedBodies()},
		{Name: sipmsg.Supported, Value: knownOptions},
		{Name: sipmsg.AllowEvents, Value: eventPackages},
	}})
}

func (s *Step) inDialog(m *wire.Message, bodies error) {
	tag := m.To.Tag()
	if leg, ok := s.Legs.Get(store.LegID(tag)); ok && belongs(&leg.Dialog, m) && knowsPeer(&leg, m.From.Tag()) {
		if m.Method == sip.BYE {
			bodies = nil // The peer has gone, whatever its BYE holds (RFC 3261 15.1.1).
		}
		if leg.Phase == store.Inviting { // Each fork is a dialog, with numbers of its own.
			leg.RemoteSeq = leg.Out.Early[earlyIndex(&leg, m.From.Tag())].RemoteSeq
		}
		if !isRepeat(&leg, m) && s.inOrder(&leg.Dialog, m) && s.understood(m, bodies) {
			s.legRequest(s.Legs.Edit(leg.ID()), m)
		}
		return
	}
	if sub, ok := s.Subscriptions.Get(store.SubscriptionID(tag)); ok && belongs(&sub.Dialog, m) &&
		(sub.RemoteTag == m.From.Tag() || sub.RemoteTag == "" && !sub.Notifier) {
		if s.inOrder(&sub.Dialog, m) && s.understood(m, bodies) {
			s.subscriptionRequest(s.Subscriptions.Edit(sub.ID()), m)
		}
		return
	}
	s.noSuchDialog(m)
}

func knowsPeer(leg *store.Leg, tag string) bool {
	if leg.Phase == store.Inviting {
		return earlyIndex(leg, tag) >= 0
	}
	return leg.RemoteTag == tag
}

// isRepeat spots a retransmitted re-INVITE that no transaction absorbed.
func isRepeat(leg *store.Leg, m *wire.Message) bool {
	return m.Method == sip.INVITE && inTransaction(leg, m)
}

func (s *Step) legRequest(leg *store.Leg, m *wire.Message) {
	if leg.Phase == store.Inviting {
		leg.Out.Early = slices.Clone(leg.Out.Early)
		leg.Out.Early[earlyIndex(leg, m.From.Tag())].RemoteSeq = m.CSeq
	} else {
		leg.RemoteSeq = m.CSeq
	}
	switch {
	case m.Method == sip.BYE && leg.Phase != store.Inviting:
		s.bye(leg, m)
	case m.Method == sip.PRACK:
		s.prack(leg, m)
	case leg.End.Asked, m.Method == sip.BYE, m.Method == sip.NOTIFY:
		s.noSuchDialog(m)
	case m.Method == sip.INVITE:
		s.reinvite(leg, m)
	case m.Method == sip.UPDATE:
		s.update(leg, m)
	case m.Method == sip.OPTIONS:
		s.capabilities(m)
	case m.Method == sip.SUBSCRIBE, m.Method == sip.PUBLISH:
		s.refuseSharing(m)
	default:
		s.Tell(leg.Owner.Role, InDialog{About: about(leg), Message: m})
	}
}

func (s *Step) response(m *wire.Message) {
	switch m.Method {
	case sip.INVITE, sip.UPDATE, sip.BYE:
		s.legResponse(m)
	case sip.SUBSCRIBE, sip.NOTIFY:
		s.subscriptionResponse(m)
	default:
		s.requestAnswered(m.Branch(), m)
	}
}

func (s *Step) sendFailed(e iwf.SendFailed) error {
	if e.Request == nil {
		return fmt.Errorf("%w: SendFailed has no request", iwf.ErrInvalid)
	}
	request, err := wire.Read(e.Request)
	if err != nil {
		return fmt.Errorf("%w: SendFailed: %w", iwf.ErrInvalid, err)
	}
	status := sip.StatusServiceUnavailable // RFC 3261 8.1.3.1
	if e.TimedOut {
		status = sip.StatusRequestTimeout
	}
	s.response(lost(request, status))
	return nil
}
