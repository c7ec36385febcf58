package harness_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// A script plays the MCPTT system, and checks what the IWF sends it.
func TestEmergencyUpgradeSurvivesARestart(t *testing.T) {
	w := iwftest.New(t, iwftest.Options{})

	w.Controlling.Invite(iwftest.Radio1, iwftest.FireNorth).Established()
	call := iwftest.Next[iwf.Incoming](w.IWF).Call

	w.IWF.Do(iwf.Upgrade{Call: call, Priority: iwf.Emergency})
	w.Controlling.Expect(sip.INVITE) // It gets no answer before the crash.
	w.IWF.Restart()

	again := w.Controlling.Expect(sip.INVITE)
	again.ExpectHeader(sipmsg.ResourcePriority, "mcpttp.15")
	require.Equal(t, mcpttinfo.True, again.Info.Emergency)
	dialog := again.Accept()
	require.True(t, iwftest.Next[iwf.RequestAnswered](w.IWF).Accepted)
	require.Equal(t, iwf.Emergency, w.IWF.Media.OnlyCall().Priority)

	dialog.Bye().Expect(200)
	w.IWF.Expect(iwf.Released{Call: call, Cause: iwf.ReleasedByPeer})
	w.ExpectIdle()
}

// A second server plays the MCPTT system, over a network that loses messages.
func TestBothEndsOverALossyNetwork(t *testing.T) {
	w := iwftest.New(t, iwftest.Options{Seed: 7})
	w.Network = iwftest.Network{Loss: 0.2, Delay: 20 * time.Millisecond, Jitter: 30 * time.Millisecond}

	// The county hosts the group and serves Alice. Each directory names the other server.
	county := w.AddServer("county", "county.example.org")
	w.IWF.EditGroup(iwftest.Tac1, func(g *iwf.Group) { g.Controlling = county.Config.Identities.Group })
	county.EditUser(iwftest.Alice, func(u *iwf.User) { u.Kind = iwf.RadioUser })
	county.EditUser(iwftest.Radio1, func(u *iwf.User) {
		u.Kind, u.Participating = iwf.RemoteUser, w.IWF.Config.Identities.Terminating
	})
	county.Do(iwf.Affiliate{User: iwftest.Alice, Groups: []iwf.GroupID{iwftest.Tac1}})

	call := w.IWF.Do(iwf.PlaceCall{User: iwftest.Radio1, Group: iwftest.Tac1, Priority: iwf.Emergency})
	w.Advance(30 * time.Second)
	require.Equal(t, call, iwftest.Next[iwf.Established](w.IWF).Call)
	incoming := iwftest.Next[iwf.Incoming](county)
	require.Equal(t, iwftest.Radio1, incoming.From)
	require.Equal(t, iwf.Emergency, incoming.Priority)

	w.IWF.Do(iwf.Hangup{Call: call})
	w.ExpectIdle()
	county.Expect(iwf.Released{Call: incoming.Call, Cause: iwf.ReleasedByPeer})
	require.Equal(t, iwf.Emergency, county.State().HostedGroup(iwftest.Tac1).Priority, "an emergency outlasts its call")
	t.Log("\n", w.Ladder()) // Shown by go test -v.
}
