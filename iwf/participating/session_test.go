package participating_test

import (
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// target is a REFER's entry for a kind of call. It has no offer unless an edit gives one.
func target[ID ~string](w world, kind mcpttinfo.SessionType, id ID, edits ...kit.Edit) sipmsg.URI {
	start := []kit.Edit{kit.WithInfo(mcpttinfo.Info{SessionType: kind, ClientID: w.Client.ID}), kit.Set(sipmsg.AcceptContact, sipmsg.AcceptMCPTT, sipmsg.AcceptICSI)}
	return kit.ReferTarget(w.Client, id, append(start, edits...)...)
}

func (w world) referGroup(session *kit.Dialog, edits ...kit.Edit) *kit.Transaction {
	return w.Client.Refer(session, []sipmsg.URI{target(w, mcpttinfo.Prearranged, kit.FireNorth, edits...)})
}

func offering(codec string, floor string) kit.Edit {
	return kit.WithBody(sipmsg.SDPType, kit.Text("v=0\r\no=- 1 1 IN IP4 127.0.0.9\r\ns=-\r\nc=IN IP4 127.0.0.9\r\nt=0 0\r\n"+
		"m=audio 5004 RTP/AVP 99\r\ni=speech\r\na=rtpmap:99 "+codec+"\r\nm=application 5006 udp MCPTT\r\na=fmtp:MCPTT "+floor+"\r\n"))
}

func TestCallByRefer(t *testing.T) {
	w := newWorld(t)
	ok := w.Client.PreEstablish().Expect(200)
	ok.ExpectHeader(sipmsg.PAssertedIdentity, "<"+string(w.IWF.Config.Identities.PreEstablished)+">")
	require.True(t, ok.Header.Contains(sipmsg.Supported, "norefersub"))
	session := ok.Ack()
	require.Zero(t, w.IWF.State().Counts().Calls)

	w.referGroup(session, asAlice, kit.Set(sipmsg.Subject, "ladder 7")).Expect(200).ExpectHeader(sipmsg.ReferSub, "false")
	invite := w.expectFromDana(kit.ControllingFunction)
	invite.ExpectHeader(sipmsg.Subject, "ladder 7")
	invite.ExpectHeader(sipmsg.AcceptContact, sipmsg.AcceptMCPTT, sipmsg.AcceptICSI)
	invite.ExpectInfo(mcpttinfo.Info{
		SessionType: mcpttinfo.Prearranged, RequestURI: mcpttinfo.Target(kit.FireNorth), CallingUser: kit.Dana, ClientID: w.Client.ID,
	})
	require.True(t, invite.Header.Contains(sipmsg.Supported, "tdialog"))
	require.Equal(t, ok.SDP.Speech.Codecs, invite.SDP.Speech.Codecs)
	require.NotEqual(t, ok.SDP.Speech.Address, invite.SDP.Speech.Address)
	invite.Reply(180)
	focus := invite.Accept(kit.Warning(123))
	member := w.leg(iwf.ToMember)
	require.True(t, member.PreEstablished)
	require.Equal(t, sipmsg.WarnSessionExists, commands[iwf.AnnounceCall](w)[0].Warnings[0].Code)

	w.Client.Leave(session, "sip:relay-other@iwf.example.org").Expect(404)
	w.Client.Leave(session, member.Session).Expect(200)
	focus.Expect(sip.BYE).Reply(200)
	w.Client.Leave(session, member.Session).Expect(404)
	w.Client.ExpectNothing()
	require.Equal(t, iwf.ClientCounts{Sessions: 1, Rejoinable: 1}, w.counts())

	w.Client.Refer(session, []sipmsg.URI{member.Session}).Expect(200)
	rejoined := w.Controlling.Expect(sip.INVITE)
	require.Equal(t, focus.Contact(), rejoined.URI)
	focus = rejoined.Accept()
	call{session, focus}.hangUp() // Releasing the session ends its call.
	w.CheckLadder("testdata/refer.ladder")
	w.ExpectIdle()
}

func TestSessionRefusalsInOrder(t *testing.T) {
	checkOrder(t, []fault{
		unbound(),
		{name: "emergency", status: 403, warning: 100, edit: kit.Emergency},
		{name: "alert", status: 403, warning: 100, edit: kit.WithInfo(mcpttinfo.Info{Alert: mcpttinfo.True})},
		{name: "limit", status: 403, warning: 100, set: func(w world) { w.policy().MaxSessions = 1 }},
		noSpeech(), congested(),
	}, func(w world) func(...kit.Edit) *kit.Transaction {
		w.Client.PreEstablish().Established()
		return w.Client.PreEstablish
	})
}

func TestSessionModification(t *testing.T) {
	w := newWorld(t)
	w.IWF.Config.Codecs = []sipmsg.Codec{{Name: "AMR-WB", Rate: 16000}, {Name: "PCMA", Rate: 8000}}
	session := w.Client.PreEstablish().Established()
	session.Send(sip.INVITE, kit.Emergency).Expect(403).ExpectWarning(100)
	session.Info(mcpttinfo.Info{Emergency: mcpttinfo.True}).Expect(403)
	session.Send(sip.INVITE, func(m *kit.Message) { m.SDP = nil }).Established()
	session.Send(sip.UPDATE, offering("AMR-WB/16000", "mc_queueing")).Expect(200)
	session.Send(sip.INVITE, offering("opus/48000", "mc_queueing")).Expect(488)
	session.Send(sip.INVITE, offering("PCMA/8000", "mc_implicit_request")).Established()

	w.referGroup(session).Expect(200)
	offer := w.Controlling.Expect(sip.INVITE).SDP
	require.Len(t, offer.Speech.Codecs, 1)
	require.Equal(t, "PCMA", offer.Speech.Codecs[0].Name)
	require.True(t, offer.Floor.ImplicitRequest)
}

func TestImplicitFloorRequestOfARefer(t *testing.T) {
	none := func(*kit.Message) {}
	for name, c := range map[string]struct {
		session, refer kit.Edit
		want           bool
	}{
		"neither":            {none, none, false},
		"session":            {kit.Talk, none, true},
		"offer":              {none, offering("AMR-WB/16000", "mc_granted;mc_implicit_request"), true},
		"offer over session": {kit.Talk, offering("AMR-WB/16000", "mc_queueing"), false},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.referGroup(w.Client.PreEstablish(c.session).Established(), c.refer).Expect(200)
			floor := w.Controlling.Expect(sip.INVITE).SDP.Floor
			require.Equal(t, c.want, floor.ImplicitRequest)
			require.False(t, floor.Granted)
		})
	}
}

