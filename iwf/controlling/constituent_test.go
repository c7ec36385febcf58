package controlling_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// patch is a scene whose temporary group has Alice and FireNorth, and room for three.
type patch struct {
	*scene
	caller *kit.Dialog
}

func newPatch(t *testing.T) *patch {
	t.Helper()
	s := newScene(t)
	s.IWF.EditGroup(kit.Patch1, func(g *iwf.Group) { g.Members = kit.Members(alice, bo) })
	s.affiliate(kit.Patch1, alice)
	return &patch{scene: s}
}

func merged(t *testing.T, edits ...kit.Edit) (*patch, *kit.Dialog) {
	t.Helper()
	s := newPatch(t)
	call := s.pf.Call(alice, kit.Patch1)
	constituent := s.NonControlling.Expect(sip.INVITE).Accept(edits...)
	s.caller = call.Established()
	return s, constituent
}

func (s *patch) constituentSeat() iwf.Connect {
	for _, leg := range s.IWF.Media.OnlyCall().Legs {
		if leg.Party == iwf.ToConstituent {
			return leg
		}
	}
	return iwf.Connect{}
}

var (
	talking = kit.WithInfo(mcpttinfo.Info{FloorState: mcpttinfo.FloorTaken})
	talker  = mcpttinfo.FloorRequest{SSRC: 7, Priority: 3, User: cy, Track: mcpttinfo.TrackInfo{References: []uint32{1}}}
)

func TestInvitingAConstituent(t *testing.T) {
	s := newPatch(t)
	call := s.pf.Call(alice, kit.Patch1, kit.Emergency, kit.Alert, kit.Located(here), kit.Talk)
	invite := s.NonControlling.Expect(sip.INVITE)
	assert.Equal(t, kit.ControllingFunction, invite.URI)
	invite.ExpectHeader(sipmsg.PAssertedIdentity, "<sip:iwf-group@iwf.example.org>")
	invite.ExpectHeader(sipmsg.RecvInfo, "g.3gpp.mcptt-floor-request")
	invite.ExpectHeader(sipmsg.ResourcePriority, emergency)
	invite.ExpectInfo(mcpttinfo.Info{
		SessionType: mcpttinfo.Prearranged, RequestURI: mcpttinfo.Target(kit.FireNorth), CallingUser: alice, CallingGroup: kit.Patch1,
		Emergency: yes, Alert: yes,
	})
	contact, _ := invite.Header.Contact()
	assert.True(t, contact.Features().Focus && invite.SDP.Floor.Enabled && !invite.SDP.Floor.ImplicitRequest)
	assert.NotNil(t, invite.Location().Coordinate)

	constituent := invite.Accept(talking)
	call.Established()
	seat := s.constituentSeat()
	assert.Equal(t, []any{kit.FireNorth, true}, []any{seat.Group, seat.Floor.Taken})
	assert.True(t, s.IWF.Media.OnlyCall().Temporary)

	s.NonControlling.RequestFloor(constituent, talker, func(m *kit.Message) { m.Info.CallingGroup = kit.Dispatch }).Expect(403)
	s.NonControlling.RequestFloor(constituent, talker, kit.Without(mcpttinfo.FloorRequestType)).Expect(400)
	s.NonControlling.RequestFloor(constituent, talker, kit.WithBody(mcpttinfo.FloorRequestType, kit.Text("<"))).Expect(400)
	constituent.Info(mcpttinfo.Info{Alert: yes}).Expect(469)
	before := len(s.IWF.Media.Commands())
	s.NonControlling.RequestFloor(constituent, talker, func(m *kit.Message) { m.Info.CallingGroup = kit.FireNorth }).Expect(200)
	s.Advance(10 * time.Second)
	assert.Equal(t, []iwf.MediaCommand{iwf.RequestFloor{Call: seat.Call, Leg: seat.Leg, Request: talker}}, s.IWF.Media.Commands()[before:])
}

func TestTheWaitForAFloorRequestEnds(t *testing.T) {
	s, _ := merged(t, talking)
	require.True(t, s.constituentSeat().Floor.Taken)
	s.Advance(5 * time.Second)
	assert.False(t, s.constituentSeat().Floor.Taken)
}

func refusedList(users ...iwf.UserID) []kit.Edit {
	return []kit.Edit{
		kit.Warning(sipmsg.WarnIsfocusAlreadyAssigned),
		kit.Set(sipmsg.PRefusedURIList, sipmsg.RefusedList{List: sipmsg.URI(kit.FireNorth)}.String()),
		kit.Recipients(users...),
	}
}

