//go:build unix

package interop

import "testing"

func TestCallIsMergedAndSplit(t *testing.T) {
	t.Parallel()
	g := startGateway(t, config, newPeer(t).hop)
	g.affiliate(engine, tactical)
	g.affiliate(ladder, tactical)
	talker := g.call(object{"user": engine, "group": tactical})
	listener := g.answered(object{"user": ladder})
	merge := func(scenario string, with object) {
		t.Helper()
		startSIPp(t, play{scenario: scenario, With: with, to: g.address}).passes()
		for _, call := range []string{talker, listener} {
			g.do("state", object{"call": call}) // An error, had the call ended.
		}
	}

	g.do("talk", object{"call": talker})
	merge("merge-without-mutual-aid", nil)
	merge("merge", object{"talking": true})
	// A second merge is possible only if the split gave control back.
	g.do("stop", object{"call": talker})
	merge("merge", object{"talking": false})

	g.hangUp(talker)
	g.expect("released", object{"call": listener})
	g.requireNoCalls()
	g.requireWellFormed("tcp", "403 INVITE", "200 INVITE", "ACK", "INFO", "200 INFO", "BYE", "200 BYE", "200 INVITE", "ACK", "BYE", "200 BYE")
}
