package mcpttinfo_test

import (
	"testing"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
	"github.com/stretchr/testify/require"
)

func TestInfoRoundTrip(t *testing.T) {
	want := mcpttinfo.Info{SessionType: mcpttinfo.Chat, RequestURI: "sip:a@b", Emergency: mcpttinfo.True, AdhocEmergency: mcpttinfo.False, Organization: "A & B"}
	body, err := want.Marshal()
	require.NoError(t, err)
	got, err := mcpttinfo.ParseInfo(body)
	require.NoError(t, err)
	require.Equal(t, want, got)
}
