package radio

import (
	"fmt"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	"github.com/mcptt-iwf/mcptt/statemachine"
)

// message is an alert or a cancel of ours, sent by MESSAGE.
type message struct {
	s   *core.Step
	key string
	*store.RadioMessage
}

func findMessage(s *core.Step, key string) (message, bool) {
	record := s.Radio.Messages.Edit(key)
	return message{s, key, record}, record != nil
}

func (m message) machines() machines { return machines{s: m.s, user: m.User, group: m.Group} }

func (m message) owner() store.Owner {
	return store.Owner{Role: store.Radio, Key: m.key, Purpose: forMessage}
}

func (m message) raises() bool { return iwf.RequestKind(m.Request.Alert) == iwf.AlertRequest }

// draft is a MESSAGE whose sender, group and location have been checked.
type draft struct {
	message
	user     *iwf.User
	target   sipmsg.URI
	location []mcpttinfo.Coordinate
}

func newDraft(s *core.Step, userID iwf.UserID, groupID iwf.GroupID, at *mcpttinfo.Coordinate) (d draft, err error) {
	if d.user, err = radioUser(s, userID); err != nil {
		return d, err
	}
	group, err := findGroup(s, groupID)
	if err != nil {
		return d, err
	}
	if d.target = s.HostOf(group); d.target == "" {
		return d, fmt.Errorf("%w: group %s has no controlling function: set its Controlling, or Identities.Group", iwf.ErrConfig, group.ID)
	}
	if s.Overloaded(true) {
		return d, fmt.Errorf("%w: no room for another request", iwf.ErrOverloaded)
	}
	key := store.Key(d.user.ID, s.NewID())
	d.message = message{s, key, s.Radio.Messages.Put(key, store.RadioMessage{User: d.user.ID, Client: core.ClientOf(d.user), Group: group.ID})}
	d.location, err = usableLocation(s, at, true)
	return d, err
}

func (d draft) send(info mcpttinfo.Info) {
	info.RequestURI, info.CallingUser, info.ClientID = mcpttinfo.Target(d.Group), d.User, d.Client
	content := wire.Content{Header: core.ServiceHeader(ownIdentity(d.s)), Info: info}
	locate(d.s, &content, d.location, d.raises())
	d.s.Send(d.owner(), sip.MESSAGE, core.Recipient{Target: d.target, From: ownIdentity(d.s)}, content)
}

// RaiseAlert sends an emergency alert to a group, and sets the user's
// emergency state. It may be repeated, as with a newer location. It is modelled
// on TS 24.379 12.1.1.1.
func RaiseAlert(env iwf.Env, state iwf.State, cmd iwf.RaiseAlert) (iwf.Result, error) {
	return role().Command(env, state, func(s *core.Step) error {
		d, err := newDraft(s, cmd.User, cmd.Group, cmd.Location)
		if err != nil {
			return err
		}
		if err := need(d.user, iwf.AllowAlert); err != nil {
			return err
		}
		if d.Implicit, err = affiliate(s, d.user, d.Group, true); err != nil {
			return err
		}
		s.Follow(alertRaise, onCommand).Step("")
		d.Request = store.RadioRequest{Alert: string(iwf.AlertRequest), Standing: alertIsOut(d.machines().now())}
		d.machines().fire(statemachine.AlertSent)
		d.send(mcpttinfo.Info{Alert: mcpttinfo.True, Organization: d.user.Organization})
		d.machines().raisedAnew(iwf.Normal, d.User)
		return nil
	})
}