func TestAmbientListeningByRefer(t *testing.T) {
	w := newWorld(t)
	w.allow(iwf.AllowRemoteAmbientListening)
	w.Client.Refer(w.Client.PreEstablish().Established(), []sipmsg.URI{target(w, mcpttinfo.AmbientListening, kit.Alice,
		offering("AMR-WB/16000", "mc_implicit_request"), func(m *kit.Message) { m.Info.AmbientListening = mcpttinfo.RemoteInit })}).Expect(200)
	invite := w.expectFromDana(kit.AmbientListeningService)
	invite.ExpectHeader(sipmsg.PrivAnswerMode, "Auto")
	require.True(t, invite.SDP.Floor.ImplicitRequest)
	require.Equal(t, []iwf.UserID{kit.Alice}, callees(invite))
}

// 6.3.2.1.4 step 13.
func TestListInTheURIIsCopied(t *testing.T) {
	w := newWorld(t)
	w.allow(iwf.AllowFirstToAnswer, iwf.AllowPrivateCallToAnyUser)
	entry := target(w, mcpttinfo.FirstToAnswer, kit.Alice, kit.Recipients(kit.Bo, kit.Cy))
	w.Client.Refer(w.Client.PreEstablish().Established(), []sipmsg.URI{entry}).Expect(200)
	require.Equal(t, []iwf.UserID{kit.Bo, kit.Cy}, callees(w.expectFromDana(kit.FirstToAnswerService)))
}

