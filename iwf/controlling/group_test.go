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

func TestPrearrangedCallFromSetUpToRelease(t *testing.T) {
	s := newScene(t, alice, bo, cy)
	s.rule(cy, iwf.Member{ReceiveOnly: true, ParticipantType: "dispatcher"})
	s.rule(alice, iwf.Member{MaxFloorPriority: 2})
	call := s.pf.Call(alice, tac, kit.Talk, func(m *kit.Message) { m.SDP.Floor.Priority, m.SDP.Floor.Granted = 5, true })

	invite := s.invited(bo)
	assert.Equal(t, kit.ParticipatingA, invite.URI)
	invite.ExpectInfo(mcpttinfo.Info{SessionType: mcpttinfo.Prearranged, RequestURI: mcpttinfo.Target(bo), CallingUser: alice, CallingGroup: tac})
	invite.ExpectHeader(sipmsg.PAssertedIdentity, "<sip:iwf-group@iwf.example.org>")
	invite.ExpectHeader(sipmsg.PAssertedService, sipmsg.ICSI)
	invite.ExpectHeader(sipmsg.AcceptContact, sipmsg.AcceptMCPTT, sipmsg.AcceptICSI)
	contact, _ := invite.Header.Contact()
	assert.Equal(t, sipmsg.Features{MCPTT: true, ICSI: true, Focus: true}, contact.Features())
	assert.False(t, invite.SDP.Floor.ImplicitRequest, "the caller's request is not the member's")

	invite.Reply(183, kit.Reliable, kit.Set(sipmsg.PAnswerState, "Unconfirmed"))
	s.pf.Expect(sip.PRACK).Reply(200)
	call.ExpectNoFinal()
	first := invite.Accept()
	ok := call.Expect(200)
	ok.ExpectWarning()
	assert.Equal(t, []any{true, false, uint8(2)}, []any{ok.SDP.Floor.ImplicitRequest, ok.SDP.Floor.Granted, ok.SDP.Floor.Priority})
	caller, second := ok.Ack(), s.invited(cy).Accept()

	assert.Equal(t, iwf.FloorServer, s.IWF.Media.OnlyCall().Mode)
	assert.True(t, s.seat(alice).Initiator && s.seat(alice).Floor.Accepted)
	assert.True(t, s.seat(cy).Floor.ReceiveOnly)
	assert.Equal(t, "dispatcher", s.seat(cy).ParticipantType)
	assert.Equal(t, 3, s.status().Participants)

	caller.Bye().Expect(200)
	first.ExpectNothing()
	first.Bye().Expect(200)
	hungUp(second)
	s.CheckLadder("testdata/prearranged.ladder")
	s.ExpectIdle()
}

// Each fault is mended in turn, so every check is seen to come before the next.
func TestPrearrangedChecksRunInOrder(t *testing.T) {
	s := newScene(t)
	s.IWF.Congested = true
	s.edit(func(g *iwf.Group) { g.Disabled, g.PreconfiguredOnly, g.MinAffiliated = true, true, 2 })
	s.rule(alice, iwf.Member{DenyInitiate: true, DenyEmergency: true})
	faults := []kit.Edit{
		otherCodec,
		kit.Set(sipmsg.AcceptContact, sipmsg.AcceptMCPTT),
		func(m *kit.Message) { m.Info.ImminentPeril = yes },
		func(m *kit.Message) { m.Info.RequestURI = mcpttinfo.Target(kit.FireNorth) },
		func(m *kit.Message) { m.Info.CallingUser = kit.Dana },
		func(m *kit.Message) { m.Info.SessionType = mcpttinfo.Chat },
		func(m *kit.Message) { m.Info.Emergency = yes },
		kit.Set(sipmsg.ResourcePriority, emergency),
	}
	call := func() *kit.Transaction { return s.pf.Call(alice, tac, faults...) }
	mend := func() { faults = faults[1:] }

	assert.True(t, s.refused(call, 500).Header.Has(sipmsg.RetryAfter))
	s.IWF.Congested = false
	s.refused(call, 488)
	mend()
	s.refused(call, 403)
	mend()
	s.refused(call, 403, sipmsg.WarnInvalidCombination)
	mend()
	s.refused(call, 404, sipmsg.WarnNoGroupDocument)
	mend()
	s.refused(call, 403, sipmsg.WarnGroupDisabled)
	s.edit(func(g *iwf.Group) { g.Disabled = false })
	s.refused(call, 403, sipmsg.WarnNotGroupMember)
	mend()
	s.refused(call, 404, sipmsg.WarnGroupIsPrearranged)
	mend()
	s.refused(call, 403, sipmsg.WarnPreconfiguredGroupCall)
	s.edit(func(g *iwf.Group) { g.PreconfiguredOnly = false })
	s.refused(call, 403).ExpectInfo(mcpttinfo.Info{Emergency: no, Alert: no})
	mend()
	s.refused(call, 403)
	mend()
	s.refused(call, 403, sipmsg.WarnNotAffiliated)
	s.affiliate(tac, alice)
	s.refused(call, 403, sipmsg.WarnInitiateNotAuthorised)
	s.rule(alice, iwf.Member{})
	s.refused(call, 480, sipmsg.WarnRequiredMembersAbsent)
	s.edit(func(g *iwf.Group) { g.MinAffiliated = 0 })
	s.refused(call, 480)
	s.affiliate(tac, bo)
	s.rule(cy, iwf.Member{MustAffiliate: true})
	s.refused(call, 480, sipmsg.WarnRequiredMembersAbsent)
	s.rule(cy, iwf.Member{})

	directory := s.IWF.Directory
	s.IWF.Directory = outage{directory, string(tac)}
	s.refused(call, 500, sipmsg.WarnGroupDocumentUnavailable)
	s.IWF.Directory = outage{directory, string(bo)}
	s.refused(call, 500)
}

