package affiliation_test

import (
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/affiliation"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

func checkRefusals(t *testing.T, cases []refusal) {
	t.Helper()
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			w := scenario.New(t)
			before := w.IWF.State()
			response := c.send(w).Expect(c.status)
			switch c.status {
			case 423:
				response.ExpectHeader(sipmsg.MinExpires, forever)
			case 489:
				response.ExpectHeader(sipmsg.AllowEvents, "presence", "conference")
			case 500:
				assert.True(t, response.Header.Has(sipmsg.RetryAfter))
			}
			assert.True(t, before == w.IWF.State(), "the state has changed")
			assert.Empty(t, kit.All[iwf.Indication](w.IWF))
			w.Controlling.ExpectNothing()
			w.Participating.ExpectNothing()
		})
	}
}

type sender = func(*kit.World) *kit.Transaction

// after changes the world before a request is sent.
func after(prepare func(*kit.World), send sender) sender {
	return func(w *kit.World) *kit.Transaction {
		prepare(w)
		return send(w)
	}
}

func down[ID ~string](id ID) func(*kit.World) { return func(w *kit.World) { takeDown(w, id) } }

func may(user iwf.UserID, p iwf.Permission) func(*kit.World) {
	return func(w *kit.World) { allow(w, user, p) }
}

var (
	identities = kit.Config("iwf.example.org").Identities
	stranger   = kit.Set(sipmsg.PAssertedIdentity, "<sip:stranger@ims.example.org>")
	server     = kit.Set(sipmsg.PAssertedIdentity, "<"+string(kit.ParticipatingA)+">")
	brief      = expires("4294967294")
)

func presence(body kit.Body) kit.Edit { return kit.WithBody(mcpttinfo.PresenceType, body) }

func TestClientPublishRefusals(t *testing.T) {
	publish := func(edits ...kit.Edit) sender {
		return func(w *kit.World) *kit.Transaction { return w.Client.Affiliate(groups{kit.FireNorth}, edits...) }
	}
	terminating, others := to(identities.Terminating), may(kit.Dana, iwf.AllowAffiliateOthers)
	checkRefusals(t, []refusal{
		{"another event", 489, publish(kit.Set(sipmsg.Event, "poc-settings"))},
		{"no event", 489, publish(kit.Without(sipmsg.Event))},
		{"another service's identity", 405, publish(to(identities.Private))},
		{"no ICSI", 403, publish(kit.Without(sipmsg.PAssertedService))},
		{"no served user", 400, publish(kit.WithInfo(mcpttinfo.Info{}))},
		{"no list", 400, publish(kit.Without(mcpttinfo.PresenceType))},
		{"unreadable list", 400, publish(presence(kit.Text("<presence")))},
		{"no tuple", 400, publish(presence(mcpttinfo.UserPresence{User: kit.Dana}))},
		{"two tuples", 400, publish(presence(mcpttinfo.UserPresence{
			User: kit.Dana, Clients: []mcpttinfo.ClientGroups{{Client: tablet}, {Client: radioID}},
		}))},
		{"removal of no client", 400, publish(kit.WithInfo(mcpttinfo.Info{RequestURI: mcpttinfo.Target(kit.Dana)}),
			kit.Without(mcpttinfo.PresenceType), expires("0"))},
		{"unreadable Expires", 400, publish(expires("soon"))},
		{"no binding", 403, publish(stranger, calling(kit.Dana))},
		{"another user", 403, publish(about(kit.Radio1))},
		{"another user, named as the caller", 403, publish(about(kit.Radio1), calling(kit.Radio1))},
		{"the same at the terminating function", 403, publish(terminating, about(kit.Radio1), calling(kit.Radio1))},
		{"a remote user without the right", 403, publish(terminating, server, calling(kit.Alice))},
		{"an unknown remote user", 403, publish(terminating, server, calling(nobody))},
		{"no calling user at the terminating function", 400, publish(terminating, server)},
		{"the right to watch is not the right to change", 403, after(may(kit.Dana, iwf.AllowWatchAffiliations), publish(about(kit.Radio1)))},
		{"403 comes before 423", 403, publish(about(kit.Radio1), brief)},
		{"no Expires", 423, publish(kit.Without(sipmsg.Expires))},
		{"Expires one short", 423, publish(brief)},
		{"unknown user", 404, after(others, publish(about(nobody)))},
		{"a user that the terminating function does not serve", 404, publish(terminating, server, about(kit.Alice), calling(kit.Alice))},
		{"unknown entity tag", 412, publish(kit.Set(sipmsg.SIPIfMatch, "old"))},
		{"two entity tags", 400, publish(kit.Set(sipmsg.SIPIfMatch, "a", "b"))},
		{"binding unavailable", 500, after(down(kit.DanaPublic), publish())},
		{"served user unavailable", 500, after(down(kit.Dana), publish())},
		{"originating user unavailable", 500, after(down(kit.Alice), publish(terminating, server, calling(kit.Alice)))},
		{"congested relay", 500, after(func(w *kit.World) { others(w); w.IWF.Congested = true },
			publish(about(kit.Alice), presence(mcpttinfo.UserPresence{User: kit.Alice})))},
	})
}

