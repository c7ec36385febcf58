package main

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const countyFire = "sip:county-fire@mcptt.example.org"

// county starts a second gateway, which hosts the group that the sample
// configuration has as remote, and whose own radio user is the chief.
func county(t *testing.T, args ...string) *rig {
	g := start(t, append([]string{"-config", tempFile(t, "county.json", `{
		"host": "mcptt.example.org",
		"identities": {"group": "sip:county@mcptt.example.org", "terminating": "sip:term@mcptt.example.org"},
		"trusted_peers": ["127.0.0.1"],
		"priority": {"normal": "mcpttp.0", "imminent_peril": "mcpttp.10", "emergency": "mcpttp.15"},
		"users": [
			{"id": "`+engine1+`", "kind": "remote", "participating": "sip:iwf-term@iwf.example.org"},
			{"id": "`+chief+`", "kind": "radio"}
		],
		"groups": [{"id": "`+countyFire+`", "type": "prearranged", "members": ["`+engine1+`", "`+chief+`"]}]
	}`)}, args...)...)
	g.affiliate(countyFire, chief)
	return g
}

func (g *rig) affiliate(group string, users ...string) {
	g.t.Helper()
	for _, user := range users {
		g.do("affiliate", object{"user": user, "groups": []string{group}})
		g.expect(object{"event": "affiliation", "user": user, "group": group, "state": "affiliated"})
	}
}

func TestAffiliationOverEachTransport(t *testing.T) {
	for _, protocol := range []string{"tcp", "udp"} {
		far := county(t)
		pcap, record := filepath.Join(t.TempDir(), "sip.pcap"), filepath.Join(t.TempDir(), "events")
		g := start(t, "-next-hop", protocol+":"+far.address("listen"), "-pcap", pcap, "-record", record)
		g.affiliate(countyFire, engine1)
		assert.Equal(t, object{countyFire: "affiliated"}, g.do("state", object{"user": engine1})["affiliations"])
		assert.Equal(t, []any{chief, engine1}, far.do("state", object{"group": countyFire})["affiliated"])
		g.stop()
		for _, path := range []string{pcap, record} {
			written, err := os.ReadFile(path)
			require.NoError(t, err)
			assert.Contains(t, string(written), countyFire)
		}
	}
}

func TestAffiliationOverMutualTLS(t *testing.T) {
	public, private, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotAfter: time.Now().Add(time.Hour),
		IPAddresses: []net.IP{{127, 0, 0, 1}}, DNSNames: []string{"core.example.org"},
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	require.NoError(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	require.NoError(t, err)
	cert := tempFile(t, "cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})))
	secure := []string{
		"-tls-listen", ":0", "-tls-cert", cert, "-tls-ca", cert,
		"-tls-key", tempFile(t, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))),
	}
	far := county(t, secure...)
	// The owner's NOTIFY is believed for its certificate alone.
	byName := configWith(t, `"trusted_peers": ["127.0.0.1/32"]`, `"trusted_names": ["core.example.org"]`)
	start(t, append(secure, "-config", byName, "-next-hop", "tls:"+far.address("tls"))...).affiliate(countyFire, engine1)
}

func TestARefusedCallFails(t *testing.T) {
	far := county(t, "-metrics", ":0", "-config", configWith(t, "127.0.0.1/32", "127.0.0.9/32", `"controlling": "sip:county@mcptt.example.org"}`, `"members": ["`+chief+`"]}`))
	g := start(t, "-next-hop", "tcp:"+far.address("listen"))
	call := g.do("call", object{"user": engine1, "group": countyFire, "emergency": true})["call"]
	assert.Empty(t, g.waiting, "ok comes before the events that it causes")
	g.expect(object{"event": "failed", "call": call, "status": 403})
	assert.Equal(t, true, g.do("state", object{"user": engine1})["emergency"])
	g.do("clear_emergency", object{"user": engine1})
	assert.Equal(t, false, g.do("state", object{"user": engine1})["emergency"])
	assert.Contains(t, far.get("/metrics"), `iwf_refusals_total{status="403",`)

	assert.Contains(t, g.try("call", object{"user": engine2, "group": countyFire, "emergency": true})["message"], "allow-emergency-group-call")
}

