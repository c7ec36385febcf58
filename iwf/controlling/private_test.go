package controlling_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// ring has Alice call Bo.
func (s *scene) ring(kind mcpttinfo.SessionType, edits ...kit.Edit) *kit.Transaction {
	return s.pf.CallUsers(kind, alice, []iwf.UserID{bo}, edits...)
}

func (s *scene) private(edits ...kit.Edit) (caller, callee *kit.Dialog) {
	s.t.Helper()
	call := s.ring(mcpttinfo.Private, edits...)
	callee = s.invited(bo).Accept()
	return call.Established(), callee
}

func keyed(key string) kit.Edit { return func(m *kit.Message) { m.SDP.KeyManagement = key } }

func TestPrivateCall(t *testing.T) {
	s := newScene(t)
	call := s.ring(mcpttinfo.Private, kit.Talk, keyed("mikey AAAA"), kit.Set(sipmsg.AnswerMode, "Manual"))
	invite := s.invited(bo)
	invite.ExpectInfo(mcpttinfo.Info{SessionType: mcpttinfo.Private, RequestURI: mcpttinfo.Target(bo), CallingUser: alice})
	invite.ExpectHeader(sipmsg.AnswerMode, "Manual")
	assert.Equal(t, []any{"mikey AAAA", false}, []any{invite.SDP.KeyManagement, invite.SDP.Floor.ImplicitRequest})
	invite.Reply(180)
	call.Expect(180)
	callee := invite.Accept(keyed("mikey BBBB"))
	ok := call.Expect(200)
	assert.Equal(t, []any{"mikey BBBB", true}, []any{ok.SDP.KeyManagement, ok.SDP.Floor.ImplicitRequest})
	caller := ok.Ack()
	s.pf.WatchConference(caller).Expect(404)
	callee.Bye().Expect(200)
	hungUp(caller)
	s.CheckLadder("testdata/private.ladder")
	s.ExpectIdle()
}

func TestPrivateRefusals(t *testing.T) {
	s := newScene(t)
	call := func(edits ...kit.Edit) func() *kit.Transaction {
		return func() *kit.Transaction { return s.ring(mcpttinfo.Private, edits...) }
	}
	s.refused(call(kit.Without(mcpttinfo.ResourceListsType), otherCodec), 403, sipmsg.WarnNoCalledParty)
	s.refused(call(kit.Recipients(bo, cy)), 403, sipmsg.WarnNoCalledParty)
	s.refused(call(kit.Recipients(alice)), 403, sipmsg.WarnNoCalledParty)
	s.refused(call(kit.WithBody(mcpttinfo.ResourceListsType, kit.Text("<"))), 403, sipmsg.WarnNoCalledParty)
	s.refused(call(otherCodec, kit.ImminentPeril), 488)
	s.refused(call(kit.ImminentPeril), 403, sipmsg.WarnInvalidCombination)
	s.refused(call(kit.Set(sipmsg.ResourcePriority, emergency)), 403)
	s.refused(call(kit.Recipients("sip:nobody@mcptt.example.org")), 404)
	s.refused(call(func(m *kit.Message) { m.Info.SessionType = mcpttinfo.Chat }), 403, sipmsg.WarnFunctionNotAllowed)
	s.policy.AllowRemotePriority = false
	s.refused(call(kit.Emergency), 403).ExpectInfo(mcpttinfo.Info{Emergency: no, Alert: no})
	s.IWF.Directory = outage{s.IWF.Directory, string(bo)}
	s.refused(call(), 500)
	s.policy.AllowPrivate = false
	s.refused(call(otherCodec), 403, sipmsg.WarnFunctionNotAllowed)
}

func TestPrivateFailureAndCancel(t *testing.T) {
	s := newScene(t)
	call := s.ring(mcpttinfo.Private, kit.Emergency, kit.Alert)
	invite := s.invited(bo)
	assert.Equal(t, says(yes, 0, yes), flags(invite.Info))
	invite.Reply(480, kit.Warning(sipmsg.WarnDeclined))
	call.Expect(480).ExpectWarning(sipmsg.WarnDeclined)

	call = s.ring(mcpttinfo.Private)
	invite = s.invited(bo)
	assert.Equal(t, says(0, 0, 0), flags(invite.Info), "a private emergency ends with its call")
	invite.Reply(180)
	call.Cancel().Expect(200)
	invite.AcceptCancel()
	s.ExpectIdle()
}

