package iwftest_test

import (
	"bytes"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/xmlcheck"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest/ladder"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func partOf(t *testing.T, m sipmsg.Message, mediaType string) []byte {
	t.Helper()
	part, ok := iwftest.Message{Message: m}.Part(mediaType)
	require.True(t, ok, "no %s", mediaType)
	return part.Body
}

func sdpOf(t *testing.T, m sipmsg.Message) sipmsg.SDP {
	t.Helper()
	sdp, err := sipmsg.ParseSDP(partOf(t, m, sipmsg.SDPType))
	require.NoError(t, err)
	return sdp
}

func infoOf(t *testing.T, m sipmsg.Message) mcpttinfo.Info {
	t.Helper()
	info, err := mcpttinfo.ParseInfo(partOf(t, m, mcpttinfo.InfoType))
	require.NoError(t, err)
	return info
}

func TestReadyMessagesAreValidAndGoToTheirService(t *testing.T) {
	w, p, _ := puppets(t, 0)
	var bodies [][]byte
	sent := func(tx *iwftest.Transaction, want string) *iwftest.Dialog {
		t.Helper()
		m, err := sipmsg.Read(p.events[len(p.events)-1].(iwf.Received).Message)
		require.NoError(t, err)
		assert.Equal(t, want, m.URI.User()+": "+ladder.Label(m))
		for _, part := range m.Parts {
			if part.Type != sipmsg.SDPType {
				bodies = append(bodies, part.Body)
			}
		}
		return tx.Dialog
	}
	const radio, alice, tac = iwftest.Radio1, iwftest.Alice, iwftest.Tac1
	here, called := iwftest.Located(mcpttinfo.Coordinate{Latitude: 59.3, Longitude: 18.1}), []iwf.UserID{radio}

	sent(w.Controlling.Invite(radio, iwftest.FireNorth, iwftest.Emergency), "iwf-term: INVITE radio-2041 emergency=true alert=false mcpttp.15")
	sent(w.Controlling.InvitePrivate(radio, iwftest.Alert, iwftest.Emergency), "iwf-term: INVITE radio-2041 emergency=true alert=true mcpttp.15")
	sent(w.Controlling.InviteGroup(iwftest.Tac2, iwftest.Patch9, iwftest.ImminentPeril), "iwf-group: INVITE tac-2 imminent-peril=true mcpttp.10")
	sent(w.Controlling.Alert(radio, iwftest.FireNorth, here), "iwf-term: MESSAGE radio-2041 alert=true")
	sent(w.Controlling.Regroup(mcpttinfo.Regroup{
		Action: mcpttinfo.CreateRegroup, URI: "sip:new@mcptt.example.org", PreconfiguredGroup: iwftest.FireNorth, Groups: []iwf.GroupID{tac},
	}), "iwf-group: MESSAGE tac-1")

	merged := sent(w.NonControlling.Call(iwftest.Patch1, iwftest.FireNorth), "iwf-group: INVITE patch-1")
	talker := mcpttinfo.FloorRequest{User: alice, Track: mcpttinfo.TrackInfo{References: []uint32{1}}}
	sent(w.NonControlling.RequestFloor(merged, talker), "iwf-group: INFO patch-1 g.3gpp.mcptt-floor-request")
	assert.Equal(t, iwftest.FireNorth, infoOf(t, p.last()).CallingGroup)

	call := sent(w.Participating.Call(alice, tac), "iwf-group: INVITE tac-1")
	sent(call.Reinvite(iwftest.CancelEmergency, iwftest.CancelAlert), "iwf-group: INVITE tac-1 emergency=false alert=false mcpttp.0")
	sent(call.Reinvite(iwftest.CancelImminentPeril), "iwf-group: INVITE tac-1 imminent-peril=false mcpttp.0")
	sent(w.Participating.WatchConference(call), "iwf-group: SUBSCRIBE tac-1 conference")
	sent(w.Participating.CallUsers(mcpttinfo.Private, alice, called), "iwf-private: INVITE")
	sent(w.Participating.CallUsers(mcpttinfo.FirstToAnswer, alice, called), "iwf-first: INVITE")
	sent(w.Participating.CallUsers(mcpttinfo.AmbientListening, alice, called), "iwf-ambient: INVITE")
	sent(w.Participating.CallUsers(mcpttinfo.Adhoc, alice, called, iwftest.Emergency), "iwf-adhoc: INVITE emergency=true mcpttp.15")
	assert.Equal(t, mcpttinfo.Absent, infoOf(t, p.last()).Emergency, "an adhoc call has its own indication")
	sent(w.Participating.Alert(alice, tac), "iwf-group: MESSAGE tac-1 alert=true")
	sent(w.Participating.Affiliate(alice, tac), "iwf-group: PUBLISH tac-1 presence")
	sent(w.Participating.Deaffiliate(alice, tac), "iwf-group: PUBLISH tac-1 presence expires=0")
	watch := sent(w.Participating.WatchAffiliation(alice, tac), "iwf-group: SUBSCRIBE tac-1 presence")
	sent(watch.Send(sip.SUBSCRIBE, iwftest.Set(sipmsg.Expires, "0")), "iwf-group: SUBSCRIBE presence expires=0")

	sent(w.Client.Call(iwftest.Dispatch), "iwf-orig: INVITE dispatch")
	assert.Equal(t, mcpttinfo.Chat, infoOf(t, p.last()).SessionType)
	sent(w.Client.CallUsers(mcpttinfo.Private, called), "iwf-orig: INVITE")
	sent(w.Client.Alert(tac), "iwf-orig: MESSAGE tac-1 alert=true")
	sent(w.Client.Affiliate([]iwf.GroupID{tac}), "iwf-orig: PUBLISH dana presence")
	sent(w.Client.WatchAffiliations(iwftest.Dana), "iwf-orig: SUBSCRIBE dana presence")
	session := sent(w.Client.PreEstablish(), "iwf-pre: INVITE")
	sent(w.Client.Refer(session, []sipmsg.URI{iwftest.ReferTarget(w.Client, tac, iwftest.Emergency)}), "iwf-pre: REFER")
	sent(w.Client.Leave(session, "sip:call@iwf.example.org"), "iwf-pre: REFER")

	for _, body := range bodies {
		assert.Empty(t, mcpttinfo.Lint(body), "%s", body)
	}
	t.Run("schemas", func(t *testing.T) { xmlcheck.Valid(t, bodies...) })
}

func TestReferTargetEmbedsHeadersAndBody(t *testing.T) {
	w := iwftest.New(t, iwftest.Options{})
	assert.EqualValues(t, iwftest.Alice, iwftest.ReferTarget(w.Client, iwftest.Alice))
	bare, header, err := iwftest.ReferTarget(w.Client, iwftest.Tac1, iwftest.Emergency).SplitHeaders()
	require.NoError(t, err)
	assert.EqualValues(t, iwftest.Tac1, bare)
	assert.Equal(t, []string{"mcpttp.15", mcpttinfo.InfoType}, []string{header.Get(sipmsg.ResourcePriority), header.Get(sipmsg.ContentType)})
	info, err := mcpttinfo.ParseInfo([]byte(header.Get("body")))
	require.NoError(t, err)
	assert.Equal(t, mcpttinfo.True, info.Emergency)
}

func TestEditsBendAMessage(t *testing.T) {
	w, p, _ := puppets(t, 0)
	invite := func(edits ...iwftest.Edit) sipmsg.Message {
		w.Controlling.Invite(iwftest.Radio1, iwftest.FireNorth, edits...)
		return p.last()
	}
	contact, _ := invite(iwftest.Focus(false)).Header.Contact()
	assert.Equal(t, sipmsg.Features{MCPTT: true, ICSI: true}, contact.Features())
	assert.True(t, sdpOf(t, invite(iwftest.Talk)).Floor.ImplicitRequest)
	assert.False(t, sdpOf(t, invite()).Floor.ImplicitRequest, "an edit lasts for one message")

	bare := invite(iwftest.Without(sipmsg.AcceptContact, sipmsg.SDPType, mcpttinfo.InfoType))
	assert.Empty(t, bare.Parts)
	assert.Zero(t, bare.Header.AcceptContact())
	assert.Equal(t, "<broken", string(partOf(t, invite(iwftest.WithBody(mcpttinfo.InfoType, iwftest.Text("<broken"))), mcpttinfo.InfoType)))
	assert.Equal(t, mcpttinfo.Chat, infoOf(t, invite(iwftest.Replace("prearranged", "chat"))).SessionType, "Content-Length follows")

	heard := len(p.heard)
	invite(iwftest.Rewrite(func(b []byte) []byte { return b[:10] }))
	assert.Len(t, p.heard, heard, "a transport drops what is not SIP")
	assert.Contains(t, w.Ladder().String(), "10 bytes that are not SIP")

	raw := w.Ladder()[0].Packet.Data
	tx := w.Participating.SendBytes(bytes.Replace(raw, []byte("branch=z9hG4bK"), []byte("branch=z9hG4bKraw"), 1))
	p.answer(p.last(), 403)
	tx.Expect(403).ExpectWarning()
}

func TestADialogThatThePeerBegins(t *testing.T) {
	w, p, _ := puppets(t, 0)
	tx := w.Controlling.Invite(iwftest.Radio1, iwftest.FireNorth, iwftest.Talk)
	invite := p.last()
	tx.Cancel()
	assert.Equal(t, []any{sip.CANCEL, invite.Via, invite.CSeq}, []any{p.last().Method, p.last().Via, p.last().CSeq})
	tx.Repeat()
	assert.Equal(t, invite, p.last())

	response := invite
	response.Status, response.URI, response.Parts = 183, "", nil
	response.To.Params = sipmsg.Params{{Name: "tag", Value: "puppet"}}
	response.Header = sipmsg.Header{
		{Name: sipmsg.RSeq, Value: "7"}, {Name: sipmsg.Contact, Value: "<sip:session@iwf.example.org>"},
		{Name: sipmsg.RecordRoute, Value: "<sip:far;lr>, <sip:near;lr>"},
	}
	p.send(response)
	tx.ExpectNoFinal()
	tx.Expect(183).Prack()
	assert.Equal(t, "7 1 INVITE", p.last().Header.Get(sipmsg.RAck))

	response.Status = 200
	p.send(response)
	p.send(response)
	d := tx.Established()
	ack := p.last()
	assert.Len(t, tx.Responses(), 1, "the repeated 200")
	assert.Equal(t, []any{sip.ACK, uint32(1), d.Session(), "puppet"}, []any{ack.Method, ack.CSeq, ack.URI, ack.To.Tag()})
	assert.Equal(t, []string{"<sip:near;lr>", "<sip:far;lr>"}, ack.Header.Values(sipmsg.Route))

	var versions []uint64
	for _, edits := range [][]iwftest.Edit{nil, nil, {iwftest.Talk}} {
		d.Send(sip.INVITE, edits...)
		versions = append(versions, sdpOf(t, p.last()).Version)
	}
	assert.Equal(t, []uint64{2, 2, 3}, versions, "the version moves only when the description does")
	d.Bye()
	assert.Equal(t, uint32(6), p.last().CSeq)
}

func TestADialogThatTheServerBegins(t *testing.T) {
	w, p, _ := puppets(t, 0)
	w.Controlling.Invite(iwftest.Bo, iwftest.Tac1, iwftest.Talk) // Only to borrow its headers and bodies.
	invite := request(sip.INVITE, iwftest.ParticipatingA, 1)
	invite.Header, invite.Parts = p.last().Header.Without(sipmsg.Contact).With(sipmsg.Contact, "<sip:s@iwf.example.org>"), p.last().Parts
	p.send(invite)

	r := w.Participating.ExpectFor(sip.INVITE, iwftest.Bo)
	r.ExpectHeader(sipmsg.Supported, "timer")
	r.ExpectInfo(mcpttinfo.Info{
		SessionType: mcpttinfo.Prearranged, RequestURI: mcpttinfo.Target(iwftest.Bo), CallingUser: iwftest.Alice, CallingGroup: iwftest.Tac1,
	})
	r.Reply(183, iwftest.Reliable, r.Answer)
	early := p.last()
	d := r.Reply(200, iwftest.Warning(sipmsg.WarnInfoPending))
	ok := p.last()
	assert.Equal(t, "183 (INVITE) reliable", ladder.Label(early))
	assert.Equal(t, "200 (INVITE) warning=149", ladder.Label(ok))
	assert.Equal(t, []any{early.To, sdpOf(t, early)}, []any{ok.To, sdpOf(t, ok)})
	assert.Equal(t, "1800;refresher=uas", ok.Header.Get(sipmsg.SessionExpiresField))
	assert.False(t, sdpOf(t, ok).Floor.ImplicitRequest, "only a focus takes up a floor request")

	d.Reinvite()
	back := p.last()
	assert.Equal(t, []any{ok.To, ok.From, sipmsg.URI("sip:s@iwf.example.org")}, []any{back.From, back.To, back.URI})
	assert.Equal(t, mcpttinfo.Info{
		SessionType: mcpttinfo.Prearranged, RequestURI: mcpttinfo.Target(iwftest.Tac1), CallingUser: iwftest.Bo, ClientID: iwftest.ClientOf(iwftest.Bo),
	}, infoOf(t, back))

	bye := request(sip.BYE, "sip:anywhere@else", 2)
	bye.CallID, bye.To = ok.CallID, ok.To
	d.ExpectNothing()
	p.send(bye)
	assert.Same(t, d, w.Participating.ExpectFor(sip.BYE, iwftest.Bo).Dialog)
}

func TestAPeerAnswersOtherMethods(t *testing.T) {
	w, p, _ := puppets(t, 0)
	w.Controlling.Accept(sip.PUBLISH, sip.ACK)
	p.send(request(sip.PUBLISH, iwftest.ControllingFunction, 1))
	p.send(request(sip.ACK, iwftest.ControllingFunction, 1))
	assert.NotEmpty(t, p.last().Header.Get(sipmsg.SIPETag))
	assert.Empty(t, w.Controlling.Requests())

	subscribe := request(sip.SUBSCRIBE, iwftest.ControllingFunction, 2)
	subscribe.Header = sipmsg.Header{{Name: sipmsg.Event, Value: "conference"}, {Name: sipmsg.Expires, Value: "60"}}
	p.send(subscribe)
	d := w.Controlling.Expect(sip.SUBSCRIBE).Reply(200)
	assert.Equal(t, "60", p.last().Header.Get(sipmsg.Expires))
	d.Notify(mcpttinfo.ConferenceType, mcpttinfo.Conference{Entity: iwftest.FireNorth})
	assert.Equal(t, "NOTIFY conference active", ladder.Label(p.last()))

	p.send(request(sip.INVITE, iwftest.ControllingFunction, 3))
	p.send(request(sip.CANCEL, iwftest.ControllingFunction, 3))
	w.Controlling.Expect(sip.INVITE).AcceptCancel()
	cancelled := p.messages[len(p.messages)-2:]
	assert.Equal(t, []any{200, 487, cancelled[0].To}, []any{cancelled[0].Status, cancelled[1].Status, cancelled[1].To})
}

func TestAFailedExpectationSaysWhatDiffered(t *testing.T) {
	type world = *iwftest.World
	// refused returns a peer's INVITE that has had 180 and 403.
	refused := func(w world, p *puppet) *iwftest.Transaction {
		tx := w.Controlling.Invite(iwftest.Radio1, iwftest.FireNorth)
		invite := p.last()
		p.answer(invite, 180)
		p.answer(invite, 403)
		return tx
	}
	received := func(w world, p *puppet, method sip.RequestMethod) *iwftest.Request {
		p.send(request(method, iwftest.ControllingFunction, 1))
		return w.Controlling.Expect(method)
	}
	for want, script := range map[string]func(world, *puppet){
		"403 (INVITE): controlling wanted 200": func(w world, p *puppet) { refused(w, p).Expect(200) },
		"wanted no final response yet":         func(w world, p *puppet) { refused(w, p).ExpectNoFinal() },
		"the warnings are [], wanted [104]":    func(w world, p *puppet) { refused(w, p).Expect(403).ExpectWarning(104) },
		`Allow is [], wanted ["BYE"]`:          func(w world, p *puppet) { refused(w, p).Expect(403).ExpectHeader("Allow", "BYE") },
		"wanted Info alert=true":               func(w world, p *puppet) { refused(w, p).Expect(403).ExpectInfo(mcpttinfo.Info{Alert: mcpttinfo.True}) },
		"only the 2xx of an INVITE":            func(w world, p *puppet) { refused(w, p).Expect(403).Ack() },
		"nothing to PRACK":                     func(w world, p *puppet) { refused(w, p).Expect(180).Prack() },
		"the waiting responses are none":       func(w world, _ *puppet) { w.Client.PreEstablish().Expect(200) },
		"there is no \"x y\" to replace":       func(w world, _ *puppet) { w.Client.PreEstablish(iwftest.Replace("x y", "")) },
		"no SDP to make a floor request in":    func(w world, _ *puppet) { w.Client.Alert(iwftest.Tac1, iwftest.Talk) },
		"an ACK gets no response":              func(w world, p *puppet) { received(w, p, sip.ACK).Reply(200) },
		"no reply to repeat":                   func(w world, p *puppet) { received(w, p, sip.INFO).Repeat() },
		"wanted the ACK of its 200":            func(w world, p *puppet) { received(w, p, sip.INVITE).Accept() },
		"no " + mcpttinfo.LocationType:         func(w world, p *puppet) { received(w, p, sip.MESSAGE).Location() },
		"media holds no operation":             func(_ world, p *puppet) { p.Media.Complete() },
		"media has 0 open calls":               func(_ world, p *puppet) { p.Media.OnlyCall() },
		`call "c" is not open`:                 func(_ world, p *puppet) { p.Media.Talk("c") },
		"field Kind":                           func(_ world, p *puppet) { p.EditUser(iwftest.Bo, func(u *iwf.User) { u.Kind = "" }) },
		"there is a server named":              func(w world, _ *puppet) { w.AddServer("iwf", "x") },
		"not inside a handler":                 func(w world, _ *puppet) { w.After(0, func() { w.Advance(1) }) },
		"wanted an iwf.Failed":                 func(_ world, p *puppet) { p.emit(iwf.Released{}); iwftest.Next[iwf.Failed](p.Server) },
		"unexpected indication Fault err=":     func(_ world, p *puppet) { p.emit(iwf.Fault{Err: assert.AnError}) },
		"  Released call=2\nbut those waiting are\n  Released call=1": func(_ world, p *puppet) {
			p.emit(iwf.Released{Call: "1"})
			p.Expect(iwf.Released{Call: "2"})
		},
		"wanted BYE, but the waiting requests are\n  INFO": func(w world, p *puppet) {
			p.send(request(sip.INFO, iwftest.DanaPublic, 1))
			w.Client.Expect(sip.BYE)
		},
		"INFO: dana did not expect this": func(w world, p *puppet) {
			p.send(request(sip.INFO, iwftest.DanaPublic, 1))
			w.Client.ExpectNothing(sip.BYE)
			w.Client.ExpectNothing()
		},
	} {
		err := failureOf(t, script)
		require.ErrorContains(t, err, want)
		assert.ErrorContains(t, err, "the ladder so far (seed 0")
	}
}
