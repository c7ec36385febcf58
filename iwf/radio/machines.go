package radio

import (
	"errors"
	"fmt"
	"slices"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/statemachine"
)

// machines are a user's Annex G machines for a group or, with no group, for a
// private call. They move only by fire.
type machines struct {
	s     *core.Step
	user  iwf.UserID
	group iwf.GroupID
	// call is nil for a MESSAGE.
	call *store.RadioCall
}

func (m machines) record() store.RadioGroup {
	record, _ := m.s.Radio.Groups.Get(store.Key(m.user, m.group))
	return record
}

func (m machines) put(record store.RadioGroup) {
	if key := store.Key(m.user, m.group); record.Machines == (statemachine.Group{}) && len(record.Claims) == 0 {
		m.s.Radio.Groups.Delete(key)
	} else {
		m.s.Radio.Groups.Put(key, record)
	}
}

// now returns the group's machines, or a private call's as their counterparts:
// MEPP, MEPC and MPEA have the numbers of MEG, MEGC and MEA.
func (m machines) now() statemachine.Group {
	if m.group != "" || m.call == nil {
		return m.record().Machines
	}
	p := m.call.Private
	return statemachine.Group{MEG: statemachine.MEG(p.MEPP), MEGC: statemachine.MEGC(p.MEPC), MEA: statemachine.MEA(p.MPEA)}
}

// fire gives each event to the user's machine and to those of the scope.
func (m machines) fire(events ...statemachine.Event) {
	for _, event := range events {
		m.moveUser(event)
		var moves []statemachine.Transition
		var private iwf.CallID
		if m.group != "" {
			moves = m.moveGroup(event)
		} else if m.call != nil {
			private, moves = iwf.CallID(m.call.ID), m.movePrivate(event)
		}
		for _, t := range moves {
			m.s.Emit(iwf.MachineChanged{User: m.user, Group: m.group, Call: private, Machine: t.Machine, From: t.From, To: t.To})
		}
	}
}

func (m machines) moveGroup(event statemachine.Event) (moves []statemachine.Transition) {
	record := m.record()
	if record.Machines, moves = record.Machines.Next(event); len(moves) > 0 {
		record.Raised = record.Machines.MEGC == statemachine.MEGCGranted ||
			record.Raised && record.Machines.MEG != statemachine.MEGNoEmergency
		m.put(record)
	}
	return moves
}

func (m machines) movePrivate(event statemachine.Event) (moves []statemachine.Transition) {
	wasOut := alertIsOut(m.now())
	m.call.Private, moves = m.call.Private.Next(event)
	switch isOut := alertIsOut(m.now()); {
	case isOut && !wasOut:
		editUser(m.s, m.user, func(u *store.RadioUser) { u.PrivateAlerts++ })
	case wasOut && !isOut:
		editUser(m.s, m.user, func(u *store.RadioUser) { u.PrivateAlerts-- })
	}
	return moves
}

func (m machines) moveUser(event statemachine.Event) {
	if event == statemachine.EmergencySent || event == statemachine.AlertSent {
		// The outcome of an earlier cancel must not clear this emergency.
		for _, key := range m.s.Radio.Messages.Keys(store.Key(m.user, "")) {
			m.s.Radio.Messages.Edit(key).Overtaken = true
		}
		for _, c := range m.cancelling() {
			c.Doubted.Cleared = false
		}
	}
	record, _ := m.s.Radio.Users.Get(m.user)
	if next := record.Emergency.Next(event); next != record.Emergency {
		editUser(m.s, m.user, func(u *store.RadioUser) { u.Emergency = next })
		m.s.Emit(iwf.MachineChanged{User: m.user, Machine: statemachine.UserMachine, From: record.Emergency.String(), To: next.String()})
	}
}

func editUser(s *core.Step, id iwf.UserID, change func(*store.RadioUser)) {
	record, _ := s.Radio.Users.Get(id)
	if change(&record); record == (store.RadioUser{}) {
		s.Radio.Users.Delete(id)
	} else {
		s.Radio.Users.Put(id, record)
	}
}

func (m machines) userInEmergency() bool {
	record, _ := m.s.Radio.Users.Get(m.user)
	return record.Emergency == statemachine.UserSet
}

// raisedByUser reports whether the emergency that stands is the user's own,
// though the call that raised it may be over.
func (m machines) raisedByUser() bool {
	return m.now().MEGC == statemachine.MEGCGranted || m.record().Raised
}

// clearUser clears the user's emergency state unless an alert of the user's is
// still out (G.1), and reports whether it did.
func (m machines) clearUser() bool {
	if user, _ := m.s.Radio.Users.Get(m.user); user.Emergency != statemachine.UserSet || user.PrivateAlerts > 0 {
		return false
	}
	for _, other := range m.s.Radio.Groups.Scan(store.Key(m.user, "")) {
		if alertIsOut(other.Machines) {
			return false
		}
	}
	m.fire(statemachine.UserCleared)
	return true
}

