//go:build unix

package main

import (
	"net"
	"os"
	"testing"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/examples/cluster/internal/natstest"
	"github.com/mcptt-iwf/mcptt/iwf/host"
	"github.com/mcptt-iwf/mcptt/iwf/sipgotransport"
)

// In a paused process this fence races with the host's, so it is tested alone too.
func TestADeposedFrontHaltsBeforeItWrites(t *testing.T) {
	core, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	require.NoError(t, err)
	defer core.Close()
	halted := make(chan error, 1)
	f, err := listen(sipgotransport.Config{Address: "127.0.0.1:0"}, func(err error) {
		select {
		case halted <- err:
		default:
		}
		<-t.Context().Done()
	})
	require.NoError(t, err)
	t.Cleanup(func() { f.Close() })
	f.fenceWith(func() error { return host.ErrDeposed })

	request, err := sip.ParseMessage([]byte(options("UDP", f.Addr().String(), "sip:"+core.LocalAddr().String(), 1)))
	require.NoError(t, err)
	f.Send(request)
	select {
	case err := <-halted:
		require.ErrorIs(t, err, host.ErrDeposed)
	case <-time.After(natstest.Patience):
		require.FailNow(t, "it did not halt")
	}
	require.NoError(t, core.SetReadDeadline(time.Now().Add(100*time.Millisecond)))
	_, err = core.Read(make([]byte, 1<<16))
	require.ErrorIs(t, err, os.ErrDeadlineExceeded)
}