func TestURIHeadersCannotSpeakForAnother(t *testing.T) {
	w := newWorld(t)
	entry := target(w, mcpttinfo.Prearranged, kit.FireNorth, func(m *kit.Message) { m.Info.RequestURI = mcpttinfo.Target(kit.Patch9) })
	for _, name := range []string{
		"P-Asserted-Identity", "p-asserted-IDENTITY", "P-Preferred-Identity", "P-Asserted-Service", "From", "f", "To", "t", "Call-ID", "i",
		"Via", "v", "Route", "Record-Route", "Contact", "m", "Referred-By", "b", "Remote-Party-ID", "Supported", "k", "Session-Expires", "x",
		"CSeq", "Max-Forwards", "Replaces", "Content-Length", "l", "Answer-Mode", "Priv-Answer-Mode",
	} {
		entry += sipmsg.URI("&" + name + "=" + url.QueryEscape("<sip:forged@example.org>"))
	}
	w.Client.Refer(w.Client.PreEstablish().Established(), []sipmsg.URI{entry}).Expect(200)
	invite := w.expectFromDana(kit.ControllingFunction)
	require.NotContains(t, string(invite.Bytes), "forged")
	require.Equal(t, kit.FireNorth, invite.Info.RequestURI.Group())
}

func TestReferRefusals(t *testing.T) {
	group := func(tail string, edits ...kit.Edit) func(world) []sipmsg.URI {
		return func(w world) []sipmsg.URI {
			return []sipmsg.URI{target(w, mcpttinfo.Prearranged, kit.FireNorth, edits...) + sipmsg.URI(tail)}
		}
	}
	private := func(user iwf.UserID, edits ...kit.Edit) func(world) []sipmsg.URI {
		return func(w world) []sipmsg.URI { return []sipmsg.URI{target(w, mcpttinfo.Private, user, edits...)} }
	}
	with := func(first func(world) []sipmsg.URI, more ...sipmsg.URI) func(world) []sipmsg.URI {
		return func(w world) []sipmsg.URI { return append(first(w), more...) }
	}
	for name, c := range map[string]struct {
		targets func(world) []sipmsg.URI
		edit    kit.Edit
		status  int
		warning sipmsg.WarningCode
	}{
		"unbound":            {group(""), unbound().edit, 404, 141},
		"another's session":  {group(""), kit.Set(sipmsg.PAssertedIdentity, "<"+string(evePublic)+">"), 403, 100},
		"no such session":    {group(""), func(m *kit.Message) { m.URI = "sip:pre-none@iwf.example.org" }, 404, 0},
		"another dialog":     {group(""), kit.Set(sipmsg.TargetDialog, "other@example.org"), 481, 0},
		"another tag":        {group(""), kit.Replace("local-tag=", "local-tag=x"), 481, 0},
		"no Refer-To":        {group(""), kit.Without(sipmsg.ReferTo), 400, 0},
		"bad Refer-To":       {group(""), kit.Set(sipmsg.ReferTo, "<cid:"), 400, 0},
		"dangling cid":       {group(""), kit.Set(sipmsg.ReferTo, "<cid:other@example.org>"), 403, 145},
		"unreadable list":    {group(""), kit.Replace("</resource-lists>", ""), 400, 0},
		"hidden emergency":   {group(""), kit.Emergency, 400, 0},
		"hidden alert":       {group("", kit.Emergency), kit.Alert, 400, 0},
		"two groups":         {with(group(""), sipmsg.URI(kit.Patch9)), nil, 403, 145},
		"too many":           {with(group(""), sipmsg.URI(kit.Bo), sipmsg.URI(kit.Cy)), nil, 403, 100},
		"different headers":  {with(group(""), sipmsg.URI(kit.Bo)+"?Subject=x"), nil, 400, 0},
		"header injection":   {group("&Subject=a%0D%0AP-Asserted-Identity:%20x"), nil, 400, 0},
		"two bodies":         {group("&body=x"), nil, 400, 0},
		"bad priority":       {group("&Resource-Priority=high"), nil, 400, 0},
		"unreadable flag":    {group("", kit.Emergency, kit.Replace(">true<", ">maybe<")), nil, 400, 0},
		"other codec":        {group("", offering("PCMA/8000", "mc_queueing")), nil, 488, 0},
		"unlisted callee":    {private(kit.Bo), nil, 403, 144},
		"unlisted, embedded": {private(kit.Alice, kit.Recipients(kit.Bo)), nil, 403, 144},
		"automatic":          {private(kit.Alice, kit.Set(sipmsg.AnswerMode, "Auto")), nil, 403, 125},
		"forced":             {private(kit.Alice, kit.Set(sipmsg.PrivAnswerMode, "Auto")), nil, 403, 143},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.policy().MaxListEntries = 2
			session := w.Client.PreEstablish().Established()
			var edits []kit.Edit
			if c.edit != nil {
				edits = append(edits, c.edit)
			}
			w.expectRefusal(func() *kit.Transaction { return w.Client.Refer(session, c.targets(w), edits...) }, c.status, c.warning)
		})
	}
}

