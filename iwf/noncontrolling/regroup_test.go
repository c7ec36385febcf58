package noncontrolling_test

import (
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/affiliations"
	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/regroups"
	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	regroupID iwf.GroupID = "sip:regroup-3@mcptt.example.org"
	// regroupTac3 is hosted by the IWF, as is the preconfigured group regroupTemplate.
	regroupTac3     iwf.GroupID = "sip:tac-3@lmr.example.org"
	regroupTemplate iwf.GroupID = "sip:template@lmr.example.org"
	regroupUnknown  iwf.GroupID = "sip:unknown@mcptt.example.org"
)

// regroupScene is a world in which Dana may regroup.
type regroupScene struct {
	*iwftest.World
	t *testing.T
}

func newRegroupScene(t *testing.T) regroupScene {
	t.Helper()
	w := scenario.New(t)
	w.IWF.EditGroup(regroupTac3, func(g *iwf.Group) {
		g.Members = iwftest.Members(iwftest.Alice, iwftest.Bo, iwftest.Dana, iwftest.Radio1)
	})
	w.IWF.EditGroup(regroupTemplate, func(g *iwf.Group) { g.PreconfiguredOnly = true })
	w.IWF.EditUser(iwftest.Dana, func(u *iwf.User) { u.Allow = []iwf.Permission{iwf.AllowRegroup} })
	return regroupScene{w, t}
}

// theirs is a regroup whose preconfigured group is the scripted controlling function's.
func (regroupScene) theirs(groups ...iwf.GroupID) mcpttinfo.Regroup {
	return mcpttinfo.Regroup{Action: mcpttinfo.CreateRegroup, URI: regroupID, PreconfiguredGroup: iwftest.Dispatch, Groups: groups}
}

// ours is a regroup for the IWF to control.
func (w regroupScene) ours(groups ...iwf.GroupID) mcpttinfo.Regroup {
	body := w.theirs(groups...)
	body.PreconfiguredGroup = regroupTemplate
	return body
}

func (regroupScene) removal() mcpttinfo.Regroup {
	return mcpttinfo.Regroup{Action: mcpttinfo.RemoveRegroup, URI: regroupID}
}

func (regroupScene) send(from *iwftest.Peer, to sipmsg.URI, body iwftest.Body) *iwftest.Transaction {
	ready := []iwftest.Edit{iwftest.WithInfo(mcpttinfo.Info{CallingUser: iwftest.Alice}), iwftest.WithBody(mcpttinfo.RegroupType, body)}
	return from.Send(sip.MESSAGE, to, ready...)
}

// request is Dana's.
func (w regroupScene) request(body iwftest.Body) *iwftest.Transaction {
	return w.send(w.Client.Peer, w.IWF.Config.Identities.Originating, body)
}

// told accepts a peer's next MESSAGE, and returns its regroup body.
func (regroupScene) told(peer *iwftest.Peer) mcpttinfo.Regroup {
	message := peer.Expect(sip.MESSAGE)
	message.Reply(200)
	return message.Regroup()
}

func (w regroupScene) inspect(look func(*core.Step)) {
	_, err := core.Role{}.Command(w.IWF.Env(), w.IWF.State(), func(s *core.Step) error { look(s); return nil })
	require.NoError(w.t, err)
}

func (w regroupScene) expectNoRecords() {
	w.t.Helper()
	r := store.Read(store.State(w.IWF.State())).Regroups
	assert.Zero(w.t, r.Controlled.Len()+r.Joined.Len()+r.Parts.Len()+r.Known.Len()+r.Told.Len()+r.Requests.Len()+r.Deliveries.Len())
}

