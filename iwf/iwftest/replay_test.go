package iwftest_test

import (
	"bytes"
	"context"
	"io"
	"net/netip"
	"testing"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/host"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest/ladder"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// refusing is a Transport whose first request fails and whose others get 486.
type refusing struct {
	out  chan sip.Message
	sent []string
}

func (r *refusing) Send(m sip.Message) {
	r.sent = append(r.sent, m.String())
	r.out <- m
}

func (r *refusing) Run(ctx context.Context, deliver func(iwf.Event, iwf.Peer)) error {
	for first := true; ; first = false {
		select {
		case <-ctx.Done():
			return nil
		case m := <-r.out:
			var event iwf.Event = iwf.SendFailed{Request: m.(*sip.Request)}
			if !first {
				event = iwf.Received{Message: sip.NewResponseFromRequest(m.(*sip.Request), 486, "Busy Here", nil)}
			}
			deliver(event, iwf.Peer{Address: netip.MustParseAddrPort("127.0.0.1:5070"), Protocol: iwf.TCP})
		}
	}
}

// record runs a real host, with its own clock and seed, through three commands.
func record(t *testing.T, s *iwftest.Server) (recording []byte, sent []string) {
	var file bytes.Buffer
	transport, failed := &refusing{out: make(chan sip.Message, 8)}, make(chan iwf.Failed, 2)
	h, err := host.New(t.Context(), host.Options{
		Config: s.Config, Directory: s.Directory, Transport: transport, FixedPorts: somePorts, Record: &file,
		Indicate: func(i iwf.Indication) {
			if f, ok := i.(iwf.Failed); ok {
				failed <- f
			}
		},
	})
	require.NoError(t, err)
	ctx, stop := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- h.Run(ctx) }()
	for range 2 {
		_, err := h.Do(ctx, iwf.PlaceCall{User: iwftest.Radio1, Group: iwftest.FireNorth})
		require.NoError(t, err)
		<-failed
	}
	_, err = h.Do(ctx, iwf.Hangup{Call: "none"})
	require.ErrorIs(t, err, iwf.ErrUnknown)
	stop()
	require.NoError(t, <-done)
	return file.Bytes(), transport.sent
}

func sentIn(flow ladder.Ladder) (sent []string) {
	for _, row := range flow {
		if row.Packet != nil && row.From == "iwf" {
			sent = append(sent, string(row.Packet.Data))
		}
	}
	return sent
}

func TestARecordingReplaysToTheSameBytes(t *testing.T) {
	s := iwftest.New(t, iwftest.Options{}).IWF
	recording, sent := record(t, s)
	require.Len(t, sent, 2)

	var steps []iwf.Ref
	flow, err := iwftest.Replay(bytes.NewReader(recording), s.Config, s.Directory, func(step iwftest.Observation) {
		steps = append(steps, step.Result.Steps...)
	})
	require.NoError(t, err)
	assert.Equal(t, sent, sentIn(flow))
	assert.NotEmpty(t, steps)
	assert.Regexp(t, `(?s)PlaceCall.*INVITE could not be sent.*peer +-> iwf +486.*Hangup.*error: call "none"`, flow.String())
	require.NoError(t, flow.WritePcap(io.Discard))

	flow, err = iwftest.Replay(bytes.NewReader(recording[:len(recording)-5]), s.Config, s.Directory, nil)
	require.ErrorIs(t, err, io.ErrUnexpectedEOF)
	assert.Equal(t, sent, sentIn(flow), "what came before the cut")

	_, err = iwftest.Replay(bytes.NewReader(recording), s.Config, panicking{}, nil)
	require.ErrorContains(t, err, "panicked on iwf.PlaceCall")
	_, err = iwftest.Replay(bytes.NewReader([]byte(sipmsg.ICSI)), s.Config, s.Directory, nil)
	require.ErrorContains(t, err, "start of the recording")
}

// panicking is a Directory whose every method panics.
type panicking struct{ iwf.Directory }