func TestEmergencyCallToAnotherSystem(t *testing.T) {
	far := county(t)
	g := start(t, "-next-hop", "tcp:"+far.address("listen"))
	g.affiliate(countyFire, engine1)
	call := g.do("call", object{
		"user": engine1, "group": countyFire, "emergency": true, "location": object{"lat": 48.1, "lon": -11.5},
	})["call"]
	g.expect(object{"event": "established", "call": call, "emergency": true})
	incoming := far.expect(object{
		"event": "incoming", "user": chief, "from": engine1, "group": countyFire, "emergency": true, "imminent_peril": false,
	})
	assert.InDelta(t, -11.5, incoming["location"].(object)["lon"], 0.001)
	assert.Subset(t, g.do("state", object{"call": call}), object{
		"calls": 1.0, "emergency": true, "MEG": "in-progress", "MEGC": "emergency-call-granted",
	})

	g.do("cancel_emergency", object{"call": call})
	far.expect(object{"event": "priority", "call": incoming["call"], "emergency": false})
	g.expect(object{"event": "answered", "request": "cancel-emergency", "accepted": true})
	g.do("upgrade", object{"call": call, "imminent_peril": true})
	g.expect(object{"event": "answered", "request": "imminent-peril", "accepted": true})
	g.do("cancel_imminent_peril", object{"call": call})
	g.expect(object{"event": "answered", "request": "cancel-imminent-peril", "accepted": true})
	g.do("watch", object{"call": call})
	assert.Len(t, g.expect(object{"event": "participants", "call": call})["users"], 2)

	g.stop() // With no -state, it releases its calls.
	g.expect(object{"event": "released", "call": call, "cause": "shutdown"})
	far.expect(object{"event": "released", "call": incoming["call"]})
}

func TestPrivateCallAnsweredByHand(t *testing.T) {
	g := start(t)
	declined := g.do("call", object{"user": engine1, "to": chief})["call"]
	g.do("decline", object{"call": g.expect(object{"event": "incoming", "user": chief, "manual": true})["call"]})
	g.expect(object{"event": "failed", "call": declined, "status": 480, "warning": 110})

	call := g.do("call", object{"user": engine1, "to": chief, "emergency": true})["call"]
	incoming := g.expect(object{"event": "incoming", "from": engine1, "emergency": true})
	assert.NotContains(t, incoming, "group")
	g.do("answer", object{"call": incoming["call"]})
	g.expect(object{"event": "established", "call": call})
	assert.Subset(t, g.do("state", object{"call": call}), object{
		"calls": 1.0, "MEPP": "in-progress", "MEPC": "emergency-pc-granted", "MPEA": "no-alert",
	})
	g.do("hangup", object{"call": call})
	g.expect(object{"event": "released", "call": incoming["call"]})
}

func TestAlert(t *testing.T) {
	g := start(t)
	g.affiliate(fireground, engine1, engine2)
	g.do("alert", object{"user": engine1, "group": fireground, "location": object{"lat": 1, "lon": 2}})
	g.expect(object{"event": "alert", "user": engine2, "from": engine1, "group": fireground})
	g.expect(object{"event": "alert_acknowledged", "user": engine1})
	g.do("cancel_alert", object{"user": engine1, "group": fireground})
	g.expect(object{"event": "alert_cancelled", "user": engine2, "of": engine1})
}

func TestACallOutlivesARestart(t *testing.T) {
	file := filepath.Join(t.TempDir(), "state")
	g := start(t, "-state", file)
	g.affiliate(fireground, engine1, engine2)
	call := g.do("call", object{"user": engine1, "group": fireground, "emergency": true})["call"]
	g.expect(object{"event": "established", "call": call})
	g.stop()

	g = start(t, "-state", file)
	assert.Subset(t, g.do("state", object{"call": call}), object{
		"calls": 1.0, "MEG": "in-progress", "affiliations": object{fireground: "affiliated"},
	})
	g.do("talk", object{"call": call})
	g.do("hangup", object{"call": call})
	g.expect(object{"event": "released", "call": call})
}

func TestTheRealFloor(t *testing.T) {
	far := county(t, "-media", "127.0.0.1")
	g := start(t, "-media", "127.0.0.1", "-next-hop", "tcp:"+far.address("listen"))
	g.affiliate(countyFire, engine1)
	call := g.do("call", object{"user": engine1, "group": countyFire})["call"]
	g.expect(object{"event": "established", "call": call})
	listener := far.expect(object{"event": "established"})["call"]

	g.do("talk", object{"call": call})
	g.expect(object{"event": "floor", "call": call, "state": "granted"})
	far.expect(object{"event": "floor", "call": listener, "state": "taken", "talker": engine1})
	g.do("stop", object{"call": call})
	far.waiting = nil
	far.expect(object{"event": "floor", "call": listener, "state": "idle"})
}
