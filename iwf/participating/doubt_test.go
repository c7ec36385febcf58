package participating_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// pause is enough for a change's first repeat, and for its second.
const pause = 6 * time.Second

// doubt is a client's request that times out, in a call with a priority.
type doubt struct {
	priority kit.Edit
	request  []kit.Edit
}

func emergencyCancel(more ...kit.Edit) doubt {
	return doubt{kit.Emergency, append(more, kit.CancelEmergency)}
}

func perilCancel() doubt { return doubt{kit.ImminentPeril, []kit.Edit{kit.CancelImminentPeril}} }

func (d doubt) begin(t *testing.T) (world, call, *kit.Transaction) {
	w := newWorld(t)
	w.allow(iwf.AllowAlert, iwf.AllowImminentPerilCall)
	c := w.groupCall(d.priority)
	return w, c, c.client.Reinvite(d.request...)
}

// timeOut leaves the request waiting for its first repeat.
func (d doubt) timeOut(t *testing.T) (world, call) {
	w, c, asked := d.begin(t)
	c.focus.Expect(sip.INVITE).Reply(504)
	asked.Expect(504)
	return w, c
}

// atEachStage has something happen while the request is in flight, while it
// waits for its repeat, and while the repeat is in flight.
func (d doubt) atEachStage(t *testing.T, meanwhile func(world), then func(world, call)) {
	for stage := range 3 {
		t.Run(fmt.Sprint("stage ", stage), func(t *testing.T) {
			w, c, asked := d.begin(t)
			ours := c.focus.Expect(sip.INVITE)
			if stage > 0 {
				ours.Reply(504)
			}
			if stage == 2 {
				w.Advance(pause)
				ours = c.focus.Expect(sip.INVITE)
			}
			if meanwhile(w); stage != 1 {
				ours.Reply(504)
			}
			asked.Expect(504)
			w.Advance(pause)
			then(w, c)
		})
	}
}

// told has the focus tell Dana by MESSAGE of what Alice has done in a group.
func told(group iwf.GroupID, edits ...kit.Edit) func(world) {
	return func(w world) {
		noAlert := func(m *kit.Message) { m.Info.Alert = mcpttinfo.Absent }
		sent := w.Controlling.Alert(kit.Dana, group, append([]kit.Edit{noAlert}, edits...)...)
		w.Client.Expect(sip.MESSAGE).Reply(200)
		sent.Expect(200)
	}
}

func ofAlice(m *kit.Message) { m.Info.OriginatedBy = kit.Alice }

func byDana(m *kit.Message) { m.Info.CallingUser = kit.Dana }

func TestCancelIsNotRepeatedAfterWhatItWouldEndIsRaisedAnew(t *testing.T) {
	constituent := func(m *kit.Message) { m.Info.AssociatedGroup = kit.FireNorth }
	for name, c := range map[string]struct {
		doubt
		raise func(world)
	}{
		"another's emergency":    {emergencyCancel(), told(kit.FireNorth, kit.Emergency)},
		"another's peril":        {perilCancel(), told(kit.FireNorth, kit.ImminentPeril)},
		"another's alert":        {emergencyCancel(kit.CancelAlert, ofAlice), told(kit.FireNorth, kit.Alert)},
		"in the temporary group": {emergencyCancel(), told(kit.Patch9, kit.Emergency, constituent)},
		"an incoming call": {emergencyCancel(), func(w world) {
			w.Controlling.Invite(kit.Dana, kit.FireNorth, kit.Emergency)
			w.Client.Expect(sip.INVITE).Reply(486)
		}},
		"the user's alert": {emergencyCancel(kit.CancelAlert), func(w world) {
			w.Client.Alert(kit.FireNorth)
			w.Controlling.Expect(sip.MESSAGE).Reply(200)
		}},
		"the user's second call": {emergencyCancel(), func(w world) { w.groupCall(kit.Emergency) }},
		"an upgrade of that call": {emergencyCancel(), func(w world) {
			w.dana(func(u *iwf.User) { u.MaxGroupCalls = nil })
			second := w.groupCall()
			cross(second.client, second.focus, kit.Emergency)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			c.atEachStage(t, c.raise, func(_ world, first call) {
				first.focus.ExpectNothing()
				first.client.ExpectNothing()
				cross(first.client, first.focus, c.request...) // The user may still ask again.
			})
		})
	}
}

