package router

import (
	"errors"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// classify hands a new request to its role (TS 24.379 6.3.1). The role makes
// every check that its clause has, so this refuses only what has no role.
func classify(s *core.Step, notice store.Notice) {
	r, ok := notice.(core.Request)
	if !ok {
		return
	}
	event, _ := r.Header.Token(sipmsg.Event)
	_, command := r.Part(mcpttinfo.CommandType)
	_, regroup := r.Part(mcpttinfo.RegroupType)
	switch {
	case r.Method == sip.PUBLISH, r.Method == sip.SUBSCRIBE && !strings.EqualFold(event, "conference"),
		r.Method == sip.MESSAGE && command:
		s.Tell(store.Affiliation, r)
	case r.Method == sip.MESSAGE && regroup:
		s.Tell(store.NonControlling, r)
	case r.Service == core.Terminating:
		s.Tell(terminatingRole(s, r), r)
	case r.Service == core.Originating, r.Service == core.PreEstablished,
		r.Session.Kind == core.RelayedSession, r.Session.Kind == core.PreEstablishedSession:
		s.Tell(store.Participating, r)
	case r.Session.Kind == core.RadioSession:
		s.Follow("6.3.7.1", "").Step("")
		s.Respond(r.Envelope, sip.StatusNotFound, wire.Content{})
	case r.Service == core.Group && r.Method == sip.INVITE && fromFocus(r) && !namesTemporaryGroup(s, r):
		s.Tell(store.NonControlling, r)
	default:
		// The controlling role passes on a call to a group that is regrouped.
		s.Tell(store.Controlling, r)
	}
}

// terminatingRole goes by the called user. An unknown one is the radio role's
// to refuse, after the checks that both roles make first.
func terminatingRole(s *core.Step, r core.Request) store.Role {
	if user, err := s.User(r.Info.RequestURI.User()); err == nil && user.Kind == iwf.ClientUser {
		return store.Participating
	}
	return store.Radio
}

func fromFocus(r core.Request) bool {
	contact, _ := r.Contact()
	return contact.Features().Focus
}

// namesTemporaryGroup spots a constituent's INVITE, which has isfocus too
// (10.1.1.5.5 step 8). Its group is a temporary one, or a regroup, which no
// directory lists.
func namesTemporaryGroup(s *core.Step, r core.Request) bool {
	group, err := s.Group(r.Info.RequestURI.Group())
	if err != nil {
		return errors.Is(err, iwf.ErrUnknown)
	}
	return len(group.Constituents) > 0 && s.Hosts(group)
}
