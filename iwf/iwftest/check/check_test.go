package check_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest/check"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

type sender func(w *kit.World, edits ...kit.Edit)

// sent returns the last message that a script sends to a server that does nothing.
func sent(t *testing.T, send sender, edits ...kit.Edit) (m sipmsg.Message) {
	t.Helper()
	w := kit.New(t, kit.Options{SkipPurity: true})
	w.IWF.Step = func(_ iwf.Env, state iwf.State, event iwf.Event) (_ iwf.Result, err error) {
		m, err = sipmsg.Read(event.(iwf.Received).Message)
		return iwf.Result{State: state}, err
	}
	send(w, edits...)
	require.NotZero(t, m.Method)
	return m
}

func with(send sender, first ...kit.Edit) sender {
	return func(w *kit.World, edits ...kit.Edit) { send(w, slices.Concat(first, edits)...) }
}

func clientCalls(kind mcpttinfo.SessionType) sender {
	return func(w *kit.World, e ...kit.Edit) { w.Client.CallUsers(kind, []iwf.UserID{kit.Alice}, e...) }
}

func serverCalls(kind mcpttinfo.SessionType) sender {
	return func(w *kit.World, e ...kit.Edit) {
		w.Participating.CallUsers(kind, kit.Alice, []iwf.UserID{kit.Radio1}, e...)
	}
}

func kind(k mcpttinfo.SessionType) kit.Edit { return func(m *kit.Message) { m.Info.SessionType = k } }

func inDialog(m *kit.Message)    { m.To.Params = sipmsg.Params{{Name: "tag", Value: "t"}} }
func noUser(m *kit.Message)      { m.Info.CallingUser = "" }
func noGroup(m *kit.Message)     { m.Info.CallingGroup = "" }
func noTarget(m *kit.Message)    { m.Info.RequestURI = "" }
func noClient(m *kit.Message)    { m.Info.ClientID = "" }
func noOffer(m *kit.Message)     { m.SDP = nil }
func noParts(m *kit.Message)     { m.Parts = nil }
func otherUser(m *kit.Message)   { m.Info.CallingUser = kit.Bo }
func otherTarget(m *kit.Message) { m.Info.RequestURI = mcpttinfo.Target(kit.Bo) }

var (
	noPriority = kit.Without(sipmsg.ResourcePriority)
	noIdentity = kit.Without(sipmsg.PAssertedIdentity)
	noService  = kit.Without(sipmsg.PAssertedService)
	onlyICSI   = kit.Set(sipmsg.AcceptContact, sipmsg.AcceptICSI)
	onlyMCPTT  = kit.Set(sipmsg.AcceptContact, sipmsg.AcceptMCPTT)
	twoUsers   = []kit.Edit{noParts, kit.Recipients(kit.Alice, kit.Bo)}

	regroup = mcpttinfo.Regroup{Action: mcpttinfo.CreateRegroup, URI: kit.Patch9, PreconfiguredGroup: kit.Dispatch, Groups: []iwf.GroupID{kit.Tac1}}
	talker  = mcpttinfo.FloorRequest{User: kit.Alice, Track: mcpttinfo.TrackInfo{References: []uint32{1}}}
)

func clientCall(w *kit.World, e ...kit.Edit) { w.Client.Call(kit.FireNorth, e...) }
func serverCall(w *kit.World, e ...kit.Edit) { w.Participating.Call(kit.Alice, kit.Tac1, e...) }
func inviteUser(w *kit.World, e ...kit.Edit) { w.Controlling.Invite(kit.Radio1, kit.FireNorth, e...) }

func regroupOf(r mcpttinfo.Regroup) kit.Edit {
	return func(m *kit.Message) { m.Parts = nil; kit.WithBody(mcpttinfo.RegroupType, r)(m) }
}

func plain(method sip.RequestMethod, info mcpttinfo.Info, first ...kit.Edit) sender {
	return with(func(w *kit.World, e ...kit.Edit) { w.Controlling.Send(method, w.IWF.Config.Identities.Group, e...) },
		append([]kit.Edit{kit.WithInfo(info)}, first...)...)
}

func edits(e ...kit.Edit) []kit.Edit { return e }

// bends maps a citation to the edits that must cause it, and nothing else.
type bends map[string][]kit.Edit

