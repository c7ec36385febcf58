package mcpttinfo_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/mcptt-iwf/mcptt/mcpttinfo" //nolint:revive // keeps the tables readable
)

const (
	listsDoc = `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists" xmlns:cp="urn:ietf:params:xml:ns:copycontrol"><list>` +
		`<entry uri="sip:a@x" cp:copyControl="to"/><entry uri="sip:b@x" cp:copyControl="bcc" cp:anonymize="true"/>` +
		`<entry uri="sip:c@x?Answer-Mode=Auto&amp;body=%3Ca%20b=%22+%22/%3E"/></list></resource-lists>`

	endpoint      = `<endpoint entity="sip:u@x"><status>connected</status></endpoint>`
	conferenceDoc = `<conference-info xmlns="urn:ietf:params:xml:ns:conference-info" entity="sip:g@x" state="full" version="4294967295">` +
		`<users state="full"><user entity="sip:u@x">` + endpoint + `</user></users></conference-info>`

	preconfig  = `<preconfig-group-id><preconfigured-group>sip:t@x</preconfigured-group></preconfig-group-id>`
	regroupURI = `<mcptt-regroup-uri><mcptt-regroup-uri>sip:r@x</mcptt-regroup-uri></mcptt-regroup-uri>`
	regroupDoc = `<mcpttregroup xmlns="urn:3gpp:ns:preconfiguredRegroup:1.0"><mcpttregroup-Params>` + preconfig + regroupURI +
		`<groups-for-regroup><group>sip:g1@x</group><group>sip:g2@x</group></groups-for-regroup>` +
		`<users-for-regroup><user>sip:u@x</user></users-for-regroup><regroup-action>create</regroup-action></mcpttregroup-Params></mcpttregroup>`

	references = `<floor-participant-reference>17</floor-participant-reference><floor-participant-reference>0</floor-participant-reference>`
	floorDoc   = `<mcptt-floor-request xmlns="urn:3gpp:ns:mcpttFloorRequest:1.0"><floor-type>dual</floor-type><ssrc>4294967295</ssrc>` +
		`<floor-priority>255</floor-priority><user-id>sip:u@x</user-id><track-info><queueing-capability>1</queueing-capability>` +
		`<participant-type>dispatcher</participant-type>` + references + `</track-info><floor-indicator>32768</floor-indicator></mcptt-floor-request>`
)

func TestResourceLists(t *testing.T) {
	want := ResourceLists{Entries: []Entry{
		{URI: "sip:a@x", CopyControl: CopyTo},
		{URI: "sip:b@x", CopyControl: CopyBCC, Anonymize: true},
		{URI: "sip:c@x?Answer-Mode=Auto&body=%3Ca%20b=%22+%22/%3E"},
	}}
	var o outbox
	assert.Equal(t, listsDoc, o.write(t, want))
	reads(t, &o, ParseResourceLists, want,
		listsDoc,
		edit(listsDoc, "cp:", "", `"to"`, `"To"`),
		edit(listsDoc, "<list>", "", "</list>", ""),
		edit(listsDoc, `<entry uri="sip:b@x"`, `</list><list><display-name>B</display-name><list><entry uri="sip:b@x"`, "</resource-lists>", "</list></resource-lists>"),
		edit(listsDoc, "%3C", "&lt;", "%20", " ", "%22", "&quot;", "%3E", "&gt;"))
	reads(t, &o, ParseResourceLists, ResourceLists{}, "<resource-lists/>")
	roundTrip(t, &o, ParseResourceLists, ResourceLists{Entries: []Entry{{URI: "tel:1", CopyControl: CopyCC}}})
	o.validate(t)

	refuses(t, ParseResourceLists, ErrUnreadable, "entry",
		edit(listsDoc, `uri="sip:a@x"`, ""), edit(listsDoc, `"to"`, `"from"`), edit(listsDoc, `"true"`, `"yes"`))
	refuses(t, ParseResourceLists, ErrUnreadable, "external", edit(listsDoc, "<list>", `<list><external anchor="urn:a"/>`))
	unwritable(t, "entry", ResourceLists{Entries: []Entry{{}}}, ResourceLists{Entries: []Entry{{URI: "sip:a@x", CopyControl: "from"}}})
}

