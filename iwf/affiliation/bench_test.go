package affiliation_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/directory"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/router"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// BenchmarkChange has one radio user leave and rejoin a hosted group whose
// members are all affiliated. Both sides run, with all their SIP.
func BenchmarkChange(b *testing.B) {
	for _, size := range []int{100, 10_000} {
		b.Run(fmt.Sprint("members=", size), func(b *testing.B) {
			users, ids := make([]iwf.User, size), make([]iwf.UserID, size)
			for i := range users {
				ids[i] = iwf.UserID(fmt.Sprintf("sip:radio-%05d@lmr.example.org", i))
				users[i] = iwf.User{ID: ids[i], Kind: iwf.RadioUser}
			}
			static, err := directory.New(users, []iwf.Group{{ID: north, Type: mcpttinfo.Prearranged, Members: kit.Members(ids...)}})
			require.NoError(b, err)
			env, state := exampleEnv(), iwf.State{}
			env.Directory = static
			set := func(user iwf.UserID, list groups) {
				result, err := router.Step(env, state, iwf.Affiliate{User: user, Groups: list})
				require.NoError(b, err)
				state = result.State
			}
			for _, id := range ids {
				set(id, groups{north})
			}
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				set(ids[i%size], nil)
				set(ids[i%size], groups{north})
			}
			require.Len(b, state.AffiliatedUsers(north), size)
		})
	}
}
