//go:build unix

package interop

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

// paths are the ways between SIPp and the gateway.
var paths = map[string]play{
	"tcp":      {Protocol: "tcp"},
	"udp":      {Protocol: "udp"},
	"kamailio": {Protocol: "udp", Proxied: true},
}

var wholeCall = []string{"INVITE", "200 INVITE", "ACK", "BYE", "200 BYE"}

// emergencyCall is the command that controlling-answers.tmpl expects the INVITE of.
var emergencyCall = object{
	"user": engine, "group": fireNorth, "emergency": true, "alert": true, "talk": true,
	"location": object{"lat": 48, "lon": 2},
}

func TestRadioUserReceivesAnEmergencyCall(t *testing.T) {
	t.Parallel()
	for name, p := range paths {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			g := startGateway(t, config, newPeer(t).hop)
			p.scenario, p.to = "controlling-calls", g.address
			if p.Proxied {
				p.to = startKamailio(t, g.address)
			}
			startSIPp(t, p).passes()

			call := g.answered(object{"user": engine, "from": alice, "group": fireNorth, "emergency": true})
			g.expect("released", object{"call": call})
			g.requireState(engine, fireNorth, object{"MEG": "in-progress", "emergency": false})
			g.requireNoCalls()
			g.requireWellFormed(p.Protocol, wholeCall...)
		})
	}
}

func TestRadioUserPlacesAnEmergencyCall(t *testing.T) {
	t.Parallel()
	for name, p := range paths {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p.scenario = "controlling-answers"
			controlling := startSIPp(t, p)
			hop := controlling.hop
			if p.Proxied {
				hop = "udp:" + startKamailio(t, controlling.address)
			}
			g := startGateway(t, config, hop)

			call := g.call(emergencyCall)
			g.requireState(engine, fireNorth, object{
				"emergency": true, "MEG": "in-progress", "MEGC": "emergency-call-granted", "MEA": "emergency-alert-initiated",
			})
			controlling.noted("established")
			g.hangUp(call)
			controlling.passes()

			g.requireNoCalls()
			g.requireState(engine, fireNorth, object{"emergency": true, "MEG": "in-progress", "MEGC": "emergency-gc-capable"})
			g.requireWellFormed(p.Protocol, wholeCall...)
		})
	}
}

func TestInviteWithoutIsfocusIsRefused(t *testing.T) {
	t.Parallel()
	g := startGateway(t, config, newPeer(t).hop)
	startSIPp(t, play{scenario: "controlling-lacks-isfocus", to: g.address}).passes()
	g.requireState(engine, fireNorth, object{"MEG": "no-emergency", "calls": 0.0})
}

func TestChatCallIsUpgradedAndCancelled(t *testing.T) {
	t.Parallel()
	controlling := startSIPp(t, play{scenario: "chat"})
	g := startGateway(t, config, controlling.hop)
	call := g.call(object{"user": engine, "group": dispatch})
	controlling.noted("joined")

	for _, step := range []struct {
		do       string
		with     object
		request  string
		accepted bool
		state    object
	}{
		{"upgrade", object{"imminent_peril": true}, "imminent-peril", true,
			object{"MIG": "in-progress", "MIGC": "imminent-peril-call-granted", "MEG": "no-emergency"}},
		{"cancel_imminent_peril", object{}, "cancel-imminent-peril", true,
			object{"MIG": "no-imminent-peril", "MIGC": "imminent-peril-gc-capable"}},
		// The controlling function grants the emergency, and refuses the alert in an INFO.
		{"upgrade", object{"emergency": true, "alert": true}, "alert", false,
			object{"MEG": "in-progress", "MEGC": "emergency-call-granted", "MEA": "no-alert", "emergency": true}},
		{"cancel_emergency", object{}, "cancel-emergency", false,
			object{"MEG": "in-progress", "MEGC": "emergency-call-granted", "emergency": true}},
		{"cancel_emergency", object{}, "cancel-emergency", true,
			object{"MEG": "no-emergency", "MEGC": "emergency-gc-capable", "emergency": false}},
	} {
		step.with["call"] = call
		g.do(step.do, step.with)
		controlling.noted("answered " + step.request)
		g.expect("answered", object{"request": step.request, "accepted": step.accepted})
		g.requireState(engine, dispatch, step.state)
	}
	g.hangUp(call)
	controlling.passes()
	g.requireNoCalls()
	g.requireWellFormed("tcp", "INVITE", "200 INVITE", "INVITE", "200 INVITE", "INVITE", "200 INVITE",
		"INVITE", "200 INVITE", "INFO", "200 INFO", "INVITE", "403 INVITE", "INVITE", "200 INVITE", "BYE", "200 BYE")
}

// The gateway does the same as in a passing test, and one expectation differs.
func TestBentExpectationFails(t *testing.T) {
	t.Parallel()
	for name, bend := range map[string][2]string{
		"header":  {"mcpttp[.]15", "mcpttp[.]10"},
		"XML":     {"]]*true[[", "]]*false[["},
		"SDP":     {"mc_implicit_request", "mc_no_floor_ctrl"},
		"absence": {"&lt;imminentperil-ind", "&lt;emergency-ind"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			controlling := startSIPp(t, play{scenario: "controlling-answers", bend: bend})
			g := startGateway(t, config, controlling.hop)
			g.hangUp(g.call(emergencyCall))
			assert.Equal(t, 1, controlling.wait())
			assert.Contains(t, controlling.complaints(), "with regexp")
		})
	}
}
