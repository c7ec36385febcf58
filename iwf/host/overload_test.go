package host

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// stalled returns a rig whose loop is stuck in a step until resume is called.
func stalled(t *testing.T, queue int) (r *rig, resume func()) {
	stuck := make(chan struct{})
	r = newRig(t, Options{Limits: Limits{Queue: queue}})
	r.step = func(env iwf.Env, state iwf.State, event iwf.Event) (iwf.Result, error) {
		<-stuck
		return toy(env, state, event)
	}
	r.run().media.report(iwf.LegLost{})
	synctest.Wait()
	return r, func() { close(stuck) }
}

func TestHalfAQueueCongests(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, resume := stalled(t, 8)
		for i := range 6 {
			r.receive(request(sip.INVITE, fmt.Sprint(i)), trusted)
		}
		assert.True(t, r.Stats().Congested)
		resume()
		var congested []bool
		for _, step := range r.steps.take()[1:] {
			congested = append(congested, step.Env.Congested)
		}
		assert.Equal(t, []bool{true, true, false, false, false, false}, congested)
		assert.Equal(t, []string{"0 200", "1 200", "2 200", "3 200", "4 200", "5 200"}, r.transport.statuses())
	})
}

func TestClassOfMessage(t *testing.T) {
	invite, message := request(sip.INVITE, "1"), request(sip.MESSAGE, "1")
	with := func(name, value string) sipmsg.Message {
		m := invite
		m.Header = m.Header.With(name, value)
		return m
	}
	response := inDialog(invite)
	response.Status = 200
	h := Host{options: Options{Config: testConfig()}}
	for want, messages := range map[class][]sipmsg.Message{
		routine: {
			invite, message, request(sip.PUBLISH, "1"), with(sipmsg.ResourcePriority, "mcpttp.0"),
			withInfo(invite, "emergency-ind", "false"), withInfo(invite, "broadcast-ind", "true"),
		},
		ongoing: {inDialog(invite), request(sip.CANCEL, "1"), request(sip.ACK, "1"), response, with(sipmsg.TargetDialog, "x")},
		urgent: {
			with(sipmsg.ResourcePriority, "wps.1, MCPTTP.15"), with(sipmsg.ResourcePriority, "mcpttp.14"),
			withInfo(invite, "emergency-ind", "true"), withInfo(invite, "emergency-ind", "<mcpttBoolean>1</mcpttBoolean>"),
			withInfo(invite, "imminentperil-ind", "true"), withInfo(invite, "adhoc-emergency-ind", "true"),
			withInfo(invite, "emergency-ind", "garbled"), withInfo(inDialog(invite), "emergency-ind", "true"),
			withInfo(message, "alert-ind", "true"), withInfo(message, "alert-ind", "false"),
		},
	} {
		for i, m := range messages {
			assert.Equal(t, want, h.classOfMessage(m, trusted), "message %d", i)
			assert.Equal(t, want, h.classOfMessage(m, iwf.Peer{Names: []string{"Core.example.org"}}), "message %d", i)
			assert.Equal(t, routine, h.classOfMessage(m, untrusted), "message %d", i)
		}
	}
}

func TestEmergencyGetsThroughAFullQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const queue, flood = 4, 200
		r, resume := stalled(t, queue)
		done := func(iwf.CallID, error) {}
		// offer floods the host, and returns how many were let in.
		offer := func(m sipmsg.Message, peer iwf.Peer) int {
			for range flood {
				r.receive(m, peer)
			}
			refusals := r.transport.take()
			for _, refusal := range refusals {
				got, err := sipmsg.Read(refusal)
				require.NoError(t, err)
				require.Equal(t, 500, got.Status)
				require.Equal(t, "5", got.Header.Get(sipmsg.RetryAfter))
				require.NotEmpty(t, got.To.Tag())
			}
			return flood - len(refusals)
		}
		emergency := withInfo(request(sip.INVITE, "emergency"), "emergency-ind", "true")

		assert.Equal(t, queue, offer(request(sip.INVITE, "routine"), trusted))
		assert.Zero(t, offer(emergency, untrusted))
		require.ErrorIs(t, r.Submit(iwf.PlaceCall{}, done), iwf.ErrOverloaded)
		require.ErrorIs(t, r.Submit(iwf.Affiliate{}, done), iwf.ErrOverloaded)
		require.NoError(t, r.Submit(iwf.Hangup{}, done))

		assert.Equal(t, 7*queue-1, offer(inDialog(request(sip.BYE, "ongoing")), trusted))
		require.ErrorIs(t, r.Submit(iwf.Hangup{}, done), iwf.ErrOverloaded)
		r.receive(inDialog(request(sip.ACK, "unanswered")), trusted)
		for _, command := range []iwf.Command{iwf.PlaceCall{Priority: iwf.Emergency}, iwf.RaiseAlert{}, iwf.Upgrade{}} {
			require.NoError(t, r.Submit(command, done))
		}
		assert.Equal(t, 2*queue-3, offer(emergency, trusted))
		for range flood {
			r.media.report(iwf.CallInactive{})
		}
		stats := r.Stats()
		assert.Equal(t, 16*queue, stats.Queue)
		assert.EqualValues(t, 5*flood+8-16*queue, stats.Shed)

		resume()
		assert.Len(t, r.steps.take(), 1+16*queue)
	})
}

func TestLargeMessagesCountForMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, resume := stalled(t, 100)
		defer resume()
		m := request(sip.MESSAGE, "1")
		m.Header = m.Header.With(sipmsg.Subject, strings.Repeat("x", 5*4096))
		m.Parts = []sipmsg.Part{{Type: "text/plain", Body: make([]byte, 20*4096)}}
		r.receive(m, trusted)
		assert.Equal(t, 26, r.Stats().Queue)
	})
}

func TestStuckIndicateStallsNoCall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stuck := make(chan struct{})
		var seen list[iwf.CallID]
		r := newRig(t, Options{Limits: Limits{Indications: 2}, Indicate: func(i iwf.Indication) {
			<-stuck
			seen.add(i.(iwf.Incoming).Call)
		}}).run()
		for _, call := range []iwf.PlaceCall{{User: "a"}, {User: "b"}, {User: "c"}, {User: "lost"}, {User: "urgent", Priority: iwf.Emergency}} {
			_, err := r.Do(t.Context(), call)
			require.NoError(t, err)
			synctest.Wait()
		}
		assert.Len(t, r.transport.take(), 5)
		assert.True(t, r.Stats().Congested)
		assert.EqualValues(t, 1, r.Stats().DroppedIndications)
		assert.Contains(t, r.log.text(), "dropped")
		require.ErrorIs(t, r.Submit(iwf.Hangup{}, func(iwf.CallID, error) {}), iwf.ErrOverloaded)
		alert := r.submit(iwf.RaiseAlert{})

		close(stuck)
		assert.Equal(t, []iwf.CallID{"a", "b", "c", "urgent"}, seen.take())
		require.NoError(t, <-alert)
	})
}

func TestQueueKeepsOrderAsItGrows(t *testing.T) {
	q, next := newQueue[int](), 0
	for i := range 1000 {
		require.True(t, q.push(i, 1, unbounded))
		if i%3 == 0 {
			got, _ := q.pop()
			require.Equal(t, next, got)
			next++
		}
	}
	q.close()
	assert.False(t, q.push(0, 1, unbounded))
	q.serve(func(got int) {
		require.Equal(t, next, got)
		next++
	})
	assert.Equal(t, 1000, next)
}

func TestNewsOfAPriorityOrAlertIsUrgent(t *testing.T) {
	for _, i := range []iwf.Indication{iwf.Incoming{Priority: iwf.Emergency}, iwf.Incoming{Alert: true}, iwf.PriorityChanged{}, iwf.AlertReceived{}} {
		assert.True(t, isUrgent(i), "%#v", i)
	}
	assert.False(t, isUrgent(iwf.Incoming{}))
	assert.False(t, isUrgent(iwf.Released{}))
}
