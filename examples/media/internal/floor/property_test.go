package floor

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/examples/media/internal/packet"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// homes gives each user's group. The visitors are on planes of their own.
var (
	everyone = []string{"ana", "bo", "visitor1", "dee", "eli", "visitor2"}
	homes    = map[string]iwf.CallID{
		"ana": "fire", "bo": "fire", "visitor1": "fire", "dee": "all", "eli": "all", "visitor2": "all",
	}
)

// chaos does random things to two groups that merge and split.
type chaos struct {
	*world
	random  *rand.Rand
	present map[string]bool
	merged  bool
}

func newChaos(t *testing.T, seed uint64) *chaos {
	c := &chaos{world: newWorld(t), random: rand.New(rand.NewPCG(seed, 0)), present: map[string]bool{}}
	c.checkPurity = seed%16 == 0
	c.host("fire")
	c.host("all")
	return c
}

func (c *chaos) act() {
	name := everyone[c.random.IntN(len(everyone))]
	switch n := c.random.IntN(20); {
	case !c.present[name] || n < 2:
		c.join(name)
	case n < 8:
		c.press(name)
	case n < 11:
		c.release(name)
	case n < 14:
		c.speak(name)
	case n < 17:
		c.advance(time.Duration(c.random.IntN(2500)) * time.Millisecond)
	case n < 18:
		c.leave(homes[name], iwf.LegID(name))
		c.leave(c.users[name].call, iwf.LegID(name))
		c.present[name] = false
	case c.merged:
		c.split(n == 18)
		c.merged = false
	default:
		c.merge()
		c.merged = true
	}
}

// join connects a user, or connects it again on other terms.
func (c *chaos) join(name string) {
	options := slices.DeleteFunc([]option{queueing, queueing, level(3), peril, emergency, implicit},
		func(option) bool { return c.random.IntN(3) > 0 })
	if name[0] == 'v' {
		c.visitor(homes[name], name, options...)
	} else {
		c.member(homes[name], name, options...)
	}
	c.present[name] = true
}

// floorOf names the server that decides for a user.
func (c *chaos) floorOf(name string) iwf.CallID {
	if c.merged {
		return "all"
	}
	return homes[name]
}

// permitted returns the users who believe that they may talk, by server.
func (c *chaos) permitted() map[iwf.CallID][]string {
	users := map[iwf.CallID][]string{}
	for _, name := range everyone {
		call := c.calls[c.users[name].call]
		if l := call.leg(iwf.LegID(name)); l != nil && l.radio.state == hasPermission && !c.takingOver(name) {
			users[c.floorOf(name)] = append(users[c.floorOf(name)], name)
		}
	}
	return users
}

// takingOver reports whether a user was talking when its call was merged, and
// outranks a holder who is still being revoked. Only its own group hears it.
func (c *chaos) takingOver(name string) bool {
	server := c.calls[focus]
	return c.merged && server.state == revoking &&
		slices.ContainsFunc(server.queue, func(r request) bool { return r.talking && r.user == iwf.UserID(name) })
}

// checkCalls checks what holds whatever the network loses.
func (c *chaos) checkCalls() {
	for _, id := range []iwf.CallID{"fire", "all"} {
		call := c.calls[id]
		if !call.state.follows() {
			require.Equal(c.t, call.held(), slices.Contains(occupied, call.state))
		}
		if call.held() {
			require.NotNil(c.t, call.leg(call.holder.leg), "the holder has gone")
			require.NotZero(c.t, call.deadlines[silenceTimer], "nothing ends this burst")
		}
		require.False(c.t, call.state == idle && len(call.queue) > 0, "someone waits for an idle floor")
	}
}

// checkUsers checks what holds if the network loses nothing.
func (c *chaos) checkUsers() {
	for id, users := range c.permitted() {
		require.Len(c.t, users, 1, "two floor holders")
		require.EqualValues(c.t, users[0], c.calls[id].holder.user)
	}
	for _, id := range []iwf.CallID{"fire", "all"} {
		if call := c.calls[id]; call.held() {
			require.True(c.t, c.present[string(call.holder.user)], "the holder has gone")
		}
	}
}

func TestNeverTwoHoldersNorAnAbandonedFloor(t *testing.T) {
	for seed := range uint64(200) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			c := newChaos(t, seed)
			lossy := seed%2 == 1
			if lossy {
				c.lose = func(packet.Message) bool { return c.random.IntN(4) == 0 }
			}
			for range 300 {
				c.act()
				c.checkCalls()
				if !lossy {
					c.checkUsers()
				}
			}
			c.advance(2 * time.Minute) // Nobody speaks, so every grant must lapse.
			for id, call := range c.calls {
				require.False(t, call.held(), id)
			}
		})
	}
}
