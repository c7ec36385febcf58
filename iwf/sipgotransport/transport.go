package sipgotransport

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Transport carries SIP on the sockets that [Listen] opened. Its methods may
// be called from any goroutine, and from within Run's deliver function.
type Transport struct {
	options Options
	nextHop target
	parser  *sip.Parser
	sockets

	// Tests replace these three.
	clock   func() time.Time
	connect func(ctx context.Context, network, address string) (net.Conn, error)
	lookup  func(ctx context.Context, network, host string) ([]netip.Addr, error)

	// deliver is set before running is closed.
	deliver          func(iwf.Event, iwf.Peer)
	running, closing chan struct{}
	// ctx ends when Close will wait no longer for queues to be written.
	ctx              context.Context
	abort            context.CancelFunc
	readers, writers sync.WaitGroup
	closeOnce        sync.Once

	epoch   time.Time
	timer   *time.Timer
	failed  chan struct{}
	notes   chan note
	buffers sync.Pool
	tapping sync.Mutex
	fence   atomic.Pointer[func() error]
	// fenced is the fence's first error.
	fenced atomic.Pointer[error]

	// mu guards what follows. No I/O and no callback runs under it.
	mu              sync.Mutex
	started, closed bool

	transactions map[key]*transaction
	// accepted is all that is kept of an INVITE that we gave a 2xx on a connection.
	accepted      map[key]*link
	pending       [2]int // by side
	requests      uint64 // sent so far
	schedule      schedule
	finished      []finished
	finishedBytes int
	wake          time.Duration // when timer fires, or zero
	failures      []iwf.SendFailed

	datagrams   *link
	links       map[target]*link
	open        [2]map[*link]struct{} // by side
	queuedBytes int
}

var _ iwf.Transport = (*Transport)(nil)

// Listen opens the sockets. Nothing is read from them until [Transport.Run].
// An error in the configuration wraps [iwf.ErrConfig].
func Listen(options Options) (*Transport, error) {
	options, err := options.withDefaults()
	nextHop, badHop := options.NextHop.target()
	if err = errors.Join(err, badHop); err != nil {
		return nil, fmt.Errorf("%w: %w", iwf.ErrConfig, err)
	}
	t := &Transport{
		options: options, nextHop: nextHop, parser: sipmsg.NewParser(),
		clock: time.Now, lookup: net.DefaultResolver.LookupNetIP,
		running: make(chan struct{}), closing: make(chan struct{}),
		epoch: time.Now(), timer: time.NewTimer(time.Hour),
		failed: make(chan struct{}, 1), notes: make(chan note, 256),
		buffers:      sync.Pool{New: func() any { return new(bytes.Buffer) }},
		transactions: map[key]*transaction{},
		accepted:     map[key]*link{},
		datagrams:    newLink(target{}, client),
		links:        map[target]*link{},
		open:         [2]map[*link]struct{}{{}, {}},
	}
	// The size limit applies as a message arrives, before its Via is stamped.
	t.parser.MaxMessageLength = 2 * sipmsg.MaxMessageSize
	if err := t.listen(options.Address, options.TLSAddress); err != nil {
		return nil, err
	}
	t.connect = t.dialer().DialContext
	t.ctx, t.abort = context.WithCancel(context.Background())
	t.writers.Go(func() { t.writeDatagrams(t.datagrams, netip.Addr{}) })
	go t.writeLog()
	return t, nil
}

// Addr returns the address of the TCP and UDP sockets.
func (t *Transport) Addr() netip.AddrPort { return t.address }

// TLSAddr returns the address of the TLS socket, or the zero value.
func (t *Transport) TLSAddr() netip.AddrPort { return t.tlsAddress }

