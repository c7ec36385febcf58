package mcpttinfo_test

import (
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	. "github.com/mcptt-iwf/mcptt/mcpttinfo" //nolint:revive // keeps the tables readable
)

const emergencyCall = `<?xml version="1.0" encoding="UTF-8"?>
<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0">
  <mcptt-Params>
    <session-type>prearranged</session-type>
    <mcptt-request-uri type="Normal"><mcpttURI>sip:radio-2041@lmr.example.org</mcpttURI></mcptt-request-uri>
    <mcptt-calling-user-id type="Normal"><mcpttURI>sip:alice@mcptt.example.org</mcpttURI></mcptt-calling-user-id>
    <mcptt-calling-group-id type="Normal"><mcpttURI>tel:g101</mcpttURI></mcptt-calling-group-id>
    <emergency-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></emergency-ind>
    <alert-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></alert-ind>
  </mcptt-Params>
</mcpttinfo>
`

var emergencyInfo = Info{
	SessionType: Prearranged, RequestURI: "sip:radio-2041@lmr.example.org", CallingUser: "sip:alice@mcptt.example.org",
	CallingGroup: "tel:g101", Emergency: True, Alert: False,
}

const noKeys = `<MKFC-GKTPs ` + infoNS + `/>`

const keys = `<MKFC-GKTPs ` + infoNS + `><GKTP xmlns="urn:3gpp:ns:mcpttGKTP:1.0" id="1">0A1B</GKTP></MKFC-GKTPs>`

func TestInfoSpellings(t *testing.T) {
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(edit(emergencyCall, "UTF-8", "UTF-16"))
	require.NoError(t, err)
	const session = "<session-type>prearranged</session-type>"
	var o outbox
	reads(t, &o, ParseInfo, emergencyInfo,
		emergencyCall,
		"\ufeff"+emergencyCall,
		utf16,
		edit(emergencyCall, "\n", "\r\n"),
		edit(emergencyCall, `<?xml version="1.0" encoding="UTF-8"?>`, ""),
		edit(emergencyCall, " "+infoNS, ""),
		edit(emergencyCall, ` type="Normal"`, ""),
		edit(emergencyCall, `"Normal"`, `' normal '`),
		edit(emergencyCall, "<mcpttURI>", "", "</mcpttURI>", "", "<mcpttBoolean>", "", "</mcpttBoolean>", ""),
		edit(emergencyCall, "mcpttURI", "mcpttString", "mcpttBoolean", "mcpttString"),
		edit(emergencyCall, "<", "<m:", "<m:/", "</m:", "<m:?", "<?", "xmlns=", "xmlns:m="),
		edit(emergencyCall, session, "", "</mcptt-Params>", session+"</mcptt-Params>"),
		edit(emergencyCall, session, session+session),
		edit(emergencyCall, "true", "True", "false", "FALSE"),
		edit(emergencyCall, "true", "\n 1 ", "false", "0"),
		edit(emergencyCall, "true", "t<!-- c -->r<![CDATA[u]]>&#101;"),
		edit(emergencyCall, session, session+"<originated-by/><mc-org> </mc-org>"),
		edit(emergencyCall, "<mcptt-Params>", `<mcptt-Params type="other">`),
	)
	o.validate(t)
}