func TestRegroupTellsEachServerOnce(t *testing.T) {
	w := newRegroupScene(t)
	w.Participating.Affiliate(iwftest.Alice, iwftest.Tac1).Expect(200)
	w.Participating.Affiliate(iwftest.Alice, regroupTac3).Expect(200)
	w.Participating.Affiliate(iwftest.Bo, regroupTac3).Expect(200)
	w.ParticipatingB.Affiliate(iwftest.Cy, iwftest.Tac1).Expect(200)
	w.IWF.Do(iwf.Affiliate{User: iwftest.Radio1, Groups: []iwf.GroupID{iwftest.Tac1, regroupTac3}})
	body := w.theirs(iwftest.Tac1, iwftest.FireNorth, regroupTac3)
	const rejected = "*;+g.3gpp.mcvideo"
	w.Controlling.Regroup(body, iwftest.Set(sipmsg.RejectContact, rejected)).Expect(200)

	message := w.Participating.Expect(sip.MESSAGE)
	assert.Equal(t, iwftest.ParticipatingA, message.URI)
	message.ExpectHeader(sipmsg.AcceptContact, sipmsg.AcceptMCPTT, sipmsg.AcceptICSI)
	message.ExpectHeader(sipmsg.RejectContact, rejected)
	message.ExpectHeader(sipmsg.PAssertedIdentity, core.Bracket(w.IWF.Config.Identities.Group))
	message.ExpectInfo(mcpttinfo.Info{RequestURI: mcpttinfo.Target(iwftest.Tac1), CallingUser: iwftest.Alice})
	body.Users = []iwf.UserID{iwftest.Alice, iwftest.Bo}
	assert.Equal(t, body, message.Regroup())
	message.Reply(200)
	assert.Equal(t, []iwf.UserID{iwftest.Cy}, w.told(w.ParticipatingB.Peer).Users)
	w.Participating.ExpectNothing()

	want := iwf.Regroup{ID: regroupID, Preconfigured: iwftest.Dispatch, Groups: body.Groups, Controlling: iwftest.ControllingFunction}
	assert.Equal(t, []iwf.Regrouped{{User: iwftest.Radio1, Regroup: want}}, iwftest.All[iwf.Regrouped](w.IWF))
	assert.Equal(t, []iwf.Regroup{want}, w.IWF.State().Regroups())
	w.inspect(func(s *core.Step) {
		part, _ := regroups.Of(s, regroupTac3)
		assert.Equal(t, regroups.Regroup{ID: regroupID, Preconfigured: want.Preconfigured, Groups: want.Groups, Controlling: want.Controlling}, part)
		_, theirs := regroups.Of(s, iwftest.FireNorth)
		_, hosted := regroups.Hosted(s, regroupID)
		assert.False(t, theirs || hosted)
		assert.True(t, affiliations.Affiliated(s, iwftest.Radio1, "", regroupID))
		assert.False(t, affiliations.Affiliated(s, iwftest.Radio2, "", regroupID))
		radio, _ := s.User(iwftest.Radio2)
		added, ok := affiliations.Implicit(s, radio, core.ClientOf(radio), regroupID, true)
		assert.True(t, ok && !added, "an emergency leaves no entry to outlive the regroup")
	})

	// Cy has left by the removal, but Cy's server still has the regroup.
	w.ParticipatingB.Deaffiliate(iwftest.Cy, iwftest.Tac1).Expect(200)
	w.IWF.Congested = true
	w.Controlling.Regroup(w.removal()).Expect(200)
	removal := w.removal()
	removal.PreconfiguredGroup = iwftest.Dispatch
	assert.Equal(t, removal, w.told(w.ParticipatingB.Peer))
	removal.Users = body.Users
	assert.Equal(t, removal, w.told(w.Participating.Peer))
	w.IWF.Expect(iwf.RegroupRemoved{User: iwftest.Radio1, Regroup: regroupID})
	w.expectNoRecords()
	w.Controlling.Regroup(w.removal()).Expect(200)
}

