package radio_test

import (
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	sm "github.com/mcptt-iwf/mcptt/statemachine"
)

func markedWith(priority sipmsg.Priority) iwftest.Edit {
	return iwftest.Set(sipmsg.ResourcePriority, string(priority))
}

func TestIncomingCallWithOnlyAResourcePriority(t *testing.T) {
	for value, want := range map[sipmsg.Priority]iwf.Priority{
		iwftest.EmergencyPriority: iwf.Emergency, iwftest.ImminentPerilPriority: iwf.ImminentPeril,
		iwftest.NormalPriority: iwf.Normal, "mcpttq.15": iwf.Normal,
	} {
		t.Run(string(value), func(t *testing.T) {
			w := newWorld(t, north)
			dialog := w.Controlling.Invite(user, north, markedWith(value)).Established()
			incoming := iwftest.Next[iwf.Incoming](w.IWF)
			assert.Equal(t, iwf.Normal, incoming.Indicated)
			assert.Equal(t, want, incoming.Priority)
			w.IWF.Expect(iwf.Established{Call: incoming.Call, Session: dialog.Contact(), Priority: want})
			call, _ := w.IWF.State().RadioCall(incoming.Call)
			assert.Equal(t, want, call.Priority)
			assert.Equal(t, iwf.Normal, call.Indicated)
			w.expectState(quiet, sm.UserClear)

			w.IWF.Congested = true
			if invite := w.Controlling.Invite(user, north, markedWith(value)); want == iwf.Normal {
				invite.Expect(500)
			} else {
				invite.Established()
			}
		})
	}
}

func TestAPriorityThatIsOnlyMarkedCanBeCancelled(t *testing.T) {
	for value, cancel := range map[sipmsg.Priority]func(iwf.CallID) iwf.Command{
		iwftest.EmergencyPriority:     func(id iwf.CallID) iwf.Command { return iwf.CancelEmergency{Call: id} },
		iwftest.ImminentPerilPriority: func(id iwf.CallID) iwf.Command { return iwf.CancelImminentPeril{Call: id} },
	} {
		for _, refusals := range []int{0, 1} {
			w := newWorld(t, north)
			dialog := w.Controlling.Invite(user, north, markedWith(value)).Established()
			incoming := iwftest.Next[iwf.Incoming](w.IWF)
			for range refusals {
				w.reinvite(dialog, cancel(incoming.Call)).Reply(403)
				call, _ := w.IWF.State().RadioCall(incoming.Call)
				assert.Equal(t, incoming.Priority, call.Priority)
			}
			reinvite := w.reinvite(dialog, cancel(incoming.Call))
			assert.Contains(t, []mcpttinfo.Flag{reinvite.Info.Emergency, reinvite.Info.ImminentPeril}, mcpttinfo.False)
			reinvite.ExpectHeader(sipmsg.ResourcePriority, string(iwftest.NormalPriority))
			reinvite.Accept()
			want := iwf.PriorityChanged{User: user, Call: incoming.Call, Group: north, By: user}
			assert.Equal(t, []iwf.PriorityChanged{want}, iwftest.All[iwf.PriorityChanged](w.IWF))
			w.expectState(quiet, sm.UserClear)
		}
	}
}

func TestMarkFollowsThePeersRequests(t *testing.T) {
	w := newWorld(t, north)
	id, dialog := w.up(iwf.PlaceCall{})
	expect := func(by iwf.UserID, indicated, priority iwf.Priority) {
		t.Helper()
		want := iwf.PriorityChanged{User: user, Call: id, Group: north, Priority: priority, Indicated: indicated, By: by}
		assert.Equal(t, []iwf.PriorityChanged{want}, iwftest.All[iwf.PriorityChanged](w.IWF))
	}
	dialog.Send(sip.UPDATE, markedWith(iwftest.EmergencyPriority)).Expect(200)
	expect("", iwf.Normal, iwf.Emergency)

	dialog.Send(sip.UPDATE, markedWith(iwftest.EmergencyPriority)).Expect(200)
	dialog.Send(sip.INVITE).Established()
	iwftest.None[iwf.PriorityChanged](w.IWF)

	dialog.Reinvite(iwftest.CancelEmergency, iwftest.Without(sipmsg.ResourcePriority)).Established()
	expect(alice, iwf.Normal, iwf.Normal)
	dialog.Reinvite(markedWith(iwftest.ImminentPerilPriority)).Established()
	expect(alice, iwf.Normal, iwf.ImminentPeril)
	w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.Emergency}).Accept()
	expect(user, iwf.Emergency, iwf.Emergency)
}

func TestCorrectedResourcePriorityOfAPlacedCall(t *testing.T) {
	w := newWorld(t, dispatch)
	id, invite := w.place(iwf.PlaceCall{})
	early := invite.Reply(183, iwftest.Reliable, invite.Answer)
	early.Expect(sip.PRACK).Reply(200)
	early.Send(sip.UPDATE, markedWith(iwftest.EmergencyPriority)).Expect(200)
	dialog := invite.Accept()
	w.IWF.Expect(iwf.Established{Call: id, Session: dialog.Contact(), Priority: iwf.Emergency})
	iwftest.None[iwf.PriorityChanged](w.IWF)
}

func TestRefusedCancelOfAMarkedPerilOutlastsARefresh(t *testing.T) {
	w := newWorld(t, north)
	marked := markedWith(iwftest.ImminentPerilPriority)
	dialog := w.Controlling.Invite(user, north, marked).Established()
	w.reinvite(dialog, iwf.CancelImminentPeril{Call: iwftest.Next[iwf.Incoming](w.IWF).Call}).Reply(491)
	dialog.Reinvite(marked).Established()
	w.Advance(pause)
	dialog.Expect(sip.INVITE).Reply(403)
	w.expectState(perilStanding, sm.UserClear) // 110.1.1.2.1.5, step 1 on a failure.
}