func TestInfoWritesEveryFieldInSchemaOrder(t *testing.T) {
	info := Info{
		SessionType: Adhoc, RequestURI: "sip:r@x", CallingUser: "sip:u@x", CalledParty: "sip:p@x", CallingGroup: "sip:g@x",
		Emergency: True, Alert: False, ImminentPeril: True, Broadcast: False, AlertAcknowledged: True, AdhocEmergency: False,
		Organization: "Fire & Rescue", FloorState: FloorTaken, AssociatedGroup: "sip:a@x", OriginatedBy: "sip:o@x",
		ClientID: "urn:uuid:1", MulticastKeys: noKeys, AmbientListening: LocalInit, ReleaseReason: NotSelectedForCall,
		Criteria: "role=medic", PreconfiguredGroup: "sip:t@x", EndToEndSecurity: True,
	}
	wrap := func(name, wrapper, value string) string {
		return "<" + name + ` type="Normal"><` + wrapper + ">" + value + "</" + wrapper + "></" + name + ">"
	}
	var o outbox
	assert.Equal(t, "<mcpttinfo "+infoNS+"><mcptt-Params><session-type>adhoc</session-type>"+
		wrap("mcptt-request-uri", "mcpttURI", "sip:r@x")+wrap("mcptt-calling-user-id", "mcpttURI", "sip:u@x")+
		wrap("mcptt-called-party-id", "mcpttURI", "sip:p@x")+wrap("mcptt-calling-group-id", "mcpttURI", "sip:g@x")+
		wrap("emergency-ind", "mcpttBoolean", "true")+wrap("alert-ind", "mcpttBoolean", "false")+
		wrap("imminentperil-ind", "mcpttBoolean", "true")+"<broadcast-ind>false</broadcast-ind>"+
		"<mc-org>Fire &amp; Rescue</mc-org><floor-state>floor-taken</floor-state>"+
		wrap("associated-group-id", "mcpttURI", "sip:a@x")+wrap("originated-by", "mcpttURI", "sip:o@x")+
		"<MKFC-GKTPs/>"+wrap("mcptt-client-id", "mcpttString", "urn:uuid:1")+wrap("alert-ind-rcvd", "mcpttBoolean", "true")+
		"<anyExt><ambient-listening-type>local-init</ambient-listening-type><release-reason>not selected for call</release-reason>"+
		"<end-to-end-security>true</end-to-end-security><call-participants-criterias>role=medic</call-participants-criterias>"+ //nolint:misspell // the schema spells it so
		"<preconfigured-group-id>sip:t@x</preconfigured-group-id><adhoc-emergency-ind>false</adhoc-emergency-ind></anyExt>"+
		"</mcptt-Params></mcpttinfo>", roundTrip(t, &o, ParseInfo, info))
	assert.NotContains(t, roundTrip(t, &o, ParseInfo, Info{}), "anyExt")
	for _, reason := range []ReleaseReason{
		PrivateCallExpiry, AdministratorAction, CallForListenedToClient, CallByListenedToClient, KeyAuthenticationFailed,
	} {
		roundTrip(t, &o, ParseInfo, Info{ReleaseReason: reason, AmbientListening: RemoteInit, FloorState: FloorIdle})
	}
	o.validate(t)
}

// flagFields gives the field of each indication.
var flagFields = map[string]string{
	"emergency-ind": "Emergency", "alert-ind": "Alert", "imminentperil-ind": "ImminentPeril", "broadcast-ind": "Broadcast",
	"alert-ind-rcvd": "AlertAcknowledged", "adhoc-emergency-ind": "AdhocEmergency", "end-to-end-security": "EndToEndSecurity",
}

func TestIndicationIsNeverMistakenForAbsent(t *testing.T) {
	const caller = "<mcptt-calling-user-id>sip:u@x</mcptt-calling-user-id>"
	tests := []struct {
		name, doc string // IND stands for the element's name
		want      Flag
		err       error
	}{
		{"in no namespace", params(caller + `<IND xmlns="">true</IND>`), True, nil},
		{"ours in a body that has none", `<mcpttinfo><mcptt-Params>` + caller + `<IND ` + infoNS + `>true</IND></mcptt-Params></mcpttinfo>`, True, nil},
		{"under the root", infoDoc(caller + `<IND>true</IND>`), True, nil},
		{"in the root's anyExt", infoDoc(caller + `<anyExt><IND>true</IND></anyExt>`), True, nil},
		{"in nested anyExt", params(caller + `<anyExt><anyExt><IND><mcpttBoolean>false</mcpttBoolean></IND></anyExt></anyExt>`), False, nil},
		{"in a second mcptt-Params", params(caller + `</mcptt-Params><mcptt-Params><IND>true</IND>`), True, nil},
		{"twice alike", params(caller + `<IND>1</IND><IND>true</IND>`), True, nil},
		{"twice unlike", params(caller + `<IND>false</IND><IND>true</IND><IND>true</IND>`), Unreadable, ErrUnreadable},
		{"empty", params(caller + `<IND/>`), Unreadable, ErrUnreadable},
		{"no boolean", params(caller + `<IND>yes</IND>`), Unreadable, ErrUnreadable},
		{"two values", params(caller + `<IND><mcpttBoolean>false</mcpttBoolean><mcpttBoolean>true</mcpttBoolean></IND>`), Unreadable, ErrUnreadable},
		{"text and wrapper", params(caller + `<IND>true<mcpttBoolean>false</mcpttBoolean></IND>`), Unreadable, ErrUnreadable},
		{"wrapped twice", params(caller + `<IND><mcpttBoolean><mcpttBoolean>true</mcpttBoolean></mcpttBoolean></IND>`), Unreadable, ErrUnreadable},
		{"foreign wrapper", params(caller + `<IND><v:mcpttBoolean>true</v:mcpttBoolean></IND>`), Unreadable, ErrUnreadable},
		{"unknown protection", params(caller + `<IND type="Scrambled">false</IND>`), Unreadable, ErrUnreadable},
		{"inside an unknown element", params(caller + `<extra><IND>true</IND></extra>`), Unreadable, ErrUnreadable},
		{"inside a foreign element", params(caller + `<v:a><v:b><IND>true</IND></v:b></v:a>`), Unreadable, ErrUnreadable},
		{"contradicted from inside", params(caller + `<IND>false</IND><v:a><IND>true</IND><IND>false</IND></v:a>`), Unreadable, ErrUnreadable},
		{"confirmed from inside", params(caller + `<IND>true</IND><v:a><IND>true</IND></v:a>`), True, nil},
		{"encrypted", params(caller + `<IND type="Encrypted">` + cipherText + `</IND>`), Unreadable, ErrEncrypted},
		{"encrypted without saying so", params(caller + `<IND>` + cipherText + `</IND>`), Unreadable, ErrEncrypted},
		{"said to be encrypted", params(caller + `<IND type="encrypted"><mcpttBoolean>0</mcpttBoolean></IND>`), Unreadable, ErrEncrypted},
		{"perhaps encrypted whole", params(caller + cipherText), Unreadable, ErrEncrypted},
		{"a vendor's namesake", params(caller + `<v:IND>true</v:IND>`), Absent, nil},
		{"a vendor's attribute", params(caller + `<IND v:type="Encrypted">true</IND>`), True, nil},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			for name, field := range flagFields {
				info, err := ParseInfo([]byte(strings.ReplaceAll(tt.doc, "IND", name)))
				require.ErrorIs(t, err, tt.err, name)
				assert.Equal(t, tt.want, reflect.ValueOf(info).FieldByName(field).Interface(), name)
				assert.Equal(t, UserID("sip:u@x"), info.CallingUser, "the rest is returned")
				if err != nil && strings.Contains(tt.doc, "IND") {
					assert.ErrorContains(t, err, "<"+name+">")
					unwritable(t, name, info)
				}
			}
		})
	}
}

