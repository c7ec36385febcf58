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

// flags lists emergency-ind, imminentperil-ind and alert-ind.
func flags(info mcpttinfo.Info) [3]mcpttinfo.Flag {
	return [...]mcpttinfo.Flag{info.Emergency, info.ImminentPeril, info.Alert}
}

func says(emergency, peril, alert mcpttinfo.Flag) [3]mcpttinfo.Flag {
	return [...]mcpttinfo.Flag{emergency, peril, alert}
}

// withAbsentee is a call of Alice and Bo that Cy, who is affiliated, has declined.
func withAbsentee(t *testing.T) (s *scene, caller, member *kit.Dialog) {
	t.Helper()
	s = newScene(t, alice, bo, cy)
	caller, called := s.call(bo)
	s.invited(cy).Reply(486)
	return s, caller, called[0]
}

func TestUpgradeAndCancelReachEveryone(t *testing.T) {
	s, caller, member := withAbsentee(t)
	s.IWF.EditUser(bo, func(u *iwf.User) { u.Organization = "Fire" })
	// The body of a re-INVITE cannot speak for someone else.
	ok := member.Reinvite(kit.Emergency, kit.Alert, kit.Talk, kit.Located(here), as(cy)).Expect(200)
	ok.ExpectWarning()
	assert.True(t, ok.SDP.Floor.ImplicitRequest)
	ok.Ack()
	for _, request := range []*kit.Request{reinvited(caller), s.told(cy)} {
		assert.Equal(t, says(yes, 0, yes), flags(request.Info))
		assert.Equal(t, []any{bo, tac, "Fire"}, []any{request.Info.CallingUser, request.Info.CallingGroup, request.Info.Organization})
		assert.NotNil(t, request.Location().Coordinate)
		request.ExpectHeader(sipmsg.ResourcePriority, emergency)
	}
	assert.Equal(t, iwf.Emergency, s.IWF.Media.OnlyCall().Priority)
	assert.Equal(t, []iwf.Priority{iwf.Emergency, iwf.Normal}, []iwf.Priority{s.seat(bo).Priority, s.seat(alice).Priority})

	// A second user's emergency changes no priority, so it goes by MESSAGE.
	caller.Reinvite(kit.Emergency).Established()
	assert.Equal(t, alice, s.told(bo).Info.CallingUser)
	assert.Equal(t, says(yes, 0, no), flags(s.told(cy).Info))

	caller.Reinvite(kit.CancelEmergency, kit.CancelAlert, func(m *kit.Message) { m.Info.OriginatedBy = bo }).Established()
	cancel := reinvited(member)
	cancel.ExpectHeader(sipmsg.ResourcePriority, normal)
	for _, request := range []*kit.Request{cancel, s.told(cy)} {
		assert.Equal(t, says(no, 0, no), flags(request.Info))
		assert.Equal(t, bo, request.Info.OriginatedBy)
	}
	assert.Equal(t, iwf.GroupStatus{Call: s.status().Call, Participants: 2}, s.status())
	assert.Equal(t, []iwf.Priority{iwf.Normal, iwf.Normal}, []iwf.Priority{s.seat(bo).Priority, s.IWF.Media.OnlyCall().Priority})
	s.pf.ExpectNothing()
}

func TestImminentPeril(t *testing.T) {
	s, caller, member := withAbsentee(t)
	raise := func() {
		caller.Reinvite(kit.ImminentPeril).Established()
		request := reinvited(member)
		request.ExpectHeader(sipmsg.ResourcePriority, peril)
		assert.Equal(t, says(0, yes, 0), flags(request.Info))
		s.told(cy)
	}
	raise()
	member.Reinvite(kit.CancelImminentPeril).Established()
	assert.Equal(t, says(no, no, 0), flags(reinvited(caller).Info))
	s.told(cy)

	raise()
	member.Reinvite(kit.Emergency).Established()
	assert.Equal(t, says(yes, no, no), flags(reinvited(caller).Info))
	assert.Equal(t, iwf.Normal, s.seat(alice).Priority)

	ok := caller.Reinvite(kit.ImminentPeril).Expect(200)
	ok.ExpectWarning(sipmsg.WarnInfoPending)
	caller.ExpectNothing(sip.INFO)
	info := ok.Ack().Expect(sip.INFO)
	info.ExpectHeader(sipmsg.InfoPackage, "g.3gpp.mcptt-info")
	assert.Equal(t, says(yes, no, 0), flags(info.Info))
	assert.Equal(t, iwf.Emergency, s.status().Priority)
}

