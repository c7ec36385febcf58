package sipgotransport

import (
	"errors"
	"fmt"
	"net"
	"sync/atomic"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

var (
	errQueueFull   = errors.New("too much is waiting to be written")
	errConnections = errors.New("too many connections")
	errGone        = errors.New("the connection has closed")
)

// outgoing is a message that waits to be written.
type outgoing struct {
	text string
	to   target
	// client is the transaction that fails if text cannot be written.
	client *transaction
	// orUDP and orVia name the second way to try: UDP for a request, and the
	// top Via for a response.
	orUDP, orVia bool
}

// link is a queue with a goroutine that writes it out: to a connection, to the
// UDP socket, or to a UDP peer that has a name. Transport.mu guards it.
type link struct {
	to target
	// side is client if we opened the link.
	side    side
	created time.Time
	wake    chan struct{}
	// spoke says that a trusted peer's message has arrived on the link.
	spoke atomic.Bool

	// conn is set while an accepted link is open.
	conn  net.Conn
	queue []outgoing
	bytes int
	// closed refuses further messages. Those in the queue are still written.
	closed bool
	// asked says that a request of ours has been queued.
	asked bool
}

func newLink(to target, s side) *link {
	return &link{to: to, side: s, created: time.Now(), wake: make(chan struct{}, 1)}
}

// enqueue sends a message to a target, and opens a link if it needs one.
func (t *Transport) enqueue(to target, m outgoing) {
	l := t.links[to]
	switch m.to = to; {
	case to.protocol == iwf.UDP && to.name == "":
		l = t.datagrams
	case l != nil:
	case t.closed:
		return
	case len(t.open[client]) >= t.options.Limits.Connections:
		t.undelivered(m, errConnections)
		return
	default:
		l = newLink(to, client)
		t.register(l)
		t.writers.Go(func() { t.dial(l) })
	}
	t.push(l, m)
}

func (t *Transport) register(l *link) {
	t.open[l.side][l] = struct{}{}
	t.links[l.to] = l
}

func (t *Transport) push(l *link, m outgoing) {
	if l != t.datagrams {
		m.to = l.to
	}
	limit := t.options.Limits.QueueBytes
	if t.queuedBytes/4 >= limit {
		limit = min(limit, sipmsg.MaxMessageSize)
	}
	switch {
	case l.closed:
		t.undelivered(m, errGone)
	case l.bytes > limit-m.cost():
		m.orUDP, m.orVia = false, false // A slow peer needs no second copy of its load.
		t.undelivered(m, errQueueFull)
	default:
		if m.client != nil && l.to.protocol != iwf.UDP {
			m.client.link = l
		}
		l.queue, l.asked = append(l.queue, m), l.asked || m.client != nil
		t.charge(l, m.cost())
		signal(l.wake)
	}
}

func (m outgoing) cost() int {
	const overhead = 128
	return len(m.text) + overhead
}

func (t *Transport) charge(l *link, bytes int) {
	l.bytes += bytes
	t.queuedBytes += bytes
}

// undelivered tries a message's second way, or gives it up.
func (t *Transport) undelivered(m outgoing, cause error) {
	h := readHead(m.text)
	switch tx := m.client; {
	case t.closed, tx != nil && !tx.pending(), m.text == pong:
	case m.orVia:
		t.replyByVia(&h, m.to.protocol)
	case m.orUDP && tx != nil:
		tx.route = route{target: m.to.over(iwf.UDP)}
		t.transmit(tx, &h)
	case m.orUDP:
		t.enqueue(m.to.over(iwf.UDP), outgoing{text: h.over(iwf.UDP)})
	case tx != nil:
		t.fail(tx, fmt.Errorf("%v: %w", m.to, cause))
	default:
		t.warn("SIP message was not sent", "to", m.to.String(), "error", cause)
	}
}

// take waits for a batch of messages. It returns none once the link is closed
// and its queue is empty.
func (t *Transport) take(l *link, batch []outgoing) []outgoing {
	const batchBytes, keptQueue = 64 << 10, 256
	clear(batch)
	batch = batch[:0]
	for {
		t.mu.Lock()
		size := 0
		for len(batch) < len(l.queue) && size < batchBytes {
			m := l.queue[len(batch)]
			batch, size = append(batch, m), size+m.cost()
		}
		clear(l.queue[:len(batch)])
		if len(batch) == len(l.queue) && cap(l.queue) <= keptQueue {
			l.queue = l.queue[:0]
		} else {
			l.queue = l.queue[len(batch):]
		}
		t.charge(l, -size)
		closed := l.closed
		t.mu.Unlock()
		if len(batch) > 0 || closed {
			return batch
		}
		<-l.wake
	}
}

// retire stops a link from taking messages.
func (t *Transport) retire(l *link) {
	l.closed = true
	if t.links[l.to] == l {
		delete(t.links, l.to)
	}
	signal(l.wake)
}

// abandon closes a link, and finds another way for what it carried, for the
// unwritten messages and for its queue, in that order. A connection's reader and
// writer may each call it.
func (t *Transport) abandon(l *link, unwritten []outgoing, cause error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.retire(l)
	delete(t.open[l.side], l)
	var waiting []outgoing
	for _, m := range append(unwritten, l.queue...) {
		if tx := m.client; tx != nil && l.to.protocol != iwf.UDP {
			if tx.link != l {
				continue // It has ended, or the first call has sent it again.
			}
			tx.link = nil
		}
		waiting = append(waiting, m)
	}
	l.conn, l.queue = nil, nil
	t.charge(l, -l.bytes)
	if t.closed {
		return
	}
	if l.asked {
		l.asked = false
		t.askAgain(l)
	}
	// A second try is no use with a peer that cannot be reached or does not read.
	broke := errors.Is(cause, errGone)
	for _, m := range waiting {
		if !broke || m.client == nil || !t.sendAgain(m.client) {
			t.undelivered(m, cause)
		}
	}
}

// signal wakes the one goroutine that waits on a channel of capacity 1.
func signal(wake chan struct{}) {
	select {
	case wake <- struct{}{}:
	default:
	}
}
