package mcpttinfo_test

import (
	"errors"
	"fmt"
	"log"
	"strings"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// A body in a tolerated spelling is read, changed, and written in the schema's form.
func Example() {
	info, err := mcpttinfo.ParseInfo([]byte(`<mcpttinfo><mcptt-Params>
		<emergency-ind>True</emergency-ind>
		<session-type>chat</session-type>
	</mcptt-Params></mcpttinfo>`))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("emergency:", info.Emergency, "alert:", info.Alert)

	info.Organization = "Fire & Rescue"
	body, err := info.Marshal()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(strings.NewReplacer("\r", "", "><", ">\n<").Replace(string(body)))
	// Output:
	// emergency: true alert: absent
	// <?xml version="1.0" encoding="UTF-8"?>
	// <mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0">
	// <mcptt-Params>
	// <session-type>chat</session-type>
	// <emergency-ind type="Normal">
	// <mcpttBoolean>true</mcpttBoolean>
	// </emergency-ind>
	// <mc-org>Fire &amp; Rescue</mc-org>
	// </mcptt-Params>
	// </mcpttinfo>
}

// A damaged indication is an error, and the rest of the body is still there.
func ExampleParseInfo_unreadable() {
	info, err := mcpttinfo.ParseInfo([]byte(`<mcpttinfo><mcptt-Params>
		<mcptt-calling-user-id>sip:ana@example.org</mcptt-calling-user-id>
		<emergency-ind>yes</emergency-ind>
	</mcptt-Params></mcpttinfo>`))
	if errors.Is(err, mcpttinfo.ErrUnreadable) {
		fmt.Println(err)
		fmt.Println(info.CallingUser, info.Emergency)
	}
	// Output:
	// unreadable value: <emergency-ind> has an invalid value
	// sip:ana@example.org unreadable
}

func ExampleLocation() {
	sydney := mcpttinfo.Coordinate{Latitude: -33.8688, Longitude: 151.2093}
	body, err := mcpttinfo.Location{Emergency: true, Coordinate: &sydney}.Marshal()
	if err != nil {
		log.Fatal(err)
	}
	report, err := mcpttinfo.ParseLocation(body)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%t %.4f\n", report.Emergency, *report.Coordinate)
	// Output: true {-33.8688 151.2093}
}

func ExampleParseUserPresence() {
	presence, err := mcpttinfo.ParseUserPresence([]byte(`
		<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:m="urn:3gpp:ns:mcpttPresInfo:1.0" entity="sip:ana@example.org">
			<tuple id="urn:uuid:6f1c2a90-3b7e-4d15-9a42-0c8e5d7b1f33">
				<status><m:affiliation group="sip:fire-1@example.org" status="affiliated"/></status>
			</tuple>
		</presence>`))
	if err != nil {
		log.Fatal(err)
	}
	for _, client := range presence.Clients {
		for _, a := range client.Groups {
			fmt.Println(presence.User, a.Status, a.Group)
		}
	}
	// Output: sip:ana@example.org affiliated sip:fire-1@example.org
}

func ExampleDecode() {
	body, err := mcpttinfo.Decode([]byte("<mcpttinfo><mcptt-Params><mc-org>K\xf6ln</mc-org></mcptt-Params></mcpttinfo>"), "ISO-8859-1")
	if err != nil {
		log.Fatal(err)
	}
	info, err := mcpttinfo.ParseInfo(body)
	fmt.Println(info.Organization, err)
	// Output: Köln <nil>
}

func ExampleLint() {
	for _, departure := range mcpttinfo.Lint([]byte(`<mcpttinfo><mcptt-Params>
		<emergency-ind>True</emergency-ind>
		<session-type>chat</session-type>
	</mcptt-Params></mcpttinfo>`)) {
		fmt.Println(departure)
	}
	// Output:
	// <mcpttinfo> is not in namespace urn:3gpp:ns:mcpttInfo:1.0
	// <emergency-ind> has a bare value, not wrapped in <mcpttBoolean>
	// <emergency-ind> has a boolean that is not in lower case
	// <session-type> must come before <emergency-ind>
}