func TestRefusedReinvitesChangeNothing(t *testing.T) {
	s := newScene(t, alice, bo)
	s.rule(alice, iwf.Member{DenyEmergency: true, DenyImminentPeril: true})
	caller, called := s.call(bo)
	caller.Reinvite(kit.Emergency, func(m *kit.Message) { m.Info.ImminentPeril = yes }).Expect(403).ExpectWarning(sipmsg.WarnInvalidCombination)
	caller.Reinvite(kit.Alert).Expect(403).ExpectWarning(sipmsg.WarnInvalidCombination)
	caller.Reinvite(kit.Emergency).Expect(403).ExpectInfo(mcpttinfo.Info{Emergency: no, Alert: no})
	caller.Reinvite(kit.ImminentPeril).Expect(403).ExpectInfo(mcpttinfo.Info{ImminentPeril: no})
	caller.Reinvite(kit.Set(sipmsg.ResourcePriority, emergency)).Expect(403)
	caller.Reinvite(kit.CancelEmergency).Established()
	caller.Send(sip.INVITE).Established()
	caller.Reinvite(kit.Emergency, otherCodec).Expect(488)
	caller.Info(mcpttinfo.Info{Emergency: yes}).Expect(200)
	called[0].ExpectNothing()
	assert.Equal(t, iwf.Normal, s.status().Priority)
}

func TestLocalUsersNeedTheirOwnPermissions(t *testing.T) {
	s := newScene(t, alice, bo)
	caller, called := s.call(bo)
	allow := func(permissions ...iwf.Permission) {
		s.IWF.EditUser(alice, func(u *iwf.User) {
			u.Kind, u.PublicID, u.Allow = iwf.ClientUser, "sip:alice@ims.example.org", permissions
		})
	}
	allow()
	caller.Reinvite(kit.Emergency).Expect(403)

	allow(iwf.AllowImminentPerilCall, iwf.AllowEmergencyGroupCall)
	caller.Reinvite(kit.ImminentPeril).Established()
	reinvited(called[0])
	caller.Reinvite(kit.CancelImminentPeril).Expect(403).ExpectInfo(mcpttinfo.Info{ImminentPeril: yes})

	ok := caller.Reinvite(kit.Emergency, kit.Alert).Expect(200)
	ok.ExpectWarning(sipmsg.WarnInfoPending)
	info := ok.Ack().Expect(sip.INFO)
	info.Reply(200)
	assert.Equal(t, says(yes, 0, no), flags(info.Info))
	assert.Equal(t, no, reinvited(called[0]).Info.Alert)

	allow(iwf.AllowEmergencyGroupCall, iwf.AllowAlert)
	caller.Reinvite(kit.Emergency, kit.Alert).Established()
	caller.Reinvite(kit.CancelEmergency, kit.CancelAlert).Expect(403).ExpectInfo(mcpttinfo.Info{Emergency: yes, Alert: yes})

	allow(iwf.AllowCancelGroupEmergency)
	ok = caller.Reinvite(kit.CancelEmergency, kit.CancelAlert).Expect(200)
	ok.ExpectWarning(sipmsg.WarnInfoPending)
	assert.Equal(t, says(0, 0, yes), flags(ok.Ack().Expect(sip.INFO).Info))
	assert.Equal(t, says(no, 0, 0), flags(reinvited(called[0]).Info))
	assert.Equal(t, []iwf.UserID{alice}, s.status().Alerts)
}

func TestAnUnavailableProfileRefusesNoEmergency(t *testing.T) {
	s, caller, _ := withAbsentee(t)
	s.IWF.Directory = outage{s.IWF.Directory, string(alice)}
	caller.Reinvite(kit.Emergency).Established()
	caller.Reinvite(kit.CancelEmergency).Expect(500)
	s.pf.Alert(alice, tac, kit.CancelAlert).Expect(500)
	assert.Equal(t, iwf.Emergency, s.status().Priority)
}

