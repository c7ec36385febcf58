package mcpttinfo_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	. "github.com/mcptt-iwf/mcptt/mcpttinfo" //nolint:revive // keeps the tables readable
)

func TestLint(t *testing.T) {
	const alert = "<alert-ind><mcpttBoolean>1</mcpttBoolean></alert-ind>"
	for _, tt := range []struct{ doc, want string }{
		{emergencyCall, ""},
		{edit(emergencyCall, "<", "<m:", "<m:/", "</m:", "<m:?", "<?", "xmlns=", "xmlns:m="), ""},
		{params(`<emergency-ind type="Encrypted">` + cipherText + `</emergency-ind><v:a/><anyExt><v:b/><PrivateCallKMSURI/></anyExt>`), ""},
		{"<a>", "the body cannot be read: malformed XML: start and end tags do not match"},
		{"<a/>", `<a> in namespace "" is not the root of a known body`},
		{edit(emergencyCall, " "+infoNS, ""), "<mcpttinfo> is not in namespace urn:3gpp:ns:mcpttInfo:1.0"},
		{params(edit(alert, "<mcpttBoolean>", `<mcpttBoolean xmlns="">`)), "<mcpttBoolean> is not in namespace urn:3gpp:ns:mcpttInfo:1.0"},
		{params("<alert-ind>true</alert-ind>"), "<alert-ind> has a bare value, not wrapped in <mcpttBoolean>"},
		{params(edit(alert, "alert", "broadcast")), "<broadcast-ind> has a wrapped value where the schema has a plain one"},
		{params(edit(alert, "Boolean", "String")), "<alert-ind> wraps its value in <mcpttString>, not <mcpttBoolean>"},
		{params(edit(alert, "1", "True")), "<alert-ind> has a boolean that is not in lower case"},
		{params(edit(alert, "1", "yes")), "<alert-ind> has an invalid value"},
		{params("<alert-ind><b/></alert-ind>"), "<alert-ind> does not hold one readable value"},
		{params(edit(alert, "<alert-ind>", `<alert-ind type="normal">`)), "<alert-ind> has an invalid type attribute"},
		{params(alert + edit(alert, "alert", "emergency")), "<emergency-ind> must come before <alert-ind>"},
		{params("<v:a/>" + alert), "<alert-ind> must come before elements of other namespaces"},
		{params(alert + alert + alert), "<alert-ind> appears more than once"},
		{infoDoc(alert), "<alert-ind> is not defined inside <mcpttinfo>"},
		{params("<anyExt>" + alert + "</anyExt>"), "<alert-ind> is not defined inside <anyExt>"},
		{params("<anyExt><ambient-listening-type> local-init</ambient-listening-type></anyExt>"), "<ambient-listening-type> has an invalid value"},
		{edit(locationDoc, longitude+latitude, latitude+longitude), "<longitude> must come before <latitude>"},
		{edit(locationDoc, ` ReportType="Emergency"`, ""), "<Report> lacks its ReportType attribute"},
		{edit(perUser, firstGroup+secondGroup, `<affiliation group="sip:g@x"/>`), "<affiliation> is not in namespace urn:3gpp:ns:mcpttPresInfo:1.0"},
		{edit(perUser, ` group="sip:g1@x"`, ""), "<affiliation> lacks its group or client attribute"},
		{edit(perUser, "deaffiliating", "de-affiliating"), "<affiliation> has an invalid status attribute"},
		{edit(perUser, publishID, "", "<tuple", publishID+"<tuple"), "<tuple> must come before <p-id>"},
		{edit(filterDoc, ` id="f1"`, ""), "<filter> lacks its id attribute"},
		{edit(commandDoc, "de-affiliate", "deaffiliate"), "<deaffiliate> is not defined inside <command-list>"},
		{edit(listsDoc, "<list>", "<list><list>", "</list>", "</list></list>", "cp:anon", "anon"), "<entry> has its anonymize attribute outside namespace urn:ietf:params:xml:ns:copycontrol"},
		{edit(conferenceDoc, "connected", "talking"), "<status> has an invalid value"},
		{edit(regroupDoc, "<preconfigured-group>sip:t@x</preconfigured-group>", "sip:t@x"), "<preconfig-group-id> has a bare value where the schema has elements"},
		{edit(floorDoc, "<ssrc>4294967295</ssrc>", ""), "<ssrc> is missing from <mcptt-floor-request>"},
	} {
		assert.Equal(t, "["+tt.want+"]", fmt.Sprint(Lint([]byte(tt.doc))), tt.doc)
	}
}

func TestLintIsBounded(t *testing.T) {
	var unknown strings.Builder
	for n := range 500 {
		fmt.Fprintf(&unknown, "<e%d/>", n)
	}
	assert.Len(t, Lint([]byte(params(unknown.String()))), 100)
}
