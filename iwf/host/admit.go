package host

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// shortQueue is a backlog that delays an emergency by a few milliseconds. Below
// it, inputs are stepped in the order of arrival.
const shortQueue = 32

// congestion is the backlog at which new routine calls are refused.
func (h *Host) congestion() int { return (h.options.Limits.Queue + 1) / 2 }

func (h *Host) isCongested() bool { return h.inbox.weight() >= h.congestion() }

// acksKeepUp says that new routine INVITEs may be queued. Many late ACKs show a
// backlog that our queue cannot: one in a peer's connection, where emergencies
// and BYEs wait too. Each call that we took would slow the reading of it.
func (h *Host) acksKeepUp() bool {
	return store.Read(store.State(h.State())).OverdueAcks() < h.congestion()
}

// admitInTurn queues an input of any class, if the queue is short.
func (h *Host) admitInTurn(in input) bool {
	return h.storeKeepsUp() && h.inbox.pushInTurn(in, min(shortQueue, h.congestion()))
}

// admit queues an input if there is room for its class.
func (h *Host) admit(in input, c class) bool {
	queue := h.options.Limits.Queue
	switch c {
	case stranger: // Too little to congest the host.
		return h.inbox.pushBehind(in, queue/4)
	case routineCall:
		return h.inbox.pushBehind(in, h.congestion())
	case routine:
		return h.inbox.pushBehind(in, queue)
	case placedCall:
		return h.inbox.pushBehind(in, 8*queue)
	case affiliation:
		return h.inbox.push(in, queue)
	case ongoing:
		return h.inbox.push(in, 8*queue)
	case urgent:
		return h.inbox.push(in, 10*queue)
	default:
		return h.inbox.push(in, 16*queue)
	}
}

// admitMessage classifies a message only if something is behind.
func (h *Host) admitMessage(in input, msg sip.Message) bool {
	if h.acksKeepUp() {
		return h.admitInTurn(in) || h.admit(in, h.classOfMessage(msg, in.peer))
	}
	c := h.classOfMessage(msg, in.peer)
	return c != routineCall && (h.admitInTurn(in) || h.admit(in, c))
}

func (h *Host) command(command iwf.Command, in input) error {
	if command == nil {
		return fmt.Errorf("%w: no command", iwf.ErrInvalid)
	}
	user := userOf(command, h.State())
	in.event, in.weight, in.subject = command, 1, string(user)
	c, raises := h.classOfUsersCommand(command, user)
	in.late = c != ongoing && h.isCongested()
	settle := func() {}
	if done := in.done; raises {
		settle = h.raising.begin(user)
		in.done = func(call iwf.CallID, err error) {
			settle()
			done(call, err)
		}
	}
	if !h.closing.Load() && (h.admitInTurn(in) || h.admit(in, c)) {
		return nil
	}
	if settle(); h.closing.Load() {
		return ErrStopped
	}
	h.meter.countShed()
	return fmt.Errorf("%w: the host's queue is full", iwf.ErrOverloaded)
}

// report takes an event from the Media.
func (h *Host) report(event iwf.MediaEvent) { h.deliver(event, iwf.Peer{}) }

// deliver takes an event from the Transport. A backlog makes it classify and
// refuse here, on the Transport's goroutine, so that the loop has only useful work.
func (h *Host) deliver(event iwf.Event, peer iwf.Peer) {
	in := input{event: event, peer: peer, weight: 1}
	received, _ := event.(iwf.Received)
	data := dataOf(received.Message)
	if data == nil {
		if !h.admit(in, awaited) {
			h.meter.countShed()
		}
		return
	}
	in.weight, in.subject = weigh(data), callIDOf(data)
	req, _ := received.Message.(*sip.Request)
	in.late = req != nil && h.isCongested() && (isNew(req) || req.Method == sip.REFER)
	switch {
	case h.closing.Load() && isNew(req):
		h.refuse(req, sip.StatusServiceUnavailable)
	case h.admitMessage(in, received.Message):
	case h.inbox.isClosed():
		// A refusal would end a stored call. The next start may get a repeat.
	default:
		h.meter.countShed()
		h.refuse(req, sip.StatusInternalServerError)
	}
}

// weigh makes a large message count for the memory that it takes.
func weigh(data *sip.MessageData) int {
	const unit, perField = 4 << 10, 40
	size := byteCount(len(data.Body()) + perField*len(data.Headers()))
	for _, field := range data.Headers() {
		field.StringWrite(&size)
	}
	return 1 + int(size)/unit
}

type byteCount int

func (n *byteCount) WriteString(s string) (int, error) {
	*n += byteCount(len(s))
	return len(s), nil
}

// refuse answers a request that will have no step, and does nothing for nil. It
// changes no state, and so need not wait for the Store.
func (h *Host) refuse(request *sip.Request, status int) {
	if request == nil || request.Method == sip.ACK || h.fence() != nil {
		return
	}
	req := readEnvelope(request)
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
