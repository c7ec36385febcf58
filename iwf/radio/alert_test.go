package radio_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	sm "github.com/mcptt-iwf/mcptt/statemachine"
)

func (w world) message(cmd iwf.Command) *iwftest.Request {
	w.t.Helper()
	w.IWF.Do(cmd)
	return w.Controlling.Expect(sip.MESSAGE)
}

// alert raises the user's alert, and has it accepted.
func (w world) alert() {
	w.t.Helper()
	w.message(iwf.RaiseAlert{User: user, Group: w.group}).Reply(200)
	w.expectAnswer("", iwf.AlertRequest, 0)
}

func (w world) notify(info mcpttinfo.Info) *iwftest.Transaction {
	info.RequestURI = mcpttinfo.Target(user)
	return w.Controlling.Alert(user, w.group, iwftest.WithInfo(info))
}

func (w world) receipt(alert, emergency mcpttinfo.Flag) {
	w.t.Helper()
	w.notify(mcpttinfo.Info{AlertAcknowledged: yes, Alert: alert, Emergency: emergency, ClientID: clientID}).Expect(200)
}

func (w world) messageInfo(indications mcpttinfo.Info) mcpttinfo.Info {
	info := w.info(indications)
	info.SessionType = ""
	return info
}

func TestRaiseAlert(t *testing.T) {
	w := newWorld(t, north)
	raise := iwf.RaiseAlert{User: user, Group: north, Location: &place}
	request := w.message(raise)
	assert.Equal(t, iwftest.ControllingFunction, request.URI)
	request.ExpectHeader(sipmsg.AcceptContact, sipmsg.AcceptMCPTT, sipmsg.AcceptICSI)
	request.ExpectInfo(w.messageInfo(mcpttinfo.Info{Alert: yes}))
	assert.True(t, request.Location().Emergency)
	w.expectState(alerting(quiet, sm.MEAConfirmPending), sm.UserSet)
	w.expectError(iwf.CancelAlert{User: user, Group: north}, iwf.ErrWrongState, "confirm-pending")
	request.Reply(403)
	w.expectState(quiet, sm.UserSet)
	w.expectAnswer("", iwf.AlertRequest, 403)
	assert.Empty(t, w.affiliation())

	w.alert()
	w.expectState(alerting(quiet, sm.MEAInitiated), sm.UserSet)
	assert.EqualValues(t, "affiliated", w.affiliation())
	w.notify(mcpttinfo.Info{AlertAcknowledged: yes, Alert: yes, ClientID: "urn:uuid:another"}).Expect(200)
	iwftest.None[iwf.AlertAcknowledged](w.IWF)
	w.notify(mcpttinfo.Info{AlertAcknowledged: yes, Alert: yes, ClientID: clientID, CallingGroup: north}).Expect(200)
	w.IWF.Expect(iwf.AlertAcknowledged{User: user, Group: north})
	iwftest.None[iwf.AlertReceived](w.IWF)

	w.message(raise) // A repeat that is lost leaves the alert standing.
	w.Advance(32 * time.Second)
	w.expectAnswer("", iwf.AlertRequest, 408)
	w.expectState(alerting(quiet, sm.MEAInitiated), sm.UserSet)
}

func TestCancelAlert(t *testing.T) {
	const wait = 32 * time.Second
	for name, c := range map[string]struct {
		reply  func(world, *iwftest.Request)
		status int
	}{
		"receipt":                   {func(w world, r *iwftest.Request) { r.Reply(200); w.receipt(no, absent) }, 0},
		"receipt before the 200":    {func(w world, r *iwftest.Request) { w.receipt(no, absent); r.Reply(200) }, 0},
		"no receipt":                {func(w world, r *iwftest.Request) { r.Reply(200); w.Advance(wait) }, 0},
		"the alert's receipt, late": {func(w world, r *iwftest.Request) { w.receipt(yes, absent); r.Reply(200); w.receipt(no, absent) }, 0},
		"refused, but it is over":   {func(_ world, r *iwftest.Request) { r.Reply(403, iwftest.CancelAlert) }, 0},
		"receipt that refuses":      {func(w world, r *iwftest.Request) { r.Reply(200); w.receipt(yes, absent) }, 403},
		"the same before the 200":   {func(w world, r *iwftest.Request) { w.receipt(yes, absent); r.Reply(200); w.Advance(wait) }, 403},
		"refused":                   {func(_ world, r *iwftest.Request) { r.Reply(403, iwftest.Alert) }, 403},
		"timed out":                 {func(w world, _ *iwftest.Request) { w.Advance(wait) }, 408},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, north)
			w.alert()
			request := w.message(iwf.CancelAlert{User: user, Group: north})
			request.ExpectInfo(w.messageInfo(mcpttinfo.Info{Alert: no}))
			w.expectState(alerting(quiet, sm.MEACancelPending), sm.UserSet)
			c.reply(w, request)
			w.expectAnswer("", iwf.AlertCancel, c.status)
			if c.status == 0 {
				w.expectState(quiet, sm.UserClear)
			} else {
				w.expectState(alerting(quiet, sm.MEAInitiated), sm.UserSet)
			}
		})
	}
}

