package radio_test

import (
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// subscription takes the SUBSCRIBE to a call, among those of affiliation.
func (w world) subscription(call *iwftest.Dialog) (found *iwftest.Request) {
	w.t.Helper()
	for found == nil || found.URI != call.Contact() {
		found = w.Controlling.Expect(sip.SUBSCRIBE)
	}
	return found
}

func TestWatchParticipants(t *testing.T) {
	inBothKinds(t, func(t *testing.T, w world) {
		w.IWF.Config.Radio.WatchParticipants = true
		id, call := w.up(iwf.PlaceCall{})
		request := w.subscription(call)
		request.ExpectHeader(sipmsg.Event, "conference")
		request.ExpectHeader(sipmsg.Accept, mcpttinfo.ConferenceType)
		request.ExpectHeader(sipmsg.Expires, "4294967295")
		request.ExpectInfo(mcpttinfo.Info{RequestURI: mcpttinfo.Target(w.group), CallingUser: user})
		watch := request.Reply(200)
		notify := func(partial bool, version uint32, users ...mcpttinfo.Participant) {
			watch.Notify(mcpttinfo.ConferenceType, mcpttinfo.Conference{Entity: w.group, Partial: partial, Version: version, Users: users}).Expect(200)
		}
		in := func(id iwf.UserID) mcpttinfo.Participant {
			return mcpttinfo.Participant{User: id, Status: mcpttinfo.Connected}
		}

		notify(false, 1, in(user), in(alice))
		w.IWF.Expect(iwf.Participants{Call: id, Users: []mcpttinfo.Participant{in(alice), in(user)}})
		notify(true, 2, mcpttinfo.Participant{User: alice, Status: mcpttinfo.Disconnected}, in(iwftest.Bo))
		w.IWF.Expect(iwf.Participants{Call: id, Users: []mcpttinfo.Participant{in(iwftest.Bo), in(user)}})

		notify(true, 2, in(alice))
		notify(true, 4, in(alice)) // After a gap, only a full state will do.
		watch.Expect(sip.SUBSCRIBE).Reply(200)
		notify(true, 5, in(alice))
		watch.ExpectNothing(sip.SUBSCRIBE)
		watch.Send(sip.NOTIFY).Expect(200)
		watch.Notify(mcpttinfo.ConferenceType, iwftest.Text("<conference-info")).Expect(200)
		assert.ErrorContains(t, iwftest.Next[iwf.Fault](w.IWF).Err, "conference state")
		iwftest.None[iwf.Participants](w.IWF)
		notify(false, 6, in(user))
		w.IWF.Expect(iwf.Participants{Call: id, Users: []mcpttinfo.Participant{in(user)}})

		call.Bye().Expect(200)
		watch.Expect(sip.SUBSCRIBE).ExpectHeader(sipmsg.Expires, "0")
	})
}

func TestWatchOnRequest(t *testing.T) {
	w := newWorld(t, north)
	id, invite := w.place(iwf.PlaceCall{})
	w.expectError(iwf.WatchCall{Call: id}, iwf.ErrWrongState, "not established")
	call := invite.Accept()
	w.Controlling.ExpectNothing(sip.SUBSCRIBE)
	w.IWF.Do(iwf.WatchCall{Call: id})
	w.expectError(iwf.WatchCall{Call: id}, iwf.ErrWrongState, "already")

	other, _ := w.up(iwf.PlaceCall{})
	w.IWF.Config.Limits.Subscriptions = 1
	w.expectError(iwf.WatchCall{Call: other}, iwf.ErrOverloaded, "subscription")

	w.subscription(call).Reply(403, iwftest.Warning(sipmsg.WarnConferenceEventsNotAllowed))
	w.IWF.Expect(iwf.WatchEnded{Call: id, Status: 403, Warning: sipmsg.WarnConferenceEventsNotAllowed})
	iwftest.None[iwf.Released](w.IWF)
}

func TestWatchByPolicyKeepsToTheLimit(t *testing.T) {
	w := newWorld(t, north)
	w.IWF.Config.Radio.WatchParticipants, w.IWF.Config.Limits.Subscriptions = true, 1
	w.up(iwf.PlaceCall{})
	id, invite := w.place(iwf.PlaceCall{})
	invite.Accept()
	w.IWF.Expect(iwf.WatchEnded{Call: id, Status: 500})
	assert.Equal(t, 1, w.IWF.State().Counts().Subscriptions)
}
