package main

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"net"
	"net/netip"
	"strings"

	"github.com/mcptt-iwf/mcptt/examples/cluster/natsstore"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/host"
	"github.com/mcptt-iwf/mcptt/iwf/sipgotransport"
)

type settings struct {
	nats, directory string
	home            home
	trust           []netip.Prefix
	media           netip.AddrPort
	transport       sipgotransport.Options
	store           natsstore.Config
}

func parseFlags(args []string, usage io.Writer) (settings, error) {
	var s settings
	var hop, trust string
	flags := flag.NewFlagSet("cluster", flag.ContinueOnError)
	flags.SetOutput(usage)
	flags.StringVar(&s.nats, "nats", "", "the NATS nodes' `URLs`, with commas between (required)")
	flags.StringVar(&s.directory, "directory", "", "the `file` of users and groups (required)")
	flags.StringVar(&s.store.Stream, "stream", "iwf", "the `name` of the stream that this instance and its standby share")
	flags.DurationVar(&s.store.Lease, "lease", natsstore.DefaultLease, "how long to stay active without reaching the stream")
	flags.StringVar(&s.transport.Address, "listen", "127.0.0.1:0", "the `address` for SIP on TCP and UDP")
	flags.StringVar((*string)(&s.home), "home", "", "the `address` at which peers reach whichever instance is active (default: that of -listen)")
	flags.StringVar(&hop, "next-hop", "", "where requests outside a dialog go, as tcp:`address`, udp:address or tls:address (default: the recipient's home)")
	flags.StringVar(&trust, "trust", "127.0.0.0/8", "the `networks` whose requests are believed, with commas between")
	flags.TextVar(&s.media, "media", netip.MustParseAddrPort("127.0.0.1:40000"), "the speech `address` to put in SDP; floor control is 2 ports up")
	if err := flags.Parse(args); err != nil {
		return s, err
	}
	switch {
	case flags.NArg() > 0:
		return s, fmt.Errorf("%w: unexpected argument %q", iwf.ErrConfig, flags.Arg(0))
	case s.nats == "" || s.directory == "":
		return s, fmt.Errorf("%w: -nats and -directory are required", iwf.ErrConfig)
	case s.media.Port() == 0 || s.media.Port() > 65533:
		return s, fmt.Errorf("%w: -media needs a port from 1 to 65533", iwf.ErrConfig)
	}
	var err error
	if s.transport.NextHop, err = sipgotransport.ParseHop(hop); err != nil {
		return s, fmt.Errorf("-next-hop: %w", err)
	}
	for network := range strings.SplitSeq(trust, ",") {
		prefix, err := netip.ParsePrefix(network)
		if err != nil {
			return s, fmt.Errorf("%w: -trust: %w", iwf.ErrConfig, err)
		}
		s.trust = append(s.trust, prefix)
	}
	return s, nil
}

// hostOptions checks all that it can, so that a standby fails now and not at a takeover.
func (s settings) hostOptions(listening netip.AddrPort) (host.Options, error) {
	here := cmp.Or(s.home, home(listening.String()))
	name, _, err := net.SplitHostPort(string(here))
	if err != nil {
		return host.Options{}, fmt.Errorf("%w: -home: %w", iwf.ErrConfig, err)
	}
	config := &iwf.Config{
		Host: name, Address: string(here), Identities: here.identities(), Trust: iwf.Trust{Networks: s.trust},
		Priorities: iwf.Priorities{Normal: "mcpttp.0", ImminentPeril: "mcpttp.14", Emergency: "mcpttp.15"},
	}
	if err := config.Validate(); err != nil {
		return host.Options{}, err
	}
	view, err := readDirectory(s.directory, here)
	if err != nil {
		return host.Options{}, fmt.Errorf("%s: %w", s.directory, err)
	}
	ports := iwf.Ports{Speech: s.media, Floor: netip.AddrPortFrom(s.media.Addr(), s.media.Port()+2)}
	// An outage of the store is to end an instance by its lease, and no sooner.
	limits := host.Limits{StoreOutage: 10 * s.store.Lease}
	return host.Options{Config: config, Directory: view, FixedPorts: ports, Limits: limits}, nil
}
