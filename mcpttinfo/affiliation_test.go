package mcpttinfo_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	. "github.com/mcptt-iwf/mcptt/mcpttinfo" //nolint:revive // keeps the tables readable
)

const (
	presenceNS  = ` xmlns="urn:ietf:params:xml:ns:pidf" xmlns:mcpttPI10="urn:3gpp:ns:mcpttPresInfo:1.0"`
	publishID   = `<mcpttPI10:p-id>k3</mcpttPI10:p-id>`
	firstGroup  = `<mcpttPI10:affiliation group="sip:g1@x" status="affiliated"/>`
	secondGroup = `<mcpttPI10:affiliation group="sip:g2@x" status="deaffiliating"/>`
	perUser     = `<presence` + presenceNS + ` entity="sip:u@x"><tuple id="urn:uuid:1"><status>` + firstGroup + secondGroup +
		`</status></tuple>` + publishID + `</presence>`
	perGroup = `<presence` + presenceNS + ` entity="sip:g1@x"><tuple id="sip:u@x"><status>` +
		`<mcpttPI10:affiliation client="urn:uuid:1" expires="2162-04-07T16:43:15Z"/></status></tuple></presence>`

	tuplePath = `//pidf:presence/pidf:tuple[@id="sip:u@x"]`
	filterDoc = `<filter-set xmlns="urn:ietf:params:xml:ns:simple-filter"><ns-bindings>` +
		`<ns-binding prefix="pidf" urn="urn:ietf:params:xml:ns:pidf"/><ns-binding prefix="mcpttPI10" urn="urn:3gpp:ns:mcpttPresInfo:1.0"/>` +
		`</ns-bindings><filter id="f1"><what><include>` + tuplePath + `</include></what></filter></filter-set>`

	commandDoc = `<command-list xmlns="urn:3gpp:ns:affiliationCommand:1.0"><affiliate><group>sip:g1@x</group><group>sip:g2@x</group></affiliate>` +
		`<de-affiliate><group>sip:g3@x</group></de-affiliate></command-list>`
)

func userWith(groups ...GroupAffiliation) UserPresence {
	return UserPresence{User: "sip:u@x", Clients: []ClientGroups{{Client: "urn:uuid:1", Groups: groups}}, PublishID: "k3"}
}

func TestUserPresence(t *testing.T) {
	want := userWith(GroupAffiliation{Group: "sip:g1@x", Status: Affiliated}, GroupAffiliation{Group: "sip:g2@x", Status: Deaffiliating})
	var o outbox
	assert.Equal(t, perUser, o.write(t, want))
	reads(t, &o, ParseUserPresence, want,
		perUser,
		edit(perUser, "mcpttPI10", "e"),
		edit(perUser, "mcpttPI10:", ""),
		edit(perUser, presenceNS, "", "mcpttPI10:", ""),
		edit(perUser, " group=", " mcpttPI10:group=", " status=", " mcpttPI10:status="),
		edit(perUser, "deaffiliating", "De-affiliating"),
		edit(perUser, "<status>", "", "</status>", ""),
		edit(perUser, publishID, "", "</status>", publishID+"</status>"),
		edit(perUser, "<status>", `<status><basic>open</basic><mcpttPI10:functionalAlias/><mcpttPI10:affiliation group="sip:g0@x" status="deaffiliated"/>`))
	reads(t, &o, ParseUserPresence, userWith(GroupAffiliation{Group: "sip:g1@x"}), edit(perUser, secondGroup, "", ` status="affiliated"`, ""))
	reads(t, &o, ParseUserPresence, userWith(), edit(perUser, firstGroup+secondGroup, ""))
	roundTrip(t, &o, ParseUserPresence, userWith(GroupAffiliation{Group: "sip:g1@x", Status: Affiliating, Expires: time.Unix(1<<33, 0).UTC()}))
	assert.NotContains(t, o.write(t, userWith(GroupAffiliation{Group: "sip:g1@x", Status: Deaffiliated})), "sip:g1@x")
	o.validate(t)

	refuses(t, ParseUserPresence, ErrUnreadable, "affiliation", perGroup, edit(perUser, "affiliated", "joined"),
		edit(perUser, "mcpttPresInfo:1.0", "mcpttPresInfo:2.0"), edit(perUser, firstGroup, "", publishID, firstGroup))
	refuses(t, ParseUserPresence, ErrUnreadable, "presence", edit(perUser, ` entity="sip:u@x"`, ""),
		edit(perUser, firstGroup+secondGroup, "<mcpttPI10:functionalAlias/>", "p-id", "p-id-fa"))
	refuses(t, ParseUserPresence, ErrUnreadable, "tuple", edit(perUser, "urn:uuid:1", ""))
	refuses(t, ParseUserPresence, ErrUnreadable, "p-id", edit(perUser, publishID, publishID+edit(publishID, "k3", "k4")))
	refuses(t, ParseUserPresence, ErrEncrypted, "status", edit(perUser, firstGroup+secondGroup, cipherText))
	unwritable(t, "presence", UserPresence{}, GroupPresence{})
	unwritable(t, "affiliation", userWith(GroupAffiliation{}), userWith(GroupAffiliation{Group: "sip:g@x", Status: "joined"}),
		userWith(GroupAffiliation{Group: "sip:g@x", Expires: time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC)}))
}

