package host_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/netip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/host"
	"github.com/mcptt-iwf/mcptt/iwf/sipgotransport"
)

// nobody is a Directory with no users or groups.
type nobody struct{}

func (nobody) User(iwf.UserID) (*iwf.User, error)    { return nil, iwf.ErrUnknown }
func (nobody) Group(iwf.GroupID) (*iwf.Group, error) { return nil, iwf.ErrUnknown }

func exampleOptions(transport *sipgotransport.Transport) host.Options {
	return host.Options{
		Config: &iwf.Config{
			Host:       "iwf.example.org",
			Address:    transport.Addr().String(),
			Identities: iwf.Identities{Terminating: "sip:iwf@iwf.example.org"},
			Trust:      iwf.Trust{Networks: []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}},
			Priorities: iwf.Priorities{Normal: "mcpttp.0", ImminentPeril: "mcpttp.14", Emergency: "mcpttp.15"},
		},
		Directory: nobody{},
		Transport: transport,
		FixedPorts: iwf.Ports{
			Speech: netip.MustParseAddrPort("127.0.0.1:40000"),
			Floor:  netip.MustParseAddrPort("127.0.0.1:40002"),
		},
		Indicate: func(i iwf.Indication) { fmt.Printf("%+v\n", i) },
	}
}

// The smallest host: real sockets, no media plane and no store.
func Example() {
	ctx, stop := context.WithCancel(context.Background())
	transport, err := sipgotransport.Listen(sipgotransport.Options{Address: "127.0.0.1:0"})
	if err != nil {
		log.Fatal(err)
	}
	h, err := host.New(ctx, exampleOptions(transport))
	if err != nil {
		log.Fatal(err)
	}
	stopped := make(chan error)
	go func() { stopped <- h.Run(ctx) }()

	fmt.Println(ping(transport.Addr()))
	stop()
	fmt.Println(<-stopped)
	// Output:
	// SIP/2.0 200 OK <nil>
	// <nil>
}

// ping plays a SIP core that checks on the IWF.
func ping(address netip.AddrPort) (string, error) {
	conn, err := net.Dial("tcp", address.String())
	if err != nil {
		return "", err
	}
	defer conn.Close()
	fmt.Fprintf(conn, "OPTIONS sip:iwf@iwf.example.org SIP/2.0\r\nVia: SIP/2.0/TCP %s;branch=z9hG4bK1\r\n"+
		"From: <sip:core@example.org>;tag=1\r\nTo: <sip:iwf@iwf.example.org>\r\n"+
		"Call-ID: 1\r\nCSeq: 1 OPTIONS\r\nContent-Length: 0\r\n\r\n", conn.LocalAddr())
	status := make([]byte, len("SIP/2.0 200 OK"))
	_, err = io.ReadFull(conn, status)
	return string(status), err
}

// A command's error says why nothing was done. Stats has the counters.
func ExampleHost_Do() {
	ctx, stop := context.WithCancel(context.Background())
	transport, err := sipgotransport.Listen(sipgotransport.Options{Address: "127.0.0.1:0"})
	if err != nil {
		log.Fatal(err)
	}
	h, err := host.New(ctx, exampleOptions(transport))
	if err != nil {
		log.Fatal(err)
	}
	go func() { _ = h.Run(ctx) }()

	_, err = h.Do(ctx, iwf.Hangup{Call: "none"})
	fmt.Println(errors.Is(err, iwf.ErrUnknown), h.Stats().Steps)
	stop()
	// Output: true 1
}
