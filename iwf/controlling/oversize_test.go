package controlling_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	kit "github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

func TestAnEmergencyWhoseBodyIsAtTheLimitReachesTheMembers(t *testing.T) {
	s := newScene(t, alice, bo)
	call := s.pf.Call(alice, tac, kit.Emergency, func(m *kit.Message) {
		m.Info.ClientID = ""
		body, err := m.Info.Marshal()
		require.NoError(t, err)
		filler := "<anyExt><x>" + strings.Repeat("x", 128<<10-len(body)-len("<anyExt><x></x></anyExt>")) + "</x></anyExt>"
		m.Info, err = mcpttinfo.ParseInfo([]byte(strings.Replace(string(body), "</mcptt-Params>", filler+"</mcptt-Params>", 1)))
		require.NoError(t, err)
	})
	invite := s.invited(bo)
	require.Equal(t, []any{yes, alice, tac}, []any{invite.Info.Emergency, invite.Info.CallingUser, invite.Info.CallingGroup})
	require.ErrorIs(t, kit.Next[iwf.Fault](s.IWF).Err, mcpttinfo.ErrTooLarge)
	invite.Accept()
	call.Established()
}
