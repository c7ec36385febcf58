package host

import (
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/mcpttinfo"
)

// FuzzGlance holds the glance to the reader: a body that passes as plain must
// raise nothing, or an emergency could be shed as routine.
func FuzzGlance(f *testing.F) {
	for _, params := range []string{
		`<emergency-ind>false</emergency-ind><mcptt-request-uri>` + burning + `</mcptt-request-uri>`,
		`<alert-ind type="Normal"><mcpttBoolean>false</mcpttBoolean></alert-ind><broadcast-ind>true</broadcast-ind>`,
		`<mcptt-request-uri type="Normal"><mcpttURI>` + calm + `</mcpttURI></mcptt-request-uri><!--<m:imminentperil-ind>1-->`,
		`<emergency-ind>true</emergency-ind><anyExt><adhoc-emergency-ind><![CDATA[true]]></adhoc-emergency-ind></anyExt>`,
	} {
		f.Add(withBody(request(sip.INVITE, "1"), params).Parts[0].Body)
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		quick, plain := glance(body)
		info, err := mcpttinfo.ParseInfo(body)
		if !plain || err != nil { // The procedures refuse what cannot be read.
			return
		}
		for _, flag := range []mcpttinfo.Flag{info.Emergency, info.ImminentPeril, info.Alert, info.AdhocEmergency} {
			require.NotEqual(t, mcpttinfo.True, flag)
			require.True(t, quick.cancels || flag == mcpttinfo.Absent)
		}
		require.Contains(t, []mcpttinfo.Target{quick.target, ""}, info.RequestURI)
	})
}