func TestPrivateRelease(t *testing.T) {
	t.Run("idle floor", func(t *testing.T) {
		s := newScene(t)
		caller, callee := s.private()
		s.IWF.Media.Report(iwf.CallInactive{Call: s.IWF.Media.OnlyCall().Call})
		hungUp(caller, callee)
		s.ExpectIdle()
	})
	t.Run("no floor to be idle", func(t *testing.T) {
		s := newScene(t)
		caller, _ := s.private(func(m *kit.Message) { m.SDP.Floor = sipmsg.Floor{} })
		assert.False(t, s.seat(bo).Floor.Enabled)
		s.IWF.Media.Report(iwf.CallInactive{Call: s.IWF.Media.OnlyCall().Call})
		caller.ExpectNothing()
	})
	t.Run("mc_no_floor_ctrl", func(t *testing.T) {
		s := newScene(t)
		caller, _ := s.private(func(m *kit.Message) { m.SDP.Floor.NoFloorControl = true })
		assert.False(t, s.seat(bo).Floor.Enabled)
		s.IWF.Media.Report(iwf.CallInactive{Call: s.IWF.Media.OnlyCall().Call})
		caller.ExpectNothing()
	})
	t.Run("an unconfirmed callee takes no floor", func(t *testing.T) {
		s := newScene(t)
		s.policy.BuffersMedia = true
		call := s.ring(mcpttinfo.Private)
		invite := s.invited(bo)
		invite.Reply(183, kit.Set(sipmsg.PAnswerState, "Unconfirmed"))
		caller := call.Established()
		invite.Accept(func(m *kit.Message) { m.SDP.Floor = sipmsg.Floor{} })
		s.IWF.Media.Report(iwf.CallInactive{Call: s.IWF.Media.OnlyCall().Call})
		caller.ExpectNothing()
	})
	t.Run("caller leaves", func(t *testing.T) {
		s := newScene(t)
		caller, callee := s.private()
		caller.Bye().Expect(200)
		assert.Empty(t, s.IWF.Media.Calls())
		hungUp(callee)
		s.ExpectIdle()
	})
	t.Run("time limit", func(t *testing.T) {
		s := newScene(t)
		s.policy.PrivateDuration = time.Minute
		caller, callee := s.private()
		s.Advance(time.Minute)
		for _, d := range []*kit.Dialog{caller, callee} {
			bye := d.Expect(sip.BYE)
			assert.Equal(t, mcpttinfo.PrivateCallExpiry, bye.Info.ReleaseReason)
			bye.Reply(200)
		}
		s.ExpectIdle()
	})
	t.Run("unconfirmed callee fails", func(t *testing.T) {
		s := newScene(t)
		s.policy.BuffersMedia = true
		call := s.ring(mcpttinfo.Private)
		invite := s.invited(bo)
		invite.Reply(183, kit.Set(sipmsg.PAnswerState, "Unconfirmed"))
		caller := call.Established()
		invite.Reply(486)
		hungUp(caller)
	})
}

func TestPrivateEmergency(t *testing.T) {
	s := newScene(t)
	caller, callee := s.private()
	priority := func() iwf.Priority { return s.IWF.Media.OnlyCall().Priority }
	caller.Send(sip.INVITE).Established()

	upgrade := callee.Reinvite(kit.Emergency)
	caller.Expect(sip.INVITE).Reply(488)
	upgrade.Expect(488)
	assert.Equal(t, iwf.Normal, priority())

	upgrade = callee.Reinvite(kit.Emergency, kit.Alert)
	upgrade.ExpectNoFinal()
	relayed := reinvited(caller)
	relayed.ExpectHeader(sipmsg.ResourcePriority, emergency)
	assert.Equal(t, []any{says(yes, 0, yes), bo}, []any{flags(relayed.Info), relayed.Info.CallingUser})
	upgrade.Established()
	assert.Equal(t, []iwf.Priority{iwf.Emergency, iwf.Emergency}, []iwf.Priority{priority(), s.seat(bo).Priority})

	caller.Reinvite(kit.CancelEmergency, kit.Set(sipmsg.ResourcePriority, emergency)).Expect(403)
	s.policy.AllowRemotePriority = false
	caller.Reinvite(kit.CancelEmergency).Expect(403).ExpectInfo(mcpttinfo.Info{Emergency: yes})

	// Bo may cancel the emergency, but not the alert.
	s.IWF.EditUser(bo, func(u *iwf.User) {
		u.Kind, u.PublicID, u.Allow = iwf.ClientUser, "sip:bo@ims.example.org", []iwf.Permission{iwf.AllowCancelPrivateEmergency}
	})
	cancel := callee.Reinvite(kit.CancelEmergency, kit.CancelAlert)
	relayed = reinvited(caller)
	relayed.ExpectHeader(sipmsg.ResourcePriority, normal)
	assert.Equal(t, says(no, 0, yes), flags(relayed.Info))
	ok := cancel.Expect(200)
	ok.ExpectWarning(sipmsg.WarnInfoPending)
	assert.Equal(t, yes, ok.Ack().Expect(sip.INFO).Info.Alert)
	assert.Equal(t, iwf.Normal, priority())
}

