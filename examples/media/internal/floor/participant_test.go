package floor

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/examples/media/internal/packet"
	"github.com/mcptt-iwf/mcptt/iwf"
)

var grantedMessage = packet.Message{Kind: packet.Granted}

// abroad is ana in a call whose server the test plays.
func abroad(t *testing.T, options ...option) *world {
	w := newWorld(t)
	w.open(iwf.OpenCall{Call: "ana", Mode: iwf.FloorParticipant})
	w.users["ana"] = end{"ana", "ana"}
	w.connect(w.users["ana"], iwf.ToFocus, "ana", "ana", options...)
	return w
}

func TestRequestIsRepeatedAndGivenUp(t *testing.T) {
	w := abroad(t, emergency, queueing, level(6), func(c *iwf.Connect) { c.Floor.SSRC = 99 })
	w.press("ana")
	w.advance(time.Minute)
	assert.Equal(t, packet.Message{
		Kind: packet.Request, SSRC: 99, User: "ana", Priority: 6, Indicator: packet.Emergency | packet.Queueing,
	}, w.expectSent("ana", "request", "request", "request", "request", "release")[0])
	w.expect("ana", "deny 0")
}

func TestReleaseIsRepeatedAndGivenUp(t *testing.T) {
	w := abroad(t, implicit, inAnswer)
	w.expect("ana", "granted")
	w.release("ana")
	w.advance(time.Minute)
	w.expectSent("ana", "release", "release", "release", "release")
	assert.Zero(t, w.calls["ana"].Deadline())
}

func TestLostGrantOfAnImplicitRequest(t *testing.T) {
	w := fire(t)
	w.visitor("fire", "cy", implicit)
	w.expect("cy")
	w.advance(time.Second)
	w.expect("cy", "granted")
}

func TestImplicitRequestThatTheAnswerPassedOver(t *testing.T) {
	abroad(t, func(c *iwf.Connect) { c.Floor.Requested = true }).expectSent("ana", "request")
}

func TestGrantThatOvertakesItsUpgrade(t *testing.T) {
	w := abroad(t)
	w.inject("ana", "ana", packet.Message{Kind: packet.Granted, WantAck: true})
	w.expect("ana")
	w.connect(w.users["ana"], iwf.ToFocus, "ana", "ana", emergency, implicit)
	w.expect("ana", "granted")
	w.expectSent("ana", "ack from 0")
}

func TestUnwantedGrantIsReleased(t *testing.T) {
	w := abroad(t)
	w.inject("ana", "ana", grantedMessage)
	w.advance(2 * time.Second)
	w.expectSent("ana", "release")
	w.expect("ana")
}

func TestQueuedRequestThatTheServerForgot(t *testing.T) {
	for _, c := range []struct {
		answer packet.Message
		want   []string
	}{
		{packet.Message{Kind: packet.QueuePosition, Position: packet.NotQueued}, []string{"queued 2", "deny 1"}},
		{packet.Message{Kind: packet.Idle}, []string{"queued 2", "deny 0", "idle"}},
	} {
		w := abroad(t, queueing)
		w.press("ana")
		w.inject("ana", "ana", packet.Message{Kind: packet.QueuePosition, Position: 2})
		w.advance(2 * time.Second)
		w.expectSent("ana", "request", "position?")
		w.inject("ana", "ana", c.answer)
		w.expect("ana", c.want...)
	}
}

func TestListenerEndsABurstWhoseIdleWasLost(t *testing.T) {
	w := abroad(t)
	w.inject("ana", "ana", packet.Message{Kind: packet.Taken, Talker: "bo"})
	w.advance(3 * time.Second)
	w.give("ana", Speech{Leg: "ana"}, "bo")
	w.advance(3 * time.Second)
	w.expect("ana", "taken bo")
	w.advance(time.Second)
	w.expect("ana", "idle")
}
