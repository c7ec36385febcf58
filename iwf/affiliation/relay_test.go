package affiliation_test

import (
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

var command = mcpttinfo.Command{Affiliate: groups{kit.FireNorth}, Deaffiliate: groups{kit.Tac1}}

// proposal sends Alice's command to the terminating function.
func proposal(from *kit.Peer, user iwf.UserID, edits ...kit.Edit) *kit.Transaction {
	ready := []kit.Edit{about(user), calling(kit.Alice), kit.WithBody(mcpttinfo.CommandType, command)}
	return from.Send(sip.MESSAGE, identities.Terminating, append(ready, edits...)...)
}

func TestProposalReachesAClient(t *testing.T) {
	w := scenario.New(t)
	allow(w, kit.Alice, iwf.AllowRecommendAffiliation)
	for _, preferences := range [][]string{nil, {sipmsg.AcceptICSI}} {
		sent := proposal(w.Participating.Peer, kit.Dana, kit.Set(sipmsg.AcceptContact, preferences...))
		message := w.Client.Expect(sip.MESSAGE)
		assert.Equal(t, kit.DanaPublic, message.URI)
		message.ExpectHeader(sipmsg.AcceptContact, sipmsg.AcceptICSI)
		message.ExpectInfo(mcpttinfo.Info{RequestURI: mcpttinfo.Target(kit.Dana), CallingUser: kit.Alice})
		assert.Equal(t, command, message.Command())
		sent.ExpectNoFinal()
		message.Reply(200)
		sent.Expect(200)
	}
	requireEmpty(t, w.IWF.State())
}

func TestProposalMayBeLeftToTheSendersServer(t *testing.T) {
	w := scenario.New(t)
	w.IWF.Config.Affiliation.AllowRemoteProposals = true
	proposal(w.Participating.Peer, kit.Radio1).Expect(200)
	assert.Equal(t, kit.Alice, kit.Next[iwf.AffiliationProposed](w.IWF).By)
	proposal(w.Participating.Peer, kit.Radio1, calling(kit.Dana)).Expect(403)
	proposal(w.Participating.Peer, kit.Radio1, calling(nobody)).Expect(403)
}

func TestProposalReachesARadioUser(t *testing.T) {
	w := scenario.New(t)
	allow(w, kit.Alice, iwf.AllowRecommendAffiliation)
	proposal(w.Participating.Peer, kit.Radio1).Expect(200)
	w.IWF.Expect(iwf.AffiliationProposed{User: kit.Radio1, By: kit.Alice, Affiliate: command.Affiliate, Deaffiliate: command.Deaffiliate})
	requireEmpty(t, w.IWF.State())
}

func TestProposalIsRelayedWithItsOutcome(t *testing.T) {
	for theirs, ours := range map[int]int{200: 200, 403: 403, 302: 480, 407: 500, 503: 500} {
		w := scenario.New(t)
		allow(w, kit.Dana, iwf.AllowRecommendAffiliation)
		sent := proposal(w.Client.Peer, kit.Cy, to(identities.Originating))
		message := w.ParticipatingB.Expect(sip.MESSAGE)
		message.ExpectInfo(mcpttinfo.Info{RequestURI: mcpttinfo.Target(kit.Cy), CallingUser: kit.Dana})
		message.Reply(theirs, kit.Warning(sipmsg.WarnUserUnknown))
		sent.Expect(ours).ExpectWarning(sipmsg.WarnUserUnknown)
	}
}

func TestPublishIsRelayed(t *testing.T) {
	w := scenario.New(t)
	allow(w, kit.Dana, iwf.AllowAffiliateOthers)
	sent := w.Client.Affiliate(nil, about(kit.Alice), calling(kit.Bo), groupList(kit.Alice, tablet, "p", kit.FireNorth))
	publish := w.Participating.Expect(sip.PUBLISH)
	assert.Equal(t, kit.Dana, publish.Info.CallingUser)
	publish.ExpectHeader(sipmsg.Expires, forever)
	publish.ExpectHeader(sipmsg.Event, "presence")
	assert.Equal(t, statuses{kit.FireNorth: ""}, shown(publish, tablet))
	publish.Reply(200, kit.Set(sipmsg.SIPETag, "theirs"))

	sent = w.Client.Affiliate(nil, tagOnly(sent.Expect(200).Header.Get(sipmsg.SIPETag)), expires("0"))
	publish = w.Participating.ExpectFor(sip.PUBLISH, kit.Alice)
	publish.ExpectHeader(sipmsg.SIPIfMatch, "theirs")
	publish.Reply(200)
	sent.Expect(200).ExpectHeader(sipmsg.Expires, "0")
	requireEmpty(t, w.IWF.State())
}

func TestSubscriptionIsRelayed(t *testing.T) {
	state := mcpttinfo.UserPresence{User: kit.Alice, PublishID: "theirs"}
	terminated := kit.Set(sipmsg.SubscriptionState, "terminated;reason=timeout")
	begin := func(t *testing.T, edits ...kit.Edit) (*kit.World, *kit.Transaction, *kit.Request) {
		t.Helper()
		w := scenario.New(t)
		allow(w, kit.Dana, iwf.AllowWatchAffiliations)
		sent := w.Client.WatchAffiliations(kit.Alice, edits...)
		sent.ExpectNoFinal()
		return w, sent, w.Participating.ExpectFor(sip.SUBSCRIBE, kit.Alice)
	}
	t.Run("until the client leaves", func(t *testing.T) {
		w, sent, subscribe := begin(t)
		assert.Equal(t, kit.Dana, subscribe.Info.CallingUser)
		up, down := subscribe.Reply(200), sent.Expect(200).Dialog
		down.ExpectNothing()
		up.Notify(mcpttinfo.PresenceType, state).Expect(200)
		assert.Equal(t, state, notified(down).UserPresence())
		down.Send(sip.SUBSCRIBE, expires("0")).Expect(200)
		assert.Equal(t, state, notified(down).UserPresence())
		up.Expect(sip.SUBSCRIBE).Reply(200)
		up.Notify(mcpttinfo.PresenceType, state, terminated).Expect(200)
		requireEmpty(t, w.IWF.State())
	})
	for name, seconds := range map[string]string{"a fetch": "0", "until the server ends it": forever} {
		t.Run(name, func(t *testing.T) {
			w, sent, subscribe := begin(t, expires(seconds))
			subscribe.ExpectHeader(sipmsg.Expires, seconds)
			subscribe.Dialog.Notify(mcpttinfo.PresenceType, state, terminated).Expect(200)
			subscribe.Reply(200)
			down := sent.Expect(200).Dialog
			last := notified(down)
			assert.Equal(t, state, last.UserPresence())
			assert.Contains(t, last.Header.Get(sipmsg.SubscriptionState), "terminated")
			down.ExpectNothing()
			requireEmpty(t, w.IWF.State())
		})
	}
	t.Run("refused", func(t *testing.T) {
		w, sent, subscribe := begin(t)
		subscribe.Reply(403)
		sent.Expect(403)
		requireEmpty(t, w.IWF.State())
	})
}
