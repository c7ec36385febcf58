package noncontrolling_test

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

func (s *callScene) expectSwitch(want iwf.Switch) {
	s.t.Helper()
	held := s.media.Held()
	require.NotEmpty(s.t, held)
	require.Equal(s.t, want, held[len(held)-1].(iwf.SwitchMode).Switch)
}

func TestMergeAndSplitWhileTalking(t *testing.T) {
	s := ongoingCall(t)
	watch := s.pf.WatchConference(s.alice).Expect(200).Dialog
	participants(watch)
	s.media.Talk(s.status().Call, kit.Alice, kit.Bo)

	s.media.Hold()
	merge := s.merge()
	s.expectSwitch(iwf.BeginNonControlling)
	merge.ExpectNoFinal()
	s.media.Resume()
	ok := merge.Expect(200)
	ok.ExpectHeader(sipmsg.PAssertedIdentity, "<sip:iwf-group@iwf.example.org>")
	ok.ExpectInfo(mcpttinfo.Info{CalledParty: mcpttinfo.Target(kit.Tac1), FloorState: mcpttinfo.FloorTaken})
	contact, _ := ok.Header.Contact()
	assert.Equal(t, sipmsg.Features{MCPTT: true, ICSI: true}, contact.Features())
	assert.True(t, ok.SDP.Floor.Enabled && s.media.OnlyCall().Switching)
	s.Controlling.ExpectNothing()

	focus := ok.Ack()
	for _, talker := range s.media.OnlyCall().Talkers {
		info := focus.Expect(sip.INFO)
		info.ExpectHeader(sipmsg.InfoPackage, "g.3gpp.mcptt-floor-request")
		info.ExpectInfo(mcpttinfo.Info{RequestURI: mcpttinfo.Target(kit.Patch9), CallingGroup: kit.Tac1})
		assert.Equal(t, talker, info.FloorRequest())
		info.Reply(200)
	}
	s.expectMerged()

	subscribe := s.Controlling.Expect(sip.SUBSCRIBE)
	assert.Equal(t, focus.Contact(), subscribe.URI)
	subscribe.ExpectInfo(mcpttinfo.Info{RequestURI: mcpttinfo.Target(kit.Patch9), CallingGroup: kit.Tac1})
	feed := subscribe.Reply(200)
	feed.Notify(mcpttinfo.ConferenceType, mcpttinfo.Conference{Entity: kit.Patch9, Version: 1, Users: []mcpttinfo.Participant{
		{User: zed, Status: mcpttinfo.Connected}, {User: kit.Alice, Status: mcpttinfo.Connected},
	}}).Expect(200)
	assert.ElementsMatch(t, []iwf.UserID{kit.Alice, kit.Bo, zed}, participants(watch))
	upward := s.Controlling.WatchConference(focus).Expect(200).Dialog
	assert.ElementsMatch(t, []iwf.UserID{kit.Alice, kit.Bo}, participants(upward), "the focus is not told of its own users")

	s.media.Hold()
	bye := focus.Bye()
	s.expectSwitch(iwf.ResumeControlling)
	bye.ExpectNoFinal()
	watch.ExpectNothing()
	s.media.Resume()
	bye.Expect(200)
	assert.ElementsMatch(t, []iwf.UserID{kit.Alice, kit.Bo}, participants(watch))
	feed.Expect(sip.SUBSCRIBE).ExpectHeader(sipmsg.Expires, "0")
	s.expectLocal()
	s.CheckLadder("testdata/merge_and_split.ladder")
}

func TestMergeOfAnIdleFloorSendsNothingMore(t *testing.T) {
	s := ongoingCall(t)
	ok := s.merge().Expect(200)
	assert.Equal(t, mcpttinfo.FloorIdle, ok.Info.FloorState)
	ok.Ack()
	s.Controlling.ExpectNothing()
	s.pf.ExpectNothing()
	s.expectMerged()
}

