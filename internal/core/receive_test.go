package core_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func infoPart(params string) sipmsg.Part {
	return sipmsg.Part{Type: mcpttinfo.InfoType, Body: []byte(`<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>` + params + `</mcptt-Params></mcpttinfo>`)}
}

func TestBadRequestsAreRefusedAndChangeNothing(t *testing.T) {
	method := func(name sip.RequestMethod) func(*wire.Message) { return func(m *wire.Message) { m.Method = name } }
	field := func(name, value string) func(*wire.Message) { return func(m *wire.Message) { m.Set(name, value) } }
	parts := func(p ...sipmsg.Part) func(*wire.Message) { return func(m *wire.Message) { m.Attach(p...) } }
	for name, c := range map[string]struct {
		bend         func(*wire.Message)
		status       int
		field, holds string
	}{
		"unknown method":    {method(sip.REGISTER), 405, sipmsg.Allow, "INVITE"},
		"unknown identity":  {func(m *wire.Message) { m.URI = "sip:other@iwf.example.org" }, 404, "", ""},
		"unknown extension": {field(sipmsg.Require, "timer, precondition"), 420, sipmsg.Unsupported, "precondition"},
		"unknown dialog":    {func(m *wire.Message) { m.To = address(ourURI, "x") }, 481, "", ""},
		"BYE with no tag":   {method(sip.BYE), 481, "", ""},
		"unknown body": {func(m *wire.Message) {
			m.Media, m.Parts = sipmsg.SDP{}, []sipmsg.Part{{Type: "text/plain", Body: []byte("x")}}
		}, 415, sipmsg.Accept, "application/sdp"},
		"required part":    {parts(sipmsg.Part{Type: "text/plain", Disposition: "render;handling=required", Body: []byte("x")}), 415, "", ""},
		"compressed":       {field("Content-Encoding", "gzip"), 415, "Accept-Encoding", "identity"},
		"no Contact":       {func(m *wire.Message) { m.Header = nil }, 400, sipmsg.WarningField, "Contact"},
		"bad interval":     {field(sipmsg.SessionExpiresField, "soon"), 400, sipmsg.WarningField, "Session-Expires"},
		"unreadable flag":  {parts(infoPart("<emergency-ind>maybe</emergency-ind>")), 400, sipmsg.WarningField, "emergency-ind"},
		"identity not URI": {parts(infoPart("<mcptt-calling-user-id>a&#13;&#10;Via: b</mcptt-calling-user-id>")), 400, sipmsg.WarningField, "mcptt-calling-user-id"},
		"two info bodies":  {parts(infoPart(""), infoPart("<emergency-ind>true</emergency-ind>")), 400, sipmsg.WarningField, "two"},
		"encrypted flag":   {parts(infoPart(`<emergency-ind type="Encrypted"><x/></emergency-ind>`)), 403, sipmsg.WarningField, `"140 `},
		"too deep":         {parts(infoPart(strings.Repeat("<a>", 500) + strings.Repeat("</a>", 500))), 413, "", ""},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			m := r.first(sip.INVITE, withMedia())
			c.bend(m)
			r.deliver(m)
			require.Len(t, r.sent, 1)
			assert.Equal(t, c.status, r.sent[0].Status)
			assert.NotEmpty(t, r.sent[0].To.Tag())
			assert.Contains(t, r.sent[0].Header.Get(c.field), c.holds)
			assert.Empty(t, r.notices)
			assert.Equal(t, iwf.State{}, r.state)
		})
	}
}

func TestRequestWithoutACallIDGets400(t *testing.T) {
	r := newRig(t)
	text := strings.Replace(r.text(r.first(sip.INVITE, withMedia())), "Call-ID", "X-Was", 1)
	result, err := r.role().Continue(r.env, r.state, iwf.Received{Message: r.parse(text)})
	require.NoError(t, err)
	require.Len(t, result.Effects, 1)
	assert.Regexp(t, `(?s)^SIP/2.0 400 .*Warning: .*Call-ID`, result.Effects[0].(iwf.Send).Message.String())
}

func TestOnlyTrustedPeersAreHeard(t *testing.T) {
	r := newRig(t)
	id := r.invite()
	r.env.Peer.Address = netip.MustParseAddrPort("127.0.0.2:5070")
	r.reply(r.expect("INVITE"), 200, withMedia("P-Asserted-Identity: <sip:chief@peer.example.org>"))
	assert.False(t, heard[core.Answered](r).Header.Has(sipmsg.PAssertedIdentity))
	r.send(sip.BYE, wire.Content{})
	r.expect("ACK", "403 BYE")
	assert.Equal(t, 1, r.state.Counts().Legs)

	r.env.Config.Trust.Names, r.env.Peer.Names = []string{"core.example.org"}, []string{"CORE.example.org"}
	r.send(sip.BYE, wire.Content{})
	r.expect("200 BYE")
	assert.Equal(t, id, heard[core.Ended](r).Leg)
}

