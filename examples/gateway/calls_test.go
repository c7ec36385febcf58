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
