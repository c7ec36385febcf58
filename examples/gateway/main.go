// Command gateway is a whole MCPTT interworking function, built from the
// library's public API. SIP runs on real sockets. Standard input and output
// stand in for the radio system, one JSON object a line.
//
//	go run ./examples/gateway -config examples/gateway/config.json -listen 127.0.0.1:0
//
// docs/gateway.md lists the flags, settings, commands and events.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"syscall"

	"github.com/mcptt-iwf/mcptt/iwf/boltstore"
	"github.com/mcptt-iwf/mcptt/iwf/host"
	"github.com/mcptt-iwf/mcptt/iwf/metrics"
)

// headroom is allocated and never touched. The collector then lets that much
// more garbage gather, and does not trace a small heap dozens of times a second.
const headroom = 32 << 20

func main() {
	ballast := make([]byte, headroom)
	flags := parseFlags(os.Args[1:])
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A reader that goes away must not kill us before the calls are released.
	signal.Ignore(syscall.SIGPIPE)
	err := run(ctx, flags, os.Stdin, os.Stdout, slog.New(slog.NewTextHandler(os.Stderr, nil)))
	stop()
	runtime.KeepAlive(ballast)
	if err != nil {
		fmt.Fprintln(os.Stderr, "gateway:", err)
		os.Exit(1)
	}
}

type flags struct {
	config, state, pcap, record       string
	listen, advertise, nextHop        string
	tlsListen, tlsCert, tlsKey, tlsCA string
	media, metrics                    string
}

// parseFlags exits on a mistake.
func parseFlags(args []string) flags {
	var f flags
	set := flag.NewFlagSet("gateway", flag.ExitOnError)
	set.StringVar(&f.config, "config", "", "the JSON configuration `file` (required)")
	set.StringVar(&f.listen, "listen", "127.0.0.1:5060", "the `address` for SIP on TCP and UDP; port 0 picks a free one")
	set.StringVar(&f.advertise, "advertise", "", "the `IP` address at which peers reach us, if not that of -listen")
	set.StringVar(&f.nextHop, "next-hop", "", "the SIP core, as tcp:`ADDR`, udp:ADDR or tls:ADDR")
	set.StringVar(&f.state, "state", "", "keep the state in this `file` across restarts")
	set.StringVar(&f.pcap, "pcap", "", "write all SIP messages to this `file`")
	set.StringVar(&f.record, "record", "", "record every event in this `file`, for replay")
	set.StringVar(&f.media, "media", "", "run speech and floor control on this `IP` address")
	set.StringVar(&f.metrics, "metrics", "", "serve /metrics and /healthz on this `address`")
	set.StringVar(&f.tlsListen, "tls-listen", "", "the `address` for SIP on TLS")
	set.StringVar(&f.tlsCert, "tls-cert", "", "our certificate chain, a PEM `file`")
	set.StringVar(&f.tlsKey, "tls-key", "", "our private key, a PEM `file`")
	set.StringVar(&f.tlsCA, "tls-ca", "", "require every TLS peer to be certified by an authority in this PEM `file`")
	_ = set.Parse(args) // With ExitOnError it returns only nil.
	if f.config == "" || set.NArg() > 0 {
		fmt.Fprintln(set.Output(), "gateway: give -config FILE, and nothing but flags")
		set.Usage()
		os.Exit(2)
	}
	return f
}

// run puts the parts of a host together and runs it until ctx ends.
func run(ctx context.Context, f flags, in io.Reader, out io.Writer, log *slog.Logger) (err error) {
	config, users, err := loadConfig(f.config)
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	radio := newConsole(newOutput(out, stop), users)
	options := host.Options{Config: config, Directory: users, Indicate: radio.indicate, Logger: log}

	var opened closers
	defer func() { err = errors.Join(err, radio.out.finish(), opened.close()) }()
	// First, because its lock keeps a second gateway from overwriting the other files.
	if f.state != "" {
		store, err := boltstore.Open(f.state)
		if err != nil {
			return fmt.Errorf("-state: %w", err)
		}
		options.Store = store
		opened.add(store)
	}
	if f.record != "" {
		if options.Record, err = opened.create(f.record); err != nil {
			return fmt.Errorf("-record: %w", err)
		}
	}
	sip, err := openNetwork(f, config, log, &opened)
	if err != nil {
		return err
	}
	if radio.media, err = openMedia(f.media, sip, radio, &opened); err != nil {
		return err
	}
	options.Transport, options.Media = sip, radio.media
	if radio.host, err = host.New(ctx, options); err != nil {
		return err
	}

	ready := fields{{"listen", sip.Addr()}}
	if f.tlsListen != "" {
		ready = ready.and(fields{{"tls", sip.TLSAddr()}})
	}
	if f.metrics != "" {
		address, err := serveHTTP(f.metrics, metrics.Handler(radio.host.Stats), log, &opened)
		if err != nil {
			return fmt.Errorf("-metrics: %w", err)
		}
		ready = ready.and(fields{{"metrics", address}})
	}
	radio.out.emit("ready", ready)
	go radio.readCommands(ctx, in, log)
	go radio.showFloor(ctx)
	return radio.host.Run(ctx)
}

// closers is what has been opened so far.
type closers []io.Closer

func (c *closers) add(closer io.Closer) { *c = append(*c, closer) }

// create makes a file that only its owner can read: SIP carries locations and keys.
func (c *closers) create(path string) (io.Writer, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return nil, err
	}
	c.add(file)
	return file, nil
}

func (c *closers) close() (err error) {
	for _, closer := range slices.Backward(*c) {
		err = errors.Join(err, closer.Close())
	}
	return err
}