func alertIsOut(g statemachine.Group) bool {
	return g.MEA == statemachine.MEAConfirmPending || g.MEA == statemachine.MEAInitiated
}

// endAlert applies someone else's cancel of the user's alert.
func (m machines) endAlert() {
	if m.now().MEA != statemachine.MEANoAlert {
		m.fire(statemachine.AlertEnded)
		m.clearUser()
	}
}

// standing is the priority of a request that cancels nothing (106.3.2.1.3 step
// 8 c, f and j): of those that apply, the highest.
func standing(g statemachine.Group) iwf.Priority {
	switch {
	case g.MEGC != statemachine.MEGCCapable, g.MEG == statemachine.MEGInProgress:
		return iwf.Emergency
	case g.MIGC != statemachine.MIGCCapable, g.MIG == statemachine.MIGInProgress:
		return iwf.ImminentPeril
	default:
		return iwf.Normal
	}
}

func (c call) asks(kind iwf.RequestKind) bool {
	return iwf.RequestKind(c.Request.Kind) == kind ||
		kind == iwf.ImminentPerilRequest && iwf.RequestKind(c.Unsettled.Kind) == kind
}

// reconcile follows any change in what the call asks for or holds. A user's
// calls on one group share its machines, so a request counts as refused, and a
// priority call as ended, only when no other call keeps it alive.
func (c call) reconcile() {
	calls := []call{c}
	if !c.isPrivate() {
		calls = c.updateClaims()
	}
	for _, p := range [...]struct {
		request        iwf.RequestKind
		priority       iwf.Priority
		refused, ended statemachine.Event
	}{
		{iwf.EmergencyRequest, iwf.Emergency, statemachine.EmergencyRefused, statemachine.EmergencyCallEnded},
		{iwf.ImminentPerilRequest, iwf.ImminentPeril, statemachine.PerilRefused, statemachine.PerilCallEnded},
	} {
		if slices.ContainsFunc(calls, func(c call) bool { return c.asks(p.request) }) {
			continue
		}
		c.machines().fire(p.refused)
		if !slices.ContainsFunc(calls, func(c call) bool { return c.own() == p.priority }) {
			c.machines().fire(p.ended)
		}
	}
}

// updateClaims lists the call in its group's record for as long as it asks for
// or holds a priority, and returns all the calls that do.
func (c call) updateClaims() (calls []call) {
	m := c.machines()
	record := m.record()
	claims := c.own() != iwf.Normal || c.asks(iwf.EmergencyRequest) || c.asks(iwf.ImminentPerilRequest)
	if claims != slices.Contains(record.Claims, c.ID) {
		ids := slices.DeleteFunc(slices.Clone(record.Claims), func(id string) bool { return id == c.ID })
		if claims {
			ids = append(ids, c.ID)
		}
		record.Claims = append([]string(nil), ids...) // Nil when empty, as it is stored.
		m.put(record)
	}
	for _, id := range record.Claims {
		if other, ok := c.s.Radio.Calls.Get(id); ok {
			calls = append(calls, call{c.s, &other})
		}
	}
	return calls
}

// ClearEmergency clears the user's own emergency state, if it is set. The
// user's calls and alerts go on.
func ClearEmergency(env iwf.Env, state iwf.State, cmd iwf.ClearEmergency) (iwf.Result, error) {
	return role().Command(env, state, func(s *core.Step) error {
		user, err := radioUser(s, cmd.User)
		if err == nil {
			s.Follow(userState, "").Step("")
			machines{s: s, user: user.ID}.fire(statemachine.UserCleared)
		}
		return err
	})
}

// ForgetPriority returns the user's MEG and MIG for a group to their first
// states, and MEA too if the group is no longer known. No request for the group
// may be pending, and no priority call held.
func ForgetPriority(env iwf.Env, state iwf.State, cmd iwf.ForgetPriority) (iwf.Result, error) {
	return role().Command(env, state, func(s *core.Step) error {
		user, err := radioUser(s, cmd.User)
		if err != nil {
			return err
		}
		group, err := identity("group", cmd.Group)
		if err != nil {
			return err
		}
		m := machines{s: s, user: user.ID, group: group}
		if record := m.record(); record.Machines.Pending() || len(record.Claims) > 0 {
			return fmt.Errorf("%w: %s has a priority call or a pending request on %s", iwf.ErrWrongState, user.ID, group)
		}
		s.Follow(groupState, "").Step("")
		m.fire(statemachine.EmergencyEnded, statemachine.PerilEnded)
		if _, err := findGroup(s, group); errors.Is(err, iwf.ErrUnknown) { // As a removed regroup: no cancel can be sent.
			m.fire(statemachine.AlertEnded)
		}
		return nil
	})
}
