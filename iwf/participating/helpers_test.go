package participating_test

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
	eve       iwf.UserID  = "sip:eve@lmr.example.org"
	evePublic sipmsg.URI  = "sip:eve@ims.example.org"
	nowhere   iwf.GroupID = "sip:nowhere@mcptt.example.org"

	asDana    = "<" + string(kit.DanaPublic) + ">"
	asFocus   = "<" + string(kit.ControllingFunction) + ">"
	emergency = string(kit.EmergencyPriority)
	keys      = `<MKFC-GKTPs xmlns="urn:3gpp:ns:mcpttInfo:1.0"/>`
)

// world is the standard one, with a second client, Eve.
type world struct {
	*kit.World
	t *testing.T
}

func newWorld(t *testing.T) world {
	w := world{scenario.New(t), t}
	w.IWF.EditUser(eve, func(u *iwf.User) { u.Kind, u.PublicID = iwf.ClientUser, evePublic })
	return w
}

func (w world) eve() kit.Client {
	return kit.Client{Peer: w.Peer(evePublic), User: eve, ID: kit.ClientOf(eve)}
}

func (w world) dana(edit func(*iwf.User)) { w.IWF.EditUser(kit.Dana, edit) }

func (w world) allow(permissions ...iwf.Permission) {
	w.dana(func(u *iwf.User) { u.Allow = append(permissions, u.Allow...) })
}

func (w world) policy() *iwf.ParticipatingPolicy { return &w.IWF.Config.Participating }

func (w world) counts() iwf.ClientCounts { return w.IWF.State().ClientCounts(kit.Dana) }

func (w world) affiliations() map[iwf.GroupID]iwf.AffiliationStatus {
	return w.IWF.State().Affiliations(kit.Dana)
}

// call is the two dialogs of a relayed call, as the peers hold them.
type call struct{ client, focus *kit.Dialog }

func (w world) answer(placed *kit.Transaction) call {
	w.t.Helper()
	focus := w.Controlling.Expect(sip.INVITE).Accept()
	return call{placed.Established(), focus}
}

func (w world) groupCall(edits ...kit.Edit) call {
	w.t.Helper()
	return w.answer(w.Client.Call(kit.FireNorth, edits...))
}

func (w world) callAlice(edits ...kit.Edit) *kit.Transaction {
	w.t.Helper()
	return w.Client.CallUsers(mcpttinfo.Private, []iwf.UserID{kit.Alice}, edits...)
}

func (c call) hangUp() {
	bye := c.client.Bye()
	c.focus.Expect(sip.BYE).Reply(200)
	bye.Expect(200)
}

// leg returns the media plane's view of one leg of the only call.
func (w world) leg(party iwf.Party) iwf.Connect {
	w.t.Helper()
	legs := w.IWF.Media.OnlyCall().Legs
	require.Len(w.t, legs, 2)
	require.NotEqual(w.t, legs[0].Party, legs[1].Party)
	if legs[0].Party == party {
		return legs[0]
	}
	return legs[1]
}

func commands[C iwf.MediaCommand](w world) (found []C) {
	for _, command := range w.IWF.Media.Commands() {
		if c, ok := command.(C); ok {
			found = append(found, c)
		}
	}
	return found
}

// expectRefusal checks a refusal's status and warning, and that it left nothing behind.
func (w world) expectRefusal(send func() *kit.Transaction, status int, warning sipmsg.WarningCode) *kit.Response {
	w.t.Helper()
	before := w.IWF.State()
	response := send().Expect(status)
	if warning != 0 {
		response.ExpectWarning(warning)
	}
	w.Controlling.ExpectNothing()
	require.Equal(w.t, before.Counts(), w.IWF.State().Counts())
	require.Equal(w.t, before.ClientCounts(kit.Dana), w.counts())
	require.Equal(w.t, before.Affiliations(kit.Dana), w.affiliations())
	return response
}

