package floor

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/examples/media/internal/packet"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// twoGroups adds to fire a call, "all", with the radio members dee and eli.
func twoGroups(t *testing.T) *world {
	w := fire(t)
	w.host("all", "dee", "eli")
	w.forget()
	return w
}

// underFocus puts fire under a focus that the test plays.
func underFocus(w *world) {
	w.switchMode("fire", iwf.BeginNonControlling)
	w.connect(end{"fire", "up"}, iwf.ToFocus, "", "", queueing)
	w.switchMode("fire", iwf.FinishNonControlling)
}

func TestTalkerKeepsTalkingThroughMergeAndSplit(t *testing.T) {
	for _, resumeFirst := range []bool{false, true} {
		w := twoGroups(t)
		w.press("ana")
		w.press("bo")
		talkers := w.beginMerge()
		w.press("dee") // Neither this nor bo's request may overtake the INFO.
		assert.Equal(t, []string{"bo"}, w.speak("ana"))
		w.nameTalkers(talkers)
		w.talk("ana", 10)
		assert.Equal(t, []string{"bo", "dee", "eli"}, w.speak("ana"))
		w.split(resumeFirst)
		assert.Equal(t, []string{"bo"}, w.speak("ana"))
		w.expect("ana", "granted")
		w.release("ana")
		w.expect("bo", "taken ana", "queued 1", "granted")
		w.expect("dee", "taken ana", "queued 2", "granted")
	}
}

func TestBeginReportsTheTalker(t *testing.T) {
	w := fire(t)
	assert.Empty(t, w.switchMode("fire", iwf.BeginNonControlling).Talkers)
	w.switchMode("fire", iwf.ResumeControlling)
	assert.NotEmpty(t, w.switchMode("fire", iwf.FinishNonControlling).Failure)

	w.client("fire", "cy", queueing, emergency, level(5), func(c *iwf.Connect) { c.ParticipantType = "medic" })
	w.inject("fire", "cy", packet.Message{Kind: packet.Request, SSRC: 7, Priority: 4})
	assert.Equal(t, []mcpttinfo.FloorRequest{{
		SSRC: 7, Priority: 4, User: "cy", Indicator: 0x1400,
		Track: mcpttinfo.TrackInfo{Queueing: true, ParticipantType: "medic", References: []uint32{1003}},
	}}, w.switchMode("fire", iwf.BeginNonControlling).Talkers)
}

func TestMergeOfTwoTalkers(t *testing.T) {
	w := twoGroups(t)
	w.press("ana")
	w.press("dee")
	talkers := w.beginMerge()
	assert.Equal(t, []string{"eli"}, w.speak("dee"))
	w.nameTalkers(talkers)
	w.expect("ana", "granted", "revoke 3", "taken dee")
	assert.Equal(t, []string{"ana", "bo", "eli"}, w.speak("dee"))
}

func TestMergedEmergencyTalkerPreempts(t *testing.T) {
	w := twoGroups(t)
	w.member("fire", "ana", emergency, implicit)
	w.press("dee")
	w.merge()
	w.expect("ana", "granted")
	w.expect("dee", "granted", "revoke 4", "taken ana")
}

func TestTalkerWhoStopsDuringTheMerge(t *testing.T) {
	w := twoGroups(t)
	w.press("ana")
	talkers := w.beginMerge()
	w.release("ana")
	w.nameTalkers(talkers)
	w.expect("bo", "taken ana", "idle")
	w.expect("dee", "taken ana", "idle")
}

func TestTalkerWhoIsNeverNamed(t *testing.T) {
	w := twoGroups(t)
	w.press("ana")
	w.beginMerge()
	w.press("dee")
	w.advance(2 * time.Second)
	w.expect("dee", "granted")
	w.expect("ana", "granted", "revoke 4", "taken dee")
}

