package natsstore_test

import (
	"context"
	"log"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/mcptt-iwf/mcptt/examples/cluster/natsstore"
	"github.com/mcptt-iwf/mcptt/iwf/host"
)

// An instance stands by, and then runs until it is deposed or stopped.
func ExampleAcquire() {
	var (
		ctx     context.Context     // Ends at shutdown.
		js      jetstream.JetStream // From jetstream.New.
		options host.Options        // All but the Store.
	)
	store, err := natsstore.Acquire(ctx, js, natsstore.Config{Stream: "iwf"})
	if err != nil {
		log.Print(err)
		return
	}
	defer store.Close()
	options.Store = store
	h, err := host.New(ctx, options)
	if err == nil {
		err = h.Run(ctx)
	}
	log.Print(err)
}
