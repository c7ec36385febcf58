package core_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// RFC 3261 8.1.2 and 12.2.1.1.
func TestAStrictRouterIsTheNextHopWhateverFollowsIt(t *testing.T) {
	const target = "<sip:peer@127.0.0.1:5070>"
	for routes, want := range map[string][]string{
		"<sip:a;method=INVITE;x?h=1>, <sip:b;lr>": {"a:5060", "sip:a;x", "<sip:b;lr>", target},
		"<sips:[::1]>":          {"[::1]:5061", "sips:[::1]", target},
		"<sip:a:7>":             {"a:7", "sip:a:7", target},
		"<sip:b:7;lr>, <sip:a>": {"b:7", "sip:peer@127.0.0.1:5070", "<sip:b:7;lr>", "<sip:a>"},
	} {
		r := newRig(t)
		id, _ := r.incoming("Record-Route: " + routes)
		result, err := r.role().Command(r.env, r.state, func(s *core.Step) error { s.End(id, wire.Content{}); return nil })
		r.keep(result, err)
		bye := r.expect("BYE")
		hop := take[iwf.Send](&result.Effects)[0].Message.Destination()
		assert.Equal(t, want, append([]string{hop, string(bye.URI)}, bye.Header.Values(sipmsg.Route)...))
	}
}

// RFC 3261 12.2.2.
func TestOnlyAnAcceptedReinviteMovesTheTarget(t *testing.T) {
	for status, want := range map[int]sipmsg.URI{200: "sip:moved@127.0.0.1", 403: "sip:peer@127.0.0.1:5070"} {
		r := newRig(t)
		id, _ := r.incoming()
		r.send(sip.INVITE, withMedia("Contact: <sip:moved@127.0.0.1>"))
		if status == 200 {
			r.accept(id)
		} else {
			r.do(func(s *core.Step) { s.Reject(id, status, wire.Content{}) })
		}
		r.end(id)
		assert.Equal(t, want, r.expect(fmt.Sprint(status, " INVITE"), "BYE").URI)
	}
}

// RFC 3261 12.1.1 and 12.1.2.
func TestASecureDialogHasASecureContact(t *testing.T) {
	scheme := func(m *wire.Message) string {
		contact, _ := m.Contact()
		_, ours := core.SessionOf(contact.URI)
		assert.True(t, ours)
		return contact.URI.Scheme()
	}
	for field, want := range map[string]string{
		"Subject: plain": "sip", "Contact: <sips:peer@127.0.0.1>": "sips", "Record-Route: <sips:a;lr>": "sips",
	} {
		r := newRig(t)
		r.env.Config.Protocol = iwf.TLS
		_, ok := r.incoming(field)
		assert.Equal(t, want, scheme(ok), field)
	}
	r := newRig(t)
	r.env.Config.Protocol = iwf.TLS
	r.do(func(s *core.Step) {
		s.Invite(terms, core.Recipient{Target: "sips:focus@peer.example.org"}, wire.Content{Media: s.Offer("")})
	})
	assert.Equal(t, "sips", scheme(r.expect("INVITE")))
}

// RFC 3261 13.3.1.1.
func TestAnUnansweredInviteGetsA1xxEachMinute(t *testing.T) {
	r := newRig(t)
	id, _ := r.invited()
	r.wait(time.Minute)
	r.expect("183 INVITE")
	r.do(func(s *core.Step) { s.Progress(id, 180, wire.Content{}, false) })
	r.wait(time.Minute)
	r.expect("180 INVITE", "180 INVITE")
	r.wait(time.Minute)
	r.expect("480 INVITE")
	r.expectNothingLeft()
}

// RFC 3261 12.2.2.
func TestEachForkNumbersItsOwnRequests(t *testing.T) {
	r := newRig(t)
	r.invite()
	invite := r.expect("INVITE")
	update := func(fork string, seq uint32, want string) {
		r.join(invite, fork)
		r.dialog.CSeq = seq - 1
		r.send(sip.UPDATE, content())
		r.expect(want)
	}
	r.replyAs("a", invite, 183, content())
	r.replyAs("b", invite, 183, content())
	update("a", 50, "200 UPDATE")
	update("b", 5, "200 UPDATE")
	update("a", 49, "500 UPDATE")
	r.replyAs("b", invite, 200, withMedia())
	r.expect("ACK")
	update("b", 4, "500 UPDATE")
	update("b", 6, "200 UPDATE")
}

