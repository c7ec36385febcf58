package participating

import (
	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// ReceiveInvite takes an INVITE. Its Request-URI says what it is: a client's
// call, a call for a client, the set-up of a pre-established session, or a
// rejoin through a session identity.
func ReceiveInvite(env iwf.Env, state iwf.State, req *sip.Request) (iwf.Result, error) {
	return role().Receive(env, state, req)
}

// ReceiveRefer takes a REFER that starts or leaves a call in a pre-established session.
func ReceiveRefer(env iwf.Env, state iwf.State, req *sip.Request) (iwf.Result, error) {
	return role().Receive(env, state, req)
}

// ReceiveMessage takes a client's emergency alert or its cancellation, or a
// controlling function's notification for a client.
func ReceiveMessage(env iwf.Env, state iwf.State, req *sip.Request) (iwf.Result, error) {
	return role().Receive(env, state, req)
}

// ReceiveSubscribe takes a client's subscription to the conference state of a
// group call.
func ReceiveSubscribe(env iwf.Env, state iwf.State, req *sip.Request) (iwf.Result, error) {
	return role().Receive(env, state, req)
}

// Step takes any event for this role: a new request, or what follows from work
// that the role has begun. The role has no commands.
func Step(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
	return role().Continue(env, state, event)
}

func role() core.Role { return core.Role{Name: store.Participating, Handle: handle} }

// What an Owner's key names.
const (
	forCall    store.Purpose = "call"
	forSession store.Purpose = "session"
	forForward store.Purpose = "forward"
	forMapping store.Purpose = "mapping"
	forWatch   store.Purpose = "watch"
	// forBye names the leg whose BYE waits until the owned leg has closed.
	forBye store.Purpose = "bye"
)

func owner(purpose store.Purpose, key string) store.Owner {
	return store.Owner{Role: store.Participating, Purpose: purpose, Key: key}
}

func handle(s *core.Step, notice store.Notice) {
	switch n := notice.(type) {
	case core.Request:
		newRequest(s, n)
	case core.LegNotice:
		legNotice(s, n)
	case core.Outcome:
		forwardAnswered(s, n)
	case core.Rang:
		forgetMapping(s, n.Owner.Key)
	case core.Subscribed:
		watchAccepted(s, n)
	case core.Notified:
		watchNotified(s, n)
	case core.NotifyDue:
		watchDue(s, n)
	case core.Unrefreshed:
		watchUnrefreshed(s, n)
	case core.Unsubscribed:
		watchEnded(s, n)
	case core.Restarted:
		for _, id := range s.Clients.Calls.Keys("") {
			call, _ := s.Clients.Calls.Get(id)
			relay{s, &call}.open()
		}
	}
}

// newRequest tells requests apart as 6.3.1 does.
func newRequest(s *core.Step, r core.Request) {
	mapped, preEstablished := r.Session.Kind == core.RelayedSession, r.Session.Kind == core.PreEstablishedSession
	ours := mapped || preEstablished || r.Service == core.Originating || r.Service == core.Terminating || r.Service == core.PreEstablished
	switch {
	case r.Method == sip.INVITE && (r.Service == core.Originating || mapped):
		originate(s, r)
	case r.Method == sip.INVITE && r.Service == core.Terminating:
		terminate(s, r)
	case r.Method == sip.INVITE && r.Service == core.PreEstablished:
		setUpSession(s, r)
	case r.Method == sip.MESSAGE && r.Service == core.Originating:
		alertFromClient(s, r)
	case r.Method == sip.MESSAGE && r.Service == core.Terminating:
		messageToClient(s, r)
	case r.Method == sip.REFER && ours:
		referred(s, r.Message, r.Session)
	case r.Method == sip.SUBSCRIBE && ours:
		watchConference(s, r)
	case ours:
		s.NotAllowed(r.Envelope)
	default:
		s.Follow("6.3.7.1", "").Step("")
		s.Respond(r.Envelope, sip.StatusNotFound, wire.Content{})
	}
}

func legNotice(s *core.Step, n core.LegNotice) {
	switch about := n.Subject(); about.Owner.Purpose {
	case forSession:
		if session := s.Clients.Sessions.Edit(about.Owner.Key); session != nil {
			sessionNotice(s, session, n)
			return
		}
	case forCall:
		if r, ok := relayOf(s, about.Owner.Key); ok {
			r.notice(n)
			return
		}
	case forBye:
		s.End(store.LegID(about.Owner.Key), wire.Content{})
	}
	if request, ok := n.(core.InDialog); ok { // The call ended earlier in this step.
		s.Respond(request.Envelope, sip.StatusCallTransactionDoesNotExists, wire.Content{})
	}
}
