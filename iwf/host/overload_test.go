package host

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/emiago/sipgo/sip"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/iwftest"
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

// callIDs names the steps after the one that stalled.
func (r *rig) callIDs() (ids []string) {
	for _, event := range r.events()[1:] {
		if received, ok := event.(iwf.Received); ok {
			ids = append(ids, callIDOf(dataOf(received.Message)))
		} else {
			ids = append(ids, fmt.Sprintf("%T", event))
		}
	}
	return ids
}

// backlog queues routine calls "0" and up: shortQueue in turn, and more behind.
func (r *rig) backlog(behind int) {
	for i := range shortQueue + behind {
		r.receive(request(sip.INVITE, fmt.Sprint(i)), trusted)
	}
}

func TestOrderOfSteps(t *testing.T) {
	emergency := withInfo(request(sip.INVITE, "emergency"), "emergency-ind", "true")
	bubble(t, "a short queue keeps the order of arrival", func(t *testing.T) {
		r, resume := stalled(t, 1000)
		r.receive(request(sip.PUBLISH, "publish"), trusted)
		r.receive(request(sip.INVITE, "routine"), trusted)
		r.receive(emergency, trusted)
		resume()
		assert.Equal(t, []string{"publish", "routine", "emergency"}, r.callIDs())
	})
	bubble(t, "all else passes a backlog of new routine work", func(t *testing.T) {
		r, resume := stalled(t, 1000)
		r.backlog(2)
		r.submit(iwf.PlaceCall{User: "a"})
		r.receive(emergency, untrusted)
		r.media.report(iwf.PortsReserved{})
		r.receive(inDialog(request(sip.BYE, "bye")), trusted)
		r.submit(iwf.Affiliate{User: "b"})
		r.submit(iwf.RaiseAlert{User: "c"})
		r.receive(withInfo(request(sip.MESSAGE, "alert"), "alert-ind", "true"), trusted)
		resume()
		assert.Equal(t, []string{
			"iwf.PortsReserved", "bye", "iwf.Affiliate", "iwf.RaiseAlert", "alert", "32", "33", "iwf.PlaceCall", "emergency",
		}, r.callIDs()[shortQueue:])
	})
	bubble(t, "a CANCEL takes its INVITE along", func(t *testing.T) {
		r, resume := stalled(t, 1000)
		r.backlog(3)
		r.receive(request(sip.CANCEL, "33"), trusted)
		r.receive(emergency, trusted)
		resume()
		assert.Equal(t, []string{"33 200", "33 200", "emergency 200", "32 200", "34 200"}, r.transport.statuses()[shortQueue:])
		assert.Equal(t, sip.INVITE, r.events()[1+shortQueue].(iwf.Received).Message.(*sip.Request).Method)
		assert.Empty(t, r.inbox.behind)
	})
	for _, later := range []iwf.Command{
		iwf.PlaceCall{User: "sip:b@HOST", Alert: true}, iwf.RaiseAlert{User: "sip:b@host"}, iwf.CancelAlert{User: "sip:b@host"},
		iwf.ClearEmergency{User: "sip:b@host"}, iwf.ForgetPriority{User: "sip:b@host"}, iwf.Affiliate{User: "sip:b@host"},
	} {
		bubble(t, fmt.Sprintf("%T takes its user's call along", later), func(t *testing.T) {
			r, resume := stalled(t, 1000)
			r.backlog(0)
			other, own := iwf.PlaceCall{User: "sip:a@host"}, iwf.PlaceCall{User: "sip:b@host"}
			for _, command := range []iwf.Command{other, own, later} {
				r.submit(command)
			}
			resume()
			assert.Equal(t, []iwf.Event{own, later, other}, r.events()[1+shortQueue:])
		})
	}
	bubble(t, "no call begins after all are released", func(t *testing.T) {
		r, resume := stalled(t, 1000)
		r.backlog(2)
		r.submit(iwf.ReleaseAll{})
		resume()
		assert.Equal(t, []string{"32", "33", "iwf.ReleaseAll"}, r.callIDs()[shortQueue:])
	})
}

