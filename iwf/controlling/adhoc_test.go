package controlling_test

import (
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func (s *scene) adhoc(edits ...kit.Edit) *kit.Transaction {
	return s.pf.CallUsers(mcpttinfo.Adhoc, alice, []iwf.UserID{bo, cy}, edits...)
}

// nearby resolves one criterion.
type nearby struct{ iwf.Directory }

func (nearby) Matching(_ iwf.UserID, criteria string) ([]iwf.UserID, error) {
	switch criteria {
	case "near":
		return []iwf.UserID{alice, cy}, nil
	case "offline":
		return nil, iwf.ErrUnavailable
	default:
		return nil, nil
	}
}

func byCriteria(criteria string) kit.Edit {
	return func(m *kit.Message) {
		m.Info.Criteria = criteria
		kit.Without(mcpttinfo.ResourceListsType)(m)
	}
}

func secured(m *kit.Message) { m.Info.EndToEndSecurity = yes }

func TestAdhocCallByList(t *testing.T) {
	s := newScene(t)
	call := s.adhoc(kit.Located(here), func(m *kit.Message) { m.Info.PreconfiguredGroup = tac })
	invite := s.invited(bo)
	group := invite.Info.CallingGroup
	assert.NotEmpty(t, group)
	assert.Equal(t, kit.ParticipatingA, invite.URI)
	invite.ExpectHeader(sipmsg.PAssertedIdentity, "<sip:iwf-adhoc@iwf.example.org>")
	invite.ExpectInfo(mcpttinfo.Info{SessionType: mcpttinfo.Adhoc, RequestURI: mcpttinfo.Target(bo), CallingUser: alice, CallingGroup: group})
	assert.NotNil(t, invite.Location().Coordinate)
	invite.ExpectHeader(sipmsg.AcceptContact, sipmsg.AcceptMCPTT, sipmsg.AcceptICSI) // Step 1
	invite.ExpectHeader(sipmsg.PAssertedService, sipmsg.ICSI)
	contact, _ := invite.Header.Contact()
	assert.Equal(t, sipmsg.Features{MCPTT: true, ICSI: true, Focus: true}, contact.Features())
	_, listed := invite.Part(mcpttinfo.ResourceListsType)
	assert.False(t, listed)

	invite.Reply(183, kit.Reliable)
	s.pf.Expect(sip.PRACK).Reply(200)
	call.ExpectNoFinal()
	first := invite.Accept()
	ok := call.Expect(200)
	assert.Equal(t, ok.SDP.Speech.Codecs, invite.SDP.Speech.Codecs, "step 5")
	assert.True(t, invite.SDP.Floor.Enabled, "step 5")
	assert.Equal(t, invite.SDP.Speech.Address, s.seat(bo).Local.Speech, "200 step 1")
	assert.Equal(t, group, ok.Info.CallingGroup)
	caller := ok.Ack()

	watch := s.pf.WatchConference(caller).Expect(200).Dialog
	assert.ElementsMatch(t, []iwf.UserID{alice, bo}, roster(watch))
	second := s.invited(cy).Accept()
	assert.ElementsMatch(t, []iwf.UserID{alice, bo, cy}, roster(watch))

	// An invitee may come back, by the session or by the group. Nobody else may.
	second.Bye().Expect(200)
	s.pf.Send(sip.INVITE, caller.Session(), as(kit.Dana)).Expect(403).ExpectWarning(sipmsg.WarnJoinNotAuthorised)
	s.pf.Send(sip.INVITE, caller.Session(), as(cy)).Established().Bye().Expect(200)
	named := func(m *kit.Message) { m.Info.CallingGroup = group }
	s.adhoc(named, as("sip:stranger@mcptt.example.org")).Expect(403).ExpectWarning(sipmsg.WarnNoAdhocParticipants)
	second = s.adhoc(named, as(cy)).Established()

	caller.Bye(kit.Set(sipmsg.Reason, `SIP;cause=200;text="User requested release"`)).Expect(200)
	hungUp(first, second)
	assert.Zero(t, s.IWF.State().HostedGroup(group))
}

func TestAdhocCallByCriteriaWithSecurity(t *testing.T) {
	s := newScene(t)
	s.IWF.Directory, s.policy.AdhocPreconfiguredGroup = nearby{s.IWF.Directory}, tac
	s.adhoc(byCriteria("near"), secured, kit.Emergency)
	invite := s.invited(cy)
	s.pf.ExpectNothing()
	invite.ExpectHeader(sipmsg.ResourcePriority, emergency)
	invite.ExpectInfo(mcpttinfo.Info{
		SessionType: mcpttinfo.Adhoc, RequestURI: mcpttinfo.Target(cy), CallingUser: alice, CallingGroup: invite.Info.CallingGroup,
		Criteria: "near", EndToEndSecurity: yes, PreconfiguredGroup: tac, AdhocEmergency: yes,
	})
}

func TestAdhocEmergencyEndsImminentPerilAndInvitesTheAbsent(t *testing.T) {
	s := newScene(t)
	call := s.adhoc(kit.ImminentPeril)
	invite := s.invited(bo)
	invite.ExpectHeader(sipmsg.ResourcePriority, peril)
	assert.Equal(t, yes, invite.Info.ImminentPeril)
	member, caller := invite.Accept(), call.Established()
	s.invited(cy).Reply(486)

	member.Reinvite(kit.Emergency).Established()
	for _, request := range []*kit.Request{reinvited(caller), s.invited(cy)} {
		request.ExpectHeader(sipmsg.ResourcePriority, emergency)
		info := request.Info
		assert.Equal(t, []any{yes, no, mcpttinfo.Absent, bo}, []any{info.AdhocEmergency, info.ImminentPeril, info.Emergency, info.CallingUser})
	}
	caller.Reinvite(kit.CancelEmergency).Established()
	assert.Equal(t, no, reinvited(member).Info.AdhocEmergency)
}

// 17.4.2.1.1 step 8: the received INVITE is the one that raises the priority.
func TestAdhocInvitationSaysWhereTheEmergencyIs(t *testing.T) {
	there := mcpttinfo.Coordinate{Latitude: 50, Longitude: 8}
	for _, raiser := range []iwf.UserID{alice, bo} {
		s := newScene(t)
		call := s.adhoc(kit.Located(here))
		legs := map[iwf.UserID]*kit.Dialog{bo: s.invited(bo).Accept(), alice: call.Established()}
		s.invited(cy).Reply(486)

		legs[raiser].Reinvite(kit.Emergency, kit.Located(there)).Established()
		invite := s.invited(cy)
		assert.Equal(t, raiser, invite.Info.CallingUser)
		assert.InDelta(t, there.Latitude, invite.Location().Coordinate.Latitude, 0.001, raiser)
	}
}

func TestAdhocRefusals(t *testing.T) {
	s := newScene(t)
	call := func(edits ...kit.Edit) func() *kit.Transaction {
		return func() *kit.Transaction { return s.adhoc(edits...) }
	}
	s.refused(call(byCriteria("near")), 403, sipmsg.WarnNoAdhocParticipants)
	s.IWF.Directory = nearby{s.IWF.Directory}
	s.refused(call(byCriteria("far")), 403, sipmsg.WarnNoAdhocParticipants)
	s.refused(call(byCriteria("offline")), 500)
	s.refused(call(func(m *kit.Message) { m.Info.Criteria = "near" }), 403, sipmsg.WarnNoAdhocParticipants)
	s.refused(call(func(m *kit.Message) { m.Info.CallingGroup = tac }), 403, sipmsg.WarnNoAdhocParticipants)
	s.refused(call(secured), 403, sipmsg.WarnFunctionNotAllowed)
	s.policy.MaxAdhocInvitees = 1
	s.refused(call(), 403, sipmsg.WarnTooManyAdhocParticipants)
	s.policy.AllowAdhoc = false
	s.refused(call(), 403, sipmsg.WarnAdhocNotSupported)
	s.refused(call(as(kit.Dana)), 403, sipmsg.WarnAdhocInitiateNotAuthorised)
	s.policy.AllowRemotePriority = false
	s.refused(call(kit.Emergency), 403).ExpectInfo(mcpttinfo.Info{AdhocEmergency: no, Alert: no})
	s.refused(call(kit.Emergency, kit.ImminentPeril), 403, sipmsg.WarnInvalidCombination)
	s.refused(call(otherCodec), 488)
}
