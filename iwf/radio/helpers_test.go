package radio_test

import (
	"slices"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
	sm "github.com/mcptt-iwf/mcptt/statemachine"
)

const (
	user     = iwftest.Radio1
	north    = iwftest.FireNorth
	dispatch = iwftest.Dispatch
	alice    = iwftest.Alice
	clientID = iwf.ClientID("urn:uuid:00000000-0000-4000-8000-000000002041")

	yes, no, absent = mcpttinfo.True, mcpttinfo.False, mcpttinfo.Absent
)

var (
	place = mcpttinfo.Coordinate{Latitude: 51.5, Longitude: -0.12}

	// The machines of a group, at the points that the clauses name.
	quiet             = sm.Group{}
	emergencyAsked    = sm.Group{MEG: sm.MEGConfirmPending, MEGC: sm.MEGCRequested}
	emergencyHeld     = sm.Group{MEG: sm.MEGInProgress, MEGC: sm.MEGCGranted}
	emergencyStanding = sm.Group{MEG: sm.MEGInProgress}
	perilAsked        = sm.Group{MIG: sm.MIGConfirmPending, MIGC: sm.MIGCRequested}
	perilHeld         = sm.Group{MIG: sm.MIGInProgress, MIGC: sm.MIGCGranted}
	perilStanding     = sm.Group{MIG: sm.MIGInProgress}

	infoPending = iwftest.Warning(sipmsg.WarnInfoPending)
)

func alerting(g sm.Group, alert sm.MEA) sm.Group {
	g.MEA = alert
	return g
}

// world is a scenario about one radio user and one group.
type world struct {
	*iwftest.World
	t     *testing.T
	group iwf.GroupID
}

func newWorld(t *testing.T, group iwf.GroupID) world {
	options := iwftest.Options{Observe: func(step iwftest.Observation) { assertCauses(t, step.Result) }}
	w := world{scenario.With(t, scenario.Options{Options: options}), t, group}
	w.IWF.EditUser(user, func(u *iwf.User) { u.ClientID = clientID })
	return w
}

// assertCauses checks that what the radio side learns names the step behind it.
func assertCauses(t *testing.T, result iwf.Result) {
	for i, effect := range result.Effects {
		switch e := effect.(type) {
		case iwf.RequestAnswered:
			if e.Status != sip.StatusForbidden { // A want of permission is no clause's step.
				assert.NotZero(t, result.Causes[i], "the cause of %#v", e)
			}
		case iwf.Incoming, iwf.Ringing, iwf.Established, iwf.Failed, iwf.Released, iwf.MachineChanged, iwf.PriorityChanged,
			iwf.AlertReceived, iwf.AlertCancelled, iwf.AlertAcknowledged, iwf.Participants, iwf.WatchEnded:
			assert.NotZero(t, result.Causes[i], "the cause of %#v", e)
		}
	}
}

// inBothKinds runs a test in a prearranged and in a chat group.
func inBothKinds(t *testing.T, test func(*testing.T, world)) {
	t.Run("prearranged", func(t *testing.T) { test(t, newWorld(t, north)) })
	t.Run("chat", func(t *testing.T) { test(t, newWorld(t, dispatch)) })
}

// place calls the world's group, or Alice if it has none.
func (w world) place(cmd iwf.PlaceCall) (iwf.CallID, *iwftest.Request) {
	w.t.Helper()
	cmd.User, cmd.Group = user, w.group
	if w.group == "" {
		cmd.To = alice
	}
	return w.IWF.Do(cmd), w.Controlling.Expect(sip.INVITE)
}

// up places a call, has it accepted, and passes over the indications so far.
func (w world) up(cmd iwf.PlaceCall, edits ...iwftest.Edit) (iwf.CallID, *iwftest.Dialog) {
	w.t.Helper()
	id, invite := w.place(cmd)
	dialog := invite.Accept(edits...)
	iwftest.All[iwf.Indication](w.IWF)
	return id, dialog
}

// reinvite gives a command and takes the re-INVITE that it sends.
func (w world) reinvite(d *iwftest.Dialog, cmd iwf.Command) *iwftest.Request {
	w.t.Helper()
	w.IWF.Do(cmd)
	return d.Expect(sip.INVITE)
}

