package sipgotransport

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
)

func TestRequestOnALostConnectionGoesAgainOnce(t *testing.T) {
	core := newListener(t)
	r := start(t, Options{NextHop: core.hop()})
	r.send(message{method: "INVITE", id: "1"}.String())
	first := core.peer()
	text := first.expect("INVITE")
	require.NoError(t, first.conn.Close())

	second := core.peer()
	assert.Equal(t, text, second.expect("INVITE"))
	require.NoError(t, second.conn.Close())
	assert.False(t, r.sendFailed().TimedOut)
}

func TestUntrustedConnectionGivesWayAtTheLimit(t *testing.T) {
	r := start(t, Options{Limits: Limits{Connections: 1}, Trusted: func(iwf.Peer) bool { return false }})
	stranger := r.tcpPeer()
	r.quiet(stranger)
	r.quiet(r.tcpPeer())
	stranger.expectClosed()
}
