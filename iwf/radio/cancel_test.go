package radio_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	sm "github.com/mcptt-iwf/mcptt/statemachine"
)

var cancelling = sm.Group{MEG: sm.MEGCancelPending, MEGC: sm.MEGCGranted}

func TestCancelEmergency(t *testing.T) {
	inBothKinds(t, func(_ *testing.T, w world) {
		id, dialog := w.up(iwf.PlaceCall{Priority: iwf.Emergency})
		request := w.reinvite(dialog, iwf.CancelEmergency{Call: id, Alert: true}) // There is no alert to cancel.
		w.expectRequest(request, iwftest.NormalPriority, mcpttinfo.Info{Emergency: no})
		w.expectState(cancelling, sm.UserClear)
		w.expectError(iwf.CancelEmergency{Call: id}, iwf.ErrWrongState, "waits for the answer")
		request.Accept()
		w.expectState(quiet, sm.UserClear)
		w.expectAnswer(id, iwf.EmergencyCancel, 0)
		w.expectMedia(id, iwf.Normal, iwf.Normal)
		w.expectError(iwf.CancelEmergency{Call: id}, iwf.ErrWrongState, "no emergency in progress")
	})
}

func TestCancelEmergencyAndAlert(t *testing.T) {
	type reply func(world, *iwftest.Request)
	accept := func(_ world, r *iwftest.Request) { r.Accept() }
	refuse := func(alert mcpttinfo.Flag) reply {
		return func(_ world, r *iwftest.Request) {
			r.Reply(403, iwftest.WithInfo(mcpttinfo.Info{Emergency: yes, Alert: alert}))
		}
	}
	info := func(alert mcpttinfo.Flag) reply {
		return func(w world, r *iwftest.Request) {
			dialog := r.Accept(infoPending)
			w.expectState(alerting(quiet, sm.MEACancelPending), sm.UserClear)
			dialog.Info(mcpttinfo.Info{Alert: alert}).Expect(200)
			w.Advance(32 * time.Second)
		}
	}
	alerted := alerting(emergencyHeld, sm.MEAInitiated)
	for name, c := range map[string]struct {
		reply            reply
		want             sm.Group
		user             sm.User
		emergency, alert int
	}{
		"accepted":               {accept, quiet, sm.UserClear, 0, 0},
		"INFO ends the alert":    {info(no), quiet, sm.UserClear, 0, 0},
		"INFO keeps the alert":   {info(yes), alerting(quiet, sm.MEAInitiated), sm.UserSet, 0, 403},
		"INFO never says":        {info(absent), alerting(quiet, sm.MEAInitiated), sm.UserSet, 0, 408},
		"refused with the alert": {refuse(yes), alerted, sm.UserSet, 403, 403},
		"refused in silence":     {refuse(absent), alerted, sm.UserSet, 403, 403},
		"only the alert ends":    {refuse(no), emergencyHeld, sm.UserSet, 403, 0},
		"timed out":              {func(w world, _ *iwftest.Request) { w.Advance(32 * time.Second) }, alerted, sm.UserSet, 408, 408},
		"released first": {
			func(_ world, r *iwftest.Request) { r.Dialog.Bye().Expect(200) },
			alerting(emergencyStanding, sm.MEAInitiated), sm.UserSet, 487, 487,
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, north)
			id, dialog := w.up(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true})
			request := w.reinvite(dialog, iwf.CancelEmergency{Call: id, Alert: true, AlertOf: user})
			w.expectRequest(request, iwftest.NormalPriority, mcpttinfo.Info{Emergency: no, Alert: no})
			w.expectState(alerting(cancelling, sm.MEACancelPending), sm.UserClear)
			c.reply(w, request)
			w.expectState(c.want, c.user)
			w.expectAnswer(id, iwf.EmergencyCancel, c.emergency)
			w.expectAnswer(id, iwf.AlertCancel, c.alert)
		})
	}
}