// info is the body of the user's request, with these indications.
func (w world) info(indications mcpttinfo.Info) mcpttinfo.Info {
	kinds := map[iwf.GroupID]mcpttinfo.SessionType{north: mcpttinfo.Prearranged, dispatch: mcpttinfo.Chat, "": mcpttinfo.Private}
	indications.SessionType, indications.RequestURI = kinds[w.group], mcpttinfo.Target(w.group)
	indications.CallingUser, indications.ClientID = user, clientID
	return indications
}

func (w world) expectRequest(r *iwftest.Request, priority sipmsg.Priority, indications mcpttinfo.Info) {
	w.t.Helper()
	r.ExpectHeader(sipmsg.ResourcePriority, string(priority))
	r.ExpectInfo(w.info(indications))
	contact, _ := r.Header.Contact()
	assert.Equal(w.t, sipmsg.Features{MCPTT: true, ICSI: true}, contact.Features())
	require.NotNil(w.t, r.SDP)
	assert.Equal(w.t, "AMR-WB", r.SDP.Speech.Codecs[0].Name)
}

func (w world) expectState(want sm.Group, emergency sm.User) {
	w.t.Helper()
	assert.Equal(w.t, want, w.IWF.State().GroupMachines(user, w.group))
	assert.Equal(w.t, emergency == sm.UserSet, w.IWF.State().InEmergency(user), "the user's emergency state")
}

// expectAnswer takes a request's outcome: a refusal, or acceptance if status is 0.
func (w world) expectAnswer(id iwf.CallID, kind iwf.RequestKind, status int) {
	w.t.Helper()
	w.IWF.Expect(iwf.RequestAnswered{User: user, Call: id, Group: w.group, Request: kind, Accepted: status == 0, Status: status})
}

func (w world) expectMedia(id iwf.CallID, call, own iwf.Priority) {
	w.t.Helper()
	media := w.IWF.Media.Call(id)
	assert.Equal(w.t, call, media.Priority, "the call's priority")
	require.Len(w.t, media.Legs, 1)
	assert.Equal(w.t, own, media.Legs[0].Priority, "the user's own priority")
}

// expectError checks that a command is refused, and changes nothing.
func (w world) expectError(cmd iwf.Command, want error, why string) {
	w.t.Helper()
	before := w.IWF.State()
	_, err := w.IWF.Try(cmd)
	require.ErrorIs(w.t, err, want, "%#v", cmd)
	assert.ErrorContains(w.t, err, why)
	assert.Equal(w.t, before, w.IWF.State())
}

// expectNoRecords checks that the state holds nothing but its header.
func (w world) expectNoRecords() {
	w.t.Helper()
	records, err := w.IWF.State().Changes(iwf.State{})
	require.NoError(w.t, err)
	for _, r := range records {
		assert.Equal(w.t, "format", r.Key, "%s", r.Value)
	}
}

func (w world) deny(permissions ...iwf.Permission) {
	w.IWF.EditUser(user, func(u *iwf.User) {
		u.Allow = slices.DeleteFunc(slices.Clone(u.Allow), func(p iwf.Permission) bool { return slices.Contains(permissions, p) })
	})
}

func (w world) affiliation() iwf.AffiliationStatus { return w.IWF.State().Affiliations(user)[w.group] }

func assertPlace(t *testing.T, got *mcpttinfo.Coordinate) {
	t.Helper()
	require.NotNil(t, got)
	assert.InDelta(t, place.Latitude, got.Latitude, 1e-4)
	assert.InDelta(t, place.Longitude, got.Longitude, 1e-4)
}

func originatedBy(id iwf.UserID) iwftest.Edit {
	return func(m *iwftest.Message) { m.Info.OriginatedBy = id }
}

func sessionType(kind mcpttinfo.SessionType) iwftest.Edit {
	return func(m *iwftest.Message) { m.Info.SessionType = kind }
}

func onlyG711(m *iwftest.Message) {
	m.SDP.Speech.Codecs = []sipmsg.Codec{{Payload: 8, Name: "PCMA", Rate: 8000}}
}

// unavailable is a directory that cannot tell at present.
type unavailable struct{ iwf.Directory }

func (unavailable) User(iwf.UserID) (*iwf.User, error) { return nil, iwf.ErrUnavailable }