func TestCancelIsRepeatedAfterOtherNews(t *testing.T) {
	receipt := func(m *kit.Message) { m.Info.AlertAcknowledged = mcpttinfo.True }
	for name, news := range map[string]func(world){
		"another group":       told(kit.Patch9, kit.Emergency),
		"no group":            told("", kit.Emergency),
		"a lower priority":    told(kit.FireNorth, kit.ImminentPeril),
		"another's alert":     told(kit.FireNorth, kit.Alert),
		"an alert that stays": told(kit.FireNorth, kit.CancelEmergency, kit.Alert, byDana),
		"a receipt":           told(kit.FireNorth, kit.Emergency, receipt),
		"a refused call":      func(w world) { w.Client.Call(kit.FireNorth, kit.Emergency, wrongCodec).Expect(488) },
	} {
		t.Run(name, func(t *testing.T) {
			emergencyCancel(kit.CancelAlert).atEachStage(t, news, func(w world, c call) {
				c.focus.Expect(sip.INVITE).Accept()
				require.Equal(t, mcpttinfo.False, c.client.Expect(sip.INVITE).Info.Emergency)
				require.Equal(t, iwf.Normal, w.IWF.Media.OnlyCall().Priority)
			})
		})
	}
}

func TestOvertakenRepeatThatIsGrantedStillReachesTheClient(t *testing.T) {
	w, c := emergencyCancel().timeOut(t)
	w.Advance(pause)
	repeat := c.focus.Expect(sip.INVITE)
	told(kit.FireNorth, kit.Emergency)(w)
	repeat.Accept()
	require.Equal(t, mcpttinfo.False, c.client.Expect(sip.INVITE).Info.Emergency)
}

func TestNoRepeatKeepsAnEmergencyOut(t *testing.T) {
	for name, d := range map[string]doubt{
		"emergency cancel": emergencyCancel(),
		"peril cancel":     perilCancel(),
		"peril":            {func(*kit.Message) {}, []kit.Edit{kit.ImminentPeril}},
	} {
		for _, raiser := range []string{"client", "focus"} {
			t.Run(name+", "+raiser, func(t *testing.T) {
				w, c := d.timeOut(t)
				if raiser == "client" {
					cross(c.client, c.focus, kit.Emergency)
				} else {
					cross(c.focus, c.client, kit.Emergency)
				}
				w.Advance(pause)
				c.focus.ExpectNothing()
				require.Equal(t, iwf.Emergency, w.IWF.Media.OnlyCall().Priority)
			})
		}
	}
}

func TestEmergencyThatMeetsGlareStillEndsTheRepeatsOfACancel(t *testing.T) {
	w, c := emergencyCancel().timeOut(t)
	w.Advance(pause)
	repeat := c.focus.Expect(sip.INVITE)
	c.client.Reinvite(kit.Emergency).Expect(491)
	repeat.Reply(504)
	w.Advance(2 * pause)
	c.focus.ExpectNothing()
	cross(c.client, c.focus, kit.Emergency)
}

func TestRepeatedEmergencyGivesWayToNothing(t *testing.T) {
	upgrade := doubt{kit.ImminentPeril, []kit.Edit{kit.CancelImminentPeril, kit.Emergency}}
	for _, news := range []func(world){told(kit.FireNorth, kit.Emergency, kit.Alert, byDana), told(kit.FireNorth, kit.ImminentPeril)} {
		upgrade.atEachStage(t, news, func(_ world, c call) {
			require.Equal(t, mcpttinfo.True, c.focus.Expect(sip.INVITE).Info.Emergency)
		})
	}
}

func TestPrivateCancelIsRepeatedAfterAGroupsEmergency(t *testing.T) {
	w := newWorld(t)
	c := w.answer(w.callAlice(kit.Emergency))
	asked := c.client.Reinvite(kit.CancelEmergency)
	c.focus.Expect(sip.INVITE).Reply(504)
	asked.Expect(504)
	told(kit.FireNorth, kit.Emergency)(w)
	w.Advance(pause)
	c.focus.Expect(sip.INVITE).Accept()
}

func TestLateCancelSaysWhoseAlertHasEnded(t *testing.T) {
	for want, d := range map[iwf.UserID]doubt{
		kit.Alice: emergencyCancel(kit.CancelAlert, ofAlice), kit.Dana: emergencyCancel(kit.CancelAlert), "": emergencyCancel(),
	} {
		w, c := d.timeOut(t)
		w.Advance(pause)
		c.focus.Expect(sip.INVITE).Accept()
		require.Equal(t, want, c.client.Expect(sip.INVITE).Info.OriginatedBy)
	}
}

func TestCancelIsNotRepeatedAfterAnEmergencyIsRedirectedToItsGroup(t *testing.T) {
	const partner = "sip:partner@other.example.org"
	w, c := emergencyCancel().timeOut(t)

	other, placed := w.Peer(partner), w.Client.Call(kit.Patch9, kit.Emergency)
	w.Controlling.Expect(sip.INVITE).Reply(302, movedTo(partner, mcpttinfo.Info{RequestURI: mcpttinfo.Target(kit.FireNorth)}))
	other.Expect(sip.INVITE).Accept()
	placed.Established()
	w.Advance(pause)
	c.focus.ExpectNothing()
}
