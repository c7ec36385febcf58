package metrics

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mcptt-iwf/mcptt/iwf/host"
)

func get(stats host.Stats, path string) *httptest.ResponseRecorder {
	reply := httptest.NewRecorder()
	Handler(func() host.Stats { return stats }).ServeHTTP(reply, httptest.NewRequest(http.MethodGet, path, nil))
	return reply
}

func TestMetrics(t *testing.T) {
	reply := get(host.Stats{
		Queue: 7, Congested: true, StepTime: 1500 * time.Millisecond,
		Refusals: map[host.Refusal]uint64{{Status: 500}: 9, {Status: 403, Warning: 120}: 2, {Status: 403}: 1},
	}, "/metrics")
	assert.Contains(t, reply.Header().Get("Content-Type"), "version=0.0.4")
	for _, want := range []string{
		"\niwf_queue_depth 7\n", "\niwf_congested 1\n", "# TYPE iwf_step_seconds_total counter\niwf_step_seconds_total 1.5\n",
		`iwf_refusals_total{status="403",warning="0"} 1
iwf_refusals_total{status="403",warning="120"} 2
iwf_refusals_total{status="500",warning="0"} 9
`,
	} {
		assert.Contains(t, reply.Body.String(), want)
	}
}

func TestOnlyAFailingStoreIsIllHealth(t *testing.T) {
	for _, path := range []string{"/healthz", "/health"} {
		assert.Equal(t, http.StatusOK, get(host.Stats{Congested: true}, path).Code)
		assert.Equal(t, http.StatusServiceUnavailable, get(host.Stats{StoreError: errors.New("disk full")}, path).Code)
	}
}