func TestCancelKeepsTheAlert(t *testing.T) {
	for name, withAlert := range map[string]bool{"by choice": false, "for want of permission": true} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, north)
			w.deny(iwf.AllowCancelAlert)
			id, dialog := w.up(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true})
			request := w.reinvite(dialog, iwf.CancelEmergency{Call: id, Alert: withAlert})
			w.expectRequest(request, iwftest.NormalPriority, mcpttinfo.Info{Emergency: no})
			if withAlert {
				w.expectAnswer(id, iwf.AlertCancel, 403)
			}
			request.Accept()
			w.expectState(alerting(quiet, sm.MEAInitiated), sm.UserSet)
		})
	}
}

func TestCancelAnotherUsersAlert(t *testing.T) {
	w := newWorld(t, north)
	dialog := w.Controlling.Invite(user, north, iwftest.Emergency, iwftest.Alert).Established()
	id := iwftest.Next[iwf.Incoming](w.IWF).Call
	w.expectError(iwf.CancelEmergency{Call: id, AlertOf: alice}, iwf.ErrInvalid, "AlertOf")
	w.expectError(iwf.CancelEmergency{Call: id, Alert: true, AlertOf: "a b"}, iwf.ErrInvalid, "user")
	cancel := iwf.CancelEmergency{Call: id, Alert: true, AlertOf: alice}
	request := w.reinvite(dialog, cancel)
	w.expectRequest(request, iwftest.NormalPriority, mcpttinfo.Info{Emergency: no, Alert: no, OriginatedBy: alice})
	w.expectState(sm.Group{MEG: sm.MEGCancelPending}, sm.UserClear)
	request.Reply(403, iwftest.WithInfo(mcpttinfo.Info{Emergency: yes, Alert: yes}))
	w.expectState(emergencyStanding, sm.UserClear) // That alert-ind is about Alice's alert.

	w.alert()
	w.reinvite(dialog, cancel).Accept()
	w.expectState(alerting(quiet, sm.MEAInitiated), sm.UserSet)
	w.expectAnswer(id, iwf.AlertCancel, 0)
}

func TestCancelClearsOnlyTheUsersOwnEmergency(t *testing.T) {
	w := newWorld(t, north)
	_, dialog := w.up(iwf.PlaceCall{Priority: iwf.Emergency})
	dialog.Bye().Expect(200)

	others := w.Controlling.Invite(user, dispatch, iwftest.Emergency).Established()
	w.reinvite(others, iwf.CancelEmergency{Call: iwftest.Next[iwf.Incoming](w.IWF).Call}).Accept()
	w.expectState(emergencyStanding, sm.UserSet)

	// The user's own emergency is still that, in a later call.
	own := w.Controlling.Invite(user, north, iwftest.Emergency).Established()
	w.reinvite(own, iwf.CancelEmergency{Call: iwftest.Next[iwf.Incoming](w.IWF).Call}).Accept()
	w.expectState(quiet, sm.UserClear)
}

func TestAlertOnAnotherGroupKeepsTheEmergencyState(t *testing.T) {
	w := newWorld(t, north)
	world{w.World, t, dispatch}.alert()
	id, dialog := w.up(iwf.PlaceCall{})
	w.reinvite(dialog, iwf.CancelEmergency{Call: id}).Accept()
	w.expectState(quiet, sm.UserSet)
}

func TestCancelOfAnAlertThatAwaitsItsInfo(t *testing.T) {
	w := newWorld(t, north)
	id, dialog := w.up(iwf.PlaceCall{Priority: iwf.Emergency, Alert: true}, infoPending)
	w.reinvite(dialog, iwf.CancelEmergency{Call: id, Alert: true}).Reply(500)
	w.expectState(alerting(emergencyHeld, sm.MEAConfirmPending), sm.UserSet)
	w.reinvite(dialog, iwf.CancelEmergency{Call: id, Alert: true}).Accept()
	dialog.Info(mcpttinfo.Info{Emergency: yes, Alert: yes}).Expect(200)
	w.expectState(quiet, sm.UserClear)

	w.reinvite(dialog, iwf.Upgrade{Call: id, Priority: iwf.Emergency}).Accept()
	w.IWF.Do(iwf.RaiseAlert{User: user, Group: north})
	w.expectError(iwf.CancelEmergency{Call: id, Alert: true}, iwf.ErrWrongState, "confirm-pending")
}

