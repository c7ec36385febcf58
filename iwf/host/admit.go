package host

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// input is an event that waits for its step.
type input struct {
	event iwf.Event
	peer  iwf.Peer
	// A command has done, and ctx if its caller may give up.
	ctx  context.Context
	done func(iwf.CallID, error)
}

// admit queues an input if there is room for its class.
func (h *Host) admit(in input, weight int, c class) bool {
	return h.inbox.push(in, weight, int(c)*h.options.Limits.Queue)
}

func (h *Host) command(command iwf.Command, in input) error {
	if command == nil {
		return fmt.Errorf("%w: no command", iwf.ErrInvalid)
	}
	in.event = command
	switch {
	case !h.closing.Load() && h.admit(in, 1, classOfCommand(command)):
		return nil
	case h.closing.Load():
		return ErrStopped
	}
	h.meter.update(func(s *Stats) { s.Shed++ })
	return fmt.Errorf("%w: the host's queue is full", iwf.ErrOverloaded)
}

// report takes an event from the Media.
func (h *Host) report(event iwf.MediaEvent) { h.deliver(event, iwf.Peer{}) }

// deliver takes an event from the Transport. Only when routine work does not
// fit is a message read here, on the Transport's goroutine, to find its class.
func (h *Host) deliver(event iwf.Event, peer iwf.Peer) {
	in := input{event: event, peer: peer}
	received, isMessage := event.(iwf.Received)
	if !isMessage || received.Message == nil {
		if !h.admit(in, 1, awaited) {
			h.meter.update(func(s *Stats) { s.Shed++ })
		}
		return
	}
	weight, closing := weigh(received.Message), h.closing.Load()
	if !closing && h.admit(in, weight, routine) {
		return
	}
	msg, _ := sipmsg.Read(received.Message) // It returns what it could read.
	switch {
	case closing && isNew(msg):
		h.refuse(msg, sip.StatusServiceUnavailable)
	case h.admit(in, weight, h.classOfMessage(msg, peer)):
	case h.inbox.isClosed():
		// A refusal would end a stored call. The next start may get a repeat.
	default:
		h.meter.update(func(s *Stats) { s.Shed++ })
		h.refuse(msg, sip.StatusInternalServerError)
	}
}

// weigh makes a large message count for the memory that it takes.
func weigh(msg sip.Message) int {
	const unit, perField = 4 << 10, 40
	size := len(msg.Body())
	if fields, ok := msg.(interface{ Headers() []sip.Header }); ok {
		for _, field := range fields.Headers() {
			size += perField + len(field.Name()) + len(field.Value())
		}
	}
	return 1 + size/unit
}

// refuse answers a request that will have no step. It changes no state, and so
// need not wait for the Store.
func (h *Host) refuse(req sipmsg.Message, status int) {
	if !req.IsRequest() || req.Method == sip.ACK || h.fence() != nil {
		return
	}
	wait := cmp.Or(h.options.Config.Timers.RetryAfter, 5*time.Second)
	res := sipmsg.Message{
		Method: req.Method, Status: status, Via: req.Via, From: req.From, To: req.To, CallID: req.CallID, CSeq: req.CSeq,
		Header: sipmsg.Header{{Name: sipmsg.RetryAfter, Value: strconv.FormatInt(int64((wait+time.Second-1)/time.Second), 10)}},
	}
	if res.To.URI != "" && res.To.Tag() == "" {
		res.To.Params = append(slices.Clip(res.To.Params), sipmsg.Param{Name: "tag", Value: rand.Text()})
	}
	// A request too damaged to answer is left to its sender's timers.
	if built, err := res.Build(); err == nil {
		h.send(built)
	}
}

func (h *Host) send(msg sip.Message) {
	h.meter.countRefusal(msg)
	h.options.Transport.Send(msg)
}
