package radio

import (
	"errors"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	"github.com/mcptt-iwf/mcptt/statemachine"
)

// receiveMessage is modelled on 12.1.1.3. Congestion refuses none: it leaves
// nothing to wait for.
func receiveMessage(s *core.Step, m *wire.Message) {
	s.Follow(alertReceive, "").Step("")
	info := m.Info
	user, err := radioUser(s, info.RequestURI.User())
	switch {
	case errors.Is(err, iwf.ErrUnavailable):
		s.RefuseBusy(m.Envelope)
	case err != nil:
		s.Refuse(m.Envelope, sip.StatusNotFound, sipmsg.WarnUserUnknown)
	case info.AlertAcknowledged == mcpttinfo.True:
		s.Respond(m.Envelope, sip.StatusOK, wire.Content{})
		if info.ClientID == "" || info.ClientID == core.ClientOf(user) {
			takeReceipt(s, user.ID, info)
		}
	case info.Alert == mcpttinfo.Absent && emergencyIn(info) == mcpttinfo.Absent && info.ImminentPeril == mcpttinfo.Absent:
		s.Respond(m.Envelope, sip.StatusForbidden, s.Explain("a radio user takes only emergency notifications"))
	default:
		s.Respond(m.Envelope, sip.StatusOK, wire.Content{})
		machines{s: s, user: user.ID, group: info.CallingGroup}.notified(m)
	}
}

func (m machines) notified(request *wire.Message) {
	info, location := request.Info, locationIn(m.s, request)
	if m.tracked() {
		m.hear(info)
	}
	if m.endsOwnAlert(info) {
		m.endConstituentAlerts(info.AssociatedGroup)
	}
	alert := raisesAlert(info)
	if alert {
		m.reportAlert(info, location)
	}
	if emergencyIn(info) != mcpttinfo.Absent || info.ImminentPeril != mcpttinfo.Absent {
		priority := core.Indicated(info)
		switch now := m.now(); {
		case now.MEG == statemachine.MEGInProgress:
			priority = iwf.Emergency
		case now.MIG == statemachine.MIGInProgress:
			priority = max(priority, iwf.ImminentPeril)
		}
		news := iwf.PriorityChanged{User: m.user, Group: m.group, Priority: priority, Indicated: priority}
		// One who only cancels an imminent peril has no part in the emergency that stands.
		if priority != iwf.Emergency || core.Indicated(info) != iwf.Normal {
			news.By, news.Alert, news.Location = info.CallingUser, alert, location
		}
		m.s.Emit(news)
	}
	m.reportAlertCancel(info)
	m.heardAnew(info)
}

// endConstituentAlerts follows a temporary group's cancel of the user's alert,
// which is kept under the group that the user called. Were it left out, the
// user's next emergency there would raise no alert.
func (m machines) endConstituentAlerts(associated iwf.GroupID) {
	groups := []iwf.GroupID{associated}
	for _, record := range m.s.Radio.Groups.Scan(store.Key(m.user, "")) {
		for _, id := range record.Claims {
			if c, _ := m.s.Radio.Calls.Get(id); c.Redirected != "" && c.Redirected == m.group {
				groups = append(groups, c.Group)
			}
		}
	}
	for _, group := range groups {
		machines{s: m.s, user: m.user, group: group}.endAlert()
	}
}

// raisesAlert reports whether a body tells of a new alert. Beside an emergency's
// cancel, alert-ind true says that an old one stays.
func raisesAlert(info mcpttinfo.Info) bool {
	return info.Alert == mcpttinfo.True && emergencyIn(info) != mcpttinfo.False
}

// tracked reports whether the user has, or may be given, machines for the group.
// Nothing would ever end those of an adhoc group whose call the user has left.
func (m machines) tracked() bool {
	_, err := findGroup(m.s, m.group)
	return !errors.Is(err, iwf.ErrUnknown) || m.s.Radio.Groups.Has(store.Key(m.user, m.group))
}

// takeReceipt takes the controlling function's word on the user's alert or cancel (6.3.3.1.20).
func takeReceipt(s *core.Step, user iwf.UserID, info mcpttinfo.Info) {
	cancel, pending := pendingCancel(s, user, info.CallingGroup)
	switch {
	case pending && (info.Alert != mcpttinfo.True || cancel.Answered):
		s.Follow(alertCancel, "receipt").Step("")
		cancel.finish(acceptedIf(info.Alert == mcpttinfo.False), acceptedIf(info.Emergency == mcpttinfo.False))
	case info.Alert == mcpttinfo.True:
		if pending { // It may be the alert's own receipt, late, so the cancel waits on.
			cancel.Doubted = true
		}
		s.Follow(alertRaise, "receipt").Step("")
		s.Emit(iwf.AlertAcknowledged{User: user, Group: info.CallingGroup})
	}
}

// pendingCancel finds the cancel that a receipt answers: that of the user's own
// alert before another's. A receipt need not name its group.
func pendingCancel(s *core.Step, user iwf.UserID, group iwf.GroupID) (message, bool) {
	var found string
	for key, m := range s.Radio.Messages.Scan(store.Key(user, "")) {
		if iwf.RequestKind(m.Request.Alert) == iwf.AlertCancel && (group == "" || group == m.Group) && (found == "" || m.Request.AlertOf == "") {
			found = key
		}
	}
	return findMessage(s, found)
}
