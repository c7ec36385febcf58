package simulation

import (
	"errors"
	"slices"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// act does one random thing. An action reports false if it has nothing to act on.
func (r *run) act() {
	actions := []struct {
		weight int
		do     func() bool
	}{
		{10, r.radioCallsGroup}, {6, r.phoneCallsGroup}, {2, r.radioCallsUser}, {3, r.phoneCallsUsers}, {2, r.phoneUsesSession},
		{24, r.radioActsInCall}, {14, r.phoneActsInCall}, {4, r.alert}, {2, r.changeAffiliation}, {7, r.changeGrouping},
		{3, r.failMedia}, {4, r.reportMedia}, {4, r.crash}, {2, r.congest}, {2, r.loseDirectory}, {2, r.partition},
	}
	total := 0
	for _, action := range actions {
		total += action.weight
	}
	for {
		n := r.random.IntN(total)
		for _, action := range actions {
			if n -= action.weight; n < 0 {
				if action.do() {
					return
				}
				break
			}
		}
	}
}

// command gives a radio user's command, and reports whether it was taken.
func (r *run) command(user iwf.UserID, command iwf.Command) bool {
	_, err := r.home(user).Try(command)
	if err != nil && !slices.ContainsFunc([]error{iwf.ErrWrongState, iwf.ErrUnknown, iwf.ErrUnavailable, iwf.ErrOverloaded}, func(e error) bool { return errors.Is(err, e) }) {
		r.Fatalf("a valid command was refused: %v", err)
	}
	return err == nil
}

func (r *run) anyGroup() iwf.GroupID {
	if r.joint != "" && r.chance(35) {
		return r.joint
	}
	return pick(r, r.groups)
}

func (r *run) anyPriority() iwf.Priority {
	return pick(r, []iwf.Priority{iwf.Normal, iwf.Normal, iwf.Normal, iwf.Normal, iwf.ImminentPeril, iwf.Emergency})
}

func (r *run) someoneBut(user iwf.UserID, n int) (users []iwf.UserID) {
	for _, i := range r.random.Perm(len(everyone)) {
		if everyone[i] != user {
			users = append(users, everyone[i])
		}
	}
	return users[:n]
}

func (r *run) anyPhone() *phone { return r.phones[pick(r, clients)] }

// urging returns a client's edits for a priority.
func (r *run) urging(priority iwf.Priority) []kit.Edit {
	switch {
	case priority == iwf.ImminentPeril:
		return []kit.Edit{kit.ImminentPeril}
	case priority == iwf.Emergency && r.chance(30):
		return []kit.Edit{kit.Emergency, kit.Alert}
	case priority == iwf.Emergency:
		return []kit.Edit{kit.Emergency}
	default:
		return nil
	}
}

func (r *run) radioCallsGroup() bool {
	call := iwf.PlaceCall{User: pick(r, radios), Group: r.anyGroup(), Priority: r.anyPriority(), Talk: r.chance(50)}
	call.Alert, call.Broadcast = call.Priority == iwf.Emergency && r.chance(30), call.Group != lobby && r.chance(8)
	return r.command(call.User, call)
}

func (r *run) phoneCallsGroup() bool {
	r.anyPhone().callGroup(r.anyGroup(), r.urging(r.anyPriority())...)
	return true
}

// memberCalls has a user who is affiliated call a group or its temporary group.
func (r *run) memberCalls(group iwf.GroupID) {
	own := group
	if group == patch {
		own = pick(r, r.groups)
	}
	if user := pick(r, r.host(own).State().AffiliatedUsers(own)); r.phones[user] != nil {
		r.phones[user].callGroup(group)
	} else {
		r.command(user, iwf.PlaceCall{User: user, Group: group})
	}
}

func (r *run) privatePriority() iwf.Priority {
	return pick(r, []iwf.Priority{iwf.Normal, iwf.Normal, iwf.Emergency})
}

func (r *run) radioCallsUser() bool {
	user := pick(r, radios)
	return r.command(user, iwf.PlaceCall{User: user, To: r.someoneBut(user, 1)[0], Priority: r.privatePriority()})
}

func (r *run) phoneCallsUsers() bool {
	p := r.anyPhone()
	switch kind := pick(r, []mcpttinfo.SessionType{mcpttinfo.Private, mcpttinfo.FirstToAnswer, mcpttinfo.AmbientListening, mcpttinfo.Adhoc}); kind {
	case mcpttinfo.Private:
		p.callUsers(kind, r.someoneBut(p.User, 1), r.urging(r.privatePriority())...)
	case mcpttinfo.AmbientListening:
		p.callUsers(kind, r.someoneBut(p.User, 1))
	case mcpttinfo.FirstToAnswer:
		p.callUsers(kind, r.someoneBut(p.User, 2))
	default:
		p.callUsers(kind, r.someoneBut(p.User, 2), r.urging(r.anyPriority())...)
	}
	return true
}

func (r *run) phoneUsesSession() bool {
	p := r.anyPhone()
	lines := p.live()
	i := slices.IndexFunc(lines, func(l *line) bool { return l.kind == "" })
	if i < 0 {
		l := p.preEstablish()
		r.After(time.Second+r.pause(), func() { r.refer(l) })
		return true
	}
	return r.refer(lines[i])
}

func (r *run) refer(session *line) bool {
	if session.state != up {
		return false
	}
	group, kind := r.anyGroup(), mcpttinfo.Prearranged
	if group == lobby {
		kind = mcpttinfo.Chat
	}
	session.refer(group, kind, r.urging(r.anyPriority())...)
	return true
}

func (r *run) radioActsInCall() bool {
	user := pick(r, radios)
	calls := r.radioCalls(user)
	if len(calls) == 0 {
		return false
	}
	call, n := pick(r, calls), r.random.IntN(100)
	switch {
	case n < 25:
		return r.command(user, iwf.Hangup{Call: call.ID})
	case n < 32 && call.Group != "":
		return r.command(user, iwf.WatchCall{Call: call.ID})
	case call.Type == mcpttinfo.AmbientListening:
		return false
	case n < 75 && call.Priority == iwf.Emergency:
		r.noteCancel(call.Group)
		return r.command(user, iwf.CancelEmergency{Call: call.ID, Alert: r.chance(50)})
	case n < 75 && call.Priority == iwf.ImminentPeril:
		return r.command(user, iwf.CancelImminentPeril{Call: call.ID})
	}
	upgrade := iwf.Upgrade{Call: call.ID, Priority: iwf.Emergency, Alert: r.chance(30)}
	if call.Group != "" && r.chance(30) {
		upgrade.Priority, upgrade.Alert = iwf.ImminentPeril, false
	}
	return r.command(user, upgrade)
}

func (r *run) phoneActsInCall() bool {
	lines := r.anyPhone().live()
	if len(lines) == 0 {
		return false
	}
	switch l, n := pick(r, lines), r.random.IntN(100); {
	case n < 25:
		l.hangUp()
	case l.state != up || l.kind == "" || l.kind == mcpttinfo.AmbientListening:
		return false
	case n < 32 && l.group != "":
		l.phone.WatchConference(l.dialog)
	case n < 75 && l.priority == iwf.Emergency:
		r.noteCancel(l.group)
		l.change(kit.CancelEmergency)
	case n < 75 && l.priority == iwf.ImminentPeril:
		l.change(kit.CancelImminentPeril)
	case l.group != "" && r.chance(30):
		l.change(kit.ImminentPeril)
	default:
		l.change(r.urging(iwf.Emergency)...)
	}
	return true
}

func (r *run) alert() bool {
	user, group := pick(r, everyone), pick(r, r.groups)
	p, cancel := r.phones[user], slices.Contains(r.status(group).Alerts, user)
	switch {
	case cancel && p == nil:
		r.noteCancel(group)
		return r.command(user, iwf.CancelAlert{User: user, Group: group, Emergency: r.chance(50)})
	case cancel:
		r.noteCancel(group)
		p.Alert(group, kit.CancelAlert)
	case p == nil:
		return r.command(user, iwf.RaiseAlert{User: user, Group: group})
	default:
		p.Alert(group).Handle(func(response *kit.Response) {
			if response.Status == 200 {
				r.promise(promise{user: user, group: group, alert: true})
			}
		})
	}
	return true
}

func (r *run) changeAffiliation() bool {
	r.affiliate(pick(r, everyone), slices.DeleteFunc(slices.Clone(r.groups), func(iwf.GroupID) bool { return r.chance(45) })...)
	return true
}

func (r *run) changeGrouping() bool {
	switch {
	case r.joint == patch:
		if r.setPatched(!r.patched); r.patched {
			r.Note("north and south are patched")
		} else {
			r.Note("north and south are not patched")
		}
	case r.joint != incident:
		return false
	case len(r.host(incident).State().Regroups()) > 0 && r.chance(80):
		r.noteCancel(incident) // Its priority goes with it.
		r.regroup(pick(r, clients), mcpttinfo.RemoveRegroup, incident)
	default:
		r.createRegroup()
	}
	return true
}

func (r *run) createRegroup() {
	r.regroup(pick(r, clients), mcpttinfo.CreateRegroup, incident, north, south).Handle(func(response *kit.Response) {
		if response.Status == 200 {
			r.tally[regroupsMade]++
		}
	})
}

// failMedia makes a media plane refuse its next operation, or stall.
func (r *run) failMedia() bool {
	media := pick(r, r.servers).Media
	if r.mediaFailed = true; r.chance(40) {
		media.FailNext("simulated failure")
		return true
	}
	media.Hold()
	r.After(r.upTo(10*time.Second), media.Resume)
	return true
}

func (r *run) reportMedia() bool {
	media := pick(r, r.servers).Media
	calls := slices.DeleteFunc(media.Calls(), func(c kit.MediaCall) bool { return len(c.Legs) == 0 })
	if len(calls) == 0 {
		return false
	}
	call := pick(r, calls)
	switch leg, n := pick(r, call.Legs), r.random.IntN(100); {
	case n < 25:
		media.Report(iwf.LegLost{Leg: leg.Leg})
	case call.Mode != iwf.FloorServer:
		return false
	case n < 40:
		media.Report(iwf.CallInactive{Call: call.Call})
	case leg.Party == iwf.ToMember:
		media.Talk(call.Call, leg.User)
	}
	return true
}

// crash stops a server now, or partway through one of its next steps.
func (r *run) crash() bool {
	server := pick(r, r.servers)
	switch {
	case server.Down():
		return false
	case r.chance(30):
		r.restartLater(server)
		server.Crash()
	default:
		r.fuses[server] = 1 + r.random.IntN(8)
	}
	return true
}

// burnFuse counts a step of a server that is to crash.
func (r *run) burnFuse(step kit.Observation) {
	if r.fuses[step.Server] == 0 || step.Err != nil {
		return
	}
	if r.fuses[step.Server]--; r.fuses[step.Server] == 0 {
		step.Server.CrashAt(0, r.random.IntN(len(step.Result.Effects)+1))
		r.restartLater(step.Server)
	}
}

func (r *run) restartLater(server *kit.Server) {
	r.crashed = true
	r.tally[crashes]++
	r.After(r.upTo(pick(r, []time.Duration{time.Second, 5 * time.Second, time.Minute})), server.Restart)
}

// phoneInvited answers a call, refuses it or lets it ring.
func (r *run) phoneInvited(l *line) {
	n := r.random.IntN(100)
	if n < 55 {
		l.answer()
		return
	}
	l.ring()
	if n < 85 {
		r.After(r.pause(), l.answer)
	} else if n < 95 {
		r.After(r.pause(), l.hangUp)
	}
}

// radioRang does the same for a radio user who answers by hand.
func (r *run) radioRang(call iwf.Incoming) {
	if n := r.random.IntN(100); n < 80 {
		r.After(r.pause(), func() { r.command(call.User, iwf.Answer{Call: call.Call}) })
	} else if n < 93 {
		r.After(r.pause(), func() { r.command(call.User, iwf.Decline{Call: call.Call}) })
	}
}