// The alert makes the call an emergency, which State cannot yet show.
func TestACallThatFollowsItsUsersAlertIsUrgent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, resume := stalled(t, 1000)
		r.backlog(2)
		r.submit(iwf.RaiseAlert{User: "sip:b@host"})
		r.submit(iwf.PlaceCall{User: "sip:b@HOST"})
		ctx, giveUp := context.WithCancel(t.Context())
		giveUp()
		_, err := r.Do(ctx, iwf.RaiseAlert{User: "sip:c@host"})
		require.ErrorIs(t, err, context.Canceled)
		resume()
		assert.Equal(t, []string{"iwf.RaiseAlert", "iwf.PlaceCall", "32", "33"}, r.callIDs()[shortQueue:])
		assert.Empty(t, r.raising.users)
	})
}

func TestACancelIsAboutItsCallsUser(t *testing.T) {
	w := iwftest.New(t, iwftest.Options{})
	call := w.IWF.Do(iwf.PlaceCall{User: iwftest.Radio1, Group: iwftest.FireNorth})
	for _, command := range []iwf.Command{iwf.Upgrade{Call: call}, iwf.CancelEmergency{Call: call}, iwf.CancelImminentPeril{Call: call}} {
		assert.EqualValues(t, iwftest.Radio1, userOf(command, w.IWF.State()), "%T", command)
	}
}

func TestCongestionIsJudgedOnArrival(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, resume := stalled(t, 8)
		for i := range 6 {
			r.receive(request(sip.INVITE, fmt.Sprint(i)), trusted)
		}
		assert.Equal(t, []string{"4 500", "5 500"}, r.transport.statuses(), "a refusal waits for no step")
		r.receive(request(sip.PUBLISH, "late"), trusted)
		r.submit(iwf.PlaceCall{})
		r.receive(request(sip.REFER, "refer"), trusted)
		r.media.report(iwf.PortsReserved{})
		r.receive(inDialog(request(sip.INVITE, "ongoing")), trusted)
		r.submit(iwf.Answer{})
		assert.True(t, r.Stats().Congested)
		resume()
		var congested []bool
		for _, step := range r.steps.take()[1:] {
			congested = append(congested, step.Env.Congested)
		}
		assert.Equal(t, []bool{false, false, false, false, true, false, false, false, true, true}, congested)
		assert.False(t, r.Stats().Congested)
	})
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

		assert.Equal(t, queue/2, offer(request(sip.INVITE, "routine"), trusted))
		assert.Equal(t, queue/2, offer(request(sip.PUBLISH, "routine"), trusted))
		assert.Zero(t, offer(emergency, untrusted))
		require.ErrorIs(t, r.Submit(iwf.Affiliate{}, done), iwf.ErrOverloaded)
		require.NoError(t, r.Submit(iwf.Hangup{}, done))

		assert.Equal(t, 7*queue-1, offer(inDialog(request(sip.BYE, "ongoing")), trusted))
		require.ErrorIs(t, r.Submit(iwf.Hangup{}, done), iwf.ErrOverloaded)
		require.ErrorIs(t, r.Submit(iwf.PlaceCall{}, done), iwf.ErrOverloaded)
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
		assert.EqualValues(t, 6*flood+8-16*queue, stats.Shed)

		resume()
		assert.Len(t, r.steps.take(), 1+16*queue)
	})
}

// A balancer that took us for dead would take the emergency calls away.
func TestAProbeIsAnsweredAheadOfABacklog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const queue = 100
		r, resume := stalled(t, queue)
		for i := range queue {
			r.receive(request(sip.PUBLISH, fmt.Sprint(i)), trusted)
		}
		r.receive(request(sip.OPTIONS, "probe"), trusted)
		resume()
		assert.Equal(t, "probe 200", r.transport.statuses()[shortQueue])
	})
}