func TestRegroupTellsALateMember(t *testing.T) {
	w := newRegroupScene(t)
	w.Controlling.Regroup(w.theirs(iwftest.Tac1, regroupTac3)).Expect(200)
	w.Participating.Affiliate(iwftest.Bo, iwftest.Tac2).Expect(200)
	w.Participating.ExpectNothing()

	w.Participating.Affiliate(iwftest.Bo, iwftest.Tac1).Expect(200)
	assert.Equal(t, []iwf.UserID{iwftest.Bo}, w.told(w.Participating.Peer).Users)
	w.IWF.Do(iwf.Affiliate{User: iwftest.Radio1, Groups: []iwf.GroupID{iwftest.Tac1, regroupTac3}})
	assert.Len(t, iwftest.All[iwf.Regrouped](w.IWF), 1)
	w.Client.Affiliate([]iwf.GroupID{regroupTac3}).Expect(200)
	assert.Equal(t, w.theirs(iwftest.Tac1, regroupTac3), w.told(w.Client.Peer))
	w.IWF.Do(iwf.Affiliate{User: iwftest.Radio1, Groups: []iwf.GroupID{iwftest.Tac1, regroupID}})
	assert.Equal(t, map[iwf.GroupID]iwf.AffiliationStatus{iwftest.Tac1: iwf.Affiliated}, w.IWF.State().Affiliations(iwftest.Radio1))
}

// regroupOutage is a directory that cannot tell of groups, or of bindings.
type regroupOutage struct {
	iwf.ClientDirectory
	bindings bool
}

func (regroupOutage) Group(iwf.GroupID) (*iwf.Group, error) { return nil, iwf.ErrUnavailable }

func (o regroupOutage) BoundUser(public sipmsg.URI) (*iwf.User, error) {
	if o.bindings {
		return nil, iwf.ErrUnavailable
	}
	return o.ClientDirectory.BoundUser(public)
}

func TestRegroupRefusals(t *testing.T) {
	var w regroupScene // Only for its bodies.
	const other iwf.GroupID = "sip:regroup-4@mcptt.example.org"
	named := func(id iwf.GroupID, body mcpttinfo.Regroup) mcpttinfo.Regroup { body.URI = id; return body }
	own := iwftest.Config("iwf.example.org").Identities
	joined := func(w regroupScene) { w.Controlling.Regroup(w.theirs(iwftest.Tac1)).Expect(200) }
	controlled := func(w regroupScene) { w.request(w.ours(iwftest.Tac1)).Expect(200) }
	congested := func(w regroupScene) { w.IWF.Congested = true }
	outage := func(bindings bool) func(regroupScene) {
		return func(w regroupScene) { w.IWF.Directory = regroupOutage{w.IWF.Directory.(iwf.ClientDirectory), bindings} }
	}
	barred := func(w regroupScene) { w.IWF.EditUser(iwftest.Dana, func(u *iwf.User) { u.Allow = nil }) }
	const cf, pf, client = iwftest.ControllingFunction, iwftest.ParticipatingA, iwftest.DanaPublic
	users := w.ours()
	users.Users = []iwf.UserID{iwftest.Bo}

	for name, c := range map[string]struct {
		prepare  func(regroupScene)
		from, to sipmsg.URI
		body     iwftest.Body
		status   int
		warning  sipmsg.WarningCode
	}{
		"congestion comes before 148":      {congested, cf, own.Group, w.theirs(iwftest.Tac2), 500, 0},
		"regrouped in the directory":       {nil, cf, own.Group, w.theirs(iwftest.Tac1, iwftest.Tac2), 403, 148},
		"regrouped by an earlier MESSAGE":  {joined, cf, own.Group, named(other, w.theirs(regroupTac3, iwftest.Tac1)), 403, 148},
		"the identity has other groups":    {joined, cf, own.Group, w.theirs(regroupTac3), 403, 165},
		"none of the groups is ours":       {nil, cf, own.Group, w.theirs(iwftest.FireNorth), 403, 163},
		"groups unavailable":               {outage(false), cf, own.Group, w.theirs(iwftest.Tac1), 500, 0},
		"bindings unavailable":             {outage(true), client, own.Originating, w.ours(iwftest.Tac1), 500, 0},
		"removal by another function":      {controlled, cf, own.Group, w.removal(), 403, 0},
		"unreadable":                       {nil, cf, own.Group, iwftest.Text("<mcpttregroup"), 400, 0},
		"nothing to regroup":               {nil, cf, own.Group, w.theirs(), 400, 0},
		"a regroup of itself":              {nil, cf, own.Group, w.theirs(iwftest.Tac1, regroupID), 400, 0},
		"no preconfigured group":           {nil, cf, own.Group, mcpttinfo.Regroup{Action: mcpttinfo.CreateRegroup, URI: other}, 400, 0},
		"another service":                  {nil, cf, own.Private, w.theirs(iwftest.Tac1), 405, 0},
		"a client at the group's identity": {nil, client, own.Group, w.theirs(iwftest.Tac1), 403, 0},
		"a client at the terminating one":  {nil, client, own.Terminating, w.theirs(iwftest.Tac1), 403, 0},
		"a client in congestion":           {congested, client, own.Originating, w.ours(iwftest.Tac1), 500, 0},
		"no binding":                       {nil, pf, own.Originating, w.ours(iwftest.Tac1), 404, 141},
		"may not create":                   {barred, client, own.Originating, w.ours(iwftest.Tac1), 403, 160},
		"may not remove":                   {barred, client, own.Originating, w.removal(), 403, 161},
		"no controlling function": {
			func(w regroupScene) { w.IWF.Config.Identities.Group = "" }, client, own.Originating, w.removal(), 404, 142,
		},
		"control in congestion":           {congested, pf, own.Group, w.ours(iwftest.Tac1), 500, 0},
		"control with groups unavailable": {outage(false), pf, own.Group, w.ours(iwftest.Tac1), 500, 0},
		"another's preconfigured group":   {nil, pf, own.Group, w.theirs(iwftest.FireNorth), 480, 0},
		"the identity is a regroup's":     {controlled, pf, own.Group, w.ours(regroupTac3), 403, 165},
		"the identity is a group's":       {nil, pf, own.Group, named(iwftest.Patch9, w.ours(iwftest.Tac1)), 403, 165},
		"an unknown group":                {nil, pf, own.Group, w.ours(iwftest.Tac1, regroupUnknown), 480, 0},
		"a regroup of users":              {nil, pf, own.Group, users, 501, 0},
		"removal of an unknown regroup":   {nil, pf, own.Group, w.removal(), 403, 163},
	} {
		t.Run(name, func(t *testing.T) {
			w := newRegroupScene(t)
			if c.prepare != nil {
				c.prepare(w)
			}
			before := w.IWF.State()
			response := w.send(w.Peer(c.from), c.to, c.body).Expect(c.status)
			if c.warning != 0 {
				response.ExpectWarning(c.warning)
			}
			assert.Equal(t, c.status == 500, response.Header.Has(sipmsg.RetryAfter))
			assert.True(t, before == w.IWF.State(), "the state has changed")
		})
	}
}

