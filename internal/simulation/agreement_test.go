package simulation

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
)

// end is one end of an established dialog, at a server or a phone.
type end struct {
	name     string
	priority iwf.Priority
	// inCall is false for a pre-established session, whose priority SIP does not always carry.
	inCall bool
	// media is zero at a phone, and where the leg has no ports.
	media iwf.Connect
}

// ends lists the established dialogs by Call-ID. In a quiet system there is no other leg.
func (s *system) ends() (ids []string, ends map[string][]end, err error) {
	ends = map[string][]end{}
	add := func(id string, e end) {
		if ends[id] = append(ends[id], e); len(ends[id]) == 1 {
			ids = append(ids, id)
		}
	}
	for _, server := range s.servers {
		calls := server.Media.Calls()
		for _, leg := range tables(server.State()).Legs.Scan("") {
			e, err := endOf(server, calls, &leg)
			if err != nil {
				return nil, nil, err
			}
			add(leg.CallID, e)
		}
	}
	for _, user := range clients {
		for _, l := range s.phones[user].live() {
			add(l.callID, end{name: "the phone of " + string(user), priority: l.priority, inCall: l.kind != ""})
		}
	}
	return ids, ends, nil
}

// endOf describes a leg, and checks that the media plane has it as the state does.
func endOf(server *kit.Server, calls []kit.MediaCall, leg *store.Leg) (end, error) {
	d, seat := tables(server.State()), leg.Media.Seat
	e := end{name: fmt.Sprintf("the %v leg of %s to the %s %s%s", leg.Owner.Role, server.Name(), seat.Party, seat.User, seat.Group), inCall: true}
	if leg.Phase != store.Confirmed || leg.End.Asked || len(leg.Queue) > 0 || !leg.In.Request.IsZero() {
		return e, fmt.Errorf("a leg has not settled: %s is %s", e.name, leg.Phase)
	}
	if call, ok := d.Radio.Calls.Get(leg.Owner.Key); ok {
		if e.priority = iwf.Priority(call.Priority); leg.Path == wire.Direct {
			return e, nil
		}
	} else if call, ok := d.Clients.Calls.Get(seat.Call); ok {
		e.priority = iwf.Priority(call.Priority)
	} else if call, ok := d.Hosted.Calls.Get(seat.Call); ok {
		e.priority = hostedPriority(d, &call)
	} else if d.Clients.Sessions.Has(leg.Owner.Key) {
		return end{name: e.name}, nil
	} else {
		return e, fmt.Errorf("a leg belongs to no call: %s", e.name)
	}
	for _, call := range calls {
		if i := slices.IndexFunc(call.Legs, func(c iwf.Connect) bool { return c.Leg == iwf.LegID(leg.ID()) }); i >= 0 {
			if e.media = call.Legs[i]; call.Priority != e.priority {
				return e, fmt.Errorf("the media plane has another priority: %v, and %v for %s", call.Priority, e.priority, e.name)
			}
			return e, modeAgrees(d, call)
		}
	}
	return e, fmt.Errorf("a leg has no media: %s", e.name)
}

func hostedPriority(d *store.Data, call *store.HostedCall) iwf.Priority {
	key := call.Group
	if key == "" {
		key = iwf.GroupID(call.ID)
	}
	group, _ := d.Hosted.Groups.Get(key)
	return iwf.Priority(group.Priority)
}

func modeAgrees(d *store.Data, media kit.MediaCall) error {
	call, hosted := d.Hosted.Calls.Get(string(media.Call))
	want := map[store.MergeStage]iwf.MediaMode{"": iwf.FloorServer, store.Merged: iwf.NonControlling}[call.Focus.Stage]
	if hosted && (media.Mode != want || media.Switching) {
		return fmt.Errorf("the media plane has another mode: %s, and the call of %s is %q", media.Mode, call.Group, call.Focus.Stage)
	}
	return nil
}

// errOneEnd is a dialog that only a session timer can clear up.
var errOneEnd = errors.New("a dialog has one end")

// legsAgree checks that each dialog has two ends, with one priority and each other's ports.
func (s *system) legsAgree() error {
	ids, ends, err := s.ends()
	for _, id := range ids {
		if len(ends[id]) != 2 {
			return fmt.Errorf("%w: %s", errOneEnd, ends[id][0].name)
		}
	}
	for _, id := range ids {
		switch a, b := ends[id][0], ends[id][1]; {
		case a.inCall && b.inCall && a.priority != b.priority:
			return fmt.Errorf("two ends have different priorities: %v for %s, and %v for %s", a.priority, a.name, b.priority, b.name)
		case a.media.Leg != "" && b.media.Leg != "" && (a.media.Remote.Speech != b.media.Local.Speech || b.media.Remote.Speech != a.media.Local.Speech):
			return fmt.Errorf("two ends send to the wrong ports: %s, and %s", a.name, b.name)
		}
	}
	return err
}