func TestNobodyCancelsOverAnEmergencyTalker(t *testing.T) {
	s, caller, member := withAbsentee(t)
	member.Reinvite(kit.Emergency).Established()
	reinvited(caller)
	s.IWF.Media.Talk(s.status().Call, bo)
	caller.Reinvite(kit.CancelEmergency).Expect(403).ExpectInfo(mcpttinfo.Info{Emergency: yes})
	s.policy.CancelWhileTalking = true
	caller.Reinvite(kit.CancelEmergency).Established()
}

func TestARestartForgetsTheEmergencyTalker(t *testing.T) {
	s, caller, member := withAbsentee(t)
	member.Reinvite(kit.Emergency).Established()
	reinvited(caller)
	s.told(cy)
	s.IWF.Media.Talk(s.status().Call, bo)
	s.IWF.Restart()
	caller.Reinvite(kit.CancelEmergency).Established()
	assert.Equal(t, iwf.Normal, s.status().Priority)
}

func TestEmergencyCallPassesCongestionAndAffiliatesItsCaller(t *testing.T) {
	s := newScene(t, bo)
	s.IWF.Congested = true
	// Neither alert-ind nor Resource-Priority is worth refusing an emergency for.
	call := s.pf.Call(alice, tac, func(m *kit.Message) { m.Info.Emergency, m.Info.ImminentPeril = yes, no })
	invite := s.invited(bo)
	invite.ExpectHeader(sipmsg.ResourcePriority, emergency)
	member, caller := invite.Accept(), call.Established()
	update := caller.Expect(sip.UPDATE)
	update.ExpectHeader(sipmsg.ResourcePriority, emergency)
	update.Reply(200)
	caller.Bye().Expect(200)
	hungUp(member)

	// The emergency outlives the call, and a routine caller is told of it.
	assert.Equal(t, iwf.GroupStatus{Priority: iwf.Emergency}, s.status())
	call = s.pf.Call(bo, tac)
	invite = s.invited(alice)
	assert.Equal(t, says(yes, 0, no), flags(invite.Info))
	invite.Accept()
	news := reinvited(call.Established())
	assert.Equal(t, []any{yes, alice}, []any{news.Info.Emergency, news.Info.CallingUser})
	assert.Equal(t, iwf.Emergency, s.seat(alice).Priority)
}

func TestTNG2EndsTheEmergencyAndRestartsTNG3(t *testing.T) {
	s := newScene(t, alice, bo, cy)
	s.policy.EmergencyDuration = 2 * time.Minute
	s.edit(func(g *iwf.Group) { g.MaxDuration = time.Minute })
	caller, called := s.call(bo)
	s.invited(cy).Reply(486)
	caller.Reinvite(kit.Emergency, kit.Alert).Established()
	reinvited(called[0])
	s.told(cy)
	s.Advance(119 * time.Second)
	s.pf.ExpectNothing()
	s.Advance(time.Second)
	for _, request := range []*kit.Request{reinvited(caller), reinvited(called[0]), s.told(cy)} {
		assert.Equal(t, says(no, 0, 0), flags(request.Info))
	}
	s.Advance(time.Minute)
	hungUp(caller, called[0])
	assert.Equal(t, iwf.GroupStatus{Alerts: []iwf.UserID{alice}}, s.status())
	s.ExpectIdle()
}

func TestAMemberWhoIsStillRingingOrRefusesLearnsOfTheUpgrade(t *testing.T) {
	s := newScene(t, alice, bo, cy)
	caller, called := s.call(bo)
	ringing := s.invited(cy)
	caller.Reinvite(kit.Emergency).Established()
	called[0].Expect(sip.INVITE).Reply(488)
	assert.Equal(t, yes, s.told(bo).Info.Emergency)
	assert.Equal(t, yes, reinvited(ringing.Accept()).Info.Emergency)
}

func TestACancellationThatMetGlareDoesNotUndoANewEmergency(t *testing.T) {
	s, caller, member := withAbsentee(t)
	caller.Reinvite(kit.Emergency).Established()
	reinvited(member)
	caller.Reinvite(kit.CancelEmergency).Established()
	member.Expect(sip.INVITE).Reply(491)
	member.Reinvite(kit.Emergency).Established()
	s.Advance(5 * time.Second)
	assert.Equal(t, yes, reinvited(member).Info.Emergency)
	member.ExpectNothing(sip.INVITE)
}

