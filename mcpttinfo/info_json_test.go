package mcpttinfo_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

func TestInfoTooLargeToSendCanStillBeStored(t *testing.T) {
	info, err := mcpttinfo.ParseInfo([]byte(`<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0" xmlns:x="urn:x"><mcptt-Params>
		<mcptt-access-token>secret</mcptt-access-token><session-type>chat</session-type>
		<emergency-ind>true</emergency-ind><alert-ind>false</alert-ind><associated-group-id>sip:g@h</associated-group-id>
		<x:a>` + strings.Repeat(`>`, 40_000) + `</x:a><anyExt><x:b/></anyExt></mcptt-Params><x:c/><anyExt><x:d/></anyExt></mcpttinfo>`))
	require.NoError(t, err)
	_, err = info.Marshal()
	require.ErrorIs(t, err, mcpttinfo.ErrTooLarge, "escaping has made it grow")

	stored, err := json.Marshal(info)
	require.NoError(t, err)
	var loaded mcpttinfo.Info
	require.NoError(t, json.Unmarshal(stored, &loaded))
	assert.Equal(t, info, loaded)
}

func TestDamagedStoredInfoIsRefused(t *testing.T) {
	var info mcpttinfo.Info
	assert.ErrorIs(t, json.Unmarshal([]byte(`{"emergency-ind":"yes"}`), &info), mcpttinfo.ErrUnreadable)
	assert.ErrorIs(t, json.Unmarshal([]byte(`{"emergency":"true"}`), &info), mcpttinfo.ErrMalformed)
	assert.Error(t, json.Unmarshal([]byte(`[]`), &info))
}
