package iwftest

import (
	"crypto/sha256"
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/directory"
	"github.com/mcptt-iwf/mcptt/iwf/router"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// Server is one IWF under test, with the host that it would have. Its fields
// may be changed between actions.
type Server struct {
	Config *iwf.Config
	// Directory starts as the standard one. Replace it, or change it with
	// [Server.EditUser], [Server.EditGroup] and [Server.SetDirectory].
	Directory iwf.Directory
	// Congested and FixedPorts go into each [iwf.Env].
	Congested  bool
	FixedPorts iwf.Ports
	Media      *Media
	// Step handles every event. It starts as router.Step.
	Step func(iwf.Env, iwf.State, iwf.Event) (iwf.Result, error)

	*node
	seed  [32]byte
	state iwf.State
	// stored is the state as a host would keep it, for the purity check.
	stored storage

	static *directory.Static
	users  []iwf.User
	groups []iwf.Group

	// indications are those that no expectation has taken.
	indications []iwf.Indication
	// watchesPresence excuses subscriptions that outlast the scenario.
	watchesPresence bool

	down bool
	// life counts the crashes. A transaction belongs to one life.
	life int
	// doom is a crash that is due.
	doom *crashPoint
}

// AddServer adds an IWF with the standard directory and the [Config] of that
// host. Requests for its identities, Host or Address go to it, even if a
// scripted peer has the same identity.
func (w *World) AddServer(name, host string) *Server {
	w.t.Helper()
	if slices.ContainsFunc(w.servers, func(s *Server) bool { return s.name == name || s.Config.Host == host }) {
		w.Fatalf("there is a server named %q or at %q already", name, host)
	}
	s := &Server{
		Config: Config(host), Step: router.Step,
		node:   w.newNode(name),
		seed:   sha256.Sum256(fmt.Appendf(nil, "%d %s", w.options.Seed, name)),
		static: &directory.Static{},
	}
	s.server, s.Directory, s.Media = s, s.static, newMedia(s)
	s.SetDirectory(Users(), Groups())
	w.servers = append(w.servers, s)
	return s
}

// Name returns the server's name in the ladder.
func (s *Server) Name() string { return s.name }

// State returns the server's state now.
func (s *Server) State() iwf.State { return s.state }

// SetState replaces the server's state, as with one that an earlier world or a
// store holds. If it has calls, [Server.Restart] must follow, since the media
// plane knows none of them.
func (s *Server) SetState(state iwf.State) {
	s.world.t.Helper()
	s.state, s.watchesPresence = state, s.watchesPresence || state.Counts().Subscriptions > 0
	if s.stored = (storage{}); !s.world.options.SkipPurity {
		s.stored.apply(s.encode(state, iwf.State{}))
		s.stored.loaded = s.load(s.stored.all())
	}
}

// SetDirectory replaces all users and groups of the directory that the server
// started with.
func (s *Server) SetDirectory(users []iwf.User, groups []iwf.Group) {
	s.world.t.Helper()
	if err := s.static.Replace(users, groups); err != nil {
		s.world.Fatalf("%s: %v", s.name, err)
	}
	s.users, s.groups = slices.Clone(users), slices.Clone(groups)
}

// EditUser changes a user of that directory. A new one starts as a radio user.
func (s *Server) EditUser(id iwf.UserID, edit func(*iwf.User)) {
	s.world.t.Helper()
	i := slices.IndexFunc(s.users, func(u iwf.User) bool { return u.ID == id })
	if i < 0 {
		i, s.users = len(s.users), append(s.users, iwf.User{ID: id, Kind: iwf.RadioUser})
	}
	edit(&s.users[i])
	s.SetDirectory(s.users, s.groups)
}

// EditGroup changes a group of that directory. A new one starts as a
// prearranged group hosted here.
func (s *Server) EditGroup(id iwf.GroupID, edit func(*iwf.Group)) {
	s.world.t.Helper()
	i := slices.IndexFunc(s.groups, func(g iwf.Group) bool { return g.ID == id })
	if i < 0 {
		i, s.groups = len(s.groups), append(s.groups, iwf.Group{ID: id, Type: mcpttinfo.Prearranged, Members: Members()})
	}
	edit(&s.groups[i])
	s.SetDirectory(s.users, s.groups)
}

// Do gives the server a command, or any other event, and fails on an error.
// It returns the call that a command started.
func (s *Server) Do(event iwf.Event) iwf.CallID {
	s.world.t.Helper()
	call, err := s.Try(event)
	if err != nil {
		s.world.Fatalf("%s refused %T: %v", s.name, event, err)
	}
	return call
}

// Try is Do for an event that may be refused. A server that is down refuses
// with [iwf.ErrUnavailable].
func (s *Server) Try(event iwf.Event) (iwf.CallID, error) {
	w := s.world
	w.t.Helper()
	if s.down {
		return "", fmt.Errorf("%w: %s is down", iwf.ErrUnavailable, s.name)
	}
	w.record(entry{from: s.side("radio"), to: s.name, value: event})
	call, err := s.step(event, iwf.Peer{Address: w.Controlling.address, Protocol: iwf.TCP}, nil)
	if err != nil {
		w.record(entry{from: s.name, to: s.side("radio"), value: err})
	}
	w.settle()
	return call, err
}

// Env returns the environment that a step would have now, for calling one
// procedure on [Server.State] directly.
func (s *Server) Env() iwf.Env {
	return iwf.Env{
		Now: s.world.Now(), Seed: s.seed, Config: s.Config, Directory: s.Directory,
		Congested: s.Congested, FixedPorts: s.FixedPorts, Trace: s.world.options.Trace,
	}
}

// side names the server's radio side or media plane in the ladder.
func (s *Server) side(part string) string {
	if s == s.world.IWF {
		return part
	}
	return s.name + "." + part
}

// handle is step for an event that may never be refused.
func (s *Server) handle(event iwf.Event, from iwf.Peer, answering *exchange) {
	s.world.t.Helper()
	if _, err := s.step(event, from, answering); err != nil {
		s.world.Fatalf("%s returned an error for %T: %v", s.name, event, err)
	}
}

// step runs one event and performs its effects. answering is the exchange of a
// received request.
func (s *Server) step(event iwf.Event, from iwf.Peer, answering *exchange) (iwf.CallID, error) {
	w := s.world
	w.t.Helper()
	step := Observation{Server: s, Env: s.Env(), Before: s.state, Event: event}
	step.Env.Peer = from
	if w.options.SkipPurity {
		step.Result, step.Err = s.call(step.Env, s.state, event)
	} else {
		s.callChecked(&step)
	}
	if step.Err == nil {
		s.state = step.Result.State
	}
	if w.options.Observe != nil {
		w.options.Observe(step)
	}
	if step.Err != nil {
		return "", step.Err
	}
	s.perform(step.Result, answering)
	return step.Result.Call, nil
}

// call turns a panic into a failure, so that it comes with the seed and ladder.
func (s *Server) call(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
	defer func() {
		if cause := recover(); cause != nil {
			s.world.Fatalf("%s panicked on %T: %v\n%s", s.name, event, cause, debug.Stack())
		}
	}()
	return s.Step(env, state, event)
}

func (s *Server) perform(result iwf.Result, answering *exchange) {
	w := s.world
	w.t.Helper()
	effects, crash := s.doom.cut(result.Effects)
	for i, effect := range effects {
		if s.down {
			return
		}
		cause := causeOf(result, i)
		s.recordLocal(effect, cause)
		switch e := effect.(type) {
		case iwf.Send:
			w.send(s.node, s.emitted(e.Message, cause), answering)
		case iwf.MediaCommand:
			s.Media.do(e)
		case iwf.Indication:
			s.indications = append(s.indications, e)
		}
	}
	if crash {
		s.Crash()
	}
}

// causeOf allows for a Server.Step that gives no causes.
func causeOf(result iwf.Result, effect int) iwf.Ref {
	if effect < len(result.Causes) {
		return result.Causes[effect]
	}
	return iwf.Ref{}
}

// deadline is when the server needs a Tick, since the world began.
func (s *Server) deadline() (time.Duration, bool) {
	at, waits := s.state.Deadline()
	return max(at.Sub(s.world.start), s.world.now), waits && !s.down
}

func (s *Server) tick() {
	s.world.t.Helper()
	before := s.state
	s.handle(iwf.Tick{}, iwf.Peer{}, nil)
	if s.state == before {
		s.world.Fatalf("%s did nothing at its own deadline", s.name)
	}
}