// affiliationsAgree checks each user's server against each group's. A server
// that does not publish implicit affiliations cannot undo one at the owner.
func (s *system) affiliationsAgree() error {
	for _, user := range everyone {
		served := s.home(user).State().Affiliations(user)
		for _, group := range []iwf.GroupID{fire, lobby, north, south} {
			owned := slices.Contains(s.host(group).State().AffiliatedUsers(group), user)
			enrolment, _ := tables(s.host(group).State()).Affiliation.Enrolments.Get(store.Key(group, user))
			kept := served[group] == "" && !s.home(user).Config.Affiliation.PublishImplicit && enrolment.ETag == ""
			if status := served[group]; owned && status != iwf.Affiliated && !kept || !owned && status != "" {
				return fmt.Errorf("an affiliation is disputed: %s is %q in %s, and its owner says %t", user, status, group, owned)
			}
		}
	}
	return nil
}

// regroupsAgree checks that the regroup is at the hosts of all its groups, or nowhere.
func (s *system) regroupsAgree() error {
	exists := tables(s.host(incident).State()).Regroups.Controlled.Has(incident)
	for _, server := range s.servers {
		needed := server == s.host(north) || server == s.host(south)
		if exists && needed && !tables(server.State()).Regroups.Joined.Has(incident) || !exists && len(server.State().Regroups()) > 0 {
			return fmt.Errorf("a regroup is disputed: its controlling function says %t, and %s does not", exists, server.Name())
		}
	}
	return nil
}

// requestsSettled checks that no radio user still waits for an answer.
func (s *system) requestsSettled() error {
	for _, server := range s.servers {
		d := tables(server.State())
		for key, group := range d.Radio.Groups.Scan("") {
			if group.Machines.Pending() {
				return fmt.Errorf("a machine is still pending: %q has %+v", key, group.Machines)
			}
		}
		for _, call := range d.Radio.Calls.Scan("") {
			if call.Request.Kind != "" || call.Doubted.Kind != "" || call.Next.Priority != 0 || call.Unsettled != (store.RadioRequest{}) {
				return fmt.Errorf("a request is still pending: %s has %+v", call.User, call)
			}
		}
	}
	return nil
}

// tableSizes counts the records of every stored table, by its field's path.
func tableSizes(state iwf.State) map[string]int {
	sizes := map[string]int{}
	var walk func(path string, v reflect.Value)
	walk = func(path string, v reflect.Value) {
		if table, ok := v.Addr().Interface().(interface{ Len() int }); ok {
			sizes[path[1:]] = table.Len()
			return
		}
		for i := range v.NumField() {
			field, value := v.Type().Field(i), v.Field(i)
			if field.IsExported() && value.Kind() == reflect.Struct {
				walk(path+"."+field.Name, value)
			}
		}
	}
	walk("", reflect.ValueOf(tables(state)).Elem())
	return sizes
}

// lasting are the tables whose records outlive every call.
var lasting = []string{
	"Subscriptions", "Watchers", "Alarms", "Radio.Users", "Radio.Groups", "Hosted.Groups", "Hosted.Raised", "Hosted.Alerts",
	"Affiliation.Served", "Affiliation.Publications", "Affiliation.Tags", "Affiliation.Enrolments",
	"Regroups.Controlled", "Regroups.Joined", "Regroups.Parts", "Regroups.Known", "Regroups.Told",
}

// nothingLeft goes further than the kit's leak check, which cannot see the tables.
func (s *system) nothingLeft() error {
	for _, server := range s.servers {
		if left := leftovers(server.State()); len(left) > 0 {
			return fmt.Errorf("records have leaked: %s has %q", server.Name(), left)
		}
	}
	return nil
}

func leftovers(state iwf.State) (left []string) {
	d := tables(state)
	for name, size := range tableSizes(state) {
		if size > 0 && !slices.Contains(lasting, name) {
			left = append(left, name)
		}
	}
	for _, sub := range d.Subscriptions.Scan("") {
		if !strings.HasPrefix(sub.Event, "presence") {
			left = append(left, "a subscription to "+sub.Event)
		}
	}
	for id, group := range d.Hosted.Groups.Scan("") {
		if group.Call != "" || !slices.Contains(groups, id) && id != incident {
			left = append(left, "the group "+string(id))
		}
	}
	for key, group := range d.Radio.Groups.Scan("") {
		if _, id := store.SplitKey(key); len(group.Claims) > 0 || !slices.Contains(groups, iwf.GroupID(id)) && iwf.GroupID(id) != incident {
			left = append(left, "the machines of "+key)
		}
	}
	slices.Sort(left)
	return left
}
