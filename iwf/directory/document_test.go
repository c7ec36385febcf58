package directory_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/internal/xmlcheck"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/directory"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// sample returns a test document with pairs of old and new text replaced.
func sample(t testing.TB, name string, pairs ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	require.NoError(t, err)
	for i := 0; i < len(pairs); i += 2 {
		require.Contains(t, string(data), pairs[i])
	}
	return []byte(strings.NewReplacer(pairs...).Replace(string(data)))
}

func TestDocumentsFollowTheirSchemas(t *testing.T) {
	xmlcheck.Valid(t, sample(t, "profile.xml"), sample(t, "group.xml"), sample(t, "temporary-group.xml"), sample(t, "service.xml"))
}

func TestUserProfile(t *testing.T) {
	want := iwf.User{
		ID:    "sip:ladder-7@lmr.example.org",
		Allow: []iwf.Permission{iwf.AllowPrivateCall, iwf.AllowFirstToAnswer, iwf.AllowEmergencyGroupCall},

		MaxAffiliations: scenario.Limit(12), MaxGroupCalls: scenario.Limit(2), Organization: "Brücke Fire & Rescue",
		PrivateCallList:         []iwf.UserID{"sip:chief@lmr.example.org", "tel:+15550100"},
		IncomingPrivateCallList: []iwf.UserID{"sip:dispatcher@mcptt.example.org"},
		BarredIncoming:          []mcpttinfo.SessionType{mcpttinfo.Adhoc},
	}
	wide, err := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().Bytes(sample(t, "profile.xml", "UTF-8", "UTF-16"))
	require.NoError(t, err)
	latin, err := charmap.ISO8859_1.NewEncoder().Bytes(sample(t, "profile.xml", "UTF-8", "ISO-8859-1"))
	require.NoError(t, err)
	for _, data := range [][]byte{
		sample(t, "profile.xml"), wide, latin,
		sample(t, "profile.xml", "<?xml", "\ufeff<?xml", "\n", "\r\n"),
		sample(t, "profile.xml", ">true<", "> True <", "cp:", "", `xmlns="urn:3gpp:mcptt:user-profile:1.0"`, ""),
	} {
		got, err := directory.ParseUserProfile("p.xml", data)
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestUserProfileChoices(t *testing.T) {
	bare, err := directory.ParseUserProfile("p.xml", []byte(`<mcptt-user-profile XUI-URI="sip:a@b"/>`))
	require.NoError(t, err)
	assert.Equal(t, iwf.User{ID: "sip:a@b"}, bare, "nothing allowed, and no limits")

	u, err := directory.ParseUserProfile("p.xml", sample(t, "profile.xml", ">12<", ">0<",
		"allow-request-first-to-answer-call", "allow-to-receive-private-call-from-any-user",
		"allow-adhoc-group-call-participation", "allow-private-call-participation"))
	require.NoError(t, err)
	assert.Equal(t, scenario.Limit(0), u.MaxAffiliations)
	assert.Empty(t, u.IncomingPrivateCallList)
	assert.Equal(t, []mcpttinfo.SessionType{mcpttinfo.Private, mcpttinfo.FirstToAnswer}, u.BarredIncoming)
}

func TestGroupDocument(t *testing.T) {
	got, err := directory.ParseGroupDocument("g.xml", sample(t, "group.xml"))
	require.NoError(t, err)
	assert.Equal(t, iwf.Group{
		ID: "sip:rescue@lmr.example.org", Type: mcpttinfo.Prearranged, RegroupedInto: "sip:flood@mcptt.example.org",
		PreferredCodec: "AMR-WB", MaxParticipants: 24, MinToStart: 2, MinAffiliated: 3, AbandonWithoutRequired: true,
		HangTime: 7500 * time.Millisecond, MaxDuration: 26*time.Hour + 3*time.Minute, RequiredTimeout: 10 * time.Second,
		Members: map[iwf.UserID]iwf.Member{
			"sip:chief@lmr.example.org": {
				Required: true, MustAffiliate: true, MaxFloorPriority: 200, ParticipantType: "incident-commander", DenyAlert: true,
			},
			"sip:ladder-7@lmr.example.org": {DenyImminentPeril: true, DenyAlert: true, DenyConferenceState: true},
			"sip:cadet@lmr.example.org": {
				MaxFloorPriority: 1, DenyInitiate: true, DenyEmergency: true, DenyImminentPeril: true, DenyConferenceState: true,
			},
			"sip:press@mcptt.example.org": {
				ReceiveOnly: true, DenyInitiate: true, DenyEmergency: true, DenyImminentPeril: true, DenyConferenceState: true,
			},
		},
	}, got)

	got, err = directory.ParseGroupDocument("g.xml", sample(t, "group.xml",
		`<cp:many domain="lmr.example.org"><cp:except id="sip:cadet@lmr.example.org"/>`, `<cp:many><cp:except domain="LMR.example.org"/>`))
	require.NoError(t, err)
	assert.True(t, got.Members["sip:ladder-7@lmr.example.org"].DenyEmergency)
	assert.False(t, got.Members["sip:press@mcptt.example.org"].DenyEmergency)
}

func TestTemporaryGroupDocument(t *testing.T) {
	got, err := directory.ParseGroupDocument("g.xml", sample(t, "temporary-group.xml"))
	require.NoError(t, err)
	assert.Equal(t, iwf.Group{
		ID: "sip:flood@mcptt.example.org", Type: mcpttinfo.Chat, Disabled: true, PreconfiguredOnly: true,
		Members:      map[iwf.UserID]iwf.Member{},
		Constituents: []iwf.GroupID{"sip:rescue@lmr.example.org", "sip:boats@mcptt.example.org"},
	}, got)
}

func TestServiceConfiguration(t *testing.T) {
	service, err := directory.ParseServiceConfiguration("s.xml", sample(t, "service.xml"))
	require.NoError(t, err)
	config := iwf.Config{Host: "iwf.example.org", Controlling: iwf.ControllingPolicy{AllowPrivate: true}}
	service.Apply(&config)
	assert.Equal(t, iwf.Config{
		Host:       "iwf.example.org",
		Priorities: iwf.Priorities{Normal: "mcpttq.2", ImminentPeril: "mcpttq.9", Emergency: "mcpttq.13"},
		Controlling: iwf.ControllingPolicy{
			AllowPrivate: true, AllowAdhoc: true, MaxAdhocInvitees: 16, AdhocDuration: time.Hour,
			EmergencyDuration: 45 * time.Minute, PrivateDuration: 10 * time.Minute, HangTime: 20 * time.Second,
		},
	}, config)
}

func failureOf[T any](t *testing.T, parse func(string, []byte) (T, error)) func(string, []byte) error {
	return func(name string, data []byte) error {
		value, err := parse(name, data)
		assert.Zero(t, value)
		return err
	}
}

func TestErrorsNameTheFileAndElement(t *testing.T) {
	parsers := map[string]func(string, []byte) error{
		"profile.xml": failureOf(t, directory.ParseUserProfile),
		"group.xml":   failureOf(t, directory.ParseGroupDocument),
		"service.xml": failureOf(t, directory.ParseServiceConfiguration),
	}
	for _, c := range []struct{ file, old, new, want string }{
		{"profile.xml", "</Common>", "", "malformed XML"},
		{"profile.xml", "?>", "?><!DOCTYPE x>", "malformed XML"},
		{"profile.xml", "user-profile:1.0", "user-profile:9", "the root element"},
		{"profile.xml", "<Status>true", "<Status>false", "Status: the profile is disabled"},
		{"profile.xml", ">2<", ">0<", `Common/MCPTT-group-call/MaxSimultaneousCallsN6: "0" is not a whole number from 1`},
		{"profile.xml", ">12<", ">4294967296<", "OnNetwork/MaxAffiliationsN2"},
		{"profile.xml", "<MaxAffiliationsN2>", "<MaxAffiliationsN2>1</MaxAffiliationsN2><MaxAffiliationsN2>", "MaxAffiliationsN2[2]: only one"},
		{"profile.xml", "tel:+15550100", "555 0100", `PrivateCallURI[2]/uri-entry: "555 0100" is not a URI`},
		{"profile.xml", "<uri-entry>tel:+15550100</uri-entry>", "", "PrivateCallURI[2]/uri-entry: it is missing"},
		{"profile.xml", "group-call>true", "group-call>yes", `rule[2]/actions/allow-emergency-group-call: "yes" is not true or false`},
		{"group.xml", "list-service uri", "list-service url", "group/list-service: it lacks the attribute uri"},
		{"group.xml", "sip:press@mcptt", "sip:chief@LMR", "entry[4]: \"sip:chief@lmr.example.org\" is listed twice"},
		{"group.xml", "</list>", `<external anchor="x"/></list>`, "list/external"},
		{"group.xml", ">200<", ">256<", "entry[1]/user-priority"},
		{"group.xml", "<is-list-member/>", "<cp:validity/>", `rule[1]/conditions: the condition "validity" is not supported`},
		{"group.xml", "<ocp:other-identity/>", "<ocp:other-identity/><cp:identity/>", "rule[4]/conditions"},
		{"group.xml", ">abandon<", ">stop<", `"stop" is not proceed or abandon`},
		{"group.xml", "PT7.5S", "30", "on-network-hang-timer"},
		{"group.xml", "PT7.5S", "P1M", "on-network-hang-timer"},
		{"group.xml", "PT7.5S", "PT", "on-network-hang-timer"},
		{"group.xml", "PT7.5S", "P", "on-network-hang-timer"},
		{"group.xml", "PT7.5S", "P99999999999D", "on-network-hang-timer"},
		{"service.xml", "on-network", "off-network", "on-network: it is missing"},
		{"service.xml", "normal-resource", "usual-resource", "normal-resource-priority: it is missing"},
		{"service.xml", ">13<", ">1 3<", "emergency-resource-priority"},
	} {
		err := parsers[c.file](c.file, sample(t, c.file, c.old, c.new))
		require.ErrorIs(t, err, iwf.ErrConfig, c.want)
		assert.ErrorContains(t, err, c.file+": ")
		assert.ErrorContains(t, err, c.want)
	}
}

func TestParsePermission(t *testing.T) {
	p, err := directory.ParsePermission("allow-regroup")
	require.NoError(t, err)
	assert.Equal(t, iwf.AllowRegroup, p)
	_, err = directory.ParsePermission("allow-emergency-call")
	assert.ErrorIs(t, err, iwf.ErrConfig)
}

func ExampleParseGroupDocument() {
	_, err := directory.ParseGroupDocument("rescue.xml", []byte(`
		<group xmlns="urn:oma:xml:poc:list-service" xmlns:gi="urn:3gpp:ns:mcpttGroupInfo:1.0">
		  <list-service uri="sip:rescue@lmr.example.org">
		    <gi:on-network-invite-members>yes</gi:on-network-invite-members>
		  </list-service>
		</group>`))
	fmt.Println(err)
	// Output:
	// bad configuration: rescue.xml: element group/list-service/on-network-invite-members: "yes" is not true or false
}