func TestEachRequest(t *testing.T) {
	aboutGroup := mcpttinfo.Info{RequestURI: mcpttinfo.Target(kit.Radio1), CallingUser: kit.Alice, CallingGroup: kit.Tac1}
	forUsers := regroup
	forUsers.Users = []iwf.UserID{kit.Radio1}
	for name, c := range map[string]struct {
		send  sender
		role  check.Role
		bends bends
	}{
		"client's prearranged call": {with(clientCall, kit.Emergency), check.Originating, bends{
			"10.1.1.3.1.1/INVITE 2": edits(noIdentity), "10.1.1.3.1.1/INVITE 4": edits(noOffer), "10.1.1.3.1.1/INVITE 8": edits(noTarget),
			"10.1.1.2.1.1": edits(kind("party")),
			"6.3.3.1.17":   edits(func(m *kit.Message) { m.Info.Alert = mcpttinfo.Absent }),
			"6.2.1":        edits(func(m *kit.Message) { m.SDP.Floor = sipmsg.Floor{} }),
		}},
		"client's chat call": {with(clientCall, kind(mcpttinfo.Chat)), check.Originating, bends{
			"10.1.2.2": edits(noClient), "6.3.3.1.17": edits(kit.Emergency, kit.ImminentPeril),
		}},
		"client's private call": {clientCalls(mcpttinfo.Private), check.Originating, bends{
			"11.1.1.3.1.1/INVITE 8": edits(noParts), "11.1.1.3.1.1/INVITE 9": twoUsers, "11.1.1.3.1.1/INVITE 14": edits(noOffer),
		}},
		"client's first-to-answer call": {with(clientCalls(mcpttinfo.FirstToAnswer), twoUsers...), check.Originating, bends{"11.1.1.2": edits(onlyICSI)}},
		"client's ambient listening": {clientCalls(mcpttinfo.AmbientListening), check.Originating, bends{
			"11.1.6.3.1.1/INVITE 4": edits(func(m *kit.Message) { m.Info.AmbientListening = "" }), "11.1.6.3.1.1/INVITE 6": twoUsers,
		}},
		"client's adhoc call": {clientCalls(mcpttinfo.Adhoc), check.Originating, bends{"17.4.2.2 7": edits(noParts)}},
		"pre-established session": {func(w *kit.World, e ...kit.Edit) { w.Client.PreEstablish(e...) }, check.Originating, bends{
			"8.2.2": edits(kit.Without(sipmsg.Contact)),
		}},
		"prearranged call": {serverCall, check.Controlling, bends{
			"110.1.1.2.1.1 5": edits(onlyICSI), "110.1.1.2.1.1 6": edits(kit.Set(sipmsg.AcceptContact, sipmsg.AcceptMCPTT+`,*;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require`)),
			"110.1.1.2.1.1 11b": edits(noTarget), "110.1.1.2.1.1 11c": edits(noClient), "110.1.1.2.1.1 12": edits(noOffer),
			"10.1.1.3.1.1/INVITE 11a": edits(kit.Set(sipmsg.AnswerMode, "Auto")), "10.1.1.3.1.1/INVITE 12": edits(noUser),
			"106.3.2.1.3 2": edits(kit.Set(sipmsg.SessionExpiresField, "1800;refresher=uas")), "106.3.2.1.3 3": edits(kit.Without(sipmsg.Supported)),
			"106.3.2.1.3 4": edits(noIdentity), "106.3.2.1.3 5": edits(kit.Set(sipmsg.Contact, "<sip:a@127.0.0.1>")), "106.3.2.1.3 6": edits(noService),
			"106.3.2.1.3 8c": edits(kit.Emergency, noPriority), "106.3.2.1.3 8f": edits(kit.ImminentPeril, noPriority),
			"RFC 4412 3.1": edits(kit.Set(sipmsg.ResourcePriority, "mcpttp.0, mcpttp.15")),
		}},
		"chat call": {with(serverCall, kind(mcpttinfo.Chat)), check.Controlling, bends{"110.1.2.2.1.1 6": edits(onlyMCPTT), "110.1.2.2.1.1 9c": edits(noClient)}},
		"private call": {serverCalls(mcpttinfo.Private), check.Controlling, bends{
			"11.1.1.3.1.1/INVITE 17": edits(noUser), "11.1.1.4.2": twoUsers, "106.3.2.1.3 8j": edits(kit.Emergency, noPriority),
		}},
		"ambient listening": {with(serverCalls(mcpttinfo.AmbientListening), kit.Set(sipmsg.PrivAnswerMode, "Auto")), check.Controlling, bends{
			"11.1.6.3.1.1/INVITE 13": edits(kit.Without(sipmsg.PrivAnswerMode)),
		}},
		"adhoc call": {serverCalls(mcpttinfo.Adhoc), check.Controlling, bends{"17.4.2.2 7": edits(func(m *kit.Message) { m.Info.Criteria = "near" })}},
		"invitation to a group call": {inviteUser, check.Terminating, bends{
			"110.1.1.3.2/INVITE 2": edits(kit.Focus(false)), "10.1.1.4.1.1": edits(noGroup), "6.3.3.1.2": edits(onlyICSI),
			"6.3.3.1.1": edits(noOffer), "6.3.3.1.7": edits(kit.Emergency, noPriority),
		}},
		"invitation to a private call": {with(inviteUser, kind(mcpttinfo.Private), noGroup), check.Terminating, bends{"11.1.1.3.2": edits(kit.Focus(false))}},
		"invitation to an adhoc call": {with(inviteUser, kind(mcpttinfo.Adhoc)), check.Terminating, bends{
			"17.4.2.1.1 3": edits(noIdentity), "17.4.2.1.1 4b": edits(noGroup), "17.4.2.1.1 6a": edits(kit.Emergency, noPriority),
		}},
		"invitation to a constituent": {with(inviteUser, kit.Set(sipmsg.RecvInfo, "g.3gpp.mcptt-floor-request")), check.NonControlling, bends{
			"110.1.1.5.2.3/INVITE 2a": edits(onlyICSI), "110.1.1.5.2.3/INVITE 2b": edits(onlyMCPTT),
			"110.1.1.4.1.2 4b": edits(noGroup), "110.1.1.4.1.2 5": edits(kit.Without(sipmsg.RecvInfo)),
		}},
		"refresh": {with(clientCall, inDialog, noClient, noTarget), check.Originating, nil},
		"upgrade": {with(serverCall, inDialog, kit.Emergency), check.Controlling, bends{"110.1.2.2.1.4 1b": edits(noPriority), "110.1.2.2.1.4 3": edits(noOffer)}},
		"emergency cancel": {with(serverCall, inDialog, kit.CancelEmergency), check.Controlling, bends{
			"110.1.1.2.1.4 2b": edits(noTarget), "110.1.1.2.1.4 3": edits(noUser), "110.1.1.2.1.4 6": edits(noPriority),
		}},
		"imminent peril cancel": {with(serverCall, inDialog, kit.CancelImminentPeril), check.Controlling, bends{
			"110.1.1.2.1.5 2": edits(noPriority), "110.1.1.2.1.5 3a": edits(kind("")), "110.1.1.2.1.5 4": edits(noUser),
		}},
		"private upgrade":      {with(serverCalls(mcpttinfo.Private), inDialog, kit.Emergency), check.Controlling, bends{"11.1.1.3.1.3/re-INVITE 6": edits(noUser)}},
		"news of an emergency": {with(inviteUser, inDialog, kit.Emergency), check.Terminating, bends{"6.3.3.1.6": edits(noPriority)}},
		"call by REFER": {func(w *kit.World, e ...kit.Edit) {
			target := kit.ReferTarget(w.Client, kit.FireNorth, kit.WithInfo(mcpttinfo.Info{SessionType: mcpttinfo.Prearranged}))
			w.Client.Send(sip.REFER, w.IWF.Config.Identities.PreEstablished, append(edits(kit.Recipients(target),
				kit.Set(sipmsg.ReferTo, "<cid:recipients@mcptt.example.org>"), kit.Set(sipmsg.TargetDialog, "c;local-tag=a;remote-tag=b"),
				kit.Set(sipmsg.ReferSub, "false"), kit.Set(sipmsg.Supported, "norefersub"), kit.Set(sipmsg.Require, "multiple-refer")), e...)...)
		}, check.Originating, bends{
			"6.3.2.1.4 1": edits(kit.Set(sipmsg.ReferTo, "<cid:other@mcptt.example.org>")), "6.3.2.1.4 11": twoUsers,
			"8": edits(kit.Without(sipmsg.ReferSub)), "RFC 3515 2.4.1": edits(kit.Without(sipmsg.ReferTo)),
			"6.3.2.1.7": edits(kit.Set(sipmsg.ReferTo, "<sip:call@iwf.example.org;method=BYE>"), kit.Without(sipmsg.TargetDialog)),
		}},
		"floor request": {plain(sip.INFO, aboutGroup, kit.Set(sipmsg.InfoPackage, "g.3gpp.mcptt-floor-request"), kit.WithBody(mcpttinfo.FloorRequestType, talker)), "", bends{
			"110.1.1.4.1.2/INFO conditions 2": edits(noGroup), "6.3.4.1.3": edits(noParts), "6.3.3.1.18": edits(noParts, kit.Without(sipmsg.InfoPackage)),
		}},
		"client's affiliation": {func(w *kit.World, e ...kit.Edit) { w.Client.Affiliate([]iwf.GroupID{kit.Tac1}, e...) }, check.Originating, bends{
			"9.2.2.2.3/conditions 3": edits(noService), "9.2.2.2.3/conditions 4": edits(kit.Without(sipmsg.Event)), "9.2.2.2.3/conditions 5": edits(noParts),
			"9.2.2.2.3 2": edits(noIdentity), "9.2.2.2.3 5": edits(kit.Set(sipmsg.Expires, "3600")), "9.2.2.2.3 9": edits(otherTarget),
			"RFC 3903 4.1": edits(noParts, kit.Set(sipmsg.SIPIfMatch, "e"), kit.Without(sipmsg.Event)),
		}},
		"affiliation at the owner": {func(w *kit.World, e ...kit.Edit) { w.Participating.Affiliate(kit.Alice, kit.Tac1, e...) }, check.Controlling, bends{
			"9.2.2.3.3/conditions 2": edits(noUser), "9.2.2.3.3 3": edits(kit.Without(sipmsg.Expires)), "9.2.2.3.3 7": edits(otherTarget), "9.2.2.3.3 8": edits(otherUser),
			"9.2.2.3.3/conditions 5": edits(noParts, kit.WithBody(mcpttinfo.PresenceType, mcpttinfo.UserPresence{
				User: kit.Alice, Clients: []mcpttinfo.ClientGroups{{Client: "urn:x:y", Groups: []mcpttinfo.GroupAffiliation{{Group: kit.Tac1}}}},
			})),
		}},
		"watching a user": {func(w *kit.World, e ...kit.Edit) {
			w.Client.WatchAffiliations(kit.Radio1, append(edits(otherUser), e...)...)
		}, check.Terminating, bends{
			"9.2.2.2.4/conditions 2": edits(noTarget), "9.2.2.2.4 3": edits(noUser),
		}},
		"watching at the owner": {func(w *kit.World, e ...kit.Edit) { w.Participating.WatchAffiliation(kit.Alice, kit.Tac1, e...) }, check.Controlling, bends{
			"9.2.2.3.4/conditions 5": edits(otherUser), "9.2.2.3.4 3": edits(kit.Set(sipmsg.Expires, "60")),
		}},
		"watching a call": {plain(sip.SUBSCRIBE, aboutGroup, kit.Set(sipmsg.Event, "conference"), kit.Set(sipmsg.Expires, "0")), check.Controlling, bends{
			"10.1.3": edits(kit.Set(sipmsg.Accept, mcpttinfo.PresenceType)),
		}},
		"conference state": {plain(sip.NOTIFY, aboutGroup, kit.Set(sipmsg.Event, "conference"), kit.Set(sipmsg.SubscriptionState, "active"),
			kit.WithBody(mcpttinfo.ConferenceType, mcpttinfo.Conference{Entity: kit.Tac1})), "", bends{
			"RFC 6665 8.2": edits(kit.Without(sipmsg.SubscriptionState)), "6.3.3.4": edits(noGroup),
		}},
		"affiliation command": {plain(sip.MESSAGE, aboutGroup, kit.WithBody(mcpttinfo.CommandType, mcpttinfo.Command{Affiliate: []iwf.GroupID{kit.Tac1}})), check.Terminating, bends{
			"9.2.2.2.8/conditions 2": edits(noUser), "9.2.2.2.8/conditions 3": edits(noService),
		}},
		"regroup": {plain(sip.MESSAGE, aboutGroup, regroupOf(regroup)), check.NonControlling, bends{
			"16.2.4.1 3c": edits(regroupOf(mcpttinfo.Regroup{Action: regroup.Action, URI: regroup.URI, Groups: regroup.Groups})),
			"16.2":        edits(noIdentity, regroupOf(mcpttinfo.Regroup{Action: mcpttinfo.RemoveRegroup, URI: regroup.URI})),
		}},
		"regroup's users": {plain(sip.MESSAGE, aboutGroup, regroupOf(forUsers)), check.Terminating, bends{
			"16.2.4.1 7f": edits(regroupOf(regroup)), "16.2.4.1 7g": edits(noIdentity),
		}},
		"client's alert": {func(w *kit.World, e ...kit.Edit) { w.Client.Alert(kit.Tac1, e...) }, check.Originating, bends{"12.1": edits(noClient)}},
		"alert":          {func(w *kit.World, e ...kit.Edit) { w.Participating.Alert(kit.Alice, kit.Tac1, e...) }, check.Controlling, bends{"12.1.3.1": edits(onlyMCPTT)}},
		"news of an alert": {func(w *kit.World, e ...kit.Edit) { w.Controlling.Alert(kit.Radio1, kit.Tac1, e...) }, check.Terminating, bends{
			"6.3.3.1.11": edits(noGroup), "6.3.3.1.20": edits(func(m *kit.Message) { m.Info.AlertAcknowledged = mcpttinfo.True }),
		}},
	} {
		t.Run(name, func(t *testing.T) {
			m := sent(t, c.send)
			assert.Equal(t, c.role, check.RoleOf(m))
			assert.Empty(t, check.Message(m, ""))
			for want, bend := range c.bends {
				found := check.Message(sent(t, c.send, bend...), c.role)
				if assert.Len(t, found, 1, want) {
					assert.Equal(t, want, found[0].Ref.String(), found[0].Problem)
				}
			}
		})
	}
}

