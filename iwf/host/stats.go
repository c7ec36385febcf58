package host

import (
	"maps"
	"sync"
	"time"

	"github.com/emiago/sipgo/sip"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/sipmsg"
)

// Stats is a snapshot of a Host's gauges and counters. Counters start at zero
// with each Host.
type Stats struct {
	// Counts are those of [Host.State].
	Counts iwf.Counts
	// Queue is what waits for a step, counted as in [Limits.Queue]. Indications
	// wait for [Options.Indicate], and Unstored effects for the Store.
	Queue, Indications, Unstored int
	// Congested says that new routine calls are being refused.
	Congested bool

	// Steps took StepTime in all, and LongestStep at most.
	Steps                 uint64
	StepTime, LongestStep time.Duration
	Panics                uint64
	// Refusals counts the responses of 400 and above that were sent.
	Refusals map[Refusal]uint64
	// Shed counts the events and commands that were refused or dropped with no
	// step, for want of room in the queue.
	Shed               uint64
	DroppedIndications uint64

	// Saves counts the calls of [Store.Save], which took SaveTime in all.
	Saves, FailedSaves uint64
	SaveTime           time.Duration
	// StoreError is nil while the Store is healthy.
	StoreError error
}

// Refusal is a kind of failure response.
type Refusal struct {
	Status int
	// Warning is the response's first MCPTT warning, or 0.
	Warning sipmsg.WarningCode
}

// Stats returns a snapshot, which the caller may keep.
func (h *Host) Stats() Stats {
	var snapshot Stats
	h.meter.update(func(s *Stats) {
		snapshot = *s
		snapshot.Refusals = maps.Clone(s.Refusals)
	})
	snapshot.Counts, snapshot.Congested = h.State().Counts(), h.isCongested() || h.backedUp() || !h.acksKeepUp()
	snapshot.Queue, snapshot.Indications, snapshot.Unstored = h.inbox.weight(), h.notices.weight(), int(h.held.Load())
	return snapshot
}

// meter holds the counters.
type meter struct {
	mu    sync.Mutex
	stats Stats
}

func (m *meter) update(change func(*Stats)) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change(&m.stats)
}

func (m *meter) countShed() { m.update(func(s *Stats) { s.Shed++ }) }

func (m *meter) countStep(took time.Duration) {
	m.update(func(s *Stats) {
		s.Steps++
		s.StepTime += took
		s.LongestStep = max(s.LongestStep, took)
	})
}

func (m *meter) countSave(took time.Duration, err error) {
	m.update(func(s *Stats) {
		s.Saves++
		s.SaveTime += took
		if err != nil {
			s.FailedSaves++
		}
	})
}

func (m *meter) countRefusal(msg sip.Message) {
	res, ok := msg.(*sip.Response)
	if !ok || res.StatusCode < sip.StatusBadRequest {
		return
	}
	var warnings sipmsg.Header
	for _, field := range res.Headers() {
		if field.Name() == sipmsg.WarningField {
			warnings = warnings.With(sipmsg.WarningField, field.Value())
		}
	}
	kind := Refusal{Status: res.StatusCode}
	for _, warning := range warnings.Warnings() {
		if kind.Warning == 0 {
			kind.Warning = warning.Code
		}
	}
	m.update(func(s *Stats) {
		if s.Refusals == nil {
			s.Refusals = map[Refusal]uint64{}
		}
		s.Refusals[kind]++
	})
}
