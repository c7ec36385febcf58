package iwftest

import (
	"container/heap"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// T is the part of testing.TB that a World needs. Fatalf must not return.
type T interface {
	Helper()
	Fatalf(format string, args ...any)
}

// Options are the settings of a World. The zero value suits a test.
type Options struct {
	// Seed decides every identifier and what the [Network] does.
	Seed uint64
	// SkipPurity turns off the check of every step, whose cost grows with the
	// size of the state.
	SkipPurity bool
	// AllowFaults lets [World.Finish] pass over an [iwf.Fault] that no
	// expectation took.
	AllowFaults bool
	// Trace fills each step's [iwf.Result.Steps].
	Trace bool
	// Observe sees every step, before its effects are performed. It may call
	// [Server.CrashAt] to cut this step short; any other action belongs in [World.After].
	Observe func(Observation)
	// UpdateLadders makes [World.CheckLadder] write its file. So does setting
	// the environment variable IWF_UPDATE_LADDERS.
	UpdateLadders bool
}

// Observation is one step of a server, as [Options.Observe] sees it.
type Observation struct {
	// Server is nil in a [Replay].
	Server *Server
	Env    iwf.Env
	Before iwf.State
	Event  iwf.Event
	Result iwf.Result
	Err    error
}

// World is one scenario: servers, scripted peers, a network and a virtual
// clock. Each action returns once all that follows from it at that instant has
// happened. A World is for one goroutine; separate Worlds share nothing.
type World struct {
	// IWF is the first server: "iwf", at iwf.example.org.
	IWF *Server
	// Controlling is [ControllingFunction] and the three private call services.
	Controlling Controlling
	// NonControlling is the same peer, as the host of a constituent group.
	NonControlling NonControlling
	// Participating is [ParticipatingA], and ParticipatingB is [ParticipatingB].
	Participating, ParticipatingB Participating
	// Client is the MCPTT client of [Dana].
	Client Client
	// Network may be changed at any time. The zero value is perfect.
	Network Network

	t       T
	options Options
	random  *rand.Rand
	start   time.Time
	// now, like every time in here, counts from start.
	now    time.Duration
	agenda agenda
	// running is set while the agenda is being worked through.
	running bool
	// finishing makes the scripted peers turn everything away.
	finishing bool
	serial    int
	history   []entry

	servers    []*Server
	nodes      int
	identities map[sipmsg.URI]*Peer
	addresses  map[string]*Peer
	dialogs    map[dialogKey]*Dialog
	exchanges  map[exchangeKey]*exchange
	// begun has the exchanges in the order in which they began.
	begun []*exchange
}

// New returns a world with one standard IWF and the standard peers. Change
// w.IWF before the first action to configure it.
func New(t T, options Options) *World {
	t.Helper()
	w := &World{
		t: t, options: options,
		start:      time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC),
		random:     rand.New(rand.NewPCG(options.Seed, 0)),
		identities: map[sipmsg.URI]*Peer{},
		addresses:  map[string]*Peer{},
		dialogs:    map[dialogKey]*Dialog{},
		exchanges:  map[exchangeKey]*exchange{},
	}
	w.IWF = w.AddServer("iwf", "iwf.example.org")
	focus := w.Peer(ControllingFunction)
	focus.Focus = true
	for _, service := range []sipmsg.URI{PrivateService, FirstToAnswerService, AmbientListeningService} {
		w.identities[service] = focus
	}
	w.Controlling, w.NonControlling = Controlling{Peer: focus}, NonControlling{Peer: focus}
	w.Participating, w.ParticipatingB = Participating{Peer: w.Peer(ParticipatingA)}, Participating{Peer: w.Peer(ParticipatingB)}
	w.Client = Client{Peer: w.Peer(DanaPublic), User: Dana, ID: ClientOf(Dana)}
	return w
}

// Run plays a script in a new world outside a test, and then calls
// [World.Finish]. The first failure ends it, and is the error.
func Run(options Options, script func(*World)) error {
	return catch(func() {
		w := New(failure(""), options)
		script(w)
		w.Finish()
	})
}

// catch returns the failure of a world whose T is a failure.
func catch(f func()) (err error) {
	defer func() {
		switch stopped := recover().(type) {
		case nil:
		case failure:
			err = errors.New(string(stopped))
		default:
			panic(stopped)
		}
	}()
	f()
	return nil
}

// failure is the T of Run, and what it unwinds the script with.
type failure string

func (failure) Helper() {}

func (failure) Fatalf(format string, args ...any) { panic(failure(fmt.Sprintf(format, args...))) }

// Fatalf ends the scenario as failed, showing the seed and the ladder so far.
func (w *World) Fatalf(format string, args ...any) {
	w.t.Helper()
	const shown = 200
	rows := w.Ladder()
	w.t.Fatalf("%s\n\nthe ladder so far (seed %d, %d rows):\n%v",
		fmt.Sprintf(format, args...), w.options.Seed, len(rows), rows[max(0, len(rows)-shown):])
}

// Now returns the virtual time, which starts at the beginning of 2030.
func (w *World) Now() time.Time { return w.start.Add(w.now) }

// Advance lets time pass. Each timer and delayed message takes effect at its
// own instant. Inside a handler or hook, use [World.After] instead.
func (w *World) Advance(d time.Duration) {
	w.t.Helper()
	if w.running || d < 0 || w.now+d < w.now {
		w.Fatalf("cannot advance by %v: time only goes forward, for 292 years, and not inside a handler", d)
	}
	w.runUntil(w.now + d)
}

// After runs f when d has passed.
func (w *World) After(d time.Duration, f func()) {
	heap.Push(&w.agenda, task{at: w.now + max(d, 0), order: w.next(), run: f})
}

// next returns a number that the world has not used.
func (w *World) next() int {
	w.serial++
	return w.serial
}

// settle does all that is due now, unless a caller is doing so already.
func (w *World) settle() {
	w.t.Helper()
	if !w.running {
		w.runUntil(w.now)
	}
}

// busyLimit is how many tasks may run at one instant before we call it a loop.
// It is ample for a call of 10,000 members.
const busyLimit = 500_000

func (w *World) runUntil(end time.Duration) {
	w.t.Helper()
	w.running = true
	defer func() { w.running = false }()
	for busy := 0; ; busy++ {
		next, ok := w.due(end)
		if !ok {
			break
		}
		if next.at > w.now {
			w.now, busy = next.at, 0
		}
		if busy > busyLimit {
			w.Fatalf("%d events at one instant: messages or timers are going round in a loop", busy)
		}
		next.run()
	}
	w.now = end
}

// due takes the next task up to end. A message goes before a timer of the same instant.
func (w *World) due(end time.Duration) (next task, ok bool) {
	for _, s := range w.servers {
		if at, waits := s.deadline(); waits && at <= end && (!ok || at < next.at) {
			next, ok = task{at: at, run: s.tick}, true
		}
	}
	if len(w.agenda) > 0 && w.agenda[0].at <= end && (!ok || w.agenda[0].at <= next.at) {
		return heap.Pop(&w.agenda).(task), true
	}
	return next, ok
}

type task struct {
	at    time.Duration
	order int
	run   func()
}

// agenda is a heap of tasks: by time, and then first come, first served.
type agenda []task

func (a agenda) Len() int      { return len(a) }
func (a agenda) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *agenda) Push(t any)   { *a = append(*a, t.(task)) }

func (a agenda) Less(i, j int) bool {
	return a[i].at < a[j].at || a[i].at == a[j].at && a[i].order < a[j].order
}

func (a *agenda) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}
