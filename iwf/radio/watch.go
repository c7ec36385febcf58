package radio

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// WatchCall subscribes to a group call's conference state, until the call
// ends. It is modelled on TS 24.379 10.1.3.2.
func WatchCall(env iwf.Env, state iwf.State, cmd iwf.WatchCall) (iwf.Result, error) {
	return onCall(env, state, cmd.Call, func(c call) error {
		switch {
		case c.isPrivate() || c.Broadcast:
			return c.wrongState("is a private or broadcast call, which has no conference state")
		case !c.is(iwf.CallEstablished):
			return c.wrongState("is not established")
		case c.Watch.Subscription != "":
			return c.wrongState("is watched already")
		case c.s.SubscriptionsFull():
			return fmt.Errorf("%w: no room for another subscription", iwf.ErrOverloaded)
		}
		c.s.Follow(conferenceInfo, "").Step("")
		c.watch()
		return nil
	})
}

// watchByPolicy subscribes for a call that has just come up, if there is room.
func (c call) watchByPolicy() {
	c.s.Follow(conferenceInfo, "").Step("")
	if c.s.SubscriptionsFull() {
		c.s.Emit(iwf.WatchEnded{Call: c.id(), Status: sip.StatusInternalServerError})
		return
	}
	if c.Placed {
		c.s.Follow(c.setupClause(), onSuccess).Step("3")
	}
	c.watch()
}

func (c call) watch() {
	leg, _ := c.s.Legs.Get(c.Leg)
	content := wire.Content{
		Header: core.ServiceHeader(ownIdentity(c.s)).With(sipmsg.Accept, mcpttinfo.ConferenceType),
		Info:   mcpttinfo.Info{RequestURI: mcpttinfo.Target(cmp.Or(c.Redirected, c.Group)), CallingUser: c.User},
	}
	to := core.Recipient{Target: leg.Target, From: ownIdentity(c.s)}
	c.Watch.Subscription = c.s.Subscribe(c.owner(forWatch), to, "conference", math.MaxUint32, content)
}

// notified applies a notification as RFC 4575 4.6 asks.
func (c call) notified(m *wire.Message) {
	part, ok := m.Part(mcpttinfo.ConferenceType)
	if !ok {
		return
	}
	c.s.Follow(conferenceInfo, "NOTIFY").Step("")
	news, err := mcpttinfo.ParseConference(part.Body)
	known := c.Watch
	switch {
	case err != nil:
		c.s.Emit(iwf.Fault{Err: fmt.Errorf("passed over the conference state of call %s: %w", c.ID, err)})
		return
	case !news.Partial:
		known.Users = nil
	case known.Known && news.Version <= known.Version:
		return
	case !known.Known || news.Version != known.Version+1:
		c.refetch()
		return
	}
	c.Watch = store.RadioWatch{Subscription: known.Subscription, Known: true, Version: news.Version, Users: merge(known.Users, news.Users)}
	c.s.Emit(iwf.Participants{Call: c.id(), Users: slices.Clone(c.Watch.Users)})
}

// refetch asks for the full state after a gap. It asks once, so that a notifier
// who never sends one starts no loop.
func (c call) refetch() {
	if c.Watch.Known {
		c.Watch.Known = false
		c.s.Resubscribe(c.Watch.Subscription)
	}
}

// merge returns who is in the call after the changes, in order.
func merge(users, changes []mcpttinfo.Participant) []mcpttinfo.Participant {
	all := slices.Concat(users, changes)
	for i := len(users); i < len(all); i++ {
		all[i].User = sipmsg.Canonical(all[i].User)
	}
	slices.Reverse(all) // The latest word on each user comes first, and is kept.
	slices.SortStableFunc(all, func(a, b mcpttinfo.Participant) int { return cmp.Compare(a.User, b.User) })
	all = slices.CompactFunc(all, func(a, b mcpttinfo.Participant) bool { return a.User == b.User })
	all = slices.DeleteFunc(all, func(p mcpttinfo.Participant) bool { return p.Status == mcpttinfo.Disconnected })
	return append([]mcpttinfo.Participant(nil), all...)
}

func (c call) unsubscribed(m *wire.Message) {
	c.s.Follow(conferenceInfo, "").Step("")
	c.Watch = store.RadioWatch{}
	why := refusedBy(m)
	c.s.Emit(iwf.WatchEnded{Call: c.id(), Status: why.status, Warning: why.warning})
}
