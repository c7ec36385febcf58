package affiliation_test

import (
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

func filterFor[ID ~string](id ID) kit.Edit {
	return kit.WithBody(mcpttinfo.FilterType, mcpttinfo.Filter{Tuple: mcpttinfo.TupleID(id)})
}

func TestARefreshReplacesTheFilter(t *testing.T) {
	w := scenario.New(t)
	hostLocally(w, north)
	w.Client.Affiliate(groups{north}).Expect(200)
	secondDevice(w).Affiliate(groups{north}).Expect(200)
	d := watch(w.Client.WatchAffiliations(kit.Dana, filterFor(w.Client.ID)))
	refresh := func(edits ...kit.Edit) (clients []iwf.ClientID) {
		d.Send(sip.SUBSCRIBE, edits...).Expect(200)
		for _, c := range notified(d).UserPresence().Clients {
			clients = append(clients, c.Client)
		}
		return clients
	}
	assert.Equal(t, []iwf.ClientID{tablet}, refresh(filterFor(tablet)))
	d.Send(sip.SUBSCRIBE, kit.WithBody(mcpttinfo.FilterType, kit.Text("<filter-set"))).Expect(400)
	assert.Equal(t, []iwf.ClientID{tablet}, refresh(), "a refresh with no filter keeps the last")
	assert.Len(t, refresh(filterFor("")), 2)
}

func TestARefreshAtTheOwnerCannotFilterForAnotherUser(t *testing.T) {
	w := scenario.New(t)
	d := watch(w.Participating.WatchAffiliation(kit.Alice, kit.Tac1))
	d.Send(sip.SUBSCRIBE, expires(forever), filterFor(kit.Bo)).Expect(400)
	d.ExpectNothing()
	d.Send(sip.SUBSCRIBE, expires(forever), filterFor(kit.Alice)).Expect(200)
	assert.Equal(t, kit.Alice, notified(d).GroupPresence().Users[0].User)
}

func TestANewFilterIsRelayed(t *testing.T) {
	w := scenario.New(t)
	allow(w, kit.Dana, iwf.AllowWatchAffiliations)
	sent := w.Client.WatchAffiliations(kit.Alice)
	up, down := w.Participating.Expect(sip.SUBSCRIBE).Reply(200), sent.Expect(200).Dialog
	pass := func() {
		up.Notify(mcpttinfo.PresenceType, mcpttinfo.UserPresence{User: kit.Alice}).Expect(200)
		assert.NotEmpty(t, notified(down).Parts)
	}
	pass()

	down.Send(sip.SUBSCRIBE, filterFor(tablet)).Expect(200)
	assert.Empty(t, notified(down).Parts, "what the old filter selected is not sent again")
	refresh := up.Expect(sip.SUBSCRIBE)
	assert.Equal(t, tablet, refresh.Filter().Tuple.Client())
	refresh.Reply(200)
	pass()

	down.Send(sip.SUBSCRIBE, filterFor(tablet)).Expect(200)
	assert.NotEmpty(t, notified(down).Parts)
	up.ExpectNothing()
}