func TestNewEmergencyOutlivesAnEarlierCancel(t *testing.T) {
	for name, raise := range map[string]func(world){
		"alert":                 world.alert,
		"call":                  func(w world) { w.up(iwf.PlaceCall{Priority: iwf.Emergency}) },
		"call to another group": func(w world) { world{w.World, w.t, dispatch}.up(iwf.PlaceCall{Priority: iwf.Emergency}) },
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, north)
			w.alert()
			w.message(iwf.CancelAlert{User: user, Group: north}).Reply(200)
			raise(w)
			w.receipt(no, absent)
			assert.True(t, w.IWF.State().InEmergency(user))
		})
	}
}

func TestCancelAlertAndEmergencyByMessage(t *testing.T) {
	w := newWorld(t, north)
	_, dialog := w.up(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true})
	dialog.Bye().Expect(200)

	request := w.message(iwf.CancelAlert{User: user, Group: north, AlertOf: alice, Emergency: true})
	request.ExpectInfo(w.messageInfo(mcpttinfo.Info{Alert: no, Emergency: no, OriginatedBy: alice}))
	w.expectState(sm.Group{MEG: sm.MEGCancelPending, MEA: sm.MEAInitiated}, sm.UserSet)
	both := iwf.CancelAlert{User: user, Group: north, Emergency: true}
	w.expectError(both, iwf.ErrWrongState, "cancel-pending")
	request.Reply(200)
	w.receipt(no, yes)
	w.expectState(alerting(emergencyStanding, sm.MEAInitiated), sm.UserSet)
	w.expectAnswer("", iwf.EmergencyCancel, 403)

	w.message(both).Reply(200)
	w.receipt(no, no)
	w.expectState(quiet, sm.UserClear)
}

func TestCancelAnEmergencyThatOutlivedItsCall(t *testing.T) {
	w := newWorld(t, north)
	_, dialog := w.up(iwf.PlaceCall{Priority: iwf.Emergency})
	dialog.Bye().Expect(200)
	request := w.message(iwf.CancelAlert{User: user, Group: north, Emergency: true})
	request.ExpectInfo(w.messageInfo(mcpttinfo.Info{Emergency: no}))
	request.Reply(200)
	w.expectState(quiet, sm.UserClear)
}

func TestEmergencyNotifications(t *testing.T) {
	w := newWorld(t, north)
	w.IWF.Congested = true
	w.Controlling.Alert(user, north, iwftest.Located(place), func(m *iwftest.Message) { m.Info.Organization = "Fire" }).Expect(200)
	alert := iwftest.Next[iwf.AlertReceived](w.IWF)
	assertPlace(t, alert.Location)
	assert.Equal(t, iwf.AlertReceived{User: user, From: alice, Group: north, Organization: "Fire", Location: alert.Location}, alert)
	w.expectNoRecords() // An alert alone is no emergency.

	w.alert()
	w.Controlling.Alert(user, north, iwftest.CancelAlert).Expect(200)
	w.IWF.Expect(iwf.AlertCancelled{User: user, AlertOf: alice, By: alice, Group: north})
	w.expectState(alerting(quiet, sm.MEAInitiated), sm.UserSet)
	w.Controlling.Alert(user, north, iwftest.CancelAlert, originatedBy(user)).Expect(200)
	w.expectState(quiet, sm.UserClear)
	w.IWF.Expect(iwf.AlertCancelled{User: user, AlertOf: user, By: alice, Group: north})

	for _, c := range []struct {
		info     mcpttinfo.Info
		want     sm.Group
		priority iwf.Priority
		by       iwf.UserID
	}{
		{mcpttinfo.Info{ImminentPeril: yes}, perilStanding, iwf.ImminentPeril, alice},
		{mcpttinfo.Info{Emergency: yes, Alert: no}, emergencyStanding, iwf.Emergency, alice},
		{mcpttinfo.Info{ImminentPeril: no}, emergencyStanding, iwf.Emergency, ""},
		{mcpttinfo.Info{Emergency: no, Alert: yes}, quiet, iwf.Normal, alice},
	} {
		c.info.CallingUser, c.info.CallingGroup = alice, north
		w.notify(c.info).Expect(200)
		w.expectState(c.want, sm.UserClear)
		w.IWF.Expect(iwf.PriorityChanged{User: user, Group: north, Priority: c.priority, Indicated: c.priority, By: c.by})
	}
	iwftest.None[iwf.AlertCancelled](w.IWF)
	iwftest.None[iwf.AlertReceived](w.IWF)

	w.Controlling.Alert("sip:nobody@lmr.example.org", north).Expect(404).ExpectWarning(sipmsg.WarnUserUnknown)
	w.notify(mcpttinfo.Info{}).Expect(403)
}

func TestCancelOfImminentPerilPutsNobodyInTheEmergency(t *testing.T) {
	w := newWorld(t, north)
	w.tell(north, iwftest.Emergency)
	assert.Equal(t, alice, iwftest.Next[iwf.PriorityChanged](w.IWF).By)
	w.tell(north, iwftest.CancelImminentPeril, iwftest.Located(place))
	want := iwf.PriorityChanged{User: user, Group: north, Priority: iwf.Emergency, Indicated: iwf.Emergency}
	assert.Equal(t, want, iwftest.Next[iwf.PriorityChanged](w.IWF))
}