func TestClientSubscribeRefusals(t *testing.T) {
	subscribe := func(user iwf.UserID, edits ...kit.Edit) sender {
		return func(w *kit.World) *kit.Transaction { return w.Client.WatchAffiliations(user, edits...) }
	}
	checkRefusals(t, []refusal{
		{"another event", 489, subscribe(kit.Dana, kit.Set(sipmsg.Event, "dialog"))},
		{"no served user", 400, subscribe(kit.Dana, kit.WithInfo(mcpttinfo.Info{}))},
		{"unreadable filter", 400, subscribe(kit.Dana, kit.WithBody(mcpttinfo.FilterType, kit.Text("<filter-set")))},
		{"no binding", 403, subscribe(kit.Dana, stranger)},
		{"another user", 403, subscribe(kit.Radio1, calling(kit.Radio1))},
		{"a remote user without the right", 403, subscribe(kit.Dana, to(identities.Terminating), server, calling(kit.Alice))},
		{"unknown user", 404, after(may(kit.Dana, iwf.AllowWatchAffiliations), subscribe(nobody))},
	})
}

// TestOwnerRefusals gives 9.2.2.3.3 and 9.2.2.3.4 the checks that they share.
func TestOwnerRefusals(t *testing.T) {
	type ready = func(kit.Participating, iwf.UserID, iwf.GroupID, ...kit.Edit) *kit.Transaction
	for method, request := range map[string]ready{"PUBLISH": kit.Participating.Affiliate, "SUBSCRIBE": kit.Participating.WatchAffiliation} {
		send := func(user iwf.UserID, group iwf.GroupID, edits ...kit.Edit) sender {
			return func(w *kit.World) *kit.Transaction { return request(w.Participating, user, group, edits...) }
		}
		t.Run(method, func(t *testing.T) {
			checkRefusals(t, []refusal{
				{"only a preferred service", 403, send(kit.Alice, kit.Tac1, kit.Without(sipmsg.PAssertedService), kit.Set(sipmsg.PPreferredService, sipmsg.ICSI))},
				{"no calling user", 400, send(kit.Alice, kit.Tac1, calling(""))},
				{"no group", 400, send(kit.Alice, kit.Tac1, about(""))},
				{"no body of its own", 400, send(kit.Alice, kit.Tac1, kit.Without(mcpttinfo.PresenceType, mcpttinfo.FilterType))},
				{"no Expires", 423, send(kit.Alice, kit.Tac1, kit.Without(sipmsg.Expires))},
				{"423 comes before 403", 423, send(nobody, nowhere, brief)},
				{"unknown group", 403, send(kit.Alice, nowhere)},
				{"a group hosted elsewhere", 403, send(kit.Alice, kit.FireNorth)},
				{"not a member", 403, send(kit.Radio2, kit.Tac1)},
				{"straight from a client", 403, send(kit.Alice, kit.Tac1, kit.Set(sipmsg.PAssertedIdentity, "<"+string(kit.DanaPublic)+">"))},
				{"group unavailable", 500, after(down(kit.Tac1), send(kit.Alice, kit.Tac1))},
				{"bindings unavailable", 500, after(down(kit.ParticipatingA), send(kit.Alice, kit.Tac1))},
			})
		})
	}
	checkRefusals(t, []refusal{
		{"a filter for another user", 400, func(w *kit.World) *kit.Transaction {
			return w.Participating.WatchAffiliation(kit.Alice, kit.Tac1, calling(kit.Bo))
		}},
		{"the per-user layout", 400, func(w *kit.World) *kit.Transaction {
			tuple := mcpttinfo.ClientGroups{Client: tablet, Groups: []mcpttinfo.GroupAffiliation{{Group: kit.Tac1}}}
			return w.Participating.Affiliate(kit.Alice, kit.Tac1, presence(mcpttinfo.UserPresence{User: kit.Alice, Clients: []mcpttinfo.ClientGroups{tuple}}))
		}},
		{"too many clients", 403, func(w *kit.World) *kit.Transaction {
			w.IWF.Config.Affiliation.MaxClients = 1
			return w.Participating.Affiliate(kit.Alice, kit.Tac1, clientList(kit.Alice, kit.Tac1, tablet, radioID))
		}},
	})
}