func TestRegroupFromAFunctionThatPassesOnItsRequester(t *testing.T) {
	w := newRegroupScene(t)
	w.send(w.Participating.Peer, w.IWF.Config.Identities.Group, w.theirs(iwftest.Tac1)).Expect(200)
	assert.Equal(t, iwftest.ControllingFunction, w.IWF.State().Regroups()[0].Controlling)
	w.send(w.ParticipatingB.Peer, w.IWF.Config.Identities.Group, w.removal()).Expect(200)
	w.expectNoRecords()
}

func TestRestrictedRegroupsComeOnlyFromPartnersAndOurClients(t *testing.T) {
	w := newRegroupScene(t)
	w.IWF.Config.NonControlling.RestrictRegroups = true
	group := w.IWF.Config.Identities.Group
	w.send(w.Participating.Peer, group, w.theirs(iwftest.Tac1)).Expect(403)
	w.send(w.Participating.Peer, group, w.ours(iwftest.Tac1)).Expect(403)
	w.expectNoRecords()

	w.send(w.Controlling.Peer, group, w.theirs(iwftest.Tac1)).Expect(200)
	w.send(w.Participating.Peer, group, w.removal()).Expect(403)
	assert.Len(t, w.IWF.State().Regroups(), 1)
	w.send(w.Controlling.Peer, group, w.removal()).Expect(200)

	w.request(w.ours(iwftest.Tac1)).Expect(200)
	w.request(w.removal()).Expect(200)
	w.expectNoRecords()
}

