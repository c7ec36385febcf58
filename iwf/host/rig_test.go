package host

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

var (
	trusted   = iwf.Peer{Address: netip.MustParseAddrPort("127.0.0.1:5070"), Protocol: iwf.TCP}
	untrusted = iwf.Peer{Address: netip.MustParseAddrPort("127.0.0.2:5070"), Protocol: iwf.TCP}
)

func testConfig() *iwf.Config {
	return &iwf.Config{
		Host:       "iwf.example.org",
		Identities: iwf.Identities{Terminating: "sip:iwf@iwf.example.org"},
		Trust:      iwf.Trust{Networks: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}, Names: []string{"core.example.org"}},
		Priorities: iwf.Priorities{Normal: "mcpttp.0", ImminentPeril: "mcpttp.14", Emergency: "mcpttp.15"},
	}
}

type emptyDirectory string

func (emptyDirectory) User(iwf.UserID) (*iwf.User, error)    { return nil, iwf.ErrUnknown }
func (emptyDirectory) Group(iwf.GroupID) (*iwf.Group, error) { return nil, iwf.ErrUnknown }

// list gathers values from any goroutine.
type list[T any] struct {
	mu    sync.Mutex
	items []T
}

func (l *list[T]) add(item T) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.items = append(l.items, item)
}

// take waits for everything to settle, and returns what was added since the last take.
func (l *list[T]) take() []T {
	synctest.Wait()
	l.mu.Lock()
	defer l.mu.Unlock()
	items := l.items
	l.items = nil
	return items
}

type textLog struct{ list[[]byte] }

func (l *textLog) Write(p []byte) (int, error) {
	l.add(bytes.Clone(p))
	return len(p), nil
}

func (l *textLog) text() string { return string(slices.Concat(l.take()...)) }

// part is a Transport or Media that runs until it is stopped or made to fail.
type part struct{ fail chan error }

func (p part) run(ctx context.Context) error {
	select {
	case err := <-p.fail:
		return err
	case <-ctx.Done():
		return nil
	}
}

type fakeTransport struct {
	part
	list[sip.Message]
	deliver func(iwf.Event, iwf.Peer)
}

func (f *fakeTransport) Send(msg sip.Message) { f.add(msg) }

func (f *fakeTransport) Run(ctx context.Context, deliver func(iwf.Event, iwf.Peer)) error {
	f.deliver = deliver
	return f.run(ctx)
}

// statuses returns each response that was sent, as its Call-ID and status.
func (f *fakeTransport) statuses() (got []string) {
	for _, msg := range f.take() {
		got = append(got, fmt.Sprint(msg.CallID().Value(), " ", msg.(*sip.Response).StatusCode))
	}
	return got
}

type fakeMedia struct {
	part
	list[iwf.MediaCommand]
	report func(iwf.MediaEvent)
}

func (f *fakeMedia) Do(command iwf.MediaCommand) { f.add(command) }

func (f *fakeMedia) Run(ctx context.Context, report func(iwf.MediaEvent)) error {
	f.report = report
	return f.run(ctx)
}

// rig is a Host in a synctest bubble, with toy procedures unless a test says otherwise.
type rig struct {
	*Host
	t           *testing.T
	transport   *fakeTransport
	media       *fakeMedia
	indications list[iwf.Indication]
	steps       list[Observation]
	log         textLog
	stop        context.CancelFunc
	result      chan error
}

// heedless ignores its fence, so that a test sees all that the Host lets out.
type heedless struct{ *fakeTransport }

func (heedless) SetFence(func() error) {}

func newRig(t *testing.T, options Options) *rig {
	t.Helper()
	r := &rig{
		t: t, result: make(chan error, 1),
		transport: &fakeTransport{part: part{make(chan error)}}, media: &fakeMedia{part: part{make(chan error)}},
	}
	options.Config, options.Directory = testConfig(), emptyDirectory("first")
	options.Transport, options.Logger = r.transport, slog.New(slog.NewTextHandler(&r.log, nil))
	if _, fenced := options.Store.(FencedStore); fenced {
		options.Transport = heedless{r.transport}
	}
	if !options.FixedPorts.Speech.IsValid() {
		options.Media = r.media
	}
	if options.Indicate == nil {
		options.Indicate = r.indications.add
	}
	if options.Observe == nil {
		options.Observe = r.steps.add
	}
	var err error
	r.Host, err = New(t.Context(), options)
	require.NoError(t, err)
	r.step = toy
	return r
}

