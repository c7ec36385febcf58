package mcpttinfo_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

func TestWithoutAccessTokenKeepsTheRest(t *testing.T) {
	const token = `<mcptt-access-token type="Normal"><mcpttString>secret</mcpttString></mcptt-access-token>`
	read := func(first string) mcpttinfo.Info {
		info, err := mcpttinfo.ParseInfo([]byte(`<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>` + first +
			`<session-type>chat</session-type><anyExt><used-priority>3</used-priority></anyExt></mcptt-Params></mcpttinfo>`))
		require.NoError(t, err)
		return info
	}
	require.NotEqual(t, read(""), read(token))
	require.Equal(t, read(""), read(token).WithoutAccessToken())
}