func TestChatEmergencyInvitesAndCorrectsResourcePriority(t *testing.T) {
	s := newScene(t, alice, bo, cy)
	s.chat()
	first := s.pf.Call(alice, tac, kit.ImminentPeril).Established()
	s.invited(bo).Reply(486)
	s.invited(cy).Reply(486)
	first.Reinvite(kit.Emergency).Established()
	invite := s.invited(cy)
	assert.Equal(t, says(yes, no, no), flags(invite.Info))
	invite.Reply(486)
	s.invited(bo).Reply(486)

	call := s.pf.Call(bo, tac, kit.Set(sipmsg.Supported, "timer, 100rel"))
	progress := call.Expect(183)
	assert.NotNil(t, progress.SDP)
	progress.Prack().Expect(200)
	update := call.Dialog.Expect(sip.UPDATE)
	update.ExpectHeader(sipmsg.ResourcePriority, emergency)
	call.ExpectNoFinal()
	update.Reply(200)
	assert.Equal(t, yes, reinvited(call.Established()).Info.Emergency)
}

// The caller knew of the imminent peril, and missed the emergency that ended it.
func TestInvitationSaysWhereTheInitiatorsEmergencyIs(t *testing.T) {
	expectAt := func(s *scene, user iwf.UserID, at mcpttinfo.Coordinate) {
		assert.InDelta(s.t, at.Latitude, s.invited(user).Location().Coordinate.Latitude, 0.001)
	}
	t.Run("chat", func(t *testing.T) {
		s := newScene(t, alice, bo)
		s.chat()
		s.pf.Call(alice, tac, kit.Located(here)).Established().Reinvite(kit.Emergency, kit.Located(there)).Established()
		expectAt(s, bo, there)
	})
	for name, c := range map[string]struct {
		upgrade []kit.Edit
		want    mcpttinfo.Coordinate
	}{
		"late entry":        {[]kit.Edit{kit.Emergency, kit.Located(there)}, there},
		"no newer location": {[]kit.Edit{kit.Emergency}, here},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t, alice, bo)
			call := s.pf.Call(alice, tac, kit.Located(here))
			member := s.invited(bo).Accept()
			call.Established().Reinvite(c.upgrade...).Established()
			reinvited(member)
			s.affiliate(tac, cy)
			expectAt(s, cy, c.want)
		})
	}
}

func TestCallerMarkedForAPerilIsToldThatItIsOver(t *testing.T) {
	s := newScene(t, alice)
	s.chat()
	first := s.pf.Call(alice, tac, kit.ImminentPeril).Established()
	first.Reinvite(kit.Emergency).Established()
	call := s.pf.Call(bo, tac, kit.Set(sipmsg.Supported, "timer, 100rel"), kit.Set(sipmsg.ResourcePriority, string(kit.ImminentPerilPriority)))
	progress := call.Expect(183)
	first.Reinvite(kit.CancelEmergency).Established()
	progress.Prack().Expect(200)
	call.Dialog.Expect(sip.UPDATE).Reply(200)
	info := reinvited(call.Established()).Info
	assert.Equal(t, []mcpttinfo.Flag{no, no}, []mcpttinfo.Flag{info.Emergency, info.ImminentPeril})
}

func TestAlertByMessage(t *testing.T) {
	s := newScene(t, bo)
	s.IWF.Congested = true
	s.pf.Alert(alice, tac, kit.Located(here)).Expect(200)
	alert := s.told(bo)
	alert.ExpectInfo(mcpttinfo.Info{RequestURI: mcpttinfo.Target(bo), CallingUser: alice, CallingGroup: tac, Alert: yes})
	alert.ExpectHeader(sipmsg.AcceptContact, sipmsg.AcceptMCPTT, sipmsg.AcceptICSI)
	assert.NotNil(t, alert.Location().Coordinate)
	s.told(alice).ExpectInfo(mcpttinfo.Info{
		RequestURI: mcpttinfo.Target(alice), CallingGroup: tac, Alert: yes, AlertAcknowledged: yes, ClientID: kit.ClientOf(alice),
	})
	assert.Equal(t, iwf.GroupStatus{Alerts: []iwf.UserID{alice}}, s.status())

	s.IWF.Congested = false
	s.affiliate(tac, cy)
	assert.Equal(t, alice, s.told(cy).Info.CallingUser)

	s.pf.Alert(bo, tac, kit.CancelAlert, func(m *kit.Message) { m.Info.OriginatedBy = alice }).Expect(200)
	for _, user := range []iwf.UserID{alice, bo, cy} {
		info := s.told(user).Info
		assert.Equal(t, []any{no, alice, user == bo}, []any{info.Alert, info.OriginatedBy, info.AlertAcknowledged == yes})
	}
	assert.Zero(t, s.status())
	s.ExpectIdle()
}