func TestSessionCarriesOneCall(t *testing.T) {
	w := newWorld(t)
	session := w.Client.PreEstablish().Established()
	w.referGroup(session).Expect(200)
	invite := w.Controlling.Expect(sip.INVITE)
	session.Send(sip.INVITE, kit.Emergency).Expect(491) // There is no dialog to pass it to yet.
	invite.Accept()
	w.expectRefusal(func() *kit.Transaction { return w.referGroup(session) }, 486, 103)
	w.expectRefusal(func() *kit.Transaction { return w.referGroup(session, kit.Emergency) }, 486, 0)
	w.expectRefusal(func() *kit.Transaction { return w.eve().Leave(session, w.leg(iwf.ToMember).Session) }, 403, 100)
}

func TestFailedReferReachesTheClientByMedia(t *testing.T) {
	w := newWorld(t)
	session := w.Client.PreEstablish().Established()
	w.referGroup(session, kit.Emergency).Expect(200)
	w.Controlling.Expect(sip.INVITE).Reply(302, movedTo(kit.PrivateService, mcpttinfo.Info{RequestURI: mcpttinfo.Target(kit.Patch9)}))
	second := w.expectFromDana(kit.PrivateService)
	require.Equal(t, kit.Patch9, second.Info.RequestURI.Group())
	require.Equal(t, mcpttinfo.True, second.Info.Emergency)
	second.ExpectHeader(sipmsg.AcceptContact, sipmsg.AcceptMCPTT, sipmsg.AcceptICSI)
	second.ExpectHeader(sipmsg.ResourcePriority, emergency)
	second.Reply(403, kit.Warning(120))

	abandoned := commands[iwf.AbandonCall](w)
	require.Len(t, abandoned, 1)
	require.Equal(t, 403, abandoned[0].Status)
	require.Equal(t, sipmsg.WarnNotAffiliated, abandoned[0].Warnings[0].Code)
	require.Equal(t, iwf.ClientCounts{Sessions: 1}, w.counts())
	require.Empty(t, w.affiliations())
	w.Client.ExpectNothing()
}

func TestPriorityCallByReferIsConfirmed(t *testing.T) {
	for name, c := range map[string]struct {
		ask     []kit.Edit
		pending bool
		want    mcpttinfo.Info
	}{
		"emergency":     {ask: []kit.Edit{kit.Emergency, kit.Alert}, want: mcpttinfo.Info{Emergency: mcpttinfo.True, Alert: mcpttinfo.True}},
		"alert pending": {ask: []kit.Edit{kit.Emergency, kit.Alert}, pending: true, want: mcpttinfo.Info{Emergency: mcpttinfo.True}},
		"peril":         {ask: []kit.Edit{kit.ImminentPeril}, want: mcpttinfo.Info{ImminentPeril: mcpttinfo.True}},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			session := w.Client.PreEstablish().Established()
			w.referGroup(session, c.ask...).Expect(200)
			invite := w.Controlling.Expect(sip.INVITE)
			require.Len(t, invite.Header.Values(sipmsg.ResourcePriority), 1)
			focus := invite.Accept(func(m *kit.Message) {
				if c.pending {
					kit.Warning(149)(m)
				}
			})
			confirmation := session.Expect(sip.INVITE)
			c.want.SessionType, c.want.CallingGroup, c.want.CallingUser = mcpttinfo.Prearranged, kit.FireNorth, kit.Dana
			confirmation.ExpectInfo(c.want)
			confirmation.ExpectHeader(sipmsg.ResourcePriority, invite.Header.Get(sipmsg.ResourcePriority))
			confirmation.Accept(kit.Set(sipmsg.SessionExpiresField, "100;refresher=uac"))

			focus.Bye().Expect(200)
			w.Advance(time.Minute)
			refreshes := w.Client.Requests()
			require.Len(t, refreshes, 1)
			refreshes[0].ExpectHeader(sipmsg.ResourcePriority) // The session is routine again.
		})
	}
}

