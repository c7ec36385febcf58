// Command cluster is an IWF instance that keeps its state on a NATS JetStream
// cluster. Of the instances that name one stream, one is active and the others
// stand by. An instance that is deposed exits, to be restarted as a standby.
//
// The radio side is a console: commands on standard input, and JSON lines on
// standard output. See docs/cluster.md.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mcptt-iwf/mcptt/examples/cluster/natsstore"
	"github.com/mcptt-iwf/mcptt/iwf/host"
)

func main() {
	s, err := parseFlags(os.Args[1:], os.Stderr)
	if errors.Is(err, flag.ErrHelp) {
		return
	}
	if err == nil {
		ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
		err = run(ctx, s)
		stop()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "cluster:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, s settings) error {
	logger := slog.New(slog.NewTextHandler(os.Stderr, nil))
	s.transport.Logger, s.store.Logger = logger, logger
	sip, err := listen(s.transport)
	if err != nil {
		return err
	}
	defer sip.Close()
	options, err := s.hostOptions(sip.Addr())
	if err != nil {
		return err
	}
	conn, err := nats.Connect(s.nats, nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1),
		nats.ReconnectWait(250*time.Millisecond), nats.PingInterval(time.Second))
	if err != nil {
		return fmt.Errorf("-nats: %w", err)
	}
	defer conn.Close()
	js, err := jetstream.New(conn)
	if err != nil {
		return err
	}

	radio := &console{out: os.Stdout, logger: logger}
	radio.print(line{Event: "standby", Address: sip.Addr().String()})
	go radio.read(ctx, os.Stdin)
	store, err := natsstore.Acquire(ctx, js, s.store)
	if errors.Is(err, context.Canceled) {
		return nil
	} else if err != nil {
		return err
	}
	defer func() {
		sip.Close() // The standby takes over at once, so nothing may be left to send.
		if err := store.Close(); err != nil {
			logger.Warn("the standby must wait out the lease", "error", err)
		}
	}()

	options.Transport, options.Store, options.Indicate, options.Logger = sip, store, radio.indicate, logger
	h, err := host.New(ctx, options)
	if err != nil {
		return err
	}
	sip.started = func() { radio.activate(h) }
	return h.Run(ctx)
}
