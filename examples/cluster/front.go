package main

import (
	"context"
	"sync/atomic"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/host"
	"github.com/mcptt-iwf/mcptt/iwf/sipgotransport"
)

// front is the instance's Transport. Until a host runs it, it answers 503, which
// tells the dispatcher to try the other instance.
type front struct {
	*sipgotransport.Transport
	// started is called once requests reach the host.
	started func()

	deliver atomic.Pointer[func(iwf.Event, iwf.Peer)]
	stopped chan error
}

// The host gives it the store's fence, so a deposed instance writes to no socket.
var _ host.FencedTransport = (*front)(nil)

func listen(options sipgotransport.Options) (*front, error) {
	transport, err := sipgotransport.Listen(options)
	if err != nil {
		return nil, err
	}
	f := &front{Transport: transport, stopped: make(chan error, 1)}
	go func() { f.stopped <- transport.Run(context.Background(), f.receive) }()
	return f, nil
}

// Run hands the traffic to a host.
func (f *front) Run(ctx context.Context, deliver func(iwf.Event, iwf.Peer)) error {
	f.deliver.Store(&deliver)
	f.started()
	select {
	case <-ctx.Done():
		return f.Close()
	case err := <-f.stopped:
		return err
	}
}

func (f *front) receive(event iwf.Event, peer iwf.Peer) {
	if deliver := f.deliver.Load(); deliver != nil {
		(*deliver)(event, peer)
		return
	}
	received, _ := event.(iwf.Received)
	if request, ok := received.Message.(*sip.Request); ok && !request.IsAck() {
		f.Send(sip.NewResponseFromRequest(request, sip.StatusServiceUnavailable, "Service Unavailable", nil))
	}
}
