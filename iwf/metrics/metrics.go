package metrics

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"

	"github.com/mcptt-iwf/mcptt/iwf/host"
)

// Handler serves /metrics, and a health check at /healthz and /health that gives
// 200, or 503 while the store is failing. Give it [host.Host.Stats]. It has no
// authentication.
func Handler(stats func() host.Stats) http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /metrics", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
		writeMetrics(w, stats())
	})
	// Congestion is not ill health: a balancer that left us would take the emergency calls away too.
	health := func(w http.ResponseWriter, _ *http.Request) {
		if stats().StoreError != nil {
			http.Error(w, "the store is failing", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	}
	mux.HandleFunc("GET /healthz", health)
	mux.HandleFunc("GET /health", health)
	return mux
}

// writeMetrics writes Prometheus's text format.
func writeMetrics(w io.Writer, s host.Stats) {
	head := func(name, kind, help string) {
		fmt.Fprintf(w, "# HELP iwf_%s %s\n# TYPE iwf_%[1]s %[3]s\n", name, help, kind)
	}
	congested := 0.0
	if s.Congested {
		congested = 1
	}
	for _, m := range []struct {
		name, kind, help string
		value            float64
	}{
		{"calls", "gauge", "Calls that exist.", float64(s.Counts.Calls)},
		{"legs", "gauge", "Call legs, closing ones included.", float64(s.Counts.Legs)},
		{"subscriptions", "gauge", "Subscriptions in both directions.", float64(s.Counts.Subscriptions)},
		{"queue_depth", "gauge", "Events that wait for a step.", float64(s.Queue)},
		{"congested", "gauge", "1 while new routine calls are refused.", congested},
		{"steps_total", "counter", "Events handled.", float64(s.Steps)},
		{"step_seconds_total", "counter", "Time spent handling events.", s.StepTime.Seconds()},
		{"longest_step_seconds", "gauge", "The longest that one event has taken.", s.LongestStep.Seconds()},
		{"panics_total", "counter", "Steps that panicked.", float64(s.Panics)},
		{"shed_total", "counter", "Events refused or dropped with no step.", float64(s.Shed)},
		{"dropped_indications_total", "counter", "Indications that the output had no room for.", float64(s.DroppedIndications)},
		{"saves_total", "counter", "Writes to the store.", float64(s.Saves)},
		{"failed_saves_total", "counter", "Writes to the store that failed.", float64(s.FailedSaves)},
		{"save_seconds_total", "counter", "Time spent writing to the store.", s.SaveTime.Seconds()},
	} {
		head(m.name, m.kind, m.help)
		fmt.Fprintf(w, "iwf_%s %g\n", m.name, m.value)
	}
	head("refusals_total", "counter", "Failure responses sent, by status and MCPTT warning (0 for none).")
	for _, r := range slices.SortedFunc(maps.Keys(s.Refusals), func(a, b host.Refusal) int {
		return cmp.Or(cmp.Compare(a.Status, b.Status), cmp.Compare(a.Warning, b.Warning))
	}) {
		fmt.Fprintf(w, "iwf_refusals_total{status=\"%d\",warning=\"%d\"} %d\n", r.Status, r.Warning, s.Refusals[r])
	}
}
