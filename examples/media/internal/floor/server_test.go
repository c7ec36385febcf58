package floor

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/examples/media/internal/packet"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

var (
	requestMessage = packet.Message{Kind: packet.Request, SSRC: 7}
	releaseMessage = packet.Message{Kind: packet.Release, SSRC: 7}
)

// fire is a call with the radio members ana and bo, and nothing recorded yet.
func fire(t *testing.T) *world {
	w := newWorld(t)
	w.host("fire", "ana", "bo")
	w.forget()
	return w
}

func TestTurnTaking(t *testing.T) {
	w := fire(t)
	w.visitor("fire", "cy")
	w.press("ana")
	w.press("cy")
	assert.Equal(t, []string{"bo", "cy"}, w.speak("ana"))
	assert.Empty(t, w.speak("bo"))
	assert.Empty(t, w.speak("cy"))
	w.release("ana")
	assert.Empty(t, w.speak("ana"))
	w.press("cy")
	assert.Equal(t, []string{"ana", "bo"}, w.speak("cy"))
	w.leave("fire", "cy")

	w.expect("ana", "granted", "idle", "taken cy", "idle")
	w.expect("cy", "taken ana", "deny 1", "idle", "granted")
	assert.Equal(t, []iwf.MediaEvent{
		iwf.TalkerChanged{Call: "fire", User: "ana"}, iwf.TalkerChanged{Call: "fire"},
		iwf.TalkerChanged{Call: "fire", User: "cy"}, iwf.TalkerChanged{Call: "fire"},
	}, w.reports)
}

func TestQueueIsByPriorityThenArrival(t *testing.T) {
	w := fire(t)
	w.member("fire", "cy", queueing)
	w.member("fire", "chief", queueing, level(5))
	w.press("ana")
	w.forget()
	for _, name := range []string{"bo", "cy", "chief"} {
		w.press(name)
	}
	w.expect("ana") // Floor priority does not pre-empt.
	for _, name := range []string{"ana", "chief", "bo"} {
		w.release(name)
	}
	w.expect("chief", "queued 1", "granted", "taken bo", "taken cy")
	w.expect("cy", "queued 2", "taken chief", "taken bo", "queued 1", "granted")
}

func TestWithdrawnRequestIsNotGranted(t *testing.T) {
	w := fire(t)
	w.press("ana")
	w.press("bo")
	w.release("bo")
	w.release("ana")
	w.expect("bo", "taken ana", "queued 1", "idle")
}

func TestQueueIsBounded(t *testing.T) {
	w := fire(t)
	w.connect(end{"fire", "far"}, iwf.ToConstituent, "", "", queueing)
	w.press("ana")
	ask := func(reference uint32, bits packet.Indicator) {
		track := packet.Track{Queueing: true, References: []uint32{reference}}
		w.inject("fire", "far", packet.Message{Kind: packet.Request, Track: track, Indicator: bits})
	}
	for i := range uint32(maxQueue) {
		ask(i, packet.Normal)
	}
	w.forget()
	ask(100, packet.Normal)
	w.expectSent("far", "deny 7")
	ask(101, packet.Emergency)
	sent := w.sent["far"]
	assert.Equal(t, []string{"deny 7", "queued 1", "granted"}, []string{describe(sent[0]), describe(sent[1]), describe(sent[2])})
	assert.Equal(t, []uint32{maxQueue - 1}, sent[0].Track.References)
	assert.Equal(t, []uint32{101}, sent[2].Track.References)
}

func TestPreemption(t *testing.T) {
	ranks := []option{level(9), peril, emergency}
	for holder := range ranks {
		for asker := range ranks {
			w := newWorld(t)
			w.host("fire")
			w.member("fire", "ana", ranks[holder])
			w.visitor("fire", "bo", ranks[asker])
			w.forget()
			w.press("ana")
			w.press("bo")
			if asker > holder {
				w.expect("ana", "granted", "revoke 4", "taken bo")
				w.expect("bo", "taken ana", "granted")
			} else {
				w.expect("ana", "granted")
				w.expect("bo", "taken ana", "deny 1")
			}
		}
	}
}

