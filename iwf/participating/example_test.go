package participating_test

import (
	"fmt"
	"log"
	"net/netip"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/directory"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/participating"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// A client's INVITE goes in, and the INVITE to the group's controlling function
// comes out. With fixed ports nothing waits for the media plane.
func ExampleReceiveInvite() {
	users, err := directory.New(iwftest.Users(), iwftest.Groups())
	if err != nil {
		log.Fatal(err)
	}
	env := iwf.Env{
		Now: time.Unix(1_900_000_000, 0), Config: iwftest.Config("iwf.example.org"), Directory: users,
		Peer:       iwf.Peer{Address: netip.MustParseAddrPort("127.0.0.1:5060")},
		FixedPorts: iwf.Ports{Speech: netip.MustParseAddrPort("127.0.0.1:4000"), Floor: netip.MustParseAddrPort("127.0.0.1:4002")},
	}
	info, err := mcpttinfo.Info{SessionType: mcpttinfo.Prearranged, RequestURI: mcpttinfo.Target(iwftest.FireNorth)}.Marshal()
	if err != nil {
		log.Fatal(err)
	}
	invite, err := sipmsg.Message{
		Method: sip.INVITE, URI: env.Config.Identities.Originating, CallID: "1@ue.example.org", CSeq: 1,
		Via:  []string{"SIP/2.0/TCP 127.0.0.1:5060;branch=z9hG4bK1"},
		From: sipmsg.Address{URI: iwftest.DanaPublic, Params: sipmsg.Params{{Name: "tag", Value: "1"}}},
		To:   sipmsg.Address{URI: env.Config.Identities.Originating},
		Header: sipmsg.Header{
			{Name: sipmsg.PAssertedIdentity, Value: "<sip:dana@ims.example.org>"},
			{Name: sipmsg.Contact, Value: "<sip:dana@127.0.0.1:5060>"},
		},
		Parts: []sipmsg.Part{{Type: mcpttinfo.InfoType, Body: info}, {Type: sipmsg.SDPType, Body: []byte(
			"v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 5004 RTP/AVP 99\r\na=rtpmap:99 AMR-WB/16000\r\n")}},
	}.Build()
	if err != nil {
		log.Fatal(err)
	}

	result, err := participating.ReceiveInvite(env, iwf.State{}, invite.(*sip.Request))
	if err != nil {
		log.Fatal(err)
	}
	for i, effect := range result.Effects {
		if send, ok := effect.(iwf.Send); ok {
			fmt.Println(send.Message.(*sip.Request).StartLine())
			fmt.Println(result.Causes[i])
		}
	}
	fmt.Println("group calls:", result.State.ClientCounts(iwftest.Dana).GroupCalls)
	// Output:
	// INVITE sip:controlling@mcptt.example.org SIP/2.0
	// 10.1.1.3.1.1/INVITE 16
	// group calls: 1
}

// A client calls by REFER, and the controlling function refuses. Only the media
// plane can tell the client.
func Example_preEstablishedSession() {
	err := iwftest.Run(iwftest.Options{}, func(w *iwftest.World) {
		session := w.Client.PreEstablish().Established()
		group := iwftest.ReferTarget(w.Client, iwftest.FireNorth, iwftest.WithInfo(mcpttinfo.Info{SessionType: mcpttinfo.Prearranged}))
		w.Client.Refer(session, []sipmsg.URI{group}).Expect(200)
		w.Controlling.Expect(sip.INVITE).Reply(403, iwftest.Warning(sipmsg.WarnNotAffiliated))
		for _, command := range w.IWF.Media.Commands() {
			if abandoned, ok := command.(iwf.AbandonCall); ok {
				fmt.Println(abandoned.Status, abandoned.Warnings[0].Code)
			}
		}
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output: 403 120
}