func TestTurnsAndPreemptionAcrossAMerge(t *testing.T) {
	w := twoGroups(t)
	w.merge()
	w.press("ana")
	w.press("bo")
	w.release("ana")
	assert.Equal(t, []string{"ana", "dee", "eli"}, w.speak("bo"))
	w.member("all", "dee", emergency, implicit)
	assert.Equal(t, []string{"ana", "bo", "eli"}, w.speak("dee"))
	w.expect("ana", "granted", "taken bo", "taken dee")
	w.expect("bo", "taken ana", "queued 1", "granted", "revoke 4", "taken dee")

	w.split(false)
	w.expect("ana", "idle")
	assert.Equal(t, []string{"eli"}, w.speak("dee"))
}

func TestEmergencyCallDoesNotLendItsRankToAMember(t *testing.T) {
	w := twoGroups(t)
	w.merge()
	w.do("fire", iwf.OpenCall{Call: "fire", Priority: iwf.Emergency})
	w.press("dee")
	w.press("ana")
	w.expect("dee", "granted")
	w.member("fire", "ana", queueing, emergency)
	w.expect("dee", "revoke 4", "taken ana")
}

func TestHolderWhoLeavesAConstituentFreesTheFloor(t *testing.T) {
	w := twoGroups(t)
	w.merge()
	w.press("ana")
	w.leave("fire", "ana")
	w.expect("dee", "taken ana", "idle")
}

func TestImplicitRequestThroughACallOpenedNonControlling(t *testing.T) {
	w := newWorld(t)
	w.host("all", "dee")
	w.open(iwf.OpenCall{Call: "fire", Mode: iwf.NonControlling})
	w.member("fire", "ana", implicit)
	w.link(end{"fire", "up"}, end{"all", "fire"})
	w.connect(end{"all", "fire"}, iwf.ToConstituent, "ana", "", implicit)
	w.connect(end{"fire", "up"}, iwf.ToFocus, "", "", implicit)
	assert.Equal(t, []string{"dee"}, w.speak("ana"))
	w.release("ana")
	w.expect("dee", "idle", "taken ana", "idle")
}

func TestMessagesToAndFromAnotherFocus(t *testing.T) {
	w := fire(t)
	w.client("fire", "cy", queueing, level(5))
	underFocus(w)
	w.forget()

	w.inject("fire", "cy", packet.Message{Kind: packet.Request, SSRC: 7, Priority: 2})
	track := packet.Track{Queueing: true, ParticipantType: "unknown", References: []uint32{1003}}
	assert.Equal(t, packet.Message{
		Kind: packet.Request, SSRC: 7, User: "cy", Priority: 2, Track: track, Indicator: packet.Normal | packet.Queueing,
	}, w.expectSent("up", "request")[0])

	w.inject("fire", "up", packet.Message{Kind: packet.Taken, WantAck: true, Talker: "dee", Sequence: 500, Indicator: packet.Emergency})
	w.expectSent("up", "ack from 3")
	assert.Equal(t, packet.Message{
		Kind: packet.Taken, SSRC: 1000, Talker: "dee", Sequence: 1, Indicator: packet.Emergency | packet.Queueing,
	}, w.expectSent("cy", "taken dee")[0])

	w.inject("fire", "up", packet.Message{Kind: packet.Granted, WantAck: true, Seconds: 9, Track: track})
	assert.Equal(t, packet.Message{Kind: packet.Granted, WantAck: true, SSRC: 1000, Seconds: 9}, w.expectSent("cy", "granted")[0])
	w.inject("fire", "cy", packet.Message{Kind: packet.Ack, Acked: packet.Granted})
	assert.Equal(t, track, w.expectSent("up", "ack from 0")[0].Track)
	w.expect("bo", "taken dee", "taken cy")
}

func TestAnotherFocusJudgesOurTalker(t *testing.T) {
	w := fire(t)
	w.press("ana")
	underFocus(w)
	w.inject("fire", "up", packet.Message{Kind: packet.Idle})
	w.inject("fire", "up", packet.Message{Kind: packet.Taken, Talker: "ana"})
	w.expect("ana", "granted")
	w.inject("fire", "up", packet.Message{Kind: packet.Deny, Cause: packet.DenyTaken})
	w.expect("ana", "revoke 3")
	w.expectSent("up", "release")
}
