package core_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	ourURI  sipmsg.URI = "sip:term@iwf.example.org"
	peerURI sipmsg.URI = "sip:focus@peer.example.org"
)

var (
	owner = store.Owner{Role: store.Router, Key: "call"}
	terms = core.Terms{Owner: owner, Session: core.Session{Kind: core.RadioSession, ID: "1"}}
	seat  = iwf.Connect{Call: "call", Party: iwf.ToFocus}
	ours  = iwf.Ports{Speech: netip.MustParseAddrPort("127.0.0.1:4000"), Floor: netip.MustParseAddrPort("127.0.0.1:4002")}
)

type nobody struct{}

func (nobody) User(iwf.UserID) (*iwf.User, error)    { return nil, iwf.ErrUnknown }
func (nobody) Group(iwf.GroupID) (*iwf.Group, error) { return nil, iwf.ErrUnknown }

// rig runs the machinery under a role that only notes what it is told. The
// test plays both the role and the peer, and messages pass through real bytes.
type rig struct {
	*testing.T
	env     iwf.Env
	state   iwf.State
	react   func(*core.Step, store.Notice)
	sent    []*wire.Message
	notices []store.Notice
	effects []iwf.Effect
	serial  int
	// The peer's side of the dialog.
	dialog wire.Envelope
}

func newRig(t *testing.T) *rig {
	return &rig{T: t, env: iwf.Env{
		Now: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC), Directory: nobody{}, FixedPorts: ours,
		Peer: iwf.Peer{Address: netip.MustParseAddrPort("127.0.0.1:5070")},
		Config: &iwf.Config{
			Host: "iwf.example.org", Identities: iwf.Identities{Terminating: ourURI},
			Trust:      iwf.Trust{Networks: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}},
			Priorities: iwf.Priorities{Normal: "mcpttp.0", ImminentPeril: "mcpttp.10", Emergency: "mcpttp.15"},
		},
	}}
}

func (r *rig) role() core.Role {
	return core.Role{Name: store.Router, Handle: func(s *core.Step, n store.Notice) {
		r.notices = append(r.notices, n)
		if r.react != nil {
			r.react(s, n)
		}
	}}
}

func (r *rig) keep(result iwf.Result, err error) {
	r.Helper()
	require.NoError(r, err)
	r.state = result.State
	for _, effect := range result.Effects {
		switch e := effect.(type) {
		case iwf.Send:
			m, err := wire.Read(r.parse(e.Message.String()))
			require.NoError(r, err)
			require.NoError(r, m.ReadBodies())
			r.sent = append(r.sent, m)
		case iwf.Handoff: // For the real roles, which are not here.
		default:
			r.effects = append(r.effects, e)
		}
	}
	// Every state on the way must survive being stored.
	records, err := r.state.Changes(iwf.State{})
	require.NoError(r, err)
	r.state, err = iwf.Load(records)
	require.NoError(r, err)
}

func (r *rig) parse(text string) sip.Message {
	r.Helper()
	m, err := sipmsg.NewParser().ParseSIP([]byte(text))
	require.NoError(r, err)
	return m
}

func (r *rig) do(action func(*core.Step)) {
	r.Helper()
	r.keep(r.role().Command(r.env, r.state, func(s *core.Step) error { action(s); return nil }))
}

func (r *rig) event(e iwf.Event) {
	r.Helper()
	r.keep(r.role().Continue(r.env, r.state, e))
}

func (r *rig) text(m *wire.Message) string {
	r.Helper()
	built, err := m.Build()
	require.NoError(r, err)
	return built.String()
}

func (r *rig) deliver(m *wire.Message) {
	r.Helper()
	r.event(iwf.Received{Message: r.parse(r.text(m))})
}

func (r *rig) wait(d time.Duration) {
	r.Helper()
	end := r.env.Now.Add(d)
	for at, ok := r.state.Deadline(); ok && !at.After(end); at, ok = r.state.Deadline() {
		r.env.Now = at
		r.event(iwf.Tick{})
	}
	r.env.Now = end
}

func label(m *wire.Message) string {
	if m.Status == 0 {
		return string(m.Method)
	}
	return fmt.Sprint(m.Status, " ", m.Method)
}

// expect takes all that was sent, which must be exactly this, and returns the last.
func (r *rig) expect(labels ...string) (last *wire.Message) {
	r.Helper()
	var got []string
	for _, last = range r.sent {
		got = append(got, label(last))
	}
	require.Equal(r, labels, got)
	r.sent = nil
	return last
}

func (r *rig) expectNothingLeft() {
	r.Helper()
	r.expect()
	require.Zero(r, r.state.Counts())
	records, err := r.state.Changes(iwf.State{})
	require.NoError(r, err)
	require.LessOrEqual(r, len(records), 1, "only the format record may remain")
}

func take[T, From any](list *[]From) (found []T) {
	var others []From
	for _, item := range *list {
		if t, ok := any(item).(T); ok {
			found = append(found, t)
		} else {
			others = append(others, item)
		}
	}
	*list = others
	return found
}

// heard takes the one notice of that type.
func heard[T store.Notice](r *rig) T {
	r.Helper()
	found := take[T](&r.notices)
	require.Len(r, found, 1, "notices of type %T", *new(T))
	return found[0]
}

// emitted takes the one effect of that type.
func emitted[T iwf.Effect](r *rig) T {
	r.Helper()
	found := take[T](&r.effects)
	require.Len(r, found, 1, "effects of type %T", *new(T))
	return found[0]
}