func TestPrivateUpgradeRaces(t *testing.T) {
	t.Run("both at once", func(t *testing.T) {
		s := newScene(t)
		caller, callee := s.private()
		upgrade := caller.Reinvite(kit.Emergency)
		callee.Expect(sip.INVITE).Reply(491)
		callee.Reinvite(kit.Emergency).Expect(491)
		s.Advance(5 * time.Second)
		reinvited(callee)
		upgrade.Established()
	})
	t.Run("withdrawn", func(t *testing.T) {
		s := newScene(t)
		caller, callee := s.private()
		upgrade := caller.Reinvite(kit.Emergency)
		upgrade.Cancel().Expect(200)
		upgrade.Expect(487)
		reinvited(callee)
		assert.Equal(t, yes, reinvited(caller).Info.Emergency, "both ends must agree")
	})
	t.Run("raised anew while the news of a cancel waits", func(t *testing.T) {
		s := newScene(t)
		caller, callee := s.private(kit.Emergency)
		cancel := caller.Reinvite(kit.CancelEmergency)
		cancel.Cancel().Expect(200)
		cancel.Expect(487)
		reinvited(callee)
		caller.Expect(sip.INVITE).Reply(504)
		upgrade := caller.Reinvite(kit.Emergency)
		reinvited(callee)
		upgrade.Established()
		s.Advance(5 * time.Second)
		assert.Equal(t, yes, reinvited(caller).Info.Emergency)
		caller.ExpectNothing()
	})
}

func TestFirstToAnswer(t *testing.T) {
	s := newScene(t)
	ring := func() (*kit.Transaction, *kit.Request, *kit.Request) {
		call := s.pf.CallUsers(mcpttinfo.FirstToAnswer, alice, []iwf.UserID{bo, cy, bo})
		first, second := s.invited(bo), s.invited(cy)
		s.pf.ExpectNothing(sip.INVITE)
		first.ExpectHeader(sipmsg.PrivAnswerMode, "Manual")
		first.Reply(180)
		second.Reply(180)
		call.Expect(183)
		assert.Empty(t, call.Responses())
		return call, first, second
	}
	call, first, second := ring()
	first.Reply(486)
	call.ExpectNoFinal()
	second.Reply(603)
	call.Expect(603)

	call, first, second = ring()
	second.Accept()
	ok := call.Expect(200)
	assert.Equal(t, cy, ok.Info.CalledParty.User())
	ok.Ack()
	s.pf.ExpectFor(sip.CANCEL, bo).Reply(200)
	bye := first.Accept().Expect(sip.BYE) // Its 200 crossed the CANCEL.
	assert.Equal(t, mcpttinfo.NotSelectedForCall, bye.Info.ReleaseReason)
	bye.Reply(200)
	assert.Len(t, s.IWF.Media.OnlyCall().Legs, 2)
}

func TestAmbientListening(t *testing.T) {
	const mayRelease = "*;+g.3gpp.mcptt.ambient-listening-call-release"
	t.Run("remote-init", func(t *testing.T) {
		s := newScene(t)
		s.policy.PrivateDuration = time.Minute
		call := s.ring(mcpttinfo.AmbientListening, kit.Talk)
		invite := s.invited(bo)
		invite.ExpectHeader(sipmsg.AlertInfo, "<file:///dev/null>")
		invite.ExpectHeader(sipmsg.FeatureCaps)
		assert.Equal(t, []any{true, sipmsg.RecvOnly}, []any{invite.SDP.Floor.ImplicitRequest, invite.SDP.Speech.Direction})
		heard := invite.Accept()
		ok := call.Expect(200)
		ok.ExpectHeader(sipmsg.FeatureCaps, mayRelease)
		assert.False(t, ok.SDP.Floor.ImplicitRequest)
		listener := ok.Ack()
		assert.True(t, s.seat(alice).Floor.ReceiveOnly && s.seat(bo).Floor.Requested)
		s.Advance(time.Minute)
		assert.Empty(t, heard.Expect(sip.BYE).Info.ReleaseReason)
		assert.Equal(t, mcpttinfo.PrivateCallExpiry, listener.Expect(sip.BYE).Info.ReleaseReason)
	})
	t.Run("local-init", func(t *testing.T) {
		s := newScene(t)
		call := s.ring(mcpttinfo.AmbientListening, kit.Talk, func(m *kit.Message) {
			m.Info.AmbientListening, m.SDP.Speech.Direction = mcpttinfo.LocalInit, sipmsg.SendOnly
		})
		invite := s.invited(bo)
		invite.ExpectHeader(sipmsg.FeatureCaps, mayRelease)
		assert.False(t, invite.SDP.Floor.ImplicitRequest)
		invite.Accept()
		call.Established()
		assert.True(t, s.seat(bo).Floor.ReceiveOnly && s.seat(alice).Floor.Accepted)
	})
	t.Run("refused", func(t *testing.T) {
		s := newScene(t)
		call := s.ring(mcpttinfo.AmbientListening)
		s.invited(bo).Reply(486)
		call.Expect(480)
	})
}
