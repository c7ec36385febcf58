package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/host"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest/ladder"
	"github.com/mcptt-iwf/mcptt/iwf/sipgotransport"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// backlog is more indications than any scenario makes.
const backlog = 1024

// server is a running host. The first failure of either server ends ctx, and
// makes every later action of a scenario do nothing.
type server struct {
	ctx  context.Context
	fail context.CancelCauseFunc

	transport   *sipgotransport.Transport
	config      *iwf.Config
	directory   iwf.Directory
	host        *host.Host
	media       *silence
	indications chan iwf.Indication
	recording   bytes.Buffer
}

// play runs a scenario, and returns the IWF's ladder, as far as it came.
func play(ctx context.Context, s scenario) (ladder.Ladder, error) {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	lmr, mcptt := &server{ctx: ctx, fail: fail}, &server{ctx: ctx, fail: fail}
	for name, each := range map[string]*server{"lmr.example.org": lmr, "mcptt.example.org": mcptt} {
		transport, err := sipgotransport.Listen(sipgotransport.Options{Address: "127.0.0.1:0"})
		if err != nil {
			return nil, err
		}
		defer transport.Close()
		each.transport, each.config = transport, configure(name, transport.Addr())
	}
	lmr.config.Services.Private = mcptt.config.Identities.Private
	lmr.config.NonControlling.MutualAid = []sipmsg.URI{mcptt.config.Identities.Group}
	if err := errors.Join(lmr.prepare(lmr, mcptt), mcptt.prepare(lmr, mcptt)); err != nil {
		return nil, err
	}

	stopped := make(chan error)
	go func() { stopped <- lmr.host.Run(ctx) }()
	go func() { stopped <- mcptt.host.Run(ctx) }()
	s.play(lmr, mcptt)
	lmr.awaitIdle()
	mcptt.awaitIdle()
	failure := context.Cause(ctx)
	fail(nil)
	failure = errors.Join(failure, <-stopped, <-stopped)

	// The procedures are pure, so replaying the recorded events gives the very
	// messages that were sent, each with its cause.
	flow, err := iwftest.Replay(&lmr.recording, lmr.config, lmr.directory, nil)
	return flow, errors.Join(failure, err)
}

func (s *server) prepare(lmr, mcptt *server) (err error) {
	if s.directory, err = describe(s.config, lmr.config, mcptt.config); err != nil {
		return err
	}
	s.media, s.indications = newSilence(), make(chan iwf.Indication, backlog)
	nowhere := netip.MustParseAddrPort("127.0.0.1:9") // No media is sent.
	s.host, err = host.New(s.ctx, host.Options{
		Config: s.config, Directory: s.directory, Transport: s.transport, Record: &s.recording,
		Media: s.media, FixedPorts: iwf.Ports{Speech: nowhere, Floor: nowhere},
		Indicate: func(i iwf.Indication) { s.indications <- i },
	})
	return err
}

func (s *server) do(command iwf.Command) iwf.CallID {
	call, err := s.host.Do(s.ctx, command)
	if err != nil {
		s.fail(fmt.Errorf("%T: %w", command, err))
	}
	return call
}

func (s *server) affiliate(user iwf.UserID, group iwf.GroupID) {
	s.do(iwf.Affiliate{User: user, Groups: []iwf.GroupID{group}})
	await(s, func(c iwf.AffiliationChanged) bool { return c.User == user && c.Status == iwf.Affiliated })
}

func (s *server) call(place iwf.PlaceCall) iwf.CallID {
	call := s.do(place)
	await(s, func(e iwf.Established) bool { return e.Call == call })
	return call
}

// await passes over indications until the wanted one comes.
func await[I iwf.Indication](s *server, wanted func(I) bool) {
	for {
		select {
		case indication := <-s.indications:
			if failed, is := indication.(iwf.Failed); is {
				s.fail(fmt.Errorf("the call failed with %d, warning %d", failed.Status, failed.Warning))
			}
			if i, is := indication.(I); is && wanted(i) {
				return
			}
		case <-s.ctx.Done():
			return
		}
	}
}

func (s *server) awaitSwitch(wanted iwf.Switch) {
	for {
		select {
		case done := <-s.media.switched:
			if done == wanted {
				return
			}
		case <-s.ctx.Done():
			return
		}
	}
}

// awaitIdle waits until the last BYE has been answered.
func (s *server) awaitIdle() {
	for s.ctx.Err() == nil && s.host.State().Counts().Legs > 0 {
		time.Sleep(time.Millisecond)
	}
}