func TestOtherRequestsAreRefused(t *testing.T) {
	s := newScene(t)
	own := s.IWF.Config.Identities
	s.pf.Send(sip.REFER, own.Group).Expect(405)
	s.pf.Send(sip.MESSAGE, own.Private).Expect(405)
	s.pf.Send(sip.INVITE, "sip:session-gone@iwf.example.org").Expect(404)
}

func TestRequiredMembers(t *testing.T) {
	begin := func(t *testing.T, abandon bool) (s *scene, call *kit.Transaction, answered *kit.Dialog, required *kit.Request) {
		s = newScene(t, alice, bo, cy)
		s.rule(cy, iwf.Member{Required: true})
		s.edit(func(g *iwf.Group) { g.RequiredTimeout, g.AbandonWithoutRequired = 5*time.Second, abandon })
		call = s.pf.Call(alice, tac)
		answered, required = s.invited(bo).Accept(), s.invited(cy)
		required.Reply(180)
		s.Advance(5*time.Second - time.Millisecond)
		call.ExpectNoFinal()
		return s, call, answered, required
	}
	t.Run("answers", func(t *testing.T) {
		_, call, _, required := begin(t, true)
		required.Accept()
		call.Expect(200).ExpectWarning()
	})
	t.Run("calls in", func(t *testing.T) {
		s, call, _, required := begin(t, true)
		s.pf.Call(cy, tac).Established()
		required.AcceptCancel()
		call.Expect(200).ExpectWarning()
	})
	t.Run("is late, proceed", func(t *testing.T) {
		s, call, _, _ := begin(t, false)
		s.Advance(time.Millisecond)
		call.Expect(200).ExpectWarning(sipmsg.WarnProceededWithoutRequired)
	})
	t.Run("is late, abandon", func(t *testing.T) {
		s, call, answered, required := begin(t, true)
		s.Advance(time.Millisecond)
		call.Expect(480).ExpectWarning(sipmsg.WarnRequiredMembersAbsent)
		hungUp(answered)
		required.AcceptCancel()
		s.ExpectIdle()
	})
	t.Run("refuses, proceed", func(t *testing.T) {
		_, call, _, required := begin(t, false)
		required.Reply(486)
		call.Expect(200).ExpectWarning(sipmsg.WarnProceededWithoutRequired)
	})
	t.Run("refuses, abandon", func(t *testing.T) {
		_, call, answered, required := begin(t, true)
		required.Reply(486)
		call.Expect(486).ExpectWarning(sipmsg.WarnRequiredMembersAbsent)
		hungUp(answered)
	})
}

func TestMinimumToStart(t *testing.T) {
	s := newScene(t, alice, bo, cy)
	s.edit(func(g *iwf.Group) { g.MinToStart = 2 })
	call := s.pf.Call(alice, tac)
	first := s.invited(bo).Accept()
	call.ExpectNoFinal()
	s.invited(cy).Reply(480, kit.Warning(sipmsg.WarnDeclined))
	call.Expect(480).ExpectWarning(sipmsg.WarnDeclined)
	hungUp(first)
	s.ExpectIdle()
}

