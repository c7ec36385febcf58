package radio_test

import (
	"fmt"
	"log"
	"net/netip"
	"os"
	"strings"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/directory"
	"github.com/mcptt-iwf/mcptt/iwf/radio"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	firefighter = "sip:radio-2041@lmr.example.org"
	fireNorth   = "sip:fire-north@mcptt.example.org"
)

// exampleEnv has fixed media addresses, so that nothing waits for ports.
func exampleEnv() iwf.Env {
	known, err := directory.New(
		[]iwf.User{{ID: firefighter, Kind: iwf.RadioUser, Allow: []iwf.Permission{iwf.AllowEmergencyGroupCall}}},
		[]iwf.Group{{ID: fireNorth, Type: "prearranged", Controlling: "sip:controlling@mcptt.example.org"}},
	)
	if err != nil {
		log.Fatal(err)
	}
	return iwf.Env{
		Now: time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC),
		Config: &iwf.Config{
			Host:       "iwf.example.org",
			Identities: iwf.Identities{Terminating: "sip:iwf-term@iwf.example.org"},
			Trust:      iwf.Trust{Networks: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}},
			Priorities: iwf.Priorities{Normal: "mcpttp.0", ImminentPeril: "mcpttp.10", Emergency: "mcpttp.15"},
		},
		Directory:  known,
		Peer:       iwf.Peer{Address: netip.MustParseAddrPort("127.0.0.1:5070"), Protocol: iwf.TCP},
		FixedPorts: iwf.Ports{Speech: netip.MustParseAddrPort("127.0.0.1:40000"), Floor: netip.MustParseAddrPort("127.0.0.1:40002")},
	}
}

// An emergency INVITE and an empty state go in. The 200 and the next state come out.
func ExampleReceiveInvite() {
	data, err := os.ReadFile("../../sipmsg/testdata/field/clean.sip")
	if err != nil {
		log.Fatal(err)
	}
	invite, err := sipmsg.NewParser().ParseSIP(data)
	if err != nil {
		log.Fatal(err)
	}

	result, err := radio.ReceiveInvite(exampleEnv(), iwf.State{}, invite.(*sip.Request))
	if err != nil {
		log.Fatal(err)
	}

	for _, effect := range result.Effects {
		if send, ok := effect.(iwf.Send); ok {
			fmt.Println(strings.ReplaceAll(send.Message.String(), "\r\n", "\n"))
		}
	}
	for call := range result.State.RadioCalls() {
		fmt.Println(call.Phase, call.Priority, "call from", call.Other)
	}
	fmt.Println("MEG:", result.State.GroupMachines(firefighter, fireNorth).MEG)
	// Output:
	// SIP/2.0 200 OK
	// Via: SIP/2.0/TCP 127.0.0.1:5070;branch=z9hG4bK-4c81d0e2
	// From: <sip:controlling@mcptt.example.org>;tag=c7a19e
	// To: <sip:iwf-term@iwf.example.org>;tag=9235c96c4e86cc9f5dc3
	// Call-ID: 5b2e90d4c6f1@mcptt.example.org
	// CSeq: 1 INVITE
	// Contact: <sip:radio-3d65e0d07d0415245bea@iwf.example.org;transport=tcp>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"
	// P-Asserted-Identity: <sip:iwf-term@iwf.example.org>
	// Supported: timer, 100rel
	// Allow: INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, INFO, OPTIONS, MESSAGE, PUBLISH, SUBSCRIBE, NOTIFY, REFER
	// Require: timer
	// Session-Expires: 1800;refresher=uas
	// Content-Type: application/sdp
	// Content-Length: 279
	//
	// v=0
	// o=- 1385403781 1 IN IP4 127.0.0.1
	// s=-
	// c=IN IP4 127.0.0.1
	// t=0 0
	// m=audio 40000 RTP/AVP 97
	// i=speech
	// a=rtpmap:97 AMR-WB/16000
	// a=fmtp:97 mode-change-capability=2;max-red=0
	// a=ptime:20
	// a=maxptime:240
	// m=application 40002 udp MCPTT
	// a=fmtp:MCPTT mc_queueing;mc_priority=6
	//
	// established emergency call from sip:alice@mcptt.example.org
	// MEG: in-progress
}

// Each effect names the clause and step that caused it.
func ExamplePlaceCall() {
	result, err := radio.PlaceCall(exampleEnv(), iwf.State{}, iwf.PlaceCall{User: firefighter, Group: fireNorth, Priority: iwf.Emergency})
	if err != nil {
		log.Fatal(err)
	}
	for i, effect := range result.Effects {
		switch e := effect.(type) {
		case iwf.MachineChanged:
			fmt.Printf("%s: %s is %s\n", result.Causes[i], e.Machine, e.To)
		case iwf.Send:
			fmt.Printf("%s: INVITE at %s\n", result.Causes[i], e.Message.GetHeaders("Resource-Priority")[0].Value())
		}
	}
	// Output:
	// 106.3.2.1.3 8b i: emergency is set
	// 106.3.2.1.3 8b i: MEG is confirm-pending
	// 106.3.2.1.3 8b i: MEGC is emergency-call-requested
	// 110.1.1.2.1.1/command: INVITE at mcpttp.15
}

func ExampleReceiveMessage() {
	const info = `<mcpttinfo><mcptt-Params><mcptt-request-uri>` + firefighter + `</mcptt-request-uri>` +
		`<mcptt-calling-user-id>sip:alice@mcptt.example.org</mcptt-calling-user-id>` +
		`<mcptt-calling-group-id>` + fireNorth + `</mcptt-calling-group-id><alert-ind>true</alert-ind></mcptt-Params></mcpttinfo>`
	message, err := sipmsg.Message{
		Method: sip.MESSAGE, URI: "sip:iwf-term@iwf.example.org", CallID: "1", CSeq: 1,
		Via:   []string{"SIP/2.0/TCP 127.0.0.1:5070;branch=z9hG4bK1"},
		From:  sipmsg.Address{URI: "sip:controlling@mcptt.example.org", Params: sipmsg.Params{{Name: "tag", Value: "1"}}},
		To:    sipmsg.Address{URI: "sip:iwf-term@iwf.example.org"},
		Parts: []sipmsg.Part{{Type: "application/vnd.3gpp.mcptt-info+xml", Body: []byte(info)}},
	}.Build()
	if err != nil {
		log.Fatal(err)
	}
	result, err := radio.ReceiveMessage(exampleEnv(), iwf.State{}, message.(*sip.Request))
	if err != nil {
		log.Fatal(err)
	}
	for _, effect := range result.Effects {
		if alert, ok := effect.(iwf.AlertReceived); ok {
			fmt.Println(alert.From, "has raised an alert in", alert.Group)
		}
	}
	// Output: sip:alice@mcptt.example.org has raised an alert in sip:fire-north@mcptt.example.org
}