func TestRegroupComesBackWithOurOwnIdentity(t *testing.T) {
	w := newRegroupScene(t)
	own := w.IWF.Config.Identities
	passedOn := iwftest.Set(sipmsg.PAssertedIdentity, core.Bracket(own.Originating))
	for _, body := range []mcpttinfo.Regroup{w.theirs(iwftest.Tac1), w.removal()} {
		request := w.request(body)
		message := w.Controlling.Expect(sip.MESSAGE)
		w.Controlling.Regroup(body, passedOn).Expect(200)
		message.Reply(200)
		request.Expect(200)
	}
	w.expectNoRecords()
}

func TestRegroupIsCreatedAndRemovedByAClient(t *testing.T) {
	w := newRegroupScene(t)
	w.Client.Affiliate([]iwf.GroupID{regroupTac3}).Expect(200)
	body := w.ours(regroupTac3, iwftest.FireNorth, iwftest.Dispatch)
	creation := w.request(body)
	message := w.Controlling.Expect(sip.MESSAGE)
	w.Controlling.ExpectNothing()
	assert.Equal(t, body, message.Regroup())
	assert.Equal(t, iwftest.Dana, message.Info.CallingUser, "not the one that the client named")
	message.ExpectHeader(sipmsg.PAssertedIdentity, core.Bracket(w.IWF.Config.Identities.Group))
	w.told(w.Client.Peer)
	creation.ExpectNoFinal()
	hosted := func() (is bool) {
		w.inspect(func(s *core.Step) { _, is = regroups.Hosted(s, regroupID) })
		return is
	}
	assert.False(t, hosted())
	w.request(w.removal()).Expect(500)
	message.Reply(200)
	creation.Expect(200)
	assert.True(t, hosted())

	w.request(w.removal()).Expect(200)
	body.Action = mcpttinfo.RemoveRegroup
	assert.Equal(t, body, w.told(w.Controlling.Peer))
	body.Groups = nil
	assert.Equal(t, body, w.told(w.Client.Peer))
	w.expectNoRecords()
	w.CheckLadder("testdata/regroup.ladder")
}

func TestRegroupIsRolledBackWhenAGroupRefuses(t *testing.T) {
	w := newRegroupScene(t)
	w.IWF.Do(iwf.Affiliate{User: iwftest.Radio1, Groups: []iwf.GroupID{iwftest.Tac1}})
	creation := w.request(w.ours(iwftest.Tac1, iwftest.FireNorth))
	w.Controlling.Expect(sip.MESSAGE).Reply(403, iwftest.Warning(sipmsg.WarnRegrouped))
	creation.Expect(480)
	w.Controlling.ExpectNothing()
	w.IWF.Expect(iwf.RegroupRemoved{User: iwftest.Radio1, Regroup: regroupID})
	w.expectNoRecords()
}

func TestRegroupIsRolledBackAtAGroupThatWasSilent(t *testing.T) {
	for name, end := range map[string]func(regroupScene, *iwftest.Request){
		"for good":       func(w regroupScene, _ *iwftest.Request) { w.Advance(16 * time.Second) },
		"until too late": func(_ regroupScene, message *iwftest.Request) { message.Reply(200) },
		"until a restart": func(w regroupScene, _ *iwftest.Request) {
			w.IWF.Restart()
			w.Controlling.ExpectNothing() // The first MESSAGE may still be on its way.
			w.Advance(16 * time.Second)
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newRegroupScene(t)
			creation := w.request(w.ours(iwftest.Tac1, iwftest.FireNorth))
			message := w.Controlling.Expect(sip.MESSAGE)
			w.Advance(16 * time.Second)
			creation.Expect(480)
			end(w, message)
			w.Controlling.Expect(sip.MESSAGE).Fail()
			w.request(w.ours(iwftest.FireNorth)).Expect(403).ExpectWarning(sipmsg.WarnRegroupIDInUse)
			w.Advance(3 * time.Second)
			assert.Equal(t, mcpttinfo.RemoveRegroup, w.told(w.Controlling.Peer).Action)
			w.expectNoRecords()
		})
	}
}