func TestProposalRefusals(t *testing.T) {
	propose := func(user iwf.UserID, edits ...kit.Edit) sender {
		return func(w *kit.World) *kit.Transaction { return proposal(w.Participating.Peer, user, edits...) }
	}
	allowed := may(kit.Alice, iwf.AllowRecommendAffiliation)
	checkRefusals(t, []refusal{
		{"not authorised", 403, propose(kit.Dana)},
		{"the right to change is not the right to propose", 403, after(may(kit.Alice, iwf.AllowAffiliateOthers), propose(kit.Dana))},
		{"a client that names an authorised user", 403, after(allowed, func(w *kit.World) *kit.Transaction { return proposal(w.Client.Peer, kit.Radio1) })},
		{"no calling user", 400, propose(kit.Dana, calling(""))},
		{"unreadable command", 400, propose(kit.Dana, kit.WithBody(mcpttinfo.CommandType, kit.Text("<command-list")))},
		{"at the group's identity", 405, propose(kit.Dana, to(identities.Group))},
		{"unknown user", 404, after(allowed, propose(nobody))},
		{"a binding that has ended", 404, after(func(w *kit.World) {
			allowed(w)
			w.IWF.EditUser(kit.Dana, func(u *iwf.User) { u.BindingExpires = w.Now() })
		}, propose(kit.Dana))},
	})
}

func TestAffiliateErrors(t *testing.T) {
	for name, c := range map[string]struct {
		command iwf.Affiliate
		want    error
	}{
		"user is no URI":   {iwf.Affiliate{User: "radio 1"}, iwf.ErrInvalid},
		"unknown user":     {iwf.Affiliate{User: nobody}, iwf.ErrUnknown},
		"unavailable user": {iwf.Affiliate{User: kit.Radio2}, iwf.ErrUnavailable},
		"a client":         {iwf.Affiliate{User: kit.Dana}, iwf.ErrInvalid},
		"group is no URI":  {iwf.Affiliate{User: kit.Radio1, Groups: groups{kit.Tac1, "\x00"}}, iwf.ErrInvalid},
		"unknown group":    {iwf.Affiliate{User: kit.Radio1, Groups: groups{kit.Tac1, nowhere}}, iwf.ErrUnknown},
	} {
		t.Run(name, func(t *testing.T) {
			w := scenario.New(t)
			takeDown(w, kit.Radio2)
			result, err := affiliation.Step(w.IWF.Env(), iwf.State{}, c.command)
			require.ErrorIs(t, err, c.want)
			assert.Equal(t, iwf.Result{}, result)
		})
	}
}

// TestEntryPoints calls each procedure alone, as a harness would.
func TestEntryPoints(t *testing.T) {
	w := scenario.New(t)
	w.IWF.Step = func(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
		if received, ok := event.(iwf.Received); ok {
			switch req, _ := received.Message.(*sip.Request); {
			case req == nil:
			case req.Method == sip.SUBSCRIBE:
				return affiliation.ReceiveSubscribe(env, state, req)
			case req.Method == sip.PUBLISH:
				return affiliation.ReceivePublish(env, state, req)
			default:
				return affiliation.ReceiveMessage(env, state, req)
			}
		}
		return affiliation.Step(env, state, event)
	}
	watch(w.Client.WatchAffiliations(kit.Dana))
	w.Participating.Deaffiliate(kit.Alice, kit.Tac1).Expect(200)
	w.Client.Send(sip.MESSAGE, identities.Originating, about(kit.Alice)).Expect(400)
	w.Client.Call(kit.FireNorth).Expect(405)
}
