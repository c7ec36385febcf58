package affiliation_test

import (
	"errors"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/router"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	forever  = "4294967295"
	lifetime = 4294967295 * time.Second
	timerF   = 32 * time.Second

	nowhere iwf.GroupID  = "sip:nowhere@mcptt.example.org"
	nobody  iwf.UserID   = "sip:nobody@mcptt.example.org"
	tablet  iwf.ClientID = "urn:uuid:ffffffff-0000-4000-8000-000000000002"
	radioID iwf.ClientID = "urn:uuid:00000000-0000-4000-8000-000000002041"
)

type (
	groups   = []iwf.GroupID
	statuses = map[iwf.GroupID]iwf.AffiliationStatus
)

// allow gives a user permissions.
func allow(w *kit.World, user iwf.UserID, permissions ...iwf.Permission) {
	w.IWF.EditUser(user, func(u *iwf.User) { u.Allow = permissions })
}

// hostLocally makes groups that the IWF hosts, for Dana and Radio1.
func hostLocally(w *kit.World, ids ...iwf.GroupID) {
	for _, id := range ids {
		w.IWF.EditGroup(id, func(g *iwf.Group) { g.Controlling, g.Members = "", kit.Members(kit.Dana, kit.Radio1) })
	}
}

func secondDevice(w *kit.World) kit.Client {
	device := w.Client
	device.ID = tablet
	return device
}

// outage is a directory that cannot tell of one user or group.
type outage struct {
	iwf.ClientDirectory
	id string
}

func takeDown[ID ~string](w *kit.World, id ID) (restore func()) {
	was := w.IWF.Directory
	w.IWF.Directory = outage{was.(iwf.ClientDirectory), string(id)}
	return func() { w.IWF.Directory = was }
}

var errOutage = errors.New("the database is away")

func orOutage[T any](o outage, id string, entry *T, err error) (*T, error) {
	if id == o.id {
		return nil, errOutage
	}
	return entry, err
}

func (o outage) User(id iwf.UserID) (*iwf.User, error) {
	user, err := o.ClientDirectory.User(id)
	return orOutage(o, string(id), user, err)
}

func (o outage) Group(id iwf.GroupID) (*iwf.Group, error) {
	group, err := o.ClientDirectory.Group(id)
	return orOutage(o, string(id), group, err)
}

func (o outage) BoundUser(public sipmsg.URI) (*iwf.User, error) {
	user, err := o.ClientDirectory.BoundUser(public)
	return orOutage(o, string(public), user, err)
}

// inCall runs what a call's procedure would ask of the affiliation tables.
func inCall(server *kit.Server, procedure func(*core.Step)) {
	first := true
	server.Step = func(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
		if _, ours := event.(iwf.ReleaseAll); !ours || !first {
			first = false
			return router.Step(env, state, event)
		}
		caller := core.Role{Name: store.Radio, Handle: func(*core.Step, store.Notice) {}}
		total, err := caller.Command(env, state, func(s *core.Step) error { procedure(s); return nil })
		result := iwf.Result{State: total.State, Steps: total.Steps}
		for i, effect := range total.Effects {
			next := iwf.Result{State: result.State, Effects: []iwf.Effect{effect}, Causes: total.Causes[i : i+1]}
			if handoff, ok := effect.(iwf.Handoff); ok && err == nil {
				next, err = router.Step(env, result.State, handoff)
			}
			result.State, result.Steps = next.State, append(result.Steps, next.Steps...)
			result.Effects, result.Causes = append(result.Effects, next.Effects...), append(result.Causes, next.Causes...)
		}
		return result, err
	}
	server.Do(iwf.ReleaseAll{})
	server.Step = router.Step
}

// notified accepts the next NOTIFY of a subscription.
func notified(d *kit.Dialog) *kit.Request {
	notify := d.Expect(sip.NOTIFY)
	notify.Reply(200)
	return notify
}

// watch accepts a subscription's first NOTIFY, and returns its dialog.
func watch(subscribe *kit.Transaction) *kit.Dialog {
	d := subscribe.Expect(200).Dialog
	notified(d)
	return d
}

// shown returns one client's statuses in a per-user NOTIFY.
func shown(notify *kit.Request, client iwf.ClientID) statuses {
	all := statuses{}
	for _, tuple := range notify.UserPresence().Clients {
		for _, a := range tuple.Groups {
			if tuple.Client == client {
				all[a.Group] = a.Status
			}
		}
	}
	return all
}