// CancelAlert cancels an alert, a group's emergency or both, with no call. It
// is modelled on TS 24.379 12.1.1.2.
func CancelAlert(env iwf.Env, state iwf.State, cmd iwf.CancelAlert) (iwf.Result, error) {
	return role().Command(env, state, func(s *core.Step) error {
		d, err := newDraft(s, cmd.User, cmd.Group, cmd.Location)
		if err != nil {
			return err
		}
		if err := d.planCancel(cmd); err != nil {
			return err
		}
		s.Follow(alertCancel, onCommand).Step("")
		info := mcpttinfo.Info{OriginatedBy: d.Request.AlertOf}
		if d.Request.Alert != "" {
			info.Alert = mcpttinfo.False
		}
		if d.Request.Alert != "" && d.Request.AlertOf == "" {
			d.machines().fire(statemachine.AlertCancelSent)
		}
		if d.Request.Kind != "" {
			info.Emergency = mcpttinfo.False
			d.machines().fire(statemachine.EmergencyCancelSent)
		}
		d.send(info)
		return nil
	})
}

func (d draft) planCancel(cmd iwf.CancelAlert) (err error) {
	if d.Request.AlertOf, err = otherUser(d.User, cmd.AlertOf); err != nil {
		return err
	}
	now := d.machines().now()
	if cmd.Emergency {
		if now.MEG == statemachine.MEGCancelPending || now.MEG == statemachine.MEGConfirmPending {
			return fmt.Errorf("%w: the emergency of %s is %s", iwf.ErrWrongState, d.Group, now.MEG)
		}
		if err := need(d.user, iwf.AllowCancelGroupEmergency); err != nil {
			return err
		}
		d.Request.Kind = string(iwf.EmergencyCancel)
	}
	switch {
	case d.Request.AlertOf != "", now.MEA == statemachine.MEAInitiated:
		d.Request.Alert = string(iwf.AlertCancel)
		return need(d.user, iwf.AllowCancelAlert)
	case cmd.Emergency && now.MEA == statemachine.MEANoAlert && now.MEG == statemachine.MEGInProgress:
		return nil
	default:
		return fmt.Errorf("%w: %s has no alert to cancel on %s: it is %s", iwf.ErrWrongState, d.User, d.Group, now.MEA)
	}
}

// answered takes the MESSAGE's final response. The cancel of an alert is
// settled by its receipt.
func (m message) answered(response *wire.Message) {
	clause := alertCancel
	if m.raises() {
		clause = alertRaise
	}
	switch {
	case !response.Succeeded():
		m.s.Follow(clause, onFailure).Step("")
		alert := refusedBy(response)
		if !m.raises() && response.Info.Alert == mcpttinfo.False {
			alert = accepted()
		}
		m.finish(alert, refusedBy(response))
	case iwf.RequestKind(m.Request.Alert) == iwf.AlertCancel:
		m.Answered = true
		m.s.SetTimer(m.owner(), m.s.Instant.Add(confirmTimeout(m.s)))
	default:
		m.s.Follow(clause, onSuccess).Step("")
		m.finish(accepted(), accepted())
	}
}

// noReceipt goes by the 2xx. An alert that we wrongly took to stand would keep
// the user's next emergency call from raising one.
func (m message) noReceipt() {
	m.s.Follow(alertCancel, onSuccess).Step("")
	m.finish(acceptedIf(!m.Doubted), acceptedIf(!m.Doubted))
}

func (m message) finish(alert, emergency outcome) {
	scope, request := m.machines(), m.Request
	m.s.StopTimer(m.owner())
	m.s.Radio.Messages.Delete(m.key)
	scope.endAffiliating(m.Implicit, m.Client, alert.accepted)
	over := alert.accepted && !m.raises() && request.Alert != "" && request.AlertOf == ""
	scope.settleAlert(request, alert)
	if request.Kind != "" {
		if emergency.accepted {
			over = over || scope.raisedByUser()
			scope.fire(statemachine.EmergencyCancelAccepted)
		} else if scope.now().MEG == statemachine.MEGCancelPending {
			scope.fire(statemachine.EmergencyCancelRefused)
		}
		scope.report(iwf.EmergencyCancel, emergency)
	}
	if over && !m.Overtaken {
		scope.clearUser()
	}
}
