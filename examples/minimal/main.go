// Minimal is the smallest useful IWF: it answers calls for one radio user.
package main

import (
	"context"
	"fmt"
	"log"
	"net/netip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/directory"
	"github.com/mcptt-iwf/mcptt/iwf/host"
	"github.com/mcptt-iwf/mcptt/iwf/sipgotransport"
)

func main() {
	users, err := directory.New([]iwf.User{{ID: "sip:radio-2041@lmr.example.org", Kind: iwf.RadioUser}}, nil)
	if err != nil {
		log.Fatal(err)
	}
	transport, err := sipgotransport.Listen(sipgotransport.Options{Address: "127.0.0.1:0"})
	if err != nil {
		log.Fatal(err)
	}
	server, err := host.New(context.Background(), host.Options{
		Config: &iwf.Config{
			Host: "iwf.example.org", Address: transport.Addr().String(),
			Identities: iwf.Identities{Terminating: "sip:iwf-term@iwf.example.org"},
			Trust:      iwf.Trust{Networks: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}},
			Priorities: iwf.Priorities{Normal: "mcpttp.0", ImminentPeril: "mcpttp.10", Emergency: "mcpttp.15"},
		},
		Directory: users, Transport: transport,
		FixedPorts: iwf.Ports{ // Where your radio gateway takes speech and floor control.
			Speech: netip.MustParseAddrPort("127.0.0.1:40000"), Floor: netip.MustParseAddrPort("127.0.0.1:40002"),
		},
		Indicate: func(i iwf.Indication) {
			if call, ok := i.(iwf.Incoming); ok {
				fmt.Println(call.Priority, "call from", call.From)
			}
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("listening on", transport.Addr())
	log.Fatal(server.Run(context.Background()))
}