func TestEmergencyOutlastsAHolderWhoIgnoresRevoke(t *testing.T) {
	w := fire(t)
	w.client("fire", "deaf")
	w.visitor("fire", "cy", emergency)
	w.inject("fire", "deaf", requestMessage)
	w.forget()
	w.press("cy")
	w.advance(3*time.Second - 1)
	w.expect("cy")
	w.advance(1)
	w.expect("cy", "granted")
	sent := w.expectSent("deaf", "revoke 4", "revoke 4", "revoke 4", "taken cy")
	assert.Equal(t, packet.Emergency, sent[3].Indicator)
}

func TestUpgradeWhileQueuedPreempts(t *testing.T) {
	w := fire(t)
	w.press("ana")
	w.press("bo")
	w.member("fire", "bo", queueing, emergency)
	w.expect("bo", "taken ana", "queued 1", "granted")
}

func TestCancelledEmergencyYieldsToAWaitingOne(t *testing.T) {
	w := fire(t)
	w.member("fire", "ana", emergency, implicit)
	w.member("fire", "bo", queueing, emergency, implicit)
	w.member("fire", "ana")
	w.expect("ana", "granted", "revoke 4", "taken bo")
}

func TestMemberCannotClaimMoreThanWasSignalled(t *testing.T) {
	w := fire(t)
	w.client("fire", "cy", queueing, level(3))
	w.press("ana")
	w.forget()
	w.inject("fire", "cy", packet.Message{Kind: packet.Request, Priority: 200, User: "chief", Indicator: packet.Emergency})
	assert.Equal(t, uint8(3), w.expectSent("cy", "queued 1")[0].Priority)
	w.release("ana")
	w.expect("ana", "taken cy")
}

func TestDenials(t *testing.T) {
	w := newWorld(t)
	w.host("fire", "ana")
	w.press("ana")
	w.expect("ana", "idle", "deny 3")
	w.member("fire", "bo", func(c *iwf.Connect) { c.Floor.ReceiveOnly = true })
	w.press("bo")
	w.expect("bo", "idle", "deny 5")
}

func TestBroadcastIsTheInitiatorsAlone(t *testing.T) {
	w := newWorld(t)
	w.open(iwf.OpenCall{Call: "all", Mode: iwf.FloorServer, Broadcast: true, Temporary: true})
	w.member("all", "ana", implicit, func(c *iwf.Connect) { c.Initiator = true })
	w.client("all", "bo", queueing, emergency)
	w.inject("all", "bo", requestMessage)
	w.expect("ana", "granted")
	taken := w.expectSent("bo", "taken ana", "deny 5")[0]
	assert.True(t, taken.NoRequests)
	assert.Equal(t, packet.Broadcast|packet.Temporary|packet.Queueing, taken.Indicator)
}

func TestIndicatorFollowsTheCall(t *testing.T) {
	for priority, want := range map[iwf.Priority]packet.Indicator{
		iwf.Normal: 0x8000, iwf.ImminentPeril: 0x0800, iwf.Emergency: 0x1000,
	} {
		w := fire(t)
		w.do("fire", iwf.OpenCall{Call: "fire", Priority: priority})
		w.client("fire", "cy")
		assert.Equal(t, want, w.expectSent("cy", "idle")[0].Indicator)
	}
}

func TestImplicitRequestOfALoneInitiator(t *testing.T) {
	w := newWorld(t)
	w.host("fire")
	w.client("fire", "ana", implicit, level(4), func(c *iwf.Connect) { c.Floor.SSRC = 99 })
	assert.Equal(t, packet.Message{
		Kind: packet.Granted, WantAck: true, SSRC: 1000, TalkerSSRC: 99, Priority: 4, Seconds: 30, Indicator: packet.Normal,
	}, w.expectSent("ana", "granted")[0])
	w.member("fire", "bo")
	w.expect("bo", "taken ana")
}

func TestGrantInTheAnswerIsRevokedIfTheFloorIsTaken(t *testing.T) {
	w := fire(t)
	w.press("ana")
	w.client("fire", "cy", implicit, inAnswer)
	w.expectSent("cy", "taken ana", "revoke 3")
}