func TestCancelThatSomeoneElseBeatUsTo(t *testing.T) {
	for name, c := range map[string]struct {
		priority iwf.Priority
		cancel   func(iwf.CallID) iwf.Command
		theirs   iwftest.Edit
		user     sm.User
	}{
		"emergency": {iwf.Emergency, func(id iwf.CallID) iwf.Command { return iwf.CancelEmergency{Call: id} }, iwftest.CancelEmergency, sm.UserSet},
		"peril":     {iwf.ImminentPeril, func(id iwf.CallID) iwf.Command { return iwf.CancelImminentPeril{Call: id} }, iwftest.CancelImminentPeril, sm.UserClear},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, north)
			id, dialog := w.up(iwf.PlaceCall{Priority: c.priority})
			w.reinvite(dialog, c.cancel(id)).Reply(491)
			dialog.Reinvite(c.theirs).Established()
			w.Advance(4 * time.Second)
			dialog.Expect(sip.INVITE).Reply(403)
			w.expectState(quiet, c.user)
			w.expectMedia(id, iwf.Normal, iwf.Normal)
		})
	}
}

func TestCancelImminentPeril(t *testing.T) {
	inBothKinds(t, func(_ *testing.T, w world) {
		id, dialog := w.up(iwf.PlaceCall{Priority: iwf.ImminentPeril})
		cancel := iwf.CancelImminentPeril{Call: id}
		for _, says := range []mcpttinfo.Flag{yes, absent, no} {
			w.reinvite(dialog, cancel).Reply(403, iwftest.WithInfo(mcpttinfo.Info{ImminentPeril: says}))
			w.expectState(perilHeld, sm.UserClear)
			w.expectAnswer(id, iwf.ImminentPerilCancel, 403)
		}
		request := w.reinvite(dialog, cancel)
		w.expectRequest(request, iwftest.NormalPriority, mcpttinfo.Info{ImminentPeril: no})
		w.expectState(sm.Group{MIG: sm.MIGCancelPending, MIGC: sm.MIGCGranted}, sm.UserClear)
		request.Accept()
		w.expectState(quiet, sm.UserClear)
		w.expectMedia(id, iwf.Normal, iwf.Normal)
		w.expectAnswer(id, iwf.ImminentPerilCancel, 0)
		w.expectError(cancel, iwf.ErrWrongState, "no imminent peril in progress")

		dialog.Reinvite(iwftest.Emergency).Established().Reinvite(iwftest.ImminentPeril).Established()
		w.expectError(cancel, iwf.ErrWrongState, "in an emergency")
		w.deny(iwf.AllowCancelImminentPeril, iwf.AllowCancelGroupEmergency)
		w.expectError(cancel, iwf.ErrNotAllowed, "allow-cancel-imminent-peril")
		w.expectError(iwf.CancelEmergency{Call: id}, iwf.ErrNotAllowed, "allow-cancel-group-emergency")
	})
}

func TestCallDoesNotFallToAPerilThatItHasCancelled(t *testing.T) {
	w := newWorld(t, north)
	id, dialog := w.up(iwf.PlaceCall{Priority: iwf.ImminentPeril})
	w.reinvite(dialog, iwf.CancelImminentPeril{Call: id}).Reply(491)
	dialog.Reinvite(iwftest.Emergency).Established()
	dialog.Reinvite(iwftest.ImminentPeril).Established()
	w.Advance(pause)
	dialog.Expect(sip.INVITE).Accept()
	dialog.Reinvite(iwftest.CancelEmergency).Established()
	w.expectState(quiet, sm.UserClear)
	w.expectMedia(id, iwf.Normal, iwf.Normal)
}