func theirMedia() sipmsg.SDP {
	return sipmsg.SDP{
		SessionID: 1, Version: 1,
		Speech: sipmsg.Speech{Address: netip.MustParseAddrPort("127.0.0.1:5000"), Codecs: []sipmsg.Codec{{Payload: 99, Name: "AMR-WB", Rate: 16000}}},
		Floor:  sipmsg.Floor{Enabled: true, Address: netip.MustParseAddrPort("127.0.0.1:5002"), Queueing: true, Priority: 6},
	}
}

func otherCodec() sipmsg.SDP {
	media := theirMedia()
	media.Speech.Codecs = []sipmsg.Codec{{Name: "PCMU", Rate: 8000}}
	return media
}

// content makes the peer's content from "Name: value" lines.
func content(fields ...string) (c wire.Content) {
	c.Add(sipmsg.Contact, "<sip:peer@127.0.0.1:5070>")
	for _, f := range fields {
		name, value, _ := strings.Cut(f, ": ")
		if name == sipmsg.Contact {
			c.Header = c.Header.Without(name)
		}
		c.Add(name, value)
	}
	return c
}

func withMedia(fields ...string) wire.Content {
	c := content(fields...)
	c.Media = theirMedia()
	return c
}

func address(uri sipmsg.URI, tag string) sipmsg.Address {
	return sipmsg.Address{URI: uri, Params: sipmsg.Params{{Name: "tag", Value: tag}}}
}

// first makes a request outside a dialog.
func (r *rig) first(method sip.RequestMethod, c wire.Content) *wire.Message {
	r.dialog = wire.Envelope{URI: ourURI, From: address(peerURI, "peer"), To: sipmsg.Address{URI: ourURI}, CallID: fmt.Sprint("call-", r.serial)}
	return r.next(method, c)
}

// next makes the peer's next request in the dialog.
func (r *rig) next(method sip.RequestMethod, c wire.Content) *wire.Message {
	if r.serial++; method != sip.ACK {
		r.dialog.CSeq++
	}
	m := &wire.Message{Envelope: r.dialog, Content: c}
	m.Method, m.Via = method, []string{fmt.Sprint("SIP/2.0/TCP 127.0.0.1:5070;branch=z9hG4bK", r.serial)}
	return m
}

func (r *rig) send(method sip.RequestMethod, c wire.Content) *wire.Message {
	r.Helper()
	m := r.next(method, c)
	r.deliver(m)
	return m
}

func cancelOf(invite *wire.Message) *wire.Message {
	m := &wire.Message{Envelope: invite.Envelope}
	m.Method = sip.CANCEL
	return m
}

func (r *rig) reply(request *wire.Message, status int, c wire.Content) {
	r.Helper()
	r.replyAs("peer", request, status, c)
}

func (r *rig) replyAs(tag string, request *wire.Message, status int, c wire.Content) {
	r.Helper()
	m := &wire.Message{Envelope: request.Envelope, Content: c}
	m.Status, m.URI = status, ""
	if m.To.Tag() == "" {
		m.To = address(m.To.URI, tag)
		r.join(request, tag)
	}
	r.deliver(m)
}

// join makes the peer's side of the dialog that our request starts.
func (r *rig) join(request *wire.Message, tag string) {
	r.dialog = wire.Envelope{URI: ourURI, From: address(request.To.URI, tag), To: request.From, CallID: request.CallID, CSeq: r.dialog.CSeq}
}

func (r *rig) invite(fields ...string) (id store.LegID) {
	r.do(func(s *core.Step) {
		c := wire.Content{Header: content(fields...).Header.Without(sipmsg.Contact), Media: s.Offer("")}
		id = s.Invite(terms, core.Recipient{Target: peerURI, From: ourURI}, c)
		s.Connect(id, seat)
	})
	return id
}

// outgoing sets up a call that we placed. The fields go in the peer's 200.
func (r *rig) outgoing(fields ...string) store.LegID {
	r.Helper()
	id := r.invite("Resource-Priority: mcpttp.15")
	r.reply(r.expect("INVITE"), 200, withMedia(fields...))
	r.expect("ACK")
	r.notices, r.effects = nil, nil
	return id
}

// invited takes the peer's INVITE, and leaves it unanswered.
func (r *rig) invited(fields ...string) (id store.LegID, invite *wire.Message) {
	r.Helper()
	invite = r.first(sip.INVITE, withMedia(fields...))
	r.deliver(invite)
	request := heard[core.Request](r)
	r.do(func(s *core.Step) {
		id = s.Take(request.Message, terms)
		s.Connect(id, seat)
	})
	r.dialog.To = address(ourURI, string(id))
	return id, invite
}

func (r *rig) accept(id store.LegID) {
	r.Helper()
	r.do(func(s *core.Step) { s.Accept(id, wire.Content{}) })
}

func (r *rig) end(id store.LegID) {
	r.Helper()
	r.do(func(s *core.Step) { s.End(id, wire.Content{}) })
}

// incoming sets up a call that the peer placed, and returns our 200.
func (r *rig) incoming(fields ...string) (store.LegID, *wire.Message) {
	r.Helper()
	id, _ := r.invited(fields...)
	r.accept(id)
	ok := r.expect("200 INVITE")
	r.send(sip.ACK, wire.Content{})
	r.notices, r.effects = nil, nil
	return id, ok
}

func (r *rig) change(id store.LegID, purpose store.Purpose) {
	r.Helper()
	r.do(func(s *core.Step) { s.Change(id, store.Change{Purpose: purpose}) })
}
