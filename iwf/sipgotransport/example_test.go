package sipgotransport_test

import (
	"context"
	"fmt"
	"log"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/sipgotransport"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// A Transport can be used without package host. This one sends OPTIONS to
// itself, and answers it.
func Example() {
	transport, err := sipgotransport.Listen(sipgotransport.Options{Address: "127.0.0.1:0"})
	if err != nil {
		log.Fatal(err)
	}
	own := sipmsg.URI("sip:" + transport.Addr().String() + ";transport=tcp")
	request, err := sipmsg.Message{
		Method: sip.OPTIONS, URI: own, CallID: "example", CSeq: 1,
		Via:  []string{"SIP/2.0/TCP " + transport.Addr().String() + ";branch=z9hG4bKexample"},
		From: sipmsg.Address{URI: own, Params: sipmsg.Params{{Name: "tag", Value: "1"}}},
		To:   sipmsg.Address{URI: own},
	}.Build()
	if err != nil {
		log.Fatal(err)
	}
	transport.Send(request)

	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	err = transport.Run(ctx, func(event iwf.Event, peer iwf.Peer) {
		received, _ := event.(iwf.Received)
		switch msg := received.Message.(type) {
		case *sip.Request:
			fmt.Println(msg.Method, "over", peer.Protocol)
			transport.Send(sip.NewResponseFromRequest(msg, 200, "OK", nil))
		case *sip.Response:
			fmt.Println(msg.StatusCode, msg.Reason)
			stop()
		default:
			log.Fatal("the request failed")
		}
	})
	fmt.Println(err)
	// Output:
	// OPTIONS over tcp
	// 200 OK
	// <nil>
}
