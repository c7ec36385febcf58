package sipmsg_test

import (
	"fmt"
	"log"
	"net/netip"
	"os"
	"strings"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func ExampleRead() {
	wire, err := os.ReadFile("testdata/field/compact-headers.sip")
	if err != nil {
		log.Fatal(err)
	}
	parsed, err := sipmsg.NewParser().ParseSIP(wire)
	if err != nil {
		log.Fatal(err)
	}
	m, err := sipmsg.Read(parsed)
	if err != nil {
		log.Fatal(err)
	}
	contact, _ := m.Header.Contact()
	fmt.Println(m.Method, "from", m.Header.AssertedIdentity().SIP)
	fmt.Println("focus:", contact.Features().Focus)
	for _, part := range m.Parts {
		fmt.Println(part.Type)
	}
	// Output:
	// INVITE from sip:controlling@mcptt.example.org
	// focus: true
	// application/sdp
	// application/vnd.3gpp.mcptt-info+xml
}

func ExampleMessage_Build() {
	warning := sipmsg.Warning{Code: sipmsg.WarnIsfocusNotAssigned, Agent: "iwf.example.org"}
	response, err := sipmsg.Message{
		Status: 403,
		Method: sip.INVITE,
		Via:    []string{"SIP/2.0/TCP 127.0.0.1:5070;branch=z9hG4bK-1"},
		From:   sipmsg.Address{URI: "sip:server@example.org", Params: sipmsg.Params{{Name: "tag", Value: "a"}}},
		To:     sipmsg.Address{URI: "sip:iwf@example.org", Params: sipmsg.Params{{Name: "tag", Value: "b"}}},
		CallID: "call-1",
		CSeq:   1,
		Header: sipmsg.Header{{Name: sipmsg.WarningField, Value: warning.String()}},
	}.Build()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(strings.ReplaceAll(response.String(), "\r", ""))
	// Output:
	// SIP/2.0 403 Forbidden
	// Via: SIP/2.0/TCP 127.0.0.1:5070;branch=z9hG4bK-1
	// From: <sip:server@example.org>;tag=a
	// To: <sip:iwf@example.org>;tag=b
	// Call-ID: call-1
	// CSeq: 1 INVITE
	// Warning: 399 iwf.example.org "104 isfocus not assigned"
	// Content-Length: 0
}

func ExampleSDP_Marshal() {
	offer, err := sipmsg.SDP{
		SessionID: 7,
		Version:   1,
		Speech: sipmsg.Speech{
			Address: netip.MustParseAddrPort("127.0.0.1:40000"),
			Codecs:  []sipmsg.Codec{{Payload: 99, Name: "AMR-WB", Rate: 16000}},
		},
		Floor: sipmsg.Floor{Enabled: true, Address: netip.MustParseAddrPort("127.0.0.1:40002"), ImplicitRequest: true},
	}.Marshal()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(strings.ReplaceAll(string(offer), "\r", ""))
	// Output:
	// v=0
	// o=- 7 1 IN IP4 127.0.0.1
	// s=-
	// c=IN IP4 127.0.0.1
	// t=0 0
	// m=audio 40000 RTP/AVP 99
	// i=speech
	// a=rtpmap:99 AMR-WB/16000
	// m=application 40002 udp MCPTT
	// a=fmtp:MCPTT mc_implicit_request
}

func ExampleCanonical() {
	fmt.Println(sipmsg.Canonical("SIP:%61lice@Example.ORG;lr"))
	fmt.Println(sipmsg.Canonical("tel:+1-555-0100"))
	// Output:
	// sip:alice@example.org
	// tel:+15550100
}