func TestLateAcksKeepOutOnlyRoutineInvites(t *testing.T) {
	w := iwftest.New(t, iwftest.Options{})
	first := w.Controlling.Invite(iwftest.Radio1, iwftest.FireNorth).Expect(200)
	w.Advance(300 * time.Millisecond)
	w.Controlling.Invite(iwftest.Radio1, iwftest.Dispatch).Expect(200)
	w.Advance(300 * time.Millisecond)
	oneLate := w.IWF.State()
	w.Advance(300 * time.Millisecond)
	twoLate := w.IWF.State()
	records, err := twoLate.Changes(iwf.State{})
	require.NoError(t, err)
	restored, err := iwf.Load(records)
	require.NoError(t, err)
	first.Ack()

	for name, c := range map[string]struct {
		state   iwf.State
		routine int
	}{"one": {oneLate, 200}, "two": {twoLate, 500}, "two, restored": {restored, 500}, "one again": {w.IWF.State(), 200}} {
		bubble(t, name, func(t *testing.T) {
			r := newRig(t, Options{Limits: Limits{Queue: 4}})
			r.step = func(env iwf.Env, _ iwf.State, event iwf.Event) (iwf.Result, error) {
				assert.False(t, env.Congested)
				return toy(env, c.state, event)
			}
			r.run().media.report(iwf.LegLost{})
			synctest.Wait()
			assert.Equal(t, c.routine == 500, r.Stats().Congested)
			for _, m := range []sipmsg.Message{
				request(sip.INVITE, "routine"), withInfo(request(sip.INVITE, "emergency"), "emergency-ind", "true"),
				inDialog(request(sip.INVITE, "ongoing")), request(sip.PUBLISH, "publish"),
			} {
				r.receive(m, trusted)
				synctest.Wait()
			}
			assert.Equal(t, []string{fmt.Sprint("routine ", c.routine), "emergency 200", "ongoing 200", "publish 200"}, r.transport.statuses())
		})
	}
	bubble(t, "a short queue keeps its order", func(t *testing.T) {
		r, stuck := newRig(t, Options{Limits: Limits{Queue: 4}}), make(chan struct{})
		r.step = func(env iwf.Env, _ iwf.State, event iwf.Event) (iwf.Result, error) {
			if event == (iwf.CallInactive{}) {
				<-stuck
			}
			return toy(env, twoLate, event)
		}
		r.run().media.report(iwf.LegLost{})
		synctest.Wait()
		r.media.report(iwf.CallInactive{})
		synctest.Wait()
		r.receive(request(sip.PUBLISH, "publish"), trusted)
		r.receive(withInfo(request(sip.INVITE, "emergency"), "emergency-ind", "true"), trusted)
		close(stuck)
		assert.Equal(t, []string{"publish 200", "emergency 200"}, r.transport.statuses())
	})
}

func TestStrangersCannotCongest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r, resume := stalled(t, 200)
		defer resume()
		for range 200 {
			r.receive(request(sip.OPTIONS, "stranger"), untrusted)
		}
		assert.Len(t, r.transport.take(), 150)
		r.receive(request(sip.INVITE, "routine"), trusted)
		assert.Empty(t, r.transport.take())
		assert.False(t, r.Stats().Congested)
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

func TestSlowIndicateRefusesNoEmergencyCommand(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 4
		r := newRig(t, Options{Limits: Limits{Indications: limit}})
		data := store.Begin(store.State{})
		data.Radio.Calls.Put("emergency", store.RadioCall{ID: "emergency", Priority: uint8(iwf.Emergency)})
		data.Radio.Calls.Put("routine", store.RadioCall{ID: "routine"})
		r.publish(iwf.State(data.Commit(store.State{})))
		fill := func() {
			for range limit {
				r.indicate(iwf.AlertReceived{})
			}
		}
		submit := func(command iwf.Command) error { return r.Submit(command, func(iwf.CallID, error) {}) }

		fill()
		assert.NoError(t, submit(iwf.RaiseAlert{User: "sip:a@host"}))
		assert.NoError(t, submit(iwf.PlaceCall{User: "sip:a@host"}), "the alert makes it an emergency call")
		assert.NoError(t, submit(iwf.Answer{Call: "emergency"}))
		require.ErrorIs(t, submit(iwf.PlaceCall{User: "sip:b@host"}), iwf.ErrOverloaded)
		require.ErrorIs(t, submit(iwf.Answer{Call: "routine"}), iwf.ErrOverloaded)
		fill()
		require.ErrorIs(t, submit(iwf.RaiseAlert{User: "sip:a@host"}), iwf.ErrOverloaded)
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
	for _, i := range []iwf.Indication{
		iwf.Incoming{Priority: iwf.Emergency}, iwf.Incoming{Alert: true}, iwf.Established{Priority: iwf.ImminentPeril}, iwf.PriorityChanged{},
		iwf.RequestAnswered{}, iwf.AlertReceived{}, iwf.AlertCancelled{}, iwf.AlertAcknowledged{},
	} {
		assert.True(t, isUrgent(i), "%#v", i)
	}
	assert.False(t, isUrgent(iwf.Incoming{}))
	assert.False(t, isUrgent(iwf.Established{}))
	assert.False(t, isUrgent(iwf.Released{}))
}