func TestUnreadableStringIsEmpty(t *testing.T) {
	tests := []struct {
		element, content string
		err              error
	}{
		{"mcptt-request-uri", "sip:a@x&#13;&#10;Evil: 1", ErrUnreadable},
		{"mcptt-calling-user-id", "sip:a@x</mcptt-calling-user-id><mcptt-calling-user-id>sip:b@x", ErrUnreadable},
		{"mcptt-calling-group-id", cipherText, ErrEncrypted},
		{"MKFC-GKTPs", cipherText, ErrEncrypted},
		{"session-type", "a&#10;b", ErrUnreadable},
		{"floor-state", "floor-busy", ErrUnreadable},
		{"release-reason", "bored", ErrUnreadable},
	}
	for _, tt := range tests {
		info, err := ParseInfo([]byte(params("<" + tt.element + ">" + tt.content + "</" + tt.element + "><emergency-ind>true</emergency-ind>")))
		require.ErrorIs(t, err, tt.err)
		assert.ErrorContains(t, err, "<"+tt.element+">")
		assert.Equal(t, Info{Emergency: True}, info)
	}
}

func TestInfoCarriesWhatHasNoField(t *testing.T) {
	data := []byte(`<m:mcpttinfo xmlns:m="urn:3gpp:ns:mcpttInfo:1.0" ` + vendorNS + ` xmlns="urn:example:default">
	  <m:anyExt><m:adhoc-alert-ind>TRUE</m:adhoc-alert-ind></m:anyExt>
	  <top xml:lang="en"/>
	  <m:mcptt-Params>
	    <m:anyExt><v:b>one <v:i/> two&#10;&#10;</v:b><m:req-type><m:mcpttString>1</m:mcpttString></m:req-type></m:anyExt>
	    <v:a v:k="&lt;1&gt;" k="2">
	      <c/> <d xmlns=""/> <v:e xmlns:v="urn:example:other"/>
	    </v:a>
	    <m:functional-alias-URI>sip:chief@x</m:functional-alias-URI>
	    <m:gw-mcptt-usage><m:mcpttBoolean>1</m:mcpttBoolean></m:gw-mcptt-usage>
	    <m:required>True</m:required>
	    <m:mcptt-access-token type="Encrypted">` + cipherText + `</m:mcptt-access-token>
	  </m:mcptt-Params>
	</m:mcpttinfo>`)
	original, err := ParseInfo(data)
	require.NoError(t, err)
	clear(data)
	info := original
	info.AdhocEmergency = True
	assert.Equal(t, Absent, original.AdhocEmergency)

	var o outbox
	assert.Equal(t, `<mcpttinfo `+infoNS+`><mcptt-Params>`+
		`<mcptt-access-token type="Encrypted">`+cipherText+`</mcptt-access-token>`+
		`<required type="Normal"><mcpttBoolean>true</mcpttBoolean></required><gw-mcptt-usage>true</gw-mcptt-usage>`+
		`<v:a `+vendorNS+` v:k="&lt;1&gt;" k="2"><c xmlns="urn:example:default"/><d xmlns=""/><v:e xmlns:v="urn:example:other"/></v:a>`+
		`<anyExt><adhoc-emergency-ind>true</adhoc-emergency-ind><v:b `+vendorNS+`>one <v:i/> two&#10;&#10;</v:b>`+
		`<req-type type="Normal"><mcpttString>1</mcpttString></req-type>`+
		`<functional-alias-URI type="Normal"><mcpttURI>sip:chief@x</mcpttURI></functional-alias-URI></anyExt></mcptt-Params>`+
		`<top xmlns="urn:example:default" xml:lang="en"/><anyExt><adhoc-alert-ind>true</adhoc-alert-ind></anyExt></mcpttinfo>`,
		roundTrip(t, &o, ParseInfo, info))

	typed, err := ParseInfo([]byte(edit(params(`<v:n i:type="s:int">1</v:n>`), vendorNS,
		vendorNS+` xmlns:i="http://www.w3.org/2001/XMLSchema-instance" xmlns:s="http://www.w3.org/2001/XMLSchema"`)))
	require.NoError(t, err)
	assert.Contains(t, roundTrip(t, &o, ParseInfo, typed), `xmlns:s=`, "a prefix inside xsi:type stays bound")
	o.validate(t)
}