func TestFailuresThatConcernOneLegAreNotRelayed(t *testing.T) {
	s := newScene(t, alice, bo)
	for theirs, ours := range map[int]int{486: 486, 603: 603, 401: 480, 503: 480, 301: 480} {
		call := s.pf.Call(alice, tac)
		s.invited(bo).Reply(theirs)
		call.Expect(ours)
	}
	s.ExpectIdle()
}

func TestParticipantLimit(t *testing.T) {
	s := newScene(t, alice, bo, cy)
	s.edit(func(g *iwf.Group) { g.MaxParticipants = 2 })
	call := s.pf.Call(alice, tac)
	member := s.invited(bo).Accept()
	s.pf.ExpectNothing(sip.INVITE)
	ok := call.Expect(200)
	ok.ExpectWarning(sipmsg.WarnTooManyParticipants)
	caller := ok.Ack()
	s.refused(func() *kit.Transaction { return s.pf.Call(cy, tac) }, 486, sipmsg.WarnTooManyParticipants)

	urgent := func() *kit.Transaction { return s.pf.Call(cy, tac, kit.Emergency) }
	s.policy.LimitPriorityCalls = true
	s.refused(urgent, 486, sipmsg.WarnTooManyParticipants)
	s.policy.LimitPriorityCalls = false
	urgent().Established()
	hungUp(member)
	assert.Equal(t, yes, reinvited(caller).Info.Emergency)
	assert.Equal(t, yes, s.told(bo).Info.Emergency)
}

func TestRequiredMembersGetTheLastPlace(t *testing.T) {
	s := newScene(t, alice, bo, cy)
	s.edit(func(g *iwf.Group) { g.MaxParticipants = 2 })
	s.rule(cy, iwf.Member{Required: true})
	s.call(cy)
	s.pf.ExpectNothing(sip.INVITE)
}

func TestJoinRejoinAndLateEntry(t *testing.T) {
	s := newScene(t, alice, bo)
	caller, _ := s.call(bo)
	rejoin := func(edits ...kit.Edit) func() *kit.Transaction {
		return func() *kit.Transaction { return s.pf.Send(sip.INVITE, caller.Session(), append(edits, as(cy))...) }
	}
	s.refused(rejoin(), 403, sipmsg.WarnNotAffiliated)

	s.affiliate(tac, cy)
	s.invited(cy).Accept().Bye().Expect(200)

	s.rule(cy, iwf.Member{DenyJoin: true})
	s.refused(func() *kit.Transaction { return s.pf.Call(cy, tac) }, 403, sipmsg.WarnJoinNotAuthorised)
	s.refused(rejoin(otherCodec), 488)
	s.refused(rejoin(), 403, sipmsg.WarnJoinNotAuthorised)
	s.rule(cy, iwf.Member{})

	joined := s.pf.Call(cy, tac, kit.Talk).Expect(200)
	joined.ExpectWarning(sipmsg.WarnSessionExists)
	assert.False(t, joined.SDP.Floor.ImplicitRequest)
	stale := joined.Ack()
	assert.Equal(t, caller.Session(), stale.Session())

	again := rejoin()().Expect(200)
	again.ExpectWarning()
	hungUp(stale)
	assert.Equal(t, 3, s.status().Participants, "the same client replaces its own leg")
	leg := again.Ack()
	s.pf.Deaffiliate(cy, tac).Expect(200)
	hungUp(leg)
	assert.Equal(t, 2, s.status().Participants)
}

func TestTwoCallersAtOnceShareOneCall(t *testing.T) {
	s := newScene(t, alice, bo)
	first := s.pf.Call(alice, tac)
	crossed := s.invited(bo)
	second := s.pf.Call(bo, tac).Established()
	assert.Equal(t, second.Session(), first.Established().Session())
	hungUp(crossed.Accept())
	assert.Len(t, s.IWF.Media.OnlyCall().Legs, 2)
}

func TestCallerWhoCallsTwiceKeepsWaitingOnTheNewLeg(t *testing.T) {
	s := newScene(t, alice, bo)
	first, second := s.pf.Call(alice, tac), s.pf.Call(alice, tac)
	first.Expect(480)
	second.ExpectNoFinal()
	s.invited(bo).Accept()
	second.Established()
	assert.True(t, s.seat(alice).Initiator)
}

func TestSilentAndLateMembersDelayNobody(t *testing.T) {
	s := newScene(t, alice, bo, cy)
	caller, called := s.call(bo)
	late := s.invited(cy)
	caller.Bye().Expect(200)
	bye := called[0].Expect(sip.BYE)

	// The next call starts while the last is still releasing.
	next, _ := s.call(bo, cy)
	assert.NotEqual(t, caller.Session(), next.Session())
	bye.Reply(200)
	hungUp(late.Accept())
	assert.Len(t, s.IWF.Media.OnlyCall().Legs, 3)
}