func TestGrantIsRepeatedUntilAnsweredAndEndsInSilence(t *testing.T) {
	w := fire(t)
	w.client("fire", "cy", implicit)
	w.advance(4 * time.Second)
	w.expectSent("cy", "granted", "granted", "granted", "granted", "idle")

	w.inject("fire", "cy", requestMessage)
	w.inject("fire", "cy", packet.Message{Kind: packet.Ack, Acked: packet.Granted})
	w.advance(3 * time.Second)
	w.inject("fire", "cy", packet.Message{Kind: packet.Release, WantAck: true})
	w.expectSent("cy", "granted", "ack from 2", "idle")
}

func TestTalkTimeRunsFromTheFirstFrame(t *testing.T) {
	w := fire(t)
	w.press("ana")
	w.advance(2 * time.Second)
	w.talk("ana", 29)
	w.expect("ana", "granted")
	w.talk("ana", 1)
	w.expect("ana", "revoke 2", "idle")
}

func TestIdleRepeatsAndHangTime(t *testing.T) {
	w := newWorld(t)
	w.open(iwf.OpenCall{Call: "fire", Mode: iwf.FloorServer})
	w.client("fire", "ana")
	w.advance(29 * time.Second)
	sent := w.expectSent("ana", slices.Repeat([]string{"idle"}, 11)...)
	assert.Equal(t, sent[0].Sequence+10, sent[10].Sequence)
	assert.Empty(t, w.reports)
	w.advance(time.Second)
	assert.Equal(t, []iwf.MediaEvent{iwf.CallInactive{Call: "fire"}}, w.reports)

	w.do("fire", iwf.OpenCall{Call: "fire", HangTime: 5 * time.Second})
	w.advance(10 * time.Second)
	assert.Len(t, w.reports, 3)
}

func TestSpeechWithoutPermissionIsRevokedOnceASecond(t *testing.T) {
	w := fire(t)
	w.client("fire", "cy")
	w.press("ana")
	w.forget()
	for range 3 {
		w.give("fire", Speech{Leg: "cy"}, "cy")
		w.advance(600 * time.Millisecond)
	}
	assert.Empty(t, w.heard)
	w.inject("fire", "cy", releaseMessage)
	w.expectSent("cy", "revoke 3", "revoke 3", "taken ana")
}

func TestAmbientListening(t *testing.T) {
	w := newWorld(t)
	w.open(iwf.OpenCall{Call: "listen", Mode: iwf.FloorServer, Type: mcpttinfo.AmbientListening})
	w.member("listen", "dispatcher", func(c *iwf.Connect) { c.Direction = sipmsg.SendOnly })
	w.visitor("listen", "cy", func(c *iwf.Connect) { c.Floor.Requested = true })
	w.talk("cy", 100)
	assert.Equal(t, []string{"dispatcher"}, w.speak("cy"))
	w.press("dispatcher")
	w.expect("cy", "granted")
	w.expect("dispatcher", "idle", "taken cy", "deny 5")
}

func TestPrivateCallWithoutFloorControl(t *testing.T) {
	w := newWorld(t)
	w.open(iwf.OpenCall{Call: "private", Mode: iwf.FloorServer, Type: mcpttinfo.Private})
	w.member("private", "ana", noControl, implicit)
	w.visitor("private", "bo", noControl)
	w.advance(time.Minute)
	assert.Equal(t, []string{"bo"}, w.speak("ana"))
	assert.Equal(t, []string{"ana"}, w.speak("bo"))
	w.press("bo")
	w.release("bo")
	w.expect("ana", "granted")
	w.expect("bo", "granted", "idle")
	assert.Empty(t, w.reports)
	assert.NotEmpty(t, w.switchMode("private", iwf.BeginNonControlling).Failure)

	w.member("private", "ana")
	w.visitor("private", "bo")
	assert.Empty(t, w.speak("bo"))
	w.press("bo")
	assert.Equal(t, []string{"ana"}, w.speak("bo"))
}

func TestTablesHaveOneRowForAStateAndEvent(t *testing.T) {
	seen := map[[2]string]bool{}
	note := func(key [2]string) {
		assert.False(t, seen[key], key)
		seen[key] = true
	}
	for _, r := range callTable {
		for _, from := range r.from {
			note([2]string{string(from), string(r.on)})
		}
	}
	for _, r := range userTable {
		for _, from := range r.from {
			note([2]string{string(from), string(r.on)})
		}
	}
}
