//go:build unix

package interop

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestHostedCallInvitesItsMembers(t *testing.T) {
	t.Parallel()
	members := startSIPp(t, play{scenario: "members", calls: 2})
	g := startGateway(t, config, members.hop)
	for _, user := range []string{alice, bo, cy} {
		startSIPp(t, play{scenario: "member-publishes", With: object{"user": user}, to: g.address}).passes()
	}
	g.affiliate(engine, tactical)

	caller := startSIPp(t, play{scenario: "member-calls", to: g.address})
	call := g.answered(object{"user": engine, "from": alice, "group": tactical, "emergency": true})
	members.passes()
	for user, participating := range map[string]string{bo: "sip:term-a@mcptt.example.org", cy: "sip:term-b@mcptt.example.org"} {
		assert.Equal(t, participating, members.noted("invited "+user+" through "))
		cseq, rack, _ := strings.Cut(members.noted("acknowledged "+user+" "), " with ")
		assert.Equal(t, "7 "+cseq, rack, "RAck names the RSeq and the INVITE")
	}

	// The other members have left, so the caller is released as the last (6.3.8.1).
	caller.noted("established")
	g.hangUp(call)
	caller.passes()
	g.requireNoCalls()
	for _, event := range g.events.all() {
		assert.NotEqual(t, ladder, event["user"], "a member who never affiliated is left alone")
	}
	g.requireWellFormed("tcp", "PUBLISH", "INVITE", "INVITE", "183 INVITE", "PRACK", "200 PRACK", "200 INVITE", "ACK", "BYE", "200 BYE")
}