func TestNobodyAnswers(t *testing.T) {
	s := newScene(t, alice, bo)
	call := s.pf.Call(alice, tac)
	s.Advance(33 * time.Second)
	call.Expect(408)
	s.ExpectIdle()
}

func TestCancelDuringFanOutReleasesEveryLeg(t *testing.T) {
	s := newScene(t, alice, bo, cy)
	s.rule(cy, iwf.Member{Required: true})
	call := s.pf.Call(alice, tac)
	answered, ringing := s.invited(bo).Accept(), s.invited(cy)
	ringing.Reply(180)
	call.Cancel().Expect(200)
	call.Expect(487)
	hungUp(answered)
	ringing.AcceptCancel()
	s.ExpectIdle()
}

func TestCancelSparesACallThatAnotherHasJoined(t *testing.T) {
	s := newScene(t, alice, bo, cy)
	s.rule(cy, iwf.Member{Required: true})
	call := s.pf.Call(alice, tac)
	s.pf.Call(bo, tac).Established()
	call.Cancel().Expect(200)
	s.invited(cy).Accept()
	assert.Equal(t, 2, s.status().Participants)
}

func TestReleasePolicy(t *testing.T) {
	t.Run("inactivity", func(t *testing.T) {
		s := newScene(t, alice, bo)
		caller, called := s.call(bo)
		s.IWF.Media.Report(iwf.CallInactive{Call: s.status().Call})
		hungUp(caller, called[0])
		s.ExpectIdle()
	})
	t.Run("TNG3", func(t *testing.T) {
		s := newScene(t, alice, bo)
		s.edit(func(g *iwf.Group) { g.MaxDuration = time.Minute })
		caller, called := s.call(bo)
		s.Advance(59 * time.Second)
		caller.ExpectNothing()
		s.Advance(time.Second)
		hungUp(caller, called[0])
		s.ExpectIdle()
	})
	t.Run("initiator", func(t *testing.T) {
		s := newScene(t, alice, bo, cy)
		s.policy.ReleaseWithInitiator = true
		caller, called := s.call(bo, cy)
		caller.Bye().Expect(200)
		hungUp(called...)
	})
	t.Run("lone participant kept", func(t *testing.T) {
		s := newScene(t, alice, bo)
		s.policy.KeepLoneParticipant = true
		caller, called := s.call(bo)
		caller.Bye().Expect(200)
		called[0].ExpectNothing()
		called[0].Bye().Expect(200)
		s.ExpectIdle()
	})
	t.Run("too few affiliated", func(t *testing.T) {
		s := newScene(t, alice, bo, cy)
		s.edit(func(g *iwf.Group) { g.MinAffiliated = 3 })
		caller, called := s.call(bo, cy)
		s.pf.Deaffiliate(cy, tac).Expect(200)
		hungUp(caller, called[0], called[1])
	})
}

func TestBroadcast(t *testing.T) {
	s := newScene(t, alice, bo, cy)
	call := s.pf.Call(alice, tac, func(m *kit.Message) { m.Info.Broadcast = yes })
	invite := s.invited(bo)
	assert.Equal(t, yes, invite.Info.Broadcast)
	first, second, caller := invite.Accept(), s.invited(cy).Accept(), call.Established()
	assert.True(t, s.IWF.Media.OnlyCall().Broadcast)
	s.pf.WatchConference(caller).Expect(480).ExpectWarning(sipmsg.WarnBroadcastSubscription)
	caller.Bye().Expect(200)
	hungUp(first, second)
}

func TestBufferingAnswersOnAnUnconfirmed183(t *testing.T) {
	s := newScene(t, alice, bo)
	s.policy.BuffersMedia = true
	call := s.pf.Call(alice, tac)
	invite := s.invited(bo)
	invite.Reply(183, kit.Set(sipmsg.PAnswerState, "Unconfirmed"))
	ok := call.Expect(200)
	ok.ExpectHeader(sipmsg.PAnswerState, "Unconfirmed")
	caller := ok.Ack()
	invite.Reply(480)
	hungUp(caller)
}

