//go:build unix

package main

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/examples/cluster/internal/relay"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// Three instances read one directory. Each serves a user and has a stream of its
// own, and two host a group. Every call crosses all three.
func TestACallAcrossThreeInstances(t *testing.T) {
	t.Parallel()
	names := []string{"north", "south", "east"}
	var homes []*relay.Relay
	var users []placedUser
	for _, name := range names {
		home := relay.Listen(t)
		homes, users = append(homes, home), append(users, radio(name, home.Addr()))
	}
	fire, medic := group("fire", homes[1].Addr(), users...), group("medic", homes[2].Addr(), users...)
	s := newSystem(t, layout{Users: users, Groups: []placedGroup{fire, medic}})
	var instances []*instance
	for n, name := range names {
		instances = append(instances, s.serve(name, homes[n], longLease))
	}
	for n, i := range instances {
		i.do("affiliate %s %s %s", users[n].ID, fire.ID, medic.ID)
		i.awaitAffiliated(users[n].ID, fire.ID)
		i.awaitAffiliated(users[n].ID, medic.ID)
	}
	assert.NotEmpty(t, instances[1].ask("affiliate %s %s", users[0].ID, fire.ID).Error, "only its home serves a user")

	for _, c := range []struct {
		command  string
		group    iwf.GroupID
		priority iwf.Priority
	}{{"call", fire.ID, iwf.Normal}, {"emergency", medic.ID, iwf.Emergency}} {
		instances[0].do("%s %s %s", c.command, users[0].ID, c.group)
		var calls []iwf.CallID
		for n, i := range instances {
			calls = append(calls, i.awaitCall(users[n].ID, c.priority))
		}
		instances[0].do("hangup %s", calls[0])
		instances[1].do("hangup %s", calls[1])
		for n, i := range instances {
			i.awaitNoCall(users[n].ID)
		}
	}
}
