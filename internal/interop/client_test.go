//go:build unix

package interop

import "testing"

func TestClientAffiliatesAndCalls(t *testing.T) {
	t.Parallel()
	// The gateway opens a PUBLISH, a SUBSCRIBE and an INVITE.
	owner := startSIPp(t, play{scenario: "owner", calls: 3})
	g := startGateway(t, config, owner.hop)

	// One UDP socket keeps the 200 ahead of the first NOTIFY, as the scenario needs.
	watcher := startSIPp(t, play{scenario: "client-subscribes", Protocol: "udp", to: g.address})
	watcher.noted("subscribed")
	startSIPp(t, play{scenario: "client-publishes", to: g.address}).passes()
	watcher.passes()
	owner.noted("published")
	owner.noted("notified")
	g.requireState(dana, fireNorth, object{"affiliations": map[string]any{fireNorth: "affiliated"}})

	startSIPp(t, play{scenario: "client-calls", to: g.address}).passes()
	owner.passes()
	g.requireNoCalls()
	g.requireWellFormed("ip", "SUBSCRIBE", "NOTIFY", "PUBLISH", "PUBLISH", "NOTIFY", "INVITE", "INVITE", "200 INVITE", "BYE", "BYE")
}
