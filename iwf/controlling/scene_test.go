package controlling_test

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
	alice, bo, cy = kit.Alice, kit.Bo, kit.Cy
	tac           = kit.Tac1
	yes, no       = mcpttinfo.True, mcpttinfo.False

	normal    = string(kit.NormalPriority)
	peril     = string(kit.ImminentPerilPriority)
	emergency = string(kit.EmergencyPriority)
)

var here = mcpttinfo.Coordinate{Latitude: 48.1, Longitude: 11.5}

// scene is a world in which one scripted function serves Alice, Bo and Cy.
type scene struct {
	*kit.World
	t      *testing.T
	pf     kit.Participating
	policy *iwf.ControllingPolicy
}

func newScene(t *testing.T, affiliated ...iwf.UserID) *scene {
	t.Helper()
	w := scenario.New(t)
	w.IWF.EditUser(cy, func(u *iwf.User) { u.Participating = kit.ParticipatingA })
	s := &scene{World: w, t: t, pf: w.Participating, policy: &w.IWF.Config.Controlling}
	s.affiliate(tac, affiliated...)
	return s
}

func (s *scene) affiliate(group iwf.GroupID, users ...iwf.UserID) {
	s.t.Helper()
	for _, user := range users {
		s.pf.Affiliate(user, group).Expect(200)
	}
}

func (s *scene) edit(change func(*iwf.Group)) { s.IWF.EditGroup(tac, change) }

func (s *scene) rule(user iwf.UserID, member iwf.Member) {
	s.edit(func(g *iwf.Group) { g.Members[user] = member })
}

func (s *scene) chat() { s.edit(func(g *iwf.Group) { g.Type = mcpttinfo.Chat }) }

func (s *scene) invited(user iwf.UserID) *kit.Request {
	s.t.Helper()
	return s.pf.ExpectFor(sip.INVITE, user)
}

// told takes a user's emergency notification.
func (s *scene) told(user iwf.UserID) *kit.Request {
	s.t.Helper()
	message := s.pf.ExpectFor(sip.MESSAGE, user)
	message.Reply(200)
	return message
}

// call has Alice call Tac1, and the members answer.
func (s *scene) call(members ...iwf.UserID) (caller *kit.Dialog, called []*kit.Dialog) {
	s.t.Helper()
	call := s.pf.Call(alice, tac)
	for _, user := range members {
		called = append(called, s.invited(user).Accept())
	}
	return call.Established(), called
}

func (s *scene) status() iwf.GroupStatus { return s.IWF.State().HostedGroup(tac) }

// seat returns a user's latest Connect in the only call.
func (s *scene) seat(user iwf.UserID) iwf.Connect {
	s.t.Helper()
	for _, leg := range s.IWF.Media.OnlyCall().Legs {
		if leg.User == user && leg.Party == iwf.ToMember {
			return leg
		}
	}
	require.Failf(s.t, "not connected", "%s has no leg", user)
	return iwf.Connect{}
}

// refused expects a failure that leaves the state as it was.
func (s *scene) refused(send func() *kit.Transaction, status int, warnings ...sipmsg.WarningCode) *kit.Response {
	s.t.Helper()
	before := s.IWF.State()
	response := send().Expect(status)
	response.ExpectWarning(warnings...)
	changes, err := s.IWF.State().Changes(before)
	require.NoError(s.t, err)
	require.Empty(s.t, changes)
	return response
}

func hungUp(dialogs ...*kit.Dialog) {
	for _, d := range dialogs {
		d.Expect(sip.BYE).Reply(200)
	}
}

// reinvited accepts the server's re-INVITE.
func reinvited(d *kit.Dialog) *kit.Request {
	request := d.Expect(sip.INVITE)
	request.Accept()
	return request
}

// roster answers a NOTIFY, and returns who is connected.
func roster(d *kit.Dialog) (users []iwf.UserID) {
	notify := d.Expect(sip.NOTIFY)
	notify.Reply(200)
	for _, p := range notify.Conference().Users {
		if p.Status == mcpttinfo.Connected {
			users = append(users, p.User)
		}
	}
	return users
}

func otherCodec(m *kit.Message) {
	m.SDP.Speech.Codecs = []sipmsg.Codec{{Payload: 8, Name: "PCMA", Rate: 8000}}
}

func as(user iwf.UserID) kit.Edit {
	return func(m *kit.Message) { m.Info.CallingUser, m.Info.ClientID = user, kit.ClientOf(user) }
}

// outage is a directory that cannot tell of one user or group.
type outage struct {
	iwf.Directory
	id string
}

func (o outage) User(id iwf.UserID) (*iwf.User, error) {
	if string(id) == o.id {
		return nil, iwf.ErrUnavailable
	}
	return o.Directory.User(id)
}

func (o outage) Group(id iwf.GroupID) (*iwf.Group, error) {
	if string(id) == o.id {
		return nil, iwf.ErrUnavailable
	}
	return o.Directory.Group(id)
}
