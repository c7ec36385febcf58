package sipgotransport

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
)

var (
	errNoBranch     = errors.New("the request has no Via with a branch")
	errTransactions = errors.New("too many unanswered requests")
	errTimedOut     = errors.New("no final response came")
)

// sendRequest starts a client transaction (RFC 3261 17.1).
func (t *Transport) sendRequest(req *sip.Request, h *head) {
	if h.method == ack {
		t.sendAck(h)
		return
	}
	tx := &transaction{key: h.clientKey(h.method), side: client, invite: h.method == invite, request: req}
	if t.transactions[tx.key] != nil {
		return
	}
	t.requests++
	tx.serial, tx.deadline = t.requests, t.now()+t.patience()
	var err error
	switch tx.route, err = t.routeOf(h); {
	case err != nil:
		t.reportFailure(req, err)
	case !t.begin(tx):
		t.reportFailure(req, errTransactions)
	default:
		t.transmit(tx, h)
	}
}

// sendAck sends the ACK of a 2xx, which has no transaction.
func (t *Transport) sendAck(h *head) {
	r, err := t.routeOf(h)
	if err != nil {
		t.warn("SIP request failed", "method", ack, "error", err)
		return
	}
	t.enqueue(r.target, outgoing{text: h.over(r.protocol), orUDP: r.orUDP})
}

// routeOf sends a CANCEL after its INVITE, and starts the wait for that
// INVITE's final response (RFC 3261 9.1).
func (t *Transport) routeOf(h *head) (route, error) {
	if h.via.host == "" || h.via.branch == "" {
		return route{}, errNoBranch
	}
	if h.method != cancel {
		return t.route(h)
	}
	cancelled := t.transactions[h.clientKey(invite)]
	if cancelled == nil {
		return t.route(h)
	}
	if cancelled.pending() {
		cancelled.cancelled = true
		cancelled.deadline = min(cancelled.deadline, t.now()+t.patience())
		t.reschedule(cancelled)
	}
	return cancelled.route, nil
}

// transmit sends a request for the first time on its route.
func (t *Transport) transmit(tx *transaction, h *head) {
	tx.text = h.over(tx.route.protocol)
	if tx.route.protocol == iwf.UDP {
		t.retransmit(tx)
	}
	t.enqueue(tx.route.target, outgoing{text: tx.text, orUDP: tx.route.orUDP, client: tx})
}

// askAgain sends once more, in their order, the requests that a lost connection
// carried and that have had no response. A write to a peer that has rebooted
// succeeds, and no timer would repeat it.
func (t *Transport) askAgain(lost *link) {
	var carried []*transaction
	for _, tx := range t.schedule {
		if tx.side == client && tx.phase == starting && tx.link == lost {
			carried = append(carried, tx)
		}
	}
	slices.SortFunc(carried, func(a, b *transaction) int { return cmp.Compare(a.serial, b.serial) })
	for _, tx := range carried {
		if !t.sendAgain(tx) {
			t.fail(tx, errGone)
		}
	}
}

// sendAgain gives a request its one further connection, if it has not had it.
func (t *Transport) sendAgain(tx *transaction) bool {
	if tx.resent || !tx.pending() {
		return false
	}
	tx.resent, tx.link = true, nil
	t.enqueue(tx.route.target, outgoing{text: tx.text, orUDP: tx.route.orUDP, client: tx})
	return true
}

func (t *Transport) clientTimer(tx *transaction, now time.Duration) {
	if tx.deadline <= now {
		t.fail(tx, errTimedOut)
		return
	}
	if tx.interval *= 2; !tx.invite {
		tx.interval = min(tx.interval, t.t2())
	}
	tx.resend = now + tx.interval
	t.reschedule(tx)
	t.enqueue(tx.route.target, outgoing{text: tx.text, client: tx})
}

// fail ends a pending client transaction.
func (t *Transport) fail(tx *transaction, cause error) {
	t.reportFailure(tx.request, cause)
	t.terminate(tx)
}

// reportFailure leaves the event to Run, so that Send never calls deliver.
func (t *Transport) reportFailure(req *sip.Request, cause error) {
	t.warn("SIP request failed", "method", string(req.Method), "error", cause)
	t.failures = append(t.failures, iwf.SendFailed{Request: req, TimedOut: errors.Is(cause, errTimedOut)})
	signal(t.failed)
}

// matchResponse reports whether the procedures should see a response.
func (t *Transport) matchResponse(h *head) bool {
	k := h.clientKey(h.sequenceMethod)
	t.mu.Lock()
	defer t.mu.Unlock()
	tx := t.transactions[k]
	switch {
	case h.sequenceMethod == invite && h.status/100 == 2:
		// The procedures acknowledge each one, repeated, forked or unexpected.
		if tx != nil && tx.pending() {
			t.finish(tx, accepted, "")
		}
	case tx == nil:
		return false
	case !tx.pending():
		if tx.text != "" && h.status >= 300 {
			t.enqueue(tx.route.target, outgoing{text: tx.text})
		}
		return false
	case h.status < 200:
		t.proceed(tx)
	case tx.invite:
		t.acknowledge(tx, h)
	default:
		// Timer K would only absorb copies, as the lack of a transaction does.
		t.terminate(tx)
	}
	return true
}

func (t *Transport) proceed(tx *transaction) {
	if tx.phase == proceeding {
		return
	}
	tx.phase, tx.interval = proceeding, t.t2()
	if tx.invite {
		tx.resend = 0
		if !tx.cancelled {
			tx.deadline = t.now() + t.options.Limits.Answer
		}
		t.reschedule(tx)
	}
}

// acknowledge ends an INVITE that has failed (RFC 3261 17.1.1.2).
func (t *Transport) acknowledge(tx *transaction, response *head) {
	request := readHead(tx.text)
	text := acknowledgement(&request, response)
	t.enqueue(tx.route.target, outgoing{text: text})
	if tx.route.protocol == iwf.UDP {
		t.finish(tx, completed, text)
	} else {
		t.terminate(tx)
	}
}