func (r *rig) run() *rig {
	ctx, stop := context.WithCancel(context.Background())
	r.stop = stop
	var running sync.WaitGroup
	running.Go(func() { r.result <- r.Run(ctx) })
	r.t.Cleanup(func() {
		stop()
		running.Wait()
	})
	synctest.Wait()
	return r
}

func (r *rig) receive(m sipmsg.Message, peer iwf.Peer) {
	built, err := m.Build()
	require.NoError(r.t, err)
	r.transport.deliver(iwf.Received{Message: built}, peer)
}

// submit starts a command, and returns where its error will be.
func (r *rig) submit(command iwf.Command) chan error {
	result := make(chan error, 1)
	require.NoError(r.t, r.Submit(command, func(_ iwf.CallID, err error) { result <- err }))
	synctest.Wait()
	return result
}

func (r *rig) events() (events []iwf.Event) {
	for _, step := range r.steps.take() {
		events = append(events, step.Event)
	}
	return events
}

func request(method sip.RequestMethod, id string) sipmsg.Message {
	return sipmsg.Message{
		Method: method, URI: "sip:iwf@iwf.example.org", CallID: id, CSeq: 1,
		Via:  []string{"SIP/2.0/TCP 127.0.0.1:5070;branch=z9hG4bK" + id},
		From: sipmsg.Address{URI: "sip:a@example.org", Params: sipmsg.Params{{Name: "tag", Value: "a"}}},
		To:   sipmsg.Address{URI: "sip:iwf@iwf.example.org"},
	}
}

func inDialog(m sipmsg.Message) sipmsg.Message {
	m.To.Params = sipmsg.Params{{Name: "tag", Value: "b"}}
	return m
}

func withInfo(m sipmsg.Message, element, value string) sipmsg.Message {
	m.Parts = []sipmsg.Part{{Type: sipmsg.SDPType, Body: []byte("v=0\r\n")}, {Type: mcpttinfo.InfoType, Body: fmt.Appendf(nil,
		`<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params><%s>%s</%[1]s></mcptt-Params></mcpttinfo>`, element, value)}}
	return m
}

const toyCallLength = time.Minute

// toy stands in for the procedures. A call is an alarm, and ends when that rings.
func toy(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
	data, now := store.Begin(store.State(state)), store.InstantOf(env.Now)
	var result iwf.Result
	switch e := event.(type) {
	case iwf.PlaceCall:
		owner := store.Owner{Role: store.Radio, Key: string(e.User)}
		data.Alarms.Put(owner.String(), store.Alarm{Owner: owner, At: now.Add(toyCallLength)})
		result.Call = iwf.CallID(e.User)
		result.Effects = []iwf.Effect{
			iwf.Incoming{Call: result.Call, Priority: e.Priority},
			iwf.OpenCall{Call: result.Call},
			iwf.Send{Message: sip.NewRequest(sip.INVITE, sip.Uri{User: string(e.User), Host: "example.org"})},
		}
	case iwf.Tick:
		for _, timer := range data.DueTimers(now) {
			data.Alarms.Delete(timer.Key)
		}
	case iwf.Hangup:
		return iwf.Result{Effects: []iwf.Effect{iwf.CloseCall{}}}, iwf.ErrUnknown
	case iwf.Received:
		if req, ok := e.Message.(*sip.Request); ok && req.Method != sip.ACK {
			result.Effects = []iwf.Effect{iwf.Send{Message: sip.NewResponseFromRequest(req, 200, "OK", nil)}}
		}
	}
	result.State = iwf.State(data.Commit(store.State(state)))
	return result, nil
}

// bubble runs a test on virtual time.
func bubble(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}