// RFC 3261 8.2.2.1.
func TestAnUnknownSchemeGets416(t *testing.T) {
	r := newRig(t)
	for uri, want := range map[sipmsg.URI]string{"mailto:a@example.org": "416 MESSAGE", "tel:+1": "404 MESSAGE"} {
		m := r.first(sip.MESSAGE, wire.Content{})
		m.URI = uri
		r.deliver(m)
		r.expect(want)
	}
}

// RFC 3261 8.1.3.2 and 16.7.
func TestWhatAFailureMeans(t *testing.T) {
	for status, want := range map[int]bool{500: true, 599: true, 501: false, 513: false, 499: false, 600: false} {
		assert.Equal(t, want, core.Transient(&wire.Message{Envelope: wire.Envelope{Status: status}}), status)
	}
	for theirs, ours := range map[int]int{302: 480, 401: 500, 407: 500, 420: 500, 422: 500, 503: 500, 403: 403, 423: 423, 603: 603} {
		assert.Equal(t, ours, core.PassedOn(theirs))
	}
}

// RFC 3262 section 4.
func TestARepeatedOrEarlyReliable1xxGoesNoFurther(t *testing.T) {
	r := newRig(t)
	r.invite()
	invite := r.expect("INVITE")
	for _, rseq := range []string{"7", "7", "9"} {
		r.reply(invite, 180, content("Require: 100rel", "RSeq: "+rseq))
	}
	r.expect("PRACK")
	assert.Equal(t, "7", heard[core.Progressed](r).Header.Get(sipmsg.RSeq))
}

// RFC 3262 section 5.
func TestNoReliable1xxGoesWithoutTheOfferThatIsDue(t *testing.T) {
	r := newRig(t)
	id, _ := r.incoming()
	r.send(sip.INVITE, content("Require: 100rel"))
	r.do(func(s *core.Step) { s.Progress(id, 180, wire.Content{}, false) })
	r.accept(id)
	assert.True(t, r.expect("200 INVITE").HasMedia())
}

// RFC 6086 5.2.3.
func TestRecvInfoIsAnsweredAndNeverVolunteered(t *testing.T) {
	for field, want := range map[string]string{"Recv-Info: ": "g.3gpp.mcptt-info", "Subject: none": ""} {
		r := newRig(t)
		expect := func(label string) *wire.Message {
			m := r.expect(label)
			assert.Equal(t, want, m.Header.Get(sipmsg.RecvInfo), label)
			return m
		}
		id, _ := r.invited(field, "Require: 100rel")
		r.do(func(s *core.Step) { s.Progress(id, 180, wire.Content{}, false) })
		r.send(sip.PRACK, content(field, "RAck: "+expect("180 INVITE").Header.Get(sipmsg.RSeq)+" 1 INVITE"))
		expect("200 PRACK")
		r.accept(id)
		expect("200 INVITE")
		r.send(sip.UPDATE, content(field))
		expect("200 UPDATE")
		r.send(sip.INVITE, withMedia(field))
		r.accept(id)
		expect("200 INVITE")
	}
}

func TestAMessageOverOurLimitsLosesOnlyWhatItCarried(t *testing.T) {
	const head = `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><emergency-ind>true</emergency-ind>`
	parse := func(inner string) mcpttinfo.Info {
		info, err := mcpttinfo.ParseInfo([]byte(head + inner + `</mcptt-Params></mcpttinfo>`))
		require.NoError(t, err)
		return info
	}
	location := sipmsg.Part{Type: mcpttinfo.LocationType, Body: []byte("<location-info/>")}
	many := []sipmsg.Part{location}
	for len(many) < sipmsg.MaxParts-1 {
		many = append(many, sipmsg.Part{Type: "text/plain", Body: []byte("x")})
	}
	for name, c := range map[string]wire.Content{
		"bytes":    {Info: parse("<x>" + strings.Repeat("x", 128<<10-len(head)-40) + "</x>"), Parts: many[:1]},
		"elements": {Info: parse(strings.Repeat("<x/>", 4093)), Parts: many[:1]},
		"escapes":  {Info: parse("<mc-org>" + strings.Repeat(`"`, 30_000) + "</mc-org>"), Parts: many[:1]},
		"parts":    {Info: parse(""), Parts: many},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			c.Info.CallingUser = "sip:alice@example.org"
			r.do(func(s *core.Step) {
				c.Media = s.Offer("")
				s.Invite(terms, core.Recipient{Target: peerURI}, c)
			})
			invite := r.expect("INVITE")
			assert.Equal(t, mcpttinfo.Info{CallingUser: c.Info.CallingUser, Emergency: mcpttinfo.True}, invite.Info)
			assert.Equal(t, []sipmsg.Part{location}, invite.Parts)
			assert.True(t, wire.TooLarge(emitted[iwf.Fault](r).Err))
		})
	}
}