func TestGroupPresence(t *testing.T) {
	const expiry = "2162-04-07T16:43:15Z"
	want := GroupPresence{Group: "sip:g1@x", Users: []UserClients{{
		User: "sip:u@x", Clients: []ClientAffiliation{{Client: "urn:uuid:1", Expires: time.Date(2162, 4, 7, 16, 43, 15, 0, time.UTC)}},
	}}}
	var o outbox
	assert.Equal(t, perGroup, o.write(t, want))
	reads(t, &o, ParseGroupPresence, want,
		perGroup, edit(perGroup, expiry, "2162-04-07T18:43:15.25+02:00"), edit(perGroup, expiry, "2162-04-07T16:43:15"))
	reads(t, &o, ParseGroupPresence, GroupPresence{Group: "sip:g1@x"}, `<presence entity="sip:g1@x"/>`)
	o.validate(t)

	refuses(t, ParseGroupPresence, ErrUnreadable, "affiliation",
		perUser, edit(perGroup, expiry, "4294967295"), edit(perGroup, expiry, "9999-12-31T23:59:59-01:00"))
}

func TestFilter(t *testing.T) {
	var o outbox
	assert.Equal(t, filterDoc, o.write(t, Filter{Tuple: "sip:u@x"}))
	reads(t, &o, ParseFilter, Filter{Tuple: "sip:u@x"},
		filterDoc,
		edit(filterDoc, tuplePath, "\n /p:presence/p:tuple[ @id = 'sip:u@x' ] "),
		edit(filterDoc, tuplePath, "//tuple[@id=&quot;sip:u@x&quot;]"),
		edit(filterDoc, "</what>", "<include>//pidf:presence/mcpttPI10:p-id</include></what>"))
	reads(t, &o, ParseFilter, Filter{},
		`<filter-set><filter id="1"/></filter-set>`, edit(filterDoc, `id="f1"`, `remove="true"`), edit(filterDoc, `id="f1"`, `enabled="0"`))
	roundTrip(t, &o, ParseFilter, Filter{Tuple: "sip:o'neil&co@x"})
	o.validate(t)

	refuses(t, ParseFilter, ErrUnreadable, "include", edit(filterDoc, tuplePath, "//pidf:note"), edit(filterDoc, "sip:u@x", ""),
		edit(filterDoc, tuplePath, tuplePath+"|"+tuplePath), edit(filterDoc, "</what>", `<include>//tuple[@id="sip:v@x"]</include></what>`))
	refuses(t, ParseFilter, ErrUnreadable, "exclude", edit(filterDoc, "include", "exclude"))
	refuses(t, ParseFilter, ErrUnreadable, "filter", edit(filterDoc, `id="f1"`, `enabled="maybe"`))
	unwritable(t, "include", Filter{Tuple: `sip:u@x"]|//*[@id!="`})
}

func TestCommand(t *testing.T) {
	want := Command{Affiliate: []GroupID{"sip:g1@x", "sip:g2@x"}, Deaffiliate: []GroupID{"sip:g3@x"}}
	var o outbox
	assert.Equal(t, commandDoc, o.write(t, want))
	reads(t, &o, ParseCommand, want,
		commandDoc,
		edit(commandDoc, "de-affiliate", "deaffiliate"),
		edit(commandDoc, "</group><group>", "</group></affiliate><affiliate><group>"),
		edit(commandDoc, "<group>", "<group><mcpttURI>", "</group>", "</mcpttURI></group>"))
	reads(t, &o, ParseCommand, Command{}, "<command-list><affiliate/></command-list>")
	o.validate(t)

	refuses(t, ParseCommand, ErrUnreadable, "group", edit(commandDoc, "sip:g1@x", ""), edit(commandDoc, "sip:g1@x", "a b"))
	refuses(t, ParseCommand, ErrUnreadable, "de-affiliate", edit(commandDoc, "<group>sip:g3@x</group>", "sip:g3@x"))
	unwritable(t, "group", Command{Affiliate: []GroupID{""}})
}
