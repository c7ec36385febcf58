package participating_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func TestAlertFromClient(t *testing.T) {
	w := newWorld(t)
	w.allow(iwf.AllowAlert)
	w.IWF.Congested = true
	sent := w.Client.Alert(kit.FireNorth, asAlice, withToken(), kit.Located(mcpttinfo.Coordinate{Latitude: 48}))
	alert := w.Controlling.Expect(sip.MESSAGE)
	require.Equal(t, kit.ControllingFunction, alert.URI)
	alert.ExpectInfo(mcpttinfo.Info{RequestURI: mcpttinfo.Target(kit.FireNorth), CallingUser: kit.Dana, ClientID: w.Client.ID, Alert: mcpttinfo.True})
	alert.ExpectHeader(sipmsg.PAssertedService, sipmsg.ICSI)
	require.True(t, alert.Header.AcceptContact().ICSI)
	require.True(t, alert.Location().Emergency)
	require.NotContains(t, string(alert.Bytes), "secret-token")
	sent.ExpectNoFinal()
	alert.Reply(202)
	sent.Expect(200)
	require.EqualValues(t, "affiliated", w.affiliations()[kit.FireNorth])
}

func TestFailedAlertUndoesItsAffiliation(t *testing.T) {
	w := newWorld(t)
	w.allow(iwf.AllowAlert)
	sent, denied := w.Client.Alert(kit.FireNorth), mcpttinfo.Info{Alert: mcpttinfo.False}
	w.Controlling.Expect(sip.MESSAGE).Reply(403, kit.WithInfo(denied))
	sent.Expect(403).ExpectInfo(denied)
	require.Empty(t, w.affiliations())

	sent = w.Client.Alert(kit.FireNorth)
	w.Advance(time.Minute)
	sent.Expect(408)
	require.Empty(t, w.affiliations())
}

func TestAlertRefusalsInOrder(t *testing.T) {
	checkOrder(t, []fault{
		congested(), unbound(),
		{name: "no indication", status: 403, warning: 100, edit: func(m *kit.Message) { m.Info.Alert = mcpttinfo.Absent }},
		{name: "no function", status: 404, warning: 142, edit: func(m *kit.Message) { m.Info.RequestURI = mcpttinfo.Target(nowhere) }},
		{name: "N2", status: 486, warning: 102, set: func(w world) {
			w.allow(iwf.AllowAlert)
			w.dana(func(u *iwf.User) { u.MaxAffiliations = scenario.Limit(0) })
			w.IWF.Config.Affiliation.LimitPriorityCalls = true
		}},
	}, func(w world) func(...kit.Edit) *kit.Transaction {
		return func(edits ...kit.Edit) *kit.Transaction { return w.Client.Alert(kit.FireNorth, edits...) }
	})
}

func TestNotificationToClient(t *testing.T) {
	w := newWorld(t)
	w.IWF.Congested = true
	sent := w.Controlling.Alert(kit.Dana, kit.FireNorth, withKeys)
	got := w.Client.Expect(sip.MESSAGE)
	require.Equal(t, kit.DanaPublic, got.URI)
	require.Equal(t, mcpttinfo.True, got.Info.Alert)
	require.Equal(t, kit.Alice, got.Info.CallingUser)
	require.Empty(t, got.Info.MulticastKeys)
	got.Reply(200)
	sent.Expect(200)

	w.Controlling.Alert(kit.Dana, kit.FireNorth, func(m *kit.Message) { m.Info.Alert = mcpttinfo.Absent }).Expect(500)
	w.dana(func(u *iwf.User) { u.BindingExpires = w.Now() })
	w.Controlling.Alert(kit.Dana, kit.FireNorth).Expect(404)
}

func TestAlertAndCallShareOneAffiliation(t *testing.T) {
	for name, c := range map[string]struct {
		alert, call int
		callFirst   bool
		want        iwf.AffiliationStatus
	}{
		"alert refused first": {alert: 403, call: 200, want: "affiliated"},
		"alert refused last":  {alert: 403, call: 200, callFirst: true, want: "affiliated"},
		"call refused first":  {alert: 200, call: 403, callFirst: true, want: "affiliated"},
		"both refused":        {alert: 403, call: 403},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.allow(iwf.AllowAlert)
			w.Client.Alert(kit.FireNorth)
			w.Client.Call(kit.FireNorth, kit.Emergency)
			alert, invite := w.Controlling.Expect(sip.MESSAGE), w.Controlling.Expect(sip.INVITE)
			if c.callFirst {
				invite.Reply(c.call)
			}
			alert.Reply(c.alert)
			if !c.callFirst {
				invite.Reply(c.call)
			}
			require.Equal(t, c.want, w.affiliations()[kit.FireNorth])
		})
	}
}