// Run delivers events until ctx ends or [Transport.Close] is called. It then
// closes the Transport and returns nil, or the error of [Transport.SetFence].
// It can be called once.
func (t *Transport) Run(ctx context.Context, deliver func(iwf.Event, iwf.Peer)) error {
	if err := t.start(deliver); err != nil {
		return err
	}
	for {
		select {
		case <-t.timer.C:
			t.expire()
		case <-t.failed:
			if err := t.fenced.Load(); err != nil {
				return errors.Join(*err, t.Close())
			}
			t.mu.Lock()
			failures := t.failures
			t.failures = nil
			t.mu.Unlock()
			for _, failure := range failures {
				deliver(failure, iwf.Peer{})
			}
		case <-ctx.Done():
			return t.Close()
		case <-t.closing:
			return t.Close()
		}
	}
}

func (t *Transport) start(deliver func(iwf.Event, iwf.Peer)) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.started || t.closed {
		return fmt.Errorf("%w: the transport has been run or closed", iwf.ErrWrongState)
	}
	t.started, t.deliver = true, deliver
	close(t.running)
	t.readers.Go(t.readDatagrams)
	t.readers.Go(func() { t.accept(t.tcp, iwf.TCP) })
	if t.tls != nil {
		t.readers.Go(func() { t.accept(t.tls, iwf.TLS) })
	}
	return nil
}

// Send queues a message, which it does not change, and never blocks. A request
// with the branch and method of a live transaction is ignored, and so is any
// message once the Transport is closed.
func (t *Transport) Send(msg sip.Message) {
	buffer := t.buffers.Get().(*bytes.Buffer)
	buffer.Reset()
	msg.StringWrite(buffer)
	h := readHead(buffer.String())
	t.buffers.Put(buffer)
	if h.length == noLength {
		// A stream cannot do without it (RFC 3261 18.3).
		h = readHead(withLength(h.text, len(msg.Body())))
	}

	t.mu.Lock()
	defer t.mu.Unlock()
	switch req, isRequest := msg.(*sip.Request); {
	case t.closed:
	case isRequest:
		h.strict = req.MessageData.Destination() != ""
		t.sendRequest(req, &h)
	default:
		t.sendResponse(&h)
	}
}

// Close gives queued messages a second to leave, and closes every socket. Run
// does this itself, so Close is needed only for a Transport that is never run.
// It waits for calls of deliver, and so must not be called from one.
func (t *Transport) Close() error {
	t.closeOnce.Do(func() {
		t.mu.Lock()
		t.closed = true
		t.retire(t.datagrams)
		for _, links := range t.open {
			for l := range links {
				t.retire(l)
			}
		}
		t.mu.Unlock()
		close(t.closing)
		t.closeListeners()
		force := func() {
			t.abort()
			_ = t.udp.Close()
		}
		late := time.AfterFunc(linger, force)
		t.writers.Wait()
		late.Stop()
		force()
		t.readers.Wait()
		t.timer.Stop()
	})
	return nil
}

// Stats is what a Transport holds at one moment.
type Stats struct {
	// Connections counts those accepted and those dialled.
	Connections int
	// Pending transactions wait for a final response. Finished ones have had
	// it, and absorb duplicates.
	Pending, Finished int
	// QueuedBytes wait to be written.
	QueuedBytes int
}

// Stats returns the current gauges.
func (t *Transport) Stats() Stats {
	t.mu.Lock()
	defer t.mu.Unlock()
	pending := t.pending[client] + t.pending[server]
	return Stats{
		Connections: len(t.open[client]) + len(t.open[server]),
		Pending:     pending, Finished: len(t.transactions) - pending + len(t.accepted), QueuedBytes: t.queuedBytes,
	}
}

// note is a line for the log.
type note struct {
	message string
	args    []any
}

// warn never waits for the logger, so it may be called under the lock.
func (t *Transport) warn(message string, args ...any) {
	select {
	case t.notes <- note{message, args}:
	default:
	}
}

func (t *Transport) writeLog() {
	for t.ctx.Err() == nil || len(t.notes) > 0 {
		select {
		case n := <-t.notes:
			t.options.Logger.Warn(n.message, n.args...)
		case <-t.ctx.Done():
		}
	}
}
