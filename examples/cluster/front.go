package main

import (
	"context"
	"sync/atomic"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/sipgotransport"
)

// front is the instance's Transport. Until a host runs it, it answers 503, which
// tells the dispatcher to try the other instance.
type front struct {
	*sipgotransport.Transport
	// started is called once requests reach the host.
	started func()

	deliver atomic.Pointer[func(iwf.Event, iwf.Peer)]
	fence   atomic.Pointer[func() error]
	stopped chan error
}

// listen calls halt, which must not return, in place of any write by a deposed
// instance. The host fences what it sends itself, but a transport also has
// queues and retransmissions, and those are overdue when a paused process wakes.
func listen(config sipgotransport.Config, halt func(error)) (*front, error) {
	f := &front{stopped: make(chan error, 1)}
	config.Tap = func(sipgotransport.Packet) {
		if fence := f.fence.Load(); fence != nil {
			if err := (*fence)(); err != nil {
				halt(err)
			}
		}
	}
	var err error
	if f.Transport, err = sipgotransport.Listen(config); err != nil {
		return nil, err
	}
	go func() { f.stopped <- f.Transport.Run(context.Background(), f.receive) }()
	return f, nil
}

func (f *front) fenceWith(fence func() error) { f.fence.Store(&fence) }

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