func TestAGivenRoleOverridesTheGuess(t *testing.T) {
	m := sent(t, func(w *kit.World, e ...kit.Edit) { w.NonControlling.Call(kit.Patch1, kit.FireNorth, e...) }, noTarget)
	assert.Equal(t, "[6.3.4.1.4 (modelled): no <mcptt-request-uri>]", fmt.Sprint(check.Message(m, check.Controlling)))
}

func TestAnUnreadableBodyIsNotBlamedForEachElement(t *testing.T) {
	for _, body := range []string{
		"<mcpttinfo",
		`<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><emergency-ind type="Encrypted">` +
			`<EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#"/></emergency-ind></mcptt-Params></mcpttinfo>`,
	} {
		found := check.Message(sent(t, inviteUser, kit.WithBody(mcpttinfo.InfoType, kit.Text(body))), "")
		require.Len(t, found, 1)
		assert.Equal(t, "F.1", found[0].Ref.Clause)
	}
	assert.Len(t, check.Body(sipmsg.Part{Type: mcpttinfo.InfoType, Charset: "ebcdic", Body: []byte("<a/>")}), 1)
	assert.Len(t, check.Body(sipmsg.Part{Type: sipmsg.SDPType, Body: []byte("hello")}), 1)
	assert.Empty(t, check.Body(sipmsg.Part{Type: "text/plain", Body: []byte("hello")}))
}