func TestMergeRefusalsLeaveTheCallAlone(t *testing.T) {
	s := ongoingCall(t)
	merge := func(edits ...kit.Edit) func() *kit.Transaction {
		return func() *kit.Transaction { return s.merge(edits...) }
	}
	stranger := kit.Set(sipmsg.PAssertedIdentity, "<sip:other@mcptt.example.org>")
	s.refused(merge(stranger, kit.Without(sipmsg.AcceptContact), foreignCodec), 488)
	s.refused(merge(stranger, kit.Set(sipmsg.AcceptContact, sipmsg.AcceptICSI)), 403)
	s.refused(merge(stranger, kit.Set(sipmsg.AcceptContact, sipmsg.AcceptMCPTT)), 403)
	s.refused(merge(stranger, kit.Emergency), 403, sipmsg.WarnIsfocusAlreadyAssigned)
	s.refused(merge(kit.Without(sipmsg.PAssertedIdentity)), 403, sipmsg.WarnIsfocusAlreadyAssigned)
	s.expectLocal()

	s.merge().Established()
	s.refused(merge(func(m *kit.Message) { m.Info.CallingGroup = kit.FireNorth }), 403, sipmsg.WarnIsfocusAlreadyAssigned)
	s.expectMerged()
}

func TestMergeWhenTheMediaPlaneFails(t *testing.T) {
	t.Run("refuses to begin", func(t *testing.T) {
		s := ongoingCall(t)
		s.media.FailNext("busy")
		s.merge(kit.Emergency).Expect(500)
		kit.Next[iwf.Fault](s.IWF)
		s.expectLocal()
		assert.Equal(t, iwf.Normal, s.status().Priority)
		s.merge().Established()
		s.expectMerged()
	})
	for name, wait := range map[string]time.Duration{"answers late": 5 * time.Second, "answers very late": 10 * time.Second} {
		t.Run(name, func(t *testing.T) {
			s := ongoingCall(t)
			s.media.Hold()
			merge := s.merge()
			s.Advance(wait)
			merge.Expect(500)
			assert.NotEmpty(t, kit.All[iwf.Fault](s.IWF))
			s.expectSwitch(iwf.ResumeControlling)
			s.media.Resume()
			s.expectLocal()
		})
	}
	t.Run("refuses to finish", func(t *testing.T) {
		s := ongoingCall(t)
		ok := s.merge().Expect(200)
		s.media.FailNext("busy")
		expectBye(ok.Ack())
		kit.Next[iwf.Fault](s.IWF)
		s.expectLocal()
	})
	t.Run("names a talker who cannot be sent", func(t *testing.T) {
		s := ongoingCall(t)
		s.media.Hold()
		merge := s.merge()
		begin := s.media.Held()[0].(iwf.SwitchMode)
		s.media.Report(iwf.ModeSwitched{Operation: begin.Operation, Call: begin.Call, Talkers: []mcpttinfo.FloorRequest{{}}})
		kit.Next[iwf.Fault](s.IWF)
		s.media.Resume()
		assert.Equal(t, mcpttinfo.FloorIdle, merge.Expect(200).Info.FloorState)
	})
	for name, fail := range map[string]func(*callScene){
		"refuses to resume": func(s *callScene) { s.media.Fail("broken") },
		"never resumes":     func(s *callScene) { s.Advance(5 * time.Second) },
	} {
		t.Run(name, func(t *testing.T) {
			s, focus := mergedCall(t)
			s.media.Hold()
			bye := focus.Bye()
			fail(s)
			bye.Expect(200)
			kit.Next[iwf.Fault](s.IWF)
			expectBye(s.alice, s.bo)
			s.media.Resume()
			s.ExpectIdle()
		})
	}
}