func TestAlertRefusals(t *testing.T) {
	s := newScene(t, bo)
	alert := func(user iwf.UserID, edits ...kit.Edit) func() *kit.Transaction {
		return func() *kit.Transaction { return s.pf.Alert(user, tac, edits...) }
	}
	s.rule(cy, iwf.Member{DenyAlert: true})
	s.IWF.EditUser(kit.Radio1, func(u *iwf.User) { u.Allow = nil })
	s.refused(alert(alice, kit.Without(sipmsg.AcceptContact)), 403)
	s.refused(alert(cy), 403).ExpectInfo(mcpttinfo.Info{Alert: no})
	s.refused(alert("sip:stranger@mcptt.example.org"), 403, sipmsg.WarnNotAffiliated)
	s.refused(alert(kit.Radio1, kit.CancelAlert), 403).ExpectInfo(mcpttinfo.Info{Alert: yes})
	s.refused(alert(alice, kit.CancelAlert, kit.Emergency), 403, sipmsg.WarnInvalidCombination)
	s.refused(alert(alice, func(m *kit.Message) { m.Info.CallingGroup = kit.Patch9 }), 403, sipmsg.WarnFunctionNotAllowed)
	s.edit(func(g *iwf.Group) { g.PreconfiguredOnly = true })
	s.refused(alert(alice), 403, sipmsg.WarnPreconfiguredGroupAlert)
	s.IWF.Congested = true
	s.refused(alert(cy), 500)
}

func TestEmergencyIsCancelledByMessageWithNoCall(t *testing.T) {
	s := newScene(t, alice, bo)
	call := s.pf.Call(alice, tac, kit.Emergency, kit.Alert)
	s.invited(bo).Reply(486)
	call.Expect(486)
	assert.Equal(t, iwf.GroupStatus{Priority: iwf.Emergency, Alerts: []iwf.UserID{alice}}, s.status())
	s.affiliate(tac, cy)
	assert.Equal(t, says(0, 0, yes), flags(s.told(cy).Info))
	assert.Equal(t, yes, s.told(cy).Info.Emergency)

	s.IWF.EditUser(kit.Radio1, func(u *iwf.User) { u.Allow = []iwf.Permission{iwf.AllowCancelAlert} })
	s.pf.Alert(kit.Radio1, tac, kit.CancelEmergency, func(m *kit.Message) { m.Info.Alert = 0 }).Expect(403).ExpectInfo(mcpttinfo.Info{Emergency: yes})

	s.pf.Alert(alice, tac, kit.CancelAlert, kit.CancelEmergency).Expect(200)
	for _, user := range []iwf.UserID{alice, bo, cy} {
		assert.Equal(t, says(no, 0, no), flags(s.told(user).Info))
	}
	assert.Zero(t, s.status())
}

func TestOurOwnClientIsCorrectedThroughItsParticipatingFunction(t *testing.T) {
	s := newScene(t)
	s.chat()
	s.rule(kit.Dana, iwf.Member{})
	s.pf.Call(alice, tac, kit.Emergency).Established()
	ok := s.Client.Call(tac, func(m *kit.Message) { m.Info.SessionType = mcpttinfo.Chat }).Expect(200)
	assert.NotNil(t, ok.SDP)
	client := ok.Ack()
	reinvited(client).ExpectHeader(sipmsg.ResourcePriority, emergency)
	assert.Equal(t, yes, reinvited(client).Info.Emergency)
}