func TestPrivateCallInASession(t *testing.T) {
	w := newWorld(t)
	ok := w.Client.PreEstablish().Expect(200)
	session := ok.Ack()
	entry := target(w, mcpttinfo.Private, kit.Alice, kit.Recipients(kit.Alice), kit.Set(sipmsg.AnswerMode, "Manual"))
	w.Client.Refer(session, []sipmsg.URI{entry}).Expect(200)
	invite := w.expectFromDana(kit.PrivateService)
	invite.ExpectHeader(sipmsg.AnswerMode, "Manual")
	require.Equal(t, []iwf.UserID{kit.Alice}, callees(invite))
	focus := invite.Accept()

	upgrade := session.Reinvite(kit.Emergency)
	reinvite := focus.Expect(sip.INVITE)
	require.Equal(t, invite.SDP.Speech, reinvite.SDP.Speech)
	reinvite.Accept()
	answer := upgrade.Expect(200)
	require.Equal(t, ok.SDP.Speech, answer.SDP.Speech)
	answer.Ack()

	pending := session.Reinvite(kit.CancelEmergency)
	focus.Bye().Expect(200)
	pending.Expect(487)
	session.ExpectNothing()
	require.Equal(t, iwf.ClientCounts{Sessions: 1}, w.counts())
}

func TestSparseRefers(t *testing.T) {
	const info = `<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><session-type>chat</session-type></mcptt-Params></mcpttinfo>`
	escape := func(body string) string { return "?body=" + strings.ReplaceAll(url.QueryEscape(body), "+", "%20") }
	for name, c := range map[string]struct {
		headers string
		info    mcpttinfo.Info
	}{
		"untyped body":      {headers: escape(info)},
		"untyped multipart": {headers: escape("--b\r\nContent-Type: " + mcpttinfo.InfoType + "\r\n\r\n" + info + "\r\n--b--\r\n")},
		"the REFER's own":   {info: mcpttinfo.Info{SessionType: mcpttinfo.Chat}},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			// Inside the dialog, with the header fields and the location on the REFER.
			w.Client.PreEstablish().Established().Send(sip.REFER, kit.Without(sipmsg.PAssertedIdentity), kit.WithInfo(c.info),
				kit.Recipients(string(kit.Dispatch)+c.headers), kit.Located(mcpttinfo.Coordinate{Latitude: 1}),
				kit.Set(sipmsg.AcceptContact, sipmsg.AcceptMCPTT), kit.Set(sipmsg.ResourcePriority, "mcpttp.1"),
				func(m *kit.Message) {
					list, _ := m.Part(mcpttinfo.ResourceListsType)
					kit.Set(sipmsg.ReferTo, "<cid:"+list.ID+">")(m)
				}).Expect(200)
			invite := w.expectFromDana(kit.ControllingFunction)
			require.Equal(t, mcpttinfo.Chat, invite.Info.SessionType)
			require.NotNil(t, invite.Location().Coordinate)
			invite.ExpectHeader(sipmsg.AcceptContact, sipmsg.AcceptMCPTT)
			invite.ExpectHeader(sipmsg.ResourcePriority, "mcpttp.1")
		})
	}
}

func TestAdhocEmergencyByRefer(t *testing.T) {
	w := newWorld(t)
	w.allow(iwf.AllowAdhocCall)
	w.IWF.Config.Services.Adhoc = kit.ControllingFunction
	session := w.Client.PreEstablish().Established()
	w.Client.Refer(session, []sipmsg.URI{target(w, mcpttinfo.Adhoc, kit.Bo, kit.Emergency), sipmsg.URI(kit.Cy)}).Expect(200)
	invite := w.expectFromDana(kit.ControllingFunction)
	require.Equal(t, []iwf.UserID{kit.Bo, kit.Cy}, callees(invite))
	invite.Accept()
	require.Equal(t, mcpttinfo.True, session.Expect(sip.INVITE).Info.AdhocEmergency)
}

