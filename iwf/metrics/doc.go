// Package metrics serves a host's counters and gauges in Prometheus's text
// format, beside a health check. It needs no Prometheus library. For any other
// monitoring system, read [host.Host.Stats] yourself.
//
// docs/operations.md lists the metrics, whose names begin with iwf_.
package metrics
