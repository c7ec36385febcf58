package core_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mcptt-iwf/mcptt/internal/core"
	"github.com/mcptt-iwf/mcptt/internal/store"
	"github.com/mcptt-iwf/mcptt/internal/wire"
	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// insist asks for a change whose Subject is the text.
func (r *rig) insist(id store.LegID, on store.Insistence, text string) {
	r.Helper()
	r.do(func(s *core.Step) {
		s.Change(id, store.Change{Purpose: "priority", Insists: on, Content: wire.Content{Header: sipmsg.Header{{Name: "Subject", Value: text}}}})
	})
}

// refuseFor answers each re-INVITE with the status, for so long, and counts them.
func (r *rig) refuseFor(d time.Duration, status int) (count int) {
	for range d / time.Second {
		if len(r.sent) > 0 && label(r.sent[0]) == "INVITE" {
			count++
			r.reply(r.expect("INVITE"), status, wire.Content{})
		}
		r.wait(time.Second)
	}
	return count
}

func TestOnlyAnUnsettledChangeIsRepeated(t *testing.T) {
	for status, repeated := range map[int][2]bool{403: {}, 488: {}, 500: {false, true}, 408: {true, true}, 503: {true, true}, 504: {true, true}} {
		for i, on := range []store.Insistence{store.OnAnswer, store.OnTelling} {
			r := newRig(t)
			r.insist(r.outgoing(), on, "up")
			r.reply(r.expect("INVITE"), status, wire.Content{})
			require.Equal(t, repeated[i], heard[core.Changed](r).Again, "%d, insisting on %s", status, on)
			if r.wait(3 * time.Second); repeated[i] {
				r.reply(r.expect("INVITE"), 200, withMedia())
				settled := heard[core.Changed](r)
				assert.True(t, settled.Succeeded() && settled.Late && !settled.Again)
				r.expect("ACK")
			}
			r.expect()
		}
	}
}

func TestSilentDialogIsEndedAfterThreeTries(t *testing.T) {
	r := newRig(t)
	r.insist(r.outgoing(), store.OnTelling, "up")
	r.wait(100 * time.Second)
	r.expect("INVITE", "INVITE", "INVITE")
	assert.Equal(t, 408, heard[core.Changed](r).Status)
	r.wait(5 * time.Second)
	r.expect("BYE")
	assert.Equal(t, core.TimedOut, heard[core.Ended](r).Cause)
}

func TestQuickFailuresArePacedAndOnlyDoubtEndsTheDialog(t *testing.T) {
	r := newRig(t)
	id := r.outgoing()
	r.insist(id, store.OnTelling, "up")
	assert.InDelta(t, 10, r.refuseFor(2*time.Minute, 500), 1)
	r.expect()

	r.insist(id, store.OnTelling, "up")
	assert.InDelta(t, 10, r.refuseFor(70*time.Second, 503), 1)
	r.expect("BYE")
}

func TestNewsReplacesARepeatAndARequestFollowsIt(t *testing.T) {
	r := newRig(t)
	id := r.outgoing()
	r.insist(id, store.OnTelling, "stale")
	r.insist(id, store.OnTelling, "newer")
	r.reply(r.expect("INVITE"), 503, wire.Content{})
	newer := r.expect("INVITE")
	assert.Equal(t, "newer", newer.Header.Get("Subject"))
	r.reply(newer, 503, wire.Content{})

	r.insist(id, store.OnTelling, "newest")
	newest := r.expect("INVITE")
	assert.Equal(t, "newest", newest.Header.Get("Subject"), "it does not wait out the pause")
	r.reply(newest, 503, wire.Content{})

	r.insist(id, store.OnAnswer, "request")
	r.wait(3 * time.Second)
	repeat := r.expect("INVITE")
	assert.Equal(t, "newest", repeat.Header.Get("Subject"))
	r.reply(repeat, 200, withMedia())
	assert.Equal(t, "request", r.expect("ACK", "INVITE").Header.Get("Subject"))
}

func TestStaleNewsIsNotRetried(t *testing.T) {
	for status, header := range map[int]string{491: "Subject: glare", 500: "Retry-After: 2", 422: "Min-SE: 3600"} {
		r := newRig(t)
		id := r.outgoing()
		r.insist(id, store.OnTelling, "the emergency is over")
		stale := r.expect("INVITE")
		r.insist(id, store.OnTelling, "there is a new emergency")
		r.reply(stale, status, content(header))
		r.wait(4 * time.Second)
		newer := r.expect("INVITE")
		assert.Equal(t, "there is a new emergency", newer.Header.Get("Subject"), status)
		r.reply(newer, 200, withMedia())
		r.expect("ACK")
	}
}

func TestRequestThatARestartRepeatedOutlastsTheFirstCopy(t *testing.T) {
	r := newRig(t)
	r.insist(r.outgoing(), store.OnAnswer, "up")
	r.event(iwf.Restarted{})
	r.reply(r.expect("INVITE", "INVITE"), 500, wire.Content{})
	assert.True(t, heard[core.Changed](r).Again, "the first copy may yet be granted")
	r.wait(3 * time.Second)
	r.expect("INVITE")
}