// fault is one reason to refuse a request: a setting, an edit, or both.
type fault struct {
	name    string
	set     func(world)
	edit    kit.Edit
	status  int
	warning sipmsg.WarningCode
}

// checkOrder tries each fault alone, and together with all that the clause checks later.
func checkOrder(t *testing.T, faults []fault, prepare func(world) func(...kit.Edit) *kit.Transaction) {
	for i, first := range faults {
		for name, applied := range map[string][]fault{"alone": faults[i : i+1], "first": faults[i:]} {
			t.Run(first.name+" "+name, func(t *testing.T) {
				w := newWorld(t)
				send := prepare(w)
				var edits []kit.Edit
				for j := len(applied) - 1; j >= 0; j-- {
					if f := applied[j]; f.set != nil {
						f.set(w)
					}
					if f := applied[j]; f.edit != nil {
						edits = append(edits, f.edit)
					}
				}
				w.expectRefusal(func() *kit.Transaction { return send(edits...) }, first.status, first.warning)
			})
		}
	}
}

func congested() fault {
	return fault{name: "congested", set: func(w world) { w.IWF.Congested = true }, status: 500}
}

func unbound() fault {
	return fault{name: "unbound", edit: kit.Set(sipmsg.PAssertedIdentity, "<sip:stranger@ims.example.org>"), status: 404, warning: 141}
}

func noSpeech() fault { return fault{name: "codec", edit: wrongCodec, status: 488} }

func wrongCodec(m *kit.Message) {
	m.SDP.Speech.Codecs = []sipmsg.Codec{{Payload: 8, Name: "PCMA", Rate: 8000}}
}

func withKeys(m *kit.Message) { m.Info.MulticastKeys = keys }

func asAlice(m *kit.Message) { m.Info.CallingUser = kit.Alice }

func withToken() kit.Edit {
	return kit.Replace("<mcptt-Params>",
		`<mcptt-Params><mcptt-access-token type="Normal"><mcpttString>secret-token</mcpttString></mcptt-access-token>`)
}

func profile(edit func(*iwf.User)) func(world) { return func(w world) { w.dana(edit) } }

func deny(p iwf.Permission) func(world) {
	return profile(func(u *iwf.User) {
		var kept []iwf.Permission
		for _, allowed := range u.Allow {
			if allowed != p {
				kept = append(kept, allowed)
			}
		}
		u.Allow = kept
	})
}

// expectFromDana checks what every INVITE to a focus has (6.3.2.1.3, 6.3.2.1.4, 6.3.2.1.10).
func (w world) expectFromDana(target sipmsg.URI) *kit.Request {
	w.t.Helper()
	invite := w.Peer(target).Expect(sip.INVITE)
	require.Equal(w.t, target, invite.URI)
	invite.ExpectHeader(sipmsg.PAssertedIdentity, asDana)
	invite.ExpectHeader(sipmsg.PAssertedService, sipmsg.ICSI)
	require.True(w.t, invite.Header.Contains(sipmsg.Supported, "timer"))
	timer, present, err := invite.Header.SessionExpires()
	require.NoError(w.t, err)
	require.True(w.t, present)
	require.Empty(w.t, timer.Refresher)
	contact, _ := invite.Header.Contact()
	require.Equal(w.t, sipmsg.Features{MCPTT: true, ICSI: true}, contact.Features())
	require.Equal(w.t, kit.Dana, invite.Info.CallingUser)
	require.NotContains(w.t, string(invite.Bytes), "secret-token")
	return invite
}

// outage is a directory that cannot tell who anyone is.
type outage struct{ iwf.Directory }

func (outage) User(iwf.UserID) (*iwf.User, error)      { return nil, iwf.ErrUnavailable }
func (outage) BoundUser(sipmsg.URI) (*iwf.User, error) { return nil, iwf.ErrUnavailable }

func (w world) loseDirectory() { w.IWF.Directory = outage{w.IWF.Directory} }