func TestAllLegsUseThePreferredCodec(t *testing.T) {
	s := newScene(t, alice, bo)
	alaw := sipmsg.Codec{Payload: 8, Name: "PCMA", Rate: 8000}
	s.IWF.Config.Codecs = []sipmsg.Codec{{Name: "AMR-WB", Rate: 16000}, alaw}
	s.edit(func(g *iwf.Group) { g.PreferredCodec = "pcma" })
	call := s.pf.Call(alice, tac, func(m *kit.Message) {
		m.SDP.Speech.Codecs = []sipmsg.Codec{{Payload: 99, Name: "AMR-WB", Rate: 16000}, alaw}
	})
	invite := s.invited(bo)
	assert.Equal(t, []sipmsg.Codec{alaw}, invite.SDP.Speech.Codecs)
	invite.Accept()
	assert.Equal(t, []sipmsg.Codec{alaw}, call.Expect(200).SDP.Speech.Codecs)
}

func TestRadioMembersTakePartDirectly(t *testing.T) {
	s := newScene(t, alice)
	s.IWF.Do(iwf.Affiliate{User: kit.Radio1, Groups: []iwf.GroupID{tac}})
	caller := s.pf.Call(alice, tac).Established()
	incoming := kit.Next[iwf.Incoming](s.IWF)
	seat := s.seat(kit.Radio1)
	assert.Equal(t, incoming.Call, seat.Radio)
	assert.Zero(t, seat.Local)
	caller.Bye().Expect(200)
	kit.Next[iwf.Released](s.IWF)

	placed := s.IWF.Do(iwf.PlaceCall{User: kit.Radio1, Group: tac, Talk: true, Priority: iwf.Emergency, Alert: true, Location: &here})
	invite := s.invited(alice)
	assert.Equal(t, []mcpttinfo.Flag{yes, yes}, []mcpttinfo.Flag{invite.Info.Emergency, invite.Info.Alert})
	assert.InDelta(t, here.Latitude, invite.Location().Coordinate.Latitude, 0.001)
	member := invite.Accept()
	seat = s.seat(kit.Radio1)
	require.Equal(t, placed, seat.Radio)
	assert.True(t, seat.Floor.Accepted)
	assert.Equal(t, iwf.Emergency, seat.Priority)
	assert.Equal(t, 1, s.IWF.State().Counts().Calls)

	s.IWF.Do(iwf.CancelEmergency{Call: placed, Alert: true})
	assert.Equal(t, no, reinvited(member).Info.Alert)
	s.IWF.Do(iwf.Hangup{Call: placed})
	hungUp(member)
	assert.Zero(t, s.status())
}

func TestPortsThatFailCostOnlyTheirLeg(t *testing.T) {
	s := newScene(t, alice, bo, cy)
	s.IWF.Media.FailNext("none left")
	call := s.pf.Call(alice, tac)
	kit.Next[iwf.Fault](s.IWF)
	s.invited(cy).Accept()
	call.Established()
	assert.Equal(t, 2, s.status().Participants)
}

func TestRestartKeepsACallAndEndsAHalfMadeOne(t *testing.T) {
	s := newScene(t, alice, bo)
	caller, called := s.call(bo)
	s.IWF.Restart()
	assert.Len(t, s.IWF.Media.OnlyCall().Legs, 2)
	caller.Bye().Expect(200)
	hungUp(called[0])

	s.pf.Call(alice, tac)
	s.IWF.Restart()
	assert.Zero(t, s.status())
	assert.Empty(t, s.IWF.Media.Calls())
}

func TestChat(t *testing.T) {
	s := newScene(t, bo)
	s.chat()
	s.rule(cy, iwf.Member{DenyJoin: true})
	s.refused(func() *kit.Transaction { return s.pf.Call(cy, tac, otherCodec) }, 403, sipmsg.WarnChatJoinNotAuthorised)
	s.refused(func() *kit.Transaction { return s.pf.Call(alice, tac, otherCodec) }, 488)
	s.refused(func() *kit.Transaction {
		return s.pf.Call(alice, tac, func(m *kit.Message) { m.Info.SessionType = mcpttinfo.Prearranged })
	}, 404, sipmsg.WarnGroupIsChat)

	first := s.pf.Call(alice, tac).Established()
	s.pf.ExpectNothing(sip.INVITE)
	s.IWF.Media.Report(iwf.CallInactive{Call: s.status().Call})
	joined := s.pf.Call(bo, tac).Expect(200)
	joined.ExpectWarning()
	joined.Ack().Bye().Expect(200)
	hungUp(first)

	// Joining affiliated Alice, so an emergency call invites her.
	s.pf.Call(bo, tac, kit.Emergency).Established()
	invite := s.invited(alice)
	assert.Equal(t, []any{mcpttinfo.Chat, yes}, []any{invite.Info.SessionType, invite.Info.Emergency})
}
