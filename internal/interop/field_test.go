//go:build unix

package interop

import (
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// sampleCall is what every field sample announces to the radio side.
var sampleCall = object{
	"user": engine, "from": alice, "group": fireNorth, "type": "prearranged",
	"emergency": true, "imminent_peril": false, "alert": false,
}

// perCall is what may differ between two answers: the SDP origin and the ports.
var perCall = regexp.MustCompile(`(?m)^(o=.*|m=\w+ [1-9]\d*)`)

func TestEveryFieldSampleSetsUpTheSameCall(t *testing.T) {
	t.Parallel()
	files, err := filepath.Glob(filepath.Join(samples, "*.sip"))
	require.NoError(t, err)
	require.GreaterOrEqual(t, len(files), 23)

	clean := answerTo(t, "clean.sip")
	for _, line := range []string{`m=audio [1-9]\d* RTP/AVP 97`, `a=rtpmap:97 AMR-WB/16000`, `m=application [1-9]\d* udp MCPTT`} {
		assert.Regexp(t, `(?m)^`+line+`\r$`, clean.body)
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			ok := answerTo(t, filepath.Base(file))
			assert.Equal(t, "timer", ok.header.Get("Require"))
			assert.Equal(t, "1800;refresher=uas", ok.header.Get("Session-Expires"))
			assert.Equal(t, perCall.ReplaceAllString(clean.body, ""), perCall.ReplaceAllString(ok.body, ""))
		})
	}
}

// answerTo takes a sample from INVITE to BYE and returns its 200. The gateway
// is new, so that one sample's emergency cannot stand in for another's.
func answerTo(t *testing.T, sample string) message {
	p := newPeer(t)
	g := startGateway(t, config, p.hop)
	conn := p.dial(g)
	d := p.invite(conn, sample, "sample")
	incoming := g.expect("incoming", nil)
	assert.Subset(t, incoming, sampleCall)
	g.expect("established", object{"call": incoming["call"]})
	g.requireState(engine, fireNorth, object{"MEG": "in-progress", "calls": 1.0})
	d.request(conn, "BYE")
	g.expect("released", object{"call": incoming["call"]})
	g.requireNoCalls()
	return d.ok
}