func TestConference(t *testing.T) {
	with := func(partial bool, status ParticipantStatus) Conference {
		return Conference{Entity: "sip:g@x", Partial: partial, Version: 1<<32 - 1, Users: []Participant{{User: "sip:u@x", Status: status}}}
	}
	others := edit(endpoint, "connected", "disconnected") + edit(endpoint, "connected", "on-hold")
	var o outbox
	assert.Equal(t, conferenceDoc, o.write(t, with(false, Connected)))
	reads(t, &o, ParseConference, with(false, Connected),
		conferenceDoc,
		edit(conferenceDoc, ` state="full"`, ""),
		edit(conferenceDoc, `"full" version`, `"partial" version`),
		edit(conferenceDoc, "<users", "<conference-state><active>true</active></conference-state><users"),
		edit(conferenceDoc, endpoint, others+endpoint+others))
	reads(t, &o, ParseConference, with(true, Connected),
		edit(conferenceDoc, "full", "partial"), edit(conferenceDoc, `<users state="full">`, "<users>", "full", "partial"))
	reads(t, &o, ParseConference, with(false, Disconnected),
		edit(conferenceDoc, "<user ", `<user state="deleted" `), edit(conferenceDoc, "<endpoint ", `<endpoint state="deleted" `))
	reads(t, &o, ParseConference, with(false, ""), edit(conferenceDoc, endpoint, ""))
	reads(t, &o, ParseConference, Conference{Entity: "sip:g@x"}, `<conference-info entity="sip:g@x" state="deleted"/>`)
	for _, status := range []ParticipantStatus{Pending, DialingOut, DialingIn, Alerting, OnHold, MutedViaFocus, Disconnecting} {
		roundTrip(t, &o, ParseConference, with(true, status))
	}
	o.validate(t)

	refuses(t, ParseConference, ErrUnreadable, "conference-info", "<conference-info/>", edit(conferenceDoc, "4294967295", "4294967296"))
	refuses(t, ParseConference, ErrUnreadable, "status", edit(conferenceDoc, "connected", "talking"))
	unwritable(t, "status", with(false, "talking"))
	unwritable(t, "conference-info", Conference{})
}

func TestRegroup(t *testing.T) {
	want := Regroup{Action: CreateRegroup, URI: "sip:r@x", PreconfiguredGroup: "sip:t@x", Groups: []GroupID{"sip:g1@x", "sip:g2@x"}, Users: []UserID{"sip:u@x"}}
	const flat = "<preconfigured-group>sip:t@x</preconfigured-group>"
	var o outbox
	assert.Equal(t, regroupDoc, o.write(t, want))
	reads(t, &o, ParseRegroup, want,
		regroupDoc,
		edit(regroupDoc, preconfig+regroupURI, regroupURI+flat),
		edit(regroupDoc, flat, "sip:t@x", regroupURI, "<mcptt-regroup-uri>sip:r@x</mcptt-regroup-uri>"),
		edit(regroupDoc, regroupURI, `<mcptt-regroup-uri type="Normal"><mcpttURI>sip:r@x</mcpttURI></mcptt-regroup-uri>`))
	roundTrip(t, &o, ParseRegroup, Regroup{Action: RemoveRegroup, URI: "sip:r@x"})

	const extra = `<v:a ` + vendorNS + `/><anyExt><v:b ` + vendorNS + `/></anyExt>`
	extended := regroupDoc
	for _, end := range []string{
		"</preconfig-group-id>", "</mcptt-regroup-uri><groups", "</groups-for-regroup>", "</users-for-regroup>", "</mcpttregroup-Params>", "</mcpttregroup>",
	} {
		extended = edit(extended, end, extra+end)
	}
	carrying, err := ParseRegroup([]byte(extended))
	require.NoError(t, err)
	assert.Equal(t, extended, o.write(t, carrying))
	o.validate(t)

	refuses(t, ParseRegroup, ErrUnreadable, "regroup-action", "<mcpttregroup/>", edit(regroupDoc, "create", "destroy"))
	refuses(t, ParseRegroup, ErrUnreadable, "mcptt-regroup-uri", edit(regroupDoc, regroupURI, ""), edit(regroupDoc, regroupURI, regroupURI+regroupURI))
	refuses(t, ParseRegroup, ErrUnreadable, "preconfigured-group", edit(regroupDoc, preconfig, preconfig+edit(flat, "t@", "other@")))
	unwritable(t, "mcptt-regroup-uri", Regroup{Action: CreateRegroup})
	unwritable(t, "regroup-action", Regroup{URI: "sip:r@x"})
}

func TestFloorRequest(t *testing.T) {
	want := FloorRequest{
		Dual: true, SSRC: 1<<32 - 1, Priority: 255, User: "sip:u@x", Indicator: 0x8000,
		Track: TrackInfo{Queueing: true, ParticipantType: "dispatcher", References: []uint32{17, 0}},
	}
	var o outbox
	assert.Equal(t, floorDoc, o.write(t, want))
	reads(t, &o, ParseFloorRequest, want, floorDoc, edit(floorDoc, ">1<", ">true<", ">255<", "> +255 <"))
	assert.Contains(t, roundTrip(t, &o, ParseFloorRequest, FloorRequest{User: "sip:u@x", Track: TrackInfo{References: []uint32{1}}}), ">general<")
	o.validate(t)

	stored, err := json.Marshal(want)
	require.NoError(t, err)
	var restored FloorRequest
	require.NoError(t, json.Unmarshal(stored, &restored))
	assert.Equal(t, want, restored)

	refuses(t, ParseFloorRequest, ErrUnreadable, "floor-priority", edit(floorDoc, ">255<", ">256<"))
	refuses(t, ParseFloorRequest, ErrUnreadable, "ssrc", edit(floorDoc, "4294967295", "4294967296"), edit(floorDoc, "<ssrc>", "<ssrc>1</ssrc><ssrc>"))
	refuses(t, ParseFloorRequest, ErrUnreadable, "floor-indicator", edit(floorDoc, "32768", "65536"))
	refuses(t, ParseFloorRequest, ErrUnreadable, "floor-participant-reference", edit(floorDoc, references, ""))
	unwritable(t, "floor-participant-reference", FloorRequest{User: "sip:u@x"})
}
