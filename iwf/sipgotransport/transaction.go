package sipgotransport

import (
	"container/heap"
	"time"

	"github.com/emiago/sipgo/sip"
)

// phase is a transaction's state (RFC 3261 section 17, RFC 6026).
type phase uint8

const (
	// starting is Calling or Trying: no response has crossed the network.
	starting phase = iota
	proceeding
	// completed has had a final response, other than a 2xx to INVITE.
	completed
	// confirmed has had the ACK of its failure response.
	confirmed
	// accepted has had a 2xx to INVITE.
	accepted
	terminated
)

// side is our part in a transaction.
type side uint8

const (
	client side = iota
	server
)

// transaction is guarded by Transport.mu. Its times count from Transport.epoch.
type transaction struct {
	key    key
	side   side
	invite bool
	phase  phase
	// cancelled marks an INVITE for which we have sent a CANCEL.
	cancelled bool
	// resent marks a request that has lost one connection already.
	resent bool
	// route is where a client's messages go, or where a server's request came
	// from. link is the connection that carried the request.
	route route
	link  *link
	// text is what a duplicate or a timer makes us send again. Until a server
	// has responded, it is the request's head.
	text string
	// request is a client's, until it is answered.
	request *sip.Request
	// serial is the order in which a client's request was sent.
	serial uint64

	// resend is when text is next sent, or zero for never.
	resend, interval time.Duration
	// deadline is when the transaction is given up, or once answered forgotten.
	deadline time.Duration
	// cost is what it is charged against Limits.FinishedBytes.
	cost int
	// slot is the place in the schedule plus one, or zero outside it.
	slot int
}

func (tx *transaction) pending() bool { return tx.phase <= proceeding }

func (tx *transaction) due() time.Duration {
	if tx.resend != 0 {
		return min(tx.resend, tx.deadline)
	}
	return tx.deadline
}

// schedule is a heap of the transactions that are pending or retransmitting.
type schedule []*transaction

func (s schedule) Len() int           { return len(s) }
func (s schedule) Less(i, j int) bool { return s[i].due() < s[j].due() }

func (s schedule) Swap(i, j int) {
	s[i], s[j] = s[j], s[i]
	s[i].slot, s[j].slot = i+1, j+1
}

func (s *schedule) Push(x any) {
	tx := x.(*transaction)
	*s = append(*s, tx)
	tx.slot = len(*s)
}

func (s *schedule) Pop() any {
	last := len(*s) - 1
	tx := (*s)[last]
	(*s)[last], *s, tx.slot = nil, (*s)[:last], 0
	return tx
}

// finished says when to forget an answered transaction. Each is kept for 64*T1,
// so a queue orders them. There are many, so they have no pointer to be scanned.
type finished struct {
	key      key
	deadline time.Duration
}

// These are about what the entries in the queue and a table take, and what a
// transaction adds to that.
const (
	finishedCost    = 80
	transactionCost = 176
)

// t2 caps the retransmission interval, except for INVITE.
func (t *Transport) t2() time.Duration { return 8 * t.options.T1 }

// patience is timers B, D, F, H, J, L and M.
func (t *Transport) patience() time.Duration { return 64 * t.options.T1 }

func (t *Transport) now() time.Duration { return t.clock().Sub(t.epoch) }

// begin adds a transaction, unless its side is at the limit.
func (t *Transport) begin(tx *transaction) bool {
	if t.pending[tx.side] >= t.options.Limits.Transactions {
		return false
	}
	t.pending[tx.side]++
	t.transactions[tx.key] = tx
	t.reschedule(tx)
	return true
}

// retransmit starts timer A, E or G.
func (t *Transport) retransmit(tx *transaction) {
	tx.interval = t.options.T1
	tx.resend = t.now() + tx.interval
	t.reschedule(tx)
}

// reschedule follows any change to a transaction's times.
func (t *Transport) reschedule(tx *transaction) {
	if tx.slot == 0 {
		heap.Push(&t.schedule, tx)
	} else {
		heap.Fix(&t.schedule, tx.slot-1)
	}
	t.wakeAt(tx.due())
}

func (t *Transport) unschedule(tx *transaction) {
	if tx.resend = 0; tx.slot != 0 {
		heap.Remove(&t.schedule, tx.slot-1)
	}
}

// finish keeps an answered transaction to absorb duplicates, which get text.
func (t *Transport) finish(tx *transaction, next phase, text string) {
	cost := transactionCost + len(text)
	deadline := t.remember(tx.key, cost)
	t.pending[tx.side]--
	t.unschedule(tx)
	tx.phase, tx.text, tx.request, tx.deadline, tx.cost = next, text, nil, deadline, cost
}

// remember makes room for an answered transaction, and says when it is forgotten.
func (t *Transport) remember(k key, cost int) time.Duration {
	cost += finishedCost
	for len(t.finished) > 0 && t.finishedBytes > t.options.Limits.FinishedBytes-cost {
		t.forgetOldest()
	}
	deadline := t.now() + t.patience()
	t.finished = append(t.finished, finished{k, deadline})
	t.finishedBytes += cost
	t.wakeAt(deadline)
	return deadline
}

func (t *Transport) forgetOldest() {
	oldest := t.finished[0]
	t.finished = t.finished[1:]
	t.finishedBytes -= finishedCost
	delete(t.accepted, oldest.key)
	if tx := t.transactions[oldest.key]; tx != nil && !tx.pending() && tx.deadline == oldest.deadline {
		t.terminate(tx)
	}
}

func (t *Transport) terminate(tx *transaction) {
	if tx.phase == terminated {
		return
	}
	if tx.pending() {
		t.pending[tx.side]--
	}
	t.unschedule(tx)
	t.finishedBytes -= tx.cost
	delete(t.transactions, tx.key)
	*tx = transaction{phase: terminated}
}

// wakeAt makes Run call expire no later than just after a time. The slack lets
// one wake-up serve many transactions.
func (t *Transport) wakeAt(at time.Duration) {
	if at += t.options.T1 / 50; t.wake == 0 || at < t.wake {
		t.wake = at
		t.timer.Reset(at - t.now())
	}
}

// expire runs the timers that are due.
func (t *Transport) expire() {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := t.now()
	t.wake = 0
	for len(t.finished) > 0 && t.finished[0].deadline <= now {
		t.forgetOldest()
	}
	for len(t.schedule) > 0 && t.schedule[0].due() <= now {
		if tx := t.schedule[0]; tx.side == client {
			t.clientTimer(tx, now)
		} else {
			t.serverTimer(tx, now)
		}
	}
	if len(t.finished) > 0 {
		t.wakeAt(t.finished[0].deadline)
	}
	if len(t.schedule) > 0 {
		t.wakeAt(t.schedule[0].due())
	}
}
