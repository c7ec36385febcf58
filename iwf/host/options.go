package host

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"math"
	"time"

	"github.com/mcptt-iwf/mcptt/internal/lograte"
	"github.com/mcptt-iwf/mcptt/iwf"
)

// Options are the parts of a Host. Config, Directory and Transport must be set,
// and so must Media or FixedPorts.
type Options struct {
	// Config must not change afterwards.
	Config    *iwf.Config
	Directory iwf.Directory
	Transport iwf.Transport
	// Media may be nil, and media commands are then dropped.
	Media iwf.Media
	// FixedPorts is as in [iwf.Env].
	FixedPorts iwf.Ports
	// Store, if set, keeps the state across restarts.
	Store Store

	// Indicate is called with each indication in order, on a goroutine that the
	// calls do not wait for. It may call any method of the Host.
	Indicate func(iwf.Indication)
	// Observe is called after each step, before its effects are stored or
	// performed. Every call waits for it. It must not call Do, nor change or
	// keep a SIP message.
	Observe func(Observation)
	// Trace fills [iwf.Result.Steps] for Observe.
	Trace bool
	// Record, if set, is given the starting state and every event, for replay.
	// If it fails or falls 64 MiB behind, the recording stops and calls go on.
	Record io.Writer
	// Logger gets at most 20 lines a second of each message. The default logs nothing.
	Logger *slog.Logger
	Limits Limits
}

// Observation is one step of the procedures, as [Options.Observe] sees it.
type Observation struct {
	Env    iwf.Env
	Before iwf.State
	Event  iwf.Event
	// Result has only the unchanged state if Err is set.
	Result   iwf.Result
	Err      error
	Duration time.Duration
}

// Limits bound a Host's queues and waits. A zero field has the stated default.
type Limits struct {
	_ [0]func() // Not comparable, so that it can gain any field.

	// Queue scales the bounds on what waits for a step, which the package
	// overview lists: 4,096 by default. New routine calls are refused from half
	// of it. A message counts once more for each 4 kB that it has.
	// Routine work also waits while half as many effects wait for the Store,
	// and all work while 4 times as many do.
	Queue int
	// Indications is how many may wait for [Options.Indicate]: 65,536 by
	// default. Further ones are dropped and counted, but news of a priority
	// or an alert only at twice that.
	Indications int
	// StoreOutage is how long a batch may go unstored: 10 s by default.
	StoreOutage time.Duration
	// Drain bounds the wait for calls to end at shutdown, and then the wait for
	// the last indications: 2 s by default.
	Drain time.Duration
}

func (o Options) withDefaults() (Options, error) {
	if err := o.Config.Validate(); err != nil {
		return o, err
	}
	if fault := o.fault(); fault != "" {
		return o, fmt.Errorf("%w: %s", iwf.ErrConfig, fault)
	}
	o.Logger = lograte.Limit(o.Logger)
	o.Limits = Limits{
		// The caps keep multiples of these within a 32-bit int.
		Queue:       min(cmp.Or(o.Limits.Queue, 4096), math.MaxInt32/32),
		Indications: min(cmp.Or(o.Limits.Indications, 65536), math.MaxInt32/32),
		StoreOutage: cmp.Or(o.Limits.StoreOutage, 10*time.Second),
		Drain:       cmp.Or(o.Limits.Drain, 2*time.Second),
	}
	return o, nil
}

func (o Options) fault() string {
	_, fenced := o.Store.(FencedStore)
	_, holdsBack := o.Transport.(FencedTransport)
	switch l := o.Limits; {
	case o.Directory == nil:
		return "field Directory is not set"
	case o.Transport == nil:
		return "field Transport is not set"
	case fenced && !holdsBack:
		return "field Transport: a FencedStore needs a FencedTransport"
	case o.Media == nil && !o.FixedPorts.Speech.IsValid():
		return "field Media is not set, and nor is FixedPorts"
	case min(l.Queue, l.Indications) < 0 || min(l.StoreOutage, l.Drain) < 0:
		return "field Limits: a limit is negative"
	}
	return ""
}
