package main

import (
	"bytes"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/sipgotransport"
)

func TestSampleConfig(t *testing.T) {
	config, users, err := loadConfig("config.json")
	require.NoError(t, err)
	assert.Equal(t, iwf.Priorities{Normal: "mcpttp.0", ImminentPeril: "mcpttp.10", Emergency: "mcpttp.15"}, config.Priorities)
	assert.Equal(t, []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}, config.Trust.Networks)
	policy := config.Controlling
	assert.True(t, policy.AllowPrivate && policy.AllowAdhoc && policy.AllowRemotePriority && policy.FollowRefusedList)

	medic, err := users.BoundUser("sip:medic@ims.example.org")
	require.NoError(t, err)
	assert.Equal(t, []int{8, 2}, []int{*medic.MaxAffiliations, *medic.MaxGroupCalls})
	assert.True(t, medic.May(iwf.AllowEmergencyGroupCall))
	assert.False(t, medic.May(iwf.AllowAlert))
	group, err := users.Group(fireground)
	require.NoError(t, err)
	assert.Len(t, group.Members, 5)
	assert.Equal(t, 20, group.MaxParticipants)
}

func TestConfigAsEditorsSaveIt(t *testing.T) {
	want, _, err := loadConfig("config.json")
	require.NoError(t, err)
	sample, err := os.ReadFile("config.json")
	require.NoError(t, err)
	windows := strings.ReplaceAll(string(sample), "\n", "\r\n")
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)
	require.NoError(t, err)
	for _, text := range []string{windows, "\ufeff" + windows, wide} {
		got, _, err := loadConfig(tempFile(t, "config.json", text))
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestBadConfigNamesTheField(t *testing.T) {
	for _, c := range []struct{ old, new, want string }{
		{`"host"`, `"hots"`, `unknown field "hots"`},
		{`"n2"`, `"n3"`, `unknown field "n3"`},
		{`"host": "iwf.example.org",`, ``, `field host: "" is not a host name`},
		{`"codecs":`, `"codecs"`, `not JSON at line 17`},
		{`"n2": 8`, `"n2": "8"`, `n2: found string, want int`},
		{`"n6": 2`, `"n6": -2`, `field n6: it is negative`},
		{`"max_participants": 20`, `"max_participants": -1`, `field max_participants: it is negative`},
		{`127.0.0.1/32`, `127.0.0.1/33`, `trusted_peers[0]`},
		{`"mcpttp.10"`, `"high"`, `field priority.imminent_peril`},
		{`AMR-WB/16000`, `AMR-WB`, `codecs[0]`},
		{`["sip:county@mcptt.example.org"]`, `["county"]`, `mutual_aid[0]`},
		{`sip:iwf-pre@`, `iwf pre@`, `field identities.pre_established`},
		{`"kind": "client"`, `"kind": "phone"`, `users[3] "sip:medic@lmr.example.org": field kind`},
		{`"public_id": "sip:medic@ims.example.org",`, ``, `users[3]: field public_id`},
		{`"answer": "manual"`, `"answer": "later"`, `field answer`},
		{`allow-cancel-imminent-peril`, `allow-cancel-peril`, `users[0]: allow[8]`},
		{`"type": "chat"`, `"type": "party"`, `groups[2] "sip:county-chat@mcptt.example.org": field type`},
		{`"kind": "client"`, `"kind": "client", "profile": "none.xml"`, `users[3]: profile: open`},
		{`"type": "chat"`, `"document": "config.json"`, `groups[2]: document:`},
		{`"codecs"`, `"service_configuration": "s.xml", "codecs"`, `field priority`},
	} {
		_, _, err := loadConfig(configWith(t, c.old, c.new))
		assert.ErrorContains(t, err, c.want)
	}
	for _, text := range []string{"", "null", "[]", "{} {}"} {
		_, _, err := loadConfig(tempFile(t, "config.json", text))
		assert.ErrorContains(t, err, "JSON", text)
	}
}

func TestSafeguardsCanBeTurnedOn(t *testing.T) {
	config, _, err := loadConfig(configWith(t, `"codecs"`, `"restrict_regroups": true, "refuse_unauthorised_priority": true, "codecs"`))
	require.NoError(t, err)
	assert.True(t, config.NonControlling.RestrictRegroups)
	assert.True(t, config.Participating.RefuseUnauthorisedPriority)
}

func TestBadFlagsFailBeforeReady(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "no", "file")
	for _, c := range [][]string{
		{"-config", missing}, {"-next-hop", "127.0.0.1:5070"}, {"-next-hop", "tcp:127.0.0.1"}, {"-advertise", "iwf"},
		{"-state", tempFile(t, "state", "not a store")}, {"-pcap", missing}, {"-record", missing},
		{"-media", "here"}, {"-media", "0.0.0.0"}, {"-metrics", "127.0.0.1"},
		{"-tls-cert", missing}, {"-tls-ca", missing}, {"-tls-ca", "config.json"},
	} {
		var out bytes.Buffer
		f := parseFlags(append([]string{"-config", "config.json", "-listen", ":0"}, c...))
		assert.ErrorContains(t, run(t.Context(), f, strings.NewReader(""), &out, slog.New(slog.DiscardHandler)), c[0])
		assert.Empty(t, out.String())
	}
}

func TestPublicAddress(t *testing.T) {
	every, loopback := netip.IPv4Unspecified(), netip.MustParseAddr("127.0.0.1")
	_, err := publicAddress("", every, sipgotransport.Hop{})
	require.ErrorContains(t, err, "-advertise")

	given, err := publicAddress("127.0.0.2", every, sipgotransport.Hop{})
	require.NoError(t, err)
	assert.Equal(t, "127.0.0.2", given.String())

	facing, err := publicAddress("", every, sipgotransport.Hop{Address: start(t).address("listen")})
	require.NoError(t, err)
	assert.Equal(t, loopback, facing)
}

func TestConfigFromDocuments(t *testing.T) {
	documents, err := filepath.Abs("../../iwf/directory/testdata")
	require.NoError(t, err)
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(documents)))
	path := filepath.Join(dir, "config.json")
	require.NoError(t, os.WriteFile(path, []byte(`{
		"host": "iwf.example.org", "service_configuration": "service.xml",
		"users": [{"profile": "profile.xml", "kind": "radio", "n6": 5, "allow": ["allow-regroup"]}],
		"groups": [{"document": "group.xml", "members": ["sip:press@mcptt.example.org", "sip:new@lmr.example.org"]}]
	}`), 0o600))

	config, users, err := loadConfig(path)
	require.NoError(t, err)
	assert.EqualValues(t, "mcpttq.13", config.Priorities.Emergency)
	user, err := users.User("sip:ladder-7@lmr.example.org")
	require.NoError(t, err)
	assert.Equal(t, []int{12, 5}, []int{*user.MaxAffiliations, *user.MaxGroupCalls})
	assert.True(t, user.May(iwf.AllowEmergencyGroupCall) && user.May(iwf.AllowRegroup))
	group, err := users.Group("sip:rescue@lmr.example.org")
	require.NoError(t, err)
	assert.Len(t, group.Members, 5)
	assert.True(t, group.Members["sip:press@mcptt.example.org"].ReceiveOnly)
}
