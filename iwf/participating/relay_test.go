package participating_test

import (
	"net/netip"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// cross sends a re-INVITE, has the other end accept it, and returns it as that end got it.
func cross(from, to *kit.Dialog, edits ...kit.Edit) *kit.Request {
	sent := from.Reinvite(edits...)
	got := to.Expect(sip.INVITE)
	got.Accept()
	sent.Established()
	return got
}

func TestPriorityFollowsAcceptedReinvites(t *testing.T) {
	w := newWorld(t)
	c := w.groupCall()
	for i, step := range []struct {
		from, to       *kit.Dialog
		edit           kit.Edit
		call, personal iwf.Priority
	}{
		{c.client, c.focus, kit.ImminentPeril, iwf.ImminentPeril, iwf.ImminentPeril},
		{c.focus, c.client, kit.Emergency, iwf.Emergency, iwf.Normal},
		{c.client, c.focus, kit.ImminentPeril, iwf.Emergency, iwf.Normal},
		{c.client, c.focus, kit.CancelImminentPeril, iwf.Emergency, iwf.Normal},
		{c.client, c.focus, kit.Emergency, iwf.Emergency, iwf.Emergency},
		{c.focus, c.client, kit.CancelAlert, iwf.Emergency, iwf.Emergency},
		{c.focus, c.client, kit.CancelEmergency, iwf.Normal, iwf.Normal},
		{c.focus, c.client, kit.ImminentPeril, iwf.ImminentPeril, iwf.Normal},
		{c.focus, c.client, kit.CancelImminentPeril, iwf.Normal, iwf.Normal},
	} {
		cross(step.from, step.to, step.edit)
		require.Equal(t, step.call, w.IWF.Media.OnlyCall().Priority, i)
		require.Equal(t, step.personal, w.leg(iwf.ToMember).Priority, i)
	}
	got := cross(c.focus, c.client, kit.Emergency, withKeys)
	got.ExpectHeader(sipmsg.ResourcePriority, emergency)
	require.Equal(t, kit.Alice, got.Info.CallingUser)
	require.Equal(t, mcpttinfo.True, got.Info.Emergency)
	require.Empty(t, got.Info.MulticastKeys)
	require.Len(t, commands[iwf.MulticastKeys](w), 1)
}

func TestMovingOneLegDoesNotCross(t *testing.T) {
	w := newWorld(t)
	c := w.groupCall()
	moved := netip.MustParseAddrPort("127.0.0.9:5004")
	c.client.Send(sip.INVITE, func(m *kit.Message) { m.SDP.Speech.Address = moved }).Established()
	c.focus.Send(sip.INVITE).Established()
	c.client.Send(sip.UPDATE, kit.Set(sipmsg.ResourcePriority, emergency)).Expect(200)
	w.Controlling.ExpectNothing()
	w.Client.ExpectNothing()
	require.Equal(t, moved, w.leg(iwf.ToMember).Remote.Speech)
	require.Equal(t, iwf.Normal, w.IWF.Media.OnlyCall().Priority)
}

func TestGlarePassesThrough(t *testing.T) {
	w := newWorld(t)
	c := w.groupCall()
	upgrade := c.client.Reinvite(kit.Emergency)
	ours := c.focus.Expect(sip.INVITE)
	c.focus.Reinvite(kit.ImminentPeril).Expect(491)
	ours.Reply(491)
	upgrade.Expect(491)
	w.Advance(10 * time.Second)
	w.Controlling.ExpectNothing() // The ends retry, and we do not.
	cross(c.client, c.focus, kit.Emergency)
}

func TestGlareWhileOurCopyWaits(t *testing.T) {
	w := newWorld(t)
	c := w.groupCall()
	unacknowledged := c.focus.Send(sip.INVITE).Expect(200)
	upgrade := c.client.Reinvite(kit.Emergency)
	c.focus.Reinvite(kit.ImminentPeril).Expect(491)
	unacknowledged.Ack()
	c.focus.Expect(sip.INVITE).Accept()
	upgrade.Established()
}

func TestCancelledReinvite(t *testing.T) {
	for _, tooLate := range []bool{false, true} {
		w := newWorld(t)
		c := w.groupCall()
		upgrade := c.client.Reinvite(kit.Emergency)
		ours := c.focus.Expect(sip.INVITE)
		ours.Reply(100)
		upgrade.Cancel().Expect(200)
		upgrade.Expect(487)
		c.client.Reinvite(kit.ImminentPeril).Expect(491) // The first one's answer must not become this one's.
		if !tooLate {
			ours.AcceptCancel()
			require.Equal(t, iwf.Normal, w.IWF.Media.OnlyCall().Priority)
			cross(c.client, c.focus, kit.Emergency)
			continue
		}
		ours.Accept()
		told := c.client.Expect(sip.INVITE)
		told.Accept()
		require.Equal(t, mcpttinfo.True, told.Info.Emergency)
		require.Equal(t, iwf.Emergency, w.IWF.Media.OnlyCall().Priority)
	}
}

func TestRepeatedCancelGivesWayToANewEmergency(t *testing.T) {
	w := newWorld(t)
	c := w.groupCall(kit.Emergency)
	cancel := c.client.Reinvite(kit.CancelEmergency)
	c.focus.Expect(sip.INVITE).Reply(504)
	cancel.Expect(504)
	c.focus.Reinvite(kit.ImminentPeril).Expect(491)
	cross(c.focus, c.client, kit.Emergency)
	w.Advance(5 * time.Second)
	c.focus.ExpectNothing()
	require.Equal(t, iwf.Emergency, w.IWF.Media.OnlyCall().Priority)
}

func TestWaitingNewsUndoesNoLaterRequestOfTheClient(t *testing.T) {
	for want, requests := range map[iwf.Priority][2]kit.Edit{
		iwf.Emergency: {kit.CancelEmergency, kit.Emergency},
		iwf.Normal:    {kit.Emergency, kit.CancelEmergency},
	} {
		w := newWorld(t)
		c := w.groupCall(kit.Emergency)
		first := c.client.Reinvite(requests[0])
		c.focus.Expect(sip.INVITE).Reply(504)
		first.Expect(504)
		w.Advance(3 * time.Second)
		c.focus.Expect(sip.INVITE).Accept()
		c.client.Expect(sip.INVITE).Reply(491)

		cross(c.client, c.focus, requests[1])
		w.Advance(5 * time.Second)
		c.client.ExpectNothing()
		require.Equal(t, want, w.IWF.Media.OnlyCall().Priority)
	}
}

func TestReinviteCancelledBeforeItsCopyLeaves(t *testing.T) {
	w := newWorld(t)
	c := w.groupCall()
	unacknowledged := c.focus.Send(sip.INVITE).Expect(200)
	c.client.Reinvite(kit.Emergency).Cancel().Expect(200)
	unacknowledged.Ack()
	w.Controlling.ExpectNothing()
	cross(c.client, c.focus, kit.Emergency)
}

func TestDirectoryOutageStopsNoUpgrade(t *testing.T) {
	w := newWorld(t)
	c := w.groupCall()
	w.loseDirectory()
	w.IWF.Congested = true
	require.Equal(t, kit.Dana, cross(c.client, c.focus, kit.Emergency, kit.Without(sipmsg.PAssertedIdentity)).Info.CallingUser)
}

func TestRefuseUnauthorisedPriority(t *testing.T) {
	const yes, no = mcpttinfo.True, mcpttinfo.False
	w := newWorld(t)
	w.policy().RefuseUnauthorisedPriority = true
	c := w.groupCall(kit.Emergency)
	refused := func(want mcpttinfo.Info, send func() *kit.Transaction) {
		t.Helper()
		w.expectRefusal(send, 403, 0).ExpectInfo(want)
	}
	refused(mcpttinfo.Info{ImminentPeril: no}, func() *kit.Transaction { return w.Client.Call(kit.Patch9, kit.ImminentPeril) })
	refused(mcpttinfo.Info{Emergency: no, Alert: no}, func() *kit.Transaction { return w.callAlice(kit.Emergency) })
	refused(mcpttinfo.Info{Emergency: yes}, func() *kit.Transaction { return c.client.Reinvite(kit.CancelEmergency) })
	refused(mcpttinfo.Info{ImminentPeril: yes}, func() *kit.Transaction { return c.client.Reinvite(kit.CancelImminentPeril) })
	refused(mcpttinfo.Info{Alert: no}, func() *kit.Transaction { return w.Client.Alert(kit.FireNorth) })
	refused(mcpttinfo.Info{Alert: yes}, func() *kit.Transaction { return w.Client.Alert(kit.FireNorth, kit.CancelAlert) })
	w.allow(iwf.AllowCancelGroupEmergency, iwf.AllowAlert)
	cross(c.client, c.focus, kit.CancelEmergency)
	w.Client.Alert(kit.FireNorth)
	w.Controlling.Expect(sip.MESSAGE).Reply(200)
}

func TestAFalseIndicationBesideARaiseNeedsNoRightToCancel(t *testing.T) {
	w := newWorld(t)
	w.policy().RefuseUnauthorisedPriority = true
	w.allow(iwf.AllowImminentPerilCall)
	c := w.groupCall()
	cross(c.client, c.focus, kit.ImminentPeril, func(m *kit.Message) { m.Info.Emergency = mcpttinfo.False })
}

func TestCorrectedPriorityReachesTheClient(t *testing.T) {
	w := newWorld(t)
	placed := w.Client.Call(kit.Dispatch)
	invite := w.Controlling.Expect(sip.INVITE)
	early := invite.Reply(183, kit.Reliable, invite.Answer)
	early.Expect(sip.PRACK).Reply(200)
	early.Send(sip.UPDATE, kit.Set(sipmsg.ResourcePriority, emergency)).Expect(200)
	invite.Accept(func(m *kit.Message) { m.SDP = nil })
	ok := placed.Expect(200)
	require.Len(t, ok.SDP.Speech.Codecs, 1, "the answer came in the 183")
	ok.Ack()
	correction := w.Client.Requests()
	require.Len(t, correction, 1)
	correction[0].ExpectHeader(sipmsg.ResourcePriority, emergency)
	correction[0].Reply(200)
	require.Equal(t, iwf.Emergency, w.IWF.Media.OnlyCall().Priority)
}

func TestInfo(t *testing.T) {
	w := newWorld(t)
	c := w.groupCall(kit.ImminentPeril)
	news := mcpttinfo.Info{Emergency: mcpttinfo.True, ImminentPeril: mcpttinfo.False}
	sent := c.focus.Info(news, withKeys)
	got := c.client.Expect(sip.INFO)
	got.ExpectInfo(news)
	got.ExpectHeader(sipmsg.InfoPackage, "g.3gpp.mcptt-info")
	sent.ExpectNoFinal()
	got.Reply(200)
	sent.Expect(200)
	require.Equal(t, iwf.Emergency, w.IWF.Media.OnlyCall().Priority)
	require.Equal(t, iwf.Normal, w.leg(iwf.ToMember).Priority)

	sent = c.client.Info(mcpttinfo.Info{CallingUser: kit.Alice, Emergency: mcpttinfo.False})
	got = c.focus.Expect(sip.INFO)
	require.Equal(t, kit.Dana, got.Info.CallingUser)
	got.Reply(403, kit.Warning(100))
	sent.Expect(403).ExpectWarning(100)
	require.Equal(t, iwf.Emergency, w.IWF.Media.OnlyCall().Priority)

	c.client.Info(news, kit.Set(sipmsg.InfoPackage, "g.3gpp.mcptt-floor-request")).Expect(469)
	c.client.Info(news, kit.Set(sipmsg.PAssertedIdentity, "<"+string(evePublic)+">")).Expect(403)
	c.client.Send(sip.REFER).Expect(405)
	w.Controlling.ExpectNothing()
}

func TestNothingOvertakesTheClientsAnswer(t *testing.T) {
	w := newWorld(t)
	placed := w.Client.Call(kit.FireNorth, kit.Emergency, kit.Alert)
	w.IWF.Media.Hold() // The client's 200 waits for ports.
	focus := w.Controlling.Expect(sip.INVITE).Accept(kit.Warning(149))
	info := focus.Info(mcpttinfo.Info{Emergency: mcpttinfo.True, Alert: mcpttinfo.False})
	change := focus.Reinvite(kit.CancelEmergency)
	w.IWF.Media.Resume()
	w.Client.ExpectNothing()
	client := placed.Established()
	got := client.Expect(sip.INFO)
	require.Equal(t, mcpttinfo.False, got.Info.Alert)
	got.Reply(200)
	info.Expect(200)
	client.Expect(sip.INVITE).Accept()
	change.Established()
}

func TestEarlyInfoIsBoundedAndAnswered(t *testing.T) {
	w := newWorld(t)
	w.Client.Call(kit.FireNorth)
	focus := w.Controlling.Expect(sip.INVITE).Accept()
	var waiting []*kit.Transaction
	for range 4 {
		waiting = append(waiting, focus.Info(mcpttinfo.Info{Alert: mcpttinfo.False}))
	}
	focus.Info(mcpttinfo.Info{Alert: mcpttinfo.False}).Expect(500)
	focus.Bye()
	for _, info := range waiting {
		info.Expect(487)
	}
}

func TestByeIsRelayedAndAnsweredLast(t *testing.T) {
	const reason = `SIP;cause=200;text="User requested release"`
	w := newWorld(t)
	c := w.groupCall()
	bye := c.client.Bye(kit.Set(sipmsg.Reason, reason), kit.WithInfo(mcpttinfo.Info{CallingUser: kit.Alice}))
	got := c.focus.Expect(sip.BYE)
	got.ExpectHeader(sipmsg.Reason, reason)
	got.ExpectHeader(sipmsg.PAssertedIdentity, asDana)
	require.Equal(t, kit.Dana, got.Info.CallingUser)
	require.Empty(t, w.IWF.Media.Calls())

	c = w.groupCall() // The N6 slot is free already.
	bye.ExpectNoFinal()
	got.Reply(200)
	bye.Expect(200)

	why := mcpttinfo.Info{ReleaseReason: mcpttinfo.AdministratorAction}
	bye = c.focus.Bye(kit.WithInfo(why), withKeys)
	c.client.Expect(sip.BYE).ExpectInfo(why)
	w.Advance(6 * time.Second) // The client never answers.
	bye.Expect(200)
	w.ExpectIdle()
}

func TestLosingOneLegEndsTheOther(t *testing.T) {
	for _, party := range []iwf.Party{iwf.ToMember, iwf.ToFocus} {
		w := newWorld(t)
		c := w.groupCall()
		pending := c.client.Reinvite(kit.Emergency)
		w.IWF.Media.Report(iwf.LegLost{Leg: w.leg(party).Leg})
		pending.Expect(487)
		c.client.Expect(sip.BYE).Reply(200)
		c.focus.Expect(sip.BYE).Reply(200)
		w.ExpectIdle()
	}
}

// 10.1.1.3.1.1 2xx step 10, 11.1.1.3.1.1 2xx step 8.
func TestCallThatTheClientDoesNotRefreshEnds(t *testing.T) {
	for _, place := range []func(world, ...kit.Edit) *kit.Transaction{
		world.callAlice, func(w world, edits ...kit.Edit) *kit.Transaction { return groupCaller(w)(edits...) },
	} {
		w := newWorld(t)
		c := w.answer(place(w, kit.Set(sipmsg.SessionExpiresField, "120")))
		w.Advance(80 * time.Second)
		c.client.ExpectNothing()
		w.Advance(15 * time.Second)
		c.client.Expect(sip.BYE).Reply(200)
		c.focus.Expect(sip.BYE).Reply(200)
		w.ExpectIdle()
	}
}

func TestCallSurvivesARestart(t *testing.T) {
	w := newWorld(t)
	c := w.groupCall(kit.Emergency)
	before := w.IWF.Media.OnlyCall()
	w.IWF.Restart()
	after := w.IWF.Media.OnlyCall()
	require.Equal(t, before.OpenCall, after.OpenCall)
	require.ElementsMatch(t, before.Legs, after.Legs)
	c.hangUp()
	w.ExpectIdle()
}

func TestPriorityThatAReinviteOnlyMarksReachesTheMediaPlane(t *testing.T) {
	w := newWorld(t)
	c, marked := w.groupCall(), kit.Set(sipmsg.ResourcePriority, emergency)
	cross(c.client, c.focus, marked)
	require.Equal(t, iwf.Normal, w.IWF.Media.OnlyCall().Priority, "a client's word is not enough")
	cross(c.focus, c.client, marked)
	require.Equal(t, iwf.Emergency, w.IWF.Media.OnlyCall().Priority)
	require.Equal(t, iwf.Normal, w.leg(iwf.ToMember).Priority)
	cross(c.focus, c.client, kit.CancelEmergency, marked)
	require.Equal(t, iwf.Normal, w.IWF.Media.OnlyCall().Priority)
}
