package simulation

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
)

// script is a system in a test that says what happens.
type script struct {
	*system
	t *testing.T
}

func newScript(t *testing.T, l layout) script { return script{newSystem(scenario.New(t), l), t} }

// threeServers has a radio IWF, a participating function and a controlling function.
func threeServers() layout {
	l := layout{
		others: []string{"participating", "focus"}, services: 2,
		users: map[iwf.UserID]int{dee: 1, eli: 1}, groups: map[iwf.GroupID]int{},
	}
	for _, group := range groups {
		l.groups[group] = 2
	}
	return l
}

// twoIWFs has North with Ana, Ben and Dee on one server, and the rest on another.
func twoIWFs() layout {
	return layout{
		others: []string{"county"}, services: 1,
		users:  map[iwf.UserID]int{cal: 1, eli: 1},
		groups: map[iwf.GroupID]int{fire: 1, lobby: 1, south: 1, patch: 1, template: 1},
	}
}

func (s script) gather(group iwf.GroupID, users ...iwf.UserID) {
	s.t.Helper()
	for _, user := range users {
		s.affiliate(user, group)
	}
	require.ElementsMatch(s.t, users, s.host(group).State().AffiliatedUsers(group))
}

// call returns a radio user's only call.
func (s script) call(user iwf.UserID) iwf.RadioCall {
	s.t.Helper()
	calls := s.radioCalls(user)
	require.Len(s.t, calls, 1, "the calls of %s", user)
	return calls[0]
}

// line returns a client's only dialog.
func (s script) line(user iwf.UserID) *line {
	s.t.Helper()
	lines := s.phones[user].live()
	require.Len(s.t, lines, 1, "the calls of %s", user)
	return lines[0]
}

func (s script) hangUp(user iwf.UserID) {
	s.t.Helper()
	if s.phones[user] != nil {
		s.line(user).hangUp()
	} else {
		s.home(user).Do(iwf.Hangup{Call: s.call(user).ID})
	}
}

// expectCall checks that just these users are in a call, at that priority, and
// that the two ends of every leg agree.
func (s script) expectCall(priority iwf.Priority, users ...iwf.UserID) {
	s.t.Helper()
	var in []iwf.UserID
	for _, user := range radios {
		for _, call := range s.radioCalls(user) {
			in = append(in, user)
			require.Equal(s.t, iwf.CallEstablished, call.Phase, user)
			require.Equal(s.t, priority, call.Priority, user)
		}
	}
	for _, user := range clients {
		for _, l := range s.phones[user].live() {
			in = append(in, user)
			require.Equal(s.t, up, l.state, user)
			require.Equal(s.t, priority, l.priority, user)
		}
	}
	require.ElementsMatch(s.t, users, in)
	for _, server := range s.servers {
		for _, call := range server.Media.Calls() {
			require.Equal(s.t, priority, call.Priority, "the media plane of %s", server.Name())
		}
	}
	require.NoError(s.t, s.legsAgree())
}

// expectNothingLeft checks that the users' own hanging up has ended everything.
func (s script) expectNothingLeft() {
	s.t.Helper()
	s.expectCall(iwf.Normal)
	s.ExpectIdle()
	require.NoError(s.t, s.nothingLeft())
}

// incoming takes the announcements of a call at a radio user's server, and
// returns that user's.
func (s script) incoming(user iwf.UserID) (found iwf.Incoming) {
	s.t.Helper()
	for _, incoming := range kit.All[iwf.Incoming](s.home(user)) {
		if incoming.User == user {
			found = incoming
		}
	}
	require.Equal(s.t, s.call(user).ID, found.Call)
	return found
}