func TestARefusedListIsInvitedUpToTheLimit(t *testing.T) {
	s := newPatch(t)
	s.affiliate(kit.Patch1, bo)
	call := s.pf.Call(alice, kit.Patch1)
	s.invited(bo)
	s.NonControlling.Expect(sip.INVITE).Reply(403, refusedList(alice, bo, "sip:nobody@mcptt.example.org", cy, cy, kit.Radio1)...)
	assert.ErrorContains(t, kit.Next[iwf.Fault](s.IWF).Err, "sip:nobody@mcptt.example.org")
	invite := s.invited(cy)
	assert.Equal(t, kit.Patch1, invite.Info.CallingGroup)
	s.pf.ExpectNothing(sip.INVITE)
	kit.None[iwf.Incoming](s.IWF)
	invite.Accept()
	call.Expect(200).ExpectWarning(sipmsg.WarnTooManyParticipants)
}

func TestAListedUserWhoIsInTheCallThroughAConstituentCountsOnce(t *testing.T) {
	s := newPatch(t)
	s.IWF.EditGroup(kit.Patch1, func(g *iwf.Group) { g.Constituents = []iwf.GroupID{kit.FireNorth, tac} })
	s.affiliate(tac, bo)
	s.pf.Call(alice, kit.Patch1)
	s.invited(bo)
	s.NonControlling.Expect(sip.INVITE).Reply(403, refusedList(bo, cy, kit.Radio1)...)
	s.invited(cy)
	s.pf.ExpectNothing(sip.INVITE)
	kit.None[iwf.Incoming](s.IWF) // Alice, Bo and Cy have the three places.
}

func TestAConstituentsOtherUsersTakeNoListedUsersPlace(t *testing.T) {
	for name, before := range map[string]func(*patch){
		"they are being invited":    func(*patch) {},
		"the caller is one of them": func(s *patch) { s.call(bo, cy) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newPatch(t)
			s.IWF.EditGroup(kit.Patch1, func(g *iwf.Group) { g.Constituents = []iwf.GroupID{kit.FireNorth, tac} })
			s.affiliate(tac, alice, bo, cy)
			before(s)
			s.pf.Call(alice, kit.Patch1, kit.Emergency)
			s.NonControlling.Expect(sip.INVITE).Reply(403, refusedList(alice, bo, kit.Radio1)...)
			assert.Equal(t, iwf.Emergency, kit.Next[iwf.Incoming](s.IWF).Priority)
		})
	}
}

func TestAListedUserIsInvitedWhileAMergeMayStillFail(t *testing.T) {
	for _, failing := range []iwf.Switch{iwf.BeginNonControlling, iwf.FinishNonControlling} {
		s := newPatch(t)
		s.policy.KeepLoneParticipant = true
		s.IWF.EditGroup(kit.Patch1, func(g *iwf.Group) { g.Constituents = []iwf.GroupID{kit.FireNorth, tac} })
		s.affiliate(tac, bo, cy)
		own := s.pf.Call(bo, tac)
		s.invited(cy).Accept()
		local := own.Established()

		s.IWF.Media.Hold()
		call := s.pf.Call(alice, kit.Patch1, kit.Emergency)
		for {
			if held, _ := s.IWF.Media.Held()[0].(iwf.SwitchMode); held.Switch == failing {
				break
			}
			s.IWF.Media.Complete()
		}
		s.NonControlling.Expect(sip.INVITE).Reply(403, refusedList(bo)...)
		s.IWF.Media.Fail("no floor server")
		kit.Next[iwf.Fault](s.IWF)
		s.IWF.Media.Resume()
		if failing == iwf.FinishNonControlling { // The emergency has reached the local call.
			reinvited(local)
		}
		invite := s.invited(bo)
		assert.Equal(t, []any{yes, kit.Patch1}, []any{invite.Info.Emergency, invite.Info.CallingGroup})
		invite.Accept()
		call.Established()
	}
}

func TestARefusedListNeedsAllItsPartsAndThePolicy(t *testing.T) {
	s := newPatch(t)
	refuse := func(edits ...kit.Edit) {
		call := s.pf.Call(alice, kit.Patch1)
		s.NonControlling.Expect(sip.INVITE).Reply(403, append(refusedList(cy), edits...)...)
		call.Expect(403)
		s.pf.ExpectNothing()
	}
	for _, part := range []string{sipmsg.WarningField, sipmsg.PRefusedURIList, mcpttinfo.ResourceListsType} {
		refuse(kit.Without(part))
	}
	refuse(kit.WithBody(mcpttinfo.ResourceListsType, kit.Text("<")))
	kit.Next[iwf.Fault](s.IWF)
	s.policy.FollowRefusedList = false
	refuse()
	s.ExpectIdle()
}