func TestOurIdentityIsKnownInAnySpelling(t *testing.T) {
	for uri, want := range map[sipmsg.URI]string{
		"sip:term@IWF.example.org;transport=tcp": "200 OPTIONS",
		"sip:%74erm@iwf.example.org":             "200 OPTIONS",
		"sip:127.0.0.1:5060":                     "200 OPTIONS",
		"sip:Term@iwf.example.org":               "404 OPTIONS",
	} {
		r := newRig(t)
		m := r.first(sip.OPTIONS, wire.Content{})
		m.URI = uri
		r.deliver(m)
		r.expect(want)
	}
}

func TestRequestsInADialog(t *testing.T) {
	r := newRig(t)
	r.react = func(s *core.Step, n store.Notice) {
		if in, ok := n.(core.InDialog); ok && s.TakesInfo(in.Message, core.InfoPackageInfo) {
			s.Respond(in.Envelope, 200, wire.Content{})
		}
	}
	r.outgoing()
	r.send(sip.INFO, content("Info-Package: g.3gpp.mcptt-info"))
	r.send(sip.INFO, content())
	r.send(sip.INFO, withMedia())
	r.send(sip.MESSAGE, content())
	r.send(sip.OPTIONS, content())
	r.send(sip.SUBSCRIBE, content())
	r.send(sip.INFO, content("Info-Package: dtmf"))
	refusal := r.expect("200 INFO", "200 INFO", "415 INFO", "405 MESSAGE", "200 OPTIONS", "403 SUBSCRIBE", "469 INFO")
	assert.Equal(t, "g.3gpp.mcptt-info", refusal.Header.Get(sipmsg.RecvInfo))

	r.dialog.CSeq = 1
	r.send(sip.BYE, content())
	r.dialog.CSeq, r.dialog.From = 50, address(peerURI, "stranger")
	r.send(sip.BYE, content())
	r.expect("500 BYE", "481 BYE")
}

func TestHostMistakesAreErrorsThatChangeNothing(t *testing.T) {
	r := newRig(t)
	r.outgoing()
	for _, event := range []iwf.Event{nil, iwf.Received{}, iwf.Received{Message: (*sip.Request)(nil)}, iwf.SendFailed{}, iwf.Handoff{}, iwf.Hangup{}} {
		result, err := r.role().Continue(r.env, r.state, event)
		assert.ErrorIs(t, err, iwf.ErrInvalid)
		assert.Equal(t, iwf.Result{State: r.state}, result)
	}
	for _, bend := range []func(*iwf.Env){
		func(e *iwf.Env) { e.Config = nil },
		func(e *iwf.Env) { e.Config = &iwf.Config{} },
		func(e *iwf.Env) { e.Config = &iwf.Config{Host: "h"} },
		func(e *iwf.Env) { e.Directory = nil },
		func(e *iwf.Env) { e.Now = time.Time{} },
		func(e *iwf.Env) { e.FixedPorts.Floor = netip.AddrPort{} },
	} {
		env := r.env
		bend(&env)
		_, err := r.role().Continue(env, r.state, iwf.Tick{})
		assert.ErrorIs(t, err, iwf.ErrConfig)
	}
	result, err := r.role().Command(r.env, r.state, func(s *core.Step) error {
		s.Send(owner, sip.MESSAGE, core.Recipient{Target: peerURI}, content("Subject: a\r\nVia: b"))
		return nil
	})
	assert.ErrorIs(t, err, iwf.ErrInvalid)
	assert.Equal(t, iwf.Result{State: r.state}, result)
}

func TestNeedlessTickReturnsTheSameState(t *testing.T) {
	r := newRig(t)
	r.outgoing()
	result, err := r.role().Continue(r.env, r.state, iwf.Tick{})
	require.NoError(t, err)
	assert.True(t, result.State == r.state)
	assert.Empty(t, result.Effects)
}

func TestTimerStoppedByAnEarlierOneDoesNotRing(t *testing.T) {
	r := newRig(t)
	later := store.Owner{Role: store.Router, Key: "later"}
	r.react = func(s *core.Step, _ store.Notice) { s.StopTimer(later) }
	r.do(func(s *core.Step) {
		s.SetTimer(owner, s.Instant.Add(time.Second))
		s.SetTimer(later, s.Instant.Add(time.Second))
	})
	r.wait(time.Second)
	assert.Equal(t, owner, heard[core.Rang](r).Owner)
	r.expectNothingLeft()
}
