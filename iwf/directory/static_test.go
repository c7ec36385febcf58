package directory_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/scenario"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/directory"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

var _ iwf.ClientDirectory = (*directory.Static)(nil)

func ExampleNew() {
	_, err := directory.New([]iwf.User{
		{ID: "sip:ana@lmr.example.org", Kind: iwf.RadioUser},
		{ID: "sip:bo@mcptt.example.org", Kind: iwf.RemoteUser},
	}, nil)
	fmt.Println(err)
	// Output: bad configuration: users[1] "sip:bo@mcptt.example.org": field Participating: a remote user needs one
}

func TestStaticHoldsCanonicalCopies(t *testing.T) {
	users := []iwf.User{{
		ID: "SIP:%61na@LMR", Kind: iwf.ClientUser, PublicID: "sip:ana@IMS", MaxGroupCalls: scenario.Limit(1),
		Allow: []iwf.Permission{iwf.AllowAlert}, PrivateCallList: []iwf.UserID{"sip:bo@LMR"},
	}}
	groups := []iwf.Group{{
		ID: "sip:g@LMR", Type: mcpttinfo.Chat, RegroupedInto: "sip:t@LMR", Constituents: []iwf.GroupID{"sip:c@LMR"},
		Members: map[iwf.UserID]iwf.Member{"sip:ana@LMR": {Required: true}},
	}}
	d, err := directory.New(users, groups)
	require.NoError(t, err)
	assert.Equal(t, iwf.UserID("sip:bo@LMR"), users[0].PrivateCallList[0], "the input is unchanged")
	*users[0].MaxGroupCalls, users[0].Allow[0] = 9, iwf.AllowRegroup
	clear(groups[0].Members)

	user, err := d.User("sip:ana@lmr")
	require.NoError(t, err)
	assert.Equal(t, &iwf.User{
		ID: "sip:ana@lmr", Kind: iwf.ClientUser, PublicID: "sip:ana@ims", MaxGroupCalls: scenario.Limit(1),
		Allow: []iwf.Permission{iwf.AllowAlert}, PrivateCallList: []iwf.UserID{"sip:bo@lmr"},
	}, user)
	bound, err := d.BoundUser("sip:ana@Ims")
	require.NoError(t, err)
	assert.Same(t, user, bound)
	group, err := d.Group("sip:g@lmr")
	require.NoError(t, err)
	assert.Equal(t, &iwf.Group{
		ID: "sip:g@lmr", Type: mcpttinfo.Chat, RegroupedInto: "sip:t@lmr", Constituents: []iwf.GroupID{"sip:c@lmr"},
		Members: map[iwf.UserID]iwf.Member{"sip:ana@lmr": {Required: true}},
	}, group)

	_, err = d.User("sip:Ana@lmr")
	require.ErrorIs(t, err, iwf.ErrUnknown, "the user part keeps its case")
	_, err = new(directory.Static).Group("sip:g@lmr")
	require.ErrorIs(t, err, iwf.ErrUnknown)
}

func TestStaticNamesTheEntryAndField(t *testing.T) {
	first := iwf.User{ID: "sip:a@x", Kind: iwf.ClientUser, PublicID: "sip:a@ims"}
	firstGroup := iwf.Group{ID: "sip:g@x", Type: mcpttinfo.Chat}
	d, err := directory.New([]iwf.User{first}, nil)
	require.NoError(t, err)
	for _, c := range []struct {
		field string
		spoil func(*iwf.User, *iwf.Group)
	}{
		{"users ID", func(u *iwf.User, _ *iwf.Group) { u.ID = "" }},
		{"users ID", func(u *iwf.User, _ *iwf.Group) { u.ID = "sip:a@X" }},
		{"users Kind", func(u *iwf.User, _ *iwf.Group) { u.Kind = "" }},
		{"users Answer", func(u *iwf.User, _ *iwf.Group) { u.Answer = iwf.AnswerForced }},
		{"users PublicID", func(u *iwf.User, _ *iwf.Group) { u.PublicID = "sip:a@IMS" }},
		{"users Participating", func(u *iwf.User, _ *iwf.Group) { u.Participating = "no uri" }},
		{"users MaxGroupCalls", func(u *iwf.User, _ *iwf.Group) { u.MaxGroupCalls = scenario.Limit(-1) }},
		{"users Barred", func(u *iwf.User, _ *iwf.Group) { u.Barred = []mcpttinfo.SessionType{"privat"} }},
		{"users PrivateCallList", func(u *iwf.User, _ *iwf.Group) { u.PrivateCallList = []iwf.UserID{"bo"} }},
		{"groups ID", func(_ *iwf.User, g *iwf.Group) { g.ID = "sip:g@X" }},
		{"groups Type", func(_ *iwf.User, g *iwf.Group) { g.Type = mcpttinfo.Private }},
		{"groups Members", func(_ *iwf.User, g *iwf.Group) { g.Members = map[iwf.UserID]iwf.Member{"sip:a@x": {}, "sip:a@X": {}} }},
		{"groups RegroupedInto", func(_ *iwf.User, g *iwf.Group) { g.RegroupedInto = g.ID }},
		{"groups Constituents", func(_ *iwf.User, g *iwf.Group) { g.Constituents = []iwf.GroupID{g.ID} }},
		{"groups HangTime", func(_ *iwf.User, g *iwf.Group) { g.HangTime = -1 }},
	} {
		user, group := iwf.User{ID: "sip:b@x", Kind: iwf.RadioUser}, iwf.Group{ID: "sip:h@x", Type: mcpttinfo.Chat}
		c.spoil(&user, &group)
		err := d.Replace([]iwf.User{first, user}, []iwf.Group{firstGroup, group})
		require.ErrorIs(t, err, iwf.ErrConfig, c.field)
		var list, field string
		_, _ = fmt.Sscan(c.field, &list, &field)
		assert.Regexp(t, list+`\[1\] ".*": field `+field+":", err.Error())
		_, err = d.Group(firstGroup.ID)
		require.ErrorIs(t, err, iwf.ErrUnknown, "a refused list changes nothing")
	}
}

func TestStaticIsReplacedWhileInUse(t *testing.T) {
	users := []iwf.User{{ID: "sip:a@x", Kind: iwf.RadioUser}}
	d, err := directory.New(users, nil)
	require.NoError(t, err)
	var wg sync.WaitGroup
	wg.Go(func() {
		for range 200 {
			assert.NoError(t, d.Replace(users, nil))
		}
	})
	for range 2000 {
		_, err := d.User("sip:a@x")
		require.NoError(t, err)
	}
	wg.Wait()
	require.NoError(t, d.Replace(nil, nil))
	_, err = d.User("sip:a@x")
	require.ErrorIs(t, err, iwf.ErrUnknown)
}