func TestAConstituentIsWatchedWhileAnyoneSubscribes(t *testing.T) {
	s := newPatch(t)
	s.affiliate(kit.Patch1, bo)
	call := s.pf.Call(alice, kit.Patch1)
	s.invited(bo).Accept()
	watch := s.pf.WatchConference(call.Established()).Expect(200).Dialog
	roster(watch)
	s.NonControlling.ExpectNothing(sip.SUBSCRIBE)

	s.NonControlling.Expect(sip.INVITE).Accept()
	subscribe := s.NonControlling.Expect(sip.SUBSCRIBE)
	assert.Equal(t, kit.ControllingFunction, subscribe.URI)
	subscribe.ExpectHeader(sipmsg.Event, "conference")
	subscribe.ExpectHeader(sipmsg.Expires, "4294967295")
	subscribe.ExpectInfo(mcpttinfo.Info{RequestURI: mcpttinfo.Target(kit.FireNorth), CallingGroup: kit.Patch1})
	feed := subscribe.Reply(200)
	state := mcpttinfo.Conference{Entity: kit.FireNorth, Version: 1, Users: []mcpttinfo.Participant{{User: cy, Status: mcpttinfo.Connected}}}
	feed.Notify(mcpttinfo.ConferenceType, state).Expect(200)
	assert.ElementsMatch(t, []iwf.UserID{alice, bo, cy}, roster(watch))
	feed.Notify(mcpttinfo.ConferenceType, kit.Text("<")).Expect(200)
	kit.Next[iwf.Fault](s.IWF)
	feed.Notify(mcpttinfo.ConferenceType, mcpttinfo.Conference{Entity: kit.FireNorth, Version: 2}).Expect(200)
	assert.ElementsMatch(t, []iwf.UserID{alice, bo}, roster(watch))

	watch.Send(sip.SUBSCRIBE, kit.Set(sipmsg.Expires, "0")).Expect(200)
	feed.Expect(sip.SUBSCRIBE).ExpectHeader(sipmsg.Expires, "0")
}

func TestPriorityPassesBetweenMembersAndConstituents(t *testing.T) {
	s, constituent := merged(t)
	constituent.Reinvite(kit.Emergency, as(cy)).Established()
	request := reinvited(s.caller)
	assert.Equal(t, []any{yes, cy}, []any{request.Info.Emergency, request.Info.CallingUser})
	assert.Equal(t, iwf.Normal, s.constituentSeat().Priority, "not everyone behind it may pre-empt")

	s.pf.Alert(alice, kit.Patch1).Expect(200)
	s.NonControlling.Expect(sip.MESSAGE).ExpectInfo(mcpttinfo.Info{
		RequestURI: mcpttinfo.Target(kit.FireNorth), CallingUser: alice, CallingGroup: kit.Patch1, Alert: yes,
	})
	s.caller.Reinvite(kit.CancelEmergency).Established()
	assert.Equal(t, no, reinvited(constituent).Info.Emergency)
	s.NonControlling.ExpectNothing()
}

func TestAConstituentStartsTheCall(t *testing.T) {
	s := newPatch(t)
	s.affiliate(kit.Patch1, bo)
	s.refused(func() *kit.Transaction { return s.NonControlling.Call(kit.Patch1, kit.Dispatch) }, 403, sipmsg.WarnIsfocusAlreadyAssigned)
	call := s.NonControlling.Call(kit.Patch1, kit.FireNorth, kit.Set(sipmsg.RecvInfo, "g.3gpp.mcptt-info"))
	s.invited(bo).Accept()
	ok := call.Expect(200)
	ok.ExpectHeader(sipmsg.RecvInfo, "g.3gpp.mcptt-floor-request")
	ok.Ack()
	s.NonControlling.ExpectNothing()
	s.pf.ExpectNothing(sip.INVITE) // Alice is the caller, behind the constituent.
	assert.True(t, s.constituentSeat().Initiator)
}

func TestOnlyAGroupsHostSpeaksAsItsConstituent(t *testing.T) {
	s := newPatch(t)
	s.affiliate(kit.Patch1, bo)
	const other = "sip:other@mcptt.example.org"
	call := func() *kit.Transaction {
		return s.NonControlling.Call(kit.Patch1, kit.FireNorth, kit.Set(sipmsg.PAssertedIdentity, "<"+other+">"))
	}
	s.refused(call, 403, sipmsg.WarnIsfocusAlreadyAssigned)
	s.IWF.Config.NonControlling.MutualAid = []sipmsg.URI{other}
	waiting := call()
	s.invited(bo).Accept()
	waiting.Established()
}

func TestAHostNeedNotAssertTheTransportThatReachesIt(t *testing.T) {
	for _, named := range []iwf.GroupID{kit.FireNorth, ""} {
		s := newPatch(t)
		s.affiliate(kit.Patch1, bo)
		s.IWF.Config.NonControlling.MutualAid = nil
		s.IWF.EditGroup(kit.FireNorth, func(g *iwf.Group) { g.Controlling += ";transport=tcp" })
		call := s.NonControlling.Call(kit.Patch1, named)
		s.invited(bo).Accept()
		call.Established()
	}
}

