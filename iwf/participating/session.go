package participating

import (
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// setUpSession makes a pre-established session (modelled on 8.2.2). Its answer
// takes up no implicit request: there is no floor until there is a call.
func setUpSession(s *core.Step, r core.Request) {
	p := s.Follow(clauseSessionSetUp, "INVITE")
	user, err := s.BoundUser(r.Header)
	answer, usable := s.Answer(r.Media, nil)
	var refused refusal
	switch {
	case err != nil:
		refused = missing(s, err, sipmsg.WarnUserUnknown)
	case core.Indicated(r.Info) != iwf.Normal, r.Info.Alert == mcpttinfo.True:
		refused = noCall(s)
	case len(s.Clients.UserSessions.Keys(ownedBy(user.ID))) >= policy(s).MaxSessions:
		refused = notAllowed(s, "too many pre-established sessions")
	case !usable:
		refused.status = sip.StatusNotAcceptableHere
	case s.Overloaded(false):
		refused = busy(s)
	}
	if refused.refuses() {
		p.Step("check")
		refused.send(s, r.Envelope)
		return
	}
	p.Step("accept")
	id := s.NewID()
	leg := s.Take(r.Message, core.Terms{
		Owner: owner(forSession, id), Session: core.Session{Kind: core.PreEstablishedSession, ID: id}, Focus: true,
	})
	s.Clients.Sessions.Put(id, store.PreEstablishedSession{
		ID: id, User: user.ID, Asserted: assertedFor(user, r.Header), Leg: leg, Since: s.Instant, ImplicitRequest: r.Media.Floor.ImplicitRequest,
	})
	s.Clients.UserSessions.Put(store.Key(user.ID, id), id)
	content := wire.Content{Media: answer}
	assert(&content, s.Config.Identities.PreEstablished)
	content.Add(sipmsg.Supported, "tdialog, norefersub")
	s.Accept(leg, content)
}

// noCall refuses indications that nothing would act on. A 200 would tell the
// client that its emergency had been heard.
func noCall(s *core.Step) refusal { return notAllowed(s, "a priority indication without a call") }

// sessionNotice handles what is the session's own, and gives the rest to its call.
func sessionNotice(s *core.Step, session *store.PreEstablishedSession, notice core.LegNotice) {
	switch n := notice.(type) {
	case core.Ended:
		s.Follow(clauseSessionRelease, "").Step("release")
		s.Clients.Sessions.Delete(session.ID)
		s.Clients.UserSessions.Delete(store.Key(session.User, session.ID))
	case core.InDialog:
		if n.Method == sip.REFER {
			refer := *n.Message
			if !refer.Header.Has(sipmsg.PAssertedIdentity) { // A core need not assert inside a dialog.
				assert(&refer.Content, session.Asserted)
			}
			referred(s, &refer, core.Session{Kind: core.PreEstablishedSession, ID: session.ID})
			return
		}
	case core.Changed:
		if why, call := store.SplitKey(string(n.Purpose)); store.Purpose(why) == toInvite && call != session.Call && n.Succeeded() {
			// The client has answered a call whose caller gave up.
			s.Emit(iwf.AbandonCall{Call: iwf.CallID(call), Leg: iwf.LegID(session.Leg), Status: sip.StatusRequestTerminated})
		}
		if session.Call == "" {
			s.Vacate(session.Leg) // A late 2xx has left its call's priority and keys there.
		}
	}
	if call, ok := relayOf(s, session.Call); ok {
		call.notice(notice)
	} else {
		idleNotice(s, session, notice)
	}
}

// idleNotice handles a session that carries no call (modelled on 8.3).
func idleNotice(s *core.Step, session *store.PreEstablishedSession, notice core.LegNotice) {
	switch n := notice.(type) {
	case core.Reinvited:
		modifySession(s, session, n.Message)
	case core.Updated:
		if n.HasMedia() {
			session.ImplicitRequest = n.Media.Floor.ImplicitRequest
		}
	case core.InDialog:
		if s.TakesInfo(n.Message, core.InfoPackageInfo) {
			noCall(s).send(s, n.Envelope)
		}
	}
}

// modifySession takes a new offer, which may change the codec while no call uses it.
func modifySession(s *core.Step, session *store.PreEstablishedSession, m *wire.Message) {
	s.Follow(clauseSessionChange, "").Step("modify")
	answer, usable := s.Answer(m.Media, nil)
	switch {
	case hasIndications(m.Info):
		refused := noCall(s)
		s.Reject(session.Leg, refused.status, refused.content)
	case !m.HasMedia():
		s.Accept(session.Leg, wire.Content{})
	case !usable:
		s.Reject(session.Leg, sip.StatusNotAcceptableHere, wire.Content{})
	default:
		session.ImplicitRequest = m.Media.Floor.ImplicitRequest
		s.Accept(session.Leg, wire.Content{Media: answer})
	}
}

// occupy makes a session's leg the call's leg to the client.
func (r relay) occupy(session *store.PreEstablishedSession) {
	r.Session, r.Client = session.ID, session.Leg
	r.s.Clients.Sessions.Edit(session.ID).Call = r.ID
}

// idleSession returns the user's newest session that can carry an offer's
// speech and floor control. An older one may belong to a client that is gone.
func idleSession(s *core.Step, user iwf.UserID, offer sipmsg.SDP) (newest *store.PreEstablishedSession) {
	for _, id := range s.Clients.UserSessions.Scan(ownedBy(user)) {
		session, _ := s.Clients.Sessions.Get(id)
		leg, _ := s.Legs.Get(session.Leg)
		idle := session.Call == "" && leg.Phase == store.Confirmed && !leg.End.Asked && len(leg.Queue) == 0 && leg.In.Request.IsZero()
		if idle && fits(leg.Media.Local, offer) && (newest == nil || session.Since > newest.Since) {
			newest = &session
		}
	}
	return newest
}

// fits reports whether a session's media suits an offer as it stands. A
// direction or a floor request, as in ambient listening, would outlast the call.
func fits(session, offer sipmsg.SDP) bool {
	return shareCodec(session, offer) && controlsFloor(session) == controlsFloor(offer) &&
		session.Speech.Direction == offer.Speech.Direction && !offer.Floor.ImplicitRequest
}

func shareCodec(a, b sipmsg.SDP) bool {
	return slices.ContainsFunc(a.Speech.Codecs, func(c sipmsg.Codec) bool { return slices.ContainsFunc(b.Speech.Codecs, c.Same) })
}

func controlsFloor(media sipmsg.SDP) bool { return media.Floor.Enabled && !media.Floor.NoFloorControl }