func TestRegroupNewsIsRepeatedUntilOvertaken(t *testing.T) {
	w := newRegroupScene(t)
	w.Participating.Affiliate(iwftest.Alice, iwftest.Tac1).Expect(200)
	w.Controlling.Regroup(w.theirs(iwftest.Tac1)).Expect(200)
	w.Participating.Expect(sip.MESSAGE).Fail()
	w.Advance(3 * time.Second)
	repeat := w.Participating.Expect(sip.MESSAGE)
	w.Controlling.Regroup(w.removal()).Expect(200)
	repeat.Fail()
	w.ExpectIdle()
	tries := w.Participating.Requests()
	assert.Len(t, tries, 7)
	for _, try := range tries {
		assert.Equal(t, mcpttinfo.RemoveRegroup, try.Regroup().Action)
	}
	assert.ErrorContains(t, iwftest.Next[iwf.Fault](w.IWF).Err, "gave up")
	w.expectNoRecords()
}

func TestRegroupRequestGoesToThePreconfiguredGroupsHost(t *testing.T) {
	w := newRegroupScene(t)
	creation := w.request(w.theirs(iwftest.FireNorth))
	w.Controlling.Expect(sip.MESSAGE).Reply(403, iwftest.Warning(sipmsg.WarnRegroupIDInUse))
	creation.Expect(403).ExpectWarning(sipmsg.WarnRegroupIDInUse)
	w.expectNoRecords()
}

// News of a removed regroup can come late, and only its sender is known. That is
// a non-controlling function, which would take a client's request for a focus's.
func TestRegroupIsCreatedWhereConfiguredDespiteOldNews(t *testing.T) {
	w := newRegroupScene(t)
	old := w.ours(iwftest.FireNorth)
	old.Users = []iwf.UserID{iwftest.Radio1}
	partner := w.Peer("sip:groups@partner.example.org")
	w.send(partner, w.IWF.Config.Identities.Terminating, old).Expect(200)

	creation := w.request(w.ours(iwftest.FireNorth))
	partner.ExpectNothing()
	w.told(w.Controlling.Peer)
	creation.Expect(200)
}

func TestRegroupThatWeHaveJoinedIsNotCreatedAgain(t *testing.T) {
	w := newRegroupScene(t)
	w.send(w.Controlling.Peer, w.IWF.Config.Identities.Group, w.theirs(regroupTac3)).Expect(200)
	w.request(w.theirs(iwftest.FireNorth)).Expect(403).ExpectWarning(sipmsg.WarnRegroupIDInUse)
	w.Controlling.ExpectNothing()
}

func TestRegroupAtTheTerminatingFunction(t *testing.T) {
	w := newRegroupScene(t)
	terminating, host := w.IWF.Config.Identities.Terminating, w.Peer("sip:groups@partner.example.org")
	body := w.theirs()
	body.Users = []iwf.UserID{iwftest.Radio1, iwftest.Dana, iwftest.Alice, iwftest.Radio1}
	w.send(host, terminating, body).Expect(200)
	message := w.Client.ExpectFor(sip.MESSAGE, iwftest.Dana)
	assert.Equal(t, w.theirs(), message.Regroup())
	message.Reply(200)
	assert.Equal(t, []iwf.Regrouped{{User: iwftest.Radio1, Regroup: iwf.Regroup{
		ID: regroupID, Preconfigured: iwftest.Dispatch, Controlling: iwftest.ControllingFunction,
	}}}, iwftest.All[iwf.Regrouped](w.IWF))
	w.inspect(func(s *core.Step) {
		assert.True(t, affiliations.Affiliated(s, iwftest.Dana, w.Client.ID, regroupID))
		assert.False(t, affiliations.Affiliated(s, iwftest.Alice, "", regroupID))
	})

	w.send(host, terminating, w.removal()).Expect(200)
	assert.Equal(t, iwftest.Dispatch, w.told(w.Client.Peer).PreconfiguredGroup)
	w.IWF.Expect(iwf.RegroupRemoved{User: iwftest.Radio1, Regroup: regroupID})
	w.expectNoRecords()
}