// Every sample means the same. Only those whose spelling breaks a rule depart.
func TestFieldSamples(t *testing.T) {
	want := map[string]string{
		"icsi-unescaped": "RFC 3840", "sdp-connection-after-time": "RFC 4566", "sdp-info-after-attribute": "RFC 4566",
		"sdp-no-final-line-end": "RFC 4566", "sdp-proto-upper-case": "6.2.1", "xml-part-first": "6.5",
		"xml-bare-values": "F.1", "xml-element-order": "F.1", "xml-no-namespace": "F.1",
	}
	files, err := filepath.Glob("../../../sipmsg/testdata/field/*.sip")
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		data, err := os.ReadFile(file)
		require.NoError(t, err)
		parsed, err := sipmsg.NewParser().ParseSIP(data)
		require.NoError(t, err)
		m, err := sipmsg.Read(parsed)
		require.NoError(t, err)
		var clauses []string
		for _, d := range check.Message(m, "") {
			clauses = append(clauses, d.Ref.Clause)
		}
		assert.Equal(t, want[strings.TrimSuffix(filepath.Base(file), ".sip")], strings.Join(slices.Compact(clauses), " "), file)
	}
}

func ExampleMessage() {
	// sipmsg.Read makes such a value from any sipgo message.
	request := sipmsg.Message{
		Method: sip.SUBSCRIBE,
		Header: sipmsg.Header{}.With(sipmsg.Event, "presence").With(sipmsg.PAssertedIdentity, "<sip:dana@ims.example.org>"),
		Parts: []sipmsg.Part{{Type: mcpttinfo.InfoType, Body: []byte(`
			<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
			  <mcptt-request-uri>sip:dana@lmr.example.org</mcptt-request-uri>
			</mcptt-Params></mcpttinfo>`)}},
	}
	for _, departure := range check.Message(request, check.Originating) {
		fmt.Println(departure)
	}
	// Output:
	// 9.2.2.2.4/conditions 3: no P-Asserted-Service with urn:urn-7:3gpp-service.ims.icsi.mcptt
	// F.1: <mcptt-request-uri> has a bare value, not wrapped in <mcpttURI>
}
