//go:build unix

package interop

import (
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The north gateway hosts a group, with two members of its own and one of the
// south's. The south gateway hosts a temporary group that takes it in.
const (
	northOne   = "sip:one@north.example.org"
	northTwo   = "sip:two@north.example.org"
	visitor    = "sip:visitor@south.example.org"
	dispatcher = "sip:dispatcher@south.example.org"
	fireground = "sip:fireground@north.example.org"
	patch      = "sip:patch@south.example.org"
)

// startPair starts two gateways, each the other's next hop. Neither port is
// known beforehand, so the first reaches the second through a pipe.
func startPair(t *testing.T) (north, south *gateway) {
	var target string
	known := make(chan struct{})
	pipe := listen(t, func(in net.Conn) {
		defer in.Close()
		<-known
		out, err := net.Dial("tcp", target)
		if err != nil {
			return
		}
		go func() {
			defer out.Close()
			_, _ = io.Copy(out, in) // Either end may close first.
		}()
		_, _ = io.Copy(in, out)
	})
	north = startGateway(t, "testdata/north.json", "tcp:"+pipe, "-media", "127.0.0.1")
	south = startGateway(t, "testdata/south.json", "tcp:"+north.address, "-media", "127.0.0.1")
	target = south.address
	close(known)
	return north, south
}

// handset is a radio user in a call.
type handset struct {
	*gateway
	user, call string
	// owed is every frame that the user should have heard.
	owed []string
}

func (h *handset) press() { h.do("talk", object{"call": h.call}) }

// release waits until the floor is free, so that the next press cannot overtake it.
func (h *handset) release(listeners ...*handset) {
	h.t.Helper()
	h.do("stop", object{"call": h.call})
	for _, l := range listeners {
		l.sees(object{"state": "idle"})
	}
}

// sees passes over the user's floor events, in order, up to one with these members.
func (h *handset) sees(want object) {
	h.t.Helper()
	for event := (object{}); !event.has(want); {
		event = h.expect("floor", object{"call": h.call})
	}
}

func (h *handset) seesTalk(talker *handset) {
	h.t.Helper()
	h.sees(object{"state": "taken", "talker": talker.user})
}

func (h *handset) heard() (frames []string) {
	for _, event := range h.events.all() {
		if event.has(object{"event": "heard", "call": h.call}) {
			frame, err := base64.StdEncoding.DecodeString(event.text("frame"))
			require.NoError(h.t, err)
			frames = append(frames, string(frame))
		}
	}
	return frames
}

// speak sends one frame, and waits until each listener has heard it.
func (h *handset) speak(frame string, listeners ...*handset) {
	h.t.Helper()
	encoded := base64.StdEncoding.EncodeToString([]byte(frame))
	h.do("speak", object{"call": h.call, "frame": encoded})
	for _, l := range listeners {
		l.expect("heard", object{"call": l.call, "frame": encoded})
		l.owed = append(l.owed, frame)
	}
}

// burst has the talker speak while each listener tries to speak too.
func (h *handset) burst(name string, listeners ...*handset) {
	h.t.Helper()
	for i := range 10 {
		listeners[i%len(listeners)].speak("without the floor")
		h.speak(fmt.Sprint(name, " ", i), listeners...)
	}
}

// takesFloor waits until all agree that the talker has the floor.
func (h *handset) takesFloor(listeners ...*handset) {
	h.t.Helper()
	h.sees(object{"state": "granted"})
	for _, l := range listeners {
		l.seesTalk(h)
	}
}

func TestTwoGatewaysCarryOnlyTheGrantedTalker(t *testing.T) {
	t.Parallel()
	north, south := startPair(t)
	north.affiliate(northOne, fireground)
	north.affiliate(northTwo, fireground)
	south.affiliate(visitor, fireground)
	south.affiliate(dispatcher, patch)
	one := &handset{gateway: north, user: northOne, call: north.call(object{"user": northOne, "group": fireground})}
	two := &handset{gateway: north, user: northTwo, call: north.answered(object{"user": northTwo})}
	far := &handset{gateway: south, user: visitor, call: south.answered(object{"user": visitor})}

	// Users of the two gateways take turns.
	one.press()
	one.takesFloor(two, far)
	one.burst("first turn", two, far)
	one.release(two, far)
	far.press()
	far.takesFloor(one, two)
	far.burst("second turn", one, two)
	far.release(one, two)
	one.press()
	one.takesFloor(two, far)
	one.burst("third turn", two, far)

	// An emergency takes the floor from a user who still holds the button.
	far.do("upgrade", object{"call": far.call, "emergency": true, "talk": true})
	one.sees(object{"state": "revoked", "reason": "pre-empted"})
	far.takesFloor(one, two)
	far.burst("emergency", one, two)
	one.release()
	far.release(one, two)

	// The dispatcher merges the call while one of its users speaks without a break.
	two.press()
	two.takesFloor(one, far)
	two.burst("before the merge", one, far)
	desk := &handset{gateway: south, user: dispatcher, call: south.do("call", object{"user": dispatcher, "group": patch}).text("call")}
	during := len(one.owed)
	poll(t, "the dispatcher hears the talker", func() bool {
		two.speak(fmt.Sprint("during the merge ", len(one.owed)-during), one, far)
		return len(desk.heard()) > 0
	})
	// The dispatcher is owed every frame from the first that it heard.
	joined := slices.Index(one.owed, desk.heard()[0])
	require.GreaterOrEqual(t, joined, during)
	desk.owed = slices.Clone(one.owed[joined:])
	desk.seesTalk(two)
	two.burst("after the merge", one, far, desk)

	// The temporary group's server now decides who talks.
	two.release(one, far, desk)
	desk.press()
	desk.takesFloor(one, two, far)
	desk.burst("dispatcher", one, two, far)

	north.stop()
	south.stop()
	for _, h := range []*handset{one, two, far, desk} {
		assert.Equal(t, h.owed, h.heard(), h.user)
	}
}
