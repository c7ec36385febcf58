package iwftest_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// upgradedCall leaves a radio user's call up.
func upgradedCall(w *iwftest.World) {
	w.IWF.Do(iwf.PlaceCall{User: iwftest.Radio1, Group: iwftest.FireNorth})
	dialog := w.Controlling.Expect(sip.INVITE).Accept()
	dialog.Reinvite(iwftest.Emergency).Established()
}

func TestTheSeedDecidesTheBytesButNotTheLadder(t *testing.T) {
	play := func(seed uint64) (text string, sent []string) {
		w := iwftest.New(t, iwftest.Options{Seed: seed})
		upgradedCall(w)
		return w.Ladder().String(), sentIn(w.Ladder())
	}
	text, sent := play(1)
	_, same := play(1)
	otherText, other := play(2)
	assert.Equal(t, sent, same)
	assert.NotEqual(t, sent, other)
	assert.Equal(t, text, otherText)
}

func TestOnlyFinishReleasesACallThatIsUp(t *testing.T) {
	require.NoError(t, iwftest.Run(iwftest.Options{}, upgradedCall))
	require.ErrorContains(t, iwftest.Run(iwftest.Options{}, func(w *iwftest.World) {
		upgradedCall(w)
		w.ExpectIdle()
	}), "Calls:1")
}

func TestAScriptsOwnPanicIsNotSwallowed(t *testing.T) {
	assert.PanicsWithValue(t, "mine", func() { _ = iwftest.Run(iwftest.Options{}, func(*iwftest.World) { panic("mine") }) })
}

func TestACallOutlivesARestart(t *testing.T) {
	w := iwftest.New(t, iwftest.Options{})
	dialog := w.Controlling.Invite(iwftest.Radio1, iwftest.FireNorth, iwftest.Without(sipmsg.ResourcePriority)).Established()
	before := w.IWF.Media.OnlyCall()
	w.IWF.Restart()
	assert.Equal(t, before, w.IWF.Media.OnlyCall())
	dialog.Bye().Expect(200)
	w.ExpectIdle()
}

func TestTheProceduresTakeTheReadyMessages(t *testing.T) {
	w := iwftest.New(t, iwftest.Options{})
	here := mcpttinfo.Coordinate{Latitude: 45, Longitude: 90}
	w.IWF.EditUser(iwftest.Dana, func(u *iwf.User) { u.Allow = append(u.Allow, iwf.AllowAlert) })

	// The client affiliates, and its server tells the group's owner.
	watch := w.Client.WatchAffiliations(iwftest.Dana).Expect(200).Dialog
	assert.Equal(t, iwftest.Dana, answered(watch.Expect(sip.NOTIFY)).UserPresence().User)
	w.Client.Accept(sip.NOTIFY)
	w.Client.Affiliate([]iwf.GroupID{iwftest.FireNorth}).Expect(200)
	assert.Equal(t, iwftest.FireNorth, answered(w.Controlling.ExpectForGroup(sip.PUBLISH, iwftest.FireNorth)).GroupPresence().Group)
	assert.Equal(t, iwftest.Dana, answered(w.Controlling.Expect(sip.SUBSCRIBE)).Filter().Tuple.User())

	// It raises an alert, and then calls in a pre-established session.
	alert := w.Client.Alert(iwftest.FireNorth, iwftest.Located(here))
	assert.InDelta(t, here.Latitude, answered(w.Controlling.Expect(sip.MESSAGE)).Location().Coordinate.Latitude, 0.001)
	alert.Expect(200)
	session := w.Client.PreEstablish().Established()
	target := iwftest.ReferTarget(w.Client, iwftest.FireNorth, iwftest.WithInfo(mcpttinfo.Info{SessionType: mcpttinfo.Prearranged, ClientID: w.Client.ID}))
	w.Client.Refer(session, []sipmsg.URI{target}).Expect(200)
	call := w.Controlling.Expect(sip.INVITE).Accept()
	for _, leg := range w.IWF.Media.OnlyCall().Legs {
		if leg.PreEstablished {
			w.Client.Leave(session, leg.Session).Expect(200)
		}
	}
	call.Expect(sip.BYE).Reply(200)
	session.Bye().Expect(200)

	// A private call names its callee in a list.
	private := w.Client.CallUsers(mcpttinfo.Private, []iwf.UserID{iwftest.Alice})
	invite := w.Controlling.Expect(sip.INVITE)
	assert.Equal(t, iwftest.Alice, invite.ResourceLists().Entries[0].URI.User())
	invite.Reply(486)
	private.Expect(486)
	w.Finish()
}

func answered(r *iwftest.Request) *iwftest.Request {
	r.Reply(200)
	return r
}

func TestTwoServersOnARoughNetwork(t *testing.T) {
	for seed := range uint64(10) {
		w := iwftest.New(t, iwftest.Options{Seed: seed})
		w.Network = iwftest.Network{Loss: 0.2, Duplication: 0.2, Delay: 10 * time.Millisecond, Jitter: 300 * time.Millisecond}
		owner := w.AddServer("owner", "owner.example.org")
		w.IWF.EditGroup(iwftest.Tac1, func(g *iwf.Group) { g.Controlling = owner.Config.Identities.Group })
		w.IWF.Config.Affiliation.CheckInterval = time.Hour
		w.IWF.Do(iwf.Affiliate{User: iwftest.Radio1, Groups: []iwf.GroupID{iwftest.Tac1}})
		w.Advance(time.Minute)
		require.Equal(t, []iwf.UserID{iwftest.Radio1}, owner.State().AffiliatedUsers(iwftest.Tac1), "%v", w.Ladder())
		w.Finish()
	}
}

func BenchmarkScenario(b *testing.B) {
	for _, name := range []string{"checked", "unchecked"} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for seed := uint64(0); b.Loop(); seed++ {
				require.NoError(b, iwftest.Run(iwftest.Options{Seed: seed, SkipPurity: name == "unchecked"}, upgradedCall))
			}
		})
	}
}