// The element may be from a later release, so today's schema cannot judge it.
func TestUnknownElementOfOurNamespaceMovesIntoAnyExt(t *testing.T) {
	info, err := ParseInfo([]byte(`<mcpttinfo><mcptt-Params><future-ind>1</future-ind></mcptt-Params></mcpttinfo>`))
	require.NoError(t, err)
	body, err := info.Marshal()
	require.NoError(t, err)
	assert.Contains(t, string(body), infoNS+"><mcptt-Params><anyExt><future-ind>1</future-ind></anyExt></mcptt-Params>")
}

func TestAssociatedGroupKeepsTheFormOfItsRelease(t *testing.T) {
	const plain = "<associated-group-id>sip:a@x</associated-group-id>"
	info, err := ParseInfo([]byte(params(plain)))
	require.NoError(t, err)
	assert.Equal(t, Info{AssociatedGroup: "sip:a@x", PlainAssociatedGroup: true}, info)
	body, err := info.Marshal()
	require.NoError(t, err)
	assert.Contains(t, string(body), plain)
	assert.Empty(t, Lint(body))
}

// These bodies are not validated: the validator takes <GKTP>, a local element in
// an imported namespace, for an undeclared extension.
func TestMulticastKeys(t *testing.T) {
	var o outbox
	reads(t, &o, ParseInfo, Info{MulticastKeys: keys},
		params(keys), `<mcpttinfo><mcptt-Params><MKFC-GKTPs> <GKTP id="1">0A1B</GKTP> </MKFC-GKTPs></mcptt-Params></mcpttinfo>`)
	for _, bad := range []string{keys + "<emergency-ind>true</emergency-ind>", "<emergency-ind>true</emergency-ind>", "<MKFC-GKTPs>"} {
		_, err := Info{MulticastKeys: bad}.Marshal()
		assert.ErrorIs(t, err, ErrMalformed, bad)
	}
}

func TestInfoRefusesToWrite(t *testing.T) {
	unwritable(t, "emergency-ind", Info{Emergency: Unreadable}, Info{Emergency: 9})
	unwritable(t, "floor-state", Info{FloorState: "busy"})
	unwritable(t, "ambient-listening-type", Info{AmbientListening: "both"})
	unwritable(t, "mcptt-client-id", Info{ClientID: "a\r\nb"})
	unwritable(t, "mc-org", Info{Organization: "a\x00"}, Info{Organization: "\xff"}, Info{Organization: "\uffff"})
}

func TestFlagAndTarget(t *testing.T) {
	assert.Equal(t, []Flag{True, False}, []Flag{FlagOf(true), FlagOf(false)})
	for flag, want := range map[Flag]string{0: "absent", False: "false", True: "true", Unreadable: "unreadable", 9: "Flag(9)"} {
		assert.Equal(t, want, flag.String())
	}
	assert.Equal(t, UserID("sip:a@x"), Target("sip:a@x").User())
	assert.Equal(t, GroupID("sip:a@x"), Target("sip:a@x").Group())
	assert.Equal(t, UserID("sip:a@x"), TupleID("sip:a@x").User())
	assert.Equal(t, ClientID("urn:a"), TupleID("urn:a").Client())
}