// clientsIn returns the clients in a per-group body.
func clientsIn(r *kit.Request) (clients []iwf.ClientID) {
	for _, tuple := range r.GroupPresence().Users {
		for _, c := range tuple.Clients {
			clients = append(clients, c.Client)
		}
	}
	return clients
}

// remote scripts the owner of FireNorth, for one user.
type remote struct {
	w    *kit.World
	user iwf.UserID
	// subscription is the IWF's, and pid that of the last PUBLISH taken.
	subscription *kit.Dialog
	pid          string
}

func (o *remote) publish() *kit.Request {
	r := o.w.Controlling.ExpectForGroup(sip.PUBLISH, kit.FireNorth)
	o.pid = r.GroupPresence().PublishID
	return r
}

func (o *remote) admit() {
	o.subscription = o.w.Controlling.ExpectForGroup(sip.SUBSCRIBE, kit.FireNorth).Reply(200)
}

func (o *remote) body(pid string, lasts time.Duration, clients ...iwf.ClientID) mcpttinfo.GroupPresence {
	tuple := mcpttinfo.UserClients{User: o.user}
	for _, c := range clients {
		tuple.Clients = append(tuple.Clients, mcpttinfo.ClientAffiliation{Client: c, Expires: o.w.Now().Add(lasts)})
	}
	return mcpttinfo.GroupPresence{Group: kit.FireNorth, Users: []mcpttinfo.UserClients{tuple}, PublishID: pid}
}

func (o *remote) notify(pid string, clients ...iwf.ClientID) {
	o.subscription.Notify(mcpttinfo.PresenceType, o.body(pid, lifetime, clients...)).Expect(200)
}

// accept plays a whole first affiliation.
func (o *remote) accept(clients ...iwf.ClientID) {
	o.publish().Reply(200, kit.Set(sipmsg.SIPETag, "first"))
	o.admit()
	o.notify("", clients...)
}

// radioAsks has Radio1 ask for FireNorth.
func radioAsks(w *kit.World) *remote {
	w.IWF.EditUser(kit.Radio1, func(u *iwf.User) { u.ClientID = radioID })
	w.IWF.Do(iwf.Affiliate{User: kit.Radio1, Groups: groups{kit.FireNorth}})
	expectStatus(w, iwf.Affiliating, "")
	return &remote{w: w, user: kit.Radio1}
}

// radioAffiliated has Radio1 affiliated to FireNorth.
func radioAffiliated(w *kit.World) *remote {
	o := radioAsks(w)
	o.accept(radioID)
	expectStatus(w, iwf.Affiliated, "")
	return o
}

// expectStatus expects Radio1's next report to be this one, of FireNorth.
func expectStatus(w *kit.World, status iwf.AffiliationStatus, cause iwf.AffiliationCause) {
	want := iwf.AffiliationChanged{User: kit.Radio1, Group: kit.FireNorth, Status: status, Cause: cause}
	if got := kit.Next[iwf.AffiliationChanged](w.IWF); got != want {
		w.Fatalf("got %+v, want %+v", got, want)
	}
}

// requireEmpty checks that the state holds no record of any kind.
func requireEmpty(t *testing.T, state iwf.State) {
	t.Helper()
	require.Equal(t, iwf.Counts{}, state.Counts())
	tables := store.Read(store.State(state)).Affiliation
	require.Zero(t, tables.Served.Len()+tables.Enrolments.Len()+tables.Publications.Len()+tables.Tags.Len()+tables.Relays.Len())
}

// refusal is a request that must get a status and change nothing.
type refusal struct {
	name   string
	status int
	send   func(w *kit.World) *kit.Transaction
}

func to(uri sipmsg.URI) kit.Edit { return func(m *kit.Message) { m.URI = uri } }

func about[ID ~string](id ID) kit.Edit {
	return func(m *kit.Message) { m.Info.RequestURI = mcpttinfo.Target(id) }
}

func calling(user iwf.UserID) kit.Edit { return func(m *kit.Message) { m.Info.CallingUser = user } }

// tagOnly makes a PUBLISH a refresh or removal with no body at all.
func tagOnly(tag string) kit.Edit {
	return func(m *kit.Message) {
		m.Info, m.Parts = mcpttinfo.Info{}, nil
		kit.Set(sipmsg.SIPIfMatch, tag)(m)
	}
}

func expires(value string) kit.Edit { return kit.Set(sipmsg.Expires, value) }
