package metrics_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/mcptt-iwf/mcptt/iwf"
	"github.com/mcptt-iwf/mcptt/iwf/host"
	"github.com/mcptt-iwf/mcptt/iwf/metrics"
)

func ExampleHandler() {
	// A server gives its host's Stats method, and the handler to an http.Server.
	handler := metrics.Handler(func() host.Stats { return host.Stats{Counts: iwf.Counts{Calls: 3}} })

	reply := httptest.NewRecorder()
	handler.ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	fmt.Println(strings.Join(strings.Split(reply.Body.String(), "\n")[:3], "\n"))
	// Output:
	// # HELP iwf_calls Calls that exist.
	// # TYPE iwf_calls gauge
	// iwf_calls 3
}