func TestKeysDoNotOutliveTheirCall(t *testing.T) {
	w := newWorld(t)
	session := w.Client.PreEstablish().Established()
	invited := w.Controlling.InvitePrivate(kit.Dana, func(m *kit.Message) { m.SDP.KeyManagement = "mikey AQID" })
	reinvite := session.Expect(sip.INVITE)
	require.Equal(t, "mikey AQID", reinvite.SDP.KeyManagement)
	reinvite.Accept()
	invited.Established().Bye().Expect(200)

	offer := session.Send(sip.INVITE, func(m *kit.Message) { m.SDP = nil }).Expect(200)
	offer.Ack()
	require.Empty(t, offer.SDP.KeyManagement)
}

func TestCallDoesNotNarrowItsSession(t *testing.T) {
	w := newWorld(t)
	terms := offering("AMR-WB/16000", "mc_queueing;mc_priority=7")
	ok := w.Client.PreEstablish(func(m *kit.Message) { m.SDP = nil }, terms).Expect(200)
	session := ok.Ack()
	w.Client.Refer(session, []sipmsg.URI{target(w, mcpttinfo.Private, kit.Alice)}).Expect(200)
	noFloor := func(m *kit.Message) { m.SDP.Floor = sipmsg.Floor{} }
	focus := w.Controlling.Expect(sip.INVITE).Accept(noFloor)

	upgrade := session.Reinvite(kit.Emergency, func(m *kit.Message) { m.SDP = nil }, terms)
	focus.Expect(sip.INVITE).Accept(noFloor)
	answer := upgrade.Expect(200)
	answer.Ack()
	require.Equal(t, ok.SDP.Floor, answer.SDP.Floor, "11.1.1.3.1.3 2xx step 3")
	focus.Bye().Expect(200)

	w.referGroup(session).Expect(200)
	floor := w.Controlling.Expect(sip.INVITE).SDP.Floor
	require.True(t, floor.Enabled && floor.Queueing)
	require.EqualValues(t, 7, floor.Priority)
}

func TestPriorityThatTheFocusDeniesIsSettled(t *testing.T) {
	const yes, no = mcpttinfo.True, mcpttinfo.False
	for name, c := range map[string]struct {
		ask    kit.Edit
		answer mcpttinfo.Info
	}{
		"emergency":             {kit.Emergency, mcpttinfo.Info{Emergency: no, Alert: no}},
		"peril":                 {kit.ImminentPeril, mcpttinfo.Info{ImminentPeril: no}},
		"peril in an emergency": {kit.ImminentPeril, mcpttinfo.Info{Emergency: yes, ImminentPeril: no}},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			session := w.Client.PreEstablish().Established()
			w.referGroup(session, c.ask).Expect(200)
			w.Controlling.Expect(sip.INVITE).Accept(kit.WithInfo(c.answer))
			told := session.Expect(sip.INVITE).Info
			require.Equal(t, c.answer, mcpttinfo.Info{Emergency: told.Emergency, Alert: told.Alert, ImminentPeril: told.ImminentPeril})
		})
	}
}

func TestLeavingNeedsNoDirectory(t *testing.T) {
	for name, lose := range map[string]func(world){
		"outage":  world.loseDirectory,
		"expired": func(w world) { w.dana(func(u *iwf.User) { u.BindingExpires = w.Now() }) },
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			session := w.Client.PreEstablish().Established()
			w.referGroup(session).Expect(200)
			focus := w.Controlling.Expect(sip.INVITE).Accept()
			identity := w.leg(iwf.ToMember).Session
			lose(w)
			w.Client.Leave(session, identity, unbound().edit)
			w.Controlling.ExpectNothing()
			w.Client.Leave(session, identity).Expect(200)
			focus.Expect(sip.BYE).Reply(200)
			require.Zero(t, w.counts().GroupCalls)
		})
	}
}

func TestConfirmationThatWaitsGivesWayToTheFocussInfo(t *testing.T) {
	w := newWorld(t)
	session := w.Client.PreEstablish().Established()
	w.referGroup(session, kit.ImminentPeril).Expect(200)
	focus := w.Controlling.Expect(sip.INVITE).Accept(kit.Warning(149))
	session.Expect(sip.INVITE).Reply(491)
	sent := focus.Info(mcpttinfo.Info{Emergency: mcpttinfo.True, ImminentPeril: mcpttinfo.False})
	session.Expect(sip.INFO).Reply(200)
	sent.Expect(200)
	w.Advance(pause)
	session.ExpectNothing()
	require.Equal(t, iwf.Emergency, w.IWF.Media.OnlyCall().Priority)
}
