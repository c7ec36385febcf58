package noncontrolling_test

import (
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

const (
	// zed is a user of the temporary group's other constituents.
	zed iwf.UserID = "sip:zed@mcptt.example.org"

	isTrue, isFalse = mcpttinfo.True, mcpttinfo.False
)

// callScene is a world in which Alice and Bo are affiliated to Tac1, and one
// scripted function serves them and Cy.
type callScene struct {
	*kit.World
	t     *testing.T
	pf    kit.Participating
	media *kit.Media
	// alice and bo are their dialogs, once the group has a call.
	alice, bo *kit.Dialog
}

func idleGroup(t *testing.T) *callScene {
	t.Helper()
	w := scenario.New(t)
	w.IWF.EditUser(kit.Cy, func(u *iwf.User) { u.Participating = kit.ParticipatingA })
	s := &callScene{World: w, t: t, pf: w.Participating, media: w.IWF.Media}
	s.pf.Affiliate(kit.Alice, kit.Tac1).Expect(200)
	s.pf.Affiliate(kit.Bo, kit.Tac1).Expect(200)
	return s
}

func ongoingCall(t *testing.T, edits ...kit.Edit) *callScene {
	t.Helper()
	s := idleGroup(t)
	s.start(edits...)
	return s
}

func mergedCall(t *testing.T) (*callScene, *kit.Dialog) {
	t.Helper()
	s := ongoingCall(t)
	return s, s.merge().Established()
}

func (s *callScene) start(edits ...kit.Edit) {
	s.t.Helper()
	call := s.pf.Call(kit.Alice, kit.Tac1, edits...)
	s.bo = s.invited(kit.Bo).Accept()
	s.alice = call.Established()
}

func (s *callScene) edit(change func(*iwf.Group)) { s.IWF.EditGroup(kit.Tac1, change) }

func (s *callScene) merge(edits ...kit.Edit) *kit.Transaction {
	return s.Controlling.InviteGroup(kit.Tac1, kit.Patch9, append([]kit.Edit{fromZed}, edits...)...)
}

func (s *callScene) invited(user iwf.UserID) *kit.Request {
	s.t.Helper()
	return s.pf.ExpectFor(sip.INVITE, user)
}

func (s *callScene) status() iwf.GroupStatus { return s.IWF.State().HostedGroup(kit.Tac1) }

// expectLocal checks that Alice and Bo are in a call that we control, in the
// signalling and in the media plane.
func (s *callScene) expectLocal() {
	s.t.Helper()
	call := s.media.OnlyCall()
	require.Equal(s.t, []any{iwf.FloorServer, false, false, 2}, []any{call.Mode, call.Switching, call.Temporary, len(call.Legs)})
	require.Empty(s.t, s.status().MergedInto)
	s.alice.ExpectNothing(sip.BYE)
	s.bo.ExpectNothing(sip.BYE)
}

func (s *callScene) expectMerged() {
	s.t.Helper()
	call := s.media.OnlyCall()
	require.Equal(s.t, []any{iwf.NonControlling, false}, []any{call.Mode, call.Switching})
	require.Equal(s.t, kit.Patch9, s.status().MergedInto)
}

// refused expects a failure that leaves the state as it was.
func (s *callScene) refused(send func() *kit.Transaction, status int, warnings ...sipmsg.WarningCode) *kit.Response {
	s.t.Helper()
	before := s.IWF.State()
	response := send().Expect(status)
	response.ExpectWarning(warnings...)
	changes, err := s.IWF.State().Changes(before)
	require.NoError(s.t, err)
	require.Empty(s.t, changes)
	return response
}

func fromZed(m *kit.Message) { m.Info.CallingUser = zed }

func foreignCodec(m *kit.Message) {
	m.SDP.Speech.Codecs = []sipmsg.Codec{{Payload: 8, Name: "PCMA", Rate: 8000}}
}

func expectBye(dialogs ...*kit.Dialog) {
	for _, d := range dialogs {
		d.Expect(sip.BYE).Reply(200)
	}
}

func acceptReinvite(d *kit.Dialog) *kit.Request {
	request := d.Expect(sip.INVITE)
	request.Accept()
	return request
}

// participants answers a NOTIFY, and returns whom it lists.
func participants(d *kit.Dialog) (users []iwf.UserID) {
	notify := d.Expect(sip.NOTIFY)
	notify.Reply(200)
	for _, p := range notify.Conference().Users {
		users = append(users, p.User)
	}
	return users
}
