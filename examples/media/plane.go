package media

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/mcptt-iwf/mcptt/iwf"
)

// backlog bounds the packets, and apart from them the radio frames, that wait
// for the loop.
const backlog = 4096

// Plane is a media plane. Its methods are safe for concurrent use, and none
// but Run blocks: each queues a job for the one goroutine that owns the calls.
type Plane struct {
	config Config

	mu      sync.Mutex
	jobs    []func()
	stopped bool
	wake    chan struct{}
	// A packet or frame holds a place in its channel while it is queued.
	packets, frames chan struct{}
	started         atomic.Bool
	readers         sync.WaitGroup

	callCount, portCount                   atomic.Int32
	strangers, unreadable, refused, unsent atomic.Uint64

	// The rest belongs to the goroutine of Run.
	report  func(iwf.MediaEvent)
	calls   map[iwf.CallID]*call
	legs    map[iwf.LegID]*leg
	radios  map[iwf.CallID]*leg
	sockets map[iwf.LegID]*sockets
}

var _ iwf.Media = (*Plane)(nil)

// New returns a plane that holds no ports yet.
func New(config Config) (*Plane, error) {
	config.Address = config.Address.Unmap()
	if a := config.Address; !a.IsValid() || a.IsUnspecified() || a.IsMulticast() {
		return nil, fmt.Errorf("media: %v is not an address that a peer can send to", a)
	}
	if config.MaxLegs < 0 {
		return nil, fmt.Errorf("media: MaxLegs is %d", config.MaxLegs)
	}
	return &Plane{
		config:  config,
		wake:    make(chan struct{}, 1),
		packets: make(chan struct{}, backlog),
		frames:  make(chan struct{}, backlog),
		calls:   map[iwf.CallID]*call{},
		legs:    map[iwf.LegID]*leg{},
		radios:  map[iwf.CallID]*leg{},
		sockets: map[iwf.LegID]*sockets{},
	}, nil
}

// Run works until ctx ends, and then closes every port and returns nil. A
// plane runs once.
func (p *Plane) Run(ctx context.Context, report func(iwf.MediaEvent)) error {
	if p.started.Swap(true) {
		return errors.New("media: the plane has been run already")
	}
	p.report = report
	defer p.shutDown()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-p.wake:
			for _, job := range p.takeJobs() {
				job()
			}
		}
	}
}

// Do queues a command.
func (p *Plane) Do(command iwf.MediaCommand) { p.post(func() { p.perform(command) }) }

// Stats returns the counters. Work that is still queued is not in them.
func (p *Plane) Stats() Stats {
	return Stats{
		Calls: int(p.callCount.Load()), Ports: int(p.portCount.Load()),
		Strangers: p.strangers.Load(), Unreadable: p.unreadable.Load(),
		Refused: p.refused.Load(), Unsent: p.unsent.Load(),
	}
}

func (p *Plane) post(job func()) {
	p.mu.Lock()
	if !p.stopped {
		p.jobs = append(p.jobs, job)
	}
	p.mu.Unlock()
	signal(p.wake)
}

func (p *Plane) takeJobs() []func() {
	p.mu.Lock()
	defer p.mu.Unlock()
	jobs := p.jobs
	p.jobs = nil
	return jobs
}

func (p *Plane) shutDown() {
	p.mu.Lock()
	p.stopped, p.jobs = true, nil
	p.mu.Unlock()
	for id := range p.calls {
		p.closeCall(id)
	}
	for id := range p.sockets {
		p.releasePorts(id)
	}
	p.readers.Wait()
}

// signal puts a token in a channel, and reports whether there was room.
func signal(c chan<- struct{}) bool {
	select {
	case c <- struct{}{}:
		return true
	default:
		return false
	}
}