func TestRacesDuringTheSwitch(t *testing.T) {
	t.Run("CANCEL", func(t *testing.T) {
		s := ongoingCall(t)
		s.media.Hold()
		merge := s.merge()
		merge.Cancel().Expect(200)
		merge.Expect(487)
		s.merge().Expect(500)
		s.media.Resume()
		s.expectLocal()
	})
	t.Run("BYE before the ACK", func(t *testing.T) {
		s := ongoingCall(t)
		s.merge().Expect(200).Dialog.Bye().Expect(200)
		s.expectLocal()
	})
	t.Run("BYE while finishing", func(t *testing.T) {
		s := ongoingCall(t)
		ok := s.merge().Expect(200)
		s.media.Hold()
		bye := ok.Ack().Bye()
		s.media.Complete()
		bye.ExpectNoFinal()
		s.media.Resume()
		bye.Expect(200)
		s.expectLocal()
	})
	t.Run("no ACK", func(t *testing.T) {
		s := ongoingCall(t)
		ok := s.merge().Expect(200)
		s.Advance(32 * time.Second)
		expectBye(ok.Dialog)
		s.expectLocal()
	})
	t.Run("the last member leaves", func(t *testing.T) {
		s := ongoingCall(t)
		s.media.Hold()
		merge := s.merge()
		s.alice.Bye().Expect(200)
		merge.ExpectNoFinal()
		s.bo.Bye().Expect(200)
		merge.Expect(480)
		s.media.Resume()
		s.ExpectIdle()
	})
	t.Run("a member leaves during the split", func(t *testing.T) {
		s, focus := mergedCall(t)
		s.media.Hold()
		bye := focus.Bye()
		s.alice.Bye().Expect(200)
		s.media.Resume()
		bye.Expect(200)
		expectBye(s.bo)
		s.ExpectIdle()
	})
	t.Run("the caller is still waiting", func(t *testing.T) {
		s := idleGroup(t)
		call := s.pf.Call(kit.Alice, kit.Tac1)
		s.merge().Established()
		call.Established()
		s.invited(kit.Bo).Reply(486)
		s.expectMerged()
	})
}

func TestMembersJoinAndLeaveWhileMerged(t *testing.T) {
	s, focus := mergedCall(t)
	s.pf.Affiliate(kit.Cy, kit.Tac1).Expect(200)
	late := s.invited(kit.Cy)
	assert.Equal(t, []iwf.GroupID{kit.Patch9, kit.Tac1}, []iwf.GroupID{late.Info.CallingGroup, late.Info.AssociatedGroup})
	late.Accept().Bye().Expect(200)
	ok := s.pf.Call(kit.Cy, kit.Tac1).Expect(200)
	ok.ExpectWarning(sipmsg.WarnSessionExists, sipmsg.WarnRegrouped)
	cy := ok.Ack()

	s.media.Report(iwf.CallInactive{Call: s.status().Call})
	s.alice.Bye().Expect(200)
	s.bo.Bye().Expect(200)
	s.expectMerged()
	cy.Bye().Expect(200)
	expectBye(focus)
	s.ExpectIdle()
}

func TestSplitEndsACallOfOne(t *testing.T) {
	s, focus := mergedCall(t)
	s.alice.Bye().Expect(200)
	s.media.Hold()
	focus.Bye().Expect(200)
	assert.Empty(t, s.media.Held(), "a call that ends needs no switch")
	expectBye(s.bo)
	s.ExpectIdle()
}

func TestTNG3StopsWhileMerged(t *testing.T) {
	s := idleGroup(t)
	s.edit(func(g *iwf.Group) { g.MaxDuration = time.Minute })
	s.start()
	focus := s.merge().Established()
	s.Advance(5 * time.Minute)
	focus.Bye().Expect(200)
	s.Advance(59 * time.Second)
	s.expectLocal()
	s.Advance(time.Second)
	expectBye(s.alice, s.bo)
}

func TestRestartLeavesBothPlanesInOneMode(t *testing.T) {
	s := ongoingCall(t)
	s.media.Hold()
	s.merge()
	s.IWF.Restart()
	s.media = s.IWF.Media
	s.media.Resume()
	s.expectLocal()

	ok := s.merge().Expect(200)
	s.media.Hold()
	focus := ok.Ack()
	s.IWF.Restart()
	s.media.Resume()
	s.Advance(time.Minute)
	s.expectMerged()

	s.media.Hold()
	focus.Bye()
	s.IWF.Restart()
	s.media.Resume()
	s.Advance(time.Minute)
	s.expectLocal()
}