func TestOurInvitationStandsWhenAConstituentsCrossesIt(t *testing.T) {
	s := newPatch(t)
	call := s.pf.Call(alice, kit.Patch1)
	s.refused(func() *kit.Transaction { return s.NonControlling.Call(kit.Patch1, kit.FireNorth) }, 486, sipmsg.WarnSessionExists)
	s.NonControlling.Expect(sip.INVITE).Accept()
	call.Established()
}

func TestAForeignConstituentsMemberCallsTheTemporaryGroup(t *testing.T) {
	s := newPatch(t)
	call := func() *kit.Transaction { return s.pf.Call(cy, kit.Patch1) }
	s.refused(call, 403, sipmsg.WarnNotGroupMember)
	s.IWF.EditGroup(kit.FireNorth, func(g *iwf.Group) { g.Members = kit.Members(cy) })
	directory := s.IWF.Directory
	s.IWF.Directory = outage{directory, string(kit.FireNorth)}
	s.refused(call, 500, sipmsg.WarnGroupDocumentUnavailable)
	s.IWF.Directory = directory
	waiting := call()
	s.NonControlling.Expect(sip.INVITE).Accept()
	waiting.Established()
}

func TestAnUnknownListedUserIsInvitedThroughThePartner(t *testing.T) {
	const stranger iwf.UserID = "sip:stranger@mcptt.example.org"
	s := newPatch(t)
	s.policy.PartnerParticipating = kit.ParticipatingA
	call := s.pf.Call(alice, kit.Patch1, kit.Emergency)
	s.NonControlling.Expect(sip.INVITE).Reply(403, refusedList(stranger)...)
	invite := s.invited(stranger)
	assert.Equal(t, []any{kit.ParticipatingA, yes}, []any{invite.URI, invite.Info.Emergency})
	invite.Accept()
	call.Established()

	s.pf.Alert(alice, kit.Patch1).Expect(200)
	assert.Equal(t, yes, s.told(stranger).Info.Alert)
}

func TestAListedUserMayRejoin(t *testing.T) {
	s := newPatch(t)
	s.affiliate(kit.Patch1, bo)
	call := s.pf.Call(alice, kit.Patch1)
	s.invited(bo).Accept()
	session := call.Established().Session()
	rejoin := func() *kit.Transaction { return s.pf.Send(sip.INVITE, session, as(cy)) }
	s.refused(rejoin, 403, sipmsg.WarnJoinNotAuthorised)

	s.NonControlling.Expect(sip.INVITE).Reply(403, refusedList(cy)...)
	s.invited(cy).Accept().Bye().Expect(200)
	rejoin().Established()
	assert.Equal(t, 3, s.IWF.State().HostedGroup(kit.Patch1).Participants)
}

func TestEachSpellingOfAConstituentsInviteStartsTheCall(t *testing.T) {
	unnamed := func(m *kit.Message) { m.Info.CallingGroup = "" }
	for name, edit := range map[string]kit.Edit{
		"as the calling user": func(m *kit.Message) { m.Info.CallingUser, m.Info.CallingGroup = iwf.UserID(kit.FireNorth), "" },
		"by its sender alone": unnamed,
		"with Recv-Info":      kit.Set(sipmsg.RecvInfo, "g.3gpp.mcptt-floor-request"),
	} {
		t.Run(name, func(t *testing.T) {
			s := newPatch(t)
			s.refused(func() *kit.Transaction {
				return s.NonControlling.Call(kit.Patch1, kit.FireNorth, unnamed, kit.Set(sipmsg.PAssertedIdentity, "<sip:other@mcptt.example.org>"))
			}, 403, sipmsg.WarnIsfocusAlreadyAssigned)

			call := s.NonControlling.Call(kit.Patch1, kit.FireNorth, as(cy), edit)
			s.invited(alice).Accept()
			call.Established()
			assert.Equal(t, kit.FireNorth, s.constituentSeat().Group)
			s.NonControlling.ExpectNothing(sip.INVITE)
		})
	}
}

func TestATemporaryGroupIsNotMergedIntoItsOwnConstituent(t *testing.T) {
	s := newPatch(t)
	s.IWF.EditGroup(kit.FireNorth, func(g *iwf.Group) { g.Constituents = []iwf.GroupID{kit.Dispatch} })
	s.refused(func() *kit.Transaction {
		return s.NonControlling.Call(kit.Patch1, kit.FireNorth, as(cy), kit.Set(sipmsg.RecvInfo, "g.3gpp.mcptt-floor-request"))
	}, 403, sipmsg.WarnIsfocusAlreadyAssigned)
}
